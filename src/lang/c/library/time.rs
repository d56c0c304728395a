//! `time.h`: clocks, sleeps and yields.

mod calendar;
mod clock;
mod readers;

pub use clock::{COUNTDOWNS, Clock, EPOCH, TICK, now, pass_time};
pub use readers::{ClockReaders, reads_clock};

use super::errno::{EINTR, EINVAL, ENOTSUP, EPERM};
use super::{Body, Call, Entry};
use crate::lang::c::vm::machine::Executed;
use crate::lang::c::vm::memory::Use;
use crate::system::program::Address;

/// In nanoseconds.
pub const SECOND: u64 = 1_000_000_000;
pub const MICROSECOND: u64 = 1000;

pub const REALTIME: i32 = 0;
pub const MONOTONIC: i32 = 1;
const PROCESS_TIME: i32 = 2;
const THREAD_TIME: i32 = 3;

pub fn find(name: &str) -> Option<Entry> {
    let sleep = |body: Body| Entry::shared(body).cancellable().polling();
    Some(match name {
        "sleep" => {
            sleep(|call| call.time_out(seconds(call)).map(|()| 0)).interrupted_with(|call| {
                call.set_errno(EINTR);
                Ok(call.time_left(seconds(call)) / SECOND)
            })
        }
        "usleep" => {
            sleep(|call| call.time_out(u64::from(call.word(0) as u32) * MICROSECOND).map(|()| 0))
                .interruptible()
        }
        "nanosleep" | "thrd_sleep" => sleep(nanosleep).interrupted_with(|call| {
            tell_time_left(call, 0)?;
            call.refuse(EINTR)
        }),
        "clock_nanosleep" => sleep(clock_nanosleep).interrupted_with(|call| {
            if !is_absolute(call.word(1)) {
                tell_time_left(call, 2)?;
            }
            Ok(EINTR as u64)
        }),
        "sched_yield" | "pthread_yield" | "thrd_yield" => Entry::shared(|_| Ok(0)).polling(),
        _ => match reading(name) {
            Some(body) => Entry::shared(body).polling(),
            None => Entry::shared(other(name).or_else(|| calendar::find(name))?),
        },
    })
}

fn reading(name: &str) -> Option<Body> {
    Some(match name {
        "time" => |call| {
            let seconds = call.read_clock(Clock::Calendar)? / SECOND;
            call.store_if_wanted(call.word(0), 8, seconds).map(|()| seconds)
        },
        "clock" => |call| Ok(call.read_clock(Clock::Processor)? / MICROSECOND),
        "gettimeofday" => |call| {
            let now = call.read_clock(Clock::Calendar)?;
            store_time(call, call.word(0), now, MICROSECOND)?;
            call.store_if_wanted(call.word(1), 8, 0).map(|()| 0)
        },
        "clock_gettime" => |call| {
            let Some(clock) = Clock::with_id(call.int(0)) else { return call.refuse(EINVAL) };
            let now = call.read_clock(clock)?;
            let result = call.word(1);
            call.check(result, 16, Use::Write)?;
            store_time(call, result, now, 1).map(|()| 0)
        },
        "timespec_get" => |call| {
            const TIME_UTC: i32 = 1;
            if call.int(1) != TIME_UTC {
                return Ok(0);
            }
            let now = call.read_clock(Clock::Calendar)?;
            store_time(call, call.word(0), now, 1).map(|()| 1)
        },
        "ftime" => |call| {
            let now = call.read_clock(Clock::Calendar)?;
            call.store(call.word(0), 8, now / SECOND)?;
            call.store(call.word(0) + 8, 6, now % SECOND / 1_000_000).map(|()| 0)
        },
        _ => return None,
    })
}

fn other(name: &str) -> Option<Body> {
    Some(match name {
        "clock_getres" => |call| match Clock::with_id(call.int(0)) {
            Some(_) => store_time(call, call.word(1), 1, 1).map(|()| 0),
            None => call.refuse(EINVAL),
        },
        "clock_settime" | "settimeofday" => |call| call.refuse(EPERM),
        "clock_getcpuclockid" => {
            |call| call.store(call.word(1), 4, PROCESS_TIME as u64).map(|()| 0)
        }
        "pthread_getcpuclockid" => {
            |call| call.store(call.word(1), 4, THREAD_TIME as u64).map(|()| 0)
        }
        "difftime" => |call| {
            let [later, earlier] = call.words();
            Ok((later as i64 as f64 - earlier as i64 as f64).to_bits())
        },
        _ => return None,
    })
}

fn seconds(call: &Call) -> u64 {
    u64::from(call.word(0) as u32) * SECOND
}

pub fn is_absolute(flags: u64) -> bool {
    flags & 1 != 0
}

/// The nanoseconds in a struct of seconds and of parts of a second in this unit, if it is valid.
pub fn load_time(call: &mut Call, address: Address, unit: u64) -> Executed<Option<i128>> {
    let seconds = call.load(address, 8)? as i64;
    let parts = call.load(address.wrapping_add(8), 8)?;
    let whole = i128::from(seconds) * i128::from(SECOND) + i128::from(parts) * i128::from(unit);
    Ok((parts < SECOND / unit).then_some(whole))
}

/// The same for a length of time, which cannot be negative.
pub fn load_length(call: &mut Call, address: Address, unit: u64) -> Executed<Option<u64>> {
    let length = load_time(call, address, unit)?.filter(|&length| length >= 0);
    Ok(length.map(|length| u64::try_from(length).unwrap_or(u64::MAX)))
}

/// Writes such a struct, unless the address is null.
pub fn store_time(call: &mut Call, address: Address, nanoseconds: u64, unit: u64) -> Executed<()> {
    if address != 0 {
        call.store(address, 8, nanoseconds / SECOND)?;
        call.store(address + 8, 8, nanoseconds % SECOND / unit)?;
    }
    Ok(())
}

pub fn is_valid_deadline(call: &mut Call, deadline: Address) -> Executed<bool> {
    Ok(load_time(call, deadline, 1)?.is_some())
}

fn nanosleep(call: &mut Call) -> Executed {
    match load_length(call, call.word(0), 1)? {
        Some(length) => call.time_out(length).map(|()| 0),
        None if call.name == "thrd_sleep" => Ok(-2i64 as u64),
        None => call.refuse(EINVAL),
    }
}

fn clock_nanosleep(call: &mut Call) -> Executed {
    let [_, flags, request] = call.words();
    let error = match (call.int(0), load_length(call, request, 1)?) {
        (PROCESS_TIME, _) => return Err(call.not_modelled("a sleep by processor time")),
        (4..=6, _) => ENOTSUP,
        (id, _) if id == THREAD_TIME || Clock::with_id(id).is_none() => EINVAL,
        (_, None) => EINVAL,
        (id, Some(_)) if is_absolute(flags) => call.time_out_at(id, request).map(|()| 0)?,
        (_, Some(length)) => call.time_out(length).map(|()| 0)?,
    };
    Ok(error as u64)
}

/// For a sleep that was interrupted, whose length is the argument at `index`.
fn tell_time_left(call: &mut Call, index: usize) -> Executed<()> {
    let length = load_length(call, call.word(index), 1)?.unwrap_or(0);
    let left = call.time_left(length);
    store_time(call, call.word(index + 1), left, 1)
}
