//! Answers questions with the engines for tables, which cope with any number of threads and calls.
//!
//! Where pairing every frame with every state would never end, the table grows on demand. The
//! pairs that have been seen have their rules, and every other pair leads to a state `beyond`. A
//! run to it shows where to grow. If there is none, the table holds all that can occur.

use std::sync::Arc;
use std::time::Duration;

use super::aims::Aim;
use super::state::{Fidelity, Pending};
use super::{NoTable, Table};
use crate::base::budget::{Budget, Limit};
use crate::base::question::Question;
use crate::base::schedule::{Contender, Entry, race};
use crate::engine::table::{self, Engine, Finding, Goal, Query};
use crate::lang::conc::Conc;
use crate::lang::conc::code::{Action, Compiled};
use crate::system::program::{Inspector, Location, World};
use crate::system::table::{Bound, Machine, Model, Move, StateId, SymbolId};

/// The stacks that are looked at when a table first grows. Each round looks at half as many again.
const FIRST_EFFORT: usize = 4000;
const MOST_EFFORT: usize = 8_000_000;
/// How long the engines may take to show that a table for every K is whole.
const CLOSING_TIME: Duration = Duration::from_secs(20);

/// What the engines for tables have found.
pub struct Proved {
    pub finding: Finding,
    /// With a proof, assertions that no run arrives at. There may be others.
    pub never_reached: Vec<Location>,
}

impl From<Finding> for Proved {
    fn from(finding: Finding) -> Self {
        Proved { finding, never_reached: Vec::new() }
    }
}

/// One question, from one configuration.
struct Inquiry<'a> {
    from: &'a World,
    aim: Aim,
    engine: Engine,
}

/// Decides a question from a configuration, under its K. A run is one of the world, and has been
/// replayed. [`Limit::Engine`] means that tables cannot decide it.
pub fn prove(
    conc: &Conc,
    from: &World,
    question: &Question,
    engine: Engine,
    budget: &Budget,
) -> Result<Proved, Limit> {
    let program = &conc.program;
    let has = |is_it: fn(&Action) -> bool| program.instructions.iter().any(|it| is_it(&it.action));
    let has_sleep = has(|action| matches!(action, Action::Sleep { .. }));
    let aim = match question {
        Question::Failure => Aim::Failure,
        // A sleeper that only a spurious wake-up could move still waits, but it has a rule.
        Question::Deadlock if !(has_sleep && program.wakes_spuriously) => Aim::Deadlock,
        Question::Race => Aim::Race,
        Question::Reach(text) => Aim::Reach(conc.condition(text).map_err(|_| Limit::Engine)?),
        Question::Line(_, line) => Aim::Line(*line),
        _ => return Err(Limit::Engine),
    };
    let inquiry = Inquiry { from, aim, engine };
    if inquiry.aim.is_met(from) {
        return Ok(Finding::Run { moves: Vec::new(), shortest: true }.into());
    }
    if from.ending().is_some() {
        return from
            .failure()
            .map(|_| Finding::never("the run has failed", true).into())
            .ok_or(Limit::Model);
    }
    if let Some(table) = conc.released_table(budget)? {
        let model = Arc::new(table.draft(Some(&inquiry.aim), from.bound()).finish());
        if let Some(start) = table.machine_in(&model, from) {
            let found = table::check(&start, inquiry.query(), budget)?;
            return inquiry.answer(&table, start, found);
        }
    }
    let has_places = has_sleep || has(|action| matches!(action, Action::Join));
    if !has_places || matches!(inquiry.aim, Aim::Deadlock) {
        return inquiry.grow(program, Fidelity::Exact, budget);
    }
    let contenders: Vec<Contender<'_, Proved>> = vec![
        (Entry::with(60), Box::new(|share| inquiry.grow(program, Fidelity::Exact, share))),
        (Entry::with(40), Box::new(|share| inquiry.grow(program, Fidelity::Rough, share))),
    ];
    race(budget, contenders)
}

/// Grows a table from the start until it has exactly the pairs that can occur with no bound.
pub(super) fn close(mut table: Table, budget: &Budget) -> Result<Table, NoTable> {
    let slice = budget.at_most(CLOSING_TIME);
    let is_whole = table.run_around(StateId(0), &[vec![SymbolId(0)]], FIRST_EFFORT, budget)?;
    let start = |_: &Table, model: Arc<Model>| Some(Machine::new(model));
    let mut growth = Growth { table, is_whole, effort: FIRST_EFFORT };
    match growth.search(None, Bound::Unbounded, Engine::Auto, start, &slice) {
        Ok(_) => Ok(growth.table),
        Err(NoTable::Stopped(Limit::Size | Limit::Engine)) => Err(growth.table.too_many_rules()),
        Err(cause) => Err(cause),
    }
}

/// A table that may still lack pairs.
struct Growth {
    table: Table,
    /// Whether every schedule has been run, so that it lacks none that can occur.
    is_whole: bool,
    effort: usize,
}

