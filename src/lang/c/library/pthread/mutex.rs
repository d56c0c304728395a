//! Mutexes. The value of one is zero, or else [`HELD`].

use super::Patience;
use super::attributes::{self, CEILING, PROTOCOL};
use super::lifetime::Primitive::{self, Mutex};
use crate::lang::c::library::errno::{EBUSY, EDEADLK, EINVAL, EPERM};
use crate::lang::c::library::time::REALTIME;
use crate::lang::c::library::{Call, Entry};
use crate::lang::c::vm::machine::{Executed, Halt};
use crate::lang::c::vm::stack::{self, Record};
use crate::system::program::{Address, Awaited, Note};

/// A number that old bytes are unlikely to hold, so that a lock can be made of them.
pub const HELD: u64 = 0xb10c_4ed1;

/// Where glibc's static initialisers put the type. All of the attributes are kept there.
const ATTRIBUTES: u64 = 16;
pub const RECURSIVE: u64 = 1;
const ERROR_CHECKING: u64 = 2;

pub fn find(name: &str) -> Option<Entry> {
    Some(match name.strip_prefix("pthread_mutex_")? {
        "init" => Entry::shared(|call| match call.word(1) {
            0 => init(call, 0),
            attributes => call.load(attributes, 4).and_then(|all| init(call, all)),
        }),
        "destroy" => Entry::shared(|call| destroy(call, Mutex)),
        "lock" => Entry::waiting(|call| lock(call, call.word(0), Patience::Endless)).polling(),
        "trylock" => Entry::shared(|call| lock(call, call.word(0), Patience::None)).polling(),
        "timedlock" => {
            Entry::shared(|call| lock(call, call.word(0), Patience::Until(REALTIME, call.word(1))))
        }
        "clocklock" => Entry::shared(|call| lock(call, call.word(0), Patience::by_clock(call, 1))),
        "unlock" => Entry::shared(|call| unlock(call, call.word(0))).polling(),
        "getprioceiling" => Entry::shared(|call| ceiling(call, None, call.word(1))),
        "setprioceiling" => Entry::shared(|call| ceiling(call, Some(call.int(1)), call.word(2))),
        _ => return None,
    })
}

fn times_held(call: &Call, lock: Address) -> u64 {
    stack::record(call.local, Record::Lock, lock)
}

/// Before a lock is initialised. Where that may be done to one that is held, it makes it free.
pub fn refuse_held(call: &mut Call, kind: Primitive, lock: Address, is_held: bool) -> Executed<()> {
    if is_held {
        kind.misuse(call, lock, "is held")?;
        call.context.note(Note::Releases(lock));
    }
    stack::remove_record(call.local, Record::Lock, lock);
    Ok(())
}

pub fn init(call: &mut Call, attributes: u64) -> Executed {
    let mutex = call.word(0);
    if attributes::is_robust(attributes) {
        return Err(call.not_modelled("a robust mutex"));
    }
    let is_held = call.control(mutex)? == HELD;
    refuse_held(call, Mutex, mutex, is_held)?;
    Mutex.begin(call, mutex, 0)?;
    call.set_control(mutex + ATTRIBUTES, attributes)?;
    Ok(0)
}

pub fn destroy(call: &mut Call, kind: Primitive) -> Executed {
    let lock = call.word(0);
    if kind.value(call, lock)? == 0 {
        return kind.end(call, lock);
    }
    kind.misuse(call, lock, "is held").map(|()| EBUSY as u64)
}

fn kind(call: &mut Call, mutex: Address) -> Executed {
    Ok(call.control(mutex.wrapping_add(ATTRIBUTES))? & 3)
}

/// Takes a lock that is free.
pub fn acquire(call: &mut Call, lock: Address) -> Executed {
    call.set_control(lock, HELD)?;
    stack::set_record(call.local, Record::Lock, lock, 1);
    call.context.note(Note::Acquires(lock));
    Ok(0)
}

pub fn lock(call: &mut Call, mutex: Address, patience: Patience) -> Executed {
    if Mutex.value(call, mutex)? == 0 {
        return acquire(call, mutex);
    }
    let times = times_held(call, mutex);
    if times > 0 {
        match kind(call, mutex)? {
            RECURSIVE => {
                stack::set_record(call.local, Record::Lock, mutex, times + 1);
                call.context.note(Note::Acquires(mutex));
                return Ok(0);
            }
            ERROR_CHECKING if patience != Patience::None => return Ok(EDEADLK as u64),
            _ => {}
        }
    }
    patience.run_out(call, Awaited::Lock(mutex))
}

/// Returns whether the thread held the lock. `free` is the value of one that nobody holds.
pub fn release(call: &mut Call, lock: Address, free: u64) -> Executed<bool> {
    let Some(rest) = times_held(call, lock).checked_sub(1) else { return Ok(false) };
    if rest == 0 {
        call.set_control(lock, free)?;
    }
    stack::keep_record(call.local, Record::Lock, lock, rest);
    call.context.note(Note::Releases(lock));
    Ok(true)
}

pub fn unlock(call: &mut Call, mutex: Address) -> Executed {
    Mutex.value(call, mutex)?;
    if release(call, mutex, 0)? {
        return Ok(0);
    }
    match kind(call, mutex)? {
        RECURSIVE | ERROR_CHECKING => Ok(EPERM as u64),
        _ => Err(not_held(call, Mutex, mutex)),
    }
}

/// The failure of a call that needs the thread to hold a lock.
pub fn not_held(call: &mut Call, kind: Primitive, lock: Address) -> Halt {
    let complaint = kind.complaint(call, lock, "this thread does not hold");
    call.fail(complaint)
}

/// Tells the priority ceiling, and may set it.
fn ceiling(call: &mut Call, new: Option<i32>, result: Address) -> Executed {
    const PROTECTS: u8 = 2;
    let mutex = call.word(0);
    Mutex.value(call, mutex)?;
    let mut bytes = (call.control(mutex + ATTRIBUTES)? as u32).to_le_bytes();
    if bytes[PROTOCOL as usize] & 3 != PROTECTS || new.is_some_and(|it| !(1..=99).contains(&it)) {
        return Ok(EINVAL as u64);
    }
    call.store_if_wanted(result, 4, bytes[CEILING as usize].max(1).into())?;
    if let Some(new) = new {
        bytes[CEILING as usize] = new as u8;
        call.set_control(mutex + ATTRIBUTES, u32::from_le_bytes(bytes).into())?;
    }
    Ok(0)
}
