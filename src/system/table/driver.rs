//! Makes moves out of a run in which threads have no ids.

use std::borrow::Borrow;
use std::hash::Hash;

use rustc_hash::FxHashMap;

use super::ids::{RuleId, ThreadId};
use super::machine::Machine;
use super::moves::Move;

/// A machine, the moves that it has taken, and its threads by *role*.
///
/// An engine or a construction does not tell equal threads apart: it says "a thread in this role
/// enters". What a role is, is the caller's choice. Each method that moves returns `None` if no
/// thread has the role, or if the stepper refuses.
#[derive(Clone)]
pub struct Driver<Role = ()> {
    machine: Machine,
    moves: Vec<Move>,
    waiting: FxHashMap<Role, Vec<ThreadId>>,
}

impl<Role: Hash + Eq> Driver<Role> {
    /// No thread has a role yet.
    pub fn new(machine: Machine) -> Self {
        Driver { machine, moves: Vec::new(), waiting: FxHashMap::default() }
    }

    /// The configuration after the moves so far.
    pub fn machine(&self) -> &Machine {
        &self.machine
    }

    pub fn into_moves(self) -> Vec<Move> {
        self.moves
    }

    /// Takes a move as it stands. No role changes.
    pub fn take(&mut self, action: Move) -> Option<()> {
        self.machine.step(action).ok()?;
        self.moves.push(action);
        Some(())
    }

    /// Makes a thread the active one, with a switch only if it is not.
    pub fn activate(&mut self, id: ThreadId) -> Option<()> {
        if id == self.machine.active().id { Some(()) } else { self.take(Move::Switch(id)) }
    }

    /// Gives a thread a role.
    pub fn wait(&mut self, role: Role, id: ThreadId) {
        self.waiting.entry(role).or_default().push(id);
    }

    /// Gives the active thread a role, if any. It is switched out only when another one enters.
    pub fn park(&mut self, role: Option<Role>) {
        if let Some(role) = role {
            self.wait(role, self.machine.active().id);
        }
    }

    /// How many threads have a role.
    pub fn count<R: Hash + Eq + ?Sized>(&self, role: &R) -> usize
    where
        Role: Borrow<R>,
    {
        self.waiting.get(role).map_or(0, Vec::len)
    }

    /// Takes a role from the thread that got it last, which saves a switch if that is still active.
    pub fn pick<R: Hash + Eq + ?Sized>(&mut self, role: &R) -> Option<ThreadId>
    where
        Role: Borrow<R>,
    {
        self.waiting.get_mut(role)?.pop()
    }

    /// Makes a thread in a role the active one. It has no role afterwards.
    pub fn enter(&mut self, role: &Role) -> Option<()> {
        let id = self.pick(role)?;
        self.activate(id)
    }

    /// Lets the active thread apply a rule, with the roles of its victim and of its child.
    pub fn apply(&mut self, rule: RuleId, victim: Option<Role>, child: Option<Role>) -> Option<()> {
        let action = match victim {
            Some(role) => Move::Kill(rule, self.pick(&role)?),
            None => Move::Apply(rule),
        };
        if let Some(role) = child {
            self.wait(role, self.machine.next_thread());
        }
        self.take(action)
    }
}
