//! What is tried after a proof: the hazards that it met, a larger K, and the questions that a
//! person would expect. A fault is a warning, and a hazard that was not ruled out stays assumed.

use std::time::Duration;

use super::Caveats;
use super::asking::ask;
use crate::base::budget::{Budget, Limit};
use crate::base::question::{Fairness, Question};
use crate::base::text::Error;
use crate::engine::program::{Answer, Proof, Request, Shortfall, Witness};
use crate::engine::table::Engine;
use crate::session::rules::Rules;
use crate::system::program::{Assumption, Hazard, Premise};
use crate::system::table::{Bound, Move};

/// The work that one trial may take, however small the proof was. That settles a program of a few
/// threads, and costs a few hundredths of a second.
const FIXED_WORK: u64 = 40_000;
/// All trials together get as much as this many of them would.
const FULL_TRIALS: u64 = 3;
/// The trials also get this part of what the proof took.
const PART_OF_THE_PROOF: u64 = 4;

/// How far a proof is put to the test.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Scrutiny {
    None,
    Brief,
    /// With no limit of its own, and whatever is found is the verdict.
    Strict,
}

/// A search beside the one that was asked for, by the options that it adds.
#[derive(Clone, Debug, Default)]
pub struct Trial {
    hazards: Vec<Hazard>,
    /// In place of those that were asked.
    question: Option<Question>,
    /// In place of the default: the K that its witness needs, or none.
    bound: Option<Bound>,
}

impl Trial {
    /// As they are typed.
    pub fn flags(&self) -> String {
        let question = self.question.iter().map(|question| format!("--{}", question.kind()));
        let hazards = self.hazards.iter().copied().map(Hazard::flag);
        let bound = self.bound.map(|k| format!("--bound {k}"));
        question.chain(hazards).chain(bound).collect::<Vec<String>>().join(" ")
    }

    /// The same, unless it tries a hazard, which a verdict lists as assumed.
    pub fn question_flags(&self) -> Option<String> {
        self.hazards.is_empty().then(|| self.flags())
    }
}

/// A fault that a proof does not cover.
pub struct Warning {
    pub trial: Trial,
    /// The program with the trial's options.
    pub rules: Rules,
    pub witness: Witness,
}

/// What the trials came to.
#[derive(Default)]
pub struct Review {
    pub warnings: Vec<Warning>,
    /// The trials that a limit ended.
    pub unsettled: Vec<(Trial, Shortfall)>,
    pub caveats: Caveats,
}

enum Settled {
    Fault(Box<Warning>),
    Survives(Caveats),
    Not(Shortfall),
}

/// A proof, and the means to put it to the test.
pub struct Examiner<'a> {
    pub rules: &'a Rules,
    pub request: &'a Request,
    pub proof: &'a Proof,
    /// Whether nobody said what to ask.
    pub is_default: bool,
    pub budget: Budget,
    /// The work that one trial may take, or `None` to ask outright.
    pub work: Option<u64>,
}

/// The budget for all that follows a proof which took so long, and the work of one trial.
pub fn little_while(budget: &Budget, took: Duration) -> (Budget, u64) {
    // A unit of work is about a microsecond, but steps that are taken in place cost far less.
    let of_the_proof = budget.work().min(took.as_micros() as u64);
    let work = FIXED_WORK + of_the_proof / PART_OF_THE_PROOF / FULL_TRIALS;
    (budget.for_work(FULL_TRIALS * work), work)
}

