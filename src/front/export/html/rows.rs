//! The rows that the page opens with: those of the story.

use std::ops::Range;

use crate::front::export::summary::brief;
use crate::session::story::{self, Story};
use crate::system::table::ThreadId;

const TEXT_CHARS: usize = 300;

pub enum Row {
    Step { step: usize, thread: Option<ThreadId>, is_preemption: bool, line: String, text: String },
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
                thread: Some(narration.thread),
                is_preemption: false,
                line: brief(&story.line(narration.location), TEXT_CHARS),
                text: brief(&narration.as_history(), TEXT_CHARS),
            },
            story::Row::Preemption { step, thread, about_to } => Row::Step {
                step: *step,
                thread: Some(*thread),
                is_preemption: true,
                line: String::new(),
                text: brief(&format!("preempted, {about_to}"), TEXT_CHARS),
            },
            story::Row::Move { step, thread, line, text } => Row::Step {
                step: *step,
                thread: *thread,
                is_preemption: false,
                line: if *line == 0 || text.starts_with(&format!("line {line}:")) {
                    String::new()
                } else {
                    line.to_string()
                },
                text: brief(text, TEXT_CHARS),
            },
            story::Row::Fold(steps) => Row::Fold(steps.clone()),
            story::Row::Loop => Row::Loop,
        };
        Rows { columns: story.threads.clone(), rows: story.rows.iter().map(row).collect() }
    }
}
