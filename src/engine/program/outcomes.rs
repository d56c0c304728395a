//! Every way that a program can end normally, each with a run.

use rustc_hash::FxHashSet;

use super::answer::{End, Least, Outcomes, Proof, Shortfall};
use super::goals::{Finding, Goals, Mark};
use super::inquiry::{ALWAYS_REPLAYED, Inquiry};
use super::meter::{ANY_EFFORT, Meter};
use super::space::{Space, Turn};
use super::witness::{self, Rejection, Replayed};
use super::{cheapest, prover};
use crate::base::budget::{Budget, Limit};
use crate::base::limits;
use crate::system::program::Stream;
use crate::system::table::Bound;

/// About what a configuration at the end of a run keeps for itself.
const WORLD_BYTES: usize = 4096;
/// Runs that take this much room are kept whatever the budget says.
const ALWAYS_KEPT_BYTES: usize = 16 << 20;

/// The outcomes of a search that ended so, before its runs are added.
fn none_yet(conclusion: Result<Proof, Shortfall>) -> Outcomes {
    match conclusion {
        Ok(proof) => Outcomes { proof: Some(proof), ..Outcomes::default() },
        Err(shortfall) => Outcomes { shortfall: Some(shortfall), ..Outcomes::default() },
    }
}

impl Inquiry<'_> {
    pub fn outcomes(&self, budget: &Budget) -> Outcomes {
        if let Some(status) = self.origin.solo_exit {
            return self.only_outcome(status);
        }
        let mut space = self.space(match self.bound() {
            Bound::Unbounded => self.prover_options(),
            Bound::Finite(_) => self.ordered_options(&self.goals),
        });
        // What has been found still has to be replayed when the search is out of time.
        let searching = budget.remaining().map_or(budget.clone(), |it| budget.at_most(it * 9 / 10));
        loop {
            let mut goals = self.goals.clone();
            let result = self.find_ends(&mut space, &mut goals, &searching.share(90));
            let mut outcomes = none_yet(self.conclusion(&space, &goals, result, self.bound()));
            let is_doubtful = space.has_pools() && goals.gap.is_some();
            let room = budget.less(space.bytes());
            match self.replay_all(&goals.findings, space.has_pools(), &mut outcomes, &room) {
                Ok(()) if !is_doubtful => {}
                Err(Rejection::Limit(limit)) => outcomes.shortfall = Some(limit.into()),
                _ => match self.finer(&space) {
                    Ok(finer) => {
                        space = finer;
                        continue;
                    }
                    Err(limit) => outcomes.shortfall = Some(limit.into()),
                },
            }
            return outcomes;
        }
    }

    /// The outcome of a lone thread that has been run to its exit, which is not run again.
    fn only_outcome(&self, status: i32) -> Outcomes {
        let origin = &self.origin;
        let exit = origin.threads.iter().map(|it| Turn { thread: it.id, way: 0, steps: 1 });
        let moves = match witness::moves_within_limit(origin, &exit.collect::<Vec<_>>()) {
            Ok(moves) => moves,
            Err(limit) => return Outcomes { shortfall: Some(limit.into()), ..Outcomes::default() },
        };
        let mut output = origin.world.printed_to(Stream::Output);
        let is_output_cut = origin.world.is_output_cut()
            || output.len().saturating_add(origin.solo_printed) > limits::OUTPUT_BYTES;
        output.extend(&origin.solo_output);
        let end = End { status: Some(status), output, is_output_cut, world: None };
        let space = self.space(self.goals.options());
        let conclusion = self.conclusion(&space, &self.goals, Ok(1), self.bound());
        Outcomes { runs: vec![moves], ends: vec![end], ..none_yet(conclusion) }
    }

    fn find_ends(
        &self,
        space: &mut Space,
        goals: &mut Goals,
        budget: &Budget,
    ) -> Result<usize, Limit> {
        let mut meter = Meter::new(budget, ANY_EFFORT);
        let result = if self.bound() == Bound::Unbounded {
            prover::explore(space, goals, self.request.reductions, &mut meter)
        } else {
            cheapest::explore(space, goals, self.plan(Least::Preemptions), &mut meter).result
        };
        self.learn_from(space);
        result
    }

    /// Adds one run for each outcome of these findings.
    fn replay_all(
        &self,
        findings: &[Finding],
        has_pools: bool,
        outcomes: &mut Outcomes,
        budget: &Budget,
    ) -> Result<(), Rejection> {
        let replay =
            |finding: &Finding| witness::run(&self.origin, self.bound(), &finding.turns, budget);
        let mut seen = FxHashSet::default();
        let mut bytes = 0;
        for (index, finding) in findings.iter().enumerate() {
            if index >= ALWAYS_REPLAYED || bytes > ALWAYS_KEPT_BYTES {
                budget.check(bytes).map_err(Rejection::Limit)?;
            }
            let Replayed { moves, end, .. } = match replay(finding) {
                // Only a lone outcome may be mended: nothing says that the mended run has the same.
                Err(Rejection::Drifts) if has_pools && findings.len() == 1 => {
                    let any_end = Finding { mark: Mark::End, ..finding.clone() };
                    replay(
                        &self
                            .tidied(&any_end, true, ANY_EFFORT, budget)
                            .ok_or(Rejection::Drifts)?,
                    )?
                }
                replayed => replayed?,
            };
            if !end.has_ended_normally() {
                return Err(Rejection::Drifts);
            }
            let end = End::of(end);
            let globals = end.world.as_ref().map(|world| world.globals_json().to_string());
            if seen.insert((end.status, end.output.clone(), globals)) {
                bytes += size_of_val(&moves[..]) + 2 * end.output.len();
                bytes += end.world.as_ref().map_or(0, |_| WORLD_BYTES);
                outcomes.runs.push(moves);
                outcomes.ends.push(end);
            }
        }
        Ok(())
    }
}
