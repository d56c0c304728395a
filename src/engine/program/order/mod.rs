//! Partial order: of the threads that can move, a search need only move those of a stubborn set.
//!
//! A set of threads is stubborn if nothing that the others can do, for as long as the set stands
//! still, conflicts with the next transaction of a member (Valmari, 1991). That keeps a member that
//! waits waiting, and lets any other move first. What the others can do is read off their trees.

mod footprint;
mod futures;

use rustc_hash::{FxHashMap, FxHashSet};

use super::goals::is_certain;
use super::space::{Cell, LeafId, Mode, Place, Space, State, ThreadKey, ThreadSet, Transition};
use crate::base::budget::{Budget, Limit};
use crate::system::program::{Rouse, Sleep};
use footprint::Footprint;
use futures::{FootprintId, Futures};

/// Looking ahead may take this much work, and this much more for each unit of the search's.
const FIRST_ALLOWANCE: u64 = 2_000_000;
const ALLOWANCE_PER_UNIT: u64 = 8;

/// Equal threads, which are in a set together or not at all.
struct Group {
    thread: ThreadKey,
    /// Its transitions among those that are pending.
    ways: std::ops::Range<usize>,
    successors: usize,
    /// Whether it is sure to have a successor.
    can_lead: bool,
    /// The groups that a set needs if it has this one, as a range of `needs`.
    needs: Option<std::ops::Range<usize>>,
    /// The latest set that it was put in, by that set's seed.
    seed: usize,
}

/// A set is stubborn if it is so by either footprint of each of its transitions.
#[derive(Clone, Copy, PartialEq, Eq)]
struct Footprints {
    exact: FootprintId,
    /// If it counts a semaphore, the footprint by which others may do so too.
    counting: Option<FootprintId>,
}

#[derive(Default)]
pub struct Stubborn {
    futures: Futures,
    /// For each leaf. The inner `None` is for one that a condition could see.
    footprints: Vec<Option<Option<Footprints>>>,
    gathering: FxHashMap<FootprintId, FootprintId>,
    /// The cells that some transaction was seen to wait on.
    guards: FxHashSet<Cell>,
    /// The number of leaves at the last revision.
    leaves_revised: usize,
    groups: Vec<Group>,
    needs: Vec<usize>,
    members: Vec<usize>,
    best: Vec<usize>,
}

impl Stubborn {
    /// Keeps in `pending` only the transitions of a small stubborn set. Returns whether one with a
    /// successor was left out. `work` is what the search has spent so far.
    pub fn reduce(
        &mut self,
        space: &Space,
        state: &State,
        pending: &mut Vec<(usize, Transition)>,
        work: u64,
    ) -> bool {
        // A step that lets time pass holds up every other that would, whatever the two touch.
        if space.lessons.is_timed && pending.iter().any(|it| space.leaf(it.1.leaf).due.is_some()) {
            return false;
        }
        self.futures.allowance = FIRST_ALLOWANCE + ALLOWANCE_PER_UNIT * work;
        self.form_groups(space, state, pending);
        let all: usize = self.groups.iter().map(|group| group.successors).sum();
        let mut least = all;
        for seed in 0..self.groups.len() {
            if !self.groups[seed].can_lead || self.groups[seed].successors >= least {
                continue;
            }
            if let Some(size) = self.close(space, state, pending, seed, least) {
                least = size;
                std::mem::swap(&mut self.best, &mut self.members);
            }
        }
        if least == all {
            return false;
        }
        self.best.sort_unstable();
        let mut kept = 0;
        for &member in &self.best {
            let ways = self.groups[member].ways.clone();
            pending.copy_within(ways.clone(), kept);
            kept += ways.len();
        }
        pending.truncate(kept);
        true
    }

