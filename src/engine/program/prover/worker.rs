//! One core's part of a proof: it takes batches of states, and stores their successors.

use std::sync::PoisonError;

use super::frontier::{Batch, Job, Order, Task};
use super::visited::{Node, Outbox};
use super::{Knowledge, Search};
use crate::base::budget::Limit;
use crate::engine::program::goals::{Pending, recall_all, work_out_all};
use crate::engine::program::meter::Meter;
use crate::engine::program::order::Stubborn;
use crate::engine::program::space::{Fate, Halt, Space, State, Transition, Walk, unpack};
use crate::system::program::Location;

/// The transitions that a thread takes at once after another, where none could be in anyone's way.
pub const MOST_FOLLOW_UPS: usize = 4;
/// The effort, and the bytes of successors, after which a job is cut short to look at the budget.
const LONGEST_JOB: u64 = 1 << 15;
const LARGEST_OUTBOX: usize = 1 << 20;

pub struct Worker {
    pub stubborn: Stubborn,
    /// The states whose expansion rests on a stubborn set. If that left a successor out, each has
    /// one that it kept, and otherwise [`Node::NONE`].
    pub reduced: Vec<(Node, Node)>,
    /// The places at which a quiet access was seen to conflict.
    pub cuts: Vec<Location>,
    /// All that it has spent.
    effort: u64,
    /// What it has told the search that it holds.
    bytes: usize,
    outbox: Outbox,
    fresh: Batch,
    put_off: Batch,
    state: State,
    next: State,
    pending: Pending,
}

impl Worker {
    pub fn new(search: &Search<'_>) -> Self {
        Worker {
            stubborn: Stubborn::default(),
            reduced: Vec::new(),
            cuts: Vec::new(),
            effort: 0,
            bytes: 0,
            outbox: search.visited.outbox(),
            fresh: Batch::default(),
            put_off: Batch::default(),
            state: State::default(),
            next: State::default(),
            pending: Pending::new(),
        }
    }

    pub fn begin_at(&mut self, search: &Search<'_>, start: &State) {
        self.outbox.add(start, Node::NONE, false);
        search.visited.store(&mut self.outbox, &mut self.fresh, &mut self.reduced);
        search.frontier.add(&self.fresh, search.order());
        self.fresh.clear();
    }

    /// Takes jobs until there are none, the search is paused, or `is_enough` holds.
    pub fn work(
        &mut self,
        search: &Search<'_>,
        meter: &mut Meter<'_>,
        is_enough: impl Fn() -> bool,
    ) -> Result<(), Halt> {
        /// However a worker stops, the others must not wait for it.
        struct Pausing<'a, 'b>(&'a Search<'b>);

        impl Drop for Pausing<'_, '_> {
            fn drop(&mut self) {
                self.0.frontier.pause();
            }
        }

        let _pausing = Pausing(search);
        while !is_enough()
            && let Some(job) = search.frontier.take(search.order(), meter.budget)
        {
            let effort = self.effort;
            let expanded = match &job {
                Job::Expand(batch) => Ok(self.expand_known(search, batch)),
                Job::Learn(batch) => self.learn(search, batch),
            };
            self.hand_in(search, search.order());
            let bytes = self.stubborn.bytes() + self.reduced.len() * 12;
            search.resize_worker(std::mem::replace(&mut self.bytes, bytes), bytes);
            meter.charge_many(expanded?, self.effort - effort, || search.bytes())?;
        }
        Ok(())
    }

    fn hand_in(&mut self, search: &Search<'_>, order: Order) {
        search.visited.store(&mut self.outbox, &mut self.fresh, &mut self.reduced);
        search.frontier.finish(&self.fresh, &self.put_off, order);
        self.fresh.clear();
        self.put_off.clear();
    }

    fn is_job_long(&self, began: u64) -> bool {
        self.effort - began > LONGEST_JOB || self.outbox.bytes() > LARGEST_OUTBOX
    }

    /// Expands the states in which there is nothing to learn, and returns their count.
    fn expand_known(&mut self, search: &Search<'_>, batch: &Batch) -> u64 {
        let knowledge = search.knowledge.read().unwrap_or_else(PoisonError::into_inner);
        let (space, goals) = (&*knowledge.space, &*knowledge.goals);
        let began = self.effort;
        let mut expanded = 0;
        for task in batch.tasks() {
            if self.is_job_long(began) {
                self.fresh.push(task);
                continue;
            }
            unpack(task.packed, &mut self.state);
            if recall_all(space, &self.state, &mut self.pending)
                && space.loud_places(&self.state, &self.pending).is_empty()
                && goals.look(space, &self.state, &self.pending).is_none()
            {
                self.expand(search, space, task);
                expanded += 1;
            } else {
                self.put_off.push(task);
            }
        }
        expanded
    }

