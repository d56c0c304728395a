//! Carries out commands on the screen, and shows what they report.

use std::ffi::OsStr;
use std::path::{Path, PathBuf};
use std::time::Duration;

use super::{App, Exit};
use crate::base::text::{Error, counted, escape};
use crate::front::tui::activity::{Finish, Purpose};
use crate::front::tui::desk::Desk;
use crate::front::tui::footer::{Answer, Question, default_source_name, default_trace_name};
use crate::front::tui::panes::{self, Comparison, Explanation, Pane, PaneId, Text, Tree};
use crate::front::tui::prompt;
use crate::session::debugger::{
    Candidate, Command, Control, Failure, Job, Lost, Motion, Remainder, Report, Spec, parse_line,
};

/// A job that is over within this time is never shown as running.
const MOMENT: Duration = Duration::from_millis(4);
/// A longer answer gets the whole screen, and not the footer.
const LONGEST_MESSAGE: usize = 220;

fn answer(lines: Vec<String>) -> Pane {
    Pane::new(PaneId::Text, Text { title: "Answer".to_owned(), lines })
}

impl App {
    /// Carries out what the user has typed or pressed, in its turn.
    pub(super) fn run_line(&mut self, line: &str) {
        match parse_line(line) {
            Ok(command) => command.into_iter().for_each(|command| self.submit(command)),
            Err(cause) => self.footer.complain(cause),
        }
    }

    pub(super) fn submit(&mut self, command: Command) {
        let only_looks = match command {
            Command::Screen(control, _) => !matches!(control, Control::Select | Control::Open),
            _ => matches!(command, Command::Help(_)),
        };
        match self.activity.holds_commands() && !only_looks {
            true => self.activity.type_ahead(command),
            false => self.execute(command),
        }
    }

    pub(super) fn execute(&mut self, command: Command) {
        let is_saving = matches!(self.activity.purpose(), Some(Purpose::Save { .. }));
        let has_calls = self.session.as_ref().is_some_and(|it| it.debugger().world().is_some());
        match command {
            Command::Up(1) if !has_calls => self.move_selection(-1),
            Command::Down(1) if !has_calls => self.move_selection(1),
            Command::Screen(control, argument) => self.control(control, &argument),
            Command::Quit { .. } if is_saving => self.activity.postpone(command),
            Command::Quit { force: true } => self.requests.exit = Some(Exit::Discard),
            Command::Quit { force: false } => self.quit(),
            Command::Help(None) if self.desk.focused_id() == PaneId::Help => _ = self.desk.close(),
            Command::Help(None) => self.desk.open(Pane::new(PaneId::Help, panes::Help)),
            Command::Help(Some(verb)) => {
                let (title, lines) = ("Help".to_owned(), Spec::of(verb).manual());
                self.desk.open(Pane::new(PaneId::Text, Text { title, lines }));
            }
            Command::Why if self.desk.focused_id() == PaneId::Explanation => _ = self.desk.close(),
            Command::Branches if self.desk.focused_id() == PaneId::Tree => _ = self.desk.close(),
            Command::Save { path: None, force } => {
                let name = self.session.as_ref().and_then(|it| default_trace_name(it.debugger()));
                self.debugger_command(Command::Save { path: name.map(PathBuf::from), force });
            }
            Command::Write { path: None, force } => {
                let name = self.session.as_ref().and_then(|it| default_source_name(it.debugger()));
                self.debugger_command(Command::Write { path: name.map(PathBuf::from), force });
            }
            // A file that is named like a source is meant to hold the source.
            Command::Save { path: Some(path), force } if self.is_named_like_the_source(&path) => {
                self.debugger_command(Command::Write { path: Some(path), force })
            }
            command => self.debugger_command(command),
        }
    }

    fn is_named_like_the_source(&self, path: &Path) -> bool {
        let own = self.session.as_ref().map(|it| it.debugger().input().format.extension());
        own.is_some() && path.extension().and_then(OsStr::to_str) == own
    }

