//! Runs a thread that has no other to mind, at the interpreter's own speed.

use std::hash::BuildHasher;
use std::sync::Arc;

use rustc_hash::{FxBuildHasher, FxHashSet};

use super::STATEMENTS_A_STEP;
use super::origin::Origin;
use super::words::share_of;
use crate::base::budget::{Budget, Limit};
use crate::base::limits;
use crate::system::program::{Address, Cells, Event, Fault, Group, Handle, Local, Note, Object};
use crate::system::program::{Sightings, Sleep, Slot, Stop, Stream, Touch, bits_of, with_bytes};

/// Plain steps between two looks at the budget, and the most that are taken twice.
const STRETCH: usize = 4096;

/// Whether a thread with this memory has arrived at what is looked for.
pub type SoloGoal<'a> = dyn Fn(&Local, &mut dyn FnMut(Address) -> u64) -> bool + 'a;

/// The only thread, with the memory that it changes in place.
struct Solo<'a> {
    origin: &'a mut Origin,
    local: Local,
    next_serial: u64,
    /// Whether the step under way needs a search.
    is_stopped: bool,
    /// What the stretch has cost so far, in plain steps.
    work: usize,
    /// Words with the values that they had when the stretch began, latest last.
    undo: Vec<(Address, u64)>,
    sightings: Sightings,
    /// Whether the steps under way have been taken before, and have printed then.
    is_repeating: bool,
    /// A hash of the memory's changes. It only tells when to stop, which is always sound.
    hash: u64,
}

impl Origin {
    /// Takes the steps of a lone thread up to one that spawns, chooses, waits or ends, or until
    /// `is_goal` holds or the thread goes round in a circle.
    pub fn run_solo(
        &mut self,
        is_goal: Option<&SoloGoal<'_>>,
        budget: &Budget,
    ) -> Result<(), Limit> {
        let [thread] = &self.threads[..] else { return Ok(()) };
        let may_run = thread.sleep.is_none() && self.world.bound().allows(thread.switches);
        let Some(local) = thread.local.as_deref().filter(|_| may_run).cloned() else {
            return Ok(());
        };
        let next_serial = thread.next_serial;
        let mut solo = Solo {
            origin: self,
            local,
            next_serial,
            is_stopped: false,
            work: 0,
            undo: Vec::new(),
            sightings: Sightings::default(),
            is_repeating: false,
            hash: 0,
        };
        let result = solo.run(is_goal, budget);
        let Solo { local, next_serial, .. } = solo;
        self.threads[0].local = Some(Arc::new(local));
        self.threads[0].next_serial = next_serial;
        result
    }
}

impl Solo<'_> {
    fn run(&mut self, is_goal: Option<&SoloGoal<'_>>, budget: &Budget) -> Result<(), Limit> {
        let program = self.origin.world.program().clone();
        let mut seen = FxHashSet::default();
        loop {
            // A deep stack is copied no more often than pays.
            let length = STRETCH.max(self.local.len());
            let saved = (self.local.clone(), self.next_serial);
            let taken = self.take_steps(usize::MAX, length, is_goal);
            let is_over = self.is_stopped;
            if is_over {
                self.roll_back(saved);
                self.is_repeating = true;
                self.take_steps(taken, usize::MAX, None);
            }
            self.origin.solo_steps += taken;
            self.origin.sightings.add(&self.sightings);
            self.undo.clear();
            budget.count(taken as u64);
            if is_over || self.origin.memory.size() > limits::MEMORY_WORDS {
                return Ok(());
            }
            let mut live = self.local.clone();
            program.forget_dead(&mut live);
            if !seen.insert(FxBuildHasher.hash_one((&live, self.hash))) {
                return Ok(());
            }
            budget.check(self.origin.bytes() + self.local.len() * 24)?;
        }
    }

    /// Takes at most this many steps, for about this much work, and returns their count. If it is
    /// stopped, a part of the next step may have been done.
    fn take_steps(&mut self, most: usize, work: usize, is_goal: Option<&SoloGoal<'_>>) -> usize {
        let program = self.origin.world.program().clone();
        let mut local = std::mem::take(&mut self.local);
        self.is_stopped = false;
        self.work = 0;
        let mut taken = 0;
        while taken < most && self.work < work && !self.is_stopped {
            if is_goal.is_some_and(|it| it(&local, &mut |word| self.origin.memory.get(word))) {
                self.is_stopped = true;
                break;
            }
            self.work += 1;
            match program.step(&mut local, self) {
                _ if self.is_stopped => {}
                Stop::Continues => taken += 1,
                Stop::Exits(status) => self.origin.solo_exit = self.stop(Some(status)),
                _ => self.is_stopped = true,
            }
        }
        self.local = local;
        taken
    }

    fn roll_back(&mut self, (local, next_serial): (Local, u64)) {
        self.local = local;
        self.next_serial = next_serial;
        self.sightings = Sightings::default();
        while let Some((word, value)) = self.undo.pop() {
            *self.origin.memory.slot(word) = value;
        }
    }

    fn stop<T>(&mut self, answer: T) -> T {
        self.is_stopped = true;
        answer
    }

    fn keep_output(&mut self, stream: Stream, bytes: &[u8]) {
        let room = limits::OUTPUT_BYTES.saturating_sub(self.origin.solo_printed);
        if stream == Stream::Output {
            self.origin.solo_output.extend(&bytes[..bytes.len().min(room)]);
        }
        self.origin.solo_printed = self.origin.solo_printed.saturating_add(bytes.len());
    }
}

impl Cells for Solo<'_> {
    fn load(&mut self, slot: Slot, mask: u8, _touch: Touch) -> u64 {
        let Slot::Word(word) = slot else { return self.stop(0) };
        self.origin.memory.get(word) & bits_of(mask)
    }

    fn store(&mut self, slot: Slot, mask: u8, value: u64, _touch: Touch) {
        let Slot::Word(word) = slot else { return self.stop(()) };
        let place = self.origin.memory.slot(word);
        let old = *place;
        *place = with_bytes(old, mask, value);
        self.hash ^= share_of(word, old) ^ share_of(word, *place);
        self.undo.push((word, old));
    }

    fn pick(&mut self, _count: u32) -> u32 {
        self.stop(0)
    }

    fn fresh_name(&mut self) -> Option<Object> {
        let Origin { memory, world, threads, .. } = &*self.origin;
        let is_taken = |it: Object| memory.get(it.header()) != 0 || world.thread_of(it).is_some();
        Object::next_of(threads[0].id.0, &mut self.next_serial, is_taken)
    }

    fn clear(&mut self, object: Object) {
        for (word, value) in self.origin.memory.of_object(object) {
            self.hash ^= share_of(word, value);
            self.undo.push((word, value));
        }
        self.origin.memory.remove(object);
    }

    fn add_thread(&mut self, _local: Local, _handle: Handle) -> Option<Object> {
        self.stop(None)
    }

    fn name(&mut self) -> Option<Object> {
        self.origin.threads[0].handle
    }

    fn sleep(&self) -> Option<Sleep> {
        None
    }

    fn is_empty(&mut self, _group: Group) -> bool {
        true
    }

    fn tell(&mut self, event: Event<'_>) {
        match event {
            Event::Prints(stream, bytes) if !self.is_repeating => self.keep_output(stream, bytes),
            Event::Works(statements) => self.work += (statements / STATEMENTS_A_STEP) as usize,
            Event::Notes(Note::Samples(location, what)) => {
                self.origin.samples = Some(Fault::new(location, what));
            }
            Event::Notes(note) => self.sightings.take_down(&note),
            _ => {}
        }
    }
}
