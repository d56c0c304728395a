//! Which bytes of a block of `malloc`, or of a local in memory, have been written.
//!
//! The *shadow* of an object lies just past its end, with a byte for each of its bytes. A whole one
//! is kept only for the hazard `unwritten-memory`. Without that, all that matters is whether a lock
//! has been given its zeros, so only zeros are noted, in objects that may hold a lock.

use super::image::{Header, Purpose};
use super::machine::{Executed, Machine};
use super::memory::{NEVER_WRITTEN, mask, pieces};
use crate::system::program::{Address, Hazard, Object, WORD, bits_of};

/// The largest objects that have a shadow: of all their bytes, and of their zeros.
const MOST_FOR_ALL: u64 = 64 << 20;
const MOST_FOR_ZEROS: u64 = 64 << 10;

const WRITTEN: u64 = 0x0101_0101_0101_0101;

impl Header {
    /// Whether its bytes have no value until they are written.
    #[inline]
    pub fn is_raw(self) -> bool {
        matches!(
            self.purpose,
            Purpose::Heap { is_zeroed: false, .. } | Purpose::Local(..) | Purpose::Alloca
        )
    }
}

impl Machine<'_> {
    /// How far a raw object's shadow is from its bytes, if it has one.
    fn shadow_of(&self, raw: Header) -> Option<u64> {
        let has_one = match self.allows(Hazard::UnwrittenMemory) {
            true => raw.size <= MOST_FOR_ALL,
            false => raw.size <= MOST_FOR_ZEROS && self.image.may_hold_lock(raw.purpose),
        };
        has_one.then(|| raw.size.next_multiple_of(WORD))
    }

    #[inline]
    pub(super) fn note_written(&mut self, raw: Header, word: Address, mask: u8, value: u64) {
        if (value == 0 || self.allows(Hazard::UnwrittenMemory))
            && let Some(distance) = self.shadow_of(raw)
        {
            self.poke(word + distance, mask, WRITTEN & bits_of(mask));
        }
    }

    /// Whether none of some bytes was ever written. They are zero.
    fn is_unwritten(&mut self, raw: Header, address: Address, count: usize) -> bool {
        let Some(distance) = self.shadow_of(raw) else {
            self.leave_out(Hazard::UnwrittenMemory);
            return false;
        };
        pieces(address + distance, count)
            .all(|(word, first, count)| self.peek(word, mask(first, count)) == 0)
    }

    /// A scalar of a raw object has been read as zero.
    pub(super) fn doubt_zero(&mut self, raw: Header, at: Address, count: usize) -> Executed<()> {
        if self.meets(Hazard::UnwrittenMemory) && self.is_unwritten(raw, at, count) {
            return Err(self.fail(NEVER_WRITTEN));
        }
        Ok(())
    }

    /// Whether a lock that starts with zeros was never given them.
    pub fn is_unwritten_lock(&mut self, lock: Address) -> bool {
        let raw = self.header(Object::of(lock)).filter(|header| header.is_raw());
        raw.is_some_and(|raw| self.is_unwritten(raw, lock.next_multiple_of(WORD), 1))
    }

    /// What has no value is copied as such. The shadow of the bytes that a copy is about to read.
    pub(super) fn shadow_bytes(&mut self, from: Address, count: u64) -> Option<Vec<u8>> {
        let from = self.whole_shadow(from)?;
        let mut bytes = Vec::new();
        for (word, first, count) in pieces(from, count as usize) {
            bytes.extend(&self.peek(word, mask(first, count)).to_le_bytes()[first..first + count]);
        }
        Some(bytes)
    }

    pub(super) fn set_shadow_bytes(&mut self, to: Address, mut bytes: &[u8]) {
        let Some(to) = self.whole_shadow(to) else { return };
        for (word, first, count) in pieces(to, bytes.len()) {
            let (piece, rest) = bytes.split_at(count);
            self.poke(word, mask(first, count), super::image::word_of(piece) << (8 * first));
            bytes = rest;
        }
    }

    fn whole_shadow(&mut self, address: Address) -> Option<Address> {
        self.allows(Hazard::UnwrittenMemory).then_some(())?;
        let raw = self.header(Object::of(address)).filter(|header| header.is_raw())?;
        Some(address + self.shadow_of(raw)?)
    }
}
