//! The calls that take a path, and `stat`.

use super::descriptors::{Class, Descriptor, O_ACCMODE, O_APPEND, O_CLOEXEC, O_CREAT, O_DIRECTORY};
use super::descriptors::{O_EXCL, O_NONBLOCK, O_RDONLY, O_RDWR, O_TRUNC, O_WRONLY, Target};
use super::device::Device;
use super::file::File;
use super::inodes::{DEVICE, FOLDER, Field, Found, Inode, MAY_READ, MAY_WRITE, PLAIN};
use super::inodes::{STANDARD_NAMES, TYPE};
use super::{PAGE, Tried, USER, only_flags, refused};
use crate::lang::c::library::Call;
use crate::lang::c::library::errno::{EBUSY, EEXIST, EINVAL, EISDIR, ENOENT, ENOTDIR};
use crate::lang::c::library::errno::{ENOTEMPTY, ERANGE};
use crate::lang::c::library::string::{text, write_string};
use crate::system::program::Address;

const AT_FDCWD: i32 = -100;
/// `O_NOCTTY`, `O_DSYNC`, `O_SYNC`, `O_LARGEFILE`, `O_NOFOLLOW` and `O_NOATIME`.
const WITHOUT_EFFECT: u64 = 0o400 | 0o10000 | 0o4010000 | 0o100000 | 0o400000 | 0o1000000;

/// Where the path at `index` leads.
pub fn given(call: &mut Call, index: usize) -> Tried<Found> {
    let path = text(call, index)?;
    find(call, &path)
}

pub fn find(call: &mut Call, path: &[u8]) -> Tried<Found> {
    Inode(Inode::working_folder(call).get(call) as u16).find(call, path)
}

/// The same for a call like `openat`, which has a folder's descriptor before the path.
pub fn given_at(call: &mut Call, index: usize) -> Tried<Found> {
    let (folder, path) = (Descriptor::given(call, index), text(call, index + 1)?);
    if folder.0 == AT_FDCWD || path.starts_with(b"/") {
        return find(call, &path);
    }
    match folder.description(call)?.target(call) {
        Target(Class::File, inode) => Inode(inode).find(call, &path),
        _ => refused(ENOTDIR),
    }
}

/// The name of `shm_open` or `shm_unlink`.
pub fn shared_memory(call: &mut Call) -> Tried<Found> {
    let name: Vec<u8> = text(call, 0)?.into_iter().skip_while(|&byte| byte == b'/').collect();
    if name.is_empty() || name.contains(&b'/') {
        return refused(EINVAL);
    }
    find(call, &[b"/dev/shm/", &name[..]].concat())
}

pub fn open(call: &mut Call, place: Tried<Found>, flags: u64, mode: u64) -> Tried {
    let known = O_ACCMODE | O_CREAT | O_EXCL | O_TRUNC | O_APPEND | O_NONBLOCK | O_DIRECTORY;
    only_flags(call, flags, known | O_CLOEXEC | WITHOUT_EFFECT)?;
    let opened = place.and_then(|place| open_place(call, &place, flags, mode));
    if let Err(super::Trouble::Errno(ENOENT)) = opened {
        call.warn("an attempt to open a file that `--file` did not give");
    }
    opened
}

fn open_place(call: &mut Call, place: &Found, flags: u64, mode: u64) -> Tried {
    let [descriptor] = Descriptor::free(call, 0)?;
    let inode = match place.inode {
        Some(_) if flags & O_CREAT != 0 && flags & O_EXCL != 0 => return refused(EEXIST),
        None if flags & O_CREAT != 0 => Inode::create_at(call, place, PLAIN | mode & 0o7777)?,
        _ => admitted(call, place.existing()?, flags)?,
    };
    open_inode(call, descriptor, inode, flags)
}

fn admitted(call: &mut Call, inode: Inode, flags: u64) -> Tried<Inode> {
    let wanted = match flags & O_ACCMODE {
        O_RDONLY if flags & O_TRUNC == 0 => MAY_READ,
        O_WRONLY => MAY_WRITE,
        _ => MAY_READ | MAY_WRITE,
    };
    match inode.get(call, Field::Mode) & TYPE {
        FOLDER if wanted != MAY_READ || flags & O_CREAT != 0 => return refused(EISDIR),
        PLAIN | DEVICE if flags & O_DIRECTORY != 0 => return refused(ENOTDIR),
        kind => {
            inode.allows(call, wanted)?;
            if kind == PLAIN && flags & O_TRUNC != 0 {
                File(inode).truncate(call, 0)?;
            }
        }
    }
    Ok(inode)
}

