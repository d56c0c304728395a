//! `.conc` programs. Their one meaning is the interpreter, [`Conc`].
//!
//! `parse` reads the text, and `check` makes a graph of instructions of it. `execute` runs one
//! instruction, and `step` one step.

mod check;
mod execute;
mod fault;
mod formula;
mod inspector;
mod interpreter;
mod names;
mod parse;
mod program;
mod query;
mod released;
mod show;
mod stack;
mod step;
mod syntax;
#[cfg(test)]
mod tests;
mod value;
mod ways;

use std::sync::Arc;

use rustc_hash::FxHashMap;

pub(super) use released::lower;

use super::Refused;
use crate::model::Bound;
use crate::program::{Fault, Local, SourceFile, Stop};
use crate::text::{Error, did_you_mean, listed};
use formula::Place;
use program::{Action, Program};
use syntax::Tree;
use value::{Type, Value};

/// A loaded program.
pub struct Conc {
    program: Arc<Program>,
    file: SourceFile,
    /// An invariant that is false before any step.
    first_failure: Option<Fault>,
    /// Whether it uses anything beyond the core language.
    is_extended: bool,
}

/// Reads and checks a program, in time that depends on its text alone. `defines` gives constants
/// other values, and with `spurious` a `wait` can end by itself.
pub(super) fn load(
    name: &str,
    text: &str,
    defines: &[(String, String)],
    spurious: bool,
) -> Result<Arc<Conc>, Refused> {
    let (tree, errors) = parse::parse(text);
    let overrides = match overrides(name, &tree, defines) {
        Ok(overrides) => overrides,
        Err(error) if errors.is_empty() => return Err(error.into()),
        Err(_) => return Err(errors.into()),
    };
    let mut program = check::check(text, &tree, &overrides, errors)?;
    program.wakes_spuriously = spurious;
    if let Some(refusal) = check::too_wide_choice(&program) {
        return Err(refusal.into());
    }
    Ok(Arc::new(Conc {
        first_failure: first_failure(&program)?,
        program: Arc::new(program),
        file: SourceFile { name: name.to_owned(), text: text.to_owned() },
        is_extended: tree.is_extended,
    }))
}

/// The values that `-D` gives. The last one for a name counts.
fn overrides<'a>(
    file: &str,
    tree: &Tree<'_>,
    defines: &'a [(String, String)],
) -> Result<FxHashMap<&'a str, (Type, Value)>, Error> {
    let mut overrides = FxHashMap::default();
    for (name, text) in defines {
        let constants = tree.constants.iter().map(|(name, _)| name.text);
        if !constants.clone().any(|constant| constant == name) {
            let advice = if tree.constants.is_empty() {
                format!("it has none; declare one with `const {name} = …;`")
            } else if let Some(near) = did_you_mean(name, constants.clone()) {
                near
            } else {
                format!("it has {}", listed(constants.map(|it| format!("`{it}`")), 8, "and"))
            };
            return Err(Error::new(format!("-D: {file} has no constant `{name}`")).help(advice));
        }
        let value = match (text.trim().parse::<bool>(), text.trim().parse::<Value>()) {
            (Ok(truth), _) => (Type::Bool, truth.into()),
            (_, Ok(number)) => (Type::INT, number),
            _ => {
                let message =
                    format!("-D: `{text}` is no value for the constant `{name}` of {file}");
                let advice =
                    format!("give a 32-bit number, `true` or `false`, as in `-D {name}=5`");
                return Err(Error::new(message).help(advice));
            }
        };
        overrides.insert(name.as_str(), value);
    }
    Ok(overrides)
}

fn first_failure(program: &Program) -> Result<Option<Fault>, Refused> {
    let mut read = |place: &Place, element: usize| program.initial[place.offset + element];
    for invariant in &program.invariants {
        match program.breach(invariant, &mut read) {
            Some(Stop::Fails(fault)) => return Ok(Some(fault)),
            Some(Stop::Unknown(fault)) => {
                let span = invariant.condition.span.clone();
                return Err(crate::text::Diagnostic::new(span, fault.message).into());
            }
            _ => {}
        }
    }
    Ok(None)
}

impl Conc {
    /// K as the source gives it, or else 1.
    pub fn bound(&self) -> Bound {
        self.program.bound.unwrap_or(Bound::Finite(1))
    }

    /// Whether the source has a line `bound …;`.
    pub fn has_own_bound(&self) -> bool {
        self.program.bound.is_some()
    }

    /// False if the source uses anything beyond the core language. Otherwise its steps are numbered
    /// as the rules of its table, if it has one.
    pub fn may_have_released_numbers(&self) -> bool {
        !self.is_extended
    }

    /// Whether the thread's next step only takes the value that a call has returned.
    pub fn is_taking_result(&self, local: &Local) -> bool {
        self.program.pending(local).is_some()
    }

    /// Whether the program has an `assume`, at which a thread can wait without being locked.
    pub fn has_assume(&self) -> bool {
        self.program.instructions.iter().any(|it| matches!(it.action, Action::Assume(_)))
    }
}
