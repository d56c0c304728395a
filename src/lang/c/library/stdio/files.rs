//! Opening, closing, moving in and locking a stream.

use super::stream::{AT_END, BUFFER_BYTES, HAS_ERROR, IS_BY_LINES, Stream};
use crate::lang::c::library::Call;
use crate::lang::c::library::errno::{EBUSY, EINVAL};
use crate::lang::c::library::string::text;
use crate::lang::c::library::system::control::{self, SEEK_CUR, SEEK_END, SEEK_SET};
use crate::lang::c::library::system::descriptors::{Descriptor, O_ACCMODE, O_APPEND, O_CLOEXEC};
use crate::lang::c::library::system::descriptors::{O_CREAT, O_EXCL, O_RDONLY, O_RDWR};
use crate::lang::c::library::system::descriptors::{O_TRUNC, O_WRONLY};
use crate::lang::c::library::system::memory_file::MemoryFile;
use crate::lang::c::library::system::{Tried, Trouble, paths, refused};
use crate::lang::c::vm::machine::Executed;
use crate::lang::c::vm::stack::{self, Record};
use crate::system::program::Note;

pub const FULLY_BUFFERED: i32 = 0;
pub const LINE_BUFFERED: i32 = 1;
pub const UNBUFFERED: i32 = 2;

/// The flags of `open` for the mode at `index`.
fn flags(call: &mut Call, index: usize) -> Tried {
    let mode = text(call, index)?;
    let first = match mode.first() {
        Some(b'r') => O_RDONLY,
        Some(b'w') => O_WRONLY | O_CREAT | O_TRUNC,
        Some(b'a') => O_WRONLY | O_CREAT | O_APPEND,
        _ => return refused(EINVAL),
    };
    Ok(mode.iter().fold(first, |flags, letter| match letter {
        b'+' => flags & !O_ACCMODE | O_RDWR,
        b'x' => flags | O_EXCL,
        b'e' => flags | O_CLOEXEC,
        _ => flags,
    }))
}

fn open_file(call: &mut Call, flags: u64) -> Tried<Descriptor> {
    let place = paths::given(call, 0);
    let descriptor = Descriptor(paths::open(call, place, flags, 0o666)? as i32);
    if flags & (O_APPEND | O_ACCMODE) == O_APPEND | O_WRONLY {
        let description = descriptor.description(call)?;
        control::seek(call, description, 0, SEEK_END).ok();
    }
    Ok(descriptor)
}

fn new_stream(call: &mut Call, descriptor: Descriptor, flags: u64) -> Tried {
    let (stream, pointer) = Stream::create(call)?;
    stream.attach(call, descriptor, flags);
    Ok(pointer)
}

pub fn open(call: &mut Call) -> Tried {
    let flags = flags(call, 1)?;
    let descriptor = open_file(call, flags)?;
    new_stream(call, descriptor, flags)
}

pub fn open_temporary(call: &mut Call) -> Tried {
    let descriptor = Descriptor(paths::open_unnamed(call, 0)? as i32);
    new_stream(call, descriptor, O_RDWR)
}

pub fn adopt(call: &mut Call) -> Tried {
    let (flags, description) = (flags(call, 1)?, control::description(call)?);
    let access = description.flags().get(call) & O_ACCMODE;
    if access != O_RDWR && access != flags & O_ACCMODE {
        return refused(EINVAL);
    }
    description.flags().change(call, |old| old | flags & O_APPEND);
    new_stream(call, Descriptor::given(call, 0), flags)
}

pub fn open_memory(call: &mut Call) -> Tried {
    let [first, second] = call.words();
    let is_fixed = call.name == "fmemopen";
    let flags = if is_fixed { flags(call, 2)? } else { O_WRONLY };
    let description = match is_fixed {
        true => MemoryFile::fixed(call, first, second, flags)?,
        false => MemoryFile::growing(call, first, second)?,
    };
    let (stream, pointer) = Stream::create(call)?;
    stream.attach_memory(call, description, flags);
    Ok(pointer)
}

/// As in glibc, the stream keeps its descriptor's number.
pub fn reopen(call: &mut Call) -> Tried {
    let stream = Stream::given(call, 2)?;
    if call.word(0) == 0 {
        return Err(call.not_modelled("`freopen` without a path").into());
    }
    if let Err(Trouble::Halt(halt)) = stream.flush(call) {
        return Err(halt.into());
    }
    let (flags, old) = (flags(call, 1)?, stream.descriptor(call));
    let mut new = open_file(call, flags).inspect_err(|_| drop(stream.detach(call)))?;
    if old.0 >= 0 && old != new {
        let description = new.description(call)?;
        old.point_to(call, description, flags)?;
        std::mem::replace(&mut new, old).close(call)?;
    }
    stream.discard(call);
    stream.attach(call, new, flags);
    Ok(call.word(2))
}

