//! Sleeping, yielding and clocks. Each thread has a clock of its own, so time orders nothing.

use super::errno::EINVAL;
use super::{Call, Entry};
use crate::lang::c::vm::machine::Executed;
use crate::lang::c::vm::stack::Field;
use crate::system::program::{Address, Touch};

/// In nanoseconds.
const SECOND: u64 = 1_000_000_000;
const MICROSECOND: u64 = 1000;
/// What a clock moves on by at each reading.
const TICK: u64 = SECOND / 10;
/// Seconds from 1970 to the start of every run.
const EPOCH: u64 = 1_700_000_000;

pub fn find(name: &str) -> Option<Entry> {
    Some(Entry::shared(match name {
        "sleep" => |call| sleep(call, u64::from(call.word(0) as u32) * SECOND),
        "usleep" => |call| sleep(call, u64::from(call.word(0) as u32) * MICROSECOND),
        "nanosleep" | "thrd_sleep" => nanosleep,
        "clock_nanosleep" => clock_nanosleep,
        "sched_yield" | "pthread_yield" | "thrd_yield" => |_| Ok(0),
        "time" => time,
        "clock" => |call| Ok(read(call) / MICROSECOND),
        "gettimeofday" => |call| tell(call, call.word(0), EPOCH, MICROSECOND),
        "clock_gettime" => clock_gettime,
        "timespec_get" => |call| tell(call, call.word(0), EPOCH, 1).map(|_| call.word(1)),
        "clock_getres" => clock_getres,
        "difftime" => |call| {
            let [later, earlier] = call.words();
            Ok((later as i64 as f64 - earlier as i64 as f64).to_bits())
        },
        _ => return None,
    }))
}

pub fn reads_clock(name: &str) -> bool {
    matches!(name, "time" | "clock" | "gettimeofday" | "clock_gettime" | "timespec_get")
}

fn sleep(call: &mut Call, nanoseconds: u64) -> Executed {
    if call.linked.has_clock {
        let later = call.field(Field::Clock).saturating_add(nanoseconds);
        call.set_field(Field::Clock, later);
    }
    Ok(0)
}

fn read(call: &mut Call) -> u64 {
    let now = call.field(Field::Clock).saturating_add(TICK);
    call.set_field(Field::Clock, now);
    now
}

/// The nanoseconds in a `struct timespec`, or `None` if it is not a valid one.
fn timespec(call: &mut Call, address: Address, touch: Touch) -> Executed<Option<i128>> {
    let seconds = call.load_as(address, 8, touch)? as i64;
    let nanoseconds = call.load_as(address.wrapping_add(8), 8, touch)?;
    let whole = i128::from(seconds) * i128::from(SECOND) + i128::from(nanoseconds);
    Ok((nanoseconds < SECOND).then_some(whole))
}

pub fn is_valid_deadline(call: &mut Call, deadline: Address) -> Executed<bool> {
    let touch = call.plain();
    Ok(timespec(call, deadline, touch)?.is_some())
}

/// A wait that times out has slept until its deadline.
pub fn sleep_until(call: &mut Call, deadline: Address) -> Executed<()> {
    if call.linked.has_clock
        && let Some(deadline) = timespec(call, deadline, Touch::Hidden)?
    {
        let left = deadline - i128::from(EPOCH * SECOND) - i128::from(call.field(Field::Clock));
        sleep(call, left.clamp(0, u64::MAX.into()) as u64)?;
    }
    Ok(())
}

/// The length of a sleep, or `None` if it is not a valid one.
fn duration(call: &mut Call, address: Address) -> Executed<Option<u64>> {
    let touch = call.plain();
    let length = timespec(call, address, touch)?.filter(|&length| length >= 0);
    Ok(length.map(|length| u64::try_from(length).unwrap_or(u64::MAX)))
}

fn nanosleep(call: &mut Call) -> Executed {
    match duration(call, call.word(0))? {
        Some(length) => sleep(call, length),
        None if call.name == "thrd_sleep" => Ok(-2i64 as u64),
        None => call.refuse(EINVAL),
    }
}

fn clock_nanosleep(call: &mut Call) -> Executed {
    const ABSOLUTE: u64 = 1;
    let [_, flags, request] = call.words();
    match duration(call, request)? {
        None => Ok(EINVAL as u64),
        Some(_) if flags & ABSOLUTE != 0 => sleep_until(call, request).map(|()| 0),
        Some(length) => sleep(call, length),
    }
}

fn time(call: &mut Call) -> Executed {
    let now = EPOCH + read(call) / SECOND;
    call.store_if_wanted(call.word(0), 8, now)?;
    Ok(now)
}

/// Reads the clock into a struct of seconds and of parts of a second, in this unit.
fn tell(call: &mut Call, address: Address, origin: u64, unit: u64) -> Executed {
    let now = read(call);
    if address != 0 {
        call.store(address, 8, origin + now / SECOND)?;
        call.store(address + 8, 8, now % SECOND / unit)?;
    }
    Ok(0)
}

fn clock_gettime(call: &mut Call) -> Executed {
    const PROCESS_TIME: i32 = 2;
    const THREAD_TIME: i32 = 3;
    let is_processor_time = matches!(call.int(0), PROCESS_TIME | THREAD_TIME);
    tell(call, call.word(1), if is_processor_time { 0 } else { EPOCH }, 1)
}

fn clock_getres(call: &mut Call) -> Executed {
    let resolution = call.word(1);
    if resolution != 0 {
        call.store(resolution, 8, 0)?;
        call.store(resolution + 8, 8, 1)?;
    }
    Ok(0)
}

impl Call<'_, '_> {
    /// For a call that cannot go on, and waits for at most so many nanoseconds. It returns once the
    /// time has run out. Until then it halts, and the call is made anew in a later step.
    pub fn time_out(&mut self, nanoseconds: u64) -> Executed<()> {
        sleep(self, nanoseconds).map(drop)
    }

    /// The same, until the valid `struct timespec` at `deadline`, by the clock with this id.
    pub fn time_out_at(&mut self, _clock: i32, deadline: Address) -> Executed<()> {
        sleep_until(self, deadline)
    }

    /// Sends a signal to the thread itself.
    pub fn raise(&mut self, signal: crate::system::program::SignalNumber) -> Executed<()> {
        Err(self.fail(format!("{signal} kills the program")))
    }
}
