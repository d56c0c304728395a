//! The screen's state, and what wakes it.

use std::path::PathBuf;
use std::sync::mpsc::Sender;
use std::time::{Duration, Instant};

use crossterm::event::{Event as Input, KeyCode, KeyEvent, KeyEventKind, KeyModifiers};
use ratatui::layout::Rect;
use rustc_hash::FxHashMap;

use super::background::Background;
use super::builtin::{self, Entry};
use super::canvas::{Look, Piece, Tone};
use super::editing::Editor;
use super::events::Event;
use super::list::List;
use super::panes::{self, Context, Pane, Row, Rows};
use super::prompt::Prompt;
use super::recovery;
use super::scene::Scene;
use super::watcher::Watcher;
use crate::budget::Budget;
use crate::debugger::{Candidate, Debugger, Verdict, Walk};
use crate::model::{Reason, Status, ThreadId};

/// Hints wait this long after a step, so that a held key starts no searches.
const HINT_DELAY: Duration = Duration::from_millis(25);
const HINT_TIME: Duration = Duration::from_secs(10);
const HINT_MEMORY_MIB: usize = 512;
/// Moves that get a hint, and the sizes past which copying a configuration or a run would hold a key up.
const MOST_HINTS: usize = 256;
const MOST_HINTED_SYMBOLS: usize = 50_000;
const MOST_HINTED_STEPS: usize = 200_000;
/// An editor that saves in several writes is given this long to finish.
const SETTLING_TIME: Duration = Duration::from_millis(80);
const WALK_TIME: Duration = Duration::from_millis(8);
const PROGRESS_TIME: Duration = Duration::from_millis(200);
/// Repeats of a key that takes this long are dropped once they have waited for that long.
const SLOW_KEY: Duration = Duration::from_millis(40);
const STALE_KEY: Duration = Duration::from_millis(500);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Exit {
    /// With this status, keeping what is unsaved for the next start.
    Keep(u8),
    Discard,
}

/// A question in the footer. Any key that is not an answer cancels.
pub struct Question {
    pub text: String,
    pub answers: Vec<(&'static str, Answer)>,
}

#[derive(Clone)]
pub enum Answer {
    Run(crate::debugger::Command),
    SaveAndQuit,
    Exit(Exit),
}

pub struct App {
    /// `None` while the picker is open.
    pub debugger: Option<Debugger>,
    pub scene: Option<Scene>,
    pub look: Look,
    pub focus: Pane,
    pub is_zoomed: bool,
    pub overlay: Option<Pane>,
    pub lists: FxHashMap<Pane, List>,
    pub opened_group: Option<ThreadId>,
    /// The panes as last drawn, each with the area of its rows.
    pub areas: Vec<(Pane, Rect)>,
    pub entries: Vec<Entry>,
    pub output: Vec<String>,
    pub message: Option<Piece>,
    pub prompt: Option<Prompt>,
    pub typed: Vec<String>,
    pub question: Option<Question>,
    pub editor: Option<Editor>,
    pub walk: Option<Walk>,
    pub searching: &'static str,
    /// Steps a second, and while playing the time of the next.
    pub speed: u32,
    pub next_play: Option<Instant>,
    pub quits_after_saving: bool,
    pub background: Background,
    pub sender: Sender<Event>,
    pub state_folder: Option<PathBuf>,
    /// Runs that earlier sessions kept, and this session's own copy.
    pub recovered: Vec<PathBuf>,
    pub kept: Option<PathBuf>,
    pub is_stale: bool,
    pub is_filtering: bool,
    pub wants_suspend: bool,
    pub wants_redraw: bool,
    pub exit: Option<Exit>,
    hints_due: Option<Instant>,
    reload_due: Option<Instant>,
    slow_key: Option<KeyEvent>,
    watcher: Option<Watcher>,
}

impl App {
    pub fn new(
        debugger: Option<Debugger>,
        sender: Sender<Event>,
        ascii: bool,
        state_folder: Option<PathBuf>,
    ) -> Self {
        let recovered = recovery::list(state_folder.as_deref());
        let mut app = App {
            debugger: None,
            scene: None,
            look: Look {
                ascii,
                colour: std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty()),
            },
            focus: Pane::Moves,
            is_zoomed: false,
            overlay: None,
            lists: FxHashMap::default(),
            opened_group: None,
            areas: Vec::new(),
            entries: builtin::entries(&recovered),
            output: Vec::new(),
            message: None,
            prompt: None,
            typed: Vec::new(),
            question: None,
            editor: None,
            walk: None,
            searching: "",
            speed: 4,
            next_play: None,
            quits_after_saving: false,
            background: Background::new(&sender),
            sender,
            state_folder,
            recovered,
            kept: None,
            is_stale: true,
            is_filtering: false,
            wants_suspend: false,
            wants_redraw: false,
            exit: None,
            hints_due: None,
            reload_due: None,
            slow_key: None,
            watcher: None,
        };
        if let Some(debugger) = debugger {
            app.open(debugger);
            let offer = app.offered().map(|path| recovery::source_name(path));
            app.say(
                offer
                    .map(|name| {
                        format!(
                            "Unsaved run of {name} kept: R recovers it, :recover discard drops it"
                        )
                    })
                    .unwrap_or_default(),
            );
        }
        app
    }

