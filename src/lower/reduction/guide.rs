//! The guide to a reduction: its own words for its own rules, and those of the layers above for
//! the rest.

use super::simulation::Carrier;
use super::through::Through;
use crate::base::budget::Budget;
use crate::engine::table::{Finding, Query};
use crate::lower::{Drawing, Guide, Legend, Listing, Past, RuleStream, Title, WhyNot};
use crate::system::table::{Machine, RuleId, StateId, SymbolId, ThreadId};

impl Through {
    fn guide_above(&self) -> Option<&dyn Guide> {
        self.above.as_ref()?.guide()
    }

    /// The depth at which an episode is one rule of the upper model, or one interlude.
    fn own_depth(&self) -> usize {
        self.guide_above().map_or(0, |above| above.depths())
    }

    /// The words of the layers above for a rule of theirs, if they have any.
    fn upper_sentence(&self, upper: RuleId) -> Option<String> {
        self.above.as_ref()?.narrate(upper)
    }

    pub(super) fn sentence(&self, rule: RuleId) -> Option<String> {
        if let Some(own) = self.reduction.sentence(rule) {
            return Some(own);
        }
        let upper = self.reduction.upper_rule(rule)?;
        let model = self.reduction.upper();
        let as_written = || format!("applies {}", model.labelled_rule_text(upper));
        match &self.above {
            Some(above) if above.is_program() => above.narrate(upper),
            _ => {
                let sentence = self.upper_sentence(upper).unwrap_or_else(as_written);
                Some(sentence + self.reduction.aside(upper))
            }
        }
    }

    /// An episode at [`Self::own_depth`].
    fn own_title(&self, first: RuleId, rest: RuleStream<'_>) -> Title {
        let Some(upper) = self.reduction.simulated_rule(first) else {
            return self.reduction.interlude(rest.last().unwrap_or(first)).to_owned().into();
        };
        let model = self.reduction.upper();
        let text = self.upper_sentence(upper).unwrap_or_else(|| model.labelled_rule_text(upper));
        Title { text, line: model[upper].line as usize }
    }
}

impl Guide for Through {
    fn state_legend(&self, state: StateId) -> Option<Legend> {
        self.reduction.state_legend(state, self.guide_above())
    }

    fn symbol_legend(&self, symbol: SymbolId) -> Option<Legend> {
        match self.upper_symbol(symbol) {
            Some(upper) => self.guide_above()?.symbol_legend(upper),
            None => Some(self.reduction.symbol_legend(symbol, self.guide_above())),
        }
    }

    fn depths(&self) -> usize {
        self.own_depth() + 1
    }

    fn closes(&self, rule: RuleId, earlier: RuleStream<'_>) -> Option<usize> {
        let Some(upper) = self.reduction.upper_rule(rule) else {
            return self.reduction.ends_interlude(rule).then(|| self.own_depth());
        };
        let mut earlier = earlier.filter_map(|rule| self.reduction.upper_rule(rule));
        let above = self.guide_above().and_then(|above| above.closes(upper, &mut earlier));
        above.or_else(|| Some(self.own_depth()))
    }

    fn title(&self, depth: usize, rules: RuleStream<'_>) -> Title {
        let Some(first) = rules.next() else { return Title::default() };
        let Some(above) = self.guide_above().filter(|_| depth < self.own_depth()) else {
            return self.own_title(first, rules);
        };
        let mut last = first;
        let lower = std::iter::once(first).chain(rules).inspect(|&rule| last = rule);
        let mut upper = lower.filter_map(|rule| self.reduction.upper_rule(rule)).peekable();
        if upper.peek().is_some() {
            return above.title(depth, &mut upper);
        }
        self.own_title(last, &mut std::iter::empty())
    }

    fn holdings(&self, tier: usize, machine: &Machine) -> Option<String> {
        self.guide_above()?.holdings(tier, &self.reduction.lift(machine))
    }

    fn listing(&self, tier: usize) -> Option<&Listing> {
        self.guide_above()?.listing(tier)
    }

    fn position(&self, tier: usize, machine: &Machine, past: Past<'_>) -> Option<(usize, String)> {
        let (above, upper) = (self.guide_above()?, self.reduction.lift(machine));
        self.with_past(past, |past| above.position(tier, &upper, past))
    }

    fn drawing(&self) -> Option<Drawing> {
        None
    }

    fn why_not(&self, machine: &Machine, budget: &Budget) -> Option<WhyNot> {
        let Carrier { upper, .. } = self.carrier(machine)?;
        // Once threads have been spawned, the lifted configuration may do more than the real one.
        if machine.next_thread() != ThreadId(1) {
            let lifted = self.decide_lifted(&upper, Query::default(), budget);
            let Ok(Finding::Never { .. }) = lifted else { return None };
        }
        let above = self.guide_above().and_then(|above| above.why_not(&upper, budget));
        above.or_else(|| Some(WhyNot::of_rules(&upper, budget)))
    }
}
