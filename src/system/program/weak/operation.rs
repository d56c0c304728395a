//! What a step asks of a memory model's state, and what it is told.

use super::{Atomic, Intent, Order, Span};
use crate::base::limits;
use crate::system::program::{Address, Location, Object, Stamp};

/// A write of some bytes of one word.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Store {
    pub word: Address,
    pub mask: u8,
    /// Zero outside the mask.
    pub value: u64,
}

impl Store {
    pub fn renamed(self, rename: impl Fn(u64) -> u64) -> Self {
        Store { word: rename(self.word), value: rename(self.value), ..self }
    }
}

/// What an access means for races.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Usage {
    pub is_write: bool,
    pub is_atomic: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Operation {
    /// An atomic load, or the read of an update. Memory holds `newest`, and with `is_newest` the
    /// load has no other choice.
    Load {
        atomic: Atomic,
        newest: u128,
        is_newest: bool,
        at: Location,
    },
    /// An atomic store, or the write of an update.
    Store {
        atomic: Atomic,
        value: u128,
        newest: u128,
        is_newest: bool,
        at: Location,
    },
    /// Any other access that can race.
    Access {
        word: Address,
        mask: u8,
        usage: Usage,
        at: Location,
    },
    /// A plain write that races with nothing.
    Overwrite(Span),
    Fence(Order),
    /// The thread is ordered after all that released one of these bytes.
    Acquire(Span),
    Release(Address),
    /// Its races are the accesses that are not ordered before it.
    Free(Object),
    Spawn(Object),
    WillJoin(Object),
    End,
    /// With a count, at a barrier for that many.
    Sleep(Address, Option<u32>),
    Wake(Address),
    /// Refused if the thread's buffer is full.
    MakeRoom,
    Buffer(Store),
    /// Asks which of these bytes of a word the thread's buffer has.
    Forward(Address, u8),
    /// Refused unless the thread's buffer is empty.
    Drain,
    /// Takes the oldest store out of the thread's buffer, if there is one.
    Flush,
}

impl Operation {
    /// The same, with a change made to every word in it that may be an address.
    pub fn renamed(mut self, rename: impl Fn(u64) -> u64) -> Self {
        let rename_atomic = |atomic: &mut Atomic| {
            atomic.span.address = rename(atomic.span.address);
            if let Intent::CompareExchange { expected, .. } | Intent::LoadOf(expected) =
                &mut atomic.intent
            {
                *expected = renamed(*expected, &rename);
            }
        };
        match &mut self {
            Operation::Load { atomic, newest, .. } => {
                rename_atomic(atomic);
                *newest = renamed(*newest, &rename);
            }
            Operation::Store { atomic, value, newest, .. } => {
                rename_atomic(atomic);
                (*value, *newest) = (renamed(*value, &rename), renamed(*newest, &rename));
            }
            Operation::Access { word: address, .. }
            | Operation::Overwrite(Span { address, .. })
            | Operation::Acquire(Span { address, .. })
            | Operation::Release(address)
            | Operation::Sleep(address, _)
            | Operation::Wake(address)
            | Operation::Forward(address, _) => *address = rename(*address),
            Operation::Free(object) | Operation::Spawn(object) | Operation::WillJoin(object) => {
                *object = Object::of(rename(object.header()));
            }
            Operation::Buffer(store) => *store = store.renamed(&rename),
            Operation::Fence(_) | Operation::End => {}
            Operation::MakeRoom | Operation::Drain | Operation::Flush => {}
        }
        self
    }
}

