//! Whole runs, made in place, for programs that no search will get to the end of.
//!
//! A [`run`] changes one [`world`] and stores no state. An [`observer`] notes what another order
//! would break, and the [`agenda`] turns that into a [`plan`] which steers a later run there. Most
//! runs are calm, so that a fault comes with few preemptions; [`regroup`] cuts down the others.

mod agenda;
mod circles;
mod clocks;
mod holds;
mod locks;
mod observer;
mod plan;
mod queue;
mod regroup;
mod run;
mod script;
mod shadow;
mod spin;
#[cfg(test)]
mod tests;
mod ways;
mod weak;
mod world;

use std::collections::VecDeque;

use super::goals::{Goals, Mark};
use super::inquiry::Inquiry;
use super::meter::GAVE_UP;
use super::report::Report;
use super::space::{Origin, Turn};
use super::survey::Survey;
use super::witness::Rejection;
use crate::base::budget::{Budget, Limit};
use crate::base::schedule::reweigh;
use crate::system::table::Bound;
use agenda::{Agenda, FEW_PREEMPTIONS};
use plan::{Order, Plan, Style, Time, mix};
use regroup::Regrouper;
use run::{Candidate, Close, LONGEST_STRETCH, Run};

/// Work between two looks at the budget, and the work that counts as one configuration.
const INTERVAL: u64 = 1 << 15;
const WORK_A_CONFIGURATION: u64 = 16;
/// Slices and holds last at least so many steps.
const LEAST_SLICE: Time = 20_000;
/// Where the first run is cut. Each run that is cut there doubles it.
const FIRST_DEADLINE: Time = 1 << 23;
const FIRST_PATIENCE: u32 = 4096;
/// The parts of the work that go to new styles, to the agenda, and to plans at random.
const SHARES: [u64; 3] = [2, 5, 2];
const SHARES_UNTIL_AN_END: [u64; 3] = [8, 3, 1];
/// The first style is tried again with more patience at most so often.
const MOST_RESTARTS: u64 = 4;
/// Copies of runs that are kept, so that one which departs late need not start from the origin.
const CHECKPOINTS: usize = 4;
const CHECKPOINT_GAIN: Time = 50_000;
/// A run with many preemptions is worth the work of so many others, and a short one this much.
const TIDYING_RUNS: u64 = 12;
const LEAST_TIDYING_WORK: u64 = 2_000_000;
/// A mark whose runs have failed to replay so often is given up.
const MOST_REJECTIONS: usize = 4;

#[derive(Clone, Copy)]
enum Source {
    Style,
    Agenda,
    Chance,
}

/// What is kept from one run to the next.
pub struct WholeRuns<'a> {
    origin: &'a Origin,
    goals: Goals,
    agenda: Agenda,
    checkpoints: VecDeque<Run>,
    survey: Survey,
    /// The runs that have been begun, and the styles that have been used.
    begun: u64,
    styles: u64,
    patience: u32,
    deadline: Time,
    /// The most steps of a run that was not steered and came to its end.
    length: Option<Time>,
    has_long_runs: bool,
    /// All work, that which each source has been charged, and their sum.
    work: u64,
    spent: [u64; 3],
    accounted: u64,
    /// That of the latest plan.
    source: usize,
    rejected: Vec<Mark>,
}

impl<'a> WholeRuns<'a> {
    pub fn new(origin: &'a Origin, goals: Goals) -> Self {
        WholeRuns {
            origin,
            goals,
            agenda: Agenda::default(),
            checkpoints: VecDeque::new(),
            survey: Survey::new(origin),
            begun: 0,
            styles: 0,
            patience: FIRST_PATIENCE,
            deadline: FIRST_DEADLINE,
            length: None,
            has_long_runs: false,
            work: 0,
            spent: [0; 3],
            accounted: 0,
            source: 0,
            rejected: Vec::new(),
        }
    }

    /// Makes one run that looks for nothing, or as much of it as the budget allows, for its coverage.
    pub fn sample(mut self, budget: &Budget) {
        let plan = self.new_style();
        let _ = self.follow(plan, &Goals::default(), budget);
        self.survey.publish(budget);
    }

    fn new_style(&mut self) -> Plan {
        let number = self.styles;
        self.styles += 1;
        let draw = |salt: u64, count: u64| mix(mix(number, salt), 1) % count;
        let (order, switch_odds) = match number {
            0 => (Order::Oldest, 0),
            1 => (Order::Newest, 0),
            2 => (Order::LongestWaiting, 1),
            3 => (Order::LongestWaiting, 0),
            _ if number % 2 == 1 => (Order::Random, 0),
            _ => (Order::Random, 1 << draw(0, 8)),
        };
        let choice_odds = if number < 3 { 0 } else { [0, 1, 8, 256][draw(1, 4) as usize] };
        let slice = match self.length {
            Some(length) => length.saturating_mul(2).max(LEAST_SLICE),
            None if number == 0 => FIRST_DEADLINE / 2,
            None => LEAST_SLICE << draw(2, 6),
        };
        let patience = self.patience;
        Plan::of(Style {
            order,
            favourite: None,
            switch_odds,
            choice_odds,
            is_weak: number == 1 || choice_odds != 0,
            slice,
            patience,
            seed: number,
        })
    }

