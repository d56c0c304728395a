//! Condition variables. The sleepers are known by the address.
//!
//! Where two waits could name different mutexes, the value of one counts its sleepers, and while
//! there are any it keeps their mutex.

use rustc_hash::FxHashMap;

use super::lifetime::Primitive::Condition;
use super::{Patience, cancel, mutex};
use crate::lang::c::ir::{Callee, Executable, Instr, Operand};
use crate::lang::c::library::errno::{EINVAL, ETIMEDOUT};
use crate::lang::c::library::{Call, Entry};
use crate::lang::c::vm::machine::Executed;
use crate::system::program::{Address, Awaited, Hazard, Note, Rouse, Sleep, Stop, Touch, Wake};

const MUTEX: u64 = 8;
const CLOCK: u64 = 16;

/// The phases of a wait, after the first. No other call has these.
const ASLEEP: u8 = 0x41;
/// It may end for no reason, though it is owed a step if it is cancelled or gets a signal.
const ASLEEP_LIGHTLY: u8 = 0x42;
const TIMED_OUT: u8 = 0x43;
const CANCELLED: u8 = 0x44;

const WAITS: [&str; 5] = [
    "pthread_cond_wait",
    "pthread_cond_timedwait",
    "pthread_cond_clockwait",
    "cnd_wait",
    "cnd_timedwait",
];

pub fn find(name: &str) -> Option<Entry> {
    Some(match name.strip_prefix("pthread_cond_")? {
        "init" => Entry::shared(|call| match call.word(1) {
            0 => init(call, 0),
            attributes => call.load(attributes, 1).and_then(|clock| init(call, clock)),
        }),
        "destroy" => Entry::shared(destroy),
        "signal" => Entry::shared(|call| wake(call, Wake::One)),
        "broadcast" => Entry::shared(|call| wake(call, Wake::All)),
        "wait" => Entry::waiting(|call| wait(call, Patience::Endless)),
        "timedwait" => Entry::waiting(timed_wait),
        "clockwait" => Entry::waiting(|call| wait(call, Patience::by_clock(call, 2))),
        _ => return None,
    })
}

/// Whether a call in this phase is a wait, which has to take its mutex again before it ends.
pub fn is_in_wait(phase: u8) -> bool {
    (ASLEEP..=CANCELLED).contains(&phase)
}

/// False if every wait names its mutex outright, and those of each condition are the same.
pub fn may_mix_mutexes(program: &Executable) -> bool {
    let mut pairs = Vec::new();
    for instruction in program.functions.iter().flat_map(|function| &function.code) {
        if let Instr::Call(call) = instruction
            && let Callee::External(id) = call.callee
            && WAITS.contains(&&*program.externals[id as usize].name)
        {
            let constant = |index: usize| match call.arguments.get(index)?.value {
                Operand::Const(address) => Some(address),
                Operand::Reg(_) => None,
            };
            let Some(mutex) = constant(1) else { return true };
            pairs.push((constant(0), mutex));
        }
    }
    let mut mutexes = FxHashMap::default();
    let is_paired = |&(condition, mutex): &(Option<u64>, u64)| {
        condition.is_some_and(|condition| *mutexes.entry(condition).or_insert(mutex) == mutex)
    };
    let has_one_mutex = pairs.iter().all(|pair| pair.1 == pairs[0].1);
    // With no call by name, any wait is made through a pointer.
    pairs.is_empty() || !(has_one_mutex || pairs.iter().all(is_paired))
}

pub fn init(call: &mut Call, clock: u64) -> Executed {
    let condition = call.word(0);
    Condition.refuse_sleepers(call, condition)?;
    Condition.begin(call, condition, 0)?;
    call.set_control(condition + CLOCK, clock).map(|()| 0)
}

fn destroy(call: &mut Call) -> Executed {
    let condition = call.word(0);
    Condition.value(call, condition)?;
    Condition.refuse_sleepers(call, condition)?;
    Condition.end(call, condition)
}

fn keep_sleepers(call: &mut Call, count: u64, mutex: Address) -> Executed<()> {
    let condition = call.word(0);
    call.set_control(condition, count)?;
    call.store_as(condition + MUTEX, 8, mutex, Touch::Control)
}

