//! Watches the steps of a run for what another order would break.
//!
//! A *stop* is a step that synchronises. Its *place* is its calls, and its *kind* is its place with
//! the plain accesses that led up to it, so that a rare path to a common place stands out.

use rustc_hash::FxHashMap;

use super::clocks::{Channel, Clock, Clocks, Precedence};
use super::locks::{Locks, Nesting};
use super::plan::{Moment, Time, Trigger, mix};
use super::shadow::{Shadow, Trace};
use super::world::{FlatWorld, is_header, synchronises};
use crate::system::program::{Entry, Location, Rouse, Slot, Stop, Touch, Wake};
use crate::system::table::ThreadId;

/// The stops with no lock held before the first of a kind that are kept with it.
const LEAD_UP: usize = 8;
const MOST_KINDS: usize = 4096;
const MOST_SUSPICIONS: usize = 1024;

/// Why another order is worth a run. The likelier to show a fault come first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Cause {
    /// Nothing orders two accesses, or an access and the end of its object.
    Unordered,
    LockCycle,
    /// A value is read in one critical section, and written in the next.
    SplitSection,
    /// Two accesses hold no lock in common, and are ordered only by locks.
    Unprotected,
    /// A signal could have had other sleepers.
    Signal,
}

#[derive(Clone, Debug)]
pub struct Suspicion {
    pub count: u32,
    /// The holds that would show it, where it first arose and where it last did.
    pub first: Vec<Trigger>,
    pub last: Vec<Trigger>,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Sighting {
    pub moment: Moment,
    pub holds_locks: bool,
}

/// The stops of one kind.
#[derive(Clone, Debug)]
pub struct Tally {
    pub place: u64,
    pub count: u32,
    pub first: Sighting,
    pub last: Sighting,
    /// Latest last.
    pub lead_up: Vec<Moment>,
    pub spawns_or_ends: bool,
    /// The most ways that one of them could go.
    pub ways: u32,
}

/// Two accesses that race, with the clock of the later.
#[derive(Clone)]
pub struct Race {
    pub earlier: Trace,
    pub later: Trace,
    pub clock: Clock,
}

#[derive(Clone, Copy, Default)]
struct Progress {
    /// A bit for each place of a plain access since its latest stop.
    path: u64,
    latest_stop: Option<Time>,
}

#[derive(Clone, Default)]
pub struct Observer {
    pub locks: Locks,
    pub tallies: FxHashMap<u64, Tally>,
    pub suspicions: Suspicions,
    /// Those that have not been taken away, one for each pair of lines.
    pub races: Vec<Race>,
    /// The threads that the end of the run did not wait for.
    pub stragglers: Vec<ThreadId>,
    clocks: Clocks,
    shadow: Shadow,
    threads: Vec<Progress>,
    recent: [Moment; LEAD_UP],
    stops: usize,
}

#[derive(Clone, Default)]
pub struct Suspicions(pub FxHashMap<(Cause, u64), Suspicion>);

impl Suspicions {
    /// Returns whether it is the first with this key.
    fn note(&mut self, cause: Cause, key: u64, triggers: &[Trigger]) -> bool {
        if let Some(known) = self.0.get_mut(&(cause, key)) {
            known.count += 1;
            known.last.clear();
            known.last.extend(triggers);
            return false;
        }
        let has_room = self.0.len() < MOST_SUSPICIONS;
        if has_room {
            let suspicion = Suspicion { count: 1, first: triggers.into(), last: triggers.into() };
            self.0.insert((cause, key), suspicion);
        }
        has_room
    }

    /// Holds the thread that came first before it takes any lock, and the others where they would
    /// close the cycle.
    fn note_cycle(&mut self, cycle: &[Nesting]) {
        let Some(first) = cycle.iter().min_by_key(|nesting| nesting.entry.time) else { return };
        let others = cycle.iter().filter(|nesting| nesting.outer != first.outer);
        let mut triggers = vec![Trigger::At(first.entry)];
        triggers.extend(others.map(|nesting| Trigger::Nesting(nesting.outer, nesting.inner)));
        let key = cycle.iter().fold(cycle.len() as u64, |key, nesting| mix(key, nesting.place));
        self.note(Cause::LockCycle, key, &triggers);
    }
}

fn key_of(location: Location) -> u64 {
    u64::from(location.file) << 32 | u64::from(location.line)
}

/// Whether the drafted step synchronises.
pub fn is_stop(world: &FlatWorld) -> bool {
    let draft = &world.draft;
    draft.stop != Stop::Continues
        || draft.ways > 1
        || draft.depends_on_time
        || draft.asks_for_children
        || !(draft.others.is_empty() && world.journal.freed.is_empty() && draft.wakes.is_empty())
        || !draft.spawned.is_empty()
        || world.journal.entries.iter().any(synchronises)
}

impl Observer {
    fn progress(&mut self, thread: ThreadId) -> &mut Progress {
        if self.threads.len() <= thread.index() {
            self.threads.resize(thread.index() + 1, Progress::default());
        }
        &mut self.threads[thread.index()]
    }

