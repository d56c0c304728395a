//! Whether the accesses that a transaction takes for quiet are so, and what to do if one is not.

use std::borrow::Cow;
use std::sync::{MutexGuard, PoisonError};

use rustc_hash::FxHashSet;

use super::leaf::{Fate, LeafId, Signature};
use super::{Halt, Space, State, ThreadSet, Transition};
use crate::system::program::Location;

/// Two leaves are compared only once if one has more uses than this.
const LARGE_FOOTPRINT: usize = 16;

/// Ways that can be compared pair by pair.
const FEW_WAYS: usize = 16;

impl Space {
    /// Pending transitions, without most of those that touch just what the one before touches.
    #[inline]
    pub fn distinct<'a>(
        &self,
        state: &State,
        pending: &'a [(usize, Transition)],
    ) -> Cow<'a, [(usize, Transition)]> {
        if pending.len() <= state.threads.len() + FEW_WAYS {
            return Cow::Borrowed(pending);
        }
        let mut distinct = pending.to_vec();
        distinct.dedup_by(|this, before| {
            let one = self.leaf(this.1.leaf);
            let other = self.leaf(before.1.leaf);
            this.0 == before.0 && one.waits() == other.waits() && one.footprint == other.footprint
        });
        Cow::Owned(distinct)
    }

    /// It is a lesson if a state has any [loud places](Space::loud_places).
    pub fn check_quiet(
        &mut self,
        state: &State,
        pending: &[(usize, Transition)],
    ) -> Result<(), Halt> {
        let loud = self.loud_places(state, pending);
        if loud.is_empty() {
            return Ok(());
        }
        self.lessons.cuts.extend(loud);
        Err(Halt::Learnt)
    }

    /// Where a quiet access of one thread conflicts with the transaction of another.
    ///
    /// `pending` has the transitions of every thread of a state, each with its position. Of equal
    /// threads it may have only the first.
    #[inline]
    pub fn loud_places(&self, state: &State, pending: &[(usize, Transition)]) -> Vec<Location> {
        let mut loud = Vec::new();
        if pending.iter().all(|it| self.leaf(it.1.leaf).quiet_signature.is_empty()) {
            return loud;
        }
        let pending = self.distinct(state, pending);
        let mut all = Signature::default();
        let mut quiet = Signature::default();
        let mut seen = 0;
        for ways in pending.chunk_by(|one, other| one.0 == other.0) {
            let position = ways[0].0;
            let has_twin = state.threads.get(position + 1) == Some(&state.threads[position]);
            for &(_, way) in ways {
                let leaf = self.leaf(way.leaf);
                if leaf.quiet_signature.may_conflict(all) || leaf.signature.may_conflict(quiet) {
                    pending[..seen]
                        .iter()
                        .for_each(|it| self.compare(way.leaf, it.1.leaf, &mut loud));
                }
                // All ways of one thread have the same quiet steps.
                if has_twin {
                    self.compare(way.leaf, ways[0].1.leaf, &mut loud);
                }
            }
            for leaf in ways.iter().map(|way| self.leaf(way.1.leaf)) {
                all.add(leaf.signature);
                quiet.add(leaf.quiet_signature);
            }
            seen += ways.len();
        }
        loud
    }

    fn compare(&self, first: LeafId, second: LeafId, loud: &mut Vec<Location>) {
        let one = self.leaf(first);
        let other = self.leaf(second);
        if !one.quiet_signature.may_conflict(other.signature)
            && !other.quiet_signature.may_conflict(one.signature)
        {
            return;
        }
        let is_large = one.footprint.len() > LARGE_FOOTPRINT;
        if is_large && self.compared().contains(&(first, second)) {
            return;
        }
        let before = loud.len();
        let uses = one.conflicts(other).flat_map(|(mine, theirs)| [mine, theirs]);
        loud.extend(uses.filter(|it| it.is_quiet).map(|it| it.location));
        if is_large && loud.len() == before {
            self.compared().insert((first, second));
        }
    }

    fn compared(&self) -> MutexGuard<'_, FxHashSet<(LeafId, LeafId)>> {
        self.compared.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Learns that accesses at these places are never quiet, and forgets the trees that have one.
    /// Returns their threads. Every state keeps its meaning, but those with such a thread have
    /// other transitions from now on.
    pub fn cut_at(&mut self, places: &[Location]) -> ThreadSet {
        self.lessons.cuts.extend(places);
        let cuts = &self.lessons.cuts;
        let mut changed = ThreadSet::default();
        for (_, thread) in self.quiet_at.extract_if(|(place, _)| cuts.contains(place)) {
            self.trees.forget(thread);
            changed.insert(thread);
        }
        changed
    }

    /// Adds the threads that one transaction is known to turn into any of these.
    pub fn add_predecessors(&self, threads: &mut ThreadSet) {
        for leaf in self.trees.leaves() {
            if matches!(leaf.outcome, Fate::Continues(next) if threads.contains(next)) {
                threads.insert(leaf.thread);
            }
        }
    }

    pub(super) fn conflicts_bytes(&self) -> usize {
        (self.compared().capacity() + self.quiet_at.capacity()) * 20
    }
}
