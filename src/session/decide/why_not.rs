//! Why a model's target cannot be reached, at the highest level that can say.

use serde_json::{Value, json};

use crate::base::budget::Budget;
use crate::lang::Source;
use crate::lower::{Never, WhyNot};
use crate::system::table::Machine;

/// No run from `from` may reach a target. With a budget that is already over, it names only what
/// the target itself needs. `None` for a program, whose user has never seen its rules.
pub fn why_not(source: &Source, from: &Machine, budget: &Budget) -> Option<WhyNot> {
    if source.input.format.is_program() || source.model.targets.is_empty() {
        return None;
    }
    let guide = source.deciding_layer().and_then(|layer| layer.guide());
    let above = guide.and_then(|guide| guide.why_not(from, budget));
    Some(above.unwrap_or_else(|| WhyNot::of_rules(from, budget)))
}

/// Adds `never` and `rests_on` to a JSON object.
pub fn describe_why_not(report: &mut Value, why_not: &WhyNot) {
    let fact = |never: &Never| match never {
        Never::Threads { state, tops } => json!({"state": state, "tops": tops}),
        Never::Tokens(tokens) => {
            let on = |(place, count): &(String, u32)| json!({"place": place, "at_least": count});
            json!({"tokens": tokens.iter().map(on).collect::<Value>()})
        }
    };
    report["never"] = why_not.never.iter().map(fact).collect();
    report["rests_on"] = why_not.rests_on.iter().map(|support| support.key()).collect();
}
