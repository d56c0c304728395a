//! Finds out which pairs of a global state and a thread need rules, by a forward search in which
//! a kind of thread that can multiply counts as "any number" (Karp and Miller, 1969).
//!
//! No verdict rests on it: a pair that it misses is one that the table's engines come upon.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use rustc_hash::FxHashMap;

use super::rules::{Outcome, Rules};
use crate::base::budget::{Budget, Limit};
use crate::engine::net::{Marking, OMEGA};
use crate::system::table::{StateId, SymbolId};

/// The nearest ancestors of a node that it is compared with.
const ANCESTORS: usize = 512;

struct Node {
    state: StateId,
    threads: Marking,
    parent: Option<usize>,
    /// Whether a later node has all of its threads and more.
    is_covered: bool,
}

#[derive(Default)]
pub struct Growth {
    nodes: Vec<Node>,
    /// For each state, its nodes that are not covered.
    largest: FxHashMap<StateId, Vec<usize>>,
    /// Most kinds of thread without number first, and then the oldest.
    queue: BinaryHeap<(usize, Reverse<usize>)>,
    /// Whether some kind of thread has been seen to multiply.
    pub has_any_number: bool,
}

impl Growth {
    pub fn is_complete(&self) -> bool {
        self.queue.is_empty()
    }

    /// Adds a configuration that can be reached.
    pub fn seed(&mut self, state: StateId, threads: Marking) {
        self.add(state, threads, None);
    }

    /// Visits up to `effort` more nodes.
    pub fn run(&mut self, rules: &mut Rules, effort: usize, budget: &Budget) -> Result<(), Limit> {
        for _ in 0..effort {
            let Some((_, Reverse(index))) = self.queue.pop() else { break };
            if self.nodes[index].is_covered {
                continue;
            }
            budget.check(rules.bytes() + 256 * self.nodes.len())?;
            budget.count(1);
            let state = self.nodes[index].state;
            let threads = self.nodes[index].threads.clone();
            for mover in threads.places() {
                for way in &rules.pair(state, SymbolId(mover))?.ways {
                    let Outcome::Goes { to, thread, child } = way.outcome else { continue };
                    let others = threads.iter().map(|(symbol, count)| {
                        (symbol, count - u32::from(symbol == mover && count != OMEGA))
                    });
                    let new = thread.into_iter().chain(child).map(|symbol| (symbol.0, 1));
                    self.add(to, others.chain(new).collect(), Some(index));
                }
            }
        }
        Ok(())
    }

    fn add(&mut self, state: StateId, mut threads: Marking, parent: Option<usize>) {
        let Growth { nodes, largest, .. } = self;
        let largest = largest.entry(state).or_default();
        if largest.iter().any(|&other| nodes[other].threads.covers(&threads)) {
            return;
        }
        let ancestors = std::iter::successors(parent, |&index| nodes[index].parent);
        for earlier in ancestors.take(ANCESTORS).map(|index| &nodes[index]) {
            if earlier.state == state && threads.covers(&earlier.threads) {
                let widen = |(symbol, count): (u32, u32)| {
                    (symbol, if count > earlier.threads.get(symbol) { OMEGA } else { count })
                };
                threads = threads.iter().map(widen).collect();
            }
        }
        largest.retain(|&other| {
            nodes[other].is_covered = threads.covers(&nodes[other].threads);
            !nodes[other].is_covered
        });
        largest.push(nodes.len());
        let numberless = threads.iter().filter(|&(_, count)| count == OMEGA).count();
        self.has_any_number |= numberless > 0;
        self.queue.push((numberless, Reverse(nodes.len())));
        nodes.push(Node { state, threads, parent, is_covered: false });
    }
}
