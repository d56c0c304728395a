//! Names for the objects and the threads that come into being during a search.
//!
//! The stepper counts on for ever. A search gives a name out again once nothing mentions it, so
//! that a loop which allocates and frees, or creates and joins, has finitely many states.

use crate::system::program::Object;

/// The names of one owner that are given out again.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Pool {
    pub owner: u32,
    first_serial: u32,
    first: Object,
}

impl Pool {
    /// An owner that needs more at one time gets names that are never used again.
    pub const SIZE: u64 = 64;

    /// Nothing at the origin may mention a name from `first_serial` on.
    pub fn new(owner: u32, first_serial: u64) -> Self {
        let first = Object::allocated(owner, first_serial);
        Pool { owner, first_serial: first_serial.min(Object::SERIALS) as u32, first }
    }

    /// The owner's `index`th name, in the pool or beyond it, unless it has run out of them.
    pub fn name(self, index: u64) -> Option<Object> {
        let is_left = u64::from(self.first_serial) + index < Object::SERIALS - 1;
        is_left.then_some(Object(self.first.0 + index))
    }

    /// The bit of this object, if it is of the pool.
    pub fn bit(self, object: Object) -> u64 {
        let index = object.0.wrapping_sub(self.first.0);
        if index < Self::SIZE { 1 << index } else { 0 }
    }

    /// The bits of the names that a word holds, as an address or as a bare number.
    pub fn mentioned_by(self, value: u64) -> u64 {
        self.bit(Object::of(value)) | self.bit(Object(value))
    }
}
