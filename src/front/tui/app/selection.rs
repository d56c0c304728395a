//! The selected row, and what can be done with it.

use super::App;
use crate::front::tui::panes::{PaneId, file_of, named_step};
use crate::front::tui::rows::{Subject, Value};
use crate::session::debugger::{Breakpoint, Candidate, Command, Motion, Report, Verb};
use crate::system::table::{Move, ThreadId};

impl App {
    pub(super) fn move_selection(&mut self, by: isize) {
        let context = self.desk.context(self.session.as_ref());
        self.desk.focused().move_selection(context, by);
        self.show_selection();
    }

    pub(super) fn selected_subject(&mut self) -> Subject {
        let context = self.desk.context(self.session.as_ref());
        self.desk.focused().selected_subject(context)
    }

    /// Makes the stack and the source show the thread or the call that the cursor is on.
    pub(super) fn show_selection(&mut self) {
        let is_on_moves = self.desk.focused_id() == PaneId::Moves;
        let subject = self.selected_subject();
        let Some(session) = &mut self.session else { return };
        match subject {
            Subject::Thread(thread) | Subject::Group(thread) => session.show(thread, 0),
            Subject::Value(Value { frame: Some(frame), .. }) => {
                session.show(session.shown_thread(), frame)
            }
            _ if is_on_moves => session.show_active(),
            _ => {}
        }
    }

    /// Goes round the stacks, in order of id.
    pub(super) fn show_next_thread(&mut self) {
        let Some(session) = &mut self.session else { return };
        if session.debugger().world().is_none() {
            return self.footer.complain("`follow THREAD` shows another stack of a rule model");
        }
        let shown = session.shown_thread();
        let ids = session.debugger().stepper().thread_ids().into_iter();
        if let Some(next) = ids.min_by_key(|&id| (id <= shown, id)) {
            session.show(next, 0);
        }
    }

    pub(super) fn expand(&mut self) {
        let context = self.desk.context(self.session.as_ref());
        self.desk.focused().toggle(context);
    }

    /// Gives a command's key the selected row for its argument. Returns whether the row suits it.
    pub(super) fn act_on_selection(&mut self, verb: Verb) -> bool {
        if !matches!(verb, Verb::Run | Verb::Display | Verb::Break) {
            return false;
        }
        let subject = self.selected_subject();
        let Some(debugger) = self.session.as_ref().map(|it| it.debugger()) else { return false };
        let run =
            |thread: ThreadId| Command::Walk { motion: Motion::Run(thread), backwards: false };
        match (verb, subject) {
            (Verb::Run, Subject::Thread(thread) | Subject::Group(thread)) => {
                self.execute(run(thread))
            }
            (Verb::Run, Subject::Move(Candidate::Plain(Move::Switch(thread)))) => {
                self.execute(run(thread))
            }
            (Verb::Run, _) => self.execute(run(debugger.selection().thread)),
            (Verb::Display, Subject::Value(Value { expression: Some(text), .. })) => {
                let is_shown = debugger.recording.displays.contains(&text);
                self.execute(if is_shown {
                    Command::Undisplay(text)
                } else {
                    Command::Display(text)
                });
            }
            (Verb::Break, Subject::Value(Value { expression: Some(text), .. })) => {
                self.footer.prompt_with(&format!("break change {text}"));
            }
            _ => return false,
        }
        true
    }

    /// Goes to the step that made the selected row, or else to the one that Why names.
    pub(super) fn jump(&mut self) {
        match self.selected_subject() {
            Subject::Thread(id) | Subject::Group(id) => self.execute(Command::Origin(id, None)),
            Subject::Value(Value { expression: Some(text), .. }) => {
                self.execute(Command::OriginOf(text))
            }
            Subject::Symbol(..) | Subject::Step(_) => self.select(),
            Subject::Episode { steps, .. } => self.go_to(steps.end - 1),
            _ => match self.session.as_ref().and_then(named_step) {
                Some((_, step)) => self.go_to(step),
                None => self.footer.complain("Why names no earlier step"),
            },
        }
    }

    fn go_to(&mut self, step: usize) {
        self.desk.close();
        self.execute(Command::Goto(step.to_string()));
    }

    /// What Enter does.
    pub(super) fn select(&mut self) {
        match self.selected_subject() {
            Subject::Nothing => {}
            Subject::Move(candidate) => self.take(&candidate),
            Subject::Thread(id) => self.execute(Command::Switch(id)),
            Subject::Group(_) | Subject::Value(_) | Subject::Episode { .. } => self.expand(),
            Subject::Symbol(id, depth) => self.execute(Command::Origin(id, Some(depth))),
            Subject::Step(step) => self.go_to(step),
            Subject::Line { file, line } => self.toggle_breakpoint(file, line),
            Subject::Branch(id) => {
                self.desk.close();
                self.execute(Command::Branch(id.to_string()));
            }
            Subject::StepOf { branch, step } => {
                self.execute(Command::Branch(branch.to_string()));
                self.go_to(step);
            }
            Subject::Entry(index) => self.open_entry(index),
        }
    }

    fn take(&mut self, candidate: &Candidate) {
        let Some(session) = &mut self.session else { return };
        self.activity.pause();
        let taken = session.change(|debugger| debugger.take_candidate(candidate));
        if taken.is_ok() {
            self.desk.focused().set_filter("");
        }
        self.show(taken.map(|()| Report::Nothing));
    }

    fn toggle_breakpoint(&mut self, file: usize, line: usize) {
        let Some(debugger) = self.session.as_ref().map(|session| session.debugger()) else {
            return;
        };
        let set =
            debugger.breakpoint_lines().into_iter().find(|it| (it.file, it.line) == (file, line));
        let name = file_of(debugger, file).filter(|_| file > 0).map(|(name, _)| name.to_owned());
        self.execute(match set {
            Some(set) => Command::Delete(vec![set.number]),
            None => {
                Command::Break(Breakpoint::Line { file: name, line: line as u32, condition: None })
            }
        });
    }
}
