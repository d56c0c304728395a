//! The screen as a whole. Each of its parts keeps its own state; this passes events to them.

mod commands;
mod draw;
mod editing;
mod input;
mod opening;
mod selection;
#[cfg(test)]
mod tests;

use std::path::PathBuf;
use std::sync::mpsc::Sender;
use std::time::{Duration, Instant};

use super::activity::{Activity, Opener};
use super::canvas::Look;
use super::desk::Desk;
use super::editor::Editor;
use super::events::Event;
use super::footer::Footer;
use super::panes::PaneId;
use super::recovery::Recovery;
use super::session::Session;
use crate::base::text::Error;
use editing::SourceWatch;
use input::KeyFilter;

/// A walk is drawn no more often than this, so that its time goes into its steps.
const WALK_FRAME: Duration = Duration::from_millis(60);

/// How the program ends.
#[derive(Clone, Debug)]
pub enum Exit {
    /// With this status, keeping what is unsaved for the next start.
    Keep(u8),
    Discard,
    /// The file of the command line could not be opened. With the warnings on the way there.
    BadFile(Error, Vec<String>),
}

/// What the screen asks of the loop that drives it.
#[derive(Default)]
pub struct Requests {
    pub draw: bool,
    /// A filter or a history has more to work out, in the next frame.
    pub draw_again: bool,
    pub suspend: bool,
    pub reset_terminal: bool,
    pub exit: Option<Exit>,
}

pub struct App {
    pub requests: Requests,
    look: Look,
    opener: Opener,
    events: Sender<Event>,
    /// `None` while the picker is open, or the file is being loaded.
    session: Option<Session>,
    desk: Desk,
    footer: Footer,
    editor: Option<Editor>,
    activity: Activity,
    recovery: Recovery,
    watch: SourceWatch,
    keys: KeyFilter,
    drawn_at: Instant,
}

impl App {
    /// With the picker open.
    pub fn new(
        events: Sender<Event>,
        opener: Opener,
        look: Look,
        state_folder: Option<PathBuf>,
    ) -> Self {
        let recovery = Recovery::new(state_folder);
        App {
            requests: Requests { draw: true, ..Requests::default() },
            look,
            opener,
            session: None,
            desk: Desk::new(look, vec![opening::picker(&recovery)]),
            footer: Footer::default(),
            editor: None,
            activity: Activity::new(&events),
            recovery,
            watch: SourceWatch::default(),
            keys: KeyFilter::default(),
            drawn_at: Instant::now(),
            events,
        }
    }

    pub fn events(&self) -> &Sender<Event> {
        &self.events
    }

    pub fn handle(&mut self, event: Event) {
        match event {
            Event::Input(input, read_at) => self.requests.draw |= self.input(input, read_at),
            Event::End(status) => self.requests.exit = Some(Exit::Keep(status)),
            Event::Suspend => self.requests.suspend = true,
            Event::Resumed => self.requests.reset_terminal = true,
            Event::FileChanged => self.watch.notice_change(),
            Event::Answered => {}
        }
    }

    /// When there is next something to do without an event. `None` is idle.
    pub fn next_wake(&self) -> Option<Instant> {
        if self.activity.is_walking() || self.requests.draw_again {
            return Some(Instant::now());
        }
        let session = self.session.as_ref().and_then(Session::next_wake);
        let reload = self.watch.due().filter(|_| !self.activity.is_bound());
        [session, reload, self.activity.next_wake()].into_iter().flatten().min()
    }

    /// Takes in answers from the background, and goes on with what is under way.
    pub fn tick(&mut self) {
        self.requests.draw |= match self.activity.is_walking() {
            true => self.drawn_at.elapsed() > WALK_FRAME,
            false => self.requests.draw_again || self.activity.next_wake().is_some(),
        };
        self.finish_job(Duration::ZERO);
        self.walk_on();
        while self.requests.exit.is_none()
            && let Some(command) = self.activity.next_postponed()
        {
            self.footer.clear();
            self.requests.draw = true;
            self.execute(command);
        }
        self.follow_files();
        let Some(session) = self.session.as_mut().filter(|_| !self.activity.is_walking()) else {
            return;
        };
        self.activity.play_on(session);
        self.requests.draw |= session.tick(self.desk.focused_id() == PaneId::Explanation);
        if let Some(editor) = &mut self.editor {
            self.requests.draw |= editor.tick(session.debugger().input());
        }
    }

    /// Writes the unsaved run to the state folder, or with nothing to keep removes this session's
    /// earlier copy. Returns what to tell the user.
    pub fn keep_unsaved(&mut self, is_wanted: bool) -> Result<Option<String>, Error> {
        self.store_draft();
        let debugger = self.session.as_ref().map(Session::debugger).filter(|_| is_wanted);
        Ok(self.recovery.keep(debugger)?.map(|path| self.recovery.farewell(&path)))
    }

    /// Cancels all that runs in the background.
    pub fn stop(&mut self) {
        self.activity.stop();
    }
}
