//! Transactions remembered as decision trees, so that the interpreter runs once for each.
//!
//! A thread's tree asks what its transaction would ask of the state, and ends in what it then does.

use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::cells::{Cell, Crowd};
use super::leaf::{Leaf, LeafId};
use super::names::Pool;
use super::threads::ThreadKey;
use super::weak::OperationId;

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
    /// The memory model's reply to this operation.
    Weak(OperationId),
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
    /// Where it leads past the queries of constant cells, and in which epoch that was so. Any
    /// reader may work that out, and all come to the same.
    short_cut: AtomicU64,
}

#[derive(Default)]
struct Constancy {
    /// Whether some leaf writes the cell.
    is_written: bool,
    /// Whether a short cut rests on that none does.
    is_assumed: AtomicBool,
}

/// A short cut has its epoch above this bit, which is set if it leads to a leaf.
const TO_A_LEAF: u64 = 1 << 32;
const EPOCH_SHIFT: u32 = 33;

#[derive(Default)]
pub struct Trees {
    roots: Vec<Branch>,
    nodes: Vec<Node>,
    /// The answers of each node after its first few.
    further: FxHashMap<(u32, u64), Branch>,
    leaves: Vec<Leaf>,
    leaf_bytes: usize,
    /// For each cell.
    constancy: Vec<Constancy>,
    /// How often short cuts have been given up.
    epoch: u32,
}

impl Trees {
    #[inline]
    pub fn root(&self, thread: ThreadKey) -> Branch {
        self.roots.get(thread.index()).copied().unwrap_or(Branch::Unexplored)
    }

    #[inline]
    pub fn node(&self, node: u32) -> &Node {
        &self.nodes[node as usize]
    }

    #[inline(always)]
    pub fn follow(&self, node: u32, answer: u64) -> Branch {
        let answers = self.node(node).answers.as_slice();
        for &(known, branch) in &answers[..answers.len().min(FEW_ANSWERS)] {
            if known == answer {
                return branch;
            }
        }
        self.follow_further(node, answer)
    }

    fn follow_further(&self, node: u32, answer: u64) -> Branch {
        self.further.get(&(node, answer)).copied().unwrap_or(Branch::Unexplored)
    }

    /// Where a branch leads past the queries of cells that no leaf writes, which have one answer.
    #[inline]
    pub fn past_constants(&self, branch: Branch) -> Branch {
        let Branch::Node(first) = branch else { return branch };
        let short_cut = self.node(first).short_cut.load(Relaxed);
        if short_cut >> EPOCH_SHIFT != u64::from(self.epoch) {
            self.find_short_cut(first)
        } else if short_cut & TO_A_LEAF != 0 {
            Branch::Leaf(LeafId(short_cut as u32))
        } else {
            Branch::Node(short_cut as u32)
        }
    }

    #[cold]
    fn find_short_cut(&self, first: u32) -> Branch {
        let mut end = Branch::Node(first);
        while let Branch::Node(node) = end
            && let Query::Bits(cell, _) = self.node(node).query
            && !self.constancy[cell.0 as usize].is_written
        {
            self.constancy[cell.0 as usize].is_assumed.store(true, Relaxed);
            end = self.node(node).answers[0].1;
        }
        let target = match end {
            Branch::Node(node) => u64::from(node),
            Branch::Leaf(leaf) => TO_A_LEAF | u64::from(leaf.0),
            Branch::Unexplored => return end,
        };
        self.node(first).short_cut.store(u64::from(self.epoch) << EPOCH_SHIFT | target, Relaxed);
        end
    }

    fn constancy(&mut self, cell: Cell) -> &mut Constancy {
        let index = cell.0 as usize;
        if self.constancy.len() <= index {
            self.constancy.resize_with(index + 1, Constancy::default);
        }
        &mut self.constancy[index]
    }

    /// Must be told of every cell that a leaf changes, before that leaf is taken.
    pub fn note_written(&mut self, cell: Cell) {
        let constancy = self.constancy(cell);
        constancy.is_written = true;
        if std::mem::take(constancy.is_assumed.get_mut()) {
            self.epoch += 1;
        }
    }

    /// Gives a thread an empty tree. Its leaves keep their numbers.
    pub fn forget(&mut self, thread: ThreadKey) {
        if let Some(root) = self.roots.get_mut(thread.index()) {
            *root = Branch::Unexplored;
        }
    }

    #[inline]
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
            if let Query::Bits(cell, _) = query {
                self.constancy(cell);
            }
            let answers = SmallVec::from_slice(&[(answer, branch)]);
            self.nodes.push(Node { query, answers, short_cut: AtomicU64::new(u64::MAX) });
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
