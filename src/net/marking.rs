//! Sparse markings.

use smallvec::SmallVec;

use super::Transition;
use crate::budget::Limit;

pub type Place = u32;

/// As many tokens as needed.
pub const OMEGA: u32 = u32::MAX;

/// The marked places in order, each with its count.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Marking(SmallVec<[(Place, u32); 3]>);

/// Counts for the same place add up; a sum too large to hold becomes [`OMEGA`].
impl FromIterator<(Place, u32)> for Marking {
    fn from_iter<I: IntoIterator<Item = (Place, u32)>>(entries: I) -> Self {
        let mut entries: SmallVec<[(Place, u32); 3]> =
            entries.into_iter().filter(|entry| entry.1 > 0).collect();
        entries.sort_unstable();
        entries.dedup_by(|later, earlier| {
            let same = later.0 == earlier.0;
            if same {
                earlier.1 = earlier.1.saturating_add(later.1);
            }
            same
        });
        Marking(entries)
    }
}

impl Marking {
    /// One token for each mention of a place.
    pub fn of(places: impl IntoIterator<Item = Place>) -> Self {
        places.into_iter().map(|place| (place, 1)).collect()
    }

    pub fn entries(&self) -> &[(Place, u32)] {
        &self.0
    }

    pub fn iter(&self) -> impl Iterator<Item = (Place, u32)> + Clone {
        self.0.iter().copied()
    }

    pub fn places(&self) -> impl Iterator<Item = Place> + Clone {
        self.0.iter().map(|entry| entry.0)
    }

    /// Each place as often as it has tokens.
    pub fn tokens(&self) -> impl Iterator<Item = Place> {
        self.iter().flat_map(|(place, count)| std::iter::repeat_n(place, count as usize))
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn total(&self) -> u64 {
        self.iter().map(|entry| u64::from(entry.1)).sum()
    }

    pub fn bytes(&self) -> usize {
        size_of::<Self>() + if self.0.spilled() { 16 + 8 * self.0.capacity() } else { 0 }
    }

    pub fn get(&self, place: Place) -> u32 {
        self.0.binary_search_by_key(&place, |entry| entry.0).map_or(0, |at| self.0[at].1)
    }

    pub fn covers(&self, other: &Marking) -> bool {
        let (mine, theirs) = (self.entries(), other.entries());
        if theirs.len() * 8 < mine.len() {
            return theirs.iter().all(|&(place, count)| self.get(place) >= count);
        }
        let mut mine = mine.iter();
        theirs.len() <= mine.len()
            && theirs.iter().all(|need| {
                mine.find(|have| have.0 >= need.0).is_some_and(|h| h.0 == need.0 && h.1 >= need.1)
            })
    }

    pub fn plus(&self, other: &Marking) -> Marking {
        self.iter().chain(other.iter()).collect()
    }

    /// The marking after `transition`, which this one enables.
    pub fn after(&self, transition: &Transition) -> Result<Marking, Limit> {
        self.exchange(&transition.pre, &transition.post)
    }

    /// The least marking from which `transition` leads to one that covers this.
    pub fn before(&self, transition: &Transition) -> Result<Marking, Limit> {
        self.exchange(&transition.post, &transition.pre)
    }

    fn exchange(&self, take: &Marking, put: &Marking) -> Result<Marking, Limit> {
        let mut entries: SmallVec<[(Place, u32); 3]> =
            SmallVec::with_capacity(self.0.len() + put.0.len().saturating_sub(1));
        entries.extend_from_slice(&self.0);
        for (place, count) in take.iter() {
            match entries.binary_search_by_key(&place, |entry: &(Place, u32)| entry.0) {
                Ok(at) if entries[at].1 == OMEGA => {}
                Ok(at) if entries[at].1 > count => entries[at].1 -= count,
                Ok(at) => drop(entries.remove(at)),
                Err(_) => {}
            }
        }
        for (place, count) in put.iter() {
            match entries.binary_search_by_key(&place, |entry| entry.0) {
                Ok(at) if count == OMEGA || entries[at].1 == OMEGA => entries[at].1 = OMEGA,
                Ok(at) => {
                    entries[at].1 = entries[at]
                        .1
                        .checked_add(count)
                        .filter(|&n| n != OMEGA)
                        .ok_or(Limit::Size)?
                }
                Err(at) => entries.insert(at, (place, count)),
            }
        }
        Ok(Marking(entries))
    }

    /// Makes ω of each count that has grown since `earlier`, and returns those places with their old counts.
    pub(super) fn accelerate(&mut self, earlier: &Marking) -> Marking {
        let grown =
            self.0.iter_mut().filter(|entry| entry.1 != OMEGA && entry.1 > earlier.get(entry.0));
        Marking(grown.map(|entry| (entry.0, std::mem::replace(&mut entry.1, OMEGA))).collect())
    }

    /// A marking that covers another has every bit of the other's signature.
    pub(super) fn signature(&self) -> u128 {
        let bit = |place: Place, salt: u32| 1u128 << (place.wrapping_mul(salt) >> 25);
        self.iter().fold(0, |bits, (place, count)| {
            bits | bit(place, 0x9e37_79b1) | if count > 1 { bit(place + 1, 0x85eb_ca6b) } else { 0 }
        })
    }
}
