//! The only module that knows tui-textarea.

use crossterm::event::KeyEvent;
use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use ratatui::style::{Modifier, Style};
use ratatui::widgets::Widget;
use tui_textarea::{CursorMove, TextArea};

/// A style that nothing else has, by which the cursor's cell is found.
const CURSOR: Modifier = Modifier::RAPID_BLINK;
/// Lines that are in view above the cursor at first.
const ROWS_ABOVE: usize = 5;

pub struct Field(TextArea<'static>);

impl Field {
    /// One line, with the cursor at its end.
    pub fn line(text: &str) -> Self {
        let mut field = Self::page(text, 1);
        field.0.remove_line_number();
        field.0.move_cursor(CursorMove::End);
        field
    }

    /// A text with line numbers, with the cursor on `line`.
    pub fn page(text: &str, line: usize) -> Self {
        let mut area = TextArea::new(text.split('\n').map(str::to_owned).collect());
        area.set_cursor_line_style(Style::new());
        area.set_cursor_style(Style::new().add_modifier(CURSOR));
        area.set_selection_style(Style::new().add_modifier(Modifier::UNDERLINED));
        area.set_line_number_style(Style::new().add_modifier(Modifier::DIM));
        area.set_max_histories(1000);
        let row = line.saturating_sub(1);
        area.scroll((i16::try_from(row.saturating_sub(ROWS_ABOVE)).unwrap_or(0), 0));
        area.move_cursor(CursorMove::Jump(u16::try_from(row).unwrap_or(u16::MAX), 0));
        Field(area)
    }

    pub fn text(&self) -> String {
        self.0.lines().join("\n")
    }

    /// Returns whether the text changed.
    pub fn key(&mut self, key: KeyEvent) -> bool {
        self.0.input(key)
    }

    pub fn paste(&mut self, text: &str) {
        self.0.insert_str(text.replace("\r\n", "\n").replace('\r', "\n").replace('\0', ""));
    }

    pub fn scroll(&mut self, rows: i16) {
        for _ in 0..rows.abs() {
            self.0.move_cursor(if rows < 0 { CursorMove::Up } else { CursorMove::Down });
        }
    }

    /// Returns where the terminal's own cursor belongs, which shows even without colours.
    pub fn draw(&self, area: Rect, buffer: &mut Buffer) -> Option<(u16, u16)> {
        self.0.render(area, buffer);
        let mut cursor = None;
        for position in area.positions() {
            let cell = buffer.cell_mut(position)?;
            if cell.modifier.contains(CURSOR) {
                cell.modifier.remove(CURSOR);
                cursor = cursor.or(Some((position.x, position.y)));
            }
            if crate::base::text::escape(cell.symbol()) != cell.symbol() {
                cell.set_char('?');
            }
        }
        cursor
    }
}
