//! The tree of runs, and two of its branches side by side.

use super::content::{Content, Context};
use crate::text::counted;
use crate::tui::canvas::Tone;
use crate::tui::rows::{Row, Rows, Subject};

#[derive(Default)]
pub struct Tree {
    /// Each branch with its line.
    lines: Vec<(usize, String)>,
}

impl Content for Tree {
    fn rows<'a>(&'a self, context: Context<'a>) -> Option<Rows<'a>> {
        let current = context.session?.debugger().history().current();
        let title = format!("Tree of runs · {}", counted(self.lines.len(), "branch"));
        Some(Rows::each(title, self.lines.len(), move |index| {
            let (id, line) = &self.lines[index];
            let tone = if *id == current { Tone::Strong } else { Tone::Plain };
            Row::new(line, tone).about(Subject::Branch(*id))
        }))
    }

    fn follow(&mut self, context: Context<'_>, is_new: bool) -> Option<usize> {
        let debugger = context.session.filter(|_| is_new)?.debugger();
        let is_opening = self.lines.is_empty();
        self.lines = debugger.tree();
        let is_current = |(id, _): &(usize, String)| *id == debugger.history().current();
        self.lines.iter().position(is_current).filter(|_| is_opening)
    }
}

pub struct Comparison {
    pub one: usize,
    pub other: usize,
}

impl Content for Comparison {
    fn rows<'a>(&'a self, context: Context<'a>) -> Option<Rows<'a>> {
        let Comparison { one, other } = *self;
        let debugger = context.session?.debugger();
        if one.max(other) >= debugger.history().branches().len() {
            return None;
        }
        let shared = debugger.history().shared_steps(one, other);
        let half = context.width.saturating_sub(12) / 2;
        let title = format!("Comparison · the same for {}", counted(shared, "step"));
        Some(Rows::each(title, debugger.comparison_length(one, other), move |index| {
            let [step, left, right] = debugger.comparison_row(one, other, index);
            let tone = match index {
                0 => Tone::Strong,
                _ if left == right => Tone::Faint,
                _ => Tone::Plain,
            };
            let branch = if left.is_empty() { other } else { one };
            Row::new(format!("{step:>8} "), Tone::Faint)
                .and(context.look.fit(&left, half), tone)
                .and(" │ ", Tone::Faint)
                .and(right, tone)
                .about(Subject::StepOf { branch, step: shared + index })
        }))
    }
}
