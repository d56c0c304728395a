//! Makes a short lasso out of a fair component.
//!
//! Each thread that is there when the loop begins gets its due within one round. So the loop is
//! fair for ever, however the threads change places from one round to the next.

use std::collections::BTreeMap;

use super::fair::FairComponents;
use super::replay::{Debt, check_lasso};
use super::route::{Active, Owed, Position, Route, Router, Rules};
use super::system::System;
use super::view::{Keep, Vertex, View};
use super::walk::{Performance, Stride, Walk};
use crate::base::budget::{Budget, Limit};
use crate::base::question::{Fairness, Question};
use crate::engine::program::{Least, Request, Witness};
use crate::system::stepper::Stepper;
use crate::system::table::{Move, ThreadId};

/// Vertices times the places that are tried for the loop to begin, the nearest first.
const EFFORT: usize = 100_000;
const MOST_ENTRIES: usize = 24;

/// Places in the first two rounds that are tried for a loop that closes to the eye as well.
const MOST_SHIFTS: usize = 8;

/// How the threads get their due, one after another.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Tour {
    /// Each on a cycle of its own, which suits threads that have little to do with each other.
    Petals,
    /// Each from where the last one left off, which suits threads in lockstep.
    Chain,
}

/// A lasso on paper.
struct Plan<'a> {
    walk: Walk<'a>,
    /// The strides before the loop.
    stem: usize,
}

pub fn witness(
    view: View<'_>,
    components: &FairComponents,
    system: &mut dyn System,
    question: &Question,
    request: &Request,
    budget: &Budget,
) -> Result<Witness, Limit> {
    let fairness = question.fairness().unwrap_or_default();
    let everywhere = |node: Vertex| view.graph.is_expanded(node);
    let whole = View { keep: Keep::All, ..view };
    let rules = Rules { view: whole, may_enter: &everywhere, least: request.least, fairness };
    let start = Walk::new(view.graph, system);
    let active = Active::Other(start.group_of(start.active));
    let mut stems = Router::new(rules, Position { vertex: 0, active, owed: None });
    let entries = |node: Vertex| {
        let vertices = view.vertices_at(node).into_iter();
        vertices.filter(|&vertex| components.of(vertex).is_some() && !view.is_idle(vertex))
    };
    let effort = if request.is_for_reading { EFFORT } else { 0 };
    let mut tries = (effort / view.vertex_count().max(1)).clamp(1, MOST_ENTRIES);
    let tours = if tries > 1 { &[Tour::Petals, Tour::Chain][..] } else { &[Tour::Petals] };
    let mut plans: Vec<Plan<'_>> = Vec::new();
    while tries > 0
        && let Some(stem) = stems.next(|at| entries(at.vertex).next().is_some(), budget)?
    {
        let mut walk = start.clone();
        for hop in &stem.hops {
            walk.take(hop.link.edge, &[], |_| false)?;
        }
        for home in entries(walk.node).take(tries) {
            tries -= 1;
            let is_inside = |vertex: Vertex| components.of(vertex) == components.of(home);
            let rules = Rules { view, may_enter: &is_inside, ..rules };
            for &tour in tours {
                let round = Round::new(walk.clone(), view, home, fairness);
                plans.push(round.finish(rules, tour, budget)?);
            }
        }
    }
    let best = plans.iter().min_by_key(|plan| plan.walk.cost.rank(request.least));
    let best = best.ok_or(Limit::Internal)?;
    let mut witness = perform(view, best, system, question, request.is_for_reading)?;
    witness.least =
        request.least.filter(|&it| it == Least::Preemptions && witness.preemptions == 0);
    Ok(witness)
}

/// The loop, while it is put together.
struct Round<'a> {
    walk: Walk<'a>,
    stem: usize,
    home: Vertex,
    vertex: Vertex,
    starving: Option<ThreadId>,
    fairness: Fairness,
    debts: BTreeMap<ThreadId, Debt>,
}

impl<'a> Round<'a> {
    fn new(walk: Walk<'a>, view: View<'_>, home: Vertex, fairness: Fairness) -> Self {
        let group = view.parts(home).1.map(|group| &walk.members[group as usize]);
        let starving = group.and_then(|group| group.iter().min().copied());
        let debts = walk.members.iter().flatten().map(|&id| (id, Debt::default())).collect();
        let stem = walk.strides.len();
        let mut round = Round { walk, stem, home, vertex: home, starving, fairness, debts };
        round.note_who_can_move(view);
        round
    }

