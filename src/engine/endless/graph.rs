//! The part of a system's graph that has been explored.
//!
//! Equal threads are merged, so each edge keeps where it takes every thread: that is what lets
//! fairness speak of single threads (Emerson and Sistla, 1997).

use std::ops::Range;

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use super::system::{Flow, Group, Listener, Node, Shape, System};
use crate::base::budget::Limit;
use crate::engine::program::Shortfall;

/// The count of a flow that has all of its group's threads that no other has: at least two.
pub const REST: u32 = u32::MAX;

/// What the analyses need for each group, beside the group itself.
const WORKING_BYTES_A_GROUP: usize = 24;

#[derive(Clone, Copy, Debug)]
pub struct Edge {
    pub target: Node,
    pub way: u32,
    shape: u32,
}

#[derive(Clone, Default)]
struct Record {
    groups: Range<u32>,
    edges: Range<u32>,
    is_expanded: bool,
    may_end: bool,
    is_open: bool,
}

#[derive(Default)]
pub struct Graph {
    records: Vec<Record>,
    groups: Vec<Group>,
    /// The node of each group.
    owners: Vec<Node>,
    edges: Vec<Edge>,
    shapes: IndexSet<Shape, FxBuildHasher>,
    shape_bytes: usize,
    expanded: usize,
    flows: usize,
    /// Why even the whole graph proves nothing.
    pub shortfall: Option<Shortfall>,
}

impl Graph {
    pub fn new() -> Self {
        Graph { records: vec![Record::default()], ..Graph::default() }
    }

    /// The nodes that have been met, expanded or not.
    pub fn node_count(&self) -> usize {
        self.records.len()
    }

    pub fn expanded_count(&self) -> usize {
        self.expanded
    }

    /// The flows of all edges: a measure of the work that has gone into the graph.
    pub fn flow_count(&self) -> usize {
        self.flows
    }

    pub fn is_complete(&self) -> bool {
        self.expanded == self.records.len()
    }

    pub fn expanded_nodes(&self) -> Vec<Node> {
        (0..self.records.len() as Node).filter(|&node| self.is_expanded(node)).collect()
    }

    pub fn is_expanded(&self, node: Node) -> bool {
        self.records[node as usize].is_expanded
    }

    /// Whether some step from here fails or exits.
    pub fn may_end(&self, node: Node) -> bool {
        self.records[node as usize].may_end
    }

    /// Whether anything could happen next that the edges do not show.
    pub fn is_open(&self, node: Node) -> bool {
        let record = &self.records[node as usize];
        record.is_open || !record.is_expanded
    }

    pub fn groups(&self, node: Node) -> &[Group] {
        let range = &self.records[node as usize].groups;
        &self.groups[range.start as usize..range.end as usize]
    }

    /// The groups of all nodes are numbered in one sequence, in which a node's are together.
    pub fn group_numbers(&self, node: Node) -> Range<u32> {
        self.records[node as usize].groups.clone()
    }

    pub fn group_count(&self) -> usize {
        self.groups.len()
    }

    /// The node that has the group with this number, and the group's index there.
    pub fn owner(&self, number: u32) -> (Node, u32) {
        let node = self.owners[number as usize];
        (node, number - self.group_numbers(node).start)
    }

    pub fn edges(&self, node: Node) -> &[Edge] {
        let range = &self.records[node as usize].edges;
        &self.edges[range.start as usize..range.end as usize]
    }

    pub fn shapes(&self) -> impl Iterator<Item = &Shape> {
        self.shapes.iter()
    }

    pub fn shape(&self, edge: Edge) -> &Shape {
        &self.shapes[edge.shape as usize]
    }

    /// What it takes, with the room to analyse it.
    pub fn bytes(&self) -> usize {
        self.records.capacity() * (size_of::<Record>() + WORKING_BYTES_A_GROUP)
            + self.groups.capacity() * (size_of::<Group>() + size_of::<Node>())
            + self.groups.len() * WORKING_BYTES_A_GROUP
            + self.edges.capacity() * size_of::<Edge>()
            + self.shape_bytes
    }

    /// Asks the system about a node, unless that has been done.
    pub fn expand(&mut self, node: Node, system: &mut dyn System) -> Result<(), Limit> {
        if self.is_expanded(node) {
            return Ok(());
        }
        if self.groups.len().max(self.edges.len()) > (u32::MAX / 2) as usize {
            return Err(Limit::Memory);
        }
        let first_group = self.groups.len();
        let first_edge = self.edges.len();
        let mut recorder = Recorder { graph: self, node, first_edge, record: Record::default() };
        let result = system.expand(node, &mut recorder);
        let record = recorder.record;
        if result.is_ok() {
            let groups = first_group as u32..self.groups.len() as u32;
            let edges = first_edge as u32..self.edges.len() as u32;
            self.records[node as usize] = Record { groups, edges, is_expanded: true, ..record };
            self.expanded += 1;
        }
        result
    }

    fn intern(&mut self, shape: &mut Shape) -> u32 {
        forget_sizes(&mut shape.flows);
        if let Some(index) = self.shapes.get_index_of(shape) {
            return index as u32;
        }
        self.shape_bytes += 2 * size_of::<Shape>() + size_of_val(&shape.flows[..]);
        self.shapes.insert_full(shape.clone()).0 as u32
    }
}

/// Lets one flow of each large group be "the rest", so that shapes do not differ by group sizes.
fn forget_sizes(flows: &mut [Flow]) {
    for index in 0..flows.len() {
        let Flow { from, count, .. } = flows[index];
        let has_rest = || flows[..index].iter().any(|it| it.from == from && it.count == REST);
        if count > 1 && !has_rest() {
            flows[index].count = REST;
        }
    }
}

struct Recorder<'a> {
    graph: &'a mut Graph,
    node: Node,
    first_edge: usize,
    record: Record,
}

impl Listener for Recorder<'_> {
    fn group(&mut self, group: Group) {
        self.graph.groups.push(group);
        self.graph.owners.push(self.node);
    }

    fn step(&mut self, target: Node, way: u32, shape: &mut Shape) {
        let graph = &mut *self.graph;
        if graph.records.len() <= target as usize {
            graph.records.resize(target as usize + 1, Record::default());
        }
        graph.flows += shape.flows.len();
        let shape = graph.intern(shape);
        // Waking one or another of equal sleepers is the same edge.
        let last = graph.edges[self.first_edge..].last();
        if last.is_none_or(|last| (last.target, last.shape) != (target, shape)) {
            graph.edges.push(Edge { target, way, shape });
        }
    }

    fn may_end(&mut self) {
        self.record.may_end = true;
    }

    fn is_open(&mut self, why: Shortfall) {
        self.record.is_open = true;
        self.graph.shortfall.get_or_insert(why);
    }
}
