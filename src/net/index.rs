//! Sets of markings that answer "is one of you below this?" and "is one of you above this?" without a scan.

use super::{Marking, Place};

/// A trie over sorted entries. A query follows only the places that it has itself.
pub struct Below {
    nodes: Vec<TrieNode>,
}

#[derive(Default)]
struct TrieNode {
    /// Place, count and node, sorted.
    children: smallvec::SmallVec<[(Place, u32, u32); 1]>,
    ends: Option<u32>,
}

impl Below {
    pub fn new() -> Self {
        Below { nodes: vec![TrieNode::default()] }
    }

    pub fn bytes(&self) -> usize {
        self.nodes.len() * (size_of::<TrieNode>() + 24)
    }

    pub fn insert(&mut self, marking: &Marking, id: u32) {
        let mut node = 0;
        for (place, count) in marking.iter() {
            let fresh = self.nodes.len() as u32;
            let children = &mut self.nodes[node].children;
            node = match children.binary_search_by_key(&(place, count), |child| (child.0, child.1)) {
                Ok(at) => children[at].2 as usize,
                Err(at) => {
                    children.insert(at, (place, count, fresh));
                    self.nodes.push(TrieNode::default());
                    fresh as usize
                }
            };
        }
        self.nodes[node].ends = Some(id);
    }

    /// Whether `marking` covers a member other than `except`.
    pub fn has_below(&self, marking: &Marking, except: Option<u32>) -> bool {
        let entries = marking.entries();
        let mut work: smallvec::SmallVec<[(u32, u32); 64]> = smallvec::smallvec![(0, 0)];
        while let Some((node, from)) = work.pop() {
            let node = &self.nodes[node as usize];
            if node.ends.is_some() && node.ends != except {
                return true;
            }
            let mut children = &node.children[..];
            for (&(place, count), next) in entries[from as usize..].iter().zip(from + 1..) {
                children = &children[children.partition_point(|child| child.0 < place)..];
                if children.is_empty() {
                    break;
                }
                let fitting = children.iter().take_while(|child| child.0 == place && child.1 <= count);
                work.extend(fitting.map(|child| (child.2, next)));
            }
        }
        false
    }
}

/// For each place, the members that mark it. A query reads the shortest of its lists and filters by signature.
pub struct Above {
    lists: Vec<Vec<(u128, u32)>>,
    entries: usize,
}

/// Missing a cover costs time but never a verdict, so a query gives up after this many members, or comparisons.
const MOST_READ: usize = 8192;
const MOST_COMPARED: usize = 256;

impl Above {
    pub fn new(places: usize) -> Self {
        Above { lists: vec![Vec::new(); places], entries: 0 }
    }

    pub fn bytes(&self) -> usize {
        self.entries * 48
    }

    pub fn insert(&mut self, marking: &Marking, id: u32) {
        let signature = marking.signature();
        marking.places().for_each(|place| self.lists[place as usize].push((signature, id)));
        self.entries += marking.entries().len();
    }

    pub fn retain(&mut self, keep: impl Fn(u32) -> bool) {
        self.lists.iter_mut().for_each(|list| list.retain(|member| keep(member.1)));
        self.entries = self.lists.iter().map(Vec::len).sum();
    }

    /// Members from `first` on that may cover `marking`, newest first.
    pub fn candidates(&self, marking: &Marking, first: u32) -> impl Iterator<Item = u32> {
        let signature = marking.signature();
        let shortest = marking.places().map(|place| &self.lists[place as usize]).min_by_key(|list| list.len());
        let members = shortest.into_iter().flatten().rev().take(MOST_READ).take_while(move |member| member.1 >= first);
        members.filter(move |member| signature & !member.0 == 0).map(|member| member.1).take(MOST_COMPARED)
    }
}
