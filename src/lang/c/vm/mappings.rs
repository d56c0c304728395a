//! What each page of an object of `mmap` allows, and which pages have been written.
//!
//! The words after its header hold the runs of pages that allow the same. After the largest
//! object's end comes a byte for each page, so that clearing costs what was written.

use std::ops::Range;

use super::image::{offset_of, start_of};
use super::machine::{Executed, Machine};
use super::memory::Use;
use crate::base::limits;
use crate::system::program::{Address, Object, Touch, WHOLE_WORD, WORD};

pub const PAGE: u64 = 4096;
pub const READ: u64 = 1;
pub const WRITE: u64 = 2;
/// Beside what a page allows: it has not been unmapped, and it is not private and anonymous.
pub const MAPPED: u64 = 4;
pub const IS_BACKED: u64 = 8;
/// It is of a file that cannot be written through it.
pub const STAYS_READ_ONLY: u64 = 16;

const MOST_RUNS: usize = 500;

/// The page at which a run ends, and its state.
pub type Run = (u64, u64);

fn marks(mapping: Object) -> Address {
    start_of(mapping) + limits::OBJECT_BYTES + PAGE
}

impl Machine<'_> {
    fn run(&mut self, mapping: Object, index: usize) -> Option<Run> {
        let at = mapping.header() + WORD * (1 + index as u64);
        let word = self.context.read(at, WHOLE_WORD, Touch::Hidden);
        (word != 0).then_some((word >> 8, word & 0xff))
    }

    fn runs(&mut self, mapping: Object) -> Vec<Run> {
        (0..=MOST_RUNS).map_while(|index| self.run(mapping, index)).collect()
    }

    /// The states of some pages, from the lowest.
    pub fn page_states(&mut self, mapping: Object, pages: &Range<u64>) -> Vec<u64> {
        let mut states = Vec::new();
        for (end, state) in (0..=MOST_RUNS).map_while(|index| self.run(mapping, index)) {
            states.extend((end > pages.start).then_some(state));
            if end >= pages.end {
                break;
            }
        }
        states
    }

    /// Says whether any page of the object is still mapped.
    pub fn change_pages(
        &mut self,
        mapping: Object,
        pages: &Range<u64>,
        change: impl Fn(u64) -> u64,
    ) -> Executed<bool> {
        let old = self.runs(mapping);
        let whole = if old.is_empty() { &[(pages.end, 0)] } else { &old[..] };
        let mut runs: Vec<Run> = Vec::new();
        for &(end, state) in whole {
            let parts = [(pages.start, state), (pages.end, change(state)), (end, state)];
            for (until, state) in parts.map(|(until, state)| (until.min(end), state)) {
                if until > runs.last().map_or(0, |last| last.0) {
                    runs.pop_if(|last| last.1 == state);
                    runs.push((until, state));
                }
            }
        }
        if runs.len() > MOST_RUNS {
            let message = format!("a mapping has more than the limit of {MOST_RUNS} parts");
            return Err(self.at_limit(message));
        }
        for index in (0..old.len().max(runs.len())).filter(|&it| old.get(it) != runs.get(it)) {
            let word = runs.get(index).map_or(0, |(end, state)| end << 8 | state);
            let at = mapping.header() + WORD * (1 + index as u64);
            self.context.write(at, WHOLE_WORD, word, Touch::Hidden);
        }
        Ok(runs.iter().any(|run| run.1 & MAPPED != 0))
    }

    /// Fails unless the pages allow an access that lies within the object.
    #[cold]
    pub(super) fn check_pages(&mut self, address: Address, count: u64, usage: Use) -> Executed<()> {
        let (mapping, offset) = (Object::of(address), offset_of(address) as u64);
        let pages = offset / PAGE..(offset + count).div_ceil(PAGE);
        // On x86 a page that can be written can be read.
        let (access, needed) = match usage {
            Use::Read => ("a read of", READ | WRITE),
            Use::Write => ("a write to", WRITE),
        };
        if let Some(state) = self.page_states(mapping, &pages).iter().find(|it| **it & needed == 0)
        {
            let why = if state & MAPPED == 0 { "has been unmapped" } else { "is protected" };
            return Err(self.fail(format!("{access} a page that {why}")));
        }
        for page in pages.filter(|_| usage == Use::Write) {
            let (word, byte) = (marks(mapping) + page / WORD * WORD, page % WORD);
            if self.context.read(word, 1 << byte, Touch::Hidden) == 0 {
                self.context.write(word, 1 << byte, 1 << (8 * byte), Touch::Hidden);
            }
        }
        Ok(())
    }

    /// Makes some pages zero, whatever they allow.
    pub fn clear_pages(&mut self, mapping: Object, pages: &Range<u64>) {
        for first in (pages.start / WORD * WORD..pages.end).step_by(WORD as usize) {
            let written = self.context.read(marks(mapping) + first, WHOLE_WORD, Touch::Hidden);
            let is_written = |page: &u64| written >> (8 * (page - first)) & 1 != 0;
            for page in (first..first + WORD).filter(|it| pages.contains(it)).filter(is_written) {
                let start = start_of(mapping) + page * PAGE;
                for word in (start..start + PAGE).step_by(WORD as usize) {
                    if self.context.read(word, WHOLE_WORD, Touch::Hidden) != 0 {
                        self.context.write(word, WHOLE_WORD, 0, self.plain());
                    }
                }
                self.context.write(marks(mapping) + first, 1 << (page - first), 0, Touch::Hidden);
            }
        }
    }
}
