//! Edits one source file in place, and checks the text as it is typed.

use std::sync::mpsc::Sender;

use crossterm::event::KeyEvent;
use ratatui::layout::{Margin, Rect};

use super::background::{Task, Worker};
use super::canvas::{Canvas, Tone, row_of};
use super::events::Event;
use super::textarea::Field;
use crate::base::budget::Budget;
use crate::base::text::counted;
use crate::lang::Input;
use crate::session::rules::Rules;

/// Rows for the errors under the text.
const ERROR_ROWS: u16 = 4;

pub struct Editor {
    /// As [`Input::source`] numbers them.
    file: usize,
    name: String,
    /// The text that it was opened with.
    first_text: String,
    field: Field,
    /// `None` until the text has been checked.
    errors: Option<Vec<String>>,
    needs_check: bool,
    checker: Worker,
    check: Option<Task<Vec<String>>>,
}

impl Editor {
    /// With the cursor on `line`.
    pub fn new(events: &Sender<Event>, file: usize, name: &str, text: &str, line: usize) -> Self {
        Editor {
            file,
            name: name.to_owned(),
            first_text: text.to_owned(),
            field: Field::page(text, line),
            errors: None,
            needs_check: true,
            checker: Worker::new(events),
            check: None,
        }
    }

    pub fn file(&self) -> usize {
        self.file
    }

    pub fn name(&self) -> &str {
        &self.name
    }

    pub fn text(&self) -> String {
        self.field.text()
    }

    pub fn is_changed(&self) -> bool {
        self.text() != self.first_text
    }

    pub fn key(&mut self, key: KeyEvent) {
        self.needs_check |= self.field.key(key);
    }

    pub fn paste(&mut self, text: &str) {
        self.field.paste(text);
        self.needs_check = true;
    }

    pub fn scroll(&mut self, rows: isize) {
        self.field.scroll(rows as i16);
    }

    /// Has the text checked if it has changed. Returns whether a check has come back.
    pub fn tick(&mut self, input: &Input) -> bool {
        if std::mem::take(&mut self.needs_check) {
            let input = input.with_text(self.file, self.text());
            let name = self.name.clone();
            let check = move |_: &Budget, send: &dyn Fn(_)| send(errors_in(input, &name));
            self.check = Some(self.checker.start(Budget::endless(), check));
        }
        let errors = self.check.as_mut().and_then(Task::answer);
        let has_answer = errors.is_some();
        self.errors = errors.or(self.errors.take());
        has_answer
    }

    /// Returns where the cursor is.
    pub fn draw(&self, canvas: &mut Canvas<'_>, body: Rect) -> Option<(u16, u16)> {
        let page = Rect { height: body.height - ERROR_ROWS - 1, ..body };
        let below = Rect { y: page.bottom() - 1, height: ERROR_ROWS + 2, ..body };
        canvas.borders([page, below].into_iter());
        let errors = self.errors.as_deref().unwrap_or_default();
        let verdict = match self.errors {
            None => (" checking ".to_owned(), Tone::Faint),
            Some(_) if errors.is_empty() => (" no errors ".to_owned(), Tone::Good),
            Some(_) => (format!(" {} ", counted(errors.len(), "error")), Tone::Bad),
        };
        let name = self.name.rsplit('/').next().unwrap_or(&self.name);
        let title = (format!("[Edit {name}]"), Tone::Changed);
        canvas.write(row_of(page, 0).inner(Margin::new(1, 0)), &[title]);
        canvas.write(row_of(below, 0).inner(Margin::new(1, 0)), &[verdict]);
        let look = canvas.look;
        let inner = below.inner(Margin::new(2, 1));
        let lines = errors.iter().flat_map(|error| look.wrap(error, inner.width.into()));
        for (line, row) in lines.zip(0..inner.height) {
            canvas.write(row_of(inner, row), &[(line, Tone::Bad)]);
        }
        self.field.draw(page.inner(Margin::new(1, 1)), canvas.buffer)
    }
}

/// An edit of one file may cause errors in another.
fn errors_in(input: Input, edited: &str) -> Vec<String> {
    Rules::load(input).err().map(|error| error.causes_seen_from(edited)).unwrap_or_default()
}
