//! Where a key, a paste or a click goes.

use std::time::{Duration, Instant};

use crossterm::event::{Event as Input, KeyCode, KeyEvent, KeyEventKind, KeyModifiers};
use crossterm::event::{MouseButton, MouseEvent, MouseEventKind};

use super::{App, Exit};
use crate::front::tui::activity::Purpose;
use crate::front::tui::footer::{Answer, Question};
use crate::front::tui::keys;
use crate::front::tui::panes::PaneId;
use crate::front::tui::prompt::Prompt;
use crate::front::tui::rows::Subject;
use crate::session::debugger::{Command, Control, Verb, parse_line};

const WHEEL_ROWS: isize = 3;
/// Repeats of a key that takes this long are dropped once they have waited for that long.
const SLOW_KEY: Duration = Duration::from_millis(40);
const STALE_KEY: Duration = Duration::from_millis(500);
/// Keys that are kept while the file is being loaded.
const MOST_EARLY: usize = 256;

#[derive(Default)]
pub struct KeyFilter {
    /// The last key, if it was slow.
    slow: Option<KeyEvent>,
    /// Those that were typed before the file was open.
    early: Vec<KeyEvent>,
    /// Whether the prompt that is open asks where to save before quitting.
    saves_to_quit: bool,
    /// The cell of the last click, if that selected a row and nothing has happened since.
    clicked: Option<(u16, u16)>,
}

impl KeyFilter {
    /// Whether the save that starts now is the one before quitting.
    pub fn take_quit(&mut self) -> bool {
        std::mem::take(&mut self.saves_to_quit)
    }
}

impl App {
    /// Returns whether the screen may have changed.
    pub(super) fn input(&mut self, input: Input, read_at: Instant) -> bool {
        let is_loading = matches!(self.activity.purpose(), Some(Purpose::OpenFile));
        match input {
            Input::Key(key) if key.kind == KeyEventKind::Release => return false,
            Input::Key(key) if is_loading => self.early_key(key),
            Input::Key(key) if self.keys.slow == Some(key) && read_at.elapsed() > STALE_KEY => {
                return false;
            }
            Input::Key(key) => {
                let began = Instant::now();
                self.chord(key);
                self.keys.slow = (began.elapsed() > SLOW_KEY).then_some(key);
            }
            Input::Mouse(mouse) => return !is_loading && self.mouse(mouse),
            Input::Paste(text) => self.paste(&text),
            Input::Resize(..) | Input::FocusGained | Input::FocusLost => {}
        }
        true
    }

    fn early_key(&mut self, key: KeyEvent) {
        match &*keys::name(key) {
            "Ctrl-C" => self.requests.exit = Some(Exit::Keep(0)),
            "Esc" | "q" if self.keys.early.is_empty() => self.requests.exit = Some(Exit::Keep(0)),
            "Esc" => self.keys.early.clear(),
            "Ctrl-Z" => self.requests.suspend = true,
            _ if self.keys.early.len() < MOST_EARLY => self.keys.early.push(key),
            _ => {}
        }
    }

    pub(super) fn replay_early_keys(&mut self) {
        for key in std::mem::take(&mut self.keys.early) {
            self.chord(key);
        }
    }

    /// There are no Alt chords: what looks like one is Esc and a key in quick succession.
    fn chord(&mut self, key: KeyEvent) {
        if key.modifiers.contains(KeyModifiers::ALT) {
            self.key(KeyCode::Esc.into());
        }
        self.key(KeyEvent { modifiers: key.modifiers - KeyModifiers::ALT, ..key });
    }

    fn key(&mut self, key: KeyEvent) {
        let name = keys::name(key);
        self.footer.clear();
        self.keys.clicked = None;
        if matches!(&*name, "Ctrl-C" | "Ctrl-Z" | "Ctrl-L") {
            self.bound_key(&name);
        } else if let Some(question) = self.footer.question.take() {
            self.answer(question, &name);
        } else if let Some(prompt) = self.footer.prompt.take() {
            self.prompt_key(prompt, key, &name);
        } else if self.editor.is_some() {
            self.editor_key(key, &name);
        } else if !self.tree_key(&name) && !self.search_key(&name) {
            self.bound_key(&name);
        }
    }

    fn answer(&mut self, question: Question, key: &str) {
        match question.answers.into_iter().find(|(keys, _)| keys.contains(&key)) {
            Some((_, Answer::Run(command))) => self.execute(command),
            Some((_, Answer::Quit { keeps_run })) => {
                self.requests.exit = Some(if keeps_run { Exit::Keep(0) } else { Exit::Discard });
            }
            Some((_, Answer::SaveAndQuit)) => {
                self.keys.saves_to_quit = true;
                self.bound_key("Ctrl-S");
            }
            None => self.keys.saves_to_quit = false,
        }
    }

    /// Runs the command that the table gives a key.
    fn bound_key(&mut self, key: &str) {
        let Some(spec) = keys::command(key) else { return };
        let has_no_file =
            self.session.as_ref().is_some_and(|it| it.debugger().trace_file.is_none());
        let asks = matches!(spec.verb, Verb::Ask | Verb::Print | Verb::Display);
        match spec.verb {
            Verb::Screen(Control::Focus) => {
                self.submit(Command::Screen(Control::Focus, key.into()))
            }
            Verb::Save if has_no_file => self.footer.prompt_with("save "),
            Verb::Quit if self.desk.close() => {}
            verb if self.act_on_selection(verb) => {}
            _ if asks || spec.needs_argument() => {
                self.footer.prompt_with(&format!("{} ", spec.name))
            }
            _ => self.run_line(spec.name),
        }
    }

