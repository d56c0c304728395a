//! Shrinks a net without changing what is coverable, and carries a run back to the original.

use std::collections::VecDeque;

use rustc_hash::FxHashSet;

use super::definition::{Cover, Firing, Net};
use super::marking::{Marking, OMEGA, Place, Transition};
use crate::base::budget::Limit;
use crate::base::limits;

/// A net without what cannot fire, what cannot help, and the places that are unbounded at once.
pub struct Reduced {
    /// It has no targets if none can be covered.
    pub net: Net,
    /// The original index of each transition, and of each target.
    transitions: Vec<u32>,
    targets: Vec<usize>,
    pumps: Vec<Pump>,
}

/// A transition that can be repeated at the start, with the places that this makes unbounded.
struct Pump {
    transition: u32,
    places: Vec<Place>,
}

impl Reduced {
    /// `possible` is false for markings that are known never to be covered.
    pub fn new(net: &Net, possible: impl Fn(&Marking) -> bool) -> Self {
        let mut initial = vec![0; net.places];
        for (place, count) in net.initial.iter() {
            initial[place as usize] = count;
        }
        let pumps = find_pumps(net, &mut initial);
        let distances = distances(net, |transition| possible(&transition.pre));
        let mut targets: Vec<usize> = (0..net.targets.len()).collect();
        targets.retain(|&index| {
            let target = &net.targets[index];
            possible(target) && target.places().all(|place| distances.marks(place))
        });
        let slice = Slice::new(net, &targets, &initial, &distances.fires);

        let mut small = Net {
            places: slice.places,
            initial: slice.rename(&net.initial),
            targets: targets.iter().map(|&index| slice.rename(&net.targets[index])).collect(),
            ..Net::default()
        };
        let mut transitions = Vec::new();
        let mut seen = FxHashSet::default();
        for (index, Transition { pre, post }) in (0..).zip(&net.transitions) {
            if !slice.helps[index as usize] {
                continue;
            }
            let renamed = Transition { pre: slice.rename(pre), post: slice.rename(post) };
            if seen.insert(renamed.clone()) {
                small.transitions.push(renamed);
                transitions.push(index);
            }
        }
        Reduced { net: small, transitions, targets, pumps }
    }

    /// The answer for `original`, given the one for the reduced net.
    pub fn restore(&self, original: &Net, answer: Cover) -> Result<Cover, Limit> {
        let Cover::Run(firing) = answer else { return Ok(answer) };
        let mut run = Backwards::new(original, self.targets[firing.target]);
        for &index in firing.transitions.iter().rev() {
            run.prepend(self.transitions[index as usize])?;
        }
        let at_start = |place: Place| u64::from(original.initial.get(place));
        for pump in self.pumps.iter().rev() {
            while pump.places.iter().any(|&place| run.needs(place) > at_start(place)) {
                run.prepend(pump.transition)?;
            }
        }
        Ok(run.finish())
    }
}

/// The part of a net from which tokens can get to a target.
struct Slice {
    /// The new number of each place that is kept. They go by distance from the target, which the
    /// forward search uses as a guide.
    renamed: Vec<Option<Place>>,
    places: usize,
    /// For each transition, whether it is kept.
    helps: Vec<bool>,
}

impl Slice {
    fn new(net: &Net, targets: &[usize], initial: &[u32], fires: &[bool]) -> Self {
        let producers = net.by_place(Transition::gains);
        let mut slice = Slice {
            renamed: vec![None; net.places],
            places: 0,
            helps: vec![false; net.transitions.len()],
        };
        let mut work: VecDeque<Place> =
            targets.iter().flat_map(|&index| net.targets[index].places()).collect();
        while let Some(place) = work.pop_front() {
            let place = place as usize;
            if initial[place] == OMEGA || slice.renamed[place].is_some() {
                continue;
            }
            slice.renamed[place] = Some(slice.places as Place);
            slice.places += 1;
            for &index in &producers[place] {
                if fires[index as usize] && !slice.helps[index as usize] {
                    slice.helps[index as usize] = true;
                    work.extend(net.transition(index).pre.places());
                }
            }
        }
        slice
    }

    fn rename(&self, marking: &Marking) -> Marking {
        let kept = |(place, count): (Place, u32)| Some((self.renamed[place as usize]?, count));
        marking.iter().filter_map(kept).collect()
    }
}

