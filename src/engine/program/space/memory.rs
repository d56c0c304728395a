//! The values of all cells as one number: a trie whose equal parts are kept once.

use rustc_hash::FxHashMap;

use super::cells::Cell;
use super::interner::Interner;
use super::names::Pool;

/// Equal memories have equal numbers. The top bits are the height of the trie.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct MemoryId(pub u32);

const HEIGHT_SHIFT: u32 = 28;
const CHUNK: usize = 8;
const BRANCHES: usize = 16;

impl MemoryId {
    fn height(self) -> u32 {
        self.0 >> HEIGHT_SHIFT
    }

    fn index(self) -> u32 {
        self.0 & ((1 << HEIGHT_SHIFT) - 1)
    }
}

/// The number of cells that a trie of this height holds. Those beyond it are zero.
fn span(height: u32) -> u64 {
    (CHUNK as u64) << (4 * height)
}

pub struct Memories {
    chunks: Interner<[u64; CHUNK]>,
    /// None has its first branch alone, which would be a second number for that branch.
    forks: Interner<[MemoryId; BRANCHES]>,
    mentions: FxHashMap<(MemoryId, Pool), u64>,
}

impl Default for Memories {
    fn default() -> Self {
        let mut chunks = Interner::default();
        chunks.intern([0; CHUNK]);
        Memories { chunks, forks: Interner::default(), mentions: FxHashMap::default() }
    }
}

impl Memories {
    pub fn get(&self, mut memory: MemoryId, cell: Cell) -> u64 {
        let mut index = u64::from(cell.0);
        loop {
            let height = memory.height();
            if index >= span(height) {
                return 0;
            }
            if height == 0 {
                return self.chunks.get(memory.index())[index as usize];
            }
            let part = span(height - 1);
            memory = self.forks.get(memory.index())[(index >> part.trailing_zeros()) as usize];
            index &= part - 1;
        }
    }

    /// The memory after these changes, which are in the order of their cells.
    pub fn set(&mut self, memory: MemoryId, changes: &[(Cell, u64)]) -> MemoryId {
        self.set_from(memory, 0, changes)
    }

    fn set_from(&mut self, memory: MemoryId, first: u64, changes: &[(Cell, u64)]) -> MemoryId {
        let offset = |change: &(Cell, u64)| u64::from(change.0.0) - first;
        let Some(last) = changes.last().map(offset) else { return memory };
        let mut height = memory.height();
        while last >= span(height) {
            height += 1;
        }
        if height == 0 {
            let mut chunk = *self.chunks.get(memory.index());
            for change in changes {
                chunk[offset(change) as usize] = change.1;
            }
            return MemoryId(self.chunks.intern(chunk));
        }
        let mut fork = [MemoryId::default(); BRANCHES];
        if height == memory.height() {
            fork = *self.forks.get(memory.index());
        } else {
            fork[0] = memory;
        }
        let shift = span(height - 1).trailing_zeros();
        for group in changes.chunk_by(|one, other| offset(one) >> shift == offset(other) >> shift) {
            let branch = offset(&group[0]) >> shift;
            let start = first + (branch << shift);
            fork[branch as usize] = self.set_from(fork[branch as usize], start, group);
        }
        if fork[1..].iter().all(|&branch| branch == MemoryId::default()) {
            return fork[0];
        }
        MemoryId(height << HEIGHT_SHIFT | self.forks.intern(fork))
    }

    /// The names of a pool that some cell holds, as [`Pool::mentioned_by`] gives them.
    pub fn mentions(&mut self, memory: MemoryId, pool: Pool) -> u64 {
        if memory.height() == 0 {
            let chunk = self.chunks.get(memory.index());
            return chunk.iter().fold(0, |names, &value| names | pool.mentioned_by(value));
        }
        if let Some(&names) = self.mentions.get(&(memory, pool)) {
            return names;
        }
        let mut names = 0;
        for branch in *self.forks.get(memory.index()) {
            if branch != MemoryId::default() {
                names |= self.mentions(branch, pool);
            }
        }
        self.mentions.insert((memory, pool), names);
        names
    }

    pub fn is_full(&self) -> bool {
        self.chunks.len().max(self.forks.len()) >= 1 << (HEIGHT_SHIFT - 1)
    }

    pub fn bytes(&self) -> usize {
        self.chunks.bytes() + self.forks.bytes() + self.mentions.capacity() * 40
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn equal_memories_have_one_number_however_they_came_about() {
        let mut memories = Memories::default();
        let empty = MemoryId::default();
        let low = memories.set(empty, &[(Cell(3), 7)]);
        let both = memories.set(low, &[(Cell(70_000), 9)]);
        assert_eq!(memories.set(empty, &[(Cell(3), 7), (Cell(70_000), 9)]), both);
        assert_eq!(memories.get(both, Cell(3)), 7);
        assert_eq!(memories.get(both, Cell(70_000)), 9);
        assert_eq!(memories.get(both, Cell(70_008)), 0);
        assert_eq!(memories.set(both, &[(Cell(70_000), 0)]), low);
        assert_eq!(memories.set(both, &[(Cell(3), 0), (Cell(70_000), 0)]), empty);
    }
}
