//! Finds where a thread could be passed over for ever.
//!
//! A state whose stubborn set left something out has one successor noted. Following those must
//! lead to a state in which every thread moved. Where they go round in a circle instead, one state
//! of the circle has to be expanded in full.

use super::visited::Node;

/// Where a state is known to lead to one that was expanded in full.
const SETTLED: Node = Node::NONE;
/// The passes that settle most states, with loads that do not wait for each other.
const JUMPS: usize = 3;

#[derive(Default)]
pub struct Cycles {
    /// For each node. Between two calls all are settled.
    next: Vec<Node>,
}

impl Cycles {
    /// One state of each circle that these edges make. Any other state counts as settled.
    pub fn break_all(&mut self, mut edges: Vec<(Node, Node)>, node_bound: usize) -> Vec<Node> {
        edges.retain(|edge| edge.1 != SETTLED);
        if edges.is_empty() {
            return Vec::new();
        }
        let next = &mut self.next;
        next.resize(node_bound, SETTLED);
        // Successors are mostly later, so they go first.
        edges.reverse();
        edges.iter().for_each(|&(from, to)| next[from.index()] = to);
        for _ in 0..JUMPS {
            edges.retain(|&(from, _)| {
                let further = next.get(next[from.index()].index()).copied().unwrap_or(SETTLED);
                next[from.index()] = further;
                further != SETTLED
            });
        }
        // Jumps split a circle into several, so what is left is followed edge by edge.
        edges.iter().for_each(|&(from, to)| next[from.index()] = to);
        let mut breaks = Vec::new();
        let mut path = Vec::new();
        for (mut node, _) in edges {
            path.clear();
            while next[node.index()] != SETTLED {
                path.push(node);
                node = std::mem::replace(&mut next[node.index()], SETTLED);
            }
            breaks.extend(path.contains(&node).then_some(node));
        }
        breaks
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_circle_is_broken_once_and_no_path_is() {
        let circle = (0..8).map(|it| (it, (it + 1) % 8));
        let into_it = [(8, 3), (9, 8)];
        let path = (10..200).map(|it| (it + 1, it));
        let edges = circle.chain(into_it).chain(path).chain([(300, 300)]);
        let edges = edges.map(|(from, to)| (Node(from), Node(to))).collect();
        let breaks = Cycles::default().break_all(edges, 301);
        assert!(matches!(breaks[..], [Node(300), Node(0..8)]), "{breaks:?}");
    }
}
