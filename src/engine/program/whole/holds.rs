//! The threads that a run's plan keeps from their next step.

use std::collections::VecDeque;

use super::plan::{Hold, Moment, Time, Trigger};
use crate::system::program::Address;
use crate::system::table::ThreadId;

#[derive(Clone, Copy)]
struct Held {
    thread: ThreadId,
    since: Time,
    /// The count of stops at which it goes on, if it does not wait for the others to rest.
    until: Option<u32>,
}

#[derive(Clone, Default)]
pub struct Holds {
    waiting: Vec<Hold>,
    /// Each with the time at which it fired.
    pub fired: Vec<(Hold, Time)>,
    /// Earliest first.
    held: VecDeque<Held>,
    /// When each thread went on.
    releases: Vec<Time>,
    stops: u32,
    stops_at_latest: u32,
}

/// The stop that a thread is about to make.
pub struct Approach<'a> {
    pub kind: u64,
    pub holding: &'a [Address],
    pub acquiring: &'a [Address],
}

impl Holds {
    /// For a run in which none has fired.
    pub fn arm(&mut self, holds: &[Hold]) {
        self.waiting = holds.to_vec();
    }

    /// The step that the next hold waits for, if it waits for one.
    pub fn next_moment(&self) -> Option<Moment> {
        match self.waiting.first()?.trigger {
            Trigger::At(moment) => Some(moment),
            _ => None,
        }
    }

    /// Returns whether the thread is held before this step.
    pub fn catch_step(&mut self, step: Moment) -> bool {
        let is_caught = self.next_moment() == Some(step);
        if is_caught {
            self.fire(0, step);
        }
        is_caught
    }

    /// Returns whether the thread is held before this stop.
    pub fn catch_stop(&mut self, step: Moment, approach: &Approach<'_>) -> bool {
        let mut armed = self.waiting.iter().take_while(|it| !matches!(it.trigger, Trigger::At(_)));
        let caught = armed.position(|hold| match hold.trigger {
            Trigger::At(_) => false,
            Trigger::Kind(kind) => kind == approach.kind,
            Trigger::Nesting(outer, inner) => {
                approach.holding.contains(&outer) && approach.acquiring.contains(&inner)
            }
            Trigger::After(stops) => self.stops - self.stops_at_latest >= stops,
        });
        caught.inspect(|&index| self.fire(index, step)).is_some()
    }

    fn fire(&mut self, index: usize, step: Moment) {
        let hold = self.waiting.remove(index);
        self.fired.push((hold, step.time));
        self.stops_at_latest = self.stops;
        let until = hold.stops.map(|stops| self.stops + stops);
        self.held.push_back(Held { thread: step.thread, since: step.time, until });
    }

    /// Holds a thread that the plan does not name.
    pub fn add(&mut self, step: Moment) {
        self.held.push_back(Held { thread: step.thread, since: step.time, until: None });
    }

    pub fn first_release_after(&self, time: Time) -> Option<Time> {
        self.releases.iter().copied().find(|&release| release >= time)
    }

    pub fn count_stop(&mut self) {
        self.stops += 1;
    }

    pub fn is_empty(&self) -> bool {
        self.held.is_empty()
    }

    pub fn release_first(&mut self, now: Time) -> Option<ThreadId> {
        let first = self.held.pop_front()?;
        self.releases.push(now);
        self.held.iter_mut().for_each(|held| held.since = now);
        Some(first.thread)
    }

    /// A thread that has had its stops, or has waited `longest` steps for the others to rest.
    pub fn release_overdue(&mut self, now: Time, longest: Time) -> Option<ThreadId> {
        if now - self.held.front()?.since > longest {
            return self.release_first(now);
        }
        let index = self.held.iter().position(|it| it.until.is_some_and(|it| it <= self.stops))?;
        self.releases.push(now);
        self.held.remove(index).map(|held| held.thread)
    }
}
