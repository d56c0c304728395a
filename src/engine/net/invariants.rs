//! The state equation, as weightings of the places that no transition increases.
//!
//! If a marking weighs more than the initial one, it cannot be covered. A floating-point solver
//! proposes each weighting, which counts only after it has been checked in whole numbers.

use std::time::{Duration, Instant};

use microlp::{ComparisonOp, OptimizationDirection, Problem, SolveOutcome, Variable};

use super::definition::Net;
use super::marking::{Marking, OMEGA, Place, Transition};
use crate::base::budget::{Budget, Limit};

/// How long the solver runs between looks at the budget.
const SLICE: Duration = Duration::from_millis(2);
const LARGEST_WEIGHT: f64 = 1e15;

/// A weighted count of tokens that no transition raises.
#[derive(Clone, Debug)]
pub struct Invariant {
    /// The places that count.
    pub weights: Vec<(Place, u64)>,
    /// The weight of the initial marking.
    pub ceiling: u128,
}

impl Invariant {
    pub fn weigh(&self, marking: &Marking) -> u128 {
        let weight =
            |&(place, weight): &(Place, u64)| u128::from(weight) * u128::from(marking.get(place));
        self.weights.iter().map(weight).sum()
    }
}

/// An invariant by which `marking` weighs too much to be covered, if one is found.
pub fn excluding(net: &Net, marking: &Marking, budget: &Budget) -> Option<Invariant> {
    let mut invariants = Invariants::new(net);
    invariants.learn(marking, budget).ok()?;
    let &ceiling = invariants.ceilings.first()?;
    let weight = |(place, weights): (Place, &Vec<(u32, u64)>)| Some((place, weights.first()?.1));
    let weights = (0..).zip(&invariants.weights).filter_map(weight).collect();
    Some(Invariant { weights, ceiling })
}

/// The invariants of a net that have been found so far.
pub struct Invariants<'a> {
    net: &'a Net,
    /// For each place, its weight in each invariant that counts it.
    weights: Vec<Vec<(u32, u64)>>,
    /// For each invariant, the weight of the initial marking.
    ceilings: Vec<u128>,
    /// Room for the weights of the marking that is being tested.
    sums: Vec<u128>,
    /// The constraints that every proposal shares, with a variable for each place.
    problem: Option<(Problem, Vec<Variable>)>,
    /// The solver is not asked before this, so that its failures take a fixed share of the time.
    resting_until: Instant,
}

impl<'a> Invariants<'a> {
    pub fn new(net: &'a Net) -> Self {
        let weights = vec![Vec::new(); net.places];
        Invariants {
            net,
            weights,
            ceilings: Vec::new(),
            sums: Vec::new(),
            problem: None,
            resting_until: Instant::now(),
        }
    }

    /// Whether one has been found.
    pub fn any(&self) -> bool {
        !self.ceilings.is_empty()
    }

    /// Whether an invariant found so far shows that `marking` cannot be covered.
    pub fn exclude(&mut self, marking: &Marking) -> bool {
        self.sums.clear();
        self.sums.resize(self.ceilings.len(), 0);
        for (place, count) in marking.iter() {
            for &(invariant, weight) in &self.weights[place as usize] {
                let sum = &mut self.sums[invariant as usize];
                *sum += u128::from(weight) * u128::from(count);
                if *sum > self.ceilings[invariant as usize] {
                    return true;
                }
            }
        }
        false
    }

    /// Looks for a new invariant that excludes `marking`.
    pub fn learn(&mut self, marking: &Marking, budget: &Budget) -> Result<bool, Limit> {
        let started = Instant::now();
        if started < self.resting_until {
            return Ok(false);
        }
        let weights = self.propose(marking, budget)?.and_then(|proposal| whole_numbers(&proposal));
        let Some(weights) = weights.filter(|weights| self.proves(weights, marking)) else {
            self.resting_until = Instant::now() + 2 * started.elapsed();
            return Ok(false);
        };
        for (place, &weight) in weights.iter().enumerate().filter(|(_, weight)| **weight > 0) {
            self.weights[place].push((self.ceilings.len() as u32, weight));
        }
        self.ceilings.push(weigh(&weights, &self.net.initial));
        Ok(true)
    }

