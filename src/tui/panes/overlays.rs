//! Lists that cover the screen: the whole explanation, the help, and the picker.

use super::{Context, Row, Rows, Subject};
use crate::debugger::COMMANDS;
use crate::model::Group;
use crate::source::Remark;
use crate::text::thousands;
use crate::tui::builtin::Entry;
use crate::tui::canvas::{Look, Tone};
use crate::tui::keys;

/// Groups past this get one row each, so that the list is never built whole.
const MOST_WRAPPED: usize = 100;

pub fn explanation(context: Context<'_>) -> Rows<'_> {
    let (debugger, groups) = (context.debugger, &context.scene.groups);
    let explain = move |group: &Group| {
        let mut remark = debugger.explain_thread(&group.first);
        if group.count > 1 {
            remark.text += &format!(" The same holds for the {} equal to it.", thousands(group.count - 1));
        }
        remark
    };
    let threads: Vec<Remark> = [debugger.explain_thread(debugger.machine().active())]
        .into_iter()
        .chain(groups.iter().take(MOST_WRAPPED).map(explain))
        .collect();
    let general: Vec<Remark> =
        context.scene.all_remarks().into_iter().filter(|remark| !threads.contains(remark)).collect();
    let mut rows = context.paragraphs(&general);
    rows.extend([Row::default(), Row::new("Every thread", Tone::Strong)]);
    rows.extend(context.paragraphs(&threads));
    Rows::each("Why", rows.len() + groups.len().saturating_sub(MOST_WRAPPED), move |index| {
        rows.get(index).cloned().unwrap_or_else(|| {
            let remark = explain(&groups[MOST_WRAPPED + index - rows.len()]);
            Row::new(remark.text, Tone::Plain).about(remark.step.map_or(Subject::Nothing, Subject::Step))
        })
    })
}

pub fn help(look: Look, width: usize) -> Rows<'static> {
    let mut rows =
        vec![Row::new("Press a key, or type : and a command. A * marks what the last step changed.", Tone::Faint)];
    for group in COMMANDS.chunk_by(|a, b| a.group == b.group) {
        rows.push(Row::new(group[0].group, Tone::Changed));
        for spec in group {
            for (at, line) in look.wrap(spec.help, width.saturating_sub(35)).into_iter().enumerate() {
                let (keys, usage) = if at == 0 { (keys::spell(spec), spec.usage()) } else { Default::default() };
                rows.push(
                    Row::new(look.fit(&keys, 10), Tone::Strong)
                        .and(look.fit(&usage, 25), Tone::Faint)
                        .and(line, Tone::Plain),
                );
            }
        }
    }
    Rows::of("Help: keys and commands", rows)
}

pub fn picker(entries: &[Entry]) -> Rows<'_> {
    Rows::each("Open an example or a trace", entries.len(), |index| {
        let entry = &entries[index];
        Row::new(format!("{:<23} ", entry.name), Tone::Strong)
            .and(entry.about.clone(), Tone::Plain)
            .about(Subject::Entry(index))
    })
}
