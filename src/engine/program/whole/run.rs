//! One whole run, in place, as its plan says.

use std::sync::Arc;

use super::circles::Circles;
use super::holds::{Approach, Holds};
use super::observer::{Observer, Race, is_stop};
use super::plan::{Moment, Plan, Time, mix};
use super::queue::Queue;
use super::script::Script;
use super::spin::{Look, Spin, SpinWatch};
use super::ways::Blockage;
use super::world::FlatWorld;
use crate::base::limits;
use crate::base::question::Question;
use crate::engine::program::goals::{Finding, Goals, Mark, line_of, race_at};
use crate::engine::program::space::{FLUSH, Origin, Turn};
use crate::engine::program::survey::Sample;
use crate::system::program::{Awaited, Fault, Location, Program, Rouse, Slot, Stop};
use crate::system::table::ThreadId;

/// The work of a step that is drafted. One that is taken in a stretch costs 1.
const DRAFT_WORK: u32 = 16;
/// The steps of a thread's first stretch after a stop. They double up to the longest.
const FIRST_STRETCH: u32 = 32;
pub const LONGEST_STRETCH: u32 = 2048;
/// A random way is one of the first so many.
const MOST_WAYS: u32 = 256;
/// How often an exit is put off for a thread that is held.
const MOST_DEFERRED_EXITS: u32 = 4;
/// Salts for the draws of a style.
const SWITCH: u64 = 1 << 32;
const CHOICE: u64 = 2 << 32;
const WAY: u64 = 3 << 32;
const SPURIOUS: u64 = 4 << 32;

/// How a run ends.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Close {
    /// It exits, fails, or no thread can move.
    Whole,
    /// At what is not modelled.
    Obstacle(Fault),
    /// It is too long, or only goes round in a circle.
    Cut,
}

/// A run to a mark, which has not been replayed.
#[derive(Clone)]
pub struct Candidate {
    pub finding: Finding,
    /// About so many.
    pub preemptions: usize,
}

/// What a run has come across that makes a program large.
#[derive(Clone, Default)]
pub struct Sizes {
    pub clock: Option<Location>,
    pub widest_choice: Option<(u32, Location)>,
}

#[derive(Clone)]
pub struct Run {
    pub plan: Plan,
    pub world: FlatWorld,
    pub observer: Observer,
    pub holds: Holds,
    pub now: Time,
    pub work: u64,
    pub close: Option<Close>,
    pub candidates: Vec<Candidate>,
    pub sizes: Sizes,
    /// It grows when a thread that was taken to spin turns out to have been at work.
    pub patience: u32,
    /// It is cut at this time, and a hold lasts no longer than this.
    pub deadline: Time,
    pub longest_hold: Time,
    /// When each preemption came.
    pub preemptions: Vec<Time>,
    script: Script,
    has_begun_script: bool,
    turns: Vec<Turn>,
    queue: Queue,
    current: Option<ThreadId>,
    /// Whether the thread of the latest step could take another, for all that is known.
    is_last_able: bool,
    /// The time that the next step may let the clock reach.
    due: Option<u64>,
    stretch: u32,
    next_rotation: Time,
    spin: SpinWatch,
    /// The threads that were last taken to spin without proof.
    suspects: Vec<ThreadId>,
    circles: Circles,
    /// Turns in a row that have changed nothing.
    fruitless_turns: usize,
    hash_at_turn: u64,
    /// When all blocked threads were last tried again, and whether one was then locked.
    retried_at: Option<Time>,
    is_any_locked: bool,
    /// Whether every choice is random, since the first ways only lead round in a circle.
    is_adventurous: bool,
    deferred_exits: u32,
}

/// The steps and switches that a witness may add to an origin.
pub fn most_steps(origin: &Origin) -> Time {
    limits::STEPS.saturating_sub(origin.world.steps() + origin.solo_steps) as Time
}

