//! Forward search with Karp and Miller's acceleration. It ends on every net, and gives a real run.
//!
//! Two queues take turns. One prefers the markings with most ω, which cover many others, and among
//! those the deepest. The other prefers markings
//! that show something new, which keeps the search from sinking into one corner.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::hash::BuildHasher;

use hashbrown::HashTable;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use super::index::Above;
use super::reduce::Backwards;
use super::{Cover, Enabling, Marking, Net, OMEGA, Place};
use crate::budget::{Budget, Limit};

const NEAR_ANCESTORS: u64 = 48;

struct Node {
    marking: Marking,
    signature: u128,
    total: u64,
    parent: Option<u32>,
    /// The nearest ancestor with fewer tokens. Those in between cannot be below anything that this one is not.
    lighter: Option<u32>,
    transition: u32,
    depth: u32,
    expanded: bool,
    covered: bool,
}

struct Search<'a> {
    net: &'a Net,
    nodes: Vec<Node>,
    exact: HashTable<u32>,
    above: Above,
    /// For a node: each ancestor that it was accelerated against, with the counts that this made ω.
    loops: FxHashMap<u32, Vec<(u32, Marking)>>,
    largest: BinaryHeap<(u32, u32, u32)>,
    novel: BinaryHeap<(u8, Reverse<u32>, u32)>,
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
    let mut next_sweep = 256;
    for turn in 0..most_visits {
        budget.check(search.bytes())?;
        budget.count(1);
        let Some(id) = search.next(turn) else {
            return Ok(Cover::Never(
                "a forward search with acceleration found every coverable marking",
            ));
        };
        if let Some((node, target)) = search.expand(id, &enabling)? {
            return search.unfold(node, target);
        }
        if turn == next_sweep {
            next_sweep += 256 + next_sweep / 4;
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

    fn next(&mut self, turn: usize) -> Option<u32> {
        loop {
            let id =
                if turn.is_multiple_of(2) { self.largest.pop()?.2 } else { self.novel.pop()?.2 };
            if !std::mem::replace(&mut self.nodes[id as usize].expanded, true) {
                let marking = &self.nodes[id as usize].marking;
                if !self.above.any(marking, id + 1, |other| {
                    self.nodes[other as usize].marking.covers(marking)
                }) {
                    return Some(id);
                }
                self.nodes[id as usize].covered = true;
            }
        }
    }

    fn is_known(&mut self, marking: &Marking) -> bool {
        let same = |&id: &u32| self.nodes[id as usize].marking == *marking;
        self.exact.find(FxBuildHasher.hash_one(marking), same).is_some()
            || self.above.any(marking, 0, |id| self.nodes[id as usize].marking.covers(marking))
    }

    /// Adds the successors of a node. Returns one that covers a target, with that target.
    fn expand(&mut self, id: u32, enabling: &Enabling) -> Result<Option<(u32, usize)>, Limit> {
        let net = self.net;
        let marking = self.nodes[id as usize].marking.clone();
        let mut enabled = enabling.at(net, &marking);
        enabled.retain(|&index| {
            net.transitions[index as usize].gains().any(|place| marking.get(place) != OMEGA)
        });
        // A transition that loses nothing leads to a marking that can do all that this one can.
        let is_free = |&index: &u32| {
            let transition = &net.transitions[index as usize];
            transition
                .pre
                .iter()
                .all(|(place, n)| transition.post.get(place) >= n || marking.get(place) == OMEGA)
        };
        if let Some(free) = enabled.iter().copied().find(is_free) {
            enabled = vec![free];
        }
        for index in enabled {
            let mut next = marking.after(&net.transitions[index as usize])?;
            if self.is_known(&next) {
                continue;
            }
            let loops = self.accelerate(&mut next, id);
            if !loops.is_empty() && self.is_known(&next) {
                continue;
            }
            let (target, supersedes) = (net.covered_by(&next), next.covers(&marking));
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

    fn accelerate(&mut self, marking: &mut Marking, parent: u32) -> Vec<(u32, Marking)> {
        let mut loops = Vec::new();
        let (mut signature, mut total) = (marking.signature(), marking.total());
        let mut ancestor = Some(parent);
        // Most nodes look only a little way back. One at a depth of 2ⁿ looks all the way, which is enough to end.
        let mut looks = NEAR_ANCESTORS << (self.nodes[parent as usize].depth + 1).trailing_zeros();
        while let Some(id) = ancestor.filter(|_| looks > 0) {
            looks -= 1;
            let node = &mut self.nodes[id as usize];
            ancestor = if node.total >= total { node.lighter } else { node.parent };
            if node.total < total
                && node.signature & !signature == 0
                && marking.covers(&node.marking)
            {
                node.covered = true;
                let grown = marking.accelerate(&node.marking);
                if !grown.is_empty() {
                    loops.push((id, grown));
                    (signature, total) = (marking.signature(), marking.total());
                }
            }
        }
        loops
    }

    fn add(&mut self, marking: Marking, parent: Option<u32>, transition: u32) -> u32 {
        let (id, total) = (self.nodes.len() as u32, marking.total());
        let mut lighter = parent;
        while let Some(node) =
            lighter.map(|id| &self.nodes[id as usize]).filter(|node| node.total >= total)
        {
            lighter = node.lighter;
        }
        let depth = parent.map_or(0, |parent| self.nodes[parent as usize].depth + 1);
        let put = if parent.is_some() {
            &self.net.transitions[transition as usize].post
        } else {
            &marking
        };
        let omegas = marking.iter().filter(|entry| entry.1 == OMEGA).count() as u32;
        let novelty = self.novelty(&marking, put);
        self.novel.push((novelty, Reverse(depth), id));
        self.largest.push((omegas, depth, id));
        self.above.insert(&marking, id);
        self.marking_bytes += marking.bytes();
        let (hash, signature) = (FxBuildHasher.hash_one(&marking), marking.signature());
        self.nodes.push(Node {
            marking,
            signature,
            total,
            parent,
            lighter,
            transition,
            depth,
            expanded: false,
            covered: false,
        });
        self.exact.insert_unique(hash, id, |&id| {
            FxBuildHasher.hash_one(&self.nodes[id as usize].marking)
        });
        id
    }

    /// 2 for a place that is first marked or first unbounded, 1 for a new pair of marked places, else 0.
    fn novelty(&mut self, marking: &Marking, put: &Marking) -> u8 {
        let mut novelty = 0;
        for place in put.places() {
            let (count, most) = (marking.get(place), &mut self.most_tokens[place as usize]);
            if count > *most && (*most < 2 || count == OMEGA) {
                novelty = 2;
            }
            *most = count.max(*most);
            for (other, _) in marking.iter().filter(|other| other.1 != OMEGA).take(64) {
                novelty = novelty
                    .max(self.seen_together.insert((place.min(other), place.max(other))).into());
            }
        }
        novelty
    }

    /// The run to a node, with each accelerated loop repeated as often as the rest of the run needs.
    fn unfold(&self, last: u32, target: usize) -> Result<Cover, Limit> {
        let mut run = Backwards::new(self.net, target);
        let path = |from: u32, until: u32| {
            std::iter::successors(Some(from), |&id| self.nodes[id as usize].parent)
                .take_while(move |&id| id != until)
        };
        for id in path(last, 0) {
            for (ancestor, grown) in self.loops.get(&id).into_iter().flatten().rev() {
                while grown.iter().any(|(place, count)| run.needs(place) > count.into()) {
                    path(id, *ancestor)
                        .try_for_each(|id| run.prepend(self.nodes[id as usize].transition))?;
                }
            }
            run.prepend(self.nodes[id as usize].transition)?;
        }
        Ok(run.finish())
    }
}
