//! Between a configuration of the interpreter and one of the table: numbers, machines and runs.

use std::ops::{ControlFlow, Range};
use std::sync::Arc;

use super::Table;
use super::state::{Bed, Frame, Pending, Snapshot, State, Ties};
use crate::base::text::thousands;
use crate::system::program::{Attempt, World};
use crate::system::table::{
    Machine, Model, Move, Rule, RuleId, StateId, SymbolId, ThreadId, quoted,
};

impl Table {
    /// The rules of the active thread's step, in a program of the core language. The table lacks
    /// the step if another thread has yet to take a returned value, or has moved since it was.
    fn rules_in(&self, world: &World) -> Option<Range<u32>> {
        let program = &self.program;
        let stack = world.active().local.as_ref().filter(|_| world.ending().is_none())?;
        let mut others = world.inactive().filter_map(|thread| thread.local.as_ref());
        if others.any(|other| program.pending(other).is_some()) {
            return None;
        }
        let cells = program.cells_in(world.memory());
        let state = State { cells, pending: program.pending(stack), ..State::default() };
        let symbol = program.each_symbol(stack).next()?;
        self.rules_of(&state, &Frame { symbol, ties: Ties::default() })
    }

    /// The number of rules in the model, which gives a failure that never occurs a rule of its own.
    fn rule_count(&self) -> u32 {
        self.model().rules.len() as u32
    }

    /// The rule, counted from 0, of the `way`th way of the active thread's step. The ways of a step
    /// that the table lacks are counted on from its last rule.
    pub fn number(&self, world: &World, way: u32) -> u32 {
        let first = self.rules_in(world).map_or_else(|| self.rule_count(), |rules| rules.start);
        first.saturating_add(way)
    }

    /// The way that [`Self::number`] gives a number, or why that rule cannot be applied.
    pub fn way(&self, world: &World, number: u32) -> Result<u32, String> {
        let way = match self.rules_in(world) {
            Some(rules) => rules.contains(&number).then(|| number - rules.start),
            None => number.checked_sub(self.rule_count()).filter(|&way| world.attempt(way).is_ok()),
        };
        way.ok_or_else(|| self.refusal(world, RuleId(number)))
    }

