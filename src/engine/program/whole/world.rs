//! A configuration that is changed in place, and the step that is being tried in it.
//!
//! A step is first *drafted*: memory is changed and journalled, and all else is only noted. Then it
//! is committed or undone.

use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::weak::UndoableWeak;
use crate::engine::program::space::Origin;
use crate::system::program::weak::{Consistency, Operation, Reply, Store, take_flush};
use crate::system::program::{Address, Cells, Choices, Entry, Event, FlatMemory, Group};
use crate::system::program::{Handle, Hazard, InPlace, Journal, Local, Location, Note, Object};
use crate::system::program::{Program, Sleep, Sleepers, Slot, Stop, Thread, Touch, Wake, World};
use crate::system::program::{
    bits_of, handle, share_of, step_on, take_step, wake_sleepers, with_bytes,
};
use crate::system::table::ThreadId;

#[derive(Clone, Default)]
pub struct FlatThread {
    /// Empty once it has ended.
    pub local: Local,
    pub sleep: Option<Sleep>,
    pub parent: Option<ThreadId>,
    handle: Option<Object>,
    live_children: u32,
    next_serial: u64,
}

#[derive(Clone)]
pub struct FlatWorld {
    pub program: Arc<dyn Program>,
    pub memory: FlatMemory,
    /// By id.
    pub threads: Vec<FlatThread>,
    pub live_threads: usize,
    /// The accesses of the latest draft or stretch.
    pub journal: Journal,
    pub draft: Draft,
    /// Of the words that tell whether a thread gets anywhere: all but the library's static state.
    pub hash: u64,
    /// Of all words.
    pub full_hash: u64,
    /// Whether its steps go through a weak memory model.
    follows_model: bool,
    weak: UndoableWeak,
    /// The slots that are not words.
    others: FxHashMap<Slot, u64>,
    /// For each address, in order of id.
    sleepers: FxHashMap<Address, Vec<ThreadId>>,
    handles: FxHashSet<Object>,
    /// Knows the handles from before the origin.
    first: World,
}

/// The latest step that was tried.
#[derive(Clone)]
pub struct Draft {
    pub thread: ThreadId,
    pub location: Location,
    pub stop: Stop,
    pub local: Local,
    /// The slots that are not words, each with its old value if it was written.
    pub others: Vec<(Slot, Option<u64>)>,
    pub spawned: Vec<(Local, Option<Object>)>,
    pub wakes: Vec<(Address, Wake)>,
    pub woken: Vec<(Address, ThreadId)>,
    pub acquired: Vec<Address>,
    pub released: Vec<Address>,
    /// The earlier accesses that the memory model finds it to race with, each with its own.
    pub races: Vec<(Location, Location)>,
    pub asks_for_children: bool,
    pub due: Option<u64>,
    pub depends_on_time: bool,
    /// The product of the sizes of its choices, and of those that the interpreter made.
    pub ways: u32,
    pub own_ways: u32,
    pub statements: u32,
    next_serial: u64,
    /// Where the accesses are being made.
    at: Location,
}

impl Draft {
    fn new() -> Self {
        Draft {
            thread: ThreadId(0),
            location: Location::default(),
            stop: Stop::Continues,
            local: Local::new(),
            others: Vec::new(),
            spawned: Vec::new(),
            wakes: Vec::new(),
            woken: Vec::new(),
            acquired: Vec::new(),
            released: Vec::new(),
            races: Vec::new(),
            asks_for_children: false,
            due: None,
            depends_on_time: false,
            ways: 1,
            own_ways: 1,
            statements: 0,
            next_serial: 0,
            at: Location::default(),
        }
    }

    fn begin(&mut self, thread: ThreadId, next_serial: u64, location: Location) {
        self.thread = thread;
        self.location = location;
        self.at = location;
        self.stop = Stop::Continues;
        self.others.clear();
        self.spawned.clear();
        self.wakes.clear();
        self.woken.clear();
        self.acquired.clear();
        self.released.clear();
        self.races.clear();
        self.asks_for_children = false;
        self.due = None;
        self.depends_on_time = false;
        self.ways = 1;
        self.statements = 0;
        self.next_serial = next_serial;
    }

    pub fn sleep(&self) -> Option<Sleep> {
        if let Stop::Sleeps(sleep) = self.stop { Some(sleep) } else { None }
    }
}

/// Whether an entry only looks at or sets the header of an object.
pub fn is_header(entry: &Entry) -> bool {
    let object = Object::of(entry.word);
    object.is_allocated() && entry.word == object.header()
}

/// Whether threads order their steps by such an access.
pub fn synchronises(entry: &Entry) -> bool {
    !matches!(entry.touch, Touch::Plain | Touch::Ignored) && !is_header(entry)
}

