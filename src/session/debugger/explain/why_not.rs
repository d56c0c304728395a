//! What `why` adds once a model's target is lost.

use std::time::Duration;

use crate::base::budget::Budget;
use crate::base::question::Question;
use crate::lower::WhyNot;
use crate::session::debugger::{Oracle, Verdict};
use crate::session::decide;
use crate::system::stepper::Stepper;

/// For showing that it is lost, and again for saying why.
const TIME: Duration = Duration::from_secs(1);

impl Oracle {
    /// `None` unless a model's target is asked for, and is soon found to be lost.
    pub fn why_not(&self, stepper: &Stepper, budget: &Budget) -> Option<WhyNot> {
        let (source, machine) = self.rules().table().zip(stepper.machine())?;
        let is_asked = self.questions() == [Question::Failure] && !source.model.targets.is_empty();
        let is_lost = || self.ask(stepper, &budget.at_most(TIME)) == Ok(Verdict::Unreachable);
        if !is_asked || source.input.format.is_program() || !is_lost() {
            return None;
        }
        decide::why_not(source, &machine.detach(), &budget.at_most(TIME))
    }
}
