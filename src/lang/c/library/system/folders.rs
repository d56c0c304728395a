//! `dirent.h`. A `DIR` is the entry that was read last, and then its descriptor.

use super::descriptors::{Class, Descriptor, O_CLOEXEC, O_DIRECTORY, Target};
use super::inodes::{Field, Inode, TYPE};
use super::{Tried, paths, refused};
use crate::lang::c::library::Call;
use crate::lang::c::library::errno::ENOTDIR;
use crate::lang::c::vm::image::{Purpose, offset_of};
use crate::system::program::{Object, Touch};

const ENTRY_BYTES: u64 = 280;

pub fn open(call: &mut Call) -> Tried {
    let place = paths::given(call, 0);
    let descriptor = paths::open(call, place, O_DIRECTORY | O_CLOEXEC, 0)?;
    adopt(call, Descriptor(descriptor as i32))
}

fn folder(call: &mut Call, descriptor: Descriptor) -> Tried<Inode> {
    match descriptor.description(call)?.target(call) {
        Target(Class::File, inode) if Inode(inode).is_folder(call) => Ok(Inode(inode)),
        _ => refused(ENOTDIR),
    }
}

pub fn adopt(call: &mut Call, descriptor: Descriptor) -> Tried {
    folder(call, descriptor)?;
    let stream = call.create(Purpose::Directory, ENTRY_BYTES + 8)?;
    call.store_as(stream + ENTRY_BYTES, 8, descriptor.0 as u64, Touch::Hidden)?;
    Ok(stream)
}

/// Of the `DIR *` that is the first argument.
pub fn descriptor(call: &mut Call) -> Tried<Descriptor> {
    let stream = call.word(0);
    let header = call.header(Object::of(stream)).filter(|_| offset_of(stream) == 0);
    if header.is_none_or(|header| header.purpose != Purpose::Directory) {
        let message = format!("`{}` is given what is no open `DIR *`", call.name);
        return Err(call.stale(Object::of(stream), message).into());
    }
    Ok(Descriptor(call.load_as(stream + ENTRY_BYTES, 8, Touch::Hidden)? as i32))
}

pub fn close(call: &mut Call) -> Tried {
    let (descriptor, stream) = (descriptor(call)?, call.word(0));
    call.destroy(stream);
    descriptor.close(call)
}

pub fn rewind(call: &mut Call) -> Tried {
    descriptor(call)?.description(call)?.offset().set(call, 0);
    Ok(0)
}

/// The offset is 0 for `.`, 1 for `..`, and then two more than the least inode that may follow.
pub fn read(call: &mut Call) -> Tried {
    let (descriptor, stream) = (descriptor(call)?, call.word(0));
    let (folder, offset) = (folder(call, descriptor)?, descriptor.description(call)?.offset());
    let (inode, name, next) = match offset.get(call) {
        0 => (folder, b".".to_vec(), 1),
        1 => (folder.parent(call), b"..".to_vec(), 2),
        at => match folder.children(call).into_iter().find(|it| u64::from(it.0) + 2 >= at) {
            Some(inode) => (inode, inode.name(call), u64::from(inode.0) + 3),
            None => return Ok(0),
        },
    };
    offset.set(call, next);
    let mut entry = [u64::from(inode.0) + 1, next].map(u64::to_le_bytes).concat();
    entry.extend((name.len() as u16 + 20).next_multiple_of(8).to_le_bytes());
    entry.push(((inode.get(call, Field::Mode) & TYPE) >> 12) as u8);
    entry.extend(name);
    entry.resize(ENTRY_BYTES as usize, 0);
    call.write(stream, &entry)?;
    Ok(stream)
}
