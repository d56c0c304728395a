//! Notices that the thread which runs gets nowhere, so that a calm run can let another go on.

use crate::system::program::Local;

/// A memory that has not come back within this much work was left for good.
const MEMORY_SPAN: u32 = 512;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Spin {
    /// It is back where it was, with the same memory.
    Certain,
    /// It has changed nothing for as long as there is patience.
    Likely,
}

/// Watches one turn.
#[derive(Clone, Default)]
pub struct SpinWatch {
    /// A hash of the memory that it may keep coming back to.
    hash: u64,
    /// The work since that was first seen, and since it was last seen.
    idle: u32,
    away: u32,
    returns: u32,
    /// The thread at the latest return whose number is a power of two (Brent, 1980).
    landmark: Local,
}

impl SpinWatch {
    pub fn restart(&mut self, hash: u64) {
        self.hash = hash;
        self.idle = 0;
        self.away = 0;
        self.returns = 0;
    }

    /// The work that has changed nothing, if the memory has just been left for good.
    pub fn look(&mut self, hash: u64, local: &Local, work: u32, patience: u32) -> Look {
        if hash != self.hash {
            self.away += work;
            if self.away <= MEMORY_SPAN {
                return Look::Undecided;
            }
            let idle = self.idle;
            self.restart(hash);
            return Look::GetsOn { idle };
        }
        self.idle = self.idle.saturating_add(work + std::mem::take(&mut self.away));
        self.returns += 1;
        if self.returns > 1 && *local == self.landmark {
            return Look::Spins(Spin::Certain);
        }
        if self.returns.is_power_of_two() {
            self.landmark.clone_from(local);
        }
        if self.idle > patience { Look::Spins(Spin::Likely) } else { Look::Undecided }
    }
}

pub enum Look {
    Undecided,
    Spins(Spin),
    /// It has changed something, after this much work that did not.
    GetsOn {
        idle: u32,
    },
}
