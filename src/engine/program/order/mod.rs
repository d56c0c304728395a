//! Partial order: of the threads that can move, a search need only move those of a stubborn set.
//!
//! A set of threads is stubborn if nothing that the others can do, for as long as the set stands
//! still, conflicts with the next transaction of a member (Valmari, 1991). That keeps a member that
//! waits waiting, and lets any other move first. What the others can do is read off their trees.

mod footprint;
mod futures;

use rustc_hash::{FxHashMap, FxHashSet};

use super::goals::is_certain;
use super::space::{Cell, LeafId, Mode, Place, Space, State, ThreadKey, Transition};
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

#[derive(Default)]
pub struct Stubborn {
    futures: Futures,
    /// For each leaf. The inner `None` is for one that a condition could see.
    footprints: Vec<Option<Option<FootprintId>>>,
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
        space: &mut Space,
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
    fn close(
        &mut self,
        space: &mut Space,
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

    fn needs_of(
        &mut self,
        space: &mut Space,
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
            let footprint = self.footprint_in(space, state, pending[way].1.leaf);
            if previous.replace(footprint) == Some(footprint) {
                continue;
            }
            for (index, other) in self.groups.iter().enumerate() {
                if index != member
                    && footprint.is_none_or(|it| self.futures.conflicts(space, it, other.thread))
                {
                    self.needs.push(index);
                }
            }
        }
        self.groups[member].needs = Some(start..self.needs.len());
        start..self.needs.len()
    }

    /// `None` for a leaf that a condition could see, which conflicts with everything.
    fn footprint_in(
        &mut self,
        space: &mut Space,
        state: &State,
        leaf: LeafId,
    ) -> Option<FootprintId> {
        let index = leaf.0 as usize;
        if self.footprints.len() <= index {
            self.footprints.resize(index + 1, None);
        }
        let plain = match self.footprints[index] {
            Some(known) => known,
            None => self.work_out(space, leaf),
        };
        self.footprints[index] = Some(plain);
        let plain = plain?;
        let Some(sleep) = space.leaf(leaf).sleep else { return Some(plain) };
        if !self.needs_everyone(space, state, sleep) {
            return Some(plain);
        }
        let gathering = self.gathering.entry(plain).or_insert_with(|| {
            let mut footprint = self.futures.footprint(plain).clone();
            footprint.gathers = Some(sleep);
            self.futures.intern(footprint)
        });
        let is_this = self.futures.footprint(*gathering).gathers == Some(sleep);
        Some(if is_this { *gathering } else { plain })
    }

    fn work_out(&mut self, space: &mut Space, id: LeafId) -> Option<FootprintId> {
        let leaf = space.leaf(id).clone();
        let watched = &space.lessons.watched;
        let is_watched =
            |cell| matches!(space.place(cell), Place::Word(it) if watched.contains(&it));
        let is_seen = leaf.footprint.iter().any(|it| it.mode == Mode::Write && is_watched(it.cell))
            || (!leaf.freed.is_empty() && !watched.is_empty());
        self.futures.work += leaf.footprint.len() as u64;
        (!is_seen).then(|| self.futures.intern(Footprint::of(space, &leaf, &self.guards)))
    }

    /// Whether a sleep is at a barrier that opens only when all who can ever use it have arrived.
    /// Then arrivals commute, and nobody passes before any one of them.
    fn needs_everyone(&mut self, space: &mut Space, state: &State, sleep: Sleep) -> bool {
        let Rouse::WhenGathered(count) = sleep.rouse else { return false };
        let arrives =
            self.futures.intern(Footprint::reading(space.cell(Place::sleepers(sleep.on))));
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

    /// Whether every set so far is still stubborn by all that the space has worked out since.
    /// If not, the search must begin again. It must ask at its end, and may ask at any time.
    pub fn revise(&mut self, space: &Space, budget: &Budget) -> Result<bool, Limit> {
        let leaves = space.trees().leaves();
        if leaves.len() == self.leaves_revised {
            return Ok(true);
        }
        let guards = self.guards.len();
        for leaf in leaves[self.leaves_revised..].iter().filter(|leaf| leaf.waits()) {
            self.guards.extend(leaf.footprint.iter().filter(|it| !it.is_quiet).map(|it| it.cell));
        }
        if self.guards.len() > guards {
            self.footprints.clear();
        }
        self.leaves_revised = leaves.len();
        self.futures.revise(space, || budget.check(0))
    }

    pub fn bytes(&self) -> usize {
        self.futures.bytes() + self.footprints.len() * 8
    }
}
