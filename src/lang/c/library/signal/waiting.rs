//! Waiting for a signal.

use super::delivery::{first_pending, next};
use super::masks::{load_set, mask, store_set};
use super::queue::{Pending, Queue, code};
use crate::lang::c::library::errno::{EAGAIN, EINVAL};
use crate::lang::c::library::{Body, Call, Entry, time};
use crate::lang::c::vm::machine::Executed;
use crate::system::program::{Awaited, SignalSet};

pub fn find(name: &str) -> Option<Entry> {
    let waiting = |body: Body| Entry::shared(body).cancellable().interruptible();
    Some(match name {
        "pause" => waiting(pause),
        "sigsuspend" => {
            waiting(|call| call.wait_with_mask(call.word(0)).and_then(|()| pause(call)))
        }
        "sigpause" | "__xpg_sigpause" => waiting(|call| {
            let Some(signal) = super::argument(call, 0) else { return call.refuse(EINVAL) };
            call.wait_with(mask(call.local).without(SignalSet::of(signal)))?;
            pause(call)
        }),
        "sigwait" => waiting(sigwait).interrupted_with(|call| Err(call.begin_to_wait())),
        "sigwaitinfo" => waiting(|call| wait_for_info(call, 0)),
        "sigtimedwait" => waiting(|call| wait_for_info(call, call.word(2))),
        "sigpending" => Entry::shared(sigpending).polling(),
        _ => return None,
    })
}

fn pause(call: &mut Call) -> Executed {
    Err(call.wait_for(Awaited::Interrupt(SignalSet::default())))
}

fn awaited(call: &mut Call) -> Executed<SignalSet> {
    Ok(load_set(call, call.word(0))?.among(SignalSet::CATCHABLE))
}

fn accept(call: &mut Call, set: SignalSet) -> Executed<Option<Pending>> {
    let is_wanted = |_: &mut Call, signal| set.contains(signal);
    // If a handler is about to run, or the wait has not begun, nothing more arrives in this step.
    let arrival =
        if call.may_time_out { next(call, &is_wanted)? } else { first_pending(call, &is_wanted) };
    let Some(arrival) = arrival else { return Ok(None) };
    call.tell("accept", arrival.signal.to_string());
    Ok(Some(arrival.take(call)))
}

fn sigwait(call: &mut Call) -> Executed {
    let set = awaited(call)?;
    let Some(pending) = accept(call, set)? else {
        return Err(call.wait_for(Awaited::Interrupt(set)));
    };
    call.store(call.word(1), 4, pending.signal.get()).map(|()| 0)
}

/// With the address of a `struct timespec`, it waits for at most so long.
fn wait_for_info(call: &mut Call, patience: u64) -> Executed {
    let set = awaited(call)?;
    let length = match patience {
        0 => None,
        address => match time::load_length(call, address, 1)? {
            None => return call.refuse(EINVAL),
            length => length,
        },
    };
    match (accept(call, set)?, length) {
        (Some(pending), _) if call.word(1) == 0 => Ok(pending.signal.get()),
        (Some(mut pending), _) => {
            // glibc hides how `raise` works.
            if pending.code == code::THREAD_KILL {
                pending.code = code::KILL;
            }
            let info = call.word(1);
            call.write(info, &pending.info()).map(|()| pending.signal.get())
        }
        (None, Some(0)) => call.refuse(EAGAIN),
        (None, Some(length)) => call.time_out(length).and_then(|()| call.refuse(EAGAIN)),
        (None, None) => Err(call.wait_for(Awaited::Interrupt(set))),
    }
}

fn sigpending(call: &mut Call) -> Executed {
    let pending = |call: &mut Call| -> SignalSet {
        Queue::all_of_thread(call).flat_map(|it| it.pending(call)).map(|it| it.signal).collect()
    };
    let blocked = mask(call.local);
    let missing = blocked.without(pending(call));
    next(call, &|_, signal| missing.contains(signal))?;
    let set = pending(call).among(blocked);
    store_set(call, call.word(0), set)
}
