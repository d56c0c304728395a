//! Grows the graph. The order matters only where the graph is too large to finish: then the part
//! that is explored should hold a cycle or a hang, if there is one.
//!
//! Three orders take turns: nearest first, fewest preemptions first, and long runs.

use std::collections::VecDeque;

use rand_chacha::ChaCha8Rng;
use rand_chacha::rand_core::{Rng, SeedableRng};

use super::graph::{Edge, Graph};
use super::system::{GONE, Node, System};
use crate::budget::{Budget, Limit};

/// Nodes that one order visits before the next has its turn.
const TURN: usize = 64;

/// A long run ends after this many steps in a row that meet nothing new, for each of its groups.
const PATIENCE: usize = 16;

/// A node, and the group of the thread that moved last.
type Visit = (Node, u32);

pub struct Explorer {
    /// All nodes before this one are expanded.
    nearest: Node,
    calm: FewPreemptions,
    run: LongRun,
}

impl Explorer {
    pub fn new() -> Self {
        let calm = FewPreemptions { now: VecDeque::from([(0, GONE)]), ..Default::default() };
        Explorer { nearest: 0, calm, run: LongRun::new(0) }
    }

    /// Goes on until the graph is complete or has about `goal` expanded nodes.
    pub fn grow(
        &mut self,
        graph: &mut Graph,
        system: &mut dyn System,
        goal: usize,
        budget: &Budget,
    ) -> Result<(), Limit> {
        while !graph.is_complete() && graph.expanded_count() < goal {
            let before = graph.expanded_count();
            let mut expand = |graph: &mut Graph, node: Node| {
                if graph.is_expanded(node) {
                    return Ok(());
                }
                budget.check(graph.bytes() + system.bytes())?;
                graph.expand(node, system)
            };
            for _ in 0..TURN {
                while !graph.is_complete() && graph.is_expanded(self.nearest) {
                    self.nearest += 1;
                }
                if graph.is_complete() {
                    break;
                }
                expand(graph, self.nearest)?;
            }
            for _ in 0..2 * TURN {
                let Some(visit) = self.calm.next() else { break };
                expand(graph, visit.0)?;
                self.calm.go_on(graph, visit);
            }
            for _ in 0..TURN {
                let is_new = !graph.is_expanded(self.run.at.0);
                expand(graph, self.run.at.0)?;
                self.run.go_on(graph, is_new);
            }
            budget.count((graph.expanded_count() - before) as u64);
        }
        Ok(())
    }
}

#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
enum Seen {
    #[default]
    Not,
    /// It waits among those that take one more preemption.
    Later,
    Now,
    Visited,
}

#[derive(Default)]
struct FewPreemptions {
    now: VecDeque<Visit>,
    later: VecDeque<Visit>,
    seen: Vec<Seen>,
}

impl FewPreemptions {
    /// Notes that a node has come this far, and says whether that is news.
    fn raise(&mut self, node: Node, to: Seen) -> bool {
        if self.seen.len() <= node as usize {
            self.seen.resize(node as usize + 1, Seen::Not);
        }
        let seen = &mut self.seen[node as usize];
        let is_news = *seen < to;
        *seen = to.max(*seen);
        is_news
    }

    fn next(&mut self) -> Option<Visit> {
        loop {
            if self.now.is_empty() {
                std::mem::swap(&mut self.now, &mut self.later);
            }
            let visit = self.now.pop_front()?;
            if self.raise(visit.0, Seen::Visited) {
                return Some(visit);
            }
        }
    }

    fn go_on(&mut self, graph: &Graph, (node, active): Visit) {
        let can_go_on = graph.groups(node).get(active as usize).is_some_and(|it| it.can_move);
        for &edge in graph.edges(node) {
            let mover = graph.shape(edge).flows[0];
            if can_go_on && mover.from != active {
                if self.raise(edge.target, Seen::Later) {
                    self.later.push_back((edge.target, mover.to));
                }
            } else if self.raise(edge.target, Seen::Now) {
                self.now.push_back((edge.target, mover.to));
            }
        }
    }
}

/// One run after another, each under a seeded scheduler of its own.
struct LongRun {
    number: u64,
    random: ChaCha8Rng,
    at: Visit,
    steps: usize,
    /// Steps since it last met a new node.
    idle: usize,
    /// Whether the last step spawned a thread.
    has_spawned: bool,
}

impl LongRun {
    fn new(number: u64) -> Self {
        let random = ChaCha8Rng::seed_from_u64(number);
        LongRun { number, random, at: (0, GONE), steps: 0, idle: 0, has_spawned: false }
    }

    fn go_on(&mut self, graph: &Graph, is_new: bool) {
        let (node, _) = self.at;
        self.steps += 1;
        self.idle = if is_new { 0 } else { self.idle + 1 };
        let is_stale = self.idle > PATIENCE * (graph.groups(node).len() + 4);
        // A run that never repeats itself must not keep all later ones from their turn.
        let is_too_long = self.steps > 1024 * (self.number as usize + 1);
        match self.choose(graph).filter(|_| !is_stale && !is_too_long) {
            Some(edge) => {
                let shape = graph.shape(edge);
                self.at = (edge.target, shape.flows[0].to);
                self.has_spawned = !shape.spawned.is_empty();
            }
            None => *self = LongRun::new(self.number + 1),
        }
    }

    /// Runs differ in how long a thread keeps going, and in whether one that spawns does.
    fn choose(&mut self, graph: &Graph) -> Option<Edge> {
        let (node, active) = self.at;
        let context = [1, 4, 16][(self.number % 3) as usize];
        let keeps_spawning = self.has_spawned && self.number % 4 != 3;
        let is_own = |edge: &&Edge| graph.shape(**edge).flows[0].from == active;
        let own: Vec<Edge> = graph.edges(node).iter().filter(is_own).copied().collect();
        let stays = keeps_spawning || !self.random.next_u32().is_multiple_of(context);
        let edges = if stays && !own.is_empty() { &own } else { graph.edges(node) };
        edges.get(self.random.next_u32() as usize % edges.len().max(1)).copied()
    }
}
