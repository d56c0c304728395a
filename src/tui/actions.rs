//! What keys, clicks and typed commands do.

use std::time::{Duration, Instant};

use crossterm::event::{KeyEvent, MouseButton, MouseEvent, MouseEventKind};

use super::app::{Answer, App, Exit, Question};
use super::builtin::Content;
use super::events::Event;
use super::panes::{Pane, Subject, named_step};
use super::prompt::Prompt;
use super::{keys, recovery};
use crate::budget::Budget;
use crate::debugger::{Command, Debugger, Failure, Motion, Outcome, Report, parse_line};
use crate::limits;
use crate::text::{counted, escape};

const MOST_SPEED: u32 = 4096;
const FRAMES_A_SECOND: u32 = 32;
const WHEEL_ROWS: isize = 3;

impl App {
    pub fn key(&mut self, key: KeyEvent) {
        let name = keys::name(key);
        self.message = None;
        if matches!(&*name, "Ctrl-C" | "Ctrl-Z" | "Ctrl-L") {
            return self.bound_key(&name);
        }
        if let Some(Question { answers, .. }) = self.question.take() {
            match answers.into_iter().find(|(keys, _)| keys.split(' ').any(|key| key == name)).map(|answer| answer.1) {
                Some(Answer::Run(command)) => self.execute(command),
                Some(Answer::Exit(exit)) => self.exit = Some(exit),
                Some(Answer::SaveAndQuit) => {
                    self.quits_after_saving = true;
                    self.bound_key("Ctrl-S");
                }
                None => self.quits_after_saving = false,
            }
        } else if self.prompt.is_some() {
            self.prompt_key(key, &name);
        } else if self.editor.is_some() {
            self.editor_key(key, &name);
        } else if !self.tree_key(&name) {
            self.bound_key(&name);
        }
    }

    /// Runs the command that the table gives a key.
    fn bound_key(&mut self, key: &str) {
        let Some(spec) = keys::command(key) else { return };
        let has_no_file = self.debugger.as_ref().is_some_and(|debugger| debugger.trace_file.is_none());
        match spec.name {
            "focus" => self.run_line(&format!("focus {key}")),
            "save" if has_no_file => self.prompt = Some(Prompt::new(false, "save ")),
            "quit" if self.overlay.is_some() => self.overlay = None,
            name if spec.needs_argument() => self.prompt = Some(Prompt::new(false, &format!("{name} "))),
            name => self.run_line(name),
        }
    }

    /// In the tree, three keys act on the selected branch.
    fn tree_key(&mut self, key: &str) -> bool {
        let is_one = self.overlay == Some(Pane::Tree) && ["c", "d", "n"].contains(&key);
        let Some(Subject::Branch(id)) = is_one.then(|| self.selected_subject()) else { return false };
        match key {
            "c" => self.run_line(&format!("compare {id}")),
            "n" => {
                self.run_line(&format!("branch {id}"));
                self.prompt = Some(Prompt::new(false, "name "));
            }
            _ => {
                let text = format!("Drop branch {id} and those that grow from it?  y drop  n keep");
                self.question =
                    Some(Question { text, answers: vec![("y", Answer::Run(Command::Drop(id.to_string())))] });
            }
        }
        true
    }

    fn prompt_key(&mut self, key: KeyEvent, name: &str) {
        let Some(mut prompt) = self.prompt.take() else { return };
        let text = prompt.field.text();
        match name {
            "Enter" if prompt.is_filter => return,
            "Enter" => {
                self.typed.retain(|line| *line != text);
                self.typed.extend((!text.trim().is_empty()).then(|| text.clone()));
                return self.run_line(&text);
            }
            "Esc" | "Backspace" if name == "Esc" || text.is_empty() => {
                self.quits_after_saving = false;
                return prompt.is_filter.then(|| self.list(self.focused()).set_filter("")).unwrap_or_default();
            }
            "Ctrl-U" => prompt = Prompt::new(prompt.is_filter, ""),
            "Tab" | "Shift-Tab" if !prompt.is_filter => prompt.complete(self.debugger.as_ref(), name == "Tab"),
            "Up" | "Down" if !prompt.is_filter => prompt.recall(&self.typed, name == "Up"),
            _ => prompt.edit(key),
        }
        if prompt.is_filter {
            self.list(self.focused()).set_filter(&prompt.field.text());
        }
        self.prompt = Some(prompt);
    }

