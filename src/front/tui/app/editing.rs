//! Editing a source in place, and picking up changes that another editor made.

use std::path::{Path, PathBuf};
use std::sync::mpsc::Sender;
use std::time::{Duration, Instant};

use crossterm::event::KeyEvent;

use super::App;
use crate::base::limits;
use crate::base::text::{Error, thousands};
use crate::front::tui::activity::Purpose;
use crate::front::tui::editor::Editor;
use crate::front::tui::events::Event;
use crate::front::tui::panes::{PaneId, file_of};
use crate::front::tui::rows::Subject;
use crate::front::tui::watcher::Watcher;
use crate::session::debugger::{Command, Failure, Report};

/// An editor that saves in several writes is given this long to finish.
const SETTLING_TIME: Duration = Duration::from_millis(80);

/// Watches all the files that the open program was read from.
#[derive(Default)]
pub struct SourceWatch {
    paths: Vec<PathBuf>,
    _watcher: Option<Watcher>,
    due: Option<Instant>,
}

impl SourceWatch {
    fn cover(&mut self, paths: Vec<PathBuf>, events: &Sender<Event>) {
        if paths != self.paths {
            let events = events.clone();
            let watcher = Watcher::new(&paths, move || drop(events.send(Event::FileChanged)));
            // A file may have changed between its reading and now.
            *self = SourceWatch { paths, _watcher: watcher, due: Some(Instant::now()) };
        }
    }

    pub fn notice_change(&mut self) {
        self.due = Some(Instant::now() + SETTLING_TIME);
    }

    /// When to look at the files.
    pub fn due(&self) -> Option<Instant> {
        self.due
    }
}

impl App {
    /// On the line that the source pane is at, or else on the edit that was set aside.
    pub(super) fn open_editor(&mut self) {
        let context = self.desk.context(self.session.as_ref());
        let in_view = self.desk.pane(PaneId::Source).map(|pane| pane.selected_subject(context));
        let Some(debugger) = context.session.map(|session| session.debugger()) else { return };
        let input = debugger.input();
        let (mut file, mut line) = match in_view {
            Some(Subject::Line { file, line }) => {
                let own = file_of(debugger, file).and_then(|(name, _)| input.source_named(name));
                own.map_or((0, 1), |own| (own, line))
            }
            _ => (0, 1),
        };
        let draft = debugger.recording.draft.as_deref();
        if draft.is_some() && debugger.recording.draft_file != file {
            file = debugger.recording.draft_file;
            line = 1;
            self.footer.say("this edit was set aside: apply or discard it before another");
        }
        let Some((name, text)) = input.source(file) else { return };
        if text.lines().nth(limits::EDITOR_LINES).is_some() {
            self.desk.focus_on(PaneId::Source);
            return self.footer.complain(format!(
                "past {} lines the source is read-only here; changes from another editor are \
                 picked up",
                thousands(limits::EDITOR_LINES)
            ));
        }
        self.editor = Some(Editor::new(&self.events, file, name, draft.unwrap_or(text), line));
    }

    /// Puts the editor's text where a saved trace finds it. Returns whether it is an edit.
    pub(super) fn store_draft(&mut self) -> bool {
        let (Some(editor), Some(session)) = (&self.editor, &mut self.session) else { return false };
        session.change(|debugger| {
            let own = debugger.input().source(editor.file()).map(|(_, text)| text);
            let draft = Some(editor.text()).filter(|text| Some(text.as_str()) != own);
            debugger.is_unsaved |= draft.is_some() && draft != debugger.recording.draft;
            debugger.recording.draft = draft;
            debugger.recording.draft_file = editor.file();
            debugger.recording.draft.is_some()
        })
    }

    pub(super) fn editor_key(&mut self, key: KeyEvent, name: &str) {
        match name {
            "Ctrl-S" | "Ctrl-T" => self.apply_edit(name == "Ctrl-S"),
            "Esc" => {
                if self.store_draft() {
                    self.footer.say("the edit is set aside, not applied; e goes back to it");
                }
                self.editor = None;
            }
            "Ctrl-G" => {
                self.editor = None;
                if let Some(session) = &mut self.session {
                    session.change(|debugger| debugger.recording.draft = None);
                }
            }
            _ => self.editor.iter_mut().for_each(|editor| editor.key(key)),
        }
    }

    fn apply_edit(&mut self, writes: bool) {
        if self.activity.is_bound() {
            return self.footer.complain("not applied: another change is still under way");
        }
        let is_changed = self.store_draft();
        let (Some(editor), Some(session)) = (self.editor.take(), &self.session) else { return };
        if !is_changed {
            return self.edited(Ok(Report::say("nothing changed")), editor, writes);
        }
        let job = session.debugger().edit_job(editor.file(), editor.text());
        self.start_job(job, Purpose::Edit { editor: Box::new(editor), writes });
    }

    /// Goes on from the job that applies an edit.
    pub(super) fn edited(&mut self, result: Result<Report, Failure>, editor: Editor, writes: bool) {
        let report = match result {
            Ok(report) => report,
            Err(failure) => {
                self.activity.drop_postponed();
                let cause = Error::from(failure).causes_seen_from(editor.name()).remove(0);
                self.editor = Some(editor);
                return self.footer.complain(format!("not applied: {cause}"));
            }
        };
        let has_file = self.session.as_ref().is_some_and(|it| it.debugger().model_file.is_some());
        if writes && has_file {
            self.execute(Command::Write { path: None, force: false });
        } else if writes {
            self.footer.prompt_with("write ");
        }
        self.show(Ok(report));
    }

    /// Keeps the watch on the program's files, and reloads them when that is due.
    pub(super) fn follow_files(&mut self) {
        let file = self.session.as_ref().and_then(|it| it.debugger().model_file.as_ref());
        self.watch.cover(file.map(|file| file.paths()).unwrap_or_default(), &self.events);
        let is_free = !self.activity.is_bound();
        if self.watch.due.take_if(|due| is_free && *due <= Instant::now()).is_some() {
            self.reload();
        }
    }

    /// Replays the run against the files as they now are, unless that would replace an edit.
    fn reload(&mut self) {
        let file = self.session.as_ref().and_then(|it| it.debugger().model_file.as_ref());
        let changed = file.filter(|file| file.path.exists()).and_then(|file| file.changed_path());
        let Some(path) = changed.map(Path::to_owned) else { return };
        self.requests.draw = true;
        self.store_draft();
        let Some(debugger) = self.session.as_ref().map(|session| session.debugger()) else {
            return;
        };
        if debugger.is_edited || debugger.recording.draft.is_some() {
            self.footer.complain(format!(
                "{} has changed on disk; your edit here is kept, and writing it will ask first",
                path.display()
            ));
        } else if let Some(job) = debugger.reload_job() {
            self.start_job(job, Purpose::Reload(path));
        }
    }

    /// Goes on from the job that reloads.
    pub(super) fn reloaded(&mut self, result: Result<Report, Failure>, path: &Path) {
        let path = path.display();
        match result {
            Ok(Report::Say(fit)) => {
                // Anything that was typed while the files were being read stays in the editor.
                let is_idle = |editor: &mut Editor| !editor.is_changed();
                if self.editor.take_if(is_idle).is_some() {
                    self.open_editor();
                }
                self.footer.clear();
                self.footer.say(format!("reloaded {path}: {fit}"));
            }
            Ok(_) => {}
            Err(failure) => {
                let error = Error::from(failure).causes_seen_from(&path.to_string()).remove(0);
                self.footer
                    .complain(format!("{path} has changed on disk, but has an error: {error}"));
            }
        }
    }
}
