//! Forward search over configurations.
//!
//! It finds every run in time, and ends when there are finitely many configurations. Threads are a
//! multiset without ids, and a switch is only taken together with the rule that follows it.

mod locals;
mod space;
mod store;

use std::collections::{BTreeMap, VecDeque};

use super::finding::{Finding, Goal, Query, failure};
use crate::base::budget::{Budget, Limit};
use crate::base::text::counted;
use crate::system::table::{Driver, Machine, Move, dead_rules};
use space::{Edge, Node, Space};
use store::{Key, Store};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Strategy {
    /// A*, on the distance between global states.
    Shortest,
    /// The same, giving up early with [`Limit::Engine`].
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
/// How much more the distance to go counts than the steps so far, in a greedy search.
const GREED: u64 = 4;
/// Edges and visits between two looks at the budget.
const WORK_A_LOOK: usize = 1024;
/// The distance of a state from which no target can be reached.
const FAR: u32 = u32::MAX;

/// Searches from `start`. A run that it returns has not been replayed to its goal yet.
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
    let mut space = Space::new(start, goal, shortest);
    let Some((root, _)) = space.root(start) else {
        return Ok(Finding::never("a thread is already out of switches", false));
    };
    let mut frontier = Frontier {
        store: Store::default(),
        queue: BTreeMap::new(),
        distance,
        shortest,
        counted: 0,
    };
    frontier.offer(&root, None, 0)?;
    let outcome = explore(&mut frontier, &mut space, goal, strategy, budget);
    frontier.report(budget);
    if let Some(last) = outcome? {
        let moves = moves_to(last, start, &mut space, &frontier.store)?;
        return Ok(Finding::Run { moves, shortest });
    }
    let visited = match frontier.store.len() {
        1 => "the one configuration".to_owned(),
        count => format!("all {}", counted(count, "configuration")),
    };
    let how = format!("a search visited {visited} that could lead there");
    Ok(Finding::never(how, !space.bound_was_felt()))
}

/// The configurations that have been found, and which of them are still to be expanded.
struct Frontier {
    store: Store,
    /// By priority, the lowest first.
    queue: BTreeMap<u64, VecDeque<Key>>,
    /// By global state.
    distance: Vec<u32>,
    shortest: bool,
    /// How many configurations the budget has been told of.
    counted: usize,
}

impl Frontier {
    fn priority(&self, node: &Node, cost: u32) -> u64 {
        let weight = if self.shortest { 1 } else { GREED };
        u64::from(cost) + weight * u64::from(self.distance[node.state as usize])
    }

    /// Queues a node that is reached in `cost` steps, unless it is hopeless or no news.
    #[inline]
    fn offer(&mut self, node: &Node, parent: Option<Key>, cost: u32) -> Result<(), Limit> {
        if self.distance[node.state as usize] != FAR
            && let Some(key) = self.store.offer(node, parent, cost, self.shortest)?
        {
            let priority = self.priority(node, cost);
            self.queue.entry(priority).or_default().push_back(key);
        }
        Ok(())
    }

    /// Unpacks the most promising node into `node`. Returns its key and its cost.
    fn pop(&mut self, node: &mut Node) -> Option<(Key, u32)> {
        loop {
            let mut level = self.queue.first_entry()?;
            let queued_at = *level.key();
            let Some(key) = level.get_mut().pop_front() else {
                level.remove();
                continue;
            };
            let cost = self.store.read(key, node);
            // If it differs, a cheaper way was found since, and that one was queued as well.
            if self.priority(node, cost) == queued_at {
                return Some((key, cost));
            }
        }
    }

    fn report(&mut self, budget: &Budget) {
        budget.count((self.store.len() - self.counted) as u64);
        self.counted = self.store.len();
    }
}

/// Expands nodes until one meets the goal, or none is left.
fn explore(
    frontier: &mut Frontier,
    space: &mut Space<'_>,
    goal: Goal,
    strategy: Strategy,
    budget: &Budget,
) -> Result<Option<Key>, Limit> {
    let mut node = Node::default();
    let mut visits = 0;
    let mut edges = 0;
    let mut next_look = 0;
    while let Some((key, cost)) = frontier.pop(&mut node) {
        visits += 1;
        if edges + visits >= next_look {
            next_look = edges + visits + WORK_A_LOOK;
            frontier.report(budget);
            budget.check(frontier.store.bytes() + space.bytes())?;
            if strategy == Strategy::WarmUp && edges > WARM_UP_EDGES {
                return Err(Limit::Engine);
            }
        }
        let mut stored = Ok(());
        let is_deadlock = space.expand(&node, |edge, next| {
            // An edge to a wide configuration is more work.
            edges += 1 + next.waiting.len() / 16;
            stored = stored.and(frontier.offer(next, Some(key), cost + edge.cost()));
        });
        let is_met = match goal {
            Goal::Target => frontier.distance[node.state as usize] == 0,
            Goal::Deadlock => is_deadlock,
        };
        if is_met {
            return Ok(Some(key));
        }
        stored?;
    }
    Ok(None)
}

/// For each state, the fewest rules that lead to a target if stacks and threads are ignored.
fn distances(start: &Machine, goal: Goal) -> Vec<u32> {
    let model = start.model();
    if goal == Goal::Deadlock {
        return vec![0; model.states.len()];
    }
    let mut sources = vec![Vec::new(); model.states.len()];
    for (rule, is_dead) in model.rules.iter().zip(dead_rules(start)) {
        if !is_dead {
            sources[rule.to.index()].push(rule.from);
        }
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
    let mut path: Vec<Key> = std::iter::successors(Some(last), |&key| store.parent(key)).collect();
    path.reverse();
    let mut driver = Driver::new(start.clone());
    let (_, roles) = space.root(start).ok_or(Limit::Internal)?;
    for (role, id) in roles {
        driver.wait(role, id);
    }
    let mut parent = Node::default();
    let mut child = Node::default();
    for pair in path.windows(2) {
        store.read(pair[0], &mut parent);
        store.read(pair[1], &mut child);
        let mut cheapest: Option<Edge> = None;
        space.expand(&parent, |edge, next| {
            if *next == child && cheapest.is_none_or(|known| edge.cost() < known.cost()) {
                cheapest = Some(edge);
            }
        });
        cheapest.ok_or(Limit::Internal)?.play(&mut driver).ok_or_else(|| failure(&driver))?;
    }
    Ok(driver.into_moves())
}
