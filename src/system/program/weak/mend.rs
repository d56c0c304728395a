//! Changes to a program's orders that are tried without changing its text.

use super::{Atomic, Intent, Order};
use crate::system::program::Location;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Mend {
    pub at: Location,
    pub change: Strengthening,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Strengthening {
    /// The atomic access or the fence at that place has at least this order.
    Order(Order),
    /// Each step that begins on that line waits for an empty store buffer.
    Fence,
}

/// The order that is asked for at a place, with all that these mends add to it.
pub(super) fn order_at(mends: &[Mend], at: Location, asked: Order) -> Order {
    mends.iter().filter(|mend| mend.at == at).fold(asked, |order, mend| match mend.change {
        Strengthening::Order(least) => order.with(least),
        Strengthening::Fence => order,
    })
}

/// A compare-and-exchange that is made to acquire does so when it fails, too.
pub(super) fn atomic_at(mends: &[Mend], at: Location, mut atomic: Atomic) -> Atomic {
    atomic.order = order_at(mends, at, atomic.order);
    if let Intent::CompareExchange { failure, .. } = &mut atomic.intent {
        *failure = order_at(mends, at, *failure).of_load();
    }
    atomic
}

pub(super) fn has_fence_before(mends: &[Mend], step: Location) -> bool {
    let is_there = |mend: &&Mend| (mend.at.file, mend.at.line) == (step.file, step.line);
    mends.iter().filter(is_there).any(|mend| mend.change == Strengthening::Fence)
}
