//! Transactions remembered as decision trees, so that the interpreter runs once for each.
//!
//! A thread's tree asks what its transaction would ask of the state, and ends in what it then does.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::cells::{Cell, Crowd};
use super::leaf::{Leaf, LeafId};
use super::names::Pool;
use super::threads::ThreadKey;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Query {
    /// These bits of a cell.
    Bits(Cell, u64),
    /// Whether a crowd, which has this cell, has fewer live threads than this: 0 or 1.
    Fewer(Cell, Crowd, u32),
    /// The index of the first name of a pool, from this one on, that nothing mentions.
    Unused(Pool, u32),
    /// Any number below this.
    Choose(u32),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Branch {
    /// No state has led here yet.
    Unexplored,
    Node(u32),
    Leaf(LeafId),
}

/// Answers of a node that are looked up by going through them.
const FEW_ANSWERS: usize = 8;

pub struct Node {
    pub query: Query,
    pub answers: SmallVec<[(u64, Branch); 2]>,
}

#[derive(Default)]
pub struct Trees {
    roots: Vec<Branch>,
    nodes: Vec<Node>,
    /// The answers of each node after its first few.
    further: FxHashMap<(u32, u64), Branch>,
    leaves: Vec<Leaf>,
    leaf_bytes: usize,
}

impl Trees {
    pub fn root(&self, thread: ThreadKey) -> Branch {
        self.roots.get(thread.index()).copied().unwrap_or(Branch::Unexplored)
    }

    pub fn node(&self, node: u32) -> &Node {
        &self.nodes[node as usize]
    }

    pub fn follow(&self, node: u32, answer: u64) -> Branch {
        let answers = &self.node(node).answers;
        if let Some(found) = answers.iter().take(FEW_ANSWERS).find(|it| it.0 == answer) {
            return found.1;
        }
        self.further.get(&(node, answer)).copied().unwrap_or(Branch::Unexplored)
    }

    pub fn leaf(&self, leaf: LeafId) -> &Leaf {
        &self.leaves[leaf.0 as usize]
    }

    pub fn leaves(&self) -> &[Leaf] {
        &self.leaves
    }

    /// Keeps a leaf that no tree leads to.
    pub fn keep(&mut self, leaf: Leaf) -> LeafId {
        self.leaf_bytes += leaf.bytes();
        self.leaves.push(leaf);
        LeafId(self.leaves.len() as u32 - 1)
    }

    /// Adds a leaf at the end of a path. `None` if the path contradicts an earlier one, which only
    /// an interpreter that does not follow from its answers can bring about.
    pub fn insert(&mut self, path: &[(Query, u64)], leaf: Leaf) -> Option<LeafId> {
        let thread = leaf.thread;
        let mut branch = self.root(thread);
        let mut parent = None;
        let mut known = 0;
        while let Branch::Node(node) = branch {
            let &(_, answer) = path.get(known).filter(|it| it.0 == self.node(node).query)?;
            parent = Some((node, answer));
            branch = self.follow(node, answer);
            known += 1;
        }
        if branch != Branch::Unexplored {
            return None;
        }
        let id = self.keep(leaf);
        branch = Branch::Leaf(id);
        for &(query, answer) in path[known..].iter().rev() {
            self.nodes.push(Node { query, answers: SmallVec::from_slice(&[(answer, branch)]) });
            branch = Branch::Node(self.nodes.len() as u32 - 1);
        }
        match parent {
            Some((node, answer)) => self.attach(node, answer, branch),
            None => {
                let length = self.roots.len().max(thread.index() + 1);
                self.roots.resize(length, Branch::Unexplored);
                self.roots[thread.index()] = branch;
            }
        }
        Some(id)
    }

    fn attach(&mut self, node: u32, answer: u64, branch: Branch) {
        let answers = &mut self.nodes[node as usize].answers;
        answers.push((answer, branch));
        if answers.len() > FEW_ANSWERS {
            self.further.insert((node, answer), branch);
        }
    }

    pub fn bytes(&self) -> usize {
        let nodes = self.nodes.len() * size_of::<Node>() + self.further.capacity() * 64;
        nodes + self.leaf_bytes + self.roots.len() * size_of::<Branch>()
    }
}
