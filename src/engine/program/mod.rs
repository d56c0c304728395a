//! Searches the runs of a program, from any configuration. Knows nothing of any one language.
//!
//! All searches work on one [`space`] of states. The [`prover`] visits those that matter, with a
//! partial [`order`]. [`cheapest`] visits them by preemptions or steps, within K. The [`hunter`]
//! takes random runs. The [`portfolio`] sets them to work, and [`polish`] makes a witness fit to be
//! read.

mod answer;
mod cheapest;
mod goals;
mod hunter;
mod inquiry;
mod meter;
mod order;
mod outcomes;
mod polish;
mod portfolio;
mod prover;
#[cfg(test)]
pub(super) mod reference;
mod report;
pub(super) mod space;
mod survey;
mod tidy;
mod whole;
mod witness;

use std::sync::{Arc, Mutex, PoisonError};

use rustc_hash::FxHashMap;

pub use answer::{Answer, End, Least, Outcomes, Proof, Reductions, Request, Shortfall, Witness};

use crate::base::budget::{Budget, Limit};
use crate::base::coverage::Coverage;
use crate::base::question::Question;
use crate::system::program::{Ending, Program, World};
use goals::{Finding, Goals, Mark, line_of};
use inquiry::Inquiry;
use space::{Lessons, Origin};
use whole::WholeRuns;

/// Searches one program, and keeps what it has learnt for the next question.
pub struct Searcher {
    program: Arc<dyn Program>,
    lessons: Mutex<Lessons>,
    /// What no run from the first configuration comes to under any K, and so none from a later one.
    refuted: Mutex<FxHashMap<Question, Proof>>,
}

impl Searcher {
    pub fn new(program: Arc<dyn Program>) -> Self {
        Searcher { program, lessons: Mutex::default(), refuted: Mutex::default() }
    }

    /// K is that of `from`. A condition or a line in a question has been checked by the caller.
    pub fn ask(&self, from: &World, request: &Request, budget: &Budget) -> Answer {
        if !request.is_for_reading
            && let Some(proof) = self.known_proof(&request.questions)
        {
            return Answer::Never(proof);
        }
        let answer = self.ask_in_turns(from, request, budget);
        if let Answer::Never(proof) = &answer
            && from.steps() == 0
            && (proof.for_every_bound || request.questions.iter().all(Question::ignores_bound))
        {
            let mut refuted = self.refuted.lock().unwrap_or_else(PoisonError::into_inner);
            for question in &request.questions {
                refuted.insert(question.clone(), Proof { stuck_at_assume: None, ..proof.clone() });
            }
        }
        answer
    }

    pub fn outcomes(&self, from: &World, reductions: Reductions, budget: &Budget) -> Outcomes {
        if let Some(ending) = from.ending() {
            let ends = Vec::from_iter(from.has_ended_normally().then(|| End::of(from.clone())));
            let runs = vec![Vec::new(); ends.len()];
            return Outcomes { runs, ends, shortfall: shortfall_at(ending), proof: None };
        }
        let request = Request { reductions, ..Request::of(Vec::new()) };
        match self.inquiry(from, Goals::outcomes(), &request, budget) {
            Ok(inquiry) => inquiry.outcomes(&budget.less(inquiry.origin.bytes())),
            Err(limit) => Outcomes { shortfall: Some(limit.into()), ..Outcomes::default() },
        }
    }

    /// What one run covers, or its beginning, for an answer whose engines make no whole runs.
    pub fn sample(&self, from: &World) -> Option<Coverage> {
        let budget = Budget::endless();
        let budget = budget.for_work(budget.tuning().sample_work);
        WholeRuns::new(&Origin::of(from), Goals::default()).sample(&budget);
        budget.coverage()
    }

    fn known_proof(&self, questions: &[Question]) -> Option<Proof> {
        let refuted = self.refuted.lock().unwrap_or_else(PoisonError::into_inner);
        let is_refuted = questions.iter().all(|question| refuted.contains_key(question));
        refuted.get(questions.first().filter(|_| is_refuted)?).cloned()
    }

    /// Searches within `turn`, and makes what it finds fit to be read within `budget`.
    fn ask_finite(
        &self,
        from: &World,
        request: &Request,
        turn: &Budget,
        budget: &Budget,
    ) -> Answer {
        let Some(mut goals) = Goals::of(&*self.program, &request.questions) else {
            return Answer::Unknown(Limit::Engine.into());
        };
        goals.wants_all = request.all;
        if let Some(ending) = from.ending() {
            return answer_at_end(from, ending, &goals, request);
        }
        match self.inquiry(from, goals, request, turn) {
            Ok(inquiry) => {
                let [turn, budget] = [turn, budget].map(|it| it.less(inquiry.origin.bytes()));
                inquiry.polish(inquiry.search(&turn), &budget).into_answer(request.all)
            }
            Err(limit) => Answer::Unknown(limit.into()),
        }
    }

    fn inquiry<'a>(
        &'a self,
        from: &World,
        goals: Goals,
        request: &'a Request,
        budget: &Budget,
    ) -> Result<Inquiry<'a>, Limit> {
        let mut origin = Origin::of(from);
        if request.reductions.transactions {
            origin.run_solo(goals.solo_check(&*self.program).as_deref(), budget)?;
        }
        Ok(Inquiry { origin: Arc::new(origin), goals, request, lessons: &self.lessons })
    }
}

fn shortfall_at(ending: &Ending) -> Option<Shortfall> {
    let Ending::Unknown(fault) = ending else { return None };
    Some(Shortfall { cause: Some((**fault).clone()), ..Limit::Model.into() })
}

/// The answer for a run that is over, which can only be in its last configuration.
fn answer_at_end(world: &World, ending: &Ending, goals: &Goals, request: &Request) -> Answer {
    let failure = world.failure().map(|fault| Mark::Failure(line_of(fault.location)));
    let conditions = (0..goals.conditions.len()).map(Mark::Reach);
    let lines = goals.lines.iter().map(|it| Mark::Line(it.1));
    let mut found = Vec::new();
    for mark in failure.into_iter().chain([Mark::End]).chain(conditions).chain(lines) {
        let finding = Finding { mark, turns: Vec::new(), racers: Vec::new() };
        let witness = witness::shown_by(world, goals, &finding).filter(|_| goals.wants(mark));
        let least = request.least.or(Some(Least::Preemptions));
        found.extend(witness.map(|witness| Witness { least, ..witness }));
    }
    let how = "the run is over".to_owned();
    let proof = Proof { how, for_every_bound: true, ..Proof::default() };
    Answer::of(found, shortfall_at(ending).map_or(Ok(proof), Err), request.all)
}
