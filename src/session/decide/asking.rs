//! Any question, of any rules, from any configuration.

use super::Found;
use crate::base::budget::{Budget, Limit};
use crate::base::question::Question;
use crate::base::schedule::{TurnEnd, in_turns};
use crate::engine::program::Searcher;
use crate::engine::program::{Answer, Least, Proof, Request, Shortfall, Witness};
use crate::engine::table::{Engine, Finding, Goal, Query};
use crate::engine::{endless, tabulate};
use crate::lang::Source;
use crate::session::rules::{Interpreted, Rules};
use crate::system::narrate::Fact;
use crate::system::program::World;
use crate::system::program::weak::Consistency;
use crate::system::stepper::Stepper;
use crate::system::table::{Machine, Move};

/// The work that the sequentially consistent runs of a weak program get, in second opinions.
const SEQUENTIAL_OPINIONS: u64 = 8;

/// The questions have passed [`Rules::check_question`]. Every witness has been replayed.
pub fn ask(
    rules: &Rules,
    from: &Stepper,
    request: &Request,
    engine: Engine,
    budget: &Budget,
) -> Answer {
    match (rules, from) {
        (Rules::Table(source), Stepper::Table(machine)) => {
            ask_table(source, machine, request, engine, budget)
        }
        (Rules::Interpreter(program), Stepper::Program(world)) => {
            let mut answer = ask_program(program, world, request, engine, budget);
            if let Answer::Never(proof) = &mut answer {
                proof.is_race_free = request.questions.contains(&Question::Race)
                    && program.input.options.ignored_races.is_empty();
            }
            answer
        }
        _ => Answer::Unknown(Limit::Internal.into()),
    }
}

/// A table engine's finding, as the answer to a question.
fn answer_of(found: Found, question: &Question) -> Answer {
    match found {
        Ok(Finding::Run { moves, shortest }) => Answer::Found(Box::new(Witness {
            question: question.clone(),
            moves,
            loop_from: None,
            locations: Vec::new(),
            threads: Vec::new(),
            preemptions: 0,
            least: shortest.then_some(Least::Steps),
        })),
        Ok(Finding::TooLong { estimate }) => Answer::TooLong(estimate),
        Ok(Finding::Never { how, for_every_bound }) => {
            Answer::Never(Proof { how, for_every_bound, ..Proof::default() })
        }
        Err(limit) => Answer::Unknown(limit.into()),
    }
}

fn ask_table(
    source: &Source,
    from: &Machine,
    request: &Request,
    engine: Engine,
    budget: &Budget,
) -> Answer {
    let one = |question: &Question, budget: &Budget| {
        let goal = match question {
            Question::Failure => Goal::Target,
            Question::Deadlock => Goal::Deadlock,
            _ => return endless::of_table(from, question, request, budget),
        };
        let query = Query { goal, shortest: request.least == Some(Least::Steps), engine };
        answer_of(super::check(source, from, query, budget), question)
    };
    let questions = &request.questions;
    let mut ends = vec![Err(Shortfall::from(Limit::Time)); questions.len()];
    let first_turn = budget.tuning().first_table_turn;
    let found = in_turns(budget, questions.len(), first_turn, |index, turn| {
        ends[index] = match one(&questions[index], turn) {
            Answer::Never(proof) => Ok(proof),
            Answer::Unknown(short) => Err(short),
            found => return TurnEnd::Decisive(found),
        };
        match &ends[index] {
            Err(short) if short.limit == Limit::Time => TurnEnd::OutOfTime,
            _ => TurnEnd::Settled,
        }
    });
    found.unwrap_or_else(|| match ends.into_iter().collect() {
        Ok(proofs) => Answer::Never(joined(proofs)),
        Err(shortfall) => Answer::Unknown(shortfall),
    })
}

pub(super) fn joined(proofs: Vec<Proof>) -> Proof {
    let mut hows: Vec<&str> = proofs.iter().map(|proof| proof.how.as_str()).collect();
    hows.dedup();
    let mut joined = Proof { how: hows.join(", and "), for_every_bound: true, ..Proof::default() };
    proofs.into_iter().for_each(|proof| joined.add(proof));
    joined
}

fn ask_program(
    program: &Interpreted,
    from: &World,
    request: &Request,
    engine: Engine,
    budget: &Budget,
) -> Answer {
    if let Some(witness) = without_stale_reads(from, request, budget) {
        return Answer::Found(witness);
    }
    let by_table = |budget: &Budget| tabulate::prove(from, &request.questions, engine, budget);
    match engine {
        Engine::Search => program.searcher.ask(from, request, budget),
        Engine::Cut | Engine::Summary => by_table(budget),
        Engine::Auto => program.searcher.ask_beside_table(from, request, &by_table, budget),
    }
}

/// The sequentially consistent runs are far fewer than RC11's, so a fault among them is looked for
/// there first.
fn without_stale_reads(from: &World, request: &Request, budget: &Budget) -> Option<Box<Witness>> {
    let wants_any = !request.all && request.least.is_none() && from.mends().is_empty();
    let is_finite = !request.questions.iter().any(Question::ignores_bound);
    if !wants_any || !is_finite || !matches!(from.program().memory(), Consistency::Rc11(_)) {
        return None;
    }
    let budget = budget.for_work(budget.tuning().second_opinion * SEQUENTIAL_OPINIONS);
    let answer =
        Searcher::new(from.program().clone()).ask(&from.without_stale_reads(), request, &budget);
    let Answer::Found(witness) = answer else { return None };
    let mut end = from.clone();
    end.run(&witness.moves).ok()?;
    end.evidence(&witness.question).map(|_| witness)
}

/// Whether what a trace says was found at the end of these moves is so under these rules. A hang
/// would take a new search, so it is believed of the source that it was found in, and no other.
pub fn still_holds(rules: &Rules, moves: &[Move], fact: &Fact, is_same_source: bool) -> bool {
    let mut stepper = endless::without_bound(&rules.start());
    match (&fact.question, fact.loop_from) {
        (Question::Hang, _) => is_same_source,
        (question, Some(loop_from)) => {
            endless::check_lasso(&stepper, moves, loop_from, question).is_ok()
        }
        (question, None) => {
            let is_shown = |stepper: &Stepper| {
                stepper.world().is_some_and(|it| it.evidence(question).is_some())
            };
            stepper.run(moves).is_ok() && is_shown(&stepper)
        }
    }
}
