//! Which steps of a run a story tells, and which it folds.

use std::ops::Range;

use super::{Doom, chain};
use crate::base::question::Question;
use crate::base::text::Remark;
use crate::session::trace::{History, Passage};
use crate::system::narrate::{self, Narration};
use crate::system::program::{Location, World};
use crate::system::table::ThreadId;

/// Of a long run, only this many steps are looked at: at each end, and around a turning point.
const WINDOW: usize = 1500;
/// A run, or a loop, of up to this many steps is told with its private steps too.
const SHORT_RUN: usize = 8;
/// Private steps that are passed over to see what a preempted thread was about to do.
const LOOK_AHEAD: usize = 16;
/// Rows that are kept at the start and the end of one thread's stretch, and of the whole story.
const OF_A_STRETCH: (usize, usize) = (4, 8);
const OF_THE_STORY: (usize, usize) = (16, 40);
/// Rows that are kept on each side of a turning point.
const AROUND: usize = 4;

#[derive(Clone, Debug)]
pub enum Row {
    Step {
        step: usize,
        narration: Box<Narration>,
    },
    /// A switch away from a thread that could go on, with what that was about to do.
    Preemption {
        step: usize,
        thread: ThreadId,
        about_to: String,
    },
    /// A step of a model, or a whole move of a tier above its threads, by the last step.
    Move {
        step: usize,
        thread: Option<ThreadId>,
        /// The line of the file that it carries out, or 0.
        line: usize,
        text: String,
    },
    /// Steps that are left out.
    Fold(Range<usize>),
    /// The rows after this one repeat for ever.
    Loop,
}

impl Row {
    pub fn step(&self) -> Option<usize> {
        match self {
            Row::Step { step, .. } | Row::Preemption { step, .. } | Row::Move { step, .. } => {
                Some(*step)
            }
            Row::Fold(_) | Row::Loop => None,
        }
    }

    pub fn thread(&self) -> Option<ThreadId> {
        match self {
            Row::Step { narration, .. } => Some(narration.thread),
            Row::Preemption { thread, .. } => Some(*thread),
            Row::Move { thread, .. } => *thread,
            Row::Fold(_) | Row::Loop => None,
        }
    }
}

#[derive(Clone, Debug, Default)]
pub struct Story {
    /// `file:line:column: kind: message`, if the run ends in a fault or a finding.
    pub headline: Option<String>,
    /// The threads that have a row, each with the function of its first.
    pub threads: Vec<(ThreadId, String)>,
    pub rows: Vec<Row>,
    /// The step that doomed the run.
    pub doomed_at: Option<usize>,
    pub ending: Vec<Remark>,
    /// Whether some step has neither a row nor a fold.
    pub(super) omits_private: bool,
    /// The names of the files that locations count.
    pub(super) files: Vec<String>,
}

impl Story {
    /// The story of the current run up to a step. `None` if it is not a program's.
    pub fn of(history: &History, end: usize, doom: Option<&Doom>) -> Option<Story> {
        Self::between(history, 0, end, doom)
    }

    /// The same, without the steps up to `before`.
    pub fn between(
        history: &History,
        before: usize,
        end: usize,
        doom: Option<&Doom>,
    ) -> Option<Story> {
        let world = history.world_at(end)?;
        let fact = history.facts.get(&history.position_of(end));
        let loop_from = fact.and_then(|fact| fact.loop_from).filter(|&step| step >= before);
        let doomed_at = doom.map(|doom| doom.step).filter(|step| (before + 1..=end).contains(step));
        let turning_points: Vec<usize> = doomed_at.into_iter().chain(loop_from).collect();
        let mut rows = gather(history, before..end, &turning_points, loop_from);
        let told = rows.iter().map(|row| match row {
            Row::Fold(steps) => steps.len(),
            _ => usize::from(row.step().is_some()),
        });
        let omits_private = told.sum::<usize>() < end - before;
        let overtaking = rows.iter().find_map(overtaking);
        let keeps = |row: &Row| match row.step() {
            Some(step) => turning_points.iter().any(|point| point.abs_diff(step) <= AROUND),
            None => matches!(row, Row::Loop),
        };
        rows = rows
            .chunk_by(is_same_stretch)
            .flat_map(|stretch| fold(stretch, OF_A_STRETCH, &keeps))
            .collect();
        rows = fold(&rows, OF_THE_STORY, &keeps);
        let mut threads: Vec<(ThreadId, String)> = Vec::new();
        for row in &rows {
            if let Some(thread) = row.thread().filter(|id| threads.iter().all(|it| it.0 != *id)) {
                threads.push((thread, first_function(history, row)));
            }
        }
        threads.sort();
        let mut ending = narrate::why(&world, fact);
        if let Some(fact) = fact.filter(|fact| fact.question == Question::Race)
            && world.imminent_race(&fact.threads).is_none()
            && let Some(race) = world.late_race(&fact.threads)
        {
            ending.extend(chain::remarks(history, &world, &race));
        }
        ending.extend(overtaking);
        ending.extend(doom.into_iter().flat_map(|doom| doom.remarks(history)));
        let files = 0..world.program().files().len();
        let files = files.map(|file| narrate::short_name(&world, file).to_owned()).collect();
        let headline = narrate::headline(&world, fact);
        Some(Story { headline, threads, rows, doomed_at, ending, omits_private, files })
    }

