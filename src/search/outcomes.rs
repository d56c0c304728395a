//! Every way that a program can end normally, each with a run.

use rustc_hash::FxHashSet;

use super::answer::{Least, Outcomes};
use super::cheapest::{self, Plan};
use super::goals::{Finding, Mark};
use super::inquiry::{Inquiry, finer};
use super::meter::{ANY_EFFORT, Meter};
use super::prover;
use super::witness::{self, Rejection};
use crate::budget::{Budget, Limit};
use crate::model::{Bound, Move};
use crate::program::{Ending, Stream, World};

/// What tells one outcome from another.
#[derive(PartialEq, Eq, Hash)]
enum Outcome {
    Exit(i32, Vec<u8>),
    Finish(String, Vec<u8>),
}

impl Outcome {
    fn of(world: &World) -> Self {
        let output = world.printed_to(Stream::Output);
        match world.ending() {
            Some(&Ending::Exited(status)) => Outcome::Exit(status, output),
            _ => Outcome::Finish(world.globals_json().to_string(), output),
        }
    }
}

impl Inquiry<'_> {
    pub fn outcomes(&self, budget: &Budget) -> Outcomes {
        let bound = self.origin.world.bound();
        let reductions = self.request.reductions;
        let mut space = self.space(match bound {
            Bound::Unbounded => self.prover_options(&self.goals),
            Bound::Finite(_) => self.ordered_options(&self.goals),
        });
        // What has been found still has to be replayed when the search is out of time.
        let searching = budget.remaining().map_or(budget.clone(), |it| budget.at_most(it * 9 / 10));
        loop {
            let mut goals = self.goals.clone();
            let mut meter = Meter::new(&searching, ANY_EFFORT);
            let result = if bound == Bound::Unbounded {
                prover::explore(&mut space, &mut goals, reductions, &mut meter)
            } else {
                let is_sorted = reductions.symmetry;
                let plan = Plan { least: Least::Preemptions, bound, is_sorted, known: None };
                cheapest::explore(&mut space, &mut goals, plan, &mut meter).result
            };
            self.learn_from(&space);
            let mut shortfall = self.conclusion(&space, &goals, result, bound).err();
            let mut runs = Vec::new();
            let is_doubtful = space.has_pools() && goals.gap.is_some();
            match self.replay_all(&goals.findings, space.has_pools(), &mut runs, budget) {
                Ok(()) if !is_doubtful => {}
                Err(Rejection::Limit(limit)) => shortfall = Some(limit.into()),
                _ => match finer(&space) {
                    Some(options) => {
                        space = self.space(options);
                        continue;
                    }
                    None => shortfall = Some(Limit::Internal.into()),
                },
            }
            return Outcomes { runs, shortfall };
        }
    }

    /// Adds one run for each outcome of these findings.
    fn replay_all(
        &self,
        findings: &[Finding],
        has_pools: bool,
        runs: &mut Vec<Vec<Move>>,
        budget: &Budget,
    ) -> Result<(), Rejection> {
        let mut seen = FxHashSet::default();
        for finding in findings {
            let mut moves =
                witness::moves_within_limit(&self.origin, finding).map_err(Rejection::Limit)?;
            let mut replayed = witness::run(&self.origin.world, &moves, budget);
            // Only a lone outcome may be mended: nothing says that the mended run has the same.
            if has_pools && findings.len() == 1 && replayed.is_err() {
                let any_end = Finding { mark: Mark::End, ..finding.clone() };
                let mended = self.tidied(&any_end, true, budget).ok_or(Rejection::Drifts)?;
                moves =
                    witness::moves_within_limit(&self.origin, &mended).map_err(Rejection::Limit)?;
                replayed = witness::run(&self.origin.world, &moves, budget);
            }
            let (world, _) = replayed?;
            if !world.has_ended_normally() {
                return Err(Rejection::Drifts);
            }
            if seen.insert(Outcome::of(&world)) {
                runs.push(moves);
            }
        }
        Ok(())
    }
}
