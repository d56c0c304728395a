//! The engines that enter the race for each question about a table.

use super::finding::{Engine, Finding, Goal, Query};
use super::forward::{self, Strategy};
use super::thread_net::Counts;
use super::{cut, deadlock, summary};
use crate::base::budget::{Budget, Limit};
use crate::base::schedule::{Contender, race};
use crate::system::table::{Bound, Machine};

/// Decides among the threads. A run has been replayed by the time it is returned.
pub fn check(start: &Machine, query: Query, budget: &Budget) -> Result<Finding, Limit> {
    if query.goal.is_met(start) {
        return Ok(Finding::Run { moves: Vec::new(), shortest: true });
    }
    let mut found = match (query.engine, query.goal) {
        (Engine::Auto, _) => portfolio(start, query, budget)?,
        (Engine::Search, goal) => forward::run(start, goal, Strategy::of(query), budget)?,
        (Engine::Cut, Goal::Target) => cut::run(start, Counts::Kept, budget)?,
        (Engine::Cut, Goal::Deadlock) => deadlock::rule_out(start, budget)?,
        (Engine::Summary, Goal::Target) => summary::run(start, budget)?,
        (Engine::Summary, Goal::Deadlock) => return Err(Limit::Engine),
    };
    if query.shortest && matches!(found, Finding::Run { shortest: false, .. }) {
        found = forward::run(start, query.goal, Strategy::Shortest, budget)?;
    }
    found.replayed(start, query.goal)
}

fn portfolio(start: &Machine, query: Query, budget: &Budget) -> Result<Finding, Limit> {
    // Most questions that a user asks by hand are small, and a shortest run is the best answer.
    let warm_up = forward::run(start, query.goal, Strategy::WarmUp, budget);
    if matches!(warm_up, Ok(_) | Err(Limit::Internal)) {
        return warm_up;
    }
    let tuning = budget.tuning();
    let search = |share: &Budget| forward::run(start, query.goal, Strategy::of(query), share);
    let without_counts = |share: &Budget| cut::run(start, Counts::Dropped, share);
    let contenders: Vec<Contender<'_, Finding>> = match (query.goal, start.model().bound) {
        (Goal::Deadlock, _) => vec![
            (tuning.deadlock_search, Box::new(search)),
            (tuning.deadlock_proof, Box::new(|share| deadlock::rule_out(start, share))),
        ],
        (Goal::Target, Bound::Unbounded) => vec![
            (tuning.unbounded_search, Box::new(search)),
            (tuning.unbounded_proof, Box::new(without_counts)),
        ],
        (Goal::Target, Bound::Finite(_)) => vec![
            (tuning.proof_for_every_bound, Box::new(without_counts)),
            (tuning.bounded_search, Box::new(search)),
            (tuning.bounded_proof, Box::new(|share| cut::run(start, Counts::Kept, share))),
            (tuning.bounded_proof, Box::new(|share| summary::run(start, share))),
        ],
    };
    race(budget, contenders)
}