    /// From whichever source has had the least of its share. `is_calm` leaves new styles out.
    fn next_plan(&mut self, is_calm: bool) -> Option<Plan> {
        self.begun += 1;
        self.spent[self.source] += self.work - std::mem::replace(&mut self.accounted, self.work);
        let mut sources = [Source::Style, Source::Agenda, Source::Chance];
        let shares = if self.length.is_some() { SHARES } else { SHARES_UNTIL_AN_END };
        sources.sort_by_key(|&source| self.spent[source as usize] / shares[source as usize]);
        sources.into_iter().find_map(|source| {
            self.source = source as usize;
            match source {
                Source::Style => (!is_calm).then(|| self.new_style()),
                Source::Agenda => self.agenda.next(),
                Source::Chance => self.agenda.random_plan(self.begun),
            }
        })
    }

    fn begin(&mut self, plan: Plan) -> Run {
        let departure = plan.first_departure();
        let fits =
            |run: &&Run| run.plan.style == plan.style && run.now + LONGEST_STRETCH <= departure;
        let mut run = match self.checkpoints.iter().filter(fits).max_by_key(|run| run.now) {
            Some(checkpoint) => checkpoint.redirected(plan),
            None => Run::new(self.origin, plan),
        };
        let usual = self.length.unwrap_or(0).max(LEAST_SLICE);
        run.longest_hold = 2 * usual;
        let deadline = match self.length {
            None if departure < Time::MAX && run.plan.script.is_none() => departure + 8 * usual,
            None => self.deadline,
            Some(_) => 8 * usual,
        };
        run.deadline = deadline.min(run::most_steps(self.origin));
        run
    }

    /// Makes a run, up to its end or to its first candidates.
    fn follow(&mut self, plan: Plan, goals: &Goals, budget: &Budget) -> Result<Run, Limit> {
        let mut run = self.begin(plan);
        let departure = run.plan.first_departure();
        let margin = 10 * LONGEST_STRETCH;
        if departure < Time::MAX && departure.saturating_sub(margin) > run.now + CHECKPOINT_GAIN {
            self.advance(&mut run, goals, departure - margin, budget)?;
            if run.close.is_none() && run.candidates.is_empty() {
                self.checkpoints.truncate(CHECKPOINTS - 1);
                self.checkpoints.push_front(run.clone());
            }
        }
        self.advance(&mut run, goals, Time::MAX, budget)?;
        Ok(run)
    }

    fn advance(
        &mut self,
        run: &mut Run,
        goals: &Goals,
        until: Time,
        budget: &Budget,
    ) -> Result<(), Limit> {
        while run.close.is_none() && run.candidates.is_empty() && run.now < until {
            run.go_on(goals, INTERVAL, until);
            let work = std::mem::take(&mut run.work) + 4 * WORK_A_CONFIGURATION;
            self.work += work;
            budget.count(work / WORK_A_CONFIGURATION);
            let kept: usize = self.checkpoints.iter().map(Run::bytes).sum();
            let allowed = match budget.check(run.bytes() + kept) {
                Err(Limit::Memory) if self.checkpoints.pop_back().is_some() => Ok(()),
                allowed => allowed,
            };
            self.survey.take_in(run.sample(), work, allowed.is_err(), budget);
            if !self.has_long_runs
                && self.begun <= 1
                && run.is_longer_than(budget.tuning().long_run)
            {
                self.has_long_runs = true;
                reweigh(budget.tuning().long_run_weight);
            }
            allowed?;
        }
        Ok(())
    }

    fn learn_from(&mut self, run: &Run) {
        if run.plan.is_base() {
            match run.close {
                Some(Close::Whole) => self.length = self.length.max(Some(run.now)),
                Some(Close::Cut) if run.now >= self.deadline / 2 => {
                    self.deadline = self.deadline.saturating_mul(2);
                }
                _ => {}
            }
            // Its preemptions were due to a lack of patience, so it is made again.
            if run.patience > self.patience && self.begun <= MOST_RESTARTS && self.styles == 1 {
                self.patience = run.patience;
                self.styles = 0;
                return;
            }
        }
        self.agenda.learn_from(run);
    }

