//! Lists the rules of a program for every K. The same program always gets the same list.
//!
//! Traces hold the numbers of such rules, so the order in which pairs are met must never change.

use std::sync::Arc;
use std::time::Duration;

use rustc_hash::FxHashSet;

use super::growth::{Configuration, Growth};
use super::state::Phase;
use super::{FAILED, Fidelity, NoTable, ProgramTable, Purpose, START, State, Symbol};
use crate::base::budget::{Budget, Limit};
use crate::base::limits;
use crate::base::text::thousands;
use crate::engine::table::Engine;
use crate::system::narrate;
use crate::system::program::{Fault, Program, World};
use crate::system::table::{Bound, Builder, Effect, StackId, Stacks, SymbolId};

/// Running every schedule is given up at these sizes.
const MOST_THREADS: usize = 32;
const MOST_FRAMES: usize = 64;
/// Characters of the globals that a state's name shows, where a language has no names of its own.
const NAME_CHARS: usize = 120;

/// How far a listing goes.
#[derive(Clone, Copy)]
pub struct Listing {
    /// Running every schedule is given up after this many configurations, and two for each rule.
    pub configurations: usize,
    /// What is done then.
    pub pairing: Pairing,
    pub most_states: usize,
    /// Of the values in the states and symbols.
    pub most_bytes: usize,
}

/// Whether every symbol meets every state, even where the two never occur together.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Pairing {
    Always,
    /// If that makes no more pairs than this, and a table. Otherwise only those meet that can occur.
    UpTo(usize),
}

impl ProgramTable {
    /// The table of a program's start, for [`Self::list`] to fill.
    pub fn blank(program: Arc<dyn Program>, fidelity: Fidelity, listing: Listing) -> Self {
        Self::new(&World::new(program, Bound::Unbounded), fidelity, Purpose::Listing(listing))
    }

    /// If it fails, the table is left as large as it became.
    pub fn list(&mut self, budget: &Budget) -> Result<(), NoTable> {
        let Purpose::Listing(listing) = self.purpose else { return Err(Limit::Internal.into()) };
        let blank = self.clone();
        self.check_semantics()?;
        if self.from.failure().is_some() || self.run_out(listing.configurations, budget)? {
            return Ok(());
        }
        let Pairing::UpTo(most) = listing.pairing else {
            return self.pair_all(|_, _| true, usize::MAX, budget);
        };
        if let paired @ (Ok(()) | Err(NoTable::Stopped(_))) =
            self.pair_all(|_, _| true, most, budget)
        {
            return paired;
        }
        *self = blank.clone();
        let mut growth = Growth::new(blank.clone());
        if let Err(cause) = close(&mut growth, budget) {
            *self = growth.table;
            return Err(cause);
        }
        // Which pairs can occur is settled, but the order in which they were found is not.
        let closed = growth.table;
        let can_occur = |state: &State, symbol: &Symbol| closed.rules_of(state, symbol).is_some();
        self.pair_all(can_occur, usize::MAX, &budget.less(closed.bytes()))
    }

