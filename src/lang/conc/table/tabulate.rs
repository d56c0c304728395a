//! Finds the pairs of a state and a frame that can occur, and writes a rule for each way of each.
//!
//! For the core language, the order in which pairs are met fixes the rule numbers that traces hold.
//! Neither that order nor a size below may change.

use std::collections::{BTreeMap, VecDeque};
use std::ops::Range;

use rustc_hash::FxHashSet;

use super::outcomes::{Outcome, Outcomes};
use super::state::{Frame, State};
use super::{NoTable, Table};
use crate::base::budget::Budget;
use crate::base::limits;
use crate::base::text::{Diagnostic, listed, thousands};
use crate::lang::conc::value::{Value, Variable};
use crate::system::program::Awaited;
use crate::system::table::{Effect, Machine, Rule, RuleId, StackId, Stacks, StateId, SymbolId};

/// Running every schedule is given up at these sizes, or when it stops showing new pairs.
const MOST_THREADS: usize = 32;
const MOST_FRAMES: usize = 64;
const SPARE_CONFIGURATIONS: usize = 50_000;
/// Pairs may outnumber rules, since a waiting thread has none.
const PAIRS_A_RULE: usize = 8;
/// Pairs and configurations between two looks at the budget.
const STRIDE: usize = 256;

/// A state, and the sorted stacks of the threads that have one.
type Configuration = (StateId, Vec<StackId>);

impl Table {
    pub(super) fn intern_state(&mut self, state: State) -> StateId {
        let bytes = size_of_val(&state.cells[..]) + state.beds.bytes() + state.families.bytes();
        let (index, is_new) = self.states.insert_full(state);
        self.value_bytes += if is_new { bytes } else { 0 };
        StateId(index as u32)
    }

    pub(super) fn intern_frame(&mut self, frame: Frame) -> SymbolId {
        let bytes = size_of_val(&frame.symbol.live[..]);
        let (index, is_new) = self.frames.insert_full(frame);
        self.value_bytes += if is_new { bytes } else { 0 };
        SymbolId(index as u32)
    }

    /// Roughly what it takes of memory.
    pub(super) fn bytes(&self) -> usize {
        let entries = self.states.len() + self.frames.len() + self.rules.len();
        self.value_bytes + 100 * entries + 24 * self.known.len()
    }

    /// The rules of a pair, which are made if it is new.
    pub(super) fn rules_at(
        &mut self,
        from: StateId,
        top: SymbolId,
        budget: &Budget,
    ) -> Result<Range<u32>, NoTable> {
        if let Some(known) = self.known.get(&(from, top)) {
            return Ok(known.clone());
        }
        let first = self.rules.len() as u32;
        match self.outcomes(&self.states[from.index()], &self.frames[top.index()]) {
            Outcomes::Ways(ways) => ways.into_iter().for_each(|way| self.add_rule(from, top, way)),
            Outcomes::Waits(wait) if wait.awaited == Awaited::Assumption => {}
            Outcomes::Waits(_)
                if self.program.instructions[self.frames[top.index()].symbol.at].is_idle => {}
            Outcomes::Waits(_) => self.locked.extend([top]),
            Outcomes::Unknown(fault) => {
                let at = self.frames[top.index()].symbol.at;
                let span = self.program.instructions[at].span.clone();
                return Err(NoTable::TooLarge(Diagnostic::new(span, fault.message)));
            }
        }
        let range = first..self.rules.len() as u32;
        self.known.insert((from, top), range.clone());
        if self.rules.len() > limits::PROGRAM_RULES
            || self.known.len() > PAIRS_A_RULE * limits::PROGRAM_RULES
        {
            return Err(self.too_many_rules());
        }
        if self.value_bytes > limits::TABLE_BYTES {
            let limit = limits::TABLE_BYTES >> 20;
            return Err(self.blame(format!("the program's rules pass the limit of {limit} MiB")));
        }
        if self.known.len().is_multiple_of(STRIDE) {
            budget.check(self.bytes())?;
        }
        Ok(range)
    }

