//! The states of a memory model, as numbers that one cell holds.
//!
//! A tree asks the model as it asks a cell, and branches on the reply. So a transaction is still
//! worked out once for each value that it reads, whatever else the model's state has in it. That
//! cell is in no footprint: steps that touch different words leave the same state in either order.

use rustc_hash::FxHashMap;

use super::interner::Interner;
use super::names::Pool;
use crate::system::program::weak::{Consistency, Operation, Reply, Weak};
use crate::system::program::{Choices, Object, World};

/// The number of a thread's name with an operation.
pub type OperationId = u32;

#[derive(Default)]
pub struct WeakStates {
    consistency: Consistency,
    /// That of the origin is 0.
    states: Interner<Box<[u8]>>,
    state_bytes: usize,
    operations: Interner<(Object, Operation)>,
    replies: Interner<Reply>,
    /// The operations of whole transactions. The empty list is 0.
    lists: Interner<Box<[OperationId]>>,
    /// For a state, a list and its picks, the state that they lead to.
    successors: FxHashMap<(u32, u32, u32), u32>,
    mentions: FxHashMap<(u32, Pool), u64>,
    /// The state as the transaction under way has left it so far.
    working: Option<Weak>,
    /// The choices of that transaction, lowest digit first, and the weight of the next digit.
    picks: (u32, u32),
    /// The choices that it is yet to make, if it is taken a second time.
    repeated: Option<u32>,
    packed: Vec<u8>,
}

impl WeakStates {
    pub fn at(origin: &World) -> Self {
        let consistency = origin.program().memory();
        let mut states = WeakStates { consistency, ..WeakStates::default() };
        states.lists.intern(Box::default());
        states.keep(origin.weak().clone());
        states
    }

    fn keep(&mut self, mut weak: Weak) -> u32 {
        self.packed.clear();
        weak.pack(&mut self.packed);
        let known = self.states.len();
        let state = self.states.intern(self.packed[..].into());
        self.state_bytes += (self.states.len() - known) * (self.packed.len() + 16);
        state
    }

    fn unpack(&self, state: u32) -> Weak {
        Weak::unpack(self.consistency, self.states.get(state))
    }

    pub fn operation(&mut self, thread: Object, operation: Operation) -> OperationId {
        self.operations.intern((thread, operation))
    }

    pub fn list(&mut self, operations: &[OperationId]) -> u32 {
        if operations.is_empty() { 0 } else { self.lists.intern(operations.into()) }
    }

    pub fn reply(&self, answer: u64) -> &Reply {
        self.replies.get(answer as u32)
    }

    /// Makes ready for the questions of one way of a transaction.
    #[inline]
    pub fn begin(&mut self) {
        self.working = None;
        self.picks = (0, 1);
        self.repeated = None;
    }

    /// The way that has just begun is to make these choices.
    pub fn repeat(&mut self, picks: u32) {
        self.repeated = Some(picks);
    }

    pub fn picks(&self) -> u32 {
        self.picks.0
    }

    /// The number of the reply to the next operation of a transaction that began in `state`.
    pub fn answer(&mut self, state: u32, operation: OperationId, choices: &mut Choices) -> u64 {
        let mut weak = self.working.take().unwrap_or_else(|| self.unpack(state));
        let (thread, operation) = self.operations.get(operation);
        let (picks, weight) = &mut self.picks;
        let mut pick = |count: u32| {
            let choice = match &mut self.repeated {
                Some(digits) => next_digit(digits, count),
                None => choices.choose(count),
            };
            *picks = picks.wrapping_add(choice.wrapping_mul(*weight));
            *weight = weight.wrapping_mul(count);
            choice
        };
        let reply = weak.apply(*thread, operation, &mut pick);
        self.working = Some(weak);
        self.replies.intern(reply).into()
    }

    /// The state after a list of operations.
    pub fn after(&mut self, state: u32, list: u32, picks: u32) -> u32 {
        if let Some(&next) = self.successors.get(&(state, list, picks)) {
            return next;
        }
        let mut weak = self.unpack(state);
        let mut digits = picks;
        let mut pick = |count: u32| next_digit(&mut digits, count);
        for &operation in self.lists.get(list) {
            let (thread, operation) = self.operations.get(operation);
            weak.apply(*thread, operation, &mut pick);
        }
        let next = self.keep(weak);
        self.successors.insert((state, list, picks), next);
        next
    }

    /// The names of a pool that a state holds, as [`Pool::mentioned_by`] gives them.
    pub fn mentions(&mut self, state: u32, pool: Pool) -> u64 {
        if let Some(&names) = self.mentions.get(&(state, pool)) {
            return names;
        }
        let mut names = 0;
        self.unpack(state).each_address(|address| names |= pool.mentioned_by(address));
        self.mentions.insert((state, pool), names);
        names
    }

    pub fn bytes(&self) -> usize {
        let tables = self.successors.capacity() * 20 + self.mentions.capacity() * 40;
        self.states.bytes() + self.state_bytes + self.operations.bytes() + tables
    }
}

fn next_digit(digits: &mut u32, base: u32) -> u32 {
    std::mem::replace(digits, *digits / base) % base
}
