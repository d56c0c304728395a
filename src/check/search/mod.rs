//! Forward search over configurations. It finds every run in time, and ends when there are finitely many of them.
//!
//! Threads are a multiset without ids, and a switch is only taken together with the rule that follows it.

mod locals;
mod space;
mod store;

use std::collections::{BTreeMap, VecDeque};

use super::scheduler::Scheduler;
use super::{Finding, Goal, Query};
use crate::budget::{Budget, Limit};
use crate::model::{Machine, Move, dead_rules};
use crate::text::counted;
use space::{Edge, Node, Space};
use store::{Key, Store};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Strategy {
    /// A*, on the distance between global states.
    Shortest,
    /// The same, giving up early.
    WarmUp,
    /// Leans on that distance. Each priority holds finitely many configurations, so it stays fair.
    Greedy,
}

impl Strategy {
    pub fn of(query: Query) -> Self {
        if query.shortest { Strategy::Shortest } else { Strategy::Greedy }
    }
}

const WARM_UP_EDGES: usize = 8_000;
const GREED: u64 = 4;
const FAR: u32 = u32::MAX;

pub fn run(
    start: &Machine,
    goal: Goal,
    strategy: Strategy,
    budget: &Budget,
) -> Result<Finding, Limit> {
    let shortest = strategy != Strategy::Greedy;
    let distance = distances(start, goal);
    if distance[start.state().index()] == FAR {
        return Ok(Finding::never("no chain of rules leads from this state to a target", true));
    }
    let priority = |cost: u32, state: u32| {
        u64::from(cost) + u64::from(distance[state as usize]) * if shortest { 1 } else { GREED }
    };
    let mut space = Space::new(start, goal, shortest);
    let Some((root, _)) = space.root(start) else {
        return Ok(Finding::never("a thread is already out of switches", false));
    };
    let mut store = Store::default();
    let mut queue: BTreeMap<u64, VecDeque<Key>> = BTreeMap::new();
    queue.entry(priority(0, root.state)).or_default().extend(store.offer(&root, None, 0, false)?);
    let (mut node, mut visits, mut edges, mut counted_so_far) =
        (Node::default(), 0usize, 0usize, 0);
    let mut next_look = 0;
    let outcome = loop {
        let Some(mut level) = queue.first_entry() else { break Ok(None) };
        let Some(key) = level.get_mut().pop_front() else {
            level.remove();
            continue;
        };
        let cost = store.read(key, &mut node);
        if priority(cost, node.state) != *level.key() {
            continue;
        }
        visits += 1;
        if edges + visits >= next_look {
            next_look = edges + visits + 1024;
            budget
                .count((store.len() - std::mem::replace(&mut counted_so_far, store.len())) as u64);
            budget.check(store.bytes() + space.bytes())?;
            if strategy == Strategy::WarmUp && edges > WARM_UP_EDGES {
                break Err(Limit::Engine);
            }
        }
        let mut full = None;
        let deadlocked = space.expand(&node, |edge, next| {
            edges += 1 + next.waiting.len() / 16;
            if distance[next.state as usize] != FAR {
                match store.offer(next, Some(key), cost + edge.cost(), shortest) {
                    Ok(Some(key)) => queue
                        .entry(priority(cost + edge.cost(), next.state))
                        .or_default()
                        .push_back(key),
                    Ok(None) => {}
                    Err(limit) => full = Some(limit),
                }
            }
        });
        if if goal == Goal::Target { distance[node.state as usize] == 0 } else { deadlocked } {
            break Ok(Some(key));
        }
        if let Some(limit) = full {
            break Err(limit);
        }
    };
    budget.count((store.len() - counted_so_far) as u64);
    match outcome? {
        Some(key) => {
            Ok(Finding::Run { moves: moves_to(key, start, &mut space, &store)?, shortest })
        }
        None => {
            let how = format!(
                "a search visited all {} that could lead there",
                counted(store.len(), "configuration")
            );
            let free_of_bound = !space.bound_was_felt();
            Ok(Finding::never(how.replace("all 1 c", "the one c"), free_of_bound))
        }
    }
}

/// For each state, the fewest rules that lead to a target if stacks and threads are ignored.
fn distances(start: &Machine, goal: Goal) -> Vec<u32> {
    let model = start.model();
    if goal == Goal::Deadlock {
        return vec![0; model.states.len()];
    }
    let mut sources = vec![Vec::new(); model.states.len()];
    for (rule, _) in model.rules.iter().zip(dead_rules(start)).filter(|(_, dead)| !dead) {
        sources[rule.to.index()].push(rule.from);
    }
    let mut distance = vec![FAR; model.states.len()];
    let mut work: VecDeque<_> = model.targets.iter().map(|&state| (state, 0)).collect();
    while let Some((state, steps)) = work.pop_front() {
        if distance[state.index()] == FAR {
            distance[state.index()] = steps;
            work.extend(sources[state.index()].iter().map(|&source| (source, steps + 1)));
        }
    }
    distance
}

/// Edges are not stored, so each is found again among its parent's.
fn moves_to(
    last: Key,
    start: &Machine,
    space: &mut Space<'_>,
    store: &Store,
) -> Result<Vec<Move>, Limit> {
    let path: Vec<Key> = std::iter::successors(Some(last), |&key| store.parent(key)).collect();
    let mut scheduler = Scheduler::new(start, space.root(start).ok_or(Limit::Internal)?.1);
    let (mut parent, mut child) = (Node::default(), Node::default());
    for pair in path.windows(2).rev() {
        store.read(pair[1], &mut parent);
        store.read(pair[0], &mut child);
        let mut best: Option<Edge> = None;
        space.expand(&parent, |edge, next| {
            if *next == child && best.is_none_or(|best| edge.cost() < best.cost()) {
                best = Some(edge);
            }
        });
        play(best.ok_or(Limit::Internal)?, &mut scheduler).ok_or_else(|| scheduler.failure())?;
    }
    Ok(scheduler.finish())
}

fn play(edge: Edge, scheduler: &mut Scheduler) -> Option<()> {
    if let Some(entering) = edge.enters {
        scheduler.park(edge.displaced);
        scheduler.enter(entering)?;
    }
    if let Some(rule) = edge.rule {
        scheduler.apply(rule, edge.victim, edge.child)?;
    }
    scheduler.park(edge.parked);
    Some(())
}
