//! How coarse a state space is, and what searches have learnt that makes it finer.

use rustc_hash::FxHashSet;

use super::threads::ThreadKind;
use crate::base::budget::Limit;
use crate::system::program::{Address, Local, Location};

/// Which steps are joined into one transition.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Fusing {
    #[default]
    None,
    /// A step and the steps after it that ask nothing of their context. Sound for every question.
    Private,
    /// Also the steps before it that are not known to conflict with another thread's. Sound only
    /// if every state is put to [`super::Space::check_quiet`].
    Quiet,
}

#[derive(Clone, Debug, Default)]
pub struct Options {
    pub fusing: Fusing,
    /// Whether the way up to a step that waits is a transition, as counting switches needs.
    pub approaches_waits: bool,
    /// Whether the way up to a step that may race is one.
    pub approaches_races: bool,
    /// Whether a join may take any of the threads that were spawned alike. That adds runs.
    pub pools_handles: bool,
    /// Whether objects are named as the stepper names them, and no name is used again.
    pub has_stepper_names: bool,
    /// Whether no name is used again, even if nothing mentions it.
    pub keeps_names: bool,
    /// Whether a thread keeps the values that no later step can read.
    pub keeps_dead_values: bool,
    /// Whether standard output is a part of a state.
    pub keeps_output: bool,
    /// Whether a condition may read any word, as it may if every step is looked at.
    pub watches_nothing: bool,
    /// Files and lines. A thread whose next step is on one of them ends its transaction there.
    pub watched_lines: Vec<(u16, u32)>,
}

/// What holds of a program whatever is asked. It only grows.
#[derive(Clone, Debug, Default)]
pub struct Lessons {
    /// Where an access can conflict with another thread's, so that it is never quiet.
    pub cuts: FxHashSet<Location>,
    /// The kinds of thread that need names.
    pub named: FxHashSet<ThreadKind>,
    /// How threads begin of which there are many with handles.
    pub pooled: FxHashSet<Local>,
    /// The words that a condition reads. A write to one is never quiet.
    pub watched: FxHashSet<Address>,
    /// Whether some step waits for time to pass, which it does only when all others have arrived
    /// at their waits.
    pub is_timed: bool,
    /// Whether some step puts a name where the search cannot see it, so that none is used again.
    pub hides_names: bool,
}

impl Lessons {
    pub fn add(&mut self, other: &Lessons) {
        self.cuts.extend(&other.cuts);
        self.named.extend(&other.named);
        self.is_timed |= other.is_timed;
        self.hides_names |= other.hides_names;
        self.pooled.extend(other.pooled.iter().cloned());
    }
}

/// Why a search cannot go on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Halt {
    /// The space was too coarse. Call [`super::Space::restart`], forget every state, begin again.
    Learnt,
    Limit(Limit),
}

impl Halt {
    pub fn limit(self) -> Option<Limit> {
        if let Halt::Limit(limit) = self { Some(limit) } else { None }
    }
}

impl From<Limit> for Halt {
    fn from(limit: Limit) -> Self {
        Halt::Limit(limit)
    }
}
