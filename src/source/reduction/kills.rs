//! Kill elimination: four plain rules for each kill rule.

use std::sync::Arc;

use super::{Carrier, Reduction};
use crate::model::{Builder, Effect, Machine, Model, Move, RuleId, StateId, TooManyRules};
use crate::source::driver::StackDriver;

pub const NAME: &str = "kill-DCPS";

pub struct Kills {
    upper: Arc<Model>,
    /// For each upper rule its first lower one, and for each lower rule the upper one that it completes.
    first: Vec<RuleId>,
    completes: Vec<Option<RuleId>>,
    /// For each new state, the state before its kill.
    origins: Vec<StateId>,
}

pub fn eliminate(upper: Arc<Model>) -> Result<(Model, Kills), TooManyRules> {
    TooManyRules::check(
        upper.rules.iter().map(|rule| if rule.victim().is_some() { 4 } else { 1 }).sum(),
    )?;
    let mut lower = Builder {
        rules: Vec::new(),
        labels: Default::default(),
        killable: Vec::new(),
        ..Builder::clone(&upper)
    };
    let heir = lower.symbols.fresh("γspawn");
    let (mut first, mut completes, mut origins) = (Vec::new(), Vec::new(), Vec::new());
    for id in upper.rule_ids() {
        let rule = &upper[id];
        first.push(RuleId(lower.rules.len() as u32));
        lower.labels.extend(upper.labels.get(&id).map(|label| (first[id.index()], label.clone())));
        lower.line = rule.line;
        let Some(victim) = rule.victim() else {
            lower.rules.push(rule.clone());
            completes.push(Some(id));
            continue;
        };
        let (states, symbols) = (&upper.states, &upper.symbols);
        let pops = if rule.push.is_empty() { "pop" } else { "nopop" };
        let key = [
            states.name(rule.from),
            states.name(rule.to),
            symbols.name(rule.top),
            symbols.name(victim),
            pops,
        ]
        .join(",");
        let [spawn, kill, back] =
            ["spawn", "kill", "return"].map(|stage| lower.states.fresh(format!("({stage},{key})")));
        lower.rule(rule.from, rule.top, spawn, &[rule.top], Effect::Spawn(heir));
        lower.rule(spawn, rule.top, kill, &[], Effect::None);
        lower.rule(kill, victim, back, &[], Effect::None);
        lower.rule(back, heir, rule.to, &rule.push, Effect::None);
        completes.extend([None, None, None, Some(id)]);
        origins.extend([rule.from; 3]);
    }
    Ok((lower.finish(), Kills { upper, first, completes, origins }))
}

impl Kills {
    fn origin(&self, state: StateId) -> Option<StateId> {
        Some(self.origins[state.index().checked_sub(self.upper.states.len())?])
    }
}

impl Reduction for Kills {
    fn name(&self) -> &'static str {
        NAME
    }

    fn upper(&self) -> &Arc<Model> {
        &self.upper
    }

    fn upper_rule(&self, rule: RuleId) -> Option<RuleId> {
        self.completes[rule.index()]
    }

    fn purpose(&self, rule: RuleId) -> Option<&'static str> {
        let upper = self.first.partition_point(|&first| first <= rule).checked_sub(1)?;
        let stages = ["spawn the killer's heir", "end the killer", "end the victim"];
        stages.get(rule.index() - self.first[upper].index()).copied()
    }

    fn upper_state(&self, state: StateId) -> StateId {
        self.origin(state).unwrap_or(state)
    }

    fn lift(&self, lower: &Machine) -> Machine {
        let lifted = |thread| {
            let (id, mut stack, switches) = lower.written(thread);
            stack.retain(|symbol| symbol.index() < self.upper.symbols.len());
            (id, stack, switches)
        };
        let state = self.upper_state(lower.state());
        Machine::assemble(
            self.upper.clone(),
            state,
            lifted(lower.active()),
            lower.inactive().map(lifted),
            lower.next_thread(),
        )
    }

    fn settle(&self, lower: &Machine) -> Option<Vec<Move>> {
        let mut driver = StackDriver::by_stacks(lower);
        driver.pass_through(|state| self.origin(state).is_some())?;
        Some(driver.into_moves())
    }

    fn carry(&self, carrier: &mut Carrier, moves: &[Move], _is_whole: bool) -> Option<()> {
        for &action in moves {
            match action {
                Move::Apply(rule) => carrier.mirror(rule, self.first[rule.index()])?,
                Move::Switch(thread) => carrier.take(Move::Switch(carrier.below(thread)))?,
                Move::Kill(rule, victim) => {
                    let stage =
                        |number: u32| Move::Apply(RuleId(self.first[rule.index()].0 + number));
                    let (victim, heir) = (carrier.below(victim), carrier.lower.next_thread());
                    for action in [
                        stage(0),
                        stage(1),
                        Move::Switch(victim),
                        stage(2),
                        Move::Switch(heir),
                        stage(3),
                    ] {
                        carrier.take(action)?;
                    }
                    carrier.stand_ins.insert(carrier.upper.active().id, heir);
                }
            }
            carrier.upper.step(action).ok()?;
        }
        Some(())
    }
}
