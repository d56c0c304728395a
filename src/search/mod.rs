//! Searches the runs of a program, from any configuration. Knows nothing of any one language.

mod answer;
pub mod endless;
mod space;

use std::sync::Arc;

pub use answer::{Answer, Least, Outcomes, Proof, Reductions, Request, Shortfall, Witness};

use crate::budget::{Budget, Limit};
use crate::program::{Program, World};

/// Searches one program, and keeps what it has learnt for the next question.
pub struct Searcher {
    program: Arc<dyn Program>,
}

impl Searcher {
    pub fn new(program: Arc<dyn Program>) -> Self {
        Searcher { program }
    }

    /// K is that of `from`. A condition or a line in a question has been checked by the caller.
    pub fn ask(&self, _from: &World, _request: &Request, _budget: &Budget) -> Answer {
        Answer::Unknown(Limit::Engine.into())
    }

    pub fn outcomes(&self, _from: &World, _reductions: Reductions, _budget: &Budget) -> Outcomes {
        Outcomes { runs: Vec::new(), shortfall: Some(Limit::Engine.into()) }
    }
}
