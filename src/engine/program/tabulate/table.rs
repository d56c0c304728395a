//! Writes a program's rules as a model, whose target is what a question asks for.

use std::sync::Arc;

use super::rules::{Outcome, Pair, Rules, Way};
use crate::system::program::{Condition, World};
use crate::system::table::{
    Bound, Builder, Effect, Machine, Move, RuleId, StateId, SymbolId, Written,
};

/// What is to be reached.
#[derive(Clone)]
pub enum Aim {
    Failure,
    Race,
    Reach(Arc<dyn Condition>),
    /// One of the lines that the rules watch.
    Line,
    /// The end of the run is a target here, since no deadlock is at one.
    Deadlock,
    /// A pair that has no rules yet.
    Beyond,
}

/// A model at the configuration of a program.
pub struct Table {
    pub start: Machine,
    /// For each rule, the program's way that it stands for, if it stands for one.
    ways: Vec<Option<Way>>,
}

struct Writer {
    builder: Builder,
    ways: Vec<Option<Way>>,
    goal: StateId,
}

impl Table {
    /// `threads` are those of `from`, the active one first. `None` if the target is not even there.
    pub fn new(
        rules: &Rules,
        aim: &Aim,
        from: &World,
        threads: &[Written],
        bound: Bound,
    ) -> Option<Self> {
        let mut builder = Builder::new(bound);
        for state in rules.states() {
            builder.states.fresh(state.0.to_string());
        }
        for symbol in rules.symbols() {
            builder.symbols.fresh(symbol.0.to_string());
        }
        let goal = builder.states.fresh("goal");
        let mut writer = Writer { builder, ways: Vec::new(), goal };
        for (&(state, symbol), pair) in &rules.pairs {
            writer.add_pair(state, symbol, pair, aim);
        }
        writer.add_aim(rules, aim);
        let Writer { mut builder, ways, .. } = writer;
        if matches!(aim, Aim::Deadlock) || builder.rules.iter().any(|rule| rule.to == goal) {
            builder.targets.push(goal);
        }
        if builder.targets.is_empty() {
            return None;
        }
        let (active, inactive) = threads.split_first()?;
        let model = Arc::new(builder.finish());
        let inactive = inactive.iter().cloned();
        let start =
            Machine::assemble(model, StateId(0), active.clone(), inactive, from.next_thread());
        Some(Table { start, ways })
    }

    /// The program's moves for a run of the table, up to the first rule that is no step of it.
    pub fn carry_up(&self, moves: &[Move]) -> Vec<Move> {
        let mut steps = Vec::new();
        for &action in moves {
            let Some(rule) = action.rule() else {
                steps.push(action);
                continue;
            };
            let Some(way) = self.ways[rule.index()] else { break };
            steps.push(Move::Apply(RuleId(way.number)));
            steps.extend((0..way.private_steps).map(|_| Move::Apply(RuleId(0))));
        }
        steps
    }
}

impl Writer {
    /// A rule that only looks: it takes the thread away, and goes to a state of the question's own.
    fn probe(&mut self, from: StateId, symbol: SymbolId, to: StateId) {
        self.builder.rule(from, symbol, to, &[], Effect::None);
        self.ways.push(None);
    }

    fn add_pair(&mut self, state: StateId, symbol: SymbolId, pair: &Pair, aim: &Aim) {
        if pair.is_locked {
            self.builder.locks.push(symbol);
        }
        for &way in &pair.ways {
            let (to, thread, child) = match (way.outcome, aim) {
                (Outcome::Goes { to, thread, child }, _) => (to, thread, child),
                (Outcome::Fails(_), Aim::Failure) | (_, Aim::Deadlock) => (self.goal, None, None),
                _ => continue,
            };
            let effect = child.map_or(Effect::None, Effect::Spawn);
            self.builder.rule(state, symbol, to, thread.as_slice(), effect);
            self.ways.push(Some(way));
        }
    }

    fn add_aim(&mut self, rules: &Rules, aim: &Aim) {
        let every_pair =
            || rules.states().flat_map(|state| rules.symbols().map(move |it| (state, it)));
        match aim {
            Aim::Failure | Aim::Deadlock => {}
            Aim::Race => rules.states().for_each(|state| self.add_races(rules, state)),
            Aim::Reach(condition) => {
                let holds = |state: &StateId| condition.holds(&mut |word| rules.word(*state, word));
                self.builder.targets.extend(rules.states().filter(holds));
                // A step that fails may have written first.
                for (&(state, symbol), pair) in &rules.pairs {
                    for &way in &pair.ways {
                        if matches!(way.outcome, Outcome::Fails(after) if holds(&after)) {
                            self.builder.rule(state, symbol, self.goal, &[], Effect::None);
                            self.ways.push(Some(way));
                        }
                    }
                }
            }
            Aim::Line => {
                let is_there: Vec<bool> =
                    rules.symbols().map(|symbol| rules.is_on_watched_line(symbol)).collect();
                for (state, symbol) in every_pair().filter(|pair| is_there[pair.1.index()]) {
                    self.probe(state, symbol, self.goal);
                }
            }
            Aim::Beyond => {
                for (state, symbol) in every_pair().filter(|pair| !rules.pairs.contains_key(pair)) {
                    self.probe(state, symbol, self.goal);
                }
            }
        }
    }

    /// One thread goes away and leaves its symbol in the state, and another races with that.
    fn add_races(&mut self, rules: &Rules, state: StateId) {
        let pairs = rules.symbols().filter_map(|it| Some((it, rules.pairs.get(&(state, it))?)));
        let pairs: Vec<_> = pairs.filter(|(_, pair)| !pair.accesses.is_empty()).collect();
        for (index, &(first, one)) in pairs.iter().enumerate() {
            let mut seen = None;
            for &(second, other) in &pairs[index..] {
                if !one
                    .accesses
                    .iter()
                    .any(|it| other.accesses.iter().any(|its| it.races_with(its)))
                {
                    continue;
                }
                let seen = *seen.get_or_insert_with(|| {
                    let seen = self.builder.states.fresh(format!("{} with {}", state.0, first.0));
                    self.probe(state, first, seen);
                    seen
                });
                self.probe(seen, second, self.goal);
            }
        }
    }
}
