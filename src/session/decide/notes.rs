//! The ways in which a true proof could mislead, though no fault was found.

use super::asking::ask;
use crate::base::budget::Budget;
use crate::base::question::Question;
use crate::base::text::listed;
use crate::engine::program::{Answer, Proof, Request};
use crate::engine::table::Engine;
use crate::session::rules::Rules;
use crate::system::program::{Awaited, Location, Standing, Wait};
use crate::system::table::Bound;

/// Whole sentences. With no budget, only those that take no further search.
pub fn of(
    rules: &Rules,
    asked: &[Question],
    proof: &Proof,
    budget: Option<&Budget>,
) -> Vec<String> {
    let mut notes = Vec::from_iter(vacuity(rules, proof));
    if !proof.never_reached.is_empty() {
        let places = listed(proof.never_reached.iter().map(|&at| rules.place(at)), 8, "and");
        let (noun, verb) = match proof.never_reached.len() {
            1 => ("assertion", "it holds"),
            _ => ("assertions", "they hold"),
        };
        notes.push(format!(
            "No run arrives at the {noun} at {places}, so {verb} for no good reason."
        ));
    }
    if asked.contains(&Question::Deadlock) && !asked.contains(&Question::Hang) {
        let at_assume = proof.stuck_at_assume.or_else(|| hang_at_assume(rules, budget?));
        notes.extend(at_assume.map(|at| {
            format!(
                "A thread can wait for ever at the `assume` at {}. That is no deadlock, as it \
                 waits for no lock; --hang finds it.",
                rules.place(at)
            )
        }));
    }
    if let Some(budget) = budget.filter(|_| asked.contains(&Question::Race)) {
        notes.extend(needless_suppressions(rules, budget));
    }
    notes
}

/// That the runs did next to nothing.
fn vacuity(rules: &Rules, proof: &Proof) -> Option<String> {
    let activity = proof.activity.as_ref()?;
    let expected = rules.input().options.semantics.expected_status.map_or(0, i32::from);
    let all_exit_badly = !activity.statuses.is_empty() && !activity.statuses.contains(&expected);
    let statuses = listed(&activity.statuses, 4, "or");
    let fact = match (activity.spawns, all_exit_badly) {
        (true, false) => return None,
        (false, false) => "No thread was started".to_owned(),
        (true, true) => format!("Every run that ends exits with status {statuses}"),
        (false, true) => {
            format!("No thread was started, and every run that ends exits with status {statuses}")
        }
    };
    let advice = if all_exit_badly { " Does the program need arguments or input?" } else { "" };
    Some(format!("{fact}, so this says little.{advice}"))
}

fn hang_at_assume(rules: &Rules, budget: &Budget) -> Option<Location> {
    let program = rules.interpreted().filter(|it| it.program.has_assume())?;
    let mut world = program.start().with_bound(Bound::Unbounded);
    let request = Request::of(vec![Question::Hang]);
    let Answer::Found(witness) = program.searcher.ask(&world, &request, budget) else {
        return None;
    };
    world.run(&witness.moves).ok()?;
    witness.threads.iter().find_map(|&id| match world.standing(world.thread(id)?) {
        Standing::Waits(Wait { awaited: Awaited::Assumption, location }) => Some(location),
        _ => None,
    })
}

/// Each `--ignore-race` without which there is still no race.
fn needless_suppressions(rules: &Rules, budget: &Budget) -> Vec<String> {
    let all = &rules.input().options.ignored_races;
    let others = if all.len() > 1 { " that the others do not" } else { "" };
    let is_needless = |&index: &usize| {
        let mut input = rules.input().clone();
        input.options.ignored_races.remove(index);
        let request = Request { is_for_reading: false, ..Request::of(vec![Question::Race]) };
        budget.check(0).is_ok()
            && Rules::load(input).is_ok_and(|rules| {
                let answer = ask(&rules, &rules.start(), &request, Engine::Auto, budget);
                matches!(answer, Answer::Never(_))
            })
    };
    let say = |index: usize| format!("`--ignore-race {}` matches no race{others}.", all[index]);
    (0..all.len()).filter(is_needless).map(say).collect()
}
