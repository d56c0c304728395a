//! The two properties of the paper's discussion: local termination and boundedness.

use std::sync::Arc;

use indexmap::IndexSet;
use petgraph::algo::kosaraju_scc;
use petgraph::graph::{DiGraph, NodeIndex};
use rustc_hash::{FxBuildHasher, FxHashSet};

use super::{Finding, Query, check, fingerprint};
use crate::budget::{Budget, Limit};
use crate::model::{
    Builder, Config, Effect, Machine, Model, Move, Reason, StateId, SymbolId, Thread, dead_rules,
};
use crate::text::counted;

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

fn script(moves: &[Move]) -> String {
    let shown: Vec<String> = moves.iter().take(12).map(Move::to_string).collect();
    match moves.len() {
        0 => "at the start".to_owned(),
        1..=12 => format!("after `{}`", shown.join("; ")),
        all => format!("after `{}; …` ({})", shown.join("; "), counted(all, "step")),
    }
}

/// For each node of a graph, the number of its strongly connected component.
fn components(nodes: usize, edges: &[(u32, u32)]) -> Vec<usize> {
    let mut graph: DiGraph<(), ()> = DiGraph::from_edges(edges);
    while graph.node_count() < nodes {
        graph.add_node(());
    }
    let mut component = vec![0; nodes];
    for (number, members) in kosaraju_scc(&graph).into_iter().enumerate() {
        members.into_iter().for_each(|member: NodeIndex| component[member.index()] = number);
    }
    component
}

/// The (state, top) pairs to which one thread can come back alone, without popping what lies beneath.
fn repeating_heads(
    start: &Machine,
    with_kills: bool,
    budget: &Budget,
) -> Result<Vec<(StateId, SymbolId)>, Limit> {
    let model = start.model();
    let mut heads: IndexSet<(StateId, SymbolId), FxBuildHasher> = IndexSet::default();
    let mut head = |state: StateId, top: SymbolId| heads.insert_full((state, top)).0 as u32;
    // For each head: the states in which its symbol can be popped, and the callers that wait for that.
    type Caller = (u32, Option<SymbolId>);
    let mut table: Vec<(Vec<StateId>, Vec<Caller>)> = Vec::new();
    let mut pops: Vec<(u32, StateId)> = Vec::new();
    let mut waits: Vec<(u32, Caller)> = Vec::new();
    for (rule, dead) in model.rules.iter().zip(dead_rules(start)) {
        if !dead && (with_kills || rule.victim().is_none()) {
            let from = head(rule.from, rule.top);
            match rule.push.first() {
                Some(&top) => waits.push((head(rule.to, top), (from, rule.push.get(1).copied()))),
                None => pops.push((from, rule.to)),
            }
        }
    }
    let (mut edges, mut seen_pops, mut seen_waits) =
        (Vec::new(), FxHashSet::default(), FxHashSet::default());
    let mut meetings: Vec<(Caller, StateId)> = Vec::new();
    while let Some(callee) = waits.last().map(|wait| wait.0).or(pops.last().map(|pop| pop.0)) {
        budget.check((seen_pops.len() + seen_waits.len()) * 48)?;
        table.resize_with(table.len().max(callee as usize + 1), Default::default);
        let (states, callers) = &mut table[callee as usize];
        if let Some((_, caller)) = waits.pop() {
            if seen_waits.insert((callee, caller)) {
                edges.push((caller.0, callee));
                callers.push(caller);
                meetings.extend(states.iter().map(|&state| (caller, state)));
            }
        } else if let Some((_, state)) = pops.pop().filter(|&pop| seen_pops.insert(pop)) {
            states.push(state);
            meetings.extend(callers.iter().map(|&caller| (caller, state)));
        }
        for ((caller, second), state) in meetings.drain(..) {
            match second {
                Some(second) => waits.push((head(state, second), (caller, None))),
                None => pops.push((caller, state)),
            }
        }
    }
    let component = components(heads.len(), &edges);
    let cyclic =
        edges.iter().filter(|edge| component[edge.0 as usize] == component[edge.1 as usize]);
    Ok(cyclic.map(|edge| heads[edge.0 as usize]).collect())
}

/// Asks whether a thread can be active at one of `heads`.
fn reach_head(
    start: &Machine,
    heads: &[(StateId, SymbolId)],
    budget: &Budget,
) -> Result<Finding, Limit> {
    let mut probe = Builder::clone(start.model());
    let found = probe.states.fresh("found");
    probe.targets = vec![found];
    for &(state, top) in heads {
        probe.rule(state, top, found, &[], Effect::None);
    }
    check(&start.detach_under(Arc::new(probe.finish())), Query::default(), budget)
}

/// Whether every infinite run has infinitely many switches.
pub fn locally_terminating(start: &Machine, budget: &Budget) -> Result<Property, Limit> {
    let heads = repeating_heads(start, true, budget)?;
    if heads.is_empty() {
        return Ok(Property::Yes(
            "no thread can come back to the same state and top symbol on its own".into(),
        ));
    }
    if !reach_head(start, &heads, budget)?.is_reachable() {
        return Ok(Property::Yes(
            "no run gets to a loop that a thread could repeat on its own".into(),
        ));
    }
    let Finding::Run { mut moves, .. } =
        reach_head(start, &repeating_heads(start, false, budget)?, budget)?
    else {
        return Ok(Property::NotEstablished(
            "the only loops that runs get to need a victim each time round".into(),
        ));
    };
    moves.pop();
    let (mut end, model) = (start.clone(), start.model());
    end.run(&moves)?;
    let top = end.active().top().map(|top| model.symbols.show(top)).unwrap_or_default();
    let (thread, state) = (end.active().id, model.states.show(end.state()));
    Ok(Property::No(format!(
        "{}, {thread} can come back to `{state} | {top}` for ever with no switch",
        script(&moves)
    )))
}

