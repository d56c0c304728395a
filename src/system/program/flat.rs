//! Shared memory that is changed in place, for runs that keep no earlier configuration.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;

use super::{Address, Object, WORD};

/// An object's words start right after its header, or else with this one.
const PAGE: usize = 512;
/// Words beyond a block's end that a write may skip while the block stays dense.
const DENSE_GAP: usize = 4096;
const CACHED: usize = 256;

/// The words of one object.
#[derive(Clone, Debug, Default)]
pub struct Block {
    header: u64,
    /// The index in the object of `dense[0]`.
    first: usize,
    dense: Vec<u64>,
    /// The words that lie far from the others.
    sparse: BTreeMap<usize, u64>,
}

/// Every word is zero until it is set.
#[derive(Clone, Debug)]
pub struct FlatMemory {
    blocks: Vec<Block>,
    unused: Vec<u32>,
    indices: FxHashMap<Object, u32>,
    /// Some entries of `indices`, each at its [`cache_line`].
    cache: Box<[(Object, u32); CACHED]>,
    size: usize,
}

const NO_ENTRY: (Object, u32) = (Object(u64::MAX), 0);

#[inline(always)]
fn cache_line(object: Object) -> usize {
    (object.0 ^ (object.0 / Object::SERIALS * 37)) as usize % CACHED
}

#[inline(always)]
fn index_of(word: Address) -> usize {
    ((word - Object::of(word).header()) / WORD) as usize
}

impl Block {
    #[inline]
    fn get(&self, index: usize) -> u64 {
        match self.dense.get(index.wrapping_sub(self.first)) {
            Some(&value) => value,
            None if index == 0 => self.header,
            None => self.sparse.get(&index).copied().unwrap_or(0),
        }
    }

    /// Gives a word that is not dense some room.
    fn make_room(&mut self, index: usize) -> &mut u64 {
        if self.dense.is_empty() && self.sparse.is_empty() {
            self.first = if index < PAGE { 1 } else { PAGE };
        }
        let end = self.first + self.dense.len();
        if index < self.first || index > end + DENSE_GAP.max(self.dense.len()) {
            return self.sparse.entry(index).or_default();
        }
        self.dense.resize(index + 1 - self.first, 0);
        while let Some((&near, &value)) = self.sparse.range(end..=index).next() {
            self.sparse.remove(&near);
            self.dense[near - self.first] = value;
        }
        &mut self.dense[index - self.first]
    }

    fn size(&self) -> usize {
        1 + self.dense.len() + self.sparse.len()
    }

    /// The words that are not zero, if this is the block of `object`.
    pub fn words(&self, object: Object) -> impl Iterator<Item = (Address, u64)> {
        let dense = (self.first..).zip(self.dense.iter().copied());
        let sparse = self.sparse.iter().map(|(&index, &value)| (index, value));
        let all = std::iter::once((0, self.header)).chain(dense).chain(sparse);
        all.filter(|&(_, value)| value != 0)
            .map(move |(index, value)| (object.header() + index as u64 * WORD, value))
    }
}

impl Default for FlatMemory {
    fn default() -> Self {
        FlatMemory {
            blocks: Vec::new(),
            unused: Vec::new(),
            indices: FxHashMap::default(),
            cache: Box::new([NO_ENTRY; CACHED]),
            size: 0,
        }
    }
}

impl FlatMemory {
    #[inline]
    pub fn get(&self, word: Address) -> u64 {
        let object = Object::of(word);
        let index = match self.cache[cache_line(object)] {
            (cached, index) if cached == object => Some(index),
            _ => self.indices.get(&object).copied(),
        };
        index.map_or(0, |index| self.blocks[index as usize].get(index_of(word)))
    }

    /// Gives room to so many words from the first of an object's contents. Says in which block they
    /// lie side by side, and how many do, unless they lie too far apart.
    pub fn dense_from(&mut self, start: Address, words: usize) -> Option<(u32, usize)> {
        self.word_mut(start);
        let found = self.find(Object::of(start))?;
        let block = &self.blocks[found as usize];
        let room = block.dense.len();
        if block.first != index_of(start) || words > room + DENSE_GAP.max(room) {
            return None;
        }
        self.word_mut(start + words.saturating_sub(1) as u64 * WORD);
        Some((found, self.blocks[found as usize].dense.len()))
    }

