//! The commands that search: `hints`, `lost`, `solve`, `deadlock` and `minimize`.

use std::time::Duration;

use rustc_hash::FxHashMap;

use super::{Debugger, Failure, Oracle, Report, Verdict};
use crate::budget::{Budget, Limit};
use crate::check::{Finding, Goal, Query, minimize};
use crate::model::{Machine, Move};
use crate::source::Choice;
use crate::text::{counted, listed};
use crate::trace::Position;

/// What is left to do with a search's result, back on the debugger's own thread.
pub type Continuation = Box<dyn FnOnce(&mut Debugger) -> Result<Report, Failure> + Send>;

pub struct Job {
    pub doing: &'static str,
    pub run: Box<dyn FnOnce(&Budget) -> Continuation + Send>,
}

/// A move on offer: one of the rules' level, or a choice of a tier above.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Candidate {
    Plain(Move),
    Above(usize, Choice),
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Lost {
    /// The first step known to leave no way to a target.
    pub at: Option<usize>,
    pub is_certain: bool,
    /// The moves that would have kept it instead.
    pub keeping: Vec<Move>,
}

const FIRST_SLICE: Duration = Duration::from_millis(50);

impl Oracle {
    pub fn carry_out(&self, machine: &Machine, candidate: &Candidate) -> Option<Vec<Move>> {
        match candidate {
            Candidate::Plain(action) => Some(vec![*action]),
            Candidate::Above(tier, choice) => {
                self.source.layer.as_ref()?.carry_out(*tier, machine, choice)
            }
        }
    }

    /// Reports each candidate's verdict as it is found. Each gets a short turn before any gets a long one.
    pub fn hints(
        &self,
        machine: &Machine,
        candidates: &[Candidate],
        budget: &Budget,
        mut found: impl FnMut(usize, Verdict),
    ) {
        // Equal threads have equal futures.
        let mut groups: Vec<Vec<usize>> = Vec::new();
        let mut alike = FxHashMap::default();
        for (index, candidate) in candidates.iter().enumerate() {
            let involved = match candidate {
                Candidate::Plain(action @ (Move::Switch(id) | Move::Kill(_, id))) => {
                    machine.thread(*id).map(|t| (action.rule(), t.top(), t.below, t.switches))
                }
                _ => None,
            };
            let group =
                involved.map_or(groups.len(), |key| *alike.entry(key).or_insert(groups.len()));
            groups.resize_with(groups.len().max(group + 1), Vec::new);
            groups[group].push(index);
        }
        let mut slice = FIRST_SLICE;
        while !groups.is_empty() && budget.check(0).is_ok() {
            let is_lost = self.ask(machine, &budget.at_most(slice)) == Ok(Verdict::Unreachable);
            groups.retain(|members| {
                let verdict = match is_lost {
                    true => Ok(Verdict::Unreachable),
                    false => budget.check(0).and_then(|()| {
                        self.after(machine, &candidates[members[0]], &budget.at_most(slice))
                    }),
                };
                verdict
                    .iter()
                    .for_each(|&verdict| members.iter().for_each(|&index| found(index, verdict)));
                verdict == Err(Limit::Time)
            });
            slice *= 4;
        }
    }

    fn after(
        &self,
        machine: &Machine,
        candidate: &Candidate,
        budget: &Budget,
    ) -> Result<Verdict, Limit> {
        let (moves, mut next) =
            (self.carry_out(machine, candidate).ok_or(Limit::Engine)?, machine.clone());
        next.run(&moves)?;
        Ok(self.ask(&next, budget)?.after(moves.len()))
    }

    /// Once lost, a target stays lost, so the step is found by bisection.
    pub fn lost(&self, moves: &[Move], budget: &Budget) -> Lost {
        let at = |from: &Machine, step: usize| {
            let mut machine = from.clone();
            machine.run(&moves[from.steps()..step]).ok().map(|()| machine)
        };
        let mut low = self.source.start();
        let ask = |machine: Option<&Machine>, share: u32| {
            let slice =
                budget.remaining().map_or(budget.clone(), |time| budget.at_most(time / share));
            machine
                .and_then(|machine| self.ask(&machine.detach(), &slice).ok())
                .unwrap_or(Verdict::Unknown)
        };
        let answer =
            |at: Option<usize>, is_certain: bool| Lost { at, is_certain, keeping: Vec::new() };
        match ask(at(&low, moves.len()).as_ref(), 1) {
            Verdict::Unreachable => {}
            other => return answer(None, other != Verdict::Unknown),
        }
        let (mut low_verdict, mut high) = (ask(Some(&low), 3), moves.len());
        if low_verdict == Verdict::Unreachable {
            return answer(Some(0), true);
        }
        while low.steps() + 1 < high {
            let step = low.steps().midpoint(high);
            let Some(middle) = at(&low, step) else { break };
            match ask(Some(&middle), 3) {
                Verdict::Unreachable => high = step,
                verdict => (low, low_verdict) = (middle, verdict),
            }
        }
        let candidates: Vec<Candidate> =
            low.moves().into_iter().take(64).map(Candidate::Plain).collect();
        let mut keeping = Vec::new();
        self.hints(
            &low.detach(),
            &candidates,
            &budget.at_most(Duration::from_secs(2)),
            |index, verdict| {
                if let (Verdict::Reachable(steps, _), Candidate::Plain(action)) =
                    (verdict, &candidates[index])
                {
                    keeping.push((steps, *action));
                }
            },
        );
        keeping.sort_by_key(|kept| kept.0);
        let is_certain = low_verdict != Verdict::Unknown || !keeping.is_empty();
        Lost {
            at: Some(high),
            is_certain,
            keeping: keeping.into_iter().map(|kept| kept.1).collect(),
        }
    }
}

