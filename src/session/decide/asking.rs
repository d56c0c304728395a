//! Any question, of any rules, from any configuration.

use std::sync::{Mutex, PoisonError};
use std::time::Duration;

use super::Found;
use crate::base::budget::{Budget, Contender, Limit, race};
use crate::base::question::Question;
use crate::engine::endless;
use crate::engine::program::{self, Answer, Least, Proof, Request, Shortfall, Witness};
use crate::engine::table::{Engine, Finding, Goal, Query};
use crate::lang::Source;
use crate::session::rules::{Interpreted, Rules};
use crate::system::narrate::Fact;
use crate::system::program::World;
use crate::system::stepper::Stepper;
use crate::system::table::{Machine, Move};

/// The likelier engine has this long to itself, which settles most questions asked by hand.
const HEAD_START: Duration = Duration::from_millis(20);
/// The first turn of each of several questions about a table.
const FIRST_TURN: Duration = Duration::from_millis(50);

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

/// Gives the questions ever longer turns, so that a hard one does not hold up an easy one.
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
    let mut open: Vec<&Question> = request.questions.iter().collect();
    let mut proofs: Vec<Proof> = Vec::new();
    let mut shortfall: Option<Shortfall> = None;
    let mut turn = FIRST_TURN;
    while !open.is_empty() {
        let is_last = open.len() == 1;
        for question in std::mem::take(&mut open) {
            match one(question, &if is_last { budget.clone() } else { budget.at_most(turn) }) {
                Answer::Never(proof) => proofs.push(proof),
                Answer::Unknown(short) if short.limit == Limit::Time && budget.check(0).is_ok() => {
                    open.push(question);
                }
                Answer::Unknown(short) => shortfall = Some(short),
                found => return found,
            }
        }
        turn *= 4;
    }
    shortfall.map_or_else(|| Answer::Never(joined(proofs)), Answer::Unknown)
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

/// Races the search against the proofs that a table allows, which also settle infinite systems.
fn ask_program(
    program: &Interpreted,
    from: &World,
    request: &Request,
    engine: Engine,
    budget: &Budget,
) -> Answer {
    let search = |budget: &Budget| program.searcher.ask(from, request, budget);
    let can_prove = !request.questions.iter().any(Question::ignores_bound);
    match engine {
        Engine::Search => return search(budget),
        Engine::Cut | Engine::Summary => return prove(program, from, request, engine, budget),
        Engine::Auto if !can_prove || request.questions.contains(&Question::End) => {
            return search(budget);
        }
        Engine::Auto => {}
    }
    if program.conc.as_ref().is_some_and(|conc| conc.is_for_tables())
        && let proof @ Answer::Never(_) =
            prove(program, from, request, engine, &budget.at_most(HEAD_START))
    {
        return proof;
    }
    let shortfall: Mutex<Option<Answer>> = Mutex::new(None);
    let searching = |share: &Budget| match search(share) {
        Answer::Unknown(short) => {
            let limit = short.limit;
            *shortfall.lock().unwrap_or_else(PoisonError::into_inner) =
                Some(Answer::Unknown(short));
            Err(limit)
        }
        answer => Ok(answer),
    };
    let proving = |share: &Budget| {
        share.wait(HEAD_START)?;
        match prove(program, from, request, engine, share) {
            Answer::Unknown(short) if short.limit == Limit::Internal => Err(Limit::Internal),
            Answer::Never(proof) => Ok(Answer::Never(proof)),
            // Only the search finds runs with few preemptions, so it is left to find them.
            found @ (Answer::Found(_) | Answer::TooLong(_))
                if request.least.is_none() && !request.all =>
            {
                if request.is_for_reading {
                    let _ = share.wait(50 * HEAD_START);
                }
                Ok(found)
            }
            _ => Err(Limit::Engine),
        }
    };
    let contenders: Vec<Contender<'_, Answer>> =
        vec![(80, Box::new(searching)), (20, Box::new(proving))];
    race(budget, contenders).unwrap_or_else(|limit| {
        let searched = shortfall.into_inner().unwrap_or_else(PoisonError::into_inner);
        searched.filter(|_| limit != Limit::Internal).unwrap_or(Answer::Unknown(limit.into()))
    })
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
        Question::End => world.has_ended_normally(),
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
