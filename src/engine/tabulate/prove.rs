//! Answers questions with the engines for tables, which cope with any number of threads and calls.

use std::sync::OnceLock;

use super::aims::Aim;
use super::growth::Growth;
use super::objects::OWNER;
use super::{Fidelity, NoTable, ProgramTable, Purpose};
use crate::base::budget::{Budget, Limit};
use crate::base::question::Question;
use crate::base::schedule::{Contender, race};
use crate::engine::program::{Answer, Proof, Shortfall};
use crate::engine::table::{self, Engine, Finding, Goal, Query};
use crate::system::program::{Ending, Fault, TableOdds, World};
use crate::system::table::{Bound, Machine};

/// Some questions, from one configuration.
struct Inquiry<'a> {
    from: &'a World,
    aims: Vec<(&'a Question, Aim)>,
    engine: Engine,
    /// What stood in the way of the table of each fidelity.
    obstacles: [OnceLock<Fault>; 3],
}

/// Decides whether any of the questions can happen from a configuration, under its K. A witness has
/// been replayed. Without an answer, the shortfall says what stood in the way of a table.
///
/// [`Engine::Auto`] is for running beside a search. It gives up at once on a program that shows no
/// sign of growing without end, unless that is small.
pub fn prove(from: &World, questions: &[Question], engine: Engine, budget: &Budget) -> Answer {
    let Some(aims) = questions.iter().map(|it| Some((it, aim_of(from, it)?))).collect() else {
        return Answer::Unknown(Limit::Engine.into());
    };
    let inquiry = Inquiry { from, aims, engine, obstacles: Default::default() };
    inquiry.answer(budget).unwrap_or_else(|limit| {
        let [independent, exact, rough] = inquiry.obstacles.map(OnceLock::into_inner);
        // What the rough table lacks matters only if the exact one cannot come to an end.
        let obstacle = independent.or(exact.map(|exact| rough.unwrap_or(exact)));
        Answer::Unknown(Shortfall { obstacle: obstacle.map(Box::new), ..limit.into() })
    })
}

fn aim_of(from: &World, question: &Question) -> Option<Aim> {
    let program = from.program();
    Some(match question {
        Question::Failure => Aim::Failure,
        Question::Deadlock => Aim::Deadlock,
        Question::Race => Aim::Race,
        Question::Reach(text) => Aim::Reach(program.condition(text).ok()?),
        Question::Line(name, line) => Aim::Line(program.file_named(name.as_deref())?, *line),
        _ => return None,
    })
}

