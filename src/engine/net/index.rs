//! Sets of markings that find a member below, or above, a given marking without a scan.

use smallvec::{SmallVec, smallvec};

use super::marking::{Marking, Place};

/// A trie over sorted entries. A query follows only the places that it has itself.
pub struct Below {
    nodes: Vec<TrieNode>,
}

#[derive(Default)]
struct TrieNode {
    /// Sorted by place and count.
    children: SmallVec<[Branch; 1]>,
    /// The member whose entries lead here.
    member: Option<u32>,
}

struct Branch {
    place: Place,
    count: u32,
    node: u32,
}

impl Below {
    pub fn new() -> Self {
        Below { nodes: vec![TrieNode::default()] }
    }

    pub fn bytes(&self) -> usize {
        self.nodes.len() * (size_of::<TrieNode>() + 24)
    }

    /// Adds a member, which the caller knows as `id`.
    pub fn insert(&mut self, marking: &Marking, id: u32) {
        let mut node = 0;
        for (place, count) in marking.iter() {
            let fresh = self.nodes.len() as u32;
            let children = &mut self.nodes[node as usize].children;
            match children.binary_search_by_key(&(place, count), |way| (way.place, way.count)) {
                Ok(at) => node = children[at].node,
                Err(at) => {
                    children.insert(at, Branch { place, count, node: fresh });
                    self.nodes.push(TrieNode::default());
                    node = fresh;
                }
            }
        }
        self.nodes[node as usize].member = Some(id);
    }

    /// Whether `marking` covers a member other than `except`.
    pub fn has_below(&self, marking: &Marking, except: Option<u32>) -> bool {
        let entries = marking.entries();
        // A node, and how many of the entries lie behind.
        let mut work: SmallVec<[(u32, u32); 64]> = smallvec![(0, 0)];
        while let Some((node, passed)) = work.pop() {
            let node = &self.nodes[node as usize];
            if node.member.is_some() && node.member != except {
                return true;
            }
            let mut children = &node.children[..];
            for (&(place, count), passed) in entries[passed as usize..].iter().zip(passed + 1..) {
                children = &children[children.partition_point(|way| way.place < place)..];
                if children.is_empty() {
                    break;
                }
                let fits = |way: &&Branch| way.place == place && way.count <= count;
                work.extend(children.iter().take_while(fits).map(|way| (way.node, passed)));
            }
        }
        false
    }
}

/// For each place, the members that mark it. A query reads the shortest of its places' lists.
pub struct Above {
    /// Each member with its signature, which rules most of them out.
    lists: Vec<Vec<(u128, u32)>>,
    entries: usize,
    /// How many members a query reads, newest first. It follows how far back the last finds were.
    reach: usize,
}

const LEAST_REACH: usize = 32;
const MOST_REACH: usize = 8192;

impl Above {
    pub fn new(places: usize) -> Self {
        Above { lists: vec![Vec::new(); places], entries: 0, reach: MOST_REACH }
    }

    pub fn bytes(&self) -> usize {
        self.entries * 48
    }

    /// Adds a member. Ids must rise.
    pub fn insert(&mut self, marking: &Marking, id: u32) {
        let signature = marking.signature();
        for place in marking.places() {
            self.lists[place as usize].push((signature, id));
        }
        self.entries += marking.entries().len();
    }

    /// Drops the members whose id `keep` refuses.
    pub fn retain(&mut self, keep: impl Fn(u32) -> bool) {
        for list in &mut self.lists {
            list.retain(|&(_, id)| keep(id));
        }
        self.entries = self.lists.iter().map(Vec::len).sum();
    }

    /// Whether `covers` holds for a member from id `first` on that may be above `marking`. It may
    /// miss one: that costs time, but never a verdict.
    pub fn any(&mut self, marking: &Marking, first: u32, covers: impl Fn(u32) -> bool) -> bool {
        let signature = marking.signature();
        let lists = marking.places().map(|place| &self.lists[place as usize][..]);
        let shortest = lists.min_by_key(|list| list.len()).unwrap_or_default();
        let mut newest = shortest.iter().rev().take(self.reach).take_while(|&&(_, id)| id >= first);
        let found = newest.position(|&(bits, id)| signature & !bits == 0 && covers(id));
        let reach = match found {
            Some(back) => self.reach.max(4 * back),
            None => self.reach - self.reach / 64,
        };
        self.reach = reach.clamp(LEAST_REACH, MOST_REACH);
        found.is_some()
    }
}
