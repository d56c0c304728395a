//! Which threads of a run may be able to move, in their order, and what the others wait for.

use std::collections::BTreeSet;

use rustc_hash::FxHashMap;

use super::plan::{Order, Style, Time};
use super::ways::Blockage;
use crate::system::program::Slot;
use crate::system::table::ThreadId;

/// Whether a thread has stood back, and its place among those that have or have not.
type Rank = (bool, u64);

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
enum Status {
    /// It runs, is held, sleeps or has ended.
    #[default]
    Away,
    /// With the ticket that it drew then.
    Ready(Rank, u64),
    /// With the time at which it is due, if it is.
    Blocked(Option<u64>),
}

#[derive(Clone, Default)]
pub struct Queue {
    statuses: Vec<Status>,
    ready: BTreeSet<(Rank, ThreadId)>,
    timers: BTreeSet<(u64, ThreadId)>,
    /// Who to try again when a slot changes. Some of them may have gone on since.
    watchers: FxHashMap<Slot, Vec<ThreadId>>,
    tickets: u64,
}

impl Queue {
    fn set(&mut self, id: ThreadId, status: Status) {
        if self.statuses.len() <= id.index() {
            self.statuses.resize(id.index() + 1, Status::Away);
        }
        match std::mem::replace(&mut self.statuses[id.index()], status) {
            Status::Ready(rank, _) => drop(self.ready.remove(&(rank, id))),
            Status::Blocked(Some(due)) => drop(self.timers.remove(&(due, id))),
            _ => {}
        }
        match status {
            Status::Ready(rank, _) => drop(self.ready.insert((rank, id))),
            Status::Blocked(Some(due)) => drop(self.timers.insert((due, id))),
            _ => {}
        }
    }

    pub fn add(&mut self, id: ThreadId, style: &Style, now: Time) {
        self.tickets += 1;
        let place = match style.order {
            _ if style.favourite == Some(id) => 0,
            Order::Oldest => 1 + u64::from(id.0),
            Order::Newest => u64::MAX - u64::from(id.0),
            Order::LongestWaiting => self.tickets,
            Order::Random => style.draw(now, id.0.into()) | 1,
        };
        self.set(id, Status::Ready((false, place), self.tickets));
    }

    /// Adds a thread that goes only when no other has anything to do.
    pub fn stand_back(&mut self, id: ThreadId) {
        self.tickets += 1;
        self.set(id, Status::Ready((true, self.tickets), self.tickets));
    }

    pub fn remove(&mut self, id: ThreadId) {
        self.set(id, Status::Away);
    }

    pub fn block(&mut self, id: ThreadId, blockage: &Blockage) {
        self.set(id, Status::Blocked(blockage.due));
        for &slot in &blockage.slots {
            let watchers = self.watchers.entry(slot).or_default();
            if watchers.last() != Some(&id) {
                watchers.push(id);
            }
            if watchers.len() > 2 * self.statuses.len() {
                watchers.sort_unstable();
                watchers.dedup();
            }
        }
    }

    pub fn unblock(&mut self, id: ThreadId, style: &Style, now: Time) {
        if let Some(Status::Blocked(_)) = self.statuses.get(id.index()) {
            self.add(id, style, now);
        }
    }

    #[inline]
    pub fn notify(&mut self, slot: Slot, style: &Style, now: Time) {
        if self.watchers.is_empty() {
            return;
        }
        for id in self.watchers.remove(&slot).into_iter().flatten() {
            self.unblock(id, style, now);
        }
    }

    /// Lets every blocked thread try again.
    pub fn unblock_all(&mut self, style: &Style, now: Time) {
        self.watchers.clear();
        for id in 0..self.statuses.len() as u32 {
            self.unblock(ThreadId(id), style, now);
        }
    }

    /// The next thread, and whether it has stood back.
    pub fn first(&self) -> Option<(ThreadId, bool)> {
        self.ready.first().map(|&((has_stood_back, _), id)| (id, has_stood_back))
    }

    pub fn longest_waiting(&self) -> Option<ThreadId> {
        let ticket = |id: &ThreadId| match self.statuses[id.index()] {
            Status::Ready(_, ticket) => ticket,
            _ => u64::MAX,
        };
        self.ready.iter().map(|it| it.1).min_by_key(ticket)
    }

    /// The ready thread that a number picks, among the first few.
    pub fn any(&self, number: u64) -> Option<ThreadId> {
        let count = self.ready.len().clamp(1, 64) as u64;
        self.ready.iter().nth((number % count) as usize).map(|it| it.1)
    }

    pub fn ready_count(&self) -> usize {
        self.ready.len()
    }

    /// The thread that is due first, with its time.
    pub fn first_timer(&self) -> Option<(u64, ThreadId)> {
        self.timers.first().copied()
    }
}
