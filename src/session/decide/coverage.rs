//! What a search without a verdict has covered, and what to make smaller, in words and in JSON.

use serde_json::{Value, json};

use crate::base::budget::{Budget, Limit};
use crate::base::coverage::{Bulk, Coverage};
use crate::base::text::{counted, listed, thousands};
use crate::engine::program::{Answer, Shortfall};
use crate::session::rules::Rules;

/// Among so many threads the interleavings are more to blame than a short loop is.
const MANY_THREADS: usize = 4;
const LONG_RUN: u64 = 1000;

/// For a program's answer that a limit has cut short. If no engine has made runs, it makes one.
pub fn of(rules: &Rules, answer: &Answer, budget: &Budget) -> Option<Coverage> {
    let program = rules.interpreted()?;
    let (Answer::Unknown(short) | Answer::FoundAll(_, Err(short))) = answer else { return None };
    if short.limit == Limit::Internal {
        return None;
    }
    budget.coverage().or_else(|| program.searcher.sample(&program.start()))
}

impl Coverage {
    pub fn json(&self) -> Value {
        json!({"runs": self.runs, "lines": self.lines, "of_lines": self.of_lines})
    }

    /// `412 whole runs, 180 of 195 lines`.
    pub fn brief(&self) -> String {
        format!("{}, {}", counted(self.runs as usize, "whole run"), self.share_of_lines())
    }

    fn share_of_lines(&self) -> String {
        format!("{} of {}", thousands(self.lines), counted(self.of_lines, "line"))
    }

    /// What was covered, and what stands in the way of more.
    pub(super) fn sentences(&self, short: &Shortfall) -> Vec<String> {
        let runs = match self.runs {
            0 => "no run to its end".to_owned(),
            1 => "1 run to its end".to_owned(),
            runs => format!("{} runs to their end", thousands(runs)),
        };
        let parts = [runs, self.share_of_lines()].into_iter().chain(short.covered.clone());
        let mut sentences = vec![format!("Covered: {}.", listed(parts, 3, "and"))];
        if short.limit != Limit::Model {
            sentences.extend(self.obstacle.iter().map(|it| format!("A run stops at {it}.")));
        }
        if !matches!(short.limit, Limit::Model | Limit::Engine) {
            sentences.push(advice(&self.bulk));
        }
        sentences
    }
}

fn advice(bulk: &Bulk) -> String {
    let mut causes = Vec::new();
    let mut remedies = Vec::new();
    if bulk.threads > 1 {
        causes.push(counted(bulk.threads, "thread"));
    }
    if bulk.threads >= MANY_THREADS {
        remedies.push("fewer threads");
    }
    let steps = counted(bulk.steps as usize, "step");
    causes.push(match bulk.is_unfinished {
        true => format!("a run that has not ended after {steps}"),
        false => format!("a run of {steps}"),
    });
    if !bulk.loops.is_empty()
        && (bulk.steps >= LONG_RUN || bulk.is_unfinished || remedies.is_empty())
    {
        let noun = if bulk.loops.len() == 1 { "loop" } else { "loops" };
        causes.push(format!("the {noun} at {}", listed(&bulk.loops, bulk.loops.len(), "and")));
        remedies.push("fewer rounds");
    }
    if let Some(place) = &bulk.clock {
        causes.push(format!("the clock at {place}"));
        remedies.push("fewer sleeps and time-outs");
    }
    if let Some((place, ways)) = &bulk.choice {
        causes.push(format!("a choice of {} ways at {place}", thousands(ways)));
        remedies.push("fewer choices");
    }
    if remedies.is_empty() {
        remedies.push("less work for each thread");
    }
    format!("What makes it large: {}. Try {}.", causes.join("; "), listed(remedies, 4, "or"))
}