pub fn close(call: &mut Call) -> Tried {
    let stream = Stream::given(call, 0)?;
    let flushed = stream.flush(call);
    if let Err(Trouble::Halt(halt)) = flushed {
        return Err(halt.into());
    }
    let closed = stream.detach(call);
    if stack::record(call.local, Record::Lock, call.word(0)) > 0 {
        release(call, stream);
    }
    stream.destroy(call);
    flushed.and(closed)
}

pub fn flush(call: &mut Call) -> Tried {
    if call.word(0) != 0 {
        return Stream::given(call, 0)?.synchronise(call);
    }
    let streams = Stream::all(call);
    for stream in &streams {
        stream.when_free(call)?;
    }
    let mut has_worked = false;
    for stream in streams {
        has_worked |= stream.flush_after(call, has_worked)?;
    }
    Ok(0)
}

pub fn set_buffering(call: &mut Call, mode: i32, size: u64) -> Tried {
    let stream = Stream::given(call, 0)?;
    if !(FULLY_BUFFERED..=UNBUFFERED).contains(&mode) {
        return Ok(super::EOF);
    }
    stream.flush(call)?;
    let has_own = call.name != "setlinebuf" && call.word(1) != 0 && size > 0;
    let size = if has_own { size.min(crate::base::limits::C_FILE_BYTES) } else { BUFFER_BYTES };
    stream.size().set(call, if mode == UNBUFFERED { 1 } else { size });
    stream.set(call, IS_BY_LINES, mode == LINE_BUFFERED);
    Ok(0)
}

/// `setbuf` and `setbuffer`.
pub fn set_buffer(call: &mut Call, size: u64) -> Tried {
    set_buffering(call, if call.word(1) == 0 { UNBUFFERED } else { FULLY_BUFFERED }, size)
}

pub fn seek(call: &mut Call, distance: i64, whence: i32) -> Tried {
    let stream = Stream::given(call, 0)?;
    stream.flush(call)?;
    let ahead = if whence == SEEK_CUR { stream.read_ahead(call) as i64 } else { 0 };
    let description = stream.description(call)?;
    control::seek(call, description, distance.saturating_sub(ahead), whence)?;
    stream.discard(call);
    Ok(0)
}

pub fn rewind(call: &mut Call) -> Tried {
    let moved = seek(call, 0, SEEK_SET);
    if let Err(Trouble::Halt(halt)) = moved {
        return Err(halt.into());
    }
    clear_marks(call).and(moved)
}

pub fn get_position(call: &mut Call) -> Tried {
    let (position, result) = (Stream::given(call, 0)?.position(call)?, call.word(1));
    call.write(result, &u128::from(position).to_le_bytes())?;
    Ok(0)
}

pub fn set_position(call: &mut Call) -> Tried {
    let position = call.word(1);
    let position = call.load(position, 8)?;
    seek(call, position as i64, SEEK_SET)
}

pub fn clear_marks(call: &mut Call) -> Tried {
    let stream = Stream::given(call, 0)?;
    stream.marks().change(call, |marks| marks & !AT_END);
    stream.set(call, HAS_ERROR, false);
    Ok(0)
}

/// `flockfile` and `ftrylockfile`. A thread may take a stream several times.
pub fn lock(call: &mut Call) -> Executed {
    let (stream, pointer) = (Stream::named(call, 0)?, call.word(0));
    if call.name == "ftrylockfile" && stream.held_by_another(call).is_some() {
        return Ok(EBUSY as u64);
    }
    stream.when_free(call)?.lock().set(call, pointer);
    let times = stack::record(call.local, Record::Lock, pointer);
    stack::set_record(call.local, Record::Lock, pointer, times + 1);
    if times == 0 {
        call.context.note(Note::Acquires(pointer));
    }
    Ok(0)
}

pub fn unlock(call: &mut Call) -> Executed {
    let (stream, pointer) = (Stream::named(call, 0)?, call.word(0));
    match stack::record(call.local, Record::Lock, pointer) {
        0 => return Err(call.fail("`funlockfile` of a stream that this thread does not hold")),
        1 => release(call, stream),
        times => stack::set_record(call.local, Record::Lock, pointer, times - 1),
    }
    Ok(0)
}

fn release(call: &mut Call, stream: Stream) {
    let pointer = call.word(0);
    stream.lock().set(call, 0);
    stack::remove_record(call.local, Record::Lock, pointer);
    call.context.note(Note::Releases(pointer));
}
