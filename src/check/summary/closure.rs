//! The downward closure of each nonterminal's spawns, as maximal vectors with ω.
//!
//! In a strongly connected component, a letter is ω if it can be produced beside a recursive occurrence. To those
//! letters come the vectors of the productions that leave the component.

use petgraph::algo::kosaraju_scc;
use petgraph::graph::DiGraph;

use super::grammar::{Grammar, Nonterminal, Production};
use crate::budget::{Budget, Limit};
use crate::net::{Marking, OMEGA};

/// A production that gives a letter and goes on recursively.
#[derive(Clone, Copy)]
pub struct Pump {
    pub letter: u32,
    pub production: u32,
    /// The part that carries on the recursion.
    pub recursive: usize,
}

#[derive(Default)]
pub struct Component {
    vectors: Vec<Marking>,
    pub pumps: Vec<Pump>,
    pub exits: Vec<u32>,
}

#[derive(Default)]
pub struct Closure {
    component_of: Vec<usize>,
    components: Vec<Component>,
    pub bytes: usize,
}

pub fn own_letter(production: &Production) -> Marking {
    Marking::of(production.terminal.and_then(|terminal| terminal.letter))
}

impl Closure {
    pub fn new(grammar: &Grammar, budget: &Budget) -> Result<Self, Limit> {
        let mut graph: DiGraph<(), ()> = DiGraph::new();
        let nodes: Vec<_> = grammar.alternatives.iter().map(|_| graph.add_node(())).collect();
        for production in &grammar.productions {
            for &part in &production.parts {
                graph.add_edge(nodes[production.left as usize], nodes[part as usize], ());
            }
        }
        let mut closure =
            Closure { component_of: vec![usize::MAX; nodes.len()], ..Closure::default() };
        // Callees come first.
        for members in kosaraju_scc(&graph) {
            members
                .iter()
                .for_each(|member| closure.component_of[member.index()] = closure.components.len());
            let productions =
                members.iter().flat_map(|member| &grammar.alternatives[member.index()]);
            let component = closure.summarize(grammar, productions.copied(), budget)?;
            closure.bytes += size_of::<Component>()
                + component.vectors.iter().map(Marking::bytes).sum::<usize>();
            closure.components.push(component);
        }
        Ok(closure)
    }

    pub fn component(&self, nonterminal: Nonterminal) -> &Component {
        &self.components[self.component_of[nonterminal as usize]]
    }

    pub fn are_together(&self, one: Nonterminal, other: Nonterminal) -> bool {
        self.component_of[one as usize] == self.component_of[other as usize]
    }

    pub fn vectors(&self, nonterminal: Nonterminal) -> &[Marking] {
        &self.component(nonterminal).vectors
    }

    /// The vectors of a production's part; a part that is not there has only the empty one.
    pub fn of_part<'a>(
        &'a self,
        production: &Production,
        part: usize,
        nothing: &'a [Marking; 1],
    ) -> &'a [Marking] {
        production.parts.get(part).map_or(nothing, |&part| self.vectors(part))
    }

    fn summarize(
        &self,
        grammar: &Grammar,
        productions: impl Iterator<Item = u32>,
        budget: &Budget,
    ) -> Result<Component, Limit> {
        let mut component = Component::default();
        let mut branching: Option<u32> = None;
        let add_pump = |pumps: &mut Vec<Pump>, pump: Pump| {
            if pumps.iter().all(|known| known.letter != pump.letter) {
                pumps.push(pump);
            }
        };
        for id in productions {
            let production = &grammar.productions[id as usize];
            let is_inside = |part: &Nonterminal| self.are_together(*part, production.left);
            let Some(recursive) = production.parts.iter().position(is_inside) else {
                component.exits.push(id);
                continue;
            };
            if production.parts.len() == 2 && production.parts.iter().all(is_inside) {
                branching = Some(id);
            }
            let own = own_letter(production);
            let beside = production
                .parts
                .iter()
                .filter(|part| !is_inside(part))
                .flat_map(|&part| self.vectors(part));
            for letter in std::iter::once(&own).chain(beside).flat_map(Marking::places) {
                add_pump(&mut component.pumps, Pump { letter, production: id, recursive });
            }
        }
        let nothing = [Marking::default()];
        for production in component.exits.iter().map(|&id| &grammar.productions[id as usize]) {
            for first in self.of_part(production, 0, &nothing) {
                budget.check(self.bytes)?;
                let base = first.plus(&own_letter(production));
                for vector in
                    self.of_part(production, 1, &nothing).iter().map(|second| base.plus(second))
                {
                    if let Some(production) = branching {
                        vector.places().for_each(|letter| {
                            add_pump(
                                &mut component.pumps,
                                Pump { letter, production, recursive: 1 },
                            )
                        });
                    }
                    let unbounded = component.pumps.iter().map(|pump| (pump.letter, OMEGA));
                    let vector: Marking = vector.iter().chain(unbounded).collect();
                    if !component.vectors.iter().any(|known| known.covers(&vector)) {
                        component.vectors.retain(|known| !vector.covers(known));
                        component.vectors.push(vector);
                    }
                }
            }
        }
        Ok(component)
    }
}
