//! A run as one page that needs nothing else.
//!
//! The story, the ending and the sources are markup, so they can be read with scripts off. The
//! script adds the stepping. Users' text reaches the page only through the template, which escapes
//! it, or as JSON, which the script only ever makes text nodes of.

mod markup;
mod moments;
mod program;
mod rows;
mod table;

use std::io::{self, Write};
use std::ops::RangeInclusive;

use serde_json::json;

use super::summary::{Summary, brief, merged};
use super::{Excerpt, LeftOut};
use crate::base::text::escape;
use crate::session::debugger::Debugger;
use crate::system::narrate;
use markup::{File, Page};
use moments::{Moment, Moments, StepKind};
use program::Viewer;
use rows::Rows;

/// How much of a long run can be stepped through.
#[derive(Clone, Copy)]
struct Room {
    /// Steps at each end.
    reach: usize,
    /// Once the values take this many bytes, only the steps that are needed are added.
    value_bytes: usize,
}

const USUAL_ROOM: Room = Room { reach: 1000, value_bytes: 2 << 20 };
/// For a range that the user has chosen.
const AMPLE_ROOM: Room = Room { reach: 10_000, value_bytes: 32 << 20 };
/// The last steps of a rule model's run, which are kept whatever they take.
const LAST_STEPS: usize = 200;
const NOTE_CHARS: usize = 1000;

pub fn write(
    debugger: &mut Debugger,
    excerpt: Excerpt,
    out: &mut dyn Write,
) -> io::Result<LeftOut> {
    let summary = Summary::of(debugger, excerpt);
    let room = if excerpt.is_chosen { AMPLE_ROOM } else { USUAL_ROOM };
    let mut moments = match debugger.world() {
        Some(_) => of_program(debugger, &summary, room),
        None => of_table(debugger, &summary, room),
    };
    moments.list.iter_mut().for_each(|moment| annotate(moment, debugger));
    let left_out = LeftOut::between(moments.list.iter().map(|moment| moment.step));
    let rows = Rows::of_story(&summary.story);
    let input = debugger.input();
    let mut files = vec![File { path: &input.name, name: input.file_name(), text: &input.text }];
    let mut output = Vec::new();
    if let Some(world) = debugger.world() {
        let numbered = world.program().files().iter().enumerate();
        let named = numbered.map(|(number, file)| (narrate::short_name(world, number), file));
        files =
            named.map(|(name, file)| File { path: &file.name, name, text: &file.text }).collect();
        output = program::output(world, &moments);
    }
    let data = json!({
        "items": moments.items.iter().collect::<Vec<_>>(),
        "moments": moments.list,
        "output": output,
        "loopFrom": summary.loop_from,
        "doomedAt": summary.doomed_at(),
        "doom": summary.doom,
    });
    let page = Page {
        summary: &summary,
        input,
        bound: debugger.rules().bound(),
        rows: &rows,
        files: &files,
        moments: &moments,
        has_output: !output.is_empty(),
        left_out: &left_out,
        data: &data,
    };
    writeln!(out, "{}", page.render().into_string())?;
    Ok(left_out)
}

/// Adds the user's note and marks, and the warnings that the step gave rise to.
fn annotate(moment: &mut Moment, debugger: &Debugger) {
    let history = debugger.history();
    let position = history.position_of(moment.step);
    moment.note = history.notes.get(&position).map(|note| brief(note, NOTE_CHARS));
    let marks = history.marks.iter().filter(|(_, at)| **at == position);
    moment.marks = marks.map(|(name, _)| brief(name, NOTE_CHARS)).collect();
    let warnings = debugger.world().into_iter().flat_map(|end| end.warnings());
    moment.warnings = warnings.filter(|it| it.2 == moment.step).map(|it| it.1.to_owned()).collect();
}

/// The steps that are kept whatever they take. Each needs the one before, to show what changed.
fn needed(summary: &Summary) -> Vec<RangeInclusive<usize>> {
    let told = summary.story.rows.iter().filter_map(|row| row.step());
    let steps = told.chain(summary.annotated.iter().copied()).chain([summary.steps]);
    let with_earlier = |step: usize| step.saturating_sub(1).max(summary.excerpt.before)..=step;
    merged(steps.map(with_earlier).collect(), summary.steps)
}

fn of_program(debugger: &Debugger, summary: &Summary, room: Room) -> Moments {
    let history = debugger.history();
    let viewer = Viewer::new(&summary.story);
    let needed = needed(summary);
    let mut moments = Moments::default();
    if let Some(world) = history.world_at(summary.excerpt.before) {
        let start = viewer.start(&world, &mut moments);
        moments.list.push(start);
    }
    for window in merged([summary.windows(room.reach), needed.clone()].concat(), summary.steps) {
        let before = window.start().saturating_sub(1).max(summary.excerpt.before);
        for passage in history.passages(before).take(window.end() - before) {
            let step = passage.after.steps();
            if moments.bytes < room.value_bytes || needed.iter().any(|it| it.contains(&step)) {
                let moment = viewer.after(&passage, &mut moments);
                moments.list.push(moment);
            }
        }
    }
    moments
}

/// Leaves the cursor at the end of the run.
fn of_table(debugger: &mut Debugger, summary: &Summary, room: Room) -> Moments {
    let mut moments = Moments::default();
    let needed = needed(summary);
    let windows = merged([summary.windows(room.reach), needed.clone()].concat(), summary.steps);
    for step in windows.into_iter().flatten() {
        let is_needed =
            step + LAST_STEPS >= summary.steps || needed.iter().any(|it| it.contains(&step));
        if moments.bytes < room.value_bytes || is_needed {
            debugger.recording.history.go_to(step);
            let moment = debugger.table().map(|run| table::moment(run, &mut moments));
            moments.list.extend(moment);
        }
    }
    // An excerpt begins with a configuration, and not with the step that led there.
    moments.list.iter_mut().take(1).for_each(|first| first.kind = StepKind::Start);
    moments
}

/// Text that keeps its lines and tabs, with every other control character spelled out.
fn as_block(text: &str) -> String {
    let mut block = String::with_capacity(text.len());
    for piece in text.split_inclusive(['\n', '\t']) {
        let body = piece.strip_suffix(['\n', '\t']).unwrap_or(piece);
        block += &escape(body);
        block += &piece[body.len()..];
    }
    block
}
