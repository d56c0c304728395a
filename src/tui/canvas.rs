//! Puts text on the screen: escaped, cut to fit, and in ASCII if asked. All drawing goes through
//! here.

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use ratatui::style::{Color, Modifier, Style};
use rustc_hash::FxHashMap;
use unicode_segmentation::UnicodeSegmentation;
use unicode_width::UnicodeWidthStr;

use crate::model::ThreadId;
use crate::text::escape;

/// What a piece of text means. Its words always say so too.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Tone {
    Plain,
    Strong,
    Faint,
    Good,
    Bad,
    Changed,
    /// A thread has the same colour in every pane.
    Thread(ThreadId),
    Keyword,
    Literal,
}

pub type Piece = (String, Tone);

/// What the terminal may be sent.
#[derive(Clone, Copy)]
pub struct Look {
    pub ascii: bool,
    pub colour: bool,
}

/// No row is this many bytes wide, so the rest of a text is never looked at.
const MOST_BYTES: usize = 8192;

const THREAD_COLOURS: [Color; 4] = [Color::Blue, Color::Cyan, Color::Yellow, Color::Green];

const GLYPHS: [(char, &str); 27] = [
    ('←', "<-"),
    ('→', "->"),
    ('↑', "Up"),
    ('↓', "Down"),
    ('↳', "=>"),
    ('·', "."),
    ('…', "..."),
    ('×', "x"),
    ('●', "#"),
    ('○', "o"),
    ('━', "="),
    ('─', "-"),
    ('│', "|"),
    ('└', "`"),
    ('┏', "/"),
    ('┃', "|"),
    ('┗', "\\"),
    ('–', "-"),
    ('✓', "+"),
    ('✗', "x"),
    ('◂', "<"),
    ('▸', "+"),
    ('▾', "-"),
    ('∞', "inf"),
    ('ε', "eps"),
    ('≤', "<="),
    ('▶', ">"),
];

/// The neighbours that a cell of a border joins.
const UP: usize = 1;
const DOWN: usize = 2;
const LEFT: usize = 4;
const RIGHT: usize = 8;
/// Indexed by a sum of those.
const JOINTS: [char; 16] =
    [' ', '│', '│', '│', '─', '┘', '┐', '┤', '─', '└', '┌', '├', '─', '┴', '┬', '┼'];

impl Look {
    /// With colours, unless `NO_COLOR` forbids them.
    pub fn new(ascii: bool) -> Self {
        let colour = std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty());
        Look { ascii, colour }
    }

    fn style(self, tone: Tone) -> Style {
        let tinted = |colour| if self.colour { Style::new().fg(colour) } else { Style::new() };
        match tone {
            Tone::Plain => Style::new(),
            Tone::Strong => Style::new().add_modifier(Modifier::BOLD),
            Tone::Faint => Style::new().add_modifier(Modifier::DIM),
            Tone::Good | Tone::Literal => tinted(Color::Green),
            Tone::Bad => tinted(Color::Red),
            Tone::Changed => tinted(Color::Magenta).add_modifier(Modifier::BOLD),
            Tone::Keyword => tinted(Color::Blue),
            Tone::Thread(id) => {
                let colour = THREAD_COLOURS[id.0 as usize % THREAD_COLOURS.len()];
                tinted(colour).add_modifier(Modifier::BOLD)
            }
        }
    }

    fn spell(self, text: &str) -> String {
        let text = text[..text.floor_char_boundary(MOST_BYTES)].replace('\t', "    ");
        let text = escape(&text);
        if !self.ascii || text.is_ascii() {
            return text.into_owned();
        }
        let mut plain = String::new();
        for c in text.chars() {
            match GLYPHS.iter().find(|(glyph, _)| *glyph == c) {
                Some((_, stand_in)) => plain.push_str(stand_in),
                None => plain.push(c),
            }
        }
        plain
    }

    /// The columns that `text` takes once it is escaped.
    pub fn width(self, text: &str) -> usize {
        self.spell(text).width()
    }

    pub fn width_of(self, pieces: &[Piece]) -> usize {
        pieces.iter().map(|(text, _)| self.width(text)).sum()
    }

    /// `text` in exactly `width` columns.
    pub fn fit(self, text: &str, width: usize) -> String {
        let mut text = self.spell(text);
        if text.width() > width {
            text.truncate(prefix(&text, width.saturating_sub(1)));
            if width > 0 {
                text.push(if self.ascii { '~' } else { '…' });
            }
        }
        let padding = width.saturating_sub(text.width());
        text + &" ".repeat(padding)
    }

    /// Breaks at spaces where it can.
    pub fn wrap(self, text: &str, width: usize) -> Vec<String> {
        self.wrap_hanging(text, width, 0)
    }

    /// Like [`Self::wrap`], with all lines but the first indented.
    pub fn wrap_hanging(self, text: &str, width: usize, indent: usize) -> Vec<String> {
        let text = self.spell(text);
        let mut rest = text.as_str();
        let mut lines = Vec::new();
        while !rest.is_empty() {
            let indent = if lines.is_empty() { 0 } else { indent };
            let most = prefix(rest, width.saturating_sub(indent)).max(rest.ceil_char_boundary(1));
            let end = if most == rest.len() || rest[most..].starts_with(' ') {
                most
            } else {
                rest[..most].rfind(' ').filter(|&at| at > 0).unwrap_or(most)
            };
            lines.push(" ".repeat(indent) + &rest[..end]);
            rest = rest[end..].trim_start_matches(' ');
        }
        lines
    }
}

