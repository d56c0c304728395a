//! Read-write locks. The first four bytes count the readers, or say that a writer holds it.

use super::{Patience, mutex};
use crate::lang::c::library::errno::EDEADLK;
use crate::lang::c::library::{Call, Entry};
use crate::lang::c::vm::machine::Executed;
use crate::lang::c::vm::stack::{self, Record};
use crate::system::program::{Awaited, Note};

const WRITER: u64 = u32::MAX as u64;

pub fn find(name: &str) -> Option<Entry> {
    Some(match name.strip_prefix("pthread_rwlock_")? {
        "init" => Entry::shared(|call| mutex::reset(call, call.word(0))),
        "destroy" => Entry::shared(mutex::destroy),
        "rdlock" => Entry::waiting(|call| read(call, Patience::Endless)),
        "tryrdlock" => Entry::shared(|call| read(call, Patience::None)),
        "timedrdlock" => Entry::shared(|call| read(call, Patience::Until(call.word(1)))),
        "clockrdlock" => Entry::shared(|call| read(call, Patience::Until(call.word(2)))),
        "wrlock" => Entry::waiting(|call| write(call, Patience::Endless)),
        "trywrlock" => Entry::shared(|call| write(call, Patience::None)),
        "timedwrlock" => Entry::shared(|call| write(call, Patience::Until(call.word(1)))),
        "clockwrlock" => Entry::shared(|call| write(call, Patience::Until(call.word(2)))),
        "unlock" => Entry::shared(unlock),
        _ => return None,
    })
}

fn read(call: &mut Call, patience: Patience) -> Executed {
    let lock = call.word(0);
    let readers = call.control(lock)?;
    if readers == WRITER {
        return is_busy(call, patience);
    }
    call.set_control(lock, readers + 1)?;
    let times = stack::record(call.local, Record::ReadLock, lock);
    stack::set_record(call.local, Record::ReadLock, lock, times + 1);
    call.context.note(Note::Acquires(lock));
    Ok(0)
}

fn write(call: &mut Call, patience: Patience) -> Executed {
    let lock = call.word(0);
    if call.control(lock)? == 0 {
        mutex::acquire(call, lock, WRITER)
    } else {
        is_busy(call, patience)
    }
}

/// As in glibc, a writer that asks again is told so, and a reader that asks to write waits.
fn is_busy(call: &mut Call, patience: Patience) -> Executed {
    let lock = call.word(0);
    if patience != Patience::None && stack::record(call.local, Record::Lock, lock) > 0 {
        return Ok(EDEADLK as u64);
    }
    patience.run_out(call, Awaited::Lock(lock))
}

fn unlock(call: &mut Call) -> Executed {
    let lock = call.word(0);
    match stack::record(call.local, Record::ReadLock, lock) {
        0 if mutex::release(call, lock)? => return Ok(0),
        0 => return Err(mutex::not_held(call, lock, "a read-write lock")),
        1 => stack::remove_record(call.local, Record::ReadLock, lock),
        times => stack::set_record(call.local, Record::ReadLock, lock, times - 1),
    }
    let readers = call.control(lock)?;
    call.set_control(lock, readers.saturating_sub(1))?;
    call.context.note(Note::Releases(lock));
    Ok(0)
}
