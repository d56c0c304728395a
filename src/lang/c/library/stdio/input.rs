//! Reading from standard input, and `sscanf`.

use std::borrow::Cow;

use super::{EOF, after_format, descriptor, scanf};
use crate::lang::c::library::errno::EBADF;
use crate::lang::c::library::string::{text, write_string};
use crate::lang::c::library::{Body, Call, State, heap};
use crate::lang::c::vm::machine::Executed;

/// In [`State::InputMarks`]: a read has met the end.
const AT_END: u64 = 1 << 9;
/// The low byte is one that `ungetc` put back.
const PUT_BACK: u64 = 1 << 8;

pub fn find(name: &str) -> Option<Body> {
    Some(match name {
        "getchar" => get_byte,
        "getc" | "fgetc" => |call| from_stream(call, 0, EOF, get_byte),
        "ungetc" => |call| from_stream(call, 1, EOF, put_back),
        "fgets" => |call| from_stream(call, 2, 0, get_line),
        "gets" => get_unbounded_line,
        "getline" => |call| from_stream(call, 2, EOF, |call| get_allocated(call, b'\n')),
        "getdelim" => {
            |call| from_stream(call, 3, EOF, |call| get_allocated(call, call.word(2) as u8))
        }
        "fread" => |call| from_stream(call, 3, 0, read_items),
        "read" => read,
        "scanf" | "vscanf" => |call| scan_input(call, 0),
        "fscanf" | "vfscanf" => |call| from_stream(call, 0, EOF, |call| scan_input(call, 1)),
        "sscanf" | "vsscanf" => |call| {
            let input = text(call, 0)?;
            Ok(scan(call, &input, 1)?.result)
        },
        "feof" => |call| {
            let is_input = descriptor(call, 0)? == 0;
            Ok((is_input && call.state(State::InputMarks) & AT_END != 0).into())
        },
        "clearerr" => |call| {
            if descriptor(call, 0)? == 0 {
                change_marks(call, |marks| marks & !AT_END);
            }
            Ok(0)
        },
        _ => return None,
    })
}

/// Runs `body` if the argument at `index` is `stdin`, and else gives `failure`.
fn from_stream(call: &mut Call, index: usize, failure: u64, body: Body) -> Executed {
    if descriptor(call, index)? == 0 {
        return body(call);
    }
    call.set_errno(EBADF);
    Ok(failure)
}

fn change_marks(call: &mut Call, change: impl FnOnce(u64) -> u64) {
    let old = call.state(State::InputMarks);
    let new = change(old);
    if new != old {
        call.set_state(State::InputMarks, new);
    }
}

/// What is left to read.
fn unread<'a>(call: &mut Call<'_, 'a>) -> Cow<'a, [u8]> {
    let marks = call.state(State::InputMarks);
    match marks & PUT_BACK {
        0 => call.input().into(),
        _ => [&[marks as u8], call.input()].concat().into(),
    }
}

fn consume(call: &mut Call, mut count: usize, met_end: bool) {
    change_marks(call, |mut marks| {
        if count > 0 && marks & PUT_BACK != 0 {
            count -= 1;
            marks = 0;
        }
        if met_end { marks | AT_END } else { marks }
    });
    call.consume_input(count);
}

/// Up to `most` bytes, ending early after `delimiter`.
fn take(call: &mut Call, most: u64, delimiter: Option<u8>) -> Vec<u8> {
    let input = unread(call);
    let within = &input[..most.min(input.len() as u64) as usize];
    let line = within.iter().position(|&byte| Some(byte) == delimiter).map(|at| &within[..=at]);
    let taken = line.unwrap_or(within);
    consume(call, taken.len(), line.is_none() && (taken.len() as u64) < most);
    taken.to_vec()
}

fn get_byte(call: &mut Call) -> Executed {
    Ok(take(call, 1, None).first().map_or(EOF, |&byte| byte.into()))
}

/// C promises room for one byte only.
fn put_back(call: &mut Call) -> Executed {
    if call.int(0) == -1 {
        return Ok(EOF);
    }
    if call.state(State::InputMarks) & PUT_BACK != 0 {
        return Err(call.not_modelled("a second `ungetc` in a row"));
    }
    let byte = call.word(0) & 0xff;
    call.set_state(State::InputMarks, PUT_BACK | byte);
    Ok(byte)
}

fn get_line(call: &mut Call) -> Executed {
    let buffer = call.word(0);
    let Ok(room) = u64::try_from(i64::from(call.int(1)) - 1) else { return Ok(0) };
    let line = take(call, room, Some(b'\n'));
    if line.is_empty() && room > 0 {
        return Ok(0);
    }
    write_string(call, buffer, &line)?;
    Ok(buffer)
}

fn get_unbounded_line(call: &mut Call) -> Executed {
    let buffer = call.word(0);
    let line = take(call, u64::MAX, Some(b'\n'));
    if line.is_empty() {
        return Ok(0);
    }
    write_string(call, buffer, line.strip_suffix(b"\n").unwrap_or(&line))?;
    Ok(buffer)
}

/// The size of the buffer that glibc's `getline` starts with.
const FIRST_LINE_BYTES: u64 = 120;

fn get_allocated(call: &mut Call, delimiter: u8) -> Executed {
    let [buffer_at, size_at] = call.words();
    let line = take(call, u64::MAX, Some(delimiter));
    let needed = line.len() as u64 + 1;
    let mut buffer = call.load(buffer_at, 8)?;
    if buffer == 0 || call.load(size_at, 8)? < needed {
        heap::free(call, buffer)?;
        let size = needed.max(FIRST_LINE_BYTES);
        buffer = call.allocate(size)?;
        call.store(buffer_at, 8, buffer)?;
        call.store(size_at, 8, size)?;
    }
    if line.is_empty() {
        return Ok(EOF);
    }
    write_string(call, buffer, &line)?;
    Ok(line.len() as u64)
}

fn read_items(call: &mut Call) -> Executed {
    let [buffer, size, count] = call.words();
    let bytes = take(call, size.saturating_mul(count), None);
    call.write(buffer, &bytes)?;
    Ok((bytes.len() as u64).checked_div(size).unwrap_or(0))
}

fn read(call: &mut Call) -> Executed {
    let [_, buffer, count] = call.words();
    if call.int(0) != 0 {
        return call.refuse(EBADF);
    }
    let bytes = take(call, count, None);
    call.write(buffer, &bytes)?;
    Ok(bytes.len() as u64)
}

fn scan(call: &mut Call, input: &[u8], index: usize) -> Executed<scanf::Scanned> {
    let format = text(call, index)?;
    let arguments = after_format(call, index)?;
    scanf::scan(call, input, &format, arguments)
}

fn scan_input(call: &mut Call, index: usize) -> Executed {
    let input = unread(call);
    let scanned = scan(call, &input, index)?;
    consume(call, scanned.consumed, scanned.met_end);
    Ok(scanned.result)
}
