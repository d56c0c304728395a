//! Turns a question into the targets of a model. Its own rules come after all of the table's.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use super::outcomes::Use;
use super::{FAILED, Table};
use crate::base::budget::Limit;
use crate::base::limits;
use crate::lang::conc::value::{Value, cell_at, to_word};
use crate::system::program::{Condition, World};
use crate::system::table::{Bound, Builder, Effect, RuleId, StateId, SymbolId, ThreadId};

/// What is looked for in a table.
pub enum Aim {
    Failure,
    Deadlock,
    Race,
    Reach(Arc<dyn Condition>),
    Line(u32),
}

impl Aim {
    pub fn is_met(&self, world: &World) -> bool {
        match self {
            Aim::Failure => world.failure().is_some(),
            Aim::Deadlock => world.is_deadlock(),
            Aim::Race => {
                let threads: Vec<ThreadId> = world.threads().map(|thread| thread.id).collect();
                world.race_among(&threads).is_some()
            }
            Aim::Reach(condition) => condition.holds(&mut |word| world.memory().word(word)),
            Aim::Line(line) => {
                let mut stacks = world.threads().filter_map(|thread| thread.local.as_ref());
                stacks.any(|stack| world.program().is_on_line(stack, 0, *line))
            }
        }
    }
}

impl Table {
    /// The state that a draft goes to when its aim is met.
    fn found(&self) -> StateId {
        StateId(self.states.len() as u32)
    }

    /// The state that every pair which has not been tried leads to.
    pub(super) fn beyond(&self) -> StateId {
        StateId(self.states.len() as u32 + 1)
    }

    /// A model for the engines alone, which has this table's ids and no names to speak of.
    pub(super) fn draft(&self, aim: Option<&Aim>, bound: Bound) -> Builder {
        let mut builder = Builder::new(bound);
        for state in 0..=self.beyond().0 {
            builder.states.fresh(state.to_string());
        }
        for symbol in 0..self.frames.len() {
            builder.symbols.fresh(symbol.to_string());
        }
        builder.rules = self.rules.clone();
        builder.locks = self.locked.iter().copied().collect();
        builder.targets = vec![self.found(), self.beyond()];
        match aim {
            // A run that has failed is not stuck.
            Some(Aim::Failure | Aim::Deadlock) => builder.targets.push(FAILED),
            Some(Aim::Reach(condition)) => self.aim_at_states(&mut builder, condition.as_ref()),
            Some(Aim::Line(line)) => self.aim_at_line(&mut builder, *line),
            Some(Aim::Race) => self.aim_at_races(&mut builder),
            None => {}
        }
        builder
    }

    fn aim_at_states(&self, builder: &mut Builder, condition: &dyn Condition) {
        let holds = |cells: &[Value]| condition.holds(&mut |word| to_word(cells[cell_at(word)]));
        for (index, state) in self.states.iter().enumerate() {
            if !state.has_failed && holds(&state.cells) {
                builder.targets.push(StateId(index as u32));
            }
        }
        for (&RuleId(index), remarks) in &self.remarks {
            if remarks.failed_cells.as_deref().is_some_and(holds) {
                builder.rules[index as usize].to = self.found();
            }
        }
    }

    /// A thread is active, or can be switched to, at the moment when it arrives at a line.
    fn aim_at_line(&self, builder: &mut Builder, line: u32) {
        let is_on_line = |top: SymbolId| {
            self.program.instructions[self.frames[top.index()].symbol.at].is_on_line(line)
        };
        let pairs = self.known.keys().filter(|&&(state, top)| state != FAILED && is_on_line(top));
        for &(state, top) in pairs {
            builder.rule(state, top, self.found(), &[top], Effect::None);
        }
    }

    /// A thread that is about to touch a cell may stop for good, and leave that in the state. One
    /// that would race with it then meets the aim. Either may be first, as K may demand.
    fn aim_at_races(&self, builder: &mut Builder) {
        let stopped = builder.symbols.fresh("stopped");
        let mut pairs: Vec<(StateId, SymbolId)> = self.known.keys().copied().collect();
        pairs.sort_unstable();
        for pairs in pairs.chunk_by(|one, other| one.0 == other.0) {
            let state = pairs[0].0;
            let mut users: BTreeMap<Use, Vec<SymbolId>> = BTreeMap::new();
            for &(_, top) in pairs {
                for used in self.uses(&self.states[state.index()], &self.frames[top.index()]) {
                    users.entry(used).or_default().push(top);
                }
            }
            for (used, firsts) in &users {
                let rivals = used.rivals().filter_map(|rival| users.get(&rival));
                let rivals: BTreeSet<SymbolId> = rivals.flatten().copied().collect();
                if rivals.is_empty() {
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
    }

    /// Leads every pair that has not been tried to `beyond`.
    pub(super) fn add_frontier(&self, builder: &mut Builder) -> Result<(), Limit> {
        if self.states.len().saturating_mul(self.frames.len()) > limits::RULES {
            return Err(Limit::Size);
        }
        for (from, state) in (0..).map(StateId).zip(&self.states) {
            for (top, frame) in (0..).map(SymbolId).zip(&self.frames) {
                if self.can_meet(state, frame) && !self.known.contains_key(&(from, top)) {
                    builder.rule(from, top, self.beyond(), &[top], Effect::None);
                }
            }
        }
        Ok(())
    }
}
