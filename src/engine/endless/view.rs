//! The graph as one question sees it: the steps that its runs may take.

use super::graph::{Edge, Graph};
use super::system::{GONE, Group, Node};

/// A node, or under [`Keep::Starving`] a node with the group that the starving thread is in.
pub type Vertex = u32;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Keep {
    All,
    NoSpurious,
    NoProgress,
    /// One thread is followed by name, and has to stay where it may starve.
    Starving,
}

/// An edge, with what it does to the starving thread.
#[derive(Clone, Copy)]
pub struct Link {
    pub edge: Edge,
    pub to: Vertex,
    /// The index of the flow that the starving thread is in.
    pub starving_flow: Option<usize>,
}

#[derive(Clone, Copy)]
pub struct View<'a> {
    pub graph: &'a Graph,
    pub keep: Keep,
    /// Whether a loop may have steps that stay behind the newest store.
    pub allows_lags: bool,
}

impl<'a> View<'a> {
    pub fn new(graph: &'a Graph, keep: Keep) -> Self {
        View { graph, keep, allows_lags: false }
    }

    pub fn vertex_count(self) -> usize {
        match self.keep {
            Keep::Starving => self.graph.group_count(),
            _ => self.graph.node_count(),
        }
    }

    /// The node of a vertex, and the starving thread's group.
    pub fn parts(self, vertex: Vertex) -> (Node, Option<u32>) {
        if self.keep != Keep::Starving {
            return (vertex, None);
        }
        let (node, group) = self.graph.owner(vertex);
        (node, Some(group))
    }

    pub fn groups(self, vertex: Vertex) -> &'a [Group] {
        self.graph.groups(self.parts(vertex).0)
    }

    /// Whether the starving thread is in an `idle` block. It has to leave that in every round.
    pub fn is_idle(self, vertex: Vertex) -> bool {
        self.parts(vertex).1.is_some_and(|group| self.groups(vertex)[group as usize].is_idle)
    }

    pub fn vertices_at(self, node: Node) -> Vec<Vertex> {
        if self.keep != Keep::Starving {
            return vec![node];
        }
        let groups = self.graph.group_numbers(node).zip(self.graph.groups(node));
        groups.filter(|(_, group)| group.may_starve).map(|(number, _)| number).collect()
    }

    pub fn each_link(self, vertex: Vertex, mut visit: impl FnMut(Link)) {
        let (node, starving) = self.parts(vertex);
        let is_for_loops = matches!(self.keep, Keep::NoProgress | Keep::Starving);
        for &edge in self.graph.edges(node) {
            let shape = self.graph.shape(edge);
            if shape.stays_behind.is_some() && is_for_loops && !self.allows_lags {
                continue;
            }
            let Some(starving) = starving else {
                let is_left_out = (self.keep == Keep::NoProgress && shape.makes_progress)
                    || (self.keep == Keep::NoSpurious && shape.is_spurious);
                if !is_left_out {
                    visit(Link { edge, to: edge.target, starving_flow: None });
                }
                continue;
            };
            for (index, flow) in shape.flows.iter().enumerate() {
                if flow.from != starving || flow.to == GONE || (index == 0 && !shape.stays) {
                    continue;
                }
                let after = self.graph.groups(edge.target).get(flow.to as usize);
                if after.is_some_and(|group| group.may_starve) {
                    let to = self.graph.group_numbers(edge.target).start + flow.to;
                    visit(Link { edge, to, starving_flow: Some(index) });
                }
            }
        }
    }

    pub fn successors(self, vertex: Vertex, list: &mut Vec<Vertex>) {
        self.each_link(vertex, |link| list.push(link.to));
    }

    /// Whether a component has a cycle, which one of a single vertex may lack.
    pub fn is_cyclic(self, component: &[Vertex]) -> bool {
        let &[only] = component else { return true };
        let mut has_loop = false;
        self.each_link(only, |link| has_loop |= link.to == only);
        has_loop
    }
}
