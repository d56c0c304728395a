//! `minimize` for a program.

use rustc_hash::FxHashMap;

use crate::base::budget::Budget;
use crate::base::question::Question;
use crate::engine::program::{Least, Request, Witness};
use crate::engine::table::Engine;
use crate::session::decide;
use crate::session::rules::Rules;
use crate::system::narrate::Fact;
use crate::system::program::World;
use crate::system::table::Move;

/// A run with the same ending as `moves` and no more switches, with its witness if it is a
/// search's, and whether no shorter one can exist.
pub fn shorten(
    rules: &Rules,
    moves: Vec<Move>,
    fact: Option<Fact>,
    budget: &Budget,
) -> (Vec<Move>, Option<Witness>, bool) {
    let Some(start) = rules.interpreted().map(|program| program.start()) else {
        return (moves, None, false);
    };
    let mut end = start.clone();
    if end.run(&moves).is_err() {
        return (moves, None, false);
    }
    let question = match (end.failure(), &fact) {
        (_, Some(fact)) => Some(fact.question.clone()),
        (Some(_), None) => Some(Question::Failure),
        (None, None) => end.is_deadlock().then_some(Question::Deadlock),
    };
    let searched = question.and_then(|question| search(rules, &end, question, budget));
    let cost = |moves: &[Move]| (moves.iter().filter(|it| it.is_switch()).count(), moves.len());
    match searched {
        Some(witness) if cost(&witness.moves) < cost(&moves) => {
            (witness.moves.clone(), Some(witness), false)
        }
        _ if fact.is_some() => (moves, None, false),
        _ => (without_detours(&start, moves, budget), None, false),
    }
}

/// A run with the fewest preemptions to the same kind of ending, and for a failure the same line.
fn search(rules: &Rules, end: &World, question: Question, budget: &Budget) -> Option<Witness> {
    let line = end.failure().map(|fault| (fault.location.file, fault.location.line));
    let request = Request { least: Some(Least::Preemptions), ..Request::of(vec![question]) };
    let ends_alike = |witness: &&Witness| {
        line.is_none_or(|line| witness.locations.iter().any(|at| (at.file, at.line) == line))
    };
    [false, true].into_iter().find_map(|all| {
        let request = Request { all, ..request.clone() };
        let answer = decide::ask(rules, &rules.start(), &request, Engine::Auto, budget);
        let witness = answer.witnesses().iter().find(ends_alike)?;
        rules.start().run(&witness.moves).is_ok().then(|| witness.clone())
    })
}

/// Leaves out each stretch that comes back to where it began, and each switch that another follows.
fn without_detours(start: &World, moves: Vec<Move>, budget: &Budget) -> Vec<Move> {
    let mut world = start.clone();
    let mut kept: Vec<Move> = Vec::new();
    let mut seen: FxHashMap<Vec<u64>, usize> = FxHashMap::from_iter([(world.fingerprint(), 0)]);
    let mut bytes = 0;
    for &action in &moves {
        if world.step(action).is_err() || budget.check(bytes).is_err() {
            return moves;
        }
        kept.push(action);
        let key = world.fingerprint();
        bytes += 8 * key.len();
        let length = *seen.entry(key).or_insert(kept.len());
        if length < kept.len() {
            kept.truncate(length);
            seen.retain(|_, at| *at <= length);
        }
    }
    let is_needless = |index: usize| {
        kept[index].is_switch() && kept.get(index + 1).is_some_and(|next| next.is_switch())
    };
    let direct: Vec<Move> =
        (0..kept.len()).filter(|&it| !is_needless(it)).map(|it| kept[it]).collect();
    let wanted = world.program().state_name(&world);
    let ends_alike = |shorter: &Vec<Move>| {
        let mut end = start.clone();
        end.run(shorter).is_ok() && end.program().state_name(&end) == wanted
    };
    [direct, kept].into_iter().find(ends_alike).unwrap_or(moves)
}
