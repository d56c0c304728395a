//! The rule numbers and the names that released versions gave a program. Traces and scripts hold
//! them, so nothing here may change.

use std::ops::Range;
use std::sync::Arc;

use super::Table;
use crate::base::budget::Budget;
use crate::base::limits;
use crate::base::text::thousands;
use crate::engine::tabulate::{FAILED, Links, Listing, Pairing, State, Symbol};
use crate::lang::conc::code::{Action, Compiled};
use crate::lang::conc::frames::{result_of, result_words};
use crate::lang::conc::names::{LiveCall, tuple};
use crate::lang::conc::value::{Type, Value, address_of, cell_at, to_word};
use crate::system::program::{Numbering, World};
use crate::system::table::{Model, RuleId, quoted};

/// Which pairs of a state and a frame get rules.
pub(super) fn listing(program: &Compiled) -> Listing {
    let is_wide = |kind| matches!(kind, Type::INT | Type::Semaphore | Type::Condition);
    let is_narrow = !program.top.globals.iter().any(|global| is_wide(global.kind))
        && !program.instructions.iter().any(|it| matches!(it.action, Action::Join));
    let pairing = match program.is_extended {
        false => Pairing::Always,
        true => Pairing::UpTo(if is_narrow { usize::MAX } else { 0 }),
    };
    let state_bytes = size_of::<Value>() * program.initial.len();
    let most_states = limits::TABLE_BYTES.checked_div(state_bytes).map_or(usize::MAX, |it| it + 1);
    Listing { configurations: 50_000, pairing, most_states, most_bytes: 2 * limits::TABLE_BYTES }
}

impl Table {
    pub(super) fn state_name(&self, state: &State) -> String {
        let returned = state.returned.as_ref().map(|it| result_of(&it.words));
        let mut parts = self.program.state_parts(&self.cells(state), returned);
        for (place, sleep) in state.sleepers.iter() {
            let condition = sleep.map(|sleep| self.program.top.name_of(cell_at(sleep.on)));
            parts.push(format!("sleeper.{place}={}", condition.as_deref().unwrap_or("woken")));
        }
        for (place, counter) in state.counters.iter() {
            let noun = if counter.has_parent_ended { "orphans" } else { "children" };
            parts.push(format!("{noun}.{place}={}", counter.children));
        }
        tuple(&parts)
    }

    pub(super) fn symbol_name(&self, symbol: &Symbol) -> String {
        let Links { sleeper, counter, owns_counter, parent, .. } = symbol.links;
        let mut parts = self.program.symbol_parts(&LiveCall::of(&symbol.frame));
        let role = if owns_counter { "heads" } else { "for" };
        parts.extend(sleeper.map(|place| format!("sleeper.{place}")));
        parts.extend(counter.map(|place| format!("{role}.{place}")));
        parts.extend(parent.map(|place| format!("child.{place}")));
        tuple(&parts)
    }

    /// The rules of the active thread's step, in a program of the core language. The table lacks
    /// the step if another thread has yet to take a returned value, or has moved since it was.
    fn rules_in(&self, world: &World) -> Option<Range<u32>> {
        let program = &self.program;
        let stack = world.active().local.as_ref().filter(|_| world.ending().is_none())?;
        let mut others = world.inactive().filter_map(|thread| thread.local.as_ref());
        if others.any(|other| program.pending(other).is_some()) {
            return None;
        }
        let cells = program.cells_in(world.memory()).into_iter().enumerate();
        let changed = cells.filter(|&(cell, value)| value != program.initial[cell]);
        let words = changed.map(|(cell, value)| (address_of(cell), to_word(value))).collect();
        let state = State::plain(words, program.pending(stack).map(result_words));
        self.listed.rules_of(&state, &Symbol::plain(program.live_calls(stack).next()?.words()))
    }

    /// The number of rules in the model, which gives a failure that never occurs a rule of its own.
    fn rule_count(&self) -> u32 {
        let rules = &self.listed.rules;
        let can_fail =
            self.program.first_failure.is_some() || rules.iter().any(|rule| rule.to == FAILED);
        rules.len() as u32 + u32::from(!can_fail)
    }

    fn refusal(&self, world: &World, id: RuleId) -> String {
        let number = id.number();
        let model = self.model();
        let Some((model, rule)) =
            model.as_ref().and_then(|it| Some((it, it.rules.get(id.index())?)))
        else {
            return format!(
                "there is no rule {number}: the model has {}",
                thousands(self.rule_count())
            );
        };
        let state = world.program().state_name(world);
        if model.states.name(rule.from) != state {
            let needed = model.states.show(rule.from);
            return format!(
                "rule {number} needs the state {needed}, but the state is {}",
                quoted(&state)
            );
        }
        let active = world.active();
        let top = active
            .local
            .as_ref()
            .and_then(|stack| world.program().symbols(stack).into_iter().next());
        let has = top.as_deref().map_or("an empty stack".into(), quoted);
        let needed = model.symbols.show(rule.top);
        format!("rule {number} needs {needed} on top, but {} has {has}", active.id)
    }
}

impl Numbering for Table {
    /// The ways of a step that the table lacks are counted on from its last rule.
    fn number(&self, world: &World, way: u32) -> u32 {
        let first = self.rules_in(world).map_or_else(|| self.rule_count(), |rules| rules.start);
        first.saturating_add(way)
    }

    fn way(&self, world: &World, number: u32) -> Result<u32, String> {
        let way = match self.rules_in(world) {
            Some(rules) => rules.contains(&number).then(|| number - rules.start),
            None => number.checked_sub(self.rule_count()).filter(|&way| world.attempt(way).is_ok()),
        };
        way.ok_or_else(|| self.refusal(world, RuleId(number)))
    }

    fn model(&self) -> Option<Arc<Model>> {
        let build = || self.builder(&Budget::endless()).ok().map(|it| Arc::new(it.finish()));
        self.model.get_or_init(build).clone()
    }
}