    #[inline]
    fn form_groups(&mut self, space: &Space, state: &State, pending: &[(usize, Transition)]) {
        self.groups.clear();
        self.needs.clear();
        let mut start = 0;
        for ways in pending.chunk_by(|one, other| one.0 == other.0) {
            let mut group = Group {
                thread: state.threads[ways[0].0],
                ways: start..start + ways.len(),
                successors: 0,
                can_lead: false,
                needs: None,
                seed: usize::MAX,
            };
            for leaf in ways.iter().map(|it| space.leaf(it.1.leaf)).filter(|it| it.has_successor())
            {
                group.successors += 1;
                group.can_lead |= is_certain(space, state, leaf);
            }
            start += ways.len();
            self.groups.push(group);
        }
    }

    /// Makes `members` the least stubborn set with a group in it, and returns how many successors
    /// it has, if those are fewer than `bound`.
    #[inline]
    fn close(
        &mut self,
        space: &Space,
        state: &State,
        pending: &[(usize, Transition)],
        seed: usize,
        bound: usize,
    ) -> Option<usize> {
        self.members.clear();
        self.members.push(seed);
        self.groups[seed].seed = seed;
        let mut size = self.groups[seed].successors;
        let mut next = 0;
        while let Some(&member) = self.members.get(next) {
            for index in self.needs_of(space, state, pending, member) {
                let needed = self.needs[index];
                let group = &mut self.groups[needed];
                if group.seed == seed {
                    continue;
                }
                size += group.successors;
                // The set of an earlier seed is no larger than any that has that seed in it.
                if size >= bound || (needed < seed && group.can_lead) {
                    return None;
                }
                group.seed = seed;
                self.members.push(needed);
            }
            next += 1;
        }
        Some(size)
    }

    #[inline]
    fn needs_of(
        &mut self,
        space: &Space,
        state: &State,
        pending: &[(usize, Transition)],
        member: usize,
    ) -> std::ops::Range<usize> {
        if let Some(needs) = self.groups[member].needs.clone() {
            return needs;
        }
        let start = self.needs.len();
        let mut previous = None;
        for way in self.groups[member].ways.clone() {
            let footprints = self.footprints_in(space, state, pending[way].1.leaf);
            if previous.replace(footprints) == Some(footprints) {
                continue;
            }
            let first = self.needs.len();
            self.add_needs(space, member, footprints.map(|it| it.exact));
            if let Some(counting) = footprints.and_then(|it| it.counting)
                && self.needs.len() > first
            {
                // Either will do, so the shorter list stays.
                let second = self.needs.len();
                self.add_needs(space, member, Some(counting));
                let is_shorter = self.needs.len() - second < second - first;
                self.needs.drain(if is_shorter { first..second } else { second..self.needs.len() });
            }
        }
        self.groups[member].needs = Some(start..self.needs.len());
        start..self.needs.len()
    }

    #[inline]
    fn add_needs(&mut self, space: &Space, member: usize, footprint: Option<FootprintId>) {
        for (index, other) in self.groups.iter().enumerate() {
            if index != member
                && footprint.is_none_or(|it| self.futures.conflicts(space, it, other.thread))
            {
                self.needs.push(index);
            }
        }
    }

    /// The transition of the thread at a position, if it is known to be its only one, to have a
    /// successor, and to be in no other thread's way. The state need not be normalized.
    #[inline]
    pub fn lone_transition(
        &mut self,
        space: &Space,
        state: &State,
        position: usize,
    ) -> Option<Transition> {
        let mut ways = 0;
        let mut last = None;
        let is_known = space.each_known_transition(state, position, |transition| {
            ways += 1;
            last = Some(transition);
        });
        let transition = last.filter(|_| is_known && ways == 1)?;
        let leaf = space.leaf(transition.leaf);
        if !leaf.has_successor() || leaf.samples.is_some() || !is_certain(space, state, leaf) {
            return None;
        }
        let Footprints { exact, counting } = self.footprints_of(space, transition.leaf)?;
        let mut is_alone = |footprint: FootprintId| {
            let mut others = state.threads.iter().enumerate().filter(|it| it.0 != position);
            others.all(|(_, &other)| !self.futures.conflicts(space, footprint, other))
        };
        (is_alone(exact) || counting.is_some_and(is_alone)).then_some(transition)
    }