/// So many of the sleepers leave.
fn count_down(call: &mut Call, leaving: u64) -> Executed<()> {
    match Condition.value(call, call.word(0))? {
        0 => Ok(()),
        count if count <= leaving => keep_sleepers(call, 0, 0),
        count => call.set_control(call.word(0), count - leaving),
    }
}

fn wake(call: &mut Call, wake: Wake) -> Executed {
    count_down(call, if wake == Wake::One { 1 } else { u64::MAX })?;
    call.wake(call.word(0), wake);
    Ok(0)
}

pub fn timed_wait(call: &mut Call) -> Executed {
    // A thread that has been woken may find its condition gone.
    let is_there = call.phase() == 0 || call.context.is_asleep();
    let has_clock = is_there && call.image.rules.checks_deadlines;
    let clock = if has_clock { call.control(call.word(0).wrapping_add(CLOCK))? } else { 0 };
    wait(call, Patience::Until(clock as i32, call.word(2)))
}

/// One step gives up the mutex and falls asleep, and a later one takes the mutex again. A time-out
/// is a step between them, since a signal can then no longer reach the thread.
pub fn wait(call: &mut Call, patience: Patience) -> Executed {
    let phase = call.phase();
    if phase == 0 {
        return fall_asleep(call, patience);
    }
    if call.context.is_asleep() {
        let is_spurious = wake_by_itself(call, patience)?;
        if call.linked.may_mix_mutexes {
            count_down(call, 1)?;
        }
        if !is_spurious {
            return Err(Stop::Continues.into());
        }
    }
    mutex::lock(call, call.word(1), Patience::Endless)?;
    match phase {
        CANCELLED => Err(cancel::act(call)),
        TIMED_OUT => Ok(ETIMEDOUT as u64),
        _ => Ok(0),
    }
}

/// Returns whether the mutex is taken in the same step, as it is when a wait with no deadline ends
/// for no reason.
fn wake_by_itself(call: &mut Call, patience: Patience) -> Executed<bool> {
    let is_spurious = call.allows(Hazard::SpuriousWakeup);
    match patience {
        _ if cancel::is_due(call) => {
            call.tell("stop", "waiting, since it is cancelled");
            call.set_phase(CANCELLED);
        }
        Patience::Until(..) if is_spurious && call.context.choose(2) == 1 => {
            call.context.note(Note::Chose("a spurious wake-up instead".to_owned()));
        }
        Patience::Until(clock, deadline) => {
            call.time_out_at(clock, deadline)?;
            call.set_phase(TIMED_OUT);
        }
        _ if call.phase() == ASLEEP_LIGHTLY => {
            call.tell("wake", "spuriously");
            return Ok(true);
        }
        _ if is_spurious && !can_be_reached(call) => return Ok(true),
        _ => return Err(call.wait_for(Awaited::Signal(call.word(0)))),
    }
    Ok(false)
}

fn can_be_reached(call: &Call) -> bool {
    call.linked.has_async_signals || call.linked.has_cancellation
}

fn fall_asleep(call: &mut Call, patience: Patience) -> Executed {
    let [on, lock] = call.words();
    let sleepers = Condition.value(call, on)?;
    if !patience.is_valid(call)? {
        return Ok(EINVAL as u64);
    }
    cancel::point(call)?;
    let error = mutex::unlock(call, lock)?;
    if error != 0 {
        return Ok(error);
    }
    if call.linked.may_mix_mutexes {
        let others = if sleepers > 0 && call.context.has_sleepers(on) { sleepers } else { 0 };
        if others > 0 && call.load_as(on + MUTEX, 8, Touch::Control)? != lock {
            Condition.misuse(call, on, "another thread waits on with another mutex")?;
        }
        keep_sleepers(call, others + 1, lock)?;
    }
    call.set_phase(ASLEEP);
    let is_spurious = call.meets(Hazard::SpuriousWakeup);
    let rouse = match patience {
        Patience::Until(..) => Rouse::ByTimeout,
        _ if can_be_reached(call) => {
            if call.suffers(Hazard::SpuriousWakeup, "a sleep that ends by itself") {
                call.set_phase(ASLEEP_LIGHTLY);
            }
            Rouse::ByTimeout
        }
        _ if is_spurious => Rouse::Spuriously,
        _ => Rouse::Never,
    };
    Err(Stop::Sleeps(Sleep { on, rouse }).into())
}
