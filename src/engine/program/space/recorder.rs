//! The context in which a search runs the interpreter. It notes what is asked and what is done.

use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::cells::{Cell, Crowd, Place, handle};
use super::leaf::{Mode, Use};
use super::names::Pool;
use super::threads::{Identity, ThreadKey, ThreadKind, ThreadRecord};
use super::tree::Query;
use super::words::share_of;
use super::{Halt, STATEMENTS_A_STEP, Space, State};
use crate::base::budget::Limit;
use crate::system::program::{
    Address, Choices, Context, Fault, Handle, Joined, Local, Location, Note,
};
use crate::system::program::{Object, Sleep, Stream, Touch, WHOLE_WORD, Wake, bits_of};

/// From this many threads that begin alike on, their handles are pooled.
const MANY_ALIKE: usize = 3;

/// What a transaction knows of a cell, and what its quiet steps did to it.
#[derive(Clone, Copy)]
pub struct Held {
    pub cell: Cell,
    pub value: u64,
    known: u8,
    pub written: u8,
    pub quiet_reads: (u8, Location),
    pub quiet_writes: (u8, Location),
}

/// What the steps of a transaction do beside touching cells.
#[derive(Default)]
pub struct Deeds {
    pub allocated: FxHashSet<Object>,
    pub freed: FxHashSet<Object>,
    pub spawned: Vec<ThreadKey>,
    pub wakes: Vec<(Address, Wake)>,
    pub joins_pool: Option<u32>,
    pub makes_progress: bool,
    pub samples: Option<Arc<Fault>>,
}

pub struct Recorder<'a> {
    pub space: &'a mut Space,
    state: &'a State,
    choices: &'a mut Choices,
    identity: Identity,
    /// The sleep that the thread is in as the step begins.
    pub sleep: Option<Sleep>,
    pub location: Location,
    /// What was asked of the state, with the answers.
    pub path: Vec<(Query, u64)>,
    pub held: Vec<Held>,
    indices: FxHashMap<Place, usize>,
    /// The uses by the step under way, each with its index in `held`.
    pub uses: Vec<(usize, Use)>,
    /// Whether the step under way cannot be quiet, whatever it touches.
    pub is_main: bool,
    pub deeds: Deeds,
    /// The index in the thread's pool from which to look for the next name.
    next_name: u64,
    /// What the steps so far have cost, in plain steps.
    pub work: u32,
    /// A hash of what has been written.
    pub hash: u64,
    pub halt: Option<Halt>,
}

impl<'a> Recorder<'a> {
    pub fn new(
        space: &'a mut Space,
        state: &'a State,
        thread: ThreadKey,
        choices: &'a mut Choices,
    ) -> Self {
        choices.rewind();
        let &ThreadRecord { identity, sleep, .. } = space.thread(thread);
        Recorder {
            space,
            state,
            choices,
            identity,
            sleep,
            location: Location::default(),
            path: Vec::new(),
            held: Vec::new(),
            indices: FxHashMap::default(),
            uses: Vec::new(),
            is_main: false,
            deeds: Deeds::default(),
            next_name: 0,
            work: 0,
            hash: 0,
            halt: None,
        }
    }

    fn ask(&mut self, query: Query) -> u64 {
        let answer = self.space.answer(self.state, query, self.choices);
        self.path.push((query, answer));
        answer
    }

    /// Notes a use of a place, and returns its index in `held`.
    pub fn touch(&mut self, place: Place, mask: u8, mode: Mode, touch: Touch) -> usize {
        let index = match self.indices.get(&place) {
            Some(&index) => index,
            None => self.hold(place),
        };
        let cell = self.held[index].cell;
        let location = self.location;
        self.uses.push((index, Use { cell, mask, mode, touch, is_quiet: false, location }));
        index
    }

