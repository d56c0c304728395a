//! One question put to the searches: the spaces that they get, and what is made of their ends.

use std::sync::{Arc, Mutex, PoisonError};

use super::answer::{Least, Proof, Request, Shortfall};
use super::cheapest::Plan;
use super::goals::{Finding, Goals};
use super::meter::{GAVE_UP, Meter};
use super::report::{Confirmed, Report};
use super::space::{Fusing, Lessons, Options, Origin, Space};
use super::tidy::Tidier;
use super::witness::{self, Rejection};
use crate::base::budget::{Budget, Limit};
use crate::base::text::thousands;
use crate::system::table::Bound;

/// The work spent on mending a run, or on cutting it down to fit K.
const MEND_EFFORT: u64 = 2_000_000;
/// A longer run is not cut down.
const MOST_TIDIED_STEPS: u64 = 200_000;

/// Even a search that is out of time, or was stopped, shows this many of its runs.
pub const ALWAYS_REPLAYED: usize = 256;

/// A search found a run that the program does not have, so it needs a finer space.
pub struct TooCoarse;

/// What the stepper makes of a run that a search has found.
enum Confirmation {
    Confirmed(Box<Confirmed>),
    /// It is a run of the program, but needs more switches than K allows.
    BeyondBound,
}

pub struct Inquiry<'a> {
    pub origin: Arc<Origin>,
    pub goals: Goals,
    pub request: &'a Request,
    /// Shared by all searches of the program.
    pub lessons: &'a Mutex<Lessons>,
}

impl Inquiry<'_> {
    pub fn bound(&self) -> Bound {
        self.origin.world.bound()
    }

    /// For a space whose runs are all real, but for the names of objects.
    pub fn options(&self, goals: &Goals) -> Options {
        let is_fused = self.request.reductions.transactions;
        Options { fusing: if is_fused { Fusing::Quiet } else { Fusing::None }, ..goals.options() }
    }

    pub fn prover_options(&self) -> Options {
        Options { pools_handles: self.request.reductions.symmetry, ..self.options(&self.goals) }
    }

    /// For a search that counts switches.
    pub fn ordered_options(&self, goals: &Goals) -> Options {
        let approaches_races = goals.has_race();
        Options { approaches_waits: true, approaches_races, ..self.options(goals) }
    }

    pub fn plan(&self, least: Least) -> Plan {
        let is_sorted = self.request.reductions.symmetry;
        Plan { least, bound: self.bound(), is_sorted, known: None, spares_stale_reads: false }
    }

    pub fn space(&self, options: Options) -> Space {
        let lessons = self.lessons.lock().unwrap_or_else(PoisonError::into_inner).clone();
        Space::knowing(self.origin.clone(), self.request.reductions.restrict(options), lessons)
    }

    /// The next space to try, after one whose run was no real run.
    pub fn finer(&self, space: &Space) -> Result<Space, Limit> {
        if space.options.has_stepper_names {
            return Err(Limit::Internal);
        }
        let has_stepper_names = !space.has_pools();
        let options = Options { pools_handles: false, has_stepper_names, ..space.options.clone() };
        Ok(self.space(options))
    }

    pub fn learn_from(&self, space: &Space) {
        self.lessons.lock().unwrap_or_else(PoisonError::into_inner).add(&space.lessons);
    }

    /// What a search under this bound came to.
    pub fn report(
        &self,
        space: &Space,
        mut goals: Goals,
        result: Result<usize, Limit>,
        bound: Bound,
        budget: &Budget,
    ) -> Result<Report, TooCoarse> {
        self.learn_from(space);
        if space.has_pools() && goals.gap.is_some() && result.is_ok() && !goals.is_done() {
            return Err(TooCoarse);
        }
        let mut end = self.conclusion(space, &goals, result, bound);
        let mut found = Vec::new();
        for finding in std::mem::take(&mut goals.findings) {
            if found.len() >= ALWAYS_REPLAYED
                && let Err(limit) = budget.check(0)
            {
                end = Err(limit.into());
                break;
            }
            match self.confirm(finding, space.has_pools(), budget) {
                Ok(Confirmation::Confirmed(confirmed)) => found.push(*confirmed),
                Ok(Confirmation::BeyondBound) if bound != self.bound() => end = Err(GAVE_UP.into()),
                Ok(Confirmation::BeyondBound) | Err(Rejection::Drifts) => return Err(TooCoarse),
                Err(Rejection::Limit(limit)) => end = Err(limit.into()),
            }
        }
        Ok(Report { found, end, floor: 0 })
    }

    /// The proof that a search under this bound amounts to, if it visited so many states.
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
            if bound != self.bound() {
                // It may lie beyond K.
                return Err(GAVE_UP.into());
            }
            return Err(Shortfall { cause: Some(cause), ..Limit::Model.into() });
        }
        let mut never_reached = space.program.assertions();
        never_reached.retain(|location| !space.sightings.asserted.contains(location));
        let how = match states {
            1 => "a search followed the only run that matters".to_owned(),
            _ => format!("a search visited all {} configurations that matter", thousands(states)),
        };
        let for_every_bound = bound == Bound::Unbounded;
        let omissions = space.sightings.omissions.clone();
        let hazards_met = space.sightings.hazards.clone();
        let stuck_at_assume = goals.stuck_at_assume;
        let activity = Some(space.sightings.activity.clone());
        Ok(Proof {
            how,
            for_every_bound,
            never_reached,
            hazards_met,
            omissions,
            is_race_free: false,
            is_one_run: states == 1,
            activity,
            stuck_at_assume,
        })
    }

    pub fn replay(&self, finding: Finding, budget: &Budget) -> Result<Confirmed, Rejection> {
        let witness = witness::replay(&self.origin, self.bound(), &self.goals, &finding, budget)?;
        Ok(Confirmed { finding, witness })
    }

    /// Replays a run, mended or cut down if need be.
    fn confirm(
        &self,
        finding: Finding,
        has_pools: bool,
        budget: &Budget,
    ) -> Result<Confirmation, Rejection> {
        let is_bounded = self.bound() != Bound::Unbounded;
        let confirmed = |it| Confirmation::Confirmed(Box::new(it));
        match self.replay(finding.clone(), budget) {
            Err(Rejection::Drifts) if has_pools || is_bounded => {}
            other => return other.map(confirmed),
        }
        let finding = self.tidied(&finding, !is_bounded, MEND_EFFORT, budget).unwrap_or(finding);
        match self.replay(finding.clone(), budget) {
            Err(Rejection::Drifts) if is_bounded => {}
            other => return other.map(confirmed),
        }
        witness::replay(&self.origin, Bound::Unbounded, &self.goals, &finding, budget)?;
        Ok(Confirmation::BeyondBound)
    }

    /// A run cut down as far as the effort allows, or only made one that the stepper takes.
    pub fn tidied(
        &self,
        finding: &Finding,
        is_only_mended: bool,
        effort: u64,
        budget: &Budget,
    ) -> Option<Finding> {
        if finding.turns.iter().map(|turn| u64::from(turn.steps)).sum::<u64>() > MOST_TIDIED_STEPS {
            return None;
        }
        let goals = self.goals.narrowed_to(finding.mark);
        let options = Options { has_stepper_names: true, watches_nothing: true, ..goals.options() };
        let mut meter = Meter::new(budget, effort);
        let mut space = self.space(options);
        space.room = budget.memory();
        Tidier::new(&mut space, goals, &mut meter).tidy(finding, is_only_mended)
    }
}
