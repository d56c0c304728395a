//! Puts text on the screen: escaped, cut to fit, and in ASCII if asked. All drawing goes through here.

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use ratatui::style::{Color, Modifier, Style};
use unicode_segmentation::UnicodeSegmentation;
use unicode_width::UnicodeWidthStr;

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
}

pub type Piece = (String, Tone);

#[derive(Clone, Copy)]
pub struct Look {
    pub ascii: bool,
    pub colour: bool,
}

const GLYPHS: [(char, &str); 22] = [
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
    ('│', "|"),
    ('└', "`"),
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

/// Indexed by which of up, down, left and right a border cell joins.
const JOINTS: [char; 16] =
    [' ', '│', '│', '│', '─', '┘', '┐', '┤', '─', '└', '┌', '├', '─', '┴', '┬', '┼'];

impl Look {
    fn style(self, tone: Tone) -> Style {
        let tinted =
            |colour: Color| if self.colour { Style::new().fg(colour) } else { Style::new() };
        match tone {
            Tone::Plain => Style::new(),
            Tone::Strong => Style::new().add_modifier(Modifier::BOLD),
            Tone::Faint => Style::new().add_modifier(Modifier::DIM),
            Tone::Good => tinted(Color::Green),
            Tone::Bad => tinted(Color::Red),
            Tone::Changed => tinted(Color::Magenta).add_modifier(Modifier::BOLD),
        }
    }

    fn spell(self, text: &str) -> String {
        let text =
            escape(&text[..text.floor_char_boundary(8192)].replace('\t', "    ")).into_owned();
        if !self.ascii || text.is_ascii() {
            return text;
        }
        let glyph = |c: char| {
            GLYPHS
                .iter()
                .find(|glyph| glyph.0 == c)
                .map_or(c.to_string(), |glyph| glyph.1.to_owned())
        };
        text.chars().map(glyph).collect()
    }

    pub fn width(self, text: &str) -> usize {
        self.spell(text).width()
    }

    /// `text` in exactly `width` columns.
    pub fn fit(self, text: &str, width: usize) -> String {
        let mut text = self.spell(text);
        if text.width() > width {
            let more = if self.ascii { "~" } else { "…" };
            text.truncate(prefix(&text, width.saturating_sub(1)));
            text.push_str(if width > 0 { more } else { "" });
        }
        let padding = width.saturating_sub(text.width());
        text + &" ".repeat(padding)
    }

    /// Breaks at spaces where it can.
    pub fn wrap(self, text: &str, width: usize) -> Vec<String> {
        let text = self.spell(text);
        let (mut rest, mut lines) = (text.as_str(), Vec::new());
        while !rest.is_empty() {
            let most = prefix(rest, width).max(rest.ceil_char_boundary(1));
            let end = if most == rest.len() || rest[most..].starts_with(' ') {
                most
            } else {
                rest[..most].rfind(' ').filter(|&at| at > 0).unwrap_or(most)
            };
            lines.push(rest[..end].to_owned());
            rest = rest[end..].trim_start_matches(' ');
        }
        lines
    }
}

/// The bytes of `text` that fit in `width` columns.
fn prefix(text: &str, width: usize) -> usize {
    let mut used = 0;
    let overflows = |(_, grapheme): &(usize, &str)| {
        used += grapheme.width();
        used > width
    };
    text.grapheme_indices(true).find(overflows).map_or(text.len(), |found| found.0)
}

pub struct Canvas<'a> {
    pub buffer: &'a mut Buffer,
    pub look: Look,
}

impl Canvas<'_> {
    /// Writes from the left of a one-row area, and returns the columns used.
    pub fn write(&mut self, area: Rect, pieces: &[Piece]) -> u16 {
        let area = area.intersection(self.buffer.area);
        let mut used = 0;
        for (text, tone) in pieces.iter().filter(|_| !area.is_empty()) {
            let width = self.look.width(text).min(usize::from(area.width - used));
            self.buffer.set_stringn(
                area.x + used,
                area.y,
                self.look.fit(text, width),
                width,
                Style::reset().patch(self.look.style(*tone)),
            );
            used += width as u16;
        }
        used
    }

    /// A row with a left part and a right part. The right one keeps its room, up to half the row.
    pub fn row(&mut self, area: Rect, left: &[Piece], right: &[Piece]) {
        let width =
            |pieces: &[Piece]| pieces.iter().map(|piece| self.look.width(&piece.0)).sum::<usize>();
        let (whole, wanted) = (usize::from(area.width), width(right));
        let room = wanted.min((whole / 2).max(whole.saturating_sub(width(left) + 1))) as u16;
        self.write(
            Rect { width: (area.width - room).saturating_sub(u16::from(room > 0)), ..area },
            left,
        );
        self.write(Rect { x: area.right() - room, width: room, ..area }, right);
    }

    pub fn clear(&mut self, area: Rect) {
        area.intersection(self.buffer.area)
            .positions()
            .for_each(|position| self.buffer[position].reset());
    }

    pub fn highlight(&mut self, area: Rect) {
        if self.look.colour {
            self.buffer.set_style(
                area,
                Style::new()
                    .fg(Color::Reset)
                    .add_modifier(Modifier::REVERSED)
                    .remove_modifier(Modifier::DIM),
            );
        }
    }

    /// Draws the borders of boxes that may share them.
    pub fn borders(&mut self, boxes: impl Iterator<Item = Rect>) {
        let mut joints: rustc_hash::FxHashMap<(u16, u16), usize> = Default::default();
        for area in boxes.filter(|area| area.width > 1 && area.height > 1) {
            let (right, bottom) = (area.right() - 1, area.bottom() - 1);
            for (x, y) in (area.x..right).flat_map(|x| [(x, area.y), (x, bottom)]) {
                *joints.entry((x, y)).or_default() |= 8;
                *joints.entry((x + 1, y)).or_default() |= 4;
            }
            for (x, y) in (area.y..bottom).flat_map(|y| [(area.x, y), (right, y)]) {
                *joints.entry((x, y)).or_default() |= 2;
                *joints.entry((x, y + 1)).or_default() |= 1;
            }
        }
        for (position, joint) in joints {
            let symbol = match JOINTS[joint] {
                line if !self.look.ascii => line,
                '│' => '|',
                '─' => '-',
                _ => '+',
            };
            self.buffer
                .cell_mut(position)
                .map(|cell| cell.set_char(symbol).set_style(self.look.style(Tone::Faint)));
        }
    }
}