    /// In the tree, three keys act on the selected branch. Returns whether this is one.
    fn tree_key(&mut self, key: &str) -> bool {
        if self.desk.focused_id() != PaneId::Tree {
            return false;
        }
        let Subject::Branch(id) = self.selected_subject() else { return false };
        match key {
            "c" => self.submit(Command::Compare(id.to_string(), None)),
            "n" => {
                self.submit(Command::Branch(id.to_string()));
                self.footer.prompt_with("name ");
            }
            "d" => {
                let text = format!("Drop branch {id} and those that grow from it?  y drop  n keep");
                let drop = Answer::Run(Command::Drop(id.to_string()));
                self.footer.question = Some(Question { text, answers: vec![(&["y"], drop)] });
            }
            _ => return false,
        }
        true
    }

    /// While the focused pane is searched, two keys go round the matches, as in less.
    fn search_key(&mut self, key: &str) -> bool {
        let context = self.desk.context(self.session.as_ref());
        matches!(key, "n" | "N") && self.desk.focused().next_match(context, key == "n")
    }

    fn prompt_key(&mut self, mut prompt: Prompt, key: KeyEvent, name: &str) {
        let text = prompt.field.text();
        let debugger = self.session.as_ref().map(|session| session.debugger());
        match name {
            "Enter" if prompt.is_filter => return,
            "Enter" => {
                self.footer.typed.retain(|line| *line != text);
                self.footer.typed.extend((!text.trim().is_empty()).then(|| text.clone()));
                self.keys.saves_to_quit &= text.trim_start().starts_with("save");
                return self.run_line(&text);
            }
            "Esc" | "Backspace" if name == "Esc" || text.is_empty() => {
                self.keys.saves_to_quit = false;
                if prompt.is_filter {
                    self.desk.focused().set_filter("");
                }
                return;
            }
            "Ctrl-U" => prompt = Prompt::new(prompt.is_filter, ""),
            "Tab" | "Shift-Tab" if !prompt.is_filter => prompt.complete(debugger, name == "Tab"),
            "Up" | "Down" if !prompt.is_filter => prompt.recall(&self.footer.typed, name == "Up"),
            _ => prompt.edit(key),
        }
        if prompt.is_filter {
            self.desk.focused().set_filter(&prompt.field.text());
        }
        self.footer.prompt = Some(prompt);
    }

    /// A paste is text, never keys. Lines that are pasted at the prompt run one after the other.
    fn paste(&mut self, text: &str) {
        let Some(prompt) = &mut self.footer.prompt else {
            return match &mut self.editor {
                Some(editor) => editor.paste(text),
                None => self.footer.complain("to paste commands, press : first"),
            };
        };
        let (whole, last) = text.rsplit_once(['\n', '\r']).unwrap_or(("", text));
        if prompt.is_filter {
            prompt.field.paste(last);
            return self.desk.focused().set_filter(&prompt.field.text());
        }
        if last.len() == text.len() {
            return prompt.field.paste(last);
        }
        let script = prompt.field.text() + whole;
        self.footer.prompt = (!last.is_empty()).then(|| Prompt::new(false, last));
        match script.split(['\n', '\r']).map(parse_line).collect::<Result<Vec<_>, _>>() {
            Ok(commands) => self.activity.run_script(commands.into_iter().flatten()),
            Err(cause) => self.footer.complain(cause),
        }
    }

    /// Returns whether anything happened.
    fn mouse(&mut self, MouseEvent { kind, column, row, .. }: MouseEvent) -> bool {
        let rows = match kind {
            MouseEventKind::ScrollDown => WHEEL_ROWS,
            MouseEventKind::ScrollUp => -WHEEL_ROWS,
            MouseEventKind::Down(MouseButton::Left) => 0,
            _ => return false,
        };
        if let Some(editor) = &mut self.editor {
            editor.scroll(rows);
            return true;
        }
        if self.footer.prompt.is_some() || self.footer.question.is_some() {
            return false;
        }
        self.footer.clear();
        // What the first click selected may have moved the panes from under the pointer.
        if self.keys.clicked.take() == Some((column, row)) && rows == 0 {
            self.submit(Command::Screen(Control::Select, String::new()));
            return true;
        }
        let context = self.desk.context(self.session.as_ref());
        let focused = self.desk.focused_id();
        let Some(pane) = self.desk.pane_at(column, row) else { return true };
        if rows != 0 {
            pane.move_selection(context, rows);
            return true;
        }
        let id = pane.id;
        let was_selected = pane.click(row);
        self.desk.focus_on(id);
        // A click on the row that is already selected is Enter.
        if was_selected == Some(true) && id == focused {
            self.submit(Command::Screen(Control::Select, String::new()))
        } else {
            self.keys.clicked = was_selected.map(|_| (column, row));
            self.show_selection()
        }
        true
    }
}
