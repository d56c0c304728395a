//! Takes a step of a program: runs the interpreter against a world, once for each way it can go.

use std::ops::ControlFlow;
use std::sync::Arc;

use super::world::HandleRecord;
use super::{Access, Address, Awaited, Context, Effects, Ending, Fault, Handle, Joined, Local};
use super::{Location, Note, Object, Output, Rouse, Signal, Sleep, Stamp, Stop, Stream, Thread};
use super::{Touch, WHOLE_WORD, Wait, Wake, World, bits_of};
use crate::limits;
use crate::model::{Move, ThreadId};
use crate::text::thousands;

/// Why a move cannot be taken.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Refusal {
    /// The run has failed, exited, or arrived at what is not modelled.
    RunIsOver,
    ThreadHasEnded,
    Waits(Wait),
    /// The step can go only this many ways.
    NoSuchWay(u32),
    NoSuchThread(ThreadId),
    IsActive(ThreadId),
    OutOfSwitches(ThreadId),
    /// Programs have no kill rules.
    NoKills,
    RunTooLong,
}

/// One way that a step can go.
pub struct Attempt {
    pub after: World,
    pub effects: Effects,
    /// Whether the first answer to every choice leads here, as [`World::step_plainly`] needs.
    pub is_plain: bool,
}

/// The answers to a step's choices, each with how many there were to choose from.
#[derive(Default)]
struct Choices {
    made: Vec<(u32, u32)>,
    next: usize,
}

