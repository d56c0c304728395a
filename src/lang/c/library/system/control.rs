//! The calls that work on a descriptor and move no bytes.

use super::descriptors::{Class, Description, Descriptor, O_APPEND, O_CLOEXEC, O_NONBLOCK, Target};
use super::file::File;
use super::inodes::Inode;
use super::pipe::{self, End};
use super::{Tried, only_flags, refused};
use crate::lang::c::library::Call;
use crate::lang::c::library::errno::{EBADF, EINVAL, ENOTTY, ESPIPE};

pub const SEEK_SET: i32 = 0;
pub const SEEK_CUR: i32 = 1;
pub const SEEK_END: i32 = 2;

/// Of the first argument.
pub fn description(call: &mut Call) -> Tried<Description> {
    Descriptor::given(call, 0).description(call)
}

/// The file that the first argument is open on. Any other channel gives `errno` this value.
pub fn inode(call: &mut Call, errno: i32) -> Tried<Inode> {
    match description(call)?.target(call) {
        Target(Class::File, inode) => Ok(Inode(inode)),
        _ => refused(errno),
    }
}

pub fn duplicate(call: &mut Call, least: i32, flags: u64) -> Tried {
    description(call)?;
    if !(0..Descriptor::COUNT).contains(&least) {
        return refused(EINVAL);
    }
    let [new] = Descriptor::free(call, least)?;
    duplicate_onto(call, new, flags)
}

pub fn duplicate_onto(call: &mut Call, new: Descriptor, flags: u64) -> Tried {
    let (old, description) = (Descriptor::given(call, 0), description(call)?);
    if new == old || flags as u32 as u64 & !O_CLOEXEC != 0 {
        return if call.name == "dup2" { Ok(new.0 as u64) } else { refused(EINVAL) };
    }
    new.point_to(call, description, flags)?;
    call.tell("make", format!("{new} a copy of {}", old.0));
    Ok(new.0 as u64)
}

pub fn seek(call: &mut Call, description: Description, distance: i64, whence: i32) -> Tried {
    let Some(size) = description.channel(call).size(call) else {
        let has_no_offsets = matches!(description.target(call).0, Class::Device | Class::Event);
        return if has_no_offsets { Ok(0) } else { refused(ESPIPE) };
    };
    let origin = match whence {
        SEEK_SET => 0,
        SEEK_CUR => description.offset().get(call),
        SEEK_END => size,
        3 | 4 => return Err(call.not_modelled("seeking data or a hole").into()),
        _ => return refused(EINVAL),
    };
    let offset = (origin as i64).checked_add(distance).filter(|&offset| offset >= 0);
    let Some(offset) = offset else { return refused(EINVAL) };
    description.offset().set(call, offset as u64);
    Ok(offset as u64)
}

pub fn truncate(call: &mut Call) -> Tried {
    let (inode, size) = (inode(call, EINVAL)?, call.word(1));
    if (size as i64) < 0 || !description(call)?.can_write(call) {
        return refused(EINVAL);
    }
    File(inode).truncate(call, size)
}

pub fn fcntl(call: &mut Call) -> Tried {
    const F_DUPFD: i32 = 0;
    const F_GETFD: i32 = 1;
    const F_SETFD: i32 = 2;
    const F_GETFL: i32 = 3;
    const F_SETFL: i32 = 4;
    const F_DUPFD_CLOEXEC: i32 = 1030;
    const F_GETPIPE_SZ: i32 = 1032;
    const O_LARGEFILE: u64 = 0o100000;
    const O_ASYNC_AND_DIRECT: u64 = 0o60000;
    let (descriptor, description) = (Descriptor::given(call, 0), description(call)?);
    let (class, value) = (description.target(call).0, call.word(2));
    match call.int(1) {
        F_DUPFD => duplicate(call, value as i32, 0),
        F_DUPFD_CLOEXEC => duplicate(call, value as i32, O_CLOEXEC),
        F_GETFD => Ok(descriptor.closes_on_exec(call)?.into()),
        F_SETFD => descriptor.set_closes_on_exec(call, value & 1 != 0),
        F_GETFL if matches!(class, Class::File | Class::Device) => {
            Ok(description.flags().get(call) | O_LARGEFILE)
        }
        F_GETFL => Ok(description.flags().get(call)),
        F_SETFL => {
            only_flags(call, value, !O_ASYNC_AND_DIRECT)?;
            set_flags(call, description, O_APPEND | O_NONBLOCK, value)
        }
        F_GETPIPE_SZ if class == Class::Pipe => Ok(pipe::CAPACITY),
        F_GETPIPE_SZ => refused(EBADF),
        command => Err(call.not_modelled(&format!("`fcntl` with the command {command}")).into()),
    }
}

fn set_flags(call: &mut Call, description: Description, mask: u64, flags: u64) -> Tried {
    description.flags().change(call, |old| old & !mask | flags & mask);
    Ok(0)
}

pub fn ioctl(call: &mut Call) -> Tried {
    const TCGETS: i32 = 0x5401;
    const TIOCGWINSZ: i32 = 0x5413;
    const FIONREAD: i32 = 0x541b;
    const FIONBIO: i32 = 0x5421;
    const FIONCLEX: i32 = 0x5450;
    const FIOCLEX: i32 = 0x5451;
    let (description, argument) = (description(call)?, call.word(2));
    match (call.int(1), description.target(call)) {
        (TCGETS | TIOCGWINSZ, _) => refused(ENOTTY),
        (FIONREAD, Target(Class::Pipe, end)) => {
            let count = End(end & !1).arrived().len(call);
            Ok(call.store(argument, 4, count).map(|()| 0)?)
        }
        (FIONREAD, Target(Class::Socket, end))
            if super::socket::Socket(End(end)).is_stream(call) =>
        {
            let count = End(end).arrived().len(call);
            Ok(call.store(argument, 4, count).map(|()| 0)?)
        }
        (FIONBIO, _) => {
            let flag = if call.load(argument, 4)? == 0 { 0 } else { O_NONBLOCK };
            set_flags(call, description, O_NONBLOCK, flag)
        }
        (request @ (FIONCLEX | FIOCLEX), _) => {
            Descriptor::given(call, 0).set_closes_on_exec(call, request == FIOCLEX)
        }
        (request, _) => {
            Err(call.not_modelled(&format!("`ioctl` with the request {request:#x}")).into())
        }
    }
}
