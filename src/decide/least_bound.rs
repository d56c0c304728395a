//! The least K at which a goal can be reached.
//!
//! Counting up never ends if no K is enough. So after each K that is not, a proof for every K gets
//! a turn as well.

use std::sync::Arc;
use std::time::{Duration, Instant};

use super::{Found, check};
use crate::budget::{Budget, Limit};
use crate::check::{Engine, Finding, Goal, Query};
use crate::limits;
use crate::model::Bound;
use crate::source::Source;
use crate::text::Error;

/// What each further K adds to the turn of the proof.
const TURN: Duration = Duration::from_millis(20);

/// What is known about all bounds at once.
enum Outlook {
    /// No K is enough, for this reason.
    Hopeless(String),
    /// Some K is enough, so counting up will end.
    Certain,
    /// A longer turn may tell.
    Open,
    /// No engine can tell, however long it runs.
    Unprovable,
}

/// Tries K = 0, 1, 2, …, and tells `now_trying` of each.
pub fn find(
    source: &Source,
    query: Query,
    budget: &Budget,
    now_trying: &dyn Fn(Arc<Source>),
) -> Result<Found, Error> {
    let unbounded = source.with_bound(Bound::Unbounded)?;
    let mut outlook = Outlook::Open;
    for k in 0..=limits::NUMBER {
        let began = Instant::now();
        let candidate = Arc::new(source.with_bound(Bound::Finite(k))?);
        now_trying(candidate.clone());
        if matches!(outlook, Outlook::Unprovable) && k > limits::BLIND_BOUNDS {
            break;
        }
        let start = candidate.start();
        let found = budget.check(0).and_then(|()| check(&candidate, &start, query, budget));
        if !matches!(found, Ok(Finding::Never { for_every_bound: false, .. })) {
            return Ok(found);
        }
        if matches!(outlook, Outlook::Open) {
            let turn = budget.at_most(began.elapsed() + TURN * (k + 1));
            outlook = match look_ahead(&unbounded, query.goal, &turn) {
                Ok(Outlook::Hopeless(how)) => return Ok(Ok(Finding::never(how, true))),
                Ok(outlook) => outlook,
                Err(Limit::Internal) => return Ok(Err(Limit::Internal)),
                Err(_) => Outlook::Open,
            };
        }
    }
    Ok(Err(Limit::Engine))
}

/// Asks with no bound. The engine that was chosen for each K may be unable to, so any may answer.
fn look_ahead(unbounded: &Source, goal: Goal, turn: &Budget) -> Result<Outlook, Limit> {
    let start = unbounded.start();
    let ask = |engine| check(unbounded, &start, Query { goal, shortest: false, engine }, turn);
    let how = match ask(Engine::Auto)? {
        Finding::Never { how, for_every_bound: true } => return Ok(Outlook::Hopeless(how)),
        Finding::Never { how, .. } => how,
        Finding::Run { .. } | Finding::TooLong { .. } => return Ok(Outlook::Certain),
    };
    // A run at any K is a run with no bound. Only a deadlock with kills can need the bound itself:
    // a victim may be out of reach because of it.
    if goal == Goal::Target || !unbounded.model.has_kills() {
        return Ok(Outlook::Hopeless(how));
    }
    match ask(Engine::Cut) {
        Ok(Finding::Never { how, for_every_bound: true }) => Ok(Outlook::Hopeless(how)),
        Ok(_) | Err(Limit::Engine) => Ok(Outlook::Unprovable),
        Err(limit) => Err(limit),
    }
}
