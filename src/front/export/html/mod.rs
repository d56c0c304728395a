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

use serde_json::json;

use super::Excerpt;
use super::summary::{Summary, brief, merged};
use crate::base::text::escape;
use crate::session::debugger::Debugger;
use crate::session::story::Story;
use markup::Page;
use moments::{Moment, Moments};
use program::Viewer;
use rows::Rows;

/// Of a long run, this many steps at each end can be stepped through.
const REACH: usize = 1000;
/// Once the values take this many bytes, only the story's own steps are added.
const VALUE_BYTES: usize = 2 << 20;
/// The last steps of a rule model's run, which are kept whatever they take.
const LAST_STEPS: usize = 200;
const NOTE_CHARS: usize = 1000;

pub fn write(debugger: &mut Debugger, excerpt: Excerpt, out: &mut dyn Write) -> io::Result<()> {
    let summary = Summary::of(debugger, excerpt);
    let mut moments = match debugger.world() {
        Some(_) => of_program(debugger, &summary, &summary.story),
        None => of_table(debugger, &summary),
    };
    let history = debugger.history();
    for Moment { step, note, .. } in &mut moments.list {
        *note = history.notes.get(&history.position_of(*step)).map(|it| brief(it, NOTE_CHARS));
    }
    let rows = Rows::of_story(&summary.story);
    let input = debugger.input();
    let mut files = vec![(input.name.as_str(), input.text.as_str())];
    let mut output = Vec::new();
    if let Some(world) = debugger.world() {
        files = world.program().files().iter().map(|it| (&*it.name, &*it.text)).collect();
        output = program::output(world, &moments);
    }
    let data = json!({
        "items": moments.items.iter().collect::<Vec<_>>(),
        "moments": moments.list,
        "output": output,
        "loopFrom": summary.loop_from,
        "doomedAt": summary.doomed_at(),
    });
    let page = Page {
        summary: &summary,
        input,
        bound: debugger.rules().bound(),
        rows: &rows,
        files: &files,
        moments: &moments,
        has_output: !output.is_empty(),
        data: &data,
    };
    writeln!(out, "{}", page.render().into_string())
}

fn of_program(debugger: &Debugger, summary: &Summary, story: &Story) -> Moments {
    let history = debugger.history();
    let viewer = Viewer::new(story);
    // Each row of the story needs the step before it too, to show what changed.
    let told = story.rows.iter().filter_map(|row| row.step()).chain([summary.steps]);
    let needed = merged(told.map(|step| step.saturating_sub(1)..=step).collect(), summary.steps);
    let mut moments = Moments::default();
    if let Some(world) = history.world_at(summary.excerpt.before) {
        let start = viewer.start(&world, &mut moments);
        moments.list.push(start);
    }
    for window in merged([summary.windows(REACH), needed.clone()].concat(), summary.steps) {
        let before = window.start().saturating_sub(1).max(summary.excerpt.before);
        for passage in history.passages(before).take(window.end() - before) {
            let step = passage.after.steps();
            if moments.bytes < VALUE_BYTES || needed.iter().any(|steps| steps.contains(&step)) {
                let moment = viewer.after(&passage, &mut moments);
                moments.list.push(moment);
            }
        }
    }
    moments
}

/// Leaves the cursor at the end of the run.
fn of_table(debugger: &mut Debugger, summary: &Summary) -> Moments {
    let mut moments = Moments::default();
    let told: Vec<usize> = summary.story.rows.iter().filter_map(|row| row.step()).collect();
    let needed = told.iter().map(|&step| step..=step).collect();
    for step in
        merged([summary.windows(REACH), needed].concat(), summary.steps).into_iter().flatten()
    {
        let is_told = told.binary_search(&step).is_ok();
        if moments.bytes < VALUE_BYTES || step + LAST_STEPS >= summary.steps || is_told {
            debugger.recording.history.go_to(step);
            let moment = debugger.table().map(|run| table::moment(run, &mut moments));
            moments.list.extend(moment);
        }
    }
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
