//! `.conc` programs. Their one meaning is the interpreter, [`Conc`].
//!
//! `parse` reads the text, and `check` makes a graph of instructions of it. `execute` runs one
//! instruction, and `step` one step. `table` lists the rules of a program by running those steps.

mod check;
mod code;
mod execute;
mod fault;
mod formula;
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

use std::sync::{Arc, Mutex, OnceLock, TryLockError};
use std::time::Duration;

use rustc_hash::FxHashMap;

pub use table::{NoTable, Proved, Table};

use super::{Input, Lowered, Refused};
use crate::base::budget::{Budget, Limit};
use crate::base::question::Question;
use crate::base::text::{Diagnostic, Error, did_you_mean, listed};
use crate::engine::program::TableOdds;
use crate::engine::table::Engine;
use crate::system::program::{Fault, Hazard, Local, Semantics, SourceFile, Stop, World};
use crate::system::table::Bound;
use code::{Action, Compiled};
use formula::Place;
use syntax::Tree;
use value::{Type, Value};

/// A loaded program.
pub struct Conc {
    program: Arc<Compiled>,
    file: SourceFile,
    /// Its table, or why it is too large for one, once somebody has waited for the answer.
    table: OnceLock<Result<Arc<Table>, NoTable>>,
    /// Held while the table is made, so that it is made once.
    tabulating: Mutex<()>,
}

/// A program as the model of its table.
pub(super) fn lower(input: &Input) -> Result<Lowered, Refused> {
    let conc =
        load(&input.name, &input.text, &input.options.definitions(), input.options.semantics)?;
    Ok(conc.table(&Budget::endless())?.lowered())
}

/// Reads and checks a program, in time that depends on its text alone. `defines` gives constants
/// other values.
pub(super) fn load(
    name: &str,
    text: &str,
    defines: &[(String, String)],
    semantics: Semantics,
) -> Result<Arc<Conc>, Refused> {
    let (tree, errors) = parse::parse(text);
    let overrides = match overrides(name, &tree, defines) {
        Ok(overrides) => overrides,
        Err(error) if errors.is_empty() => return Err(error.into()),
        Err(_) => return Err(errors.into()),
    };
    let mut program = check::check(text, &tree, &overrides, errors)?;
    program.wakes_spuriously = semantics.allows(Hazard::SpuriousWakeup);
    program.is_extended = tree.is_extended;
    program.first_failure = first_failure(&program)?;
    let conc = Conc {
        program: Arc::new(program),
        file: SourceFile { name: name.to_owned(), text: text.to_owned() },
        table: OnceLock::new(),
        tabulating: Mutex::new(()),
    };
    // In the core language, a `*` that no run arrives at has always been allowed any width.
    if let Some(refusal) = check::too_wide_choice(&conc.program)
        && !matches!(conc.released_table(&Budget::endless()), Ok(Some(_)))
    {
        return Err(refusal.into());
    }
    Ok(Arc::new(conc))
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

impl Conc {
    /// K as the source gives it, or else 1.
    pub fn bound(&self) -> Bound {
        self.program.bound_or_default()
    }

    /// Whether the source has a line `bound …;`.
    pub fn has_own_bound(&self) -> bool {
        self.program.bound.is_some()
    }

    /// False if the source uses anything beyond the core language. Otherwise its steps are numbered
    /// as the rules of its table, if it has one.
    pub fn may_have_released_numbers(&self) -> bool {
        !self.program.is_extended
    }

    /// Its rules, for every K. They are listed when they are first asked for, which may take
    /// seconds. Only an answer that does not depend on the budget is remembered.
    pub fn table(&self, budget: &Budget) -> Result<Arc<Table>, NoTable> {
        loop {
            if let Some(known) = self.table.get() {
                return known.clone();
            }
            let turn = self.tabulating.try_lock();
            if matches!(turn, Err(TryLockError::WouldBlock)) {
                // Another thread is at it, under a budget of its own.
                budget.check(0)?;
                std::thread::sleep(Duration::from_millis(1));
            } else if self.table.get().is_none() {
                match Table::of(&self.program, budget) {
                    Err(NoTable::Stopped(limit)) => return Err(limit.into()),
                    made => self.table.get_or_init(|| made.map(Arc::new)),
                };
            }
        }
    }

    /// The table whose rule numbers name the program's steps, if one does.
    pub fn released_table(&self, budget: &Budget) -> Result<Option<Arc<Table>>, Limit> {
        if self.program.is_extended {
            return Ok(None);
        }
        match self.table(budget) {
            Ok(table) => Ok(Some(table)),
            Err(NoTable::TooLarge(_)) => Ok(None),
            Err(NoTable::Stopped(limit)) => Err(limit),
        }
    }

    /// Decides a failure, a deadlock, a race, `reach` or `line` with the engines for tables, from a
    /// configuration and under its K. A run is one of the world, and has been replayed.
    pub fn prove(
        &self,
        engine: Engine,
        from: &World,
        question: &Question,
        budget: &Budget,
    ) -> Result<Proved, Limit> {
        table::prove(self, from, question, engine, budget)
    }

    /// How likely its table is to answer before a search. In the core language all data has ranges.
    pub fn table_odds(&self) -> TableOdds {
        match (self.program.is_extended, growth::can_grow_without_end(&self.program)) {
            (false, true) => TableOdds::Likely,
            (true, false) => TableOdds::Remote,
            _ => TableOdds::Possible,
        }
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
