//! Works out a transaction by running the interpreter: quiet steps, a main step, private steps.

use std::sync::Arc;

use super::cells::{Cell, Place};
use super::leaf::{Count, Fate, Leaf, LeafId, Mode, Signature, Use, WeakDeeds};
use super::recorder::Recorder;
use super::renaming::{Renamed, is_same, with_other_names};
use super::threads::ThreadRecord;
use super::{Fusing, Halt, Query, STATEMENTS_A_STEP, Space, State, ThreadKey};
use crate::base::budget::Limit;
use crate::system::program::weak::{Answer, Consistency, Operation, take_flush};
use crate::system::program::{
    Awaited, Cells, Choices, Context, Isolation, Local, Rouse, Stop, Touch,
};
use crate::system::program::{Wait, bits_of, take_step};

/// Plain steps in one transaction: an endless loop must not hide the other threads. A thread that
/// uses them up gets more for its next, up to the most.
const FIRST_FUEL: u32 = 1 << 11;
const MOST_FUEL: u32 = 1 << 20;
/// Private steps after the main one. They only serve to make more threads equal.
const MOST_PRIVATE_STEPS: u32 = 32;

/// How far a transaction may go.
#[derive(Clone, Copy)]
enum Extent {
    /// Up to a step that is not quiet, or until it has cost this many plain steps.
    Fuel(u32),
    /// This many steps, which are known to be quiet.
    Approach(u32),
}

impl Space {
    pub(super) fn work_out(
        &mut self,
        state: &State,
        thread: ThreadKey,
        choices: &mut Choices,
    ) -> Result<LeafId, Halt> {
        self.check_size()?;
        let record = self.thread(thread).clone();
        if let Some(name) = record.name() {
            // A partial order needs its cell, and cannot make one.
            self.cell(Place::Handle(name));
        }
        if !self.is_sequential {
            self.cell(Place::Weak);
        }
        let fuel = self.fuel.get(&thread).copied().unwrap_or(FIRST_FUEL);
        let extent = Extent::Fuel(if self.options.fusing == Fusing::Quiet { fuel } else { 0 });
        let mut recorder = Recorder::new(self, state, thread, choices);
        let mut leaf = recorder.run(thread, &record, extent)?;
        let path = recorder.path;
        if self.reuses_names() && self.meets_names(&record.local, &path) {
            self.check_names(state, &record, extent, &path, &leaf)?;
        }
        if let Fate::Continues(next) = leaf.outcome
            && leaf.work >= fuel
            && leaf.before > 0
        {
            self.fuel.insert(next, MOST_FUEL.min(4 * fuel));
        }
        if self.needs_approach(&leaf) {
            let mut no_choices = Choices::default();
            let mut recorder = Recorder::new(self, state, thread, &mut no_choices);
            leaf = recorder.run(thread, &record, Extent::Approach(leaf.before))?;
        }
        let freed = leaf.freed.iter().flat_map(|&object| self.cells.of_object(object));
        for cell in leaf.writes.iter().map(|it| it.0).chain(freed.copied()) {
            self.trees.note_written(cell);
        }
        self.trees.insert(&path, leaf).ok_or(Limit::Internal.into())
    }

    /// It is a lesson if a transaction does anything else when it is shown other names.
    fn check_names(
        &mut self,
        state: &State,
        record: &ThreadRecord,
        extent: Extent,
        path: &[(Query, u64)],
        leaf: &Leaf,
    ) -> Result<(), Halt> {
        let picks = path.iter().filter(|it| matches!(it.0, Query::Choose(_)));
        let mut choices = Choices::default();
        let weak_picks = self.weak().picks();
        let mut recorder = Recorder::new(self, state, leaf.thread, &mut choices);
        recorder.space.weak().repeat(weak_picks);
        recorder.picks_of_first_go = Some(picks.rev().map(|it| it.1 as u32).collect());
        if is_same(leaf, &recorder.run(leaf.thread, record, extent)?) {
            return Ok(());
        }
        self.lessons.hides_names = true;
        Err(Halt::Learnt)
    }

