//! Grows the graph. The order matters only where the graph is too large to finish: then the part
//! that is explored should hold a cycle or a hang, if there is one.
//!
//! Three orders take turns: nearest first, fewest preemptions first, and long runs.

use std::collections::VecDeque;

use rand_chacha::ChaCha8Rng;
use rand_chacha::rand_core::{Rng, SeedableRng};

use super::graph::{Edge, Graph};
use super::system::{GONE, Node, System};
use crate::base::budget::{Budget, Limit};

/// What a new edge costs beside following its groups, each of which costs 1.
const WORK_AN_EDGE: usize = 16;

/// A long run ends after this many steps in a row that meet nothing new, for each of its groups.
const PATIENCE: usize = 16;

/// A node, and the group of the thread that moved last.
type Visit = (Node, u32);

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Order {
    Nearest,
    FewPreemptions,
    LongRun,
}

pub struct Explorer {
    /// All nodes before this one are expanded.
    nearest: Node,
    calm: FewPreemptions,
    run: LongRun,
    /// The work that each order has had. Nodes would be no measure: some have far more threads.
    spent: [(usize, Order); 3],
}

impl Explorer {
    pub fn new() -> Self {
        let calm = FewPreemptions { now: VecDeque::from([(0, GONE)]), ..Default::default() };
        let spent = [Order::Nearest, Order::FewPreemptions, Order::LongRun].map(|order| (0, order));
        Explorer { nearest: 0, calm, run: LongRun::new(0), spent }
    }

    /// Goes on until the graph is complete or has `goal` expanded nodes.
    pub fn grow(
        &mut self,
        graph: &mut Graph,
        system: &mut dyn System,
        goal: usize,
        budget: &Budget,
    ) -> Result<(), Limit> {
        while !graph.is_complete() && graph.expanded_count() < goal {
            while graph.is_expanded(self.nearest) {
                self.nearest += 1;
            }
            self.spent.sort_unstable();
            let order = self.spent[0].1;
            let visit = match order {
                Order::Nearest => None,
                Order::FewPreemptions => self.calm.next(),
                Order::LongRun => Some(self.run.at),
            };
            let visit = visit.unwrap_or((self.nearest, GONE));
            let node = visit.0;
            let is_new = !graph.is_expanded(node);
            if is_new {
                budget.check(graph.bytes() + system.bytes())?;
                budget.count(1);
                graph.expand(node, system)?;
            }
            match order {
                Order::Nearest => {}
                Order::FewPreemptions => self.calm.go_on(graph, visit),
                Order::LongRun => self.run.go_on(graph, is_new),
            }
            let work_an_edge = if is_new { WORK_AN_EDGE + graph.groups(node).len() } else { 2 };
            self.spent[0].0 += (graph.edges(node).len() + 1) * work_an_edge;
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
