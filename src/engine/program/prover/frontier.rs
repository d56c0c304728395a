//! The states that wait to be expanded, in batches that any worker may take.

use std::collections::VecDeque;
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use super::visited::Node;
use crate::base::budget::Budget;
use crate::base::schedule::without_core;

/// A state to be expanded.
#[derive(Clone, Copy)]
pub struct Task<'a> {
    pub node: Node,
    /// Whether every thread is to move, whatever set is stubborn.
    pub is_whole: bool,
    pub packed: &'a [u32],
}

#[derive(Default)]
pub struct Batch {
    /// For each task: its node, twice its length plus whether it is whole, and its words.
    words: Vec<u32>,
    count: usize,
}

impl Batch {
    #[inline]
    pub fn push(&mut self, task: Task<'_>) {
        let length = (task.packed.len() as u32) << 1 | u32::from(task.is_whole);
        self.words.extend_from_slice(&[task.node.0, length]);
        self.words.extend_from_slice(task.packed);
        self.count += 1;
    }

    #[inline]
    pub fn tasks(&self) -> impl Iterator<Item = Task<'_>> {
        let mut rest = &self.words[..];
        std::iter::from_fn(move || {
            let (&[node, length], words) = rest.split_first_chunk()?;
            let (packed, after) = words.split_at(length as usize >> 1);
            rest = after;
            Some(Task { node: Node(node), is_whole: length & 1 == 1, packed })
        })
    }

    #[inline]
    pub fn len(&self) -> usize {
        self.count
    }

    pub fn clear(&mut self) {
        self.words.clear();
        self.count = 0;
    }
}

/// How the next states are chosen.
#[derive(Clone, Copy)]
pub enum Order {
    /// The latest, one at a time, which soon gets to the ends of runs.
    DepthFirst,
    /// The oldest, in batches of this size, which keeps few waiting and their runs short.
    BreadthFirst(usize),
}

/// What a worker is to do next.
pub enum Job {
    /// States for which the space is only read.
    Expand(Batch),
    /// States that need the space to itself, to work out a transaction or to keep a finding.
    Learn(Batch),
}

#[derive(Default)]
struct Queue {
    batches: VecDeque<Batch>,
    /// The states that a worker could not expand without changing the space.
    put_off: Batch,
    words: usize,
    /// The workers that have a job, and so may bring more.
    busy: usize,
    idle: usize,
    is_paused: bool,
}

#[derive(Default)]
pub struct Frontier {
    queue: Mutex<Queue>,
    changed: Condvar,
}

impl Queue {
    fn add(&mut self, tasks: &Batch, order: Order) {
        let size = match order {
            Order::DepthFirst => 1,
            Order::BreadthFirst(size) => size,
        };
        self.words += tasks.words.len();
        for task in tasks.tasks() {
            match self.batches.back_mut().filter(|last| last.len() < size) {
                Some(last) => last.push(task),
                None => {
                    let room = size.min(tasks.len()) * (task.packed.len() + 2);
                    let mut batch = Batch { words: Vec::with_capacity(room), count: 0 };
                    batch.push(task);
                    self.batches.push_back(batch);
                }
            }
        }
    }

    fn next(&mut self, order: Order) -> Option<Job> {
        // Every worker waits while one learns, so that is done for many states at a time.
        type Pop = fn(&mut VecDeque<Batch>) -> Option<Batch>;
        let (enough, pop): (usize, Pop) = match order {
            Order::DepthFirst => (1, VecDeque::pop_back),
            Order::BreadthFirst(size) => (size, VecDeque::pop_front),
        };
        if self.put_off.len() >= enough || (self.batches.is_empty() && self.put_off.len() > 0) {
            return Some(Job::Learn(std::mem::take(&mut self.put_off)));
        }
        let batch = pop(&mut self.batches)?;
        self.words -= batch.words.len();
        Some(Job::Expand(batch))
    }
}

impl Frontier {
    fn lock(&self) -> MutexGuard<'_, Queue> {
        self.queue.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn add(&self, tasks: &Batch, order: Order) {
        self.lock().add(tasks, order);
    }

    /// The next job, unless the search is paused or no worker can bring one any more.
    pub fn take(&self, order: Order, budget: &Budget) -> Option<Job> {
        loop {
            let mut queue = self.lock();
            if queue.is_paused {
                return None;
            }
            if let Some(job) = queue.next(order) {
                queue.busy += 1;
                return Some(job);
            }
            if queue.busy == 0 {
                return None;
            }
            drop(queue);
            without_core(&|| budget.is_over(), || {
                self.wait_for_change();
                Duration::ZERO
            });
        }
    }

    fn wait_for_change(&self) {
        let mut queue = self.lock();
        queue.idle += 1;
        let is_waiting = |it: &mut Queue| it.batches.is_empty() && it.busy > 0 && !it.is_paused;
        let woken = self.changed.wait_while(queue, is_waiting);
        woken.unwrap_or_else(PoisonError::into_inner).idle -= 1;
    }

    /// Ends a job, with the states that it found and those that it put off.
    pub fn finish(&self, fresh: &Batch, put_off: &Batch, order: Order) {
        let mut queue = self.lock();
        queue.add(fresh, order);
        put_off.tasks().for_each(|task| queue.put_off.push(task));
        queue.busy -= 1;
        // The worker that brings one batch takes it itself.
        let is_over = queue.busy == 0 && queue.batches.is_empty() && queue.put_off.len() == 0;
        if queue.idle > 0 && (queue.batches.len() > 1 || is_over) {
            self.changed.notify_all();
        }
    }

    /// Makes every worker stop after its job.
    pub fn pause(&self) {
        self.lock().is_paused = true;
        self.changed.notify_all();
    }

    pub fn resume(&self) {
        self.lock().is_paused = false;
    }

    pub fn is_empty(&self) -> bool {
        let queue = self.lock();
        queue.batches.is_empty() && queue.put_off.len() == 0
    }

    /// Whether it has work for more than one worker.
    pub fn is_wide(&self) -> bool {
        self.lock().batches.len() > 2
    }

    pub fn bytes(&self) -> usize {
        let queue = self.lock();
        queue.words * 6 + queue.batches.len() * size_of::<Batch>()
    }
}
