//! Any question, of any rules, from any configuration.

use super::Found;
use crate::base::budget::{Budget, Limit};
use crate::base::question::Question;
use crate::base::schedule::{TurnEnd, in_turns};
use crate::engine::endless;
use crate::engine::program::{self, Answer, Least, Proof, Request, Shortfall, TableOdds, Witness};
use crate::engine::table::{Engine, Finding, Goal, Query};
use crate::lang::Source;
use crate::session::rules::{Interpreted, Rules};
use crate::system::narrate::Fact;
use crate::system::program::World;
use crate::system::stepper::Stepper;
use crate::system::table::{Machine, Move};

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
            ask_program(program, world, request, engine, budget)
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
    let for_every_bound = proofs.iter().all(|proof| proof.for_every_bound);
    let never_reached = proofs.iter().map(|proof| proof.never_reached.clone());
    let never_reached = never_reached.max_by_key(Vec::len).unwrap_or_default();
    let hazards_met = proofs.iter().flat_map(|proof| proof.hazards_met.clone()).collect();
    let mut hows: Vec<String> = proofs.into_iter().map(|proof| proof.how).collect();
    hows.dedup();
    Proof {
        how: hows.join(", and "),
        for_every_bound,
        never_reached,
        hazards_met,
        activity: None,
        stuck_at_assume: None,
    }
}

fn ask_program(
    program: &Interpreted,
    from: &World,
    request: &Request,
    engine: Engine,
    budget: &Budget,
) -> Answer {
    let by_table = |budget: &Budget| prove(program, from, request, engine, budget);
    match engine {
        Engine::Search => program.searcher.ask(from, request, budget),
        Engine::Cut | Engine::Summary => by_table(budget),
        Engine::Auto => {
            let odds = program.conc.as_ref().map_or(TableOdds::Possible, |it| it.table_odds());
            program.searcher.ask_beside_table(from, request, &by_table, odds, budget)
        }
    }
}

/// Asks the table engines, on a table that is made from the interpreter.
fn prove(
    program: &Interpreted,
    from: &World,
    request: &Request,
    engine: Engine,
    budget: &Budget,
) -> Answer {
    let Some(conc) = &program.conc else {
        return program::tabulate::prove(from, &request.questions, budget);
    };
    let mut proofs = Vec::new();
    for question in &request.questions {
        let proved = match conc.prove(engine, from, question, budget) {
            Ok(proved) => proved,
            Err(limit) => return Answer::Unknown(limit.into()),
        };
        match answer_of(Ok(proved.finding), question) {
            Answer::Never(proof) => {
                proofs.push(Proof { never_reached: proved.never_reached, ..proof })
            }
            Answer::Found(witness) => return checked(from, *witness),
            other => return other,
        }
    }
    Answer::Never(joined(proofs))
}

/// Replays a run that came from a table, and fills in what a table does not know.
fn checked(from: &World, mut witness: Witness) -> Answer {
    let mut world = from.clone();
    for &action in &witness.moves {
        witness.preemptions += usize::from(action.is_switch() && world.would_preempt());
        if world.step(action).is_err() {
            return Answer::Unknown(Limit::Internal.into());
        }
    }
    let race = (witness.question == Question::Race).then(|| any_race(&world)).flatten();
    witness.threads = race.iter().flatten().map(|(thread, _)| *thread).collect();
    witness.locations = race.iter().flatten().map(|(_, access)| access.location).collect();
    witness.locations.extend(world.failure().map(|fault| fault.location));
    // The table has steps of its own, so its shortest run need not be the program's.
    witness.least = None;
    if shows(&world, &witness.question) {
        Answer::Found(Box::new(witness))
    } else {
        Answer::Unknown(Limit::Internal.into())
    }
}

fn any_race(world: &World) -> Option<crate::system::program::Race> {
    world.race_among(&world.threads().map(|thread| thread.id).collect::<Vec<_>>())
}

/// Whether a configuration is such as a question asks for. No one configuration shows a hang or
/// an endless run.
fn shows(world: &World, question: &Question) -> bool {
    let program = world.program();
    match question {
        Question::Failure => world.failure().is_some(),
        Question::Deadlock => world.is_deadlock(),
        Question::Race => any_race(world).is_some(),
        Question::End | Question::PatientEnd => world.has_ended_normally(),
        Question::Reach(text) => program
            .condition(text)
            .is_ok_and(|condition| condition.holds(&mut |word| world.memory().word(word))),
        Question::Line(name, line) => program
            .file_named(name.as_deref())
            .is_some_and(|file| world.threads().any(|it| world.is_on_line(it, file, *line))),
        Question::Hang | Question::Livelock(_) | Question::Starvation(_) => false,
    }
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
            let is_shown =
                |stepper: &Stepper| stepper.world().is_some_and(|it| shows(it, question));
            stepper.run(moves).is_ok() && is_shown(&stepper)
        }
    }
}