impl FlatWorld {
    /// A sequentially consistent run is one of RC11's too, by the first way of every access, and is
    /// made far faster without the model. With `is_weak` the other ways are there too.
    pub fn new(origin: &Origin, is_weak: bool) -> Self {
        let first = origin.world.clone();
        let follows_model = match first.program().memory() {
            Consistency::Sequential => false,
            Consistency::Rc11(_) => is_weak,
            Consistency::Tso => true,
        };
        let mut threads = vec![FlatThread::default(); first.next_thread().index()];
        let mut sleepers: FxHashMap<Address, Vec<ThreadId>> = FxHashMap::default();
        for thread in &origin.threads {
            threads[thread.id.index()] = FlatThread {
                local: thread.local.as_deref().cloned().unwrap_or_default(),
                sleep: thread.sleep,
                parent: thread.parent,
                handle: thread.handle,
                live_children: 0,
                next_serial: thread.next_serial,
            };
            if let Some(sleep) = thread.sleep {
                sleepers.entry(sleep.on).or_default().push(thread.id);
            }
        }
        for parent in origin.threads.iter().filter_map(|thread| thread.parent) {
            threads[parent.index()].live_children += 1;
        }
        let mut others = FxHashMap::default();
        for (name, result) in first.joinable() {
            others.insert(Slot::Handle(name), result.map_or(handle::RUNNING, |_| handle::ENDED));
            others.insert(Slot::Result(name), result.unwrap_or(0));
        }
        FlatWorld {
            program: first.program().clone(),
            memory: origin.memory.clone(),
            threads,
            live_threads: origin.threads.len(),
            journal: Journal { keeps_reads: true, ..Journal::default() },
            draft: Draft::new(),
            hash: 0,
            full_hash: 0,
            follows_model,
            weak: UndoableWeak::new(first.weak()),
            others,
            sleepers,
            handles: FxHashSet::default(),
            first,
        }
    }

    /// The threads that have not ended.
    pub fn live(&self) -> impl Iterator<Item = ThreadId> {
        let all = (0..).map(ThreadId).zip(&self.threads);
        all.filter(|(_, thread)| !thread.local.is_empty()).map(|(id, _)| id)
    }

    pub fn thread(&self, id: ThreadId) -> &FlatThread {
        &self.threads[id.index()]
    }

    pub fn value(&self, slot: Slot) -> u64 {
        match slot {
            Slot::Word(word) => self.memory.get(word),
            _ => self.others.get(&slot).copied().unwrap_or(0),
        }
    }

    /// Sets a slot, outside any step, and gives its old value.
    pub fn replace(&mut self, slot: Slot, value: u64) -> u64 {
        match slot {
            Slot::Word(word) => std::mem::replace(self.memory.word_mut(word), value),
            _ if value == 0 => self.others.remove(&slot).unwrap_or(0),
            _ => self.others.insert(slot, value).unwrap_or(0),
        }
    }

    fn begin(&mut self, id: ThreadId) {
        let thread = &self.threads[id.index()];
        self.draft.begin(id, thread.next_serial, self.program.location(&thread.local));
        self.journal.clear();
    }

    /// Drafts a thread's step with these choices.
    pub fn try_step(&mut self, program: &dyn Program, id: ThreadId, choices: &mut Choices) {
        self.begin(id);
        let mut local = std::mem::take(&mut self.draft.local);
        local.clone_from(&self.threads[id.index()].local);
        let mut step = Drafting { world: self, choices, is_put_back: false };
        let stop = match step.world.follows_model {
            true => take_step(program, &mut local, &mut step),
            false => step_on(program, &mut local, &mut step),
        };
        let draft = &mut step.world.draft;
        draft.own_ways = draft.ways;
        draft.stop = stop;
        draft.local = local;
        let sleep = draft.sleep();
        if !matches!(draft.stop, Stop::Waits(_)) && (sleep.is_some() || !draft.wakes.is_empty()) {
            let wakes = std::mem::take(&mut draft.wakes);
            wake_sleepers(&mut step, &wakes, sleep);
            self.draft.wakes = wakes;
        }
    }

    /// Takes up to `most` steps of a thread that is awake, none of which synchronises, and gives
    /// their number. The draft says how the last one ended, and cannot be undone.
    pub fn take_plain_steps(&mut self, program: &dyn Program, id: ThreadId, most: u32) -> u32 {
        if self.follows_model || !program.is_at_plain_step(&self.threads[id.index()].local) {
            return 0;
        }
        self.begin(id);
        let mut local = std::mem::take(&mut self.threads[id.index()].local);
        let choices = &mut Choices::default();
        let mut step = Drafting { world: self, choices, is_put_back: false };
        let (steps, stop) = program.take_plain_steps(&mut local, &mut step, most);
        self.draft.stop = stop;
        self.threads[id.index()].local = local;
        self.threads[id.index()].next_serial = self.draft.next_serial;
        self.update_hash();
        steps
    }