    fn finish(mut self, rules: Rules<'_>, tour: Tour, budget: &Budget) -> Result<Plan<'a>, Limit> {
        let home = self.home;
        loop {
            let owed = self.debts.keys().copied().filter(|&id| self.is_owed(id));
            let owed = owed.min_by_key(|&id| (Some(id) == self.starving, id != self.walk.active));
            let has_moved = self.walk.strides.len() > self.stem;
            if owed.is_none() && self.vertex == home && has_moved {
                return Ok(Plan { walk: self.walk, stem: self.stem });
            }
            let goes_home = owed.is_none() || tour == Tour::Petals;
            let is_goal = |at: Position| at.owed.is_none() && (!goes_home || at.vertex == home);
            let route = Router::leaving(rules, self.position(owed)).next(is_goal, budget)?;
            self.follow(rules.view, &route.ok_or(Limit::Internal)?, owed)?;
        }
    }

    fn is_owed(&self, thread: ThreadId) -> bool {
        self.debts.get(&thread).is_some_and(|debt| debt.is_open(self.fairness))
    }

    fn position(&self, owed: Option<ThreadId>) -> Position {
        let active = match Some(self.walk.active) {
            active if active == self.starving => Active::Starving,
            active if active == owed => Active::Owed,
            _ => Active::Other(self.walk.group_of(self.walk.active)),
        };
        let owed = owed.map(|id| match self.starving == Some(id) {
            true => Owed::Starving,
            false => Owed::Other(self.walk.group_of(id)),
        });
        Position { vertex: self.vertex, active, owed }
    }

    fn follow(
        &mut self,
        view: View<'_>,
        route: &Route,
        owed: Option<ThreadId>,
    ) -> Result<(), Limit> {
        for hop in &route.hops {
            let pinned = [hop.link.starving_flow.zip(self.starving), hop.owed_flow.zip(owed)];
            let pinned: Vec<(usize, ThreadId)> = pinned.into_iter().flatten().collect();
            let is_due = |id: ThreadId| self.debts.get(&id).is_some_and(|debt| !debt.has_moved);
            self.walk.take(hop.link.edge, &pinned, is_due)?;
            self.vertex = hop.link.to;
            if let Some(debt) = self.debts.get_mut(&self.walk.active) {
                debt.has_moved |= !view.graph.shape(hop.link.edge).puts_off_flush;
            }
            self.note_who_can_move(view);
        }
        Ok(())
    }

    /// Threads that are gone are owed nothing more.
    fn note_who_can_move(&mut self, view: View<'_>) {
        let mut debts = BTreeMap::new();
        for (group, members) in view.groups(self.vertex).iter().zip(&self.walk.members) {
            for id in members {
                if let Some(mut debt) = self.debts.get(id).copied() {
                    debt.note(group.can_move);
                    debts.insert(*id, debt);
                }
            }
        }
        self.debts = debts;
    }
}

/// Takes a plan on the stepper.
///
/// The debugger shows dead locals too, and those may settle only in the course of the first round.
/// So a witness that is to be read begins its loop as much later as that takes.
fn perform(
    view: View<'_>,
    plan: &Plan<'_>,
    system: &mut dyn System,
    question: &Question,
    is_for_reading: bool,
) -> Result<Witness, Limit> {
    let (stem, round) = plan.walk.strides.split_at(plan.stem);
    let start = system.start();
    let mut before_loop = Performance::new(view.graph, system);
    before_loop.take(stem, system)?;
    let (moves, loop_from) = close(before_loop.clone(), round, system)?;
    let first = check_lasso(&start, &moves, loop_from, question).map_err(|_| Limit::Internal)?;
    if !is_for_reading {
        return Ok(first);
    }
    let mut after_loop = before_loop.clone();
    after_loop.take(round, system)?;
    let mut round = round.to_vec();
    let mut tries = MOST_SHIFTS;
    for _ in 0..=2 * round.len() {
        if picture(&before_loop.stepper) == picture(&after_loop.stepper) {
            let (moves, loop_from) = close(before_loop.clone(), &round, system)?;
            if let Ok(witness) = check_lasso(&start, &moves, loop_from, question) {
                return Ok(witness);
            }
            tries -= 1;
            if tries == 0 {
                break;
            }
        }
        before_loop.take(&round[..1], system)?;
        after_loop.take(&round[..1], system)?;
        round.rotate_left(1);
    }
    Ok(first)
}

/// What the debugger shows of a configuration, apart from thread ids and which thread is active.
fn picture(stepper: &Stepper) -> (String, Vec<Vec<String>>) {
    let stacks = stepper.thread_ids().into_iter().map(|id| stepper.stack_names(id, usize::MAX));
    let mut stacks: Vec<Vec<String>> = stacks.filter(|stack| !stack.is_empty()).collect();
    stacks.sort_unstable();
    (stepper.state_name(), stacks)
}

/// Adds one round to a run, with the switches that make equal threads active at both of its ends.
/// Returns the moves, and how many of them come before the loop.
fn close(
    mut run: Performance<'_>,
    round: &[Stride],
    system: &mut dyn System,
) -> Result<(Vec<Move>, usize), Limit> {
    let looks = |run: &Performance<'_>, id: ThreadId| {
        (run.walk.group_of(id), run.stepper.stack_names(id, usize::MAX))
    };
    let first_mover = run.mover(round.first().ok_or(Limit::Internal)?)?;
    let before_switch = (run.moves.len(), looks(&run, run.stepper.active()));
    run.switch_to(first_mover)?;
    let after_switch = (run.moves.len(), looks(&run, first_mover));
    run.take(round, system)?;
    let last = looks(&run, run.stepper.active());
    let has_ended = last.1.is_empty();
    if last == before_switch.1 && !has_ended {
        return Ok((run.moves, before_switch.0));
    }
    let (loop_from, wanted) = after_switch;
    let equals = run.walk.members.get(wanted.0 as usize).into_iter().flatten().copied();
    let active = run.stepper.active();
    let heir =
        equals.min_by_key(|&id| (looks(&run, id) != wanted, id != active, id != first_mover));
    run.switch_to(heir.ok_or(Limit::Internal)?)?;
    Ok((run.moves, loop_from))
}
