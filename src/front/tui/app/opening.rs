//! Opens the file of the command line, an example, or a run that was kept.

use std::path::PathBuf;
use std::time::Duration;

use super::{App, Exit};
use crate::base::text::{Error, counted, files};
use crate::front::tui::activity::{Loader, Purpose};
use crate::front::tui::desk::Desk;
use crate::front::tui::examples::{self, Origin};
use crate::front::tui::panes::{Pane, PaneId, Picker, Text};
use crate::front::tui::recovery::{self, Recovery};
use crate::front::tui::session::Session;
use crate::session::debugger::{Debugger, file_path};

/// A file that opens within this time comes up with the first screen.
const FIRST_WAIT: Duration = Duration::from_millis(150);
const MOMENT: Duration = Duration::from_millis(8);

pub fn picker(recovery: &Recovery) -> Pane {
    Pane::new(PaneId::Picker, Picker::new(examples::entries(recovery.on_offer())))
}

impl App {
    /// Starts to load the file of the command line, and gives that a moment.
    pub fn open_file(&mut self, name: &str, load: Loader) {
        self.activity.start_loading(name, load, Purpose::OpenFile);
        self.finish_job(FIRST_WAIT);
    }

    /// Opens a file in place of the one that is open. With no name, it shows the picker.
    pub(super) fn open_named(&mut self, name: &str) {
        match file_path(name) {
            None if self.session.is_none() => self.footer.prompt_with("open "),
            None => self.desk.open(picker(&self.recovery)),
            Some(path) if files::is_stream(&path) => {
                self.footer.complain(format!("{name} is a stream: name a file"))
            }
            Some(path) => self.load(name, (self.opener)(path), Purpose::OpenNamed),
        }
    }

    fn load(&mut self, name: &str, load: Loader, purpose: Purpose) {
        if self.activity.is_bound() {
            return self.footer.complain("not opened: a change is still under way");
        }
        self.activity.start_loading(name, load, purpose);
        self.finish_job(MOMENT);
    }

    pub(super) fn open_entry(&mut self, index: usize) {
        let Some(entry) = examples::entries(self.recovery.on_offer()).into_iter().nth(index) else {
            return;
        };
        match entry.origin {
            Origin::Recovered(path) => return self.recover(Some(path)),
            Origin::Asked => return self.footer.prompt_with("open "),
            Origin::Text(_) | Origin::Template(_) => {}
        }
        let purpose = Purpose::OpenExample { edits: matches!(entry.origin, Origin::Template(_)) };
        let name = entry.name.clone();
        self.load(&name, Box::new(move |_, _| entry.open()), purpose);
    }

    fn offered(&self) -> Result<PathBuf, Error> {
        let open = self.session.as_ref().map(Session::debugger);
        self.recovery.offered(open).cloned().ok_or_else(|| match self.recovery.on_offer() {
            [] => Error::new("no unsaved run is kept"),
            _ => Error::new("no unsaved run of this file is kept; O lists those of others"),
        })
    }

    /// Opens the kept run at `path`, or the one on offer.
    pub(super) fn recover(&mut self, path: Option<PathBuf>) {
        let path = match path.map_or_else(|| self.offered(), Ok) {
            Ok(path) => path,
            Err(error) => return self.footer.complain(error.summary()),
        };
        let purpose = Purpose::Recover(path.clone());
        let load: Loader = Box::new(move |_, _| recovery::read(&path).map(Debugger::new));
        self.load("the unsaved run", load, purpose);
    }

    pub(super) fn discard_recovered(&mut self) {
        match self.offered().and_then(|path| self.recovery.discard(&path)) {
            Ok(()) => self.footer.say("discarded the unsaved run"),
            Err(error) => self.footer.complain(error.summary()),
        }
        if self.session.is_none() {
            self.desk = Desk::new(self.look, vec![picker(&self.recovery)]);
        }
    }

    /// Goes on from the job that loads.
    pub(super) fn opened(
        &mut self,
        purpose: Purpose,
        loaded: Result<Debugger, Error>,
        warnings: Vec<String>,
    ) {
        match (purpose, loaded) {
            (Purpose::OpenFile, Err(error)) => {
                self.requests.exit = Some(Exit::BadFile(error, warnings))
            }
            (_, Err(error)) if error.located().is_empty() => self.footer.complain(error.summary()),
            (_, Err(error)) => {
                let lines = error.to_string().lines().map(str::to_owned).collect();
                self.desk.open(Pane::new(PaneId::Text, Text { title: "Not opened".into(), lines }));
            }
            (Purpose::Recover(path), Ok(debugger)) => {
                if let Err(error) = self.recovered(path, debugger) {
                    self.footer.complain(error.summary());
                }
            }
            (Purpose::OpenExample { edits }, Ok(debugger)) => {
                let advice = match debugger.history().len() {
                    0 => format!(
                        "Enter takes a move; p looks for {}",
                        debugger.noun(debugger.questions())
                    ),
                    _ => "Space plays the run; ← and → step through it".to_owned(),
                };
                match self.replace_open(debugger) {
                    Err(error) => self.footer.complain(error.summary()),
                    Ok(()) if edits => self.open_editor(),
                    Ok(()) => self.footer.notify(advice),
                }
            }
            (_, Ok(debugger)) => {
                if let Err(error) = self.replace_open(debugger) {
                    return self.footer.complain(error.summary());
                }
                self.footer.say(warnings.join("  "));
                self.offer_recovery();
                self.replay_early_keys();
            }
        }
    }

    /// What is unsaved in the file that makes way is kept, and can be recovered.
    fn replace_open(&mut self, debugger: Debugger) -> Result<(), Error> {
        self.store_draft();
        let old = self.session.as_ref().map(Session::debugger);
        if self.recovery.exchange(old, None)? {
            let name = old.map_or("", |old| old.input().file_name());
            self.footer.say(format!("the unsaved run of {name} is kept; O lists it"));
        }
        self.open(debugger);
        Ok(())
    }

    pub(super) fn open(&mut self, debugger: Debugger) {
        let session = Session::new(debugger, &self.events);
        self.desk = Desk::of(self.look, &session);
        self.session = Some(session);
        self.editor = None;
        self.activity.pause();
    }

    fn offer_recovery(&mut self) {
        if let Ok(path) = self.offered() {
            let name = recovery::source_name(&path);
            self.footer
                .notify(format!("Unsaved run of {name}: R recovers it, :recover discard drops it"));
        }
    }

    /// The run that is open makes way, and is kept in its turn.
    fn recovered(&mut self, path: PathBuf, debugger: Debugger) -> Result<(), Error> {
        self.store_draft();
        let old = self.session.as_ref().map(Session::debugger);
        self.recovery.exchange(old, Some(path))?;
        let has_same_sources = |old: &&Debugger| {
            let (one, other) = (old.input(), debugger.input());
            one.text == other.text && one.others == other.others && !old.is_edited
        };
        let model_file = old.filter(has_same_sources).and_then(|old| old.model_file.clone());
        let steps = counted(debugger.history().len(), "step");
        self.footer.say(match debugger.recording.draft {
            Some(_) => {
                format!("recovered {steps}, not yet saved; e shows the edit that was under way")
            }
            None => format!("recovered {steps}, not yet saved"),
        });
        self.open(Debugger { model_file, is_unsaved: true, ..debugger });
        Ok(())
    }
}
