//! Happens-before, by vector clocks whose entries are times of the run.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::plan::{Moment, Time};
use crate::system::program::{Address, Object, Slot};
use crate::system::table::ThreadId;

/// Threads beyond so many share a lane, which orders them as if they were one. That hides some
/// races, and keeps a clock small among ten thousand threads.
const LANES: usize = 64;
/// Beyond so many channels all are forgotten.
const MOST_CHANNELS: usize = 1 << 16;

/// How many steps of the run it takes to include all those of a lane that come before.
#[derive(Clone, Copy, Debug, Default)]
struct Horizon {
    in_this_run: Time,
    /// Leaving out what is ordered only by who happened to get a lock first.
    in_any_run: Time,
}

#[derive(Clone, Debug, Default)]
pub struct Clock(SmallVec<[Horizon; 4]>);

/// How an earlier step stands to a later one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Precedence {
    None,
    /// It comes first because of the order in which locks were taken.
    ByLocks,
    Forced,
}

/// What one thread leaves for another.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Channel {
    Slot(Slot),
    /// The threads that have fallen asleep at an address.
    Sleepers(Address),
    /// The children of a thread that have ended.
    Children(ThreadId),
}

#[derive(Clone, Default)]
pub struct Clocks {
    lanes: Vec<Clock>,
    channels: FxHashMap<Channel, Clock>,
    /// The words of each allocated object that are channels.
    of_objects: FxHashMap<Object, SmallVec<[Address; 2]>>,
}

fn lane_of(thread: ThreadId) -> usize {
    thread.index().checked_sub(1).map_or(0, |index| 1 + index % (LANES - 1))
}

impl Clock {
    fn join(&mut self, other: &Clock, is_forced: bool) {
        if self.0.len() < other.0.len() {
            self.0.resize(other.0.len(), Horizon::default());
        }
        for (mine, theirs) in self.0.iter_mut().zip(&other.0) {
            mine.in_this_run = mine.in_this_run.max(theirs.in_this_run);
            if is_forced {
                mine.in_any_run = mine.in_any_run.max(theirs.in_any_run);
            }
        }
    }

    /// How a step stands to the next one of `thread`, whose clock this is.
    #[inline]
    pub fn precedence(&self, earlier: Moment, thread: ThreadId) -> Precedence {
        let lane = lane_of(earlier.thread);
        let horizon = self.0.get(lane).copied().unwrap_or_default();
        if earlier.time < horizon.in_any_run || lane == lane_of(thread) {
            Precedence::Forced
        } else if earlier.time < horizon.in_this_run {
            Precedence::ByLocks
        } else {
            Precedence::None
        }
    }

    /// The time before which all steps of `other` come before the next one of `thread`.
    pub fn horizon(&self, other: ThreadId, thread: ThreadId) -> Time {
        match self.0.get(lane_of(other)) {
            _ if lane_of(other) == lane_of(thread) => Time::MAX,
            horizon => horizon.map_or(0, |it| it.in_this_run),
        }
    }
}

impl Clocks {
    pub fn of(&mut self, thread: ThreadId) -> &mut Clock {
        let lane = lane_of(thread);
        if self.lanes.len() <= lane {
            self.lanes.resize(lane + 1, Clock::default());
        }
        &mut self.lanes[lane]
    }

    /// Makes a thread's clock include this step of its own.
    pub fn advance(&mut self, step: Moment) {
        let lane = lane_of(step.thread);
        let clock = &mut self.of(step.thread).0;
        if clock.len() <= lane {
            clock.resize(lane + 1, Horizon::default());
        }
        clock[lane] = Horizon { in_this_run: step.time + 1, in_any_run: step.time + 1 };
    }

    pub fn acquire(&mut self, thread: ThreadId, channel: Channel, is_forced: bool) {
        if let Some(left) = self.channels.get(&channel) {
            self.lanes[lane_of(thread)].join(left, is_forced);
        }
    }

    pub fn release(&mut self, thread: ThreadId, channel: Channel) {
        if self.channels.len() > MOST_CHANNELS {
            self.channels.clear();
            self.of_objects.clear();
        }
        let left = self.channels.entry(channel).or_insert_with(|| {
            if let Channel::Slot(Slot::Word(word)) = channel {
                self.of_objects.entry(Object::of(word)).or_default().push(word);
            }
            Clock::default()
        });
        left.join(&self.lanes[lane_of(thread)], true);
    }

    pub fn is_channel(&self, channel: Channel) -> bool {
        self.channels.contains_key(&channel)
    }

    pub fn hand_over(&mut self, from: ThreadId, to: ThreadId, is_forced: bool) {
        let clock = self.of(from).clone();
        self.of(to).join(&clock, is_forced);
    }

    pub fn forget(&mut self, object: Object) {
        for word in self.of_objects.remove(&object).into_iter().flatten() {
            self.channels.remove(&Channel::Slot(Slot::Word(word)));
        }
    }

    pub fn bytes(&self) -> usize {
        self.channels.capacity() * (72 + self.lanes.len() * size_of::<Horizon>())
    }
}