    fn debugger_command(&mut self, command: Command) {
        self.activity.pause();
        let first_move = match command {
            Command::Walk { motion, backwards: false } => {
                self.first_move_of(motion).map(|it| (motion, it))
            }
            _ => None,
        };
        let Some(session) = &mut self.session else {
            return self.footer.complain("open an example first");
        };
        // From now on the header and the marks speak of what was looked for.
        if let Command::Find(questions) = &command
            && session.debugger().questions() != questions
        {
            let _ = session.change(|debugger| debugger.execute(Command::Ask(questions.clone())));
        }
        let outcome = session.change(|debugger| match &first_move {
            Some((motion, first)) => debugger.walk_through(*motion, first),
            None => debugger.execute(command.clone()),
        });
        match outcome {
            Ok(Remainder::Done(report)) => self.show(Ok(report)),
            Ok(Remainder::Walk(walk)) => {
                self.activity.start_walk(walk);
                self.walk_on();
            }
            Ok(_) if self.activity.is_bound() => self.activity.postpone(command),
            Ok(Remainder::Search(job)) => self.start_job(job, Purpose::Search),
            Ok(Remainder::Change(job)) if matches!(command, Command::Save { .. }) => {
                let then_quits = self.keys.take_quit();
                self.start_job(job, Purpose::Save { then_quits });
            }
            Ok(Remainder::Change(job)) => self.start_job(job, Purpose::Change),
            Err(Failure::WouldReplace(path, cause)) => self.ask_to_replace(command, path, &cause),
            Err(failure) => {
                self.keys.take_quit();
                self.show(Err(failure));
            }
        }
    }

    /// At the end of the run, a step of the active thread begins with the selected move.
    fn first_move_of(&mut self, motion: Motion) -> Option<Candidate> {
        let debugger = self.session.as_ref()?.debugger();
        let is_at_end = debugger.history().cursor() == debugger.history().len();
        let is_active = debugger.selection().thread == debugger.stepper().active();
        let is_step = matches!(motion, Motion::Step | Motion::Over | Motion::Out);
        if !(is_at_end && is_active && is_step) {
            return None;
        }
        self.desk.context(self.session.as_ref()).selected_move.cloned()
    }

    fn ask_to_replace(&mut self, command: Command, path: PathBuf, cause: &str) {
        let text = format!("{} {cause}. Replace it?  y replace  n keep", path.display());
        let forced = match command {
            Command::Write { path, .. } => Command::Write { path, force: true },
            _ => Command::Save { path: Some(path), force: true },
        };
        self.footer.question =
            Some(Question { text, answers: vec![(&["y"], Answer::Run(forced))] });
    }

    pub(super) fn walk_on(&mut self) {
        if let Some(report) = self.session.as_mut().and_then(|it| self.activity.walk_on(it)) {
            self.requests.draw = true;
            self.show(Ok(report));
        }
    }

    pub(super) fn start_job(&mut self, job: Job, purpose: Purpose) {
        self.activity.start_job(job, purpose);
        self.finish_job(MOMENT);
    }

    /// Goes on from the job, if that ends within `patience`.
    pub(super) fn finish_job(&mut self, patience: Duration) {
        let Some((purpose, finish)) = self.activity.finished(patience) else { return };
        self.requests.draw = true;
        let continuation = match finish {
            Finish::Open(loaded, warnings) => return self.opened(purpose, *loaded, warnings),
            Finish::Continue(continuation) => continuation,
        };
        let Some(session) = &mut self.session else { return };
        if !matches!(purpose, Purpose::Save { .. }) {
            self.activity.pause();
        }
        let result = session.change(continuation);
        if !self.desk.suits(session) {
            self.desk = Desk::of(self.look, session);
        }
        match purpose {
            Purpose::Save { then_quits: true } if result.is_ok() => self.quit(),
            Purpose::Edit { editor, writes } => self.edited(result, *editor, writes),
            Purpose::Reload(path) => self.reloaded(result, &path),
            _ => self.show(result),
        }
    }

    pub(super) fn show(&mut self, result: Result<Report, Failure>) {
        let Some(session) = &mut self.session else { return };
        let overlay = match result {
            Err(failure) => {
                self.activity.drop_postponed();
                match Error::from(failure).summary() {
                    text if text.len() <= LONGEST_MESSAGE => return self.footer.complain(text),
                    text => answer(vec![text]),
                }
            }
            Ok(Report::Nothing) => return,
            Ok(Report::Say(text)) if text.len() <= LONGEST_MESSAGE => return self.footer.say(text),
            Ok(Report::Doomed(prognosis)) => {
                self.footer.say(prognosis.describe_briefly());
                return prognosis.doom().into_iter().for_each(|doom| session.note_doom(doom));
            }
            Ok(Report::Lost(lost)) => return self.go_to_lost(lost),
            Ok(Report::Why(_)) => Pane::new(PaneId::Explanation, Explanation::default()),
            Ok(Report::Story(doom, _)) => {
                doom.into_iter().for_each(|doom| session.note_doom(doom));
                Pane::new(PaneId::Explanation, Explanation::default())
            }
            Ok(Report::Legend(lines)) => {
                Pane::new(PaneId::Text, Text { title: "Legend".to_owned(), lines })
            }
            Ok(Report::Branches) => Pane::new(PaneId::Tree, Tree::default()),
            Ok(Report::Compare(one, other)) => {
                Pane::new(PaneId::Comparison, Comparison::new(one, other))
            }
            Ok(report) => {
                let lines = report.lines(session.debugger());
                match (&report, &lines[..]) {
                    (Report::Value(..), [line]) if line.len() <= LONGEST_MESSAGE => {
                        return self.footer.say(line);
                    }
                    _ => answer(lines),
                }
            }
        };
        self.desk.open(overlay);
    }