    /// What stands for a leaf for as long as its time has not come.
    fn held_back(&mut self, leaf: &Leaf) -> LeafId {
        let location = self.program.location(&self.thread(leaf.thread).local);
        let outcome = Fate::Waits(Wait { awaited: Awaited::Time, location });
        let Leaf { footprint, signature, reads, .. } = leaf.clone();
        self.trees.keep(Leaf { footprint, signature, reads, ..Leaf::bare(leaf.thread, outcome) })
    }

    fn needs_approach(&self, leaf: &Leaf) -> bool {
        let may_race = |it: &Use| !it.is_quiet && it.touch != Touch::Hidden;
        // Whether a thread is idle is read off where it stands, so it must stand at its wait.
        let approaches_waits =
            self.options.approaches_waits || self.lessons.is_timed || self.program.has_idle();
        leaf.before > 0
            && (approaches_waits && leaf.waits()
                || leaf.due.is_some()
                || self.options.approaches_races && leaf.footprint.iter().any(may_race))
    }

    pub fn is_on_watched_line(&self, local: &Local) -> bool {
        let lines = &self.options.watched_lines;
        lines.iter().any(|&(file, line)| self.program.is_on_line(local, file, line))
    }
}

impl Recorder<'_> {
    fn run(
        &mut self,
        thread: ThreadKey,
        record: &ThreadRecord,
        extent: Extent,
    ) -> Result<Leaf, Halt> {
        let program = self.space.program.clone();
        let mut local = record.local.clone();
        let mut before = 0;
        // Brent's search for a cycle. To stop early is always sound, so a hash will do.
        let mut landmark = (Local::new(), 0);

        if let Some(sleep) = record.sleep {
            let mode = if sleep.rouse.lets_it_step() { Mode::Write } else { Mode::Read };
            self.mark(Place::sleepers(sleep.on), mode);
        }
        if program.memory() == Consistency::Tso
            && self.chooses_flush()
            && let Some(stop) = take_flush(&*program, self)
        {
            return self.conclude_flush(thread, stop);
        }
        let stop = loop {
            self.location = program.location(&local);
            let stop = match self.picks_of_first_go {
                Some(_) => Renamed(self).take_step(&*program, &mut local),
                None => take_step(&*program, &mut local, self),
            };
            self.work = self.work.saturating_add(1);
            let is_last = match extent {
                Extent::Fuel(fuel) => self.work >= fuel,
                Extent::Approach(steps) => before + 1 == steps,
            };
            if stop != Stop::Continues || is_last || !self.is_quiet() {
                break stop;
            }
            let is_back = self.hash == landmark.1 && local.iter().rev().eq(landmark.0.iter().rev());
            if is_back || self.space.is_on_watched_line(&local) {
                break stop;
            }
            self.keep_quiet_uses();
            before += 1;
            if before.is_power_of_two() && before >= 8 {
                landmark = (local.clone(), self.hash);
            }
        };
        self.space.interpreted += u64::from(self.work) + local.len() as u64 / 64;
        let is_approach = matches!(extent, Extent::Approach(_));
        if is_approach {
            // A race with its last step must be a lesson, or the steps before would be free.
            self.keep_quiet_uses();
        }
        let leaf = self.conclude(thread, record, local, stop);
        match self.halt {
            Some(halt) => Err(halt),
            None => Ok(Leaf { before, is_approach, work: self.work, ..leaf }),
        }
    }

    /// A flush is the last way of a thread that has stores in its buffer.
    fn chooses_flush(&mut self) -> bool {
        let reply = self.consult(Operation::Drain);
        self.deeds.weak.has_stores = reply.is_some_and(|it| it.answer == Answer::Refused);
        self.deeds.weak.has_stores && self.choose(2) == 1
    }

    fn conclude_flush(&mut self, thread: ThreadKey, stop: Stop) -> Result<Leaf, Halt> {
        self.space.interpreted += 1;
        self.deeds.weak.is_flush = true;
        let outcome = match stop {
            Stop::Fails(fault) => Fate::Fails(Arc::new(fault)),
            Stop::Unknown(fault) => Fate::Unknown(Arc::new(fault)),
            _ => Fate::Continues(thread),
        };
        self.halt.map_or_else(|| Ok(self.leaf(thread, outcome)), Err)
    }

    fn is_quiet(&self) -> bool {
        let cuts = &self.space.lessons.cuts;
        !self.is_main
            && self.halt.is_none()
            && !self.uses.iter().any(|(_, it)| cuts.contains(&it.location))
    }

    fn keep_quiet_uses(&mut self) {
        let mut latest = None;
        for (index, it) in self.uses.drain(..) {
            if latest.replace(it.location) != Some(it.location) {
                self.deeds.quiet_places.insert(it.location);
            }
            let held = &mut self.held[index];
            let kept =
                if it.mode == Mode::Read { &mut held.quiet_reads } else { &mut held.quiet_writes };
            *kept = (kept.0 | it.mask, it.location);
        }
    }

    /// The leaf of a transaction whose main step has just stopped.
    fn conclude(
        &mut self,
        thread: ThreadKey,
        record: &ThreadRecord,
        mut local: Local,
        stop: Stop,
    ) -> Leaf {
        let program = self.space.program.clone();
        let is_owed = record.sleep.is_none_or(|sleep| sleep.rouse != Rouse::Spuriously);
        let block = program.eventually(&record.local);
        let mut leaves_block = false;
        let mut after = 0;
        let mut sleep = None;
        let outcome = match stop {
            Stop::Continues | Stop::Sleeps(_) => {
                leaves_block = program.eventually(&local) != block;
                if let Stop::Sleeps(it) = stop {
                    self.mark(Place::sleepers(it.on), Mode::Write);
                    sleep = Some(it);
                } else if self.space.options.fusing != Fusing::None {
                    after = self.take_private_steps(&mut local, |local| {
                        leaves_block |= program.eventually(local) != block;
                    });
                }
                self.space.forget_dead(&mut local);
                let next = ThreadRecord { local, sleep, ..*record };
                Fate::Continues(self.space.threads.intern(next))
            }
            Stop::Ends(result) => {
                self.end_thread(record, result);
                Fate::Ends
            }
            Stop::Exits(status) if self.space.options.keeps_output => {
                Fate::Exits(status, self.get(Place::Output))
            }
            Stop::Exits(status) => Fate::Exits(status, 0),
            Stop::Fails(fault) => Fate::Fails(Arc::new(fault)),
            Stop::Unknown(fault) => Fate::Unknown(Arc::new(fault)),
            Stop::Waits(wait) => {
                self.uses.retain(|(_, it)| it.mode == Mode::Read || record.sleep.is_some());
                Fate::Waits(wait)
            }
        };
        let due = self.deeds.due;
        let leaf = self.leaf(thread, outcome);
        // A join that does not wait for a running thread can tell which thread has ended.
        if let Some(pool) = leaf.joins_pool
            && !leaf.waits()
            && self.path.iter().any(|it| matches!(it, (Query::Fewer(..), 0)))
        {
            self.learn_to_split(pool);
        }
        let due = due.filter(|_| !leaf.waits()).map(|time| (time, self.space.held_back(&leaf)));
        Leaf { after, sleep, leaves_block, is_owed, due, ..leaf }
    }

    /// Takes the steps that ask nothing of their context, and returns their count.
    fn take_private_steps(&mut self, local: &mut Local, mut visit: impl FnMut(&Local)) -> u32 {
        let program = self.space.program.clone();
        let mut trial = Local::new();
        for taken in 0..MOST_PRIVATE_STEPS {
            if self.space.is_on_watched_line(local) {
                return taken;
            }
            trial.clone_from(local);
            let mut isolation = Isolation::default();
            let mut step = |local: &mut Local| program.step(local, &mut isolation);
            let stop = match self.picks_of_first_go {
                Some(_) => with_other_names(self.space, &mut trial, step),
                None => step(&mut trial),
            };
            let work = isolation.statements / STATEMENTS_A_STEP;
            self.space.interpreted += 1 + u64::from(work) + trial.len() as u64 / 64;
            if stop != Stop::Continues || isolation.is_broken || work > MOST_PRIVATE_STEPS {
                return taken;
            }
            isolation.notes.into_iter().for_each(|note| self.note(note));
            std::mem::swap(local, &mut trial);
            visit(local);
        }
        MOST_PRIVATE_STEPS
    }

    /// The semaphore that the main step counts, if the transaction touches it for nothing else.
    fn counts(&self, outcome: &Fate) -> Option<(Cell, Count)> {
        let [(word, count)] = self.deeds.counts[..] else { return None };
        // Under a weak model, the order of two counts decides what the later one has seen.
        let cell = self.space.find_cell(Place::Word(word)).filter(|_| self.space.is_sequential)?;
        let held = self.held.iter().find(|held| held.cell == cell)?;
        let modes = self.uses.iter().filter(|it| it.1.cell == cell).map(|it| it.1.mode);
        // A hidden write reads first.
        let expected: &[Mode] = match outcome {
            Fate::Waits(Wait { awaited: Awaited::Semaphore(at), .. }) if *at == word => {
                &[Mode::Read]
            }
            Fate::Continues(_) | Fate::Ends => &[Mode::Read, Mode::Read, Mode::Write],
            _ => return None,
        };
        let is_all = (held.quiet_reads.0, held.quiet_writes.0) == (0, 0);
        (is_all && modes.eq(expected.iter().copied())).then_some((cell, count))
    }

    /// The leaf for what has been recorded.
    fn leaf(&mut self, thread: ThreadKey, outcome: Fate) -> Leaf {
        let mut footprint: Vec<Use> = self.uses.iter().map(|it| it.1).collect();
        let mut writes = Vec::new();
        for held in &self.held {
            let quiet = [(Mode::Read, held.quiet_reads), (Mode::Write, held.quiet_writes)];
            for (mode, (mask, location)) in quiet.into_iter().filter(|it| it.1.0 != 0) {
                let touch = Touch::Hidden;
                footprint.push(Use {
                    cell: held.cell,
                    mask,
                    mode,
                    touch,
                    is_quiet: true,
                    location,
                });
            }
            if held.written != 0 {
                let bits = bits_of(held.written);
                writes.push((held.cell, bits, held.value & bits));
            }
        }
        footprint.sort_by_key(|it| (it.cell, it.mode, it.mask, it.is_quiet, it.location));
        footprint.dedup();
        writes.sort_unstable();
        let counts = self.counts(&outcome);
        let deeds = std::mem::take(&mut self.deeds);
        self.space.quiet_at.extend(deeds.quiet_places.iter().map(|&place| (place, thread)));
        let can_race = |it: &&Use| it.touch != Touch::Hidden;
        let read = |&(query, value): &(Query, u64)| match query {
            Query::Bits(cell, bits) => Some((cell, bits, value)),
            _ => None,
        };
        Leaf {
            counts,
            joins_pool: deeds.joins_pool,
            makes_progress: deeds.makes_progress,
            signature: Signature::of(footprint.iter()),
            quiet_signature: Signature::of(footprint.iter().filter(|it| it.is_quiet)),
            racing_signature: Signature::of(footprint.iter().filter(can_race)),
            footprint: footprint.into(),
            reads: self.path.iter().filter_map(read).collect(),
            writes: writes.into(),
            freed: deeds.freed_older.into(),
            samples: deeds.samples,
            spawned: deeds.spawned.into(),
            wakes: deeds.wakes.into(),
            weak: WeakDeeds { operations: self.space.weak().list(&deeds.operations), ..deeds.weak },
            ..Leaf::bare(thread, outcome)
        }
    }
}
