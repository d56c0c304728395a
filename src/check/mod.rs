//! Reachability from any configuration, under limits. Knows nothing of files or screens.
//!
//! [`check`] is the one front. Each engine returns a [`Finding`] that it has proved, or the limit that stopped it.

mod cut;
mod deadlock;
mod minimize;
mod properties;
mod scheduler;
mod search;
mod summary;
#[cfg(test)]
mod tests;
mod thread_net;

use std::time::Duration;

pub use minimize::minimize;
pub use properties::{Property, bounded, locally_terminating};

use crate::budget::{Budget, Contender, Limit, race};
use crate::model::{Bound, Machine, Move, Refusal};
use search::Strategy;
use thread_net::Counts;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Goal {
    #[default]
    Target,
    Deadlock,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Engine {
    #[default]
    Auto,
    Search,
    Cut,
    Summary,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Query {
    pub goal: Goal,
    pub shortest: bool,
    pub engine: Engine,
}

#[derive(Clone, Debug)]
pub enum Finding {
    /// These moves reach the goal. `shortest` is true when no fewer can.
    Run { moves: Vec<Move>, shortest: bool },
    /// The goal was reached at a level above the threads, and the run below is too long to write down.
    TooLong { estimate: String },
    /// The goal cannot be reached, for this reason.
    Never { how: String, for_every_bound: bool },
}

impl Finding {
    pub fn run(moves: Vec<Move>) -> Self {
        Finding::Run { moves, shortest: false }
    }

    pub fn never(how: impl Into<String>, for_every_bound: bool) -> Self {
        Finding::Never { how: how.into(), for_every_bound }
    }

    pub fn is_reachable(&self) -> bool {
        !matches!(self, Finding::Never { .. })
    }

    /// Passes on a run only if the stepper takes it to the goal.
    pub fn replayed(self, start: &Machine, goal: Goal) -> Result<Self, Limit> {
        if let Finding::Run { moves, .. } = &self {
            let mut machine = start.clone();
            machine.run(moves)?;
            if !goal.is_met(&machine) {
                return Err(Limit::Internal);
            }
        }
        Ok(self)
    }
}

/// What it means that the stepper refuses a move of a run that an engine has found.
impl From<Refusal> for Limit {
    fn from(refusal: Refusal) -> Self {
        match refusal {
            Refusal::RunTooLong => Limit::Size,
            _ => Limit::Internal,
        }
    }
}

impl Goal {
    pub fn is_met(self, machine: &Machine) -> bool {
        match self {
            Goal::Target => machine.at_target(),
            Goal::Deadlock => machine.is_deadlock(),
        }
    }
}

pub fn check(start: &Machine, query: Query, budget: &Budget) -> Result<Finding, Limit> {
    if query.goal.is_met(start) {
        return Ok(Finding::Run { moves: Vec::new(), shortest: true });
    }
    let found = match (query.engine, query.goal) {
        (Engine::Auto, _) => portfolio(start, query, budget),
        (Engine::Search, goal) => {
            return search::run(start, goal, Strategy::of(query), budget)?.replayed(start, goal);
        }
        (Engine::Cut, Goal::Target) => cut::run(start, Counts::Kept, budget),
        (Engine::Cut, Goal::Deadlock) => deadlock::rule_out(start, budget),
        (Engine::Summary, Goal::Target) => summary::run(start, budget),
        (Engine::Summary, Goal::Deadlock) => Err(Limit::Engine),
    }?;
    match found {
        Finding::Run { shortest: false, .. } if query.shortest => {
            search::run(start, query.goal, Strategy::Shortest, budget)
        }
        found => Ok(found),
    }?
    .replayed(start, query.goal)
}

fn portfolio(start: &Machine, query: Query, budget: &Budget) -> Result<Finding, Limit> {
    // Most questions that a user asks by hand are small, and a shortest run is the best answer to them.
    if let answer @ (Ok(_) | Err(Limit::Internal)) =
        search::run(start, query.goal, Strategy::WarmUp, budget)
    {
        return answer;
    }
    let search = |share: &Budget| search::run(start, query.goal, Strategy::of(query), share);
    let mut contenders: Vec<Contender<'_, Finding>> = Vec::new();
    if query.goal == Goal::Deadlock {
        contenders.push((75, Box::new(search)));
        contenders.push((25, Box::new(|share| deadlock::rule_out(start, share))));
    } else if start.model().bound == Bound::Unbounded {
        contenders.push((40, Box::new(search)));
        contenders.push((60, Box::new(|share| cut::run(start, Counts::Dropped, share))));
    } else {
        // A head start, because a proof without counts holds for every K.
        let head_start = budget.at_most(Duration::from_millis(5));
        if let answer @ (Ok(_) | Err(Limit::Internal)) =
            cut::run(start, Counts::Dropped, &head_start)
        {
            return answer;
        }
        contenders.push((40, Box::new(search)));
        contenders.push((20, Box::new(|share| cut::run(start, Counts::Dropped, share))));
        contenders.push((20, Box::new(|share| cut::run(start, Counts::Kept, share))));
        contenders.push((20, Box::new(|share| summary::run(start, share))));
    }
    race(budget, contenders)
}

/// Equal for two configurations that differ only in ids, spent threads and counts that cannot matter.
pub fn fingerprint(machine: &Machine) -> Vec<u32> {
    let counted = machine.model().bound != Bound::Unbounded;
    let mut threads: Vec<Vec<u32>> = machine
        .usable()
        .map(|thread| {
            let head = [machine.depth(thread) as u32, if counted { thread.switches } else { 0 }];
            head.into_iter().chain(machine.stack(thread).map(|symbol| symbol.0)).collect()
        })
        .collect();
    threads[1..].sort_unstable();
    std::iter::once(machine.state().0).chain(threads.into_iter().flatten()).collect()
}
