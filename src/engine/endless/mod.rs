//! Hangs, livelock and starvation: the questions about all that comes after a configuration.
//!
//! They need the strongly connected components of the graph of configurations, so the graph is
//! kept, edges and all. It is looked at whenever it has grown severalfold: a fair cycle, or a hang
//! whose whole future is there, is real however much is still missing. Only all of it is a proof.

mod alike;
mod components;
mod explore;
mod fair;
mod graph;
mod hang;
mod lags;
mod lasso;
mod program;
mod replay;
mod route;
mod system;
mod table;
#[cfg(test)]
mod tests;
mod tracks;
mod traps;
mod view;
mod waiting;
mod walk;

use std::collections::BTreeMap;
use std::time::{Duration, Instant};

pub use replay::{check_lasso, without_bound};

use super::program::space::{Fusing, Lessons, Options};
use super::program::{Answer, Least, Proof, Request, Searcher, Shortfall, Witness};
use crate::base::budget::{Budget, Limit};
use crate::base::question::Question;
use crate::base::text::counted;
use crate::system::program::weak::Omission;
use crate::system::program::{Ending, Location, World};
use crate::system::stepper::Stepper;
use crate::system::table::{Bound, Machine, Move};
use explore::Explorer;
use fair::FairComponents;
use graph::Graph;
use hang::Hangs;
use route::Cost;
use system::System;
use view::{Keep, View};

/// Nodes before the first look. A graph of this size is finished first, for the best witness.
const FIRST_LOOK: usize = 4096;

/// How many times as large the graph is at each look as at the one before.
const GROWTH: usize = 3;

/// A witness for reading with more preemptions is worth some more work: a graph of this size.
const FEW_PREEMPTIONS: usize = 4;
const FLOWS_FOR_A_PLAINER_RUN: usize = 500_000;

/// The share of the memory that the graph may take. The rest is for finding a route in it.
const GRAPH_PERCENT: usize = 80;

/// The memory for a second search with single steps, whose witness may be the easier to read.
const SECOND_SEARCH_BYTES: usize = 2 << 20;

/// Asks a program one of the questions that ignore K. Those of the request are not looked at.
pub fn ask(from: &World, question: &Question, request: &Request, budget: &Budget) -> Answer {
    if let Some(Ending::Unknown(fault)) = from.ending() {
        let cause = Some((**fault).clone());
        return Answer::Unknown(Shortfall { cause, ..Limit::Model.into() });
    }
    let from = from.with_bound(Bound::Unbounded);
    let mut lessons = Lessons::default();
    let mut search = |options: &Options, budget: &Budget| loop {
        let is_merged = request.reductions.symmetry;
        let mut system =
            program::ProgramSystem::new(&from, options.clone(), lessons.clone(), is_merged);
        let mut answer = decide(&mut system, question, request, budget);
        if let Answer::Never(proof) | Answer::FoundAll(_, Ok(proof)) = &mut answer {
            let sightings = system.sightings();
            proof.omissions.extend(&sightings.omissions);
            proof.hazards_met.extend(&sightings.hazards);
            proof.activity = Some(sightings.activity.clone());
        }
        match system.lessons() {
            Some(more) => lessons = more,
            None => return answer,
        }
    };
    // A thread takes its private steps sooner or later in every fair run, and nobody can tell when.
    // But they may be all that it takes outside `idle`, and then they are what makes it starve.
    let hides_starvation = matches!(question, Question::Starvation(_)) && from.program().has_idle();
    let fuses =
        request.reductions.transactions && request.least != Some(Least::Steps) && !hides_starvation;
    let fusing = if fuses { Fusing::Private } else { Fusing::None };
    let mut options = request.reductions.restrict(Options { fusing, ..Options::default() });
    let mut answer = search(&options, budget);
    if let Answer::Unknown(Shortfall { limit: Limit::Internal, .. }) = answer {
        // A program that computes with addresses can tell the space's names from the stepper's.
        options.has_stepper_names = true;
        answer = search(&options, budget);
    }
    let Answer::Found(witness) = &mut answer else { return answer };
    let other = match witness.loop_from {
        _ if !request.is_for_reading => None,
        Some(_) if fuses => {
            options.fusing = Fusing::None;
            found(search(&options, &budget.within(SECOND_SEARCH_BYTES)))
        }
        None if request.least.is_none() => plainer_deadlock(&from, witness, budget),
        _ => None,
    };
    if let Some(other) = other.filter(|other| is_better(other, witness, request.least)) {
        **witness = other;
    }
    answer
}

