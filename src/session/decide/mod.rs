//! Deciding: which level and which engine answer a question, at which bound, and how to say so.
//!
//! [`ask`] answers from any configuration, on the caller's thread. [`conclude`] answers for a whole
//! file, as `dcps check` does. This file has their part for tables. Knows nothing of flags.

mod asking;
mod caveats;
mod conclusion;
mod coverage;
mod findings;
mod least_bound;
mod notes;
mod reason;
mod scrutiny;
#[cfg(test)]
mod tests;
mod weakness;
mod why_not;
mod worker;

pub use asking::{ask, still_holds};
pub use caveats::{Caveats, describe_place};
pub use conclusion::{Conclusion, Inquiry, conclude};
pub use findings::{Group, diagnosis_of, grouped};
pub use reason::{Allowance, shortfall};
pub use scrutiny::{Scrutiny, Warning};
pub use weakness::Weakness;
pub use why_not::{describe_why_not, why_not};

use crate::base::budget::{Budget, Limit};
use crate::base::text::Error;
use crate::engine::table::{self, Engine, Finding, Goal, Query};
use crate::lang::{Format, Source};
use crate::system::table::Machine;

/// Why a deadlock is looked for only at a file's own level.
const ONLY_STATES: &str = "the reductions keep only the reachability of states";
const NO_LOCKS: &str = "nets have no locks to wait for, so no thread is ever locked \
                        (a marking that enables no transition is not looked for)";

/// What is proved, or the limit that stopped the search.
pub type Found = Result<Finding, Limit>;

/// Refuses a question that has no meaning at the level that `source` was opened at.
pub fn require_level(source: &Source, goal: Goal) -> Result<(), Error> {
    if goal == Goal::Deadlock && source.input.format.is_program() {
        let refusal = "a program's deadlocks cannot be looked for with `--level` or `--target`";
        return Err(Error::new(refusal).help("open the file without them"));
    }
    if is_kept_by_level(source, goal) {
        return Ok(());
    }
    let refusal = format!("a deadlock cannot be looked for at this `--level`: {ONLY_STATES}");
    Err(Error::new(refusal).help("open the file without `--level`"))
}

fn is_kept_by_level(source: &Source, goal: Goal) -> bool {
    goal == Goal::Target || !source.is_reduced()
}

/// Decides at the highest level that can, and otherwise among the threads. Any run is replayed.
pub fn check(source: &Source, from: &Machine, query: Query, budget: &Budget) -> Found {
    if !is_kept_by_level(source, query.goal) {
        return Err(Limit::Engine);
    }
    if query.goal == Goal::Deadlock && matches!(source.input.format, Format::Spec | Format::Pnml) {
        return Ok(Finding::never(NO_LOCKS, true));
    }
    match check_above(source, from, query, budget) {
        Ok(Finding::Run { shortest: false, .. }) if query.shortest => {}
        Err(Limit::Engine | Limit::Size | Limit::Memory) => {}
        decided => return decided,
    }
    table::check(from, query, budget)
}

/// Asks the layers above the threads, which carry a run down. They know only their own targets.
fn check_above(source: &Source, from: &Machine, query: Query, budget: &Budget) -> Found {
    let layer = source.deciding_layer().ok_or(Limit::Engine)?;
    if query.engine != Engine::Auto || query.goal != Goal::Target || from.at_target() {
        return Err(Limit::Engine);
    }
    layer.decide(from, query, budget)?.replayed(from, query.goal)
}