/// Whether a symbol can lead back to itself through a rule that adds to the configuration.
fn can_multiply(model: &Model, dead: &[bool]) -> bool {
    let live = || model.rules.iter().zip(dead).filter(|(_, dead)| !**dead).map(|(rule, _)| rule);
    let made = |rule: &crate::model::Rule| {
        rule.push.iter().copied().chain(rule.spawned()).collect::<Vec<SymbolId>>()
    };
    let edges: Vec<(u32, u32)> =
        live().flat_map(|rule| made(rule).into_iter().map(|next| (rule.top.0, next.0))).collect();
    let component = components(model.symbols.len(), &edges);
    live().any(|rule| {
        let made = made(rule);
        made.len() > 1
            && made.iter().any(|next| component[next.index()] == component[rule.top.index()])
    })
}

/// Whether the size of all configurations has a bound.
pub fn bounded(start: &Machine, budget: &Budget) -> Result<Property, Limit> {
    if !can_multiply(start.model(), &dead_rules(start)) {
        return Ok(Property::Yes(
            "no symbol can lead back to itself through a push or a spawn".into(),
        ));
    }
    let mut machine = start.clone();
    let mut nodes: Vec<(Config, Option<(usize, Move)>)> = vec![(start.config().clone(), None)];
    let mut seen: FxHashSet<(Vec<u32>, usize)> =
        [(fingerprint(start), start.size())].into_iter().collect();
    let (mut id, mut largest, mut bytes) = (0, 0, 0);
    while id < nodes.len() {
        budget.check(bytes)?;
        let path: Vec<(usize, Move)> =
            std::iter::successors(nodes[id].1, |link| nodes[link.0].1).collect();
        machine.restore(&nodes[id].0);
        largest = largest.max(machine.size());
        let (end, mut moves) = (Outline::of(&machine), machine.moves());
        // Leaving out a switch to a thread that cannot move changes only counts, and lowers them.
        let why = machine.why();
        let can_move =
            |id| machine.thread(id).is_some_and(|thread| why.reason(thread) == Reason::CanMove);
        moves.retain(|&action| !matches!(action, Move::Switch(id) if !can_move(id)));
        let (mut alone, mut lowest) = (true, machine.depth(machine.active()));
        for (back, &(ancestor, action)) in path.iter().enumerate() {
            machine.restore(&nodes[ancestor].0);
            alone &= !action.is_switch();
            let depth = machine.depth(machine.active());
            if machine.state() == end.state
                && end.repeats(&Outline::of(&machine), alone && depth <= lowest)
            {
                let moves: Vec<Move> = path.iter().rev().map(|link| link.1).collect();
                let last = if back == 0 { "step".to_owned() } else { counted(back + 1, "step") };
                let example = format!(
                    "{}, the last {last} can be repeated for ever, and the size grows each time",
                    script(&moves)
                );
                return Ok(Property::No(example));
            }
            lowest = lowest.min(depth);
        }
        for action in moves {
            machine.restore(&nodes[id].0);
            if machine.step(action).is_ok() && seen.insert((fingerprint(&machine), machine.size()))
            {
                bytes += 32 * machine.config().weight() + 4 * machine.size() + 150;
                nodes.push((machine.config().clone(), Some((id, action))));
            }
        }
        id += 1;
    }
    Ok(Property::Yes(format!(
        "a search of all {} that matter found at most {}",
        counted(id, "configuration"),
        counted(largest, "symbol")
    )))
}

/// What decides whether a stretch of a run can be repeated.
struct Outline {
    state: StateId,
    size: usize,
    active: Thread,
    waiting: Vec<Thread>,
}

impl Outline {
    fn of(machine: &Machine) -> Self {
        let counted = machine.model().bound != crate::model::Bound::Unbounded;
        let plain = |thread: &Thread| {
            let mut thread = *thread;
            thread.switches *= u32::from(counted);
            thread
        };
        let waiting = machine.waiting().map(plain).collect();
        Outline {
            state: machine.state(),
            size: machine.size(),
            active: plain(machine.active()),
            waiting,
        }
    }

    /// `keeps_base`: the active thread ran alone since `earlier`, and never popped what lay beneath its top.
    fn repeats(&self, earlier: &Outline, keeps_base: bool) -> bool {
        let stands_in =
            |now: &Thread, then: &Thread| now.has_same_stack(then) && now.switches <= then.switches;
        let mut spare = self.waiting.clone();
        let mut has_stand_in = |then: &Thread| {
            spare.iter().position(|now| stands_in(now, then)).map(|at| spare.swap_remove(at))
        };
        let same_head = keeps_base && self.active.top() == earlier.active.top();
        self.size > earlier.size
            && (same_head || stands_in(&self.active, &earlier.active))
            && earlier.waiting.iter().all(|then| has_stand_in(then).is_some())
    }
}
