//! What `dcps check` concludes about a whole file, whatever its rules and whatever is asked.

use std::time::Duration;

use super::asking::{answer_of, ask};
use super::reason::{self, Allowance};
use super::worker;
use crate::budget::{Budget, Limit};
use crate::check::{Engine, Goal, Query};
use crate::model::{Bound, Move};
use crate::narrate;
use crate::program::{Awaited, Location, Standing, Wait};
use crate::question::Question;
use crate::rules::Rules;
use crate::search::{Answer, Least, Proof, Request};
use crate::source::Level;
use crate::text::{Error, listed};

/// How long each further question may take that only serves to warn of a misleading proof.
const AFTERTHOUGHT: Duration = Duration::from_millis(500);
/// What each further K adds to the turn of the search with no bound.
const TURN: Duration = Duration::from_millis(20);

/// What is asked of a whole file.
#[derive(Clone, Debug)]
pub struct Inquiry {
    pub request: Request,
    pub engine: Engine,
    /// Whether to find the least K that is enough, in place of the file's own.
    pub least_bound: bool,
}

pub struct Conclusion {
    /// The file at the bound and the level that the answer is about. A witness starts at its start.
    pub rules: Rules,
    /// That bound, as the file counts it.
    pub bound: Bound,
    pub answer: Answer,
    /// What follows the verdict: how it was found and what it covers, or the limit.
    pub reason: String,
    /// What else the user should know before trusting a proof.
    pub notes: Vec<String>,
}

/// Returns soon after a limit is reached, even if an engine is slow to notice.
pub fn conclude(
    rules: Rules,
    inquiry: &Inquiry,
    allowance: Allowance,
    budget: &Budget,
) -> Result<Conclusion, Error> {
    let rules = for_deadlock(rules, inquiry)?;
    refuse_what_cannot_be_asked(&rules, inquiry)?;
    if let (Some(source), Some(goal)) = (rules.table(), only_goal(inquiry)) {
        let shortest = inquiry.request.least == Some(Least::Steps);
        let query = Query { goal, shortest, engine: inquiry.engine };
        let request = super::Request { query, least_bound: inquiry.least_bound };
        let decision = super::run(source.clone(), request, budget)?;
        let reason = reason::of_table(&decision, request, allowance, budget.explored());
        let answer = answer_of(decision.found, &inquiry.request.questions[0]);
        let rules = Rules::Table(decision.source);
        return Ok(Conclusion { rules, bound: decision.bound, answer, reason, notes: Vec::new() });
    }
    let asked = inquiry.clone();
    let (mut rules, answer) = worker::run(rules, budget, move |rules, budget, now_trying| {
        if asked.least_bound {
            return least_bound(rules, &asked, budget, now_trying);
        }
        Ok(ask(rules, &rules.start(), &asked.request, asked.engine, budget))
    })?;
    let answer = answer.unwrap_or_else(|limit| Answer::Unknown(limit.into()));
    let bound = rules.bound();
    let reason = reason::of_answer(&rules, &answer, inquiry, allowance, budget.explored());
    let notes = match &answer {
        Answer::Never(proof) => afterthoughts(&rules, inquiry, proof, budget),
        _ => Vec::new(),
    };
    if answer.witnesses().iter().any(|witness| witness.question.ignores_bound()) {
        rules = rules.with_bound(Bound::Unbounded)?;
    }
    Ok(Conclusion { rules, bound, answer, reason, notes })
}

/// Only its interpreter knows what a program's thread waits for, so a deadlock is asked of that,
/// whatever level or target the program was opened with.
fn for_deadlock(rules: Rules, inquiry: &Inquiry) -> Result<Rules, Error> {
    let is_tabulated = rules.table().is_some() && rules.input().format.is_program();
    if !is_tabulated || only_goal(inquiry) != Some(Goal::Deadlock) {
        return Ok(rules);
    }
    let mut input = rules.input().clone();
    input.options.targets.clear();
    input.options.level = Level::default();
    Rules::load(input)
}

fn only_goal(inquiry: &Inquiry) -> Option<Goal> {
    match inquiry.request.questions[..] {
        [Question::Failure] => Some(Goal::Target),
        [Question::Deadlock] => Some(Goal::Deadlock),
        _ => None,
    }
}

fn refuse_what_cannot_be_asked(rules: &Rules, inquiry: &Inquiry) -> Result<(), Error> {
    let Request { questions, all, least, .. } = &inquiry.request;
    let name = rules.input().file_name();
    if rules.table().is_some() && (*all || *least == Some(Least::Preemptions)) {
        let flag = if *all { "--all" } else { "--fewest-preemptions" };
        return Err(Error::new(format!("{name} cannot be asked with {flag}"))
            .help("that is for .conc and C programs, without `--level` and `--target`"));
    }
    for question in questions {
        rules.check_question(question)?;
        if inquiry.least_bound && question.ignores_bound() {
            let kind = question.kind();
            return Err(Error::new(format!("--{kind} ignores K, so it has no least bound"))
                .help("leave out --min-bound"));
        }
    }
    if let Some(source) = rules.table().filter(|_| questions.len() > 1) {
        if questions.contains(&Question::Deadlock) {
            super::require_level(source, Goal::Deadlock)?;
        }
        if questions.contains(&Question::Failure) {
            source.require_target(Goal::Target)?;
        }
    }
    Ok(())
}