impl Examiner<'_> {
    pub fn review(&self) -> Result<Review, Error> {
        let caveats = Caveats::of(self.rules, self.proof);
        let mut review = Review { caveats, ..Review::default() };
        let survived = self.try_hazards(&mut review)?;
        if self.has_room_above_bound(self.rules, self.proof) {
            let trial = Trial { bound: Some(Bound::Unbounded), ..Trial::default() };
            let settled = self.without_bound(self.rules, trial.clone())?;
            review.keep(trial, settled);
        }
        for question in self.expected_questions() {
            let mut trial = Trial { question: Some(question), ..Trial::default() };
            // Both need the same graph.
            let is_too_large = self.work.is_some() && review.has_given_up_on(&Question::Hang);
            let mut settled =
                if is_too_large { Settled::Not(Limit::Time.into()) } else { self.attempt(&trial)? };
            if self.work.is_none()
                && !survived.is_empty()
                && matches!(settled, Settled::Survives(_))
            {
                trial.hazards.clone_from(&survived);
                settled = self.attempt(&trial)?;
            }
            review.keep(trial, settled);
        }
        Ok(review)
    }

    /// Returns the hazards that the proof survives, all at once.
    fn try_hazards(&self, review: &mut Review) -> Result<Vec<Hazard>, Error> {
        let mut survived: Vec<Hazard> = Vec::new();
        // Running out of memory is tried only when it is asked for by name.
        let mut tried = vec![Hazard::MallocFailure];
        loop {
            let met = review.caveats.assumes.iter().filter_map(Assumption::hazard);
            let (sampled, mut open): (Vec<Hazard>, Vec<Hazard>) =
                met.filter(|it| !tried.contains(it)).partition(|&it| it == Hazard::AnyTime);
            tried.extend(sampled.iter().chain(&open));
            if open.is_empty() && sampled.is_empty() {
                return Ok(survived);
            }
            // Most programs survive them all, which one search shows.
            if open.len() > 1
                && let Settled::Survives(caveats) = self.under([&survived[..], &open].concat())?
            {
                survived.append(&mut open);
                review.clear(&survived, caveats);
            }
            for hazard in open.into_iter().chain(sampled) {
                self.try_hazard(hazard, &mut survived, review)?;
            }
        }
    }

    /// Tries a hazard beside those that were survived, since two may do what neither does.
    fn try_hazard(
        &self,
        hazard: Hazard,
        survived: &mut Vec<Hazard>,
        review: &mut Review,
    ) -> Result<(), Error> {
        let is_sampled = hazard == Hazard::AnyTime;
        match self.under([&survived[..], &[hazard]].concat())? {
            Settled::Survives(_) if is_sampled => {}
            Settled::Not(shortfall) if is_sampled && shortfall.limit == Limit::Model => {}
            Settled::Survives(caveats) => {
                survived.push(hazard);
                review.clear(survived, caveats);
            }
            Settled::Not(shortfall) => {
                review
                    .unsettled
                    .push((Trial { hazards: vec![hazard], ..Trial::default() }, shortfall));
            }
            Settled::Fault(mut warning) => {
                if !survived.is_empty()
                    && let Settled::Fault(alone) = self.under(vec![hazard])?
                {
                    warning = alone;
                }
                review.warnings.push(*warning);
                review.caveats.assumes.retain(|it| is_sampled || it.hazard() != Some(hazard));
            }
        }
        Ok(())
    }

    fn under(&self, hazards: Vec<Hazard>) -> Result<Settled, Error> {
        self.attempt(&Trial { hazards, ..Trial::default() })
    }

    fn expected_questions(&self) -> Vec<Question> {
        let asked = &self.request.questions;
        match self.is_default {
            false => Vec::new(),
            true if !asked.contains(&Question::Deadlock) => vec![Question::Deadlock],
            // A lone run that exits has no hang, and no loop that it never leaves.
            true if self.proof.is_one_run && self.exits() => Vec::new(),
            true => vec![Question::Hang, Question::Livelock(Fairness::Weak)],
        }
    }

    fn exits(&self) -> bool {
        self.proof.activity.as_ref().is_some_and(|it| !it.spawns && !it.statuses.is_empty())
    }

    fn attempt(&self, trial: &Trial) -> Result<Settled, Error> {
        if let Err(limit) = self.budget.check(0) {
            return Ok(Settled::Not(limit.into()));
        }
        let rules = self.rules.with_hazards(trial.hazards.iter().copied())?;
        let proof = match self.search(&rules, trial) {
            Ok(Ok(proof)) => proof,
            Ok(Err(witness)) => {
                let rules = match witness.question.ignores_bound() {
                    true => rules.with_bound(Bound::Unbounded)?,
                    false => rules,
                };
                let warning = Warning { trial: trial.clone(), rules, witness: *witness };
                return Ok(Settled::Fault(Box::new(warning)));
            }
            Err(shortfall) => return Ok(Settled::Not(shortfall)),
        };
        if self.has_room_above_bound(&rules, &proof) {
            return self.without_bound(&rules, trial.clone());
        }
        // A hazard that is ruled out only for this K is still assumed for the others.
        if trial.question.is_none() && self.proof.for_every_bound && !proof.for_every_bound {
            return self.without_bound(&rules, trial.clone()).map(|settled| match settled {
                Settled::Fault(_) | Settled::Not(_) => Settled::Not(Limit::Engine.into()),
                survives => survives,
            });
        }
        Ok(Settled::Survives(Caveats::of(&rules, &proof)))
    }

    /// Whether a proof is only for a K that nobody chose.
    fn has_room_above_bound(&self, rules: &Rules, proof: &Proof) -> bool {
        !proof.for_every_bound && rules.interpreted().is_some_and(|it| it.has_default_bound())
    }

    fn without_bound(&self, rules: &Rules, trial: Trial) -> Result<Settled, Error> {
        let unbounded = rules.with_bound(Bound::Unbounded)?;
        Ok(match self.search(&unbounded, &trial) {
            Ok(Ok(proof)) => Settled::Survives(Caveats::of(&unbounded, &proof)),
            Ok(Err(witness)) => match bound_needed(&unbounded, &witness) {
                Some(k) => Settled::Fault(Box::new(Warning {
                    trial: Trial { bound: Some(Bound::Finite(k)), ..trial },
                    rules: rules.with_bound(Bound::Finite(k))?,
                    witness: *witness,
                })),
                None => Settled::Not(Limit::Internal.into()),
            },
            Err(shortfall) => Settled::Not(shortfall),
        })
    }

    fn search(
        &self,
        rules: &Rules,
        trial: &Trial,
    ) -> Result<Result<Proof, Box<Witness>>, Shortfall> {
        let questions = match &trial.question {
            Some(question) => vec![question.clone()],
            None => self.request.questions.clone(),
        };
        let request = Request {
            is_only_trap: trial.question.is_some(),
            reductions: self.request.reductions,
            least: self.request.least,
            ..Request::of(questions)
        };
        let budget = self.work.map_or(self.budget.clone(), |work| self.budget.for_work(work));
        match ask(rules, &rules.start(), &request, Engine::Auto, &budget) {
            Answer::Never(proof) => Ok(Ok(proof)),
            Answer::Found(witness) => Ok(Err(witness)),
            Answer::Unknown(shortfall) => Err(shortfall),
            Answer::TooLong(_) | Answer::FoundAll(..) => Err(Limit::Size.into()),
        }
    }
}

