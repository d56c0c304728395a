//! The threads of a lowered net, seen as places, tokens and transitions.

use super::guide::INITIAL_MOVE;
use super::lowering::Tokens;
use crate::base::budget::{Budget, Limit};
use crate::base::limits;
use crate::base::text::{Remark, counted, thousands};
use crate::engine::net::{Cover, Firing, Growth, Net, OMEGA, Place, cover, growth};
use crate::engine::table::{Finding, Property, Query};
use crate::lower::driver::StackDriver;
use crate::lower::{
    Choice, Choices, Decide, Describe, Guide, Layer, Measure, Past, Statements, View,
};
use crate::system::table::{Bound, Machine, Move, RuleId, Status, SymbolId, Thread};

impl Tokens {
    /// The transition or target that has begun and not ended.
    pub fn under_way(&self, machine: &Machine) -> Option<usize> {
        if !self.is_passing(machine.state()) {
            return None;
        }
        self.chain_of(*machine.model().rules_in(machine.state()).first()?)
    }

    pub fn place_name(&self, place: Place) -> &str {
        &self.petri.places[place as usize].name
    }

    pub fn describe(&self, chain: usize) -> String {
        let needs = self.petri.spell(self.needs(chain));
        let Some(transition) = self.petri.net.transitions.get(chain) else {
            return format!("the target: {needs}");
        };
        let name = &self.petri.transitions[chain].name;
        format!("{name}: {needs} → {}", self.petri.spell(&transition.post))
    }

    /// The place whose token the chain under way needs next, if no thread at all is such a token.
    pub fn missing_token(&self, machine: &Machine) -> Option<Place> {
        let awaited = machine.model().awaited_in(machine.state()).next()?;
        let &(place, _) = self.worth.get(awaited.index())?;
        machine.threads().all(|thread| thread.top() != Some(awaited)).then_some(place)
    }

    /// Carries a run of the net down to the threads.
    fn carry_down(&self, mut driver: StackDriver, firing: &Firing) -> Result<Finding, Limit> {
        let mut chains: Vec<usize> = firing.transitions.iter().map(|&at| at as usize).collect();
        chains.push(self.petri.net.transitions.len() + firing.target);
        let rules: usize = chains.iter().map(|&chain| self.chains[chain].len()).sum();
        if rules <= limits::STEPS {
            if chains.iter().all(|&chain| self.fire(&mut driver, chain).is_some()) {
                return Ok(Finding::run(driver.into_moves()));
            }
            if driver.machine().steps() < limits::STEPS {
                return Err(Limit::Internal);
            }
        }
        // Most rules need a switch before them.
        Ok(Finding::TooLong { estimate: format!("about {}", counted(2 * rules, "step")) })
    }

    /// Completes the chain that is under way. `None` if it lacks a token.
    pub fn settled(&self, machine: &Machine) -> Option<StackDriver> {
        let mut driver = StackDriver::by_stacks(machine);
        driver.pass_through(|state| self.is_passing(state))?;
        Some(driver)
    }
}

impl Layer for Tokens {
    fn statements(&self) -> Option<&dyn Statements> {
        None
    }

    fn guide(&self) -> Option<&dyn Guide> {
        Some(self)
    }
}

impl Describe for Tokens {
    fn view(&self, machine: &Machine, past: Past<'_>) -> View {
        let under_way = self.under_way(machine);
        let doing = match under_way {
            Some(chain) => format!("under way: {}", self.describe(chain)),
            None if self.is_passing(machine.state()) => "placing the initial tokens".to_owned(),
            None if machine.state() == self.covered => "the target is covered".to_owned(),
            None => "between transitions".to_owned(),
        };
        let mut lines = vec![doing];
        for target in self.petri.net.targets.iter().take(3) {
            lines.push(format!("target: {}", self.petri.spell(target)));
        }
        for (place, count) in self.marking(machine).iter() {
            let count = if count == OMEGA { "any".to_owned() } else { thousands(count) };
            lines.push(format!("{count:>4} on {}", self.place_name(place)));
        }
        let mut view = View { sections: vec![("net", lines)], ..View::default() };
        let latest = under_way.or_else(|| self.chain_of(past().next()?.rule));
        if let Some(label) = latest.and_then(|chain| self.petri.transitions.get(chain)) {
            let word = if under_way.is_some() { "fires" } else { "fired" };
            view.positions.push((label.line as usize, word.to_owned()));
        }
        view
    }

    fn describe_thread(&self, _machine: &Machine, thread: &Thread) -> Option<String> {
        Some(self.spell_token(thread.top()?).unwrap_or_else(|| "the net itself".to_owned()))
    }

    fn describe_symbol(&self, _symbol: SymbolId) -> Option<String> {
        None
    }

    fn narrate(&self, rule: RuleId) -> Option<String> {
        Some(self.sentence(rule))
    }

