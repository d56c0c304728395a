//! The values of all cells as a few numbers: tries whose equal parts are kept once.

use std::sync::{Mutex, PoisonError};

use rustc_hash::FxHashMap;

use super::blocks::{Block, Blocks};
use super::cells::Cell;
use super::names::Pool;

const CHUNK: usize = 4;
const BRANCHES: usize = 8;
/// The chunks whose numbers a state has itself. Chunks are few and their combinations many, so a
/// step of a small program looks up only what is in the processor's cache.
const NEAR_CHUNKS: usize = 31;
const NEAR_CELLS: u64 = (NEAR_CHUNKS * CHUNK) as u64;
const HEIGHT_SHIFT: u32 = 28;
/// The names in a trie of this height or more are remembered.
const TALL: u32 = 2;

/// What every cell holds. Equal memories have equal valuations.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Valuation {
    /// The near chunks, and then the trie of all other cells.
    parts: [u32; NEAR_CHUNKS + 1],
    /// The parts up to the last that is not zero.
    length: usize,
}

impl Valuation {
    #[inline]
    pub fn parts(&self) -> &[u32] {
        &self.parts[..self.length]
    }

    /// Makes it one with so many parts, and gives them to be filled in.
    #[inline]
    pub fn reset(&mut self, length: usize) -> &mut [u32] {
        *self = Valuation { length, ..Valuation::default() };
        &mut self.parts[..length]
    }
}

/// The top bits are its height, and the others the number of its block.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
struct Trie(u32);

impl Trie {
    #[inline]
    fn height(self) -> u32 {
        self.0 >> HEIGHT_SHIFT
    }

    #[inline]
    fn block(self) -> u32 {
        self.0 & ((1 << HEIGHT_SHIFT) - 1)
    }
}

/// The number of cells that a trie of this height holds. Those beyond it are zero.
#[inline]
fn span(height: u32) -> u64 {
    (CHUNK as u64) << (BRANCHES.ilog2() * height)
}

fn halves(block: Block) -> [u32; BRANCHES] {
    std::array::from_fn(|index| (block[index / 2] >> (index % 2 * 32)) as u32)
}

fn block_of(halves: &[u32]) -> Block {
    let half = |index: usize| u64::from(halves.get(index).copied().unwrap_or(0));
    std::array::from_fn(|index| half(2 * index) | half(2 * index + 1) << 32)
}

#[derive(Default)]
pub struct Memories {
    /// Chunks and forks. No fork has its first branch alone, which would be a second number for
    /// that branch.
    blocks: Blocks,
    mentions: Mutex<FxHashMap<(Trie, Pool), u64>>,
}

impl Memories {
    #[inline]
    pub fn get(&self, memory: &Valuation, cell: Cell) -> u64 {
        let index = cell.0 as usize;
        if index < NEAR_CELLS as usize {
            self.blocks.word(memory.parts[index / CHUNK], index % CHUNK)
        } else {
            self.get_far(Trie(memory.parts[NEAR_CHUNKS]), index as u64 - NEAR_CELLS)
        }
    }

    fn get_far(&self, mut trie: Trie, mut index: u64) -> u64 {
        while index < span(trie.height()) {
            if trie.height() == 0 {
                return self.blocks.word(trie.block(), index as usize);
            }
            let part = span(trie.height() - 1);
            let branch = (index >> part.trailing_zeros()) as usize;
            trie = Trie((self.blocks.word(trie.block(), branch / 2) >> (branch % 2 * 32)) as u32);
            index &= part - 1;
        }
        0
    }

    /// Makes these changes, which are in the order of their cells.
    #[inline]
    pub fn set(&self, memory: &mut Valuation, mut changes: &[(Cell, u64)]) {
        while let Some(&(first, _)) = changes.first() {
            let part = NEAR_CHUNKS.min(first.0 as usize / CHUNK);
            memory.length = memory.length.max(part + 1);
            if part == NEAR_CHUNKS {
                memory.parts[part] = self.set_far(Trie(memory.parts[part]), NEAR_CELLS, changes).0;
                break;
            }
            let mut chunk = self.blocks.get(memory.parts[part]);
            while let [(cell, value), rest @ ..] = changes
                && cell.0 as usize / CHUNK == part
            {
                chunk[cell.0 as usize % CHUNK] = *value;
                changes = rest;
            }
            memory.parts[part] = self.blocks.intern(chunk);
        }
        while memory.parts().last() == Some(&0) {
            memory.length -= 1;
        }
    }

