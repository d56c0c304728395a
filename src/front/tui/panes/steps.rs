//! What the rows of every history share: the step's number, its marks, and the turning points.

use std::ops::Range;

use crate::base::text::thousands;
use crate::front::tui::canvas::{Piece, Tone};
use crate::front::tui::rows::{Row, Subject};
use crate::front::tui::session::Session;
use crate::session::trace::{History, Position};
use crate::system::table::ThreadId;

#[derive(Clone, Copy)]
pub struct Steps<'a> {
    session: &'a Session,
    history: &'a History,
    /// The first and the last step of a lasso's loop.
    repeating: Option<(usize, usize)>,
    /// The step that doomed the run, or that lost the target.
    turning: Option<(usize, &'static str)>,
}

impl<'a> Steps<'a> {
    pub fn new(session: &'a Session) -> Self {
        let history = session.debugger().history();
        let on_this_run = history
            .facts
            .iter()
            .filter(|(at, _)| at.step <= history.len() && history.position_of(at.step) == **at);
        let mut loops = on_this_run.filter_map(|(at, fact)| Some((fact.loop_from? + 1, at.step)));
        let doomed = session.doom().map(|doom| (doom.step, "doomed"));
        let lost = session.lost().and_then(|lost| lost.at).map(|step| (step, "lost"));
        let turning = doomed.or(lost).filter(|(step, _)| *step > 0);
        Steps { session, history, repeating: loops.next_back(), turning }
    }

    pub fn title(&self) -> String {
        let mut title = "History".to_owned();
        let current = self.history.current();
        if self.history.branches().len() > 1 || !self.history.branches()[current].name.is_empty() {
            title += &format!(" · {}", self.session.debugger().branch_name(current));
        }
        if let Some((first, last)) = self.repeating {
            title += &format!(" · steps {}–{} repeat for ever", thousands(first), thousands(last));
        }
        title
    }

    /// The threads that are active at these steps, in order of id.
    pub fn threads_in(&self, steps: Range<usize>) -> Vec<ThreadId> {
        let mut threads: Vec<ThreadId> = steps.map(|it| self.history.context_at(it).0).collect();
        threads.sort_unstable();
        threads.dedup();
        threads
    }

    /// Steps that lie ahead are faint, and so are those of threads that are not followed.
    pub fn tone(&self, step: usize) -> Tone {
        let followed = self.session.debugger().followed;
        let is_other = followed.is_some_and(|thread| thread != self.history.context_at(step).0);
        match step {
            _ if step == self.history.cursor() => Tone::Changed,
            _ if step > self.history.cursor() || is_other => Tone::Faint,
            _ => Tone::Plain,
        }
    }

    /// The columns that [`Self::row`] fills on the left.
    pub fn margin(&self) -> usize {
        self.digits() + 3
    }

    fn digits(&self) -> usize {
        self.history.len().to_string().len()
    }

    /// What must not be missed among steps that share a row: a turning point, marks and notes.
    pub fn remarks_within(&self, steps: Range<usize>) -> Vec<Piece> {
        let history = self.history;
        let is_within =
            |at: &Position| steps.contains(&at.step) && history.position_of(at.step) == *at;
        let turning = self.turning.filter(|(step, _)| steps.contains(step));
        let turning = turning.map(|(_, word)| (format!(" ✗ {word}"), Tone::Bad));
        let marks = history.marks.iter().filter(|(_, at)| is_within(at));
        let notes = history.notes.iter().filter(|(at, _)| is_within(at));
        let marks = marks.map(|(name, _)| (format!(" '{name}"), Tone::Good));
        let notes = notes.map(|(_, note)| (format!(" {note}"), Tone::Good));
        turning.into_iter().chain(marks).chain(notes).collect()
    }

    /// A step's row, with all but what the step does.
    pub fn row(&self, step: usize) -> Row {
        let pointer = if step == self.history.cursor() { '▶' } else { ' ' };
        let tone = if step == self.history.cursor() { Tone::Changed } else { Tone::Faint };
        let mut row = Row::new(format!("{pointer}{step:>0$}", self.digits()), tone);
        row = match (self.turning, self.repeating) {
            (Some((turning, word)), _) if step == turning => {
                row.and("✗ ", Tone::Bad).right(format!(" {word}"), Tone::Bad)
            }
            (_, Some((first, last))) if step == last => {
                row.and("┗ ", Tone::Bad).right(format!(" repeats from {first}"), Tone::Bad)
            }
            (_, Some((first, _))) if step == first => row.and("┏ ", Tone::Bad),
            (_, Some((first, last))) if (first..last).contains(&step) => row.and("┃ ", Tone::Bad),
            _ => row.and("  ", Tone::Plain),
        };
        let position = self.history.position_of(step);
        for (name, _) in self.history.marks.iter().filter(|(_, at)| **at == position) {
            row = row.right(format!(" '{name}"), Tone::Good);
        }
        if let Some(note) = self.history.notes.get(&position) {
            row = row.right(format!(" {note}"), Tone::Good);
        }
        row.about(Subject::Step(step))
    }
}
