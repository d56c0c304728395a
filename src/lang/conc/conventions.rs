//! How `.conc` programs are asked about, stepped and numbered.

use std::sync::Arc;

use super::Conc;
use super::code::Action;
use super::table::{Table, Unlisted};
use crate::base::budget::{Budget, Limit};
use crate::base::question::Question;
use crate::system::program::{Conventions, Local, Numbering};
use crate::system::table::Bound;

impl Conventions for Conc {
    fn bound(&self) -> Bound {
        self.program.bound_or_default()
    }

    fn is_bound_assumed(&self) -> bool {
        self.program.bound.is_none()
    }

    fn default_questions(&self) -> Vec<Question> {
        vec![Question::Failure]
    }

    fn is_process(&self) -> bool {
        false
    }

    fn splits_lines(&self) -> bool {
        false
    }

    fn is_taking_result(&self, local: &Local) -> bool {
        self.program.pending(local).is_some()
    }

    fn has_assume(&self) -> bool {
        self.program.instructions.iter().any(|it| matches!(it.action, Action::Assume(_)))
    }

    /// A program of the core language keeps the numbers of its table, if it has one.
    fn may_have_numbering(&self) -> bool {
        !self.program.is_extended
    }

    fn numbering(self: Arc<Self>, budget: &Budget) -> Result<Option<Arc<dyn Numbering>>, Limit> {
        match self.may_have_numbering().then(|| Table::of(&self, budget)) {
            Some(Ok(table)) => Ok(Some(Arc::new(table))),
            Some(Err(Unlisted::Stopped(limit))) => Err(limit),
            Some(Err(Unlisted::TooLarge(_))) | None => Ok(None),
        }
    }
}