    /// `first` is the cell that the trie begins at.
    fn set_far(&self, trie: Trie, first: u64, changes: &[(Cell, u64)]) -> Trie {
        let offset = |change: &(Cell, u64)| u64::from(change.0.0) - first;
        let Some(last) = changes.last().map(offset) else { return trie };
        let mut height = trie.height();
        while last >= span(height) {
            height += 1;
        }
        if height == 0 {
            let mut chunk = self.blocks.get(trie.block());
            for change in changes {
                chunk[offset(change) as usize] = change.1;
            }
            return Trie(self.blocks.intern(chunk));
        }
        let mut fork = [0; BRANCHES];
        if height == trie.height() {
            fork = halves(self.blocks.get(trie.block()));
        } else {
            fork[0] = trie.0;
        }
        let shift = span(height - 1).trailing_zeros();
        for group in changes.chunk_by(|one, other| offset(one) >> shift == offset(other) >> shift) {
            let branch = offset(&group[0]) >> shift;
            let start = first + (branch << shift);
            fork[branch as usize] = self.set_far(Trie(fork[branch as usize]), start, group).0;
        }
        if fork[1..].iter().all(|&branch| branch == 0) {
            return Trie(fork[0]);
        }
        Trie(height << HEIGHT_SHIFT | self.blocks.intern(block_of(&fork)))
    }

    /// A number that only equal memories share.
    pub fn number(&self, memory: &Valuation) -> u32 {
        let quarters = memory.parts.chunks(BRANCHES).map(|it| self.blocks.intern(block_of(it)));
        self.blocks.intern(block_of(&quarters.collect::<Vec<_>>()))
    }

    /// The names of a pool that some cell holds, as [`Pool::mentioned_by`] gives them.
    pub fn mentions(&self, memory: &Valuation, pool: Pool) -> u64 {
        self.mentions_in(memory.parts(), pool)
    }

    fn mentions_in(&self, tries: &[u32], pool: Pool) -> u64 {
        let tries = tries.iter().filter(|&&trie| trie != 0);
        tries.fold(0, |names, &trie| names | self.mentions_of(Trie(trie), pool))
    }

    fn mentions_of(&self, trie: Trie, pool: Pool) -> u64 {
        let block = self.blocks.get(trie.block());
        let remembered = || self.mentions.lock().unwrap_or_else(PoisonError::into_inner);
        match trie.height() {
            0 => block.iter().fold(0, |names, &value| names | pool.mentioned_by(value)),
            1..TALL => self.mentions_in(&halves(block), pool),
            _ => {
                let known = remembered().get(&(trie, pool)).copied();
                known.unwrap_or_else(|| {
                    let names = self.mentions_in(&halves(block), pool);
                    remembered().insert((trie, pool), names);
                    names
                })
            }
        }
    }

    /// It is so well before the numbers run out, as a search asks only now and then.
    pub fn is_full(&self) -> bool {
        self.blocks.len() >= 1 << (HEIGHT_SHIFT - 1)
    }

    pub fn bytes(&self) -> usize {
        if self.is_full() {
            return usize::MAX / 4;
        }
        let mentions = self.mentions.lock().unwrap_or_else(PoisonError::into_inner).capacity();
        self.blocks.bytes() + mentions * 48
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn equal_memories_have_one_valuation_however_they_came_about() {
        let memories = Memories::default();
        let set = |mut memory: Valuation, changes: &[(Cell, u64)]| {
            memories.set(&mut memory, changes);
            memory
        };
        let empty = Valuation::default();
        let low = set(empty, &[(Cell(3), 7), (Cell(125), 1)]);
        let both = set(low, &[(Cell(70_000), 9)]);
        assert_eq!(set(empty, &[(Cell(3), 7), (Cell(125), 1), (Cell(70_000), 9)]), both);
        assert_eq!(memories.get(&both, Cell(3)), 7);
        assert_eq!(memories.get(&both, Cell(70_000)), 9);
        assert_eq!(memories.get(&both, Cell(70_008)), 0);
        assert_eq!(set(both, &[(Cell(70_000), 0)]), low);
        assert_eq!(set(both, &[(Cell(3), 0), (Cell(125), 0), (Cell(70_000), 0)]), empty);
        assert_ne!(memories.number(&low), memories.number(&both));
    }
}
