//! Where a key, a paste or a click goes.

use crossterm::event::{KeyEvent, MouseButton, MouseEvent, MouseEventKind};
use ratatui::layout::Rect;

use super::app::{Answer, App, Question};
use super::canvas::Tone;
use super::keys;
use super::panes::{Pane, Subject};
use super::prompt::Prompt;
use crate::debugger::Command;

const WHEEL_ROWS: isize = 3;

impl App {
    pub fn key(&mut self, key: KeyEvent) {
        let name = keys::name(key);
        self.message = None;
        if matches!(&*name, "Ctrl-C" | "Ctrl-Z" | "Ctrl-L") {
            return self.bound_key(&name);
        }
        if let Some(Question { answers, .. }) = self.question.take() {
            match answers
                .into_iter()
                .find(|(keys, _)| keys.split(' ').any(|key| key == name))
                .map(|answer| answer.1)
            {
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
        let has_no_file =
            self.debugger.as_ref().is_some_and(|debugger| debugger.trace_file.is_none());
        match spec.name {
            "focus" => self.run_line(&format!("focus {key}")),
            "save" if has_no_file => self.prompt = Some(Prompt::new(false, "save ")),
            "quit" if self.overlay.is_some() => self.overlay = None,
            name if spec.needs_argument() => {
                self.prompt = Some(Prompt::new(false, &format!("{name} ")))
            }
            name => self.run_line(name),
        }
    }

    /// In the tree, three keys act on the selected branch.
    fn tree_key(&mut self, key: &str) -> bool {
        let is_one = self.overlay == Some(Pane::Tree) && ["c", "d", "n"].contains(&key);
        let Some(Subject::Branch(id)) = is_one.then(|| self.selected_subject()) else {
            return false;
        };
        match key {
            "c" => self.run_line(&format!("compare {id}")),
            "n" => {
                self.run_line(&format!("branch {id}"));
                self.prompt = Some(Prompt::new(false, "name "));
            }
            _ => {
                let text = format!("Drop branch {id} and those that grow from it?  y drop  n keep");
                self.question = Some(Question {
                    text,
                    answers: vec![("y", Answer::Run(Command::Drop(id.to_string())))],
                });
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
                if prompt.is_filter {
                    self.list(self.focused()).set_filter("");
                }
                return;
            }
            "Ctrl-U" => prompt = Prompt::new(prompt.is_filter, ""),
            "Tab" | "Shift-Tab" if !prompt.is_filter => {
                prompt.complete(self.debugger.as_ref(), name == "Tab")
            }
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
                    if self.message.as_ref().is_some_and(|message| message.1 == Tone::Bad) {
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
        let under = |area: &&(Pane, Rect)| {
            (area.1.x..area.1.right()).contains(&column)
                && (area.1.y - 1..area.1.bottom()).contains(&row)
        };
        let Some(&(pane, area)) = self
            .areas
            .iter()
            .find(under)
            .filter(|_| self.prompt.is_none() && self.question.is_none())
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
}
