//! All that a back end implements: the stepper, a search, the tabulator.
//!
//! What threads, sleep and joining mean is written once above it, in [`super::threads`].

use super::InPlace;
use super::weak::{Mend, Operation, Ordering, Reply, Store};
use super::{Address, Handle, Local, Location, Note, Object, Sleep, Stream, Touch, Wake, bits_of};

/// What holds a value that threads share.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Slot {
    /// A word of memory.
    Word(Address),
    /// One of the values in [`handle`].
    Handle(Object),
    /// The result of the ended thread with this handle.
    Result(Object),
}

/// The values of [`Slot::Handle`].
pub mod handle {
    /// It was joined or detached, or is no thread's.
    pub const INVALID: u64 = 0;
    pub const RUNNING: u64 = 1;
    pub const ENDED: u64 = 2;
}

/// Threads that a step can ask about as a whole.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Group {
    /// Those that the thread has spawned and that have not ended.
    Children,
    /// Those that sleep on an address, other than the thread itself.
    Sleepers(Address),
}

/// What a back end is told of a step. It may pass over all that it has no use for.
#[derive(Debug)]
pub enum Event<'a> {
    /// The accesses that follow are made at this place.
    At(Location),
    /// A fresh name becomes an object. Its header is written next.
    Allocates(Object),
    /// The program is about to learn the thread's own handle, which tells equal threads apart.
    AsksHandle,
    /// The handle was read as ended, and is used up next.
    Joins(Object),
    /// The handle is read next, and used up if it is valid.
    Detaches(Object),
    /// To be handed to [`super::wake_sleepers`] once the step is over.
    Wakes(Address, Wake),
    Prints(Stream, &'a [u8]),
    /// The step has run this many statements.
    Works(u32),
    Notes(Note),
}

/// A configuration, as the thread that takes a step sees it.
pub trait Cells {
    /// The bytes of `mask`, in their places. The rest is zero.
    fn load(&mut self, slot: Slot, mask: u8, touch: Touch) -> u64;

    /// Sets the bytes of `mask` from the same places of `value`.
    fn store(&mut self, slot: Slot, mask: u8, value: u64, touch: Touch);

    /// Whether these bytes ever got a value. Only the stepper knows.
    fn has_value(&mut self, _word: Address, _mask: u8) -> bool {
        true
    }

    /// Its memory, if the words are no more than that and an interpreter may work on them directly.
    fn in_place(&mut self) -> Option<InPlace<'_>> {
        None
    }

    /// Any number below `count`, which is at least 2.
    fn pick(&mut self, count: u32) -> u32;

    /// An object that is zero and that nothing leads to, unless names have run out.
    fn fresh_name(&mut self) -> Option<Object>;

    /// Makes every word of an object zero, its header too.
    fn clear(&mut self, object: Object);

    /// Starts a thread, and returns its fresh name if it is to have a handle.
    fn add_thread(&mut self, local: Local, handle: Handle) -> Option<Object>;

    /// The name of the thread that takes the step, if it has one.
    fn name(&mut self) -> Option<Object>;

    /// The sleep that it is in as the step begins.
    fn sleep(&self) -> Option<Sleep>;

    fn is_empty(&mut self, group: Group) -> bool;

    fn tell(&mut self, event: Event<'_>);

    /// Applies an operation of the thread's to the [`super::weak::Weak`] that it keeps. If it keeps
    /// none, every step that needs one is unknown.
    fn consult(&mut self, _operation: Operation) -> Option<Reply> {
        None
    }

    /// The orders and fences that the program is taken to have, beyond those in its text.
    fn mends(&self) -> &[Mend] {
        &[]
    }

    /// A write that does not reach memory now, but conflicts and races as if it did.
    fn withhold(&mut self, _store: Store, _touch: Touch) {}

    /// Only a memory model, which stands between a step and its back end, has a use for this.
    fn take_ordering(&mut self, _ordering: Ordering) {}
}

/// A word with the bytes of `mask` taken from `value`.
#[inline]
pub fn with_bytes(word: u64, mask: u8, value: u64) -> u64 {
    let bits = bits_of(mask);
    (word & !bits) | (value & bits)
}

/// No configuration at all. A step that is taken here shows whether it needs one.
#[derive(Default)]
pub struct Isolation {
    /// Whether the step has asked for or changed anything outside its thread.
    pub is_broken: bool,
    pub statements: u32,
    pub notes: Vec<Note>,
}

impl Isolation {
    fn broken<T>(&mut self, answer: T) -> T {
        self.is_broken = true;
        answer
    }
}

impl Cells for Isolation {
    fn load(&mut self, _slot: Slot, _mask: u8, _touch: Touch) -> u64 {
        self.broken(0)
    }

    fn store(&mut self, _slot: Slot, _mask: u8, _value: u64, _touch: Touch) {
        self.broken(());
    }

    fn pick(&mut self, _count: u32) -> u32 {
        self.broken(0)
    }

    fn fresh_name(&mut self) -> Option<Object> {
        self.broken(Some(Object::allocated(0, 0)))
    }

    fn clear(&mut self, _object: Object) {
        self.broken(());
    }

    fn add_thread(&mut self, _local: Local, _handle: Handle) -> Option<Object> {
        self.broken(None)
    }

    fn name(&mut self) -> Option<Object> {
        self.broken(Some(Object::MAIN_THREAD))
    }

    fn sleep(&self) -> Option<Sleep> {
        None
    }

    fn is_empty(&mut self, _group: Group) -> bool {
        self.broken(true)
    }

    fn take_ordering(&mut self, _ordering: Ordering) {
        self.broken(());
    }

    fn tell(&mut self, event: Event<'_>) {
        match event {
            Event::At(_) => {}
            Event::Works(statements) => self.statements = statements,
            Event::Notes(Note::Due(_)) => self.is_broken = true,
            Event::Notes(note) => self.notes.push(note),
            _ => self.is_broken = true,
        }
    }
}
