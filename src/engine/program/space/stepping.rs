//! The transitions of a state, and the states that they lead to.

use std::sync::Arc;

use smallvec::SmallVec;

use super::cells::{Cell, Crowd, Place};
use super::leaf::{Fate, Leaf, LeafId};
use super::memory::Valuation;
use super::names::Pool;
use super::tree::{Branch, Query};
use super::{FLUSH, Halt, Space, State, ThreadKey};
use crate::base::limits;
use crate::base::text::thousands;
use crate::system::program::{Address, Choices, Fault, Sleepers, Wake, time, wake_sleepers};

/// The plain steps that it costs to ask the memory model about a transaction, and to follow it.
const WEAK_STEPS: u64 = 5;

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
            if !self.is_sequential {
                self.weak().begin();
            }
            let mut id = match self.recall(state, thread, &mut choices) {
                Some(id) => id,
                None => self.work_out(state, thread, &mut choices)?,
            };
            let picks = if self.is_sequential { 0 } else { self.weak().picks() };
            if let Some((due, held_back)) = self.trees.leaf(id).due
                && !is_time(self, due)?
            {
                id = held_back;
            }
            let leaf = self.trees.leaf(id);
            self.interpreted += leaf.footprint.len() as u64 / 64;
            self.interpreted += if leaf.weak.operations == 0 { 0 } else { WEAK_STEPS };
            self.each_way_of(state, position, id, &mut way, &mut |it| {
                visit(Transition { picks, ..it })
            });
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

    /// As [`Space::each_transition`], as far as that needs no change to the space. Returns whether
    /// those were all.
    #[inline]
    pub fn each_known_transition(
        &self,
        state: &State,
        position: usize,
        mut visit: impl FnMut(Transition),
    ) -> bool {
        let mut choices = Choices::default();
        let mut way = 0;
        if !self.is_sequential {
            return false;
        }
        for _ in 1..limits::WAYS {
            match self.recall(state, state.threads[position], &mut choices) {
                Some(id) if self.leaf(id).due.is_none() && (way as usize) < limits::WAYS => {
                    self.each_way_of(state, position, id, &mut way, &mut visit);
                }
                _ => break,
            }
            if !choices.advance() {
                return true;
            }
        }
        false
    }

    /// The transitions of one leaf. `way` counts those that the stepper can take.
    #[inline(always)]
    fn each_way_of(
        &self,
        state: &State,
        position: usize,
        id: LeafId,
        way: &mut u32,
        visit: &mut impl FnMut(Transition),
    ) {
        let leaf = self.leaf(id);
        if leaf.waits() || leaf.is_approach {
            return visit(Transition { leaf: id, woken: 0, way: 0, picks: 0 });
        }
        if !self.is_sequential && leaf.weak.is_flush {
            return visit(Transition { leaf: id, woken: 0, way: FLUSH, picks: 0 });
        }
        let ways = if leaf.wakes.is_empty() { 1 } else { self.ways_to_wake(state, position, leaf) };
        for woken in 0..ways {
            visit(Transition { leaf: id, woken, way: *way, picks: 0 });
            *way += 1;
        }
    }

    /// The leaf that a thread's tree has for this state, if it has one.
    #[inline(always)]
    fn recall(&self, state: &State, thread: ThreadKey, choices: &mut Choices) -> Option<LeafId> {
        let mut branch = self.trees.root(thread);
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

    pub(super) fn answer(&self, state: &State, query: Query, choices: &mut Choices) -> u64 {
        match query {
            Query::Bits(cell, bits) => self.value(state, cell) & bits,
            Query::Fewer(_, crowd, count) => u64::from(self.size_of(state, crowd) < count as usize),
            Query::Unused(pool, from) => self.first_unused(state, pool, u64::from(from)),
            Query::Choose(count) => u64::from(choices.choose(count)),
            Query::Weak(operation) => {
                self.weak().answer(self.weak_state(state), operation, choices)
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

    fn first_unused(&self, state: &State, pool: Pool, from: u64) -> u64 {
        let mut mentioned = self.memories.mentions(&state.memory, pool);
        if !self.is_sequential {
            mentioned |= self.weak().mentions(self.weak_state(state), pool);
        }
        for position in (0..state.threads.len()).filter(|&position| !state.is_repeat(position)) {
            mentioned |= self.threads.mentions(state.threads[position], pool);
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
    #[inline]
    pub fn take(&self, state: &State, position: usize, transition: Transition, next: &mut State) {
        next.memory = state.memory;
        next.threads.clone_from(&state.threads);
        self.take_in_place(next, position, transition);
    }

    /// As [`Space::take`], on the state itself.
    #[inline]
    pub fn take_in_place(&self, state: &mut State, position: usize, transition: Transition) {
        let leaf = self.trees.leaf(transition.leaf);
        self.change_memory(leaf, &mut state.memory);
        if !self.is_sequential && leaf.weak.operations != 0 {
            let next =
                self.weak().after(self.weak_state(state), leaf.weak.operations, transition.picks);
            let change = self.find_cell(Place::Weak).map(|cell| (cell, next.into()));
            self.memories.set(&mut state.memory, change.as_slice());
        }
        let mover = match leaf.outcome {
            Fate::Continues(thread) => thread,
            _ => ThreadKey::ENDED,
        };
        if leaf.wakes.is_empty() && leaf.sleep.is_none() && leaf.spawned.is_empty() {
            state.threads[position] = mover;
            return;
        }
        let ways = self.ways_to_wake(state, position, leaf);
        state.threads[position] = ThreadKey::ENDED;
        state.threads.extend_from_slice(&leaf.spawned);
        let way = transition.woken;
        let mut waking =
            Waking { space: self, threads: &mut state.threads, position, mover, way, ways };
        wake_sleepers(&mut waking, &leaf.wakes, leaf.sleep);
    }

    /// Makes the changes of a transaction to a memory.
    #[inline]
    fn change_memory(&self, leaf: &Leaf, memory: &mut Valuation) {
        let Space { cells, memories, .. } = self;
        let mut changes: SmallVec<[(Cell, u64); 8]> = SmallVec::new();
        if !leaf.freed.is_empty() {
            let freed = leaf.freed.iter().flat_map(|&object| cells.of_object(object));
            changes.extend(freed.map(|&cell| (cell, cells.recode(cell, 0))));
            changes.sort_unstable();
            memories.set(memory, &changes);
            changes.clear();
        }
        for &(cell, bits, value) in &leaf.writes {
            let old = cells.recode(cell, memories.get(memory, cell));
            let new = (old & !bits) | value;
            if new != old {
                changes.push((cell, cells.recode(cell, new)));
            }
        }
        memories.set(memory, &changes);
    }
}
