//! Local termination: whether every infinite run has infinitely many switches.
//!
//! A thread runs alone for ever exactly if it gets to a *head*, a state and a top symbol, that it
//! can come back to without popping what lies beneath.

use std::sync::Arc;

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashSet};

use super::finding::{Finding, Query};
use super::portfolio::check;
use super::property::{Property, after, components};
use crate::base::budget::{Budget, Limit};
use crate::system::table::{Builder, Effect, Machine, Rule, StateId, SymbolId, dead_rules};

type Head = (StateId, SymbolId);
type HeadId = u32;

/// It is not established if the only loops that runs get to have kills, which may run dry.
pub fn locally_terminating(start: &Machine, budget: &Budget) -> Result<Property, Limit> {
    let heads = repeating_heads(start, |_| true, budget)?;
    if heads.is_empty() {
        let reason = "no thread can come back to the same state and top symbol on its own";
        return Ok(Property::Yes(reason.to_owned()));
    }
    if !reach_head(start, &heads, budget)?.is_reachable() {
        let reason = "no run gets to a loop that a thread could repeat on its own";
        return Ok(Property::Yes(reason.to_owned()));
    }
    let heads = repeating_heads(start, |rule| rule.victim().is_none(), budget)?;
    let Finding::Run { mut moves, .. } = reach_head(start, &heads, budget)? else {
        let obstacle = "the only loops that runs get to need a victim each time round";
        return Ok(Property::NotEstablished(obstacle.to_owned()));
    };
    // The last move is the probe's own.
    moves.pop();
    let mut end = start.clone();
    end.run(&moves)?;
    let model = start.model();
    let thread = end.active().id;
    let state = model.states.show(end.state());
    let top = end.active().top().map(|top| model.symbols.show(top)).unwrap_or_default();
    Ok(Property::No(format!(
        "{}, {thread} can come back to `{state} | {top}` for ever with no switch",
        after(&moves)
    )))
}

/// Asks whether a thread can be active at one of `heads`, with a rule from each to a new target.
fn reach_head(start: &Machine, heads: &[Head], budget: &Budget) -> Result<Finding, Limit> {
    let mut probe = Builder::clone(start.model());
    let found = probe.states.fresh("found");
    probe.targets = vec![found];
    for &(state, top) in heads {
        probe.rule(state, top, found, &[], Effect::None);
    }
    check(&start.detach_under(Arc::new(probe.finish())), Query::default(), budget)
}

/// The heads that one thread can come back to alone, by rules that are `usable`.
fn repeating_heads(
    start: &Machine,
    usable: impl Fn(&Rule) -> bool,
    budget: &Budget,
) -> Result<Vec<Head>, Limit> {
    let mut graph = HeadGraph::default();
    for (rule, is_dead) in start.model().rules.iter().zip(dead_rules(start)) {
        if !is_dead && usable(rule) {
            graph.add_rule(rule);
        }
    }
    graph.saturate(budget)?;
    let component = components(graph.heads.len(), &graph.edges);
    let mut repeating = Vec::new();
    for &(from, to) in &graph.edges {
        if component[from as usize] == component[to as usize] {
            repeating.push(graph.heads[from as usize]);
        }
    }
    Ok(repeating)
}

/// A head whose rule has pushed something, and waits for that to be popped.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Caller {
    head: HeadId,
    /// What that pop uncovers. `None` if it pops the caller's own symbol too.
    second: Option<SymbolId>,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Fact {
    /// The caller waits for the symbol of this head to be popped.
    Awaited(HeadId, Caller),
    /// The symbol of this head can be popped, arriving in this state.
    Popped(HeadId, StateId),
}

#[derive(Default)]
struct Summary {
    callers: Vec<Caller>,
    popped_in: Vec<StateId>,
}

/// An edge leads from a head to one that follows it with nothing beneath it popped.
#[derive(Default)]
struct HeadGraph {
    heads: IndexSet<Head, FxBuildHasher>,
    summaries: Vec<Summary>,
    edges: Vec<(HeadId, HeadId)>,
    work: Vec<Fact>,
}

impl HeadGraph {
    fn head(&mut self, state: StateId, top: SymbolId) -> HeadId {
        let (id, _) = self.heads.insert_full((state, top));
        self.summaries.resize_with(self.heads.len(), Summary::default);
        id as HeadId
    }

    fn add_rule(&mut self, rule: &Rule) {
        let head = self.head(rule.from, rule.top);
        let fact = match rule.push.first() {
            Some(&top) => {
                let caller = Caller { head, second: rule.push.get(1).copied() };
                Fact::Awaited(self.head(rule.to, top), caller)
            }
            None => Fact::Popped(head, rule.to),
        };
        self.work.push(fact);
    }

    /// Lets each caller of a head meet each way in which its symbol is popped.
    fn saturate(&mut self, budget: &Budget) -> Result<(), Limit> {
        let mut known = FxHashSet::default();
        while let Some(fact) = self.work.pop() {
            budget.check(known.len() * 48)?;
            if !known.insert(fact) {
                continue;
            }
            match fact {
                Fact::Awaited(head, caller) => {
                    self.edges.push((caller.head, head));
                    self.summaries[head as usize].callers.push(caller);
                    for state in self.summaries[head as usize].popped_in.clone() {
                        self.return_to(caller, state);
                    }
                }
                Fact::Popped(head, state) => {
                    self.summaries[head as usize].popped_in.push(state);
                    for caller in self.summaries[head as usize].callers.clone() {
                        self.return_to(caller, state);
                    }
                }
            }
        }
        Ok(())
    }

    fn return_to(&mut self, caller: Caller, state: StateId) {
        let fact = match caller.second {
            Some(top) => Fact::Awaited(self.head(state, top), Caller { second: None, ..caller }),
            None => Fact::Popped(caller.head, state),
        };
        self.work.push(fact);
    }
}
