//! Counts a search's work, and stops it at its budget or at an effort that was set for it.
//!
//! Effort is counted in steps and not in seconds, so that a question gets the same answer on every
//! machine. A unit is about the cost of looking up one thread's transitions.

use super::space::Space;
use crate::base::budget::{Budget, Limit};

/// What a search ends with when its effort is spent. It is never a part of an answer.
pub const GAVE_UP: Limit = Limit::Engine;

pub const ANY_EFFORT: u64 = u64::MAX;

/// Work between two looks at the budget.
const INTERVAL: u64 = 8192;

pub struct Meter<'a> {
    pub budget: &'a Budget,
    effort: u64,
    work: u64,
    next_look: u64,
    /// The interpreter's steps that have been charged, once the first state has been.
    interpreted: Option<u64>,
    uncounted: u64,
}

impl<'a> Meter<'a> {
    pub fn new(budget: &'a Budget, effort: u64) -> Self {
        Meter { budget, effort, work: 0, next_look: 0, interpreted: None, uncounted: 0 }
    }

    pub fn work(&self) -> u64 {
        self.work
    }

    /// Allows at most this much work from now on.
    pub fn cut_to(&mut self, effort: u64) {
        self.effort = self.effort.min(self.work.saturating_add(effort));
    }

    /// Charges for one state. `bytes` is what the search holds beside its space.
    pub fn charge(
        &mut self,
        space: &Space,
        work: usize,
        bytes: impl FnOnce() -> usize,
    ) -> Result<(), Limit> {
        let charged = self.interpreted.replace(space.interpreted).unwrap_or(space.interpreted);
        self.work += 1 + work as u64 + 2 * space.interpreted.saturating_sub(charged);
        self.uncounted += 1;
        if self.work >= self.next_look {
            self.next_look = self.work + INTERVAL;
            self.budget.count(std::mem::take(&mut self.uncounted));
            self.budget.check(space.bytes() + bytes())?;
        }
        if self.work > self.effort { Err(GAVE_UP) } else { Ok(()) }
    }
}

impl Drop for Meter<'_> {
    fn drop(&mut self) {
        self.budget.count(self.uncounted);
    }
}
