//! Boundedness: whether the number of symbols on all stacks together has a bound.
//!
//! The search ends when it has seen every configuration, or a stretch of a run that can be repeated
//! and grows.

use rustc_hash::FxHashSet;

use super::fingerprint::fingerprint;
use super::property::{Property, after, components};
use super::tree::{NodeId, Tree};
use crate::base::budget::{Budget, Limit};
use crate::base::text::counted;
use crate::system::table::{Bound, Machine, Move, Reason, Rule, StateId, Thread, dead_rules};

/// Searches from `start` until it has an answer or meets a limit.
pub fn bounded(start: &Machine, budget: &Budget) -> Result<Property, Limit> {
    if !can_multiply(start) {
        let reason = "no symbol can lead back to itself through a push or a spawn";
        return Ok(Property::Yes(reason.to_owned()));
    }
    let mut machine = start.clone();
    let mut tree = Tree::new(start);
    let mut seen = FxHashSet::default();
    seen.insert((fingerprint(start), start.size()));
    let mut largest = 0;
    let mut bytes = 0;
    let mut id = Tree::ROOT;
    while id < tree.len() {
        budget.check(bytes)?;
        if let Some(steps) = growing_stretch(&tree, id, &mut machine) {
            let last = if steps == 1 { "step".to_owned() } else { counted(steps, "step") };
            return Ok(Property::No(format!(
                "{}, the last {last} can be repeated for ever, and the size grows each time",
                after(&tree.moves_to(id))
            )));
        }
        tree.restore(id, &mut machine);
        largest = largest.max(machine.size());
        for action in useful_moves(&machine) {
            tree.restore(id, &mut machine);
            let is_taken = machine.step(action).is_ok();
            if is_taken && seen.insert((fingerprint(&machine), machine.size())) {
                bytes += 32 * machine.config().weight() + 4 * machine.size() + 150;
                tree.add(id, action, &machine);
            }
        }
        id += 1;
    }
    Ok(Property::Yes(format!(
        "a search of all {} that matter found at most {}",
        counted(tree.len(), "configuration"),
        counted(largest, "symbol")
    )))
}

/// Whether a symbol can lead back to itself through a rule that adds to the configuration.
fn can_multiply(start: &Machine) -> bool {
    let model = start.model();
    let rules = model.rules.iter().zip(dead_rules(start));
    let live: Vec<&Rule> = rules.filter(|(_, is_dead)| !is_dead).map(|(rule, _)| rule).collect();
    let mut edges = Vec::new();
    for rule in &live {
        edges.extend(rule.made().map(|next| (rule.top.0, next.0)));
    }
    let component = components(model.symbols.len(), &edges);
    live.iter().any(|rule| {
        let own = component[rule.top.index()];
        rule.made().count() > 1 && rule.made().any(|next| component[next.index()] == own)
    })
}

/// Leaving out a switch to a thread that cannot move changes only counts, and lowers them.
fn useful_moves(machine: &Machine) -> Vec<Move> {
    let why = machine.why();
    let can_move = |thread: &Thread| why.reason(thread) == Reason::CanMove;
    let mut moves = machine.moves();
    moves.retain(|&action| match action {
        Move::Switch(id) => machine.thread(id).is_some_and(can_move),
        Move::Apply(_) | Move::Kill(..) | Move::Flush(_) => true,
    });
    moves
}

/// How many last steps of the run to a node can be repeated for ever and grow, if some can.
fn growing_stretch(tree: &Tree, id: NodeId, machine: &mut Machine) -> Option<usize> {
    tree.restore(id, machine);
    let end = Outline::of(machine);
    let mut ran_alone = true;
    let mut least_depth = machine.depth(machine.active());
    for (back, (ancestor, action)) in tree.ancestors(id).enumerate() {
        tree.restore(ancestor, machine);
        ran_alone &= !action.is_switch();
        let depth = machine.depth(machine.active());
        let keeps_base = ran_alone && depth <= least_depth;
        if machine.state() == end.state && end.repeats(&Outline::of(machine), keeps_base) {
            return Some(back + 1);
        }
        least_depth = least_depth.min(depth);
    }
    None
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
        let without_idle_count = |thread: &Thread| {
            let mut thread = *thread;
            if machine.model().bound == Bound::Unbounded {
                thread.switches = 0;
            }
            thread
        };
        Outline {
            state: machine.state(),
            size: machine.size(),
            active: without_idle_count(machine.active()),
            waiting: machine.waiting().map(without_idle_count).collect(),
        }
    }

    /// Whether this is larger than `earlier`, and can do again what was done since.
    ///
    /// `keeps_base` says that the active thread ran alone, and never popped what lay beneath its
    /// top. Then the same top is enough.
    fn repeats(&self, earlier: &Outline, keeps_base: bool) -> bool {
        let same_head = keeps_base && self.active.top() == earlier.active.top();
        if self.size <= earlier.size || !(same_head || stands_in(&self.active, &earlier.active)) {
            return false;
        }
        let mut spare = self.waiting.clone();
        for then in &earlier.waiting {
            let Some(at) = spare.iter().position(|now| stands_in(now, then)) else { return false };
            spare.swap_remove(at);
        }
        true
    }
}

/// Whether one thread can do all that another could.
fn stands_in(now: &Thread, then: &Thread) -> bool {
    now.has_same_stack(then) && now.switches <= then.switches
}
