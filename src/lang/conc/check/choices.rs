//! Finds a `*` with too many values before any run does.

use crate::base::limits;
use crate::base::text::{Diagnostic, listed, thousands};
use crate::lang::conc::code::{Action, Compiled, Source};
use crate::lang::conc::formula::{Place, Slot};

/// The first step that can plainly go more ways than the limit: by one `*`, or by several in a row
/// inside `atomic`.
pub fn too_wide_choice(program: &Compiled) -> Option<Diagnostic> {
    let mut row: Vec<(usize, &Place, u64)> = Vec::new();
    let mut ways = 1u64;
    for (at, instruction) in program.instructions.iter().enumerate() {
        let Action::Assign(place, Source::Any) = &instruction.action else { continue };
        let follows = row.last().is_some_and(|&(last, ..)| program.instructions[last].next == [at]);
        let is_again = |slot: Slot| row.iter().any(|(_, other, _)| other.slot == slot);
        if !instruction.is_inner || !follows || is_again(place.slot) {
            row.clear();
            ways = 1;
        }
        let count = program.ways_to_assign(at, place).unwrap_or(1);
        if count > 1 {
            row.push((at, place, count));
            ways = ways.saturating_mul(count);
        }
        if ways > limits::WAYS as u64 {
            return Some(refusal(program, at, &row));
        }
    }
    None
}

fn refusal(program: &Compiled, at: usize, row: &[(usize, &Place, u64)]) -> Diagnostic {
    let named = row.iter().map(|&(at, place, count)| {
        let name = &program.variable(at, place.slot).name;
        match count {
            u64::MAX => format!("`{name}`"),
            _ => format!("`{name}` ({} values)", thousands(count)),
        }
    });
    let limit = thousands(limits::WAYS);
    let message = format!("with this `*`, one step can go more than the limit of {limit} ways");
    let advice = format!(
        "what makes it large: {}; narrow the range, or choose in several steps",
        listed(named, 6, "and")
    );
    Diagnostic::new(program.instructions[at].span.clone(), message).help(advice)
}
