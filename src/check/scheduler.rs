//! Turns an engine's run, in which threads have no ids, into moves of the stepper.

use rustc_hash::FxHashMap;

use crate::budget::Limit;
use crate::limits;
use crate::model::{Machine, Move, RuleId, ThreadId};

/// An engine's name for a class of threads that it does not tell apart.
pub type Role = u32;

/// Each method returns `None` if the stepper refuses.
pub struct Scheduler {
    machine: Machine,
    waiting: FxHashMap<Role, Vec<ThreadId>>,
    moves: Vec<Move>,
}

impl Scheduler {
    pub fn new(start: &Machine, roles: impl IntoIterator<Item = (Role, ThreadId)>) -> Self {
        let mut scheduler =
            Scheduler { machine: start.clone(), waiting: FxHashMap::default(), moves: Vec::new() };
        roles.into_iter().for_each(|(role, id)| scheduler.wait(role, id));
        scheduler
    }

    pub fn wait(&mut self, role: Role, id: ThreadId) {
        self.waiting.entry(role).or_default().push(id);
    }

    /// The thread that took up `role` last, which saves a switch if it is still active.
    pub fn pick(&mut self, role: Role) -> Option<ThreadId> {
        self.waiting.get_mut(&role)?.pop()
    }

    /// The active thread waits in `role`. It is switched out only when another one enters.
    pub fn park(&mut self, role: Option<Role>) {
        if let Some(role) = role {
            self.wait(role, self.machine.active().id);
        }
    }

    pub fn enter(&mut self, role: Role) -> Option<()> {
        let id = self.pick(role)?;
        if id == self.machine.active().id { Some(()) } else { self.take(Move::Switch(id)) }
    }

    pub fn apply(&mut self, rule: RuleId, victim: Option<Role>, child: Option<Role>) -> Option<()> {
        let action = match victim {
            Some(role) => Move::Kill(rule, self.pick(role)?),
            None => Move::Apply(rule),
        };
        if let Some(role) = child {
            self.wait(role, self.machine.next_thread());
        }
        self.take(action)
    }

    fn take(&mut self, action: Move) -> Option<()> {
        self.machine.step(action).ok()?;
        self.moves.push(action);
        Some(())
    }

    /// Why a method returned `None`, for an engine whose runs are all real.
    pub fn failure(&self) -> Limit {
        if self.machine.steps() >= limits::STEPS { Limit::Size } else { Limit::Internal }
    }

    pub fn finish(self) -> Vec<Move> {
        self.moves
    }
}
