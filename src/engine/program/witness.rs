//! Replays a run on the stepper, and checks there that it shows what it is said to show.

use super::answer::Witness;
use super::goals::{Finding, Goals, Mark, line_of, race_at};
use super::space::{Origin, Turn, moves_of};
use crate::base::budget::{Budget, Limit};
use crate::base::limits;
use crate::system::program::{Standing, World};
use crate::system::table::{Bound, Move, RuleId};

/// Moves between two looks at the budget.
const INTERVAL: usize = 4096;

/// Why a run is no witness.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Rejection {
    /// The stepper does not take it, or it shows nothing there.
    Drifts,
    Limit(Limit),
}

/// A run that the stepper has taken.
pub struct Replayed {
    pub moves: Vec<Move>,
    pub end: World,
    preemptions: usize,
}

/// The witness for a finding, from the world of the origin under this K.
pub fn replay(
    origin: &Origin,
    bound: Bound,
    goals: &Goals,
    finding: &Finding,
    budget: &Budget,
) -> Result<Witness, Rejection> {
    let Replayed { moves, end, preemptions } = run(origin, bound, &finding.turns, budget)?;
    let witness = shown_by(&end, goals, finding).ok_or(Rejection::Drifts)?;
    Ok(Witness { moves, preemptions, ..witness })
}

pub fn moves_within_limit(origin: &Origin, turns: &[Turn]) -> Result<Vec<Move>, Limit> {
    let steps: usize = turns.iter().map(|turn| turn.steps as usize + 1).sum();
    if origin.world.steps() + origin.solo_steps + steps > limits::STEPS {
        return Err(Limit::Size);
    }
    Ok(moves_of(origin, turns))
}

/// Takes the solo steps of an origin, which the stepper does only once, and then these turns.
pub fn run(
    origin: &Origin,
    bound: Bound,
    turns: &[Turn],
    budget: &Budget,
) -> Result<Replayed, Rejection> {
    let moves = moves_within_limit(origin, turns).map_err(Rejection::Limit)?;
    let switches = usize::from(origin.solo_steps > 0 && origin.active().is_none());
    let (solo, rest) = moves.split_at(switches + origin.solo_steps);
    let start = match origin.after_solo.get() {
        Some(world) => world,
        None => {
            let (world, _) = take_all(origin.world.clone(), solo, budget)?;
            origin.after_solo.get_or_init(|| world)
        }
    };
    let (end, preemptions) = take_all(start.with_bound(bound), rest, budget)?;
    Ok(Replayed { moves, end, preemptions })
}

/// The world after some moves, and how many of them are preemptions.
fn take_all(
    mut world: World,
    moves: &[Move],
    budget: &Budget,
) -> Result<(World, usize), Rejection> {
    let mut preemptions = 0;
    for (index, stretch) in moves.chunks(INTERVAL).enumerate() {
        if index > 0 {
            budget.check(0).map_err(Rejection::Limit)?;
        }
        // A plain step copies nothing, but spoils the world if the first way is not the plain one.
        let saved = world.clone();
        preemptions += match take(&mut world, stretch, true) {
            Some(count) => count,
            None => {
                world = saved;
                take(&mut world, stretch, false).ok_or_else(|| rejection_at(&world))?
            }
        };
    }
    Ok((world, preemptions))
}

/// Only the stepper has a limit on the memory that a program writes.
fn rejection_at(world: &World) -> Rejection {
    if world.memory().size() > limits::MEMORY_WORDS {
        Rejection::Limit(Limit::Size)
    } else {
        Rejection::Drifts
    }
}

fn take(world: &mut World, moves: &[Move], is_plain: bool) -> Option<usize> {
    let mut preemptions = 0;
    for &action in moves {
        if matches!(action, Move::Switch(_)) && world.would_preempt() {
            preemptions += 1;
        }
        if is_plain && action == Move::Apply(RuleId(0)) {
            world.step_plainly().ok()?;
        } else {
            world.step(action).ok()?;
        }
    }
    Some(preemptions)
}

/// A witness with no moves, if a world shows the mark of a finding.
pub fn shown_by(world: &World, goals: &Goals, finding: &Finding) -> Option<Witness> {
    let mut places = Vec::new();
    match finding.mark {
        Mark::Failure(line) => {
            let fault = world.failure().filter(|fault| line_of(fault.location) == line)?;
            places.push((world.active().id, fault.location));
        }
        Mark::Deadlock => {
            world.is_deadlock().then_some(())?;
            for thread in world.threads().filter(|thread| !world.is_idle(thread)) {
                if let Standing::Waits(wait) = world.standing(thread) {
                    places.push((thread.id, wait.location));
                }
            }
            places.sort_unstable();
        }
        Mark::Race(..) if finding.racers.len() == 1 => {
            let mut races = world.late_races(&[finding.racers[0].0]).into_iter().map(|it| it.race);
            let race = races.find(|[a, b]| race_at(a.1.location, b.1.location) == finding.mark)?;
            places.extend(race.map(|(thread, access)| (thread, access.location)));
            places.sort_by_key(|&(thread, location)| (line_of(location), thread));
        }
        Mark::Race(..) => {
            places.clone_from(&finding.racers);
            places.sort_by_key(|&(thread, location)| (line_of(location), thread));
            world.race_among(&places.iter().map(|it| it.0).collect::<Vec<_>>())?;
        }
        Mark::Reach(index) => {
            goals.conditions[index].1.holds(&mut |word| world.memory().word(word)).then_some(())?;
        }
        Mark::Line((file, line)) => {
            let thread = world.threads().find(|it| world.is_on_line(it, file, line))?;
            places.push((thread.id, world.location(thread)?));
        }
        Mark::End | Mark::Exit(..) | Mark::Finish(_) => world.has_ended_normally().then_some(())?,
    }
    Some(Witness {
        question: goals.question(finding.mark),
        moves: Vec::new(),
        loop_from: None,
        locations: places.iter().map(|it| it.1).collect(),
        threads: places.iter().map(|it| it.0).collect(),
        preemptions: 0,
        least: None,
    })
}