/// Makes ω of each count in `initial` that a pump can raise, or pumps that other pumps enable.
fn find_pumps(net: &Net, initial: &mut [u32]) -> Vec<Pump> {
    let consumers = net.consumers();
    let mut pumps = Vec::new();
    let mut work: Vec<u32> = (0..net.transitions.len() as u32).rev().collect();
    while let Some(index) = work.pop() {
        let transition = net.transition(index);
        let repeats = transition.pre.iter().all(|(place, count)| match initial[place as usize] {
            OMEGA => true,
            tokens => tokens >= count && transition.post.get(place) >= count,
        });
        if !repeats {
            continue;
        }
        let places: Vec<Place> =
            transition.gains().filter(|&place| initial[place as usize] != OMEGA).collect();
        for &place in &places {
            initial[place as usize] = OMEGA;
            work.extend(&consumers[place as usize]);
        }
        if !places.is_empty() {
            pumps.push(Pump { transition: index, places });
        }
    }
    pumps
}

const NEVER: u32 = u32::MAX;

/// What could happen if tokens were never used up.
pub struct Distances {
    /// In how many rounds of firing each place is marked.
    pub of_place: Vec<u32>,
    /// For each transition, whether it fires.
    fires: Vec<bool>,
}

impl Distances {
    pub fn marks(&self, place: Place) -> bool {
        self.of_place[place as usize] != NEVER
    }
}

/// Only transitions that are `allowed` fire.
pub fn distances(net: &Net, allowed: impl Fn(&Transition) -> bool) -> Distances {
    let consumers = net.consumers();
    // For each transition, how many of its places are not marked yet.
    let mut missing: Vec<usize> =
        net.transitions.iter().map(|transition| transition.pre.entries().len()).collect();
    let mut of_place = vec![NEVER; net.places];
    let mut fires = vec![false; net.transitions.len()];
    let mut ready: Vec<usize> = (0..missing.len()).filter(|&index| missing[index] == 0).collect();
    let mut marked: Vec<Place> = net.initial.places().collect();
    let mut round = 0;
    while !marked.is_empty() || !ready.is_empty() {
        for place in marked.drain(..) {
            if of_place[place as usize] != NEVER {
                continue;
            }
            of_place[place as usize] = round;
            for &index in &consumers[place as usize] {
                missing[index as usize] -= 1;
                if missing[index as usize] == 0 {
                    ready.push(index as usize);
                }
            }
        }
        for index in ready.drain(..).filter(|&index| allowed(&net.transitions[index])) {
            fires[index] = true;
            marked.extend(net.transitions[index].post.places());
        }
        round += 1;
    }
    Distances { of_place, fires }
}

/// A run that is built from its end, with the tokens that it needs at its start.
pub struct Backwards<'a> {
    net: &'a Net,
    need: Vec<u64>,
    reversed: Vec<u32>,
    target: usize,
}

impl<'a> Backwards<'a> {
    /// The empty run, which needs the target with this index.
    pub fn new(net: &'a Net, target: usize) -> Self {
        let mut need = vec![0; net.places];
        for (place, count) in net.targets[target].iter() {
            need[place as usize] = count.into();
        }
        Backwards { net, need, reversed: Vec::new(), target }
    }

    /// The tokens that must be on a place before the run so far.
    pub fn needs(&self, place: Place) -> u64 {
        self.need[place as usize]
    }

    /// Puts a transition in front, unless it gives nothing that the rest needs.
    pub fn prepend(&mut self, index: u32) -> Result<(), Limit> {
        let transition = self.net.transition(index);
        if !transition.gains().any(|place| self.needs(place) > transition.pre.get(place).into()) {
            return Ok(());
        }
        for (place, count) in transition.post.iter() {
            let need = &mut self.need[place as usize];
            *need = if count == OMEGA { 0 } else { need.saturating_sub(count.into()) };
        }
        for (place, count) in transition.pre.iter() {
            self.need[place as usize] += u64::from(count);
        }
        self.reversed.push(index);
        if self.reversed.len() > limits::STEPS { Err(Limit::Size) } else { Ok(()) }
    }

    pub fn finish(mut self) -> Cover {
        self.reversed.reverse();
        Cover::Run(Firing { transitions: self.reversed, target: self.target })
    }
}
