//! The cells of the debugger's stepper, which also keep what is needed to explain a run.

use std::sync::Arc;

use super::weak::{Host, Insight, Mend, Operation, Reply, Store};
use super::world::HandleRecord;
use super::{Access, Address, Cells, Effects, Ending, Event, Fault, Group, Handle, Local, Note};
use super::{Object, Output, Signal, Sleep, Sleepers, Slot, Stamp, Stop, Stream, Thread, Touch};
use super::{WHOLE_WORD, Wait, Wake, World, bits_of, handle, wake_sleepers, with_bytes};
use crate::base::limits;
use crate::system::table::ThreadId;

/// The answers to a step's choices, each with how many there were to choose from.
#[derive(Default)]
pub struct Choices {
    made: Vec<(u32, u32)>,
    next: usize,
}

impl Choices {
    /// Goes back to the first choice, to give the same answers again.
    pub fn rewind(&mut self) {
        self.next = 0;
    }

    /// The answer to the next choice.
    pub fn choose(&mut self, count: u32) -> u32 {
        if count <= 1 {
            return 0;
        }
        if self.next == self.made.len() {
            self.made.push((0, count));
        }
        self.next += 1;
        self.made[self.next - 1].0
    }

    /// Goes on to the next combination, if there is one.
    #[inline]
    pub fn advance(&mut self) -> bool {
        self.next = 0;
        while let Some((chosen, count)) = self.made.pop() {
            if chosen + 1 < count {
                self.made.push((chosen + 1, count));
                return true;
            }
        }
        false
    }
}

/// A step under way.
pub(super) struct Execution<'a> {
    pub world: &'a mut World,
    pub choices: &'a mut Choices,
    pub stamp: Stamp,
    pub effects: &'a mut Effects,
    pub wakes: Vec<(Address, Wake)>,
}

impl Execution<'_> {
    /// Does what is left once the interpreter has stopped: wake-ups, sleep, and endings.
    pub(super) fn finish(mut self, stop: Stop) -> Result<(), Wait> {
        match stop {
            Stop::Waits(wait) => return Err(wait),
            Stop::Sleeps(sleep) => self.effects.sleep = Some(sleep),
            _ => {}
        }
        self.world.active.sleep = None;
        self.world.active.last_step = Some(Stamp { location: self.effects.location, ..self.stamp });
        let wakes = std::mem::take(&mut self.wakes);
        let sleep = self.effects.sleep;
        wake_sleepers(&mut self, &wakes, sleep);
        match stop {
            Stop::Continues | Stop::Waits(_) | Stop::Sleeps(_) => {}
            Stop::Ends(_) => self.end_thread(),
            Stop::Exits(status) => {
                self.world.active.local = None;
                self.world.inactive.clear();
                self.world.ending = Some(Ending::Exited(status));
            }
            Stop::Fails(fault) => self.world.ending = Some(Ending::Failed(Arc::new(fault))),
            Stop::Unknown(fault) => self.world.ending = Some(Ending::Unknown(Arc::new(fault))),
        }
        if self.world.ending.is_none() && self.world.memory.size() > limits::MEMORY_WORDS {
            let fault = Fault::too_much_written(self.stamp.location);
            self.world.ending = Some(Ending::Unknown(Arc::new(fault)));
        }
        Ok(())
    }

    /// A flush ends the run if it makes an invariant false, and is then its thread's last step.
    pub(super) fn finish_flush(mut self, stop: Stop) {
        self.world.ending = match stop {
            Stop::Fails(fault) => Some(Ending::Failed(Arc::new(fault))),
            Stop::Unknown(fault) => Some(Ending::Unknown(Arc::new(fault))),
            _ => return,
        };
        let stamp = self.stamp;
        self.thread_mut(stamp.thread).into_iter().for_each(|it| it.last_step = Some(stamp));
    }

    fn end_thread(&mut self) {
        self.world.active.local = None;
        self.effects.ended = true;
        if let Some(parent) = self.world.active.parent.and_then(|it| self.thread_mut(it)) {
            parent.live_children = parent.live_children.saturating_sub(1);
        }
    }

    fn thread_mut(&mut self, id: ThreadId) -> Option<&mut Thread> {
        if id == self.world.active.id {
            Some(&mut self.world.active)
        } else {
            self.world.inactive.get_mut(&id)
        }
    }

    fn release(&mut self, lock: Address) {
        let Some(holders) = self.world.holders.get_mut(&lock) else { return };
        // Where any thread may release a lock, it is not always the holder that does.
        let own = holders.iter().rposition(|holder| holder.thread == self.stamp.thread);
        holders.remove(own.unwrap_or(0));
        if holders.is_empty() {
            self.world.holders.remove(&lock);
        }
    }

    fn keep_output(&mut self, stream: Stream, bytes: &[u8]) {
        let room = limits::OUTPUT_BYTES.saturating_sub(self.world.printed);
        let kept = &bytes[..bytes.len().min(room)];
        if !kept.is_empty() {
            self.world.output.push_back(Output { stream, bytes: kept.into(), by: self.stamp });
        }
        self.world.printed = self.world.printed.saturating_add(bytes.len());
        self.effects.printed.push((stream, bytes.to_vec()));
    }

    fn keep_note(&mut self, note: Note) {
        match note {
            Note::Acquires(lock) => self.world.holders.entry(lock).or_default().push(self.stamp),
            Note::Releases(lock) => self.release(lock),
            Note::Warning(location, what) => {
                self.world.warnings.entry((location, what)).or_insert(self.stamp.step);
            }
            _ => {}
        }
        self.effects.notes.push(note);
    }
}

