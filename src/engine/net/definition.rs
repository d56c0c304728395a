//! A net with its targets, and the answer to whether one can be covered.

use super::marking::{Marking, OMEGA, Place, Transition};

/// A place/transition net with a coverability question.
#[derive(Clone, Debug, Default)]
pub struct Net {
    /// How many places there are.
    pub places: usize,
    pub transitions: Vec<Transition>,
    /// [`OMEGA`] here is any number of tokens.
    pub initial: Marking,
    /// Covering any one of these is enough.
    pub targets: Vec<Marking>,
    /// Places that may hold exactly one token between them, which every transition moves. It is
    /// only a hint, and is checked before use.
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

    /// Roughly, with the indices that a search builds on it.
    pub fn bytes(&self) -> usize {
        self.transitions.len() * 2 * size_of::<Transition>() + self.places * 64
    }

    pub fn transition(&self, index: u32) -> &Transition {
        &self.transitions[index as usize]
    }

    /// The first target that a marking covers.
    pub(super) fn covered_by(&self, marking: &Marking) -> Option<usize> {
        self.targets.iter().position(|target| marking.covers(target))
    }

    /// For each place, the transitions that `places_of` lists it for.
    pub(super) fn by_place<'a, I>(
        &'a self,
        places_of: impl Fn(&'a Transition) -> I,
    ) -> Vec<Vec<u32>>
    where
        I: IntoIterator<Item = Place>,
    {
        let mut lists = vec![Vec::new(); self.places];
        for (index, transition) in (0..).zip(&self.transitions) {
            for place in places_of(transition) {
                lists[place as usize].push(index);
            }
        }
        lists
    }

    /// For each place, the transitions that need a token from it.
    pub(super) fn consumers(&self) -> Vec<Vec<u32>> {
        self.by_place(|transition| transition.pre.places())
    }

    /// Checks a run by simply firing it, with none of the searches' code.
    pub(super) fn accepts(&self, firing: &Firing) -> bool {
        let put = |tokens: &mut [u64], marking: &Marking| {
            for (place, count) in marking.iter() {
                let count = if count == OMEGA { u64::MAX / 2 } else { u64::from(count) };
                tokens[place as usize] = tokens[place as usize].saturating_add(count);
            }
        };
        let holds = |tokens: &[u64], need: &Marking| {
            need.iter().all(|(place, count)| tokens[place as usize] >= u64::from(count))
        };
        let mut tokens = vec![0; self.places];
        put(&mut tokens, &self.initial);
        for &index in &firing.transitions {
            let transition = self.transition(index);
            if !holds(&tokens, &transition.pre) {
                return false;
            }
            for (place, count) in transition.pre.iter() {
                tokens[place as usize] -= u64::from(count);
            }
            put(&mut tokens, &transition.post);
        }
        holds(&tokens, &self.targets[firing.target])
    }
}

/// Finds the transitions that a marking enables, without trying them all.
pub struct Enabling {
    /// Each transition is listed under one place that it needs: the one that fewest others do.
    by_rarest_place: Vec<Vec<u32>>,
    /// Those that need nothing.
    always: Vec<u32>,
}

impl Enabling {
    pub fn new(net: &Net) -> Self {
        let consumers = net.consumers();
        let by_rarest_place = net.by_place(|transition| {
            transition.pre.places().min_by_key(|&place| consumers[place as usize].len())
        });
        let indices = 0..net.transitions.len() as u32;
        let always = indices.filter(|&index| net.transition(index).pre.is_empty()).collect();
        Enabling { by_rarest_place, always }
    }

    /// `net` is the one that this was made for.
    pub fn at(&self, net: &Net, marking: &Marking) -> Vec<u32> {
        let listed = marking.places().flat_map(|place| &self.by_rarest_place[place as usize]);
        let candidates = listed.chain(&self.always).copied();
        candidates.filter(|&index| marking.covers(&net.transition(index).pre)).collect()
    }
}
