//! States, and the set of those that a search has seen. Whole states are kept, never only a hash.

use std::hash::BuildHasher;

use hashbrown::HashTable;
use rustc_hash::FxBuildHasher;

use super::memory::MemoryId;
use super::threads::ThreadKey;

/// A configuration without an active thread, switch counts or thread ids.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct State {
    pub memory: MemoryId,
    pub threads: Vec<ThreadKey>,
}

impl State {
    /// Drops the threads that have ended, and with `is_sorted` makes the others a multiset.
    pub fn normalize(&mut self, is_sorted: bool) {
        self.threads.retain(|&key| key != ThreadKey::ENDED);
        if !is_sorted {
            return;
        }
        // One step leaves the threads nearly in order.
        for next in 1..self.threads.len() {
            let key = self.threads[next];
            let mut place = next;
            while place > 0 && self.threads[place - 1] > key {
                self.threads[place] = self.threads[place - 1];
                place -= 1;
            }
            self.threads[place] = key;
        }
    }

    /// As [`State::normalize`], and says where each position went. Equal threads keep their order.
    pub fn normalize_tracking(&mut self, is_sorted: bool) -> Vec<Option<usize>> {
        let is_live = |&position: &usize| self.threads[position] != ThreadKey::ENDED;
        let mut order: Vec<usize> = (0..self.threads.len()).filter(is_live).collect();
        if is_sorted {
            order.sort_by_key(|&position| self.threads[position]);
        }
        let mut went = vec![None; self.threads.len()];
        for (new, &old) in order.iter().enumerate() {
            went[old] = Some(new);
        }
        self.threads = order.iter().map(|&old| self.threads[old]).collect();
        went
    }

    /// Whether the thread at a position is equal to the one before it.
    pub fn is_repeat(&self, position: usize) -> bool {
        position > 0 && self.threads[position - 1] == self.threads[position]
    }
}

/// States count from 0 in the order that they are stored.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct StateId(pub u32);

impl StateId {
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// A set of states, each with some words of the caller's own that are a part of it.
#[derive(Default)]
pub struct Store {
    /// For each state: its memory, its count of threads, the threads, and the caller's words.
    words: Vec<u32>,
    ends: Vec<usize>,
    /// With a part of its hash, so that neither growth nor a miss has to look at a state.
    table: HashTable<(StateId, u32)>,
    packed: Vec<u32>,
}

fn spread(hash: u32) -> u64 {
    u64::from(hash).wrapping_mul(0x9e37_79b9_7f4a_7c15)
}

impl Store {
    /// The number of a state, and whether it is new.
    pub fn insert(&mut self, state: &State) -> (StateId, bool) {
        self.insert_with(state, &[])
    }

    pub fn find(&mut self, state: &State) -> Option<StateId> {
        self.look_up(state, &[]).ok()
    }

    /// Packs a state, and gives its number or else its hash.
    fn look_up(&mut self, state: &State, extra: &[u32]) -> Result<StateId, u32> {
        self.packed.clear();
        self.packed.extend([state.memory.0, state.threads.len() as u32]);
        self.packed.extend(state.threads.iter().map(|key| key.0));
        self.packed.extend_from_slice(extra);
        let hash = FxBuildHasher.hash_one(&self.packed) as u32;
        let is_same =
            |&(id, other): &(StateId, u32)| other == hash && self.words_of(id) == self.packed;
        self.table.find(spread(hash), is_same).map(|it| it.0).ok_or(hash)
    }

    pub fn insert_with(&mut self, state: &State, extra: &[u32]) -> (StateId, bool) {
        let hash = match self.look_up(state, extra) {
            Ok(id) => return (id, false),
            Err(hash) => hash,
        };
        let id = StateId(self.ends.len() as u32);
        self.words.extend_from_slice(&self.packed);
        self.ends.push(self.words.len());
        self.table.insert_unique(spread(hash), (id, hash), |&(_, hash)| spread(hash));
        (id, true)
    }

    fn words_of(&self, id: StateId) -> &[u32] {
        let start = id.index().checked_sub(1).map_or(0, |before| self.ends[before]);
        &self.words[start..self.ends[id.index()]]
    }

    /// Copies a state out, and returns the caller's words.
    pub fn load(&self, id: StateId, into: &mut State) -> &[u32] {
        let words = self.words_of(id);
        let (threads, extra) = words[2..].split_at(words[1] as usize);
        into.memory = MemoryId(words[0]);
        into.threads.clear();
        into.threads.extend(threads.iter().map(|&key| ThreadKey(key)));
        extra
    }

    pub fn len(&self) -> usize {
        self.ends.len()
    }

    /// With room for the table's next growth. Past the count that a number can hold, too many.
    pub fn bytes(&self) -> usize {
        if self.len() >= 1 << 31 {
            return usize::MAX / 2;
        }
        let growth = if self.len() * 8 > self.table.capacity() * 7 { 3 } else { 1 };
        self.words.len() * 4 + self.ends.len() * 8 + self.table.capacity() * 11 * growth
    }
}
