//! Each thread's switches against K, and a timeline of the latest steps.

use std::collections::BTreeSet;
use std::ops::Range;

use super::content::{Content, Context};
use crate::base::text::thousands;
use crate::front::tui::canvas::{Piece, Tone};
use crate::front::tui::rows::{Row, Rows, Subject};
use crate::system::stepper::{Counters, Stepper};
use crate::system::table::{Bound, ThreadId};

/// The largest K that is drawn as dots.
const MOST_DOTS: u32 = 5;
/// A narrower pane has shorter words.
const ROOMY: usize = 40;
const FEW: usize = 16;
const LONGEST_TIMELINE: usize = 60;

/// `2/1`, or `2/∞`.
pub fn count_against(switches: u32, bound: Bound) -> String {
    match bound {
        Bound::Finite(k) => format!("{switches}/{k}"),
        Bound::Unbounded => format!("{switches}/∞"),
    }
}

pub struct Switches;

impl Content for Switches {
    fn rows<'a>(&'a self, context: Context<'a>) -> Option<Rows<'a>> {
        let debugger = context.session?.debugger();
        let history = debugger.history();
        let stepper = history.stepper();
        let bound = debugger.recording.rules.bound();
        let cursor = history.cursor();
        let title = format!("Context switches · {}", thousands(history.switch_count(cursor)));
        Some(Rows::ranges(title, thread_count(stepper), move |range| {
            let threads = threads(stepper, range);
            let counts: Vec<String> = threads.iter().map(|it| count(it.switches, bound)).collect();
            let count_width = counts.iter().map(|it| context.look.width(it)).max().unwrap_or(0);
            let id_width = threads.iter().map(|it| it.id.to_string().len()).max().unwrap_or(0);
            let is_roomy = context.width > ROOMY;
            let note_width = if is_roomy && bound != Bound::Unbounded { 12 } else { 6 };
            let room = context.width.saturating_sub(id_width + count_width + note_width + 3);
            let latest = cursor.saturating_sub(room.min(LONGEST_TIMELINE)) + 1..=cursor;
            let ran: Vec<ThreadId> = latest.map(|step| history.context_at(step).0).collect();
            let row = |(thread, count): (&Counters, &String)| {
                let id = thread.id;
                let (note, tone) = note(thread, stepper.active(), bound, is_roomy);
                let mut row = Row::new(format!("{:<id_width$} ", id.to_string()), Tone::Thread(id))
                    .and(context.look.fit(count, count_width + 1), Tone::Plain)
                    .and(format!("{note:<note_width$} "), tone);
                row.left.extend(timeline(&ran, id));
                row.about(Subject::Thread(id))
            };
            threads.iter().zip(&counts).map(row).collect()
        }))
    }

    /// The active thread.
    fn follow(&mut self, context: Context<'_>, is_new: bool) -> Option<usize> {
        let stepper = context.session.filter(|_| is_new)?.debugger().stepper();
        threads(stepper, 0..FEW).iter().position(|thread| thread.id == stepper.active())
    }
}

/// Which of the steps were a thread's.
fn timeline(ran: &[ThreadId], id: ThreadId) -> impl Iterator<Item = Piece> {
    let stretches = ran.chunk_by(move |one, other| (*one == id) == (*other == id));
    stretches.map(move |stretch| match stretch[0] == id {
        true => ("━".repeat(stretch.len()), Tone::Thread(id)),
        false => ("·".repeat(stretch.len()), Tone::Faint),
    })
}

/// Some of the threads. A few are in order of id, so that each keeps its row. Of many, the active
/// one is the first.
fn threads(stepper: &Stepper, rows: Range<usize>) -> Vec<Counters> {
    let ids: Box<dyn Iterator<Item = ThreadId>> = match stepper {
        _ if thread_count(stepper) <= FEW => {
            Box::new(BTreeSet::from_iter(stepper.thread_ids()).into_iter())
        }
        Stepper::Table(machine) => Box::new(machine.threads().map(|thread| thread.id)),
        Stepper::Program(world) => Box::new(world.threads().map(|thread| thread.id)),
    };
    ids.skip(rows.start).take(rows.len()).filter_map(|id| stepper.counters(id)).collect()
}

fn thread_count(stepper: &Stepper) -> usize {
    1 + match stepper {
        Stepper::Table(machine) => machine.inactive_count(),
        Stepper::Program(world) => world.inactive_count(),
    }
}

/// A dot for each context that K allows, filled if it is used up, and the count.
fn count(switches: u32, bound: Bound) -> String {
    let count = count_against(switches, bound);
    match bound {
        Bound::Finite(k) if k <= MOST_DOTS => {
            let dots: String = (0..=k).map(|dot| if dot < switches { '●' } else { '○' }).collect();
            format!("{dots} {count}")
        }
        _ => count,
    }
}

fn note(thread: &Counters, active: ThreadId, bound: Bound, is_roomy: bool) -> (&'static str, Tone) {
    match bound {
        _ if !bound.allows(thread.switches) => ("spent", Tone::Bad),
        _ if thread.id != active => ("", Tone::Plain),
        Bound::Finite(k) if thread.switches == k && is_roomy => ("last context", Tone::Strong),
        _ => ("active", Tone::Strong),
    }
}
