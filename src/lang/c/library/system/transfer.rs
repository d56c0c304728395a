//! `read` and `write`, with their kin for offsets, for vectors and for sockets.

use super::blocking::{self, Direction};
use super::descriptors::{Class, Description, Descriptor, Target};
use super::pipe::End;
use super::socket::Socket;
use super::{Tried, Trouble, only_flags, refused};
use crate::base::text::counted;
use crate::lang::c::library::Call;
use crate::lang::c::library::errno::{EAGAIN, EBADF, EINTR, EINVAL, ENOTSOCK, EPIPE, ESPIPE};
use crate::lang::c::vm::stack::Detail;
use crate::system::program::{Address, SignalNumber};

const MSG_PEEK: u64 = 0x2;
const MSG_DONTWAIT: u64 = 0x40;
const MSG_WAITALL: u64 = 0x100;
const MSG_NOSIGNAL: u64 = 0x4000;
const IOV_MAX: i32 = 1024;

/// Where the program has its bytes: addresses, each with a length.
type Buffers = Vec<(Address, u64)>;

/// The second and third arguments, which are a vector if the function's name says so.
fn buffers(call: &mut Call) -> Tried<Buffers> {
    let [_, start, count] = call.words();
    if !call.name.trim_end_matches("64").ends_with('v') || call.name == "recv" {
        return Ok(vec![(start, count)]);
    }
    if !(0..=IOV_MAX).contains(&call.int(2)) {
        return refused(EINVAL);
    }
    let entries = (0..call.int(2) as u64).map(|index| start.wrapping_add(16 * index));
    entries.map(|at| Ok((call.load(at, 8)?, call.load(at.wrapping_add(8), 8)?))).collect()
}

fn room(buffers: &Buffers) -> u64 {
    buffers.iter().fold(0, |sum, buffer| sum.saturating_add(buffer.1))
}

fn gather(call: &mut Call) -> Tried<Vec<u8>> {
    let mut bytes = Vec::new();
    for (start, count) in buffers(call)? {
        bytes.extend(call.read(start, count)?);
    }
    Ok(bytes)
}

fn scatter(call: &mut Call, buffers: &Buffers, bytes: &[u8]) -> Tried {
    let mut rest = bytes;
    for &(start, room) in buffers {
        let (piece, later) = rest.split_at(room.min(rest.len() as u64) as usize);
        call.write(start, piece)?;
        rest = later;
    }
    Ok(bytes.len() as u64)
}

/// The standard streams need no words: the story shows what is printed.
pub fn tell(
    call: &mut Call,
    description: Description,
    descriptor: Descriptor,
    direction: Direction,
    count: u64,
) {
    if matches!(description.target(call).0, Class::Standard | Class::MemoryFile) {
        return;
    }
    let bytes = counted(count as usize, "byte");
    match direction {
        Direction::In if count == 0 => call.tell("find", format!("the end of {descriptor}")),
        Direction::In => call.tell("read", format!("{bytes} from {descriptor}")),
        Direction::Out => call.tell("write", format!("{bytes} to {descriptor}")),
    }
}

pub fn read(call: &mut Call) -> Tried {
    let buffers = buffers(call)?;
    let bytes = read_bytes(call, room(&buffers))?;
    scatter(call, &buffers, &bytes)
}

/// From the descriptor that is the first argument.
pub fn read_bytes(call: &mut Call, most: u64) -> Tried<Vec<u8>> {
    let description = blocking::description(call, Descriptor::given(call, 0))?;
    let attempt = description.read(call, most);
    received(call, description, attempt, 0)
}

fn received(
    call: &mut Call,
    description: Description,
    attempt: Tried<Vec<u8>>,
    flags: u64,
) -> Tried<Vec<u8>> {
    let descriptor = Descriptor::given(call, 0);
    match &attempt {
        Ok(bytes) => tell(call, description, descriptor, Direction::In, bytes.len() as u64),
        Err(Trouble::Errno(EAGAIN)) if flags & MSG_DONTWAIT == 0 && description.blocks(call) => {
            let wanted = [(descriptor, Direction::In)];
            return Err(blocking::wait_for_ever(call, &wanted, Some(description)).into());
        }
        Err(_) => {}
    }
    attempt
}

fn socket(call: &mut Call) -> Tried<(Description, Socket)> {
    let description = blocking::description(call, Descriptor::given(call, 0))?;
    match description.target(call) {
        Target(Class::Socket, end) => Ok((description, Socket(End(end)))),
        _ => refused(ENOTSOCK),
    }
}

