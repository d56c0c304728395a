//! The transitions of a state, and the states that they lead to.

use std::borrow::Cow;
use std::sync::Arc;

use super::cells::{Crowd, Place};
use super::leaf::{Fate, Leaf, LeafId, Signature};
use super::names::Pool;
use super::tree::{Branch, Query};
use super::{FLUSH, Halt, Space, State, ThreadKey};
use crate::base::limits;
use crate::base::text::thousands;
use crate::system::program::{Address, Choices, Fault, Sleepers, Wake, time, wake_sleepers};

/// Two leaves are compared only once if one has more uses than this.
const LARGE_FOOTPRINT: usize = 16;

/// Ways that can be compared pair by pair.
const FEW_WAYS: usize = 16;

/// One way that a thread's next transaction can go, or wait.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Transition {
    pub leaf: LeafId,
    /// Which sleepers its signals wake, as a number whose digits count them by position.
    pub woken: u32,
    /// The way of its main step, which is the stepper's if the threads are in order of id.
    pub way: u32,
    /// The choices that the memory model makes for it.
    pub picks: u32,
}

/// The threads after a transition, while its signals are delivered.
struct Waking<'a> {
    space: &'a Space,
    threads: &'a mut [ThreadKey],
    position: usize,
    /// What the thread at that position becomes.
    mover: ThreadKey,
    /// [`Transition::woken`], and how many values the digits that are left of it can have.
    way: u32,
    ways: u32,
}

impl Sleepers for Waking<'_> {
    type Thread = usize;

    fn asleep_on(&self, on: Address) -> Vec<usize> {
        (0..self.threads.len()).filter(|&it| self.space.sleeps_on(self.threads[it], on)).collect()
    }

    fn pick(&mut self, count: u32) -> u32 {
        self.ways = (self.ways / count).max(1);
        self.way / self.ways % count
    }

    fn wake(&mut self, _on: Address, woken: Vec<usize>) {
        for position in woken {
            self.threads[position] = self.space.awake(self.threads[position]);
        }
    }

    fn put_back(&mut self) {
        self.threads[self.position] = self.mover;
    }
}

impl Space {
    /// Adds the ways that the thread at a position can go, and those on which it waits: at least
    /// one in all.
    pub fn transitions(
        &mut self,
        state: &State,
        position: usize,
        into: &mut Vec<Transition>,
    ) -> Result<(), Halt> {
        self.each_transition(state, position, |transition| into.push(transition))
    }

    /// As [`Space::transitions`], one by one.
    #[inline]
    pub fn each_transition(
        &mut self,
        state: &State,
        position: usize,
        visit: impl FnMut(Transition),
    ) -> Result<(), Halt> {
        self.each_transition_if(state, position, |space, due| space.is_time(state, due), visit)
    }

    #[inline(never)]
    fn is_time(&mut self, state: &State, due: u64) -> Result<bool, Halt> {
        time::may_pass(self, state, due)
    }

    #[inline]
    pub(super) fn each_transition_if(
        &mut self,
        state: &State,
        position: usize,
        is_time: impl Fn(&mut Self, u64) -> Result<bool, Halt>,
        mut visit: impl FnMut(Transition),
    ) -> Result<(), Halt> {
        let thread = state.threads[position];
        let mut choices = Choices::default();
        let mut way = 0;
        for tried in 1.. {
            let mut id = match self.recall(state, thread, &mut choices) {
                Some(id) => id,
                None => self.work_out(state, thread, &mut choices)?,
            };
            let picks = self.weak.picks();
            if let Some((due, held_back)) = self.trees.leaf(id).due
                && !is_time(self, due)?
            {
                id = held_back;
            }
            let leaf = self.trees.leaf(id);
            self.interpreted += leaf.footprint.len() as u64 / 64;
            if leaf.waits() || leaf.is_approach {
                visit(Transition { leaf: id, woken: 0, way: 0, picks: 0 });
            } else if leaf.weak.is_flush {
                visit(Transition { leaf: id, woken: 0, way: FLUSH, picks });
            } else {
                for woken in 0..self.ways_to_wake(state, position, leaf) {
                    visit(Transition { leaf: id, woken, way, picks });
                    way += 1;
                }
            }
            if !choices.advance() {
                break;
            }
            if tried >= limits::WAYS || way as usize >= limits::WAYS {
                visit(Transition { leaf: self.too_many_ways(thread), woken: 0, way, picks });
                break;
            }
        }
        Ok(())
    }

