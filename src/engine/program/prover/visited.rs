//! The states that the prover has stored, split by their hashes so that workers seldom meet.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Mutex, MutexGuard, PoisonError};

use super::frontier::{Batch, Task};
use crate::engine::program::space::{State, StateId, Store, hash_of, pack};

/// A stored state: its number in its shard, times the count of shards, plus its shard.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Node(pub u32);

impl Node {
    /// The parent of the first state.
    pub const NONE: Node = Node(u32::MAX);

    #[inline]
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

#[derive(Default)]
struct Shard {
    store: Store,
    /// For each state, the one that it was first reached from.
    parents: Vec<Node>,
}

/// Locks on one cache line would slow each other down.
#[derive(Default)]
#[repr(align(128))]
struct Locked(Mutex<Shard>);

pub struct Visited {
    shards: Box<[Locked]>,
    count: AtomicUsize,
    bytes: AtomicUsize,
}

/// A successor on its way to its shard.
#[derive(Clone, Copy)]
struct Arrival {
    tag: u32,
    parent: Node,
    /// Its words among those of its outbox.
    start: u32,
    end: u32,
    /// Whether the edge to it is to be reported.
    is_noted: bool,
}

/// The successors that one worker has yet to store.
pub struct Outbox {
    words: Vec<u32>,
    /// For each shard.
    arrivals: Vec<Vec<Arrival>>,
    /// The shards that have any.
    waiting: Vec<usize>,
}

impl Outbox {
    #[inline]
    pub fn add(&mut self, state: &State, parent: Node, is_noted: bool) {
        let start = self.words.len();
        pack(state, &[], &mut self.words);
        let hash = hash_of(&self.words[start..]);
        let shard = hash as usize & (self.arrivals.len() - 1);
        if self.arrivals[shard].is_empty() {
            self.waiting.push(shard);
        }
        let (start, end) = (start as u32, self.words.len() as u32);
        self.arrivals[shard].push(Arrival {
            tag: (hash >> 32) as u32,
            parent,
            start,
            end,
            is_noted,
        });
    }

    pub fn bytes(&self) -> usize {
        self.words.len() * 4
    }
}

impl Visited {
    pub fn new(shards: usize) -> Self {
        let shards = (0..shards.next_power_of_two()).map(|_| Locked::default()).collect();
        Visited { shards, count: AtomicUsize::new(0), bytes: AtomicUsize::new(0) }
    }

    pub fn outbox(&self) -> Outbox {
        let arrivals = vec![Vec::new(); self.shards.len()];
        Outbox { words: Vec::new(), arrivals, waiting: Vec::new() }
    }

    fn lock(&self, shard: usize) -> MutexGuard<'_, Shard> {
        self.shards[shard].0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    #[inline]
    fn node(&self, shard: usize, id: StateId) -> Node {
        Node(id.0.wrapping_mul(self.shards.len() as u32) + shard as u32)
    }

    /// Empties an outbox. The states that are new go to `fresh`, and the noted edges to `edges`.
    pub fn store(&self, outbox: &mut Outbox, fresh: &mut Batch, edges: &mut Vec<(Node, Node)>) {
        let before = fresh.len();
        let mut growth = 0_usize;
        while !outbox.waiting.is_empty() {
            // A shard that another worker has is left for later, if there is any other to do.
            let try_lock = |(index, &shard): (usize, &usize)| {
                Some((index, self.shards[shard].0.try_lock().ok()?))
            };
            let free = outbox.waiting.iter().enumerate().rev().find_map(try_lock);
            let (index, mut shard) = free.unwrap_or_else(|| (0, self.lock(outbox.waiting[0])));
            let number = outbox.waiting.swap_remove(index);
            let arrivals = &mut outbox.arrivals[number];
            growth = growth.wrapping_sub(shard.store.bytes());
            shard.store.prefetch(arrivals, |it| it.tag);
            for arrival in arrivals.drain(..) {
                let packed = &outbox.words[arrival.start as usize..arrival.end as usize];
                let (id, is_new) = shard.store.insert_packed(packed, arrival.tag);
                let node = self.node(number, id);
                if is_new {
                    shard.parents.push(arrival.parent);
                    fresh.push(Task { node, is_whole: false, packed });
                }
                if arrival.is_noted {
                    edges.push((arrival.parent, node));
                }
            }
            growth = growth.wrapping_add(shard.store.bytes());
        }
        outbox.words.clear();
        self.count.fetch_add(fresh.len() - before, Relaxed);
        self.bytes.fetch_add(growth.wrapping_add((fresh.len() - before) * 4), Relaxed);
    }

    /// Looks at a packed state and its parent.
    pub fn with<T>(&self, node: Node, look: impl FnOnce(&[u32], Node) -> T) -> T {
        let shard = self.lock(node.index() % self.shards.len());
        let id = StateId(node.0 / self.shards.len() as u32);
        look(shard.store.packed(id), shard.parents[id.index()])
    }

    pub fn each(&self, mut visit: impl FnMut(Node, &[u32])) {
        for number in 0..self.shards.len() {
            let shard = self.lock(number);
            for id in (0..shard.store.len() as u32).map(StateId) {
                visit(self.node(number, id), shard.store.packed(id));
            }
        }
    }

    /// Every node is below this.
    pub fn node_bound(&self) -> usize {
        let longest = (0..self.shards.len()).map(|shard| self.lock(shard).store.len()).max();
        longest.unwrap_or(0) * self.shards.len()
    }

    pub fn len(&self) -> usize {
        self.count.load(Relaxed)
    }

    /// Past the count that a number can hold, too many.
    pub fn bytes(&self) -> usize {
        if self.len() >= 1 << 30 { usize::MAX / 4 } else { self.bytes.load(Relaxed) }
    }
}
