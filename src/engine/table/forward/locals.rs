//! Local configurations (a stack and a count), interned, with what each can do in each state.

use std::ops::Range;

use rustc_hash::FxHashMap;

use crate::engine::table::finding::Goal;
use crate::system::table::{Bound, Model, RuleId, StackId, Stacks, StateId, SymbolId};

/// A stack that is not empty, with a count.
pub type Local = u32;

/// What becomes of a thread once it is inactive.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Inactive {
    Waits(Local),
    /// It can make no difference any more.
    Forgotten,
    OutOfSwitches,
}

impl Inactive {
    /// What it waits as, if the search keeps it.
    pub fn local(self) -> Option<Local> {
        match self {
            Inactive::Waits(local) => Some(local),
            Inactive::Forgotten | Inactive::OutOfSwitches => None,
        }
    }
}

/// A rule as it applies to one local.
#[derive(Clone, Copy)]
pub struct Action {
    pub rule: RuleId,
    /// The global state afterwards.
    pub to: u32,
    /// `None` if the stack is empty afterwards.
    pub next: Option<Local>,
    /// Whether any rule fits the thread afterwards.
    pub continues: bool,
    pub child: Inactive,
    pub victim: Option<SymbolId>,
}

struct Entry {
    top: SymbolId,
    below: StackId,
    switches: u32,
    /// Worked out when it is first asked for.
    after_switch: Option<Inactive>,
}

pub struct Locals<'a> {
    model: &'a Model,
    stacks: Stacks,
    entries: Vec<Entry>,
    ids: FxHashMap<(SymbolId, StackId, u32), Local>,
    /// Symbols whose threads can be forgotten.
    inert: Vec<bool>,
    /// For a global state and a local, its part of `actions`.
    known: FxHashMap<(u32, Local), Range<u32>>,
    actions: Vec<Action>,
    /// Whether another K could have given other answers than those so far.
    pub bound_was_felt: bool,
}

impl<'a> Locals<'a> {
    pub fn new(model: &'a Model, goal: Goal) -> Self {
        let inert = |symbol: SymbolId| {
            let shapes_deadlock =
                goal == Goal::Deadlock && (model.is_lock(symbol) || model.has_kills());
            model.rules_on(symbol).is_empty() && !model.is_killable(symbol) && !shapes_deadlock
        };
        Locals {
            model,
            stacks: Stacks::default(),
            entries: Vec::new(),
            ids: FxHashMap::default(),
            inert: model.symbols.ids().map(inert).collect(),
            known: FxHashMap::default(),
            actions: Vec::new(),
            // Counts also decide which kills a stuck configuration lacks.
            bound_was_felt: goal == Goal::Deadlock && model.has_kills(),
        }
    }

    pub fn bytes(&self) -> usize {
        self.stacks.bytes()
            + self.entries.len() * size_of::<Entry>()
            + self.actions.len() * size_of::<Action>()
            + (self.ids.capacity() + self.known.capacity()) * 30
    }

    pub fn top(&self, local: Local) -> SymbolId {
        self.entries[local as usize].top
    }

    fn intern(&mut self, top: SymbolId, below: StackId, switches: u32) -> Local {
        let switches = if self.model.bound == Bound::Unbounded { 0 } else { switches };
        *self.ids.entry((top, below, switches)).or_insert_with(|| {
            self.entries.push(Entry { top, below, switches, after_switch: None });
            self.entries.len() as Local - 1
        })
    }

    /// The local of an active thread, unless its stack, top first, is empty.
    pub fn active(&mut self, stack: &[SymbolId], switches: u32) -> Option<Local> {
        let (&top, rest) = stack.split_first()?;
        let below = self.stacks.build(rest);
        Some(self.intern(top, below, switches))
    }

    /// What becomes of an inactive thread with this stack, top first.
    pub fn inactive(&mut self, stack: &[SymbolId], switches: u32) -> Inactive {
        let Some((&top, rest)) = stack.split_first() else { return Inactive::Forgotten };
        let below = self.stacks.build(rest);
        self.classify(top, below, switches)
    }

    fn classify(&mut self, top: SymbolId, below: StackId, switches: u32) -> Inactive {
        if !self.model.bound.allows(switches) {
            self.bound_was_felt = true;
            Inactive::OutOfSwitches
        } else if self.inert[top.index()] {
            Inactive::Forgotten
        } else {
            Inactive::Waits(self.intern(top, below, switches))
        }
    }

    /// What becomes of the active thread when it is switched out.
    pub fn after_switch(&mut self, local: Local) -> Inactive {
        let Entry { top, below, switches, after_switch } = self.entries[local as usize];
        let inactive = after_switch.unwrap_or_else(|| self.classify(top, below, switches + 1));
        self.entries[local as usize].after_switch = Some(inactive);
        inactive
    }

    pub fn action(&self, index: u32) -> Action {
        self.actions[index as usize]
    }

    /// What a thread can do in a state, as indices for [`Self::action`].
    pub fn actions(&mut self, state: u32, local: Local) -> Range<u32> {
        if let Some(known) = self.known.get(&(state, local)) {
            return known.clone();
        }
        let model = self.model;
        let first = self.actions.len() as u32;
        for &rule in model.rules_at(StateId(state), self.top(local)) {
            let action = self.work_out(rule, local);
            self.actions.push(action);
        }
        let range = first..self.actions.len() as u32;
        self.known.insert((state, local), range.clone());
        range
    }

    fn work_out(&mut self, id: RuleId, local: Local) -> Action {
        let model = self.model;
        let rule = &model[id];
        let Entry { below, switches, .. } = self.entries[local as usize];
        let stack = match rule.push[..] {
            [top, second] => Some((top, self.stacks.push(second, below))),
            [top] => Some((top, below)),
            _ => self.stacks.pop(below),
        };
        let child = match rule.spawned() {
            Some(symbol) => self.classify(symbol, StackId::EMPTY, model.child_switches(switches)),
            None => Inactive::Forgotten,
        };
        // A kill resets the killer's count.
        let switches = if rule.victim().is_some() { 0 } else { switches };
        Action {
            rule: id,
            to: rule.to.0,
            child,
            next: stack.map(|(top, below)| self.intern(top, below, switches)),
            continues: stack.is_some_and(|(top, _)| !model.rules_at(rule.to, top).is_empty()),
            victim: rule.victim(),
        }
    }
}