fn open_inode(call: &mut Call, descriptor: Descriptor, inode: Inode, flags: u64) -> Tried {
    let target = match inode.get(call, Field::Mode) & TYPE {
        DEVICE => device(call, inode)?,
        _ => {
            inode.count_open(call, 1);
            Target(Class::File, inode.0)
        }
    };
    descriptor.open(call, flags, |_| target)?;
    let label = inode.label(call);
    call.tell("open", format!("{label} as {descriptor}"));
    Ok(descriptor.0 as u64)
}

fn device(call: &mut Call, inode: Inode) -> Tried<Target> {
    let name = inode.name(call);
    let among = |names: &[&str]| names.iter().position(|known| known.as_bytes() == name);
    if let Some(number) = among(&Device::NAMES) {
        return Ok(Target(Class::Device, number as u16));
    }
    let standard = Descriptor(among(&STANDARD_NAMES).map_or(-1, |number| number as i32));
    match standard.description(call)?.target(call) {
        target @ Target(Class::Standard, _) => Ok(target),
        _ => Err(call.not_modelled("opening a redirected standard stream by its path").into()),
    }
}

/// `tmpfile` and `memfd_create`.
pub fn open_unnamed(call: &mut Call, flags: u64) -> Tried {
    let [descriptor] = Descriptor::free(call, 0)?;
    let inode = Inode::create(call, PLAIN | 0o600)?;
    open_inode(call, descriptor, inode, flags | O_RDWR)
}

/// Fills in the `XXXXXX` of the first argument, which stands before a suffix of this length.
fn unused_place(call: &mut Call, suffix: i32) -> Tried<Found> {
    const BLANK: &[u8] = b"XXXXXX";
    let mut path = text(call, 0)?;
    let start =
        usize::try_from(suffix).ok().and_then(|it| path.len().checked_sub(it + BLANK.len()));
    let Some(start) = start.filter(|&start| path[start..].starts_with(BLANK)) else {
        return refused(EINVAL);
    };
    // There are fewer files than numbers of six digits.
    for number in 0.. {
        path[start..start + BLANK.len()].copy_from_slice(format!("{number:06}").as_bytes());
        if find(call, &path)?.inode.is_none() {
            break;
        }
    }
    write_string(call, call.word(0), &path)?;
    find(call, &path)
}

pub fn open_temporary(call: &mut Call, suffix: i32, flags: u64) -> Tried {
    let place = unused_place(call, suffix);
    open(call, place, flags & !O_ACCMODE | O_RDWR | O_CREAT, 0o600)
}

pub fn make_temporary_folder(call: &mut Call) -> Tried {
    let place = unused_place(call, 0)?;
    make_folder(call, place, 0o700).map(|_| call.word(0))
}

pub fn make_folder(call: &mut Call, place: Found, mode: u64) -> Tried {
    if place.inode.is_some() {
        return refused(EEXIST);
    }
    let label = Inode::create_at(call, &place, FOLDER | mode & 0o1777)?.label(call);
    call.tell("make", format!("the folder {label}"));
    Ok(0)
}

/// `is_folder` is what it has to be, if that matters.
pub fn remove(call: &mut Call, place: Found, is_folder: Option<bool>) -> Tried {
    let inode = place.existing()?;
    check_removal(call, &place, is_folder)?;
    let label = inode.label(call);
    inode.set_name(call, place.folder, b"");
    call.tell("remove", label);
    Ok(0)
}

fn check_removal(call: &mut Call, place: &Found, is_folder: Option<bool>) -> Tried<()> {
    let inode = place.existing()?;
    match (inode.is_folder(call), is_folder) {
        (true, Some(false)) => refused(EISDIR),
        (false, Some(true)) => refused(ENOTDIR),
        (true, _) if place.name == b"." => refused(EINVAL),
        (true, _) if place.name == b".." || !inode.children(call).is_empty() => refused(ENOTEMPTY),
        _ => place.folder.allows(call, MAY_WRITE),
    }
}