    fn add_rule(&mut self, from: StateId, top: SymbolId, outcome: Outcome) {
        let Outcome { state, frames, child, remarks, contacts } = outcome;
        self.asserted.extend(contacts.assertions);
        let line = self.program.instructions[self.frames[top.index()].symbol.at].location.line;
        let push = frames.into_iter().map(|frame| self.intern_frame(frame)).collect();
        let effect = child.map_or(Effect::None, |child| Effect::Spawn(self.intern_frame(child)));
        let to = self.intern_state(state);
        if !remarks.is_empty() {
            self.remarks.insert(RuleId(self.rules.len() as u32), Box::new(remarks));
        }
        self.rules.push(Rule { from, top, to, push, effect, line });
    }

    /// What a step of the `mover`th thread can make of a configuration.
    fn successors(
        &mut self,
        (state, threads): &Configuration,
        mover: usize,
        stacks: &mut Stacks,
        budget: &Budget,
    ) -> Result<Vec<Configuration>, NoTable> {
        let Some((top, below)) = stacks.pop(threads[mover]) else { return Ok(Vec::new()) };
        let mut successors = Vec::new();
        for index in self.rules_at(*state, top, budget)? {
            let rule = &self.rules[index as usize];
            let mut next = threads.clone();
            next[mover] = rule.push.iter().rfold(below, |below, &top| stacks.push(top, below));
            next.extend(rule.spawned().map(|child| stacks.push(child, StackId::EMPTY)));
            next.retain(|&stack| stack != StackId::EMPTY);
            next.sort_unstable();
            successors.push((rule.to, next));
        }
        Ok(successors)
    }

    /// Runs every schedule from the start, with no bound. Returns whether that came to an end.
    pub(super) fn run_out(&mut self, budget: &Budget) -> Result<bool, NoTable> {
        let mut stacks = Stacks::default();
        let mut work = vec![(StateId(0), vec![stacks.push(SymbolId(0), StackId::EMPTY)])];
        let mut seen: FxHashSet<Configuration> = FxHashSet::default();
        let mut visited = 0usize;
        while let Some(configuration) = work.pop() {
            let threads = &configuration.1;
            for (mover, &stack) in threads.iter().enumerate() {
                if threads.len() > MOST_THREADS || stacks.depth(stack) > MOST_FRAMES {
                    return Ok(false);
                }
                for next in self.successors(&configuration, mover, &mut stacks, budget)? {
                    if seen.insert(next.clone()) {
                        work.push(next);
                    }
                }
            }
            if seen.len() > SPARE_CONFIGURATIONS + 2 * self.rules.len() {
                return Ok(false);
            }
            visited += 1;
            if visited.is_multiple_of(STRIDE) {
                budget.check(self.bytes())?;
            }
        }
        Ok(true)
    }

    /// Runs the schedules from a state and some stacks, with no bound, nearest first, until about
    /// `effort` stacks have been looked at. Returns whether it ran them all.
    pub(super) fn run_around(
        &mut self,
        state: StateId,
        threads: &[Vec<SymbolId>],
        effort: usize,
        budget: &Budget,
    ) -> Result<bool, NoTable> {
        let mut stacks = Stacks::default();
        let mut threads: Vec<StackId> = threads.iter().map(|stack| stacks.build(stack)).collect();
        threads.sort_unstable();
        let mut queue = VecDeque::from([(state, threads)]);
        let mut seen: FxHashSet<Configuration> = FxHashSet::default();
        let mut spent = 0;
        while let Some(configuration) = queue.pop_front() {
            if spent > effort {
                return Ok(false);
            }
            budget.check(self.bytes() + 40 * spent)?;
            let threads = &configuration.1;
            let is_distinct = |&mover: &usize| mover == 0 || threads[mover - 1] != threads[mover];
            for mover in (0..threads.len()).filter(is_distinct) {
                for next in self.successors(&configuration, mover, &mut stacks, budget)? {
                    if seen.insert(next.clone()) {
                        spent += next.1.len();
                        queue.push_back(next);
                    }
                }
            }
        }
        Ok(true)
    }

