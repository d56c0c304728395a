//! Drives a construction's rules, for which a thread's role can be read off its stack.

use smallvec::SmallVec;

use crate::system::table::{Driver, Machine, RuleId, StateId, SymbolId, Thread, ThreadId};

/// A locked thread is known by its whole stack, and any other by its top symbol.
pub type StackKey = SmallVec<[SymbolId; 1]>;

/// Every inactive thread within the bound has its [`StackKey`] as its role.
pub type StackDriver = Driver<StackKey>;

fn stack_key(machine: &Machine, thread: &Thread) -> StackKey {
    let is_locked = thread.top().is_some_and(|top| machine.model().is_lock(top));
    machine.stack(thread).take(if is_locked { usize::MAX } else { 1 }).collect()
}

impl StackDriver {
    /// Among equal threads, the one with the lowest id is used first.
    pub fn by_stacks(start: &Machine) -> Self {
        let mut driver = Driver::new(start.detach());
        for thread in start.waiting().rev() {
            driver.note(thread.id);
        }
        driver
    }

    /// Gives an inactive thread its role, if it can still be used.
    fn note(&mut self, id: ThreadId) {
        let machine = self.machine();
        if let Some(thread) = machine.thread(id)
            && machine.model().bound.allows(thread.switches)
        {
            self.wait(stack_key(machine, thread), id);
        }
    }

    /// How many usable threads have `symbol` on top, which is no lock.
    pub fn count_with_top(&self, symbol: SymbolId) -> usize {
        self.count(&[symbol][..]) + usize::from(self.machine().active().top() == Some(symbol))
    }

    /// Makes a thread with this key active, switching only if the active one has another.
    pub fn enter_stack(&mut self, wanted: &[SymbolId]) -> Option<()> {
        let active = *self.machine().active();
        if *stack_key(self.machine(), &active) != *wanted {
            let id = self.pick(wanted)?;
            self.activate(id)?;
            self.note(active.id);
        }
        Some(())
    }

    /// Applies a rule, with any thread and any victim that fit.
    pub fn apply_rule(&mut self, id: RuleId) -> Option<()> {
        let rule = &self.machine().model()[id];
        let top = rule.top;
        let victim = rule.victim().map(|symbol| StackKey::from_buf([symbol]));
        let child = rule.spawned().map(|_| self.machine().next_thread());
        if self.machine().active().top() != Some(top) {
            self.enter_stack(&[top])?;
        }
        self.apply(id, victim, None)?;
        if let Some(child) = child {
            self.note(child);
        }
        Some(())
    }

    /// Applies the one rule of each state for as long as `is_passing` holds.
    pub fn pass_through(&mut self, is_passing: impl Fn(StateId) -> bool) -> Option<()> {
        while is_passing(self.machine().state()) {
            let machine = self.machine();
            self.apply_rule(*machine.model().rules_in(machine.state()).first()?)?;
        }
        Some(())
    }
}
