//! From a run of the plan net to moves: count what each thread has to spawn, derive its rules, and interleave them.

use rustc_hash::FxHashMap;

use super::derive::Deriver;
use super::life::ROOT;
use super::{Lives, PlanId, PlanNet};
use crate::budget::{Budget, Limit};
use crate::model::{Machine, Move};
use crate::net::{Firing, OMEGA, Place};

/// One summarized thread of the run.
struct Instance {
    plan: PlanId,
    contexts: usize,
    /// How many of each letter the rest of the run uses.
    need: FxHashMap<u32, u32>,
}

#[derive(Clone, Copy)]
enum Origin {
    /// There at the start, or put by a transition that is played as it stands.
    Given,
    Spawned {
        instance: usize,
        letter: u32,
    },
    Waiting(usize),
}

pub fn moves(
    start: &Machine,
    mut plans: PlanNet<'_>,
    lives: &Lives,
    firing: &Firing,
    budget: &Budget,
) -> Result<Vec<Move>, Limit> {
    let (instances, actors) = attribute(&mut plans, lives, firing).ok_or(Limit::Internal)?;
    let mut derivers: FxHashMap<usize, Deriver<'_>> = FxHashMap::default();
    let mut words = Vec::new();
    for Instance { plan, contexts, need } in instances {
        let life = &lives.lives[plan.life];
        let deriver =
            derivers.entry(plan.life).or_insert_with(|| Deriver::new(&life.grammar, &life.closure));
        let witness = life.plans[plan.node as usize].witness;
        words
            .push(deriver.word(witness, need.into_iter().collect(), contexts, budget)?.into_iter());
    }
    let mut scheduler = plans.threads.scheduler(start);
    let mut actors = actors.into_iter();
    let mut play = |index: &u32| -> Option<()> {
        let Some(&(plan, from, _)) = plans.by_transition.get(index) else {
            return plans.threads.actions[index].play(&mut scheduler);
        };
        let (life, instance) = (&lives.lives[plan.life], actors.next()?);
        let node = &life.plans[plan.node as usize];
        // Roles count down from the top for instances, and up from 0 for places.
        let own_role = u32::MAX - instance as u32;
        if node.parent != ROOT || life.running_in.is_none() {
            scheduler.enter(if node.parent == ROOT { from } else { own_role })?;
        }
        for terminal in words[instance].next()? {
            let child = terminal
                .letter
                .and_then(|l| plans.threads.child(life.spawned(l), life.switches_in(node.context)));
            scheduler.apply(terminal.rule, None, child)?;
        }
        scheduler.park(Some(own_role));
        Some(())
    };
    firing.transitions.iter().try_for_each(&mut play).ok_or_else(|| scheduler.failure())?;
    Ok(scheduler.finish())
}

/// Follows each token to its origin. Returns the instances, and which of them takes each summarized context.
fn attribute(
    plans: &mut PlanNet<'_>,
    lives: &Lives,
    firing: &Firing,
) -> Option<(Vec<Instance>, Vec<usize>)> {
    let mut tokens: FxHashMap<Place, Vec<(Origin, u32)>> = FxHashMap::default();
    tokens.extend(
        plans
            .threads
            .net
            .initial
            .iter()
            .map(|(place, count)| (place, vec![(Origin::Given, count)])),
    );
    let (mut instances, mut actors): (Vec<Instance>, Vec<usize>) = (Vec::new(), Vec::new());
    for index in &firing.transitions {
        let transition = plans.threads.net.transitions[*index as usize].clone();
        let mut resumed = None;
        for place in transition.pre.tokens() {
            let heaps = tokens.get_mut(&place)?;
            let (origin, left) = heaps.last_mut()?;
            match *origin {
                Origin::Given => {}
                Origin::Spawned { instance, letter } => {
                    *instances[instance].need.entry(letter).or_default() += 1
                }
                Origin::Waiting(instance) => resumed = Some(instance),
            }
            *left -= u32::from(*left != OMEGA);
            heaps.pop_if(|heap| heap.1 == 0);
        }
        let Some(&(plan, _, waits)) = plans.by_transition.get(index) else {
            transition.post.iter().for_each(|(place, count)| {
                tokens.entry(place).or_default().push((Origin::Given, count))
            });
            continue;
        };
        let instance = resumed.unwrap_or_else(|| {
            instances.push(Instance { plan, contexts: 0, need: FxHashMap::default() });
            instances.len() - 1
        });
        instances[instance].plan = plan;
        instances[instance].contexts += 1;
        actors.push(instance);
        let life = &lives.lives[plan.life];
        let node = &life.plans[plan.node as usize];
        tokens.entry(plans.threads.idle(node.left)).or_default().push((Origin::Given, 1));
        if let Some(place) = waits {
            tokens.entry(place).or_default().push((Origin::Waiting(instance), 1));
        }
        for (letter, count) in node.spawns.iter() {
            let place =
                plans.threads.child(life.spawned(letter), life.switches_in(node.context))?;
            tokens.entry(place).or_default().push((Origin::Spawned { instance, letter }, count));
        }
    }
    Some((instances, actors))
}