impl Inquiry<'_> {
    fn answer(&self, budget: &Budget) -> Result<Answer, Limit> {
        let mut questions = self.aims.iter().map(|aim| aim.0);
        if let Some(witness) = questions.find_map(|it| super::carry::at_once(self.from, it)) {
            return Ok(Answer::Found(Box::new(witness)));
        }
        match self.from.ending() {
            Some(Ending::Unknown(_)) => return Err(Limit::Model),
            Some(_) => {
                let how = "the run is over".to_owned();
                return Ok(Answer::Never(Proof { how, for_every_bound: true, ..Proof::default() }));
            }
            None if self.from.next_thread().0 >= OWNER => return Err(Limit::Engine),
            None => {}
        }
        if let Some(answer) = self.ask(Fidelity::Independent, budget)? {
            return Ok(answer);
        }
        let contender = |entry, fidelity| -> Contender<'_, Answer> {
            (entry, Box::new(move |share| self.ask(fidelity, share)?.ok_or(Limit::Engine)))
        };
        let [exact, rough] = budget.tuning().exact_and_rough_table;
        race(budget, vec![contender(exact, Fidelity::Exact), contender(rough, Fidelity::Rough)])
    }

    /// `None` if threads wait for one another, and this fidelity cannot follow that.
    fn ask(&self, fidelity: Fidelity, budget: &Budget) -> Result<Option<Answer>, Limit> {
        let aims = || self.aims.iter().map(|aim| &aim.1);
        let line =
            |aim: &Aim| if let Aim::Line(file, line) = *aim { Some((file, line)) } else { None };
        let lines = aims().filter_map(line).collect();
        let looks_for_races = aims().any(|aim| matches!(aim, Aim::Race));
        let purpose = Purpose::Proof { lines, looks_for_races };
        let mut growth = Growth::new(ProgramTable::new(self.from, fidelity, purpose));
        let (limit, obstacle) = match self.ask_each(&mut growth, budget) {
            Ok(answer) => return Ok(Some(answer)),
            Err(NoTable::ThreadsWait) => return Ok(None),
            Err(NoTable::Obstacle(_, fault)) => (Limit::Engine, Some(fault)),
            Err(NoTable::TooManyValues) => (Limit::Engine, growth.table.blame()),
            Err(NoTable::TooManyRules) => (Limit::Size, growth.table.blame()),
            Err(NoTable::Stopped(limit @ (Limit::Time | Limit::Memory))) => {
                let blame = if growth.is_whole { None } else { growth.table.blame() };
                (limit, blame.or_else(|| growth.table.undecidable()))
            }
            Err(NoTable::Stopped(limit)) => (limit, None),
        };
        // A program that does not grow is left to the search, and no table was owed.
        let is_owed = growth.has_grown
            || self.engine != Engine::Auto
            || growth.table.frames().table_odds() == TableOdds::Likely;
        if let Some(fault) = obstacle.filter(|_| is_owed) {
            self.obstacles[fidelity as usize].get_or_init(|| fault);
        }
        Err(limit)
    }

    fn ask_each(&self, growth: &mut Growth, budget: &Budget) -> Result<Answer, NoTable> {
        growth.has_grown = growth.table.frames().can_grow_without_end();
        growth.table.check_semantics()?;
        growth.spread(budget)?;
        // A table with remote odds is asked only once the search has had long enough.
        let is_early = growth.table.frames().table_odds() != TableOdds::Remote;
        if self.engine == Engine::Auto && is_early && !growth.shows_promise(budget)? {
            return Err(NoTable::TooManyValues);
        }
        // The engines leave out a thread that is out of switches, which a larger K would let move.
        let for_every_bound = self.from.waiting().count() == self.from.inactive_count();
        let mut proof = Proof { for_every_bound, ..Proof::default() };
        let mut hows = Vec::new();
        let mut doubt = None;
        for (question, aim) in &self.aims {
            let (start, found) = match aim {
                Aim::Deadlock => self.look_for_deadlock(growth, budget)?,
                _ => growth.search(Some(aim), self.from.bound(), self.engine, budget)?,
            };
            match found {
                Finding::Never { how, for_every_bound } => {
                    proof.for_every_bound &= for_every_bound;
                    hows.extend((!hows.contains(&how)).then_some(how));
                }
                Finding::Run { moves, .. } => match growth.table.witness(start, &moves, question) {
                    Some(witness) => return Ok(Answer::Found(Box::new(witness))),
                    None => doubt = Some(growth.table.unreal_run()),
                },
                Finding::TooLong { .. } => doubt = Some(Limit::Size.into()),
            }
        }
        let table = &growth.table;
        let is_rough = table.fidelity == Fidelity::Rough;
        let proviso = if is_rough { "even if no `wait` or `join` had to wait, " } else { "" };
        proof.how = format!("{proviso}{}", hows.join(", and "));
        if self.aims.iter().any(|aim| matches!(aim.1, Aim::Failure)) {
            proof.never_reached = self.from.program().assertions();
            proof.never_reached.retain(|at| !table.sightings.asserted.contains(at));
        }
        proof.hazards_met = table.sightings.hazards.clone();
        doubt.map_or(Ok(Answer::Never(proof)), Err)
    }

    /// A deadlock is no target, so first the table has to be whole.
    fn look_for_deadlock(
        &self,
        growth: &mut Growth,
        budget: &Budget,
    ) -> Result<(Machine, Finding), NoTable> {
        let mut bound = self.from.bound();
        let is_whole_for_every_bound = growth.is_whole || {
            let (_, closure) = growth.search(None, bound, Engine::Auto, budget)?;
            matches!(closure, Finding::Never { for_every_bound: true, .. })
        };
        // The rule by which a thread stops for good would take switches that the program does not.
        if !growth.table.may_wait.is_empty() || !growth.table.may_rest.is_empty() {
            bound = Bound::Unbounded;
        }
        let start = growth.start(Some(&Aim::Deadlock), bound, budget)?;
        let query = Query { goal: Goal::Deadlock, shortest: false, engine: self.engine };
        let mut found = table::check(&start, query, &growth.share(&start, budget))?;
        if let Finding::Never { for_every_bound, .. } = &mut found {
            *for_every_bound &= is_whole_for_every_bound;
        }
        Ok((start, found))
    }
}

impl ProgramTable {
    /// Refuses a program whose runs are not those of threads that take turns on one memory.
    pub(super) fn check_semantics(&self) -> Result<(), NoTable> {
        if self.from.program().memory().is_sequential() {
            return Ok(());
        }
        let at = self.from.location(self.from.active()).unwrap_or_default();
        let message = "a program begins whose loads may read older stores, as they do not with \
                       --memory-model sc";
        Err(NoTable::Obstacle(at, Fault::new(at, message)))
    }
}
