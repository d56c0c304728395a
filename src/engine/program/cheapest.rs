//! Visits configurations in the order of what it costs to reach them, within K.
//!
//! It alone knows of the active thread and of switch counts. It finds the witnesses with the fewest
//! preemptions or steps, hunts for shallow faults, and gives the proofs that hold for one K only.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::answer::Least;
use super::goals::{Goals, Mark, Pending, survey};
use super::meter::Meter;
use super::space::{FLUSH, Halt, Space, State, StateId, Store, ThreadKey, Transition, Walk};
use crate::base::budget::Limit;
use crate::system::table::Bound;

/// The work spent on a shorter run, once none can have fewer preemptions than a known one.
const EFFORT_FOR_STEPS: u64 = 200_000;

#[derive(Clone, Copy)]
pub struct Plan {
    pub least: Least,
    pub bound: Bound,
    pub is_sorted: bool,
    /// The preemptions of a run that is known already.
    pub known: Option<usize>,
    /// Whether the fewest stale reads come before all else.
    pub spares_stale_reads: bool,
}

pub struct Progress {
    /// The number of configurations, if the goals are done or all were seen.
    pub result: Result<usize, Limit>,
    /// No run that was not found has fewer preemptions than this, if those were counted.
    pub floor: usize,
}

/// Preemptions in the high half, if they count, and steps in the low half.
type Cost = u64;

const PREEMPTION: Cost = 1 << 32;
/// Above both, if they count.
const STALE_READ: Cost = 1 << 48;

/// A configuration, or the moment between leaving one thread and choosing the next.
#[derive(Clone, Default, PartialEq)]
struct Node {
    state: State,
    active: Option<usize>,
    /// For each thread, if K is finite.
    switches: Vec<u32>,
}

#[derive(Clone, Copy)]
enum Edge {
    Leave,
    Take(usize, Transition),
}

/// What waits in the queue: a node, or a step from it that shows a mark, by its thread's position.
type Entry = Reverse<(Cost, StateId, Option<(Mark, u32)>)>;

struct Search<'a, 'b> {
    space: &'a mut Space,
    goals: &'a mut Goals,
    meter: &'a mut Meter<'b>,
    plan: Plan,
    store: Store,
    /// For each node, the least cost so far and the node before it.
    best: Vec<(Cost, StateId)>,
    queue: BinaryHeap<Entry>,
    floor: usize,
    pending: Pending,
    extra: Vec<u32>,
    order: Vec<(ThreadKey, u32, bool)>,
}

/// The space must approach waits, and races if they are asked. For the fewest steps it must fuse
/// nothing.
pub fn explore(
    space: &mut Space,
    goals: &mut Goals,
    plan: Plan,
    meter: &mut Meter<'_>,
) -> Progress {
    space.room = meter.budget.memory();
    loop {
        let mut search = Search {
            space,
            goals,
            meter,
            plan,
            store: Store::default(),
            best: Vec::new(),
            queue: BinaryHeap::new(),
            floor: 0,
            pending: Pending::new(),
            extra: Vec::new(),
            order: Vec::new(),
        };
        let result = match search.run() {
            Ok(()) => Ok(search.store.len()),
            Err(Halt::Limit(limit)) => Err(limit),
            Err(Halt::Learnt) => {
                space.restart();
                goals.restart();
                continue;
            }
        };
        return Progress { result, floor: search.floor };
    }
}

impl Search<'_, '_> {
    fn run(&mut self) -> Result<(), Halt> {
        let mut node = self.start();
        let mut next = Node::default();
        let mut edges = Vec::new();
        self.reach(&mut node, 0, StateId(0));
        while let Some(Reverse((cost, id, step))) = self.queue.pop() {
            self.floor = (cost / PREEMPTION) as usize;
            if self.plan.known.is_some_and(|known| self.floor >= known) {
                self.meter.cut_to(EFFORT_FOR_STEPS);
            }
            if let Some((mark, position)) = step {
                if self.goals.wants(mark) {
                    self.record(id, mark, Some(position as usize))?;
                }
            } else if cost == self.best[id.index()].0 {
                self.load(id, &mut node);
                survey(self.space, &node.state, &mut self.pending)?;
                self.look_at(id, &node)?;
                self.edges(&node, &mut edges);
                for &(edge, price) in &edges {
                    self.follow(id, &node, edge, cost + price, &mut next)?;
                }
                let work = self.pending.len() + edges.len() * (5 + node.state.threads.len() / 3);
                let queued = self.queue.len() * size_of::<Entry>();
                self.meter.charge(self.space, work, || {
                    self.store.bytes() + self.best.len() * 16 + queued
                })?;
            }
            if self.goals.is_done() {
                break;
            }
        }
        Ok(())
    }

