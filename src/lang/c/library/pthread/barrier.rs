//! Barriers. The first four bytes hold the count.

use crate::lang::c::library::errno::EINVAL;
use crate::lang::c::library::{Call, Entry};
use crate::lang::c::vm::machine::Executed;
use crate::system::program::{Rouse, Sleep, Stop};

/// Where arrivals are counted. That orders them, so it is done only if the result is looked at.
const ARRIVALS: u64 = 8;

/// The phases of a wait, after the first.
const WAITING: u8 = 1;
const CAME_LAST: u8 = 2;

/// `PTHREAD_BARRIER_SERIAL_THREAD`.
const SERIAL_THREAD: u64 = u64::MAX;

pub fn find(name: &str) -> Option<Entry> {
    Some(Entry::shared(match name {
        "pthread_barrier_init" => init,
        "pthread_barrier_destroy" => |call| call.control(call.word(0)).map(|_| 0),
        "pthread_barrier_wait" => wait,
        _ => return None,
    }))
}

fn init(call: &mut Call) -> Executed {
    let barrier = call.word(0);
    let count = call.int(2);
    if count <= 0 {
        return Ok(EINVAL as u64);
    }
    call.set_control(barrier, count as u64)?;
    call.set_control(barrier + ARRIVALS, 0)?;
    Ok(0)
}

fn wait(call: &mut Call) -> Executed {
    match call.phase() {
        WAITING => return Ok(0),
        CAME_LAST => return Ok(SERIAL_THREAD),
        _ => {}
    }
    let barrier = call.word(0);
    let count = call.control(barrier)?;
    if count == 0 {
        return Err(call.fail("`pthread_barrier_wait` on a barrier that is not initialised"));
    }
    call.set_phase(WAITING);
    if call.linked.counts_arrivals {
        let arrivals = (call.control(barrier + ARRIVALS)? + 1) % count;
        call.set_control(barrier + ARRIVALS, arrivals)?;
        if arrivals == 0 {
            call.set_phase(CAME_LAST);
        }
    }
    Err(Stop::Sleeps(Sleep { on: barrier, rouse: Rouse::WhenGathered(count as u32) }).into())
}
