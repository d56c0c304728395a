//! The set of states that a search has seen. Whole states are kept, never only a hash.

use super::packing::{hash_of, pack, unpack};
use super::state::State;

const FIRST_SLOTS: usize = 16;

/// States count from 0 in the order that they are stored.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct StateId(pub u32);

impl StateId {
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// A set of states, each with some words of the caller's own that are a part of it.
pub struct Store {
    /// For each state: its number, and then itself, packed.
    words: Vec<u32>,
    /// Where each is packed.
    starts: Vec<u32>,
    /// Open addressing. A slot has the high half of a hash and a start, or is zero. So neither
    /// growth nor a miss has to look at a state.
    slots: Vec<u64>,
    packed: Vec<u32>,
}

impl Default for Store {
    fn default() -> Self {
        let slots = vec![0; FIRST_SLOTS];
        Store { words: Vec::new(), starts: Vec::new(), slots, packed: Vec::new() }
    }
}

/// States are too short for a call of `memcmp` to pay.
#[inline(always)]
fn begins_with(words: &[u32], packed: &[u32]) -> bool {
    let Some(words) = words.get(..packed.len()) else { return false };
    let mut difference = 0;
    for index in 0..packed.len() {
        difference |= words[index] ^ packed[index];
    }
    difference == 0
}

impl Store {
    /// The number of a state, and whether it is new.
    pub fn insert(&mut self, state: &State) -> (StateId, bool) {
        self.insert_with(state, &[])
    }

    pub fn insert_with(&mut self, state: &State, extra: &[u32]) -> (StateId, bool) {
        let mut packed = std::mem::take(&mut self.packed);
        packed.clear();
        pack(state, extra, &mut packed);
        let inserted = self.insert_packed(&packed, (hash_of(&packed) >> 32) as u32);
        self.packed = packed;
        inserted
    }

    /// Slots are in the order of their tags, so that growth goes through memory in order.
    #[inline]
    fn home(&self, tag: u32) -> usize {
        ((u64::from(tag) * self.slots.len() as u64) >> 32) as usize
    }

    #[inline]
    fn after(&self, place: usize) -> usize {
        (place + 1) & (self.slots.len() - 1)
    }

    /// Brings into the processor's cache what inserting states with these tags will read. The
    /// loads do not depend on each other, so it waits for many at a time.
    #[inline]
    pub fn prefetch<T>(&self, items: &[T], tag_of: impl Fn(&T) -> u32) {
        let mut all = 0;
        for item in items {
            all ^= self.slots[self.home(tag_of(item))];
        }
        for item in items {
            let tag = tag_of(item);
            let home = self.home(tag);
            let start = |slot: u64| slot as u32 * u32::from((slot >> 32) as u32 == tag);
            let start = start(self.slots[home]).max(start(self.slots[self.after(home)]));
            all ^= self.words.get(start as usize).map_or(0, |&word| u64::from(word));
        }
        std::hint::black_box(all);
    }

    /// `tag` is the high half of the hash of `packed`.
    #[inline]
    pub fn insert_packed(&mut self, packed: &[u32], tag: u32) -> (StateId, bool) {
        let mut place = self.home(tag);
        while self.slots[place] != 0 {
            let start = self.slots[place] as u32 as usize;
            // The first words of a state say how long it is.
            if (self.slots[place] >> 32) as u32 == tag && begins_with(&self.words[start..], packed)
            {
                return (StateId(self.words[start - 1]), false);
            }
            place = self.after(place);
        }
        let id = StateId(self.starts.len() as u32);
        self.words.push(id.0);
        let start = self.words.len() as u32;
        self.words.extend_from_slice(packed);
        self.starts.push(start);
        self.slots[place] = u64::from(tag) << 32 | u64::from(start);
        if self.starts.len() * 16 > self.slots.len() * 11 {
            self.grow();
        }
        (id, true)
    }

    #[cold]
    fn grow(&mut self) {
        let larger = vec![0; 2 * self.slots.len()];
        for slot in std::mem::replace(&mut self.slots, larger).into_iter().filter(|&it| it != 0) {
            let mut place = self.home((slot >> 32) as u32);
            while self.slots[place] != 0 {
                place = self.after(place);
            }
            self.slots[place] = slot;
        }
    }

    pub fn packed(&self, id: StateId) -> &[u32] {
        let end = self.starts.get(id.index() + 1).map_or(self.words.len(), |&it| it as usize - 1);
        &self.words[self.starts[id.index()] as usize..end]
    }

    /// Copies a state out, and returns the caller's words.
    pub fn load(&self, id: StateId, into: &mut State) -> &[u32] {
        unpack(self.packed(id), into)
    }

    pub fn len(&self) -> usize {
        self.starts.len()
    }

    /// With room for the next growth, if that is near. Past what a number can count, too many.
    pub fn bytes(&self) -> usize {
        if self.words.len() >= 1 << 31 {
            return usize::MAX >> 16;
        }
        let growth = if self.len() * 16 > self.slots.len() * 10 { 2 } else { 1 };
        (self.words.len() + self.starts.len()) * 4 + self.slots.len() * 8 * growth
    }
}
