//! Timers that send signals. The first is that of `alarm` and `setitimer`.

use super::delivery::Filter;
use super::queue::{Pending, Queue, code};
use crate::lang::c::library::errno::EINVAL;
use crate::lang::c::library::kernel::Kernel;
use crate::lang::c::library::time::{self, Clock, MICROSECOND, SECOND};
use crate::lang::c::library::{Call, Entry};
use crate::lang::c::vm::machine::Executed;
use crate::system::program::{Address, Hazard, SignalNumber, Touch};

const ALARM: Timer = Timer(0);
const MOST_TIMERS: u64 = 64;

/// The words of a timer.
#[derive(Clone, Copy)]
enum Word {
    Left,
    Interval,
    /// Zero for one that sends nothing.
    Signal,
    Value,
    /// One more than the id of its clock, or zero if there is no such timer.
    Clock,
}

#[derive(Clone, Copy, PartialEq, Eq)]
struct Timer(u64);

impl Timer {
    fn get(self, call: &mut Call, word: Word) -> u64 {
        call.kernel(Kernel::Timer(self.0, word as u64))
    }

    fn set(self, call: &mut Call, word: Word, value: u64) {
        call.set_kernel(Kernel::Timer(self.0, word as u64), value);
    }

    fn armed(call: &mut Call) -> impl Iterator<Item = Timer> + use<> {
        let bits = if call.linked.has_timers { call.kernel(Kernel::ArmedTimers) } else { 0 };
        let highest = u64::from(64 - bits.leading_zeros());
        (0..highest).filter(move |index| bits >> index & 1 != 0).map(Timer)
    }

    fn arm(self, call: &mut Call, left: u64, interval: u64) {
        let others = call.kernel(Kernel::ArmedTimers) & !(1 << self.0);
        call.set_kernel(Kernel::ArmedTimers, others | u64::from(left != 0) << self.0);
        self.set(call, Word::Left, left);
        self.set(call, Word::Interval, if left == 0 { 0 } else { interval });
    }

    /// Gives the time that was left.
    fn start(self, call: &mut Call, left: u64, interval: u64) -> u64 {
        let before = self.get(call, Word::Left);
        if left != 0 {
            call.leave_out(Hazard::AnyTime);
        }
        self.arm(call, left, interval);
        before
    }

    fn sends(self, call: &mut Call) -> Option<Pending> {
        if self == ALARM {
            return Some(Pending::new(SignalNumber::ALARM, code::KERNEL));
        }
        let signal = SignalNumber::new(self.get(call, Word::Signal) as i64)?;
        Some(Pending { signal, code: code::TIMER, value: self.get(call, Word::Value) })
    }

    /// Writes an `itimerval` or an `itimerspec`, unless the address is null.
    fn tell(self, call: &mut Call, address: Address, unit: u64) -> Executed {
        if address != 0 {
            for (offset, word) in [(0, Word::Interval), (16, Word::Left)] {
                let length = self.get(call, word);
                time::store_time(call, address + offset, length, unit)?;
            }
        }
        Ok(0)
    }
}

/// The time until the first timer expires whose signal is wanted.
pub fn time_to_next(call: &mut Call, is_wanted: Filter) -> Option<u64> {
    let timers = Timer::armed(call);
    let left = |timer: Timer| {
        let signal = timer.sends(call)?.signal;
        is_wanted(call, signal).then(|| timer.get(call, Word::Left))
    };
    timers.filter_map(left).min()
}

/// So much time has passed.
pub fn run_timers(call: &mut Call, length: u64) -> Executed<()> {
    for timer in Timer::armed(call) {
        let (left, interval) = (timer.get(call, Word::Left), timer.get(call, Word::Interval));
        let Some(overdue) = length.checked_sub(left) else {
            timer.set(call, Word::Left, left - length);
            continue;
        };
        timer.arm(call, overdue.checked_rem(interval).map_or(0, |into| interval - into), interval);
        if let Some(pending) = timer.sends(call) {
            super::delivery::hasten(call);
            Queue::of_process().add(call, pending)?;
        }
    }
    Ok(())
}

