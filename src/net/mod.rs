//! Petri nets and exact coverability. Knows nothing of threads.
//!
//! [`cover`] shrinks the net, then races two complete searches. The forward one is quick to find runs; the backward
//! one, pruned by invariants, is quick to rule them out.

mod backward;
mod cheapest;
mod forward;
mod fuse;
mod growth;
mod index;
mod invariants;
mod marking;
mod pairs;
mod reduce;
#[cfg(test)]
mod tests;

pub use cheapest::cheapest_run;
pub use growth::{Growth, growth};
pub use marking::{Marking, OMEGA, Place};
pub use pairs::Pairs;

use crate::budget::{Budget, Limit, race};
use reduce::Reduced;

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Transition {
    pub pre: Marking,
    /// [`OMEGA`] here puts any number of tokens.
    pub post: Marking,
}

impl Transition {
    /// The places that gain tokens.
    fn gains(&self) -> impl Iterator<Item = Place> {
        self.post
            .iter()
            .filter(|&(place, count)| count > self.pre.get(place))
            .map(|(place, _)| place)
    }
}

#[derive(Clone, Debug, Default)]
pub struct Net {
    pub places: usize,
    pub transitions: Vec<Transition>,
    /// [`OMEGA`] here is any number of tokens.
    pub initial: Marking,
    /// Covering any one of these is enough.
    pub targets: Vec<Marking>,
    /// Places that may hold exactly one token between them, which every transition moves. It is checked before use.
    pub control: Vec<Place>,
}

/// Transitions, by index, that lead from the initial marking to one that covers a target.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Firing {
    pub transitions: Vec<u32>,
    pub target: usize,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Cover {
    Run(Firing),
    /// No target can be covered, for this reason.
    Never(&'static str),
}

impl Net {
    pub fn add_place(&mut self) -> Place {
        self.places += 1;
        self.places as Place - 1
    }

    pub fn bytes(&self) -> usize {
        self.transitions.len() * 2 * size_of::<Transition>() + self.places * 64
    }

    fn covered_by(&self, marking: &Marking) -> Option<usize> {
        self.targets.iter().position(|target| marking.covers(target))
    }

    /// For each place, the transitions that `places_of` lists it for.
    fn by_place<'a, I>(&'a self, places_of: impl Fn(&'a Transition) -> I) -> Vec<Vec<u32>>
    where
        I: IntoIterator<Item = Place>,
    {
        let mut lists = vec![Vec::new(); self.places];
        for (transition, index) in self.transitions.iter().zip(0..) {
            places_of(transition).into_iter().for_each(|place| lists[place as usize].push(index));
        }
        lists
    }

    /// Checks a run by simply firing it.
    fn accepts(&self, firing: &Firing) -> bool {
        let widen = |count: u32| if count == OMEGA { u64::MAX / 2 } else { u64::from(count) };
        let mut tokens = vec![0u64; self.places];
        self.initial.iter().for_each(|(place, count)| tokens[place as usize] = widen(count));
        let holds = |tokens: &[u64], need: &Marking| {
            need.iter().all(|(place, n)| tokens[place as usize] >= n.into())
        };
        for transition in firing.transitions.iter().map(|&index| &self.transitions[index as usize])
        {
            if !holds(&tokens, &transition.pre) {
                return false;
            }
            transition
                .pre
                .iter()
                .for_each(|(place, count)| tokens[place as usize] -= u64::from(count));
            for (place, count) in transition.post.iter() {
                tokens[place as usize] = tokens[place as usize].saturating_add(widen(count));
            }
        }
        holds(&tokens, &self.targets[firing.target])
    }
}

/// Finds the transitions that a marking enables, each through the least shared place that it needs.
pub struct Enabling {
    by_key: Vec<Vec<u32>>,
    always: Vec<u32>,
}

impl Enabling {
    pub fn new(net: &Net) -> Self {
        let consumers = net.by_place(|transition| transition.pre.places());
        let by_key = net.by_place(|transition| {
            transition.pre.places().min_by_key(|&p| consumers[p as usize].len())
        });
        let always =
            (0..).zip(&net.transitions).filter(|(_, transition)| transition.pre.is_empty());
        Enabling { by_key, always: always.map(|(index, _)| index).collect() }
    }

    pub fn at(&self, net: &Net, marking: &Marking) -> Vec<u32> {
        let candidates =
            marking.places().flat_map(|place| &self.by_key[place as usize]).chain(&self.always);
        candidates
            .copied()
            .filter(|&index| marking.covers(&net.transitions[index as usize].pre))
            .collect()
    }
}

/// Markings that the forward search visits before a second thread is worth starting.
const WARM_UP: usize = 64;

pub fn cover(net: &Net, budget: &Budget) -> Result<Cover, Limit> {
    budget.check(net.bytes())?;
    let budget = &budget.less(net.bytes());
    let answer = match fuse::Fused::new(net)? {
        Some(fused) => {
            fused.restore(reduce_and_search(&fused.net, &budget.less(fused.net.bytes()))?)
        }
        None => reduce_and_search(net, budget)?,
    };
    match answer {
        Cover::Run(firing) if !net.accepts(&firing) => Err(Limit::Internal),
        answer => Ok(answer),
    }
}

fn reduce_and_search(net: &Net, budget: &Budget) -> Result<Cover, Limit> {
    let reduced = Reduced::new(net, |_| true);
    let small = &reduced.net;
    if small.targets.is_empty() {
        return Ok(Cover::Never("some place of the target can never be marked"));
    }
    let answer = match forward::search(small, WARM_UP, budget) {
        Err(Limit::Engine | Limit::Size) => race(
            budget,
            vec![
                (50, Box::new(|share| forward::search(small, usize::MAX, share))),
                (50, Box::new(|share| backward::search(small, share))),
            ],
        ),
        quick => quick,
    };
    reduced.restore(net, answer?)
}
