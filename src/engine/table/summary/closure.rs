//! The most that each nonterminal can spawn, as maximal vectors of letters with ω.
//!
//! In a strongly connected component of the grammar, a letter is ω if it can be produced beside a
//! recursive occurrence. To those letters come the vectors of the productions that leave it.

use petgraph::algo::kosaraju_scc;
use petgraph::graph::{DiGraph, NodeIndex};

use super::grammar::{Grammar, Letter, Nonterminal, Production, ProductionId};
use crate::base::budget::{Budget, Limit};
use crate::engine::net::{Marking, OMEGA};

/// A production that gives a letter and goes on recursively.
#[derive(Clone, Copy)]
pub struct Pump {
    pub letter: Letter,
    pub production: ProductionId,
    /// The part that carries on the recursion.
    pub recursive: usize,
}

/// Nonterminals that derive each other, and so have the same vectors.
#[derive(Default)]
pub struct Component {
    /// None of them covers another.
    vectors: Vec<Marking>,
    /// One for each letter that is ω.
    pub pumps: Vec<Pump>,
    /// The productions with no part in the component.
    pub exits: Vec<ProductionId>,
}

impl Component {
    fn add_pump(&mut self, pump: Pump) {
        if self.pumps.iter().all(|known| known.letter != pump.letter) {
            self.pumps.push(pump);
        }
    }

    /// Adds the vector of an exit, with ω for every letter that has a pump.
    fn add_vector(&mut self, finite: &Marking) {
        let unbounded = self.pumps.iter().map(|pump| (pump.letter, OMEGA));
        let vector: Marking = finite.iter().chain(unbounded).collect();
        if !self.vectors.iter().any(|known| known.covers(&vector)) {
            self.vectors.retain(|known| !vector.covers(known));
            self.vectors.push(vector);
        }
    }
}

#[derive(Default)]
pub struct Closure {
    component_of: Vec<usize>,
    components: Vec<Component>,
    /// The vectors of a part that is not there: only the empty one.
    nothing: [Marking; 1],
    pub bytes: usize,
}

impl Closure {
    pub fn new(grammar: &Grammar, budget: &Budget) -> Result<Self, Limit> {
        let component_of = vec![usize::MAX; grammar.alternatives.len()];
        let mut closure = Closure { component_of, ..Closure::default() };
        for members in components_bottom_up(grammar) {
            let mut productions = Vec::new();
            for member in members {
                closure.component_of[member.index()] = closure.components.len();
                productions.extend(&grammar.alternatives[member.index()]);
            }
            let component = closure.summarize(grammar, &productions, budget)?;
            let vector_bytes: usize = component.vectors.iter().map(Marking::bytes).sum();
            closure.bytes += size_of::<Component>() + vector_bytes;
            closure.components.push(component);
        }
        Ok(closure)
    }

    pub fn component(&self, nonterminal: Nonterminal) -> &Component {
        &self.components[self.component_of[nonterminal as usize]]
    }

    /// Whether two nonterminals are in one component.
    pub fn are_together(&self, one: Nonterminal, other: Nonterminal) -> bool {
        self.component_of[one as usize] == self.component_of[other as usize]
    }

    /// Each word of a nonterminal is below one of these, and whatever is finite and below one of
    /// these is below a word.
    pub fn vectors(&self, nonterminal: Nonterminal) -> &[Marking] {
        &self.component(nonterminal).vectors
    }

    /// The vectors of a production's first or second part, whether it has one or not.
    pub fn of_part(&self, production: &Production, part: usize) -> &[Marking] {
        production.parts.get(part).map_or(&self.nothing, |&part| self.vectors(part))
    }

    /// The component with these productions. Those that it leads to are already done.
    fn summarize(
        &self,
        grammar: &Grammar,
        productions: &[ProductionId],
        budget: &Budget,
    ) -> Result<Component, Limit> {
        let mut component = Component::default();
        // A production with two recursive parts: the first can give whatever any exit gives.
        let mut branching = None;
        for &id in productions {
            let production = grammar.production(id);
            let is_inside = |part: &Nonterminal| self.are_together(*part, production.left);
            let Some(recursive) = production.parts.iter().position(is_inside) else {
                component.exits.push(id);
                continue;
            };
            if production.parts.len() == 2 && production.parts.iter().all(is_inside) {
                branching = Some(id);
            }
            let own = production.own_letter();
            let outside = production.parts.iter().filter(|part| !is_inside(part));
            let beside = outside.flat_map(|&part| self.vectors(part));
            for letter in own.places().chain(beside.flat_map(Marking::places)) {
                component.add_pump(Pump { letter, production: id, recursive });
            }
        }
        for exit in component.exits.clone() {
            self.add_exit(&mut component, grammar.production(exit), branching, budget)?;
        }
        Ok(component)
    }

    fn add_exit(
        &self,
        component: &mut Component,
        exit: &Production,
        branching: Option<ProductionId>,
        budget: &Budget,
    ) -> Result<(), Limit> {
        for first in self.of_part(exit, 0) {
            budget.check(self.bytes)?;
            let base = first.plus(&exit.own_letter());
            for second in self.of_part(exit, 1) {
                let vector = base.plus(second);
                if let Some(production) = branching {
                    for letter in vector.places() {
                        component.add_pump(Pump { letter, production, recursive: 1 });
                    }
                }
                component.add_vector(&vector);
            }
        }
        Ok(())
    }
}

/// The components of the grammar, each after all that its productions use.
fn components_bottom_up(grammar: &Grammar) -> Vec<Vec<NodeIndex>> {
    let mut graph: DiGraph<(), ()> = DiGraph::new();
    let nodes: Vec<NodeIndex> = grammar.alternatives.iter().map(|_| graph.add_node(())).collect();
    for production in &grammar.productions {
        for &part in &production.parts {
            graph.add_edge(nodes[production.left as usize], nodes[part as usize], ());
        }
    }
    kosaraju_scc(&graph)
}
