//! What one step did.

use super::weak::Insight;
use super::{Address, Location, Note, Object, Sleep, Stream, Touch};
use crate::system::table::ThreadId;

/// A read or a write of some bytes of one word.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Access {
    pub word: Address,
    pub mask: u8,
    pub touch: Touch,
    pub location: Location,
    /// The whole word before the access.
    pub old: u64,
    /// The whole word after it, if it is a write.
    pub new: Option<u64>,
}

impl Access {
    /// Whether the two touch a byte that one of them writes, so that their order matters.
    pub fn conflicts_with(&self, other: &Access) -> bool {
        let writes = self.new.is_some() || other.new.is_some();
        writes && self.word == other.word && self.mask & other.mask != 0
    }

    /// Whether two threads that are about to make these accesses are in a data race.
    pub fn races_with(&self, other: &Access) -> bool {
        self.conflicts_with(other) && self.touch.races_with(other.touch)
    }

    /// Whether it touches any byte of a range.
    pub fn overlaps(&self, place: &std::ops::Range<Address>) -> bool {
        (0..8).any(|byte| self.mask & (1 << byte) != 0 && place.contains(&(self.word + byte)))
    }
}

/// A signal or a broadcast, or the last arrival at a barrier.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Signal {
    pub on: Address,
    pub woken: Vec<ThreadId>,
}

#[derive(Clone, Debug, Default)]
pub struct Effects {
    pub thread: ThreadId,
    /// Where the step began.
    pub location: Location,
    pub accesses: Vec<Access>,
    pub allocated: Vec<Object>,
    pub freed: Vec<Object>,
    pub spawned: Vec<ThreadId>,
    pub joined: Vec<ThreadId>,
    pub signals: Vec<Signal>,
    pub printed: Vec<(Stream, Vec<u8>)>,
    pub notes: Vec<Note>,
    pub insights: Vec<Insight>,
    /// The sleep that it fell into, even if a barrier woke it at once.
    pub sleep: Option<Sleep>,
    /// The sleep that it roused itself from.
    pub roused: Option<Sleep>,
    /// Whether the thread ended by it.
    pub ended: bool,
}

impl Effects {
    /// A pair of accesses, one of each step, that race.
    pub fn race_with(&self, other: &Effects) -> Option<(Access, Access)> {
        self.accesses.iter().filter(|access| access.touch != Touch::Hidden).find_map(|mine| {
            let theirs = other.accesses.iter().find(|theirs| mine.races_with(theirs))?;
            Some((*mine, *theirs))
        })
    }

    /// The time that has to come first.
    pub fn due(&self) -> Option<u64> {
        let time = |note: &Note| if let Note::Due(time) = *note { Some(time) } else { None };
        self.notes.iter().find_map(time)
    }

    pub fn makes_progress(&self) -> bool {
        self.notes.contains(&Note::Progress)
    }
}
