//! Forward search with Karp and Miller's acceleration. It ends on every net, and gives a real run.
//!
//! Two queues take turns. One prefers the markings with most ω, which cover many others, and among
//! those the deepest. The other prefers markings that show something new, which keeps the search
//! from sinking into one corner.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::hash::BuildHasher;

use hashbrown::HashTable;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use super::definition::{Cover, Enabling, Net};
use super::index::Above;
use super::marking::{Marking, OMEGA, Place, Transition};
use super::reduce::Backwards;
use crate::base::budget::{Budget, Limit};

/// How many ancestors most nodes are compared with.
const NEAR_ANCESTORS: u64 = 48;
/// Turns before the first sweep of the covered nodes out of the index.
const FIRST_SWEEP: usize = 256;
const ROOT: u32 = 0;

struct Node {
    marking: Marking,
    signature: u128,
    total: u64,
    parent: Option<u32>,
    /// The nearest ancestor with fewer tokens. A search for lighter ones skips those in between.
    lighter: Option<u32>,
    /// The transition from the parent.
    transition: u32,
    depth: u32,
    expanded: bool,
    /// Whether another node is known to cover it, so that the index no longer needs it.
    covered: bool,
}

/// A stretch from an ancestor to a node that can be repeated.
struct Loop {
    ancestor: u32,
    /// The places that it made ω, with the counts that they had after one round.
    grown: Marking,
}

/// What a marking shows that none before it did.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Novelty {
    Nothing,
    /// Two places are marked together for the first time.
    Pair,
    /// A place has one token, two, or ω for the first time.
    Place,
}

struct Search<'a> {
    net: &'a Net,
    nodes: Vec<Node>,
    /// The nodes by their marking.
    exact: HashTable<u32>,
    above: Above,
    /// By the node at which they end.
    loops: FxHashMap<u32, Vec<Loop>>,
    /// By the number of ω, then by depth.
    largest: BinaryHeap<(u32, u32, u32)>,
    /// By novelty, then the shallowest.
    novel: BinaryHeap<(Novelty, Reverse<u32>, u32)>,
    /// For each place, the largest count so far.
    most_tokens: Vec<u32>,
    seen_together: FxHashSet<(Place, Place)>,
    marking_bytes: usize,
}

/// Gives up with [`Limit::Engine`] after `most_visits` markings.
pub fn search(net: &Net, most_visits: usize, budget: &Budget) -> Result<Cover, Limit> {
    let enabling = Enabling::new(net);
    let mut search = Search {
        net,
        nodes: Vec::new(),
        exact: HashTable::new(),
        above: Above::new(net.places),
        loops: FxHashMap::default(),
        largest: BinaryHeap::new(),
        novel: BinaryHeap::new(),
        most_tokens: vec![0; net.places],
        seen_together: FxHashSet::default(),
        marking_bytes: 0,
    };
    let root = search.add(net.initial.clone(), None, 0);
    if let Some(target) = net.covered_by(&net.initial) {
        return search.unfold(root, target);
    }
    let mut next_sweep = FIRST_SWEEP;
    for turn in 0..most_visits {
        budget.check(search.bytes())?;
        budget.count(1);
        let Some(id) = search.next(turn) else {
            let reason = "a forward search with acceleration found every coverable marking";
            return Ok(Cover::Never(reason));
        };
        if let Some((node, target)) = search.expand(id, &enabling)? {
            return search.unfold(node, target);
        }
        if turn == next_sweep {
            next_sweep += FIRST_SWEEP + next_sweep / 4;
            search.above.retain(|id| !search.nodes[id as usize].covered);
        }
    }
    Err(Limit::Engine)
}

