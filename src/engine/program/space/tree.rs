//! Transactions remembered as decision trees, so that the interpreter runs once for each.
//!
//! A thread's tree asks what its transaction would ask of the state, and ends in what it then does.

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
    /// Where it leads past the queries of constant cells, and in which epoch that was so.
    short_cut: (Branch, u32),
}

#[derive(Clone, Copy, Default, PartialEq, Eq)]
enum Constancy {
    #[default]
    Unasked,
    /// No leaf writes it, and a short cut rests on that.
    Assumed,
    Written,
}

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

    /// Where a branch leads past the queries of cells that no leaf writes, which have one answer.
    #[inline]
    pub fn past_constants(&mut self, branch: Branch) -> Branch {
        let Branch::Node(first) = branch else { return branch };
        match self.node(first).short_cut {
            (end, epoch) if epoch == self.epoch => end,
            _ => self.find_short_cut(first),
        }
    }

    fn find_short_cut(&mut self, first: u32) -> Branch {
        let mut end = Branch::Node(first);
        while let Branch::Node(node) = end
            && let Query::Bits(cell, _) = self.node(node).query
            && *self.constancy(cell) != Constancy::Written
        {
            *self.constancy(cell) = Constancy::Assumed;
            end = self.node(node).answers[0].1;
        }
        self.nodes[first as usize].short_cut = (end, self.epoch);
        end
    }

    fn constancy(&mut self, cell: Cell) -> &mut Constancy {
        let index = cell.0 as usize;
        if self.constancy.len() <= index {
            self.constancy.resize(index + 1, Constancy::Unasked);
        }
        &mut self.constancy[index]
    }

    /// Must be told of every cell that a leaf changes, before that leaf is taken.
    pub fn note_written(&mut self, cell: Cell) {
        if std::mem::replace(self.constancy(cell), Constancy::Written) == Constancy::Assumed {
            self.epoch += 1;
        }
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
            let answers = SmallVec::from_slice(&[(answer, branch)]);
            self.nodes.push(Node { query, answers, short_cut: (Branch::Unexplored, u32::MAX) });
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
