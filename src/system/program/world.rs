//! A configuration of a program, with what is needed to explain it.

use std::sync::Arc;

use imbl::{OrdMap, Vector};

use super::handle;
use super::weak::{Mend, Weak};
use super::{Address, Fault, Local, Location, Memory, Object, Program, Sleep, Stamp, Stream};
use crate::base::text::listed;
use crate::system::table::{Bound, ThreadId};

#[derive(Clone, Debug)]
pub struct Thread {
    pub id: ThreadId,
    /// `None` once it has ended. Such a thread is gone as soon as it is switched out.
    pub local: Option<Arc<Local>>,
    pub sleep: Option<Sleep>,
    pub parent: Option<ThreadId>,
    pub handle: Option<Object>,
    pub switches: u32,
    /// The step that last switched this thread out, or else the one that spawned it.
    pub since: u32,
    /// The step that spawned it, or 0.
    pub born: u32,
    /// Its latest step.
    pub last_step: Option<Stamp>,
    /// Threads that it has spawned and that have not ended.
    pub(super) live_children: u32,
    /// The serial number of the next object that it allocates.
    pub next_serial: u64,
}

/// How a run ended, if it was not by every thread's coming to its end.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Ending {
    Failed(Arc<Fault>),
    Exited(i32),
    /// At what is not modelled, or at a limit.
    Unknown(Arc<Fault>),
}

/// What one step printed.
#[derive(Clone, Debug)]
pub struct Output {
    pub stream: Stream,
    pub bytes: Arc<[u8]>,
    pub by: Stamp,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct HandleRecord {
    pub thread: ThreadId,
    /// One of the values in [`handle`].
    pub status: u64,
    pub result: u64,
    /// The step that joined or detached it.
    pub used: Option<Stamp>,
}

/// A program at one configuration. A copy costs next to nothing, however large it is.
#[derive(Clone)]
pub struct World {
    pub(super) program: Arc<dyn Program>,
    pub(super) bound: Bound,
    pub(super) memory: Memory,
    pub(super) weak: Arc<Weak>,
    pub(super) mends: Option<Arc<[Mend]>>,
    /// The active thread is kept apart, since most steps change no other.
    pub(super) active: Thread,
    pub(super) inactive: OrdMap<ThreadId, Thread>,
    pub(super) next_thread: ThreadId,
    pub(super) steps: u32,
    pub(super) ending: Option<Ending>,
    pub(super) handles: OrdMap<Object, HandleRecord>,
    pub(super) holders: OrdMap<Address, Vec<Stamp>>,
    /// For each condition, its latest signal, and the first thread that it woke.
    pub(super) signals: OrdMap<Address, (Stamp, Option<ThreadId>)>,
    pub(super) output: Vector<Output>,
    /// Bytes printed so far, kept or not.
    pub(super) printed: usize,
    /// The first step at which each warning arose.
    pub(super) warnings: OrdMap<(Location, &'static str), u32>,
}

impl Thread {
    pub(super) fn new(id: ThreadId, local: Local, born: u32) -> Self {
        Thread {
            id,
            local: Some(Arc::new(local)),
            sleep: None,
            parent: None,
            handle: None,
            switches: 0,
            since: born,
            born,
            last_step: None,
            live_children: 0,
            next_serial: 0,
        }
    }

    pub fn sleeps_on(&self, on: Address) -> bool {
        self.sleep.is_some_and(|sleep| sleep.on == on)
    }
}

impl World {
    pub fn new(program: Arc<dyn Program>, bound: Bound) -> Self {
        let start = program.start();
        let mut main = Thread::new(ThreadId(0), start.main, 0);
        main.handle = Some(Object::MAIN_THREAD);
        main.next_serial = program.first_serial();
        let record =
            HandleRecord { thread: main.id, status: handle::RUNNING, result: 0, used: None };
        World {
            weak: Arc::new(Weak::new(program.memory())),
            mends: None,
            program,
            bound,
            memory: Memory::new(&start.memory),
            active: main,
            inactive: OrdMap::new(),
            next_thread: ThreadId(1),
            steps: 0,
            ending: start.failure.map(|fault| Ending::Failed(Arc::new(fault))),
            handles: OrdMap::unit(Object::MAIN_THREAD, record),
            holders: OrdMap::new(),
            signals: OrdMap::new(),
            output: Vector::new(),
            printed: 0,
            warnings: OrdMap::new(),
        }
    }

    pub fn program(&self) -> &Arc<dyn Program> {
        &self.program
    }

    pub fn bound(&self) -> Bound {
        self.bound
    }

    /// The same configuration under another K.
    pub fn with_bound(&self, bound: Bound) -> World {
        World { bound, ..self.clone() }
    }

    pub fn memory(&self) -> &Memory {
        &self.memory
    }

    /// The number of steps that led here, switches among them.
    pub fn steps(&self) -> usize {
        self.steps as usize
    }

    pub fn ending(&self) -> Option<&Ending> {
        self.ending.as_ref()
    }

    pub fn failure(&self) -> Option<&Fault> {
        match &self.ending {
            Some(Ending::Failed(fault)) => Some(fault),
            _ => None,
        }
    }

    pub fn active(&self) -> &Thread {
        &self.active
    }

    /// In order of id.
    pub fn inactive(&self) -> impl DoubleEndedIterator<Item = &Thread> {
        self.inactive.values()
    }

    pub fn inactive_count(&self) -> usize {
        self.inactive.len()
    }

