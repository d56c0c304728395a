//! The one clock, and how time passes.
//!
//! Without `--timed`, a sleep or a time-out can end at any moment, and moves the clock on by its
//! length. With it, each one counts down, and is [due](Note::Due) in the time that it has left. Only
//! a program that reads the clock keeps one, so a program that goes round has finitely many states.

use std::hash::BuildHasher;
use std::time::Duration;

use rustc_hash::FxBuildHasher;

use super::{SECOND, load_time};
use crate::lang::c::library::kernel::{Kernel, Table};
use crate::lang::c::library::{Call, signal};
use crate::lang::c::vm::forget::forget_dead;
use crate::lang::c::vm::image::Image;
use crate::lang::c::vm::machine::Executed;
use crate::lang::c::vm::stack::{self, Detail, Field, Record};
use crate::system::program::{Address, Awaited, Hazard, Note, Object, Stop};

/// The nanoseconds from 1970, and from the start of the machine, to the start of a run.
pub const EPOCH: u64 = 1_700_000_000 * SECOND;
const UPTIME: u64 = 1000 * SECOND;

/// What a clock moves on by at each reading, without and with `--timed`.
pub const TICK: u64 = SECOND / 10;
const TIMED_TICK: u64 = 1000;
/// With `--timed`, a thread that does nothing but read the clock so often is polling it, and waits
/// that long before each further reading.
const POLLS: u64 = 32;
const POLL_PAUSE: u64 = SECOND / 1000;

/// What the hazard `any-time` tries: for the first reading, and from one to the next.
const STARTS: [(u64, &str); 5] = [
    (2 * SECOND - 1000, "to start at the very end of a second"),
    (2 * SECOND, "to start on the second"),
    (3 * SECOND + SECOND / 2, "to start 3.5 s later"),
    (4 * SECOND + 3 * SECOND / 4, "to start 4.75 s later"),
    (4_444_445 * SECOND, "to start 51 days later"),
];
const LEAPS: [(u64, &str); 2] =
    [(0, "that no time has passed"), (3600 * SECOND, "to be held up for an hour")];

/// The clock of a program that will never read it again.
const STOPPED: u64 = u64::MAX;
const LATEST: u64 = i64::MAX as u64;

/// For each thread that waits under `--timed`, one more than the time that it has left.
pub const COUNTDOWNS: Table = Table(Kernel::Countdowns);

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Clock {
    Calendar,
    Monotonic,
    Processor,
}

impl Clock {
    pub fn with_id(id: i32) -> Option<Clock> {
        match id {
            0 | 5 | 8 | 11 => Some(Clock::Calendar),
            1 | 4 | 6 | 7 | 9 => Some(Clock::Monotonic),
            2 | 3 => Some(Clock::Processor),
            _ => None,
        }
    }

    /// What it shows as the run starts.
    pub fn origin(self) -> u64 {
        match self {
            Clock::Calendar => EPOCH,
            Clock::Monotonic => UPTIME,
            Clock::Processor => 0,
        }
    }
}

fn is_timed(call: &Call) -> bool {
    call.image.launch.semantics.is_timed
}

/// Nanoseconds since the run started. That is at its first reading, as nothing can tell otherwise.
pub fn now(call: &mut Call) -> u64 {
    if call.linked.clock_readers.is_some() { call.kernel(Kernel::Clock) } else { 0 }
}

fn later(time: u64, length: u64) -> u64 {
    time.saturating_add(length).min(LATEST)
}

/// So much time goes by, which with `--timed` has to wait until nothing comes sooner.
pub fn pass_time(call: &mut Call, length: u64) -> Executed<()> {
    if length == 0 {
        return Ok(());
    }
    if is_timed(call) {
        call.context.note(Note::Due(length));
        for (place, left) in COUNTDOWNS.entries(call) {
            COUNTDOWNS.set(call, place, left.saturating_sub(length).max(1));
        }
    }
    let now = now(call);
    if now != 0 && now != STOPPED {
        call.set_kernel(Kernel::Clock, later(now, length));
    }
    signal::run_timers(call, length)
}

impl Call<'_, '_> {
    pub(super) fn read_clock(&mut self, clock: Clock) -> Executed {
        self.set_field(Field::LastSleep, 0);
        self.leave_out(Hazard::AnyTime);
        if clock == Clock::Processor {
            let used = later(self.kernel(Kernel::ProcessorClock), TICK);
            self.set_kernel(Kernel::ProcessorClock, used);
            return Ok(used);
        }
        if is_timed(self) {
            self.pause_if_polling()?;
        }
        let before = now(self);
        let now = later(before, self.tick(before == 0));
        let readers = self.linked.clock_readers.as_ref();
        let is_last =
            !is_timed(self) && readers.is_some_and(|it| it.is_last(self.image, self.local));
        self.set_kernel(Kernel::Clock, if is_last { STOPPED } else { now });
        Ok(clock.origin() + now)
    }

