//! What the steps of a run in place have done: enough to undo them, and to learn from them.

use super::{Address, Block, FlatMemory, Location, Object, Touch, WORD, with_bytes};

/// A read or a write of some bytes of one word.
#[derive(Clone, Copy, Debug)]
pub struct Entry {
    pub word: Address,
    /// The word after it less the word before it, wrapping.
    pub change: u64,
    pub location: Location,
    /// Which of the steps that were taken in one go made it, from 0.
    pub step: u32,
    pub mask: u8,
    pub is_write: bool,
    pub touch: Touch,
}

#[derive(Clone, Debug, Default)]
pub struct Journal {
    pub entries: Vec<Entry>,
    /// Each with its words, and with the number of entries before it.
    pub freed: Vec<(Object, Block, usize)>,
    /// Whether the steps that are taken in one go enter their reads too.
    pub keeps_reads: bool,
    pub lines: LineCounts,
}

/// The memory of a back end that lets an interpreter work on it directly.
pub struct InPlace<'a> {
    pub memory: &'a mut FlatMemory,
    pub journal: &'a mut Journal,
}

/// What a word adds to a hash of a memory, which only ever tells when to look for a cycle.
#[inline]
pub fn share_of(word: Address, value: u64) -> u64 {
    let mixed = (word / WORD).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    value.wrapping_mul((mixed ^ (mixed >> 29)).wrapping_mul(0xbf58_476d_1ce4_e5b9) | 1)
}

impl Journal {
    pub fn clear(&mut self) {
        self.entries.clear();
        self.freed.clear();
    }

    /// Each word that has changed, with by how much and by what kind of access.
    pub fn changes(&self) -> impl Iterator<Item = (Address, u64, Touch)> {
        let written = self.entries.iter().filter(|it| it.change != 0);
        let freed = self.freed.iter().flat_map(|(object, block, _)| block.words(*object));
        let freed = freed.map(|(word, value)| (word, value.wrapping_neg(), Touch::Plain));
        written.map(|it| (it.word, it.change, it.touch)).chain(freed)
    }
}

impl InPlace<'_> {
    #[inline]
    pub fn write(&mut self, word: Address, mask: u8, value: u64, touch: Touch, location: Location) {
        let place = self.memory.word_mut(word);
        let old = std::mem::replace(place, with_bytes(*place, mask, value));
        let change = place.wrapping_sub(old);
        let entry = Entry { word, change, location, step: 0, mask, is_write: true, touch };
        self.journal.entries.push(entry);
    }

    pub fn free(&mut self, object: Object) {
        let block = self.memory.remove(object).unwrap_or_default();
        self.journal.freed.push((object, block, self.journal.entries.len()));
    }

    /// Takes back all that the journal has. Its entries stay.
    pub fn undo(&mut self) {
        let mut end = self.journal.entries.len();
        loop {
            let freed = self.journal.freed.pop();
            let start = freed.as_ref().map_or(0, |it| it.2);
            for entry in self.journal.entries[start..end].iter().filter(|it| it.change != 0) {
                let word = self.memory.word_mut(entry.word);
                *word = word.wrapping_sub(entry.change);
            }
            let Some((object, block, _)) = freed else { return };
            self.memory.restore(object, block);
            end = start;
        }
    }
}

/// About how often each line has been run.
#[derive(Clone, Debug, Default)]
pub struct LineCounts(Vec<Vec<u64>>);

impl LineCounts {
    #[inline(always)]
    pub fn count(&mut self, file: u16, line: u32) {
        self.add(file, line, 1);
    }

    #[inline(always)]
    pub fn add(&mut self, file: u16, line: u32, times: u64) {
        match self.0.get_mut(usize::from(file)).and_then(|it| it.get_mut(line as usize)) {
            Some(count) => *count += times,
            None => self.grow_by(file, line, times),
        }
    }

    #[cold]
    fn grow_by(&mut self, file: u16, line: u32, count: u64) {
        let (file, line) = (usize::from(file), line as usize);
        self.0.resize(self.0.len().max(file + 1), Vec::new());
        let counts = &mut self.0[file];
        counts.resize(counts.len().max(line + 1), 0);
        counts[line] += count;
    }

    pub fn get(&self, file: u16, line: u32) -> u64 {
        self.0.get(usize::from(file)).and_then(|it| it.get(line as usize)).copied().unwrap_or(0)
    }

    /// Adds another's counts, and leaves those zero.
    pub fn take_from(&mut self, other: &mut LineCounts) {
        for (file, counts) in (0..).zip(&mut other.0) {
            for (line, count) in (0..).zip(counts).filter(|(_, count)| **count > 0) {
                self.grow_by(file, line, std::mem::take(count));
            }
        }
    }

    pub fn bytes(&self) -> usize {
        self.0.iter().map(|counts| size_of_val(&counts[..])).sum()
    }
}
