//! A row of the list of moves, for any system.

use crate::session::debugger::Candidate;
use crate::system::table::{Move, Reason, ThreadId};

/// With more inactive threads than this, those that are alike share a row among the moves.
pub const MOST_SINGLE: usize = 50;

#[derive(Clone)]
pub struct Offer {
    pub candidate: Candidate,
    /// How many threads it stands for.
    pub alike: usize,
    /// For a switch, what the thread can do.
    pub reason: Option<Reason>,
}

impl Offer {
    pub fn of(candidate: Candidate) -> Self {
        Offer { candidate, alike: 1, reason: None }
    }

    pub fn switch(thread: ThreadId, alike: usize, reason: Reason) -> Self {
        Offer { candidate: Candidate::Plain(Move::Switch(thread)), alike, reason: Some(reason) }
    }

    pub fn is_allowed(&self) -> bool {
        self.reason != Some(Reason::OutOfSwitches)
    }

    /// The active thread's moves come first, then the switches that lead to a move, then those that
    /// do not, then those that are not allowed.
    pub fn rank(&self) -> u8 {
        match self.reason {
            None => 0,
            Some(Reason::CanMove) => 1,
            Some(Reason::OutOfSwitches) => 3,
            Some(_) => 2,
        }
    }
}