impl Sleepers for Execution<'_> {
    type Thread = ThreadId;

    fn asleep_on(&self, on: Address) -> Vec<ThreadId> {
        self.world.sleepers(on)
    }

    fn pick(&mut self, count: u32) -> u32 {
        self.choices.choose(count)
    }

    fn wake(&mut self, on: Address, woken: Vec<ThreadId>) {
        self.world.signals.insert(on, (self.stamp, woken.first().copied()));
        for &id in &woken {
            if let Some(thread) = self.thread_mut(id) {
                thread.sleep = None;
            }
        }
        self.effects.signals.push(Signal { on, woken });
    }

    fn put_back(&mut self) {
        self.world.active.sleep = self.effects.sleep;
    }
}

/// The parts of a step that a memory model draws on.
struct Explaining<'a> {
    choices: &'a mut Choices,
    stamp: Stamp,
    insights: &'a mut Vec<Insight>,
}

impl Host for Explaining<'_> {
    fn pick(&mut self, count: u32) -> u32 {
        self.choices.choose(count)
    }

    fn stamp(&self) -> Option<Stamp> {
        Some(self.stamp)
    }

    fn observe(&mut self, insight: Insight) {
        self.insights.push(insight);
    }
}

impl Cells for Execution<'_> {
    fn consult(&mut self, operation: Operation) -> Option<Reply> {
        let thread = self.world.thread(self.stamp.thread)?.name();
        let insights = &mut self.effects.insights;
        let mut host = Explaining { choices: self.choices, stamp: self.stamp, insights };
        Some(Arc::make_mut(&mut self.world.weak).apply(thread, &operation, &mut host))
    }

    fn mends(&self) -> &[Mend] {
        self.world.mends()
    }

    fn withhold(&mut self, Store { word, mask, value }: Store, touch: Touch) {
        let old = self.world.memory.word(word);
        self.world.memory.mark_written(word, mask);
        let (location, new) = (self.stamp.location, Some(with_bytes(old, mask, value)));
        self.effects.accesses.push(Access { word, mask, touch, location, old, new });
    }

    fn load(&mut self, slot: Slot, mask: u8, touch: Touch) -> u64 {
        let record = |name: Object| self.world.handles.get(&name);
        match slot {
            Slot::Word(word) => {
                let old = self.world.memory.word(word);
                let location = self.stamp.location;
                self.effects.accesses.push(Access { word, mask, touch, location, old, new: None });
                old & bits_of(mask)
            }
            Slot::Handle(name) => record(name).map_or(handle::INVALID, |it| it.status),
            Slot::Result(name) => record(name).map_or(0, |it| it.result),
        }
    }

    fn store(&mut self, slot: Slot, mask: u8, value: u64, touch: Touch) {
        match slot {
            Slot::Word(word) => {
                let (old, new) = self.world.memory.write(word, mask, value, self.stamp);
                let location = self.stamp.location;
                let new = Some(new);
                self.effects.accesses.push(Access { word, mask, touch, location, old, new });
            }
            Slot::Handle(name) => {
                if let Some(record) = self.world.handles.get_mut(&name) {
                    record.status = value;
                    record.used = (value == handle::INVALID).then_some(self.stamp);
                }
            }
            Slot::Result(name) => {
                if let Some(record) = self.world.handles.get_mut(&name) {
                    record.result = value;
                }
            }
        }
    }

    fn has_value(&mut self, word: Address, mask: u8) -> bool {
        self.world.memory.is_written(word, mask)
    }

    fn pick(&mut self, count: u32) -> u32 {
        self.choices.choose(count)
    }

    fn fresh_name(&mut self) -> Option<Object> {
        let World { active, memory, handles, .. } = &mut *self.world;
        let is_taken = |it: Object| memory.word(it.header()) != 0 || handles.contains_key(&it);
        Object::next_of(active.id.0, &mut active.next_serial, is_taken)
    }

    fn clear(&mut self, object: Object) {
        self.world.memory.clear(object);
        self.store(Slot::Word(object.header()), WHOLE_WORD, 0, Touch::Hidden);
        self.effects.freed.push(object);
    }

    fn add_thread(&mut self, local: Local, wanted: Handle) -> Option<Object> {
        let mut child = Thread::new(self.world.next_thread, local, self.stamp.step);
        child.parent = Some(self.stamp.thread);
        child.next_serial = self.world.program.first_serial();
        if wanted != Handle::None {
            let name = self.fresh_name()?;
            let status = handle::INVALID;
            let record = HandleRecord { thread: child.id, status, result: 0, used: None };
            self.world.handles.insert(name, record);
            child.handle = Some(name);
        }
        let name = child.handle;
        self.world.next_thread.0 += 1;
        self.world.active.live_children += 1;
        self.effects.spawned.push(child.id);
        self.world.inactive.insert(child.id, child);
        name
    }

    fn name(&mut self) -> Option<Object> {
        self.world.active.handle
    }

    #[expect(clippy::misnamed_getters, reason = "the field is the sleep that the step ends in")]
    fn sleep(&self) -> Option<Sleep> {
        self.effects.roused
    }

    fn is_empty(&mut self, group: Group) -> bool {
        match group {
            Group::Children => self.world.active.live_children == 0,
            Group::Sleepers(on) => !self.world.inactive().any(|it| it.sleeps_on(on)),
        }
    }

    fn tell(&mut self, event: Event<'_>) {
        match event {
            Event::At(location) => self.stamp.location = location,
            Event::Allocates(object) => self.effects.allocated.push(object),
            Event::Joins(name) => self.effects.joined.extend(self.world.thread_of(name)),
            Event::Wakes(on, wake) => self.wakes.push((on, wake)),
            Event::Prints(stream, bytes) => self.keep_output(stream, bytes),
            Event::Notes(note) => self.keep_note(note),
            Event::AsksHandle | Event::Detaches(_) | Event::Works(_) => {}
        }
    }
}
