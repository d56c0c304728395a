//! Answers for any number of threads, from a table of a program's rules that is grown on demand.
//!
//! A global state is the shared memory, and a symbol is a whole thread. The table has rules for the
//! pairs of these that have been met, and any other pair is *beyond* it. If the engines for tables
//! find that neither the thing asked for nor a pair beyond can be reached, that is a proof.
//!
//! It gives up on a program that joins threads, or whose data or stacks keep growing.

mod context;
mod growth;
mod rules;
mod table;
#[cfg(test)]
mod tests;

use super::{Answer, Proof, Witness};
use crate::base::budget::{Budget, Limit};
use crate::base::question::Question;
use crate::base::text::counted;
use crate::engine::net::Marking;
use crate::engine::table::{Finding, Goal, Query, check};
use crate::system::program::{Local, Object, World};
use crate::system::table::{Bound, Move, StateId, ThreadId, Written};
use growth::Growth;
use rules::Rules;
use table::{Aim, Table};

/// Nodes of the first round of growth. Each later round has four times as many as the one before.
const FIRST_EFFORT: usize = 4096;
const ROUNDS: u32 = 4;

/// Decides whether any of the questions can happen, or gives up with [`Limit::Engine`]. It does so
/// at once unless the program is small or can spawn without end.
pub fn prove(from: &World, questions: &[Question], budget: &Budget) -> Answer {
    let answer = Prover::new(from, questions).and_then(|mut prover| prover.run(budget));
    answer.unwrap_or_else(|limit| Answer::Unknown(limit.into()))
}

struct Prover<'a> {
    from: &'a World,
    aims: Vec<(&'a Question, Aim)>,
    rules: Rules,
    /// The active thread, then the others.
    threads: Vec<Written>,
    growth: Growth,
    /// Whether some question was ruled out only under the program's own K.
    rests_on_bound: bool,
}

/// What a table says to one question.
enum Verdict {
    Real(Box<Witness>),
    /// The table has a run that the program lacks.
    Unreal,
    Never,
}

impl<'a> Prover<'a> {
    fn new(from: &'a World, questions: &'a [Question]) -> Result<Self, Limit> {
        let has_sleeper = from.threads().any(|thread| thread.sleep.is_some());
        let has_free_names = u64::from(from.next_thread().0) + 2 < Object::OWNERS;
        if has_sleeper || !has_free_names || from.ending().is_some() {
            return Err(Limit::Engine);
        }
        let program = from.program();
        let mut lines = Vec::new();
        let mut aims = Vec::new();
        for question in questions {
            let aim = match question {
                Question::Failure => Aim::Failure,
                Question::Deadlock => Aim::Deadlock,
                Question::Race => Aim::Race,
                Question::Reach(text) => {
                    Aim::Reach(program.condition(text).or(Err(Limit::Engine))?)
                }
                Question::Line(name, line) if lines.is_empty() => {
                    let file = program.file_named(name.as_deref());
                    lines.push((file.ok_or(Limit::Engine)?, *line));
                    Aim::Line
                }
                _ => return Err(Limit::Engine),
            };
            aims.push((question, aim));
        }
        let mut rules = Rules::new(from, lines);
        let mut threads: Vec<Written> = Vec::new();
        for thread in from.threads() {
            let symbol = thread.local.as_deref().map(|local| rules.symbol(Local::clone(local)));
            threads.push((thread.id, symbol.into_iter().collect(), thread.switches));
        }
        let mut growth = Growth::default();
        let symbols = threads.iter().flat_map(|thread| &thread.1);
        growth.seed(StateId(0), Marking::of(symbols.map(|symbol| symbol.0)));
        Ok(Prover { from, aims, rules, threads, growth, rests_on_bound: false })
    }

    fn run(&mut self, budget: &Budget) -> Result<Answer, Limit> {
        for round in 0..ROUNDS {
            self.growth.run(&mut self.rules, FIRST_EFFORT << (2 * round), budget)?;
            if !self.growth.is_complete() && !self.growth.has_any_number {
                break;
            }
            let budget = &budget.less(self.rules.bytes());
            let is_closed = self.is_closed(budget)?;
            let mut is_proved = is_closed;
            for (question, aim) in self.aims.clone() {
                // Where rules are missing, threads only seem to be stuck.
                if !is_closed && matches!(aim, Aim::Deadlock) {
                    continue;
                }
                match self.ask(question, &aim, budget)? {
                    Verdict::Real(witness) => return Ok(Answer::Found(witness)),
                    Verdict::Unreal => is_proved = false,
                    Verdict::Never => {}
                }
            }
            if is_proved {
                return Ok(Answer::Never(self.proof()));
            } else if is_closed {
                break;
            }
        }
        Err(Limit::Engine)
    }

