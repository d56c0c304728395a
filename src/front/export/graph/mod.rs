//! A small system's configurations as a graph.
//!
//! Configurations that differ only in the ids of their threads are one node. So are those that
//! differ only in switch counts, where K is unbounded and these mean nothing.

mod dot;
mod program;
mod table;

use std::collections::VecDeque;
use std::hash::Hash;

use rustc_hash::{FxHashMap, FxHashSet};

use crate::base::limits;
use crate::base::text::counted;
use crate::session::rules::Rules;
use crate::system::table::Bound;

/// Lines in the label of one node, and characters in one line.
const MOST_LINES: usize = 40;
const LINE_CHARS: usize = 100;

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

/// What the graph needs of a system.
trait System {
    type Config;
    /// Equal for the configurations that make one node.
    type Key: Eq + Hash;

    fn key(&mut self, config: &Self::Config) -> Self::Key;

    /// About how many bytes a key takes.
    fn size(key: &Self::Key) -> usize;

    fn describe(&mut self, config: &Self::Config) -> Node;

    /// The moves from a configuration, and whether that is all of them. It may stop after `most`.
    fn moves(&mut self, config: &Self::Config, most: usize) -> (Vec<(Label, Self::Config)>, bool);
}

pub struct Graph {
    /// In order of their distance from the first, which is the start.
    nodes: Vec<Node>,
    edges: Vec<Edge>,
    name: String,
    bound: Bound,
    most_nodes: usize,
    /// What the keys of the nodes take.
    bytes: usize,
    /// Whether some step tried only a few of the values that it could have had.
    is_sampled: bool,
}

impl Graph {
    /// Explores breadth first, so a graph that is cut holds the nodes nearest to the start.
    pub fn of(rules: &Rules, most_nodes: usize) -> Self {
        let mut graph = Graph {
            nodes: Vec::new(),
            edges: Vec::new(),
            name: rules.input().file_name().to_owned(),
            bound: rules.bound(),
            most_nodes,
            bytes: 0,
            is_sampled: false,
        };
        match rules {
            Rules::Table(source) => {
                let mut system = table::TableGraph::new(source);
                let start = system.start();
                graph.explore(&mut system, start);
            }
            Rules::Interpreter(interpreted) => {
                let mut system = program::ProgramGraph::default();
                graph.explore(&mut system, interpreted.start());
                graph.is_sampled = system.has_sampled;
            }
        }
        graph
    }

    fn explore<S: System>(&mut self, system: &mut S, start: S::Config) {
        let mut ids: FxHashMap<S::Key, usize> = FxHashMap::default();
        ids.insert(system.key(&start), 0);
        self.nodes.push(system.describe(&start));
        let mut queue = VecDeque::from([(0, start)]);
        while let Some((from, config)) = queue.pop_front() {
            let (moves, is_all) = system.moves(&config, self.most_nodes);
            self.nodes[from].is_cut = !is_all;
            let mut drawn = FxHashSet::default();
            for (label, next) in moves {
                let key = system.key(&next);
                let to = ids.get(&key).copied().unwrap_or(self.nodes.len());
                if to == self.nodes.len() && (to == self.most_nodes || self.is_too_heavy()) {
                    // No more nodes fit, and more edges would tell little of this one.
                    self.nodes[from].is_cut = true;
                    break;
                }
                if to == self.nodes.len() {
                    self.bytes += S::size(&key);
                    ids.insert(key, to);
                    self.nodes.push(system.describe(&next));
                    queue.push_back((to, next));
                }
                if drawn.insert((to, label.clone())) {
                    self.edges.push(Edge { from, to, label });
                }
            }
        }
    }

    fn is_too_heavy(&self) -> bool {
        self.bytes > limits::GRAPH_MIB << 20
    }

    /// Why this is not the whole graph, if it is not.
    pub fn shortfall(&self) -> Option<String> {
        let cut = self.nodes.iter().filter(|node| node.is_cut).count();
        if cut > 0 {
            let limit = if self.is_too_heavy() {
                format!("{} MiB", limits::GRAPH_MIB)
            } else {
                counted(self.most_nodes, "node")
            };
            let nodes = counted(cut, "node");
            return Some(format!(
                "the graph is cut at the limit of {limit}, and moves are missing from {nodes}"
            ));
        }
        let sampled = "the graph is incomplete: a choice tries only some of its values";
        self.is_sampled.then(|| sampled.to_owned())
    }

    /// Whether a higher limit on nodes would show more.
    pub fn wants_more_nodes(&self) -> bool {
        self.nodes.iter().any(|node| node.is_cut) && !self.is_too_heavy()
    }
}

/// Equal lines as one, with their count, where the first of them stood.
fn with_counts(lines: impl Iterator<Item = String>) -> Vec<String> {
    let mut counts: indexmap::IndexMap<String, usize> = indexmap::IndexMap::new();
    lines.for_each(|line| *counts.entry(line).or_default() += 1);
    let spell = |(line, count)| if count == 1 { line } else { format!("{count} × {line}") };
    counts.into_iter().map(spell).collect()
}
