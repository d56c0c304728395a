//! What makes a program a pushdown system: a thread's stack comes apart into frames, and a step
//! needs only the innermost one.

use super::{Address, Context, Local, Location, Stamp, Stop, WHOLE_WORD, World};

/// A frame, or what a frame returns, laid out as its language likes. It holds only what a later
/// step can read: no dead local, no depth, and no count of steps. An address takes a word of its own.
pub type Words = Vec<u64>;

/// What a step leaves of the frame that took it.
pub enum Remains {
    /// The frame, or a callee and then the frame.
    Frames(Vec<Words>),
    /// It has returned this, which its caller takes before any other thread moves.
    Returned(Words),
    /// The thread has ended in it. Its callers take this in turn, and end too.
    Unwinds(Words),
    /// It has returned, and hands nothing over.
    Nothing,
}

/// How likely a program's table is to answer before its search does.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TableOdds {
    /// Its threads or calls may well have no end, which no search can cope with.
    Likely,
    Possible,
    /// Its threads and calls are bounded.
    Remote,
}

pub trait Frames {
    /// A whole thread, innermost frame first. None of them has a result still to take.
    fn split(&self, local: &Local) -> Vec<Words>;

    /// A thread that takes the steps of this frame, up to its return.
    fn join(&self, frame: &[u64], returned: Option<&[u64]>) -> Local;

    /// What is left once the thread that [`Self::join`] made of `frame` has taken a step.
    fn remains(&self, frame: &[u64], local: Local, stop: &Stop) -> Remains;

    /// Whether the frame can go on only with what a callee has returned.
    fn awaits_result(&self, frame: &[u64]) -> bool;

    /// Whether a frame that awaits a result could be given this one.
    fn can_take(&self, _frame: &[u64], _returned: &[u64]) -> bool {
        true
    }

    /// The step in which a frame takes what was returned to it. It is private to the thread.
    fn resume(&self, local: &mut Local, context: &mut dyn Context) -> Stop;

    /// Whether a thread that begins with this frame may ask if its children have ended.
    fn may_await_children(&self, _first: &[u64]) -> bool {
        false
    }

    /// Whether threads have handles.
    fn has_handles(&self) -> bool;

    /// Whether the text alone shows that there can be any number of threads or calls.
    fn can_grow_without_end(&self) -> bool {
        false
    }

    fn table_odds(&self) -> TableOdds {
        TableOdds::Possible
    }
}

impl World {
    /// This configuration with some words of memory changed, to show a state of a table by.
    pub fn with_words(&self, words: &[(Address, u64)]) -> World {
        let mut world = self.clone();
        let by = Stamp { step: self.steps, thread: self.active.id, location: Location::default() };
        for &(word, value) in words {
            world.memory.write(word, WHOLE_WORD, value, by);
        }
        world
    }
}
