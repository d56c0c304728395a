//! A program's table under the names of its own variables, as `translate` prints it and the
//! reductions take it. [`layer`] is the way back up, and [`released`] has what must never change.

mod layer;
mod released;

use std::collections::BTreeMap;
use std::sync::{Arc, OnceLock};

use rustc_hash::FxHashSet;

use super::Conc;
use super::code::{Action, Compiled};
use super::frames::position;
use super::names::LiveCall;
use super::value::{Value, Variable, cell_at, from_word};
use crate::base::budget::{Budget, Limit};
use crate::base::limits;
use crate::base::text::{Diagnostic, Error, listed, thousands};
use crate::engine::tabulate::{Fidelity, Links, NoTable, ProgramTable, State};
use crate::lang::{Lowered, Refused};
use crate::system::table::{Builder, Model, SymbolId};

pub struct Table {
    program: Arc<Compiled>,
    listed: ProgramTable,
    model: OnceLock<Option<Arc<Model>>>,
}

/// Why a program's rules were not listed.
#[derive(Clone, Debug)]
pub enum Unlisted {
    /// It passes a limit on tables. This names the variables to blame.
    TooLarge(Diagnostic),
    /// The budget ran out first.
    Stopped(Limit),
}

impl From<Unlisted> for Refused {
    fn from(cause: Unlisted) -> Self {
        match cause {
            Unlisted::TooLarge(diagnostic) => diagnostic.into(),
            Unlisted::Stopped(limit) => {
                Error::new(format!("the program's rules could not be listed: {limit}"))
.help("only `translate`, `--level` and `--target` need them; `--timeout` and `--memory` set the limits").into()
            }
        }
    }
}

impl Table {
    /// Lists the rules of a program for every K, which may take seconds.
    pub fn of(conc: &Arc<Conc>, budget: &Budget) -> Result<Self, Unlisted> {
        let program = conc.program.clone();
        let listed =
            ProgramTable::blank(conc.clone(), Fidelity::Exact, released::listing(&program));
        let mut table = Table { program, listed, model: OnceLock::new() };
        let limit = match table.listed.list(budget) {
            Ok(()) => return Ok(table),
            Err(NoTable::Stopped(limit)) => return Err(Unlisted::Stopped(limit)),
            Err(NoTable::Obstacle(at, fault)) => {
                let instructions = &table.program.instructions;
                let at = instructions.iter().find(|it| it.location == at);
                let span = at.map_or(0..0, |instruction| instruction.span.clone());
                return Err(Unlisted::TooLarge(Diagnostic::new(span, fault.message)));
            }
            Err(NoTable::TooManyValues) => {
                format!("the program's rules pass the limit of {} MiB", limits::TABLE_BYTES >> 20)
            }
            Err(_) => {
                let limit = thousands(limits::PROGRAM_RULES);
                format!("the program needs more than the limit of {limit} rules")
            }
        };
        Err(Unlisted::TooLarge(table.blame(limit)))
    }

    /// A value for each cell of the globals, and none after a failure.
    fn cells(&self, state: &State) -> Vec<Value> {
        let mut cells = if state.is_over() { Vec::new() } else { self.program.initial.clone() };
        for &(address, word) in state.changed_words() {
            cells[cell_at(address)] = from_word(word);
        }
        cells
    }

    fn builder(&self, budget: &Budget) -> Result<Builder, Limit> {
        let program = &self.program;
        let is_lock = |symbol: SymbolId| {
            let at = position(&self.listed.symbols[symbol.index()].frame);
            let mut actions = program.step_at(at).iter().map(|it| &it.action);
            let waits = actions.any(|action| action.is_wait() || matches!(action, Action::Join));
            waits && !program.instructions[at].is_idle
        };
        self.listed.builder(
            program.bound_or_default(),
            |_, state| self.state_name(state),
            |_, symbol| self.symbol_name(symbol),
            is_lock,
            budget,
        )
    }

    /// The model, with the way back up from it.
    pub(in crate::lang) fn lowered(self, budget: &Budget) -> Result<Lowered, Unlisted> {
        let builder = self.builder(budget).map_err(Unlisted::Stopped)?;
        Ok(Lowered { builder, layer: Some(Arc::new(self)) })
    }

    /// Names the variables that have been seen with most values, each with how many.
    fn blame(&self, message: String) -> Diagnostic {
        let program = &self.program;
        type Changes = Vec<(usize, Value)>;
        let mut seen: BTreeMap<usize, (&Variable, FxHashSet<Changes>)> = BTreeMap::new();
        let mut note = |variable, changed| {
            let variable: &Variable = variable;
            let entry = seen.entry(variable.span.start).or_insert((variable, FxHashSet::default()));
            entry.1.insert(changed);
        };
        for state in self.listed.states.iter().filter(|state| !state.is_over()) {
            let changed = state.changed_words().iter().map(|it| (cell_at(it.0), from_word(it.1)));
            for global in &program.top.globals {
                note(global, changed.clone().filter(|it| global.cells().contains(&it.0)).collect());
            }
        }
        for symbol in &self.listed.symbols {
            for (local, values) in program.locals_of(&LiveCall::of(&symbol.frame)) {
                note(local, values.iter().copied().enumerate().collect());
            }
        }
        let mut counts: Vec<(&Variable, usize)> =
            seen.into_values().map(|(variable, values)| (variable, values.len())).collect();
        counts.retain(|&(_, count)| count > 1);
        counts.sort_by_key(|&(_, count)| std::cmp::Reverse(count));
        let Some((largest, _)) = counts.first() else {
            let advice = "it can have any number of sleepers, or of children to `join`";
            let has_places = self.listed.symbols.iter().any(|it| it.links != Links::default());
            return Diagnostic::new(0..0, message).help(has_places.then(|| advice.to_owned()));
        };
        let named =
            counts.iter().map(|(it, count)| format!("`{}` ({} values)", it.name, thousands(count)));
        let named = listed(named, 6, "and");
        let advice =
            format!("what makes it large: {named}; narrow their ranges, or use fewer at once");
        Diagnostic::new(largest.span.clone(), message).help(advice)
    }
}