    fn name_of(&self, id: ThreadId) -> Object {
        Thread::name_with(id, self.thread(id).handle)
    }

    pub fn has_stores(&self, id: ThreadId) -> bool {
        self.weak.now.buffer(self.name_of(id)).next().is_some()
    }

    pub fn with_stores(&self) -> Option<ThreadId> {
        self.live().find(|&id| self.has_stores(id))
    }

    /// Writes the oldest store in a thread's buffer to memory. The draft says how that ended.
    pub fn flush(&mut self, program: &dyn Program, id: ThreadId) {
        self.begin(id);
        let choices = &mut Choices::default();
        let stop = take_flush(program, &mut Drafting { world: self, choices, is_put_back: false });
        self.draft.stop = stop.unwrap_or(Stop::Continues);
        self.weak.commit();
        self.update_hash();
    }

    fn in_place(&mut self) -> InPlace<'_> {
        InPlace { memory: &mut self.memory, journal: &mut self.journal }
    }

    pub fn undo(&mut self) {
        self.in_place().undo();
        self.weak.undo();
        for index in (0..self.draft.others.len()).rev() {
            if let (slot, Some(old)) = self.draft.others[index] {
                self.replace(slot, old);
            }
        }
    }

    /// Takes the drafted step, which does not wait. Its journal stays, and most of its draft.
    pub fn commit(&mut self) {
        let id = self.draft.thread;
        self.weak.commit();
        self.update_hash();
        self.journal.lines.count(self.draft.location.file, self.draft.location.line);
        if self.draft.at.line != self.draft.location.line {
            self.journal.lines.count(self.draft.at.file, self.draft.at.line);
        }
        self.set_sleep(id, self.draft.sleep());
        for index in 0..self.draft.woken.len() {
            self.set_sleep(self.draft.woken[index].1, None);
        }
        let thread = &mut self.threads[id.index()];
        std::mem::swap(&mut thread.local, &mut self.draft.local);
        thread.next_serial = self.draft.next_serial;
        thread.live_children += self.draft.spawned.len() as u32;
        for (local, handle) in &mut self.draft.spawned {
            let (local, handle) = (std::mem::take(local), *handle);
            self.handles.extend(handle);
            self.threads.push(FlatThread { local, handle, parent: Some(id), ..Default::default() });
            self.live_threads += 1;
        }
        if let Stop::Ends(_) = self.draft.stop {
            self.threads[id.index()].local = Local::new();
            self.live_threads -= 1;
            if let Some(parent) = self.thread(id).parent {
                self.threads[parent.index()].live_children -= 1;
            }
        }
    }

    pub fn set_sleep(&mut self, id: ThreadId, sleep: Option<Sleep>) {
        let old = std::mem::replace(&mut self.threads[id.index()].sleep, sleep);
        if let Some(sleepers) = old.and_then(|old| self.sleepers.get_mut(&old.on))
            && let Ok(index) = sleepers.binary_search(&id)
        {
            sleepers.remove(index);
        }
        if let Some(sleep) = sleep {
            let sleepers = self.sleepers.entry(sleep.on).or_default();
            sleepers.insert(sleepers.partition_point(|&other| other < id), id);
        }
    }

    fn update_hash(&mut self) {
        for (word, change, touch) in self.journal.changes() {
            let share = share_of(word, change);
            self.full_hash = self.full_hash.wrapping_add(share);
            if !touch.is_internal() || Object::of(word).is_allocated() {
                self.hash = self.hash.wrapping_add(share);
            }
        }
    }

    pub fn bytes(&self) -> usize {
        let stacks = self.threads.first().map_or(0, |main| main.local.len()) * self.live_threads;
        self.memory.bytes() + self.threads.len() * 200 + stacks * 8 + self.journal.lines.bytes()
    }
}

/// The cells of the step that is being drafted.
struct Drafting<'a> {
    world: &'a mut FlatWorld,
    choices: &'a mut Choices,
    is_put_back: bool,
}