    fn hold(&mut self, place: Place) -> usize {
        let is_blank = matches!(place, Place::Word(word)
            if self.deeds.allocated.contains(&Object::of(word))
                || self.deeds.freed.contains(&Object::of(word)));
        let untouched = (0, Location::default());
        self.held.push(Held {
            cell: self.space.cell(place),
            value: 0,
            known: if is_blank { WHOLE_WORD } else { 0 },
            written: 0,
            quiet_reads: untouched,
            quiet_writes: untouched,
        });
        self.indices.insert(place, self.held.len() - 1);
        self.held.len() - 1
    }

    fn load(&mut self, place: Place, mask: u8, touch: Touch) -> u64 {
        let index = self.touch(place, mask, Mode::Read, touch);
        let Held { cell, known, .. } = self.held[index];
        if mask & !known != 0 {
            self.held[index].value |= self.ask(Query::Bits(cell, bits_of(mask & !known)));
            self.held[index].known |= mask;
        }
        self.held[index].value & bits_of(mask)
    }

    fn store(&mut self, place: Place, mask: u8, value: u64, touch: Touch) {
        let index = self.touch(place, mask, Mode::Write, touch);
        let held = &mut self.held[index];
        let bits = bits_of(mask);
        let old = held.value;
        held.value = (old & !bits) | (value & bits);
        self.hash ^= share_of(index as u64, old) ^ share_of(index as u64, held.value);
        held.known |= mask;
        held.written |= mask;
    }

    pub fn get(&mut self, place: Place) -> u64 {
        self.load(place, WHOLE_WORD, Touch::Hidden)
    }

    pub fn set(&mut self, place: Place, value: u64) {
        self.store(place, WHOLE_WORD, value, Touch::Hidden);
    }

    /// Notes a use of a place that has no value.
    pub fn mark(&mut self, place: Place, mode: Mode) -> Cell {
        self.is_main = true;
        let index = self.touch(place, WHOLE_WORD, mode, Touch::Hidden);
        self.held[index].cell
    }

    fn has_fewer(&mut self, crowd: Crowd, count: u64) -> bool {
        let cell = self.mark(Place::Crowd(crowd), Mode::Read);
        self.ask(Query::Fewer(cell, crowd, count as u32)) == 1
    }

    /// Learns that the threads of a kind cannot do without names.
    pub fn learn_to_name(&mut self, kind: ThreadKind) {
        self.space.lessons.named.insert(kind);
        self.halt = Some(Halt::Learnt);
    }

    fn own_name(&mut self) -> Option<(Object, Pool)> {
        match self.identity {
            Identity::Named(name, pool) => Some((name, pool)),
            Identity::Anonymous(kind) => {
                self.learn_to_name(kind);
                None
            }
        }
    }

    fn fresh_name(&mut self) -> Option<Object> {
        let (_, pool) = self.own_name()?;
        let mut first = 0;
        if !self.space.options.has_stepper_names {
            first = Pool::SIZE;
            if self.next_name < Pool::SIZE {
                let index = self.ask(Query::Unused(pool, self.next_name as u32));
                self.next_name = index + 1;
                if index < Pool::SIZE {
                    // The next transaction can have the names that this one has freed.
                    self.is_main |= self.next_name + 8 > Pool::SIZE && !self.deeds.freed.is_empty();
                    return pool.name(index);
                }
            }
        }
        let given = self.get(Place::Serials(pool.owner));
        self.set(Place::Serials(pool.owner), given + 1);
        let name = pool.name(first + given);
        if name.is_none() {
            self.halt = Some(Limit::Size.into());
        }
        name
    }

    fn named(&mut self, name: Object) -> Identity {
        let earlier = if self.space.options.has_stepper_names {
            let spawned = self.get(Place::Spawned);
            self.set(Place::Spawned, spawned + 1);
            spawned
        } else {
            u64::from(self.space.owners.intern(name))
        };
        let owner = u64::from(self.space.origin.world.next_thread().0) + earlier;
        if owner >= Object::OWNERS - 1 {
            self.halt = Some(Limit::Size.into());
        }
        Identity::Named(name, Pool::new(owner as u32, 0))
    }

