//! Visits every state that matters, on every core, with no bound on switches.
//!
//! The [workers](worker) share one space, one [`frontier`] and one set of [`visited`] states. They
//! only read the space, but for short times in which one of them learns what the others have put
//! off. Between rounds of their work, this file mends what was expanded on a wrong guess.

mod cycles;
mod doubts;
mod frontier;
mod visited;
mod worker;

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{PoisonError, RwLock};

use super::answer::Reductions;
use super::goals::Goals;
use super::meter::{ANY_EFFORT, Meter};
use super::space::{Halt, Space, ThreadSet};
use crate::base::budget::{Budget, Limit};
use crate::base::schedule::{Entrant, Entry, Tuning, side_by_side};
use cycles::Cycles;
use doubts::Doubts;
use frontier::{Batch, Frontier, Order, Task};
use visited::{Node, Visited};
use worker::{MOST_FOLLOW_UPS, Worker};

/// The states of the first round. Each later one adds to the count in proportion.
const FIRST_ROUND: usize = 64;
/// Stubborn sets are dropped if, after their trial, fewer than one state in so many was reduced.
const RARELY: usize = 32;
/// Enough that a worker seldom wants the shard that another has.
const SHARDS_A_JOB: usize = 8;

/// What the workers read, and change one at a time.
struct Knowledge<'a> {
    space: &'a mut Space,
    goals: &'a mut Goals,
}

/// What the workers share.
struct Search<'a> {
    knowledge: RwLock<Knowledge<'a>>,
    visited: Visited,
    frontier: Frontier,
    /// What the workers hold between them.
    workers_bytes: AtomicUsize,
    tuning: &'static Tuning,
    is_sorted: bool,
    uses_stubborn: bool,
    /// Whether states may be left unseen on the way through a thread's independent transitions.
    may_follow_up: bool,
    /// Whether some stored state was reached by a transaction that is no longer one.
    has_cut: bool,
}

struct Prover<'a> {
    search: Search<'a>,
    workers: Vec<Worker>,
    doubts: Doubts,
    cycles: Cycles,
    /// For each worker, how many of its reduced states are known to be in no circle.
    settled: Vec<usize>,
}

/// Searches until the goals are done or all is seen, and returns the number of states. A search
/// with a limit on its effort stays on one core, and so always stops at the same place.
pub fn explore(
    space: &mut Space,
    goals: &mut Goals,
    reductions: Reductions,
    meter: &mut Meter<'_>,
) -> Result<usize, Limit> {
    space.room = meter.budget.memory();
    loop {
        match Prover::new(space, goals, reductions, meter).run(meter) {
            Ok(states) => return Ok(states),
            Err(Halt::Limit(limit)) => return Err(limit),
            Err(Halt::Learnt) => {
                space.restart();
                goals.restart();
            }
        }
    }
}

impl Search<'_> {
    fn order(&self) -> Order {
        if self.visited.len() < self.tuning.depth_first_states {
            Order::DepthFirst
        } else {
            Order::BreadthFirst(self.tuning.batch_states)
        }
    }

    fn resize_worker(&self, old: usize, new: usize) {
        self.workers_bytes.fetch_add(new.wrapping_sub(old), Relaxed);
    }

    fn bytes(&self) -> usize {
        let space = self.knowledge.read().unwrap_or_else(PoisonError::into_inner).space.bytes();
        space + self.visited.bytes() + self.frontier.bytes() + self.workers_bytes.load(Relaxed)
    }
}

impl<'a> Prover<'a> {
    fn new(
        space: &'a mut Space,
        goals: &'a mut Goals,
        reductions: Reductions,
        meter: &Meter<'_>,
    ) -> Self {
        let jobs = if meter.is_limited() || !space.is_sequential { 1 } else { meter.budget.jobs() };
        let search = Search {
            may_follow_up: !goals.looks_at_every_state() && !space.lessons.is_timed,
            knowledge: RwLock::new(Knowledge { space, goals }),
            visited: Visited::new(SHARDS_A_JOB * jobs),
            frontier: Frontier::default(),
            workers_bytes: AtomicUsize::new(0),
            tuning: meter.budget.tuning(),
            is_sorted: reductions.symmetry,
            uses_stubborn: reductions.partial_order,
            has_cut: false,
        };
        let workers = (0..jobs).map(|_| Worker::new(&search)).collect();
        Prover {
            search,
            workers,
            doubts: Doubts::default(),
            cycles: Cycles::default(),
            settled: vec![0; jobs],
        }
    }

