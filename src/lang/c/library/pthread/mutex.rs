//! Mutexes and spin locks. The first four bytes say whether it is locked.

use super::Patience;
use crate::lang::c::library::errno::{EBUSY, EDEADLK, EPERM};
use crate::lang::c::library::{Call, Entry};
use crate::lang::c::vm::machine::{Executed, Halt};
use crate::lang::c::vm::names::name_in_variable;
use crate::lang::c::vm::stack::{self, Record};
use crate::system::program::{Address, Awaited, Note, Object};

/// Where glibc's static initialisers put the type.
const TYPE: u64 = 16;
pub const RECURSIVE: u64 = 1;
const ERROR_CHECKING: u64 = 2;

pub fn find(name: &str) -> Option<Entry> {
    Some(match name {
        "pthread_mutex_init" => Entry::shared(|call| match call.word(1) {
            0 => init(call, 0),
            attributes => call.load(attributes, 1).and_then(|kind| init(call, kind)),
        }),
        "pthread_mutex_destroy" | "pthread_spin_destroy" => Entry::shared(destroy),
        "pthread_mutex_lock" => Entry::waiting(|call| lock(call, call.word(0), Patience::Endless)),
        "pthread_mutex_trylock" => Entry::shared(|call| lock(call, call.word(0), Patience::None)),
        "pthread_mutex_timedlock" => {
            Entry::shared(|call| lock(call, call.word(0), Patience::Until(call.word(1))))
        }
        "pthread_mutex_clocklock" => {
            Entry::shared(|call| lock(call, call.word(0), Patience::Until(call.word(2))))
        }
        "pthread_mutex_unlock" => Entry::shared(|call| unlock(call, call.word(0))),
        "pthread_spin_init" => Entry::shared(|call| reset(call, call.word(0))),
        "pthread_spin_lock" => Entry::waiting(|call| take(call, call.word(0), Patience::Endless)),
        "pthread_spin_trylock" => Entry::shared(|call| take(call, call.word(0), Patience::None)),
        "pthread_spin_unlock" => Entry::shared(unlock_spin_lock),
        _ => return None,
    })
}

fn times_held(call: &Call, lock: Address) -> u64 {
    stack::record(call.local, Record::Lock, lock)
}

/// Makes a lock free, whoever holds it.
pub fn reset(call: &mut Call, lock: Address) -> Executed {
    if call.control(lock)? != 0 {
        call.context.note(Note::Releases(lock));
    }
    call.set_control(lock, 0)?;
    stack::remove_record(call.local, Record::Lock, lock);
    Ok(0)
}

pub fn init(call: &mut Call, kind: u64) -> Executed {
    let mutex = call.word(0);
    reset(call, mutex)?;
    call.set_control(mutex + TYPE, kind)?;
    Ok(0)
}

pub fn destroy(call: &mut Call) -> Executed {
    Ok(if call.control(call.word(0))? == 0 { 0 } else { EBUSY as u64 })
}

fn kind(call: &mut Call, mutex: Address) -> Executed {
    Ok(call.control(mutex.wrapping_add(TYPE))? & 3)
}

/// Takes a lock that is free.
pub fn acquire(call: &mut Call, lock: Address, mark: u64) -> Executed {
    call.set_control(lock, mark)?;
    stack::set_record(call.local, Record::Lock, lock, 1);
    call.context.note(Note::Acquires(lock));
    Ok(0)
}

fn take(call: &mut Call, lock: Address, patience: Patience) -> Executed {
    if call.control(lock)? == 0 {
        acquire(call, lock, 1)
    } else {
        patience.run_out(call, Awaited::Lock(lock))
    }
}

pub fn lock(call: &mut Call, mutex: Address, patience: Patience) -> Executed {
    let times = times_held(call, mutex);
    if times > 0 && call.control(mutex)? != 0 {
        match kind(call, mutex)? {
            RECURSIVE => {
                stack::set_record(call.local, Record::Lock, mutex, times + 1);
                return Ok(0);
            }
            ERROR_CHECKING if patience != Patience::None => return Ok(EDEADLK as u64),
            _ => {}
        }
    }
    take(call, mutex, patience)
}

/// Returns whether the thread held the lock.
pub fn release(call: &mut Call, lock: Address) -> Executed<bool> {
    match times_held(call, lock) {
        0 => {
            call.control(lock)?;
            return Ok(false);
        }
        1 => {
            call.set_control(lock, 0)?;
            stack::remove_record(call.local, Record::Lock, lock);
            call.context.note(Note::Releases(lock));
        }
        times => {
            call.control(lock)?;
            stack::set_record(call.local, Record::Lock, lock, times - 1);
        }
    }
    Ok(true)
}

pub fn unlock(call: &mut Call, mutex: Address) -> Executed {
    if release(call, mutex)? {
        return Ok(0);
    }
    match kind(call, mutex)? {
        RECURSIVE | ERROR_CHECKING => Ok(EPERM as u64),
        _ => Err(not_held(call, mutex, "a mutex")),
    }
}

fn unlock_spin_lock(call: &mut Call) -> Executed {
    let lock = call.word(0);
    if release(call, lock)? { Ok(0) } else { Err(not_held(call, lock, "a spin lock")) }
}

/// The failure of a call that needs the thread to hold a lock, which is this kind of thing.
pub fn not_held(call: &mut Call, lock: Address, kind: &str) -> Halt {
    let header = call.header(Object::of(lock));
    let lock = match name_in_variable(call.image, lock, header) {
        Some(name) => format!("`{name}`, which"),
        None => format!("{kind} that"),
    };
    call.fail(format!("`{}` with {lock} this thread does not hold", call.name))
}