pub fn receive(call: &mut Call) -> Tried {
    let [_, start, most, flags] = call.words();
    let (description, socket) = socket(call)?;
    only_flags(call, flags, MSG_PEEK | MSG_DONTWAIT | MSG_WAITALL | MSG_NOSIGNAL)?;
    let done = call.detail(Detail::Transferred).unwrap_or(0);
    let attempt = match flags & MSG_PEEK {
        0 => description.read(call, most - done),
        _ => only_flags(call, flags, !MSG_WAITALL).and_then(|()| socket.peek(call, most)),
    };
    let bytes = match received(call, description, attempt, flags) {
        Err(Trouble::Errno(_)) if done > 0 => return Ok(done),
        bytes => bytes?,
    };
    call.write(start.wrapping_add(done), &bytes)?;
    let done = done + bytes.len() as u64;
    let wants_all = flags & (MSG_WAITALL | MSG_DONTWAIT) == MSG_WAITALL && socket.is_stream(call);
    if wants_all && done < most && !bytes.is_empty() && description.blocks(call) {
        return Err(blocking::pause(call, description, done).into());
    }
    Ok(done)
}

pub fn write(call: &mut Call) -> Tried {
    let bytes = gather(call)?;
    write_bytes(call, Descriptor::given(call, 0), &bytes, 0)
}

pub fn send(call: &mut Call) -> Tried {
    socket(call)?;
    let flags = call.word(3);
    only_flags(call, flags, MSG_DONTWAIT | MSG_NOSIGNAL)?;
    let bytes = gather(call)?;
    write_bytes(call, Descriptor::given(call, 0), &bytes, flags)
}

/// A write that blocks takes a step for each part that there is room for.
pub fn write_bytes(call: &mut Call, descriptor: Descriptor, bytes: &[u8], flags: u64) -> Tried {
    let description = blocking::description(call, descriptor)?;
    let done = call.detail(Detail::Transferred).unwrap_or(0);
    let rest = bytes.get(done as usize..).unwrap_or_default();
    let blocks = |call: &mut Call| flags & MSG_DONTWAIT == 0 && description.blocks(call);
    match description.write(call, rest) {
        Ok(count) => {
            tell(call, description, descriptor, Direction::Out, count);
            let is_pipe = description.target(call).0 == Class::Pipe;
            if count < rest.len() as u64 && is_pipe && blocks(call) {
                return Err(blocking::pause(call, description, done + count).into());
            }
            Ok(done + count)
        }
        Err(Trouble::Errno(EAGAIN)) if blocks(call) => {
            let wanted = [(descriptor, Direction::Out)];
            Err(blocking::wait_for_ever(call, &wanted, Some(description)).into())
        }
        Err(Trouble::Errno(code)) => {
            if code == EPIPE && flags & MSG_NOSIGNAL == 0 {
                call.raise(SignalNumber::PIPE)?;
            }
            if done > 0 { Ok(done) } else { refused(code) }
        }
        halt => halt,
    }
}

/// The result of a call that a handler has cut short: what it has transferred, if anything.
pub fn interrupted(call: &mut Call) -> Tried {
    match call.detail(Detail::Transferred).unwrap_or(0) {
        0 => refused(EINTR),
        count => Ok(count),
    }
}

/// The description and the offset of `pread` or `pwrite`.
fn positioned(call: &mut Call) -> Tried<(Description, u64)> {
    let description = Descriptor::given(call, 0).description(call)?;
    match description.target(call).0 {
        _ if (call.word(3) as i64) < 0 => refused(EINVAL),
        Class::File | Class::Device => Ok((description, call.word(3))),
        _ => refused(ESPIPE),
    }
}

pub fn read_at(call: &mut Call) -> Tried {
    let (description, offset) = positioned(call)?;
    if !description.can_read(call) {
        return refused(EBADF);
    }
    let buffers = buffers(call)?;
    let most = room(&buffers).min(crate::base::limits::C_FILE_BYTES);
    let bytes = description.channel(call).read(call, offset, most)?;
    tell(call, description, Descriptor::given(call, 0), Direction::In, bytes.len() as u64);
    scatter(call, &buffers, &bytes)
}

pub fn write_at(call: &mut Call) -> Tried {
    let (description, offset) = positioned(call)?;
    let bytes = gather(call)?;
    let (count, _) = description.write_at(call, offset, &bytes)?;
    tell(call, description, Descriptor::given(call, 0), Direction::Out, count);
    Ok(count)
}
