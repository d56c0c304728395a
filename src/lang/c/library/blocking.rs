//! What can end a call that waits, beside the thing that it waits for: a signal or a cancellation.
//!
//! Where a signal can come at any moment, it matters whether the thread has begun to wait. So there
//! a call that would wait first takes a step into the kernel, and only then can it be interrupted.

use super::kernel::{Kernel, Table};
use super::pthread::cancel;
use super::signal::{self, Arrival};
use super::{Call, Entry, OnSignal, Reach, system, time};
use crate::lang::c::vm::machine::{Executed, Halt};
use crate::lang::c::vm::stack::{self, Detail, Field, Record};
use crate::system::program::{Address, Awaited, Rouse, Sleep, Stop, Wake};

/// The values of [`Detail::Blocked`].
const WAITING: u64 = 1;
const INTERRUPTED: u64 = 2;

/// What each thread slept on that now runs a handler, or else that it has been woken since.
const AWAY: Table = Table(Kernel::AwaySleepers);
const WOKEN: u64 = 1;

/// Before each step. It halts if a signal or a cancellation takes the step, and else returns whether
/// a signal is still on its way.
pub fn interrupt(call: &mut Call) -> Executed<bool> {
    cancel::before_step(call)?;
    if call.detail(Detail::Blocked) == Some(WAITING) {
        return Ok(false);
    }
    signal::before_step(call)
}

/// Makes a call of the library, or its next part.
pub fn perform(call: &mut Call, entry: Entry) -> Executed {
    if entry.reach != Reach::Private && !entry.is_polling {
        call.set_field(Field::LastSleep, 0);
        stack::remove_record(call.local, Record::Readings, 0);
    }
    let result = match call.linked.is_interruptible {
        true => perform_interruptibly(call, entry)?,
        false => (entry.body)(call)?,
    };
    if call.field(Field::Records) > 0 {
        let height = call.height();
        if let Some(mask) = call.detail(Detail::OuterMask) {
            signal::restore_mask(call, mask);
        }
        finish(call, height);
    }
    Ok(result)
}

/// Drops all that is kept about the instruction of the frame at this height.
pub fn finish(call: &mut Call, height: u64) {
    system::blocking::let_go(call, height);
    if let Some(place) = stack::detail(call.local, height, Detail::Countdown) {
        time::COUNTDOWNS.remove(call, place);
    }
    if let Some(place) = stack::detail(call.local, height, Detail::Away) {
        AWAY.remove(call, place);
    }
    stack::clear_details(call.local, height);
}

fn perform_interruptibly(call: &mut Call, entry: Entry) -> Executed {
    if entry.is_cancellation_point {
        cancel::point(call)?;
    } else if cancel::may_be_point(call.name) && cancel::is_due(call) && call.context.choose(2) == 1
    {
        return Err(cancel::act(call));
    }
    if let Some(place) = call.take_detail(Detail::Away)
        && AWAY.remove(call, place) != WOKEN
    {
        let on = call.detail(Detail::Asleep).unwrap_or_default();
        call.set_detail(Detail::Blocked, WAITING);
        return Err(Stop::Sleeps(Sleep { on, rouse: Rouse::ByTimeout }).into());
    }
    let blocked = call.detail(Detail::Blocked);
    let body = match (blocked, entry.on_signal) {
        (Some(INTERRUPTED), OnSignal::Interrupted(result) | OnSignal::Restartable(result)) => {
            result
        }
        _ => entry.body,
    };
    let can_be_cut_short = !matches!(entry.on_signal, OnSignal::Resumes);
    let has_to_enter = can_be_cut_short && blocked.is_none() && call.linked.has_async_signals;
    let arrival = if blocked == Some(WAITING) { signal::next_to_handle(call)? } else { None };
    call.may_time_out = arrival.is_none() && !has_to_enter;
    let outcome = body(call);
    let stop = match &outcome {
        Err(Halt::Stop(stop)) => Some(&**stop),
        _ => None,
    };
    match (stop, arrival) {
        (Some(Stop::Waits(_)), Some(arrival)) => Err(cut_short(call, entry, arrival)),
        // The way on which nothing arrives does the same.
        (_, Some(arrival)) if arrival.is_chosen => Err(call.wait_for(Awaited::Time)),
        (Some(Stop::Waits(_)), None) if has_to_enter => Err(call.begin_to_wait()),
        (Some(&Stop::Sleeps(Sleep { on, .. })), _) => {
            call.set_detail(Detail::Asleep, on);
            call.set_detail(Detail::Blocked, WAITING);
            outcome
        }
        _ => outcome,
    }
}

fn cut_short(call: &mut Call, entry: Entry, arrival: Arrival) -> Halt {
    call.take_detail(Detail::Blocked);
    let (may_restart, height) = (call.detail(Detail::Transferred).is_none(), call.height());
    system::blocking::let_go(call, height);
    match entry.on_signal {
        OnSignal::Resumes if call.context.is_asleep() => {
            let on = call.detail(Detail::Asleep).unwrap_or_default();
            let place = AWAY.insert(call, on);
            call.set_detail(Detail::Away, place);
        }
        OnSignal::Resumes => {}
        OnSignal::Restartable(_) if may_restart && signal::restarts_calls(call, arrival.signal) => {
            if call.context.is_asleep() {
                call.set_phase(0);
            }
        }
        _ => call.set_detail(Detail::Blocked, INTERRUPTED),
    }
    signal::deliver(call, arrival)
}

impl Call<'_, '_> {
    /// Ends the step inside the call, where a signal can interrupt it.
    pub(super) fn begin_to_wait(&mut self) -> Halt {
        self.tell("begin", format!("to wait in {}", self.name));
        self.stay_in_call()
    }

    /// The same, for a call that has done a part of its work.
    pub(super) fn stay_in_call(&mut self) -> Halt {
        self.set_detail(Detail::Blocked, WAITING);
        Stop::Continues.into()
    }

    /// Whether a handler has cut the call short. It says so only once.
    pub(super) fn take_interruption(&mut self) -> bool {
        self.detail(Detail::Blocked) == Some(INTERRUPTED)
            && self.take_detail(Detail::Blocked).is_some()
    }

    /// Wakes sleepers, of whom some may be running a signal's handler.
    pub(super) fn wake(&mut self, on: Address, wake: Wake) {
        let mut away = if self.linked.has_async_signals { AWAY.entries(self) } else { Vec::new() };
        away.retain(|entry| entry.1 == on);
        if wake == Wake::One && !away.is_empty() {
            let ways = away.len() + usize::from(self.context.has_sleepers(on));
            let chosen = self.context.choose(ways as u32) as usize;
            if let Some(&(place, _)) = away.get(chosen) {
                return AWAY.set(self, place, WOKEN);
            }
            away.clear();
        }
        for (place, _) in away {
            AWAY.set(self, place, WOKEN);
        }
        self.context.wake(on, wake);
    }
}
