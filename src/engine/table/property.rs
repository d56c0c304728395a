//! What the two properties of the paper's discussion, local termination and boundedness, share.

use petgraph::algo::kosaraju_scc;
use petgraph::graph::DiGraph;

use crate::base::budget::Limit;
use crate::base::text::counted;
use crate::system::table::Move;

/// Moves that an example spells out.
const MOST_MOVES: usize = 12;

/// Whether a model has a property.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Property {
    /// With the reason.
    Yes(String),
    /// With an example.
    No(String),
    /// With what stopped the analysis.
    NotEstablished(String),
}

impl From<Limit> for Property {
    fn from(limit: Limit) -> Self {
        Property::NotEstablished(limit.to_string())
    }
}

/// Where an example is, as in "after `apply 1; switch T1`".
pub fn after(moves: &[Move]) -> String {
    let shown: Vec<String> = moves.iter().take(MOST_MOVES).map(Move::to_string).collect();
    match moves.len() {
        0 => "at the start".to_owned(),
        1..=MOST_MOVES => format!("after `{}`", shown.join("; ")),
        all => format!("after `{}; …` ({})", shown.join("; "), counted(all, "step")),
    }
}

/// For each node of a graph, the number of its strongly connected component.
pub fn components(nodes: usize, edges: &[(u32, u32)]) -> Vec<usize> {
    let mut graph: DiGraph<(), ()> = DiGraph::from_edges(edges);
    while graph.node_count() < nodes {
        graph.add_node(());
    }
    let mut component = vec![0; nodes];
    for (number, members) in kosaraju_scc(&graph).into_iter().enumerate() {
        for member in members {
            component[member.index()] = number;
        }
    }
    component
}
