//! Lists that cover the screen: the whole explanation, the help, and the picker.

use super::{Context, Row, Rows, Subject};
use crate::debugger::COMMANDS;
use crate::source::Remark;
use crate::tui::builtin::Entry;
use crate::tui::canvas::{Look, Tone};
use crate::tui::keys;

/// Groups past this get one row each, so that the list is never built whole.
const MOST_WRAPPED: usize = 100;

pub fn explanation(context: Context<'_>) -> Rows<'_> {
    let threads = context.debugger.explain_threads();
    let wrapped = threads.len().min(MOST_WRAPPED);
    let general: Vec<Remark> = context
        .scene
        .all_remarks()
        .into_iter()
        .filter(|remark| !threads.contains(remark))
        .collect();
    let mut rows = context.paragraphs(&general);
    rows.extend([Row::default(), Row::new("Every thread", Tone::Strong)]);
    rows.extend(context.paragraphs(&threads[..wrapped]));
    Rows::each("Why", rows.len() + threads.len() - wrapped, move |index| {
        rows.get(index).cloned().unwrap_or_else(|| {
            let remark = threads[wrapped + index - rows.len()].clone();
            Row::new(remark.text, Tone::Plain)
                .about(remark.step.map_or(Subject::Nothing, Subject::Step))
        })
    })
}

pub fn help(look: Look, width: usize) -> Rows<'static> {
    let mut rows = vec![Row::new(
        "Enter takes the selected move. A * marks what the last step changed.",
        Tone::Plain,
    )];
    // First the keys, then all that can be typed.
    for (heading, column) in [("Keys", 11), ("Commands, after :", 25)] {
        for group in COMMANDS.chunk_by(|a, b| a.group == b.group) {
            let names = group.iter().map(|spec| {
                (if heading == "Keys" { keys::spell(spec) } else { spec.usage() }, spec.help)
            });
            rows.push(Row::new(format!("{heading} · {}", group[0].group), Tone::Changed));
            for (name, help) in names.filter(|(name, _)| !name.is_empty()) {
                for (at, line) in
                    look.wrap(help, width.saturating_sub(column)).into_iter().enumerate()
                {
                    rows.push(
                        Row::new(look.fit(if at == 0 { &name } else { "" }, column), Tone::Strong)
                            .and(line, Tone::Plain),
                    );
                }
            }
        }
    }
    Rows::of("Help", rows)
}

pub fn picker(entries: &[Entry]) -> Rows<'_> {
    Rows::each("Open an example or a trace", entries.len(), |index| {
        let entry = &entries[index];
        Row::new(format!("{:<23} ", entry.name), Tone::Strong)
            .and(entry.about.clone(), Tone::Plain)
            .about(Subject::Entry(index))
    })
}