    /// The pool for a joinable thread that begins so, if it is to have one.
    fn pool_for(&mut self, local: &Local, name: Object) -> Option<u32> {
        let space = &mut *self.space;
        if space.lessons.pooled.contains(local) {
            return Some(space.pools.intern(local.clone()));
        }
        let handles = space.handles_of.entry(local.clone()).or_default();
        if !handles.contains(&name) {
            handles.push(name);
        }
        if handles.len() >= MANY_ALIKE {
            space.lessons.pooled.insert(local.clone());
            self.halt = Some(Halt::Learnt);
        }
        None
    }

    fn kind_of_pool(&self, pool: u32) -> ThreadKind {
        Some(self.space.program.location(self.space.pools.get(pool)))
    }

    fn join_pool(&mut self, name: Object, pool: u32) -> Joined {
        self.deeds.joins_pool = Some(pool);
        let unjoined = self.get(Place::Unjoined(pool));
        if !self.has_fewer(Crowd::Pool(pool), unjoined) {
            return Joined::Running;
        }
        self.set(Place::Unjoined(pool), unjoined - 1);
        self.set(Place::Handle(name), handle::INVALID);
        Joined::Ended(0)
    }

    /// Learns that the handles of a pool must be told apart.
    pub fn learn_to_split(&mut self, pool: u32) {
        self.learn_to_name(self.kind_of_pool(pool));
    }

    pub fn end_thread(&mut self, record: &ThreadRecord, result: u64) {
        if let Some(pool) = record.pool.filter(|_| result != 0) {
            self.learn_to_split(pool);
        }
        for crowd in record.crowds() {
            self.mark(Place::Crowd(crowd), Mode::Tally);
        }
        if let Some(name) = record.name()
            && self.get(Place::Handle(name)) == handle::RUNNING
        {
            self.set(Place::Handle(name), handle::ENDED);
            self.set(Place::Result(name), result);
        }
    }
}