    pub fn kind(&mut self, thread: ThreadId, place: u64) -> u64 {
        mix(place, self.progress(thread).path)
    }

    /// Takes in steps that do not synchronise, from the first of which the journal counts.
    pub fn see_plain_steps(&mut self, world: &FlatWorld, first: Moment) {
        let mut start = 0;
        for (object, _, end) in &world.journal.freed {
            self.see_accesses(&world.journal.entries[start..*end], first);
            start = *end;
            let clock = self.clocks.of(first.thread);
            let place = key_of(world.draft.location);
            self.shadow.forget(*object, |trace| {
                let cause = match clock.precedence(trace.moment, first.thread) {
                    Precedence::Forced => return,
                    Precedence::ByLocks => Cause::Unprotected,
                    Precedence::None => Cause::Unordered,
                };
                let key = mix(key_of(trace.location), !place);
                self.suspicions.note(cause, key, &[Trigger::At(trace.moment)]);
            });
            self.clocks.forget(*object);
        }
        self.see_accesses(&world.journal.entries[start..], first);
    }

    fn see_accesses(&mut self, entries: &[Entry], first: Moment) {
        let thread = first.thread;
        let holder = self.locks.of(thread);
        let clock = self.clocks.of(thread);
        let mut path = 0;
        for entry in entries.iter().filter(|entry| entry.touch != Touch::Hidden) {
            let Entry { word, location, mask, is_write, touch, .. } = *entry;
            let moment = Moment { thread, time: first.time + entry.step };
            let trace = Trace { moment, location, locks: holder.bits, mask, is_write, touch };
            path |= 1 << ((location.line * 7 + u32::from(location.column)) % 64);
            let traces = self.shadow.of(word);
            for old in traces.iter().filter(|old| old.mask & mask != 0) {
                let key = || mix(key_of(old.location), key_of(location));
                if old.conflicts_with(&trace) {
                    let may_race = old.touch.races_with(touch);
                    let is_plain = may_race || [old.touch, touch].contains(&Touch::Ignored);
                    let cause = match clock.precedence(old.moment, thread) {
                        _ if !is_plain => continue,
                        Precedence::None => Cause::Unordered,
                        Precedence::ByLocks if old.locks & trace.locks == 0 => Cause::Unprotected,
                        _ => continue,
                    };
                    let is_new = self.suspicions.note(cause, key(), &[Trigger::At(old.moment)]);
                    if is_new && may_race && cause == Cause::Unordered {
                        self.races.push(Race { earlier: *old, later: trace, clock: clock.clone() });
                    }
                } else if is_write
                    && !old.is_write
                    && holder.bits != 0
                    && holder.previous.contains(&old.moment.time)
                    && !is_read_again(traces, thread, holder.entered)
                {
                    let entry = Moment { thread, time: holder.entered };
                    self.suspicions.note(Cause::SplitSection, key(), &[Trigger::At(entry)]);
                }
            }
            trace.enter(traces);
        }
        self.progress(thread).path |= path;
    }

    /// Takes in the stop that has just been committed.
    pub fn see_stop(&mut self, world: &FlatWorld, step: Moment, place: u64) {
        let draft = &world.draft;
        let thread = step.thread;
        let holder = self.locks.of(thread);
        let sighting = Sighting { moment: step, holds_locks: !holder.locks.is_empty() };
        let entry =
            if sighting.holds_locks { Moment { thread, time: holder.entered } } else { step };
        if world.live_threads + usize::from(matches!(draft.stop, Stop::Ends(_))) > 1 {
            self.tally(world, sighting, place);
            if draft.wakes.iter().any(|&(_, wake)| wake == Wake::One) {
                self.suspicions.note(Cause::Signal, place, &[Trigger::At(entry)]);
            }
        }
        self.clocks.advance(step);
        self.acquire(world, thread);
        self.see_plain_steps(world, step);
        self.release(world, thread);
        for &lock in &draft.released {
            self.locks.release(step, lock);
        }
        for &lock in &draft.acquired {
            self.locks.acquire(step, lock, place, |cycle| self.suspicions.note_cycle(cycle));
        }
        *self.progress(thread) = Progress { path: 0, latest_stop: Some(step.time) };
        if let Stop::Exits(_) = draft.stop {
            self.find_stragglers(world, thread);
        }
    }

