//! The help, and the answer of a command that has many lines.

use super::content::{Content, Context};
use crate::front::tui::canvas::Tone;
use crate::front::tui::keys;
use crate::front::tui::rows::{Row, Rows};
use crate::session::debugger::{COMMANDS, Spec};

const INTRODUCTION: &str = "You are the scheduler: Enter takes the selected move, and ← undoes it. \
    A mark on a move says whether what is asked can still happen after it, and p goes there. \
    What the last step changed is shown as 0 → 1, or with a *.";
const KEY_COLUMN: usize = 11;
const USAGE_COLUMN: usize = 28;
/// Of a longer answer, no line is broken.
const MOST_WRAPPED: usize = 1000;

pub struct Help;

impl Content for Help {
    fn rows<'a>(&'a self, context: Context<'a>) -> Option<Rows<'a>> {
        let lines = context.look.wrap(INTRODUCTION, context.width).into_iter();
        let mut rows: Vec<Row> = lines.map(|line| Row::new(line, Tone::Plain)).collect();
        rows.extend(table(context, "Keys", KEY_COLUMN, keys::spell));
        rows.extend(table(context, "Commands, after :", USAGE_COLUMN, Spec::usage));
        Some(Rows::of("Help", rows))
    }
}

/// The commands that have a name of this kind, by group.
fn table(
    context: Context<'_>,
    heading: &str,
    column: usize,
    name: fn(&Spec) -> String,
) -> Vec<Row> {
    let look = context.look;
    let mut rows = Vec::new();
    for group in COMMANDS.chunk_by(|one, other| one.group == other.group) {
        rows.push(Row::new(format!("{heading} · {}", group[0].group), Tone::Changed));
        for spec in group {
            let mut name = name(spec);
            if name.is_empty() {
                continue;
            }
            if look.width(&name) >= column {
                rows.push(Row::new(std::mem::take(&mut name), Tone::Strong));
            }
            for line in look.wrap(spec.help, context.width.saturating_sub(column)) {
                let name = look.fit(&std::mem::take(&mut name), column);
                rows.push(Row::new(name, Tone::Strong).and(line, Tone::Plain));
            }
        }
    }
    rows
}

pub struct Text {
    pub title: String,
    pub lines: Vec<String>,
}

impl Content for Text {
    fn rows<'a>(&'a self, context: Context<'a>) -> Option<Rows<'a>> {
        if self.lines.len() > MOST_WRAPPED {
            let row = |index: usize| Row::new(&self.lines[index], Tone::Plain);
            return Some(Rows::each(&self.title, self.lines.len(), row));
        }
        let mut rows = Vec::new();
        for line in &self.lines {
            let indent = line.len() - line.trim_start_matches(' ').len();
            let mut parts =
                context.look.wrap_hanging(line, context.width, indent.min(context.width / 2));
            parts.resize(parts.len().max(1), String::new());
            rows.extend(parts.into_iter().map(|part| Row::new(part, Tone::Plain)));
        }
        Some(Rows::of(&self.title, rows))
    }
}