    /// A paste is text, never keys. Lines pasted at the prompt run as commands.
    pub fn paste(&mut self, text: &str) {
        match (&mut self.prompt, &mut self.editor) {
            (Some(prompt), _) => {
                let mut lines = text.split(['\n', '\r']);
                let last = lines.next_back().unwrap_or_default();
                let (typed, is_filter) = (prompt.field.text(), prompt.is_filter);
                let whole: Vec<&str> = lines.collect();
                if whole.is_empty() || is_filter {
                    return prompt.field.paste(last);
                }
                self.prompt = None;
                for (at, line) in whole.into_iter().enumerate() {
                    self.run_line(&format!("{}{line}", if at == 0 { &typed } else { "" }));
                    if self.message.as_ref().is_some_and(|message| message.1 == super::canvas::Tone::Bad) {
                        return;
                    }
                    self.message = None;
                }
                self.prompt = (!last.is_empty()).then(|| Prompt::new(false, last));
            }
            (None, Some(editor)) => {
                editor.field.paste(text);
                editor.needs_check = true;
            }
            (None, None) => self.complain("to paste commands, press : first"),
        }
    }

    /// Returns whether anything happened.
    pub fn mouse(&mut self, MouseEvent { kind, column, row, .. }: MouseEvent) -> bool {
        let rows = match kind {
            MouseEventKind::ScrollDown => WHEEL_ROWS,
            MouseEventKind::ScrollUp => -WHEEL_ROWS,
            MouseEventKind::Down(MouseButton::Left) => 0,
            _ => return false,
        };
        if let Some(editor) = &mut self.editor {
            editor.field.scroll(rows as i16);
            return true;
        }
        let under = |area: &&(Pane, ratatui::layout::Rect)| {
            (area.1.x..area.1.right()).contains(&column) && (area.1.y - 1..area.1.bottom()).contains(&row)
        };
        let Some(&(pane, area)) =
            self.areas.iter().find(under).filter(|_| self.prompt.is_none() && self.question.is_none())
        else {
            return false;
        };
        if rows != 0 {
            self.move_selection(pane, rows);
            return true;
        }
        let was_focused = self.focused() == pane;
        self.focus = if Pane::NUMBERED.contains(&pane) { pane } else { self.focus };
        let list = self.list(pane);
        if area.contains((column, row).into()) && usize::from(row - area.y) < list.height {
            let clicked = list.offset + usize::from(row - area.y);
            // A click on the row that is already selected is Enter.
            if std::mem::replace(&mut list.selected, clicked) == clicked && was_focused {
                self.select();
            }
        }
        true
    }

    pub fn run_line(&mut self, line: &str) {
        match parse_line(line) {
            Ok(command) => command.into_iter().for_each(|command| self.execute(command)),
            Err(cause) => self.complain(cause),
        }
    }

