//! Reading from a stream, and `sscanf`.

use super::source::Source;
use super::stream::{PUT_BACK, Stream};
use super::{EOF, after_format, scanf};
use crate::lang::c::library::string::{text, write_string};
use crate::lang::c::library::system::blocking::Direction;
use crate::lang::c::library::system::{Tried, or_minus_one, or_zero};
use crate::lang::c::library::{Body, Call, heap};
use crate::lang::c::vm::machine::Executed;

pub fn find(name: &str) -> Option<Body> {
    Some(match name {
        "getchar" => or_minus_one!(|call| standard(call).and_then(|from| get_byte(call, from))),
        "getc" | "fgetc" => or_minus_one!(|call| given(call, 0).and_then(|it| get_byte(call, it))),
        "ungetc" => or_minus_one!(put_back),
        "fgets" => or_zero!(get_line),
        "gets" => or_zero!(get_unbounded_line),
        "getline" => or_minus_one!(|call| get_allocated(call, b'\n', 2)),
        "getdelim" => or_minus_one!(|call| get_allocated(call, call.word(2) as u8, 3)),
        "fread" => or_zero!(read_items),
        "scanf" | "vscanf" => {
            or_minus_one!(|call| standard(call).and_then(|it| scan_input(call, it, 0)))
        }
        "fscanf" | "vfscanf" => {
            or_minus_one!(|call| given(call, 0).and_then(|it| scan_input(call, it, 1)))
        }
        _ => return None,
    })
}

pub fn scan_string(call: &mut Call) -> Executed {
    let input = text(call, 0)?;
    Ok(scan(call, &input, 1)?.result)
}

fn standard(call: &mut Call) -> Tried<Source> {
    let stream = Stream::INPUT.when_free(call)?;
    Source::of(call, stream)
}

fn given(call: &mut Call, index: usize) -> Tried<Source> {
    let stream = Stream::given(call, index)?;
    Source::of(call, stream)
}

fn get_byte(call: &mut Call, source: Source) -> Tried {
    Ok(source.take(call, 1, None)?.first().map_or(EOF, |&byte| byte.into()))
}

/// C promises room for one byte only.
fn put_back(call: &mut Call) -> Tried {
    let stream = Stream::given(call, 1)?;
    stream.description_for(call, Direction::In)?;
    if call.int(0) == -1 {
        return Ok(EOF);
    }
    stream.flush(call)?;
    if stream.marks().get(call) & PUT_BACK != 0 {
        return Err(call.not_modelled("a second `ungetc` in a row").into());
    }
    let byte = call.word(0) & 0xff;
    stream.marks().set(call, PUT_BACK | byte);
    Ok(byte)
}

fn get_line(call: &mut Call) -> Tried {
    let (source, buffer) = (given(call, 2)?, call.word(0));
    let Ok(room) = u64::try_from(i64::from(call.int(1)) - 1) else { return Ok(0) };
    let line = source.take(call, room, Some(b'\n'))?;
    if line.is_empty() && room > 0 {
        return Ok(0);
    }
    write_string(call, buffer, &line)?;
    Ok(buffer)
}

fn get_unbounded_line(call: &mut Call) -> Tried {
    let buffer = call.word(0);
    let line = standard(call)?.take(call, u64::MAX, Some(b'\n'))?;
    if line.is_empty() {
        return Ok(0);
    }
    write_string(call, buffer, line.strip_suffix(b"\n").unwrap_or(&line))?;
    Ok(buffer)
}

/// The size of the buffer that glibc's `getline` starts with.
const FIRST_LINE_BYTES: u64 = 120;

/// From the stream at `index`.
fn get_allocated(call: &mut Call, delimiter: u8, index: usize) -> Tried {
    let [buffer_at, size_at] = call.words();
    let line = given(call, index)?.take(call, u64::MAX, Some(delimiter))?;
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

fn read_items(call: &mut Call) -> Tried {
    let [buffer, size, count] = call.words();
    let bytes = given(call, 3)?.take(call, size.saturating_mul(count), None)?;
    call.write(buffer, &bytes)?;
    Ok((bytes.len() as u64).checked_div(size).unwrap_or(0))
}

fn scan(call: &mut Call, input: &[u8], index: usize) -> Executed<scanf::Scanned> {
    let format = text(call, index)?;
    let arguments = after_format(call, index)?;
    scanf::scan(call, input, &format, arguments)
}

/// Scans what it has seen, and starts again with more if it came too near the end of that.
fn scan_input(call: &mut Call, mut source: Source, index: usize) -> Tried {
    // What may follow a number and still be a part of it, as in `inf` and `infinity`.
    let margin = if source.may_wait(call) { 0 } else { 8 };
    let mut has_more = source.may_wait(call) || source.look_further(call, 1, u64::MAX)?;
    loop {
        let scanned = scan(call, &source.seen, index)?;
        let is_near_end = scanned.met_end || scanned.consumed + margin > source.seen.len();
        has_more = has_more && is_near_end && source.look_further(call, 1, u64::MAX)?;
        if !has_more {
            source.consume(call, scanned.consumed, scanned.met_end);
            return Ok(scanned.result);
        }
    }
}
