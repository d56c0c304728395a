//! Picks the engines for a question, and lets them race.

use std::time::Duration;

use super::finding::{Engine, Finding, Goal, Query};
use super::forward::{self, Strategy};
use super::thread_net::Counts;
use super::{cut, deadlock, summary};
use crate::base::budget::{Budget, Contender, Limit, race};
use crate::system::table::{Bound, Machine};

/// How long the proof without counts runs alone. It holds for every K, so it is the better answer.
const HEAD_START: Duration = Duration::from_millis(5);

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

/// Whether a first attempt has the last word. A bug must not be hidden by the next attempt.
fn is_final(attempt: &Result<Finding, Limit>) -> bool {
    matches!(attempt, Ok(_) | Err(Limit::Internal))
}

fn portfolio(start: &Machine, query: Query, budget: &Budget) -> Result<Finding, Limit> {
    // Most questions that a user asks by hand are small, and a shortest run is the best answer.
    let warm_up = forward::run(start, query.goal, Strategy::WarmUp, budget);
    if is_final(&warm_up) {
        return warm_up;
    }
    let search = |share: &Budget| forward::run(start, query.goal, Strategy::of(query), share);
    let without_counts = |share: &Budget| cut::run(start, Counts::Dropped, share);
    let mut contenders: Vec<Contender<'_, Finding>> = Vec::new();
    if query.goal == Goal::Deadlock {
        contenders.push((75, Box::new(search)));
        contenders.push((25, Box::new(|share| deadlock::rule_out(start, share))));
    } else if start.model().bound == Bound::Unbounded {
        contenders.push((40, Box::new(search)));
        contenders.push((60, Box::new(without_counts)));
    } else {
        let head_start = without_counts(&budget.at_most(HEAD_START));
        if is_final(&head_start) {
            return head_start;
        }
        contenders.push((40, Box::new(search)));
        contenders.push((20, Box::new(without_counts)));
        contenders.push((20, Box::new(|share| cut::run(start, Counts::Kept, share))));
        contenders.push((20, Box::new(|share| summary::run(start, share))));
    }
    race(budget, contenders)
}