    fn start(&mut self) -> Node {
        let origin = self.space.origin.clone();
        let switches = match self.plan.bound {
            Bound::Finite(most) => {
                origin.threads.iter().map(|it| it.switches.min(most.saturating_add(1))).collect()
            }
            Bound::Unbounded => Vec::new(),
        };
        Node { state: self.space.start(), active: origin.active(), switches }
    }

    fn spent(&self, node: &Node) -> Vec<bool> {
        node.switches.iter().map(|&count| !self.plan.bound.allows(count)).collect()
    }

    fn look_at(&mut self, id: StateId, node: &Node) -> Result<(), Halt> {
        let spent = self.spent(node);
        for &(position, transition) in &self.pending {
            // A way that waits is no edge, but it may stand for values that would not wait.
            if self.space.leaf(transition.leaf).waits() {
                self.goals.in_step(self.space, &node.state, position, transition)?;
            }
        }
        while !self.goals.is_done()
            && let Some(mark) =
                self.goals.in_state(self.space, &node.state, &self.pending, &spent)?
        {
            self.record(id, mark, None)?;
        }
        Ok(())
    }

    /// The edges from a node that has been surveyed, with their costs.
    fn edges(&self, node: &Node, edges: &mut Vec<(Edge, Cost)>) {
        edges.clear();
        let threads = &node.state.threads;
        let mut would_preempt = false;
        let mut groups = self.pending.chunk_by(|one, other| one.0 == other.0);
        let mut ways: &[(usize, Transition)] = &[];
        for position in 0..threads.len() {
            let is_repeat = node.state.is_repeat(position);
            if !is_repeat {
                ways = groups.next().unwrap_or_default();
            }
            let switches = |position| node.switches.get(position).copied().unwrap_or(0);
            let may_move = match node.active {
                Some(active) => active == position,
                None => {
                    self.plan.bound.allows(switches(position))
                        && !(is_repeat && switches(position) == switches(position - 1))
                }
            };
            for &(_, transition) in ways {
                let leaf = self.space.leaf(transition.leaf);
                if leaf.weak.is_flush {
                    edges.push((Edge::Take(position, transition), 1));
                } else if may_move && !leaf.waits() {
                    would_preempt |= leaf.is_owed;
                    let steps = u64::from(leaf.steps()) + u64::from(node.active.is_none());
                    let is_stale = self.plan.spares_stale_reads && leaf.weak.lag.is_some();
                    let price = steps + if is_stale { STALE_READ } else { 0 };
                    edges.push((Edge::Take(position, transition), price));
                }
            }
        }
        if node.active.is_some() && threads.len() > 1 {
            let is_counted = would_preempt && self.plan.least == Least::Preemptions;
            edges.push((Edge::Leave, if is_counted { PREEMPTION } else { 0 }));
        }
    }

    fn follow(
        &mut self,
        id: StateId,
        node: &Node,
        edge: Edge,
        cost: Cost,
        next: &mut Node,
    ) -> Result<(), Halt> {
        if self.plan.known.is_some_and(|known| cost / PREEMPTION > known as u64) {
            return Ok(());
        }
        if let Edge::Take(position, transition) = edge
            && let Some(mark) = self.goals.in_step(self.space, &node.state, position, transition)?
        {
            self.queue.push(Reverse((cost, id, Some((mark, position as u32)))));
        }
        if self.apply(node, edge, next) {
            self.reach(next, cost, id);
        }
        Ok(())
    }