    fn knowledge(&mut self) -> &mut Knowledge<'a> {
        self.search.knowledge.get_mut().unwrap_or_else(PoisonError::into_inner)
    }

    /// Forgets every state, but not what the space and the stubborn sets have worked out.
    fn begin_again(&mut self) {
        let mut start = self.knowledge().space.start();
        start.normalize(self.search.is_sorted);
        self.search.visited = Visited::new(SHARDS_A_JOB * self.workers.len());
        self.search.frontier = Frontier::default();
        self.workers.iter_mut().for_each(|worker| worker.reduced.clear());
        self.settled.fill(0);
        self.workers[0].begin_at(&self.search, &start);
    }

    fn run(&mut self, meter: &mut Meter<'_>) -> Result<usize, Halt> {
        self.begin_again();
        let mut end_of_round = FIRST_ROUND;
        loop {
            self.work_until(end_of_round, meter)?;
            let states = self.search.visited.len();
            if self.knowledge().goals.is_done() {
                return Ok(states);
            }
            // A wrong guess leads to states that a right one leaves out, so while it costs little
            // the search begins again. Later it expands again only what the lesson concerns.
            let is_young = states < self.search.tuning.restart_states;
            self.cut_transactions(is_young)?;
            if states < end_of_round && !self.search.frontier.is_empty() {
                continue;
            }
            end_of_round = end_of_round.max(states + if is_young { states } else { states / 3 });
            self.judge_stubborn_sets();
            let in_the_way = self.revise(is_young, meter.budget)?;
            if !in_the_way.is_empty() {
                if is_young {
                    self.begin_again();
                    end_of_round = FIRST_ROUND;
                    continue;
                }
                self.doubts.add(in_the_way, &self.workers);
            }
            if self.search.frontier.is_empty() {
                self.expand_again();
            }
            if self.search.frontier.is_empty() {
                self.break_cycles();
            }
            if self.search.frontier.is_empty() {
                return Ok(states);
            }
        }
    }

    /// Works until so many states are stored, none is left, or a worker pauses the search.
    fn work_until(&mut self, states: usize, meter: &mut Meter<'_>) -> Result<(), Halt> {
        let Prover { search, workers, .. } = self;
        let search = &*search;
        let jobs = workers.len();
        let is_enough = || search.visited.len() >= states;
        let is_for_all = || {
            jobs > 1
                && matches!(search.order(), Order::BreadthFirst(_))
                && search.frontier.is_wide()
        };
        search.frontier.resume();
        if !is_for_all() {
            return workers[0].work(search, meter, || is_enough() || is_for_all());
        }
        let entrants = workers.iter_mut().map(|worker| -> Entrant<'_, _> {
            let work =
                |it: &Budget| worker.work(search, &mut Meter::new(it, ANY_EFFORT), is_enough);
            (Entry::one_of(jobs), Box::new(work))
        });
        let ends = side_by_side(meter.budget, entrants.collect(), |_| false)?;
        // The search goes no further after a limit, whatever else was learnt.
        let halts = ends.into_iter().filter_map(Result::err);
        halts.max_by_key(|halt| halt.limit()).map_or(Ok(()), Err)
    }

    /// Makes the accesses that were seen to conflict no longer quiet.
    fn cut_transactions(&mut self, is_young: bool) -> Result<(), Halt> {
        let cuts: Vec<_> = self.workers.iter_mut().flat_map(|it| it.cuts.drain(..)).collect();
        if cuts.is_empty() {
            return Ok(());
        }
        let follow_ups = if self.search.may_follow_up { MOST_FOLLOW_UPS } else { 0 };
        let space = &mut *self.knowledge().space;
        let mut changed = space.cut_at(&cuts);
        if is_young {
            return Err(Halt::Learnt);
        }
        (0..follow_ups).for_each(|_| space.add_predecessors(&mut changed));
        self.search.has_cut = true;
        self.doubts.changed.add(&changed);
        // This cannot wait for the end, which may never come: a fault is likely to be near.
        self.expand_again();
        Ok(())
    }

    fn judge_stubborn_sets(&mut self) {
        let states = self.search.visited.len();
        let reduced: usize = self.workers.iter().map(|it| it.reduced.len()).sum();
        if states >= self.search.tuning.stubborn_trial && reduced < states / RARELY {
            self.search.uses_stubborn = false;
        }
    }

    /// The threads that have turned out to be in the way of a transaction after all.
    fn revise(&mut self, is_young: bool, budget: &Budget) -> Result<ThreadSet, Limit> {
        let knowledge = self.search.knowledge.get_mut().unwrap_or_else(PoisonError::into_inner);
        let mut in_the_way = ThreadSet::default();
        for worker in &mut self.workers {
            worker.stubborn.revise(knowledge.space, &mut in_the_way, is_young, budget)?;
        }
        Ok(in_the_way)
    }

    /// Puts the states that are in doubt back on the frontier.
    fn expand_again(&mut self) {
        if self.doubts.is_empty() {
            return;
        }
        let doubts = std::mem::take(&mut self.doubts);
        let tasks = doubts.into_tasks(&self.search.visited, &mut self.workers);
        self.search.frontier.add(&tasks, self.search.order());
        self.settled.fill(0);
    }

    /// Lets every thread move in one state of each circle of reduced states.
    fn break_cycles(&mut self) {
        let mut edges: Vec<(Node, Node)> = Vec::new();
        for (worker, settled) in self.workers.iter().zip(&mut self.settled) {
            edges.extend(&worker.reduced[std::mem::replace(settled, worker.reduced.len())..]);
        }
        let visited = &self.search.visited;
        let mut tasks = Batch::default();
        for node in self.cycles.break_all(edges, visited.node_bound()) {
            visited.with(node, |packed, _| tasks.push(Task { node, is_whole: true, packed }));
        }
        self.search.frontier.add(&tasks, self.search.order());
    }
}
