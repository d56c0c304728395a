//! `futex`, whose arguments follow the number of `syscall`.

use super::blocking::Timeout;
use super::kernel::{Bank, FUTEXES, Word};
use super::{Tried, poll, refused};
use crate::lang::c::library::Call;
use crate::lang::c::library::errno::{EAGAIN, EINVAL, ETIMEDOUT};
use crate::lang::c::vm::machine::Halt;
use crate::lang::c::vm::stack::Detail;
use crate::system::program::{Address, Awaited, Hazard, Rouse, Sleep, Stop, Touch, Wake};

const WAIT: i32 = 0;
const WAKE: i32 = 1;
const WAIT_BITSET: i32 = 9;
const WAKE_BITSET: i32 = 10;
const PRIVATE: i32 = 128;
const REAL_TIME: i32 = 256;

/// A sorted list with the address of each sleeper, since a wake says how many it has woken.
fn sleepers() -> Word {
    Bank::Tables.word(FUTEXES, 0)
}

/// Takes up to `most` sleepers off the list, and says how many it took.
fn take_sleepers(call: &mut Call, futex: Address, most: usize) -> usize {
    let mut all = sleepers().list(call);
    let count = all.extract_if(.., |on| *on == futex).take(most).count();
    sleepers().set_list(call, &all);
    count
}

/// The thread's call is over. If it still sleeps, no wake has counted it.
pub fn leave(call: &mut Call, futex: Address) {
    if call.context.is_asleep() {
        take_sleepers(call, futex, 1);
    }
}

pub fn futex(call: &mut Call) -> Tried {
    let operation = call.int(2) & !(PRIVATE | REAL_TIME);
    if !call.word(1).is_multiple_of(4) {
        return refused(EINVAL);
    }
    match operation {
        WAIT_BITSET | WAKE_BITSET if call.int(6) == 0 => refused(EINVAL),
        WAIT_BITSET | WAKE_BITSET if call.int(6) != -1 => {
            Err(call.not_modelled("`futex` with a set of bits").into())
        }
        WAIT | WAIT_BITSET if call.detail(Detail::Futex).is_none() => fall_asleep(call),
        WAIT | WAIT_BITSET => go_on(call, operation == WAIT_BITSET),
        WAKE | WAKE_BITSET => Ok(wake(call)),
        _ => Err(call.not_modelled(&format!("`futex` with the operation {operation}")).into()),
    }
}

fn can_be_reached(call: &Call) -> bool {
    call.linked.has_async_signals || call.linked.has_cancellation
}

fn fall_asleep(call: &mut Call) -> Tried {
    let [_, on, _, _, timeout] = call.words();
    poll::timeout_at(call, timeout, 1)?;
    if call.load_as(on, 4, Touch::Synchronised)? as i32 != call.int(3) {
        return refused(EAGAIN);
    }
    let mut all = sleepers().list(call);
    all.insert(all.partition_point(|&other| other < on), on);
    sleepers().set_list(call, &all);
    call.set_detail(Detail::Futex, on);
    // A wait that a handler can end has to be one that may take steps. So whether it ends by itself
    // is chosen now.
    let can_be_reached = can_be_reached(call);
    if timeout == 0 && can_be_reached && call.suffers(Hazard::SpuriousWakeup, "a spurious wake-up")
    {
        take_sleepers(call, on, 1);
        return Ok(0);
    }
    if timeout != 0 {
        call.set_detail(Detail::Transferred, 0);
    }
    let is_spurious = call.meets(Hazard::SpuriousWakeup);
    let rouse = match timeout {
        0 if can_be_reached => Rouse::ByTimeout,
        0 if is_spurious => Rouse::Spuriously,
        0 => Rouse::Never,
        _ => Rouse::ByTimeout,
    };
    Err(Halt::from(Stop::Sleeps(Sleep { on, rouse })).into())
}

fn go_on(call: &mut Call, has_deadline: bool) -> Tried {
    const CLOCK_REALTIME: i32 = 0;
    const CLOCK_MONOTONIC: i32 = 1;
    let [_, on, _, _, time] = call.words();
    if !call.context.is_asleep() {
        return Ok(0);
    }
    let may_wake = call.allows(Hazard::SpuriousWakeup) && !can_be_reached(call);
    match poll::timeout_at(call, time, 1)? {
        Timeout::Never if may_wake => return Ok(0),
        Timeout::Never => return Err(call.wait_for(Awaited::Signal(on)).into()),
        _ if call.suffers(Hazard::SpuriousWakeup, "a spurious wake-up instead") => return Ok(0),
        _ if has_deadline => {
            let is_real = call.int(2) & REAL_TIME != 0;
            call.time_out_at(if is_real { CLOCK_REALTIME } else { CLOCK_MONOTONIC }, time)?;
        }
        Timeout::Nanoseconds(length) => call.time_out(length)?,
    }
    refused(ETIMEDOUT)
}

/// It does not look at the futex, whose memory may be gone. As in Linux, it wakes at least one.
fn wake(call: &mut Call) -> u64 {
    let (on, most) = (call.word(1), call.int(3).max(1) as usize);
    let count = take_sleepers(call, on, most);
    if count == 0 || count < most {
        call.context.wake(on, Wake::All);
    } else {
        (0..count).for_each(|_| call.context.wake(on, Wake::One));
    }
    count as u64
}
