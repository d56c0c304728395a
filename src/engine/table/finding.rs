//! What the engines are asked, and what they answer.

use crate::base::budget::Limit;
use crate::base::limits;
use crate::system::table::{Driver, Machine, Move, Refusal};

/// The configurations that are looked for.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Goal {
    #[default]
    Target,
    Deadlock,
}

impl Goal {
    pub fn is_met(self, machine: &Machine) -> bool {
        match self {
            Goal::Target => machine.at_target(),
            Goal::Deadlock => machine.is_deadlock(),
        }
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Engine {
    /// The portfolio of all that apply.
    #[default]
    Auto,
    Search,
    Cut,
    Summary,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Query {
    pub goal: Goal,
    /// Whether a run must have the fewest steps possible.
    pub shortest: bool,
    pub engine: Engine,
}

/// An answer that has been proved.
#[derive(Clone, Debug)]
pub enum Finding {
    /// These moves reach the goal. `shortest` is true when no fewer can.
    Run { moves: Vec<Move>, shortest: bool },
    /// The goal was reached at a level above the threads, and the run below is too long to write.
    TooLong { estimate: String },
    /// The goal cannot be reached, for this reason.
    Never { how: String, for_every_bound: bool },
}

impl Finding {
    /// A run that is not known to be the shortest.
    pub fn run(moves: Vec<Move>) -> Self {
        Finding::Run { moves, shortest: false }
    }

    /// `how` is a clause that can follow "unreachable: ".
    pub fn never(how: impl Into<String>, for_every_bound: bool) -> Self {
        Finding::Never { how: how.into(), for_every_bound }
    }

    pub fn is_reachable(&self) -> bool {
        !matches!(self, Finding::Never { .. })
    }

    /// Passes on a run only if the stepper takes it to the goal. Any other is [`Limit::Internal`].
    pub fn replayed(self, start: &Machine, goal: Goal) -> Result<Self, Limit> {
        if let Finding::Run { moves, .. } = &self {
            let mut machine = start.clone();
            machine.run(moves)?;
            if !goal.is_met(&machine) {
                return Err(Limit::Internal);
            }
        }
        Ok(self)
    }
}

/// What it means that the stepper refuses a move of a run that an engine has found.
impl From<Refusal> for Limit {
    fn from(refusal: Refusal) -> Self {
        match refusal {
            Refusal::RunTooLong => Limit::Size,
            _ => Limit::Internal,
        }
    }
}

/// What it means that a driver cannot go on with a run that an engine takes to be real.
pub fn failure(driver: &Driver<u32>) -> Limit {
    if driver.machine().steps() >= limits::STEPS { Limit::Size } else { Limit::Internal }
}
