//! The cells against which a search runs the interpreter. They note what is asked and what is done.

use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::cells::{Cell, Crowd, POOLED, Place};
use super::leaf::{Count, Mode, Use, WeakDeeds};
use super::names::Pool;
use super::renaming::cuts_pointer;
use super::threads::{Identity, ThreadKey, ThreadKind, ThreadRecord};
use super::tree::Query;
use super::weak::OperationId;
use super::{Halt, STATEMENTS_A_STEP, Space, State};
use crate::base::budget::Limit;
use crate::system::program::share_of;
use crate::system::program::weak::{Mend, Operation, Reply, Store};
use crate::system::program::{
    Address, Cells, Choices, Event, Fault, Group, Handle, Local, Location,
};
use crate::system::program::{Note, Object, Sleep, Slot, Stream, Touch, WHOLE_WORD, Wake};
use crate::system::program::{bits_of, handle, with_bytes};

/// From this many threads that begin alike on, their handles are pooled.
const MANY_ALIKE: usize = 3;

/// Bytes of output that take about as long as a plain step does.
const BYTES_A_STEP: usize = 16;

/// What a cell takes at most while a transaction that touches it is recorded and put in its tree.
const BYTES_A_CELL: usize = 400;
/// The bytes between two looks at whether there is room for a transaction.
const LARGE_TRANSACTION: usize = 1 << 20;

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
    /// Those of them that were there before the transaction.
    pub freed_older: Vec<Object>,
    pub spawned: Vec<ThreadKey>,
    pub wakes: Vec<(Address, Wake)>,
    pub joins_pool: Option<u32>,
    pub due: Option<u64>,
    /// The semaphores that are counted up or down.
    pub counts: Vec<(Address, Count)>,
    /// Where the quiet steps make their accesses.
    pub quiet_places: FxHashSet<Location>,
    pub makes_progress: bool,
    pub samples: Option<Arc<Fault>>,
    pub operations: Vec<OperationId>,
    pub weak: WeakDeeds,
}

pub struct Recorder<'a> {
    pub space: &'a mut Space,
    state: &'a State,
    choices: &'a mut Choices,
    identity: Identity,
    /// The sleep that the thread is in as the step begins.
    sleep: Option<Sleep>,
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
    /// The bytes that it needed when it last looked whether there is room.
    looked_at: usize,
    /// In a second go with other names, the choices that are still to be made, the next last.
    pub picks_of_first_go: Option<Vec<u32>>,
}

