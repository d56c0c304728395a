//! `.conc` programs. Their one meaning is the interpreter, [`Conc`].
//!
//! `parse` reads the text, and `check` makes a graph of instructions of it. `execute` runs one
//! instruction, and `step` one step. `frames` lets a table be made of them.

mod check;
mod code;
mod conventions;
mod execute;
mod fault;
mod formula;
mod frames;
mod growth;
mod inspector;
mod interpreter;
mod names;
mod parse;
mod query;
#[cfg(test)]
pub mod random;
mod show;
mod stack;
mod step;
mod syntax;
mod table;
#[cfg(test)]
mod tests;
mod value;
mod ways;

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::{Input, Lowered, Refused};
use crate::base::budget::Budget;
use crate::base::text::{Diagnostic, Error, did_you_mean, listed};
use crate::system::program::{Conventions, Fault, Hazard, MemoryModel, SourceFile, Stop};
use code::Compiled;
use formula::Place;
use syntax::Tree;
use table::{Table, Unlisted};
use value::{Type, Value};

/// A loaded program.
pub struct Conc {
    program: Arc<Compiled>,
    file: SourceFile,
    /// For each procedure, whether a thread that starts in it may `join`.
    joiners: Vec<bool>,
}

/// A program as the model of its table.
pub(super) fn lower(input: &Input, budget: &Budget) -> Result<Lowered, Refused> {
    Ok(Table::of(&load(input, budget)?, budget)?.lowered(budget)?)
}

/// Reads and checks a program. Only one with a very wide `*` needs the budget.
pub(super) fn load(input: &Input, budget: &Budget) -> Result<Arc<Conc>, Refused> {
    let Input { name, text, options, .. } = input;
    let (defines, semantics) = (&options.definitions(), options.semantics);
    let (tree, errors) = parse::parse(text);
    let overrides = match overrides(name, &tree, defines) {
        Ok(overrides) => overrides,
        Err(error) if errors.is_empty() => return Err(error.into()),
        Err(_) => return Err(errors.into()),
    };
    let mut program = check::check(text, &tree, &overrides, errors)?;
    program.wakes_spuriously = semantics.allows(Hazard::SpuriousWakeup);
    program.is_buffered = semantics.memory == Some(MemoryModel::Tso);
    program.is_extended = tree.is_extended;
    program.first_failure = first_failure(&program)?;
    let conc = Arc::new(Conc {
        joiners: frames::find_joiners(&program),
        program: Arc::new(program),
        file: SourceFile { name: name.to_owned(), text: text.to_owned() },
    });
    // In the core language, a `*` that no run arrives at has always been allowed any width.
    if let Some(refusal) = check::too_wide_choice(&conc.program)
        && conc.clone().numbering(budget).map_err(Unlisted::Stopped)?.is_none()
    {
        return Err(refusal.into());
    }
    Ok(conc)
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

fn first_failure(program: &Compiled) -> Result<Option<Fault>, Refused> {
    let mut read = |place: &Place, element: usize| program.initial[place.offset + element];
    for invariant in &program.invariants {
        match program.breach(invariant, &mut read) {
            Some(Stop::Fails(fault)) => return Ok(Some(fault)),
            Some(Stop::Unknown(fault)) => {
                let span = invariant.condition.span.clone();
                return Err(Diagnostic::new(span, fault.message).into());
            }
            _ => {}
        }
    }
    Ok(None)
}
