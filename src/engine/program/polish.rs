//! Turns the first run that was found into one that is fit to be read, or into the least.

use super::answer::{Least, Shortfall};
use super::cheapest::{self, Plan};
use super::inquiry::Inquiry;
use super::meter::{ANY_EFFORT, Meter};
use super::report::{Confirmed, Report};
use super::space::Fusing;
use super::witness::Rejection;
use crate::base::budget::{Budget, Limit};
use crate::system::program::weak::Consistency;

/// The work spent on cutting a run down, and again on looking for the fewest preemptions where few
/// would do.
const POLISH_EFFORT: u64 = 1_500_000;
const MOST_POLISHED_STEPS: usize = 50_000;
/// More witnesses than this share the work that so many get.
const FEW_WITNESSES: u64 = 8;

impl Inquiry<'_> {
    /// The report of a search, with the witnesses that the request asks for.
    pub fn polish(&self, mut report: Report, budget: &Budget) -> Report {
        if !self.goals.wants_all {
            report.found.truncate(1);
        }
        report.found.sort_by_key(|it| it.finding.mark);
        if self.request.least.is_none() && !self.request.is_for_reading {
            return report;
        }
        let effort = POLISH_EFFORT * FEW_WITNESSES / FEW_WITNESSES.max(report.found.len() as u64);
        for confirmed in &mut report.found {
            if self.request.least.is_none() && budget.check(0).is_err() {
                break;
            }
            // A long run has been regrouped, and no search would get as far.
            let witness = &mut confirmed.witness;
            if self.request.least.is_none()
                && witness.moves.len() > MOST_POLISHED_STEPS + self.origin.solo_steps
            {
                witness.least = (witness.preemptions == 0).then_some(Least::Preemptions);
                continue;
            }
            self.cut_down(confirmed, effort, budget);
            if self.request.least.is_none() && !self.origin.world.program().memory().is_sequential()
            {
                self.spare_stale_reads(confirmed, effort, budget);
                continue;
            }
            let Err(limit) = self.make_least(confirmed, effort, budget) else { continue };
            if self.request.least.is_some() || limit == Limit::Internal {
                let covered = Some("a run was found, but not shown to be the least".to_owned());
                let shortfall = Shortfall { covered, ..limit.into() };
                return Report { found: Vec::new(), end: Err(shortfall), floor: 0 };
            }
        }
        report
    }

    fn cut_down(&self, best: &mut Confirmed, effort: u64, budget: &Budget) {
        if self.request.least != Some(Least::Steps)
            && best.finding.turns.len() > 1
            && let Some(finding) = self.tidied(&best.finding, false, effort, budget)
            && let Ok(tidy) = self.replay(finding, budget)
            && tidy.witness.preemptions <= best.witness.preemptions
        {
            *best = tidy;
        }
    }

    /// Takes the run with the fewest stale reads, and of those the fewest preemptions, if it is near.
    fn spare_stale_reads(&self, best: &mut Confirmed, effort: u64, budget: &Budget) {
        let mut goals = self.goals.narrowed_to(best.finding.mark);
        let mut space = self.space(self.ordered_options(&goals));
        let plan = match self.origin.world.program().memory() {
            // Flushes that come late can do without a stale read, but make a long tale of it.
            Consistency::Tso => self.plan(Least::Steps),
            _ => Plan { spares_stale_reads: true, ..self.plan(Least::Preemptions) },
        };
        cheapest::explore(&mut space, &mut goals, plan, &mut Meter::new(budget, effort));
        if let Some(Ok(plainest)) = goals.findings.pop().map(|it| self.replay(it, budget)) {
            *best = plainest;
        }
    }

    fn make_least(&self, best: &mut Confirmed, effort: u64, budget: &Budget) -> Result<(), Limit> {
        let least = self.request.least.unwrap_or(Least::Preemptions);
        let wanted = match self.request.least {
            Some(_) if !self.goals.wants_all => self.goals.clone(),
            _ => self.goals.narrowed_to(best.finding.mark),
        };
        let mut options = self.ordered_options(&wanted);
        let mut plan = self.plan(least);
        match least {
            Least::Steps => options.fusing = Fusing::None,
            Least::Preemptions => plan.known = Some(best.witness.preemptions),
        }
        let effort = if self.request.least.is_some() { ANY_EFFORT } else { effort };
        let mut space = self.space(options);
        loop {
            let mut goals = wanted.clone();
            let mut meter = Meter::new(budget, effort);
            let progress = cheapest::explore(&mut space, &mut goals, plan, &mut meter);
            match goals.findings.pop().map(|finding| self.replay(finding, budget)) {
                Some(Ok(cheapest)) => {
                    if least == Least::Preemptions && cheapest.witness.preemptions > progress.floor
                    {
                        return Err(Limit::Internal);
                    }
                    *best = cheapest;
                }
                Some(Err(Rejection::Limit(limit))) => return Err(limit),
                None if plan.known.is_some_and(|known| progress.floor >= known) => {}
                None if progress.result.is_err() => return progress.result.map(drop),
                // The known run depends on the names of objects, or the cheapest does.
                None | Some(Err(Rejection::Drifts)) => {
                    space = self.finer(&space)?;
                    continue;
                }
            }
            best.witness.least = Some(least);
            return Ok(());
        }
    }
}