    /// [`Self::run_around`] the configuration of a machine that has this table's ids.
    pub(super) fn run_around_machine(
        &mut self,
        machine: &Machine,
        effort: usize,
        budget: &Budget,
    ) -> Result<bool, NoTable> {
        let stacks: Vec<Vec<SymbolId>> =
            machine.threads().map(|thread| machine.stack(thread).collect()).collect();
        self.run_around(machine.state(), &stacks, effort, budget)
    }

    /// Lets every frame that occurs meet every state that occurs, if `is_wanted` agrees.
    pub(super) fn pair_all(
        &mut self,
        is_wanted: impl Fn(&State, &Frame) -> bool,
        budget: &Budget,
    ) -> Result<(), NoTable> {
        // States with a pending value meet only frames that take one, and the rest only the rest.
        let mut states: [Vec<StateId>; 2] = Default::default();
        let mut frames: [Vec<SymbolId>; 2] = Default::default();
        loop {
            let next_state = states[0].len() + states[1].len();
            let next_frame = frames[0].len() + frames[1].len();
            let pairs: Vec<(StateId, SymbolId)> = if next_state < self.states.len() {
                let side = usize::from(self.states[next_state].pending.is_some());
                let state = StateId(next_state as u32);
                states[side].push(state);
                frames[side].iter().map(|&top| (state, top)).collect()
            } else if next_frame < self.frames.len() {
                let receiver = self.program.receiver(self.frames[next_frame].symbol.at);
                let side = usize::from(receiver.is_some());
                let top = SymbolId(next_frame as u32);
                frames[side].push(top);
                states[side].iter().map(|&state| (state, top)).collect()
            } else {
                return Ok(());
            };
            for (state, top) in pairs {
                if is_wanted(&self.states[state.index()], &self.frames[top.index()]) {
                    self.rules_at(state, top, budget)?;
                }
            }
        }
    }

    pub(super) fn too_many_rules(&self) -> NoTable {
        let limit = thousands(limits::PROGRAM_RULES);
        self.blame(format!("the program needs more than the limit of {limit} rules"))
    }

    /// Names the variables that have been seen with most values, each with how many.
    fn blame(&self, message: String) -> NoTable {
        let program = &self.program;
        let running = self.states.iter().filter(|state| !state.has_failed);
        let globals = running.flat_map(|state| {
            program.top.globals.iter().map(|global| (global, &state.cells[global.cells()]))
        });
        let locals = self.frames.iter().flat_map(|frame| program.locals_of(&frame.symbol));
        let mut seen: BTreeMap<usize, (&Variable, FxHashSet<&[Value]>)> = BTreeMap::new();
        for (variable, values) in globals.chain(locals) {
            let entry = seen.entry(variable.span.start);
            entry.or_insert((variable, FxHashSet::default())).1.insert(values);
        }
        let mut counts: Vec<(&Variable, usize)> =
            seen.into_values().map(|(variable, values)| (variable, values.len())).collect();
        counts.retain(|&(_, count)| count > 1);
        counts.sort_by_key(|&(_, count)| std::cmp::Reverse(count));
        let Some((largest, _)) = counts.first() else {
            let advice = "it can have any number of sleepers, or of children to `join`";
            let has_places = self.frames.iter().any(|frame| frame.ties != Default::default());
            let advice = has_places.then(|| advice.to_owned());
            return NoTable::TooLarge(Diagnostic::new(0..0, message).help(advice));
        };
        let named =
            counts.iter().map(|(it, count)| format!("`{}` ({} values)", it.name, thousands(count)));
        let named = listed(named, 6, "and");
        let advice =
            format!("what makes it large: {named}; narrow their ranges, or use fewer at once");
        NoTable::TooLarge(Diagnostic::new(largest.span.clone(), message).help(advice))
    }
}