    /// A run of the table to an aim, if there is one.
    fn find(
        &self,
        aim: &Aim,
        bound: Bound,
        budget: &Budget,
    ) -> Result<Option<(Table, Vec<Move>)>, Limit> {
        let Some(table) = Table::new(&self.rules, aim, self.from, &self.threads, bound) else {
            return Ok(None);
        };
        let goal = if matches!(aim, Aim::Deadlock) { Goal::Deadlock } else { Goal::Target };
        match check(&table.start, Query { goal, ..Query::default() }, budget)? {
            Finding::Run { moves, .. } => Ok(Some((table, moves))),
            Finding::Never { .. } => Ok(None),
            Finding::TooLong { .. } => Err(Limit::Size),
        }
    }

    /// Whether no run leaves the table. Where one does, the table will grow.
    fn is_closed(&mut self, budget: &Budget) -> Result<bool, Limit> {
        let Some((table, moves)) = self.find(&Aim::Beyond, Bound::Unbounded, budget)? else {
            return Ok(true);
        };
        let mut machine = table.start;
        machine.run(moves.split_last().map_or(&[], |(_, before)| before))?;
        let symbols = machine.threads().filter_map(|thread| thread.top());
        self.growth.seed(machine.state(), Marking::of(symbols.map(|symbol| symbol.0)));
        Ok(false)
    }

    /// K is left out first, since a proof without it holds for every K.
    fn ask(&mut self, question: &Question, aim: &Aim, budget: &Budget) -> Result<Verdict, Limit> {
        let mut bounds = vec![Bound::Unbounded];
        // The rules that look for a race or a line would take switches that the program does not.
        if self.from.bound() != Bound::Unbounded && matches!(aim, Aim::Failure | Aim::Reach(_)) {
            bounds.push(self.from.bound());
        }
        for bound in bounds {
            let Some((table, moves)) = self.find(aim, bound, budget)? else {
                self.rests_on_bound |= bound != Bound::Unbounded;
                return Ok(Verdict::Never);
            };
            if let Some(witness) = self.witness(question, aim, table.carry_up(&moves)) {
                return Ok(Verdict::Real(Box::new(witness)));
            }
        }
        Ok(Verdict::Unreal)
    }

    /// Takes moves on the stepper. They are a witness if they lead to what is asked for.
    fn witness(&self, question: &Question, aim: &Aim, mut moves: Vec<Move>) -> Option<Witness> {
        while moves.pop_if(|action| action.is_switch()).is_some() {}
        let mut world = self.from.clone();
        let mut preemptions = 0;
        for &action in &moves {
            preemptions += usize::from(action.is_switch() && world.would_preempt());
            world.step(action).ok()?;
        }
        let everyone: Vec<ThreadId> = world.threads().map(|thread| thread.id).collect();
        let is_there = |local: &Local| self.rules.is_watched(local);
        let (threads, locations) = match aim {
            Aim::Failure => (Vec::new(), vec![world.failure()?.location]),
            Aim::Race => {
                world.race_among(&everyone)?.iter().map(|it| (it.0, it.1.location)).unzip()
            }
            Aim::Reach(condition) if condition.holds(&mut |word| world.memory().word(word)) => {
                Default::default()
            }
            Aim::Line => {
                let thread =
                    world.threads().find(|it| it.local.as_deref().is_some_and(is_there))?;
                (vec![thread.id], vec![world.location(thread)?])
            }
            Aim::Deadlock if world.is_deadlock() => {
                world.threads().filter_map(|it| Some((it.id, world.location(it)?))).unzip()
            }
            _ => return None,
        };
        let question = question.clone();
        Some(Witness {
            question,
            moves,
            loop_from: None,
            locations,
            threads,
            preemptions,
            least: None,
        })
    }

    fn proof(&self) -> Proof {
        let states = counted(self.rules.states().count(), "state");
        let kinds = counted(self.rules.symbols().count(), "kind");
        let how = format!(
            "for any number of threads, the program is a table with {states} of its memory and \
             {kinds} of thread, in which it cannot happen"
        );
        let mut never_reached = Vec::new();
        if self.aims.iter().any(|(question, _)| **question == Question::Failure) {
            never_reached = self.from.program().assertions();
            never_reached.retain(|location| !self.rules.asserted.contains(location));
        }
        Proof { how, for_every_bound: !self.rests_on_bound, never_reached, ..Proof::default() }
    }
}
