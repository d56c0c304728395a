//! Condition variables. Their bytes are never used: the sleepers are known by the address.

use super::{Patience, mutex};
use crate::lang::c::library::errno::{EINVAL, ETIMEDOUT};
use crate::lang::c::library::{Call, Entry, time};
use crate::lang::c::vm::machine::Executed;
use crate::lang::c::vm::memory::Use;
use crate::system::program::{Address, Hazard, Note, Rouse, Sleep, Stop, Wake};

/// The phases of a wait, after the first.
const ASLEEP: u8 = 1;
const TIMED_OUT: u8 = 2;

pub fn find(name: &str) -> Option<Entry> {
    Some(match name {
        "pthread_cond_init" | "pthread_cond_destroy" => {
            Entry::shared(|call| check(call).map(|_| 0))
        }
        "pthread_cond_signal" => Entry::shared(|call| wake(call, Wake::One)),
        "pthread_cond_broadcast" => Entry::shared(|call| wake(call, Wake::All)),
        "pthread_cond_wait" => Entry::waiting(|call| wait(call, None)),
        "pthread_cond_timedwait" => Entry::waiting(|call| wait(call, Some(call.word(2)))),
        "pthread_cond_clockwait" => Entry::waiting(|call| wait(call, Some(call.word(3)))),
        _ => return None,
    })
}

/// The condition that is the first argument, if it is there.
fn check(call: &mut Call) -> Executed<Address> {
    let condition = call.word(0);
    call.check(condition, 4, Use::Write)?;
    Ok(condition)
}

fn wake(call: &mut Call, wake: Wake) -> Executed {
    let condition = check(call)?;
    call.context.wake(condition, wake);
    Ok(0)
}

/// One step gives up the mutex and falls asleep, and a later one takes the mutex again. A time-out
/// is a step between them, since a signal can then no longer reach the thread.
pub fn wait(call: &mut Call, deadline: Option<Address>) -> Executed {
    let lock = call.word(1);
    let phase = call.phase();
    if phase == 0 {
        return fall_asleep(call, lock, deadline);
    }
    if let Some(deadline) = deadline.filter(|_| call.context.is_asleep()) {
        if call.image.launch.semantics.allows(Hazard::SpuriousWakeup) && call.context.choose(2) == 1
        {
            call.context.note(Note::Chose("a spurious wake-up instead".to_owned()));
        } else {
            time::sleep_until(call, deadline)?;
            call.set_phase(TIMED_OUT);
        }
        return Err(Stop::Continues.into());
    }
    mutex::lock(call, lock, Patience::Endless)?;
    Ok(if phase == TIMED_OUT { ETIMEDOUT as u64 } else { 0 })
}

fn fall_asleep(call: &mut Call, lock: Address, deadline: Option<Address>) -> Executed {
    let on = check(call)?;
    let is_spurious = call.meets(Hazard::SpuriousWakeup);
    let rouse = match deadline {
        Some(deadline) if time::is_valid_deadline(call, deadline)? => Rouse::ByTimeout,
        Some(_) => return Ok(EINVAL as u64),
        None if is_spurious => Rouse::Spuriously,
        None => Rouse::Never,
    };
    let error = mutex::unlock(call, lock)?;
    if error != 0 {
        return Ok(error);
    }
    call.set_phase(ASLEEP);
    Err(Stop::Sleeps(Sleep { on, rouse }).into())
}
