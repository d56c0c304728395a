//! Cheapest runs through the graph, counting steps, switches and preemptions as the stepper does.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use indexmap::IndexMap;
use indexmap::map::Entry;
use rustc_hash::FxBuildHasher;

use super::system::GONE;
use super::view::{Link, Vertex, View};
use crate::base::budget::{Budget, Limit};
use crate::base::question::Fairness;
use crate::engine::program::{Least, Witness};

/// The steps that a reader would rather follow than one more preemption.
const STEPS_A_PREEMPTION: u64 = 12;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Cost {
    /// Switches are among them.
    pub steps: u32,
    pub preemptions: u32,
}

impl Cost {
    pub fn of(witness: &Witness) -> Self {
        Cost { steps: witness.moves.len() as u32, preemptions: witness.preemptions as u32 }
    }

    /// Adds a switch away from a thread.
    pub fn switch(&mut self, could_move: bool) {
        self.steps = self.steps.saturating_add(1);
        self.preemptions += u32::from(could_move);
    }

    /// Lower is better.
    pub fn rank(self, least: Option<Least>) -> u64 {
        let steps = u64::from(self.steps);
        let preemptions = u64::from(self.preemptions);
        match least {
            Some(Least::Steps) => (steps << 32) | preemptions,
            Some(Least::Preemptions) => (preemptions << 32) | steps,
            None => steps + STEPS_A_PREEMPTION * preemptions,
        }
    }
}

/// Which thread is active.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Active {
    Starving,
    /// The owed thread, unless that is the starving one.
    Owed,
    /// Another, in this group or [`GONE`].
    Other(u32),
}

/// One thread that is followed until it gets what fairness owes it.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Owed {
    Starving,
    /// Another, in this group.
    Other(u32),
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Position {
    pub vertex: Vertex,
    pub active: Active,
    pub owed: Option<Owed>,
}

/// One edge of a route.
#[derive(Clone, Copy)]
pub struct Hop {
    pub link: Link,
    /// The index of the flow that the owed thread is in.
    pub owed_flow: Option<usize>,
}

pub struct Route {
    pub hops: Vec<Hop>,
    pub cost: Cost,
}

/// What a route may do, and what makes it cheap.
#[derive(Clone, Copy)]
pub struct Rules<'a> {
    pub view: View<'a>,
    pub may_enter: &'a dyn Fn(Vertex) -> bool,
    pub least: Option<Least>,
    pub fairness: Fairness,
}

struct Label {
    cost: Cost,
    /// The index of the position before, unless that is the first, and the hop from it.
    last: Option<(Option<usize>, Hop)>,
}

/// Dijkstra's search, which gives the positions in the order of their cost.
pub struct Router<'a> {
    rules: Rules<'a>,
    labels: IndexMap<Position, Label, FxBuildHasher>,
    queue: BinaryHeap<Reverse<(u64, usize)>>,
}

impl<'a> Router<'a> {
    /// Its first route is the empty one.
    pub fn new(rules: Rules<'a>, from: Position) -> Self {
        let labels = [(from, Label { cost: Cost::default(), last: None })].into_iter().collect();
        Router { rules, labels, queue: BinaryHeap::from([Reverse((0, 0))]) }
    }

    /// Its routes have at least one hop, so they can lead back to where they begin.
    pub fn leaving(rules: Rules<'a>, from: Position) -> Self {
        let mut router = Router { rules, labels: IndexMap::default(), queue: BinaryHeap::new() };
        router.relax(from, None, Cost::default());
        router
    }

    /// The cheapest route to a goal that no earlier call has passed.
    pub fn next(
        &mut self,
        mut is_goal: impl FnMut(Position) -> bool,
        budget: &Budget,
    ) -> Result<Option<Route>, Limit> {
        while let Some(Reverse((rank, index))) = self.queue.pop() {
            let Some((&position, &Label { cost, .. })) = self.labels.get_index(index) else {
                break;
            };
            if rank != cost.rank(self.rules.least) {
                continue;
            }
            if index % 256 == 0 {
                budget.check(self.labels.capacity() * size_of::<(Position, Label, [u64; 3])>())?;
            }
            self.relax(position, Some(index), cost);
            if is_goal(position) {
                return Ok(Some(self.route_to(index)));
            }
        }
        Ok(None)
    }

    fn route_to(&self, end: usize) -> Route {
        let mut hops = Vec::new();
        let mut at = Some(end);
        while let Some((before, hop)) = at.and_then(|index| self.labels[index].last) {
            hops.push(hop);
            at = before;
        }
        hops.reverse();
        Route { hops, cost: self.labels[end].cost }
    }

    fn relax(&mut self, from: Position, index: Option<usize>, cost: Cost) {
        let Rules { view, may_enter, .. } = self.rules;
        view.each_link(from.vertex, |link| {
            if !may_enter(link.to) {
                return;
            }
            let Some(Owed::Other(owed)) = from.owed else {
                return self.offer(from, index, cost, Hop { link, owed_flow: None });
            };
            for (position, flow) in view.graph.shape(link.edge).flows.iter().enumerate() {
                let is_taken = flow.count == 1 && link.starving_flow == Some(position);
                if flow.from == owed && !is_taken {
                    self.offer(from, index, cost, Hop { link, owed_flow: Some(position) });
                }
            }
        });
    }

    fn offer(&mut self, from: Position, index: Option<usize>, mut cost: Cost, hop: Hop) {
        let Rules { view, least, fairness, .. } = self.rules;
        let shape = view.graph.shape(hop.link.edge);
        let (mover, active) = match (hop.link.starving_flow, hop.owed_flow) {
            (Some(0), _) => (Active::Starving, Active::Starving),
            (_, Some(0)) => (Active::Owed, Active::Other(shape.flows[0].to)),
            _ => (Active::Other(shape.flows[0].from), Active::Other(shape.flows[0].to)),
        };
        if mover != from.active {
            cost.switch(can_go_on(view, from));
        }
        cost.steps = cost.steps.saturating_add(shape.length);
        let is_still_owed = |&group: &u32| {
            let can_move = || view.groups(hop.link.to)[group as usize].can_move;
            group != GONE && (fairness == Fairness::Strong || can_move())
        };
        let follow = |flow: Option<usize>| {
            flow.filter(|&flow| flow != 0 || shape.puts_off_flush)
                .map(|flow| shape.flows[flow].to)
                .filter(is_still_owed)
        };
        let owed = match from.owed {
            Some(Owed::Starving) => follow(hop.link.starving_flow).map(|_| Owed::Starving),
            _ => follow(hop.owed_flow).map(Owed::Other),
        };
        let label = Label { cost, last: Some((index, hop)) };
        let entry = self.labels.entry(Position { vertex: hop.link.to, active, owed });
        let queued = Reverse((cost.rank(least), entry.index()));
        match entry {
            Entry::Occupied(known) if known.get().cost.rank(least) <= cost.rank(least) => return,
            Entry::Occupied(mut known) => drop(known.insert(label)),
            Entry::Vacant(vacant) => drop(vacant.insert(label)),
        }
        self.queue.push(queued);
    }
}

/// Whether the active thread could take a step.
fn can_go_on(view: View<'_>, position: Position) -> bool {
    let group = match (position.active, position.owed) {
        (Active::Other(group), _) | (Active::Owed, Some(Owed::Other(group))) => Some(group),
        _ => view.parts(position.vertex).1,
    };
    let groups = view.groups(position.vertex);
    group.and_then(|group| groups.get(group as usize)).is_some_and(|group| group.can_move)
}