    /// The check in whole numbers.
    fn proves(&self, weights: &[u64], marking: &Marking) -> bool {
        let ignores_omega = |tokens: &Marking| {
            tokens.iter().all(|(place, count)| count != OMEGA || weights[place as usize] == 0)
        };
        let kept = |step: &Transition| {
            ignores_omega(&step.post) && weigh(weights, &step.post) <= weigh(weights, &step.pre)
        };
        ignores_omega(&self.net.initial)
            && self.net.transitions.iter().all(kept)
            && weigh(weights, marking) > weigh(weights, &self.net.initial)
    }

    fn propose(&mut self, marking: &Marking, budget: &Budget) -> Result<Option<Vec<f64>>, Limit> {
        let (base, variables) = self.problem.get_or_insert_with(|| never_increasing(self.net));
        let mut problem = base.clone();
        let excess = difference(variables, marking, &self.net.initial);
        problem.add_constraint(excess, ComparisonOp::Ge, 1.0);
        let mut outcome = problem.solve();
        loop {
            match outcome {
                Ok(SolveOutcome::Solution(found)) => {
                    let weights = variables.iter().map(|&variable| found.var_value(variable));
                    return Ok(Some(weights.collect()));
                }
                Ok(interrupted) => {
                    budget.check(0)?;
                    outcome = interrupted.resume();
                }
                Err(_) => return Ok(None),
            }
        }
    }
}

/// Asks for small weights that no transition increases. A place that can get ω weighs nothing.
fn never_increasing(net: &Net) -> (Problem, Vec<Variable>) {
    let mut most = vec![f64::INFINITY; net.places];
    let sources = net.transitions.iter().map(|transition| &transition.post).chain([&net.initial]);
    for (place, count) in sources.flat_map(Marking::iter) {
        if count == OMEGA {
            most[place as usize] = 0.0;
        }
    }
    let mut problem = Problem::new(OptimizationDirection::Minimize);
    problem.set_time_limit(SLICE);
    let variables: Vec<Variable> =
        most.iter().map(|&most| problem.add_var(1.0, (0.0, most))).collect();
    for transition in &net.transitions {
        let gain = difference(&variables, &transition.post, &transition.pre);
        problem.add_constraint(gain, ComparisonOp::Le, 0.0);
    }
    (problem, variables)
}

/// The weight of `plus` less that of `minus`, as a linear expression.
fn difference(variables: &[Variable], plus: &Marking, minus: &Marking) -> Vec<(Variable, f64)> {
    let mut terms = Vec::new();
    for (place, sum) in plus.plus(minus).iter() {
        let factor = f64::from(plus.get(place)) - f64::from(minus.get(place));
        if sum != OMEGA && factor != 0.0 {
            terms.push((variables[place as usize], factor));
        }
    }
    terms
}

fn weigh(weights: &[u64], marking: &Marking) -> u128 {
    marking
        .iter()
        .map(|(place, count)| u128::from(weights[place as usize]) * u128::from(count))
        .sum()
}

/// Scales a proposal until every entry is close to a whole number.
fn whole_numbers(proposal: &[f64]) -> Option<Vec<u64>> {
    let is_whole = |value: f64| (value - value.round()).abs() < 1e-6 + value * 1e-12;
    let positive = proposal.iter().copied().filter(|&value| value > 1e-9);
    let mut scale = 1.0 / positive.fold(f64::INFINITY, f64::min);
    for &value in proposal {
        scale *= (1..=1024).map(f64::from).find(|factor| is_whole(value * scale * factor))?;
    }
    let whole = |&value: &f64| {
        let weight = (value * scale).round();
        (weight < LARGEST_WEIGHT).then_some(weight as u64)
    };
    proposal.iter().map(whole).collect()
}