impl Choices {
    fn choose(&mut self, count: u32) -> u32 {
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
    fn advance(&mut self) -> bool {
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

impl World {
    /// Takes a move, or changes nothing and says why not. `Apply` names a way, counted from 0.
    /// A switch has no effects.
    pub fn step(&mut self, action: Move) -> Result<Option<Effects>, Refusal> {
        match action {
            Move::Switch(thread) => self.switch(thread).map(|()| None),
            Move::Kill(..) => Err(Refusal::NoKills),
            Move::Apply(way) => {
                let attempt = self.attempt(way.0)?;
                *self = attempt.after;
                Ok(Some(attempt.effects))
            }
        }
    }

    /// Takes moves until one is refused.
    pub fn run(&mut self, moves: &[Move]) -> Result<(), Refusal> {
        moves.iter().try_for_each(|&action| self.step(action).map(drop))
    }

    pub fn switch(&mut self, id: ThreadId) -> Result<(), Refusal> {
        if self.steps() >= limits::STEPS {
            return Err(Refusal::RunTooLong);
        }
        if id == self.active.id {
            return Err(Refusal::IsActive(id));
        }
        let entering = self.inactive.get(&id).ok_or(Refusal::NoSuchThread(id))?;
        if !self.bound.allows(entering.switches) {
            return Err(Refusal::OutOfSwitches(id));
        }
        self.steps += 1;
        self.active.switches = self.active.switches.saturating_add(1);
        self.active.since = self.steps;
        self.activate(id);
        Ok(())
    }

    fn activate(&mut self, id: ThreadId) {
        if let Some(entering) = self.inactive.remove(&id) {
            let leaving = std::mem::replace(&mut self.active, entering);
            if leaving.local.is_some() {
                self.inactive.insert(leaving.id, leaving);
            }
        }
    }

    /// This world with another thread active, whatever K says, and no step or switch counted.
    pub fn seen_by(&self, id: ThreadId) -> World {
        let mut world = self.clone();
        world.activate(id);
        world
    }

    /// The `way`th way, from 0, that the active thread's step can go.
    pub fn attempt(&self, way: u32) -> Result<Attempt, Refusal> {
        let mut found = None;
        let mut count = 0;
        self.each_way(|attempt| {
            if count == way {
                found = Some(attempt);
                return ControlFlow::Break(());
            }
            count += 1;
            ControlFlow::Continue(())
        })?;
        found.ok_or(Refusal::NoSuchWay(count))
    }

    /// Visits the ways that the active thread's step can go, in order. It fails if there is none.
    pub fn each_way(
        &self,
        mut visit: impl FnMut(Attempt) -> ControlFlow<()>,
    ) -> Result<(), Refusal> {
        let mut choices = Choices::default();
        let mut result = Err(Refusal::RunIsOver);
        for tried in 0.. {
            let mut after = self.clone();
            match after.execute(&mut choices) {
                Ok(effects) => {
                    result = Ok(());
                    if visit(Attempt { after, effects, is_plain: tried == 0 }).is_break() {
                        break;
                    }
                }
                Err(refusal) if tried == 0 => result = Err(refusal),
                Err(_) => {}
            }
            if !choices.advance() {
                break;
            }
            if tried + 1 == limits::WAYS {
                let _ = visit(self.past_the_limit_on_ways());
                return Ok(());
            }
        }
        result
    }

    /// A last way that stands for all those which are not tried.
    fn past_the_limit_on_ways(&self) -> Attempt {
        let location = self.location(&self.active).unwrap_or_default();
        let limit = thousands(limits::WAYS);
        let fault =
            Fault::new(location, format!("a step can go more than the limit of {limit} ways"));
        let mut after = self.clone();
        after.steps += 1;
        after.ending = Some(Ending::Unknown(Arc::new(fault)));
        let effects = Effects { thread: self.active.id, location, ..Effects::default() };
        Attempt { after, effects, is_plain: false }
    }

    /// Takes the step with the first answer to every choice, and copies nothing to do so.
    /// If that waits, this world is spoilt and must be thrown away.
    pub fn step_plainly(&mut self) -> Result<Effects, Refusal> {
        self.execute(&mut Choices::default())
    }

    fn execute(&mut self, choices: &mut Choices) -> Result<Effects, Refusal> {
        if self.ending.is_some() {
            return Err(Refusal::RunIsOver);
        }
        if self.steps() >= limits::STEPS {
            return Err(Refusal::RunTooLong);
        }
        let location = self.location(&self.active).ok_or(Refusal::ThreadHasEnded)?;
        let roused = self.active.sleep;
        if let Some(sleep) = roused
            && matches!(sleep.rouse, Rouse::Never | Rouse::WhenGathered(_))
        {
            return Err(Refusal::Waits(sleep.wait(location)));
        }
        let mut local = self.active.local.take().ok_or(Refusal::ThreadHasEnded)?;
        let program = self.program.clone();
        let thread = self.active.id;
        self.steps += 1;
        let stamp = Stamp { step: self.steps, thread, location };
        let effects = Effects { thread, location, roused, ..Effects::default() };
        let mut execution = Execution { world: self, choices, stamp, effects, wakes: Vec::new() };
        let stop = program.step(Arc::make_mut(&mut local), &mut execution);
        execution.world.active.local = Some(local);
        execution.finish(stop)
    }
}

impl Sleep {
    /// What a thread in this sleep waits for.
    pub fn wait(self, location: Location) -> Wait {
        let awaited = match self.rouse {
            Rouse::WhenGathered(_) => Awaited::Barrier(self.on),
            _ => Awaited::Signal(self.on),
        };
        Wait { awaited, location }
    }
}

/// A step under way.
struct Execution<'a> {
    world: &'a mut World,
    choices: &'a mut Choices,
    stamp: Stamp,
    effects: Effects,
    wakes: Vec<(Address, Wake)>,
}

impl Execution<'_> {
    fn finish(mut self, stop: Stop) -> Result<Effects, Refusal> {
        if let Stop::Waits(wait) = stop {
            let asleep = self.effects.roused.filter(|sleep| sleep.rouse == Rouse::Spuriously);
            return Err(Refusal::Waits(asleep.map_or(wait, |sleep| sleep.wait(wait.location))));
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
        Ok(self.effects)
    }

    fn wake_now(&mut self, on: Address, wake: Wake) {
        let mut woken = self.world.sleepers(on);
        if woken.is_empty() {
            self.world.unheard.insert(on, self.stamp);
        } else if wake == Wake::One {
            woken = vec![woken[self.choices.choose(woken.len() as u32) as usize]];
        }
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
                if !self.world.warnings.contains_key(&(location, what)) {
                    self.world.warnings.insert((location, what), self.stamp.step);
                }
            }
            _ => {}
        }
        self.effects.notes.push(note);
    }
}
