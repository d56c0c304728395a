//! What `dcps check` concludes about a whole file, whatever its rules and whatever is asked.

use std::time::{Duration, Instant};

use super::asking::ask;
use super::reason::{Account, Allowance, shortfall};
use super::scrutiny::{Examiner, Review, little_while};
use super::{Caveats, Scrutiny, Warning, coverage, least_bound, notes, worker};
use crate::base::budget::{Budget, Limit};
use crate::base::coverage::Coverage;
use crate::base::question::Question;
use crate::base::text::{Error, listed};
use crate::engine::program::{Answer, Least, Proof, Request};
use crate::engine::table::{Engine, Goal};
use crate::lang::{Level, Source};
use crate::session::rules::Rules;
use crate::system::table::Bound;

/// What is asked of a whole file.
#[derive(Clone, Debug)]
pub struct Inquiry {
    pub request: Request,
    pub engine: Engine,
    /// Whether to find the least K that is enough, in place of the file's own.
    pub least_bound: bool,
    /// Whether nobody said what to ask.
    pub is_default: bool,
    pub scrutiny: Scrutiny,
}

pub struct Conclusion {
    /// The file at the bound and the level that the answer is about. A witness starts at its start.
    pub rules: Rules,
    /// That bound, as the file counts it.
    pub bound: Bound,
    pub answer: Answer,
    /// What follows the verdict: how it was found and what it covers, or the limit.
    pub reason: String,
    /// What was covered, if a limit cut the search of a program short.
    pub coverage: Option<Coverage>,
    /// What a proof leaves out, if the answer has one.
    pub caveats: Option<Caveats>,
    /// The faults that a proof does not cover.
    pub warnings: Vec<Warning>,
    /// With `--strict`: the options that the answer is about, if they were not given.
    pub flags: Option<String>,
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
    let began = Instant::now();
    let rules = for_deadlock(rules, inquiry)?;
    refuse_what_cannot_be_asked(&rules, inquiry)?;
    let table_goal = rules.table().and(only_goal(inquiry));
    let at_own_level = match (rules.table(), table_goal) {
        (Some(source), Some(goal)) => prepare_table(source, goal)?,
        _ => None,
    };
    let left_level = at_own_level.is_some();
    let (rules, answer) = search(at_own_level.unwrap_or(rules), inquiry.clone(), budget)?;
    let bound = rules.own_bound();
    let explored = budget.explored();
    let coverage = coverage::of(&rules, &answer, budget);
    let account =
        Account { rules: &rules, bound, inquiry, allowance, explored, coverage: coverage.as_ref() };
    let reason = match table_goal {
        Some(goal) => account.of_table(&answer, goal, left_level),
        None => account.of_answer(&answer),
    };
    let caveats = match &answer {
        Answer::Never(proof) | Answer::FoundAll(_, Ok(proof)) => Some(Caveats::of(&rules, proof)),
        _ => None,
    };
    let mut conclusion =
        Conclusion { caveats, coverage, ..Conclusion::plain(rules, answer, reason)? };
    if let (Answer::Never(proof), None) = (&conclusion.answer, conclusion.rules.table()) {
        let proof = proof.clone();
        conclusion = conclusion.examined(&proof, inquiry, allowance, budget, began.elapsed())?;
    }
    Ok(conclusion)
}

impl Conclusion {
    fn plain(mut rules: Rules, answer: Answer, reason: String) -> Result<Self, Error> {
        let bound = rules.own_bound();
        if answer.witnesses().iter().any(|witness| witness.question.ignores_bound()) {
            rules = rules.with_bound(Bound::Unbounded)?;
        }
        let (warnings, notes) = (Vec::new(), Vec::new());
        Ok(Conclusion {
            rules,
            bound,
            answer,
            reason,
            caveats: None,
            coverage: None,
            warnings,
            flags: None,
            notes,
        })
    }

    /// What becomes of a proof about a program once it is put to the test.
    fn examined(
        self,
        proof: &Proof,
        inquiry: &Inquiry,
        allowance: Allowance,
        budget: &Budget,
        took: Duration,
    ) -> Result<Self, Error> {
        let Inquiry { request, is_default, scrutiny, .. } = inquiry;
        let rules = &self.rules;
        if *scrutiny == Scrutiny::None {
            return Ok(Conclusion {
                notes: notes::of(rules, &request.questions, proof, None),
                ..self
            });
        }
        let (brief, work) = little_while(budget, took);
        let is_default = *is_default;
        let examiner =
            Examiner { rules, request, proof, is_default, budget: brief, work: Some(work) };
        let mut review = examiner.review()?;
        if *scrutiny == Scrutiny::Strict {
            // The brief trials came first, so that one without end does not hide a plain fault.
            if review.warnings.is_empty() && !review.unsettled.is_empty() {
                review = Examiner { budget: budget.clone(), work: None, ..examiner }.review()?;
            }
            if let Some(overturned) = self.overturned(&mut review, inquiry, allowance, budget)? {
                return Ok(overturned);
            }
        }
        let (brief, _) = little_while(budget, Duration::ZERO);
        let mut notes = notes::of(rules, &request.questions, proof, Some(&brief));
        let unsettled = review.unsettled.iter().filter_map(|(trial, _)| trial.question_flags());
        let unsettled = listed(unsettled, 4, "and");
        if !unsettled.is_empty() {
            notes.push(format!(
                "A brief search did not settle {unsettled}; --strict asks outright."
            ));
        }
        Ok(Conclusion { caveats: Some(review.caveats), warnings: review.warnings, notes, ..self })
    }

    /// The verdict of `--strict`, if that is not the proof's.
    fn overturned(
        &self,
        review: &mut Review,
        inquiry: &Inquiry,
        allowance: Allowance,
        budget: &Budget,
    ) -> Result<Option<Self>, Error> {
        if review.warnings.is_empty() {
            let Some((trial, short)) = review.unsettled.drain(..).next() else { return Ok(None) };
            let cause = match short.limit {
                Limit::Engine => "no engine can decide it".to_owned(),
                _ => shortfall(&self.rules, &short, allowance),
            };
            let flags = trial.flags();
            let reason =
                format!("--strict also asks {flags}, and there {cause}. Otherwise {}", self.reason);
            let unknown = Conclusion::plain(self.rules.clone(), Answer::Unknown(short), reason)?;
            let coverage = coverage::of(&self.rules, &unknown.answer, budget);
            return Ok(Some(Conclusion { flags: Some(flags), coverage, ..unknown }));
        }
        let Warning { trial, rules, witness } = review.warnings.remove(0);
        let inquiry = Inquiry { scrutiny: Scrutiny::None, least_bound: false, ..inquiry.clone() };
        let mut found = if inquiry.request.all {
            conclude(rules, &inquiry, allowance, budget)?
        } else {
            let answer = Answer::Found(Box::new(witness));
            let (bound, explored) = (rules.own_bound(), budget.explored());
            let account = Account {
                rules: &rules,
                bound,
                inquiry: &inquiry,
                allowance,
                explored,
                coverage: None,
            };
            let reason = account.of_answer(&answer);
            Conclusion::plain(rules, answer, reason)?
        };
        let flags = trial.flags();
        found.reason = format!("{} (--strict asked {flags})", found.reason);
        Ok(Some(Conclusion { flags: Some(flags), ..found }))
    }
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
        let Inquiry { request, engine, least_bound, .. } = &inquiry;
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