impl Run {
    pub fn new(origin: &Origin, plan: Plan) -> Self {
        let mut run = Run {
            world: FlatWorld::new(origin, plan.style.is_weak),
            observer: Observer::default(),
            holds: Holds::default(),
            now: 0,
            work: origin.memory.size() as u64 / 4,
            close: None,
            candidates: Vec::new(),
            sizes: Sizes::default(),
            patience: plan.style.patience,
            deadline: most_steps(origin),
            longest_hold: Time::MAX,
            preemptions: Vec::new(),
            script: Script::default(),
            has_begun_script: false,
            turns: Vec::new(),
            queue: Queue::default(),
            current: None,
            is_last_able: false,
            due: None,
            stretch: FIRST_STRETCH,
            next_rotation: plan.style.slice,
            spin: SpinWatch::default(),
            suspects: Vec::new(),
            fruitless_turns: 0,
            circles: Circles::default(),
            hash_at_turn: 0,
            retried_at: None,
            is_any_locked: false,
            is_adventurous: false,
            deferred_exits: 0,
            plan,
        };
        run.holds.arm(&run.plan.holds);
        origin.threads.iter().for_each(|thread| run.enqueue(thread.id));
        if let Some(active) = origin.active() {
            run.give_turn(origin.threads[active].id);
        }
        run
    }

    /// The same run with another plan, which has not departed from this one's so far.
    pub fn redirected(&self, plan: Plan) -> Self {
        let mut run = Run { plan, ..self.clone() };
        run.holds.arm(&run.plan.holds);
        run.work = self.bytes() as u64 / 64;
        run
    }

    pub fn bytes(&self) -> usize {
        self.world.bytes() + self.observer.bytes() + size_of_val(&self.turns[..])
    }

    /// A run that comes back to where it has been may well have few configurations.
    pub fn is_longer_than(&self, steps: Time) -> bool {
        self.now >= steps && (!self.circles.has_repeated || self.close == Some(Close::Whole))
    }

