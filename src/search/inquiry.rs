//! One question put to the searches: which run when, and what is made of what they find.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex, PoisonError};

use super::answer::{Least, Proof, Request, Shortfall};
use super::cheapest::{self, Plan};
use super::goals::{Finding, Goals};
use super::hunter::Hunter;
use super::meter::{ANY_EFFORT, GAVE_UP, Meter};
use super::prover;
use super::report::{Confirmed, Report};
use super::space::{Fusing, Lessons, Options, Origin, Space};
use super::tidy::Tidier;
use super::witness::{self, Rejection};
use crate::budget::{Budget, Limit};
use crate::model::Bound;
use crate::text::thousands;

/// The work that the prover gets alone, so that a small question pays for no thread.
const QUICK_EFFORT: u64 = 150_000;
/// The work of each hunter's first turn. It doubles.
const FIRST_HUNT: u64 = 200_000;
/// The work spent on cutting a run down, and on looking for one with fewer preemptions.
const TIDY_EFFORT: u64 = 1_500_000;
const POLISH_EFFORT: u64 = 1_500_000;
/// A longer run is not cut down.
const MOST_TIDIED_STEPS: u64 = 200_000;

pub struct Inquiry<'a> {
    pub origin: Arc<Origin>,
    pub goals: Goals,
    pub request: &'a Request,
    /// Shared by all searches of the program.
    pub lessons: &'a Mutex<Lessons>,
}

/// The outcome of a prover that can be taken up again.
enum Attempt {
    Done(Report),
    Paused(Box<Space>),
}

