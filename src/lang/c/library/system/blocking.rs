//! How a call waits for descriptors.
//!
//! To wait is to take the step later. That is all, unless the program closes descriptors: on Linux
//! a call that is under way keeps its description open, and goes on waiting. So there a call takes a
//! step to begin its wait, after which it holds a reference.

use super::Tried;
use super::descriptors::{Description, Descriptor};
use crate::base::text::listed;
use crate::lang::c::library::Call;
use crate::lang::c::vm::machine::Halt;
use crate::lang::c::vm::stack::{self, Detail};
use crate::system::program::Awaited;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Direction {
    In,
    Out,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Timeout {
    Nanoseconds(u64),
    Never,
}

impl Timeout {
    pub fn of_milliseconds(count: i32) -> Timeout {
        u64::try_from(count).map_or(Timeout::Never, |count| Timeout::Nanoseconds(count * 1_000_000))
    }
}

/// In place of the number of a description that a call holds.
const NO_DESCRIPTION: u64 = u64::MAX;

fn referred_to(reference: Option<u64>) -> Option<Description> {
    u16::try_from(reference?).ok().map(Description)
}

/// The description that a thread's waiting call holds.
pub fn held_by(local: &[u64]) -> Option<Description> {
    referred_to(stack::innermost_detail(local, Detail::Reference))
}

/// The call of the frame at this height waits no more.
pub fn let_go(call: &mut Call, height: u64) {
    if let Some(futex) = stack::take_detail(call.local, height, Detail::Futex) {
        super::futex::leave(call, futex);
    }
    if let Some(held) = referred_to(stack::take_detail(call.local, height, Detail::Reference)) {
        held.release(call);
    }
}

/// What a descriptor leads to, or led to when the call began to wait.
pub fn description(call: &mut Call, descriptor: Descriptor) -> Tried<Description> {
    referred_to(call.detail(Detail::Reference)).map_or_else(|| descriptor.description(call), Ok)
}

pub fn has_begun(call: &Call) -> bool {
    call.detail(Detail::Reference).is_some()
}

fn hold(call: &mut Call, held: Option<Description>) {
    if !has_begun(call) {
        held.inspect(|held| held.retain(call));
        call.set_detail(Detail::Reference, held.map_or(NO_DESCRIPTION, |held| held.0.into()));
    }
}

/// Ends a step after which the call has transferred so many bytes in all, and wants more.
pub fn pause(call: &mut Call, held: Description, transferred: u64) -> Halt {
    hold(call, Some(held));
    call.set_detail(Detail::Transferred, transferred);
    call.stay_in_call()
}

/// For a call that has changed nothing in this step. It returns only once the time has run out.
pub fn wait(
    call: &mut Call,
    wanted: &[(Descriptor, Direction)],
    held: Option<Description>,
    timeout: Timeout,
) -> Tried<()> {
    match timeout {
        Timeout::Nanoseconds(0) => Ok(()),
        Timeout::Nanoseconds(length) => Ok(call.time_out(length)?),
        Timeout::Never => Err(wait_for_ever(call, wanted, held).into()),
    }
}

/// The step cannot be taken now.
pub fn waits(call: &Call, wanted: &[(Descriptor, Direction)]) -> Halt {
    call.wait_for(Awaited::System(Wanted::of(wanted).0))
}

pub fn wait_for_ever(
    call: &mut Call,
    wanted: &[(Descriptor, Direction)],
    held: Option<Description>,
) -> Halt {
    if !call.linked.system.closes_descriptors || has_begun(call) || wanted.is_empty() {
        return waits(call, wanted);
    }
    hold(call, held);
    call.begin_to_wait()
}

/// Gives their number.
pub fn tell_ready(call: &mut Call, ready: Vec<Descriptor>) -> u64 {
    let count = ready.len() as u64;
    let which = if ready.is_empty() { "no descriptor".to_owned() } else { spell(ready) };
    call.tell("find", format!("{which} ready"));
    count
}

fn spell(mut descriptors: Vec<Descriptor>) -> String {
    descriptors.dedup();
    match descriptors[..] {
        [only] => only.to_string(),
        _ => format!("descriptors {}", listed(descriptors.iter().map(|it| it.0), 4, "and")),
    }
}

/// The first few things that a call waits for, and whether there are more, in one word.
#[derive(Clone, Copy)]
pub struct Wanted(pub u64);

impl Wanted {
    const MOST: usize = 5;
    const BITS: usize = 12;
    const MORE: u64 = 1 << 63;

    fn of(wanted: &[(Descriptor, Direction)]) -> Wanted {
        let first = wanted.iter().take(Wanted::MOST).enumerate();
        let parts = first.map(|(index, &(descriptor, direction))| {
            ((descriptor.0 as u64 + 1) << 1 | direction as u64) << (Wanted::BITS * index)
        });
        Wanted(parts.sum::<u64>() | if wanted.len() > Wanted::MOST { Wanted::MORE } else { 0 })
    }

    pub fn first(self) -> Vec<(Descriptor, Direction)> {
        let parts = (0..Wanted::MOST).map(|index| self.0 >> (Wanted::BITS * index) & 0xfff);
        let direction = |part: u64| if part & 1 == 0 { Direction::In } else { Direction::Out };
        let parts = parts.take_while(|&part| part != 0);
        parts.map(|part| (Descriptor((part >> 1) as i32 - 1), direction(part))).collect()
    }

    pub fn has_more(self) -> bool {
        self.0 & Wanted::MORE != 0
    }
}
