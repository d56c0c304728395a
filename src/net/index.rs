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
            node = match children.binary_search_by_key(&(place, count), |child| (child.0, child.1))
            {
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
                let fitting =
                    children.iter().take_while(|child| child.0 == place && child.1 <= count);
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
    /// How many members a query reads, newest first. It follows how far back covers have lately been found.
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

    pub fn insert(&mut self, marking: &Marking, id: u32) {
        let signature = marking.signature();
        marking.places().for_each(|place| self.lists[place as usize].push((signature, id)));
        self.entries += marking.entries().len();
    }

    pub fn retain(&mut self, keep: impl Fn(u32) -> bool) {
        self.lists.iter_mut().for_each(|list| list.retain(|member| keep(member.1)));
        self.entries = self.lists.iter().map(Vec::len).sum();
    }

    /// Whether `covers` holds for a member from `first` on. It may miss one: that costs time but never a verdict.
    pub fn any(&mut self, marking: &Marking, first: u32, covers: impl Fn(u32) -> bool) -> bool {
        let signature = marking.signature();
        let shortest =
            marking.places().map(|place| &self.lists[place as usize]).min_by_key(|list| list.len());
        let mut members = shortest
            .into_iter()
            .flatten()
            .rev()
            .take(self.reach)
            .take_while(|member| member.1 >= first);
        let found = members.position(|member| signature & !member.0 == 0 && covers(member.1));
        self.reach = found
            .map_or(self.reach - self.reach / 64, |at| self.reach.max(4 * at))
            .clamp(LEAST_REACH, MOST_REACH);
        found.is_some()
    }
}
