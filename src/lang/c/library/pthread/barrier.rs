//! Barriers. The value of one is its count.

use super::lifetime::Primitive::Barrier;
use crate::lang::c::library::errno::EINVAL;
use crate::lang::c::library::{Call, Entry};
use crate::lang::c::vm::machine::Executed;
use crate::system::program::{Awaited, Rouse, Sleep, Stop, Wake};

/// Where arrivals are counted. That orders them, so it is done only if it has to be.
const ARRIVALS: u64 = 8;

/// The phases of a wait, after the first.
const WAITING: u8 = 1;
const CAME_LAST: u8 = 2;

/// `PTHREAD_BARRIER_SERIAL_THREAD`.
const SERIAL_THREAD: u64 = u64::MAX;

pub fn find(name: &str) -> Option<Entry> {
    Some(Entry::shared(match name {
        "pthread_barrier_init" => init,
        "pthread_barrier_destroy" => destroy,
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
    Barrier.refuse_sleepers(call, barrier)?;
    Barrier.begin(call, barrier, count as u64)?;
    call.set_control(barrier + ARRIVALS, 0)?;
    Ok(0)
}

fn destroy(call: &mut Call) -> Executed {
    let barrier = call.word(0);
    Barrier.value(call, barrier)?;
    Barrier.refuse_sleepers(call, barrier)?;
    Barrier.end(call, barrier)
}

fn wait(call: &mut Call) -> Executed {
    let on = call.word(0);
    match call.phase() {
        WAITING if call.context.is_asleep() => return Err(call.wait_for(Awaited::Barrier(on))),
        WAITING => return Ok(0),
        CAME_LAST => return Ok(SERIAL_THREAD),
        _ => {}
    }
    let count = Barrier.value(call, on)?;
    if count == 0 {
        return Err(call.fail("`pthread_barrier_wait` on a barrier that is not initialised"));
    }
    // A thread that a signal or a cancellation can reach has to be able to move in its sleep.
    let can_be_reached = call.linked.has_async_signals || call.linked.has_cancellation;
    let is_last = (call.linked.counts_arrivals || can_be_reached) && {
        let arrivals = (call.control(on + ARRIVALS)? + 1) % count;
        call.set_control(on + ARRIVALS, arrivals)?;
        arrivals == 0
    };
    if can_be_reached && is_last {
        call.wake(on, Wake::All);
        return Ok(SERIAL_THREAD);
    }
    call.set_phase(if is_last { CAME_LAST } else { WAITING });
    let rouse = if can_be_reached { Rouse::ByTimeout } else { Rouse::WhenGathered(count as u32) };
    Err(Stop::Sleeps(Sleep { on, rouse }).into())
}
