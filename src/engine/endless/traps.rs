//! Finds the configurations from which a run never can end, in a system where some runs do.

use super::components::Splitter;
use super::graph::Graph;
use super::system::Node;
use super::view::{Keep, View};
use crate::base::budget::{Budget, Limit};

/// For each node, whether it is certain that no run from there ends. `None` if none is seen to end
/// at all: a system that is meant to run for ever has no traps.
pub fn find(graph: &Graph, budget: &Budget) -> Result<Option<Vec<bool>>, Limit> {
    let ends = |node: Node| {
        graph.may_end(node) || graph.groups(node).iter().all(|it| it.is_idle && !it.can_move)
    };
    let nodes = graph.expanded_nodes();
    if !nodes.iter().any(|&node| ends(node)) {
        return Ok(None);
    }
    let view = View::new(graph, Keep::NoSpurious);
    let successors = |node: Node, list: &mut Vec<Node>| view.successors(node, list);
    let components = Splitter::new(graph.node_count()).split(&nodes, successors, budget)?;
    let mut is_trap = vec![false; graph.node_count()];
    for component in components.iter() {
        component.iter().for_each(|&node| is_trap[node as usize] = true);
        let has_way_out = component.iter().any(|&node| {
            let mut leaves = ends(node) || graph.is_open(node);
            view.each_link(node, |link| leaves |= !is_trap[link.to as usize]);
            leaves
        });
        component.iter().for_each(|&node| is_trap[node as usize] = !has_way_out);
    }
    Ok(Some(is_trap))
}
