//! Decides at the highest level that the file has, and carries the run down to the threads.

use rustc_hash::FxHashSet;

use super::carrier::Carrier;
use super::counter::Ending;
use super::explicit::Explicit;
use super::levels::Chain;
use super::progress::Completion;
use super::rnp::{Config, Picks, Rnp};
use super::tdpn::{Firing, TransitionType};
use super::threads::{Stage, steps_of};
use super::transducer::Word;
use crate::base::budget::{Budget, Limit};
use crate::base::limits;
use crate::base::schedule::{Entry, race};
use crate::base::text::counted;
use crate::engine::net::{Cover, cheapest_run, cover};
use crate::engine::table::{Finding, Query};
use crate::lower::Decide;
use crate::lower::driver::StackDriver;
use crate::system::table::{Bound, Machine};

/// The memory that the search in the RNP gets alone, before the net races it.
const FIRST_TRY_BYTES: usize = 1 << 20;

/// A run above the threads, from a marking to the final place.
enum Route {
    Rnp(Picks),
    Net(Vec<Firing>),
    /// There is none, for this reason.
    Nowhere(String),
    /// There is one, of more than this many steps below.
    TooLong(f64),
}

/// What is known of the question, apart from the marking.
#[derive(Clone, Copy)]
struct Setting {
    /// Whether the first token is still to be built, so that the whole file is asked about.
    is_fresh: bool,
    shortest: bool,
}

impl Decide for Chain {
    fn decide(&self, machine: &Machine, query: Query, budget: &Budget) -> Result<Finding, Limit> {
        // With K = 0 no token can wait, and the construction simulates nothing.
        if machine.model().bound == Bound::Finite(0) {
            return Err(Limit::Engine);
        }
        if let Some((program, _)) = &self.levels.counter {
            let ending = program.execute(budget)?;
            if !matches!(ending, Ending::Halts { .. }) {
                return Ok(Finding::never(program.describe(ending), true));
            }
        }
        let is_fresh = matches!(self.threads.stage(machine), Stage::Init(_));
        let mut driver = StackDriver::by_stacks(machine);
        self.threads.initialize(&mut driver).ok_or(Limit::Engine)?;
        let mut at_once = Carrier::new(self, driver.clone());
        if at_once.finish().is_some() && at_once.driver.machine().at_target() {
            return Ok(Finding::Run { moves: at_once.driver.into_moves(), shortest: is_fresh });
        }

        // A counter program has one run, so that one is the shortest.
        let has_one_run = self.levels.counter.is_some();
        let setting = Setting { is_fresh, shortest: query.shortest && !has_one_run };
        let mut how = "no transition of the net can be completed from here".to_owned();
        let mut tried: FxHashSet<Vec<Word>> = FxHashSet::default();
        for driver in self.between_transitions(driver, budget)? {
            let mut tokens = self.tokens(driver.machine());
            tokens.sort_unstable();
            if !tried.insert(tokens.clone()) {
                continue;
            }
            match self.route(&tokens, setting, budget)? {
                Route::Nowhere(why) => how = why,
                route => {
                    let shortest = is_fresh && (query.shortest || has_one_run);
                    return self.carry_down(driver, route, Setting { is_fresh, shortest }, budget);
                }
            }
        }
        Ok(Finding::never(how, is_fresh))
    }
}

impl Chain {
    /// The steps of the cheapest transition.
    fn least_steps(&self) -> usize {
        steps_of(TransitionType::Move, self.levels.tdpn.length())
    }

    /// The most transitions that can fit in a run.
    fn most_transitions(&self) -> usize {
        limits::STEPS / self.least_steps()
    }

    /// Each way to get to `main` with no token at stake: none half used, and none that a switch
    /// would spend.
    fn between_transitions(
        &self,
        driver: StackDriver,
        budget: &Budget,
    ) -> Result<Vec<StackDriver>, Limit> {
        let machine = driver.machine();
        let active = machine.active();
        let can_wait = active.top().is_none()
            || machine.model().bound.allows(active.switches.saturating_add(1));
        if self.threads.stage(machine) == Stage::Main && can_wait {
            return Ok(vec![driver]);
        }
        let bytes_each = 100 * (machine.size() + self.levels.tdpn.length());
        let mut completions = Vec::new();
        self.completions(machine, &mut completions, |found| budget.check(found * bytes_each))?;
        let complete = |Completion { firing, run }| {
            let mut driver = driver.clone();
            self.threads.fire(&mut driver, &firing, &run).map(|()| driver)
        };
        Ok(completions.into_iter().filter_map(complete).collect())
    }

