//! A model's configurations as markings, so that [`crate::engine::net::obstacles`] can say why its
//! target is never reached. A marking shows the state and the top of each usable thread.

use std::sync::Arc;

use super::finding::Query;
use super::portfolio::check;
use crate::base::budget::{Budget, Limit};
use crate::engine::net::{Coverable, Invariant, Marking, Proviso, Way};
use crate::system::table::{
    Beneath, Bound, Builder, Effect, Machine, Model, RuleId, StateId, SymbolId, TooManyRules,
};

/// The configurations in which different threads, active or still within K, have `tops` on top.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Pattern {
    /// `None` is any state.
    pub state: Option<StateId>,
    pub tops: Vec<SymbolId>,
}

impl Pattern {
    /// The places of the symbols come before those of the states.
    pub fn marking(&self, model: &Model) -> Marking {
        let state = self.state.map(|state| model.symbols.len() as u32 + state.0);
        Marking::of(self.tops.iter().map(|top| top.0).chain(state))
    }

    pub fn of(marking: &Marking, model: &Model) -> Self {
        let symbols = model.symbols.len() as u32;
        Pattern {
            state: marking.places().find_map(|place| place.checked_sub(symbols)).map(StateId),
            tops: marking.tokens().filter(|&place| place < symbols).map(SymbolId).collect(),
        }
    }
}

/// The runs from one configuration, as their patterns.
pub struct Tops<'a> {
    start: &'a Machine,
    beneath: std::cell::OnceCell<Beneath>,
}

impl<'a> Tops<'a> {
    pub fn new(start: &'a Machine) -> Self {
        Tops { start, beneath: std::cell::OnceCell::new() }
    }

    /// The ways in which one rule can lead into `pattern`.
    fn ways_by(&self, id: RuleId, pattern: &Pattern, ways: &mut Vec<Way>) {
        let model = self.start.model();
        let rule = &model[id];
        let is_switch_free = pattern.tops.is_empty() && rule.victim().is_none();
        let plain = match model.bound == Bound::Unbounded || is_switch_free {
            true => Proviso::None,
            false => Proviso::Switches,
        };
        let mut new_tops = vec![(rule.push.first().copied(), plain)];
        if rule.push.is_empty() && !pattern.tops.is_empty() {
            let beneath = self.beneath.get_or_init(|| Beneath::new(self.start)).of(rule.top);
            let wanted = beneath.iter().flatten().filter(|under| pattern.tops.contains(under));
            new_tops.extend(wanted.map(|&under| (Some(under), Proviso::Beneath)));
        }
        for (new_top, proviso) in new_tops {
            let mut tops = pattern.tops.clone();
            for made in new_top.into_iter().chain(rule.spawned()) {
                if let Some(at) = tops.iter().position(|&top| top == made) {
                    tops.swap_remove(at);
                }
            }
            tops.extend([rule.top].into_iter().chain(rule.victim()));
            let needs = Pattern { state: Some(rule.from), tops }.marking(model);
            ways.push(Way { by: id.0, needs, proviso });
        }
    }

    /// The model with more rules, which reach its one target exactly if `pattern` comes about.
    /// Each of the pattern's threads answers in turn. Any may be the first, since the active one
    /// may have no switch left.
    fn probe(&self, pattern: &Pattern) -> Result<Model, TooManyRules> {
        let model = self.start.model();
        let mut probe = Builder::clone(model);
        let states: Vec<StateId> =
            pattern.state.map_or_else(|| model.states.ids().collect(), |state| vec![state]);
        if pattern.tops.is_empty() {
            probe.targets = states;
            return Ok(probe.finish());
        }
        let count = pattern.tops.len();
        TooManyRules::check((count as u128) * (count + states.len()) as u128)?;
        let found = probe.states.fresh("found");
        // No rule asks for this symbol, so a thread answers only once.
        let answered = [probe.symbols.fresh("answered")];
        for (first, &top) in pattern.tops.iter().enumerate() {
            if pattern.tops[..first].contains(&top) {
                continue;
            }
            let mut next = found;
            for other in (0..count).filter(|&other| other != first) {
                let asking = probe.states.fresh(format!("(asking,{first},{other})"));
                probe.rule(asking, pattern.tops[other], next, &answered, Effect::None);
                next = asking;
            }
            for &state in &states {
                probe.rule(state, top, next, &answered, Effect::None);
            }
        }
        probe.targets = vec![found];
        Ok(probe.finish())
    }
}

impl Coverable for Tops<'_> {
    fn ways(&self, marking: &Marking) -> Result<Vec<Way>, Limit> {
        let model = self.start.model();
        let pattern = Pattern::of(marking, model);
        let mut ways = Vec::new();
        for id in model.rule_ids().filter(|&id| pattern.state.is_none_or(|it| it == model[id].to)) {
            self.ways_by(id, &pattern, &mut ways);
        }
        Ok(ways)
    }

    fn is_never(&self, marking: &Marking, budget: &Budget) -> Result<bool, Limit> {
        let pattern = Pattern::of(marking, self.start.model());
        let probe = self.probe(&pattern).map_err(|_| Limit::Size)?;
        let start = self.start.detach_under(Arc::new(probe));
        Ok(!check(&start, Query::default(), budget)?.is_reachable())
    }

    fn invariant(&self, _: &Marking, _: &Budget) -> Option<Invariant> {
        None
    }
}