fn renamed(value: u128, rename: impl Fn(u64) -> u64) -> u128 {
    u128::from(rename(value as u64)) | u128::from(rename((value >> 64) as u64)) << 64
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Reply {
    pub answer: Answer,
    /// Where earlier accesses were made that conflict with this one and are not ordered before it.
    pub races: Vec<Location>,
    pub omission: Option<Omission>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum Answer {
    /// It is done, and went as it would under sequential consistency.
    #[default]
    Done,
    /// The step cannot go this way now.
    Refused,
    /// A load reads this value, which is not the newest.
    Stale(u128, Lag),
    /// A store goes before one that is there already, and so memory stays as it is.
    Overtaken,
    /// A load reads memory, though another thread's buffer has a store to it.
    Missed,
    Bytes(Store),
}

impl Reply {
    /// As [`Operation::renamed`].
    pub fn renamed(mut self, rename: impl Fn(u64) -> u64) -> Self {
        match &mut self.answer {
            Answer::Stale(value, _) => *value = renamed(*value, rename),
            Answer::Bytes(store) => *store = store.renamed(rename),
            _ => {}
        }
        self
    }
}

impl From<Answer> for Reply {
    fn from(answer: Answer) -> Self {
        Reply { answer, ..Reply::default() }
    }
}

/// How an access falls short of the newest store.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Lag {
    /// It reads a later store than its thread had seen.
    CatchesUp,
    /// It reads a store that its thread had seen, or goes before another. No fair run does so at
    /// one location for ever without catching up.
    StaysBehind,
}

/// Why runs that the model allows are left out.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Omission {
    OlderStores,
    RepeatedStores,
    MixedSizes,
    InterruptedJoin,
    LongerBuffers,
    EndlessLag,
}

impl Omission {
    pub fn name(self) -> &'static str {
        match self {
            Omission::OlderStores | Omission::RepeatedStores => "stores-kept",
            Omission::MixedSizes => "mixed-size-atomics",
            Omission::InterruptedJoin => "interrupted-join",
            Omission::LongerBuffers => "buffer-size",
            Omission::EndlessLag => "endless-lag",
        }
    }

    /// What follows "it assumes that".
    pub fn clause(self) -> String {
        match self {
            Omission::OlderStores => format!(
                "no access goes further back than the newest {} stores of its location",
                limits::STORES_KEPT
            ),
            Omission::RepeatedStores => {
                "a row of equal stores is parted by other stores in one place at most".to_owned()
            }
            Omission::MixedSizes => {
                "an atomic access sees all that overlapping ones of another size stored".to_owned()
            }
            Omission::InterruptedJoin => {
                "a thread whose join is interrupted has seen all that the other has".to_owned()
            }
            Omission::LongerBuffers => {
                format!("a store buffer holds at most {} stores", limits::BUFFERED_STORES)
            }
            Omission::EndlessLag => {
                "no endless run needs a thread to read the same stale store twice in every round"
                    .to_owned()
            }
        }
    }
}

/// What explains a step. It is no part of a configuration.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Insight {
    /// An atomic read. `from` is the store, if that is still known, and `newer` the one after it.
    Reads {
        atomic: Atomic,
        order: Order,
        value: u128,
        is_stale: bool,
        from: Option<Stamp>,
        newer: Option<Stamp>,
    },
    /// An atomic write, with the store that it goes before if it is not the newest.
    Writes {
        atomic: Atomic,
        is_overtaken: bool,
        before: Option<Stamp>,
    },
    Fence(Order, Location),
    /// An earlier access that is not ordered before this step's.
    Races {
        earlier: Stamp,
        word: Address,
        mask: u8,
        usage: Usage,
    },
    /// A store enters the thread's buffer.
    Buffers(Store),
    /// A load takes these bytes from the thread's buffer.
    Forwards(Store, Option<Stamp>),
    /// A load reads memory, though another thread's buffer has a store to those bytes.
    Misses(Store, Option<Stamp>),
    Flushes(Store, Option<Stamp>),
}

/// What a memory model's state needs of its back end.
pub trait Host {
    /// Any number below `count`, which is at least 2.
    fn pick(&mut self, count: u32) -> u32;

    /// The step under way, if the back end explains its runs.
    fn stamp(&self) -> Option<Stamp> {
        None
    }

    fn observe(&mut self, _insight: Insight) {}
}

impl<F: FnMut(u32) -> u32> Host for F {
    fn pick(&mut self, count: u32) -> u32 {
        self(count)
    }
}
