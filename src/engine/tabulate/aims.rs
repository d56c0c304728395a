//! Turns a question into the targets of a model. Its own rules come after all of the table's.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use super::state::{Patch, Phase};
use super::{FAILED, NoTable, ProgramTable, State};
use crate::base::budget::Budget;
use crate::base::limits;
use crate::system::program::{Access, Condition};
use crate::system::table::{Bound, Builder, Effect, RuleId, StateId, SymbolId};

/// What a rule takes of memory in a finished model, with room to spare in its list.
pub(super) const RULE_BYTES: usize = 96;

/// What is looked for in a table.
pub(super) enum Aim {
    Failure,
    Deadlock,
    Race,
    Reach(Arc<dyn Condition>),
    Line(u16, u32),
}

impl ProgramTable {
    /// The state that a draft goes to when its aim is met.
    fn found(&self) -> StateId {
        StateId(self.states.len() as u32)
    }

    /// The state that every pair which has not been tried leads to.
    pub(super) fn beyond(&self) -> StateId {
        StateId(self.states.len() as u32 + 1)
    }

    pub(super) fn exited(&self) -> Option<StateId> {
        Some(StateId(self.states.get_index_of(&State::over(Phase::Exited))? as u32))
    }

    /// A model for the engines alone, which has this table's ids and no names to speak of.
    pub(super) fn draft(
        &self,
        aim: Option<&Aim>,
        bound: Bound,
        has_frontier: bool,
        budget: &Budget,
    ) -> Result<Builder, NoTable> {
        let untried = usize::from(has_frontier) * self.states.len() * self.symbols.len();
        if untried > limits::RULES {
            return Err(NoTable::TooManyRules);
        }
        let names = self.states.len() + self.symbols.len();
        budget.check(self.bytes() + RULE_BYTES * (self.rules.len() + untried + names))?;
        let mut builder = Builder::new(bound);
        for state in 0..=self.beyond().0 {
            builder.states.fresh(state.to_string());
        }
        for symbol in 0..self.symbols.len() {
            builder.symbols.fresh(symbol.to_string());
        }
        builder.rules = self.rules.clone();
        builder.locks = self.locked.iter().copied().collect();
        builder.targets = vec![self.found(), self.beyond()];
        match aim {
            Some(Aim::Failure) => builder.targets.push(FAILED),
            Some(Aim::Deadlock) => self.aim_at_deadlock(&mut builder),
            Some(Aim::Reach(condition)) => self.aim_at_states(&mut builder, condition.as_ref()),
            Some(&Aim::Line(file, line)) => self.aim_at_line(&mut builder, file, line),
            Some(Aim::Race) => self.aim_at_races(&mut builder, budget)?,
            None => {}
        }
        if has_frontier {
            self.add_frontier(&mut builder);
        }
        Ok(builder)
    }

    /// A run that is over is not stuck. A thread that may really be waiting may stop for good.
    fn aim_at_deadlock(&self, builder: &mut Builder) {
        builder.targets.extend(self.exited().into_iter().chain([FAILED]));
        let stuck = builder.symbols.fresh("stuck");
        builder.locks.push(stuck);
        for &(state, top) in &self.may_wait {
            builder.rule(state, top, state, &[stuck], Effect::None);
        }
        let resting = builder.symbols.fresh("resting");
        for &(state, top) in &self.may_rest {
            builder.rule(state, top, state, &[resting], Effect::None);
        }
    }

    fn aim_at_states(&self, builder: &mut Builder, condition: &dyn Condition) {
        let holds = |words: &Patch| condition.holds(&mut |at| words.word(self.from.memory(), at));
        for (index, state) in self.states.iter().enumerate() {
            if !state.is_over() && holds(&state.words) {
                builder.targets.push(StateId(index as u32));
            }
        }
        for (&RuleId(index), remarks) in &self.remarks {
            if remarks.last_words.as_ref().is_some_and(holds) {
                builder.rules[index as usize].to = self.found();
            }
        }
    }

    /// A thread is active, or can be switched to, at the moment when it arrives at a line.
    fn aim_at_line(&self, builder: &mut Builder, file: u16, line: u32) {
        let locals = self.symbols.iter().map(|symbol| self.frames().join(&symbol.frame, None));
        let is_there: Vec<bool> =
            locals.map(|local| self.from.program().is_on_line(&local, file, line)).collect();
        for &(state, top) in self.known.keys() {
            if is_there[top.index()] && !self.states[state.index()].is_over() {
                builder.rule(state, top, self.found(), &[top], Effect::None);
            }
        }
    }

    /// A thread that is about to touch memory may stop for good, and leave that in the state. One
    /// that would race with it then meets the aim. Either may be first, as K may demand.
    fn aim_at_races(&self, builder: &mut Builder, budget: &Budget) -> Result<(), NoTable> {
        let stopped = builder.symbols.fresh("stopped");
        let mut users: BTreeMap<_, Vec<(Access, BTreeSet<SymbolId>)>> = BTreeMap::new();
        for &((state, top), ref accesses) in &self.accesses {
            for &access in accesses {
                let kinds = users.entry((state, access.word)).or_default();
                let kind = |it: &Access| (it.mask, it.touch, it.new);
                match kinds.iter_mut().find(|(other, _)| kind(other) == kind(&access)) {
                    Some((_, tops)) => drop(tops.insert(top)),
                    None => kinds.push((access, BTreeSet::from([top]))),
                }
            }
        }
        let mut seen = BTreeSet::new();
        for (&(state, _), kinds) in &users {
            budget.check(self.bytes() + RULE_BYTES * builder.rules.len() + 256 * users.len())?;
            for (access, firsts) in kinds {
                let rivals = kinds.iter().filter(|(other, _)| access.races_with(other));
                let rivals: BTreeSet<SymbolId> = rivals.flat_map(|it| &it.1).copied().collect();
                if rivals.is_empty() || !seen.insert((state, firsts, rivals.clone())) {
                    continue;
                }
                let poised = builder.states.fresh(builder.states.len().to_string());
                for &top in firsts {
                    builder.rule(state, top, poised, &[stopped], Effect::None);
                }
                for top in rivals {
                    builder.rule(poised, top, self.found(), &[top], Effect::None);
                }
            }
        }
        Ok(())
    }

    /// Leads every pair that has not been tried to `beyond`.
    fn add_frontier(&self, builder: &mut Builder) {
        for (from, state) in (0..).map(StateId).zip(&self.states) {
            for (top, symbol) in (0..).map(SymbolId).zip(&self.symbols) {
                if !self.known.contains_key(&(from, top)) && self.can_meet(state, symbol) {
                    builder.rule(from, top, self.beyond(), &[top], Effect::None);
                }
            }
        }
    }
}
