//! Shortens a run, first in switches and then in steps, keeping its ending.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::ops::Range;

use rustc_hash::{FxHashMap, FxHashSet};

use super::fingerprint::fingerprint;
use super::tree::Tree;
use crate::base::budget::{Budget, Limit};
use crate::system::table::{Driver, Machine, Move, StateId, SymbolId, Thread, ThreadId};

/// What a shorter run has to keep.
#[derive(PartialEq, Eq)]
enum Ending {
    Target(StateId),
    /// The state and every stack, the active one first, each with whether it is within the bound.
    Configuration(StateId, Vec<(Vec<SymbolId>, bool)>),
}

impl Ending {
    fn of(machine: &Machine) -> Self {
        if machine.at_target() {
            return Ending::Target(machine.state());
        }
        let bound = machine.model().bound;
        let describe =
            |thread: &Thread| (machine.stack(thread).collect(), bound.allows(thread.switches));
        let mut threads: Vec<(Vec<SymbolId>, bool)> = machine.threads().map(describe).collect();
        threads[1..].sort_unstable();
        Ending::Configuration(machine.state(), threads)
    }
}

/// Compared by switches first.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
struct Cost {
    switches: usize,
    steps: usize,
}

impl Cost {
    fn with(self, action: Move) -> Self {
        Cost { switches: self.switches + usize::from(action.is_switch()), steps: self.steps + 1 }
    }
}

/// A run from `start` that ends as `moves` do and is no longer, and whether the search for a better
/// one finished.
pub fn minimize(start: &Machine, moves: Vec<Move>, budget: &Budget) -> (Vec<Move>, bool) {
    let mut end = start.clone();
    if end.run(&moves).is_err() {
        return (moves, false);
    }
    let half = budget.remaining().map_or(budget.clone(), |time| budget.at_most(time / 2));
    let moves = drop_stretches(start, moves, &Ending::of(&end), &half);
    match search(start, &moves, &end, budget) {
        Ok(better) => (better.unwrap_or(moves), true),
        Err(_) => (moves, false),
    }
}

/// Leaves out ever smaller stretches of the run, for as long as the rest still works.
fn drop_stretches(
    start: &Machine,
    mut moves: Vec<Move>,
    goal: &Ending,
    budget: &Budget,
) -> Vec<Move> {
    let mut width = moves.len();
    while width > 0 {
        let mut at = 0;
        while at + width <= moves.len() {
            if budget.check(0).is_err() {
                return moves;
            }
            match without(start, &moves, at..at + width) {
                Some(rest) if Ending::of(rest.machine()) == *goal => moves = rest.into_moves(),
                _ => at += width.div_ceil(8),
            }
        }
        width -= width.div_ceil(8);
    }
    moves
}

/// Replays all but a stretch. Threads keep their identity, though fewer spawns give them other ids.
fn without(start: &Machine, moves: &[Move], stretch: Range<usize>) -> Option<Driver> {
    let mut driver = Driver::new(start.clone());
    let mut new_ids: FxHashMap<ThreadId, ThreadId> =
        start.threads().map(|thread| (thread.id, thread.id)).collect();
    let mut next_old_id = start.next_thread();
    for (at, &action) in moves.iter().enumerate() {
        let is_kept = !stretch.contains(&at);
        if action.rule().is_some_and(|rule| start.model()[rule].spawned().is_some()) {
            if is_kept {
                new_ids.insert(next_old_id, driver.machine().next_thread());
            }
            next_old_id.0 += 1;
        }
        if is_kept {
            match action {
                Move::Switch(id) => driver.activate(*new_ids.get(&id)?)?,
                Move::Kill(rule, victim) => {
                    driver.take(Move::Kill(rule, *new_ids.get(&victim)?))?
                }
                Move::Apply(_) | Move::Flush(_) => driver.take(action)?,
            }
        }
    }
    Some(driver)
}

/// Dijkstra's search on [`Cost`], among the runs that beat `best` and are no longer than it.
fn search(
    start: &Machine,
    best: &[Move],
    end: &Machine,
    budget: &Budget,
) -> Result<Option<Vec<Move>>, Limit> {
    let goal = Ending::of(end);
    let to_beat = best.iter().fold(Cost::default(), |cost, &action| cost.with(action));
    let mut machine = start.clone();
    let mut tree = Tree::new(start);
    let mut queue = BinaryHeap::from([Reverse((Cost::default(), Tree::ROOT))]);
    let mut fewest_steps = FxHashMap::default();
    let mut bytes = 0;
    while let Some(Reverse((cost, id))) = queue.pop() {
        budget.check(bytes)?;
        tree.restore(id, &mut machine);
        if machine.state() == end.state() && Ending::of(&machine) == goal {
            return Ok((cost < to_beat).then(|| tree.moves_to(id)));
        }
        let usable = fingerprint(&machine);
        // Spent threads are part of an ending that is not a target.
        let spent = if end.at_target() { Vec::new() } else { spent_stacks(&machine) };
        bytes += 4 * usable.len() + 100;
        let known = fewest_steps.entry((usable, spent)).or_insert(usize::MAX);
        if *known <= cost.steps || cost.steps == best.len() {
            continue;
        }
        *known = cost.steps;
        for action in distinct_moves(&machine) {
            tree.restore(id, &mut machine);
            if cost.with(action) < to_beat && machine.step(action).is_ok() {
                bytes += 20 * machine.config().weight() + 150;
                queue.push(Reverse((cost.with(action), tree.add(id, action, &machine))));
            }
        }
    }
    Ok(None)
}

fn spent_stacks(machine: &Machine) -> Vec<Vec<SymbolId>> {
    let spent = machine.inactive().filter(|thread| !machine.model().bound.allows(thread.switches));
    spent.map(|thread| machine.stack(thread).collect()).collect()
}

/// The legal moves, with only one switch for each set of equal threads.
fn distinct_moves(machine: &Machine) -> Vec<Move> {
    let mut entered = FxHashSet::default();
    let mut is_new =
        |thread: &Thread| entered.insert((thread.top(), thread.below, thread.switches));
    let mut moves = machine.moves();
    moves.retain(|&action| match action {
        Move::Switch(id) => machine.thread(id).is_some_and(&mut is_new),
        Move::Apply(_) | Move::Kill(..) | Move::Flush(_) => true,
    });
    moves
}
