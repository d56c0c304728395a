//! Which addresses an object has.
//!
//! | addresses | objects | bits of offset |
//! |---|---|---|
//! | below 2⁴⁶ | those that the program declares | 30 |
//! | from 2⁴⁶ | *small* allocated ones: 10 bits of owner, 17 of serial number | 18 |
//! | from 2⁴⁶ + 2⁴⁵ | *large* allocated ones: 7 bits of owner, 8 of serial number | 30 |
//! | just below 2⁵⁰ | the library's own | 30 |
//! | from 2⁵⁰ | *wide* allocated ones: 14 bits of owner, 20 of serial number | 30 |
//!
//! So a pointer fits 47 bits, as on Linux, and a program may keep a tag in the rest. Wide objects
//! are for the threads that have run out of the others, and for traces of format version 2.

use super::Address;

/// A range of addresses: a variable, a block of the heap, or a thread's handle.
///
/// Each thread allocates under an owner of its own, so that names do not depend on the schedule.
/// Objects of one owner with consecutive serial numbers have consecutive numbers.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Object(pub u64);

const SMALL_ADDRESSES: Address = 1 << 46;
const LARGE_ADDRESSES: Address = SMALL_ADDRESSES + (1 << 45);
const SMALL_OFFSET_BITS: u32 = 18;
/// The number of the first small object, which is above that of any other.
const FIRST_SMALL: u64 = 1 << 34;
const SMALL_OWNERS: u64 = 1 << 10;
const SMALL_SERIALS: u64 = 1 << 17;
const FIRST_LARGE: u64 = LARGE_ADDRESSES >> Object::OFFSET_BITS;
const LARGE_OWNERS: u64 = 1 << 7;

impl Object {
    /// Bits of offset in all but small objects.
    pub const OFFSET_BITS: u32 = 30;
    /// The most bytes in a small object. As many again fit behind them, for a library's own use.
    pub const SMALL_BYTES: u64 = 96 << 10;
    /// Serial numbers of large objects for each owner.
    pub const LARGE_SERIALS: u64 = 1 << 8;
    /// Serial numbers of wide objects for each owner.
    pub const SERIALS: u64 = 1 << 20;
    /// Owners of wide objects, with owner 0.
    pub const OWNERS: u64 = 1 << 14;
    /// A thread whose count of names has got here gives out wide ones.
    pub const FIRST_WIDE_SERIAL: u64 = 1 << 62;
    /// The handle of T0.
    pub const MAIN_THREAD: Object = Object(Self::SERIALS - 1);

    /// The object that the `thread`th thread allocates when its count of names is `serial`.
    pub fn allocated(thread: u32, serial: u64) -> Self {
        let thread = u64::from(thread);
        if thread < SMALL_OWNERS && serial < Self::FIRST_WIDE_SERIAL {
            return Object(FIRST_SMALL + thread * SMALL_SERIALS + serial % SMALL_SERIALS);
        }
        let owner = 1 + thread % (Self::OWNERS - 1);
        Object(owner * Self::SERIALS + serial % Self::SERIALS)
    }

    /// The next name that a thread gives out. Names go round in a circle, so that a stale pointer
    /// stays stale for as long as can be.
    pub fn next_of(thread: u32, serial: &mut u64, is_taken: impl Fn(Self) -> bool) -> Option<Self> {
        (0..SMALL_SERIALS + Self::SERIALS).find_map(|tried| {
            if tried == SMALL_SERIALS {
                *serial = Self::FIRST_WIDE_SERIAL.max(*serial);
            }
            let object = Self::allocated(thread, *serial);
            *serial += 1;
            (!is_taken(object)).then_some(object)
        })
    }

    /// How many names its owner has after this one, before they go round.
    pub fn later_names(self) -> u64 {
        let serials = if self.is_small() { SMALL_SERIALS } else { Self::SERIALS };
        serials - 1 - self.0 % serials
    }

