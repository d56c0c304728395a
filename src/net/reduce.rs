//! Shrinks a net without changing what is coverable, and carries a run back to the original.

use rustc_hash::FxHashSet;

use super::{Cover, Firing, Marking, Net, OMEGA, Place, Transition};
use crate::budget::Limit;
use crate::limits;

pub struct Reduced {
    pub net: Net,
    /// The original index of each transition, and of each target.
    transitions: Vec<u32>,
    targets: Vec<usize>,
    /// Transitions that can be repeated at the start, with the places that this makes unbounded.
    pumps: Vec<(u32, Vec<Place>)>,
}

impl Reduced {
    /// Keeps what can fire and can help. `possible` is false for markings known never to be covered.
    pub fn new(net: &Net, possible: impl Fn(&Marking) -> bool) -> Self {
        let mut initial = vec![0; net.places];
        net.initial.iter().for_each(|(place, count)| initial[place as usize] = count);
        let pumps = find_pumps(net, &mut initial);
        let (distance, fires) = distances(net, |transition| possible(&transition.pre));
        let markable = |target: &Marking| {
            possible(target) && target.places().all(|p| distance[p as usize] != NEVER)
        };
        let targets: Vec<usize> =
            (0..net.targets.len()).filter(|&index| markable(&net.targets[index])).collect();

        let producers = net.by_place(Transition::gains);
        let mut renamed: Vec<Option<Place>> = vec![None; net.places];
        let mut helps = vec![false; net.transitions.len()];
        let mut small = Net::default();
        let mut work: std::collections::VecDeque<Place> =
            targets.iter().flat_map(|&t| net.targets[t].places()).collect();
        // Places are numbered by their distance from the target, which the forward search uses as a guide.
        while let Some(place) = work.pop_front() {
            if initial[place as usize] != OMEGA && renamed[place as usize].is_none() {
                renamed[place as usize] = Some(small.add_place());
                for &index in &producers[place as usize] {
                    if fires[index as usize] && !std::mem::replace(&mut helps[index as usize], true)
                    {
                        work.extend(net.transitions[index as usize].pre.places());
                    }
                }
            }
        }

        let rename = |marking: &Marking| -> Marking {
            marking
                .iter()
                .filter_map(|(place, count)| Some((renamed[place as usize]?, count)))
                .collect()
        };
        small.initial = rename(&net.initial);
        small.targets = targets.iter().map(|&index| rename(&net.targets[index])).collect();
        let mut transitions = Vec::new();
        let mut seen = FxHashSet::default();
        for (transition, index) in
            net.transitions.iter().zip(0..).filter(|&(_, index)| helps[index as usize])
        {
            let transition =
                Transition { pre: rename(&transition.pre), post: rename(&transition.post) };
            if seen.insert(transition.clone()) {
                small.transitions.push(transition);
                transitions.push(index);
            }
        }
        Reduced { net: small, transitions, targets, pumps }
    }

    /// The answer for `original`, given the one for the reduced net.
    pub fn restore(&self, original: &Net, answer: Cover) -> Result<Cover, Limit> {
        let Cover::Run(firing) = answer else { return Ok(answer) };
        let mut run = Backwards::new(original, self.targets[firing.target]);
        firing
            .transitions
            .iter()
            .rev()
            .try_for_each(|&index| run.prepend(self.transitions[index as usize]))?;
        for (pump, places) in self.pumps.iter().rev() {
            while places.iter().any(|&place| run.needs(place) > original.initial.get(place).into())
            {
                run.prepend(*pump)?;
            }
        }
        Ok(run.finish())
    }
}

fn find_pumps(net: &Net, initial: &mut [u32]) -> Vec<(u32, Vec<Place>)> {
    let consumers = net.by_place(|transition| transition.pre.places());
    let mut pumps = Vec::new();
    let mut work: Vec<u32> = (0..net.transitions.len() as u32).rev().collect();
    while let Some(index) = work.pop() {
        let transition = &net.transitions[index as usize];
        let repeats = transition.pre.iter().all(|(place, count)| match initial[place as usize] {
            OMEGA => true,
            tokens => tokens >= count && transition.post.get(place) >= count,
        });
        if repeats {
            let places: Vec<Place> =
                transition.gains().filter(|&place| initial[place as usize] != OMEGA).collect();
            for &place in &places {
                initial[place as usize] = OMEGA;
                work.extend(&consumers[place as usize]);
            }
            if !places.is_empty() {
                pumps.push((index, places));
            }
        }
    }
    pumps
}

pub const NEVER: u32 = u32::MAX;

/// If tokens were never used up: in how many rounds each place is marked, and whether each transition fires.
pub fn distances(net: &Net, allowed: impl Fn(&Transition) -> bool) -> (Vec<u32>, Vec<bool>) {
    let consumers = net.by_place(|transition| transition.pre.places());
    let mut missing: Vec<usize> =
        net.transitions.iter().map(|transition| transition.pre.entries().len()).collect();
    let (mut distance, mut fires) = (vec![NEVER; net.places], vec![false; net.transitions.len()]);
    let mut ready: Vec<usize> = (0..missing.len()).filter(|&index| missing[index] == 0).collect();
    let mut marked: Vec<Place> = net.initial.places().collect();
    let mut round = 0;
    while !(marked.is_empty() && ready.is_empty()) {
        for place in marked.drain(..) {
            if distance[place as usize] == NEVER {
                distance[place as usize] = round;
                for &index in &consumers[place as usize] {
                    missing[index as usize] -= 1;
                    ready.extend((missing[index as usize] == 0).then_some(index as usize));
                }
            }
        }
        for index in ready.drain(..).filter(|&index| allowed(&net.transitions[index])) {
            fires[index] = true;
            marked.extend(net.transitions[index].post.places());
        }
        round += 1;
    }
    (distance, fires)
}

/// A run that is built from its end, with the tokens that it needs at its start.
pub struct Backwards<'a> {
    net: &'a Net,
    need: Vec<u64>,
    reversed: Vec<u32>,
    target: usize,
}

impl<'a> Backwards<'a> {
    pub fn new(net: &'a Net, target: usize) -> Self {
        let mut need = vec![0; net.places];
        net.targets[target].iter().for_each(|(place, count)| need[place as usize] = count.into());
        Backwards { net, need, reversed: Vec::new(), target }
    }

    pub fn needs(&self, place: Place) -> u64 {
        self.need[place as usize]
    }

    /// Puts a transition in front, unless it gives nothing that the rest needs.
    pub fn prepend(&mut self, index: u32) -> Result<(), Limit> {
        let transition = &self.net.transitions[index as usize];
        if !transition.gains().any(|place| self.needs(place) > transition.pre.get(place).into()) {
            return Ok(());
        }
        for (place, count) in transition.post.iter() {
            let need = &mut self.need[place as usize];
            *need = if count == OMEGA { 0 } else { need.saturating_sub(count.into()) };
        }
        transition
            .pre
            .iter()
            .for_each(|(place, count)| self.need[place as usize] += u64::from(count));
        self.reversed.push(index);
        if self.reversed.len() > limits::STEPS { Err(Limit::Size) } else { Ok(()) }
    }

    pub fn finish(mut self) -> Cover {
        self.reversed.reverse();
        Cover::Run(Firing { transitions: self.reversed, target: self.target })
    }
}
