//! A story as lines of plain text.

use unicode_width::UnicodeWidthStr;

use super::{Row, Story};
use crate::base::text::{escape, thousands};
use crate::system::table::ThreadId;

/// A column is at least this wide. Where they would not fit, each row names its thread instead.
const NARROWEST_COLUMN: usize = 14;
const WIDEST_COLUMN: usize = 34;

impl Story {
    /// What a row says in its thread's column.
    pub fn cell(&self, row: &Row) -> String {
        match row {
            Row::Step { narration, .. } => {
                format!("{} {}", self.line(narration.location), narration.as_history())
            }
            Row::Preemption { about_to, .. } => format!("(preempted, {about_to})"),
            Row::Move { text, .. } => text.clone(),
            Row::Fold(steps) if steps.len() == 1 => format!("… step {} …", thousands(steps.start)),
            Row::Fold(steps) => {
                format!("… steps {} to {} …", thousands(steps.start), thousands(steps.end - 1))
            }
            Row::Loop => "── from here on, this repeats for ever ──".to_owned(),
        }
    }

    /// The heading and the rows, each with its step, laid out for about `width` columns.
    pub fn table(&self, width: usize) -> Vec<(Option<usize>, String)> {
        let last = self.rows.iter().rev().find_map(Row::step);
        let Some(digits) = last.map(|step| step.to_string().len().max(4)) else {
            return Vec::new();
        };
        let margin = digits + 3;
        // A cell may run on to the right, since no other column has anything in its row.
        let room = width.saturating_sub(margin + WIDEST_COLUMN);
        let column = (room / (self.threads.len().max(2) - 1)).min(WIDEST_COLUMN);
        // A rule is too long for a column.
        let is_of_model = self.rows.iter().any(|row| matches!(row, Row::Move { .. }));
        let has_columns = column >= NARROWEST_COLUMN && !is_of_model;
        let id_width = self.threads.iter().map(|it| it.0.to_string().len()).max().unwrap_or(0);
        let lead = |thread: ThreadId| {
            let index = self.threads.iter().position(|it| it.0 == thread).unwrap_or(0);
            if has_columns {
                " ".repeat(index * column)
            } else {
                format!("{:<id_width$}  ", thread.to_string())
            }
        };
        let mut lines = Vec::new();
        if has_columns {
            let mut heading = format!("{:>digits$}   ", "step");
            for (index, (thread, function)) in self.threads.iter().enumerate() {
                let gap = (margin + index * column).saturating_sub(heading.width());
                let gap = if index > 0 { gap.max(1) } else { gap };
                heading.push_str(&format!("{}{thread} {}", " ".repeat(gap), escape(function)));
            }
            lines.push((None, heading));
        }
        for row in &self.rows {
            let number = row.step().map(|step| step.to_string()).unwrap_or_default();
            let mark =
                if row.step().is_some() && row.step() == self.doomed_at { '✗' } else { ' ' };
            let lead = row.thread().map(lead).unwrap_or_default();
            let cell = self.cell(row);
            lines.push((row.step(), format!("{number:>digits$} {mark} {lead}{}", escape(&cell))));
        }
        lines
    }

    /// The whole story, escaped for a terminal.
    pub fn lines(&self, width: usize) -> Vec<String> {
        let mut lines: Vec<String> = self.headline.iter().map(|it| escape(it).into()).collect();
        let table = self.table(width);
        if !table.is_empty() {
            lines.push(String::new());
            lines.extend(table.into_iter().map(|(_, line)| line));
            if self.omits_private {
                lines.push(
                    "(Private steps, and switches that preempt nobody, are left out.)".to_owned(),
                );
            }
            lines.push(String::new());
        }
        lines.extend(self.ending.iter().map(|remark| escape(&remark.text).into_owned()));
        lines
    }
}