    pub fn ending_with(mut self, remarks: Vec<Remark>) -> Story {
        self.ending.extend(remarks);
        self
    }

    /// `13`, or `queue.c:13` outside the first file.
    pub fn line(&self, location: Location) -> String {
        match self.files.get(usize::from(location.file)).filter(|_| location.file > 0) {
            Some(name) => format!("{name}:{}", location.line),
            None => location.line.to_string(),
        }
    }
}

/// That a step ends a sleep which the program may have counted on to let another thread go first.
fn overtaking(row: &Row) -> Option<Remark> {
    let Row::Step { step, narration } = row else { return None };
    let text = format!(
        "At step {step} the time that {} waits is up, though {} could still move. A sleep orders \
         nothing, as a real thread can be held up for any time; with `--timed` it does.",
        narration.thread, narration.held_up?
    );
    Some(Remark { text, step: Some(*step) })
}

/// A fold does not end a thread's stretch, or the rows at its edges would be kept for no reason.
fn is_same_stretch(one: &Row, other: &Row) -> bool {
    one.thread() == other.thread() || matches!(one, Row::Fold(_)) || matches!(other, Row::Fold(_))
}

/// The outermost function of a row's thread.
fn first_function(history: &History, row: &Row) -> String {
    let outermost = || {
        let world = history.world_at(row.step()?.checked_sub(1)?)?;
        let thread = world.thread(row.thread()?)?;
        let depth = world.depth(thread);
        let frames = world.program().frames(&world, thread.local.as_ref()?, depth - 1..depth);
        frames.into_iter().next().map(|frame| frame.function)
    };
    outermost().unwrap_or_default()
}

/// A row for each step worth telling, in the windows that are looked at.
fn gather(
    history: &History,
    steps: Range<usize>,
    points: &[usize],
    loop_from: Option<usize>,
) -> Vec<Row> {
    let Range { start, end } = steps;
    let around = |&point: &usize| point.saturating_sub(WINDOW / 10)..point + WINDOW / 10;
    let mut windows: Vec<Range<usize>> = points.iter().map(around).collect();
    windows.extend([start..start + WINDOW, end.saturating_sub(WINDOW)..end]);
    windows.sort_by_key(|window| window.start);
    let mut rows = Vec::new();
    let mut told = start;
    for window in windows {
        let (from, to) = (window.start.max(told), window.end.min(end));
        if from >= to {
            continue;
        }
        if from > told {
            rows.push(Row::Fold(told + 1..from + 1));
        }
        for passage in history.passages(from).take(to - from) {
            let step = passage.after.steps();
            if loop_from == Some(step - 1) {
                rows.push(Row::Loop);
            }
            let in_short_loop =
                loop_from.is_some_and(|from| step > from && end - from <= SHORT_RUN);
            let tells_private = end <= SHORT_RUN || in_short_loop || points.contains(&step);
            rows.extend(row(passage, tells_private));
        }
        told = to;
    }
    rows
}

fn row(Passage { before, effects, after, .. }: Passage, tells_private: bool) -> Option<Row> {
    let step = after.steps();
    match effects {
        Some(effects) => {
            let narration = Box::new(narrate::narrate(&before, &after, &effects));
            let is_told = tells_private || !narration.is_private || narration.held_up.is_some();
            is_told.then_some(Row::Step { step, narration })
        }
        None if before.would_preempt() => {
            let thread = before.active().id;
            Some(Row::Preemption { step, thread, about_to: next_visible(&before, thread) })
        }
        None => None,
    }
}

/// What a thread would do next that another could notice, if it were left to run.
fn next_visible(world: &World, thread: ThreadId) -> String {
    let mut ahead = world.seen_by(thread);
    for _ in 0..LOOK_AHEAD {
        let Ok([only]) = <[_; 1]>::try_from(ahead.ways(thread, 2)) else { break };
        if !narrate::narrate(&ahead, &only.after, &only.effects).is_private {
            break;
        }
        ahead = only.after;
    }
    let (now, later) = (world.thread(thread), ahead.thread(thread));
    let next = later.map(|later| narrate::about_to(&ahead, later)).unwrap_or_default();
    match (next.strip_prefix("waits "), now) {
        (Some(awaited), _) => format!("about to wait {awaited}"),
        (None, Some(now)) if next.is_empty() => narrate::about_to(world, now),
        (None, _) => next,
    }
}

/// Replaces all but the first and the last few rows with folds, wherever that saves a line.
fn fold(rows: &[Row], (first, last): (usize, usize), keeps: &impl Fn(&Row) -> bool) -> Vec<Row> {
    if rows.len() <= first + last + 2 {
        return rows.to_vec();
    }
    let mut folded: Vec<Row> = Vec::new();
    for (index, row) in rows.iter().enumerate() {
        let is_kept = index < first || index + last >= rows.len() || keeps(row);
        let steps = match row {
            Row::Fold(steps) => steps.clone(),
            Row::Step { step, .. } | Row::Preemption { step, .. } if !is_kept => *step..step + 1,
            _ => {
                folded.push(row.clone());
                continue;
            }
        };
        match folded.last_mut() {
            Some(Row::Fold(before)) => before.end = steps.end,
            _ => folded.push(Row::Fold(steps)),
        }
    }
    folded
}
