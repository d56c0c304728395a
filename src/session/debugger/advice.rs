//! The commands that search: `hints`, `lost`, `find`, `doomed`, `rescue`, `story` and `minimize`.

use std::time::Duration;

use super::Retrace;
use super::program::shorten;
use super::{Candidate, Debugger, Failure, Job, Prognosis, Report, Verdict};
use crate::base::budget::Budget;
use crate::base::limits;
use crate::base::question::Question;
use crate::base::text::Remark;
use crate::base::text::{Error, counted, listed};
use crate::engine::program::{Answer, Request};
use crate::engine::table::{Engine, Goal, minimize};
use crate::session::decide::Weakness;
use crate::session::decide::{self, Allowance, Caveats};
use crate::session::rules::Rules;
use crate::session::story::Doom;
use crate::session::trace::Position;
use crate::system::program::World;
use crate::system::stepper::Stepper;
use crate::system::table::{Bound, Move};

const MINIMIZE_TIME: Duration = Duration::from_secs(10);
/// A story waits no longer than this to learn which step doomed its run.
const DOOM_TIME: Duration = Duration::from_secs(2);

impl Debugger {
    /// A job that goes on from the position at which it was asked for, wherever the user has gone.
    fn search<T: Send + 'static>(
        &self,
        doing: &'static str,
        search: impl FnOnce(&Budget) -> T + Send + 'static,
        then: impl FnOnce(&mut Debugger, T) -> Result<Report, Failure> + Send + 'static,
    ) -> Job {
        let generation = self.generation;
        let asked_at = Position { branch: self.history().current(), step: self.history().cursor() };
        Job::new(doing, search, move |debugger, found| {
            if debugger.generation != generation {
                return Err(Failure::refused(
                    "the model or its branches changed during the search",
                ));
            }
            debugger.recording.history.visit(asked_at.branch, asked_at.step);
            then(debugger, found)
        })
    }

    /// Refuses questions that these rules cannot be asked.
    pub fn check_questions(&self, questions: &[Question]) -> Result<(), Failure> {
        for question in questions {
            self.rules().check_question(question)?;
            match (question, self.rules().table()) {
                (Question::Deadlock, Some(source)) => {
                    decide::require_level(source, Goal::Deadlock)?
                }
                (Question::Failure, Some(source)) if source.model.targets.is_empty() => {
                    let name = self.input().file_name();
                    return Err(Failure::bad(format!(
                        "{name} has no target: give one with the command `target`, or with \
                         `--target`"
                    )));
                }
                _ => {}
            }
        }
        Ok(())
    }

    /// What questions ask for, such as "a failure or a deadlock".
    pub fn noun(&self, questions: &[Question]) -> String {
        let noun = |question: &Question| match question {
            Question::Failure if !self.aims_at_failure() => "a target".to_owned(),
            _ => question.noun(),
        };
        listed(questions.iter().map(noun), Question::KINDS.len(), "or")
    }

    pub(super) fn hints_job(&self) -> Job {
        let stepper = self.stepper().detach();
        let oracle = self.oracle.clone();
        let search = move |budget: &Budget| {
            let numbers = oracle.rules().numbers_within(budget)?;
            let moves = stepper.moves();
            let candidates: Vec<Candidate> = moves.iter().copied().map(Candidate::Plain).collect();
            let unknown = |action: Move| (numbers.outward(&stepper, action), Verdict::Unknown);
            let mut hints: Vec<(Move, Verdict)> = moves.into_iter().map(unknown).collect();
            oracle.hints(&stepper, &candidates, budget, |index, verdict| hints[index].1 = verdict);
            Ok(hints)
        };
        self.search("looking at each move", search, |_, hints| {
            hints
                .map(Report::Hints)
                .map_err(|limit: crate::base::budget::Limit| Failure::refused(limit.to_string()))
        })
    }

    pub(super) fn lost_job(&self) -> Job {
        let run = Retrace::of(self.history(), self.history().cursor());
        let oracle = self.oracle.clone();
        let search = move |budget: &Budget| oracle.lost(&run, budget);
        self.search("looking for the step that lost it", search, |_, lost| Ok(Report::Lost(lost)))
    }

    pub(super) fn find_job(&self, questions: Vec<Question>) -> Job {
        let stepper = self.stepper().detach();
        let rules = self.rules().clone();
        let noun = self.noun(&questions);
        let search = move |budget: &Budget| {
            let answer =
                decide::ask(&rules, &stepper, &Request::of(questions), Engine::Auto, budget);
            let needs_more = |moves: &[Move]| stepper.clone().run(moves).is_err();
            let witness = answer.witnesses().first();
            let lifts_bound =
                witness.is_some_and(|it| it.question.ignores_bound() && needs_more(&it.moves));
            (answer, lifts_bound)
        };
        self.search("searching", search, move |debugger, (answer, lifts_bound)| {
            debugger.follow_answer(&answer, lifts_bound, &noun)
        })
    }

    fn follow_answer(
        &mut self,
        answer: &Answer,
        lifts_bound: bool,
        noun: &str,
    ) -> Result<Report, Failure> {
        let Some(witness) = answer.witnesses().first() else {
            return Err(Failure::Refused(no_run(self.rules(), answer, noun)));
        };
        let mut lifted = "";
        if lifts_bound {
            let rules = self.rules().with_bound(Bound::Unbounded)?;
            let recording = self.recording.carried().onto(rules, &Budget::endless());
            self.replace(recording.map_err(|limit| Error::new(limit.to_string()))?);
            lifted = "; this question ignores K, which is now unbounded";
        }
        self.take_witness(witness)?;
        let noun = self.noun(std::slice::from_ref(&witness.question));
        let steps = counted(witness.moves.len(), "step");
        Ok(Report::say(format!("reached {noun} in {steps}{lifted}")))
    }

    pub(super) fn doomed_job(&self) -> Job {
        let run = Retrace::of(self.history(), self.history().cursor());
        let oracle = self.doom_oracle.clone();
        let search = move |budget: &Budget| oracle.prognosis(&run, budget);
        self.search("looking for the step that doomed the run", search, |debugger, doomed| {
            if let Prognosis::Doomed(doom) | Prognosis::DoomedBy(doom) = &doomed {
                debugger.recording.history.go_to(doom.step);
            }
            Ok(Report::Doomed(doomed))
        })
    }

    /// The search for the step that doomed the run, if it has come to a bad end at the cursor.
    fn doom_search(&self) -> impl FnOnce(&Budget) -> Option<Doom> + Send + use<> {
        let hangs = self.fact().is_some_and(|fact| fact.question == Question::Hang);
        let is_bad =
            self.world().is_some_and(|it| hangs || it.failure().is_some() || it.is_deadlock());
        let run = is_bad.then(|| Retrace::of(self.history(), self.history().cursor()));
        let oracle = self.doom_oracle.clone();
        move |budget: &Budget| oracle.prognosis(&run?, &budget.at_most(DOOM_TIME)).doom()
    }

    /// What a story says of the step that doomed the run.
    pub fn doom(&self, budget: &Budget) -> Option<Doom> {
        self.doom_search()(budget)
    }

    pub(super) fn story_job(&self) -> Job {
        let (doom, weakness) = (self.doom_search(), self.weakness_search());
        let search = move |budget: &Budget| (doom(budget), weakness(budget));
        self.search("looking for the step that doomed the run", search, |_, (doom, weakness)| {
            Ok(Report::Story(doom, weakness))
        })
    }

    /// The search for what a story says of weak memory, if the run has a fault at the cursor.
    pub fn weakness_search(&self) -> impl FnOnce(&Budget) -> Vec<Remark> + Send + use<> {
        let is_weak = |world: &&World| !world.program().memory().is_sequential();
        let fault = self.world().filter(is_weak).and_then(|world| match self.fact() {
            Some(fact) => Some(fact.question.clone()),
            None if world.failure().is_some() => Some(Question::Failure),
            None => world.is_deadlock().then_some(Question::Deadlock),
        });
        let (rules, asked) = (self.rules().clone(), self.questions().to_vec());
        move |budget: &Budget| {
            let weakness = fault.and_then(|it| Weakness::of(&rules, &asked, &it, budget));
            weakness.map(|it| it.remarks(&rules)).unwrap_or_default()
        }
    }

    pub(super) fn rescue_job(&self) -> Job {
        let length = self.history().len();
        let run = Retrace::of(self.history(), length);
        let oracle = self.doom_oracle.clone();
        let search = move |budget: &Budget| oracle.prognosis(&run, budget);
        self.search("searching for a run that ends normally", search, move |debugger, found| {
            let Some((kept, rest)) = found.rescue(length) else {
                return Err(Failure::Refused(no_rescue(debugger.rules(), found)));
            };
            debugger.recording.history.go_to(kept);
            debugger.take(rest)?;
            let (kept, added) = (counted(kept, "step"), counted(rest.len(), "step"));
            Ok(Report::say(format!("kept {kept}, and ended normally in {added} more")))
        })
    }

    pub(super) fn minimize_job(&self) -> Job {
        let history = self.history();
        let moves = history.moves(history.len());
        let fact = history.facts.get(&history.position_of(history.len())).cloned();
        let rules = self.rules().clone();
        let search = move |budget: &Budget| {
            let budget = budget.at_most(MINIMIZE_TIME);
            match rules.start() {
                Stepper::Table(start) => {
                    let (moves, is_least) = minimize(&start, moves, &budget);
                    (moves, None, is_least)
                }
                Stepper::Program(_) => shorten(&rules, moves, fact, &budget),
            }
        };
        self.search("shortening the run", search, |debugger, (moves, witness, is_least)| {
            let history = &mut debugger.recording.history;
            let size = |switches: usize, steps: usize| {
                format!("{} and {}", counted(switches, "switch"), counted(steps, "step"))
            };
            let before = size(history.switch_count(history.len()), history.len());
            let after = size(moves.iter().filter(|action| action.is_switch()).count(), moves.len());
            history.go_to(0);
            match &witness {
                Some(witness) => debugger.take_witness(witness)?,
                None => debugger.take(&moves)?,
            }
            if debugger.recording.history.end_here() {
                debugger.touch();
            }
            let rest = if is_least { "" } else { "; a shorter one may exist" };
            Ok(Report::say(if before == after {
                format!("the run keeps its {before}{rest}")
            } else {
                format!("shortened from {before} to {after}{rest}")
            }))
        })
    }
}

/// Why an answer has no run to take.
fn no_run(rules: &Rules, answer: &Answer, noun: &str) -> String {
    match answer {
        Answer::Never(proof) => {
            let caveats = Caveats::of(rules, proof).sentences(rules);
            format!("no run from here shows {noun}: {}. {caveats}", proof.how)
        }
        Answer::TooLong(estimate) => {
            format!("{noun} can be reached, but the run is too long: {estimate}")
        }
        Answer::Unknown(shortfall) => {
            let allowance = Allowance { timeout: None, memory_mib: limits::SEARCH_MEMORY_MIB };
            format!("did not find {noun}: {}", decide::shortfall(rules, shortfall, allowance))
        }
        Answer::Found(_) | Answer::FoundAll(..) => format!("did not find {noun}"),
    }
}

fn no_rescue(rules: &Rules, prognosis: Prognosis) -> String {
    match prognosis.doom() {
        Some(doom) => {
            format!("even from the start, {}. {}", doom.claim(), doom.caveats.sentences(rules))
        }
        None => "the search could not tell where a normal end was last possible".to_owned(),
    }
}