impl Search<'_> {
    fn bytes(&self) -> usize {
        self.nodes.len() * (size_of::<Node>() + 48)
            + self.marking_bytes
            + self.above.bytes()
            + self.seen_together.capacity() * 10
    }

    /// The next node to expand, from the queue whose turn it is. Each queue holds every node.
    fn next(&mut self, turn: usize) -> Option<u32> {
        loop {
            let id =
                if turn.is_multiple_of(2) { self.largest.pop()?.2 } else { self.novel.pop()?.2 };
            if std::mem::replace(&mut self.nodes[id as usize].expanded, true) {
                continue;
            }
            let marking = &self.nodes[id as usize].marking;
            let covers_it = |other: u32| self.nodes[other as usize].marking.covers(marking);
            if !self.above.any(marking, id + 1, covers_it) {
                return Some(id);
            }
            self.nodes[id as usize].covered = true;
        }
    }

    /// Whether some node is found to cover a marking.
    fn is_known(&mut self, marking: &Marking) -> bool {
        let same = |&id: &u32| self.nodes[id as usize].marking == *marking;
        self.exact.find(FxBuildHasher.hash_one(marking), same).is_some()
            || self.above.any(marking, 0, |id| self.nodes[id as usize].marking.covers(marking))
    }

    /// The transitions that are worth firing at a marking.
    fn useful(&self, marking: &Marking, enabling: &Enabling) -> Vec<u32> {
        let is_bounded = |place: Place| marking.get(place) != OMEGA;
        let mut enabled = enabling.at(self.net, marking);
        enabled.retain(|&index| self.net.transition(index).gains().any(is_bounded));
        // A transition that loses nothing leads to a marking that can do all that this one can.
        let loses_nothing = |Transition { pre, post }: &Transition| {
            pre.iter().all(|(place, count)| post.get(place) >= count || !is_bounded(place))
        };
        match enabled.iter().find(|&&index| loses_nothing(self.net.transition(index))) {
            Some(&index) => vec![index],
            None => enabled,
        }
    }

    /// Adds the successors of a node. Returns one that covers a target, with that target.
    fn expand(&mut self, id: u32, enabling: &Enabling) -> Result<Option<(u32, usize)>, Limit> {
        let net = self.net;
        let marking = self.nodes[id as usize].marking.clone();
        for index in self.useful(&marking, enabling) {
            let mut next = marking.after(net.transition(index))?;
            if self.is_known(&next) {
                continue;
            }
            let loops = self.accelerate(&mut next, id);
            if !loops.is_empty() && self.is_known(&next) {
                continue;
            }
            let target = net.covered_by(&next);
            // Then the other transitions can as well be fired from there.
            let supersedes = next.covers(&marking);
            let child = self.add(next, Some(id), index);
            if !loops.is_empty() {
                self.loops.insert(child, loops);
            }
            if let Some(target) = target {
                return Ok(Some((child, target)));
            }
            if supersedes {
                break;
            }
        }
        Ok(None)
    }

    /// Makes ω of what has grown since an ancestor that `marking` covers.
    fn accelerate(&mut self, marking: &mut Marking, parent: u32) -> Vec<Loop> {
        let mut loops = Vec::new();
        let mut signature = marking.signature();
        let mut total = marking.total();
        let mut ancestor = Some(parent);
        // Most nodes look only a little way back. One at a depth of 2ⁿ looks all the way, which is
        // enough for the search to end.
        let depth = self.nodes[parent as usize].depth + 1;
        for _ in 0..NEAR_ANCESTORS << depth.trailing_zeros() {
            let Some(id) = ancestor else { break };
            let node = &mut self.nodes[id as usize];
            if node.total >= total {
                ancestor = node.lighter;
                continue;
            }
            ancestor = node.parent;
            if node.signature & !signature != 0 || !marking.covers(&node.marking) {
                continue;
            }
            node.covered = true;
            let grown = marking.accelerate(&node.marking);
            if !grown.is_empty() {
                loops.push(Loop { ancestor: id, grown });
                signature = marking.signature();
                total = marking.total();
            }
        }
        loops
    }

    /// The nearest of `from` and its ancestors with fewer than `total` tokens.
    fn lighter_than(&self, total: u64, from: u32) -> Option<u32> {
        let mut id = from;
        while self.nodes[id as usize].total >= total {
            id = self.nodes[id as usize].lighter?;
        }
        Some(id)
    }

    /// Makes a node and queues it. The root has no parent, and its `transition` means nothing.
    fn add(&mut self, marking: Marking, parent: Option<u32>, transition: u32) -> u32 {
        let id = self.nodes.len() as u32;
        let total = marking.total();
        let depth = parent.map_or(0, |parent| self.nodes[parent as usize].depth + 1);
        let put = if parent.is_some() { &self.net.transition(transition).post } else { &marking };
        let novelty = self.novelty(&marking, put);
        let omegas = marking.iter().filter(|&(_, count)| count == OMEGA).count() as u32;
        self.novel.push((novelty, Reverse(depth), id));
        self.largest.push((omegas, depth, id));
        self.above.insert(&marking, id);
        self.marking_bytes += marking.bytes();
        let hash = FxBuildHasher.hash_one(&marking);
        self.nodes.push(Node {
            signature: marking.signature(),
            marking,
            total,
            parent,
            lighter: parent.and_then(|parent| self.lighter_than(total, parent)),
            transition,
            depth,
            expanded: false,
            covered: false,
        });
        let rehash = |&id: &u32| FxBuildHasher.hash_one(&self.nodes[id as usize].marking);
        self.exact.insert_unique(hash, id, rehash);
        id
    }

    /// Looks only at the places of `put`, which have just been given tokens.
    fn novelty(&mut self, marking: &Marking, put: &Marking) -> Novelty {
        let mut novelty = Novelty::Nothing;
        for place in put.places() {
            let count = marking.get(place);
            let most = &mut self.most_tokens[place as usize];
            if count > *most && (*most < 2 || count == OMEGA) {
                novelty = Novelty::Place;
            }
            *most = count.max(*most);
            for (other, _) in marking.iter().filter(|&(_, count)| count != OMEGA).take(64) {
                if self.seen_together.insert((place.min(other), place.max(other))) {
                    novelty = novelty.max(Novelty::Pair);
                }
            }
        }
        novelty
    }

    /// The nodes from `last` back to just after its ancestor `first`.
    fn stretch(&self, first: u32, last: u32) -> impl Iterator<Item = u32> {
        let way_back = std::iter::successors(Some(last), |&id| self.nodes[id as usize].parent);
        way_back.take_while(move |&id| id != first)
    }

    /// The run to a node, with each loop repeated as often as the rest of the run needs.
    fn unfold(&self, last: u32, target: usize) -> Result<Cover, Limit> {
        let mut run = Backwards::new(self.net, target);
        for id in self.stretch(ROOT, last) {
            for Loop { ancestor, grown } in self.loops.get(&id).into_iter().flatten().rev() {
                while grown.iter().any(|(place, count)| run.needs(place) > count.into()) {
                    for inner in self.stretch(*ancestor, id) {
                        run.prepend(self.nodes[inner as usize].transition)?;
                    }
                }
            }
            run.prepend(self.nodes[id as usize].transition)?;
        }
        Ok(run.finish())
    }
}