pub fn rename(call: &mut Call, from: Found, to: Found) -> Tried {
    let inode = from.existing()?;
    if [&from, &to].iter().any(|place| matches!(&place.name[..], b"." | b"..")) {
        return refused(EBUSY);
    }
    if to.inode == Some(inode) {
        return Ok(0);
    }
    let inside = [inode.path(call), b"/".to_vec()].concat();
    if [to.folder.path(call), b"/".to_vec()].concat().starts_with(&inside) {
        return refused(EINVAL);
    }
    if !to.folder.has_name(call) {
        return refused(ENOENT);
    }
    from.folder.allows(call, MAY_WRITE)?;
    to.folder.allows(call, MAY_WRITE)?;
    let old_label = inode.label(call);
    if let Some(replaced) = to.inode {
        let is_folder = inode.is_folder(call);
        check_removal(call, &to, Some(is_folder))?;
        replaced.set_name(call, to.folder, b"");
    }
    inode.set_name(call, to.folder, &to.name);
    let label = inode.label(call);
    call.tell("rename", format!("{old_label} to {label}"));
    Ok(0)
}

pub fn access(call: &mut Call, place: Found, wanted: u64) -> Tried {
    if wanted as u32 > 7 {
        return refused(EINVAL);
    }
    place.existing()?.allows(call, (wanted & 7) << 6).map(|()| 0)
}

pub fn change_mode(call: &mut Call, inode: Inode) -> Tried {
    let mode = inode.get(call, Field::Mode) & TYPE | call.word(1) & 0o7777;
    inode.set(call, Field::Mode, mode);
    Ok(0)
}

pub fn change_folder(call: &mut Call, inode: Inode) -> Tried {
    if !inode.is_folder(call) {
        return refused(ENOTDIR);
    }
    Inode::working_folder(call).set(call, inode.0.into());
    Ok(0)
}

/// Stores the whole path of a place in a buffer, or in a new block if that is null.
pub fn whole_path(call: &mut Call, place: Found, buffer: Address, room: u64) -> Tried {
    let inode = place.existing()?;
    let path = inode.path(call);
    if !inode.has_name(call) {
        return refused(ENOENT);
    }
    if path.len() as u64 >= room && (buffer != 0 || room != 0) {
        return refused(if room == 0 { EINVAL } else { ERANGE });
    }
    if buffer == 0 {
        return Ok(call.allocate_string(&path)?);
    }
    write_string(call, buffer, &path)?;
    Ok(buffer)
}

pub fn status_of_place(call: &mut Call, place: Found, result: Address) -> Tried {
    status(call, Target(Class::File, place.existing()?.0), result)
}

/// Fills a `struct stat`. Every file's times are the same.
pub fn status(call: &mut Call, target: Target, result: Address) -> Tried {
    const FIFO: u64 = 0o010000;
    const SOCKET: u64 = 0o140000;
    const TIME: u64 = 1_700_000_000;
    let inode = Inode(target.1);
    let (mode, links, size) = match target.0 {
        Class::File if inode.is_folder(call) => (inode.get(call, Field::Mode), 2, PAGE),
        Class::File => {
            let links = inode.has_name(call).into();
            (inode.get(call, Field::Mode), links, inode.get(call, Field::Size))
        }
        Class::Standard | Class::Pipe => (FIFO | 0o600, 1, 0),
        Class::Device => (DEVICE | 0o666, 1, 0),
        Class::Socket => (SOCKET | 0o777, 1, 0),
        Class::Event | Class::Epoll | Class::MemoryFile => (0o600, 1, 0),
    };
    let number = 1 + u64::from(if target.0 == Class::Pipe { target.1 / 2 } else { target.1 });
    let identity = [1 + target.0 as u64, number, links, mode | USER << 32, USER, 0];
    let sizes = [size, PAGE, size.div_ceil(PAGE) * (PAGE / 512)];
    let words = [&identity[..], &sizes, &[TIME, 0].repeat(3), &[0; 3]].concat();
    call.write(result, &words.into_iter().flat_map(u64::to_le_bytes).collect::<Vec<u8>>())?;
    Ok(0)
}
