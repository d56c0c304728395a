//! Puts text on the screen: escaped, cut to fit, and in ASCII if asked. All drawing goes through
//! here.

use std::borrow::Cow;

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use ratatui::style::{Color, Modifier, Style};
use unicode_segmentation::UnicodeSegmentation;
use unicode_width::UnicodeWidthStr;

use crate::base::text::escape;
use crate::system::table::ThreadId;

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
    /// What a search has found.
    Found,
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

const GLYPHS: [(char, &str); 28] = [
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
    ('†', "^"),
];

/// The neighbours that a cell of a border joins.
const UP: u8 = 1;
const DOWN: u8 = 2;
const LEFT: u8 = 4;
const RIGHT: u8 = 8;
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
            Tone::Found => {
                tinted(Color::Yellow).add_modifier(Modifier::BOLD | Modifier::UNDERLINED)
            }
            Tone::Keyword => tinted(Color::Blue),
            Tone::Thread(id) => {
                let colour = THREAD_COLOURS[id.0 as usize % THREAD_COLOURS.len()];
                tinted(colour).add_modifier(Modifier::BOLD)
            }
        }
    }

    /// `text` as it may be sent to the terminal.
    pub fn spell(self, text: &str) -> Cow<'_, str> {
        let text = &text[..text.floor_char_boundary(MOST_BYTES)];
        if is_plain(text) {
            return Cow::Borrowed(text);
        }
        let text = match text.contains('\t') {
            true => Cow::Owned(escape(&text.replace('\t', "    ")).into_owned()),
            false => escape(text),
        };
        if !self.ascii {
            return text;
        }
        let mut plain = String::new();
        for c in text.chars() {
            match GLYPHS.iter().find(|(glyph, _)| *glyph == c) {
                Some((_, stand_in)) => plain.push_str(stand_in),
                None => plain.push(c),
            }
        }
        Cow::Owned(plain)
    }

    /// The columns that `text` takes once it is escaped.
    pub fn width(self, text: &str) -> usize {
        columns(&self.spell(text))
    }

    pub fn width_of(self, pieces: &[Piece]) -> usize {
        pieces.iter().map(|(text, _)| self.width(text)).sum()
    }

    /// `text` in exactly `width` columns.
    pub fn fit(self, text: &str, width: usize) -> String {
        let mut text = self.spell(text).into_owned();
        if columns(&text) > width {
            text.truncate(prefix(&text, width.saturating_sub(1)));
            if width > 0 {
                text.push(self.ellipsis());
            }
        }
        let padding = width.saturating_sub(columns(&text));
        text + &" ".repeat(padding)
    }

    /// The end of `text`, in at most `width` columns.
    pub fn fit_end(self, text: &str, width: usize) -> String {
        let text = self.spell(text);
        let Some(excess) = columns(&text).checked_sub(width + 1) else { return text.into_owned() };
        format!("{}{}", self.ellipsis(), &text[prefix(&text, excess + 2)..])
    }

    /// As much of the start of a text that has been spelt as fits in `width` columns.
    pub fn start_within(self, text: &str, width: usize) -> &str {
        &text[..prefix(text, width)]
    }

    fn ellipsis(self) -> char {
        if self.ascii { '~' } else { '…' }
    }

    /// Breaks at spaces where it can.
    pub fn wrap(self, text: &str, width: usize) -> Vec<String> {
        self.wrap_hanging(text, width, 0)
    }

    /// Like [`Self::wrap`], with all lines but the first indented.
    pub fn wrap_hanging(self, text: &str, width: usize, indent: usize) -> Vec<String> {
        let text = self.spell(text);
        let mut rest = &*text;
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

/// Whether each byte is one column, as in most of what is drawn.
fn is_plain(text: &str) -> bool {
    text.bytes().all(|byte| (b' '..=b'~').contains(&byte))
}

/// The width of a text that has been escaped.
fn columns(text: &str) -> usize {
    if text.is_ascii() { text.len() } else { text.width() }
}

/// The bytes of an escaped text that fit in `width` columns.
fn prefix(text: &str, width: usize) -> usize {
    if text.is_ascii() {
        return width.min(text.len());
    }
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
        let mut x = area.x;
        for (at, (text, tone)) in pieces.iter().enumerate() {
            let style = Style::reset().patch(self.look.style(*tone));
            let room = usize::from(area.right() - x);
            let text = self.look.spell(text);
            let width = columns(&text);
            let has_more = || pieces[at + 1..].iter().any(|(later, _)| !later.is_empty());
            if width > room || width == room && has_more() {
                return self.put(
                    x,
                    area.y,
                    &self.look.fit(&format!("{text}  "), room),
                    room,
                    style,
                );
            }
            self.put(x, area.y, &text, width, style);
            x += width as u16;
        }
    }

    /// `text` has been escaped, and its `width` columns are on the screen.
    fn put(&mut self, x: u16, y: u16, text: &str, width: usize, style: Style) {
        if !text.is_ascii() {
            self.buffer.set_stringn(x, y, text, width, style);
            return;
        }
        for at in 0..text.len().min(width) {
            self.buffer[(x + at as u16, y)].set_symbol(&text[at..=at]).set_style(style);
        }
    }

    /// The columns for the left and the right part of a row. The right one keeps its room, up to
    /// half the row.
    pub fn split(&self, width: u16, left: &[Piece], right: &[Piece]) -> (u16, u16) {
        let whole = usize::from(width);
        let unused = whole.saturating_sub(self.look.width_of(left) + 1);
        let room = self.look.width_of(right).min(unused.max(whole / 2)) as u16;
        ((width - room).saturating_sub(u16::from(room > 0)), room)
    }

    /// A row with a left part and a right part.
    pub fn row(&mut self, area: Rect, left: &[Piece], right: &[Piece]) {
        let (left_room, room) = self.split(area.width, left, right);
        self.write(Rect { width: left_room, ..area }, left);
        self.write(Rect { x: area.right() - room, width: room, ..area }, right);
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
        let screen = self.buffer.area;
        let mut joints = vec![0; self.buffer.content.len()];
        let mut join = |x: u16, y: u16, side: u8| joints[self.buffer.index_of(x, y)] |= side;
        let boxes = boxes.map(|area| area.intersection(screen));
        for area in boxes.filter(|area| area.width > 1 && area.height > 1) {
            let right = area.right() - 1;
            let bottom = area.bottom() - 1;
            for (x, y) in (area.x..right).flat_map(|x| [(x, area.y), (x, bottom)]) {
                join(x, y, RIGHT);
                join(x + 1, y, LEFT);
            }
            for (x, y) in (area.y..bottom).flat_map(|y| [(area.x, y), (right, y)]) {
                join(x, y, DOWN);
                join(x, y + 1, UP);
            }
        }
        let style = self.look.style(Tone::Faint);
        for (cell, joint) in self.buffer.content.iter_mut().zip(joints) {
            let symbol = match JOINTS[usize::from(joint)] {
                ' ' => continue,
                line if !self.look.ascii => line,
                '│' => '|',
                '─' => '-',
                _ => '+',
            };
            cell.set_char(symbol).set_style(style);
        }
    }
}