    pub fn execute(&mut self, mut command: Command) {
        match &mut command {
            Command::Screen(name, argument) => return self.screen_command(name, argument),
            Command::Quit { force: true } => return self.exit = Some(Exit::Discard),
            Command::Quit { .. } => return self.quit(),
            Command::Why if self.overlay == Some(Pane::Explanation) => return self.overlay = None,
            Command::Branches if self.overlay == Some(Pane::Tree) => return self.overlay = None,
            Command::Walk { motion: Motion::Step | Motion::Over | Motion::Out, backwards: false } => self.prepare(),
            Command::Save { path: path @ None, .. } => *path = self.default_trace_name().map(Into::into),
            _ => {}
        }
        (self.walk, self.next_play) = (None, None);
        let selected = self.selected_move().cloned();
        let Some(debugger) = &mut self.debugger else { return self.complain("open an example first") };
        let is_at_end = debugger.history().cursor() == debugger.history().len();
        let outcome = match (&command, selected.filter(|_| is_at_end)) {
            (
                &Command::Walk { motion: motion @ (Motion::Step | Motion::Over | Motion::Out), backwards: false },
                Some(selected),
            ) => debugger.walk_through(motion, &selected),
            _ => debugger.execute(command.clone()),
        };
        if !matches!(command, Command::Why | Command::Branches | Command::Save { .. })
            && !matches!(outcome, Ok(Outcome::Search(_)))
        {
            self.changed();
        }
        match outcome {
            Ok(Outcome::Done(report)) => {
                self.after(&command);
                self.show(Ok(report));
            }
            Ok(Outcome::Walk(walk)) => {
                self.walk = Some(walk);
                self.walk_on();
            }
            Ok(Outcome::Search(job)) => {
                self.searching = job.doing;
                let budget = Budget::new(None, limits::SEARCH_MEMORY_MIB);
                self.background
                    .search
                    .start(budget, move |ticket, budget, send| send(Event::Searched(ticket, (job.run)(budget))));
            }
            Err(Failure::WouldReplace(path, cause)) => {
                let (text, path) = (format!("{} {cause}. Replace it?  y replace  n keep", path.display()), Some(path));
                let forced = if matches!(command, Command::Save { .. }) {
                    Command::Save { path, force: true }
                } else {
                    Command::Write { path, force: true }
                };
                self.question = Some(Question { text, answers: vec![("y", Answer::Run(forced))] });
            }
            Err(failure) => self.show(Err(failure)),
        }
    }

    /// The name that `save` alone uses, while the trace has no file.
    pub fn default_trace_name(&self) -> Option<String> {
        let name = recovery::harmless(
            self.debugger.as_ref().filter(|debugger| debugger.trace_file.is_none())?.source().input.file_name(),
        );
        Some(format!("{}.ron", name.rsplit_once('.').map_or(&*name, |parts| parts.0)))
    }

    fn after(&mut self, command: &Command) {
        match command {
            Command::Save { .. } if self.quits_after_saving => self.exit = Some(Exit::Keep(0)),
            Command::Write { .. } => self.watch_source(),
            _ => {}
        }
    }

    pub fn show(&mut self, result: Result<Report, Failure>) {
        self.quits_after_saving = false;
        let Some(debugger) = &mut self.debugger else { return };
        let overlay = match result {
            Err(failure) => return self.complain(crate::text::Error::from(failure).summary()),
            Ok(Report::Nothing) => return,
            Ok(Report::Say(text)) => return self.say(text),
            Ok(Report::Lost(lost)) => {
                lost.at.inspect(|&step| debugger.recording.history.go_to(step));
                self.changed();
                self.prepare();
                self.say(if lost.at.is_some_and(|step| step > 0) {
                    "This is the step that lost the target; ← shows the choice before it.".to_owned()
                } else {
                    lost.describe()
                });
                return self.scene.iter_mut().for_each(|scene| scene.lost = Some(lost.clone()));
            }
            Ok(Report::Why) => Pane::Explanation,
            Ok(Report::Branches) => Pane::Tree,
            Ok(Report::Compare(one, other)) => Pane::Comparison(one, other),
            Ok(report) => {
                self.output = report.lines(debugger);
                Pane::Output
            }
        };
        let current = (overlay == Pane::Tree)
            .then(|| debugger.tree().iter().position(|row| row.0 == debugger.history().current()))
            .flatten();
        self.overlay = Some(overlay);
        self.lists.remove(&overlay);
        self.list(overlay).selected = current.unwrap_or(0);
    }

    fn quit(&mut self) {
        let Some(debugger) = self.debugger.as_ref().filter(|_| self.has_unsaved()) else {
            return self.exit = Some(Exit::Keep(0));
        };
        let what = if debugger.is_edited || debugger.recording.draft.is_some() {
            "an unsaved edit".to_owned()
        } else {
            format!("an unsaved run of {}", counted(debugger.history().len(), "step"))
        };
        self.question = Some(Question {
            text: format!("Quit with {what}?  s save  y quit, keep it for next time  d discard  n stay"),
            answers: vec![
                ("s Ctrl-S", Answer::SaveAndQuit),
                ("y q", Answer::Exit(Exit::Keep(0))),
                ("d", Answer::Exit(Exit::Discard)),
            ],
        });
    }

