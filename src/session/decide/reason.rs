//! A decision in words: what follows `reachable:`, `unreachable:` or `unknown:`.

use std::time::Duration;

use super::{Caveats, Inquiry, ONLY_STATES};
use crate::base::budget::Limit;
use crate::base::coverage::Coverage;
use crate::base::question::Question;
use crate::base::text::{counted, listed, thousands};
use crate::engine::program::{Answer, Least, Proof, Shortfall, Witness};
use crate::engine::table::Goal;
use crate::session::rules::Rules;
use crate::system::narrate;
use crate::system::table::Bound;

/// What the search was allowed, as the user gave it.
#[derive(Clone, Copy, Debug)]
pub struct Allowance {
    pub timeout: Option<Duration>,
    pub memory_mib: usize,
}

impl Allowance {
    /// The limit, with the flag that sets it.
    pub fn name(self, limit: Limit) -> String {
        match (limit, self.timeout) {
            (Limit::Time, Some(timeout)) => {
                format!("{limit} (--timeout {})", timeout.as_secs_f64())
            }
            (Limit::Memory, _) => format!("{limit} (--memory {} MiB)", self.memory_mib),
            _ => limit.to_string(),
        }
    }
}

/// What was asked, and what it cost.
pub struct Account<'a> {
    pub rules: &'a Rules,
    /// As the file counts it. If a limit ended the search for the least K, no smaller is enough.
    pub bound: Bound,
    pub inquiry: &'a Inquiry,
    pub allowance: Allowance,
    pub explored: u64,
    pub coverage: Option<&'a Coverage>,
}

impl Account<'_> {
    /// For a table that is asked about one goal. `left_level` if that was at the file's own level,
    /// and not at the one it was opened at.
    pub fn of_table(&self, answer: &Answer, goal: Goal, left_level: bool) -> String {
        let reason = match answer {
            Answer::TooLong(estimate) => {
                let goal = if goal == Goal::Target { "a target" } else { "a deadlock" };
                format!("{} {goal} is reached, in {estimate}", self.under())
            }
            Answer::Never(proof) => {
                format!("{}. {}", proof.how, Caveats::of(self.rules, proof).extent())
            }
            Answer::Unknown(short) if short.limit != Limit::Internal => {
                let limit = self.allowance.name(short.limit);
                let explored = thousands(self.explored);
                let stop =
                    format!("{limit} after visiting {explored} configurations and markings.");
                let more = self.bounds_ruled_out().into_iter().chain(self.difficulty(goal));
                std::iter::once(stop).chain(more).collect::<Vec<String>>().join(" ")
            }
            _ => self.of_answer(answer),
        };
        if left_level {
            return format!("{reason} (Asked at the file's own level: {ONLY_STATES}.)");
        }
        reason
    }

    /// Says how the verdict was found and for which bounds it holds, or which limit was reached.
    pub fn of_answer(&self, answer: &Answer) -> String {
        let under = self.under();
        match answer {
            Answer::Found(witness) => found(self.rules, witness, &under),
            Answer::TooLong(estimate) => format!("{under} a failure is reached, in {estimate}"),
            Answer::FoundAll(witnesses, rest) => {
                let findings = counted(witnesses.len(), "finding");
                match rest {
                    Ok(_) => format!("{findings}, and there is no other kind or line"),
                    Err(short) => {
                        let cause = shortfall(self.rules, short, self.allowance);
                        format!("{findings}; there may be more, as {cause}")
                    }
                }
            }
            Answer::Never(proof) => self.proved(proof),
            Answer::Unknown(short) if short.limit == Limit::Internal => {
                format!("{}. Please report it.", Limit::Internal)
            }
            Answer::Unknown(short) => self.stopped(short),
        }
    }

    fn under(&self) -> String {
        match self.bound {
            Bound::Finite(k) if self.inquiry.least_bound => {
                format!("at K = {k}, the least bound that allows it,")
            }
            Bound::Finite(k) => format!("at K = {k}"),
            Bound::Unbounded => "with no bound".to_owned(),
        }
    }

    fn proved(&self, proof: &Proof) -> String {
        let questions = &self.inquiry.request.questions;
        let nouns = questions.iter().map(|question| noun(self.rules, question));
        let mut text = format!("no run shows {}: {}.", listed(nouns, 9, "or"), proof.how);
        if !questions.iter().all(Question::ignores_bound) {
            text.push_str(&format!(" {}", Caveats::of(self.rules, proof).extent()));
        }
        let ignoring = questions.iter().filter(|question| question.ignores_bound());
        let flags = listed(ignoring.map(|question| format!("--{}", question.kind())), 3, "and");
        if !flags.is_empty() {
            text.push_str(&format!(" K is ignored by {flags}."));
        }
        text
    }

    fn stopped(&self, short: &Shortfall) -> String {
        let cause = shortfall(self.rules, short, self.allowance);
        let mut sentences = vec![match short.limit {
            Limit::Model => format!("{cause}. Nothing was found on any other run."),
            _ => format!("{cause} after visiting {} configurations.", thousands(self.explored)),
        }];
        match self.coverage {
            Some(coverage) => sentences.extend(coverage.sentences(short)),
            None => sentences.extend(short.covered.iter().map(|it| format!("Covered: {it}."))),
        }
        // A table stops at what is not modelled, as the search does.
        if let Some(it) = short.obstacle.as_deref().filter(|&it| Some(it) != short.cause.as_ref()) {
            let (place, what) = (self.rules.place(it.location), &it.message);
            let proof = "no proof for any number of threads and calls";
            sentences.push(format!("There is {proof}: at {place}, {what}."));
        }
        sentences.extend(self.bounds_ruled_out());
        sentences.join(" ")
    }

    fn bounds_ruled_out(&self) -> Option<String> {
        let has_counted_up = self.inquiry.least_bound && self.bound != Bound::Finite(0);
        has_counted_up.then(|| format!("No K below {} is enough.", self.bound))
    }

    /// Why more time may not help with a table.
    fn difficulty(&self, goal: Goal) -> Option<String> {
        let model = &self.rules.table()?.model;
        let pushes = || model.rules.iter().any(|rule| rule.push.len() == 2);
        let text = match goal {
            Goal::Deadlock => {
                "Where configurations are infinitely many, a deadlock cannot always be ruled out."
            }
            Goal::Target if self.bound == Bound::Unbounded && pushes() => {
                "With recursion and no bound the question is undecidable; \
                 a finite --bound is always decided."
            }
            Goal::Target => return None,
        };
        Some(text.to_owned())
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
