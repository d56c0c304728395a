//! What the debugger shows of signals and cancellation.

use super::masks::mask;
use super::queue::Queue;
use crate::base::text::listed;
use crate::lang::c::library::pthread::cancel::IS_DISABLED;
use crate::lang::c::library::pthread::task::Task;
use crate::lang::c::vm::image::Image;
use crate::lang::c::vm::stack::{self, Detail, Frame, Record};
use crate::system::program::{Datum, Local, SignalNumber, SignalSet, Variable, World};

const MOST_NAMED: usize = 4;

/// The signal whose handler a frame is, if it is one.
pub fn handled_above(image: &Image, local: &Local, frame: Frame) -> Option<SignalNumber> {
    let below = stack::caller(image, local, frame)?;
    SignalNumber::new(stack::detail(local, below.height(local), Detail::Signal)? as i64)
}

fn spell(signals: SignalSet) -> String {
    let others = SignalSet::CATCHABLE.without(signals);
    match others.iter().count() {
        0 => "all".to_owned(),
        1..=MOST_NAMED => format!("all but {}", listed(others.iter(), MOST_NAMED, "and")),
        _ => listed(signals.iter(), MOST_NAMED, "and"),
    }
}

/// What is pending for the thread with this stack and what it blocks, as far as there is any.
pub fn interrupts_of(world: &World, local: &Local) -> Vec<Variable> {
    let word = |address| world.memory().word(address);
    let pending = |queue: Queue| queue.read(word).into_iter().map(|it| it.signal).collect();
    let is_it = |own: &Local| std::ptr::eq(own, local);
    let thread = world.threads().find(|thread| thread.local.as_deref().is_some_and(is_it));
    let handle = thread.and_then(|thread| thread.handle);
    let sets: [(&str, SignalSet); 3] = [
        ("pending signals", handle.map(Queue::of).map(pending).unwrap_or_default()),
        ("pending for the process", pending(Queue::of_process())),
        ("blocked signals", mask(local)),
    ];
    let sets = sets.into_iter().filter(|it| !it.1.is_empty()).map(|(name, set)| (name, spell(set)));
    let is_cancelled = handle.is_some_and(|handle| word(Task::IsCancelled.of(handle)) != 0);
    let cancellation = match stack::record(local, Record::CancelMode, IS_DISABLED) {
        0 => "requested",
        _ => "requested, and disabled or under way",
    };
    let all = sets.chain(is_cancelled.then(|| ("cancellation", cancellation.to_owned())));
    all.map(|(name, text)| Variable::plain(format!("<{name}>"), Datum::Text(text))).collect()
}
