//! Carries out commands on the screen, and shows what they report.

use std::time::{Duration, Instant};

use super::app::{Answer, App, Exit, Question};
use super::events::Event;
use super::panes::Pane;
use super::prompt::Prompt;
use super::recovery;
use crate::budget::Budget;
use crate::debugger::{Command, Failure, Motion, Outcome, Report, parse_line};
use crate::limits;
use crate::text::{Error, counted, escape};

const MOST_SPEED: u32 = 4096;
const FRAMES_A_SECOND: u32 = 32;

impl App {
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
            Command::Walk {
                motion: Motion::Step | Motion::Over | Motion::Out,
                backwards: false,
            } => self.prepare(),
            Command::Save { path: path @ None, .. } => {
                *path = self.default_trace_name().map(Into::into)
            }
            _ => {}
        }
        (self.walk, self.next_play) = (None, None);
        let selected = self.selected_move().cloned();
        let Some(debugger) = &mut self.debugger else {
            return self.complain("open an example first");
        };
        let is_at_end = debugger.history().cursor() == debugger.history().len();
        let outcome = match (&command, selected.filter(|_| is_at_end)) {
            (
                &Command::Walk {
                    motion: motion @ (Motion::Step | Motion::Over | Motion::Out),
                    backwards: false,
                },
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
                self.background.search.start(budget, move |ticket, budget, send| {
                    send(Event::Searched(ticket, (job.run)(budget)))
                });
            }
            Err(Failure::WouldReplace(path, cause)) => {
                let (text, path) = (
                    format!("{} {cause}. Replace it?  y replace  n keep", path.display()),
                    Some(path),
                );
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
            self.debugger
                .as_ref()
                .filter(|debugger| debugger.trace_file.is_none())?
                .source()
                .input
                .file_name(),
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
            Err(failure) => return self.complain(Error::from(failure).summary()),
            Ok(Report::Nothing) => return,
            Ok(Report::Say(text)) => return self.say(text),
            Ok(Report::Lost(lost)) => {
                lost.at.inspect(|&step| debugger.recording.history.go_to(step));
                self.changed();
                self.prepare();
                self.say(if lost.at.is_some_and(|step| step > 0) {
                    "This is the step that lost the target; ← shows the choice before it."
                        .to_owned()
                } else {
                    self.debugger.as_ref().map(|it| it.describe_lost(&lost)).unwrap_or_default()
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
            text: format!(
                "Quit with {what}?  s save  y quit, keep it for next time  d discard  n stay"
            ),
            answers: vec![
                ("s Ctrl-S", Answer::SaveAndQuit),
                ("y q", Answer::Exit(Exit::Keep(0))),
                ("d", Answer::Exit(Exit::Discard)),
            ],
        });
    }

    /// Stops whatever is under way. Returns whether there was something.
    fn stop(&mut self) -> bool {
        let was_busy = self.walk.take().is_some()
            | self.background.search.running().is_some()
            | self.next_play.take().is_some();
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
            "interrupt" => self.exit = Some(Exit::Keep(0)),
            "cancel" if !self.list(pane).filter.is_empty() => self.list(pane).set_filter(""),
            "cancel" if self.overlay.is_some() => self.overlay = None,
            "cancel" => (self.is_zoomed, self.focus) = (false, Pane::Moves),
            "suspend" => self.wants_suspend = true,
            "redraw" => self.wants_redraw = true,
            "help" => self.overlay = (pane != Pane::Help).then_some(Pane::Help),
            "prompt" => self.prompt = Some(Prompt::new(false, "")),
            "filter" => self.prompt = Some(Prompt::new(true, "")),
            "down" | "up" => self.move_selection(pane, if name == "up" { -1 } else { 1 }),
            "page-down" | "page-up" => {
                self.move_selection(pane, if name == "page-up" { -page } else { page })
            }
            "top" | "bottom" => {
                self.move_selection(pane, if name == "top" { isize::MIN } else { isize::MAX })
            }
            "select" => self.select(),
            "recover" if ["", "discard"].contains(&argument) => {
                self.recover(None, argument == "discard")
                    .unwrap_or_else(|error| self.complain(error.summary()));
            }
            _ if self.debugger.is_none() => self.complain("open an example first"),
            "next-pane" | "previous-pane" => {
                let is_shown = |pane: &Pane| {
                    self.is_zoomed
                        || self.areas.len() < 2
                        || self.areas.iter().any(|area| area.0 == *pane)
                };
                let shown: Vec<Pane> = Pane::NUMBERED.into_iter().filter(is_shown).collect();
                let at = shown.iter().position(|&shown| shown == self.focus).unwrap_or(0);
                self.focus_on(
                    shown[(at + if name == "next-pane" { 1 } else { shown.len() - 1 })
                        % shown.len()],
                );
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
                let note = self.debugger.as_ref().and_then(|debugger| {
                    debugger.history().notes.get(&debugger.history().position())
                });
                self.prompt = Some(Prompt::new(
                    false,
                    &format!("note {}", escape(note.map_or("", String::as_str))),
                ));
            }
            "toggle-hints" => {
                let is_on = self.debugger.as_ref().is_some_and(|debugger| !debugger.shows_hints);
                self.execute(Command::Hints(Some(is_on)));
                self.say(if is_on { "hints are on" } else { "hints are off" });
            }
            "faster" | "slower" => {
                self.speed = (if name == "faster" { self.speed * 2 } else { self.speed / 2 })
                    .clamp(1, MOST_SPEED);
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
        self.next_play = (history.cursor() < history.len())
            .then(|| Instant::now() + Duration::from_secs(1) / frames);
        self.changed();
    }
}