pub fn find(name: &str) -> Option<Entry> {
    Some(Entry::shared(match name {
        "alarm" => |call| {
            let before = ALARM.start(call, u64::from(call.word(0) as u32) * SECOND, 0);
            Ok(((before + SECOND / 2) / SECOND).max((before > 0).into()))
        },
        "ualarm" => |call| {
            let [left, interval] = call.words().map(|it| u64::from(it as u32) * MICROSECOND);
            Ok(ALARM.start(call, left, interval) / MICROSECOND)
        },
        "setitimer" => |call| with_interval_timer(call, |call, it| set(call, it, 1, MICROSECOND)),
        "getitimer" => {
            |call| with_interval_timer(call, |call, it| it.tell(call, call.word(1), MICROSECOND))
        }
        "timer_create" => create,
        "timer_settime" => |call| with_timer(call, |call, timer| set(call, timer, 2, 1)),
        "timer_gettime" => |call| with_timer(call, |call, timer| timer.tell(call, call.word(1), 1)),
        "timer_delete" => |call| with_timer(call, delete),
        _ => return None,
    }))
}

fn with_interval_timer(call: &mut Call, work: fn(&mut Call, Timer) -> Executed) -> Executed {
    match call.int(0) {
        0 => work(call, ALARM),
        1 | 2 => Err(call.not_modelled("a timer of processor time")),
        _ => call.refuse(EINVAL),
    }
}

/// A `timer_t` is its index.
fn with_timer(call: &mut Call, work: fn(&mut Call, Timer) -> Executed) -> Executed {
    let timer = Timer(call.word(0));
    let exists = (1..MOST_TIMERS).contains(&timer.0) && timer.get(call, Word::Clock) != 0;
    if exists { work(call, timer) } else { call.refuse(EINVAL) }
}

/// The new setting is the argument at `index`, and the next one takes the old.
fn set(call: &mut Call, timer: Timer, index: usize, unit: u64) -> Executed {
    let setting = call.word(index);
    let interval = time::load_length(call, setting, unit)?;
    let (Some(interval), Some(mut left)) = (interval, time::load_length(call, setting + 16, unit)?)
    else {
        return call.refuse(EINVAL);
    };
    if timer != ALARM && time::is_absolute(call.word(1)) && left != 0 {
        let clock = Clock::with_id(timer.get(call, Word::Clock) as i32 - 1);
        let now = clock.map_or(0, Clock::origin).saturating_add(time::now(call));
        left = left.saturating_sub(now).max(1);
    }
    timer.tell(call, call.word(index + 1), unit)?;
    timer.start(call, left.min(i64::MAX as u64), interval.min(i64::MAX as u64));
    Ok(0)
}

fn create(call: &mut Call) -> Executed {
    const BY_SIGNAL: u64 = 0;
    const NOT_AT_ALL: u64 = 1;
    let [_, event, result] = call.words();
    match Clock::with_id(call.int(0)) {
        None => return call.refuse(EINVAL),
        Some(Clock::Processor) => return Err(call.not_modelled("a timer of processor time")),
        Some(_) => {}
    }
    let Some(timer) = (1..MOST_TIMERS).map(Timer).find(|it| it.get(call, Word::Clock) == 0) else {
        return Err(call.at_limit(format!(
            "the program has more than the limit of {} timers",
            MOST_TIMERS - 1
        )));
    };
    let (signal, value) = match event {
        0 => (SignalNumber::ALARM.get(), timer.0),
        _ => match call.load(event.wrapping_add(12), 4)? {
            BY_SIGNAL => match SignalNumber::new(call.load(event + 8, 4)? as i64) {
                Some(signal) => (signal.get(), call.load_as(event, 8, Touch::Hidden)?),
                None => return call.refuse(EINVAL),
            },
            NOT_AT_ALL => (0, 0),
            _ => return Err(call.not_modelled("a timer that notifies a thread")),
        },
    };
    timer.set(call, Word::Clock, call.int(0) as u64 + 1);
    timer.set(call, Word::Signal, signal);
    timer.set(call, Word::Value, value);
    call.store(result, 8, timer.0).map(|()| 0)
}

fn delete(call: &mut Call, timer: Timer) -> Executed {
    timer.arm(call, 0, 0);
    for word in [Word::Signal, Word::Value, Word::Clock] {
        timer.set(call, word, 0);
    }
    Ok(0)
}