impl Drafting<'_> {
    fn thread(&self) -> &FlatThread {
        self.world.thread(self.world.draft.thread)
    }

    fn choose(&mut self, count: u32) -> u32 {
        self.world.draft.ways = self.world.draft.ways.saturating_mul(count);
        self.choices.choose(count)
    }

    fn take_down(&mut self, note: Note) {
        let draft = &mut self.world.draft;
        match note {
            Note::Acquires(lock) => draft.acquired.push(lock),
            Note::Releases(lock) => draft.released.push(lock),
            Note::Races(earlier, own) => draft.races.push((earlier, own)),
            Note::Due(time) => {
                draft.due.get_or_insert(time);
                draft.depends_on_time = true;
            }
            Note::Elapses | Note::Meets(Hazard::AnyTime, _) => draft.depends_on_time = true,
            _ => {}
        }
    }
}

impl Cells for Drafting<'_> {
    fn load(&mut self, slot: Slot, mask: u8, touch: Touch) -> u64 {
        match slot {
            Slot::Word(word) => {
                let location = self.world.draft.at;
                let entry =
                    Entry { word, change: 0, location, step: 0, mask, is_write: false, touch };
                self.world.journal.entries.push(entry);
            }
            _ => self.world.draft.others.push((slot, None)),
        }
        self.world.value(slot) & bits_of(mask)
    }

    fn store(&mut self, slot: Slot, mask: u8, value: u64, touch: Touch) {
        if let Slot::Word(word) = slot {
            let location = self.world.draft.at;
            return self.world.in_place().write(word, mask, value, touch, location);
        }
        let old = self.world.replace(slot, with_bytes(self.world.value(slot), mask, value));
        self.world.draft.others.push((slot, Some(old)));
    }

    fn in_place(&mut self) -> Option<InPlace<'_>> {
        Some(self.world.in_place())
    }

    fn consult(&mut self, operation: Operation) -> Option<Reply> {
        let name = self.world.name_of(self.world.draft.thread);
        let FlatWorld { weak, draft, .. } = &mut *self.world;
        Some(weak.apply(name, operation, |count| {
            draft.ways = draft.ways.saturating_mul(count.max(1));
            self.choices.choose(count)
        }))
    }

    fn withhold(&mut self, Store { word, mask, .. }: Store, touch: Touch) {
        let location = self.world.draft.at;
        let entry = Entry { word, change: 0, location, step: 0, mask, is_write: true, touch };
        self.world.journal.entries.push(entry);
    }

    fn pick(&mut self, count: u32) -> u32 {
        self.choose(count)
    }

    fn fresh_name(&mut self) -> Option<Object> {
        let FlatWorld { memory, handles, first, draft, .. } = &mut *self.world;
        let is_taken = |it: Object| {
            memory.get(it.header()) != 0 || handles.contains(&it) || first.thread_of(it).is_some()
        };
        Object::next_of(draft.thread.0, &mut draft.next_serial, is_taken)
    }

    fn clear(&mut self, object: Object) {
        self.world.in_place().free(object);
    }

    fn add_thread(&mut self, local: Local, wanted: Handle) -> Option<Object> {
        let name = if wanted == Handle::None { None } else { Some(self.fresh_name()?) };
        self.world.draft.spawned.push((local, name));
        name
    }

    fn name(&mut self) -> Option<Object> {
        self.thread().handle
    }

    fn sleep(&self) -> Option<Sleep> {
        self.thread().sleep
    }

    fn is_empty(&mut self, group: Group) -> bool {
        match group {
            Group::Children => {
                self.world.draft.asks_for_children = true;
                self.thread().live_children == 0 && self.world.draft.spawned.is_empty()
            }
            Group::Sleepers(on) => self.asleep_on(on).is_empty(),
        }
    }

    fn tell(&mut self, event: Event<'_>) {
        match event {
            Event::At(location) => self.world.draft.at = location,
            Event::Wakes(on, wake) => self.world.draft.wakes.push((on, wake)),
            Event::Works(statements) => self.world.draft.statements += statements,
            Event::Notes(note) => self.take_down(note),
            _ => {}
        }
    }
}

impl Sleepers for Drafting<'_> {
    type Thread = ThreadId;

    fn asleep_on(&self, on: Address) -> Vec<ThreadId> {
        let draft = &self.world.draft;
        let mut asleep = self.world.sleepers.get(&on).cloned().unwrap_or_default();
        asleep.retain(|&id| id != draft.thread && !draft.woken.contains(&(on, id)));
        if self.is_put_back && draft.sleep().is_some_and(|sleep| sleep.on == on) {
            asleep.insert(asleep.partition_point(|&other| other < draft.thread), draft.thread);
        }
        asleep
    }

    fn pick(&mut self, count: u32) -> u32 {
        self.choose(count)
    }

    fn wake(&mut self, on: Address, woken: Vec<ThreadId>) {
        self.world.draft.woken.extend(woken.into_iter().map(|id| (on, id)));
    }

    fn put_back(&mut self) {
        self.is_put_back = true;
    }
}
