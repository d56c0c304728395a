//! The history as lanes, the tree of runs, and the source.

use std::ops::Range;

use super::{Context, Row, Rows, Subject};
use crate::model::ThreadId;
use crate::text::{counted, listed};
use crate::tui::canvas::Tone;

/// Lanes go to the threads that run in the rows on screen, so a few are enough for any number of threads.
const MOST_LANES: usize = 8;

pub fn history(context: Context<'_>) -> Rows<'_> {
    let (debugger, history) = (context.debugger, context.debugger.history());
    let digits = history.len().to_string().len();
    let get = move |range: Range<usize>| {
        let threads: Vec<ThreadId> = range.clone().map(|step| history.context_at(step).0).collect();
        let mut lanes = threads.clone();
        lanes.sort_unstable();
        lanes.dedup();
        let (count, label) =
            (lanes.len().min(MOST_LANES), lanes.last().map_or(0, |id| id.to_string().len()));
        let row = |(step, &thread): (usize, &ThreadId)| {
            let (own, position) =
                (lanes.partition_point(|&id| id < thread) % MOST_LANES, history.position_of(step));
            let is_dim = step > history.cursor()
                || debugger.followed.is_some_and(|followed| followed != thread);
            let tone = if step == history.cursor() {
                Tone::Changed
            } else if is_dim {
                Tone::Faint
            } else {
                Tone::Plain
            };
            let marks = history
                .marks
                .iter()
                .filter(|(_, at)| **at == position)
                .map(|(name, _)| format!(" '{name}"));
            let note = history.notes.get(&position).map(|note| format!(" {note}"));
            Row::new(
                format!("{}{step:>digits$} ", if step == history.cursor() { '▶' } else { ' ' }),
                tone,
            )
            .and("│".repeat(own), Tone::Faint)
            .and("●", tone)
            .and("│".repeat(count - own - 1), Tone::Faint)
            .and(
                format!(
                    " {:<label$} {}",
                    thread.to_string(),
                    history.action(step).map_or("start".to_owned(), |action| {
                        if action.is_switch() {
                            "is switched in".to_owned()
                        } else {
                            debugger.spell_move(action)
                        }
                    })
                ),
                tone,
            )
            .right(marks.chain(note).collect::<String>(), Tone::Good)
            .about(Subject::Step(step))
        };
        range.zip(&threads).map(row).collect()
    };
    Rows {
        title: format!("History · {}", debugger.branch_name(history.current())),
        len: history.len() + 1,
        get: Box::new(get),
    }
}

pub fn source(context: Context<'_>) -> Rows<'_> {
    let (source, positions) = (context.debugger.source(), &context.scene.view.positions);
    let digits = source.lines.count().to_string().len();
    let gutter = if context.debugger.layer().is_some() { 5 } else { 1 };
    Rows::each(
        format!("Source · {}", source.input.file_name()),
        source.lines.count(),
        move |index| {
            let line = index + 1;
            let here: Vec<&str> = positions
                .iter()
                .filter(|position| position.0 == line)
                .map(|position| position.1.as_str())
                .collect();
            let is_current = positions.first().map(|position| position.0).or(context.selected_line)
                == Some(line);
            let who = match here[..] {
                [] => String::new(),
                [only] => only.to_owned(),
                [first, second] if first.len() + second.len() < gutter => {
                    format!("{first},{second}")
                }
                [first, ..] => format!("{first}+{}", here.len() - 1),
            };
            let has_breakpoint =
                context.debugger.recording.breakpoints.contains(&format!("line {line}"));
            let tone = if is_current { Tone::Changed } else { Tone::Plain };
            Row::new(
                format!("{who:>0$}{1}", gutter - 1, if is_current { '▶' } else { ' ' }),
                if is_current { tone } else { Tone::Strong },
            )
            .and(format!("{line:>digits$}"), Tone::Faint)
            .and(if has_breakpoint { "●" } else { " " }, Tone::Bad)
            .and(source.line(line).replace("    ", "  "), tone)
            .right(if here.len() > 2 { listed(here, 4, "and") } else { String::new() }, Tone::Faint)
            .about(Subject::Line(line))
        },
    )
}

pub fn tree(context: Context<'_>) -> Rows<'_> {
    let tree = context.debugger.tree();
    let row = |(id, line): (usize, String)| {
        Row::new(
            line,
            if id == context.debugger.history().current() { Tone::Strong } else { Tone::Plain },
        )
        .about(Subject::Branch(id))
    };
    Rows::of(
        format!("Tree of runs · {}", counted(tree.len(), "branch")),
        tree.into_iter().map(row).collect(),
    )
}

pub fn comparison(context: Context<'_>, one: usize, other: usize) -> Rows<'_> {
    let (debugger, look) = (context.debugger, context.look);
    let (shared, half) =
        (debugger.history().shared_steps(one, other), context.width.saturating_sub(12) / 2);
    Rows::each(
        format!("Comparison · the same for {}", counted(shared, "step")),
        debugger.comparison_length(one, other),
        move |index| {
            let [step, left, right] = debugger.comparison_row(one, other, index);
            let tone = if index == 0 {
                Tone::Strong
            } else if left == right {
                Tone::Faint
            } else {
                Tone::Plain
            };
            let subject =
                Subject::StepOf(if left.is_empty() { other } else { one }, shared + index);
            Row::new(format!("{step:>8} "), Tone::Faint)
                .and(look.fit(&left, half), tone)
                .and(" │ ", Tone::Faint)
                .and(right, tone)
                .about(subject)
        },
    )
}
