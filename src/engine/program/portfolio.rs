//! Which searches run when: a short one alone, then provers and hunters side by side.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Mutex, PoisonError};

use super::answer::Least;
use super::hunter::Hunter;
use super::inquiry::Inquiry;
use super::meter::{ANY_EFFORT, GAVE_UP, Meter};
use super::report::Report;
use super::space::Space;
use super::{cheapest, prover};
use crate::base::budget::{Budget, Limit};
use crate::system::table::Bound;

/// The work that the prover gets alone, so that a small question pays for no thread.
const QUICK_EFFORT: u64 = 150_000;
/// The work of each hunter's first turn, and the factor by which turns grow.
const FIRST_HUNT: u64 = 200_000;
const HUNT_GROWTH: u64 = 3;
/// Percentages of the memory. The rest is for what no search counts.
const PROVERS_MEMORY: usize = 68;
const HUNTERS_MEMORY: usize = 15;

type Search<'a> = Box<dyn FnOnce(&Budget) -> Report + Send + 'a>;

impl Inquiry<'_> {
    pub fn search(&self, budget: &Budget) -> Report {
        let mut space = self.space(self.prover_options());
        let (mut report, is_paused) = match self.prove(&mut space, budget, QUICK_EFFORT) {
            Some(report) => (report, false),
            None => (GAVE_UP.into(), true),
        };
        if !self.is_final(&report) && self.bound() != Bound::Unbounded {
            report.merge(self.search_in_order(Least::Preemptions, budget, QUICK_EFFORT));
        }
        if !self.is_final(&report) {
            report.merge(self.search_side_by_side(is_paused.then_some(space), budget));
        }
        report
    }

    fn is_final(&self, report: &Report) -> bool {
        report.is_final(self.goals.wants_all)
    }

    /// Runs the searches that can prove, with the hunters beside them, until one has the answer.
    fn search_side_by_side(&self, paused: Option<Space>, budget: &Budget) -> Report {
        let mut provers: Vec<Search<'_>> = Vec::new();
        if let Some(space) = paused {
            provers.push(Box::new(|share| self.prove_at_length(space, share)));
        }
        if self.bound() != Bound::Unbounded {
            provers.push(Box::new(|it| self.search_in_order(Least::Preemptions, it, ANY_EFFORT)));
        }
        let percent = PROVERS_MEMORY / provers.len().max(1);
        let at_work = AtomicUsize::new(provers.len());
        let racing = budget.share(100);
        let merged = Mutex::new(Report::from(GAVE_UP));
        let hand_in = |report: Report| {
            if self.is_final(&report) {
                racing.cancel();
            }
            merged.lock().unwrap_or_else(PoisonError::into_inner).merge(report);
        };
        let retire = |report: Report| {
            hand_in(report);
            at_work.fetch_sub(1, Relaxed);
        };
        std::thread::scope(|scope| {
            for prover in provers {
                let run = || retire(prover(&racing.share(percent)));
                if std::thread::Builder::new().spawn_scoped(scope, run).is_err() {
                    retire(Limit::Memory.into());
                }
            }
            if self.request.reductions.hunters {
                hand_in(self.hunt(&racing.share(HUNTERS_MEMORY), &at_work));
            }
        });
        merged.into_inner().unwrap_or_else(PoisonError::into_inner)
    }

    /// Searches with no bound on switches, in a finer space each time that a run is no real one.
    /// `None` if the effort is spent.
    fn prove(&self, space: &mut Space, budget: &Budget, effort: u64) -> Option<Report> {
        loop {
            let mut goals = self.goals.clone();
            let mut meter = Meter::new(budget, effort);
            let result = prover::explore(space, &mut goals, self.request.reductions, &mut meter);
            if result == Err(GAVE_UP) {
                self.learn_from(space);
                return None;
            }
            if let Some(report) = self.report(space, goals, result, Bound::Unbounded, budget) {
                return Some(report);
            }
            match self.finer(space) {
                Ok(finer) => *space = finer,
                Err(limit) => return Some(limit.into()),
            }
        }
    }

    fn prove_at_length(&self, mut space: Space, budget: &Budget) -> Report {
        let mut report = Report::from(GAVE_UP);
        if self.request.reductions.hunters {
            // Random runs also show most transactions early, which spares the prover new starts.
            report = self.hunt_at_random(&mut Hunter::new(1), &mut space, budget, QUICK_EFFORT);
        }
        if !self.is_final(&report) {
            report.merge(self.prove(&mut space, budget, ANY_EFFORT).unwrap_or(GAVE_UP.into()));
        }
        report
    }

    /// Searches within K, cheapest first.
    fn search_in_order(&self, least: Least, budget: &Budget, effort: u64) -> Report {
        let mut space = self.space(self.ordered_options(&self.goals));
        loop {
            let mut goals = self.goals.clone();
            let mut meter = Meter::new(budget, effort);
            let progress = cheapest::explore(&mut space, &mut goals, self.plan(least), &mut meter);
            let is_whole = goals.gap.is_none() && self.origin.samples.is_none();
            let report = self.report(&space, goals, progress.result, self.bound(), budget);
            if let Some(report) = report {
                return Report { floor: if is_whole { progress.floor } else { 0 }, ..report };
            }
            match self.finer(&space) {
                Ok(finer) => space = finer,
                Err(limit) => return limit.into(),
            }
        }
    }

    /// Its findings. That it met a limit says nothing.
    fn hunt_at_random(
        &self,
        hunter: &mut Hunter,
        space: &mut Space,
        budget: &Budget,
        effort: u64,
    ) -> Report {
        let mut goals = self.goals.clone();
        let _ = hunter.hunt(space, &mut goals, &mut Meter::new(budget, effort));
        self.report(space, goals, Err(GAVE_UP), Bound::Unbounded, budget).unwrap_or(GAVE_UP.into())
    }

    /// Lets the hunters take ever longer turns, while a prover is at work or one of those that
    /// search in order has memory left.
    fn hunt(&self, budget: &Budget, provers: &AtomicUsize) -> Report {
        let mut report = Report::from(GAVE_UP);
        let mut hunter = Hunter::new(0);
        let mut orders = vec![Least::Preemptions, Least::Steps];
        let mut effort = FIRST_HUNT;
        while !self.is_final(&report) && (!orders.is_empty() || provers.load(Relaxed) > 0) {
            if let Err(limit) = budget.check(0) {
                report.merge(limit.into());
                break;
            }
            let mut space = self.space(self.options(&self.goals));
            report.merge(self.hunt_at_random(&mut hunter, &mut space, budget, effort));
            drop(space);
            for least in std::mem::take(&mut orders) {
                if self.is_final(&report) {
                    break;
                }
                let share = if least == Least::Steps { effort / 2 } else { effort };
                let turn = self.search_in_order(least, budget, share);
                if turn.limit() == Some(GAVE_UP) {
                    orders.push(least);
                }
                report.merge(turn);
            }
            if !orders.is_empty() {
                effort = effort.saturating_mul(HUNT_GROWTH);
            }
        }
        report
    }
}
