//! What the page and the chart both say of a run as a whole.

use std::collections::BTreeSet;
use std::ops::RangeInclusive;
use std::time::Duration;

use super::Excerpt;
use crate::base::budget::Budget;
use crate::base::text::{Remark, counted, escape};
use crate::session::debugger::Debugger;
use crate::session::story::Story;
use crate::session::trace::History;
use crate::system::narrate;
use crate::system::table::Status;

/// How long the step that doomed a run is looked for.
const DOOM_TIME: Duration = Duration::from_secs(3);

pub struct Summary {
    /// The fault, or else how the run stands at its end.
    pub headline: String,
    /// Whether it ends in a fault, a target or something else that was searched for.
    pub is_finding: bool,
    pub ending: Vec<Remark>,
    pub story: Story,
    pub excerpt: Excerpt,
    /// The excerpt in words.
    pub extent: String,
    /// The last step of the excerpt.
    pub steps: usize,
    pub loop_from: Option<usize>,
    /// What holds from the doomed step on.
    pub doom: String,
    /// The steps of the excerpt that have a note or a mark, in order.
    pub annotated: Vec<usize>,
}

/// The step after which the current run repeats itself, if the excerpt holds a whole loop.
pub fn loop_from(history: &History, excerpt: Excerpt) -> Option<usize> {
    let step = history.facts.get(&history.position_of(excerpt.last))?.loop_from?;
    (step >= excerpt.before).then_some(step)
}

fn annotated(history: &History, Excerpt { before, last, .. }: Excerpt) -> Vec<usize> {
    let positions = history.notes.keys().chain(history.marks.values());
    let shown = positions
        .filter(|at| (before..=last).contains(&at.step) && history.position_of(at.step) == **at);
    BTreeSet::from_iter(shown.map(|at| at.step)).into_iter().collect()
}

impl Summary {
    /// Leaves the cursor at the end of the excerpt.
    pub fn of(debugger: &mut Debugger, excerpt: Excerpt) -> Self {
        let steps = excerpt.last;
        debugger.recording.history.go_to(steps);
        let doom = debugger.doom(&Budget::lasting(DOOM_TIME));
        let story = Story::between(debugger.history(), excerpt.before, steps, doom.as_ref());
        let story = story.map(|it| it.ending_with(debugger.weakness_search()(&Budget::endless())));
        let story = story.or_else(|| Some(debugger.table()?.story(excerpt.before)));
        let story = story.unwrap_or_default();
        let ending = story.ending.clone();
        let fault = debugger.world().and_then(|world| narrate::headline(world, debugger.fact()));
        let stepper = debugger.stepper();
        let status = stepper.status();
        let standing = match debugger.fact() {
            Some(fact) => fact.question.kind(),
            None if stepper.machine().is_some_and(|machine| machine.is_deadlock()) => "deadlock",
            None => match status {
                Status::Target => "the target is reached",
                Status::Finished => "the run ends normally",
                Status::Stuck => "the run is stuck",
                Status::Running | Status::MustSwitch => "the run can go on",
            },
        };
        let name = debugger.input().file_name();
        Summary {
            is_finding: fault.is_some()
                || debugger.fact().is_some()
                || matches!(status, Status::Target | Status::Stuck),
            headline: fault
                .unwrap_or_else(|| format!("{name}: {standing} after {}", counted(steps, "step"))),
            ending,
            story,
            excerpt,
            extent: excerpt.describe(debugger.history().len()),
            steps,
            loop_from: loop_from(debugger.history(), excerpt),
            doom: doom.map(|doom| doom.claim()).unwrap_or_default(),
            annotated: annotated(debugger.history(), excerpt),
        }
    }

    pub fn doomed_at(&self) -> Option<usize> {
        self.story.doomed_at
    }

    /// The steps within `reach` of an end of the excerpt, or a tenth of that of a turning point,
    /// and each that has a note with the one before it.
    pub fn windows(&self, reach: usize) -> Vec<RangeInclusive<usize>> {
        let first = self.excerpt.before;
        let mut windows =
            vec![first..=first + reach, self.steps.saturating_sub(reach)..=self.steps];
        for point in self.doomed_at().into_iter().chain(self.loop_from) {
            windows.push(point.saturating_sub(reach / 10)..=point + reach / 10);
        }
        windows.extend(self.annotated.iter().map(|&step| step.saturating_sub(1)..=step));
        let within = |window: RangeInclusive<usize>| first.max(*window.start())..=*window.end();
        merged(windows.into_iter().map(within).collect(), self.steps)
    }
}

/// The same steps, up to `last`, as ranges that are in order and do not touch.
pub fn merged(mut ranges: Vec<RangeInclusive<usize>>, last: usize) -> Vec<RangeInclusive<usize>> {
    ranges.sort_by_key(|range| *range.start());
    let mut merged: Vec<RangeInclusive<usize>> = Vec::new();
    for range in ranges {
        let end = last.min(*range.end());
        match merged.last_mut() {
            Some(before) if *range.start() <= before.end() + 1 => {
                *before = *before.start()..=end.max(*before.end());
            }
            _ => merged.push(*range.start()..=end),
        }
    }
    merged
}

/// One line of text for people, of at most `most` characters and an ellipsis.
pub fn brief(text: &str, most: usize) -> String {
    match text.char_indices().nth(most) {
        Some((end, _)) => format!("{}…", escape(&text[..end])),
        None => escape(text).into_owned(),
    }
}
