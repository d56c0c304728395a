//! Decides at the highest level that the file has, and carries the run down to the threads.

use rustc_hash::{FxHashMap, FxHashSet};

use super::Chain;
use super::commands::Op;
use super::counter::Ending;
use super::explicit::Explicit;
use super::rnp::{Config, Picks};
use super::tdpn::{Firing, TransitionType};
use super::threads::{Stage, Threads};
use super::transducer::Word;
use crate::budget::{Budget, Limit, race};
use crate::check::Finding;
use crate::limits;
use crate::model::{Bound, Machine};
use crate::net::{Cover, cheapest_run, cover};
use crate::source::driver::StackDriver;
use crate::text::counted;

/// A run above the threads, from a marking to the final place.
enum Route {
    Rnp(Picks),
    Net(Vec<Firing>),
    Nowhere(String),
    /// There is one, of about this many steps below.
    Endless(f64),
}

/// Carries transitions out below, and remembers the transducer's run for each.
pub struct Carrier<'a> {
    chain: &'a Chain,
    pub driver: StackDriver,
    runs: FxHashMap<Firing, Vec<usize>>,
}

impl<'a> Carrier<'a> {
    pub(super) fn new(chain: &'a Chain, driver: StackDriver) -> Self {
        Carrier { chain, driver, runs: FxHashMap::default() }
    }

    pub fn fire(&mut self, firing: &Firing) -> Option<()> {
        if !self.runs.contains_key(firing) {
            self.runs.insert(firing.clone(), Threads::run_for(&self.chain.levels.tdpn, firing)?);
        }
        self.chain.threads.fire(&mut self.driver, firing, &self.runs[firing])
    }

    /// Executes up to `most` commands of the RNP, guessing by `picks`. After `halt` it goes on to the target.
    pub fn execute(&mut self, picks: &[bool], most: usize, budget: &Budget) -> Option<()> {
        let (rnp, addresses) = self.chain.levels.rnp.as_ref()?;
        let (mut config, mut is_returning): (Config, bool) =
            self.chain.rnp_config(&self.chain.tokens(self.driver.machine()))?;
        let mut picks = picks.iter();
        for _ in 0..most {
            budget.check(0).ok()?;
            let op = rnp.op(&config);
            let second = matches!(op, Op::Either(..)) && *picks.next()?;
            if !std::mem::take(&mut is_returning) {
                self.fire(&addresses.execute(rnp, &config, second))?;
            }
            match op {
                Op::Halt => {
                    return self.chain.threads.finish(&self.chain.levels.tdpn, &mut self.driver);
                }
                Op::Return => self.fire(&addresses.come_back(rnp, &config)?)?,
                _ => {}
            }
            rnp.step(&mut config, second).ok()?;
        }
        Some(())
    }
}

impl Chain {
    /// The most transitions that can fit in a run.
    pub(super) fn most_transitions(&self) -> usize {
        limits::STEPS / Threads::cost(&self.levels.tdpn, TransitionType::Move)
    }

    pub(super) fn decide_above(
        &self,
        machine: &Machine,
        shortest: bool,
        budget: &Budget,
    ) -> Result<Finding, Limit> {
        // With K = 0 no token can wait, and the construction simulates nothing.
        if machine.model().bound == Bound::Finite(0) {
            return Err(Limit::Engine);
        }
        if let Some((program, _)) = &self.levels.counter
            && let ending @ (Ending::Aborts(_) | Ending::PassesBound(_) | Ending::Loops(_)) =
                program.execute(budget)?
        {
            return Ok(Finding::never(program.describe(ending), true));
        }
        let mut driver = StackDriver::by_stacks(machine);
        let is_fresh = matches!(self.threads.stage(machine), Stage::Init(_));
        self.threads.initialize(&mut driver).ok_or(Limit::Engine)?;
        let mut finished = driver.clone();
        if self.threads.finish(&self.levels.tdpn, &mut finished).is_some()
            && finished.machine().at_target()
        {
            return Ok(Finding::Run { moves: finished.into_moves(), shortest: is_fresh });
        }
        let mut how = "no transition of the net can be completed from here".to_owned();
        let mut tried: FxHashSet<Vec<Word>> = FxHashSet::default();
        for driver in self.between_transitions(driver, budget)? {
            let mut tokens = self.tokens(driver.machine());
            tokens.sort_unstable();
            if tried.insert(tokens.clone()) {
                // A counter program has one run, so that one is the shortest.
                let is_only_run = self.levels.counter.is_some();
                match self.route(&tokens, is_fresh, shortest && !is_only_run, budget)? {
                    Route::Nowhere(why) => how = why,
                    route => {
                        return self.carry_down(
                            driver,
                            route,
                            is_fresh && (shortest || is_only_run),
                            budget,
                        );
                    }
                }
            }
        }
        Ok(Finding::never(how, is_fresh))
    }

