//! Draws the header, the panes or the editor, and the footer.

use std::time::Instant;

use ratatui::Frame;
use ratatui::layout::{Margin, Rect};

use super::App;
use crate::front::tui::activity::Purpose;
use crate::front::tui::canvas::{Canvas, Tone, row_of};
use crate::front::tui::footer::KeyHint;
use crate::front::tui::header;
use crate::front::tui::keys::hint;
use crate::front::tui::panes::PaneId;
use crate::front::tui::session::Session;
use crate::session::debugger::Control::{Edit, Jump, NextThread, Open, Prompt};
use crate::session::debugger::Verb::*;

const LEAST_WIDTH: u16 = 60;
const LEAST_HEIGHT: u16 = 18;

const EDITOR_KEYS: [KeyHint; 4] = [
    ("Ctrl-S", "apply and write"),
    ("Ctrl-T", "only apply"),
    ("Esc", "set aside"),
    ("Ctrl-G", "discard"),
];

impl App {
    pub fn draw(&mut self, frame: &mut Frame<'_>) {
        let screen = frame.area();
        let mut canvas = Canvas { buffer: frame.buffer_mut(), look: self.look };
        self.requests.draw_again = false;
        self.desk.hide();
        if screen.width < LEAST_WIDTH || screen.height < LEAST_HEIGHT {
            return self.draw_too_small(&mut canvas, screen);
        }
        let session = self.session.as_ref();
        let top = row_of(screen, 0).inner(Margin::new(1, 0));
        header::draw(&mut canvas, top, session, self.activity.is_playing());
        let body = Rect { y: 1, height: screen.height - 2, ..screen };
        let mut cursor = None;
        if let Some(editor) = &self.editor {
            cursor = editor.draw(&mut canvas, body);
        } else if !matches!(self.activity.purpose(), Some(Purpose::OpenFile)) {
            let drawn = self.desk.draw(session, &mut canvas, body);
            self.requests.draw_again = drawn.has_more;
            if let Some(text) = drawn.cut_row.filter(|_| self.footer.is_silent()) {
                let border = row_of(body, body.height - 1).inner(Margin::new(1, 0));
                canvas.write(border, &[(format!(" {text} "), Tone::Plain)]);
            }
        }
        let debugger = session.map(Session::debugger);
        let progress = self.activity.progress();
        let in_prompt = self.footer.draw(&mut canvas, screen, debugger, progress, self.key_hints());
        if let Some(position) = in_prompt.or(cursor) {
            frame.set_cursor_position(position);
        }
        self.drawn_at = Instant::now();
    }

    /// A question can still be read and answered.
    fn draw_too_small(&self, canvas: &mut Canvas<'_>, screen: Rect) {
        let Rect { width, height, .. } = screen;
        let text = match &self.footer.question {
            Some(question) => question.text.clone(),
            None => format!(
                "Too small: dcps needs {LEAST_WIDTH}×{LEAST_HEIGHT}, and this terminal is \
                 {width}×{height}."
            ),
        };
        for (line, row) in self.look.wrap(&text, width.into()).into_iter().zip(0..height) {
            canvas.write(row_of(screen, row), &[(line, Tone::Plain)]);
        }
    }

    /// The keys that matter most just now, the least needed towards the end but for the last three.
    fn key_hints(&self) -> Vec<KeyHint> {
        let list = [("j/k", "move"), ("/", "filter")];
        let close = ("Esc", "close");
        match (self.desk.focused_id(), &self.session) {
            _ if self.editor.is_some() => EDITOR_KEYS.to_vec(),
            (PaneId::Help | PaneId::Text, _) => [&list[..], &[close]].concat(),
            (PaneId::Explanation | PaneId::Comparison, _) => {
                [&[("Enter", "go to the step")], &list[..], &[close]].concat()
            }
            (PaneId::Tree, _) => {
                vec![
                    ("Enter", "go"),
                    ("c", "compare with current"),
                    ("n", "name"),
                    ("d", "drop"),
                    close,
                ]
            }
            (PaneId::Picker, Some(_)) => [&[("Enter", "open")], &list[..], &[close]].concat(),
            (PaneId::Source, _) if self.desk.is_searching() => {
                vec![
                    ("n/N", "next/previous"),
                    ("Enter", "break"),
                    ("/", "search"),
                    ("Esc", "clear"),
                ]
            }
            (pane, Some(session)) => pane_hints(pane, session),
            (_, None) => {
                [&[("Enter", "open")], &list[..], &[("?", "help"), ("q", "quit")]].concat()
            }
        }
    }
}

fn pane_hints(pane: PaneId, session: &Session) -> Vec<KeyHint> {
    let is_program = session.debugger().world().is_some();
    let has_moves = session.scene().is_some_and(|scene| !scene.offers().is_empty());
    let is_folded =
        session.debugger().table().is_some_and(|it| it.model_run().episodes().is_some());
    let enter = |brief| Some(("Enter", brief));
    let mut hints = match pane {
        PaneId::Moves if is_program && !has_moves => {
            let rescue = hint(Rescue).filter(|_| session.doom().is_some_and(|it| it.step > 0));
            vec![None, hint(Why), rescue.and(hint(Doomed)), rescue]
        }
        PaneId::Moves if is_program => vec![enter("take"), hint(Run), hint(Solve)],
        PaneId::Moves => vec![enter("take")],
        PaneId::State | PaneId::Stack if is_program => {
            vec![enter("open"), hint(Display), hint(Screen(Jump))]
        }
        PaneId::Inactive | PaneId::Switches => vec![enter("switch"), hint(Run)],
        PaneId::Stack => vec![enter("origin")],
        PaneId::Source => {
            let has_others = !session.debugger().input().others.is_empty();
            vec![
                enter("break"),
                Some(("/", "search")),
                hint(Screen(Edit)),
                Some(("x", "next file")).filter(|_| has_others),
            ]
        }
        PaneId::History if is_folded => {
            vec![enter("open"), Some(("o", "go")), Some(("Esc", "back"))]
        }
        _ => vec![enter("go")],
    };
    hints.insert(1, Some(("←/→", "step")));
    hints.push(hint(Why));
    if session.debugger().table().is_some_and(|run| run.guide().is_some()) {
        let other = if pane == PaneId::History { ("8", "source") } else { ("7", "history") };
        hints.insert(2, Some(other));
        hints.extend([hint(Solve), hint(Legend)]);
    }
    if is_program {
        hints.extend([Some(("Tab", "pane")), hint(Find), hint(Ask), hint(Screen(NextThread))]);
        hints.push(hint(Display));
    }
    hints.extend([hint(Solve), hint(Branches), hint(Screen(Edit)), hint(Screen(Open))]);
    hints.extend([hint(Screen(Prompt)), hint(Help), hint(Quit)]);
    let mut shown: Vec<KeyHint> = Vec::new();
    for hint in hints.into_iter().flatten() {
        if !shown.contains(&hint) {
            shown.push(hint);
        }
    }
    shown
}
