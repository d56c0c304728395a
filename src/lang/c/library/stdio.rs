//! `stdio.h`, on the three standard streams and on strings, with `read` and `write` on the same.

mod decimal;
mod input;
mod printf;
mod scanf;

use super::errno::EBADF;
use super::messages;
use super::string::{text, write_string};
use super::{Body, Call, Entry, Variadic};
use crate::lang::c::vm::machine::Executed;
use crate::system::program::Stream;

const EOF: u64 = u64::MAX;

pub fn find(name: &str) -> Option<Entry> {
    let name = plain(name);
    if let Some(body) = without_effect(name) {
        return Some(Entry::private(body));
    }
    output(name).or_else(|| input::find(name)).map(Entry::shared)
}

/// The name without the marks of glibc's variants.
fn plain(name: &str) -> &str {
    let prefixes = ["__isoc99_", "__isoc23_", "_IO_"];
    let name = prefixes.iter().find_map(|prefix| name.strip_prefix(prefix)).unwrap_or(name);
    name.strip_suffix("_unlocked").unwrap_or(name)
}

/// Output is unbuffered, and no stream is a terminal or has errors.
fn without_effect(name: &str) -> Option<Body> {
    Some(match name {
        "fflush" => |call| if call.word(0) == 0 { Ok(0) } else { descriptor(call, 0).map(|_| 0) },
        "setbuf" | "setvbuf" | "setbuffer" | "setlinebuf" | "ferror" => {
            |call| descriptor(call, 0).map(|_| 0)
        }
        "fileno" => |call| descriptor(call, 0).map(u64::from),
        "isatty" => |_| Ok(0),
        _ => return None,
    })
}

fn output(name: &str) -> Option<Body> {
    Some(match name {
        "printf" | "vprintf" => |call| print_formatted(call, 1, 0),
        "fprintf" | "vfprintf" => |call| print_formatted(call, descriptor(call, 0)?, 1),
        "dprintf" | "vdprintf" => |call| print_formatted(call, call.word(0).min(3) as u8, 1),
        "sprintf" | "vsprintf" => |call| format_into(call, u64::MAX, 1),
        "snprintf" | "vsnprintf" => |call| format_into(call, call.word(1), 2),
        "asprintf" | "vasprintf" => format_allocated,
        "puts" => |call| {
            let line = [text(call, 0)?, vec![b'\n']].concat();
            emit(call, 1, &line, line.len() as u64)
        },
        "fputs" => |call| {
            let bytes = text(call, 0)?;
            emit(call, descriptor(call, 1)?, &bytes, 1)
        },
        "putchar" => |call| put_byte(call, 1),
        "putc" | "fputc" => |call| put_byte(call, descriptor(call, 1)?),
        "fwrite" => write_items,
        "write" => |call| {
            let [descriptor, address, count] = call.words();
            let bytes = call.read(address, count)?;
            emit(call, descriptor.min(3) as u8, &bytes, count)
        },
        "perror" => print_error,
        _ => return None,
    })
}

/// Of the `FILE *` that is the argument at `index`.
fn descriptor(call: &Call, index: usize) -> Executed<u8> {
    let pointer = call.word(index);
    call.image.program.stream(pointer).ok_or_else(|| {
        let what = if pointer == 0 { "a null pointer" } else { "a pointer that is no stream" };
        call.fail(format!("`{}` is given {what} as its `FILE *`", call.name))
    })
}

/// The arguments after the format at `index`. A function whose name starts with `v` has a list.
fn after_format(call: &mut Call, index: usize) -> Executed<Variadic> {
    match plain(call.name).starts_with('v') {
        true => Variadic::from_list(call, index + 1),
        false => Ok(Variadic::from_argument(index + 1)),
    }
}

/// Gives `success`, if the descriptor is one for output.
fn emit(call: &mut Call, descriptor: u8, bytes: &[u8], success: u64) -> Executed {
    match descriptor {
        1 => call.print(Stream::Output, bytes),
        2 => call.print(Stream::Error, bytes),
        _ => return call.refuse(EBADF),
    }
    Ok(success)
}

fn formatted(call: &mut Call, index: usize) -> Executed<Vec<u8>> {
    let format = text(call, index)?;
    let arguments = after_format(call, index)?;
    printf::format(call, &format, arguments)
}

fn print_formatted(call: &mut Call, descriptor: u8, index: usize) -> Executed {
    let bytes = formatted(call, index)?;
    emit(call, descriptor, &bytes, bytes.len() as u64)
}

fn format_into(call: &mut Call, room: u64, index: usize) -> Executed {
    let bytes = formatted(call, index)?;
    if let Some(most) = room.checked_sub(1) {
        write_string(call, call.word(0), &bytes[..most.min(bytes.len() as u64) as usize])?;
    }
    Ok(bytes.len() as u64)
}

fn format_allocated(call: &mut Call) -> Executed {
    let bytes = formatted(call, 1)?;
    let block = call.allocate_string(&bytes)?;
    let result = call.word(0);
    call.store(result, 8, block)?;
    Ok(bytes.len() as u64)
}

fn put_byte(call: &mut Call, descriptor: u8) -> Executed {
    let byte = call.word(0) as u8;
    emit(call, descriptor, &[byte], byte.into())
}

fn write_items(call: &mut Call) -> Executed {
    let [address, size, count] = call.words();
    let bytes = call.read(address, size.saturating_mul(count))?;
    let written = emit(call, descriptor(call, 3)?, &bytes, count)?;
    Ok(if written == EOF || size == 0 { 0 } else { count })
}

fn print_error(call: &mut Call) -> Executed {
    let mut line = if call.word(0) == 0 { Vec::new() } else { text(call, 0)? };
    if !line.is_empty() {
        line.extend(b": ");
    }
    line.extend(messages::error(call.errno()).bytes().chain([b'\n']));
    emit(call, 2, &line, 0)
}