impl Review {
    fn has_given_up_on(&self, question: &Question) -> bool {
        let mut stopped = self.unsettled.iter().filter(|it| it.1.limit == Limit::Time);
        stopped.any(|it| it.0.question.as_ref() == Some(question))
    }

    fn keep(&mut self, trial: Trial, settled: Settled) {
        match settled {
            Settled::Fault(warning) => self.warnings.push(*warning),
            Settled::Not(shortfall) => self.unsettled.push((trial, shortfall)),
            Settled::Survives(_) => {}
        }
    }

    /// Takes in a proof under these hazards, whose new runs may have met others.
    fn clear(&mut self, survived: &[Hazard], caveats: Caveats) {
        let warned: Vec<Hazard> =
            self.warnings.iter().flat_map(|it| it.trial.hazards.last().copied()).collect();
        self.caveats.assume(caveats.assumes);
        self.caveats.assumes.retain(|it| match it.premise {
            Premise::Without(Hazard::AnyTime) => true,
            Premise::Without(hazard) => !survived.contains(&hazard) && !warned.contains(&hazard),
            _ => true,
        });
    }
}

/// The least K under which a run that was found with no bound shows the same.
fn bound_needed(unbounded: &Rules, witness: &Witness) -> Option<u32> {
    let mut stepper = unbounded.start();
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
    Some(counts.map(|counters| counters.switches).fold(needed, u32::max))
}
