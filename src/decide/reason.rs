//! A decision in words: what follows `reachable:`, `unreachable:` or `unknown:`.

use std::time::Duration;

use super::{Decision, Inquiry, ONLY_STATES, Request};
use crate::budget::Limit;
use crate::check::{Finding, Goal};
use crate::model::Bound;
use crate::narrate;
use crate::question::Question;
use crate::rules::Rules;
use crate::search::{Answer, Least, Proof, Shortfall, Witness};
use crate::text::{counted, listed, thousands};

/// What the search was allowed, as the user gave it.
#[derive(Clone, Copy, Debug)]
pub struct Allowance {
    pub timeout: Option<Duration>,
    pub memory_mib: usize,
}

impl Allowance {
    /// The limit, with the flag that sets it.
    fn name(self, limit: Limit) -> String {
        match (limit, self.timeout) {
            (Limit::Time, Some(timeout)) => {
                format!("{limit} (--timeout {})", timeout.as_secs_f64())
            }
            (Limit::Memory, _) => format!("{limit} (--memory {} MiB)", self.memory_mib),
            _ => limit.to_string(),
        }
    }
}

/// Says how the verdict was found and for which bounds it holds, or which limit was reached.
pub fn of_table(
    decision: &Decision,
    request: Request,
    allowance: Allowance,
    explored: u64,
) -> String {
    let reason = match &decision.found {
        Ok(Finding::Run { moves, shortest }) => {
            let steps = counted(moves.len(), "step");
            let fewest = if *shortest { ", the fewest possible" } else { "" };
            format!("{} in {steps}{fewest}", reached(decision.bound, request))
        }
        Ok(Finding::TooLong { estimate }) => {
            format!("{}, in {estimate}", reached(decision.bound, request))
        }
        Ok(Finding::Never { how, for_every_bound }) => {
            format!("{how}. {}", extent(*for_every_bound, decision.bound))
        }
        Err(Limit::Internal) => format!("{}. Please report it.", Limit::Internal),
        Err(limit) => stopped(&allowance.name(*limit), decision, request, explored),
    };
    if decision.left_level {
        return format!("{reason} (Asked at the file's own level: {ONLY_STATES}.)");
    }
    reason
}

fn extent(for_every_bound: bool, bound: Bound) -> String {
    match (for_every_bound, bound) {
        (true, _) => "This holds for every K.".to_owned(),
        (false, Bound::Finite(k)) => format!("This holds for K = {k}."),
        (false, Bound::Unbounded) => "This holds with no bound.".to_owned(),
    }
}

fn under(bound: Bound, is_least: bool) -> String {
    match bound {
        Bound::Finite(k) if is_least => format!("at K = {k}, the least bound that allows it,"),
        Bound::Finite(k) => format!("at K = {k}"),
        Bound::Unbounded => "with no bound".to_owned(),
    }
}

fn reached(bound: Bound, request: Request) -> String {
    let goal = match request.query.goal {
        Goal::Target => "a target",
        Goal::Deadlock => "a deadlock",
    };
    format!("{} {goal} is reached", under(bound, request.least_bound))
}

fn stopped(limit: &str, decision: &Decision, request: Request, explored: u64) -> String {
    let explored = thousands(explored);
    let mut sentences =
        vec![format!("{limit} after visiting {explored} configurations and markings.")];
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

/// Like [`of_table`], for a program and for the questions that are not about one configuration.
pub fn of_answer(
    rules: &Rules,
    answer: &Answer,
    inquiry: &Inquiry,
    allowance: Allowance,
    explored: u64,
) -> String {
    let under = under(rules.bound(), inquiry.least_bound);
    match answer {
        Answer::Found(witness) => found(rules, witness, &under),
        Answer::TooLong(estimate) => format!("{under} a failure is reached, in {estimate}"),
        Answer::FoundAll(witnesses, rest) => {
            let findings = counted(witnesses.len(), "finding");
            match rest {
                Ok(_) => format!("{findings}, and there is no other kind or line"),
                Err(short) => {
                    format!(
                        "{findings}; there may be more, as {}",
                        shortfall(rules, short, allowance)
                    )
                }
            }
        }
        Answer::Never(proof) => proved(rules, &inquiry.request.questions, proof),
        Answer::Unknown(short) if short.limit == Limit::Internal => {
            format!("{}. Please report it.", Limit::Internal)
        }
        Answer::Unknown(short) => {
            let mut text = shortfall(rules, short, allowance);
            match short.limit {
                Limit::Model => text.push_str(". Nothing was found on any other run."),
                _ => text
                    .push_str(&format!(" after visiting {} configurations.", thousands(explored))),
            }
            if let Some(covered) = &short.covered {
                text.push_str(&format!(" Covered: {covered}."));
            }
            if inquiry.least_bound && rules.bound() != Bound::Finite(0) {
                text.push_str(&format!(" No K below {} is enough.", rules.bound()));
            }
            text
        }
    }
}

/// What stopped a search, as a clause.
pub fn shortfall(rules: &Rules, short: &Shortfall, allowance: Allowance) -> String {
    match (&short.cause, rules.interpreted()) {
        (Some(cause), Some(program)) => {
            let place = narrate::file_and_line(&program.start(), cause.location);
            format!("a run stops at {place}: {}", cause.message)
        }
        _ => allowance.name(short.limit),
    }
}

fn found(rules: &Rules, witness: &Witness, under: &str) -> String {
    let under = if witness.question.ignores_bound() { "ignoring K," } else { under };
    let noun = noun(rules, &witness.question);
    let mut text = format!("{under} {noun} is reached in {}", counted(witness.moves.len(), "step"));
    if witness.least == Some(Least::Steps) {
        text.push_str(", the fewest possible");
    }
    if let Some(loop_from) = witness.loop_from {
        text.push_str(&format!(", looping from step {loop_from}"));
    }
    if rules.table().is_none() {
        text.push_str(&format!(", with {}", counted(witness.preemptions, "preemption")));
        if witness.least == Some(Least::Preemptions) {
            text.push_str(", the fewest possible");
        }
    }
    text
}

fn noun(rules: &Rules, question: &Question) -> String {
    match (rules, question) {
        (Rules::Table(_), Question::Failure) => "a target".to_owned(),
        _ => question.noun(),
    }
}

fn proved(rules: &Rules, questions: &[Question], proof: &Proof) -> String {
    let nouns = questions.iter().map(|question| noun(rules, question));
    let mut text = format!("no run shows {}: {}.", listed(nouns, 9, "or"), proof.how);
    if !questions.iter().all(Question::ignores_bound) {
        text.push_str(&format!(" {}", extent(proof.for_every_bound, rules.bound())));
    }
    let ignoring = questions.iter().filter(|question| question.ignores_bound());
    let flags = listed(ignoring.map(|question| format!("--{}", question.kind())), 3, "and");
    if !flags.is_empty() {
        text.push_str(&format!(" K is ignored by {flags}."));
    }
    if let Some(assumption) = rules.interpreted().and_then(|it| it.program.assumption()) {
        text.push_str(&format!(" It assumes that {assumption}."));
    }
    text
}
