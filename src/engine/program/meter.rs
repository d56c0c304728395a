//! Counts a search's work, and stops it at its budget or at an effort that was set for it.
//!
//! A unit of effort is about the cost of looking up one thread's transitions. A search that runs
//! alone therefore stops at the same place on every machine. Among searches that run side by side
//! the machine decides which ends first, and so which run or proof is reported, but not the verdict.

use super::space::Space;
use crate::base::budget::{Budget, Limit};

/// What a search ends with when its effort is spent. It is never a part of an answer.
pub const GAVE_UP: Limit = Limit::Engine;

pub const ANY_EFFORT: u64 = u64::MAX;

/// Work between two looks at the budget.
const INTERVAL: u64 = 8192;

/// The effort that a budget counts as one unit of work, if that is more than the states visited.
const EFFORT_A_UNIT: u64 = 32;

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

    pub fn is_limited(&self) -> bool {
        self.effort != ANY_EFFORT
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
        let effort = 1 + work as u64 + 2 * space.interpreted.saturating_sub(charged);
        self.charge_many(1, effort, || space.bytes() + bytes())
    }

    /// Charges for some states. `bytes` is all that the search holds.
    pub fn charge_many(
        &mut self,
        states: u64,
        effort: u64,
        bytes: impl FnOnce() -> usize,
    ) -> Result<(), Limit> {
        self.work += effort;
        self.uncounted += states;
        if self.work >= self.next_look {
            self.report();
            self.next_look = self.work + INTERVAL;
            self.budget.check(bytes())?;
        }
        if self.work > self.effort { Err(GAVE_UP) } else { Ok(()) }
    }

    /// Tells the budget what has been done since it was last told.
    fn report(&mut self) {
        let states = std::mem::take(&mut self.uncounted);
        let effort = self.work - self.next_look.saturating_sub(INTERVAL);
        self.budget.count(states);
        self.budget.spend((effort / EFFORT_A_UNIT).saturating_sub(states));
    }
}

impl Drop for Meter<'_> {
    fn drop(&mut self) {
        self.report();
    }
}
