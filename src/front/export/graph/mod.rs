//! A small system's configurations as a graph.
//!
//! Configurations that differ only in the ids of their threads are one node. So are those that
//! differ only in switch counts, where K is unbounded and these mean nothing.

mod dot;
mod program;
mod structure;
mod table;

use std::collections::VecDeque;
use std::hash::Hash;
use std::ops::ControlFlow;

use rustc_hash::{FxHashMap, FxHashSet};

use crate::base::budget::{Budget, Limit};
use crate::base::text::counted;
use crate::session::decide::Allowance;
use crate::session::rules::Rules;
use crate::system::table::Bound;
pub use structure::Structure;

/// Lines in the label of one node, and characters in one line.
const MOST_LINES: usize = 40;
const LINE_CHARS: usize = 100;
/// Edges from one node, unless more nodes than that are allowed.
const MOST_EDGES: usize = 2000;
/// What a node takes beside its key and its text, and an edge or a line beside its text.
const NODE_BYTES: usize = 1024;
const PIECE_BYTES: usize = 96;

/// What sets a configuration apart.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Mark {
    Target,
    Failure,
    Deadlock,
    Race,
    NotModelled,
    /// No thread can move, but that is no deadlock: the bound may be to blame.
    Stuck,
    Finished,
}

#[derive(Default)]
struct Node {
    lines: Vec<String>,
    /// Each with what there is to say of it, which may be nothing.
    marks: Vec<(Mark, String)>,
    /// Whether some move leads from here to a node that is not in the graph.
    is_cut: bool,
}

#[derive(Clone, PartialEq, Eq, Hash)]
struct Label {
    text: String,
    is_switch: bool,
}

struct Edge {
    from: usize,
    to: usize,
    label: Label,
}

/// A move, and the configuration that it leads to.
struct Successor<Config> {
    label: Label,
    config: Config,
    /// About how many bytes the configuration does not share with the one before.
    bytes: usize,
}

/// Why a graph is cut.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Cut {
    Nodes,
    Budget(Limit),
}

/// What the graph needs of a system.
trait System {
    type Config;
    /// Equal for the configurations that make one node.
    type Key: Eq + Hash;

    fn key(&mut self, config: &Self::Config) -> Self::Key;

    /// About how many bytes a key takes.
    fn size(key: &Self::Key) -> usize;

    fn describe(&mut self, config: &Self::Config) -> Node;

    /// Visits the moves from a configuration, until that cuts the graph.
    fn each_move(
        &mut self,
        config: &Self::Config,
        visit: impl FnMut(&mut Self, Successor<Self::Config>) -> ControlFlow<Cut>,
    ) -> ControlFlow<Cut>;
}

pub struct Graph {
    /// In order of their distance from the first, which is the start.
    nodes: Vec<Node>,
    edges: Vec<Edge>,
    name: String,
    bound: Bound,
    most_nodes: usize,
    allowance: Allowance,
    /// What the nodes and the edges take.
    bytes: usize,
    cut: Option<Cut>,
    /// Whether some step tried only a few of the values that it could have had.
    is_sampled: bool,
}

impl Graph {
    /// Explores breadth first, so a graph that is cut holds the nodes nearest to the start.
    pub fn of(rules: &Rules, most_nodes: usize, allowance: Allowance, budget: &Budget) -> Self {
        let mut graph = Graph {
            nodes: Vec::new(),
            edges: Vec::new(),
            name: rules.input().file_name().to_owned(),
            bound: rules.bound(),
            most_nodes,
            allowance,
            bytes: 0,
            cut: None,
            is_sampled: false,
        };
        match rules {
            Rules::Table(source) => {
                let mut system = table::TableGraph::new(source);
                let start = system.start();
                graph.explore(&mut system, start, budget);
            }
            Rules::Interpreter(interpreted) => {
                let mut system = program::ProgramGraph::default();
                graph.explore(&mut system, interpreted.start(), budget);
                graph.is_sampled = system.has_sampled;
            }
        }
        graph
    }

    fn explore<S: System>(&mut self, system: &mut S, start: S::Config, budget: &Budget) {
        let mut ids: FxHashMap<S::Key, usize> = FxHashMap::default();
        ids.insert(system.key(&start), 0);
        self.nodes.push(system.describe(&start));
        let mut queue = VecDeque::from([(0, start)]);
        while let Some((from, config)) = queue.pop_front() {
            let mut drawn = FxHashSet::default();
            let add = |system: &mut S, Successor { label, config, bytes }| {
                if let Err(limit) = budget.check(self.bytes + bytes) {
                    return ControlFlow::Break(Cut::Budget(limit));
                }
                let key = system.key(&config);
                let to = ids.get(&key).copied().unwrap_or(self.nodes.len());
                if to == self.most_nodes || drawn.len() == self.most_nodes.max(MOST_EDGES) {
                    // More edges would tell little of this node.
                    return ControlFlow::Break(Cut::Nodes);
                }
                if to == self.nodes.len() {
                    let node = system.describe(&config);
                    let text: usize = node.lines.iter().map(|it| it.len() + PIECE_BYTES).sum();
                    self.bytes += NODE_BYTES + S::size(&key) + bytes + text;
                    budget.count(1);
                    ids.insert(key, to);
                    self.nodes.push(node);
                    queue.push_back((to, config));
                }
                if drawn.insert((to, Label::clone(&label))) {
                    self.bytes += PIECE_BYTES + label.text.len();
                    self.edges.push(Edge { from, to, label });
                }
                ControlFlow::Continue(())
            };
            let ControlFlow::Break(cut) = system.each_move(&config, add) else { continue };
            self.nodes[from].is_cut = true;
            self.cut = Some(cut);
            if cut != Cut::Nodes {
                queue.drain(..).for_each(|(node, _)| self.nodes[node].is_cut = true);
            }
        }
    }

    /// Why this is not the whole graph, if it is not.
    pub fn shortfall(&self) -> Option<String> {
        if let Some(cut) = self.cut {
            let cause = match cut {
                Cut::Nodes => format!("at the limit of {}", counted(self.most_nodes, "node")),
                Cut::Budget(limit) => format!("as {}", self.allowance.name(limit)),
            };
            let nodes = counted(self.nodes.iter().filter(|node| node.is_cut).count(), "node");
            return Some(format!("the graph is cut {cause}, and moves are missing from {nodes}"));
        }
        let sampled = "the graph is incomplete: a choice tries only some of its values";
        self.is_sampled.then(|| sampled.to_owned())
    }

    /// Whether a higher limit on nodes would show more.
    pub fn wants_more_nodes(&self) -> bool {
        self.cut == Some(Cut::Nodes)
    }
}

/// Equal lines as one, with their count, where the first of them stood.
fn with_counts(lines: impl Iterator<Item = String>) -> Vec<String> {
    let mut counts: indexmap::IndexMap<String, usize> = indexmap::IndexMap::new();
    lines.for_each(|line| *counts.entry(line).or_default() += 1);
    let spell = |(line, count)| if count == 1 { line } else { format!("{count} × {line}") };
    counts.into_iter().map(spell).collect()
}