    /// Stops whatever is under way. Returns whether there was something.
    fn stop(&mut self) -> bool {
        let was_busy =
            self.walk.take().is_some() | self.background.search.running().is_some() | self.next_play.take().is_some();
        self.background.search.cancel();
        if was_busy {
            self.say("interrupted");
        }
        was_busy
    }

    fn screen_command(&mut self, name: &str, argument: &str) {
        let pane = self.focused();
        let page = self.list(pane).height.max(1) as isize;
        match name {
            "cancel" | "interrupt" if self.stop() => {}
            "interrupt" => self.exit = Some(Exit::Keep(130)),
            "cancel" if !self.list(pane).filter.is_empty() => self.list(pane).set_filter(""),
            "cancel" if self.overlay.is_some() => self.overlay = None,
            "cancel" => (self.is_zoomed, self.focus) = (false, Pane::Moves),
            "suspend" => self.wants_suspend = true,
            "redraw" => self.wants_redraw = true,
            "help" => self.overlay = (pane != Pane::Help).then_some(Pane::Help),
            "prompt" => self.prompt = Some(Prompt::new(false, "")),
            "filter" => self.prompt = Some(Prompt::new(true, "")),
            "down" | "up" => self.move_selection(pane, if name == "up" { -1 } else { 1 }),
            "page-down" | "page-up" => self.move_selection(pane, if name == "page-up" { -page } else { page }),
            "top" | "bottom" => self.move_selection(pane, if name == "top" { isize::MIN } else { isize::MAX }),
            "select" => self.select(),
            "recover" if ["", "discard"].contains(&argument) => {
                self.recover(None, argument == "discard").unwrap_or_else(|error| self.complain(error.summary()));
            }
            _ if self.debugger.is_none() => self.complain("open an example first"),
            "next-pane" | "previous-pane" => {
                let is_shown = |pane: &Pane| {
                    self.is_zoomed || self.areas.len() < 2 || self.areas.iter().any(|area| area.0 == *pane)
                };
                let shown: Vec<Pane> = Pane::NUMBERED.into_iter().filter(is_shown).collect();
                let at = shown.iter().position(|&shown| shown == self.focus).unwrap_or(0);
                self.focus_on(shown[(at + if name == "next-pane" { 1 } else { shown.len() - 1 }) % shown.len()]);
            }
            "focus" => self.focus_on(
                argument
                    .parse()
                    .ok()
                    .and_then(|n: usize| Pane::NUMBERED.get(n.wrapping_sub(1)).copied())
                    .unwrap_or(Pane::Moves),
            ),
            "zoom" => self.is_zoomed ^= true,
            "expand" => self.expand(),
            "jump" => self.jump(),
            "edit" => {
                self.prepare();
                self.open_editor();
            }
            "annotate" => {
                let note = self
                    .debugger
                    .as_ref()
                    .and_then(|debugger| debugger.history().notes.get(&debugger.history().position()));
                self.prompt = Some(Prompt::new(false, &format!("note {}", escape(note.map_or("", String::as_str)))));
            }
            "toggle-hints" => {
                let is_on = self.debugger.as_ref().is_some_and(|debugger| !debugger.shows_hints);
                self.execute(Command::Hints(Some(is_on)));
                self.say(if is_on { "hints are on" } else { "hints are off" });
            }
            "faster" | "slower" => {
                self.speed = (if name == "faster" { self.speed * 2 } else { self.speed / 2 }).clamp(1, MOST_SPEED);
                self.say(format!("playing at {} a second", counted(self.speed as usize, "step")));
            }
            "play" if self.next_play.take().is_none() => {
                if self
                    .debugger
                    .as_ref()
                    .is_some_and(|debugger| debugger.history().cursor() == debugger.history().len())
                {
                    self.run_line("start");
                }
                self.next_play = Some(Instant::now() + Duration::from_millis(100));
            }
            "play" => {}
            _ => self.complain(format!("`{name}` does not take `{argument}`")),
        }
    }

