//! All that threads share, as numbered cells: the words of memory, and what stands behind handles,
//! sleep and output. One kind of footprint then covers every way in which two steps can interfere.

use rustc_hash::FxHashMap;

use super::interner::Interner;
use super::origin::Origin;
use crate::system::program::{Address, Object, Slot, handle};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Cell(pub u32);

/// What a cell stands for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Place {
    Word(Address),
    /// One of the values in [`handle`], or [`POOLED`].
    Handle(Object),
    /// The result of the ended thread with this handle.
    Result(Object),
    /// How many handles of a pool can still be joined.
    Unjoined(u32),
    /// How many names that are never used again an owner has given out.
    Serials(u32),
    /// How many threads have been spawned.
    Spawned,
    /// The number of the text that has been printed.
    Output,
    /// The number of the memory model's state.
    Weak,
    /// The live threads of a crowd. It has no value: the threads themselves say so.
    Crowd(Crowd),
}

impl From<Slot> for Place {
    fn from(slot: Slot) -> Self {
        match slot {
            Slot::Word(word) => Place::Word(word),
            Slot::Handle(name) => Place::Handle(name),
            Slot::Result(name) => Place::Result(name),
        }
    }
}

impl Place {
    pub fn sleepers(on: Address) -> Self {
        Place::Crowd(Crowd::Sleepers(on))
    }
}

/// Threads that are asked about as a whole.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Crowd {
    /// Those that the thread with this name has spawned.
    Children(Object),
    /// Those that were spawned alike, and whose handles are not told apart.
    Pool(u32),
    /// Those that sleep on an address.
    Sleepers(Address),
}

/// With the number of its pool added, the value of a handle that is not told from its equals.
pub const POOLED: u64 = handle::ENDED + 1;

#[derive(Default)]
pub struct CellTable {
    places: Interner<Place>,
    /// The value of each at the origin.
    first_values: Vec<u64>,
    of_object: FxHashMap<Object, Vec<Cell>>,
}

impl CellTable {
    pub fn cell(&mut self, place: Place, origin: &Origin) -> Cell {
        let cell = Cell(self.places.intern(place));
        if cell.0 as usize == self.first_values.len() {
            self.first_values.push(first_value(place, origin));
            if let Place::Word(word) = place
                && Object::of(word).is_allocated()
            {
                self.of_object.entry(Object::of(word)).or_default().push(cell);
            }
        }
        cell
    }

    pub fn find(&self, place: Place) -> Option<Cell> {
        self.places.find(&place).map(Cell)
    }

    pub fn place(&self, cell: Cell) -> Place {
        *self.places.get(cell.0)
    }

    /// Turns a value into what a state keeps of it, and back. The value at the origin and zero
    /// change places, so that a state takes room only for what has changed.
    #[inline]
    pub fn recode(&self, cell: Cell, value: u64) -> u64 {
        let first = self.first_values[cell.0 as usize];
        if value == first {
            0
        } else if value == 0 {
            first
        } else {
            value
        }
    }

    /// The words of an allocated object that have a cell.
    pub fn of_object(&self, object: Object) -> &[Cell] {
        self.of_object.get(&object).map_or(&[], Vec::as_slice)
    }

    pub fn bytes(&self) -> usize {
        self.places.bytes() + self.first_values.len() * 16 + self.of_object.capacity() * 64
    }
}

pub fn first_value(place: Place, origin: &Origin) -> u64 {
    match place {
        Place::Word(word) => origin.memory.get(word),
        Place::Handle(object) => match origin.joinable.get(&object) {
            None => handle::INVALID,
            Some(None) => handle::RUNNING,
            Some(Some(_)) => handle::ENDED,
        },
        Place::Result(object) => origin.joinable.get(&object).copied().flatten().unwrap_or(0),
        _ => 0,
    }
}