    /// The leaf that a thread's tree has for this state, if it has one.
    fn recall(
        &mut self,
        state: &State,
        thread: ThreadKey,
        choices: &mut Choices,
    ) -> Option<LeafId> {
        let mut branch = self.trees.root(thread);
        self.weak.begin();
        loop {
            let node = match self.trees.past_constants(branch) {
                Branch::Unexplored => return None,
                Branch::Leaf(leaf) => return Some(leaf),
                Branch::Node(node) => node,
            };
            let answer = match self.trees.node(node).query {
                Query::Bits(cell, bits) => self.value(state, cell) & bits,
                query => self.answer(state, query, choices),
            };
            branch = self.trees.follow(node, answer);
        }
    }

    pub(super) fn answer(&mut self, state: &State, query: Query, choices: &mut Choices) -> u64 {
        match query {
            Query::Bits(cell, bits) => self.value(state, cell) & bits,
            Query::Fewer(_, crowd, count) => u64::from(self.size_of(state, crowd) < count as usize),
            Query::Unused(pool, from) => self.first_unused(state, pool, u64::from(from)),
            Query::Choose(count) => u64::from(choices.choose(count)),
            Query::Weak(operation) => {
                self.interpreted += 1;
                self.weak.answer(self.weak_state(state), operation, choices)
            }
        }
    }

    fn weak_state(&self, state: &State) -> u32 {
        self.value_at(state, Place::Weak) as u32
    }

    /// The live threads of a crowd.
    pub fn size_of(&self, state: &State, crowd: Crowd) -> usize {
        state.threads.iter().filter(|&&key| self.thread(key).is_of(crowd)).count()
    }

    fn first_unused(&mut self, state: &State, pool: Pool, from: u64) -> u64 {
        let mut mentioned = self.memories.mentions(state.memory, pool);
        if !self.weak.is_sequential() {
            mentioned |= self.weak.mentions(self.weak_state(state), pool);
        }
        for position in (0..state.threads.len()).filter(|&position| !state.is_repeat(position)) {
            mentioned |= self.thread(state.threads[position]).mentions(pool);
        }
        let is_unused = |&index: &u64| {
            mentioned & (1 << index) == 0
                && pool.name(index).is_some_and(|name| {
                    self.value_at(state, Place::Word(name.header())) == 0
                        && self.value_at(state, Place::Handle(name)) == 0
                })
        };
        (from..Pool::SIZE).find(is_unused).unwrap_or(Pool::SIZE)
    }

    fn too_many_ways(&mut self, thread: ThreadKey) -> LeafId {
        let location = self.program.location(&self.thread(thread).local);
        let limit = thousands(limits::WAYS);
        let message = format!("a step can go more than the limit of {limit} ways");
        self.trees.keep(Leaf::bare(thread, Fate::Unknown(Arc::new(Fault::new(location, message)))))
    }

    fn sleeps_on(&self, thread: ThreadKey, on: Address) -> bool {
        thread != ThreadKey::ENDED && self.thread(thread).is_of(Crowd::Sleepers(on))
    }

    fn ways_to_wake(&self, state: &State, position: usize, leaf: &Leaf) -> u32 {
        let mut ways: u32 = 1;
        for (index, &(on, wake)) in leaf.wakes.iter().enumerate() {
            let earlier = || leaf.wakes[..index].iter().filter(|it| it.0 == on);
            if wake == Wake::All || earlier().any(|it| it.1 == Wake::All) {
                continue;
            }
            let others = (0..state.threads.len()).filter(|&other| other != position);
            let asleep = others.filter(|&other| self.sleeps_on(state.threads[other], on)).count();
            ways = ways.saturating_mul(asleep.saturating_sub(earlier().count()).max(1) as u32);
        }
        ways.min(limits::WAYS as u32)
    }