    pub fn open(&mut self, debugger: Debugger) {
        self.background.cancel_all();
        self.debugger = Some(Debugger { is_careful: true, ..debugger });
        (self.overlay, self.editor, self.focus, self.is_zoomed) = (None, None, Pane::Moves, false);
        self.lists.clear();
        self.watch_source();
        self.changed();
    }

    pub fn watch_source(&mut self) {
        let file = self.debugger.as_ref().and_then(|debugger| debugger.model_file.as_ref());
        let sender = self.sender.clone();
        let on_change = move || drop(sender.send(Event::FileChanged));
        self.watcher = file.and_then(|file| Watcher::new(&file.paths(), on_change));
    }

    /// Adds to what the footer says. The next key clears it.
    pub fn say(&mut self, text: impl Into<String>) {
        let (text, before) = (text.into(), self.message.take());
        self.message = match before {
            _ if text.is_empty() => before,
            Some((said, Tone::Plain)) => Some((format!("{said}  {text}"), Tone::Plain)),
            _ => Some((text, Tone::Plain)),
        };
    }

    pub fn complain(&mut self, text: impl Into<String>) {
        self.message = Some((text.into(), Tone::Bad));
    }

    /// The debugger may have moved on, so all that was worked out from it is void.
    pub fn changed(&mut self) {
        self.scene = None;
        self.background.hints.cancel();
        self.hints_due = Some(Instant::now() + HINT_DELAY);
        self.lists.values_mut().for_each(List::rescan);
        let branches =
            self.debugger.as_ref().map_or(0, |debugger| debugger.history().branches().len());
        self.overlay = self
            .overlay
            .filter(|overlay| !matches!(*overlay, Pane::Comparison(one, other) if one.max(other) >= branches));
    }

    /// The pane that keys go to.
    pub fn focused(&self) -> Pane {
        self.overlay.unwrap_or(if self.debugger.is_some() { self.focus } else { Pane::Picker })
    }

    pub fn list(&mut self, pane: Pane) -> &mut List {
        self.lists.entry(pane).or_default()
    }

    /// Works the scene out if it is missing, and moves each list to what is now current.
    pub fn prepare(&mut self) {
        let Some(debugger) = self.debugger.as_ref().filter(|_| self.scene.is_none()) else {
            return;
        };
        let (scene, cursor) = (Scene::new(debugger), debugger.history().cursor());
        let next = debugger.history().action(cursor + 1);
        let is_program = debugger.shown_layer().is_some_and(|layer| layer.is_program());
        let begins = |candidate: &Candidate| match candidate {
            Candidate::Plain(action) => Some(*action) == next,
            above => {
                is_program
                    && debugger
                        .oracle
                        .carry_out(debugger.stepper(), above)
                        .is_some_and(|moves| moves.first() == next.as_ref())
            }
        };
        let recorded =
            next.and_then(|_| scene.offers.iter().position(|offer| begins(&offer.candidate)));
        self.scene = Some(scene);
        for (pane, row) in [
            (Pane::Moves, recorded.unwrap_or(0)),
            (Pane::History, cursor),
            (Pane::Why, 0),
            (Pane::Stack, 0),
        ] {
            self.with_rows(pane, |list, rows| list.update(rows));
            self.list(pane).select(row);
        }
        self.follow_line();
    }

