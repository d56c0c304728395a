//! Turns that a run takes, as far as it can. What has to wait is put off, not refused.

use std::collections::VecDeque;
use std::sync::Arc;

use super::world::FlatWorld;
use crate::engine::program::space::Turn;
use crate::system::table::ThreadId;

#[derive(Clone, Default)]
pub struct Script {
    turns: Arc<[Turn]>,
    next: usize,
    /// What is left of the turn under way.
    current: Option<Turn>,
    /// What is left of those that had to wait, and of the later turns of their threads.
    put_off: VecDeque<Turn>,
    /// How many of those are still to be tried before the next turn begins.
    retries: usize,
    has_moved: bool,
}

impl Script {
    pub fn new(turns: Arc<[Turn]>) -> Self {
        Script { turns, ..Script::default() }
    }

    pub fn is_over(&self) -> bool {
        self.current.is_none() && self.next == self.turns.len() && self.put_off.is_empty()
    }

    /// Whose turn it is, unless the script is over.
    #[inline]
    pub fn thread(&mut self, world: &FlatWorld) -> Option<ThreadId> {
        while !self.is_over() {
            match self.current.map(|turn| (turn.thread, world.threads.get(turn.thread.index()))) {
                Some((id, Some(thread))) if !thread.local.is_empty() => return Some(id),
                Some((_, Some(_))) => self.current = None,
                Some((_, None)) => self.put_off(),
                None => self.begin_turn(),
            }
        }
        None
    }

    fn begin_turn(&mut self) {
        if self.retries == 0 && std::mem::take(&mut self.has_moved) {
            self.retries = self.put_off.len();
        }
        if let Some(left) = self.retries.checked_sub(1) {
            self.retries = left;
            self.current = self.put_off.pop_front();
        } else if let Some(&turn) = self.turns.get(self.next) {
            self.next += 1;
            match self.put_off.iter_mut().find(|it| it.thread == turn.thread) {
                Some(earlier) => earlier.steps += turn.steps,
                None => self.current = Some(turn),
            }
        } else {
            self.put_off.clear();
        }
    }

    pub fn steps_left(&self) -> Option<u32> {
        self.current.map(|turn| turn.steps)
    }

    pub fn way(&self) -> Option<u32> {
        self.current.map(|turn| turn.way)
    }

    pub fn advance(&mut self, steps: u32) {
        if let Some(turn) = &mut self.current {
            self.has_moved = true;
            turn.steps -= steps;
            self.current.take_if(|turn| turn.steps == 0);
        }
    }

    pub fn put_off(&mut self) {
        self.put_off.extend(self.current.take());
    }
}
