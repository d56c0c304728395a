//! What BFC's and CUBA's systems have in common.
//!
//! Their shared states are numbers, and their transitions are rules as they stand. A few more rules
//! set up the first threads and confirm a target.

mod guide;

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::Lowered;
use crate::base::budget::{Budget, Limit};
use crate::base::text::{Remark, counted, listed};
use crate::engine::table::{Finding, Pattern, Property, Query};
use crate::lower::driver::StackDriver;
use crate::lower::{
    Choice, Choices, Decide, Describe, Guide, Layer, Measure, Past, Statements, View,
};
use crate::system::table::{
    Bound, Builder, Effect, Machine, Move, RuleId, StateId, SymbolId, Thread, TooManyRules,
};

/// A model under construction, and its layer afterwards.
pub struct SharedState {
    pub builder: Builder,
    /// The states that are the file's own, with their numbers.
    numbers: FxHashMap<StateId, u32>,
    states: FxHashMap<u32, StateId>,
    /// What each symbol stands for, where its name does not say.
    pub meanings: FxHashMap<SymbolId, String>,
    /// What each rule does that is not the file's own, and begins a move.
    pub purposes: FxHashMap<RuleId, String>,
    /// States with one rule, which is taken as part of the move before.
    passing: FxHashSet<StateId>,
    /// Spells a rule in the file's notation.
    spell: fn(&Builder, RuleId) -> String,
    /// As they were written.
    targets: Vec<String>,
    /// What each of them asks for.
    wanted: Vec<Pattern>,
    /// Symbols that count towards a target in place of one that it asks for.
    vouchers: FxHashSet<SymbolId>,
}

impl SharedState {
    /// `spell` writes one of the file's own rules in its notation.
    pub fn new(spell: fn(&Builder, RuleId) -> String) -> Self {
        SharedState {
            builder: Builder::new(Bound::Unbounded),
            numbers: FxHashMap::default(),
            states: FxHashMap::default(),
            meanings: FxHashMap::default(),
            purposes: FxHashMap::default(),
            passing: FxHashSet::default(),
            spell,
            targets: Vec::new(),
            wanted: Vec::new(),
            vouchers: FxHashSet::default(),
        }
    }

    /// The state for a shared state of the file, which is added if it is new.
    pub fn state(&mut self, number: u32) -> StateId {
        *self.states.entry(number).or_insert_with(|| {
            let state = self.builder.states.fresh(number.to_string());
            self.numbers.insert(state, number);
            state
        })
    }

    /// The states for the file's shared states so far, in the order of their first mention.
    pub fn own_states(&self) -> Vec<StateId> {
        self.builder.states.ids().filter(|state| self.numbers.contains_key(state)).collect()
    }

    /// Adds `steps` (a top, what replaces it, a child) as one move from `from` to `to`.
    pub fn sequence(
        &mut self,
        purpose: String,
        from: StateId,
        steps: &[(SymbolId, Vec<SymbolId>, Option<SymbolId>)],
        to: StateId,
    ) {
        self.purposes.insert(RuleId(self.builder.rules.len() as u32), purpose);
        let mut state = from;
        for (at, (top, push, child)) in steps.iter().enumerate() {
            let mut next = to;
            if at + 1 < steps.len() {
                next = self.builder.states.fresh(format!("(step,{})", self.passing.len() + 1));
                self.passing.insert(next);
            }
            let effect = child.map_or(Effect::None, Effect::Spawn);
            self.builder.rule(state, *top, next, push, effect);
            state = next;
        }
    }

    /// A target that asks for threads with `tops` in state `shared`. It is reached by taking a
    /// thread for each of `symbols`, which vouch for those.
    pub fn target(
        &mut self,
        written: String,
        shared: u32,
        tops: &[SymbolId],
        symbols: &[SymbolId],
    ) {
        let shared = self.state(shared);
        self.wanted.push(Pattern { state: Some(shared), tops: tops.to_vec() });
        self.vouchers.extend(symbols.iter().filter(|symbol| !tops.contains(symbol)));
        if symbols.is_empty() {
            self.builder.target(shared);
        } else {
            let found = self.builder.states.intern("found");
            let steps: Vec<_> = symbols.iter().map(|&symbol| (symbol, Vec::new(), None)).collect();
            self.sequence(format!("confirm the target {written}"), shared, &steps, found);
            self.builder.targets.push(found);
        }
        self.targets.push(written);
    }

    /// The model, with this as its layer.
    pub fn finish(self) -> Result<Lowered, TooManyRules> {
        TooManyRules::check(self.builder.rules.len() as u128)?;
        Ok(Lowered { builder: self.builder.clone(), layer: Some(Arc::new(self)) })
    }

