//! Backward search over minimal markings. It ends on every net.
//!
//! A marking is dropped when two of its tokens exclude each other, or when the state equation rules it out.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::index::Below;
use super::invariants::Invariants;
use super::reduce::{Reduced, distances};
use super::{Cover, Firing, Marking, Net, Pairs, Transition};
use crate::budget::{Budget, Limit};

/// Past this size, the table of pairs takes longer than it saves.
const MOST_PAIR_BYTES: usize = 64 << 20;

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
    match (Pairs::bytes_for(net) <= MOST_PAIR_BYTES).then(|| Pairs::new(net, budget)) {
        None | Some(Err(Limit::Memory)) => Ok(None),
        Some(pairs) => pairs.map(Some),
    }
}

/// A marking from which a target can be covered.
struct Node {
    marking: Marking,
    then: Then,
}

#[derive(Clone, Copy)]
enum Then {
    Covers(usize),
    Fires { transition: u32, reaching: u32 },
}

fn explore(net: &Net, budget: &Budget) -> Result<Cover, Limit> {
    let pairs = pairs_if_cheap(net, budget)?;
    let producers = net.by_place(Transition::gains);
    let (distance, _) = distances(net, |_| true);
    let mut invariants = Invariants::new(net);
    let mut nodes: Vec<Node> = Vec::new();
    let mut known = Below::new();
    let mut queue: BinaryHeap<Reverse<(u64, u64, u32)>> = BinaryHeap::new();
    let mut bytes = pairs.as_ref().map_or(0, |_| Pairs::bytes_for(net));
    let mut found: Vec<Node> = net
        .targets
        .iter()
        .enumerate()
        .map(|(at, target)| Node { marking: target.clone(), then: Then::Covers(at) })
        .collect();
    loop {
        for node in found.drain(..) {
            if net.initial.covers(&node.marking) {
                return Ok(run_from(&nodes, node.then));
            }
            let marking = &node.marking;
            let excluded = pairs.as_ref().is_some_and(|pairs| !pairs.allows(marking));
            if excluded || known.has_below(marking, None) || invariants.exclude(marking) {
                continue;
            }
            let id = nodes.len() as u32;
            let far = marking
                .iter()
                .map(|(p, count)| u64::from(distance[p as usize].min(1 << 16)) * u64::from(count));
            queue.push(Reverse((marking.total(), far.fold(0, u64::saturating_add), id)));
            known.insert(marking, id);
            bytes += marking.bytes() + 48;
            nodes.push(node);
        }
        budget.check(bytes + known.bytes())?;
        budget.count(1);
        let Some(Reverse((.., id))) = queue.pop() else {
            return Ok(Cover::Never(if nodes.len() <= net.targets.len() && invariants.any() {
                "the target breaks a linear invariant of the net"
            } else {
                "a backward search from the target never meets the start"
            }));
        };
        let marking = &nodes[id as usize].marking;
        if known.has_below(marking, Some(id))
            || invariants.exclude(marking)
            || invariants.learn(marking, budget)?
        {
            continue;
        }
        let mut useful: Vec<u32> =
            marking.places().flat_map(|place| &producers[place as usize]).copied().collect();
        useful.sort_unstable();
        useful.dedup();
        for transition in useful {
            let before = marking.before(&net.transitions[transition as usize])?;
            if !before.covers(marking) {
                found
                    .push(Node { marking: before, then: Then::Fires { transition, reaching: id } });
            }
        }
        found.sort_by_key(|node| node.marking.total());
    }
}

fn run_from(nodes: &[Node], mut then: Then) -> Cover {
    let mut transitions = Vec::new();
    loop {
        match then {
            Then::Covers(target) => return Cover::Run(Firing { transitions, target }),
            Then::Fires { transition, reaching } => {
                transitions.push(transition);
                then = nodes[reaching as usize].then;
            }
        }
    }
}
