//! Where a witness ends, and which findings have one cause.

use crate::engine::program::Witness;
use crate::session::rules::Rules;
use crate::system::narrate::{self, Cause, Diagnosis, Fact};
use crate::system::program::World;
use crate::system::table::Bound;

/// The steps that are replayed in all to find causes. Later findings stand by themselves.
const MOST_STEPS: usize = 4_000_000;

/// Findings that one change would mend.
pub struct Group {
    /// Only if there are several.
    pub cause: Option<Cause>,
    /// Indices of witnesses.
    pub members: Vec<usize>,
}

/// The last configuration of a program's witness, and what it shows.
fn end_of(rules: &Rules, witness: &Witness) -> Option<(World, Fact)> {
    let mut world = rules.interpreted()?.start();
    if witness.question.ignores_bound() {
        world = world.with_bound(Bound::Unbounded);
    }
    world.run(&witness.moves).ok()?;
    Some((world, witness.fact(0)))
}

/// What is wrong at the end of a program's witness.
pub fn diagnosis_of(rules: &Rules, witness: &Witness) -> Option<Diagnosis> {
    let (world, fact) = end_of(rules, witness)?;
    narrate::diagnose(&world, Some(&fact))
}

/// In the order of their first members.
pub fn grouped(rules: &Rules, witnesses: &[Witness]) -> Vec<Group> {
    let mut groups: Vec<Group> = Vec::new();
    let mut steps = 0;
    for (index, witness) in witnesses.iter().enumerate() {
        steps += witness.moves.len();
        let is_worth_it = witnesses.len() > 1 && steps <= MOST_STEPS;
        let end = is_worth_it.then(|| end_of(rules, witness)).flatten();
        let cause = end.and_then(|(world, fact)| narrate::cause(&world, &fact));
        match groups.iter_mut().find(|group| cause.is_some() && group.cause == cause) {
            Some(group) => group.members.push(index),
            None => groups.push(Group { cause, members: vec![index] }),
        }
    }
    for group in groups.iter_mut().filter(|group| group.members.len() == 1) {
        group.cause = None;
    }
    groups
}
