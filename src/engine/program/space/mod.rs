//! The states of a program and the transitions between them, made small and quick for searching.
//!
//! A [`State`] is a number for the memory and a number for each thread. A transition is a
//! transaction of one thread, which the interpreter works out once and a decision tree remembers.
//!
//! ```text
//! let mut state = space.start();
//! space.transitions(&state, position, &mut transitions)?;
//! if space.leaf(transitions[0].leaf).has_successor() {
//!     space.take(&state, position, transitions[0], &mut next);
//!     next.normalize(true);
//!     let (id, is_new) = store.insert(&next);
//! }
//! ```
//!
//! A [`Walk`] follows a path again with the threads' own ids, and gives the stepper's moves.

mod blocks;
mod cells;
mod conflicts;
mod interner;
mod leaf;
mod memory;
mod names;
mod options;
mod origin;
mod packing;
mod recorder;
mod renaming;
mod solo;
mod state;
mod stepping;
mod store;
mod texts;
mod threads;
mod time;
mod transaction;
mod tree;
mod walk;
mod weak;

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use rustc_hash::{FxHashMap, FxHashSet};

pub use cells::{Cell, Crowd, Place};
pub use interner::Interner;
pub use leaf::{Count, Fate, Leaf, LeafId, Mode, Signature, Use};
pub use options::{Fusing, Halt, Lessons, Options};
pub use origin::Origin;
pub use packing::{hash_of, pack, unpack};
pub use solo::SoloGoal;
pub use state::State;
pub use stepping::Transition;
pub use store::{StateId, Store};
use texts::Texts;
pub use threads::{ThreadKey, ThreadRecord, ThreadSet};
pub use tree::{Branch, Query, Trees};
pub use walk::{FLUSH, Turn, Walk, moves_of};

use crate::base::budget::Limit;
use crate::system::program::{
    Address, Condition, Local, Location, Object, Program, Sightings, Thread, ThreadEssence,
};
use crate::system::table::ThreadId;
use cells::CellTable;
use memory::{Memories, Valuation};
use names::Pool;
use threads::{Identity, Threads};
use weak::WeakStates;

/// Statements that take about as long as a plain step does.
const STATEMENTS_A_STEP: u32 = 16;

pub struct Space {
    pub program: Arc<dyn Program>,
    pub origin: Arc<Origin>,
    pub options: Options,
    pub lessons: Lessons,
    pub sightings: Sightings,
    /// Steps of the interpreter so far, and what else costs as much, as a measure of work.
    pub interpreted: u64,
    /// The bytes that it may take. It looks itself only within a transaction that is large.
    pub room: usize,
    cells: CellTable,
    memories: Memories,
    threads: Threads,
    trees: Trees,
    /// Whether it needs no memory model. Only then may several threads read it at once.
    pub is_sequential: bool,
    weak: Mutex<WeakStates>,
    /// The names of spawned threads, in the order of their numbers as owners.
    owners: Interner<Object>,
    /// How the threads of each pool begin.
    pools: Interner<Local>,
    /// The handles that threads which begin alike have had.
    handles_of: FxHashMap<Local, Vec<Object>>,
    texts: Texts,
    /// The quiet steps that a thread may take, if it is in a long computation.
    fuel: FxHashMap<ThreadKey, u32>,
    /// Large leaves whose quiet uses are known not to conflict.
    compared: Mutex<FxHashSet<(LeafId, LeafId)>>,
    /// Each place in the source with each thread that has a quiet access there in its tree.
    quiet_at: FxHashSet<(Location, ThreadKey)>,
}

impl Space {
    pub fn knowing(origin: Arc<Origin>, options: Options, lessons: Lessons) -> Self {
        Space {
            program: origin.world.program().clone(),
            sightings: origin.sightings.clone(),
            is_sequential: origin.world.program().memory().is_sequential(),
            weak: Mutex::new(WeakStates::at(&origin.world)),
            origin,
            options,
            lessons,
            interpreted: 0,
            room: usize::MAX,
            cells: CellTable::default(),
            memories: Memories::default(),
            threads: Threads::default(),
            trees: Trees::default(),
            owners: Interner::default(),
            pools: Interner::default(),
            handles_of: FxHashMap::default(),
            texts: Texts::default(),
            fuel: FxHashMap::default(),
            compared: Mutex::default(),
            quiet_at: FxHashSet::default(),
        }
    }

    /// Forgets all but its lessons. No state, thread or leaf from before means anything after.
    pub fn restart(&mut self) {
        let lessons = std::mem::take(&mut self.lessons);
        let fresh = Self::knowing(self.origin.clone(), self.options.clone(), lessons);
        *self = Space { interpreted: self.interpreted, room: self.room, ..fresh };
    }