/// Tries K = 0, 1, 2, …. That never ends if no K is enough, so no bound at all gets turns too.
fn least_bound(
    rules: &Rules,
    inquiry: &Inquiry,
    budget: &Budget,
    now_trying: &dyn Fn(Rules),
) -> Result<Answer, Error> {
    let unbounded = rules.with_bound(Bound::Unbounded)?;
    let any_run = Request { least: None, is_for_reading: false, ..inquiry.request.clone() };
    let mut may_be_hopeless = true;
    for k in 0..=crate::limits::NUMBER {
        let began = std::time::Instant::now();
        let candidate = rules.with_bound(Bound::Finite(k))?;
        now_trying(candidate.clone());
        let answer = ask(&candidate, &candidate.start(), &inquiry.request, inquiry.engine, budget);
        if !matches!(answer, Answer::Never(Proof { for_every_bound: false, .. })) {
            return Ok(answer);
        }
        if may_be_hopeless {
            let turn = budget.at_most(began.elapsed() + TURN * (k + 1));
            match ask(&unbounded, &unbounded.start(), &any_run, Engine::Auto, &turn) {
                Answer::Never(proof) if proof.for_every_bound || rules.table().is_none() => {
                    return Ok(Answer::Never(Proof { for_every_bound: true, ..proof }));
                }
                Answer::Never(_) | Answer::Unknown(_) => {}
                _ => may_be_hopeless = false,
            }
        }
        if let Err(limit) = budget.check(0) {
            return Ok(Answer::Unknown(limit.into()));
        }
    }
    Ok(Answer::Unknown(Limit::Engine.into()))
}

/// The ways in which a true proof could mislead.
fn afterthoughts(rules: &Rules, inquiry: &Inquiry, proof: &Proof, budget: &Budget) -> Vec<String> {
    let Some(program) = rules.interpreted() else { return Vec::new() };
    let world = program.start();
    let mut notes = Vec::new();
    if !proof.never_reached.is_empty() {
        let places = proof.never_reached.iter().map(|&at| narrate::place(&world, at));
        let (noun, verb) = match proof.never_reached.len() {
            1 => ("assertion", "it holds"),
            _ => ("assertions", "they hold"),
        };
        let places = listed(places, 8, "and");
        notes.push(format!(
            "No run arrives at the {noun} at {places}, so {verb} for no good reason."
        ));
    }
    let questions = &inquiry.request.questions;
    if questions.contains(&Question::Deadlock) && !questions.contains(&Question::Hang) {
        let at_assume = proof.stuck_at_assume.or_else(|| hang_at_assume(rules, budget));
        notes.extend(at_assume.map(|at| {
            format!(
                "A thread can wait for ever at the `assume` at {}. That is no deadlock, as it \
                 waits for no lock; --hang finds it.",
                narrate::place(&world, at)
            )
        }));
    }
    if program.has_default_bound() && !proof.for_every_bound {
        notes.extend(with_larger_bound(rules, &inquiry.request, budget));
    }
    notes
}

fn hang_at_assume(rules: &Rules, budget: &Budget) -> Option<Location> {
    let program = rules.interpreted()?;
    program.conc.as_ref().filter(|conc| conc.has_assume())?;
    let mut world = program.start().with_bound(Bound::Unbounded);
    let request = Request::of(vec![Question::Hang]);
    let Answer::Found(witness) =
        program.searcher.ask(&world, &request, &budget.at_most(AFTERTHOUGHT))
    else {
        return None;
    };
    world.run(&witness.moves).ok()?;
    witness.threads.iter().find_map(|&id| match world.standing(world.thread(id)?) {
        Standing::Waits(Wait { awaited: Awaited::Assumption, location }) => Some(location),
        _ => None,
    })
}

fn with_larger_bound(rules: &Rules, request: &Request, budget: &Budget) -> Option<String> {
    let unbounded = rules.with_bound(Bound::Unbounded).ok()?;
    let mut stepper = unbounded.start();
    let request = Request::of(request.questions.clone());
    let budget = budget.at_most(AFTERTHOUGHT);
    let Answer::Found(witness) = ask(&unbounded, &stepper, &request, Engine::Auto, &budget) else {
        return None;
    };
    let mut needed = 0;
    for &action in &witness.moves {
        if let Move::Switch(id) = action {
            needed = needed.max(stepper.counters(id)?.switches);
        }
        stepper.step(action).ok()?;
    }
    // A deadlock or a race counts only while the threads in it are still within the bound.
    let involved = match witness.question {
        Question::Deadlock => stepper.thread_ids(),
        _ => witness.threads.clone(),
    };
    let counts = involved.into_iter().filter_map(|id| stepper.counters(id));
    let needed = counts.map(|counters| counters.switches).fold(needed, u32::max);
    Some(format!(
        "K = {} is only the default, and a larger one does show {}: try --bound {needed}.",
        rules.bound(),
        witness.question.noun()
    ))
}