    /// One of the words that [`Self::dense_from`] gave.
    #[inline(always)]
    pub fn dense_word(&mut self, block: u32, index: usize) -> &mut u64 {
        &mut self.blocks[block as usize].dense[index]
    }

    #[inline(always)]
    fn find(&mut self, object: Object) -> Option<u32> {
        match self.cache[cache_line(object)] {
            (cached, index) if cached == object => Some(index),
            _ => self.find_and_cache(object),
        }
    }

    #[inline(never)]
    fn find_and_cache(&mut self, object: Object) -> Option<u32> {
        let index = *self.indices.get(&object)?;
        self.cache[cache_line(object)] = (object, index);
        Some(index)
    }

    /// The word, to be changed.
    #[inline]
    pub fn word_mut(&mut self, word: Address) -> &mut u64 {
        let object = Object::of(word);
        let found = self.find(object).unwrap_or_else(|| self.insert(object, Block::default()));
        let block = &mut self.blocks[found as usize];
        let index = index_of(word);
        if index == 0 {
            return &mut block.header;
        }
        if index.wrapping_sub(block.first) >= block.dense.len() {
            self.size -= block.size();
            block.make_room(index);
            self.size += block.size();
        }
        match block.dense.get_mut(index.wrapping_sub(block.first)) {
            Some(value) => value,
            None => block.sparse.entry(index).or_default(),
        }
    }

    /// The words of an object that are not zero.
    pub fn of_object(&self, object: Object) -> impl Iterator<Item = (Address, u64)> {
        let block = self.indices.get(&object).map(|&index| &self.blocks[index as usize]);
        block.into_iter().flat_map(move |block| block.words(object))
    }

    /// Makes every word of an object zero, and gives what they were.
    pub fn remove(&mut self, object: Object) -> Option<Block> {
        let index = self.indices.remove(&object)?;
        self.cache[cache_line(object)] = NO_ENTRY;
        self.unused.push(index);
        let block = std::mem::take(&mut self.blocks[index as usize]);
        self.size -= block.size();
        Some(block)
    }

    /// Undoes [`Self::remove`].
    pub fn restore(&mut self, object: Object, block: Block) {
        self.remove(object);
        self.insert(object, block);
    }

    fn insert(&mut self, object: Object, block: Block) -> u32 {
        let index = self.unused.pop().unwrap_or_else(|| {
            self.blocks.push(Block::default());
            self.blocks.len() as u32 - 1
        });
        self.size += block.size();
        self.blocks[index as usize] = block;
        self.indices.insert(object, index);
        index
    }

    /// The number of words that take room.
    pub fn size(&self) -> usize {
        self.size
    }

    pub fn bytes(&self) -> usize {
        self.size * 16 + self.blocks.capacity() * (size_of::<Block>() + 32)
    }
}

#[cfg(test)]
mod tests {
    use rand_chacha::ChaCha8Rng;
    use rand_chacha::rand_core::{Rng, SeedableRng};

    use super::*;

    #[test]
    fn it_holds_what_a_map_holds() {
        let mut random = ChaCha8Rng::seed_from_u64(1);
        let mut below = |count: u64| random.next_u64() % count;
        let mut flat = FlatMemory::default();
        let mut map = BTreeMap::new();
        for _ in 0..20_000 {
            let object = Object(below(3) * CACHED as u64);
            let reach = 1 << below(16);
            let word = object.header() + below(reach) * WORD;
            assert_eq!(flat.get(word), map.get(&word).copied().unwrap_or(0));
            let value = 1 + below(9);
            *flat.word_mut(word) = value;
            map.insert(word, value);
            if below(200) == 0 {
                let held: BTreeMap<Address, u64> = flat.of_object(object).collect();
                let expected = map.range(object.header()..=object.last_byte());
                assert!(held.iter().eq(expected));
                match flat.remove(object).filter(|_| below(2) == 0) {
                    Some(block) => flat.restore(object, block),
                    None => map.retain(|&word, _| Object::of(word) != object),
                }
            }
        }
        assert_eq!(
            flat.size(),
            flat.indices.values().map(|&it| flat.blocks[it as usize].size()).sum::<usize>()
        );
    }
}
