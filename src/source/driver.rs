//! Applies a construction's rules one after another, finding for each a thread that fits.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use crate::model::{Machine, Move, RuleId, StateId, SymbolId, Thread, ThreadId};

/// A locked thread is known by its whole stack, any other by its top symbol.
type StackKey = SmallVec<[SymbolId; 1]>;

fn stack_key(machine: &Machine, thread: &Thread) -> StackKey {
    let is_locked = thread.top().is_some_and(|top| machine.model().is_lock(top));
    machine.stack(thread).take(if is_locked { usize::MAX } else { 1 }).collect()
}

/// Each method returns `None` if no thread fits.
#[derive(Clone)]
pub struct Driver {
    pub machine: Machine,
    pub moves: Vec<Move>,
    waiting: FxHashMap<StackKey, Vec<ThreadId>>,
}

impl Driver {
    pub fn new(start: &Machine) -> Self {
        let mut driver =
            Driver { machine: start.detach(), moves: Vec::new(), waiting: FxHashMap::default() };
        start.waiting().rev().for_each(|thread| driver.note(thread.id));
        driver
    }

    fn note(&mut self, id: ThreadId) {
        let machine = &self.machine;
        if let Some(thread) =
            machine.thread(id).filter(|thread| machine.model().bound.allows(thread.switches))
        {
            self.waiting.entry(stack_key(machine, thread)).or_default().push(id);
        }
    }

    /// How many threads have `symbol` on top, which is no lock.
    pub fn count(&self, symbol: SymbolId) -> usize {
        self.waiting.get(&[symbol][..]).map_or(0, Vec::len)
            + usize::from(self.machine.active().top() == Some(symbol))
    }

    fn take(&mut self, action: Move) -> Option<()> {
        self.machine.step(action).ok()?;
        self.moves.push(action);
        Some(())
    }

    /// Makes a thread with this key active, switching only if the active one has another.
    pub fn enter(&mut self, wanted: &[SymbolId]) -> Option<()> {
        let active = *self.machine.active();
        if *stack_key(&self.machine, &active) != *wanted {
            let id = self.waiting.get_mut(wanted)?.pop()?;
            self.take(Move::Switch(id))?;
            self.note(active.id);
        }
        Some(())
    }

    pub fn apply(&mut self, id: RuleId) -> Option<()> {
        let rule = &self.machine.model()[id];
        let (top, victim, child) =
            (rule.top, rule.victim(), rule.spawned().map(|_| self.machine.next_thread()));
        if self.machine.active().top() != Some(top) {
            self.enter(&[top])?;
        }
        match victim {
            Some(symbol) => {
                let victim = self.waiting.get_mut(&[symbol][..])?.pop()?;
                self.take(Move::Kill(id, victim))?;
            }
            None => self.take(Move::Apply(id))?,
        }
        child.into_iter().for_each(|child| self.note(child));
        Some(())
    }

    /// Applies the one rule of each state for as long as `is_passing` holds.
    pub fn pass_through(&mut self, is_passing: impl Fn(StateId) -> bool) -> Option<()> {
        while is_passing(self.machine.state()) {
            let rule = *self.machine.model().rules_in(self.machine.state()).first()?;
            self.apply(rule)?;
        }
        Some(())
    }
}
