//! Notices that a whole run comes back to a configuration that it has been in.

use std::hash::{Hash, Hasher};

use rustc_hash::{FxHashSet, FxHasher};

use super::world::FlatWorld;

/// The least number of moves of the scheduler between two samples.
const INTERVAL: usize = 32;
const MOST_SAMPLES: usize = 4096;

/// It compares hashes, which only ever decide who goes next and when to give a run up.
#[derive(Clone, Default)]
pub struct Circles {
    samples: FxHashSet<u64>,
    moves_left: usize,
    /// Samples in a row that had been seen before.
    pub repeats: usize,
    /// Whether any had.
    pub has_repeated: bool,
}

impl Circles {
    /// Returns whether it has just seen a configuration again.
    #[inline]
    pub fn look(&mut self, world: &FlatWorld) -> bool {
        if let Some(left) = self.moves_left.checked_sub(1) {
            self.moves_left = left;
            return false;
        }
        let mut hasher = FxHasher::default();
        hasher.write_u64(world.full_hash);
        let mut words = 0;
        for thread in &world.threads {
            (&thread.local, thread.sleep).hash(&mut hasher);
            words += 8 + thread.local.len();
        }
        self.moves_left = INTERVAL.max(words / 8);
        if self.samples.len() == MOST_SAMPLES {
            self.samples.clear();
        }
        let is_repeat = !self.samples.insert(hasher.finish());
        self.repeats = if is_repeat { self.repeats + 1 } else { 0 };
        self.has_repeated |= is_repeat;
        is_repeat
    }
}