impl Inquiry<'_> {
    fn bound(&self) -> Bound {
        self.origin.world.bound()
    }

    pub fn answer(&self, budget: &Budget) -> Report {
        let mut report = self.search(budget);
        if !self.goals.wants_all {
            report.found.truncate(1);
        }
        report.found.sort_by_key(|it| it.finding.mark);
        if self.request.least.is_some() || self.request.is_for_reading {
            for confirmed in &mut report.found {
                if let Err(shortfall) = self.polish(confirmed, budget) {
                    return Report { found: Vec::new(), end: Err(shortfall) };
                }
            }
        }
        report
    }

    fn search(&self, budget: &Budget) -> Report {
        let space = self.space(self.prover_options(&self.goals));
        let mut report = Report::from(GAVE_UP);
        let mut paused = None;
        match self.prove(space, budget, QUICK_EFFORT) {
            Attempt::Done(done) => report = done,
            Attempt::Paused(space) => paused = Some(*space),
        }
        if !report.is_final(self.goals.wants_all) && self.bound() != Bound::Unbounded {
            report.merge(self.search_in_order(Least::Preemptions, budget, QUICK_EFFORT));
        }
        if report.is_final(self.goals.wants_all) {
            return report;
        }
        report.merge(self.search_side_by_side(paused, budget));
        report
    }

    /// Runs the searches that can prove, with the hunters beside them, until one has the answer.
    fn search_side_by_side(&self, paused: Option<Space>, budget: &Budget) -> Report {
        type Search<'s> = Box<dyn FnOnce(&Budget) -> Report + Send + 's>;
        let mut searches: Vec<Search<'_>> = Vec::new();
        let provers = AtomicUsize::new(0);
        if let Some(space) = paused {
            searches.push(Box::new(|share| match self.prove(space, share, ANY_EFFORT) {
                Attempt::Done(report) => report,
                Attempt::Paused(_) => GAVE_UP.into(),
            }));
        }
        if self.bound() != Bound::Unbounded {
            searches.push(Box::new(|it| self.search_in_order(Least::Preemptions, it, ANY_EFFORT)));
        }
        let prover_count = searches.len();
        provers.store(prover_count, Relaxed);
        let for_hunters = if self.request.reductions.hunters { 15 } else { 0 };
        if self.request.reductions.hunters {
            searches.push(Box::new(|share| self.hunt(share, &provers)));
        }
        let racing = budget.share(100);
        let reports = Mutex::new(Report::from(GAVE_UP));
        let run = |index: usize, search: Search<'_>| {
            let is_prover = index < prover_count;
            let percent = if is_prover { (90 - for_hunters) / prover_count } else { for_hunters };
            let report = search(&racing.share(percent));
            provers.fetch_sub(usize::from(is_prover), Relaxed);
            if report.is_final(self.goals.wants_all) {
                racing.cancel();
            }
            reports.lock().unwrap_or_else(PoisonError::into_inner).merge(report);
        };
        std::thread::scope(|scope| {
            let mut searches = searches.into_iter().enumerate();
            let first = searches.next();
            for (index, search) in searches {
                let run = &run;
                let thread = std::thread::Builder::new();
                if thread.spawn_scoped(scope, move || run(index, search)).is_err() {
                    provers.store(1, Relaxed);
                }
            }
            first.map(|(index, search)| run(index, search));
        });
        reports.into_inner().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn options(&self, goals: &Goals) -> Options {
        let fusing =
            if self.request.reductions.transactions { Fusing::Quiet } else { Fusing::None };
        Options { fusing, ..goals.options() }
    }

    pub fn prover_options(&self, goals: &Goals) -> Options {
        Options { pools_handles: self.request.reductions.symmetry, ..self.options(goals) }
    }

    pub fn space(&self, options: Options) -> Space {
        let lessons = self.lessons.lock().unwrap_or_else(PoisonError::into_inner).clone();
        Space::knowing(self.origin.clone(), options, lessons)
    }

    pub fn learn_from(&self, space: &Space) {
        self.lessons.lock().unwrap_or_else(PoisonError::into_inner).add(&space.lessons);
    }

    /// Searches with no bound on switches, in a finer space each time that a run is no real one.
    fn prove(&self, mut space: Space, budget: &Budget, effort: u64) -> Attempt {
        loop {
            let mut goals = self.goals.clone();
            let mut meter = Meter::new(budget, effort);
            let result =
                prover::explore(&mut space, &mut goals, self.request.reductions, &mut meter);
            self.learn_from(&space);
            if result == Err(GAVE_UP) {
                return Attempt::Paused(Box::new(space));
            }
            let is_doubtful = goals.gap.is_some() && goals.findings.is_empty() && space.has_pools();
            let report = self.report(&space, goals, result, Bound::Unbounded, budget);
            match report.filter(|_| !is_doubtful) {
                Some(report) => return Attempt::Done(report),
                None => match finer(&space) {
                    Some(options) => space = self.space(options),
                    None => return Attempt::Done(Limit::Internal.into()),
                },
            }
        }
    }

    fn plan(&self, least: Least) -> Plan {
        let is_sorted = self.request.reductions.symmetry;
        Plan { least, bound: self.bound(), is_sorted, known: None }
    }

    pub fn ordered_options(&self, goals: &Goals) -> Options {
        Options {
            approaches_waits: true,
            approaches_races: goals.has_race(),
            ..self.options(goals)
        }
    }

    /// Searches within K, cheapest first.
    fn search_in_order(&self, least: Least, budget: &Budget, effort: u64) -> Report {
        let mut space = self.space(self.ordered_options(&self.goals));
        loop {
            let mut goals = self.goals.clone();
            let mut meter = Meter::new(budget, effort);
            let progress = cheapest::explore(&mut space, &mut goals, self.plan(least), &mut meter);
            self.learn_from(&space);
            if let Some(mut report) =
                self.report(&space, goals, progress.result, self.bound(), budget)
            {
                if let Err(shortfall) = &mut report.end {
                    shortfall.covered = covered(progress.floor, !report.found.is_empty());
                }
                return report;
            }
            match finer(&space) {
                Some(options) => space = self.space(options),
                None => return Limit::Internal.into(),
            }
        }
    }

    /// Lets the hunters take turns, each longer than the last, while a prover is at work or one of
    /// them has memory left.
    fn hunt(&self, budget: &Budget, provers: &AtomicUsize) -> Report {
        let mut report = Report::from(GAVE_UP);
        let mut hunter = Hunter::new(self.space(self.options(&self.goals)));
        let mut orders = vec![Least::Preemptions, Least::Steps];
        let mut effort = FIRST_HUNT;
        let has_room =
            |report: &Report| !matches!(report.limit(), Some(Limit::Memory | Limit::Size));
        while !orders.is_empty() || provers.load(Relaxed) > 0 {
            let mut goals = self.goals.clone();
            let result = hunter.hunt(&mut goals, &mut Meter::new(budget, effort));
            self.learn_from(&hunter.space);
            let result = result.and(Err(GAVE_UP));
            let mut turn = self.report(&hunter.space, goals, result, Bound::Unbounded, budget);
            if turn.as_ref().is_some_and(|it| !has_room(it)) {
                turn = turn.map(|it| Report { end: Err(GAVE_UP.into()), ..it });
            }
            report.merge(turn.unwrap_or(GAVE_UP.into()));
            hunter.space.restart();
            orders.retain(|&least| {
                if report.is_final(self.goals.wants_all) {
                    return true;
                }
                let share = if least == Least::Steps { effort / 2 } else { effort };
                let mut turn = self.search_in_order(least, budget, share);
                let is_kept = has_room(&turn);
                // The later turn has covered more.
                std::mem::swap(&mut report, &mut turn);
                report.merge(turn);
                is_kept
            });
            if report.is_final(self.goals.wants_all) || budget.check(0).is_err() {
                break;
            }
            if !orders.is_empty() {
                effort = effort.saturating_mul(3);
            }
        }
        report
    }

    /// What a search under this bound came to. `None` if one of its runs is no real run.
    fn report(
        &self,
        space: &Space,
        mut goals: Goals,
        result: Result<usize, Limit>,
        bound: Bound,
        budget: &Budget,
    ) -> Option<Report> {
        let mut end = self.conclusion(space, &goals, result, bound);
        let mut found = Vec::new();
        for finding in std::mem::take(&mut goals.findings) {
            match self.confirm(finding, space.has_pools(), budget) {
                Ok(Some(confirmed)) => found.push(confirmed),
                Ok(None) if bound == self.bound() => return None,
                Ok(None) => end = Err(GAVE_UP.into()),
                Err(Rejection::Drifts) => return None,
                Err(Rejection::Limit(limit)) => end = Err(limit.into()),
            }
        }
        Some(Report { found, end })
    }

    pub fn conclusion(
        &self,
        space: &Space,
        goals: &Goals,
        result: Result<usize, Limit>,
        bound: Bound,
    ) -> Result<Proof, Shortfall> {
        let states = result?;
        if goals.is_done() {
            return Err(GAVE_UP.into());
        }
        if let Some(cause) = goals.gap.clone().or(self.origin.samples.clone()) {
            // What is not modelled may lie beyond K.
            let limit = if bound == self.bound() { Limit::Model } else { GAVE_UP };
            return Err(Shortfall { limit, cause: Some(cause), covered: None });
        }
        let mut never_reached = space.program.assertions();
        never_reached.retain(|location| !space.asserted.contains(location));
        let how = match states {
            1 => "a search followed the only run that matters".to_owned(),
            _ => format!("a search visited all {} configurations that matter", thousands(states)),
        };
        let for_every_bound = bound == Bound::Unbounded;
        Ok(Proof { how, for_every_bound, never_reached, stuck_at_assume: goals.stuck_at_assume })
    }

    /// Replays a run, mended or cut down if need be. `None` if it is real but does not fit K.
    fn confirm(
        &self,
        mut finding: Finding,
        has_pools: bool,
        budget: &Budget,
    ) -> Result<Option<Confirmed>, Rejection> {
        let world = &self.origin.world;
        let replay =
            |finding: &Finding| witness::replay(world, &self.origin, &self.goals, finding, budget);
        let mut witness = replay(&finding);
        let is_bounded = self.bound() != Bound::Unbounded;
        if witness.as_ref().err() == Some(&Rejection::Drifts) && (has_pools || is_bounded) {
            finding = self.tidied(&finding, !is_bounded, budget).unwrap_or(finding);
            witness = replay(&finding);
        }
        match witness {
            Ok(witness) => Ok(Some(Confirmed { finding, witness })),
            Err(Rejection::Drifts) if is_bounded => {
                let unbounded = world.with_bound(Bound::Unbounded);
                witness::replay(&unbounded, &self.origin, &self.goals, &finding, budget)
                    .map(|_| None)
            }
            Err(rejection) => Err(rejection),
        }
    }

    pub fn tidied(
        &self,
        finding: &Finding,
        is_only_mended: bool,
        budget: &Budget,
    ) -> Option<Finding> {
        if finding.turns.iter().map(|turn| u64::from(turn.steps)).sum::<u64>() > MOST_TIDIED_STEPS {
            return None;
        }
        let goals = self.goals.narrowed_to(finding.mark);
        let mut space = self.space(Options {
            has_stepper_names: true,
            watches_nothing: true,
            ..goals.options()
        });
        let mut meter = Meter::new(budget, TIDY_EFFORT);
        Tidier::new(&mut space, goals, &mut meter).tidy(finding, is_only_mended)
    }

    /// Gives a witness few preemptions, or the least of what the request asks for.
    fn polish(&self, best: &mut Confirmed, budget: &Budget) -> Result<(), Shortfall> {
        let world = &self.origin.world;
        let replay = |finding: Finding| {
            let witness = witness::replay(world, &self.origin, &self.goals, &finding, budget)?;
            Ok(Confirmed { finding, witness })
        };
        let least = self.request.least.unwrap_or(Least::Preemptions);
        if least == Least::Preemptions
            && best.finding.turns.len() > 1
            && let Some(Ok(tidy)) = self.tidied(&best.finding, false, budget).map(replay)
            && tidy.witness.preemptions <= best.witness.preemptions
        {
            *best = tidy;
        }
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
        let effort = if self.request.least.is_some() { ANY_EFFORT } else { POLISH_EFFORT };
        let mut space = self.space(options);
        let limit = loop {
            let mut goals = wanted.clone();
            let progress =
                cheapest::explore(&mut space, &mut goals, plan, &mut Meter::new(budget, effort));
            match goals.findings.pop().map(replay) {
                Some(Ok(cheapest)) => *best = cheapest,
                Some(Err(Rejection::Limit(limit))) => break limit,
                Some(Err(Rejection::Drifts)) => {
                    space = self.space(finer(&space).ok_or(Limit::Internal)?);
                    continue;
                }
                None if plan.known.is_some_and(|known| progress.floor >= known) => {}
                None => break progress.result.err().unwrap_or(Limit::Internal),
            }
            best.witness.least = Some(least);
            return Ok(());
        };
        if self.request.least.is_none() && limit != Limit::Internal {
            return Ok(());
        }
        let covered = Some("a run was found, but not shown to be the least".to_owned());
        Err(Shortfall { limit, cause: None, covered })
    }
}

/// The options of the next space to try, after one whose run was no real run.
pub fn finer(space: &Space) -> Option<Options> {
    let options = Options { pools_handles: false, ..space.options.clone() };
    if space.has_pools() {
        return Some(options);
    }
    (!options.has_stepper_names).then_some(Options { has_stepper_names: true, ..options })
}

/// What a search in the order of preemptions has covered, once none below `floor` are left.
fn covered(floor: usize, has_found: bool) -> Option<String> {
    let nothing = if has_found { "nothing else" } else { "none" };
    Some(match floor.checked_sub(1)? {
        0 => format!("there is {nothing} without a preemption"),
        1 => format!("there is {nothing} with up to 1 preemption"),
        most => format!("there is {nothing} with up to {most} preemptions"),
    })
}
