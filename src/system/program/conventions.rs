//! What the debugger and the command line do differently for each language.

use std::sync::Arc;

use super::{Local, World};
use crate::base::budget::{Budget, Limit};
use crate::base::question::Question;
use crate::system::table::{Bound, Model};

pub trait Conventions {
    /// K, unless the user gives one.
    fn bound(&self) -> Bound;

    /// Whether that is a finite K which nobody has chosen, so that a proof may say too little.
    fn is_bound_assumed(&self) -> bool {
        false
    }

    /// What is asked when nobody says.
    fn default_questions(&self) -> Vec<Question>;

    /// Whether a run leaves behind its output and an exit status, and not its globals.
    fn is_process(&self) -> bool;

    /// Whether one visit to a line may take several steps, of which only the first is a stop.
    fn splits_lines(&self) -> bool;

    /// Whether the thread's next step only takes the value that a call has returned.
    fn is_taking_result(&self, _local: &Local) -> bool {
        false
    }

    /// Whether the program has an `assume` statement, at which a thread waits without being locked.
    fn has_assume(&self) -> bool {
        false
    }

    /// Whether [`Self::numbering`] may give one.
    fn may_have_numbering(&self) -> bool {
        false
    }

    /// The numbers that users know the ways of its steps by, unless those count from 1 at each
    /// step. Finding out may take seconds.
    fn numbering(self: Arc<Self>, _budget: &Budget) -> Result<Option<Arc<dyn Numbering>>, Limit> {
        Ok(None)
    }
}

/// The rules of a table, as numbers for the ways of a program's steps. Both count from 0.
pub trait Numbering: Send + Sync {
    /// The rule of a way of the active thread's step.
    fn number(&self, world: &World, way: u32) -> u32;

    /// The way that has a number, or why that rule cannot be applied.
    fn way(&self, world: &World, number: u32) -> Result<u32, String>;

    /// The model that `translate` prints, unless its names take too much memory.
    fn model(&self) -> Option<Arc<Model>>;
}
