//! What a search stores of a configuration.

use super::memory::Valuation;
use super::threads::ThreadKey;

/// A configuration without an active thread, switch counts or thread ids.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct State {
    pub memory: Valuation,
    pub threads: Vec<ThreadKey>,
}

impl State {
    /// Drops the threads that have ended, and with `is_sorted` makes the others a multiset.
    #[inline]
    pub fn normalize(&mut self, is_sorted: bool) {
        if !is_sorted {
            self.threads.retain(|&key| key != ThreadKey::ENDED);
            return;
        }
        // One step leaves the threads nearly in order.
        for next in 1..self.threads.len() {
            let key = self.threads[next];
            let mut place = next;
            while place > 0 && self.threads[place - 1] > key {
                self.threads[place] = self.threads[place - 1];
                place -= 1;
            }
            self.threads[place] = key;
        }
        while self.threads.pop_if(|key| *key == ThreadKey::ENDED).is_some() {}
    }

    /// As [`State::normalize`], and says where each position went. Equal threads keep their order.
    pub fn normalize_tracking(&mut self, is_sorted: bool) -> Vec<Option<usize>> {
        let is_live = |&position: &usize| self.threads[position] != ThreadKey::ENDED;
        let mut order: Vec<usize> = (0..self.threads.len()).filter(is_live).collect();
        if is_sorted {
            order.sort_by_key(|&position| self.threads[position]);
        }
        let mut went = vec![None; self.threads.len()];
        for (new, &old) in order.iter().enumerate() {
            went[old] = Some(new);
        }
        self.threads = order.iter().map(|&old| self.threads[old]).collect();
        went
    }

    /// Whether the thread at a position is equal to the one before it.
    #[inline]
    pub fn is_repeat(&self, position: usize) -> bool {
        position > 0 && self.threads[position - 1] == self.threads[position]
    }
}
