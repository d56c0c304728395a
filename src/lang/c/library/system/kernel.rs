//! Where the system keeps its state: in words of fixed objects to which the program has no pointer.
//!
//! A word holds how it differs from its first value, so a system that nothing has touched takes no
//! memory. What is given up is zeroed, and the lowest free slot is used first, so that equal systems
//! have equal words. All accesses are hidden: they never race, and they order threads as the
//! kernel's own locks do.

use super::System;
use crate::base::limits;
use crate::lang::c::library::Call;
use crate::lang::c::vm::image::start_of;
use crate::system::program::{Address, Memory, Object, Touch, WHOLE_WORD, WORD};

/// The system's state, for reading: as a step has it, or as the debugger shows it.
pub trait View {
    fn word_at(&mut self, word: Address) -> u64;

    fn system(&self) -> &System;
}

impl View for Call<'_, '_> {
    fn word_at(&mut self, word: Address) -> u64 {
        self.context.read(word, WHOLE_WORD, Touch::Hidden)
    }

    fn system(&self) -> &System {
        &self.linked.system
    }
}

pub struct Snapshot<'a>(pub &'a Memory, pub &'a System);

impl View for Snapshot<'_> {
    fn word_at(&mut self, word: Address) -> u64 {
        self.0.word(word)
    }

    fn system(&self) -> &System {
        self.1
    }
}

/// Slots in each [`Bank`].
pub const SLOTS: u16 = 2048;
const _: () = assert!(limits::C_INODES <= SLOTS as usize);
const _: () = assert!(limits::C_DESCRIPTORS < SLOTS as usize);

/// A run of objects, one for each thing of a kind.
#[derive(Clone, Copy)]
pub enum Bank {
    /// One for each [`Table`].
    Tables,
    Inodes,
    /// The two ends of a pipe or of a pair of sockets lie side by side.
    Ends,
    Streams,
}

impl Bank {
    /// The word with this index in a slot.
    pub fn word(self, slot: u16, index: u64) -> Word {
        let object = Object::SERIALS - u64::from(SLOTS) * (self as u64 + 2) + u64::from(slot);
        Word { address: start_of(Object(object)) + index * WORD, initial: 0, is_of_table: false }
    }
}

/// These never change in a program that has no descriptors of its own, which never reads them.
#[derive(Clone, Copy)]
pub enum Table {
    Descriptors,
    Descriptions,
    Streams,
    Interests,
    Process,
}

impl Table {
    pub fn word(self, index: u64) -> Word {
        Word { is_of_table: true, ..Bank::Tables.word(self as u16, index) }
    }
}

/// The threads that sleep on each futex.
pub const FUTEXES: u16 = Table::Process as u16 + 1;
/// What the calls of [`super::harmless`] remember.
pub const SETTINGS: u16 = FUTEXES + 1;

#[derive(Clone, Copy)]
pub struct Word {
    pub address: Address,
    initial: u64,
    is_of_table: bool,
}

impl Word {
    pub fn at_first(self, initial: u64) -> Word {
        Word { initial, ..self }
    }

    pub fn plus(self, words: u64) -> Word {
        Word { address: self.address + words * WORD, initial: 0, ..self }
    }

    fn is_fixed(self, view: &dyn View) -> bool {
        self.is_of_table && !view.system().has_descriptors
    }

    pub fn get(self, view: &mut dyn View) -> u64 {
        if self.is_fixed(view) { self.initial } else { view.word_at(self.address) ^ self.initial }
    }

    /// Writes only what differs, since a write gets in the way of every other thread's read.
    pub fn set(self, call: &mut Call, value: u64) {
        if !self.is_fixed(call) && self.get(call) != value {
            call.context.write(self.address, WHOLE_WORD, value ^ self.initial, Touch::Hidden);
        }
    }

    /// Gives the new value.
    pub fn change(self, call: &mut Call, change: impl FnOnce(u64) -> u64) -> u64 {
        let value = change(self.get(call));
        self.set(call, value);
        value
    }

    /// `count` bytes, from `offset` bytes after this word.
    pub fn bytes(self, view: &mut dyn View, offset: u64, count: u64) -> Vec<u8> {
        if count == 0 {
            return Vec::new();
        }
        let words = offset / WORD..(offset + count).div_ceil(WORD);
        let bytes = words.flat_map(|index| self.plus(index).get(view).to_le_bytes());
        bytes.skip((offset % WORD) as usize).take(count as usize).collect()
    }

    pub fn set_bytes(self, call: &mut Call, mut offset: u64, mut bytes: &[u8]) {
        while !bytes.is_empty() {
            let first = (offset % WORD) as usize;
            let (piece, rest) = bytes.split_at(bytes.len().min(WORD as usize - first));
            self.plus(offset / WORD).change(call, |old| {
                let mut word = old.to_le_bytes();
                word[first..first + piece.len()].copy_from_slice(piece);
                u64::from_le_bytes(word)
            });
            offset += piece.len() as u64;
            bytes = rest;
        }
    }

    /// The words after this one, which says how many there are.
    pub fn list(self, view: &mut dyn View) -> Vec<u64> {
        (1..=self.get(view)).map(|index| self.plus(index).get(view)).collect()
    }

    pub fn set_list(self, call: &mut Call, items: &[u64]) {
        for index in 0..self.get(call).max(items.len() as u64) {
            self.plus(1 + index).set(call, items.get(index as usize).copied().unwrap_or(0));
        }
        self.set(call, items.len() as u64);
    }
}

/// Bytes that leave in the order in which they came: how many, where they start, and themselves.
#[derive(Clone, Copy)]
pub struct Queue(pub Word);

impl Queue {
    /// So few bytes always move to the front, so that their place does not tell states apart.
    const FEW: u64 = 256;

    pub fn len(self, view: &mut dyn View) -> u64 {
        self.0.get(view)
    }

    /// Up to `most` bytes, after the first `skipped`.
    pub fn peek(self, view: &mut dyn View, skipped: u64, most: u64) -> Vec<u8> {
        let count = self.len(view).saturating_sub(skipped).min(most);
        let start = self.0.plus(1).get(view) + skipped;
        self.0.plus(2).bytes(view, start, count)
    }

    pub fn push(self, call: &mut Call, bytes: &[u8]) {
        let length = self.len(call);
        let end = self.0.plus(1).get(call) + length;
        self.0.plus(2).set_bytes(call, end, bytes);
        self.0.set(call, length + bytes.len() as u64);
    }

    /// Drops up to `most` bytes from the front.
    pub fn skip(self, call: &mut Call, most: u64) {
        let (length, start) = (self.len(call), self.0.plus(1).get(call));
        let count = most.min(length);
        let left = length - count;
        let moves = left <= Queue::FEW || left <= start + count;
        let moved = if moves { self.peek(call, count, left) } else { Vec::new() };
        self.0.plus(2).set_bytes(call, start, &vec![0; count as usize + moved.len()]);
        self.0.plus(2).set_bytes(call, 0, &moved);
        self.0.plus(1).set(call, if moves { 0 } else { start + count });
        self.0.set(call, left);
    }

    pub fn take(self, call: &mut Call, most: u64) -> Vec<u8> {
        let bytes = self.peek(call, 0, most);
        self.skip(call, most);
        bytes
    }
}
