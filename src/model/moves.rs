//! Moves, their compact record in a history, and why one can be refused.

use std::fmt;

use super::{Machine, RuleId, StackId, ThreadId};
use crate::limits;
use crate::text::thousands;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Move {
    Apply(RuleId),
    Kill(RuleId, ThreadId),
    Switch(ThreadId),
}

impl Move {
    pub fn rule(self) -> Option<RuleId> {
        match self {
            Move::Apply(rule) | Move::Kill(rule, _) => Some(rule),
            Move::Switch(_) => None,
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
            Move::Switch(_) => self,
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
        }
    }
}

/// A move that was taken, in eight bytes, with what is needed to take it again without a lookup.
#[derive(Clone, Copy, Debug)]
pub struct Step {
    /// A two-bit kind, and a rule or the entering thread's `since`.
    head: u32,
    /// The stack below the new top, a victim, or the entering thread.
    tail: u32,
}

const KILL: u32 = 1 << 30;
const SWITCH: u32 = 1 << 31;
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
            _ => Move::Switch(ThreadId(self.tail)),
        }
    }
}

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
    RunTooLong,
}

impl Refusal {
    /// In words, for the machine that refused.
    pub fn explain(self, machine: &Machine) -> String {
        let model = machine.model();
        let active = machine.active();
        match self {
            Refusal::NoSuchRule(id) => {
                format!(
                    "there is no rule {}: the model has {}",
                    id.number(),
                    thousands(model.rules.len())
                )
            }
            Refusal::WrongState(id) => {
                let (needed, now) =
                    (model.states.show(model[id].from), model.states.show(machine.state()));
                format!("rule {} needs the state {needed}, but the state is {now}", id.number())
            }
            Refusal::WrongTop(id) => {
                let has =
                    active.top().map_or("an empty stack".into(), |top| model.symbols.show(top));
                let needed = model.symbols.show(model[id].top);
                format!("rule {} needs {needed} on top, but {} has {has}", id.number(), active.id)
            }
            Refusal::NeedsVictim(id) => {
                let symbol = model[id].victim().unwrap_or(model[id].top);
                let victims = machine.victims(symbol).map(|victim| victim.id.to_string());
                match crate::text::listed(victims, 4, "or") {
                    nobody if nobody.is_empty() => format!(
                        "rule {} has no victim: no inactive thread within the bound is exactly {}",
                        id.number(),
                        model.symbols.show(symbol)
                    ),
                    some => format!(
                        "rule {0} can kill {some}; name the victim, as in `apply {0} on T…`",
                        id.number()
                    ),
                }
            }
            Refusal::KillsNobody(id) => {
                format!("rule {} is not a kill rule, so it takes no victim", id.number())
            }
            Refusal::WrongVictim(id, victim) => {
                let symbol = model.symbols.show(model[id].victim().unwrap_or(model[id].top));
                format!(
                    "rule {} kills a thread whose stack is exactly {symbol}, and {victim} is not",
                    id.number()
                )
            }
            Refusal::NoSuchThread(id) if id < machine.next_thread() => {
                format!("{id} is gone: it finished or was killed")
            }
            Refusal::NoSuchThread(id) => format!("there is no {id}: it has not been spawned"),
            Refusal::IsActive(id) => format!("{id} is the active thread"),
            Refusal::OutOfSwitches(id) => {
                let count = machine.thread(id).map_or(0, |thread| thread.switches);
                format!("{id} is out of switches: its count is {count}, and K = {}", model.bound)
            }
            Refusal::RunTooLong => {
                format!("the run is at the limit of {} steps", thousands(limits::STEPS))
            }
        }
    }
}