    fn refusal(&self, world: &World, id: RuleId) -> String {
        let model = self.model();
        let number = id.number();
        let Some(rule) = model.rules.get(id.index()) else {
            let count = thousands(model.rules.len());
            return format!("there is no rule {number}: the model has {count}");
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

    /// A configuration as one of the table, under the world's own K, if the table has it. A thread
    /// that has yet to take a returned value may be seen as having taken it.
    #[cfg(test)]
    pub fn machine(&self, world: &World) -> Option<Machine> {
        self.machine_in(&self.model_under(world.bound()), world)
    }

    /// The same in any model that has this table's ids.
    pub(super) fn machine_in(&self, model: &Arc<Model>, world: &World) -> Option<Machine> {
        let has_rules = |machine: &Machine| !machine.matching(machine.active()).is_empty();
        let is_pending = |stack: &Arc<Vec<u64>>| self.program.pending(stack).is_some();
        let is_taking = world.active().local.as_ref().is_some_and(is_pending);
        let kept = is_taking.then(|| self.snapshot(world, Pending::Kept));
        let kept = kept.and_then(|snapshot| self.assemble(model, world, &snapshot));
        kept.filter(has_rules).or_else(|| self.machine_with_results(model, world))
    }

    /// The machine in which every thread has taken any value that was returned to it.
    pub(super) fn machine_with_results(
        &self,
        model: &Arc<Model>,
        world: &World,
    ) -> Option<Machine> {
        self.assemble(model, world, &self.snapshot(world, Pending::Taken))
    }

    fn assemble(&self, model: &Arc<Model>, world: &World, snapshot: &Snapshot) -> Option<Machine> {
        let state = StateId(self.states.get_index_of(&snapshot.state)? as u32);
        let symbol = |frame: &Frame| Some(SymbolId(self.frames.get_index_of(frame)? as u32));
        let mut threads = Vec::new();
        for (id, frames, switches) in &snapshot.threads {
            threads.push((*id, frames.iter().map(symbol).collect::<Option<_>>()?, *switches));
        }
        let mut threads = threads.into_iter();
        Some(Machine::assemble(model.clone(), state, threads.next()?, threads, world.next_thread()))
    }

    /// A run of [`Self::machine`] as a run of the world. `None` if either refuses it.
    #[cfg(test)]
    pub fn carry_up(&self, world: &World, moves: &[Move]) -> Option<Vec<Move>> {
        self.carry_up_from(self.machine(world)?, world, moves).map(|(moves, _)| moves)
    }

    /// Also returns where the run leads.
    pub(super) fn carry_up_from(
        &self,
        mut machine: Machine,
        world: &World,
        moves: &[Move],
    ) -> Option<(Vec<Move>, World)> {
        let mut world = world.clone();
        let mut carried = Vec::new();
        let mut take = |world: &mut World, action: Move| {
            carried.push(action);
            world.step(action).ok().map(drop)
        };
        for &action in moves {
            if let Move::Apply(id) = action {
                let rule = self.rules.get(id.index())?;
                let is_behind = self.program.pending(world.active().local.as_ref()?).is_some()
                    && self.states[rule.from.index()].pending.is_none();
                if is_behind {
                    take(&mut world, Move::Apply(RuleId(0)))?;
                }
                let way = self.way_of(id, &machine, &world)?;
                take(&mut world, Move::Apply(RuleId(way)))?;
            } else {
                take(&mut world, action)?;
            }
            machine.step(action).ok()?;
        }
        Some((carried, world))
    }

    /// The ways of a step are in the same order in both, but for the choice of a sleeper: the table
    /// goes by beds, and the world by ids.
    fn way_of(&self, id: RuleId, machine: &Machine, world: &World) -> Option<u32> {
        let rule = &self.rules[id.index()];
        let first = self.known.get(&(rule.from, rule.top))?.start;
        if self.states[rule.from.index()].beds.iter().next().is_none() {
            return Some(id.0 - first);
        }
        let wanted = self.woken_by(rule, machine);
        let earlier = &self.rules[first as usize..id.index()];
        let mut to_skip = earlier.iter().filter(|it| self.woken_by(it, machine) == wanted).count();
        let mut way = 0;
        let mut found = None;
        let visit = |attempt: Attempt| {
            if woken_in(&attempt) == wanted {
                if to_skip == 0 {
                    found = Some(way);
                    return ControlFlow::Break(());
                }
                to_skip -= 1;
            }
            way += 1;
            ControlFlow::Continue(())
        };
        world.each_way(visit).ok()?;
        found
    }

    /// The threads that a rule wakes, in order of id. `None` if it fails.
    fn woken_by(&self, rule: &Rule, machine: &Machine) -> Option<Vec<ThreadId>> {
        let before = &self.states[rule.from.index()];
        let after = &self.states[rule.to.index()];
        let mut woken = Vec::new();
        for thread in machine.inactive() {
            let Some(place) = self.frames[thread.top()?.index()].ties.bed else { continue };
            if after.beds.get(place) == Some(&Bed::Woken)
                && before.beds.get(place) != Some(&Bed::Woken)
            {
                woken.push(thread.id);
            }
        }
        (!after.has_failed).then_some(woken)
    }
}

/// The threads that a way wakes, in order of id. `None` if it fails.
fn woken_in(attempt: &Attempt) -> Option<Vec<ThreadId>> {
    let signals = attempt.effects.signals.iter();
    let mut woken: Vec<ThreadId> = signals.flat_map(|signal| signal.woken.clone()).collect();
    woken.sort_unstable();
    attempt.after.failure().is_none().then_some(woken)
}
