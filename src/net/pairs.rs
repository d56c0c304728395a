//! Which two tokens can be present together. It may allow too much, never too little.
//!
//! This catches mutual exclusion, and which local states go with which shared ones, in polynomial time.

use super::{Marking, Net, Place};
use crate::budget::{Budget, Limit};

/// A symmetric bit matrix, whose diagonal is "two tokens on this place". One more row is "a token on this place".
pub struct Pairs {
    words: usize,
    bits: Vec<u64>,
    marked_row: Place,
}

impl Pairs {
    pub fn bytes_for(net: &Net) -> usize {
        (net.places + 1) * net.places.div_ceil(64) * 8
    }

    pub fn new(net: &Net, budget: &Budget) -> Result<Self, Limit> {
        budget.check(Self::bytes_for(net))?;
        let words = net.places.div_ceil(64);
        let mut pairs = Pairs {
            words,
            bits: vec![0; (net.places + 1) * words],
            marked_row: net.places as Place,
        };
        // The time of each row's last change, and of each transition's last visit.
        let mut changed = vec![1u64; net.places + 1];
        let mut visited = vec![0u64; net.transitions.len()];
        let mut beside = vec![0; words];
        pairs.put(&net.initial, &mut beside, &mut changed, 1);
        let (mut now, mut round_start) = (1, 0);
        while changed.iter().any(|&time| time > round_start) {
            round_start = now;
            for (transition, visit) in net.transitions.iter().zip(&mut visited) {
                let rows = transition
                    .pre
                    .places()
                    .chain(transition.pre.is_empty().then_some(pairs.marked_row));
                if rows.into_iter().all(|row| changed[row as usize] < *visit) {
                    continue;
                }
                now += 1;
                *visit = now;
                if now % 1024 == 0 {
                    budget.check(0)?;
                }
                if pairs.allows(&transition.pre) {
                    pairs.bystanders(&transition.pre, &mut beside);
                    pairs.put(&transition.post, &mut beside, &mut changed, now);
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
            self.has(if count > 1 { place } else { self.marked_row }, place)
                && entries[..at].iter().all(|earlier| self.has(place, earlier.0))
        })
    }

    /// The places that can hold a further token while `marking` is covered.
    pub fn beside(&self, marking: &Marking) -> Vec<Place> {
        let mut beside = vec![0; self.words];
        self.bystanders(marking, &mut beside);
        beside.iter().enumerate().flat_map(|(at, &word)| places_in(at, word)).collect()
    }

    fn bystanders(&self, marking: &Marking, beside: &mut [u64]) {
        beside.copy_from_slice(self.row(self.marked_row));
        for place in marking.places() {
            beside.iter_mut().zip(self.row(place)).for_each(|(word, row)| *word &= row);
        }
    }

    /// Records that the tokens of `put` appear next to each other and to those of `beside`.
    fn put(&mut self, put: &Marking, beside: &mut [u64], changed: &mut [u64], now: u64) {
        for (place, count) in put.iter() {
            if !self.has(self.marked_row, place) {
                self.set(self.marked_row, place);
                changed[self.marked_row as usize] = now;
                changed[place as usize] = now;
            }
            let (word, bit) = (place as usize / 64, 1 << (place % 64));
            if count > 1 {
                beside[word] |= bit;
            }
            for (at, &word) in beside.iter().enumerate() {
                for other in places_in(at, word & !self.bits[place as usize * self.words + at]) {
                    self.set(place, other);
                    self.set(other, place);
                    changed[place as usize] = now;
                    changed[other as usize] = now;
                }
            }
            beside[word] |= bit;
        }
    }
}

fn places_in(at: usize, mut word: u64) -> impl Iterator<Item = Place> {
    std::iter::from_fn(move || {
        let bit = (word != 0).then(|| word.trailing_zeros())?;
        word &= word - 1;
        Some(at as Place * 64 + bit)
    })
}
