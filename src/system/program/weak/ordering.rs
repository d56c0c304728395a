//! What a language says about the order of its accesses.

use crate::system::program::{Address, Object, WORD, bits_of};

/// The order that an atomic access or a fence asks for. `consume` is `Acquire`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Order {
    Relaxed,
    Acquire,
    Release,
    AcqRel,
    SeqCst,
}

impl Order {
    pub fn acquires(self) -> bool {
        matches!(self, Order::Acquire | Order::AcqRel | Order::SeqCst)
    }

    pub fn releases(self) -> bool {
        matches!(self, Order::Release | Order::AcqRel | Order::SeqCst)
    }

    /// The weakest order that is as strong as both.
    pub fn with(self, other: Order) -> Order {
        match (self, other) {
            (Order::Acquire, Order::Release) | (Order::Release, Order::Acquire) => Order::AcqRel,
            _ => self.max(other),
        }
    }

    /// The part of it that a load can have.
    pub fn of_load(self) -> Order {
        match self {
            Order::Release => Order::Relaxed,
            Order::AcqRel => Order::Acquire,
            order => order,
        }
    }

    /// What follows `memory_order_`.
    pub fn name(self) -> &'static str {
        match self {
            Order::Relaxed => "relaxed",
            Order::Acquire => "acquire",
            Order::Release => "release",
            Order::AcqRel => "acq_rel",
            Order::SeqCst => "seq_cst",
        }
    }
}

/// The bytes of one atomic object.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Span {
    pub address: Address,
    pub bytes: u32,
}

impl Span {
    /// From the first byte of a mask to its last.
    pub fn of_mask(word: Address, mask: u8) -> Span {
        let first = mask.trailing_zeros();
        let bytes = (u8::BITS - mask.leading_zeros()).saturating_sub(first);
        Span { address: word + u64::from(first), bytes }
    }

    /// The words that it touches, each with the mask of its bytes there.
    pub fn pieces(self) -> impl Iterator<Item = (Address, u8)> {
        let words = (self.address - self.address % WORD..self.end()).step_by(WORD as usize);
        words.map(move |word| (word, self.mask_in(word)))
    }

    fn mask_in(self, word: Address) -> u8 {
        let below = |address: Address| (1u16 << address.saturating_sub(word).min(WORD)) - 1;
        (below(self.end()) & !below(self.address)) as u8
    }

    /// What the contents of one of its words add to its value.
    pub fn value_in(self, word: Address, contents: u64) -> u128 {
        let part = u128::from(contents & bits_of(self.mask_in(word)));
        match word.checked_sub(self.address) {
            Some(offset) => part << (8 * offset),
            None => part >> (8 * (self.address - word)),
        }
    }

    /// The part of a value that lies in one of its words, in its place.
    pub fn part_in(self, word: Address, value: u128) -> u64 {
        let shifted = match word.checked_sub(self.address) {
            Some(offset) => value >> (8 * offset),
            None => value << (8 * (self.address - word)),
        };
        shifted as u64 & bits_of(self.mask_in(word))
    }

    pub fn end(self) -> Address {
        self.address.saturating_add(self.bytes.into())
    }

    pub fn overlaps(self, other: Span) -> bool {
        self.address < other.end() && other.address < self.end()
    }
}

/// What an atomic access does.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Intent {
    Load,
    Store,
    /// A read-modify-write that always writes.
    Update,
    /// An update if it reads `expected`, and otherwise a load with the order `failure`.
    CompareExchange {
        expected: u128,
        failure: Order,
    },
    /// A load of this value: a weak compare-and-exchange that fails for no reason.
    LoadOf(u128),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Atomic {
    pub span: Span,
    pub order: Order,
    pub intent: Intent,
}

/// What a step tells the memory model, beside its reads and writes.
///
/// A library needs none of it to synchronise: a hidden read acquires and a hidden write releases,
/// and so do spawning, joining, waking and barriers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Ordering {
    /// The synchronised reads and writes that follow are this one access.
    Atomic(Atomic),
    Fence(Order),
    /// Whether the hidden accesses that follow, up to the end of the step, order nothing.
    Unordered(bool),
    /// The thread's next step joins this one, however long that takes.
    WillJoin(Object),
}

/// The rules by which one program's loads read.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Consistency {
    #[default]
    Sequential,
    Rc11(Features),
    Tso,
}

impl Consistency {
    /// Whether every run is sequentially consistent, so that memory is all that threads share.
    pub fn is_sequential(self) -> bool {
        self == Consistency::Sequential
    }

    /// Whether a fence with this order can make a difference.
    pub fn minds_fence(self, order: Order) -> bool {
        match self {
            Consistency::Sequential => false,
            Consistency::Rc11(_) => order != Order::Relaxed,
            Consistency::Tso => order == Order::SeqCst,
        }
    }
}

/// What a program has in it. RC11 keeps no record that only something absent could ask for.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Features {
    pub fences: bool,
    pub acquire_fences: bool,
    pub seq_cst_fences: bool,
    pub seq_cst_accesses: bool,
}
