//! Moves, their compact record in a history, and why one can be refused.

use std::fmt;

use super::ids::{RuleId, ThreadId};
use super::stacks::StackId;

/// What the stepper can be asked to do.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Move {
    Apply(RuleId),
    Kill(RuleId, ThreadId),
    Switch(ThreadId),
    /// Writes the oldest store of a thread's buffer to memory. Only a program under TSO has one.
    Flush(ThreadId),
}

impl Move {
    pub fn rule(self) -> Option<RuleId> {
        match self {
            Move::Apply(rule) | Move::Kill(rule, _) => Some(rule),
            Move::Switch(_) | Move::Flush(_) => None,
        }
    }

    pub fn is_switch(self) -> bool {
        matches!(self, Move::Switch(_))
    }

    /// The same move on `rule`, if it has a rule.
    pub fn with_rule(self, rule: RuleId) -> Move {
        match self {
            Move::Apply(_) => Move::Apply(rule),
            Move::Kill(_, victim) => Move::Kill(rule, victim),
            Move::Switch(_) | Move::Flush(_) => self,
        }
    }
}

/// The debugger command that takes the move.
impl fmt::Display for Move {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Move::Apply(rule) => write!(f, "apply {}", rule.number()),
            Move::Kill(rule, victim) => write!(f, "apply {} on {victim}", rule.number()),
            Move::Switch(thread) => write!(f, "switch {thread}"),
            Move::Flush(thread) => write!(f, "flush {thread}"),
        }
    }
}

/// A move that was taken, in eight bytes, with all that is needed to take it again.
#[derive(Clone, Copy, Debug)]
pub struct Step {
    /// A two-bit kind, and a rule or the entering thread's `since`.
    head: u32,
    /// The stack below the new top, a victim, or the entering thread.
    tail: u32,
}

const KILL: u32 = 1 << 30;
const SWITCH: u32 = 1 << 31;
const FLUSH: u32 = KILL | SWITCH;
const VALUE: u32 = KILL - 1;

impl Step {
    pub(super) fn apply(rule: RuleId, below: StackId) -> Self {
        Step { head: rule.0, tail: below.0 }
    }

    pub(super) fn kill(rule: RuleId, victim: ThreadId) -> Self {
        Step { head: KILL | rule.0, tail: victim.0 }
    }

    pub fn switch(thread: ThreadId, since: u32) -> Self {
        Step { head: SWITCH | since, tail: thread.0 }
    }

    pub fn flush(thread: ThreadId) -> Self {
        Step { head: FLUSH, tail: thread.0 }
    }

    /// A step of a program, with its line. It is plain if no choice has to be tried to take it.
    pub fn way(way: RuleId, line: u32, is_plain: bool) -> Self {
        Step { head: way.0, tail: (line << 1) | u32::from(is_plain) }
    }

    /// For a step of a program, the line at which it began.
    pub fn line(self) -> u32 {
        self.tail >> 1
    }

    pub fn is_plain_way(self) -> bool {
        self.tail & 1 == 1
    }

    pub(super) fn below(self) -> StackId {
        StackId(self.tail)
    }

    /// For a switch, the step at which the entering thread last left or was spawned.
    pub fn waited_since(self) -> usize {
        (self.head & VALUE) as usize
    }

    pub fn action(self) -> Move {
        match self.head & !VALUE {
            0 => Move::Apply(RuleId(self.head)),
            KILL => Move::Kill(RuleId(self.head & VALUE), ThreadId(self.tail)),
            FLUSH => Move::Flush(ThreadId(self.tail)),
            _ => Move::Switch(ThreadId(self.tail)),
        }
    }
}

/// Why the stepper does not take a move. [`Refusal::explain`] puts it into words.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Refusal {
    NoSuchRule(RuleId),
    WrongState(RuleId),
    WrongTop(RuleId),
    NeedsVictim(RuleId),
    KillsNobody(RuleId),
    WrongVictim(RuleId, ThreadId),
    NoSuchThread(ThreadId),
    IsActive(ThreadId),
    OutOfSwitches(ThreadId),
    NoBuffers,
    RunTooLong,
}
