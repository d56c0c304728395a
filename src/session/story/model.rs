//! The story of a model's run, in the moves of one of its tiers or step by step.

use std::collections::BTreeSet;
use std::ops::Range;

use super::episodes::Episodes;
use super::{Row, Story};
use crate::base::text::{Remark, counted};
use crate::lang::Source;
use crate::session::trace::History;
use crate::system::stepper::Stepper;
use crate::system::table::{Machine, Move, ThreadId};

/// Moves that are told at the start, at the end, and on each side of the start of a loop.
const FIRST: usize = 20;
const LAST: usize = 40;
const AROUND: usize = 4;
/// A machine that is further than this from the next row starts again from a snapshot.
const MOST_REDONE: usize = 1 << 16;
const HOLDINGS_CHARS: usize = 100;

/// A run of a model, and the tier that it is told in. With none, each step is told.
#[derive(Clone, Copy)]
pub struct ModelRun<'a> {
    pub source: &'a Source,
    pub history: &'a History,
    pub tier: Option<usize>,
}

impl<'a> ModelRun<'a> {
    /// With the depth of the tier's moves.
    pub fn episodes(self) -> Option<(Episodes<'a>, usize)> {
        let guide = self.source.layer.as_ref()?.guide()?;
        Some((Episodes { guide, history: self.history }, self.tier?))
    }

    /// The step that led to `after`, as a sentence whose subject is the thread that is active now.
    pub fn tell_step(self, after: &Machine) -> Option<String> {
        let layer = self.source.layer.as_deref();
        let action = self.history.action(after.steps())?;
        let Some(rule) = action.rule() else {
            let role = layer.and_then(|layer| layer.describe_thread(after, after.active()));
            let role = role.map(|role| format!(" ({role})")).unwrap_or_default();
            let leaving = self.history.context_at(after.steps() - 1).0;
            return Some(format!("is switched in{role}; {leaving} {}", fate(after, leaving)));
        };
        let victim = match action {
            Move::Kill(_, victim) => format!(" on {victim}"),
            _ => String::new(),
        };
        let written =
            || format!("rule {}{victim}  {}", rule.number(), self.source.rule_as_written(rule));
        Some(layer.and_then(|layer| layer.narrate(rule)).unwrap_or_else(written))
    }

    /// The steps after `before`, up to `end`.
    pub fn story(self, before: usize, end: usize, ending: Vec<Remark>) -> Story {
        let fact = self.history.facts.get(&self.history.position_of(end));
        let loop_from = fact.and_then(|fact| fact.loop_from).filter(|&step| step >= before);
        let mut stepper = self.history.stepper_at(before);
        let mut rows = Vec::new();
        let mut told = before;
        for last in self.chosen_ends(before, end, loop_from) {
            let steps = match self.episodes() {
                Some((episodes, depth)) => episodes.up_to(depth, last),
                None => last..last + 1,
            };
            if steps.start > told + 1 {
                rows.push(Row::Fold(told + 1..steps.start));
            }
            if loop_from.is_some_and(|from| (told..last).contains(&from)) {
                rows.push(Row::Loop);
            }
            self.advance(&mut stepper, last);
            rows.extend(stepper.machine().and_then(|after| self.row(steps, after)));
            told = last;
        }
        let threads: BTreeSet<ThreadId> = rows.iter().filter_map(Row::thread).collect();
        let threads = threads.into_iter().map(|thread| (thread, String::new())).collect();
        Story { threads, rows, ending, ..Story::default() }
    }

    /// The last step of each move that gets a row.
    fn chosen_ends(self, before: usize, end: usize, loop_from: Option<usize>) -> BTreeSet<usize> {
        let is_end = |&step: &usize| {
            step == end || self.episodes().is_none_or(|(it, depth)| it.ends_at(depth, step))
        };
        let ends = |after: usize, last: usize| (after + 1..=last).filter(is_end);
        let mut chosen: BTreeSet<usize> = ends(before, end).take(FIRST).collect();
        chosen.extend(ends(chosen.last().map_or(end, |&step| step), end).rev().take(LAST));
        if let Some(from) = loop_from {
            chosen.extend(ends(before, from).rev().take(AROUND));
            chosen.extend(ends(from, end).take(AROUND));
        }
        chosen
    }

    fn advance(self, stepper: &mut Stepper, step: usize) {
        if step - stepper.steps() > MOST_REDONE {
            *stepper = self.history.stepper_at(step);
        }
        for taken in (stepper.steps() + 1..=step).map_while(|number| self.history.step(number)) {
            stepper.redo(&[taken]);
        }
    }

    fn row(self, steps: Range<usize>, after: &Machine) -> Option<Row> {
        let step = after.steps();
        let thread = Some(after.active().id);
        let Some((episodes, tier)) = self.episodes() else {
            let rule = self.history.action(step)?.rule();
            let layer = self.source.layer.as_ref().filter(|_| self.tier.is_some());
            if layer.zip(rule).is_some_and(|(layer, rule)| layer.narrate(rule).is_none()) {
                // It is none of a program's statements.
                return None;
            }
            let line = rule.map_or(0, |rule| after.model()[rule].line as usize);
            return Some(Row::Move { step, thread, line, text: self.tell_step(after)? });
        };
        let title = episodes.title(tier, steps);
        let mut text = title.text;
        let holdings = episodes.guide.holdings(tier, after).filter(|it| !it.is_empty());
        if let Some(holdings) = holdings.filter(|_| episodes.ends_at(tier, step)) {
            let end = holdings.char_indices().nth(HOLDINGS_CHARS);
            let shown = end.map_or(holdings.clone(), |(end, _)| format!("{}…", &holdings[..end]));
            text += &format!("; now {shown}");
        }
        let is_about_threads = self.source.input.format.is_program();
        Some(Row::Move {
            step,
            thread: thread.filter(|_| is_about_threads),
            line: title.line,
            text,
        })
    }
}

/// What has become of a thread that was just switched out.
fn fate(after: &Machine, id: ThreadId) -> String {
    let bound = after.model().bound;
    match after.thread(id) {
        None => "has finished".to_owned(),
        Some(thread) if !bound.allows(thread.switches) => {
            format!("is out of switches (K = {bound})")
        }
        Some(thread) => format!("waits, after {}", counted(thread.switches as usize, "switch")),
    }
}
