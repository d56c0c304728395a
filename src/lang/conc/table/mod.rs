//! A program as a table of rules, made by running its interpreter.
//!
//! The globals are the global state, and a frame's position and live locals are a stack symbol. A
//! step is one rule for each of its ways. The table serves `translate`, the reductions, the proofs
//! for any number of threads, and the rule numbers of the core language.

mod aims;
mod bridge;
mod layer;
mod outcomes;
mod prove;
mod state;
mod tabulate;

use std::ops::Range;
use std::sync::{Arc, OnceLock};

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

pub use prove::{Proved, prove};

use super::code::{Action, Compiled};
use super::value::Type;
use crate::base::budget::{Budget, Limit};
use crate::base::text::{Diagnostic, Error};
use crate::lang::{Lowered, Refused};
use crate::system::program::Location;
use crate::system::table::{Builder, Model, Rule, RuleId, StateId, SymbolId};
use outcomes::Remarks;
use state::{Fidelity, Frame, State, find_joiners};

/// The state after any failure. The first state is the start.
const FAILED: StateId = StateId(1);

pub struct Table {
    program: Arc<Compiled>,
    fidelity: Fidelity,
    /// For each procedure, whether a thread that starts in it needs its children counted.
    joiners: Vec<bool>,
    states: IndexSet<State, FxBuildHasher>,
    frames: IndexSet<Frame, FxBuildHasher>,
    /// What the values in the states and frames take of memory.
    value_bytes: usize,
    rules: Vec<Rule>,
    /// The pairs that have been tried, each with its rules, which are in the order of its ways.
    known: FxHashMap<(StateId, SymbolId), Range<u32>>,
    remarks: FxHashMap<RuleId, Box<Remarks>>,
    /// The frames that are locked in some state that they have been tried in.
    locked: FxHashSet<SymbolId>,
    /// The assertions that some rule evaluates.
    asserted: FxHashSet<Location>,
    model: OnceLock<Arc<Model>>,
}

/// Why a program has no table.
#[derive(Clone, Debug)]
pub enum NoTable {
    /// It passes a limit on tables. This names the variables to blame.
    TooLarge(Diagnostic),
    /// The budget ran out first.
    Stopped(Limit),
}

impl From<Limit> for NoTable {
    fn from(limit: Limit) -> Self {
        NoTable::Stopped(limit)
    }
}

impl From<NoTable> for Limit {
    fn from(cause: NoTable) -> Self {
        match cause {
            NoTable::TooLarge(_) => Limit::Size,
            NoTable::Stopped(limit) => limit,
        }
    }
}

impl From<NoTable> for Refused {
    fn from(cause: NoTable) -> Self {
        match cause {
            NoTable::TooLarge(diagnostic) => diagnostic.into(),
            NoTable::Stopped(limit) => {
                Error::new(format!("the program's rules could not be listed: {limit}")).into()
            }
        }
    }
}

impl Table {
    /// The start and the failed state, with no rules yet.
    fn new(program: &Arc<Compiled>, fidelity: Fidelity) -> Self {
        let mut table = Table {
            program: program.clone(),
            fidelity,
            joiners: find_joiners(program, fidelity),
            states: IndexSet::default(),
            frames: IndexSet::default(),
            value_bytes: 0,
            rules: Vec::new(),
            known: FxHashMap::default(),
            remarks: FxHashMap::default(),
            locked: FxHashSet::default(),
            asserted: FxHashSet::default(),
            model: OnceLock::new(),
        };
        let mut start = State { cells: program.initial.clone(), ..State::default() };
        let ties = table.ties_of_new_thread(&mut start, program.main, None);
        table.intern_state(start);
        table.intern_state(State::failed());
        for symbol in program.symbols(&program.first_stack()) {
            table.intern_frame(Frame { symbol, ties });
        }
        table
    }

    /// Lists the rules of a program for every K. The same program always gets the same list.
    pub(super) fn of(program: &Arc<Compiled>, budget: &Budget) -> Result<Self, NoTable> {
        let mut table = Table::new(program, Fidelity::Exact);
        if program.first_failure.is_some() || table.run_out(budget)? {
            return Ok(table);
        }
        if !program.is_extended || is_narrow(program) {
            match table.pair_all(|_, _| true, budget) {
                Err(NoTable::TooLarge(_)) if program.is_extended => {}
                paired => return paired.map(|()| table),
            }
        }
        // Which pairs can occur is settled, but the order in which they were found is not.
        let closed = prove::close(Table::new(program, Fidelity::Exact), budget)?;
        let can_occur = |state: &State, frame: &Frame| closed.rules_of(state, frame).is_some();
        let mut table = Table::new(program, Fidelity::Exact);
        table.pair_all(can_occur, budget)?;
        Ok(table)
    }

    /// The rules of a pair, unless the table lacks it.
    fn rules_of(&self, state: &State, frame: &Frame) -> Option<Range<u32>> {
        let state = StateId(self.states.get_index_of(state)? as u32);
        let top = SymbolId(self.frames.get_index_of(frame)? as u32);
        self.known.get(&(state, top)).cloned()
    }

    fn never_asserted(&self) -> Vec<Location> {
        self.program.assertions().filter(|location| !self.asserted.contains(location)).collect()
    }

    fn builder(&self) -> Builder {
        let program = &self.program;
        let mut builder = Builder::new(program.bound_or_default());
        for state in &self.states {
            builder.states.fresh(state.name(program));
        }
        for frame in &self.frames {
            let symbol = builder.symbols.fresh(frame.name(program));
            let mut actions = program.step_at(frame.symbol.at).iter().map(|it| &it.action);
            let waits = actions.any(|action| action.is_wait() || matches!(action, Action::Join));
            if waits && !program.instructions[frame.symbol.at].is_idle {
                builder.locks.push(symbol);
            }
        }
        if program.first_failure.is_some() {
            builder.start.0 = FAILED;
        }
        builder.rules = self.rules.clone();
        builder.target(FAILED);
        builder
    }

    /// The model that `translate` prints, with the source's own bound.
    pub fn model(&self) -> Arc<Model> {
        self.model.get_or_init(|| Arc::new(self.builder().finish())).clone()
    }

    /// The same rules, states and symbols under any K.
    #[cfg(test)]
    pub fn model_under(&self, bound: crate::system::table::Bound) -> Arc<Model> {
        let own = self.model();
        if own.bound == bound {
            return own;
        }
        Arc::new(Builder { bound, ..Builder::clone(&own) }.finish())
    }

    /// The model, with the way back up from it.
    pub(in crate::lang) fn lowered(self: &Arc<Self>) -> Lowered {
        Lowered { builder: self.builder(), layer: Some(self.clone()) }
    }
}

/// Whether there is hope that a program's states stay few when every frame meets every one.
fn is_narrow(program: &Compiled) -> bool {
    let is_wide = |kind| matches!(kind, Type::INT | Type::Semaphore | Type::Condition);
    !program.top.globals.iter().any(|global| is_wide(global.kind))
        && !program.instructions.iter().any(|it| matches!(it.action, Action::Join))
}
