//! Cheap facts about every run, read off the rules.

use rustc_hash::FxHashSet;

use super::definition::Model;
use super::ids::{RuleId, StateId, SymbolId};
use super::machine::Machine;

/// What can lie directly beneath each symbol. It may say too much, never too little.
pub struct Beneath(Vec<Vec<Option<SymbolId>>>);

impl Beneath {
    /// For the runs from `start`.
    pub fn new(start: &Machine) -> Self {
        let model = start.model();
        // `heirs[a]`: the symbols that take a's place on a stack, and so get what is beneath it.
        let mut heirs: Vec<Vec<SymbolId>> = vec![Vec::new(); model.symbols.len()];
        let mut work: Vec<(SymbolId, Option<SymbolId>)> = Vec::new();
        for rule in &model.rules {
            heirs[rule.top.index()].extend(rule.push.last());
            work.extend(rule.spawned().map(|child| (child, None)));
            if let [top, second] = rule.push[..] {
                work.push((top, Some(second)));
            }
        }
        for symbols in &mut heirs {
            symbols.sort_unstable();
            symbols.dedup();
        }
        for thread in start.usable() {
            let lower = start.stack(thread).skip(1).map(Some).chain([None]);
            work.extend(start.stack(thread).zip(lower));
        }
        let mut seen = FxHashSet::default();
        let mut beneath = vec![Vec::new(); model.symbols.len()];
        while let Some((symbol, under)) = work.pop() {
            if seen.insert((symbol, under)) {
                beneath[symbol.index()].push(under);
                work.extend(heirs[symbol.index()].iter().map(|&heir| (heir, under)));
            }
        }
        Beneath(beneath)
    }

    /// `None` among these is the bottom of the stack.
    pub fn of(&self, symbol: SymbolId) -> &[Option<SymbolId>] {
        &self.0[symbol.index()]
    }
}

/// For each rule, whether it can never apply from `start` on, because its state is never entered or
/// its symbol never made.
pub fn dead_rules(start: &Machine) -> Vec<bool> {
    enum Fact {
        State(StateId),
        Symbol(SymbolId),
    }
    let model: &Model = start.model();
    let mut states = vec![false; model.states.len()];
    let mut symbols = vec![false; model.symbols.len()];
    let mut dead = vec![true; model.rules.len()];
    let mut work: Vec<Fact> =
        start.usable().flat_map(|thread| start.stack(thread)).map(Fact::Symbol).collect();
    work.push(Fact::State(start.state()));
    while let Some(fact) = work.pop() {
        let touched: &[RuleId] = match fact {
            Fact::State(state) if !std::mem::replace(&mut states[state.index()], true) => {
                model.rules_in(state)
            }
            Fact::Symbol(top) if !std::mem::replace(&mut symbols[top.index()], true) => {
                model.rules_on(top)
            }
            _ => continue,
        };
        for &id in touched {
            let rule = &model[id];
            if dead[id.index()] && states[rule.from.index()] && symbols[rule.top.index()] {
                dead[id.index()] = false;
                work.push(Fact::State(rule.to));
                work.extend(rule.made().map(Fact::Symbol));
            }
        }
    }
    dead
}
