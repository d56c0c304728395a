//! `sys/mman.h`. Each `mmap` makes one object, and a mapping of a file is a copy of it.

use std::ops::Range;

use super::descriptors::{Class, Descriptor, Target};
use super::device::Device;
use super::file::File;
use super::inodes::{Field, Inode};
use super::{PAGE, Tried, only_flags, refused};
use crate::base::text::counted;
use crate::lang::c::library::Call;
use crate::lang::c::library::errno::{EACCES, EINVAL, ENODEV, ENOMEM};
use crate::lang::c::vm::image::{Purpose, offset_of};
use crate::lang::c::vm::mappings::{IS_BACKED, MAPPED, READ, STAYS_READ_ONLY, WRITE};
use crate::system::program::{Object, Touch};

const PROT_EXEC: u64 = 4;
const MAP_SHARED: u64 = 1;
const MAP_PRIVATE: u64 = 2;
const MAP_FIXED: u64 = 0x10;
const MAP_ANONYMOUS: u64 = 0x20;
const MAP_HUGETLB: u64 = 0x40000;
/// `MAP_DENYWRITE`, `MAP_LOCKED`, `MAP_NORESERVE`, `MAP_POPULATE` and `MAP_STACK`.
const WITHOUT_EFFECT: u64 = 0x800 | 0x2000 | 0x4000 | 0x8000 | 0x20000;

fn protection(call: &mut Call) -> Tried {
    let asked = call.word(2);
    only_flags(call, asked, READ | WRITE | PROT_EXEC)?;
    Ok(asked & (READ | WRITE))
}

pub fn map(call: &mut Call) -> Tried {
    let [_, length, _, flags, _, offset] = call.words();
    let allowed = protection(call)?;
    // As on most machines, no huge pages have been set aside.
    if flags & MAP_HUGETLB != 0 || length >> 47 != 0 {
        return refused(ENOMEM);
    }
    only_flags(call, flags, MAP_SHARED | MAP_PRIVATE | MAP_FIXED | MAP_ANONYMOUS | WITHOUT_EFFECT)?;
    if length == 0 || flags & (MAP_SHARED | MAP_PRIVATE) == 0 || offset % PAGE != 0 {
        return refused(EINVAL);
    }
    let is_shared = flags & MAP_SHARED != 0;
    let size = length.next_multiple_of(PAGE);
    let file = if flags & MAP_ANONYMOUS == 0 { file(call, is_shared, allowed)? } else { None };
    let (address, pages) = if flags & MAP_FIXED == 0 {
        (call.create(Purpose::Mapping, size)?, 0..size / PAGE)
    } else {
        let (mapping, pages) = pages(call)?;
        call.clear_pages(mapping, &pages);
        (call.word(0), pages)
    };
    let mapping = Object::of(address);
    let mut state = MAPPED | allowed | if is_shared || file.is_some() { IS_BACKED } else { 0 };
    let mut present = pages.clone();
    if let Some(inode) = file {
        let bytes = inode.read(call, offset, size);
        call.change_pages(mapping, &pages, |_| MAPPED | WRITE)?;
        call.write_as(address, &bytes, Touch::Hidden)?;
        // A page that lies beyond the end of the file cannot be touched.
        present.end = pages.start + (bytes.len() as u64).div_ceil(PAGE);
        call.change_pages(mapping, &pages, |_| MAPPED | IS_BACKED)?;
        state |= if is_shared && allowed & WRITE == 0 { STAYS_READ_ONLY } else { 0 };
    }
    call.change_pages(mapping, &present, |_| state)?;
    call.tell("map", counted(size as usize, "byte"));
    Ok(address)
}

