//! Which two tokens can be present together. It may allow too much, never too little.
//!
//! This catches mutual exclusion, and which local states go with which shared ones, in polynomial
//! time.

use super::definition::Net;
use super::marking::{Marking, Place};
use crate::base::budget::{Budget, Limit};

/// A symmetric bit matrix with a row for each place. The diagonal says "two tokens on this place".
pub struct Pairs {
    /// The length of a row.
    words: usize,
    bits: Vec<u64>,
    /// One more row, which says "a token on this place".
    marked_row: Place,
}

/// Counts the visits to transitions, so that one is visited again only if its rows have changed.
struct Clock {
    now: u64,
    /// For each row, when it last changed.
    changed: Vec<u64>,
}

impl Clock {
    fn touch(&mut self, row: Place) {
        self.changed[row as usize] = self.now;
    }
}

impl Pairs {
    /// The size of the matrix for a net, which grows with the square of its places.
    pub fn bytes_for(net: &Net) -> usize {
        (net.places + 1) * net.places.div_ceil(64) * 8
    }

    /// Fires every transition that the pairs so far allow, until no pair is added.
    pub fn new(net: &Net, budget: &Budget) -> Result<Self, Limit> {
        budget.check(Self::bytes_for(net))?;
        let words = net.places.div_ceil(64);
        let mut pairs = Pairs {
            words,
            bits: vec![0; (net.places + 1) * words],
            marked_row: net.places as Place,
        };
        let mut clock = Clock { now: 1, changed: vec![1; net.places + 1] };
        let mut last_visits = vec![0u64; net.transitions.len()];
        let mut beside = vec![0; words];
        pairs.put(&net.initial, &mut beside, &mut clock);
        let mut round_start = 0;
        while clock.changed.iter().any(|&time| time > round_start) {
            round_start = clock.now;
            for (transition, last_visit) in net.transitions.iter().zip(&mut last_visits) {
                let has_changed = |row: Place| clock.changed[row as usize] >= *last_visit;
                let is_due = match transition.pre.is_empty() {
                    true => has_changed(pairs.marked_row),
                    false => transition.pre.places().any(has_changed),
                };
                if !is_due {
                    continue;
                }
                clock.now += 1;
                *last_visit = clock.now;
                if clock.now.is_multiple_of(1024) {
                    budget.check(0)?;
                }
                if pairs.allows(&transition.pre) {
                    pairs.bystanders(&transition.pre, &mut beside);
                    pairs.put(&transition.post, &mut beside, &mut clock);
                }
            }
        }
        Ok(pairs)
    }

    fn row(&self, row: Place) -> &[u64] {
        &self.bits[row as usize * self.words..][..self.words]
    }

    fn has(&self, row: Place, place: Place) -> bool {
        self.row(row)[place as usize / 64] >> (place % 64) & 1 == 1
    }

    fn set(&mut self, row: Place, place: Place) {
        self.bits[row as usize * self.words + place as usize / 64] |= 1 << (place % 64);
    }

    /// False only if no reachable marking covers `marking`.
    pub fn allows(&self, marking: &Marking) -> bool {
        let entries = marking.entries();
        entries.iter().enumerate().all(|(at, &(place, count))| {
            let own_row = if count > 1 { place } else { self.marked_row };
            let mut earlier = entries[..at].iter();
            self.has(own_row, place) && earlier.all(|&(other, _)| self.has(place, other))
        })
    }

    /// The places that can hold a further token while `marking` is covered.
    pub fn beside(&self, marking: &Marking) -> Vec<Place> {
        let mut beside = vec![0; self.words];
        self.bystanders(marking, &mut beside);
        beside.iter().enumerate().flat_map(|(at, &word)| places_in(at, word)).collect()
    }

    /// [`Self::beside`], written into a row.
    fn bystanders(&self, marking: &Marking, beside: &mut [u64]) {
        beside.copy_from_slice(self.row(self.marked_row));
        for place in marking.places() {
            for (word, allowed) in beside.iter_mut().zip(self.row(place)) {
                *word &= allowed;
            }
        }
    }

    /// Records that the tokens of `put` appear next to each other and to those of `beside`.
    fn put(&mut self, put: &Marking, beside: &mut [u64], clock: &mut Clock) {
        for (place, count) in put.iter() {
            if !self.has(self.marked_row, place) {
                self.set(self.marked_row, place);
                clock.touch(self.marked_row);
                clock.touch(place);
            }
            let word = place as usize / 64;
            let bit = 1 << (place % 64);
            if count > 1 {
                beside[word] |= bit;
            }
            for (at, &present) in beside.iter().enumerate() {
                let known = self.bits[place as usize * self.words + at];
                for other in places_in(at, present & !known) {
                    self.set(place, other);
                    self.set(other, place);
                    clock.touch(place);
                    clock.touch(other);
                }
            }
            beside[word] |= bit;
        }
    }
}

/// The places whose bits are set in the word at index `at` of a row.
fn places_in(at: usize, mut word: u64) -> impl Iterator<Item = Place> {
    std::iter::from_fn(move || {
        let bit = (word != 0).then(|| word.trailing_zeros())?;
        word &= word - 1;
        Some(at as Place * 64 + bit)
    })
}