    pub fn focus_on(&mut self, pane: Pane) {
        (self.focus, self.overlay) = (pane, None);
    }

    pub fn play_on(&mut self) {
        let Some(debugger) = &mut self.debugger else { return };
        let (frames, history) = (self.speed.min(FRAMES_A_SECOND), &mut debugger.recording.history);
        history.go_to(history.cursor() + (self.speed / frames) as usize);
        self.next_play = (history.cursor() < history.len()).then(|| Instant::now() + Duration::from_secs(1) / frames);
        self.changed();
    }

    fn move_selection(&mut self, pane: Pane, by: isize) {
        self.with_rows(pane, |list, rows| {
            list.selected = list.selected.saturating_add_signed(by);
            list.update(rows)
        });
        if pane == Pane::Moves {
            self.follow_line();
        }
    }

    fn selected_subject(&mut self) -> Subject {
        self.with_rows(self.focused(), |list, rows| {
            list.update(rows);
            list.rows(rows, list.selected..list.selected + 1).pop().map(|row| row.subject).unwrap_or_default()
        })
    }

    fn expand(&mut self) {
        self.opened_group = match self.selected_subject() {
            Subject::Group(id) if self.opened_group != Some(id) => Some(id),
            _ => None,
        };
        self.list(Pane::Inactive).rescan();
    }

    fn jump(&mut self) {
        match self.selected_subject() {
            Subject::Thread(id) | Subject::Group(id) => self.execute(Command::Origin(id, None)),
            Subject::Symbol(..) | Subject::Step(_) => self.select(),
            _ => match self
                .debugger
                .as_ref()
                .zip(self.scene.as_ref())
                .and_then(|(debugger, scene)| named_step(debugger, &scene.all_remarks()))
            {
                Some((_, step)) => self.go_to(step),
                None => self.complain("Why names no earlier step"),
            },
        }
    }

    fn go_to(&mut self, step: usize) {
        self.overlay = None;
        self.execute(Command::Goto(step.to_string()));
    }

    fn select(&mut self) {
        match self.selected_subject() {
            Subject::Nothing => {}
            Subject::Move(candidate) => {
                (self.walk, self.next_play) = (None, None);
                let taken = self.debugger.as_mut().map_or(Ok(()), |debugger| debugger.take_candidate(&candidate));
                if taken.is_ok() {
                    self.list(Pane::Moves).set_filter("");
                    self.changed();
                }
                self.show(taken.map(|()| Report::Nothing));
            }
            Subject::Thread(id) => self.execute(Command::Switch(id)),
            Subject::Group(_) => self.expand(),
            Subject::Symbol(id, depth) => self.execute(Command::Origin(id, Some(depth))),
            Subject::Step(step) => self.go_to(step),
            Subject::Line(line) => {
                let set = self.debugger.as_ref().and_then(|debugger| {
                    debugger.recording.breakpoints.iter().position(|text| *text == format!("line {line}"))
                });
                self.run_line(&set.map_or(format!("break line {line}"), |at| format!("delete {}", at + 1)));
                self.prepare();
                self.list(Pane::Source).select(line - 1);
            }
            Subject::Branch(id) => {
                self.overlay = None;
                self.execute(Command::Branch(id.to_string()));
            }
            Subject::StepOf(branch, step) => {
                self.execute(Command::Branch(branch.to_string()));
                self.go_to(step);
            }
            Subject::Entry(index) => self.open_entry(index).unwrap_or_else(|error| self.complain(error.summary())),
        }
    }

    fn open_entry(&mut self, index: usize) -> Result<(), crate::text::Error> {
        let content = self.entries[index].content.clone();
        if let Content::Recovered(path) = content {
            return self.recover(Some(path), false);
        }
        self.open(Debugger::new(self.entries[index].open()?));
        if let Content::Template = content {
            self.open_editor();
        }
        Ok(())
    }
}
