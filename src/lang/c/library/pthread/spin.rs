//! Spin locks. One has only four bytes, and zero is no valid value of them.

use super::Patience;
use super::lifetime::Primitive::SpinLock;
use super::mutex::{self, HELD};
use crate::lang::c::library::errno::EBUSY;
use crate::lang::c::library::{Call, Entry};
use crate::lang::c::vm::machine::Executed;
use crate::system::program::Awaited;

/// As in glibc, where some programs write it themselves.
const FREE: u64 = 1;
const DESTROYED: u64 = 0xdead_10cc;

pub fn find(name: &str) -> Option<Entry> {
    Some(match name.strip_prefix("pthread_spin_")? {
        "init" => Entry::shared(init),
        "destroy" => Entry::shared(destroy),
        "lock" => Entry::waiting(|call| lock(call, Patience::Endless)).polling(),
        "trylock" => Entry::shared(|call| lock(call, Patience::None)).polling(),
        "unlock" => Entry::shared(unlock).polling(),
        _ => return None,
    })
}

/// It has to be initialised.
fn is_held(call: &mut Call) -> Executed<bool> {
    let lock = call.word(0);
    match call.control(lock)? {
        HELD => return Ok(true),
        FREE => {}
        DESTROYED => SpinLock.misuse(call, lock, "was destroyed")?,
        _ => SpinLock.misuse(call, lock, "was never initialised")?,
    }
    Ok(false)
}

fn init(call: &mut Call) -> Executed {
    let lock = call.word(0);
    let is_held = call.control(lock)? == HELD;
    mutex::refuse_held(call, SpinLock, lock, is_held)?;
    call.set_control(lock, FREE).map(|()| 0)
}

fn destroy(call: &mut Call) -> Executed {
    let lock = call.word(0);
    if is_held(call)? {
        return SpinLock.misuse(call, lock, "is held").map(|()| EBUSY as u64);
    }
    SpinLock.tell_end(call, lock);
    call.set_control(lock, DESTROYED).map(|()| 0)
}

fn lock(call: &mut Call, patience: Patience) -> Executed {
    let lock = call.word(0);
    if is_held(call)? {
        patience.run_out(call, Awaited::Lock(lock))
    } else {
        mutex::acquire(call, lock)
    }
}

fn unlock(call: &mut Call) -> Executed {
    let lock = call.word(0);
    is_held(call)?;
    if mutex::release(call, lock, FREE)? {
        Ok(0)
    } else {
        Err(mutex::not_held(call, SpinLock, lock))
    }
}