    /// The thread that a small object is of.
    pub fn small_owner(self) -> Option<u32> {
        self.is_small().then(|| ((self.0 - FIRST_SMALL) / SMALL_SERIALS) as u32)
    }

    /// A large object of a thread, which shares them with few others.
    pub fn large(thread: u32, serial: u64) -> Self {
        let owner = u64::from(thread) % LARGE_OWNERS;
        Object(FIRST_LARGE + owner * Self::LARGE_SERIALS + serial % Self::LARGE_SERIALS)
    }

    /// Threads whose numbers differ by a multiple of the owners cannot be told apart.
    pub fn is_allocated_by(self, thread: u32) -> bool {
        let wide = Self::allocated(thread, Self::FIRST_WIDE_SERIAL + self.0);
        [Self::allocated(thread, self.0), Self::large(thread, self.0), wide].contains(&self)
    }

    #[inline]
    pub fn of(address: Address) -> Self {
        if (SMALL_ADDRESSES..LARGE_ADDRESSES).contains(&address) {
            Object(FIRST_SMALL + ((address - SMALL_ADDRESSES) >> SMALL_OFFSET_BITS))
        } else {
            Object(address >> Self::OFFSET_BITS)
        }
    }

    /// The word at offset 0. An allocated object is live while that word is not zero.
    #[inline]
    pub fn header(self) -> Address {
        if self.is_small() {
            SMALL_ADDRESSES + ((self.0 - FIRST_SMALL) << SMALL_OFFSET_BITS)
        } else {
            self.0 << Self::OFFSET_BITS
        }
    }

    pub fn last_byte(self) -> Address {
        let bits = if self.is_small() { SMALL_OFFSET_BITS } else { Self::OFFSET_BITS };
        self.header() | ((1 << bits) - 1)
    }

    /// How far a pointer into it can be moved and not come near another object's bytes.
    #[inline]
    pub fn reach(self) -> u64 {
        1 << (if self.is_small() { SMALL_OFFSET_BITS } else { Self::OFFSET_BITS } - 1)
    }

    /// Where a pointer is put that is moved further than that.
    pub fn far_outside(self) -> Address {
        self.header() + self.reach() / 16 * 31
    }

    /// Whether it came into being as the program ran.
    #[inline]
    pub fn is_allocated(self) -> bool {
        self.0 >= Self::SERIALS || self.0 / (LARGE_OWNERS * Self::LARGE_SERIALS) == 3
    }

    /// The allocated object with the lowest addresses.
    pub fn first_allocated() -> Self {
        Object(FIRST_SMALL)
    }

    #[inline]
    fn is_small(self) -> bool {
        self.0 >= FIRST_SMALL
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn objects_of_every_kind_have_addresses_of_their_own() {
        let narrow = [
            Object::allocated(0, 0),
            Object::allocated(1023, SMALL_SERIALS - 1),
            Object::large(0, 0),
            Object::large(127, 255),
        ];
        let wide = [Object::allocated(0, Object::FIRST_WIDE_SERIAL), Object::allocated(1024, 7)];
        let mut end = Object(65_535).last_byte();
        for object in narrow.into_iter().chain(wide) {
            assert!(object.is_allocated() && object.header() > end);
            end = object.last_byte();
            assert_eq!([Object::of(object.header()), Object::of(end)], [object; 2]);
            assert_eq!(end < 1 << 47, narrow.contains(&object));
        }
        assert_eq!(wide[0].header(), 1 << 50);
        assert!(!Object(65_535).is_allocated() && !Object::MAIN_THREAD.is_allocated());
    }

    #[test]
    fn a_thread_with_no_small_name_left_goes_on_with_wide_ones() {
        let mut serial = 5;
        let name = Object::next_of(3, &mut serial, Object::is_small).unwrap();
        assert!(name.is_allocated_by(3) && !name.is_small() && serial > Object::FIRST_WIDE_SERIAL);
    }
}