impl Lost {
    pub fn describe(&self) -> String {
        let instead = match listed(self.keeping.iter().map(|action| format!("`{action}`")), 3, "or")
        {
            none if none.is_empty() => none,
            moves => format!(" {moves} would have kept it."),
        };
        match (self.at, self.is_certain) {
            (None, true) => "A target can still be reached.".to_owned(),
            (None, false) => {
                "The search could not tell in time whether a target can still be reached."
                    .to_owned()
            }
            (Some(0), _) => "No run reaches a target, even from the start.".to_owned(),
            (Some(step), true) => format!("The target was lost at step {step}.{instead}"),
            (Some(step), false) => {
                format!(
                    "The target was lost by step {step}; the search could not tell about earlier steps."
                )
            }
        }
    }
}

impl Debugger {
    /// A job whose continuation starts from the position at which it was asked for, wherever the user has gone since.
    fn job<T: Send + 'static>(
        &self,
        doing: &'static str,
        search: impl FnOnce(&Oracle, &Budget) -> T + Send + 'static,
        then: fn(&mut Debugger, T) -> Result<Report, Failure>,
    ) -> Job {
        let (oracle, generation) = (self.oracle.clone(), self.generation);
        let asked_at = Position { branch: self.history().current(), step: self.history().cursor() };
        let run = move |budget: &Budget| -> Continuation {
            let found = search(&oracle, budget);
            Box::new(move |debugger| {
                if debugger.generation != generation {
                    return Err(Failure::Refused(
                        "the model or its branches changed during the search".to_owned(),
                    ));
                }
                debugger.recording.history.visit(asked_at.branch, asked_at.step);
                then(debugger, found)
            })
        };
        Job { doing, run: Box::new(run) }
    }

    pub(super) fn require_target(&self, goal: Goal) -> Result<(), Failure> {
        let advice = format!(
            "{} has no target: give one with the command `target`, or with `--target`",
            self.source().input.file_name()
        );
        self.source().require_target(goal).map_err(|_| crate::text::Error::new(advice).into())
    }

    pub(super) fn hints_job(&self) -> Job {
        let (machine, moves) = (self.machine().detach(), self.machine().moves());
        let search = move |oracle: &Oracle, budget: &Budget| {
            let candidates: Vec<Candidate> = moves.iter().copied().map(Candidate::Plain).collect();
            let mut hints: Vec<(Move, Verdict)> =
                moves.iter().map(|&action| (action, Verdict::Unknown)).collect();
            oracle.hints(&machine, &candidates, budget, |index, verdict| hints[index].1 = verdict);
            hints
        };
        self.job("looking at each move", search, |_, hints| Ok(Report::Hints(hints)))
    }

    pub(super) fn lost_job(&self) -> Job {
        let moves = self.history().moves(self.history().cursor());
        self.job(
            "looking for the step that lost the target",
            move |oracle, budget| oracle.lost(&moves, budget),
            |_, lost| Ok(Report::Lost(lost)),
        )
    }

    pub(super) fn solve_job(&self, goal: Goal) -> Job {
        let machine = self.machine().detach();
        let search = move |oracle: &Oracle, budget: &Budget| {
            (
                goal,
                crate::decide::check(
                    &oracle.source,
                    &machine,
                    Query { goal, ..Query::default() },
                    budget,
                ),
            )
        };
        self.job(
            if goal == Goal::Target {
                "searching for a target"
            } else {
                "searching for a deadlock"
            },
            search,
            |debugger, (goal, found)| {
                let what = if goal == Goal::Target { "target" } else { "deadlock" };
                Err(Failure::Refused(match found {
                    Ok(Finding::Run { moves, .. }) => {
                        debugger.take(&moves)?;
                        return Ok(Report::say(format!(
                            "reached a {what} in {}",
                            counted(moves.len(), "step")
                        )));
                    }
                    Ok(Finding::TooLong { estimate }) => {
                        format!("a {what} can be reached, but the run is too long: {estimate}")
                    }
                    Ok(Finding::Never { how, .. }) => {
                        format!("no {what} can be reached from here: {how}")
                    }
                    Err(limit) => format!("no {what} was found: {limit}"),
                }))
            },
        )
    }

    pub(super) fn minimize_job(&self) -> Job {
        let moves = self.history().moves(self.history().len());
        let search = move |oracle: &Oracle, budget: &Budget| {
            minimize(&oracle.source.start(), moves, &budget.at_most(Duration::from_secs(10)))
        };
        self.job("shortening the run", search, |debugger, (moves, is_least)| {
            let history = &mut debugger.recording.history;
            let size = |switches: usize, steps: usize| {
                format!("{} and {}", counted(switches, "switch"), counted(steps, "step"))
            };
            let before = size(history.switch_count(history.len()), history.len());
            let after = size(moves.iter().filter(|action| action.is_switch()).count(), moves.len());
            history.go_to(0);
            debugger.take(&moves)?;
            debugger.is_unsaved |= debugger.recording.history.end_here();
            let rest = if is_least { "" } else { "; the search for a shorter one hit its limit" };
            Ok(Report::say(if before == after {
                format!("the run keeps its {before}{rest}")
            } else {
                format!("shortened from {before} to {after}{rest}")
            }))
        })
    }
}