    /// Makes `next` the node after an edge, with the threads in their order, if there is one.
    fn apply(&mut self, node: &Node, edge: Edge, next: &mut Node) -> bool {
        next.switches.clone_from(&node.switches);
        match edge {
            Edge::Leave => {
                next.state.memory = node.state.memory;
                next.state.threads.clone_from(&node.state.threads);
                next.active = None;
                if let Some(count) = node.active.and_then(|active| next.switches.get_mut(active)) {
                    *count += 1;
                }
            }
            Edge::Take(position, transition) => {
                if !self.space.leaf(transition.leaf).has_successor() {
                    return false;
                }
                self.space.take(&node.state, position, transition, &mut next.state);
                next.active = if transition.way == FLUSH { node.active } else { Some(position) };
                let is_bounded = self.plan.bound != Bound::Unbounded;
                if is_bounded {
                    next.switches.resize(next.state.threads.len(), 0);
                }
                if next.state.threads[position] == ThreadKey::ENDED {
                    next.active = None;
                    next.state.threads.remove(position);
                    if is_bounded {
                        next.switches.remove(position);
                    }
                }
            }
        }
        true
    }

    fn sort(&mut self, node: &mut Node) {
        if !self.plan.is_sorted {
            return;
        }
        self.order.clear();
        for (position, &thread) in node.state.threads.iter().enumerate() {
            let switches = node.switches.get(position).copied().unwrap_or(0);
            self.order.push((thread, switches, node.active == Some(position)));
        }
        self.order.sort();
        for (position, &(thread, switches, is_active)) in self.order.iter().enumerate() {
            node.state.threads[position] = thread;
            if let Some(count) = node.switches.get_mut(position) {
                *count = switches;
            }
            if is_active {
                node.active = Some(position);
            }
        }
    }

    fn reach(&mut self, node: &mut Node, cost: Cost, from: StateId) {
        self.sort(node);
        self.extra.clear();
        self.extra.push(node.active.map_or(0, |active| active as u32 + 1));
        self.extra.extend(&node.switches);
        let (id, is_new) = self.store.insert_with(&node.state, &self.extra);
        if is_new {
            self.best.push((Cost::MAX, from));
        }
        if cost < self.best[id.index()].0 {
            self.best[id.index()] = (cost, from);
            self.queue.push(Reverse((cost, id, None)));
        }
    }

    fn load(&self, id: StateId, node: &mut Node) {
        let extra = self.store.load(id, &mut node.state);
        node.active = extra[0].checked_sub(1).map(|active| active as usize);
        node.switches.clear();
        node.switches.extend(&extra[1..]);
    }

    /// Keeps the run to a node. `mover` is the position there of a step that shows the mark.
    fn record(&mut self, id: StateId, mark: Mark, mover: Option<usize>) -> Result<(), Halt> {
        let before = |id: &StateId| (id.0 > 0).then(|| self.best[id.index()].1);
        let path: Vec<StateId> = std::iter::successors(Some(id), before).collect();
        let surveyed = std::mem::take(&mut self.pending);
        let mut walk = Walk::new(self.space);
        let mut node = self.start();
        let mut goal = Node::default();
        self.load(StateId(0), &mut goal);
        for pair in path.windows(2).rev() {
            self.load(pair[0], &mut goal);
            let price = self.best[pair[0].index()].0 - self.best[pair[1].index()].0;
            if let Edge::Take(position, transition) = self.advance(&mut node, &goal, price)? {
                walk.take(self.space, position, transition);
            }
        }
        self.pending = surveyed;
        let mover = node.active.or_else(|| {
            let mover = mover?;
            let is_alike = |&position: &usize| {
                node.state.threads[position] == goal.state.threads[mover]
                    && node.switches.get(position) == goal.switches.get(mover)
            };
            (0..node.state.threads.len()).find(is_alike)
        });
        let spent = self.spent(&node);
        self.goals.record(self.space, walk, mark, mover, &spent)
    }

    /// Takes an edge of this cost to the node that is `goal` when it is sorted.
    fn advance(&mut self, node: &mut Node, goal: &Node, price: Cost) -> Result<Edge, Halt> {
        survey(self.space, &node.state, &mut self.pending)?;
        let mut edges = Vec::new();
        self.edges(node, &mut edges);
        let mut next = Node::default();
        for (edge, _) in edges.into_iter().filter(|it| it.1 == price) {
            if self.apply(node, edge, &mut next) && next.state.memory == goal.state.memory {
                let mut sorted = next.clone();
                self.sort(&mut sorted);
                if sorted == *goal {
                    *node = next;
                    return Ok(edge);
                }
            }
        }
        Err(Limit::Internal.into())
    }
}