    pub fn follow_line(&mut self) {
        if let Some(line) = self.shown_line() {
            self.list(Pane::Source).select(line - 1);
        }
    }

    pub fn selected_move(&self) -> Option<&Candidate> {
        let list = self.lists.get(&Pane::Moves)?;
        Some(&self.scene.as_ref()?.offers.get(list.index(list.selected)?)?.candidate)
    }

    /// The source line of the active thread, or of the selected rule.
    pub fn shown_line(&self) -> Option<usize> {
        let of_rule = || match self.selected_move()? {
            Candidate::Plain(action) => {
                Some(self.debugger.as_ref()?.machine().model()[action.rule()?].line as usize)
            }
            Candidate::Above(..) => None,
        };
        self.scene
            .as_ref()?
            .view
            .positions
            .first()
            .map(|position| position.0)
            .or_else(of_rule)
            .filter(|&line| line > 0)
    }

    /// The rows of a pane, when they are `width` columns wide.
    pub fn rows(&self, pane: Pane, width: usize) -> Rows<'_> {
        match (pane, &self.debugger, &self.scene) {
            (Pane::Help, ..) => panes::help(self.look, width),
            (Pane::Output, ..) => Rows::of(
                "Output",
                self.output
                    .iter()
                    .flat_map(|line| self.look.wrap(line, width))
                    .map(|line| Row::new(line, Tone::Plain))
                    .collect(),
            ),
            (_, Some(debugger), Some(scene)) => {
                let is_hinting =
                    self.hints_due.is_some() || self.background.hints.running().is_some();
                let (look, opened, selected_line) =
                    (self.look, self.opened_group, self.shown_line());
                panes::rows(
                    pane,
                    Context { debugger, scene, look, width, opened, is_hinting, selected_line },
                )
            }
            _ => panes::picker(&self.entries),
        }
    }

    /// Gives a pane's list its rows, at the width that it was last drawn with.
    pub fn with_rows<T>(&mut self, pane: Pane, act: impl FnOnce(&mut List, &Rows<'_>) -> T) -> T {
        self.prepare();
        let width = self
            .areas
            .iter()
            .find(|area| area.0 == pane)
            .map_or(75, |area| area.1.width.saturating_sub(3).into());
        let mut list = std::mem::take(self.list(pane));
        let result = act(&mut list, &self.rows(pane, width));
        self.lists.insert(pane, list);
        result
    }

    pub fn handle(&mut self, event: Event) {
        match event {
            Event::Input(Input::Key(key), _) if key.kind == KeyEventKind::Release => return,
            Event::Input(Input::Key(key), at)
                if self.slow_key == Some(key) && at.elapsed() > STALE_KEY =>
            {
                return;
            }
            Event::Input(Input::Key(key), _) => {
                let began = Instant::now();
                // There are no Alt chords: this is Esc and a key in quick succession.
                if key.modifiers.contains(KeyModifiers::ALT) {
                    self.key(KeyCode::Esc.into());
                }
                self.key(KeyEvent { modifiers: key.modifiers - KeyModifiers::ALT, ..key });
                self.slow_key = (began.elapsed() > SLOW_KEY).then_some(key);
            }
            Event::Input(Input::Mouse(mouse), _) if !self.mouse(mouse) => return,
            Event::Input(Input::Paste(text), _) => self.paste(&text),
            Event::Input(..) => {}
            Event::End(status) => self.exit = Some(Exit::Keep(status)),
            Event::Suspend => self.wants_suspend = true,
            Event::Resumed => self.wants_redraw = true,
            Event::FileChanged => return self.reload_due = Some(Instant::now() + SETTLING_TIME),
            Event::Hint(ticket, offer, verdict) if self.background.hints.is_current(ticket) => {
                self.scene.iter_mut().for_each(|scene| scene.hints.extend([(offer, verdict)]));
            }
            Event::Lost(ticket, lost) if self.background.hints.is_current(ticket) => {
                self.scene.iter_mut().for_each(|scene| scene.lost = Some(lost.clone()));
            }
            Event::HintsDone(ticket) if self.background.hints.is_current(ticket) => {
                self.background.hints.cancel()
            }
            Event::Searched(ticket, continuation) if self.background.search.is_current(ticket) => {
                self.background.search.cancel();
                (self.walk, self.next_play) = (None, None);
                if let Some(result) = self.debugger.as_mut().map(continuation) {
                    self.changed();
                    self.show(result);
                }
            }
            Event::Checked(ticket, errors) if self.background.editor.is_current(ticket) => {
                self.editor.iter_mut().for_each(|editor| editor.errors = Some(errors.clone()));
            }
            _ => return,
        }
        self.is_stale = true;
    }

    /// When there is next something to do without an event. `None` is idle.
    pub fn next_wake(&self) -> Option<Instant> {
        let is_busy = self.walk.is_some() || self.is_filtering;
        let progress = self.background.search.running().map(|_| Instant::now() + PROGRESS_TIME);
        [is_busy.then(Instant::now), progress, self.next_play, self.hints_due, self.reload_due]
            .into_iter()
            .flatten()
            .min()
    }

    pub fn tick(&mut self) {
        let now = Instant::now();
        let is_due = |time: &mut Option<Instant>| time.take_if(|time| *time <= now).is_some();
        let (plays, reloads) = (is_due(&mut self.next_play), is_due(&mut self.reload_due));
        self.is_stale |= plays
            || reloads
            || self.walk.is_some()
            || self.is_filtering
            || self.background.search.running().is_some();
        if plays {
            self.play_on();
        }
        if reloads {
            self.reload();
        }
        self.walk_on();
        self.check_draft();
        if is_due(&mut self.hints_due) {
            self.start_hints();
        }
    }

    pub fn walk_on(&mut self) {
        let (Some(walk), Some(debugger)) = (&mut self.walk, &mut self.debugger) else { return };
        let began = Instant::now();
        let slices =
            std::iter::from_fn(|| (began.elapsed() < WALK_TIME).then(|| walk.advance(debugger)));
        let report = slices.flatten().next();
        self.changed();
        if let Some(report) = report {
            self.walk = None;
            self.show(Ok(report));
        }
    }

    fn start_hints(&mut self) {
        self.prepare();
        let (Some(debugger), Some(scene)) = (&self.debugger, &self.scene) else { return };
        let (machine, history) = (debugger.machine(), debugger.history());
        if !debugger.shows_hints || machine.model().targets.is_empty() {
            return;
        }
        self.is_stale = true;
        if machine.inactive_count() > MOST_HINTED_SYMBOLS || machine.size() > MOST_HINTED_SYMBOLS {
            return;
        }
        let allowed =
            scene.offers.iter().take_while(|offer| offer.reason != Some(Reason::OutOfSwitches));
        let candidates: Vec<Candidate> =
            allowed.take(MOST_HINTS).map(|offer| offer.candidate.clone()).collect();
        let explains_loss = history.cursor() <= MOST_HINTED_STEPS && scene.status != Status::Target;
        let (oracle, machine, past) = (
            debugger.oracle.clone(),
            debugger.stepper().detach(),
            explains_loss.then(|| history.moves(history.cursor())),
        );
        self.background.hints.start(
            Budget::new(Some(HINT_TIME), HINT_MEMORY_MIB),
            move |ticket, budget, send| {
                oracle.hints(&machine, &candidates, budget, |offer, verdict| {
                    send(Event::Hint(ticket, offer, verdict))
                });
                if let Some(past) = past.filter(|_| {
                    oracle.ask(&machine, &budget.at_most(Duration::from_secs(1)))
                        == Ok(Verdict::Unreachable)
                }) {
                    send(Event::Lost(ticket, oracle.lost(&past, budget)));
                }
                send(Event::HintsDone(ticket));
            },
        );
    }
}
