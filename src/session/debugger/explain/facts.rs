//! What is so in a configuration of a rule table, as values.
//!
//! Every sentence about a table is made from one of these, and `table_tests.rs` checks each kind
//! against the stepper. So a new sentence starts with a new fact.

use rustc_hash::FxHashMap;

use crate::session::trace::TableHistory;
use crate::system::table::{
    Bound, Machine, Model, Reason, Rule, RuleId, StateId, Status, SymbolId, Thread, ThreadId, Why,
};

/// Where the whole run stands.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum RunFact {
    Target(StateId),
    Running(ThreadId),
    /// The active thread cannot move, and each of `able` can after a switch to it.
    MustSwitch {
        active: ThreadId,
        has_finished: bool,
        able: Vec<ThreadId>,
    },
    Finished,
    /// `kill_at` is the least K at which a kill would find its victim.
    Deadlock {
        kill_at: Option<u32>,
    },
    /// No thread can move at `k`, and `needed` is the least K at which one could.
    BoundUsedUp {
        k: u32,
        needed: u32,
    },
    /// No thread could move at any K.
    Stuck {
        has_spent_threads: bool,
    },
}

/// Why a thread can move or cannot.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum ThreadFact {
    Finished,
    /// `moves_at` is the least K at which it could move.
    OutOfSwitches {
        spent: Spent,
        moves_at: Option<u32>,
    },
    CanMove {
        rules: Vec<RuleId>,
        after_switch: bool,
    },
    /// All of its rules kill one of `wanted`, and no other thread within reach is that.
    NoVictim {
        wanted: Vec<SymbolId>,
        missed: Option<Missed>,
    },
    /// `lock` has been on its stack since step `pushed`, and the state has no rule for it.
    Locked {
        lock: SymbolId,
        pushed: usize,
        removal: Removal,
    },
    /// The state has no rule for `top`. The states `elsewhere` have.
    NoRule {
        top: SymbolId,
        elsewhere: Vec<StateId>,
        can_be_killed: bool,
    },
}

/// The step at which a thread's count went past K.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Spent {
    SwitchedOut(usize),
    Inherited(usize),
}

/// A thread that would be a victim but for the bound.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Missed {
    /// It is the active one, and the switch to the killer would take its count past K.
    Leaving(ThreadId),
    OutOfSwitches(ThreadId),
}

/// How a lock symbol can leave the stack: the first of these that fits.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Removal {
    /// In these states a rule that needs no victim takes it off.
    In(Vec<StateId>),
    /// In these states a kill rule does.
    ByKillingIn(Vec<StateId>),
    /// No rule does. The states `kept_in` have rules for it, which all leave it on the stack.
    Never { kept_in: Vec<StateId>, can_be_killed: bool },
}

/// Who could use the state of a stuck run, and what stops them.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct StateFact {
    pub state: StateId,
    /// The symbols that it has rules for.
    pub awaited: Vec<SymbolId>,
    /// The threads with one of them on top that are out of switches, and how the one named was.
    pub spent: Option<(Holders, Spent)>,
    /// The other threads with one of them on top.
    pub without_victim: Option<Holders>,
}

/// Some threads with an awaited symbol on top.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Holders {
    /// The one that was last switched out or spawned, and its top.
    pub latest: ThreadId,
    pub top: SymbolId,
    pub count: usize,
}

/// Threads that have the same [`ThreadFact`], but for the steps that it names.
#[derive(Clone, Debug)]
pub struct Peers {
    /// The member whose fact is told.
    pub first: Thread,
    /// All members, in order.
    pub ids: Vec<ThreadId>,
}

impl Spent {
    pub fn step(self) -> usize {
        match self {
            Spent::SwitchedOut(step) | Spent::Inherited(step) => step,
        }
    }
}

/// Finds the facts at the cursor of a history.
pub struct Facts<'a> {
    history: TableHistory<'a>,
    machine: &'a Machine,
    model: &'a Model,
    why: Why<'a>,
}

impl<'a> Facts<'a> {
    pub fn new(history: TableHistory<'a>) -> Self {
        let machine = history.machine();
        Facts { history, machine, model: machine.model(), why: machine.why() }
    }

    pub fn of_run(&self) -> RunFact {
        let active = self.machine.active();
        match self.machine.status() {
            Status::Target => RunFact::Target(self.machine.state()),
            Status::Running => RunFact::Running(active.id),
            Status::MustSwitch => {
                let can_move = |thread: &&Thread| self.why.reason(thread) == Reason::CanMove;
                let able = self.machine.inactive().filter(can_move).map(|thread| thread.id);
                let has_finished = active.top().is_none();
                RunFact::MustSwitch { active: active.id, has_finished, able: able.collect() }
            }
            Status::Finished => RunFact::Finished,
            Status::Stuck => self.of_stuck_run(),
        }
    }

    fn of_stuck_run(&self) -> RunFact {
        let machine = self.machine;
        let needed = machine.threads().filter_map(|thread| self.why.bound_to_move(thread)).min();
        if machine.is_deadlock() {
            return RunFact::Deadlock { kill_at: needed };
        }
        if let (Some(needed), Bound::Finite(k)) = (needed, self.model.bound) {
            return RunFact::BoundUsedUp { k, needed };
        }
        RunFact::Stuck { has_spent_threads: machine.waiting().count() < machine.inactive_count() }
    }