    /// Makes `next` the state after a transition that [has a successor](Leaf::has_successor).
    ///
    /// Every thread keeps its position, and those spawned come last. One that has ended leaves
    /// [`ThreadKey::ENDED`], which [`State::normalize`] must drop before the state is used.
    pub fn take(
        &mut self,
        state: &State,
        position: usize,
        transition: Transition,
        next: &mut State,
    ) {
        next.memory = self.memory_after(state, transition.leaf);
        let operations = self.trees.leaf(transition.leaf).weak.operations;
        if operations != 0 {
            self.interpreted += 4;
            let weak = self.weak.after(self.weak_state(state), operations, transition.picks);
            let cell = self.cell(Place::Weak);
            next.memory = self.memories.set(next.memory, &[(cell, weak.into())]);
        }
        next.threads.clone_from(&state.threads);
        let leaf = self.trees.leaf(transition.leaf);
        next.threads[position] = ThreadKey::ENDED;
        next.threads.extend_from_slice(&leaf.spawned);
        let mover = match leaf.outcome {
            Fate::Continues(thread) => thread,
            _ => ThreadKey::ENDED,
        };
        if leaf.wakes.is_empty() && leaf.sleep.is_none() {
            next.threads[position] = mover;
            return;
        }
        let ways = self.ways_to_wake(state, position, leaf);
        let way = transition.woken;
        let mut waking =
            Waking { space: self, threads: &mut next.threads, position, mover, way, ways };
        wake_sleepers(&mut waking, &leaf.wakes, leaf.sleep);
    }

    fn memory_after(&mut self, state: &State, leaf: LeafId) -> super::MemoryId {
        let Space { trees, cells, memories, changes, .. } = self;
        let leaf = trees.leaf(leaf);
        changes.clear();
        for &(cell, bits, value) in &leaf.writes {
            let old = cells.recode(cell, memories.get(state.memory, cell));
            let new = (old & !bits) | value;
            if new != old {
                changes.push((cell, cells.recode(cell, new)));
            }
        }
        if !leaf.freed.is_empty() {
            for &cell in leaf.freed.iter().flat_map(|&object| cells.of_object(object)) {
                let cleared = cells.recode(cell, 0);
                if memories.get(state.memory, cell) != cleared {
                    changes.push((cell, cleared));
                }
            }
            changes.sort_unstable();
        }
        memories.set(state.memory, changes)
    }

    /// Pending transitions, without most of those that touch just what the one before touches.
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

    /// Checks that no quiet access of one thread conflicts with the transaction of another.
    ///
    /// `pending` has the transitions of every thread of a state, each with its position. Of equal
    /// threads it may have only the first. It is a lesson if there is such a conflict.
    pub fn check_quiet(
        &mut self,
        state: &State,
        pending: &[(usize, Transition)],
    ) -> Result<(), Halt> {
        let pending = self.distinct(state, pending);
        let Space { trees, lessons, compared, .. } = self;
        let mut all = Signature::default();
        let mut quiet = Signature::default();
        let mut has_learnt = false;
        let mut compare = |first: Transition, second: Transition| {
            let one = trees.leaf(first.leaf);
            let other = trees.leaf(second.leaf);
            if !one.quiet_signature.may_conflict(other.signature)
                && !other.quiet_signature.may_conflict(one.signature)
            {
                return;
            }
            if one.footprint.len() > LARGE_FOOTPRINT && !compared.insert((first.leaf, second.leaf))
            {
                return;
            }
            for pair in one.conflicts(other) {
                for it in [pair.0, pair.1].into_iter().filter(|it| it.is_quiet) {
                    lessons.cuts.insert(it.location);
                    has_learnt = true;
                }
            }
        };
        let mut seen = 0;
        for ways in pending.chunk_by(|one, other| one.0 == other.0) {
            let position = ways[0].0;
            let has_twin = state.threads.get(position + 1) == Some(&state.threads[position]);
            for &(_, way) in ways {
                let leaf = trees.leaf(way.leaf);
                if leaf.quiet_signature.may_conflict(all) || leaf.signature.may_conflict(quiet) {
                    pending[..seen].iter().for_each(|other| compare(way, other.1));
                }
                // All ways of one thread have the same quiet steps.
                if has_twin {
                    compare(way, ways[0].1);
                }
            }
            for leaf in ways.iter().map(|way| trees.leaf(way.1.leaf)) {
                all.add(leaf.signature);
                quiet.add(leaf.quiet_signature);
            }
            seen += ways.len();
        }
        if has_learnt { Err(Halt::Learnt) } else { Ok(()) }
    }
}
