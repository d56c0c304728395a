//! The contexts of a run as TikZ pictures: a lane for each thread, and a bar for each context.

use std::collections::BTreeMap;
use std::io::{self, Write};

use super::Moment;
use crate::system::table::ThreadId;

/// Steps in one picture, and between two ticks of its axis.
const BAND: usize = 48;
const TICK: usize = 5;
/// Millimetres for a step in a full picture, at most in a short one, and for a lane.
const STEP_WIDTH: f64 = 3.0;
const WIDEST_STEP: f64 = 8.0;
const LANE_HEIGHT: f64 = 4.2;

/// `moments` are steps in a row.
pub fn write(moments: &[Moment], out: &mut dyn Write) -> io::Result<()> {
    let width =
        (STEP_WIDTH * BAND as f64 / moments.len().max(1) as f64).clamp(STEP_WIDTH, WIDEST_STEP);
    moments.chunks(BAND).try_for_each(|band| picture(band, width, out))
}

/// The step at index `i` lies between x = i and x = i + 1.
fn picture(band: &[Moment], step_width: f64, out: &mut dyn Write) -> io::Result<()> {
    // For each thread that has a part in these steps, where its life begins and ends in them.
    let mut lives: BTreeMap<ThreadId, (f64, f64)> = BTreeMap::new();
    let whole = (0.0, band.len() as f64);
    for (at, moment) in band.iter().enumerate() {
        let middle = at as f64 + 0.5;
        lives.entry(moment.thread).or_insert(whole);
        if let Some(child) = moment.child {
            lives.entry(child).or_insert(whole).0 = middle;
        }
        if let Some(victim) = moment.victim {
            lives.entry(victim).or_insert(whole).1 = middle;
        }
        if let Some(finished) = moment.finished.and_then(|id| lives.get_mut(&id)) {
            finished.1 = at as f64;
        }
    }
    let lane = |thread: ThreadId| lives.range(..thread).count() + 1;
    writeln!(
        out,
        r"\noindent\begin{{tikzpicture}}[x={step_width:.1}mm, y=-{LANE_HEIGHT}mm, font=\tiny]"
    )?;
    for (at, moment) in band.iter().enumerate() {
        if at == 0 || (moment.step % TICK == 0 && at > 2) {
            let (x, bottom) = (at as f64 + 0.5, lives.len() as f64 + 0.5);
            let step = moment.step;
            writeln!(
                out,
                r"\draw[tick] ({x},0.4) node[above, black] {{{step}}} -- ({x},{bottom});"
            )?;
        }
    }
    for (&thread, (born, gone)) in &lives {
        let y = lane(thread);
        writeln!(out, r"\node[name of thread] at (0,{y}) {{{thread}}};")?;
        writeln!(out, r"\draw[waiting] ({born},{y}) -- ({gone},{y});")?;
    }
    let mut x = 0;
    for context in band.chunk_by(|one, next| one.thread == next.thread) {
        let (y, count, end) = (lane(context[0].thread), context[0].count, x + context.len());
        writeln!(out, r"\draw[context] ({x},{y}) -- node[count] {{{count}}} ({end},{y});")?;
        x = end;
    }
    for (at, moment) in band.iter().enumerate() {
        let (x, y) = (at as f64 + 0.5, lane(moment.thread));
        for (style, other) in [("spawn", moment.child), ("kill", moment.victim)] {
            if let Some(other) = other.map(lane) {
                let edge = y as f64 + if other > y { 0.3 } else { -0.3 };
                writeln!(out, r"\draw[{style}] ({x},{edge:.1}) -- ({x},{other});")?;
            }
        }
    }
    writeln!(out, "\\end{{tikzpicture}}\\par\\medskip")
}