    /// True only of a run that is stuck.
    pub fn of_state(&self) -> StateFact {
        let machine = self.machine;
        let holders = machine.threads().filter(|thread| !machine.matching(thread).is_empty());
        let (within_bound, spent): (Vec<&Thread>, Vec<&Thread>) =
            holders.partition(|thread| self.model.bound.allows(thread.switches));
        let summary = |threads: &[&Thread]| {
            let latest = threads.iter().max_by_key(|thread| thread.since)?;
            let holders = Holders { latest: latest.id, top: latest.top()?, count: threads.len() };
            Some((holders, self.spent(latest)))
        };
        StateFact {
            state: machine.state(),
            awaited: self.model.awaited_in(machine.state()).collect(),
            spent: summary(&spent),
            without_victim: summary(&within_bound).map(|(holders, _)| holders),
        }
    }

    pub fn of_thread(&self, thread: &Thread) -> ThreadFact {
        let Some(top) = thread.top() else { return ThreadFact::Finished };
        match self.why.reason(thread) {
            Reason::Finished => ThreadFact::Finished,
            Reason::OutOfSwitches => ThreadFact::OutOfSwitches {
                spent: self.spent(thread),
                moves_at: self.why.bound_to_move(thread),
            },
            Reason::CanMove => {
                let mut rules = self.machine.matching(thread).to_vec();
                rules.retain(|&rule| {
                    let needed = self.why.bound_for_rule(thread, rule);
                    needed.is_some_and(|k| self.model.bound.allows(k))
                });
                ThreadFact::CanMove { rules, after_switch: !self.is_active(thread) }
            }
            Reason::NoVictim => self.without_victim(thread),
            Reason::Locked => ThreadFact::Locked {
                lock: top,
                pushed: self.history.origin(thread, 0),
                removal: self.removal(top),
            },
            Reason::NoRule => ThreadFact::NoRule {
                top,
                elsewhere: self.states_with(top, |_| true),
                can_be_killed: self.model.is_victim(top),
            },
        }
    }

    /// Sorts the threads whose reason is `wanted` into peers, the active thread's first.
    pub fn peers(&self, wanted: impl Fn(&Thread, Reason) -> bool) -> Vec<Peers> {
        let mut peers: Vec<Peers> = Vec::new();
        let mut index = FxHashMap::default();
        for thread in self.machine.threads() {
            let reason = self.why.reason(thread);
            if !wanted(thread, reason) {
                continue;
            }
            // What else than its top a thread's fact depends on.
            let detail = match reason {
                Reason::OutOfSwitches => thread.switches,
                Reason::CanMove | Reason::NoVictim => u32::from(self.is_active(thread)),
                Reason::Finished | Reason::Locked | Reason::NoRule => 0,
            };
            let at = *index.entry((thread.top(), reason, detail)).or_insert(peers.len());
            if at == peers.len() {
                peers.push(Peers { first: *thread, ids: Vec::new() });
            }
            peers[at].ids.push(thread.id);
        }
        for group in &mut peers {
            group.ids.sort_unstable();
        }
        peers
    }

    /// Whether some larger K would let a thread move.
    pub fn could_move(&self, thread: &Thread) -> bool {
        self.why.bound_to_move(thread).is_some()
    }

    fn is_active(&self, thread: &Thread) -> bool {
        thread.id == self.machine.active().id
    }

    fn spent(&self, thread: &Thread) -> Spent {
        let step = thread.since as usize;
        match self.history.action(step) {
            Some(action) if action.is_switch() => Spent::SwitchedOut(step),
            _ => Spent::Inherited(step),
        }
    }

    fn without_victim(&self, killer: &Thread) -> ThreadFact {
        let rules = self.machine.matching(killer).iter();
        let mut wanted: Vec<SymbolId> = rules.filter_map(|&id| self.model[id].victim()).collect();
        wanted.sort_unstable();
        wanted.dedup();
        let is_wanted = |other: &&Thread| {
            other.id != killer.id && wanted.iter().any(|&symbol| other.is_only(symbol))
        };
        let missed = self.machine.threads().find(is_wanted).map(|other| {
            if self.is_active(other) {
                Missed::Leaving(other.id)
            } else {
                Missed::OutOfSwitches(other.id)
            }
        });
        ThreadFact::NoVictim { wanted, missed }
    }

    fn removal(&self, lock: SymbolId) -> Removal {
        let removes = |rule: &Rule| !rule.push.contains(&lock);
        let freely = self.states_with(lock, |rule| removes(rule) && rule.victim().is_none());
        if !freely.is_empty() {
            return Removal::In(freely);
        }
        let by_killing = self.states_with(lock, removes);
        if !by_killing.is_empty() {
            return Removal::ByKillingIn(by_killing);
        }
        let kept_in = self.states_with(lock, |_| true);
        Removal::Never { kept_in, can_be_killed: self.model.is_victim(lock) }
    }

    /// The states with a rule for `top` that `fits`.
    fn states_with(&self, top: SymbolId, fits: impl Fn(&Rule) -> bool) -> Vec<StateId> {
        let rules = self.model.rules_on(top).iter().map(|&id| &self.model[id]);
        let mut states: Vec<StateId> =
            rules.filter(|rule| fits(rule)).map(|rule| rule.from).collect();
        states.dedup();
        states
    }
}