    /// A run to the same mark with as few preemptions as can soon be found.
    fn tidied(&mut self, found: Candidate, plan: &Plan, budget: &Budget) -> Candidate {
        let goals = self.goals.narrowed_to(found.finding.mark);
        let budget = &budget.remaining().map_or(budget.clone(), |time| budget.at_most(time / 3));
        let steps: u64 = found.finding.turns.iter().map(|turn| u64::from(turn.steps)).sum();
        let work = LEAST_TIDYING_WORK.max(2 * steps * TIDYING_RUNS);
        // Only a run that is calm for long is cheap to regroup, so others are sought first.
        let is_restless = plan.style.switch_odds != 0;
        let mut best = match is_restless {
            true => found.clone(),
            false => self.regrouped(found.clone(), plan, &goals, work / 4, budget),
        };
        let limit = self.work + work;
        while best.preemptions > FEW_PREEMPTIONS && self.work < limit {
            let Some(next) = self.next_plan(true) else { break };
            let Ok(mut run) = self.follow(next, &goals, budget) else { return best };
            self.learn_from(&run);
            if let Some(other) = run.candidates.pop().filter(|_| run.plan.style.switch_odds == 0) {
                let other = self.regrouped(other, &run.plan, &goals, work / 4, budget);
                best = std::cmp::min_by_key(best, other, |it| it.preemptions);
            }
        }
        match is_restless && best.preemptions == found.preemptions {
            true => self.regrouped(found, plan, &goals, work, budget),
            false => best,
        }
    }

    fn regrouped(
        &mut self,
        found: Candidate,
        plan: &Plan,
        goals: &Goals,
        work: u64,
        budget: &Budget,
    ) -> Candidate {
        let mut regrouper = match plan.style.switch_odds != 0 || plan.is_base() {
            true => {
                Regrouper::new(found, Style { switch_odds: 0, choice_odds: 0, ..plan.style }, 0)
            }
            false => Regrouper::new(found, plan.style, plan.first_departure()),
        };
        let limit = self.work + work;
        while regrouper.best.preemptions > FEW_PREEMPTIONS && self.work < limit {
            let Some(plan) = regrouper.next_plan() else { break };
            let Ok(mut run) = self.follow(plan, goals, budget) else { break };
            regrouper.hear(run.candidates.pop());
        }
        regrouper.best
    }
}

impl Inquiry<'_> {
    /// Makes runs until the goals are done, or for as long as `goes_on` says between two of them.
    /// That it met a limit says nothing.
    pub fn make_whole_runs(&self, budget: &Budget, goes_on: impl Fn() -> bool) -> Report {
        let mut runs = WholeRuns::new(&self.origin, self.goals.clone());
        let mut report = Report::from(GAVE_UP);
        while self.make_run(&mut runs, &mut report, budget).is_ok() {
            if report.is_final(self.goals.wants_all) || !goes_on() {
                break;
            }
        }
        runs.survey.publish(budget);
        report
    }

    fn make_run(
        &self,
        runs: &mut WholeRuns<'_>,
        report: &mut Report,
        budget: &Budget,
    ) -> Result<(), Limit> {
        let plan = runs.next_plan(false).ok_or(GAVE_UP)?;
        let mut goals = runs.goals.clone();
        let mut run = runs.follow(plan, &goals, budget)?;
        loop {
            if run.close.is_some() || !self.goals.wants_all {
                runs.learn_from(&run);
            }
            for candidate in std::mem::take(&mut run.candidates) {
                goals.give_up(candidate.finding.mark);
                self.confirm_whole_run(runs, candidate, &run.plan, report, budget)?;
                if report.is_final(self.goals.wants_all) {
                    return Ok(());
                }
            }
            if run.close.is_some() {
                return Ok(());
            }
            runs.advance(&mut run, &goals, Time::MAX, budget)?;
        }
    }

    fn confirm_whole_run(
        &self,
        runs: &mut WholeRuns<'_>,
        mut candidate: Candidate,
        plan: &Plan,
        report: &mut Report,
        budget: &Budget,
    ) -> Result<(), Limit> {
        let mark = candidate.finding.mark;
        if self.request.is_for_reading || !fits(self.bound(), &candidate.finding.turns) {
            candidate = runs.tidied(candidate, plan, budget);
        }
        let replayed = match fits(self.bound(), &candidate.finding.turns) {
            true => self.replay(candidate.finding, budget),
            false => Err(Rejection::Drifts),
        };
        match replayed {
            Ok(confirmed) => {
                runs.goals.give_up(confirmed.finding.mark);
                report.merge(Report { found: vec![confirmed], ..GAVE_UP.into() });
            }
            Err(_) => {
                runs.rejected.push(mark);
                if runs.rejected.iter().filter(|&&it| it == mark).count() >= MOST_REJECTIONS {
                    runs.goals.give_up(mark);
                }
            }
        }
        budget.check(0)
    }
}

/// Whether no thread has plainly more turns than K allows.
fn fits(bound: Bound, turns: &[Turn]) -> bool {
    let mut switches: rustc_hash::FxHashMap<_, u32> = Default::default();
    turns.chunk_by(|one, other| one.thread == other.thread).all(|turns| {
        let count = switches.entry(turns[0].thread).or_default();
        *count += 1;
        bound.allows(*count - 1)
    })
}
