//! Whether a fault is due to weak memory, and how to repair the program if it is.

mod hitting;
mod repair;
mod witness;

use std::time::Duration;

use serde_json::{Value, json};

use super::{Caveats, ask, describe_place};
use crate::base::budget::Budget;
use crate::base::question::Question;
use crate::base::text::{Remark, counted};
use crate::engine::program::{Answer, Request};
use crate::engine::table::Engine;
use crate::session::rules::Rules;
use crate::system::program::weak::{Order, Strengthening};
use crate::system::program::{Location, MemoryModel};
use repair::{Outcome, Repair};

/// How long the searches for a cause and a repair may take together.
const MOST_TIME: Duration = Duration::from_secs(4);

/// What weak memory has to do with a fault.
#[derive(Clone, Debug)]
pub struct Weakness {
    question: Question,
    cause: Cause,
}

#[derive(Clone, Debug)]
enum Cause {
    /// A sequentially consistent run shows such a fault too, perhaps at this place.
    NotMemory(Option<Location>),
    /// None does.
    Memory(Outcome),
    Unknown,
}

fn is_fault(question: &Question) -> bool {
    !matches!(question, Question::End | Question::PatientEnd | Question::Line(..))
}

impl Weakness {
    /// For a fault that answers `question`, which is among those `asked`. `None` unless the program
    /// has weak memory.
    pub fn of(
        rules: &Rules,
        asked: &[Question],
        question: &Question,
        budget: &Budget,
    ) -> Option<Self> {
        let program = rules.interpreted().filter(|_| is_fault(question))?;
        if program.program.memory().is_sequential() {
            return None;
        }
        let budget = &budget.at_most(MOST_TIME);
        let mut input = program.input.clone();
        input.options.semantics.memory = Some(MemoryModel::SequentiallyConsistent);
        let sequential = Rules::load(input).ok()?;
        let answer = |questions: &[Question]| {
            let request = Request { is_for_reading: false, ..Request::of(questions.to_vec()) };
            ask(&sequential, &sequential.start(), &request, Engine::Auto, budget)
        };
        let own = std::slice::from_ref(question);
        let cause = match answer(own) {
            Answer::Found(witness) => Cause::NotMemory(witness.locations.first().copied()),
            Answer::Never(_) => {
                // A repair should leave no fault that was asked about, if orders can see to that.
                let has_more = asked.len() > 1 && asked.contains(question);
                let can_have_none = has_more && matches!(answer(asked), Answer::Never(_));
                Cause::Memory(repair::find(rules, if can_have_none { asked } else { own }, budget))
            }
            _ => Cause::Unknown,
        };
        Some(Weakness { question: question.clone(), cause })
    }

    /// How a story ends.
    pub fn remarks(&self, rules: &Rules) -> Vec<Remark> {
        let fault = self.question.noun();
        let mut sentences = vec![match &self.cause {
            Cause::NotMemory(at) => {
                let place = at.map(|at| format!(", at {}", rules.place(at))).unwrap_or_default();
                format!(
                    "A sequentially consistent run shows {fault} too{place}, so no order mends it."
                )
            }
            Cause::Memory(_) => format!("No sequentially consistent run shows {fault}."),
            Cause::Unknown => {
                format!("Whether a sequentially consistent run shows {fault} too was not settled.")
            }
        }];
        match &self.cause {
            Cause::Memory(Outcome::Found(repair)) => sentences.extend(told(repair, rules)),
            Cause::Memory(Outcome::None) => {
                sentences.push("No stronger order or fence was found to repair it.".to_owned());
            }
            Cause::Memory(Outcome::Unsettled) => {
                sentences
                    .push("The search for a repair did not finish within its limits.".to_owned());
            }
            Cause::NotMemory(_) | Cause::Unknown => {}
        }
        sentences.into_iter().map(Remark::from).collect()
    }

    /// Adds it to an object of JSON.
    pub fn describe(&self, report: &mut Value, rules: &Rules) {
        report["sequentially_consistent"] = match self.cause {
            Cause::NotMemory(_) => true.into(),
            Cause::Memory(_) => false.into(),
            Cause::Unknown => Value::Null,
        };
        let Cause::Memory(Outcome::Found(repair)) = &self.cause else { return };
        let entry = |edit: &repair::Edit| {
            let mut entry = json!({});
            describe_place(&mut entry, rules, Some(edit.at));
            match edit.change {
                Strengthening::Order(order) => entry["order"] = order.name().into(),
                Strengthening::Fence => entry["fence"] = true.into(),
            }
            if let Some(order) = edit.on_failure {
                entry["failure_order"] = order.name().into();
            }
            entry
        };
        report["repair"] = repair.edits.iter().map(entry).collect();
    }
}

fn told(repair: &Repair, rules: &Rules) -> Vec<String> {
    let name = |order: Order| format!("memory_order_{}", order.name());
    let mut lines = vec![format!("Repair, with {}:", counted(repair.edits.len(), "change"))];
    for edit in &repair.edits {
        let change = match edit.change {
            Strengthening::Order(order) => format!("make the {} {}", edit.noun, name(order)),
            Strengthening::Fence => "put a fence before this line".to_owned(),
        };
        let failure = edit.on_failure.map(|order| format!(", and {} on failure", name(order)));
        lines.push(format!("  {}: {change}{}", rules.place(edit.at), failure.unwrap_or_default()));
    }
    let caveats = Caveats::of(rules, &repair.proof);
    let bound = caveats.finite_bound().map(|k| format!(" at K = {k}")).unwrap_or_default();
    let assumed = caveats.assumed_in_brief();
    lines.push(format!("A new search proves that this is enough{bound}.{assumed}"));
    lines
}
