//! Finds the pairs of a state and a symbol that can occur.
//!
//! The pairs that have been seen have their rules, and every other pair leads to a state `beyond`.
//! A run to it shows where to grow. If the engines find none, the table holds all that can occur.

use std::collections::VecDeque;
use std::hash::BuildHasher;
use std::sync::Arc;

use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use super::aims::Aim;
use super::{NoTable, ProgramTable, Purpose, START, State, Symbol};
use crate::base::budget::{Budget, Limit};
use crate::base::schedule::{Contender, race};
use crate::engine::table::{self, Engine, Finding, Query};
use crate::system::program::TableOdds;
use crate::system::table::{Bound, Machine, Move, StackId, Stacks, StateId, SymbolId};

/// The stacks that are looked at when a table first grows. Each round looks at half as many again.
const FIRST_EFFORT: usize = 4000;
const MOST_EFFORT: usize = 8_000_000;
/// The effort up to which a program that shows no sign of growing is looked at.
const EFFORT_FOR_A_SIGN: usize = 64_000;

/// A state, and the sorted stacks of the threads that have one.
pub(super) type Configuration = (StateId, Vec<StackId>);

impl ProgramTable {
    /// What a step of the `mover`th thread can make of a configuration.
    pub(super) fn successors(
        &mut self,
        (state, threads): &Configuration,
        mover: usize,
        stacks: &mut Stacks,
        budget: &Budget,
    ) -> Result<Vec<Configuration>, NoTable> {
        let Some((top, below)) = stacks.pop(threads[mover]) else { return Ok(Vec::new()) };
        let mut successors = Vec::new();
        for index in self.rules_at((*state, top), budget)? {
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

    /// Lets every symbol that occurs meet every state that occurs, if `is_wanted` agrees. It gives
    /// up once there are more than `most` pairs.
    pub(super) fn pair_all(
        &mut self,
        is_wanted: impl Fn(&State, &Symbol) -> bool,
        most: usize,
        budget: &Budget,
    ) -> Result<(), NoTable> {
        // States with a result meet only symbols that take one, and the rest only the rest.
        let mut states: [Vec<StateId>; 2] = Default::default();
        let mut symbols: [Vec<SymbolId>; 2] = Default::default();
        let (mut state, mut top) = (StateId(0), SymbolId(0));
        while self.states.len().saturating_mul(self.symbols.len()) <= most {
            budget.check(self.bytes())?;
            let mut pairs = Vec::new();
            if let Some(State { returned, unborn, .. }) = self.states.get_index(state.index()) {
                let own_side = usize::from(returned.is_some());
                for side in (0..2).filter(|&side| side == own_side || !unborn.is_empty()) {
                    states[side].push(state);
                    pairs.extend(symbols[side].iter().map(|&top| (state, top)));
                }
                state.0 += 1;
            } else if let Some(symbol) = self.symbols.get_index(top.index()) {
                let side = usize::from(self.frames().awaits_result(&symbol.frame));
                symbols[side].push(top);
                pairs.extend(states[side].iter().map(|&state| (state, top)));
                top.0 += 1;
            } else {
                return Ok(());
            }
            for pair in pairs {
                if is_wanted(&self.states[pair.0.index()], &self.symbols[pair.1.index()]) {
                    self.rules_at(pair, budget)?;
                }
            }
        }
        Err(NoTable::TooManyRules)
    }
}

/// A table that may still lack pairs.
pub(super) struct Growth {
    pub table: ProgramTable,
    /// Whether it is known to lack none that can occur under any K.
    pub is_whole: bool,
    /// Whether some run has come back to where it was, but with more calls or threads.
    pub has_grown: bool,
    effort: usize,
    /// Once it has grown, the symbols of a stack, and the threads that look alike, by which one
    /// configuration is told from another. It rises with each round.
    sight: usize,
}

impl Growth {
    pub fn new(table: ProgramTable) -> Self {
        Growth { table, is_whole: false, has_grown: false, effort: FIRST_EFFORT, sight: 2 }
    }

    /// Runs ever more schedules, and returns whether they come to an end or are seen to grow.
    pub fn shows_promise(&mut self, budget: &Budget) -> Result<bool, NoTable> {
        while !self.is_whole && !self.has_grown && self.effort < EFFORT_FOR_A_SIGN {
            self.effort *= 4;
            self.spread(budget)?;
        }
        Ok(self.is_whole || self.has_grown)
    }

    /// Runs the schedules from the start. For a proof, it then tries to do with all pairs at once.
    pub fn spread(&mut self, budget: &Budget) -> Result<(), NoTable> {
        let stacks: Vec<_> = self.table.threads.iter().map(|thread| thread.1.clone()).collect();
        self.is_whole = self.run_around(START, &stacks, self.effort, budget)?;
        if self.is_whole || matches!(self.table.purpose, Purpose::Listing(_)) {
            return Ok(());
        }
        let frames = self.table.frames();
        let is_sure = self.effort == FIRST_EFFORT
            && frames.table_odds() == TableOdds::Likely
            && frames.can_grow_without_end();
        let most = if is_sure { usize::MAX } else { 2 * self.effort };
        if self.table.states.len() * self.table.symbols.len() <= most {
            let mut paired = self.table.clone();
            // Pairs that cannot occur may do anything, so a failure here means nothing.
            if paired.pair_all(|_, _| true, most, &budget.less(self.table.bytes())).is_ok() {
                (self.table, self.is_whole) = (paired, true);
            }
        }
        Ok(())
    }

    /// Runs the schedules from a state and some stacks, with no bound, nearest first, until about
    /// `effort` stacks have been looked at. Returns whether it ran them all.
    fn run_around(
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
        let mut first_sizes = FxHashMap::default();
        let mut outlines = FxHashSet::default();
        let mut has_skipped = false;
        let mut spent = 0;
        while let Some(configuration) = queue.pop_front() {
            if spent > effort {
                return Ok(false);
            }
            let held = 16 * spent + 288 * seen.len() + stacks.bytes();
            budget.check(self.table.bytes() + held)?;
            budget.count(1);
            let (state, threads) = &configuration;
            if !self.has_grown {
                let mut tops: Vec<_> = threads.iter().filter_map(|&it| stacks.pop(it)).collect();
                tops.sort_unstable();
                tops.dedup_by_key(|top| top.0);
                let key = (*state, tops.iter().map(|top| top.0).collect::<Vec<_>>());
                let size: usize = threads.iter().map(|&stack| stacks.depth(stack)).sum();
                self.has_grown = size > *first_sizes.entry(key).or_insert(size);
            }
            let is_distinct = |&mover: &usize| mover == 0 || threads[mover - 1] != threads[mover];
            for mover in (0..threads.len()).filter(is_distinct) {
                for next in self.table.successors(&configuration, mover, &mut stacks, budget)? {
                    if seen.insert(next.clone()) {
                        spent += next.1.len();
                        if !self.has_grown || outlines.insert(self.outline(&next, &stacks)) {
                            queue.push_back(next);
                        } else {
                            has_skipped = true;
                        }
                    }
                }
            }
        }
        Ok(!has_skipped)
    }

    /// A hash of what is in sight of a configuration. Of many with one outline, one shows most pairs.
    fn outline(&self, (state, threads): &Configuration, stacks: &Stacks) -> u64 {
        let top = |&stack: &StackId| {
            FxBuildHasher.hash_one(Vec::from_iter(stacks.symbols(stack).take(self.sight)))
        };
        let mut tops: Vec<u64> = threads.iter().map(top).collect();
        tops.sort_unstable();
        let alike = tops.chunk_by(|one, other| one == other);
        let counted: Vec<_> = alike.map(|all| (all[0], all.len().min(self.sight - 1))).collect();
        FxBuildHasher.hash_one((state, counted))
    }

    /// The engines' answer. Summaries are what can end on recursion under a finite K, so there they
    /// get more of the time than they would among all engines.
    fn check(&self, start: &Machine, engine: Engine, budget: &Budget) -> Result<Finding, Limit> {
        let budget = &self.share(start, budget);
        let ask = |engine, budget: &Budget| {
            table::check(start, Query { engine, ..Query::default() }, budget)
        };
        let is_bounded = start.model().bound != Bound::Unbounded;
        if engine != Engine::Auto || !is_bounded || self.table.recursive_call().is_none() {
            return ask(engine, budget);
        }
        let [all, summary] = budget.tuning().recursive_table;
        let contenders: Vec<Contender<'_, Finding>> = vec![
            (all, Box::new(|share| ask(Engine::Auto, share))),
            (summary, Box::new(|share| ask(Engine::Summary, share))),
        ];
        race(budget, contenders)
    }

    /// The start of the model in which `beyond` is a target, beside those of the aim.
    pub fn start(
        &self,
        aim: Option<&Aim>,
        bound: Bound,
        budget: &Budget,
    ) -> Result<Machine, NoTable> {
        let table = &self.table;
        let model = Arc::new(table.draft(aim, bound, !self.is_whole, budget)?.finish());
        let (active, inactive) = table.threads.split_first().ok_or(Limit::Internal)?;
        let inactive = inactive.iter().cloned();
        Ok(Machine::assemble(model, START, active.clone(), inactive, table.from.next_thread()))
    }

    /// What the engines may spend on a model of this table.
    pub fn share(&self, start: &Machine, budget: &Budget) -> Budget {
        budget.less(self.table.bytes() + super::aims::RULE_BYTES * start.model().rules.len())
    }

    /// Grows until there is a run to a target of the aim, or a proof that there is none to any.
    /// Returns that, with the machine that it begins in.
    pub fn search(
        &mut self,
        aim: Option<&Aim>,
        bound: Bound,
        engine: Engine,
        budget: &Budget,
    ) -> Result<(Machine, Finding), NoTable> {
        loop {
            let start = self.start(aim, bound, budget)?;
            let found = self.check(&start, engine, budget)?;
            let Finding::Run { moves, .. } = &found else { return Ok((start, found)) };
            let is_frontier = |action: &Move| {
                action.rule().is_some_and(|rule| start.model()[rule].to == self.table.beyond())
            };
            let Some(last) = moves.iter().position(is_frontier) else { return Ok((start, found)) };
            let mut edge = start;
            edge.run(&moves[..last]).map_err(Limit::from)?;
            let stacks: Vec<_> = edge.threads().map(|it| edge.stack(it).collect()).collect();
            let state = edge.state();
            drop(edge);
            self.effort = (self.effort + self.effort / 2).min(MOST_EFFORT);
            self.sight += 1;
            self.run_around(state, &stacks, self.effort / 2, budget)?;
            self.spread(budget)?;
        }
    }
}