/// `None` for `/dev/zero`.
fn file(call: &mut Call, is_shared: bool, allowed: u64) -> Tried<Option<Inode>> {
    let description = Descriptor::given(call, 4).description(call)?;
    let is_written = is_shared && allowed & WRITE != 0;
    if !description.can_read(call) || is_written && !description.can_write(call) {
        return refused(EACCES);
    }
    match description.target(call) {
        Target(Class::Device, number) if Device::numbered(number) == Device::Zero => Ok(None),
        Target(Class::File, inode) if !Inode(inode).is_folder(call) => {
            let inode = Inode(inode);
            File(inode).refuse_if_mapped(call, if is_written { READ | WRITE } else { WRITE })?;
            if is_shared {
                inode.set(call, Field::Mapped, allowed | READ);
            }
            Ok(Some(inode))
        }
        _ => refused(ENODEV),
    }
}

/// Those that the first two arguments give.
fn pages(call: &mut Call) -> Tried<(Object, Range<u64>)> {
    let [address, length] = call.words();
    let (mapping, offset) = (Object::of(address), offset_of(address) as u64);
    if address % PAGE != 0 {
        return refused(EINVAL);
    }
    let header = call.header(mapping).filter(|header| header.purpose == Purpose::Mapping);
    match offset.checked_add(length).filter(|&end| header.is_some_and(|it| end <= it.size)) {
        Some(end) => Ok((mapping, offset / PAGE..end.div_ceil(PAGE))),
        None => {
            let what = format!("`{}` of pages that are not within one live mapping", call.name);
            Err(call.not_modelled(&what).into())
        }
    }
}

/// The same, with their states, if all of them are mapped.
fn mapped_pages(call: &mut Call) -> Tried<(Object, Range<u64>, Vec<u64>)> {
    let (mapping, pages) = pages(call)?;
    let states = if pages.is_empty() { Vec::new() } else { call.page_states(mapping, &pages) };
    if states.iter().any(|state| state & MAPPED == 0) {
        return refused(ENOMEM);
    }
    Ok((mapping, pages, states))
}

pub fn unmap(call: &mut Call) -> Tried {
    let [address, length] = call.words();
    if length == 0 {
        return refused(EINVAL);
    }
    let (mapping, pages) = pages(call)?;
    if !call.change_pages(mapping, &pages, |_| 0)? {
        call.destroy(address);
    }
    call.tell("unmap", counted(((pages.end - pages.start) * PAGE) as usize, "byte"));
    Ok(0)
}

pub fn protect(call: &mut Call) -> Tried {
    let allowed = protection(call)?;
    let (mapping, pages, states) = mapped_pages(call)?;
    if allowed & WRITE != 0 && states.iter().any(|state| state & STAYS_READ_ONLY != 0) {
        return Err(call.not_modelled("making a shared mapping of a file writable").into());
    }
    call.change_pages(mapping, &pages, |state| state & !(READ | WRITE) | allowed)?;
    call.tell("set", format!("what {} allow", counted((pages.end - pages.start) as usize, "page")));
    Ok(0)
}

pub fn advise(call: &mut Call) -> Tried {
    const DONTNEED: i32 = 4;
    const FREE: i32 = 8;
    let advice = call.int(2);
    // The order of access, `fork`, merging, huge pages, core dumps and paging out.
    if matches!(advice, 0..=3 | 10..=21) {
        return if call.word(0).is_multiple_of(PAGE) { Ok(0) } else { refused(EINVAL) };
    }
    let (mapping, pages, states) = mapped_pages(call)?;
    if !matches!(advice, DONTNEED | FREE) || states.iter().any(|state| state & IS_BACKED != 0) {
        return Err(call.not_modelled(&format!("`madvise` with the advice {advice} there")).into());
    }
    if advice == FREE {
        let location = call.location();
        let what = "`MADV_FREE` may clear any of its pages at any later time";
        call.context.note(crate::system::program::Note::Samples(location, what));
    }
    if advice == DONTNEED || call.context.choose(2) == 1 {
        call.clear_pages(mapping, &pages);
        call.tell("clear", counted((pages.end - pages.start) as usize, "page"));
    }
    Ok(0)
}

/// Nothing can read a file that a mapping has changed, so there is nothing to write back.
pub fn synchronise(call: &mut Call) -> Tried {
    mapped_pages(call).map(|_| 0)
}
