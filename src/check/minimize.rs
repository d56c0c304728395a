//! Shortens a run, first in switches and then in steps, keeping its ending.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use rustc_hash::{FxHashMap, FxHashSet};

use super::fingerprint;
use crate::budget::{Budget, Limit};
use crate::model::{Config, Machine, Move, StateId, SymbolId, ThreadId};

#[derive(PartialEq, Eq)]
enum Ending {
    Target(StateId),
    /// The state and every stack, the active one first, each with whether its thread is still within the bound.
    Configuration(StateId, Vec<(Vec<SymbolId>, bool)>),
}

fn ending(machine: &Machine) -> Ending {
    if machine.at_target() {
        return Ending::Target(machine.state());
    }
    let describe =
        |thread| (machine.stack(thread).collect(), machine.model().bound.allows(thread.switches));
    let mut threads: Vec<(Vec<SymbolId>, bool)> = machine.threads().map(describe).collect();
    threads[1..].sort_unstable();
    Ending::Configuration(machine.state(), threads)
}

fn cost(moves: &[Move]) -> (usize, usize) {
    (moves.iter().filter(|action| action.is_switch()).count(), moves.len())
}

/// A run from `start` that ends as `moves` do and is no longer, and whether the search for a better one finished.
pub fn minimize(start: &Machine, moves: Vec<Move>, budget: &Budget) -> (Vec<Move>, bool) {
    let mut end = start.clone();
    if end.run(&moves).is_err() {
        return (moves, false);
    }
    let half = budget.remaining().map_or(budget.clone(), |time| budget.at_most(time / 2));
    let moves = drop_stretches(start, moves, &ending(&end), &half);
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
            match without(start, &moves, at..at + width).filter(|(_, end)| ending(end) == *goal) {
                Some((shorter, _)) => moves = shorter,
                None => at += width.div_ceil(8),
            }
        }
        width -= width.div_ceil(8);
    }
    moves
}

/// Replays all but a stretch. Threads keep their identity, though fewer spawns give them other ids.
fn without(
    start: &Machine,
    moves: &[Move],
    stretch: std::ops::Range<usize>,
) -> Option<(Vec<Move>, Machine)> {
    let mut machine = start.clone();
    let mut ids: FxHashMap<ThreadId, ThreadId> =
        start.threads().map(|thread| (thread.id, thread.id)).collect();
    let (mut spawned, mut kept) = (start.next_thread().0, Vec::new());
    for (at, &action) in moves.iter().enumerate() {
        let spawns = action.rule().is_some_and(|rule| start.model()[rule].spawned().is_some());
        spawned += u32::from(spawns);
        if stretch.contains(&at) {
            continue;
        }
        if spawns {
            ids.insert(ThreadId(spawned - 1), machine.next_thread());
        }
        let action = match action {
            Move::Switch(id) if *ids.get(&id)? == machine.active().id => continue,
            Move::Switch(id) => Move::Switch(ids[&id]),
            Move::Kill(rule, victim) => Move::Kill(rule, *ids.get(&victim)?),
            Move::Apply(_) => action,
        };
        machine.step(action).ok()?;
        kept.push(action);
    }
    Some((kept, machine))
}

/// Dijkstra's search on (switches, steps), among runs that beat `best` and are no longer than it.
fn search(
    start: &Machine,
    best: &[Move],
    end: &Machine,
    budget: &Budget,
) -> Result<Option<Vec<Move>>, Limit> {
    let (goal, to_beat) = (ending(end), cost(best));
    let mut machine = start.clone();
    let mut nodes: Vec<(Config, Option<(usize, Move)>)> = vec![(start.config().clone(), None)];
    let mut queue = BinaryHeap::from([Reverse(((0, 0), 0))]);
    let mut fewest_steps: FxHashMap<(Vec<u32>, Vec<Vec<SymbolId>>), usize> = FxHashMap::default();
    let mut bytes = 0;
    while let Some(Reverse(((switches, steps), id))) = queue.pop() {
        budget.check(bytes)?;
        machine.restore(&nodes[id].0);
        if machine.state() == end.state() && ending(&machine) == goal {
            let links = std::iter::successors(nodes[id].1, |&(parent, _)| nodes[parent].1);
            let mut moves: Vec<Move> = links.map(|link| link.1).collect();
            moves.reverse();
            return Ok(((switches, steps) < to_beat).then_some(moves));
        }
        // Spent threads are part of an ending that is not a target.
        let spent = machine
            .inactive()
            .filter(|t| !end.at_target() && !machine.model().bound.allows(t.switches));
        let key =
            (fingerprint(&machine), spent.map(|thread| machine.stack(thread).collect()).collect());
        bytes += 4 * key.0.len() + 100;
        let known = fewest_steps.entry(key).or_insert(usize::MAX);
        if *known <= steps || steps == best.len() {
            continue;
        }
        *known = steps;
        let mut tried = FxHashSet::default();
        for action in machine.moves() {
            let cost = (switches + usize::from(action.is_switch()), steps + 1);
            machine.restore(&nodes[id].0);
            let entering = if let Move::Switch(id) = action { machine.thread(id) } else { None };
            let is_repeat = entering
                .is_some_and(|thread| !tried.insert((thread.top(), thread.below, thread.switches)));
            if cost < to_beat && !is_repeat && machine.step(action).is_ok() {
                bytes += 20 * machine.config().weight() + 150;
                queue.push(Reverse((cost, nodes.len())));
                nodes.push((machine.config().clone(), Some((id, action))));
            }
        }
    }
    Ok(None)
}
