//! The memory that threads share: 64-bit words, zero until they are written, grouped in objects.

use imbl::OrdMap;

use super::{Location, Object, with_bytes};
use crate::system::table::ThreadId;

/// A byte: its [`Object`] in the high bits, and its offset in the low ones.
pub type Address = u64;

/// Bytes in a word. A word's address is a multiple of this.
pub const WORD: u64 = 8;

/// The mask of all bytes of a word. Bit n of a mask is the byte at offset n, the nth lowest.
pub const WHOLE_WORD: u8 = 0xff;

/// The bits of a word that a mask of bytes selects.
#[inline]
pub fn bits_of(mask: u8) -> u64 {
    static BITS: [u64; 256] = {
        let mut bits = [0; 256];
        let mut mask = 1;
        while mask < bits.len() {
            bits[mask] = (bits[mask >> 1] << 8) | ((mask as u64 & 1) * 0xff);
            mask += 1;
        }
        bits
    };
    BITS[usize::from(mask)]
}

/// Who did something, where and when. It explains a run, and is no part of a configuration.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Stamp {
    pub step: u32,
    pub thread: ThreadId,
    pub location: Location,
}

#[derive(Clone, Copy, Debug)]
struct Cell {
    value: u64,
    /// The bytes that have been given a value.
    written: u8,
    last_write: Option<Stamp>,
}

/// A persistent value: a copy costs nothing, and a write costs what it changes.
#[derive(Clone, Debug, Default)]
pub struct Memory {
    cells: OrdMap<Address, Cell>,
    /// The header that each freed object had. It names the object, and is no part of a configuration.
    remains: OrdMap<Object, Cell>,
}

impl Memory {
    pub(super) fn new(words: &[(Address, u64)]) -> Self {
        let cell = |value: u64| Cell { value, written: WHOLE_WORD, last_write: None };
        let cells = words.iter().map(|&(word, value)| (word, cell(value))).collect();
        Memory { cells, remains: OrdMap::new() }
    }

    /// The word at a multiple of [`WORD`].
    pub fn word(&self, word: Address) -> u64 {
        self.cells.get(&word).map_or(0, |cell| cell.value)
    }

    /// The last step that wrote any byte of a word. For a freed object's header, that freed it.
    pub fn last_write(&self, word: Address) -> Option<Stamp> {
        self.cells.get(&word)?.last_write
    }

    /// The words that are not zero, in the order of their addresses.
    pub fn words(&self) -> impl Iterator<Item = (Address, u64)> {
        self.cells.iter().map(|(&word, cell)| (word, cell.value)).filter(|&(_, value)| value != 0)
    }

    /// The live allocated objects, with their headers.
    pub fn allocations(&self) -> impl Iterator<Item = (Object, u64)> {
        let from = |object: Object| self.cells.range(object.header()..).next();
        let first = from(Object::first_allocated());
        let headers = std::iter::successors(first, move |&(&word, _)| {
            let after = Object::of(word).last_byte().checked_add(1)?;
            from(Object::of(after))
        });
        headers
            .filter(|&(&word, cell)| cell.value != 0 && Object::of(word).header() == word)
            .map(|(&word, cell)| (Object::of(word), cell.value))
            .filter(|(object, _)| object.is_allocated())
    }

    /// If an object has been freed, a memory that has only its header, as that was.
    pub fn remains(&self, object: Object) -> Option<Memory> {
        let header = self.remains.get(&object).filter(|_| self.word(object.header()) == 0)?;
        Some(Memory { cells: OrdMap::unit(object.header(), *header), ..Memory::default() })
    }

    /// The freed objects that a step made.
    pub fn freed_and_made_at(&self, step: u32) -> impl Iterator<Item = Object> {
        let was_made_then =
            move |header: &Cell| header.last_write.is_some_and(|it| it.step == step);
        self.remains.iter().filter(move |(_, header)| was_made_then(header)).map(|it| *it.0)
    }

    pub fn without_remains(&self) -> Memory {
        Memory { remains: OrdMap::new(), ..self.clone() }
    }

    /// The number of words that take room.
    pub fn size(&self) -> usize {
        self.cells.len()
    }

    pub(super) fn is_written(&self, word: Address, mask: u8) -> bool {
        self.cells.get(&word).is_some_and(|cell| cell.written & mask == mask)
    }

    /// Writes the bytes of `mask`, and returns the word as it was and as it is.
    pub(super) fn write(&mut self, word: Address, mask: u8, value: u64, by: Stamp) -> (u64, u64) {
        let unwritten = Cell { value: 0, written: 0, last_write: None };
        let cell = self.cells.entry(word).or_insert(unwritten);
        let old = cell.value;
        cell.value = with_bytes(old, mask, value);
        cell.written |= mask;
        cell.last_write = Some(by);
        (old, cell.value)
    }

    /// The bytes of `mask` have been given a value, which is yet to arrive.
    pub(super) fn mark_written(&mut self, word: Address, mask: u8) {
        let unwritten = Cell { value: 0, written: 0, last_write: None };
        self.cells.entry(word).or_insert(unwritten).written |= mask;
    }

    /// Forgets every word of an object after its header.
    pub(super) fn clear(&mut self, object: Object) {
        if let Some(&header) = self.cells.get(&object.header()) {
            self.remains.insert(object, header);
        }
        let body = self.cells.range(object.header() + 1..=object.last_byte());
        let words: Vec<Address> = body.map(|(&word, _)| word).collect();
        for word in words {
            self.cells.remove(&word);
        }
    }
}