    /// Each way to get to `main` with no token at stake: none half used, and none that a switch would spend.
    fn between_transitions(
        &self,
        driver: StackDriver,
        budget: &Budget,
    ) -> Result<Vec<StackDriver>, Limit> {
        let (machine, active) = (driver.machine(), driver.machine().active());
        let can_wait = active.top().is_none()
            || machine.model().bound.allows(active.switches.saturating_add(1));
        if self.threads.stage(machine) == Stage::Main && can_wait {
            return Ok(vec![driver]);
        }
        let each = 100 * (machine.size() + self.levels.tdpn.length());
        let (completions, finished) = self.completions(machine, |found| budget.check(found * each));
        finished?;
        let complete = |(firing, run): (Firing, Vec<usize>)| {
            let mut driver = driver.clone();
            self.threads.fire(&mut driver, &firing, &run).map(|()| driver)
        };
        Ok(completions.into_iter().filter_map(complete).collect())
    }

    fn route(
        &self,
        tokens: &[Word],
        is_fresh: bool,
        shortest: bool,
        budget: &Budget,
    ) -> Result<Route, Limit> {
        if tokens.contains(&self.levels.tdpn.last) {
            return Ok(Route::Net(Vec::new()));
        }
        let in_net = |budget: &Budget| self.route_in_net(tokens, shortest, budget);
        let Some((rnp, _)) = self.levels.rnp.as_ref().filter(|_| !shortest) else {
            return in_net(budget);
        };
        let Some((config, _)) = self.rnp_config(tokens) else {
            return Ok(Route::Nowhere(
                "a token that holds the RNP's control has been lost".to_owned(),
            ));
        };
        if let Some((program, lipton)) = &self.levels.counter {
            // Filling the complements alone takes over thirty transitions for each unit of the bound.
            let least = 2f64.powf(2f64.powf(program.ceiling.squarings() as f64)) * 30.0;
            let cost = Threads::cost(&self.levels.tdpn, TransitionType::Move) as f64;
            if is_fresh && least > self.most_transitions() as f64 {
                return Ok(Route::Endless(least * cost));
            }
            match lipton.guess_on(rnp, config.clone(), self.most_transitions(), |_| false, budget) {
                Ok(Some((picks, _))) => return Ok(Route::Rnp(picks)),
                Err(Limit::Size) if is_fresh => return Ok(Route::Endless(limits::STEPS as f64)),
                Ok(None) | Err(Limit::Size) => {}
                Err(limit) => return Err(limit),
            }
        }
        let in_rnp = |budget: &Budget| {
            Ok(rnp
                .search(&config, budget)?
                .map_or(Route::Nowhere("no execution of the RNP halts".to_owned()), Route::Rnp))
        };
        in_rnp(&budget.within(1 << 20))
            .or_else(|_| race(budget, vec![(50, Box::new(in_rnp)), (50, Box::new(in_net))]))
    }

    fn route_in_net(
        &self,
        tokens: &[Word],
        shortest: bool,
        budget: &Budget,
    ) -> Result<Route, Limit> {
        let tdpn = &self.levels.tdpn;
        let explicit = Explicit::from_tokens(tdpn, tokens, &budget.share(50))?;
        let cost_of =
            |index: u32| Threads::cost(tdpn, explicit.firings[index as usize].kind) as u64;
        let answer = match cover(&explicit.net, &budget.share(50))? {
            Cover::Run(_) if shortest => cheapest_run(&explicit.net, cost_of, &budget.share(50))?,
            answer => answer,
        };
        Ok(match answer {
            Cover::Never(why) => Route::Nowhere(format!("in the explicit net, {why}")),
            Cover::Run(run) if run.transitions.len() > self.most_transitions() => {
                Route::Endless(run.transitions.iter().map(|&index| cost_of(index) as f64).sum())
            }
            Cover::Run(run) => Route::Net(
                run.transitions
                    .iter()
                    .map(|&index| explicit.firings[index as usize].clone())
                    .collect(),
            ),
        })
    }

    fn carry_down(
        &self,
        driver: StackDriver,
        route: Route,
        shortest: bool,
        budget: &Budget,
    ) -> Result<Finding, Limit> {
        let mut carrier = Carrier::new(self, driver);
        let carried = match route {
            Route::Rnp(picks) => carrier.execute(&picks, usize::MAX, budget),
            Route::Net(firings) => firings
                .iter()
                .try_for_each(|firing| budget.check(0).ok().and_then(|()| carrier.fire(firing)))
                .and_then(|()| self.threads.finish(&self.levels.tdpn, &mut carrier.driver)),
            Route::Endless(steps) => return Ok(self.too_long(steps)),
            Route::Nowhere(how) => return Ok(Finding::never(how, false)),
        };
        match carried {
            Some(()) => Ok(Finding::Run { moves: carrier.driver.into_moves(), shortest }),
            None if carrier.driver.machine().steps() >= limits::STEPS => {
                Ok(self.too_long(limits::STEPS as f64))
            }
            None => budget.check(0).and(Err(Limit::Engine)),
        }
    }

    fn too_long(&self, steps: f64) -> Finding {
        let estimate = match &self.levels.counter {
            Some((program, _)) if steps > 1e18 => {
                format!("more than 2^2^{} steps", program.ceiling.squarings())
            }
            _ => format!("more than {}", counted(steps as usize, "step")),
        };
        Finding::TooLong { estimate }
    }
}