    /// The origin, with its threads in order of id.
    pub fn start(&mut self) -> State {
        let origin = self.origin.clone();
        let names: FxHashMap<ThreadId, Object> = origin
            .threads
            .iter()
            .filter_map(|thread| Some((thread.id, self.name_at_origin(thread)?)))
            .collect();
        let mut threads = Vec::new();
        for thread in &origin.threads {
            let ThreadEssence { mut local, sleep, .. } = origin.world.essence_of(thread);
            if let Some(whole) = thread.local.as_deref().filter(|_| self.options.keeps_dead_values)
            {
                local.clone_from(whole);
            }
            let identity = match names.get(&thread.id) {
                Some(&name) => Identity::Named(name, Pool::new(thread.id.0, thread.next_serial)),
                None => Identity::Anonymous(None),
            };
            let parent = thread.parent.and_then(|parent| names.get(&parent).copied());
            let record = ThreadRecord { local, sleep, identity, parent, pool: None };
            threads.push(self.threads.intern(record));
        }
        State { memory: Valuation::default(), threads }
    }

    fn name_at_origin(&self, thread: &Thread) -> Option<Object> {
        let is_joinable = thread.handle.is_some_and(|it| self.origin.joinable.contains_key(&it));
        let is_named = is_joinable
            || thread.id == ThreadId(0)
            || self.options.has_stepper_names
            || !self.is_sequential
            || self.lessons.named.contains(&None);
        is_named.then_some(thread.name())
    }

    #[inline]
    pub fn thread(&self, key: ThreadKey) -> &ThreadRecord {
        self.threads.get(key)
    }

    /// The same thread after it is woken.
    pub fn awake(&self, key: ThreadKey) -> ThreadKey {
        self.threads.awake(key)
    }

    /// Keys are below this.
    pub fn thread_count(&self) -> usize {
        self.threads.len()
    }

    #[inline]
    pub fn leaf(&self, leaf: LeafId) -> &Leaf {
        self.trees.leaf(leaf)
    }

    /// Every transaction that has been worked out.
    pub fn trees(&self) -> &Trees {
        &self.trees
    }

    pub fn place(&self, cell: Cell) -> Place {
        self.cells.place(cell)
    }

    pub fn cell(&mut self, place: Place) -> Cell {
        self.cells.cell(place, &self.origin)
    }

    pub fn find_cell(&self, place: Place) -> Option<Cell> {
        self.cells.find(place)
    }

    #[inline]
    pub fn value(&self, state: &State, cell: Cell) -> u64 {
        self.cells.recode(cell, self.memories.get(&state.memory, cell))
    }

    pub fn value_at(&self, state: &State, place: Place) -> u64 {
        match self.cells.find(place) {
            Some(cell) => self.value(state, cell),
            None => cells::first_value(place, &self.origin),
        }
    }

    /// A number that only states with equal memories share.
    pub fn memory_number(&self, state: &State) -> u32 {
        self.memories.number(&state.memory)
    }

    /// Whether a condition holds, or else the words that it reads and that must be watched first.
    pub fn holds(&self, state: &State, condition: &dyn Condition) -> Result<bool, Vec<Address>> {
        let mut unwatched: Vec<Address> = Vec::new();
        let holds = condition.holds(&mut |word| {
            if !self.lessons.watched.contains(&word) {
                unwatched.push(word);
            }
            self.value_at(state, Place::Word(word))
        });
        let is_sure = holds || unwatched.is_empty() || self.options.watches_nothing;
        if is_sure { Ok(holds) } else { Err(unwatched) }
    }

    /// Whether some threads' handles are not told apart, so that a run may be no real one.
    pub fn has_pools(&self) -> bool {
        self.pools.len() > 0
    }

    fn weak(&self) -> MutexGuard<'_, WeakStates> {
        self.weak.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Whether a name that nothing mentions is given out again.
    fn reuses_names(&self) -> bool {
        !(self.options.has_stepper_names || self.options.keeps_names || self.lessons.hides_names)
    }

    fn forget_dead(&self, local: &mut Local) {
        if !self.options.keeps_dead_values {
            self.program.forget_dead(local);
        }
    }

    pub fn bytes(&self) -> usize {
        let shared = self.cells.bytes() + self.memories.bytes() + self.texts.bytes();
        shared
            + self.weak().bytes()
            + self.threads.bytes()
            + self.trees.bytes()
            + self.conflicts_bytes()
    }

    fn check_size(&self) -> Result<(), Limit> {
        if self.memories.is_full() { Err(Limit::Size) } else { Ok(()) }
    }
}
