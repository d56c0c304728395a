//! Why each thread can or cannot move, and what that makes of the run.

use std::cell::OnceCell;

use rustc_hash::FxHashMap;

use super::ids::{RuleId, SymbolId, ThreadId};
use super::machine::Machine;
use super::threads::Thread;

/// The first of these that fits a thread.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Reason {
    Finished,
    OutOfSwitches,
    CanMove,
    NoVictim,
    Locked,
    NoRule,
}

impl Reason {
    /// Its name in JSON.
    pub fn key(self) -> &'static str {
        match self {
            Reason::Finished => "finished",
            Reason::OutOfSwitches => "out-of-switches",
            Reason::CanMove => "can-move",
            Reason::NoVictim => "no-victim",
            Reason::Locked => "locked",
            Reason::NoRule => "no-rule",
        }
    }
}

/// Where a run stands: the first of these that fits.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Status {
    /// The global state is a target.
    Target,
    /// The active thread can move.
    Running,
    /// Only another thread can move.
    MustSwitch,
    /// No thread has a stack.
    Finished,
    /// Threads remain, and none can move.
    Stuck,
}

impl Status {
    pub(crate) fn key(self) -> &'static str {
        match self {
            Status::Target => "target",
            Status::Running => "running",
            Status::MustSwitch => "must-switch",
            Status::Finished => "finished",
            Status::Stuck => "stuck",
        }
    }
}

/// Answers for many threads of one configuration, counting the possible victims only once.
pub struct Why<'a> {
    machine: &'a Machine,
    victims: OnceCell<Victims>,
}

/// For each killable symbol, its two threads with the lowest counts, as those are once the threads
/// are inactive. Two, because a thread cannot be its own victim.
type Victims = FxHashMap<SymbolId, Vec<(u32, ThreadId)>>;

fn cheapest_victims(machine: &Machine) -> Victims {
    let mut victims = Victims::default();
    for thread in machine.threads() {
        let Some(top) = thread.top() else { continue };
        if machine.model().is_killable(top) {
            let is_active = thread.id == machine.active().id;
            let lowest = victims.entry(top).or_default();
            lowest.push((thread.switches.saturating_add(is_active.into()), thread.id));
            lowest.sort_unstable();
            lowest.truncate(2);
        }
    }
    victims
}

impl Why<'_> {
    /// The least K at which `thread` could apply `rule`, whose left side it fits.
    pub fn bound_for_rule(&self, thread: &Thread, rule: RuleId) -> Option<u32> {
        let Some(symbol) = self.machine.model()[rule].victim() else {
            return Some(thread.switches);
        };
        let victims = self.victims.get_or_init(|| cheapest_victims(self.machine));
        let &(count, _) = victims.get(&symbol)?.iter().find(|&&(_, id)| id != thread.id)?;
        Some(count.max(thread.switches))
    }

    /// The least K at which `thread` could apply a rule, now or right after a switch to it.
    pub fn bound_to_move(&self, thread: &Thread) -> Option<u32> {
        let mut least: Option<u32> = None;
        for &rule in self.machine.matching(thread) {
            let Some(needed) = self.bound_for_rule(thread, rule) else { continue };
            // No rule can need less than the thread's own count.
            if needed == thread.switches {
                return Some(needed);
            }
            least = Some(least.map_or(needed, |least| least.min(needed)));
        }
        least
    }

    /// Why a thread of this configuration can move or cannot.
    pub fn reason(&self, thread: &Thread) -> Reason {
        let model = self.machine.model();
        match thread.top() {
            None => Reason::Finished,
            Some(_) if !model.bound.allows(thread.switches) => Reason::OutOfSwitches,
            Some(_) if self.bound_to_move(thread).is_some_and(|k| model.bound.allows(k)) => {
                Reason::CanMove
            }
            Some(_) if !self.machine.matching(thread).is_empty() => Reason::NoVictim,
            Some(top) if model.is_lock(top) => Reason::Locked,
            Some(_) => Reason::NoRule,
        }
    }
}

impl Machine {
    /// Keep the result to ask about many threads.
    pub fn why(&self) -> Why<'_> {
        Why { machine: self, victims: OnceCell::new() }
    }

    /// It may look at every thread.
    pub fn status(&self) -> Status {
        let why = self.why();
        if self.at_target() {
            Status::Target
        } else if why.reason(self.active()) == Reason::CanMove {
            Status::Running
        } else if self.waiting().any(|thread| why.reason(thread) == Reason::CanMove) {
            Status::MustSwitch
        } else if self.active().top().is_none() && self.inactive_count() == 0 {
            Status::Finished
        } else {
            Status::Stuck
        }
    }

    /// Stuck with a locked thread and none out of switches, so that the bound is not to blame.
    pub fn is_deadlock(&self) -> bool {
        let why = self.why();
        let any = |reason: Reason| self.threads().any(|thread| why.reason(thread) == reason);
        self.status() == Status::Stuck && any(Reason::Locked) && !any(Reason::OutOfSwitches)
    }
}