    /// The inactive threads that can still be switched to.
    pub fn waiting(&self) -> impl Iterator<Item = &Thread> {
        self.inactive().filter(|thread| self.bound.allows(thread.switches))
    }

    /// The active thread, then the others.
    pub fn threads(&self) -> impl Iterator<Item = &Thread> {
        std::iter::once(&self.active).chain(self.inactive())
    }

    pub fn thread(&self, id: ThreadId) -> Option<&Thread> {
        if id == self.active.id { Some(&self.active) } else { self.inactive.get(&id) }
    }

    /// The id that the next spawned thread gets.
    pub fn next_thread(&self) -> ThreadId {
        self.next_thread
    }

    /// Where a thread's next step begins, unless it has ended.
    pub fn location(&self, thread: &Thread) -> Option<Location> {
        Some(self.program.location(thread.local.as_ref()?))
    }

    /// Whether a thread's next step begins on a line or runs through it.
    pub fn is_on_line(&self, thread: &Thread, file: u16, line: u32) -> bool {
        thread.local.as_ref().is_some_and(|local| self.program.is_on_line(local, file, line))
    }

    pub fn depth(&self, thread: &Thread) -> usize {
        thread.local.as_ref().map_or(0, |local| self.program.depth(local))
    }

    /// The threads that a thread has spawned and that have not ended.
    pub fn children(&self, parent: ThreadId) -> impl Iterator<Item = &Thread> {
        self.threads().filter(move |thread| thread.parent == Some(parent) && thread.local.is_some())
    }

    /// The thread that a handle stands for, even if it has ended.
    pub fn thread_of(&self, handle: Object) -> Option<ThreadId> {
        self.handles.get(&handle).map(|record| record.thread)
    }

    /// The handles that can still be joined, each with its thread's result if that has ended.
    pub fn joinable(&self) -> impl Iterator<Item = (Object, Option<u64>)> {
        let joinable = self.handles.iter().filter(|(_, it)| it.status != handle::INVALID);
        joinable.map(|(&name, it)| (name, (it.status == handle::ENDED).then_some(it.result)))
    }

    /// The step that freed an object, or that joined or detached a handle.
    pub fn ended_by(&self, object: Object) -> Option<Stamp> {
        match self.handles.get(&object) {
            Some(record) => record.used,
            None if self.memory.word(object.header()) == 0 => {
                self.memory.last_write(object.header())
            }
            None => None,
        }
    }

    /// The steps that took a lock and that no release has undone, earliest first.
    pub fn holders(&self, lock: Address) -> &[Stamp] {
        self.holders.get(&lock).map_or(&[], Vec::as_slice)
    }

    /// The locks that a thread took and that are still held, with the steps that took them.
    pub fn locks_held(&self, thread: ThreadId) -> Vec<(Address, Stamp)> {
        let held = self.holders.iter().filter_map(|(&lock, stamps)| {
            Some((lock, *stamps.iter().find(|stamp| stamp.thread == thread)?))
        });
        held.collect()
    }

    /// The threads that sleep on an address, in order of id.
    pub fn sleepers(&self, on: Address) -> Vec<ThreadId> {
        let asleep = self.threads().filter(|thread| thread.sleeps_on(on));
        let mut ids: Vec<ThreadId> = asleep.map(|thread| thread.id).collect();
        ids.sort_unstable();
        ids
    }

    /// The latest signal on a condition, and the first thread that it woke, if any.
    pub fn latest_signal(&self, on: Address) -> Option<(Stamp, Option<ThreadId>)> {
        self.signals.get(&on).copied()
    }

    /// What has been printed, up to the limit on output.
    pub fn output(&self) -> &Vector<Output> {
        &self.output
    }

    /// Whether more was printed than is kept.
    pub fn is_output_cut(&self) -> bool {
        self.printed > crate::base::limits::OUTPUT_BYTES
    }

    /// All that was kept of one stream.
    pub fn printed_to(&self, stream: Stream) -> Vec<u8> {
        let pieces = self.output.iter().filter(|piece| piece.stream == stream);
        pieces.flat_map(|piece| piece.bytes.iter().copied()).collect()
    }

    /// Each warning of this run, with the step at which it first arose.
    pub fn warnings(&self) -> impl Iterator<Item = (Location, &'static str, usize)> {
        self.warnings.iter().map(|(&(location, what), &step)| (location, what, step as usize))
    }

    /// The globals by name, without locks, semaphores and conditions.
    pub fn globals_json(&self) -> serde_json::Value {
        let data = self.program.globals(self).into_iter().filter(|it| !it.is_synchronisation());
        serde_json::Value::Object(data.map(|it| (it.name.clone(), it.json(self))).collect())
    }

    /// Words that a snapshot may have to keep for itself.
    pub fn weight(&self) -> usize {
        self.active.local.as_ref().map_or(0, |local| local.len())
    }

    pub(super) fn describe_lock(&self, lock: Address) -> String {
        let mut holders: Vec<ThreadId> =
            self.holders(lock).iter().map(|stamp| stamp.thread).collect();
        holders.dedup();
        if holders.is_empty() {
            return "free".to_owned();
        }
        format!("held by {}", listed(holders, 4, "and"))
    }

    pub(super) fn describe_sleepers(&self, on: Address) -> String {
        match self.sleepers(on)[..] {
            [] => "nobody waits".to_owned(),
            [only] => format!("{only} waits"),
            ref several => format!("{} wait", listed(several, 4, "and")),
        }
    }

    pub(super) fn describe_handle(&self, handle: Object) -> String {
        self.thread_of(handle).map_or("no thread".to_owned(), |thread| thread.to_string())
    }
}
