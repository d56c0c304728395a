//! From a run of the plan net to moves.
//!
//! A plan spawns "as many as needed". So first each token that the run uses is traced to the thread
//! that spawned it. Then a word with that many spawns is derived for each thread, and the contexts
//! of these words are played in the order of the run.

use rustc_hash::FxHashMap;

use super::derive::Deriver;
use super::grammar::{Letter, Terminal};
use super::life::{EMPTY_PLAN, Lives};
use super::plan_net::{PlanId, PlanNet, Turn};
use crate::base::budget::{Budget, Limit};
use crate::engine::net::{Firing, Marking, OMEGA, Place};
use crate::engine::table::finding::failure;
use crate::system::table::{Driver, Machine, Move};

/// The moves for a run of `plans`, which was made for `start`.
pub fn moves(
    start: &Machine,
    mut plans: PlanNet<'_>,
    lives: &Lives,
    firing: &Firing,
    budget: &Budget,
) -> Result<Vec<Move>, Limit> {
    let tracing = Tracing::new(&mut plans, lives, firing).ok_or(Limit::Internal)?;
    let mut words = derive_words(tracing.instances, lives, budget)?;
    let mut actors = tracing.actors.into_iter();
    let mut driver = plans.threads.driver(start);
    for index in &firing.transitions {
        let played = match plans.turns.get(index) {
            None => plans.threads.actions[index].play(&mut driver),
            Some(&turn) => {
                let instance = actors.next().ok_or(Limit::Internal)?;
                let steps = words[instance].next().ok_or(Limit::Internal)?;
                play_turn(&mut plans, lives, turn, instance, &steps, &mut driver)
            }
        };
        played.ok_or_else(|| failure(&driver))?;
    }
    Ok(driver.into_moves())
}

/// The steps of each context of one thread.
type Word = std::vec::IntoIter<Vec<Terminal>>;

fn derive_words(
    instances: Vec<Instance>,
    lives: &Lives,
    budget: &Budget,
) -> Result<Vec<Word>, Limit> {
    let mut derivers: FxHashMap<usize, Deriver<'_>> = FxHashMap::default();
    let mut words = Vec::new();
    for instance in instances {
        let (life, plan) = instance.plan.look_up(lives);
        let deriver = derivers
            .entry(instance.plan.life)
            .or_insert_with(|| Deriver::new(&life.grammar, &life.closure));
        let need = instance.need.into_iter().collect();
        words.push(deriver.word(plan.witness, need, instance.contexts, budget)?.into_iter());
    }
    Ok(words)
}

fn play_turn(
    plans: &mut PlanNet<'_>,
    lives: &Lives,
    turn: Turn,
    instance: usize,
    steps: &[Terminal],
    driver: &mut Driver<Place>,
) -> Option<()> {
    let (life, plan) = turn.plan.look_up(lives);
    // Once it has run, a thread has a word of its own, and so a role that is no place.
    let own_role = Place::MAX - instance as Place;
    if !life.is_under_way(plan) {
        driver.enter(&if plan.parent == EMPTY_PLAN { turn.from } else { own_role })?;
    }
    for step in steps {
        let child = step.letter.and_then(|letter| plans.child(life, plan, letter));
        driver.apply(step.rule, None, child)?;
    }
    driver.park(Some(own_role));
    Some(())
}

/// One summarized thread of the run.
struct Instance {
    /// As much of its plan as it does.
    plan: PlanId,
    contexts: usize,
    /// How many of each letter the rest of the run uses.
    need: FxHashMap<Letter, u32>,
}

/// Where a token comes from.
#[derive(Clone, Copy)]
enum Origin {
    /// It is there at the start, or put by a transition that is played as it stands.
    Given,
    Spawned {
        instance: usize,
        letter: Letter,
    },
    /// It is this instance, between two of its contexts.
    Waiting(usize),
}

/// Follows each token of a run to its origin.
#[derive(Default)]
struct Tracing {
    /// The tokens on each place, in heaps of one origin each.
    tokens: FxHashMap<Place, Vec<(Origin, u32)>>,
    instances: Vec<Instance>,
    /// The instance that takes each turn of the run.
    actors: Vec<usize>,
}

impl Tracing {
    /// `None` if the run uses a token that is not there.
    fn new(plans: &mut PlanNet<'_>, lives: &Lives, firing: &Firing) -> Option<Self> {
        let mut tracing = Tracing::default();
        tracing.give(&plans.threads.net.initial);
        for index in &firing.transitions {
            let transition = &plans.threads.net.transitions[*index as usize];
            let mut resumed = None;
            for place in transition.pre.tokens() {
                if let Origin::Waiting(instance) = tracing.take(place)? {
                    resumed = Some(instance);
                }
            }
            match plans.turns.get(index) {
                Some(&turn) => tracing.take_turn(plans, lives, turn, resumed)?,
                None => tracing.give(&transition.post),
            }
        }
        Some(tracing)
    }

    fn put(&mut self, place: Place, origin: Origin, count: u32) {
        self.tokens.entry(place).or_default().push((origin, count));
    }

    fn give(&mut self, marking: &Marking) {
        for (place, count) in marking.iter() {
            self.put(place, Origin::Given, count);
        }
    }

    /// Takes the latest token, and tells the thread that spawned it that it is needed.
    fn take(&mut self, place: Place) -> Option<Origin> {
        let heaps = self.tokens.get_mut(&place)?;
        let (origin, count) = heaps.pop()?;
        match count {
            1 => {}
            OMEGA => heaps.push((origin, OMEGA)),
            _ => heaps.push((origin, count - 1)),
        }
        if let Origin::Spawned { instance, letter } = origin {
            *self.instances[instance].need.entry(letter).or_default() += 1;
        }
        Some(origin)
    }

    /// `resumed` is the instance that takes the turn, unless it is its first.
    fn take_turn(
        &mut self,
        plans: &mut PlanNet<'_>,
        lives: &Lives,
        turn: Turn,
        resumed: Option<usize>,
    ) -> Option<()> {
        let instance = resumed.unwrap_or(self.instances.len());
        if resumed.is_none() {
            let need = FxHashMap::default();
            self.instances.push(Instance { plan: turn.plan, contexts: 0, need });
        }
        self.instances[instance].plan = turn.plan;
        self.instances[instance].contexts += 1;
        self.actors.push(instance);

        let (life, plan) = turn.plan.look_up(lives);
        self.put(plans.threads.idle(plan.end.state), Origin::Given, 1);
        if let Some(place) = turn.to {
            self.put(place, Origin::Waiting(instance), 1);
        }
        for (letter, count) in plan.spawns.iter() {
            self.put(plans.child(life, plan, letter)?, Origin::Spawned { instance, letter }, count);
        }
        Some(())
    }
}