impl<'a> Recorder<'a> {
    pub fn new(
        space: &'a mut Space,
        state: &'a State,
        thread: ThreadKey,
        choices: &'a mut Choices,
    ) -> Self {
        choices.rewind();
        space.weak().begin();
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
            looked_at: 0,
            picks_of_first_go: None,
        }
    }

    fn ask(&mut self, query: Query) -> u64 {
        let answer = self.space.answer(self.state, query, self.choices);
        self.path.push((query, answer));
        answer
    }

    /// One step can touch millions of words. Once it is out of room, the rest of it means nothing.
    fn has_room(&mut self) -> bool {
        let out_of_room = Some(Halt::Limit(Limit::Memory));
        let bytes = self.held.len() * BYTES_A_CELL + self.uses.len() * 3 * size_of::<Use>();
        if bytes > self.looked_at + LARGE_TRANSACTION {
            self.looked_at = bytes;
            if bytes + self.space.bytes() > self.space.room {
                self.halt = out_of_room;
            }
        }
        self.halt != out_of_room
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

    fn read_place(&mut self, place: Place, mask: u8, touch: Touch) -> u64 {
        let index = self.touch(place, mask, Mode::Read, touch);
        self.mind_names(index, mask);
        let Held { cell, known, .. } = self.held[index];
        if mask & !known != 0 {
            self.held[index].value |= self.ask(Query::Bits(cell, bits_of(mask & !known)));
            self.held[index].known |= mask;
        }
        self.held[index].value & bits_of(mask)
    }

    fn write_place(&mut self, place: Place, mask: u8, value: u64, touch: Touch) {
        let index = self.touch(place, mask, Mode::Write, touch);
        self.mind_names(index, mask);
        let held = &mut self.held[index];
        let old = held.value;
        held.value = with_bytes(old, mask, value);
        self.hash ^= share_of(index as u64, old) ^ share_of(index as u64, held.value);
        held.known |= mask;
        held.written |= mask;
    }

    /// It is a lesson if an access takes a reusable name apart.
    fn mind_names(&mut self, index: usize, mask: u8) {
        if !cuts_pointer(mask) || !self.space.reuses_names() {
            return;
        }
        let Held { cell, known, value, .. } = self.held[index];
        if self.space.holds_reusable(with_bytes(self.space.value(self.state, cell), known, value)) {
            self.space.lessons.hides_names = true;
            self.halt = Some(Halt::Learnt);
        }
    }

    pub fn get(&mut self, place: Place) -> u64 {
        self.read_place(place, WHOLE_WORD, Touch::Hidden)
    }

    pub fn set(&mut self, place: Place, value: u64) {
        self.write_place(place, WHOLE_WORD, value, Touch::Hidden);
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
        Identity::Named(name, Pool::new(owner as u32, self.space.program.first_serial()))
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

    /// A pooled handle has ended if any thread of its pool has, and has not been joined yet.
    fn status_of(&mut self, name: Object) -> u64 {
        let status = self.get(Place::Handle(name));
        let Some(pool) = pool_in(status) else { return status };
        self.deeds.joins_pool = Some(pool);
        let unjoined = self.get(Place::Unjoined(pool));
        if self.has_fewer(Crowd::Pool(pool), unjoined) { handle::ENDED } else { handle::RUNNING }
    }

    fn set_status(&mut self, name: Object, status: u64) {
        let child = self.deeds.spawned.last().filter(|_| status == handle::RUNNING);
        match child.and_then(|&child| self.space.thread(child).pool) {
            Some(pool) => {
                self.count_unjoined(pool, 1);
                self.set(Place::Handle(name), POOLED + u64::from(pool));
            }
            None => self.set(Place::Handle(name), status),
        }
    }

    fn count_unjoined(&mut self, pool: u32, change: i64) {
        let unjoined = self.get(Place::Unjoined(pool));
        self.set(Place::Unjoined(pool), unjoined.saturating_add_signed(change));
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
    }

    fn keep_output(&mut self, bytes: &[u8]) {
        let before = self.get(Place::Output) as u32;
        let text = self.space.texts.append(before, bytes);
        self.set(Place::Output, u64::from(text));
    }

    fn keep_note(&mut self, note: Note) {
        self.space.sightings.take_down(&note);
        match note {
            Note::Counts(word, is_up) => {
                self.is_main = true;
                self.deeds.counts.push((word, if is_up { Count::Up } else { Count::Down }));
            }
            Note::Progress => self.deeds.makes_progress = true,
            Note::Acquires(_) | Note::Releases(_) => self.is_main = true,
            Note::Lags(address, lag) => self.deeds.weak.lag = Some((address, lag)),
            Note::Races(earlier, own) => {
                self.is_main = true;
                self.deeds.weak.races.push((earlier, own));
            }
            Note::Samples(location, what) => {
                self.deeds.samples = Some(Arc::new(Fault::new(location, what)));
            }
            Note::Due(time) => {
                self.is_main = true;
                self.deeds.due = Some(time);
                if !std::mem::replace(&mut self.space.lessons.is_timed, true) {
                    self.halt = Some(Halt::Learnt);
                }
            }
            _ => {}
        }
    }
}

fn pool_in(status: u64) -> Option<u32> {
    status.checked_sub(POOLED).map(|pool| pool as u32)
}

impl Cells for Recorder<'_> {
    fn consult(&mut self, operation: Operation) -> Option<Reply> {
        // A quiet step before a wait is not taken until the wait is over, which would be too late.
        self.is_main |= matches!(operation, Operation::WillJoin(_));
        let name = self.own_name()?.0;
        let operation = self.space.weak().operation(name, operation);
        self.deeds.operations.push(operation);
        let answer = self.ask(Query::Weak(operation));
        Some(self.space.weak().reply(answer).clone())
    }

    fn mends(&self) -> &[Mend] {
        self.space.origin.world.mends()
    }

    fn withhold(&mut self, store: Store, touch: Touch) {
        self.is_main = true;
        self.touch(Place::Word(store.word), store.mask, Mode::Write, touch);
    }

    fn load(&mut self, slot: Slot, mask: u8, touch: Touch) -> u64 {
        if let Slot::Handle(name) = slot {
            self.is_main = true;
            return self.status_of(name);
        }
        self.is_main |= touch == Touch::Synchronised;
        if self.has_room() { self.read_place(slot.into(), mask, touch) } else { 0 }
    }

    fn store(&mut self, slot: Slot, mask: u8, value: u64, touch: Touch) {
        match slot {
            Slot::Handle(name) => return self.set_status(name, value),
            Slot::Result(_) => {}
            Slot::Word(_) if !self.has_room() => return,
            Slot::Word(word) => {
                self.is_main |= touch == Touch::Synchronised;
                self.is_main |= self.space.lessons.watched.contains(&word);
                if touch.is_internal() {
                    // That a lock is held tells a partial order which other threads must wait.
                    self.read_place(slot.into(), mask, touch);
                }
            }
        }
        self.write_place(slot.into(), mask, value, touch);
    }

    fn pick(&mut self, count: u32) -> u32 {
        self.is_main = true;
        match &mut self.picks_of_first_go {
            Some(picks) => picks.pop().unwrap_or(0).min(count - 1),
            None => self.ask(Query::Choose(count)) as u32,
        }
    }

    fn fresh_name(&mut self) -> Option<Object> {
        let (_, pool) = self.own_name()?;
        let mut first = 0;
        if self.space.reuses_names() && pool.is_reusable() {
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

    fn clear(&mut self, object: Object) {
        let origin = self.space.origin.clone();
        for (word, _) in origin.memory.of_object(object) {
            self.space.cell(Place::Word(word));
        }
        if self.deeds.freed.insert(object) && !self.deeds.allocated.contains(&object) {
            self.deeds.freed_older.push(object);
        }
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

    fn add_thread(&mut self, mut local: Local, wanted: Handle) -> Option<Object> {
        self.is_main = true;
        self.space.forget_dead(&mut local);
        let kind = Some(self.space.program.location(&local));
        let options = &self.space.options;
        let mut is_named = options.has_stepper_names
            || !self.space.is_sequential
            || self.space.lessons.named.contains(&kind);
        let may_pool = options.pools_handles && !is_named;
        let name = if is_named || wanted != Handle::None { Some(self.fresh_name()?) } else { None };
        let mut pool = None;
        if let Some(name) = name.filter(|_| wanted == Handle::Joinable) {
            pool = if may_pool { self.pool_for(&local, name) } else { None };
            is_named = pool.is_none();
        }
        let identity = match name {
            Some(name) if is_named => self.named(name),
            _ => Identity::Anonymous(kind),
        };
        let record = ThreadRecord { local, sleep: None, identity, parent: self.name(), pool };
        for crowd in record.crowds() {
            self.mark(Place::Crowd(crowd), Mode::Tally);
        }
        self.deeds.spawned.push(self.space.threads.intern(record));
        name.filter(|_| wanted != Handle::None)
    }

    fn name(&mut self) -> Option<Object> {
        match self.identity {
            Identity::Named(name, _) => Some(name),
            Identity::Anonymous(_) => None,
        }
    }

    fn sleep(&self) -> Option<Sleep> {
        self.sleep
    }

    fn is_empty(&mut self, group: Group) -> bool {
        match group {
            Group::Children => {
                self.own_name().is_some_and(|(name, _)| self.has_fewer(Crowd::Children(name), 1))
            }
            Group::Sleepers(on) => {
                let itself = self.sleep.is_some_and(|sleep| sleep.on == on);
                self.has_fewer(Crowd::Sleepers(on), 1 + u64::from(itself))
            }
        }
    }

    fn tell(&mut self, event: Event<'_>) {
        match event {
            Event::At(location) => self.location = location,
            Event::Allocates(object) => drop(self.deeds.allocated.insert(object)),
            Event::AsksHandle => drop(self.own_name()),
            Event::Joins(name) => {
                if let Some(pool) = pool_in(self.get(Place::Handle(name))) {
                    self.count_unjoined(pool, -1);
                }
            }
            Event::Detaches(name) => {
                if let Some(pool) = pool_in(self.get(Place::Handle(name))) {
                    self.learn_to_split(pool);
                }
            }
            Event::Wakes(on, wake) => {
                self.mark(Place::sleepers(on), Mode::Write);
                self.deeds.wakes.push((on, wake));
            }
            Event::Prints(stream, bytes) => {
                self.work = self.work.saturating_add((bytes.len() / BYTES_A_STEP) as u32);
                if stream == Stream::Output && self.space.options.keeps_output {
                    self.keep_output(bytes);
                }
            }
            Event::Works(statements) => {
                self.work = self.work.saturating_add(statements / STATEMENTS_A_STEP);
            }
            Event::Notes(note) => self.keep_note(note),
        }
    }
}