    /// Expands states while no other worker reads the space, and returns their count.
    fn learn(&mut self, search: &Search<'_>, batch: &Batch) -> Result<u64, Halt> {
        let mut knowledge = search.knowledge.write().unwrap_or_else(PoisonError::into_inner);
        let Knowledge { space, goals } = &mut *knowledge;
        let began = self.effort;
        let mut expanded = 0;
        for task in batch.tasks() {
            if self.is_job_long(began) || goals.is_done() {
                self.put_off.push(task);
                continue;
            }
            unpack(task.packed, &mut self.state);
            let interpreted = space.interpreted;
            work_out_all(space, &self.state, &mut self.pending)?;
            self.effort += 2 * (space.interpreted - interpreted);
            let loud = space.loud_places(&self.state, &self.pending);
            if !loud.is_empty() {
                self.cuts.extend(loud);
                self.put_off.push(task);
                continue;
            }
            while !goals.is_done()
                && let Some(mark) = goals.sight(space, &self.state, &self.pending)?
            {
                let walk = self.walk_to(search, space, task.node)?;
                goals.record(space, walk, mark, None, &[])?;
            }
            self.expand(search, space, task);
            expanded += 1;
        }
        if goals.is_done() || !self.cuts.is_empty() {
            search.frontier.pause();
        }
        Ok(expanded)
    }

    /// Adds the successors of `self.state`, whose transitions are pending, to the outbox.
    #[inline]
    fn expand(&mut self, search: &Search<'_>, space: &Space, task: Task<'_>) {
        self.effort += 1 + self.pending.len() as u64;
        let mut needs_note = search.uses_stubborn
            && !task.is_whole
            && self.stubborn.reduce(space, &self.state, &mut self.pending, self.effort);
        let is_reduced = needs_note;
        let mut has_followed_up = false;
        for index in 0..self.pending.len() {
            let (position, transition) = self.pending[index];
            let leaf = space.leaf(transition.leaf);
            if !leaf.has_successor() {
                continue;
            }
            space.take(&self.state, position, transition, &mut self.next);
            if search.uses_stubborn && search.may_follow_up {
                has_followed_up |= self.follow_up(space, position, transition);
            }
            self.next.normalize(search.is_sorted);
            self.outbox.add(&self.next, task.node, std::mem::take(&mut needs_note));
            self.effort += 3 + (self.state.threads.len() / 8 + leaf.footprint.len() / 32) as u64;
        }
        if has_followed_up && !is_reduced {
            self.reduced.push((task.node, Node::NONE));
        }
    }

    /// Lets the thread that has just led to `self.next` go on while it is a stubborn set by itself,
    /// and returns whether it did. The states on the way show nothing that the last does not.
    #[inline]
    fn follow_up(&mut self, space: &Space, position: usize, mut last: Transition) -> bool {
        for taken in 0..MOST_FOLLOW_UPS {
            let leaf = space.leaf(last.leaf);
            // The other threads must be those of the stored state, by which it is found again if
            // one of them turns out to be in the way.
            let keeps_others = matches!(leaf.outcome, Fate::Continues(_))
                && leaf.sleep.is_none()
                && leaf.spawned.is_empty()
                && leaf.wakes.is_empty();
            let lone = || self.stubborn.lone_transition(space, &self.next, position);
            let Some(transition) = keeps_others.then(lone).flatten() else { return taken > 0 };
            space.take_in_place(&mut self.next, position, transition);
            self.effort += 2;
            last = transition;
        }
        true
    }

    /// The run by which a state was first reached.
    fn walk_to(
        &mut self,
        search: &Search<'_>,
        space: &mut Space,
        node: Node,
    ) -> Result<Walk, Halt> {
        let parent = |&node: &Node| Some(search.visited.with(node, |_, parent| parent));
        let path: Vec<Node> =
            std::iter::successors(Some(node), |it| parent(it).filter(|&it| it != Node::NONE))
                .collect();
        let mut walk = Walk::new(space);
        for &node in path.iter().rev().skip(1) {
            search.visited.with(node, |packed, _| unpack(packed, &mut self.next).len());
            if !walk.go_to(space, &self.next, search.is_sorted, MOST_FOLLOW_UPS)? {
                // It was reached by a transaction that has been cut up since.
                return Err(if search.has_cut { Halt::Learnt } else { Limit::Internal.into() });
            }
        }
        self.effort += (path.len() * self.pending.len()) as u64;
        Ok(walk)
    }
}