    fn route(&self, tokens: &[Word], setting: Setting, budget: &Budget) -> Result<Route, Limit> {
        if tokens.contains(&self.levels.tdpn.last) {
            return Ok(Route::Net(Vec::new()));
        }
        let in_net = |budget: &Budget| self.route_in_net(tokens, setting.shortest, budget);
        // Only the net knows what each transition costs.
        let Some((rnp, _)) = self.levels.rnp.as_ref().filter(|_| !setting.shortest) else {
            return in_net(budget);
        };
        let Some(position) = self.rnp_position(tokens) else {
            let why = "a token that holds the RNP's control has been lost";
            return Ok(Route::Nowhere(why.to_owned()));
        };
        if let Some(route) = self.route_by_guessing(rnp, &position.config, setting, budget)? {
            return Ok(route);
        }
        let in_rnp = |budget: &Budget| match rnp.search(&position.config, budget)? {
            Some(picks) => Ok(Route::Rnp(picks)),
            None => Ok(Route::Nowhere("no execution of the RNP halts".to_owned())),
        };
        let half = Entry::with(50);
        in_rnp(&budget.within(FIRST_TRY_BYTES))
            .or_else(|_| race(budget, vec![(half, Box::new(in_rnp)), (half, Box::new(in_net))]))
    }

    /// For a counter program that halts: the run that guesses right, if that is still possible.
    fn route_by_guessing(
        &self,
        rnp: &Rnp,
        config: &Config,
        setting: Setting,
        budget: &Budget,
    ) -> Result<Option<Route>, Limit> {
        let Some((program, lipton)) = &self.levels.counter else { return Ok(None) };
        // Filling the complements alone takes over thirty transitions for each unit of the bound.
        let ceiling = 2f64.powf(2f64.powf(program.ceiling.squarings() as f64));
        let least_transitions = ceiling * 30.0;
        if setting.is_fresh && least_transitions > self.most_transitions() as f64 {
            return Ok(Some(Route::TooLong(least_transitions * self.least_steps() as f64)));
        }
        match lipton.guess_on(rnp, config.clone(), self.most_transitions(), |_| false, budget) {
            Ok(Some(guessed)) => Ok(Some(Route::Rnp(guessed.picks))),
            Err(Limit::Size) if setting.is_fresh => Ok(Some(Route::TooLong(limits::STEPS as f64))),
            Ok(None) | Err(Limit::Size) => Ok(None),
            Err(limit) => Err(limit),
        }
    }

    fn route_in_net(
        &self,
        tokens: &[Word],
        shortest: bool,
        budget: &Budget,
    ) -> Result<Route, Limit> {
        let tdpn = &self.levels.tdpn;
        let half = &budget.share(50);
        let explicit = Explicit::from_tokens(tdpn, tokens, half)?;
        let firing = |index: u32| &explicit.firings[index as usize];
        let cost_of = |index: u32| steps_of(firing(index).kind, tdpn.length()) as u64;
        let transitions = match cover(&explicit.net, half)? {
            Cover::Never(why) => {
                let why = explicit.net.naming(why, |at| self.place(&explicit.words[at as usize]));
                return Ok(Route::Nowhere(format!("in the explicit net, {why}")));
            }
            Cover::Run(run) if !shortest => run.transitions,
            Cover::Run(_) => match cheapest_run(&explicit.net, cost_of, half)? {
                Cover::Run(run) => run.transitions,
                Cover::Never(_) => return Err(Limit::Internal),
            },
        };
        if transitions.len() > self.most_transitions() {
            let steps = transitions.iter().map(|&index| cost_of(index) as f64).sum();
            return Ok(Route::TooLong(steps));
        }
        Ok(Route::Net(transitions.iter().map(|&index| firing(index).clone()).collect()))
    }

    fn carry_down(
        &self,
        driver: StackDriver,
        route: Route,
        setting: Setting,
        budget: &Budget,
    ) -> Result<Finding, Limit> {
        let mut carrier = Carrier::new(self, driver);
        let carried = match route {
            Route::Rnp(picks) => carrier.execute(&picks, usize::MAX, budget),
            Route::Net(firings) => {
                let mut fire = |firing| budget.check(0).ok().and_then(|()| carrier.fire(firing));
                firings.iter().try_for_each(&mut fire).and_then(|()| carrier.finish())
            }
            Route::TooLong(steps) => return Ok(self.too_long(steps)),
            Route::Nowhere(how) => return Ok(Finding::never(how, false)),
        };
        if carried.is_some() {
            let moves = carrier.driver.into_moves();
            return Ok(Finding::Run { moves, shortest: setting.shortest });
        }
        if carrier.driver.machine().steps() >= limits::STEPS {
            return Ok(self.too_long(limits::STEPS as f64));
        }
        budget.check(0)?;
        // From the start the threads can follow every run. Later the bound may be in the way.
        Err(if setting.is_fresh { Limit::Internal } else { Limit::Engine })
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
