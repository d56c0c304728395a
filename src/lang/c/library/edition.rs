//! The rules that a run follows. A trace of format version 2 replays under those of its time, and
//! only this module knows how they differ from today's.

use super::errno::EINVAL;
use super::pthread::attributes;
use super::time::{self, EPOCH, MICROSECOND, SECOND, TICK};
use super::{Body, Call, Entry, messages, verifier};
use crate::lang::c::vm::machine::Executed;
use crate::lang::c::vm::stack::{self, Record};
use crate::system::program::{Address, Edition, Object, Semantics};

#[derive(Debug)]
pub struct Rules {
    /// The model of the function with a name.
    pub find: fn(&str) -> Option<Entry>,
    /// Whether it is a failure to use a lock outside its lifetime, to copy between ranges that
    /// overlap, and so on. If not, the call does what comes naturally.
    pub finds_misuse: bool,
    pub joins_bit_fields: bool,
    pub can_prefer_writers: bool,
    /// Whether a deadline's clock matters, and a read-write lock that is free looks at its deadline.
    pub checks_deadlines: bool,
    /// Whether a thread that joins itself is told so, even if it has never asked which one it is.
    pub refuses_own_join: bool,
    /// Whether `pthread_once` runs its routine again after a thread has ended in it.
    pub retries_once: bool,
    /// Whether inline assembly is run, and gcc's built-ins beyond the usual ones are known.
    pub runs_assembly: bool,
    /// Whether there is an environment, and the part of the library around it that is written in C.
    pub has_environment: bool,
    pub has_weak_memory: bool,
    /// The serial number of the first object that a thread allocates, which its addresses show.
    pub first_serial: u64,
    /// What a wait does that times out at a deadline, if each thread has a clock of its own.
    pub own_time_out: Option<fn(&mut Call, Address) -> Executed<()>>,
}

const CURRENT: Rules = Rules {
    find: super::find,
    finds_misuse: true,
    joins_bit_fields: true,
    can_prefer_writers: true,
    checks_deadlines: true,
    refuses_own_join: true,
    retries_once: true,
    runs_assembly: true,
    has_environment: true,
    has_weak_memory: true,
    first_serial: 0,
    own_time_out: None,
};

const SECOND_EDITION: Rules = Rules {
    find: find_second,
    finds_misuse: false,
    joins_bit_fields: false,
    can_prefer_writers: false,
    checks_deadlines: false,
    refuses_own_join: false,
    retries_once: false,
    runs_assembly: false,
    has_environment: false,
    has_weak_memory: false,
    first_serial: Object::FIRST_WIDE_SERIAL,
    own_time_out: Some(sleep_until),
};

impl Rules {
    pub fn of(semantics: Semantics) -> &'static Rules {
        match semantics.edition {
            Edition::Second => &SECOND_EDITION,
            Edition::Current => &CURRENT,
        }
    }
}

/// A run stopped at every function that is not in the list.
fn find_second(name: &str) -> Option<Entry> {
    let is_listed = include_str!("edition/second.txt").split_whitespace().any(|it| it == name);
    if !is_listed {
        return verifier::find(name);
    }
    if let Some(body) = clock(name).or_else(|| laxer(name)) {
        return Some(Entry::shared(body));
    }
    match name {
        "pthread_setname_np"
        | "pthread_setconcurrency"
        | "pthread_setschedparam"
        | "pthread_setschedprio" => Some(Entry::private(|_| Ok(0))),
        _ => super::find(name),
    }
}

fn laxer(name: &str) -> Option<Body> {
    Some(match name {
        "strerror" => |call| call.allocate_string(messages::error(call.int(0)).as_bytes()),
        "pthread_attr_setscope" => attributes::set,
        "pthread_attr_setschedparam" => attributes::set_priority,
        "sem_close" => |call| call.control(call.word(0)).map(|_| 0),
        "clock_getres" => |call| time::store_time(call, call.word(1), 1, 1).map(|()| 0),
        _ => return None,
    })
}

/// Each thread had a clock of its own, which began as its creator's.
fn clock(name: &str) -> Option<Body> {
    Some(match name {
        "sleep" => |call| Ok(sleep(call, u64::from(call.word(0) as u32) * SECOND)),
        "usleep" => |call| Ok(sleep(call, u64::from(call.word(0) as u32) * MICROSECOND)),
        "nanosleep" | "thrd_sleep" => |call| match time::load_length(call, call.word(0), 1)? {
            Some(length) => Ok(sleep(call, length)),
            None if call.name == "thrd_sleep" => Ok(-2i64 as u64),
            None => call.refuse(EINVAL),
        },
        "clock_nanosleep" => |call| match time::load_length(call, call.word(2), 1)? {
            None => Ok(EINVAL as u64),
            Some(_) if time::is_absolute(call.word(1)) => {
                sleep_until(call, call.word(2)).map(|()| 0)
            }
            Some(length) => Ok(sleep(call, length)),
        },
        "time" => |call| {
            let seconds = EPOCH / SECOND + read(call) / SECOND;
            call.store_if_wanted(call.word(0), 8, seconds).map(|()| seconds)
        },
        "clock" => |call| Ok(read(call) / MICROSECOND),
        "gettimeofday" => |call| tell(call, call.word(0), EPOCH, MICROSECOND),
        "clock_gettime" => |call| {
            let is_processor_time = matches!(call.int(0), 2 | 3);
            tell(call, call.word(1), if is_processor_time { 0 } else { EPOCH }, 1)
        },
        "timespec_get" => |call| tell(call, call.word(0), EPOCH, 1).map(|_| call.word(1)),
        _ => return None,
    })
}

fn own_clock(call: &Call) -> u64 {
    stack::record(call.local, Record::OwnClock, 0)
}

fn sleep(call: &mut Call, length: u64) -> u64 {
    if call.linked.clock_readers.is_some() {
        let later = own_clock(call).saturating_add(length);
        stack::keep_record(call.local, Record::OwnClock, 0, later);
    }
    0
}

fn sleep_until(call: &mut Call, deadline: Address) -> Executed<()> {
    if call.linked.clock_readers.is_some()
        && let Some(deadline) = time::load_time(call, deadline, 1)?
    {
        let left = deadline - i128::from(EPOCH) - i128::from(own_clock(call));
        sleep(call, left.clamp(0, u64::MAX.into()) as u64);
    }
    Ok(())
}

fn read(call: &mut Call) -> u64 {
    sleep(call, TICK);
    own_clock(call)
}

fn tell(call: &mut Call, address: Address, origin: u64, unit: u64) -> Executed {
    let now = origin.saturating_add(read(call));
    time::store_time(call, address, now, unit).map(|()| 0)
}