    fn tick(&mut self, is_first: bool) -> u64 {
        let usual = if is_timed(self) { TIMED_TICK } else { TICK };
        let samples: &[(u64, &str)] = match is_first {
            _ if !self.allows(Hazard::AnyTime) => return usual,
            true => &STARTS,
            false if is_timed(self) => return usual,
            false => &LEAPS,
        };
        let way = self.context.choose(samples.len() as u32 + 1) as usize;
        let Some(&(length, what)) = way.checked_sub(1).map(|it| &samples[it]) else { return usual };
        self.context.note(Note::Chose(what.to_owned()));
        length
    }

    fn pause_if_polling(&mut self) -> Executed<()> {
        match stack::record(self.local, Record::Readings, 0) {
            POLLS => self.count_down(POLL_PAUSE),
            fewer => {
                stack::set_record(self.local, Record::Readings, 0, fewer + 1);
                Ok(())
            }
        }
    }

    /// For a call that cannot go on, and waits for at most so many nanoseconds. It returns once the
    /// time has run out. Until then it halts, and the call is made anew in a later step.
    pub fn time_out(&mut self, length: u64) -> Executed<()> {
        if !self.may_time_out {
            return Err(self.wait_for(Awaited::Time));
        }
        if is_timed(self) {
            stack::remove_record(self.local, Record::Readings, 0);
            return self.count_down(length);
        }
        self.context.note(Note::Elapses);
        let is_noticed = self.linked.clock_readers.is_some() || self.linked.has_timers;
        if is_noticed && !self.is_sleeping_again() { pass_time(self, length) } else { Ok(()) }
    }

    /// The same, until the valid `struct timespec` at `deadline`, by the clock with this id.
    pub fn time_out_at(&mut self, clock: i32, deadline: Address) -> Executed<()> {
        if let Some(time_out_at) = self.image.rules.own_time_out {
            return time_out_at(self, deadline);
        }
        if !self.may_time_out {
            return Err(self.wait_for(Awaited::Time));
        }
        if is_timed(self) {
            stack::remove_record(self.local, Record::Readings, 0);
        } else {
            self.context.note(Note::Elapses);
        }
        let origin = Clock::with_id(clock).unwrap_or(Clock::Calendar).origin();
        let end = load_time(self, deadline, 1)?.unwrap_or(0) - i128::from(origin);
        let end = end.clamp(0, LATEST.into()) as u64;
        let now = now(self);
        pass_time(self, end.saturating_sub(now))?;
        if now == 0 && self.linked.clock_readers.is_some() {
            self.set_kernel(Kernel::Clock, end);
        }
        Ok(())
    }

    /// What is left of a [`Call::time_out`] of this length that a signal has interrupted.
    pub fn time_left(&mut self, length: u64) -> u64 {
        self.detail(Detail::Countdown)
            .map_or(length, |place| COUNTDOWNS.get(self, place).saturating_sub(1))
    }

    fn count_down(&mut self, length: u64) -> Executed<()> {
        if self.detail(Detail::Countdown).is_some() || length == 0 {
            let left = self.time_left(length);
            return pass_time(self, left);
        }
        let place = COUNTDOWNS.insert(self, length.saturating_add(1));
        self.set_detail(Detail::Countdown, place);
        self.tell("begin", format!("to wait for {:?}", Duration::from_nanos(length)));
        Err(Stop::Continues.into())
    }

    /// Whether the thread is just as it was at its last sleep, and has had no effect since. Nothing
    /// can count such sleeps, so they take no time, and a loop that polls has finitely many states.
    fn is_sleeping_again(&mut self) -> bool {
        let mut now = self.local.clone();
        stack::set_field(&mut now, Field::LastSleep, 0);
        stack::set_field(&mut now, Field::PrivateSteps, 0);
        forget_dead(self.image, self.linked, &mut now);
        without_addresses_of_locals(self.image, &mut now);
        // So few bits that it never looks like an address.
        let digest = FxBuildHasher.hash_one(&now) >> 34 | 1;
        let is_again = self.field(Field::LastSleep) == digest;
        self.set_field(Field::LastSleep, digest);
        is_again
    }
}

/// A local gets a new number each time that its block is entered, which makes no thread different.
fn without_addresses_of_locals(image: &Image, local: &mut [u64]) {
    let objects_of = |frame: stack::Frame| {
        image.function(frame.function).objects.iter().map(move |&it| frame.base + it as usize)
    };
    let places = stack::frames(image, local).flat_map(objects_of);
    let own: Vec<Object> = places.map(|place| Object::of(local[place])).collect();
    for word in local {
        let object = Object::of(*word);
        if let Some(index) = own.iter().position(|&it| it == object && it.is_allocated()) {
            *word = *word - object.header() + ((index as u64 + 1) << 32);
        }
    }
}
