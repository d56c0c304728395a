//! What `dcps check` concludes about a whole file, whatever its rules and whatever is asked.

use std::time::Duration;

use super::asking::ask;
use super::reason::{Account, Allowance};
use super::{Caveats, least_bound, worker};
use crate::base::budget::Budget;
use crate::base::question::Question;
use crate::base::text::{Error, listed};
use crate::engine::program::{Answer, Least, Proof, Request};
use crate::engine::table::{Engine, Goal};
use crate::lang::{Level, Source};
use crate::session::rules::Rules;
use crate::system::narrate;
use crate::system::program::{Awaited, Location, Standing, Wait};
use crate::system::table::{Bound, Move};

/// How long each further question may take that only serves to warn of a misleading proof.
const AFTERTHOUGHT: Duration = Duration::from_millis(500);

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
    /// What a proof leaves out, if the answer has one.
    pub caveats: Option<Caveats>,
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
    let table_goal = rules.table().and(only_goal(inquiry));
    let at_own_level = match (rules.table(), table_goal) {
        (Some(source), Some(goal)) => prepare_table(source, goal)?,
        _ => None,
    };
    let left_level = at_own_level.is_some();
    let (mut rules, answer) = search(at_own_level.unwrap_or(rules), inquiry.clone(), budget)?;
    let bound = rules.own_bound();
    let explored = budget.explored();
    let account = Account { rules: &rules, bound, inquiry, allowance, explored };
    let reason = match table_goal {
        Some(goal) => account.of_table(&answer, goal, left_level),
        None => account.of_answer(&answer),
    };
    let notes = match &answer {
        Answer::Never(proof) => afterthoughts(&rules, inquiry, proof, budget),
        _ => Vec::new(),
    };
    let caveats = match &answer {
        Answer::Never(proof) | Answer::FoundAll(_, Ok(proof)) => Some(Caveats::of(&rules, proof)),
        _ => None,
    };
    if answer.witnesses().iter().any(|witness| witness.question.ignores_bound()) {
        rules = rules.with_bound(Bound::Unbounded)?;
    }
    Ok(Conclusion { rules, bound, answer, reason, caveats, notes })
}

/// The file at its own level, if the level that it was opened at cannot tell about the goal.
fn prepare_table(source: &Source, goal: Goal) -> Result<Option<Rules>, Error> {
    if super::is_kept_by_level(source, goal) {
        source.require_target(goal)?;
        return Ok(None);
    }
    Ok(Some(source.at_own_level()?.into()))
}

/// The answer, and the file at the bound that it is about.
fn search(rules: Rules, inquiry: Inquiry, budget: &Budget) -> Result<(Rules, Answer), Error> {
    worker::run(rules, budget, move |rules, budget, now_trying| {
        let Inquiry { request, engine, least_bound } = &inquiry;
        if *least_bound {
            return least_bound::find(rules, request, *engine, budget, now_trying);
        }
        Ok(ask(rules, &rules.start(), request, *engine, budget))
    })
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