    fn go_to_lost(&mut self, lost: Lost) {
        let Some(session) = &mut self.session else { return };
        if let Some(step) = lost.at {
            session.change(|debugger| debugger.recording.history.go_to(step));
        }
        let debugger = session.debugger();
        let text = match lost.at {
            None | Some(0) => debugger.describe_lost(&lost),
            Some(_) if debugger.table().is_some() => {
                "This is the step that lost the target; ← shows the choice before it.".to_owned()
            }
            Some(_) => "This is the step that lost it; ← shows the choice before it.".to_owned(),
        };
        self.footer.say(text + &debugger.brief_caveats(&lost));
        session.note_lost(lost);
    }

    fn quit(&mut self) {
        let Some(debugger) =
            self.session.as_ref().map(|it| it.debugger()).filter(|it| it.is_unsaved)
        else {
            return self.requests.exit = Some(Exit::Keep(0));
        };
        let what = match debugger.is_edited || debugger.recording.draft.is_some() {
            true => "an unsaved edit".to_owned(),
            false => counted(debugger.history().len(), "unsaved step"),
        };
        self.footer.question = Some(Question {
            text: format!("Quit with {what}?  s save  y keep for later  d discard  n stay"),
            answers: vec![
                (&["s", "Ctrl-S"], Answer::SaveAndQuit),
                (&["y", "q"], Answer::Quit { keeps_run: true }),
                (&["d"], Answer::Quit { keeps_run: false }),
            ],
        });
    }

    fn control(&mut self, control: Control, argument: &str) {
        use Control::*;
        let page = self.desk.focused().list().page();
        match (control, self.session.as_ref().map(|session| session.debugger())) {
            (Cancel | Interrupt, _) if self.activity.stop() => self.footer.say("interrupted"),
            (Interrupt, _) => self.requests.exit = Some(Exit::Keep(0)),
            (Cancel, _) => {
                self.desk.cancel();
                self.session.iter_mut().for_each(|session| session.show_active());
            }
            (Suspend, _) => self.requests.suspend = true,
            (Redraw, _) => self.requests.reset_terminal = true,
            (Open, _) => self.open_named(argument),
            (Prompt, _) => self.footer.prompt_with(""),
            (Filter, _) => self.footer.prompt = Some(prompt::Prompt::new(true, "")),
            (NextRow, _) => self.move_selection(1),
            (PreviousRow, _) => self.move_selection(-1),
            (PageDown, _) => self.move_selection(page),
            (PageUp, _) => self.move_selection(-page),
            (Top, _) => self.move_selection(isize::MIN),
            (Bottom, _) => self.move_selection(isize::MAX),
            (Select, _) => self.select(),
            (Recover, _) if argument.is_empty() => self.recover(None),
            (Recover, _) if argument == "discard" => self.discard_recovered(),
            (Recover, _) => self.footer.complain(format!("`recover` does not take `{argument}`")),
            (_, None) => self.footer.complain("open an example first"),
            (NextPane | PreviousPane | Focus, Some(_)) => {
                match control {
                    Focus => self.desk.focus_by_key(argument.parse().unwrap_or(0)),
                    _ => self.desk.focus_next(control == NextPane),
                }
                self.show_selection();
            }
            (Zoom, Some(_)) => self.desk.toggle_zoom(),
            (Expand, Some(_)) => self.expand(),
            (Jump, Some(_)) => self.jump(),
            (NextThread, Some(_)) => self.show_next_thread(),
            (Edit, Some(_)) => self.open_editor(),
            (Annotate, Some(debugger)) => {
                let history = debugger.history();
                let note = history.notes.get(&history.position()).map_or("", String::as_str);
                self.footer.prompt_with(&format!("note {}", escape(note)));
            }
            (ToggleHints, Some(debugger)) => {
                let is_on = !debugger.shows_hints;
                self.execute(Command::Hints(Some(is_on)));
                self.footer.say(if is_on { "hints are on" } else { "hints are off" });
            }
            (Faster | Slower, Some(_)) => {
                let speed = self.activity.change_speed(control == Faster) as usize;
                self.footer.say(format!("playing at {} a second", counted(speed, "step")));
            }
            (Play, Some(_)) if self.activity.is_playing() => self.activity.pause(),
            (Play, Some(debugger)) => {
                if debugger.history().cursor() == debugger.history().len() {
                    self.submit(Command::Back(usize::MAX));
                }
                self.activity.play();
            }
        }
    }
}
