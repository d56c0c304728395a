//! Where a step ends. Traces count steps, so this rule must never change.
//!
//! 1. A step makes at most one *shared action*, and ends before a second. That is an access to
//!    memory which is not read-only, a library call that is not pure, the end of a thread, or the
//!    end of the lives of some locals in memory.
//! 2. It ends at a *boundary*: before a statement or a return on another line, a statement that a
//!    loop comes back to, or the first one of a call; and after a return, before the next
//!    statement, call, return or shared action. The library's own code has none.
//! 3. After [`PRIVATE_STEPS`] steps with no shared action a thread *coalesces*: a step that comes to a
//!    boundary with no shared action goes on, and ends before the next shared action.
//! 4. No step runs more than [`STATEMENTS`] statements.
//! 5. An atomic section is one shared action, with no boundary in it.

use crate::base::limits;
use crate::lang::c::ir::{self, Pc};

pub const PRIVATE_STEPS: u64 = 200;
const STATEMENTS: u32 = 10_000;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Action {
    /// Several of these in a row count as one.
    EndOfLife,
    Other,
}

/// What the step has done so far.
#[derive(Clone, Copy, Debug)]
pub struct Pace {
    pub action: Option<Action>,
    pub is_coalescing: bool,
    pub has_returned: bool,
    pub has_called: bool,
    /// Statements left, outside and inside atomic sections.
    pub fuel: u32,
    pub atomic_fuel: u32,
    may_coalesce: bool,
    /// Where the step began.
    start: ir::Location,
    /// The last statement that it passed, or else where it began.
    last: Pc,
}

impl Pace {
    #[inline]
    pub fn new(private_steps: u64, start: ir::Location, pc: Pc) -> Pace {
        Pace {
            action: None,
            is_coalescing: false,
            has_returned: false,
            has_called: false,
            fuel: STATEMENTS,
            atomic_fuel: limits::ATOMIC_STATEMENTS,
            may_coalesce: private_steps >= PRIVATE_STEPS,
            start,
            last: pc,
        }
    }

    /// The statements that the step has run beyond its boundaries.
    pub fn statements(&self) -> u32 {
        (STATEMENTS - self.fuel).saturating_add(limits::ATOMIC_STATEMENTS - self.atomic_fuel)
    }

    /// The count of steps with no shared action, once this one is over.
    #[inline]
    pub fn private_steps_after(&self, before: u64) -> u64 {
        if self.action.is_some() { 0 } else { PRIVATE_STEPS.min(before + 1) }
    }

    /// Whether the step goes on at a boundary.
    #[inline]
    fn passes_boundary(&mut self) -> bool {
        self.is_coalescing = self.may_coalesce && self.action.is_none();
        self.is_coalescing
    }

    #[inline]
    fn is_first_line(&self, location: ir::Location) -> bool {
        (location.file, location.line) == (self.start.file, self.start.line)
    }

    /// Whether the step goes on into this statement of the user's.
    #[inline]
    pub fn passes_statement(&mut self, pc: Pc, location: ir::Location) -> bool {
        let is_new_round = pc <= self.last || self.has_called || self.has_returned;
        self.last = pc;
        (self.is_first_line(location) && !is_new_round) || self.passes_boundary()
    }

    #[inline]
    pub fn passes_call(&mut self) -> bool {
        !self.has_returned || self.passes_boundary()
    }

    /// A return of the library's own has no location.
    #[inline]
    pub fn passes_return(&mut self, location: Option<ir::Location>) -> bool {
        let is_onward = !self.has_returned && location.is_none_or(|it| self.is_first_line(it));
        is_onward || self.passes_boundary()
    }

    #[inline]
    pub fn allows(&self, action: Action) -> bool {
        let is_more_of_it = action == Action::EndOfLife && self.action == Some(action);
        (self.action.is_none() || is_more_of_it) && !self.is_coalescing && !self.has_returned
    }
}