fn found(answer: Answer) -> Option<Witness> {
    if let Answer::Found(witness) = answer { Some(*witness) } else { None }
}

fn is_better(one: &Witness, other: &Witness, least: Option<Least>) -> bool {
    let rank = |witness: &Witness| (witness.least != least, Cost::of(witness).rank(least));
    rank(one) < rank(other)
}

/// Where a tangled run ends in a deadlock, the search for deadlocks may have a plainer one.
fn plainer_deadlock(from: &World, hang: &Witness, budget: &Budget) -> Option<Witness> {
    let after = |moves: &[Move]| {
        let mut world = from.clone();
        world.run(moves).ok().map(|()| world)
    };
    if hang.preemptions <= FEW_PREEMPTIONS || !after(&hang.moves)?.is_deadlock() {
        return None;
    }
    let request = Request::of(vec![Question::Deadlock]);
    let searcher = Searcher::new(from.program().clone());
    let moves = found(searcher.ask(from, &request, &budget.at_most(Duration::from_secs(2))))?.moves;
    let end = after(&moves)?;
    let mut threads: Vec<_> =
        end.threads().filter(|it| it.local.is_some() && !end.is_idle(it)).map(|it| it.id).collect();
    threads.sort_unstable();
    replay::check_hang(&from.clone().into(), &moves, threads).ok()
}

/// Asks a table of rules for a hang or a livelock, whatever its K.
///
/// Of the request, only `least` and `is_for_reading` count. The witness may need [`without_bound`].
pub fn of_table(
    start: &Machine,
    question: &Question,
    request: &Request,
    budget: &Budget,
) -> Answer {
    let (Stepper::Table(start), Question::Hang | Question::Livelock(_)) =
        (without_bound(&Stepper::Table(start.clone())), question)
    else {
        return Answer::Unknown(Limit::Engine.into());
    };
    let request = Request { all: false, ..request.clone() };
    decide(&mut table::TableSystem::new(start), question, &request, budget)
}

fn decide(
    system: &mut dyn System,
    question: &Question,
    request: &Request,
    budget: &Budget,
) -> Answer {
    let mut search = Search {
        graph: Graph::new(),
        question,
        request,
        found: BTreeMap::new(),
        doubtful_lag: None,
    };
    let result = search.run(system, budget);
    let Search { graph, found, doubtful_lag, .. } = search;
    let visited = counted(graph.expanded_count(), "configuration");
    let rest = match (result, graph.shortfall) {
        (Err(Limit::Internal), _) => return Answer::Unknown(Limit::Internal.into()),
        (Err(limit), _) => Err(Shortfall::from(limit)),
        (Ok(()), Some(shortfall)) => Err(shortfall),
        (Ok(()), None) => {
            let how = format!("a search visited all {visited} that matter, and their cycles");
            let omissions = doubtful_lag.map(|at| (Omission::EndlessLag, at)).into_iter().collect();
            Ok(Proof { how, for_every_bound: true, omissions, ..Proof::default() })
        }
    };
    let mut witnesses: Vec<Witness> = found.into_values().collect();
    if request.all && *question == Question::Hang && !witnesses.is_empty() {
        return Answer::FoundAll(witnesses, rest);
    }
    match (witnesses.pop(), rest) {
        (Some(witness), _) => Answer::Found(Box::new(witness)),
        (None, Ok(proof)) => Answer::Never(proof),
        (None, Err(shortfall)) => Answer::Unknown(shortfall),
    }
}