impl Context for Recorder<'_> {
    fn at(&mut self, location: Location) {
        self.location = location;
    }

    fn read(&mut self, word: Address, mask: u8, touch: Touch) -> u64 {
        self.is_main |= touch == Touch::Synchronised;
        self.load(Place::Word(word), mask, touch)
    }

    fn write(&mut self, word: Address, mask: u8, value: u64, touch: Touch) {
        self.is_main |= touch == Touch::Synchronised || self.space.lessons.watched.contains(&word);
        if touch == Touch::Hidden {
            // That a lock is held tells a partial order which other threads must wait.
            self.load(Place::Word(word), mask, touch);
        }
        self.store(Place::Word(word), mask, value, touch);
    }

    fn is_written(&mut self, _word: Address, _mask: u8) -> bool {
        true
    }

    fn allocate(&mut self, header: u64) -> Option<Object> {
        let object = self.fresh_name()?;
        self.deeds.allocated.insert(object);
        self.set(Place::Word(object.header()), header);
        Some(object)
    }

    fn free(&mut self, object: Object) {
        let origin = self.space.origin.clone();
        for (word, _) in origin.memory.of_object(object) {
            self.space.cell(Place::Word(word));
        }
        self.deeds.freed.insert(object);
        self.set(Place::Word(object.header()), 0);
        for &cell in self.space.cells.of_object(object) {
            let place = self.space.cells.place(cell);
            if let Some(&index) = self.indices.get(&place) {
                self.held[index] =
                    Held { value: 0, known: WHOLE_WORD, written: 0, ..self.held[index] };
            }
            if let Place::Word(word) = place {
                self.is_main |= self.space.lessons.watched.contains(&word);
            }
        }
    }

    fn choose(&mut self, count: u32) -> u32 {
        if count <= 1 {
            return 0;
        }
        self.is_main = true;
        self.ask(Query::Choose(count)) as u32
    }

    fn spawn(&mut self, mut local: Local, wanted: Handle) -> Option<Object> {
        self.is_main = true;
        self.space.program.forget_dead(&mut local);
        let kind = Some(self.space.program.location(&local));
        let options = &self.space.options;
        let mut is_named = options.has_stepper_names || self.space.lessons.named.contains(&kind);
        let may_pool = options.pools_handles && !is_named;
        let name = if is_named || wanted != Handle::None { Some(self.fresh_name()?) } else { None };
        let mut pool = None;
        if let Some(name) = name.filter(|_| wanted == Handle::Joinable) {
            pool = if may_pool { self.pool_for(&local, name) } else { None };
            is_named = pool.is_none();
            let status = pool.map_or(handle::RUNNING, |pool| handle::POOLED + u64::from(pool));
            self.set(Place::Handle(name), status);
        }
        if let Some(pool) = pool {
            let unjoined = self.get(Place::Unjoined(pool));
            self.set(Place::Unjoined(pool), unjoined + 1);
        }
        let identity = match name {
            Some(name) if is_named => self.named(name),
            _ => Identity::Anonymous(kind),
        };
        let parent = match self.identity {
            Identity::Named(name, _) => Some(name),
            Identity::Anonymous(_) => None,
        };
        let record = ThreadRecord { local, sleep: None, identity, parent, pool };
        for crowd in record.crowds() {
            self.mark(Place::Crowd(crowd), Mode::Tally);
        }
        self.deeds.spawned.push(self.space.threads.intern(record));
        name.filter(|_| wanted != Handle::None)
    }

    fn own_handle(&mut self) -> Object {
        self.own_name().map_or(Object::default(), |(name, _)| name)
    }

    fn join(&mut self, name: Object) -> Joined {
        self.is_main = true;
        match self.get(Place::Handle(name)) {
            handle::INVALID => Joined::Invalid,
            handle::RUNNING => Joined::Running,
            handle::ENDED => {
                let result = self.get(Place::Result(name));
                self.set(Place::Result(name), 0);
                self.set(Place::Handle(name), handle::INVALID);
                Joined::Ended(result)
            }
            pooled => self.join_pool(name, (pooled - handle::POOLED) as u32),
        }
    }

    fn detach(&mut self, name: Object) -> bool {
        self.is_main = true;
        match self.get(Place::Handle(name)) {
            handle::INVALID => return false,
            handle::RUNNING | handle::ENDED => {
                self.set(Place::Result(name), 0);
                self.set(Place::Handle(name), handle::INVALID);
            }
            pooled => self.learn_to_split((pooled - handle::POOLED) as u32),
        }
        true
    }

    fn children_have_ended(&mut self) -> bool {
        self.own_name().is_some_and(|(name, _)| self.has_fewer(Crowd::Children(name), 1))
    }

    fn wake(&mut self, on: Address, wake: Wake) {
        self.mark(Place::Sleepers(on), Mode::Write);
        self.deeds.wakes.push((on, wake));
    }

    fn is_asleep(&mut self) -> bool {
        self.sleep.is_some()
    }

    fn print(&mut self, stream: Stream, bytes: &[u8]) {
        if self.space.options.keeps_output && stream == Stream::Output {
            let mut text = self.get(Place::Output) as u32;
            for &byte in bytes {
                text = self.space.texts.intern((text, byte)) + 1;
            }
            self.set(Place::Output, u64::from(text));
        }
    }

    fn worked(&mut self, statements: u32) {
        self.work = self.work.saturating_add(statements / STATEMENTS_A_STEP);
    }

    fn note(&mut self, note: Note) {
        match note {
            Note::Progress => self.deeds.makes_progress = true,
            Note::Asserts(location) => drop(self.space.asserted.insert(location)),
            Note::Acquires(_) | Note::Releases(_) => self.is_main = true,
            Note::Samples(location, what) => {
                self.deeds.samples = Some(Arc::new(Fault::new(location, what)));
            }
            Note::Chose(_) | Note::Warning(..) => {}
        }
    }
}