impl Growth {
    /// The model in which `beyond` is a target, beside those of the aim.
    fn model(&self, aim: Option<&Aim>, bound: Bound) -> Result<Arc<Model>, Limit> {
        let mut builder = self.table.draft(aim, bound);
        if !self.is_whole {
            self.table.add_frontier(&mut builder)?;
        }
        Ok(Arc::new(builder.finish()))
    }

    /// Grows until there is a run to a target of the aim, or a proof that there is none to any.
    /// Returns that, with the machine that it begins in.
    fn search(
        &mut self,
        aim: Option<&Aim>,
        bound: Bound,
        engine: Engine,
        start: impl Fn(&Table, Arc<Model>) -> Option<Machine>,
        budget: &Budget,
    ) -> Result<(Machine, Finding), NoTable> {
        loop {
            let start = start(&self.table, self.model(aim, bound)?).ok_or(Limit::Internal)?;
            if self.is_whole && aim.is_none() {
                return Ok((start, Finding::never("every schedule has been run", true)));
            }
            let share = budget.less(self.table.bytes());
            let found = table::check(&start, Query { engine, ..Query::default() }, &share)?;
            let Finding::Run { moves, .. } = &found else { return Ok((start, found)) };
            let is_frontier = |action: &Move| {
                action.rule().is_some_and(|rule| start.model()[rule].to == self.table.beyond())
            };
            let Some(last) = moves.iter().position(is_frontier) else { return Ok((start, found)) };
            let mut edge = start.clone();
            edge.run(&moves[..last]).map_err(Limit::from)?;
            self.effort = (self.effort + self.effort / 2).min(MOST_EFFORT);
            self.table.run_around_machine(&edge, self.effort / 2, budget)?;
            self.is_whole = self.table.run_around_machine(&start, self.effort, budget)?;
        }
    }
}

impl Inquiry<'_> {
    fn query(&self) -> Query {
        let goal = if matches!(self.aim, Aim::Deadlock) { Goal::Deadlock } else { Goal::Target };
        Query { goal, shortest: false, engine: self.engine }
    }

    fn grow(
        &self,
        program: &Arc<Compiled>,
        fidelity: Fidelity,
        budget: &Budget,
    ) -> Result<Proved, Limit> {
        let mut table = Table::new(program, fidelity);
        let snapshot = table.snapshot(self.from, Pending::Taken);
        let state = table.intern_state(snapshot.state);
        let mut stacks = Vec::new();
        for (_, frames, _) in snapshot.threads {
            stacks.push(frames.into_iter().map(|frame| table.intern_frame(frame)).collect());
        }
        let is_whole = table.run_around(state, &stacks, FIRST_EFFORT, budget)?;
        let mut growth = Growth { table, is_whole, effort: FIRST_EFFORT };
        let bound = self.from.bound();
        let start =
            |table: &Table, model: Arc<Model>| table.machine_with_results(&model, self.from);
        if !matches!(self.aim, Aim::Deadlock) {
            let (start, found) =
                growth.search(Some(&self.aim), bound, self.engine, start, budget)?;
            return self.answer(&growth.table, start, found);
        }
        // A deadlock is no target, so first the table has to be whole.
        let (_, closure) = growth.search(None, bound, Engine::Auto, start, budget)?;
        let model = growth.model(Some(&self.aim), bound)?;
        let start = start(&growth.table, model).ok_or(Limit::Internal)?;
        let mut found = table::check(&start, self.query(), budget)?;
        if let Finding::Never { for_every_bound, .. } = &mut found {
            *for_every_bound &= matches!(closure, Finding::Never { for_every_bound: true, .. });
        }
        self.answer(&growth.table, start, found)
    }

    /// What a finding in a table says of the program.
    fn answer(&self, table: &Table, start: Machine, found: Finding) -> Result<Proved, Limit> {
        let is_rough = table.fidelity == Fidelity::Rough;
        let moves = match found {
            Finding::Run { moves, .. } => moves,
            Finding::Never { how, for_every_bound } => {
                let proviso =
                    if is_rough { "even if no `wait` or `join` had to wait, " } else { "" };
                let finding = Finding::never(format!("{proviso}{how}"), for_every_bound);
                return Ok(Proved { finding, never_reached: table.never_asserted() });
            }
            Finding::TooLong { .. } => return Err(Limit::Size),
        };
        let is_own = |action: &&Move| action.rule().is_none_or(|it| it.index() < table.rules.len());
        let own: Vec<Move> = moves.iter().take_while(is_own).copied().collect();
        match table.carry_up_from(start, self.from, &own) {
            Some((moves, end)) if self.aim.is_met(&end) => Ok(Finding::run(moves).into()),
            // A symbol is a lock in all states or in none, but an `atomic` may wait for either.
            Some(_) if matches!(self.aim, Aim::Deadlock) => Err(Limit::Engine),
            _ if is_rough => Err(Limit::Engine),
            _ => Err(Limit::Internal),
        }
    }
}
