//! The rows that the page opens with: a program's story, or the like of it for a rule model.

use std::ops::Range;

use super::moments::{Moments, StepKind};
use crate::front::export::summary::{Summary, brief};
use crate::session::story::{self, Story};
use crate::system::table::ThreadId;

/// Rules of a model's run that get a row: at its start, at its end, and around a loop's start.
const FIRST_RULES: usize = 30;
const LAST_RULES: usize = 60;
const AROUND_LOOP: usize = 4;
const TEXT_CHARS: usize = 300;

pub enum Row {
    Step { step: usize, thread: ThreadId, is_preemption: bool, line: String, text: String },
    Fold(Range<usize>),
    Loop,
}

pub struct Rows {
    /// The threads that have a row, each with the function that it began in, if it has one.
    pub columns: Vec<(ThreadId, String)>,
    pub rows: Vec<Row>,
}

impl Rows {
    pub fn of_story(story: &Story) -> Self {
        let row = |row: &story::Row| match row {
            story::Row::Step { step, narration } => Row::Step {
                step: *step,
                thread: narration.thread,
                is_preemption: false,
                line: brief(&story.line(narration.location), TEXT_CHARS),
                text: brief(&narration.as_history(), TEXT_CHARS),
            },
            story::Row::Preemption { step, thread, about_to } => Row::Step {
                step: *step,
                thread: *thread,
                is_preemption: true,
                line: String::new(),
                text: brief(&format!("preempted, {about_to}"), TEXT_CHARS),
            },
            story::Row::Fold(steps) => Row::Fold(steps.clone()),
            story::Row::Loop => Row::Loop,
        };
        Rows { columns: story.threads.clone(), rows: story.rows.iter().map(row).collect() }
    }

    pub fn of_rules(moments: &Moments, summary: &Summary) -> Self {
        let count = moments.list.iter().filter(|it| it.kind == StepKind::Shared).count();
        let mut rows = Vec::new();
        let mut columns = Vec::new();
        let mut told = summary.excerpt.before;
        let mut has_skipped = false;
        let mut rules_seen = 0;
        for (moment, before) in moments.list.iter().skip(1).zip(&moments.list) {
            let step = moment.step;
            has_skipped |= step != before.step + 1;
            if summary.loop_from == Some(step - 1) {
                if std::mem::take(&mut has_skipped) {
                    rows.push(Row::Fold(told + 1..step));
                }
                rows.push(Row::Loop);
                told = step - 1;
            }
            if moment.kind != StepKind::Shared {
                continue;
            }
            rules_seen += 1;
            let is_near_loop = summary.loop_from.is_some_and(|it| it.abs_diff(step) <= AROUND_LOOP);
            if rules_seen > FIRST_RULES && rules_seen + LAST_RULES <= count && !is_near_loop {
                has_skipped = true;
                continue;
            }
            if std::mem::take(&mut has_skipped) {
                rows.push(Row::Fold(told + 1..step));
            }
            let thread = ThreadId(moment.thread);
            let line = moment.at.map(|(_, line)| line.to_string()).unwrap_or_default();
            let text = moment.text.clone();
            rows.push(Row::Step { step, thread, is_preemption: false, line, text });
            columns.push((thread, String::new()));
            told = step;
        }
        if has_skipped {
            rows.push(Row::Fold(told + 1..summary.steps + 1));
        }
        columns.sort();
        columns.dedup();
        Rows { columns, rows }
    }
}
