//! Read-write locks. The value of one is zero, [`HELD`] for a writer, or that plus its readers.

use super::Patience;
use super::lifetime::Primitive::ReadWriteLock;
use super::mutex::{self, HELD};
use crate::lang::c::library::errno::{EDEADLK, EINVAL};
use crate::lang::c::library::time::REALTIME;
use crate::lang::c::library::{Call, Entry};
use crate::lang::c::vm::machine::Executed;
use crate::lang::c::vm::stack::{self, Record};
use crate::system::program::{Address, Awaited, Note, Stop};

const MOST_READERS: u64 = 1 << 24;

/// Where the writers that readers have to let go first are counted.
const WRITERS: u64 = 8;
/// Where glibc's static initialisers put the kind. It treats every other as preferring readers.
const KIND: u64 = 48;
const PREFERS_WRITERS: u64 = 2;

/// The phase of a writer that has been counted.
const QUEUED: u8 = 1;

pub fn find(name: &str) -> Option<Entry> {
    Some(match name.strip_prefix("pthread_rwlock_")? {
        "init" => Entry::shared(init),
        "destroy" => Entry::shared(|call| mutex::destroy(call, ReadWriteLock)),
        "rdlock" => Entry::waiting(|call| read(call, Patience::Endless)).polling(),
        "tryrdlock" => Entry::shared(|call| read(call, Patience::None)).polling(),
        "timedrdlock" => Entry::shared(|call| read(call, Patience::Until(REALTIME, call.word(1)))),
        "clockrdlock" => Entry::shared(|call| read(call, Patience::by_clock(call, 1))),
        "wrlock" => Entry::waiting(|call| write(call, Patience::Endless)).polling(),
        "trywrlock" => Entry::shared(|call| write(call, Patience::None)).polling(),
        "timedwrlock" => Entry::shared(|call| write(call, Patience::Until(REALTIME, call.word(1)))),
        "clockwrlock" => Entry::shared(|call| write(call, Patience::by_clock(call, 1))),
        "unlock" => Entry::shared(unlock).polling(),
        _ => return None,
    })
}

fn init(call: &mut Call) -> Executed {
    let [lock, attributes] = call.words();
    let kind = if attributes == 0 { 0 } else { call.load(attributes, 1)? };
    let is_held = (HELD..HELD + MOST_READERS).contains(&call.control(lock)?);
    mutex::refuse_held(call, ReadWriteLock, lock, is_held)?;
    ReadWriteLock.begin(call, lock, 0)?;
    call.set_control(lock + WRITERS, 0)?;
    call.set_control(lock + KIND, kind).map(|()| 0)
}

fn prefers_writers(call: &mut Call, lock: Address) -> Executed<bool> {
    Ok(call.image.rules.can_prefer_writers && call.control(lock + KIND)? == PREFERS_WRITERS)
}

fn count_writer(call: &mut Call, lock: Address, change: i64) -> Executed<()> {
    let writers = call.control(lock + WRITERS)?;
    call.set_control(lock + WRITERS, writers.saturating_add_signed(change))
}

/// As in glibc, a bad deadline is refused even if the lock is free, and a writer that asks again is
/// told so, while a reader that asks to write waits.
fn refusal(call: &mut Call, patience: Patience) -> Executed<Option<i32>> {
    if call.image.rules.checks_deadlines && !patience.is_valid(call)? {
        return Ok(Some(EINVAL));
    }
    let is_writer = stack::record(call.local, Record::Lock, call.word(0)) > 0;
    Ok((is_writer && patience != Patience::None).then_some(EDEADLK))
}

fn read(call: &mut Call, patience: Patience) -> Executed {
    let lock = call.word(0);
    let value = ReadWriteLock.value(call, lock)?;
    if let Some(error) = refusal(call, patience)? {
        return Ok(error as u64);
    }
    if value == HELD {
        return patience.run_out(call, Awaited::Lock(lock));
    }
    if prefers_writers(call, lock)? && call.control(lock + WRITERS)? > 0 {
        return patience.run_out(call, Awaited::Writer(lock));
    }
    call.set_control(lock, value.max(HELD) + 1)?;
    let times = stack::record(call.local, Record::ReadLock, lock);
    stack::set_record(call.local, Record::ReadLock, lock, times + 1);
    call.context.note(Note::Acquires(lock));
    Ok(0)
}

fn write(call: &mut Call, patience: Patience) -> Executed {
    let lock = call.word(0);
    let value = ReadWriteLock.value(call, lock)?;
    if let Some(error) = refusal(call, patience)? {
        return Ok(error as u64);
    }
    let is_queued = call.phase() == QUEUED;
    if value != 0 && !is_queued && patience != Patience::None && prefers_writers(call, lock)? {
        count_writer(call, lock, 1)?;
        call.set_phase(QUEUED);
        call.tell("queue", "as a writer");
        return Err(Stop::Continues.into());
    }
    let result = match value {
        0 => mutex::acquire(call, lock)?,
        _ => patience.run_out(call, Awaited::Lock(lock))?,
    };
    if is_queued {
        count_writer(call, lock, -1)?;
    }
    Ok(result)
}

fn unlock(call: &mut Call) -> Executed {
    let lock = call.word(0);
    let value = ReadWriteLock.value(call, lock)?;
    match stack::record(call.local, Record::ReadLock, lock) {
        0 if mutex::release(call, lock, 0)? => return Ok(0),
        0 => return Err(mutex::not_held(call, ReadWriteLock, lock)),
        times => stack::keep_record(call.local, Record::ReadLock, lock, times - 1),
    }
    call.set_control(lock, if value > HELD + 1 { value - 1 } else { 0 })?;
    call.context.note(Note::Releases(lock));
    Ok(0)
}