/// The bytes of `text` that fit in `width` columns.
fn prefix(text: &str, width: usize) -> usize {
    let mut used = 0;
    for (at, grapheme) in text.grapheme_indices(true) {
        used += grapheme.width();
        if used > width {
            return at;
        }
    }
    text.len()
}

/// One row of an area, counted from its top.
pub fn row_of(area: Rect, row: u16) -> Rect {
    Rect { y: area.y + row, height: 1, ..area }
}

pub struct Canvas<'a> {
    pub buffer: &'a mut Buffer,
    pub look: Look,
}

impl Canvas<'_> {
    /// Writes from the left of a one-row area. What is cut off ends in `…`.
    pub fn write(&mut self, area: Rect, pieces: &[Piece]) {
        let area = area.intersection(self.buffer.area);
        if area.is_empty() {
            return;
        }
        let mut hidden = self.look.width_of(pieces).saturating_sub(area.width.into());
        let mut x = area.x;
        for (text, tone) in pieces {
            let room = usize::from(area.right() - x);
            let width = self.look.width(text).min(room);
            let text = if hidden > 0 && width == room {
                hidden = 0;
                self.look.fit(&format!("{text}  "), width)
            } else {
                self.look.fit(text, width)
            };
            let style = Style::reset().patch(self.look.style(*tone));
            self.buffer.set_stringn(x, area.y, text, width, style);
            x += width as u16;
        }
    }

    /// A row with a left part and a right part. The right one keeps its room, up to half the row.
    /// Returns the room that the left one had.
    pub fn row(&mut self, area: Rect, left: &[Piece], right: &[Piece]) -> usize {
        let whole = usize::from(area.width);
        let unused = whole.saturating_sub(self.look.width_of(left) + 1);
        let room = self.look.width_of(right).min(unused.max(whole / 2)) as u16;
        let left_room = (area.width - room).saturating_sub(u16::from(room > 0));
        self.write(Rect { width: left_room, ..area }, left);
        self.write(Rect { x: area.right() - room, width: room, ..area }, right);
        left_room.into()
    }

    pub fn clear(&mut self, area: Rect) {
        for position in area.intersection(self.buffer.area).positions() {
            self.buffer[position].reset();
        }
    }

    /// Reverses an area, if colours are allowed.
    pub fn highlight(&mut self, area: Rect) {
        if self.look.colour {
            let reversed = Style::new().fg(Color::Reset).add_modifier(Modifier::REVERSED);
            self.buffer.set_style(area, reversed.remove_modifier(Modifier::DIM));
        }
    }

    /// Draws the borders of boxes that may share them.
    pub fn borders(&mut self, boxes: impl Iterator<Item = Rect>) {
        let mut joints: FxHashMap<(u16, u16), usize> = FxHashMap::default();
        for area in boxes.filter(|area| area.width > 1 && area.height > 1) {
            let right = area.right() - 1;
            let bottom = area.bottom() - 1;
            for (x, y) in (area.x..right).flat_map(|x| [(x, area.y), (x, bottom)]) {
                *joints.entry((x, y)).or_default() |= RIGHT;
                *joints.entry((x + 1, y)).or_default() |= LEFT;
            }
            for (x, y) in (area.y..bottom).flat_map(|y| [(area.x, y), (right, y)]) {
                *joints.entry((x, y)).or_default() |= DOWN;
                *joints.entry((x, y + 1)).or_default() |= UP;
            }
        }
        for (position, joint) in joints {
            let symbol = match JOINTS[joint] {
                line if !self.look.ascii => line,
                '│' => '|',
                '─' => '-',
                _ => '+',
            };
            if let Some(cell) = self.buffer.cell_mut(position) {
                cell.set_char(symbol).set_style(self.look.style(Tone::Faint));
            }
        }
    }
}
