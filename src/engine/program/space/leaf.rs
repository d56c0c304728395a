//! What a transaction does, given the answers that it got.

use std::sync::Arc;

use super::cells::Cell;
use super::threads::ThreadKey;
use crate::system::program::weak::Lag;
use crate::system::program::{Address, Fault, Location, Object, Sleep, Touch, Wait, Wake};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct LeafId(pub u32);

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Fate {
    /// The thread goes on as this one, which may be asleep.
    Continues(ThreadKey),
    Ends,
    /// With its status, and the number of the text printed if output is kept.
    Exits(i32, u64),
    Fails(Arc<Fault>),
    Unknown(Arc<Fault>),
    Waits(Wait),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Mode {
    Read,
    Write,
    /// It counts up or down. Two of those commute.
    Tally,
}

impl Mode {
    pub fn conflicts_with(self, other: Mode) -> bool {
        self != other || self == Mode::Write
    }
}

/// What a transaction does to a semaphore, if it does nothing else with that.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Count {
    Up,
    /// It takes one, or waits for one.
    Down,
}

/// Some bytes of a cell that a transaction touches.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Use {
    pub cell: Cell,
    pub mask: u8,
    pub mode: Mode,
    pub touch: Touch,
    /// Whether it comes before the main step, where it must conflict with nothing.
    pub is_quiet: bool,
    pub location: Location,
}

impl Use {
    pub fn conflicts_with(&self, other: &Use) -> bool {
        self.cell == other.cell
            && self.mask & other.mask != 0
            && self.mode.conflicts_with(other.mode)
    }

    /// Whether two conflicting uses are a data race.
    pub fn races_with(&self, other: &Use) -> bool {
        self.touch.races_with(other.touch)
    }
}

/// The cells of some uses, each as one of 64 bits. Uses conflict only if their signatures do.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Signature {
    touched: u64,
    changed: u64,
}

impl Signature {
    pub fn of<'a>(uses: impl Iterator<Item = &'a Use>) -> Self {
        let mut signature = Signature::default();
        for it in uses {
            let bit = 1 << (it.cell.0 % 64);
            signature.touched |= bit;
            if it.mode != Mode::Read {
                signature.changed |= bit;
            }
        }
        signature
    }

    pub fn reading(cell: Cell) -> Self {
        Signature { touched: 1 << (cell.0 % 64), changed: 0 }
    }

    #[inline]
    pub fn is_empty(self) -> bool {
        self.touched == 0
    }

    #[inline]
    pub fn add(&mut self, other: Signature) {
        self.touched |= other.touched;
        self.changed |= other.changed;
    }

    #[inline]
    pub fn may_conflict(self, other: Signature) -> bool {
        (self.touched & other.changed) | (self.changed & other.touched) != 0
    }
}

/// A transaction: quiet steps, then one main step that may do anything, then private steps.
#[derive(Clone, Debug)]
pub struct Leaf {
    pub thread: ThreadKey,
    pub outcome: Fate,
    /// The steps before the main one. Each can go only one way.
    pub before: u32,
    /// The steps after it.
    pub after: u32,
    /// What it cost to work out, in plain steps.
    pub work: u32,
    /// Whether it is only the way up to a step that waits or may race, with no choice in it.
    pub is_approach: bool,
    /// False if the thread may count as waiting all the same, as at a spurious wake-up.
    pub is_owed: bool,
    /// The pool that it joins any thread of.
    pub joins_pool: Option<u32>,
    /// The time that has to come first, and what stands for the leaf until it may.
    pub due: Option<(u64, LeafId)>,
    pub counts: Option<(Cell, Count)>,
    pub makes_progress: bool,
    /// Whether the thread is at some point outside the `eventually` block that it began in.
    pub leaves_block: bool,
    /// Where it tries only some values, so that nothing can be proved.
    pub samples: Option<Arc<Fault>>,
    /// In the order of the cells.
    pub footprint: Box<[Use]>,
    pub signature: Signature,
    pub quiet_signature: Signature,
    /// Of the uses by the main step that can race.
    pub racing_signature: Signature,
    /// Cells, each with bits that were read from the state and their values.
    pub reads: Box<[(Cell, u64, u64)]>,
    /// Cells in order, each with the bits that change and their values.
    pub writes: Box<[(Cell, u64, u64)]>,
    pub freed: Box<[Object]>,
    pub spawned: Box<[ThreadKey]>,
    pub wakes: Box<[(Address, Wake)]>,
    pub sleep: Option<Sleep>,
    pub weak: WeakDeeds,
}

/// What a transaction does under a weak memory model.
#[derive(Clone, Debug, Default)]
pub struct WeakDeeds {
    /// The number of its list of operations.
    pub operations: u32,
    /// Whether it is no step of its thread, but the flush of a store.
    pub is_flush: bool,
    /// Whether the thread has a store to flush as it begins.
    pub has_stores: bool,
    /// Where it falls short of the newest store.
    pub lag: Option<(Address, Lag)>,
    /// Earlier accesses, each with one of its own that races with it.
    pub races: Vec<(Location, Location)>,
}

impl Leaf {
    /// One that touches nothing.
    pub fn bare(thread: ThreadKey, outcome: Fate) -> Self {
        Leaf {
            thread,
            outcome,
            before: 0,
            after: 0,
            work: 0,
            is_approach: false,
            is_owed: true,
            joins_pool: None,
            due: None,
            counts: None,
            makes_progress: false,
            leaves_block: false,
            samples: None,
            footprint: Box::default(),
            signature: Signature::default(),
            quiet_signature: Signature::default(),
            racing_signature: Signature::default(),
            reads: Box::default(),
            writes: Box::default(),
            freed: Box::default(),
            spawned: Box::default(),
            wakes: Box::default(),
            sleep: None,
            weak: WeakDeeds::default(),
        }
    }

    #[inline]
    pub fn waits(&self) -> bool {
        matches!(self.outcome, Fate::Waits(_))
    }

    /// Whether there is a state after it: it neither waits nor ends the run.
    #[inline]
    pub fn has_successor(&self) -> bool {
        matches!(self.outcome, Fate::Continues(_) | Fate::Ends)
    }

    pub fn steps(&self) -> u32 {
        self.before + 1 + self.after
    }

    /// Its uses of one cell.
    pub fn uses_of(&self, cell: Cell) -> impl Iterator<Item = &Use> {
        let first = self.footprint.partition_point(|it| it.cell < cell);
        self.footprint[first..].iter().take_while(move |it| it.cell == cell)
    }

    /// Every pair of conflicting uses, its own first.
    pub fn conflicts<'a>(&'a self, other: &'a Leaf) -> impl Iterator<Item = (&'a Use, &'a Use)> {
        self.footprint.iter().flat_map(move |mine| {
            let theirs = other.uses_of(mine.cell).filter(move |theirs| mine.conflicts_with(theirs));
            theirs.map(move |theirs| (mine, theirs))
        })
    }

    pub fn bytes(&self) -> usize {
        let cells = size_of_val(&*self.reads) + size_of_val(&*self.writes);
        size_of::<Leaf>() + size_of_val(&*self.footprint) + cells + 48
    }
}
