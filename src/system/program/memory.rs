//! The memory that threads share: 64-bit words, zero until they are written, grouped in objects.

use imbl::OrdMap;

use super::{Location, with_bytes};
use crate::system::table::ThreadId;

/// A byte: its object's number in the high 34 bits, and its offset in the low 30.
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

/// A range of addresses: a variable, a block of the heap, or a thread's handle.
///
/// Its number is an owner and a serial number. Owner 0 has the objects that the program declares.
/// Each thread allocates under an owner of its own, so that names do not depend on the schedule.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Object(pub u64);

impl Object {
    pub const OFFSET_BITS: u32 = 30;
    /// Serial numbers for each owner.
    pub const SERIALS: u64 = 1 << 20;
    /// Owners, with owner 0.
    pub const OWNERS: u64 = 1 << 14;
    /// The handle of T0.
    pub const MAIN_THREAD: Object = Object(Self::SERIALS - 1);

    /// The object that the `thread`th thread allocates with this serial number.
    pub fn allocated(thread: u32, serial: u64) -> Self {
        let owner = 1 + u64::from(thread) % (Self::OWNERS - 1);
        Object(owner * Self::SERIALS + serial % Self::SERIALS)
    }

    /// The next name that a thread gives out. Names go round in a circle, so that a stale pointer
    /// stays stale for as long as can be.
    pub fn next_of(thread: u32, serial: &mut u64, is_taken: impl Fn(Self) -> bool) -> Option<Self> {
        (0..Self::SERIALS).find_map(|_| {
            let object = Self::allocated(thread, *serial);
            *serial += 1;
            (!is_taken(object)).then_some(object)
        })
    }

    /// Threads whose numbers differ by a multiple of the owners cannot be told apart.
    pub fn is_allocated_by(self, thread: u32) -> bool {
        Self::allocated(thread, self.0) == self
    }

    pub fn of(address: Address) -> Self {
        Object(address >> Self::OFFSET_BITS)
    }

    /// The word at offset 0. An allocated object is live while that word is not zero.
    pub fn header(self) -> Address {
        self.0 << Self::OFFSET_BITS
    }

    pub fn last_byte(self) -> Address {
        self.header() | ((1 << Self::OFFSET_BITS) - 1)
    }

    /// Whether it came into being as the program ran.
    pub fn is_allocated(self) -> bool {
        self.0 >= Self::SERIALS
    }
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
}

impl Memory {
    pub(super) fn new(words: &[(Address, u64)]) -> Self {
        let cell = |value: u64| Cell { value, written: WHOLE_WORD, last_write: None };
        Memory { cells: words.iter().map(|&(word, value)| (word, cell(value))).collect() }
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
        let first = from(Object(Object::SERIALS));
        let headers = std::iter::successors(first, move |&(&word, _)| {
            let after = Object::of(word).last_byte().checked_add(1)?;
            from(Object::of(after))
        });
        headers
            .filter(|&(&word, cell)| cell.value != 0 && Object::of(word).header() == word)
            .map(|(&word, cell)| (Object::of(word), cell.value))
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

    /// Forgets every word of an object after its header.
    pub(super) fn clear(&mut self, object: Object) {
        let body = self.cells.range(object.header() + 1..=object.last_byte());
        let words: Vec<Address> = body.map(|(&word, _)| word).collect();
        for word in words {
            self.cells.remove(&word);
        }
    }
}