struct Search<'a> {
    graph: Graph,
    question: &'a Question,
    request: &'a Request,
    /// One witness, or for [`Request::all`] a hang for each place.
    found: BTreeMap<Option<u32>, Witness>,
    doubtful_lag: Option<Location>,
}

impl Search<'_> {
    /// Goes on until it has the answer or the whole graph.
    fn run(&mut self, system: &mut dyn System, budget: &Budget) -> Result<(), Limit> {
        let mut explorer = Explorer::new();
        let mut goal = FIRST_LOOK;
        let mut last_look = None;
        loop {
            // Exploring stops early enough for one more look before the time is up.
            let spare = budget.remaining().zip(last_look).map(|(left, look)| {
                let needed = 2 * GROWTH as u32 * look;
                if left > 2 * needed { left - needed } else { left / 2 }
            });
            let share = spare.map_or(budget.clone(), |spare| budget.at_most(spare));
            let share = share.share(GRAPH_PERCENT);
            let before = self.graph.expanded_count();
            let grown = explorer.grow(&mut self.graph, system, goal, &share);
            if matches!(grown, Err(Limit::Cancelled | Limit::Internal))
                || (grown.is_err() && self.graph.expanded_count() == before)
            {
                return grown;
            }
            let began = Instant::now();
            if self.look(system, budget)? || self.graph.is_complete() {
                return Ok(());
            }
            last_look = Some(began.elapsed());
            if grown != Err(Limit::Time) {
                grown?;
            }
            goal = self.graph.expanded_count().saturating_mul(GROWTH);
        }
    }

    /// Looks at the graph as it is, and says whether there is no need to go on.
    fn look(&mut self, system: &mut dyn System, budget: &Budget) -> Result<bool, Limit> {
        let (keep, fairness) = match *self.question {
            Question::Livelock(fairness) => (Keep::NoProgress, fairness),
            Question::Starvation(fairness) => (Keep::Starving, fairness),
            _ => return self.look_for_hangs(system, budget),
        };
        let view = View::new(&self.graph, keep);
        let Some(mut fair) = FairComponents::find(view, fairness, budget)? else {
            if self.graph.is_complete() {
                self.doubtful_lag = lags::doubtful(view, fairness, budget)?;
            }
            return Ok(false);
        };
        if keep == Keep::NoProgress {
            // A loop that the run cannot leave is the worse fault, so it is the one to show.
            match traps::find(&self.graph, budget)?.and_then(|is_trap| fair.among(&is_trap)) {
                Some(trapped) => fair = trapped,
                None if self.request.is_only_trap => return Ok(false),
                None => {}
            }
        }
        let witness = lasso::witness(view, &fair, system, self.question, self.request, budget)?;
        Ok(self.keep(witness))
    }

    fn look_for_hangs(&mut self, system: &mut dyn System, budget: &Budget) -> Result<bool, Limit> {
        let Request { all, least, .. } = *self.request;
        let hangs = Hangs::find(&self.graph, budget)?;
        let places = hangs.places();
        if !all && !places.is_empty() {
            let witness = hangs.witness(None, least, system, budget)?;
            let is_least = witness.least == least;
            return Ok(self.keep(witness) && is_least);
        }
        for place in places.into_iter().map(Some) {
            if self.found.get(&place).is_none_or(|witness| witness.least != least) {
                self.found.insert(place, hangs.witness(place, least, system, budget)?);
            }
        }
        Ok(false)
    }

    /// Keeps a witness unless there is a better one, and says whether the best is plain enough.
    fn keep(&mut self, witness: Witness) -> bool {
        if self.found.get(&None).is_none_or(|old| is_better(&witness, old, self.request.least)) {
            self.found.insert(None, witness);
        }
        let best = &self.found[&None];
        !self.request.is_for_reading
            || best.least.is_some()
            || best.preemptions <= FEW_PREEMPTIONS
            || self.graph.flow_count() >= FLOWS_FOR_A_PLAINER_RUN
    }
}