    /// What a store passes on, it passes on when it leaves its buffer.
    pub fn see_flush(&mut self, world: &FlatWorld, step: Moment) {
        self.clocks.advance(step);
        for entry in world.journal.entries.iter().filter(|entry| entry.is_write) {
            let channel = Channel::Slot(Slot::Word(entry.word));
            if self.clocks.is_channel(channel) {
                self.clocks.release(step.thread, channel);
            }
        }
    }

    fn tally(&mut self, world: &FlatWorld, sighting: Sighting, place: u64) {
        let draft = &world.draft;
        let kind = self.kind(sighting.moment.thread, place);
        let has_room = self.tallies.len() < MOST_KINDS;
        if let Some(tally) = self.tallies.get_mut(&kind) {
            tally.count += 1;
            tally.last = sighting;
            tally.ways = tally.ways.max(draft.ways);
        } else if has_room {
            let earlier = self.stops.saturating_sub(LEAD_UP)..self.stops;
            let tally = Tally {
                place,
                count: 1,
                first: sighting,
                last: sighting,
                lead_up: earlier.map(|stop| self.recent[stop % LEAD_UP]).collect(),
                spawns_or_ends: !draft.spawned.is_empty() || !draft.others.is_empty(),
                ways: draft.ways,
            };
            self.tallies.insert(kind, tally);
        }
        if !sighting.holds_locks {
            self.recent[self.stops % LEAD_UP] = sighting.moment;
            self.stops += 1;
        }
    }

    /// A step comes after the writes that it reads.
    fn acquire(&mut self, world: &FlatWorld, thread: ThreadId) {
        let draft = &world.draft;
        let is_forced = draft.acquired.is_empty() && draft.released.is_empty();
        let words = world.journal.entries.iter().filter(|it| synchronises(it) && !it.is_write);
        let others = draft.others.iter().filter(|it| it.1.is_none()).map(|it| it.0);
        for slot in words.map(|it| Slot::Word(it.word)).chain(others) {
            self.clocks.acquire(thread, Channel::Slot(slot), is_forced);
        }
        if draft.asks_for_children {
            self.clocks.acquire(thread, Channel::Children(thread), true);
        }
        if let Some(&(on, _)) = draft.woken.first() {
            self.clocks.acquire(thread, Channel::Sleepers(on), is_barrier(world));
        }
    }

    fn release(&mut self, world: &FlatWorld, thread: ThreadId) {
        let draft = &world.draft;
        let writes = world.journal.entries.iter().filter(|it| it.is_write && !is_header(it));
        let words = writes.filter(|it| synchronises(it)).map(|it| Slot::Word(it.word));
        let others = draft.others.iter().filter(|it| it.1.is_some()).map(|it| it.0);
        for slot in words.chain(others) {
            self.clocks.release(thread, Channel::Slot(slot));
        }
        if let Some(sleep) = draft.sleep() {
            self.clocks.release(thread, Channel::Sleepers(sleep.on));
        }
        if let (Stop::Ends(_), Some(parent)) = (&draft.stop, world.thread(thread).parent) {
            self.clocks.release(thread, Channel::Children(parent));
        }
        for &(_, woken) in &draft.woken {
            self.clocks.hand_over(thread, woken, is_barrier(world));
        }
        for child in world.threads.len() - draft.spawned.len()..world.threads.len() {
            self.clocks.hand_over(thread, ThreadId(child as u32), true);
        }
    }

    fn find_stragglers(&mut self, world: &FlatWorld, exiting: ThreadId) {
        let clock = self.clocks.of(exiting);
        let is_late = |&thread: &ThreadId| {
            let latest = self.threads.get(thread.index()).and_then(|it| it.latest_stop);
            let is_awaited =
                |time| clock.precedence(Moment { thread, time }, exiting) == Precedence::Forced;
            !world.thread(thread).local.is_empty() || latest.is_some_and(|time| !is_awaited(time))
        };
        let all = (0..world.threads.len() as u32).map(ThreadId);
        self.stragglers = all.filter(|&thread| thread != exiting).filter(is_late).collect();
    }

    pub fn bytes(&self) -> usize {
        self.clocks.bytes() + self.shadow.bytes() + self.tallies.len() * 256
    }
}

fn is_read_again(traces: &[Trace], thread: ThreadId, since: Time) -> bool {
    traces.iter().any(|it| it.mask != 0 && it.moment.thread == thread && it.moment.time >= since)
}

fn is_barrier(world: &FlatWorld) -> bool {
    world.draft.sleep().is_some_and(|sleep| matches!(sleep.rouse, Rouse::WhenGathered(_)))
}
