//! The locks that each thread holds, and the order in which they were taken within each other.

use std::collections::VecDeque;
use std::ops::Range;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::plan::{Moment, Time, mix};
use crate::system::program::Address;
use crate::system::table::ThreadId;

const MOST_NESTINGS: usize = 1 << 14;
/// Of the locks that a thread holds, only so many of the latest count as around the next.
const MOST_OUTER: usize = 8;
/// Nestings that are followed in the search for a cycle.
const MOST_FOLLOWED: usize = 512;

#[derive(Clone, Default)]
pub struct Holder {
    pub locks: SmallVec<[Address; 2]>,
    /// When it last took a lock while it held none.
    pub entered: Time,
    /// The critical section before the one that it is in.
    pub previous: Range<Time>,
    /// A bit for each lock.
    pub bits: u8,
}

/// A lock that was taken while another was held.
#[derive(Clone, Copy, Debug)]
pub struct Nesting {
    pub outer: Address,
    pub inner: Address,
    /// Where the inner one was taken.
    pub place: u64,
    /// The step by which its thread began to hold locks.
    pub entry: Moment,
}

#[derive(Clone, Default)]
pub struct Locks {
    holders: Vec<Holder>,
    /// The latest of each pair, by its outer lock and then its inner one.
    nestings: FxHashMap<Address, FxHashMap<Address, Nesting>>,
    count: usize,
}

impl Holder {
    fn update_bits(&mut self) {
        self.bits = self.locks.iter().fold(0, |bits, &lock| bits | 1 << (mix(lock, 0) % 8));
    }
}

impl Locks {
    pub fn of(&mut self, thread: ThreadId) -> &mut Holder {
        if self.holders.len() <= thread.index() {
            self.holders.resize(thread.index() + 1, Holder::default());
        }
        &mut self.holders[thread.index()]
    }

    /// Shows `visit` each cycle of nestings that the step closes. Its own comes last in each.
    pub fn acquire(
        &mut self,
        step: Moment,
        inner: Address,
        place: u64,
        mut visit: impl FnMut(&[Nesting]),
    ) {
        let holder = self.of(step.thread);
        if holder.locks.is_empty() {
            holder.entered = step.time;
        }
        let entry = Moment { time: holder.entered, ..step };
        let outers: SmallVec<[Address; MOST_OUTER]> =
            holder.locks.iter().rev().take(MOST_OUTER).copied().collect();
        holder.locks.push(inner);
        holder.update_bits();
        for outer in outers.into_iter().filter(|&outer| outer != inner) {
            if self.count >= MOST_NESTINGS {
                self.nestings.clear();
                self.count = 0;
            }
            let nesting = Nesting { outer, inner, place, entry };
            let is_new = self.nestings.entry(outer).or_default().insert(inner, nesting).is_none();
            self.count += usize::from(is_new);
            match self.nestings.get(&inner).and_then(|it| it.get(&outer)) {
                Some(&reverse) => visit(&[reverse, nesting]),
                None if is_new => self.cycle_through(nesting).iter().for_each(|it| visit(it)),
                None => {}
            }
        }
    }

    pub fn release(&mut self, step: Moment, lock: Address) {
        let holder = self.of(step.thread);
        if let Some(index) = holder.locks.iter().rposition(|&held| held == lock) {
            holder.locks.remove(index);
            holder.update_bits();
            if holder.locks.is_empty() {
                holder.previous = holder.entered..step.time;
            }
        }
    }

    /// A shortest one.
    fn cycle_through(&self, last: Nesting) -> Option<Vec<Nesting>> {
        self.nestings.get(&last.inner)?;
        let mut reached_by = FxHashMap::from_iter([(last.inner, last)]);
        let mut pending = VecDeque::from([last.inner]);
        let mut left = MOST_FOLLOWED;
        while !reached_by.contains_key(&last.outer) {
            let from = self.nestings.get(&pending.pop_front()?);
            for nesting in from.into_iter().flat_map(|it| it.values()) {
                left = left.checked_sub(1)?;
                reached_by.entry(nesting.inner).or_insert_with(|| {
                    pending.push_back(nesting.inner);
                    *nesting
                });
            }
        }
        let before = |it: &Nesting| (it.outer != last.inner).then(|| reached_by[&it.outer]);
        let mut cycle: Vec<Nesting> =
            std::iter::successors(Some(reached_by[&last.outer]), before).collect();
        cycle.reverse();
        cycle.push(last);
        Some(cycle)
    }
}
