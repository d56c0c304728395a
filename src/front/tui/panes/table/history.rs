//! The steps of a rule table's run, with a lane for each thread.

use std::ops::Range;

use crate::front::tui::canvas::Tone;
use crate::front::tui::panes::content::{Content, Context};
use crate::front::tui::panes::steps::Steps;
use crate::front::tui::rows::{Row, Rows};
use crate::system::table::ThreadId;

/// Lanes go to the threads that run in the rows on screen, so a few are enough for any number.
const MOST_LANES: usize = 8;

pub struct History;

impl Content for History {
    fn rows<'a>(&'a self, context: Context<'a>) -> Option<Rows<'a>> {
        let (run, _) = context.table()?;
        let history = run.debugger().history();
        let steps = Steps::new(context.session?);
        let get = move |range: Range<usize>| {
            let lanes = steps.threads_in(range.clone());
            let count = lanes.len().min(MOST_LANES);
            let id_width = lanes.last().map_or(0, |id| id.to_string().len());
            let row = |step: usize| -> Row {
                let thread: ThreadId = history.context_at(step).0;
                let own = lanes.partition_point(|&id| id < thread) % MOST_LANES;
                let text = match history.action(step) {
                    None => "start".to_owned(),
                    Some(action) if action.is_switch() => "is switched in".to_owned(),
                    Some(action) => run.spell_move(action),
                };
                steps
                    .row(step)
                    .and("│".repeat(own), Tone::Faint)
                    .and("●", Tone::Thread(thread))
                    .and("│".repeat(count - own - 1), Tone::Faint)
                    .and(format!(" {:<id_width$} {text}", thread.to_string()), steps.tone(step))
            };
            range.map(row).collect()
        };
        Some(Rows::ranges(steps.title(), history.len() + 1, get))
    }

    fn follow(&mut self, context: Context<'_>, is_new: bool) -> Option<usize> {
        Some(context.session.filter(|_| is_new)?.debugger().history().cursor())
    }
}