    pub fn sample(&mut self) -> Sample<'_> {
        Sample {
            lines: &mut self.world.journal.lines,
            steps: self.now.into(),
            threads: self.world.threads.len(),
            is_over: self.close.is_some(),
            is_whole: self.close == Some(Close::Whole),
            obstacle: if let Some(Close::Obstacle(fault)) = &self.close {
                Some(fault)
            } else {
                None
            },
            clock: self.sizes.clock,
            widest_choice: self.sizes.widest_choice,
        }
    }

    /// Goes on until it is closed, has a candidate, or has come to this much work or this time.
    pub fn go_on(&mut self, goals: &Goals, work: u64, time: Time) {
        let program: Arc<dyn Program> = self.world.program.clone();
        let looks_at_each_step = !goals.lines.is_empty() || !goals.conditions.is_empty();
        while self.close.is_none() && self.candidates.is_empty() {
            if self.work >= work || self.now >= time {
                return;
            }
            let is_too_large = self.world.memory.size() > limits::MEMORY_WORDS;
            if self.now as usize + self.turns.len() >= self.deadline as usize || is_too_large {
                self.close = Some(Close::Cut);
                return;
            }
            let Some(thread) = self.choose_thread(goals).filter(|_| self.close.is_none()) else {
                continue;
            };
            let step = Moment { thread, time: self.now };
            if self.world.thread(thread).local.is_empty() && self.script.way() != Some(FLUSH) {
                // A thread that was held may have been run to its end in the meantime.
                self.queue.remove(thread);
                self.current = None;
                self.work += 1;
            } else if self.holds.catch_step(step) {
                self.current = None;
            } else if self.script.way() == Some(FLUSH) {
                self.flush(thread, 1, goals);
            } else if looks_at_each_step || !self.take_stretch(&*program, step, goals) {
                self.take_step(&*program, step, goals);
            }
            if !self.observer.races.is_empty() {
                self.keep_races(goals);
            }
        }
    }

    fn enqueue(&mut self, id: ThreadId) {
        match self.world.thread(id).sleep {
            None => self.queue.add(id, &self.plan.style, self.now),
            Some(sleep) if sleep.rouse == Rouse::ByTimeout => self.queue.stand_back(id),
            Some(_) => self.queue.remove(id),
        }
    }

    fn give_turn(&mut self, id: ThreadId) {
        if let Some(previous) = self.current.replace(id).filter(|&previous| previous != id) {
            self.enqueue(previous);
        }
        self.queue.remove(id);
        self.spin.restart(self.world.hash);
        self.hash_at_turn = self.world.hash;
        self.stretch = FIRST_STRETCH;
    }

    /// `None` if the run has only been closed, or has to be asked again.
    fn choose_thread(&mut self, goals: &Goals) -> Option<ThreadId> {
        if let Some((_, turns)) =
            self.plan.script.as_ref().filter(|it| it.0 == self.now && !self.has_begun_script)
        {
            self.script = Script::new(turns.clone());
            self.has_begun_script = true;
        }
        if let Some(thread) = self.script.thread(&self.world) {
            if self.current != Some(thread) {
                self.give_turn(thread);
            }
            self.next_rotation = self.now.saturating_add(self.plan.style.slice);
            return self.current;
        }
        if self.circles.look(&self.world) {
            self.break_circle();
        }
        if let Some(overdue) = self.holds.release_overdue(self.now, self.longest_hold) {
            self.give_turn(overdue);
        } else if self.now >= self.next_rotation {
            self.next_rotation = self.now.saturating_add(self.plan.style.slice);
            self.queue.longest_waiting().into_iter().for_each(|next| self.give_turn(next));
        }
        if self.current.is_none() {
            match self.queue.first() {
                Some((next, false)) => self.give_turn(next),
                Some((next, true)) if self.fruitless_turns < self.queue.ready_count() => {
                    self.give_turn(next);
                }
                spinner => self.end_rest(spinner.map(|it| it.0), goals),
            }
        }
        self.current
    }

    /// Lets another thread go on, then makes other choices, and in the end gives up.
    fn break_circle(&mut self) {
        if self.circles.repeats <= 2 * self.world.live_threads + 8 {
            self.next_rotation = self.now;
        } else if let Some(held) = self.holds.release_first(self.now) {
            self.circles.repeats = 0;
            self.give_turn(held);
        } else if std::mem::replace(&mut self.is_adventurous, true) {
            self.close = Some(Close::Cut);
        } else {
            self.circles.repeats = 0;
        }
    }

    /// Decides what happens when every thread is held, waits or spins.
    fn end_rest(&mut self, spinner: Option<ThreadId>, goals: &Goals) {
        if let Some(held) = self.holds.release_first(self.now) {
            self.fruitless_turns = 0;
            return self.give_turn(held);
        }
        if let Some(thread) = self.world.with_stores() {
            return self.flush(thread, usize::MAX, goals);
        }
        // A plain write tells no watcher.
        if self.retried_at != Some(self.now) {
            self.retried_at = Some(self.now);
            self.is_any_locked = false;
            return self.queue.unblock_all(&self.plan.style, self.now);
        }
        if let Some((due, sleeper)) = self.queue.first_timer()
            && (spinner.is_none() || self.world.lets_time_reach(due))
        {
            self.due = Some(due);
            return self.give_turn(sleeper);
        }
        let Some(spinner) = spinner else { return self.close_at_rest(goals) };
        self.fruitless_turns = 0;
        self.give_turn(spinner);
    }

    fn close_at_rest(&mut self, goals: &Goals) {
        self.close = Some(Close::Whole);
        let program = &self.world.program;
        let threads = self.world.live().map(|id| self.world.thread(id));
        let mut busy = threads.filter(|thread| !program.is_idle(&thread.local)).peekable();
        let has_ended = busy.peek().is_none();
        let is_locked = self.is_any_locked || busy.any(|thread| thread.sleep.is_some());
        drop(busy);
        if has_ended {
            self.arrive_at(Mark::End, goals);
        } else if is_locked {
            self.arrive_at(Mark::Deadlock, goals);
        }
    }

    /// Returns whether the thread had any plain steps to take.
    fn take_stretch(&mut self, program: &dyn Program, first: Moment, goals: &Goals) -> bool {
        let departures = self.holds.next_moment().map(|it| it.time).into_iter();
        let departures = departures.chain(self.plan.script.as_ref().map(|it| it.0));
        let room = departures
            .filter(|&it| it > self.now)
            .fold(self.stretch, |room, it| room.min(it - self.now));
        let most = self.script.steps_left().map_or(room, |left| left.min(LONGEST_STRETCH));
        if self.world.thread(first.thread).sleep.is_some() {
            return false;
        }
        let steps = self.world.take_plain_steps(program, first.thread, most);
        if steps == 0 {
            return false;
        }
        self.stretch = LONGEST_STRETCH.min(2 * self.stretch);
        self.observer.see_plain_steps(&self.world, first);
        self.record(first.thread, 0, steps);
        let work = steps + self.world.draft.statements / 2;
        self.work += u64::from(work + DRAFT_WORK / 2) + self.world.journal.entries.len() as u64;
        self.follow_up(first.thread, work, goals);
        true
    }

    fn wanted_way(&self, step: Moment) -> u32 {
        let detour = self.plan.detours.iter().find(|detour| detour.0 == step);
        self.script.way().or(detour.map(|detour| detour.1)).unwrap_or(0)
    }

    fn draft(&mut self, program: &dyn Program, step: Moment) -> Result<u32, Blockage> {
        let style = &self.plan.style;
        let due = self.due.take();
        let way = self.world.draft_way(program, step.thread, self.wanted_way(step), due)?;
        let ways = self.world.draft.ways.min(MOST_WAYS);
        let is_free = ways > 1 && way == 0 && self.script.is_over();
        if !is_free || !(self.is_adventurous || style.happens(style.choice_odds, self.now, CHOICE))
        {
            return Ok(way);
        }
        self.world.undo();
        let wanted = (style.draw(self.now, WAY) % u64::from(ways)) as u32;
        self.work += u64::from(wanted * DRAFT_WORK);
        self.world.draft_way(program, step.thread, wanted, due)
    }

    fn take_step(&mut self, program: &dyn Program, step: Moment, goals: &Goals) {
        let thread = step.thread;
        self.work += u64::from(DRAFT_WORK) + self.world.thread(thread).local.len() as u64 / 32;
        let way = match self.draft(program, step) {
            Ok(way) => way,
            Err(blockage) if blockage.wait.is_some_and(|it| it.awaited == Awaited::Buffer) => {
                return self.flush(thread, usize::MAX, goals);
            }
            Err(blockage) => return self.block(thread, &blockage),
        };
        self.keep_late_races(thread, goals);
        let place =
            is_stop(&self.world).then(|| program.call_path(&self.world.thread(thread).local));
        if place.is_some_and(|place| self.is_held_before(step, place)) {
            self.world.undo();
            self.current = None;
            return;
        }
        self.world.commit();
        match place {
            Some(place) => self.observer.see_stop(&self.world, step, place),
            None => self.observer.see_plain_steps(&self.world, step),
        }
        self.record(thread, way, 1);
        let work = self.world.draft.statements / 2 + self.world.journal.entries.len() as u32;
        self.work += u64::from(work);
        self.notify_others();
        self.follow_up(thread, work + if place.is_some() { DRAFT_WORK } else { 1 }, goals);
        if place.is_some() {
            self.after_stop(thread);
        }
        self.look_at_configuration(program, thread, goals);
        // With no choices at random, a store reaches memory at once.
        if self.plan.style.choice_odds == 0 && self.script.is_over() {
            self.flush(thread, usize::MAX, goals);
        }
    }

    /// Lets up to so many of a thread's buffered stores reach memory.
    fn flush(&mut self, thread: ThreadId, most: usize, goals: &Goals) {
        if most == 1 && !self.world.has_stores(thread) {
            return self.script.advance(1);
        }
        for _ in 0..most {
            if self.close.is_some() || !self.world.has_stores(thread) {
                return;
            }
            let program = self.world.program.clone();
            self.world.flush(&*program, thread);
            self.observer.see_flush(&self.world, Moment { thread, time: self.now });
            self.record(thread, FLUSH, 1);
            self.work += u64::from(DRAFT_WORK);
            self.notify_others();
            self.close_if_over(goals);
            self.look_at_configuration(&*program, thread, goals);
        }
    }

    fn block(&mut self, thread: ThreadId, blockage: &Blockage) {
        if self.turns.last().is_some_and(|turn| turn.thread == thread) {
            self.is_last_able = false;
        }
        if let Some(due) = blockage.due.filter(|_| !self.script.is_over())
            && self.world.lets_time_reach(due)
        {
            self.due = Some(due);
            return;
        }
        let is_locked = blockage.wait.is_some_and(|wait| wait.awaited != Awaited::Assumption);
        self.is_any_locked |=
            is_locked && !self.world.program.is_idle(&self.world.thread(thread).local);
        self.queue.block(thread, blockage);
        self.script.put_off();
        self.current = None;
    }

    fn is_held_before(&mut self, step: Moment, place: u64) -> bool {
        let exits = matches!(self.world.draft.stop, Stop::Exits(_));
        if exits && !self.holds.is_empty() && self.deferred_exits < MOST_DEFERRED_EXITS {
            self.deferred_exits += 1;
            self.holds.add(step);
            return true;
        }
        let approach = Approach {
            kind: self.observer.kind(step.thread, place),
            holding: &self.observer.locks.of(step.thread).locks,
            acquiring: &self.world.draft.acquired,
        };
        self.holds.catch_stop(step, &approach)
    }

    fn record(&mut self, thread: ThreadId, way: u32, steps: u32) {
        match self.turns.last_mut() {
            Some(last) if last.thread == thread && last.way == way => last.steps += steps,
            last => {
                if self.is_last_able && last.is_some_and(|last| last.thread != thread) {
                    self.preemptions.push(self.now);
                }
                self.turns.push(Turn { thread, way, steps });
            }
        }
        self.is_last_able = true;
        self.now += steps;
        if self.script.way().is_some_and(|wanted| (wanted == FLUSH) == (way == FLUSH)) {
            self.script.advance(steps);
        }
    }

    /// Readies the threads that the committed step may let go on.
    fn notify_others(&mut self) {
        let FlatWorld { draft, journal, threads, .. } = &self.world;
        let words = journal.entries.iter().filter(|it| it.change != 0).map(|it| it.word);
        let words = words.chain(journal.freed.iter().map(|it| it.0.header())).map(Slot::Word);
        for slot in words.chain(draft.others.iter().filter(|it| it.1.is_some()).map(|it| it.0)) {
            self.queue.notify(slot, &self.plan.style, self.now);
        }
        let spawned =
            (threads.len() - draft.spawned.len()..threads.len()).map(|it| ThreadId(it as u32));
        for id in draft.woken.iter().map(|it| it.1).chain(spawned).filter(|&id| id != draft.thread)
        {
            self.queue.add(id, &self.plan.style, self.now);
        }
        if let (Stop::Ends(_), Some(parent)) = (&draft.stop, threads[draft.thread.index()].parent) {
            self.queue.unblock(parent, &self.plan.style, self.now);
        }
    }

    fn close_if_over(&mut self, goals: &Goals) {
        let mark = match &self.world.draft.stop {
            Stop::Fails(fault) => Mark::Failure(line_of(fault.location)),
            Stop::Exits(_) => Mark::End,
            Stop::Unknown(fault) => return self.close = Some(Close::Obstacle(fault.clone())),
            _ => return,
        };
        self.close = Some(Close::Whole);
        let is_hasty = mark == Mark::End && self.world.live_threads > 1;
        if !is_hasty || goals.question(mark) != Question::PatientEnd {
            self.arrive_at(mark, goals);
        }
    }

    /// Acts on how the latest step ended.
    fn follow_up(&mut self, thread: ThreadId, work: u32, goals: &Goals) {
        self.close_if_over(goals);
        let sleep = self.world.thread(thread).sleep;
        match &self.world.draft.stop {
            Stop::Ends(_) => {
                self.is_last_able = false;
                self.end_turn();
                self.fruitless_turns = 0;
            }
            _ if sleep.is_some() => {
                self.is_last_able = false;
                self.end_turn();
                self.enqueue(thread);
            }
            _ if self.script.is_over() => self.watch_for_spin(thread, work),
            _ => {}
        }
    }

    fn watch_for_spin(&mut self, thread: ThreadId, work: u32) {
        let FlatWorld { draft, hash, .. } = &self.world;
        if !draft.others.is_empty() || !draft.spawned.is_empty() || !draft.woken.is_empty() {
            return self.spin.restart(*hash);
        }
        match self.spin.look(*hash, &self.world.thread(thread).local, work, self.patience) {
            Look::Undecided => {}
            Look::Spins(spin) => {
                if spin == Spin::Likely && !self.suspects.contains(&thread) {
                    self.suspects.push(thread);
                }
                self.end_turn();
                self.queue.stand_back(thread);
            }
            Look::GetsOn { idle } => {
                if let Some(index) = self.suspects.iter().position(|&it| it == thread) {
                    self.suspects.swap_remove(index);
                    if idle > self.patience / 8 {
                        self.patience = self.patience.saturating_mul(4);
                    }
                }
            }
        }
    }

    fn end_turn(&mut self) {
        self.current = None;
        let is_fruitless = self.world.hash == self.hash_at_turn;
        self.fruitless_turns = if is_fruitless { self.fruitless_turns + 1 } else { 0 };
    }

    fn after_stop(&mut self, thread: ThreadId) {
        self.holds.count_stop();
        self.stretch = FIRST_STRETCH;
        let draft = &self.world.draft;
        if draft.depends_on_time {
            self.sizes.clock.get_or_insert(draft.location);
        }
        if draft.own_ways > self.sizes.widest_choice.map_or(1, |it| it.0) {
            self.sizes.widest_choice = Some((draft.own_ways, draft.location));
        }
        let style = self.plan.style;
        if !self.script.is_over() {
            return;
        }
        let sleep = self.world.thread(thread).sleep.filter(|sleep| sleep.rouse.lets_it_step());
        if sleep.is_some() && style.happens(style.choice_odds, self.now, SPURIOUS) {
            self.give_turn(thread);
        } else if self.current == Some(thread)
            && style.happens(style.switch_odds, self.now, SWITCH)
            && let Some((next, _)) = self.queue.first()
        {
            self.give_turn(next);
        } else if let Some(stir) = self.plan.stir.as_ref().filter(|it| it.times.contains(&self.now))
        {
            let draw = mix(stir.seed, self.now.into());
            let next = self
                .queue
                .any(draw >> 32)
                .filter(|_| draw.is_multiple_of(stir.odds.into()) || self.current.is_none());
            next.into_iter().for_each(|next| self.give_turn(next));
        }
    }

    /// Looks for the lines and the conditions that are asked for, after a step of this thread.
    fn look_at_configuration(&mut self, program: &dyn Program, thread: ThreadId, goals: &Goals) {
        for &(_, (file, line)) in &goals.lines {
            let FlatWorld { threads, draft, .. } = &self.world;
            let spawned = &threads[threads.len() - draft.spawned.len()..];
            let moved = spawned.iter().chain([self.world.thread(thread)]).map(|it| &it.local);
            if moved.filter(|local| !local.is_empty()).any(|it| program.is_on_line(it, file, line))
            {
                self.arrive_at(Mark::Line((file, line)), goals);
            }
        }
        for (index, (_, condition)) in goals.conditions.iter().enumerate() {
            if condition.holds(&mut |word| self.world.memory.get(word)) {
                self.arrive_at(Mark::Reach(index), goals);
            }
        }
    }

    fn arrive_at(&mut self, mark: Mark, goals: &Goals) {
        if goals.wants(mark) {
            let finding = Finding { mark, turns: self.turns.clone(), racers: Vec::new() };
            self.candidates.push(Candidate { finding, preemptions: self.preemptions.len() });
        }
    }

    /// Those of the drafted step with accesses that the memory model does not order before it.
    fn keep_late_races(&mut self, thread: ThreadId, goals: &Goals) {
        for &(earlier, own) in &self.world.draft.races {
            let mark = race_at(earlier, own);
            if goals.wants(mark) {
                let finding =
                    Finding { mark, turns: self.turns.clone(), racers: vec![(thread, own)] };
                self.candidates.push(Candidate { finding, preemptions: self.preemptions.len() });
            }
        }
    }

    fn keep_races(&mut self, goals: &Goals) {
        for race in std::mem::take(&mut self.observer.races) {
            let mark = race_at(race.earlier.location, race.later.location);
            if goals.wants(mark) {
                let racers = [race.earlier, race.later].map(|it| (it.moment.thread, it.location));
                let finding = Finding { mark, turns: self.up_to(&race), racers: racers.into() };
                let before = self.preemptions.partition_point(|&it| it <= race.later.moment.time);
                self.candidates.push(Candidate { finding, preemptions: before + 1 });
            }
        }
    }

    /// A run after which both accesses of a race are next: this one up to the earlier access, and
    /// then only the steps that the later one needs.
    fn up_to(&self, race: &Race) -> Vec<Turn> {
        let (earlier, later) = (race.earlier.moment, race.later.moment);
        let mut start = 0;
        let kept = self.turns.iter().map(|&turn| {
            let needed = race.clock.horizon(turn.thread, later.thread).min(later.time);
            let steps = turn.steps.min(needed.max(earlier.time).saturating_sub(start));
            start += turn.steps;
            Turn { steps, ..turn }
        });
        kept.filter(|turn| turn.steps > 0).collect()
    }
}
