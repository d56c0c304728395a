//! `stdio.h`.

mod decimal;
mod files;
mod input;
mod printf;
mod scanf;
mod source;
mod stream;

use super::errno::EBADF;
use super::string::{text, write_string};
use super::system::descriptors::Descriptor;
use super::system::{System, Tried, or_minus_one, or_zero, refused, transfer};
use super::{Body, Call, Entry, Variadic, messages};
use crate::lang::c::vm::machine::Executed;
use stream::{AT_END, HAS_ERROR, Stream};

const EOF: u64 = u64::MAX;
const BUFSIZ: u64 = 8192;

/// The functions that need no more than the standard streams.
pub fn find(name: &str, system: &System) -> Option<Entry> {
    let name = plain(name);
    let on_streams = |body| system.on_stream(body);
    if let Some(body) = of_buffers(name) {
        let has_effect = system.has_descriptors || system.locks_streams;
        return Some(if has_effect { on_streams(body) } else { Entry::private(body) });
    }
    let on_stream = output(name).or_else(|| input::find(name)).or_else(|| of_marks(name));
    on_stream.map(on_streams).or_else(|| on_strings(name).map(Entry::shared))
}

/// The functions that give a program descriptors of its own.
pub fn find_for_files(name: &str) -> Option<Entry> {
    Some(Entry::shared(match plain(name) {
        "fopen" => or_zero!(files::open),
        "fdopen" => or_zero!(files::adopt),
        "tmpfile" => or_zero!(files::open_temporary),
        "fmemopen" | "open_memstream" => or_zero!(files::open_memory),
        "freopen" => or_zero!(files::reopen),
        "fclose" => or_minus_one!(files::close),
        "fseek" | "fseeko" => {
            or_minus_one!(|call| files::seek(call, call.word(1) as i64, call.int(2)))
        }
        "ftell" | "ftello" => or_minus_one!(|call| Stream::given(call, 0)?.position(call)),
        "rewind" => or_minus_one!(files::rewind),
        "fgetpos" => or_minus_one!(files::get_position),
        "fsetpos" => or_minus_one!(files::set_position),
        _ => return None,
    }))
}

pub fn find_for_locks(name: &str) -> Option<Entry> {
    Some(match name {
        "flockfile" => Entry::waiting(files::lock),
        "ftrylockfile" => Entry::shared(files::lock),
        "funlockfile" => Entry::shared(files::unlock),
        _ => return None,
    })
}

/// The name without the marks of glibc's variants.
fn plain(name: &str) -> &str {
    let prefixes = ["__isoc99_", "__isoc23_", "_IO_"];
    let name = prefixes.iter().find_map(|prefix| name.strip_prefix(prefix)).unwrap_or(name);
    ["_unlocked", "64"].iter().find_map(|suffix| name.strip_suffix(suffix)).unwrap_or(name)
}

/// On the standard streams these change nothing.
fn of_buffers(name: &str) -> Option<Body> {
    Some(match name {
        "fflush" => or_minus_one!(files::flush),
        "setvbuf" => or_minus_one!(|call| files::set_buffering(call, call.int(2), call.word(3))),
        "setbuf" => or_minus_one!(|call| files::set_buffer(call, BUFSIZ)),
        "setbuffer" => or_minus_one!(|call| files::set_buffer(call, call.word(2))),
        "setlinebuf" => or_minus_one!(|call| files::set_buffering(call, files::LINE_BUFFERED, 0)),
        "ferror" => |call| Ok(Stream::given(call, 0)?.has(call, HAS_ERROR).into()),
        "fileno" => or_minus_one!(|call| match Stream::named(call, 0)?.descriptor(call) {
            Descriptor(-1) => refused(EBADF),
            Descriptor(number) => Ok(number as u64),
        }),
        _ => return None,
    })
}

fn of_marks(name: &str) -> Option<Body> {
    Some(match name {
        "feof" => |call| Ok((Stream::given(call, 0)?.marks().get(call) & AT_END != 0).into()),
        "clearerr" => or_minus_one!(files::clear_marks),
        _ => return None,
    })
}

fn on_strings(name: &str) -> Option<Body> {
    Some(match name {
        "sprintf" | "vsprintf" => |call| format_into(call, u64::MAX, 1),
        "snprintf" | "vsnprintf" => |call| format_into(call, call.word(1), 2),
        "asprintf" | "vasprintf" => format_allocated,
        "sscanf" | "vsscanf" => input::scan_string,
        _ => return None,
    })
}

fn output(name: &str) -> Option<Body> {
    Some(match name {
        "printf" | "vprintf" => or_minus_one!(|call| print_formatted(call, Stream::OUTPUT, 0)),
        "fprintf" | "vfprintf" => or_minus_one!(|call| {
            let stream = Stream::named(call, 0)?;
            print_formatted(call, stream, 1)
        }),
        "dprintf" | "vdprintf" => or_minus_one!(|call| {
            let bytes = formatted(call, 1)?;
            transfer::write_bytes(call, Descriptor::given(call, 0), &bytes, 0)
        }),
        "puts" => or_minus_one!(|call| {
            let line = [text(call, 0)?, vec![b'\n']].concat();
            emit(call, Stream::OUTPUT, &line, line.len() as u64)
        }),
        "fputs" => or_minus_one!(|call| {
            let (bytes, stream) = (text(call, 0)?, Stream::named(call, 1)?);
            emit(call, stream, &bytes, 1)
        }),
        "putchar" => or_minus_one!(|call| put_byte(call, Stream::OUTPUT)),
        "putc" | "fputc" => or_minus_one!(|call| {
            let stream = Stream::named(call, 1)?;
            put_byte(call, stream)
        }),
        "fwrite" => or_zero!(write_items),
        "perror" => or_minus_one!(print_error),
        _ => return None,
    })
}

/// The arguments after the format at `index`. A function whose name starts with `v` has a list.
fn after_format(call: &mut Call, index: usize) -> Executed<Variadic> {
    match plain(call.name).starts_with('v') {
        true => Variadic::from_list(call, index + 1),
        false => Ok(Variadic::from_argument(index + 1)),
    }
}

/// Gives `success`, if the stream takes the bytes.
fn emit(call: &mut Call, stream: Stream, bytes: &[u8], success: u64) -> Tried {
    stream.when_free(call)?.put(call, bytes).map(|()| success)
}

/// What the format at `index` makes.
pub fn formatted(call: &mut Call, index: usize) -> Executed<Vec<u8>> {
    let format = text(call, index)?;
    let arguments = after_format(call, index)?;
    printf::format(call, &format, arguments)
}

fn print_formatted(call: &mut Call, stream: Stream, index: usize) -> Tried {
    // The arguments are read under the stream's lock.
    stream.when_free(call)?;
    let bytes = formatted(call, index)?;
    emit(call, stream, &bytes, bytes.len() as u64)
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

fn put_byte(call: &mut Call, stream: Stream) -> Tried {
    let byte = call.word(0) as u8;
    emit(call, stream, &[byte], byte.into())
}

fn write_items(call: &mut Call) -> Tried {
    let [address, size, count] = call.words();
    let bytes = call.read(address, size.saturating_mul(count))?;
    let stream = Stream::named(call, 3)?;
    emit(call, stream, &bytes, if size == 0 { 0 } else { count })
}

fn print_error(call: &mut Call) -> Tried {
    let mut line = if call.word(0) == 0 { Vec::new() } else { text(call, 0)? };
    if !line.is_empty() {
        line.extend(b": ");
    }
    line.extend(messages::error(call.errno()).bytes().chain([b'\n']));
    emit(call, Stream::ERROR, &line, 0)
}
