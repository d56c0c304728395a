//! The memory model's state in a run in place. Few steps are undone, so it is seldom copied: to
//! undo one, the operations since the latest copy are applied to that again.

use crate::system::program::Object;
use crate::system::program::weak::{Operation, Reply, Weak};

/// Operations between two copies.
const INTERVAL: usize = 64;

#[derive(Clone)]
pub struct UndoableWeak {
    pub now: Weak,
    copy: Weak,
    /// Since the copy, each with its thread, and the answers to all their choices.
    operations: Vec<(Object, Operation)>,
    picks: Vec<u32>,
    /// How many of both belong to steps that are committed.
    committed: (usize, usize),
}

impl UndoableWeak {
    pub fn new(weak: &Weak) -> Self {
        let (now, copy) = (weak.clone(), weak.clone());
        UndoableWeak { now, copy, operations: Vec::new(), picks: Vec::new(), committed: (0, 0) }
    }

    pub fn apply(
        &mut self,
        thread: Object,
        operation: Operation,
        mut pick: impl FnMut(u32) -> u32,
    ) -> Reply {
        self.operations.push((thread, operation));
        self.now.apply(thread, &operation, &mut |count| {
            let picked = pick(count);
            self.picks.push(picked);
            picked
        })
    }

    pub fn commit(&mut self) {
        if self.operations.len() >= INTERVAL {
            self.start_from_now();
        }
        self.committed = (self.operations.len(), self.picks.len());
    }

    pub fn undo(&mut self) {
        if self.operations.len() == self.committed.0 {
            return;
        }
        std::mem::swap(&mut self.now, &mut self.copy);
        let mut picks = self.picks.iter().copied();
        for (thread, operation) in &self.operations[..self.committed.0] {
            self.now.apply(*thread, operation, &mut |_| picks.next().unwrap_or(0));
        }
        self.start_from_now();
    }

    fn start_from_now(&mut self) {
        self.copy.clone_from(&self.now);
        self.operations.clear();
        self.picks.clear();
        self.committed = (0, 0);
    }
}
