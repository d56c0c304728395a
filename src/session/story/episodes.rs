//! A generated model's run in nested episodes: the moves of each tier, their stages, and so on.

use std::ops::Range;

use crate::lower::{Guide, Title};
use crate::session::trace::History;
use crate::system::table::RuleId;

/// Reads episodes off the current run. A switch belongs to the rule that follows it.
#[derive(Clone, Copy)]
pub struct Episodes<'a> {
    pub guide: &'a dyn Guide,
    pub history: &'a History,
}

impl Episodes<'_> {
    fn rule(self, step: usize) -> Option<RuleId> {
        self.history.action(step)?.rule()
    }

    /// Whether an episode at `depth` ends with `step`.
    pub fn ends_at(self, depth: usize, step: usize) -> bool {
        let mut earlier = (1..step).rev().filter_map(|step| self.rule(step));
        let closed = self.rule(step).and_then(|rule| self.guide.closes(rule, &mut earlier));
        closed.is_some_and(|closed| closed <= depth)
    }

    /// The steps of the episode at `depth` that `last` is in, up to that one.
    pub fn up_to(self, depth: usize, last: usize) -> Range<usize> {
        let before = (1..last).rev().find(|&step| self.ends_at(depth, step));
        before.unwrap_or(0) + 1..last + 1
    }

    /// The episodes at `depth` that some steps fall into. The last may not have ended.
    pub fn split(self, depth: usize, steps: Range<usize>) -> Vec<Range<usize>> {
        let mut first = steps.start;
        let is_last = |step: usize| step + 1 == steps.end || self.ends_at(depth, step);
        let episode = |last: usize| std::mem::replace(&mut first, last + 1)..last + 1;
        steps.clone().filter(|&step| is_last(step)).map(episode).collect()
    }

    /// Whether some steps have more than one rule.
    pub fn has_several_rules(self, steps: Range<usize>) -> bool {
        steps.filter_map(|step| self.rule(step)).nth(1).is_some()
    }

    pub fn title(self, depth: usize, steps: Range<usize>) -> Title {
        let mut rules = steps.clone().filter_map(|step| self.rule(step));
        let mut title = self.guide.title(depth, &mut rules);
        if title.text.is_empty() {
            title.text = "a switch, and no rule yet".to_owned();
        } else if !self.ends_at(depth, steps.end - 1) && !self.is_at_target(steps.end - 1) {
            title.text += " (unfinished)";
        }
        title
    }

    fn is_at_target(self, step: usize) -> bool {
        let model = self.history.stepper().machine().map(|machine| machine.model());
        model.zip(self.rule(step)).is_some_and(|(model, rule)| model.is_target(model[rule].to))
    }
}