    /// Runs every schedule from the start, with no bound. Returns whether that came to an end.
    fn run_out(&mut self, spare: usize, budget: &Budget) -> Result<bool, NoTable> {
        let mut stacks = Stacks::default();
        let mut work = vec![(START, vec![stacks.push(SymbolId(0), StackId::EMPTY)])];
        let mut seen: FxHashSet<Configuration> = FxHashSet::default();
        while let Some(configuration) = work.pop() {
            let threads = &configuration.1;
            budget.check(self.bytes() + stacks.bytes() + (96 + 4 * threads.len()) * seen.len())?;
            for (mover, &stack) in threads.iter().enumerate() {
                if threads.len() > MOST_THREADS || stacks.depth(stack) > MOST_FRAMES {
                    return Ok(false);
                }
                for next in self.successors(&configuration, mover, &mut stacks, budget)? {
                    if seen.insert(next.clone()) {
                        work.push(next);
                    }
                }
            }
            if seen.len() > spare + 2 * self.rules.len() {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// The table as a model whose target is a failure. `is_lock` is asked of each symbol.
    pub fn builder(
        &self,
        bound: Bound,
        state_name: impl Fn(usize, &State) -> String,
        symbol_name: impl Fn(usize, &Symbol) -> String,
        is_lock: impl Fn(SymbolId) -> bool,
        budget: &Budget,
    ) -> Result<Builder, Limit> {
        let mut builder = Builder::new(bound);
        let mut bytes = self.bytes() + super::aims::RULE_BYTES * self.rules.len();
        let mut count = |name: String| {
            bytes += name.capacity() + 64;
            budget.check(bytes).map(|()| name)
        };
        for (index, state) in self.states.iter().enumerate() {
            builder.states.fresh(count(match state.phase {
                Phase::Running => state_name(index, state),
                Phase::Failed => "failed".to_owned(),
                Phase::Exited => "exited".to_owned(),
            })?);
        }
        for (index, symbol) in self.symbols.iter().enumerate() {
            builder.symbols.fresh(count(symbol_name(index, symbol))?);
        }
        builder.locks = builder.symbols.ids().filter(|&symbol| is_lock(symbol)).collect();
        builder.start.0 = if self.from.failure().is_some() { FAILED } else { START };
        builder.rules = self.rules.clone();
        // An exit ends every thread, or those that wait would look like a deadlock.
        if let Some(exited) = self.exited() {
            for symbol in builder.symbols.ids() {
                builder.rule(exited, symbol, exited, &[], Effect::None);
            }
        }
        builder.target(FAILED);
        Ok(builder)
    }
}

/// Grows a table from the start until it has exactly the pairs that can occur with no bound.
fn close(growth: &mut Growth, budget: &Budget) -> Result<(), NoTable> {
    let slice = budget.at_most(Duration::from_secs(limits::TABLE_CLOSING_SECONDS));
    growth.spread(budget)?;
    if growth.is_whole {
        return Ok(());
    }
    match growth.search(None, Bound::Unbounded, Engine::Auto, &slice) {
        Err(NoTable::Stopped(Limit::Size | Limit::Engine)) => Err(NoTable::TooManyRules),
        searched => searched.map(drop),
    }
}

/// The rules of a program whose language has no names of its own for states and symbols, or why it
/// has none, as a clause.
pub fn rules_of_program(
    program: &Arc<dyn Program>,
    bound: Bound,
    budget: &Budget,
) -> Result<Builder, String> {
    let listing = Listing {
        configurations: limits::TABLE_CONFIGURATIONS,
        pairing: Pairing::UpTo(limits::TABLE_CONFIGURATIONS),
        most_states: usize::MAX,
        most_bytes: limits::C_TABLE_BYTES,
    };
    let mut table = ProgramTable::blank(program.clone(), Fidelity::Independent, listing);
    let mut listed = table.list(budget);
    if matches!(listed, Err(NoTable::ThreadsWait)) {
        table = ProgramTable::blank(program.clone(), Fidelity::Exact, listing);
        listed = table.list(budget);
    }
    let state_name = |index: usize, state: &State| {
        let globals = program.state_name(&table.from.with_words(state.changed_words()));
        format!("s{index}{}", globals.chars().take(NAME_CHARS).collect::<String>())
    };
    let symbol_name = |index: usize, symbol: &Symbol| {
        let local = table.frames().join(&symbol.frame, None);
        let call = program.frames(&table.from, &local, 0..1).pop();
        let place = call.map(|it| format!("{}.{},", it.function, it.location.line));
        format!("({}{index})", place.unwrap_or_default())
    };
    let is_lock = |symbol| table.locked.contains(&symbol);
    let built =
        listed.and_then(|()| Ok(table.builder(bound, state_name, symbol_name, is_lock, budget)?));
    let clause = |fault: Fault| {
        format!("at {}, {}", narrate::place(&table.from, fault.location), fault.message)
    };
    built.map_err(|cause| {
        let limit = match cause {
            NoTable::Obstacle(_, fault) => return clause(fault),
            NoTable::Stopped(limit) => limit.to_string(),
            NoTable::TooManyValues => {
                format!("its values pass the limit of {} MiB", limits::C_TABLE_BYTES >> 20)
            }
            _ => format!(
                "it needs more than the limit of {} rules",
                thousands(limits::PROGRAM_RULES)
            ),
        };
        table.blame().map_or(limit.clone(), |blame| format!("{limit}; {}", clause(blame)))
    })
}