    fn describe(&self, rule: RuleId) -> Option<String> {
        if let Some(purpose) = self.purposes.get(&rule) {
            return Some(purpose.clone());
        }
        let is_own = self.builder.rules[rule.index()].line > 0;
        is_own.then(|| (self.spell)(&self.builder, rule))
    }

    /// The moves for a rule and the rest of its sequence, if there are threads for all of them.
    fn drive(&self, machine: &Machine, rule: RuleId) -> Option<Vec<Move>> {
        let mut driver = StackDriver::by_stacks(machine);
        driver.apply_rule(rule)?;
        driver.pass_through(|state| self.passing.contains(&state))?;
        Some(driver.into_moves())
    }
}

impl Layer for SharedState {
    fn statements(&self) -> Option<&dyn Statements> {
        None
    }

    fn guide(&self) -> Option<&dyn Guide> {
        Some(self)
    }
}

impl Describe for SharedState {
    fn view(&self, machine: &Machine, past: Past<'_>) -> View {
        let mut lines = vec![match self.numbers.get(&machine.state()) {
            Some(number) => format!("shared state {number}"),
            None if machine.at_target() => "the target is reached".to_owned(),
            None => "setting up, or confirming the target".to_owned(),
        }];
        if !self.targets.is_empty() {
            lines.push(format!("target: {}", listed(&self.targets, 3, "or")));
        }
        let mut counts: BTreeMap<SymbolId, usize> = BTreeMap::new();
        for top in machine.threads().filter_map(Thread::top) {
            *counts.entry(top).or_default() += 1;
        }
        for (top, count) in counts {
            if let Some(meaning) = self.meanings.get(&top) {
                lines.push(format!("{count:>3} × {meaning}"));
            }
        }
        let line = past().next().map(|taken| machine.model()[taken.rule].line as usize);
        let positions = line.filter(|&line| line > 0).map(|line| (line, "last".to_owned()));
        let positions = positions.into_iter().collect();
        View { sections: vec![("system", lines)], positions, ..View::default() }
    }

    fn describe_thread(&self, _machine: &Machine, thread: &Thread) -> Option<String> {
        self.describe_symbol(thread.top()?)
    }

    fn describe_symbol(&self, symbol: SymbolId) -> Option<String> {
        self.meanings.get(&symbol).cloned()
    }

    fn narrate(&self, rule: RuleId) -> Option<String> {
        Some(self.sentence(rule))
    }

    fn explain(&self, _machine: &Machine, _past: Past<'_>) -> Vec<Remark> {
        Vec::new()
    }
}

impl Choices for SharedState {
    fn tiers(&self) -> &[&'static str] {
        &["system"]
    }

    fn ends_move(&self, rule: RuleId) -> bool {
        !self.passing.contains(&self.builder.rules[rule.index()].to)
    }

    fn is_between_moves(&self, _tier: usize, _machine: &Machine) -> bool {
        true
    }

    fn choices(&self, _tier: usize, machine: &Machine) -> Vec<Choice> {
        let tops: BTreeSet<SymbolId> = machine.usable().filter_map(Thread::top).collect();
        let rules = tops.into_iter().flat_map(|top| machine.model().rules_at(machine.state(), top));
        rules
            .filter(|&&rule| self.ends_move(rule) || self.drive(machine, rule).is_some())
            .map(|rule| Choice::of([rule.0]))
            .collect()
    }

    fn keeps_switches(&self) -> bool {
        false
    }

    fn label(&self, _tier: usize, _machine: &Machine, choice: &Choice) -> String {
        let described = choice.0.first().and_then(|&rule| self.describe(RuleId(rule)));
        described.unwrap_or_else(|| "carry on".to_owned())
    }

    fn carry_out(&self, _tier: usize, machine: &Machine, choice: &Choice) -> Option<Vec<Move>> {
        self.drive(machine, RuleId(*choice.0.first()?))
    }
}

impl Decide for SharedState {
    fn decide(&self, _: &Machine, _: Query, _: &Budget) -> Result<Finding, Limit> {
        Err(Limit::Engine)
    }
}

impl Measure for SharedState {
    fn sizes(&self) -> Vec<(&'static str, String)> {
        let own = self.builder.rules.iter().filter(|rule| rule.line > 0).count();
        let states = counted(self.numbers.len(), "shared state");
        vec![("system", format!("{states} in use, {}", counted(own, "transition")))]
    }

    fn bounded(&self, _budget: &Budget) -> Option<Property> {
        None
    }
}
