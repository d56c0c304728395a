//! The steps of a rule table's run: folded by the moves of the chosen layer, or else one by one,
//! with a lane for each thread.

use std::ops::Range;

use super::folds::{Entry, Folds};
use crate::front::tui::canvas::Tone;
use crate::front::tui::panes::content::{Content, Context};
use crate::front::tui::panes::steps::Steps;
use crate::front::tui::rows::{Row, Rows, Subject};
use crate::session::debugger::TableRun;
use crate::session::story::Episodes;
use crate::system::table::ThreadId;

/// Lanes go to the threads that run in the rows on screen, so a few are enough for any number.
const MOST_LANES: usize = 8;
/// In a narrower pane, an episode shows only its first step.
const ROOMY: usize = 64;

#[derive(Default)]
pub struct History {
    /// With the generation of the debugger and the tier that they are for.
    folds: Option<((u64, usize), Folds)>,
    /// Whether the selection is still to go to the cursor.
    is_behind: bool,
}

impl Content for History {
    fn rows<'a>(&'a self, context: Context<'a>) -> Option<Rows<'a>> {
        let (run, _) = context.table()?;
        let steps = Steps::new(context.session?);
        Some(match run.model_run().episodes().zip(self.folds.as_ref()) {
            Some(((episodes, tier), (_, folds))) => {
                folded(run, steps, (episodes, tier), folds, context.width >= ROOMY)
            }
            None => in_lanes(run, steps),
        })
    }

    fn follow(&mut self, context: Context<'_>, is_new: bool) -> Option<usize> {
        let (run, _) = context.table()?;
        let cursor = run.history().cursor();
        let Some((episodes, tier)) = run.model_run().episodes() else {
            self.folds = None;
            return is_new.then_some(cursor);
        };
        let key = (run.generation, tier);
        self.folds.take_if(|(own, _)| *own != key);
        let (_, folds) = self.folds.get_or_insert_with(|| (key, Folds::new(tier, episodes)));
        self.is_behind |= is_new;
        if !self.is_behind {
            return None;
        }
        folds.catch_up(episodes);
        folds.forget_closings();
        folds.lay_out(episodes);
        self.is_behind = !folds.is_whole(episodes);
        Some(match cursor {
            _ if self.is_behind => folds.len() + 1,
            0 => 0,
            _ => 1 + folds.row_of(cursor),
        })
    }

    fn toggle(&mut self, context: Context<'_>, subject: &Subject) {
        let episodes = context.table().and_then(|(run, _)| run.model_run().episodes());
        if let (Subject::Episode { depth, steps, is_open }, Some((episodes, _)), Some((_, folds))) =
            (subject, episodes, &mut self.folds)
        {
            folds.toggle(*depth, steps.start, *is_open);
            folds.lay_out(episodes);
        }
    }
}

fn deed(run: TableRun<'_>, step: usize) -> String {
    match run.history().action(step) {
        None => "start".to_owned(),
        Some(action) if action.is_switch() => "is switched in".to_owned(),
        Some(action) => run.spell_move(action),
    }
}

fn in_lanes<'a>(run: TableRun<'a>, steps: Steps<'a>) -> Rows<'a> {
    let history = run.debugger().history();
    let get = move |range: Range<usize>| {
        let lanes = steps.threads_in(range.clone());
        let count = lanes.len().min(MOST_LANES);
        let id_width = lanes.last().map_or(0, |id| id.to_string().len());
        let row = |step: usize| -> Row {
            let thread: ThreadId = history.context_at(step).0;
            let own = lanes.partition_point(|&id| id < thread) % MOST_LANES;
            let text = format!(" {:<id_width$} {}", thread.to_string(), deed(run, step));
            steps
                .row(step)
                .and("│".repeat(own), Tone::Faint)
                .and("●", Tone::Thread(thread))
                .and("│".repeat(count - own - 1), Tone::Faint)
                .and(text, steps.tone(step))
        };
        range.map(row).collect()
    };
    Rows::ranges(steps.title(), history.len() + 1, get)
}

/// The start, then the entries, and then a row for what is not folded yet.
fn folded<'a>(
    run: TableRun<'a>,
    steps: Steps<'a>,
    (episodes, tier): (Episodes<'a>, usize),
    folds: &'a Folds,
    is_roomy: bool,
) -> Rows<'a> {
    let name = run.layer().map_or("", |layer| layer.tiers()[tier]);
    let title = steps.title().replacen("History", &format!("History of the {name}"), 1);
    let digits = run.history().len().to_string().len();
    // The columns that the last step of an episode takes, beyond those of a step's own row.
    let extra = if is_roomy { digits } else { 0 };
    let len = 1 + folds.len() + usize::from(!folds.is_whole(episodes));
    let rows = Rows::each(title, len, move |row| {
        if row > folds.len() {
            return Row { is_pending: true, ..Row::new("folding…", Tone::Faint) };
        }
        let Some(entry) = row.checked_sub(1).map(|row| folds.entry(row)) else {
            return steps.row(0).and(format!("{:extra$}  start", ""), steps.tone(0));
        };
        if let Some(depth) = entry.depth {
            return episode_row(steps, episodes, depth, entry, (digits, extra));
        }
        let step = entry.steps.start;
        let thread = run.history().context_at(step).0;
        let lead = steps
            .row(step)
            .and(" ".repeat(extra + entry.indent + 1), Tone::Plain)
            .and(format!("{thread} "), Tone::Thread(thread));
        let hanging = lead.left.iter().map(|(text, _)| text.chars().count()).sum();
        Row { hanging, ..lead.and(deed(run, step), steps.tone(step)) }
    });
    Rows { wraps: true, ..rows }
}

fn episode_row(
    steps: Steps<'_>,
    episodes: Episodes<'_>,
    depth: usize,
    Entry { steps: range, indent, is_open, .. }: Entry,
    (digits, extra): (usize, usize),
) -> Row {
    let history = episodes.history;
    let (first, last) = (range.start, range.end - 1);
    let (pointer, number_tone, tone) = match history.cursor() {
        cursor if range.contains(&cursor) && !is_open => ('▶', Tone::Changed, Tone::Changed),
        cursor if cursor < first => (' ', Tone::Faint, Tone::Faint),
        _ => (' ', Tone::Faint, if is_open { Tone::Strong } else { Tone::Plain }),
    };
    let handle = if is_open { '▾' } else { '▸' };
    let text = episodes.title(depth, range.clone()).text;
    let has_end = extra > 0 && last > first;
    let end = if has_end { format!("–{last:<extra$}") } else { " ".repeat(extra + 1) };
    let mut row = Row::new(format!("{pointer}{first:>digits$}{end} "), number_tone)
        .and(format!("{:indent$}{handle} ", ""), tone)
        .and(text, tone);
    row.hanging = digits + extra + indent + 5;
    if !is_open {
        row.right = steps.remarks_within(range.clone());
    }
    row.about(Subject::Episode { depth, steps: range, is_open })
}
