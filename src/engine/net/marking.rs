//! Sparse markings, and the transitions between them.

use smallvec::SmallVec;

use crate::base::budget::Limit;

pub type Place = u32;

/// As many tokens as needed.
pub const OMEGA: u32 = u32::MAX;

/// The marked places in order, each with its count.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Marking(Entries);

type Entries = SmallVec<[(Place, u32); 3]>;

/// Takes `pre` and puts `post`.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Transition {
    pub pre: Marking,
    /// [`OMEGA`] here puts any number of tokens.
    pub post: Marking,
}

impl Transition {
    /// The places that gain tokens.
    pub(super) fn gains(&self) -> impl Iterator<Item = Place> {
        self.post.iter().filter(|&(place, count)| count > self.pre.get(place)).map(|entry| entry.0)
    }
}

/// Counts for the same place add up; a sum too large to hold becomes [`OMEGA`].
impl FromIterator<(Place, u32)> for Marking {
    fn from_iter<I: IntoIterator<Item = (Place, u32)>>(entries: I) -> Self {
        let mut entries: Entries = entries.into_iter().filter(|entry| entry.1 > 0).collect();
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

    /// The number of tokens, with ω as a very large one.
    pub fn total(&self) -> u64 {
        self.iter().map(|entry| u64::from(entry.1)).sum()
    }

    pub fn bytes(&self) -> usize {
        size_of::<Self>() + if self.0.spilled() { 16 + 8 * self.0.capacity() } else { 0 }
    }

    /// The tokens on a place.
    pub fn get(&self, place: Place) -> u32 {
        self.0.binary_search_by_key(&place, |entry| entry.0).map_or(0, |at| self.0[at].1)
    }

    /// Whether this has at least the tokens of `other` on every place.
    pub fn covers(&self, other: &Marking) -> bool {
        if other.0.len() > self.0.len() {
            return false;
        }
        // A few places are looked up. Many are compared in one pass over both.
        if other.0.len() * 8 < self.0.len() {
            return other.iter().all(|(place, count)| self.get(place) >= count);
        }
        let mut own = self.iter();
        other.iter().all(|(place, count)| {
            let found = own.find(|&(candidate, _)| candidate >= place);
            found.is_some_and(|(candidate, tokens)| candidate == place && tokens >= count)
        })
    }

    /// The sum. One that is too large to hold becomes [`OMEGA`].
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

    /// Takes as much of `take` as there is. Fails if a count overflows, which must not become ω.
    fn exchange(&self, take: &Marking, put: &Marking) -> Result<Marking, Limit> {
        let mut entries: Entries =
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
                Ok(at) if count >= OMEGA - entries[at].1 => return Err(Limit::Size),
                Ok(at) => entries[at].1 += count,
                Err(at) => entries.insert(at, (place, count)),
            }
        }
        Ok(Marking(entries))
    }

    /// Makes ω of each count that has grown since `earlier`. Returns the counts that it replaced.
    pub(super) fn accelerate(&mut self, earlier: &Marking) -> Marking {
        let mut grown = Entries::new();
        for (place, count) in &mut self.0 {
            if *count != OMEGA && *count > earlier.get(*place) {
                grown.push((*place, *count));
                *count = OMEGA;
            }
        }
        Marking(grown)
    }

    /// A marking that covers another has every bit of the other's signature.
    pub(super) fn signature(&self) -> u128 {
        let bit = |place: Place, salt: u32| 1u128 << (place.wrapping_mul(salt) >> 25);
        let mut bits = 0;
        for (place, count) in self.iter() {
            bits |= bit(place, 0x9e37_79b1);
            if count > 1 {
                bits |= bit(place + 1, 0x85eb_ca6b);
            }
        }
        bits
    }
}