    fn explain(&self, machine: &Machine, _past: Past<'_>) -> Vec<Remark> {
        let text = match self.under_way(machine) {
            Some(chain) if machine.status() == Status::Stuck => {
                // If the token is there but out of switches, the bound is to blame.
                let Some(place) = self.missing_token(machine) else { return Vec::new() };
                let place = self.place_name(place);
                format!("Begun without enough tokens on {place}: {}.", self.describe(chain))
            }
            None if machine.state() == self.ready && self.choices(0, machine).is_empty() => {
                "No transition is enabled.".to_owned()
            }
            _ => return Vec::new(),
        };
        vec![text.into()]
    }
}

impl Choices for Tokens {
    fn tiers(&self) -> &[&'static str] {
        &["net"]
    }

    fn ends_move(&self, rule: RuleId) -> bool {
        match self.chain_of(rule) {
            Some(chain) => self.chains[chain].end == rule.0 + 1,
            None => self.chains.first().is_some_and(|first| first.start == rule.0 + 1),
        }
    }

    fn is_between_moves(&self, _tier: usize, _machine: &Machine) -> bool {
        true
    }

    /// A choice is the index of a chain, or empty to complete the one that is under way.
    fn choices(&self, _tier: usize, machine: &Machine) -> Vec<Choice> {
        if self.is_passing(machine.state()) {
            return self.settled(machine).map(|_| Choice::of([])).into_iter().collect();
        }
        if machine.state() != self.ready {
            return Vec::new();
        }
        let marking = self.marking(machine);
        let transitions = self.petri.net.transitions.len();
        let targets_first = (transitions..self.chains.len()).chain(0..transitions);
        let enabled = targets_first.filter(|&chain| marking.covers(self.needs(chain)));
        enabled.map(|chain| Choice::of([chain as u32])).collect()
    }

    fn keeps_switches(&self) -> bool {
        false
    }

    fn label(&self, _tier: usize, machine: &Machine, choice: &Choice) -> String {
        match (choice.0.first().map(|&chain| chain as usize), self.under_way(machine)) {
            (Some(chain), _) if chain < self.petri.transitions.len() => {
                format!("fire {}", self.describe(chain))
            }
            (Some(chain), _) => format!("cover {}", self.describe(chain)),
            (None, Some(chain)) => format!("finish {}", self.describe(chain)),
            (None, None) => INITIAL_MOVE.to_owned(),
        }
    }

    fn carry_out(&self, _tier: usize, machine: &Machine, choice: &Choice) -> Option<Vec<Move>> {
        let mut driver = self.settled(machine)?;
        choice.0.iter().try_for_each(|&chain| self.fire(&mut driver, chain as usize))?;
        Some(driver.into_moves())
    }
}

impl Decide for Tokens {
    fn decide(&self, machine: &Machine, _query: Query, budget: &Budget) -> Result<Finding, Limit> {
        if machine.model().bound != Bound::Unbounded {
            return Err(Limit::Engine);
        }
        let Some(driver) = self.settled(machine) else {
            return Ok(Finding::never("the transition that is under way lacks a token", true));
        };
        if driver.machine().state() == self.covered {
            return Ok(Finding::run(driver.into_moves()));
        }
        let net = Net { initial: self.marking(driver.machine()), ..self.petri.net.clone() };
        match cover(&net, budget)? {
            Cover::Never(why) => {
                let why = net.naming(why, |place| self.place_name(place).to_owned());
                Ok(Finding::never(format!("in the net, {why}"), true))
            }
            Cover::Run(firing) => self.carry_down(driver, &firing),
        }
    }
}

impl Measure for Tokens {
    fn sizes(&self) -> Vec<(&'static str, String)> {
        let places = counted(self.petri.places.len(), "place");
        let transitions = counted(self.petri.transitions.len(), "transition");
        vec![("net", format!("{places}, {transitions}"))]
    }

    fn bounded(&self, budget: &Budget) -> Option<Property> {
        let name = |place: Place| self.place_name(place).to_owned();
        if let Some((place, _)) = self.petri.net.initial.iter().find(|entry| entry.1 == OMEGA) {
            let example = format!("{} may start with any number of tokens", name(place));
            return Some(Property::No(example));
        }
        Some(boundedness(&self.petri.net, name, budget))
    }
}

/// Whether a net is bounded, in words. `name` names a place.
pub fn boundedness(net: &Net, name: impl Fn(Place) -> String, budget: &Budget) -> Property {
    match growth(net, budget) {
        Ok(Growth::Bounded(markings)) => {
            Property::Yes(format!("the net has {}", counted(markings, "reachable marking")))
        }
        Ok(Growth::Unbounded { lead, cycle, place }) => Property::No(format!(
            "after {} of the net, the next {cycle} can be repeated for ever, adding tokens to {}",
            counted(lead, "transition"),
            name(place)
        )),
        Err(limit) => limit.into(),
    }
}
