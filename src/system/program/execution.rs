//! The context in which the debugger's stepper runs an interpreter.

use std::sync::Arc;

use super::world::HandleRecord;
use super::{Access, Address, Context, Effects, Ending, Fault, Handle, Joined, Local, Location};
use super::{Note, Object, Output, Rouse, Signal, Sleep, Stamp, Stop, Stream, Thread, Touch};
use super::{WHOLE_WORD, Wait, Wake, World, bits_of};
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
        if let Stop::Waits(wait) = stop {
            let asleep = self.effects.roused.filter(|sleep| sleep.rouse == Rouse::Spuriously);
            return Err(asleep.map_or(wait, |sleep| sleep.wait(wait.location)));
        }
        self.world.active.sleep = None;
        self.world.active.last_step = Some(Stamp { location: self.effects.location, ..self.stamp });
        for (on, wake) in std::mem::take(&mut self.wakes) {
            self.wake_now(on, wake);
        }
        match stop {
            Stop::Continues | Stop::Waits(_) => {}
            Stop::Sleeps(sleep) => self.fall_asleep(sleep),
            Stop::Ends(result) => self.end_thread(result),
            Stop::Exits(status) => {
                self.world.active.local = None;
                self.world.inactive.clear();
                self.world.ending = Some(Ending::Exited(status));
            }
            Stop::Fails(fault) => self.world.ending = Some(Ending::Failed(Arc::new(fault))),
            Stop::Unknown(fault) => self.world.ending = Some(Ending::Unknown(Arc::new(fault))),
        }
        if self.world.ending.is_none() && self.world.memory.size() > limits::MEMORY_WORDS {
            let limit = limits::MEMORY_WORDS >> 17;
            let message = format!("the program has written more than the limit of {limit} MiB");
            let fault = Fault::new(self.stamp.location, message);
            self.world.ending = Some(Ending::Unknown(Arc::new(fault)));
        }
        Ok(())
    }

    fn wake_now(&mut self, on: Address, wake: Wake) {
        let mut woken = self.world.sleepers(on);
        if wake == Wake::One && !woken.is_empty() {
            woken = vec![woken[self.choices.choose(woken.len() as u32) as usize]];
        }
        self.world.signals.insert(on, (self.stamp, woken.first().copied()));
        for &id in &woken {
            if let Some(thread) = self.thread_mut(id) {
                thread.sleep = None;
            }
        }
        self.effects.signals.push(Signal { on, woken });
    }

    fn fall_asleep(&mut self, sleep: Sleep) {
        self.world.active.sleep = Some(sleep);
        self.effects.sleep = Some(sleep);
        if let Rouse::WhenGathered(count) = sleep.rouse
            && self.world.sleepers(sleep.on).len() >= count as usize
        {
            self.wake_now(sleep.on, Wake::All);
        }
    }

    fn end_thread(&mut self, result: u64) {
        self.world.active.local = None;
        self.effects.ended = true;
        let Thread { handle, parent, .. } = self.world.active;
        if let Some(record) = handle.and_then(|handle| self.world.handles.get_mut(&handle)) {
            record.result = Some(result);
        }
        if let Some(parent) = parent.and_then(|parent| self.thread_mut(parent)) {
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

    /// Names go round in a circle, so that a stale pointer stays stale for as long as can be.
    fn fresh_object(&mut self) -> Option<Object> {
        let world = &mut *self.world;
        for _ in 0..Object::SERIALS {
            let object = Object::allocated(world.active.id.0, world.active.next_serial);
            world.active.next_serial += 1;
            if world.memory.word(object.header()) == 0 && !world.handles.contains_key(&object) {
                return Some(object);
            }
        }
        None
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
}

impl Context for Execution<'_> {
    fn at(&mut self, location: Location) {
        self.stamp.location = location;
    }

    fn read(&mut self, word: Address, mask: u8, touch: Touch) -> u64 {
        let old = self.world.memory.word(word);
        let location = self.stamp.location;
        self.effects.accesses.push(Access { word, mask, touch, location, old, new: None });
        old & bits_of(mask)
    }

    fn write(&mut self, word: Address, mask: u8, value: u64, touch: Touch) {
        let (old, new) = self.world.memory.write(word, mask, value, self.stamp);
        let location = self.stamp.location;
        self.effects.accesses.push(Access { word, mask, touch, location, old, new: Some(new) });
    }

    fn is_written(&mut self, word: Address, mask: u8) -> bool {
        self.world.memory.is_written(word, mask)
    }

    fn allocate(&mut self, header: u64) -> Option<Object> {
        let object = self.fresh_object()?;
        self.write(object.header(), WHOLE_WORD, header, Touch::Hidden);
        self.effects.allocated.push(object);
        Some(object)
    }

    fn free(&mut self, object: Object) {
        self.world.memory.clear(object);
        self.write(object.header(), WHOLE_WORD, 0, Touch::Hidden);
        self.effects.freed.push(object);
    }

    fn choose(&mut self, count: u32) -> u32 {
        self.choices.choose(count)
    }

    fn spawn(&mut self, local: Local, handle: Handle) -> Option<Object> {
        let mut child = Thread::new(self.world.next_thread, local, self.stamp.step);
        child.parent = Some(self.stamp.thread);
        if handle != Handle::None {
            let object = self.fresh_object()?;
            let is_joinable = handle == Handle::Joinable;
            let record = HandleRecord { thread: child.id, result: None, is_joinable, used: None };
            self.world.handles.insert(object, record);
            child.handle = Some(object);
        }
        let object = child.handle;
        self.world.next_thread.0 += 1;
        self.world.active.live_children += 1;
        self.effects.spawned.push(child.id);
        self.world.inactive.insert(child.id, child);
        object
    }

    fn own_handle(&mut self) -> Object {
        self.world.active.handle.unwrap_or_default()
    }

    fn join(&mut self, handle: Object) -> Joined {
        let record = self.world.handles.get(&handle).filter(|record| record.is_joinable);
        let Some(&HandleRecord { thread, result, .. }) = record else { return Joined::Invalid };
        let Some(result) = result else { return Joined::Running };
        self.detach(handle);
        self.effects.joined.push(thread);
        Joined::Ended(result)
    }

    fn detach(&mut self, handle: Object) -> bool {
        match self.world.handles.get_mut(&handle) {
            Some(record) if record.is_joinable => {
                record.is_joinable = false;
                record.used = Some(self.stamp);
                true
            }
            _ => false,
        }
    }

    fn children_have_ended(&mut self) -> bool {
        self.world.active.live_children == 0
    }

    fn wake(&mut self, on: Address, wake: Wake) {
        self.wakes.push((on, wake));
    }

    fn is_asleep(&mut self) -> bool {
        self.effects.roused.is_some()
    }

    fn print(&mut self, stream: Stream, bytes: &[u8]) {
        let room = limits::OUTPUT_BYTES.saturating_sub(self.world.printed);
        let kept = &bytes[..bytes.len().min(room)];
        if !kept.is_empty() {
            self.world.output.push_back(Output { stream, bytes: kept.into(), by: self.stamp });
        }
        self.world.printed = self.world.printed.saturating_add(bytes.len());
        self.effects.printed.push((stream, bytes.to_vec()));
    }

    fn note(&mut self, note: Note) {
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
