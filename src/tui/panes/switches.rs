//! Each thread's switches against K, and a timeline of the latest steps.

use super::content::{Content, Context};
use crate::model::{Bound, ThreadId};
use crate::stepper::{Counters, Stepper};
use crate::text::thousands;
use crate::tui::canvas::Tone;
use crate::tui::rows::{Row, Rows, Subject};

/// The largest K that is drawn as dots.
const MOST_DOTS: u32 = 5;
/// A narrower pane has shorter words.
const ROOMY: usize = 40;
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
        let len = 1 + match stepper {
            Stepper::Table(machine) => machine.inactive_count(),
            Stepper::Program(world) => world.inactive_count(),
        };
        Some(Rows::ranges(title, len, move |range| {
            let threads = threads(stepper, range.start, range.len());
            let counts: Vec<String> = threads.iter().map(|it| count(it.switches, bound)).collect();
            let count_width = counts.iter().map(|it| context.look.width(it)).max().unwrap_or(0);
            let id_width = threads.iter().map(|it| it.id.to_string().len()).max().unwrap_or(0);
            let is_roomy = context.width > ROOMY;
            let note_width = if is_roomy && bound != Bound::Unbounded { 12 } else { 6 };
            let room = context.width.saturating_sub(id_width + count_width + note_width + 3);
            let columns = room.min(LONGEST_TIMELINE);
            let latest = cursor.saturating_sub(columns) + 1..=cursor;
            let ran: Vec<ThreadId> = latest.map(|step| history.context_at(step).0).collect();
            let row = |(thread, count): (&Counters, &String)| {
                let (note, tone) = note(thread, stepper.active(), bound, is_roomy);
                let mut row = Row::new(
                    format!("{:<id_width$} ", thread.id.to_string()),
                    Tone::Thread(thread.id),
                )
                .and(context.look.fit(count, count_width + 1), Tone::Plain)
                .and(format!("{note:<note_width$} "), tone);
                for stretch in
                    ran.chunk_by(|one, other| (*one == thread.id) == (*other == thread.id))
                {
                    row = match stretch[0] == thread.id {
                        true => row.and("━".repeat(stretch.len()), Tone::Thread(thread.id)),
                        false => row.and("·".repeat(stretch.len()), Tone::Faint),
                    };
                }
                row.about(Subject::Thread(thread.id))
            };
            threads.iter().zip(&counts).map(row).collect()
        }))
    }
}

/// Some of the threads, of which the active one is the first.
fn threads(stepper: &Stepper, skipped: usize, most: usize) -> Vec<Counters> {
    let ids: Box<dyn Iterator<Item = ThreadId>> = match stepper {
        Stepper::Table(machine) => Box::new(machine.threads().map(|thread| thread.id)),
        Stepper::Program(world) => Box::new(world.threads().map(|thread| thread.id)),
    };
    ids.skip(skipped).take(most).filter_map(|id| stepper.counters(id)).collect()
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
