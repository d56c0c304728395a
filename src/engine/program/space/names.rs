//! Names for the objects and the threads that come into being during a search.
//!
//! The stepper counts on for ever. A search gives a name out again once nothing mentions it, so
//! that a loop which allocates and frees, or creates and joins, has finitely many states.

use crate::system::program::Object;

/// The bits of a word that hold a pointer. A program may keep a tag in the rest.
pub const POINTER_BITS: u64 = (1 << 48) - 1;

/// The names of one owner that are given out again.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Pool {
    pub owner: u32,
    first: Object,
}

impl Pool {
    /// An owner that needs more at one time gets names that are never used again.
    pub const SIZE: u64 = 64;

    /// Nothing at the origin may mention a name from `first_serial` on.
    pub fn new(owner: u32, first_serial: u64) -> Self {
        Pool { owner, first: Object::allocated(owner, first_serial) }
    }

    /// Whether its names are given out again: only those of small objects are watched for it.
    pub fn is_reusable(self) -> bool {
        self.first.small_owner().is_some()
    }

    /// The owner's `index`th name, in the pool or beyond it. Wide names follow the small ones,
    /// unless it has run out of those too.
    pub fn name(self, index: u64) -> Option<Object> {
        let Some(beyond) = index.checked_sub(self.first.later_names()) else {
            return Some(Object(self.first.0 + index));
        };
        let is_left = self.is_reusable() && beyond < Object::SERIALS / 2;
        is_left.then(|| Object::allocated(self.owner, Object::FIRST_WIDE_SERIAL + beyond))
    }

    /// The bit of this object, if it is of the pool.
    pub fn bit(self, object: Object) -> u64 {
        let index = object.0.wrapping_sub(self.first.0);
        if index < Self::SIZE { 1 << index } else { 0 }
    }

    /// The bits of the names that a word holds, with any tag.
    pub fn mentioned_by(self, value: u64) -> u64 {
        self.bit(Object::of(value & POINTER_BITS))
    }
}