    /// `None` for a leaf that a condition could see, which conflicts with everything.
    #[inline]
    fn footprints_of(&mut self, space: &Space, leaf: LeafId) -> Option<Footprints> {
        match self.footprints.get(leaf.0 as usize) {
            Some(&Some(known)) => known,
            _ => self.work_out(space, leaf),
        }
    }

    /// The same, knowing who else could come to a barrier.
    #[inline]
    fn footprints_in(&mut self, space: &Space, state: &State, leaf: LeafId) -> Option<Footprints> {
        let plain = self.footprints_of(space, leaf)?;
        let Some(sleep) = space.leaf(leaf).sleep else { return Some(plain) };
        if !self.needs_everyone(space, state, sleep) {
            return Some(plain);
        }
        let exact = *self.gathering.entry(plain.exact).or_insert_with(|| {
            let mut footprint = self.futures.footprint(plain.exact).clone();
            footprint.gathers = Some(sleep);
            self.futures.intern(footprint)
        });
        let is_this = self.futures.footprint(exact).gathers == Some(sleep);
        Some(if is_this { Footprints { exact, ..plain } } else { plain })
    }

    #[cold]
    fn work_out(&mut self, space: &Space, id: LeafId) -> Option<Footprints> {
        let leaf = space.leaf(id);
        let watched = &space.lessons.watched;
        let is_watched =
            |cell| matches!(space.place(cell), Place::Word(it) if watched.contains(&it));
        let is_seen = leaf.footprint.iter().any(|it| it.mode == Mode::Write && is_watched(it.cell))
            || (!leaf.freed.is_empty() && !watched.is_empty());
        self.futures.work += leaf.footprint.len() as u64;
        let footprints = (!is_seen).then(|| {
            let exact = Footprint::of(space, leaf, &self.guards);
            let counting = leaf.counts.filter(|_| !leaf.waits()).map(|it| exact.counting(it));
            let counting = counting.map(|it| self.futures.intern(it));
            Footprints { exact: self.futures.intern(exact), counting }
        });
        let index = id.0 as usize;
        self.footprints.resize(self.footprints.len().max(index + 1), None);
        self.footprints[index] = Some(footprints);
        footprints
    }

    /// Whether a sleep is at a barrier that opens only when all who can ever use it have arrived.
    /// Then arrivals commute, and nobody passes before any one of them.
    fn needs_everyone(&mut self, space: &Space, state: &State, sleep: Sleep) -> bool {
        let Rouse::WhenGathered(count) = sleep.rouse else { return false };
        let Some(sleepers) = space.find_cell(Place::sleepers(sleep.on)) else { return false };
        let arrives = self.futures.intern(Footprint::reading(sleepers));
        let spawns = self.futures.intern(Footprint::against_spawns());
        let mut users = 0;
        for &thread in &state.threads {
            if self.futures.conflicts(space, arrives, thread) {
                if self.futures.conflicts(space, spawns, thread) {
                    return false;
                }
                users += 1;
            } else if space.thread(thread).sleep.is_some_and(|it| it.on == sleep.on) {
                users += 1;
            }
        }
        users <= count
    }

    /// Adds to `in_the_way` the threads for which some set so far is not stubborn after all, by
    /// what the space has worked out since. A search must ask at its end, and may ask at any time.
    /// If `is_one_enough`, it must begin again when there is any.
    pub fn revise(
        &mut self,
        space: &Space,
        in_the_way: &mut ThreadSet,
        is_one_enough: bool,
        budget: &Budget,
    ) -> Result<(), Limit> {
        let leaves = space.trees().leaves();
        if leaves.len() == self.leaves_revised {
            return Ok(());
        }
        let guards = self.guards.len();
        for leaf in leaves[self.leaves_revised..].iter().filter(|leaf| leaf.waits()) {
            self.guards.extend(leaf.footprint.iter().filter(|it| !it.is_quiet).map(|it| it.cell));
        }
        if self.guards.len() > guards {
            self.footprints.clear();
        }
        self.leaves_revised = leaves.len();
        self.futures.revise(space, in_the_way, is_one_enough, budget)
    }

    pub fn bytes(&self) -> usize {
        self.futures.bytes() + self.footprints.len() * 12
    }
}
