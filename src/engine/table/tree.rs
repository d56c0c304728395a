//! Whole configurations with the moves that led to them, for the searches that use the stepper.

use crate::system::table::{Config, Machine, Move};

/// An index into a [`Tree`].
pub type NodeId = usize;

pub struct Tree {
    /// Each with its parent and the move from there. The root has none.
    nodes: Vec<(Config, Option<(NodeId, Move)>)>,
}

impl Tree {
    pub const ROOT: NodeId = 0;

    pub fn new(start: &Machine) -> Self {
        Tree { nodes: vec![(start.config().clone(), None)] }
    }

    pub fn len(&self) -> usize {
        self.nodes.len()
    }

    /// Adds the configuration that `machine` is in after `action` at `parent`.
    pub fn add(&mut self, parent: NodeId, action: Move, machine: &Machine) -> NodeId {
        self.nodes.push((machine.config().clone(), Some((parent, action))));
        self.nodes.len() - 1
    }

    /// Puts `machine`, which must be the one that made the nodes, at a node.
    pub fn restore(&self, id: NodeId, machine: &mut Machine) {
        machine.restore(&self.nodes[id].0);
    }

    /// The ancestors of a node, nearest first, each with the move that was taken there.
    pub fn ancestors(&self, id: NodeId) -> impl Iterator<Item = (NodeId, Move)> {
        std::iter::successors(self.nodes[id].1, |&(parent, _)| self.nodes[parent].1)
    }

    /// The moves from the root to a node.
    pub fn moves_to(&self, id: NodeId) -> Vec<Move> {
        let mut moves: Vec<Move> = self.ancestors(id).map(|(_, action)| action).collect();
        moves.reverse();
        moves
    }
}
