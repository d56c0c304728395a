//! Kill elimination: four plain rules for each kill rule.
//!
//! The killer spawns an *heir* and ends. Then the victim ends, and the heir takes the killer's
//! place, with the count of 0 that a kill gives.

use std::sync::Arc;

use super::simulation::{Carrier, Reduction};
use crate::lower::driver::StackDriver;
use crate::system::table::{
    Builder, Effect, Machine, Model, Move, Rule, RuleId, StateId, SymbolId, Thread, ThreadId,
    TooManyRules,
};

pub struct Kills {
    upper: Arc<Model>,
    /// For each upper rule, its first lower one.
    first: Vec<RuleId>,
    /// For each lower rule, the upper one that it completes.
    completes: Vec<Option<RuleId>>,
    /// For each new state, the state before its kill.
    origins: Vec<StateId>,
}

/// The same model without kill rules. Its states keep their ids.
pub fn eliminate(upper: Arc<Model>) -> Result<(Model, Kills), TooManyRules> {
    let kills = upper.rules.iter().filter(|rule| rule.victim().is_some()).count();
    TooManyRules::check((upper.rules.len() + 3 * kills) as u128)?;
    let mut lower = Builder {
        rules: Vec::new(),
        labels: Default::default(),
        killable: Vec::new(),
        ..Builder::clone(&upper)
    };
    let heir = lower.symbols.fresh("γspawn");
    let mut first = Vec::new();
    let mut completes = Vec::new();
    let mut origins = Vec::new();
    for id in upper.rule_ids() {
        let rule = &upper[id];
        let lower_id = RuleId(lower.rules.len() as u32);
        first.push(lower_id);
        if let Some(label) = upper.labels.get(&id) {
            lower.labels.insert(lower_id, label.clone());
        }
        lower.line = rule.line;
        match rule.victim() {
            Some(victim) => {
                write_kill(&mut lower, rule, victim, heir);
                completes.extend([None; 3]);
                origins.extend([rule.from; 3]);
            }
            None => lower.rules.push(rule.clone()),
        }
        completes.push(Some(id));
    }
    Ok((lower.finish(), Kills { upper, first, completes, origins }))
}

fn write_kill(lower: &mut Builder, rule: &Rule, victim: SymbolId, heir: SymbolId) {
    let parts = [
        lower.states.name(rule.from),
        lower.states.name(rule.to),
        lower.symbols.name(rule.top),
        lower.symbols.name(victim),
        if rule.push.is_empty() { "pop" } else { "nopop" },
    ];
    let key = parts.join(",");
    let [spawn, kill, back] =
        ["spawn", "kill", "return"].map(|stage| lower.states.fresh(format!("({stage},{key})")));
    lower.rule(rule.from, rule.top, spawn, &[rule.top], Effect::Spawn(heir));
    lower.rule(spawn, rule.top, kill, &[], Effect::None);
    lower.rule(kill, victim, back, &[], Effect::None);
    lower.rule(back, heir, rule.to, &rule.push, Effect::None);
}

impl Kills {
    /// The state before the kill that is under way in `state`, if one is.
    fn origin(&self, state: StateId) -> Option<StateId> {
        Some(self.origins[state.index().checked_sub(self.upper.states.len())?])
    }

    fn carry_kill(&self, carrier: &mut Carrier, rule: RuleId, victim: ThreadId) -> Option<()> {
        let stage = |number: u32| Move::Apply(RuleId(self.first[rule.index()].0 + number));
        let victim = carrier.below(victim);
        let heir = carrier.lower.machine().next_thread();
        carrier.stand_ins.insert(carrier.upper.active().id, heir);
        let moves =
            [stage(0), stage(1), Move::Switch(victim), stage(2), Move::Switch(heir), stage(3)];
        moves.into_iter().try_for_each(|action| carrier.lower.take(action))
    }
}

impl Reduction for Kills {
    fn name(&self) -> &'static str {
        "kill-DCPS"
    }

    fn upper(&self) -> &Arc<Model> {
        &self.upper
    }

    fn keeps_boundedness(&self) -> bool {
        true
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
        let without_heir = |thread: &Thread| {
            let (id, mut stack, switches) = lower.written(thread);
            stack.retain(|symbol| symbol.index() < self.upper.symbols.len());
            (id, stack, switches)
        };
        Machine::assemble(
            self.upper.clone(),
            self.upper_state(lower.state()),
            without_heir(lower.active()),
            lower.inactive().map(without_heir),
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
                Move::Switch(thread) => carrier.lower.take(Move::Switch(carrier.below(thread)))?,
                Move::Kill(rule, victim) => self.carry_kill(carrier, rule, victim)?,
                Move::Flush(_) => return None,
            }
            carrier.upper.step(action).ok()?;
        }
        Some(())
    }
}
