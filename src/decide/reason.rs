//! A decision in words: what follows `reachable:`, `unreachable:` or `unknown:`.

use std::time::Duration;

use super::{Decision, ONLY_STATES, Request};
use crate::budget::Limit;
use crate::check::{Finding, Goal};
use crate::model::Bound;
use crate::text::{counted, thousands};

/// What the search was allowed, as the user gave it, and what it visited.
#[derive(Clone, Copy, Debug)]
pub struct Allowance {
    pub timeout: Option<Duration>,
    pub memory_mib: usize,
    pub explored: u64,
}

/// Says how the verdict was found and for which bounds it holds, or which limit was reached.
pub fn reason(decision: &Decision, request: Request, allowance: Allowance) -> String {
    let reason = match &decision.found {
        Ok(Finding::Run { moves, shortest }) => {
            let steps = counted(moves.len(), "step");
            let fewest = if *shortest { ", the fewest possible" } else { "" };
            format!("{} in {steps}{fewest}", reached(decision.bound, request))
        }
        Ok(Finding::TooLong { estimate }) => {
            format!("{}, in {estimate}", reached(decision.bound, request))
        }
        Ok(Finding::Never { how, for_every_bound }) => match (for_every_bound, decision.bound) {
            (true, _) => format!("{how}. This holds for every K."),
            (false, Bound::Finite(k)) => format!("{how}. This holds for K = {k}."),
            (false, Bound::Unbounded) => format!("{how}. This holds with no bound."),
        },
        Err(Limit::Internal) => format!("{}. Please report it.", Limit::Internal),
        Err(limit) => stopped(*limit, decision, request, allowance),
    };
    if decision.left_level {
        return format!("{reason} (Asked at the file's own level: {ONLY_STATES}.)");
    }
    reason
}

fn reached(bound: Bound, request: Request) -> String {
    let goal = match request.query.goal {
        Goal::Target => "a target",
        Goal::Deadlock => "a deadlock",
    };
    match bound {
        Bound::Finite(k) if request.least_bound => {
            format!("at K = {k}, the least bound that allows it, {goal} is reached")
        }
        Bound::Finite(k) => format!("at K = {k} {goal} is reached"),
        Bound::Unbounded => format!("with no bound {goal} is reached"),
    }
}

fn stopped(limit: Limit, decision: &Decision, request: Request, allowance: Allowance) -> String {
    let setting = match (limit, allowance.timeout) {
        (Limit::Time, Some(timeout)) => format!(" (--timeout {})", timeout.as_secs_f64()),
        (Limit::Memory, _) => format!(" (--memory {} MiB)", allowance.memory_mib),
        _ => String::new(),
    };
    let explored = thousands(allowance.explored);
    let mut sentences =
        vec![format!("{limit}{setting} after visiting {explored} configurations and markings.")];
    if request.least_bound && decision.bound != Bound::Finite(0) {
        sentences.push(format!("No K below {} is enough.", decision.bound));
    }
    sentences.extend(difficulty(decision, request.query.goal).map(str::to_owned));
    sentences.join(" ")
}

/// Why more time may not help.
fn difficulty(decision: &Decision, goal: Goal) -> Option<&'static str> {
    let pushes = || decision.source.model.rules.iter().any(|rule| rule.push.len() == 2);
    match goal {
        Goal::Deadlock => {
            Some("Where configurations are infinitely many, a deadlock cannot always be ruled out.")
        }
        Goal::Target if decision.bound == Bound::Unbounded && pushes() => Some(
            "With recursion and no bound the question is undecidable; \
             a finite --bound is always decided.",
        ),
        Goal::Target => None,
    }
}
