//! Editing the source in place, and picking up changes that another editor made.

use std::time::Duration;

use crossterm::event::KeyEvent;

use super::app::App;
use super::events::Event;
use super::panes::Pane;
use super::prompt::Prompt;
use super::textarea::Field;
use crate::budget::Budget;
use crate::debugger::Command;
use crate::limits;
use crate::source::{Input, Source};
use crate::text::{Error, thousands};

pub struct Editor {
    pub field: Field,
    /// The line and message of each error. `None` until the text has been checked.
    pub errors: Option<Vec<(usize, String)>>,
    pub needs_check: bool,
}

impl App {
    pub fn open_editor(&mut self) {
        let line = self.shown_line().unwrap_or(1);
        let Some(debugger) = &self.debugger else { return };
        let source = debugger.source();
        if source.lines.count() > limits::EDITOR_LINES {
            self.focus_on(Pane::Source);
            return self.complain(format!(
                "past {} lines the source is read-only here; changes from another editor are picked up",
                thousands(limits::EDITOR_LINES)
            ));
        }
        let text = debugger.recording.draft.as_ref().unwrap_or(&source.input.text);
        self.editor =
            Some(Editor { field: Field::page(text, line), errors: None, needs_check: true });
    }

    /// Puts the editor's text where a saved trace finds it.
    pub fn store_draft(&mut self) {
        if let (Some(editor), Some(debugger)) = (&self.editor, &mut self.debugger) {
            let draft =
                Some(editor.field.text()).filter(|text| *text != debugger.source().input.text);
            debugger.is_unsaved |= draft.is_some() && draft != debugger.recording.draft;
            debugger.recording.draft = draft;
        }
    }

    fn edited_input(&self) -> Option<Input> {
        Some(Input {
            text: self.editor.as_ref()?.field.text(),
            ..self.debugger.as_ref()?.source().input.clone()
        })
    }

    /// Checks the text in the background, if it has changed.
    pub fn check_draft(&mut self) {
        let is_due =
            self.editor.as_mut().is_some_and(|editor| std::mem::take(&mut editor.needs_check));
        let Some(input) = is_due.then(|| self.edited_input()).flatten() else { return };
        self.background.editor.start(Budget::lasting(Duration::ZERO), move |ticket, _, send| {
            let errors = Source::new(input).err().map(|error| {
                if error.located().is_empty() {
                    vec![(0, error.summary())]
                } else {
                    error.located().to_vec()
                }
            });
            send(Event::Checked(ticket, errors.unwrap_or_default()));
        });
    }

    pub fn editor_key(&mut self, key: KeyEvent, name: &str) {
        match name {
            "Ctrl-S" | "Ctrl-T" => self.apply_edit(name == "Ctrl-S"),
            "Esc" => {
                self.store_draft();
                self.editor = None;
                if self.debugger.as_ref().is_some_and(|debugger| debugger.recording.draft.is_some())
                {
                    self.say("the edit is set aside, not applied; e goes back to it");
                }
            }
            "Ctrl-G" => {
                self.editor = None;
                self.debugger.iter_mut().for_each(|debugger| debugger.recording.draft = None);
            }
            _ => self
                .editor
                .iter_mut()
                .for_each(|editor| editor.needs_check |= editor.field.key(key)),
        }
    }

    fn apply_edit(&mut self, writes: bool) {
        let (Some(input), Some(debugger)) = (self.edited_input(), &mut self.debugger) else {
            return;
        };
        let is_changed = input.text != debugger.source().input.text;
        let source = match Source::new(input) {
            Ok(source) => source,
            Err(error) => return self.complain(format!("not applied: {}", error.summary())),
        };
        let was_unsaved = debugger.is_unsaved
            && (debugger.history().len() > 0 || debugger.recording.draft.is_none());
        debugger.recording.draft = None;
        let fit =
            if is_changed { debugger.change_source(source) } else { "nothing changed".to_owned() };
        debugger.is_edited |= is_changed;
        debugger.is_unsaved =
            was_unsaved || debugger.is_edited || is_changed && debugger.history().len() > 0;
        let has_file = debugger.model_file.is_some();
        self.editor = None;
        self.changed();
        match (writes, has_file) {
            (true, true) => self.execute(Command::Write { path: None, force: false }),
            (true, false) => {
                self.prompt = Some(Prompt::new(false, "write "));
                self.say("type a file name to write the source to");
            }
            (false, _) => {}
        }
        let written = self.message.take().map(|(text, _)| format!("{text}; ")).unwrap_or_default();
        self.say(format!("{written}{fit}"));
    }

    /// Replays the run against the file as it is now, unless that would replace an edit made here.
    pub fn reload(&mut self) {
        self.store_draft();
        let Some(debugger) = &mut self.debugger else { return };
        let Some(file) = debugger.model_file.as_ref().filter(|file| file.path.exists()) else {
            return;
        };
        let Some(path) = file.changed_path().map(std::path::Path::to_owned) else { return };
        if debugger.is_edited || debugger.recording.draft.is_some() {
            return self.complain(format!(
                "{} has changed on disk; your edit here is kept, and writing it will ask first",
                path.display()
            ));
        }
        let read = || -> Result<_, Error> {
            let (input, on_disk) = file.read_again(&debugger.source().input)?;
            Ok((Source::new(input)?, on_disk))
        };
        match read() {
            Ok((source, on_disk)) if source.input == debugger.source().input => {
                debugger.model_file = on_disk
            }
            Ok((source, on_disk)) => {
                let has_other_files = source.input.files != debugger.source().input.files;
                let fit = debugger.change_source(source);
                debugger.model_file = on_disk;
                if has_other_files {
                    self.watch_source();
                }
                self.changed();
                if self.editor.is_some() {
                    self.open_editor();
                }
                self.say(format!("reloaded {}: {fit}", path.display()));
            }
            Err(error) => self.complain(format!(
                "{} has changed on disk, but has an error: {}",
                path.display(),
                error.summary()
            )),
        }
    }
}
