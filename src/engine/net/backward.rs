//! Backward search over minimal markings. It ends on every net.
//!
//! A marking is dropped when two of its tokens exclude each other, or when the state equation rules
//! it out.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::definition::{Cover, Firing, Net};
use super::index::Below;
use super::invariants::Invariants;
use super::marking::{Marking, Transition};
use super::pairs::Pairs;
use super::reduce::{Reduced, distances};
use crate::base::budget::{Budget, Limit};

/// Past this size, the table of pairs takes longer than it saves.
const MOST_PAIR_BYTES: usize = 64 << 20;

/// First drops the transitions whose tokens are never present together.
pub fn search(net: &Net, budget: &Budget) -> Result<Cover, Limit> {
    let Some(pairs) = pairs_if_cheap(net, budget)? else { return explore(net, budget) };
    let reduced = Reduced::new(net, |marking| pairs.allows(marking));
    drop(pairs);
    if reduced.net.targets.is_empty() {
        return Ok(Cover::Never("the target needs two tokens that are never present together"));
    }
    reduced.restore(net, explore(&reduced.net, budget)?)
}

fn pairs_if_cheap(net: &Net, budget: &Budget) -> Result<Option<Pairs>, Limit> {
    if Pairs::bytes_for(net) > MOST_PAIR_BYTES {
        return Ok(None);
    }
    match Pairs::new(net, budget) {
        Err(Limit::Memory) => Ok(None),
        pairs => pairs.map(Some),
    }
}

/// A marking from which a target can be covered.
struct Node {
    marking: Marking,
    then: Then,
}

/// How it goes on from there.
#[derive(Clone, Copy)]
enum Then {
    /// It is the target with this index.
    Covers(usize),
    /// A transition leads to a marking that covers the node `reaching`.
    Fires { transition: u32, reaching: u32 },
}

struct Search<'a> {
    net: &'a Net,
    pairs: Option<Pairs>,
    invariants: Invariants<'a>,
    /// For each place, the transitions by which it gains tokens.
    producers: Vec<Vec<u32>>,
    /// For each place, how far from the start it is.
    distance: Vec<u32>,
    nodes: Vec<Node>,
    known: Below,
    /// The node with the fewest tokens first, and among those the one nearest to the start.
    queue: BinaryHeap<Reverse<(u64, u64, u32)>>,
    bytes: usize,
}

fn explore(net: &Net, budget: &Budget) -> Result<Cover, Limit> {
    let pairs = pairs_if_cheap(net, budget)?;
    let mut search = Search {
        net,
        bytes: if pairs.is_some() { Pairs::bytes_for(net) } else { 0 },
        pairs,
        producers: net.by_place(Transition::gains),
        distance: distances(net, |_| true).of_place,
        invariants: Invariants::new(net),
        nodes: Vec::new(),
        known: Below::new(),
        queue: BinaryHeap::new(),
    };
    let mut found = Vec::new();
    for (index, target) in net.targets.iter().enumerate() {
        found.push(Node { marking: target.clone(), then: Then::Covers(index) });
    }
    loop {
        for node in found.drain(..) {
            if net.initial.covers(&node.marking) {
                return Ok(Cover::Run(search.run_from(node.then)));
            }
            search.add(node);
        }
        budget.check(search.bytes + search.known.bytes())?;
        budget.count(1);
        let Some(Reverse((.., id))) = search.queue.pop() else {
            return Ok(Cover::Never(search.reason()));
        };
        if !search.is_needless(id, budget)? {
            search.predecessors(id, &mut found)?;
        }
    }
}

impl Search<'_> {
    /// Queues a node, unless it is above a known one or can never be covered.
    fn add(&mut self, node: Node) {
        let marking = &node.marking;
        let is_impossible = self.pairs.as_ref().is_some_and(|pairs| !pairs.allows(marking));
        if is_impossible || self.known.has_below(marking, None) || self.invariants.exclude(marking)
        {
            return;
        }
        let mut remoteness = 0u64;
        for (place, count) in marking.iter() {
            let distance = self.distance[place as usize].min(1 << 16);
            remoteness = remoteness.saturating_add(u64::from(distance) * u64::from(count));
        }
        let id = self.nodes.len() as u32;
        self.queue.push(Reverse((marking.total(), remoteness, id)));
        self.known.insert(marking, id);
        self.bytes += marking.bytes() + 48;
        self.nodes.push(node);
    }

    /// Whether a smaller marking or an invariant, perhaps a new one, has ruled a node out by now.
    fn is_needless(&mut self, id: u32, budget: &Budget) -> Result<bool, Limit> {
        let marking = &self.nodes[id as usize].marking;
        Ok(self.known.has_below(marking, Some(id))
            || self.invariants.exclude(marking)
            || self.invariants.learn(marking, budget)?)
    }

    /// Fills `found` with the least markings one transition before a node, the smallest first.
    fn predecessors(&self, id: u32, found: &mut Vec<Node>) -> Result<(), Limit> {
        let marking = &self.nodes[id as usize].marking;
        let producers = marking.places().flat_map(|place| &self.producers[place as usize]);
        let mut useful: Vec<u32> = producers.copied().collect();
        useful.sort_unstable();
        useful.dedup();
        for transition in useful {
            let before = marking.before(self.net.transition(transition))?;
            if !before.covers(marking) {
                let then = Then::Fires { transition, reaching: id };
                found.push(Node { marking: before, then });
            }
        }
        found.sort_by_key(|node| node.marking.total());
        Ok(())
    }

    /// Why no target can be covered, once the queue is empty.
    fn reason(&self) -> &'static str {
        if self.nodes.len() <= self.net.targets.len() && self.invariants.any() {
            "the target breaks a linear invariant of the net"
        } else {
            "a backward search from the target never meets the start"
        }
    }

    fn run_from(&self, mut then: Then) -> Firing {
        let mut transitions = Vec::new();
        loop {
            match then {
                Then::Covers(target) => return Firing { transitions, target },
                Then::Fires { transition, reaching } => {
                    transitions.push(transition);
                    then = self.nodes[reaching as usize].then;
                }
            }
        }
    }
}
