//! Runs a thread that has no other to mind, at the interpreter's own speed.

use std::hash::BuildHasher;
use std::sync::Arc;

use rustc_hash::{FxBuildHasher, FxHashSet};

use super::STATEMENTS_A_STEP;
use super::origin::Origin;
use crate::base::budget::{Budget, Limit};
use crate::base::limits;
use crate::engine::program::survey::{Sample, Survey};
use crate::system::program::{Address, Cells, Event, Fault, Group, Handle, Local, Note, Object};
use crate::system::program::{InPlace, Journal, Location};
use crate::system::program::{Sightings, Sleep, Slot, Stop, Stream, Touch, bits_of, share_of};

/// Plain steps between two looks at the budget, and the most that are taken twice.
const STRETCH: usize = 4096;

const STRETCHES_A_SURVEY: usize = 2048;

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
    /// What the stretch has changed.
    journal: Journal,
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
        if !self.world.weak().spares_lone_thread() {
            return Ok(());
        }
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
            journal: Journal::default(),
            sightings: Sightings::default(),
            is_repeating: false,
            hash: 0,
        };
        let result = solo.run(is_goal, budget);
        let Solo { local, next_serial, journal, .. } = solo;
        self.solo_lines = journal.lines;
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
            let shares = self.journal.changes().map(|(word, change, _)| share_of(word, change));
            self.hash = shares.fold(self.hash, u64::wrapping_add);
            self.journal.clear();
            budget.count(taken as u64);
            if self.origin.memory.size() > limits::MEMORY_WORDS {
                self.origin.samples = Some(Fault::too_much_written(program.location(&self.local)));
                return Ok(());
            }
            if is_over {
                return Ok(());
            }
            let mut live = self.local.clone();
            program.forget_dead(&mut live);
            if !seen.insert(FxBuildHasher.hash_one((&live, self.hash))) {
                return Ok(());
            }
            let allowed = budget.check(self.origin.bytes() + self.local.len() * 24);
            if allowed.is_err() || seen.len().is_multiple_of(STRETCHES_A_SURVEY) {
                self.tell_coverage(budget);
            }
            allowed?;
        }
    }

    fn tell_coverage(&self, budget: &Budget) {
        let lines = &mut self.journal.lines.clone();
        let threads = self.origin.world.next_thread().index();
        Survey::new(self.origin).take_in(Sample::unfinished(lines, threads), 0, true, budget);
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
            let (steps, stop) = if is_goal.is_none() && program.is_at_plain_step(&local) {
                program.take_plain_steps(&mut local, self, (most - taken).min(STRETCH) as u32)
            } else {
                let Location { file, line, .. } = program.location(&local);
                self.journal.lines.count(file, line);
                (1, program.step(&mut local, self))
            };
            self.work += steps as usize;
            match stop {
                _ if self.is_stopped => {}
                Stop::Continues => taken += steps as usize,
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
        self.memory().undo();
        self.journal.clear();
    }

    fn memory(&mut self) -> InPlace<'_> {
        InPlace { memory: &mut self.origin.memory, journal: &mut self.journal }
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

    fn store(&mut self, slot: Slot, mask: u8, value: u64, touch: Touch) {
        let Slot::Word(word) = slot else { return self.stop(()) };
        self.memory().write(word, mask, value, touch, Location::default());
    }

    fn in_place(&mut self) -> Option<InPlace<'_>> {
        Some(self.memory())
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
        self.memory().free(object);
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
