//! Makes a row fit its pane without losing what matters in it.

use std::ops::Range;

use super::canvas::{Look, Piece, Tone};
use super::rows::Row;

/// Lines that one row may take.
const MOST_LINES: usize = 4;
/// A name keeps so many of its last columns, which are its field or its index.
const SHORTEST_NAME: usize = 8;

impl Row {
    /// The row as lines of `width` columns, broken after a space or a bracket where that can be.
    pub fn wrapped(&self, look: Look, width: usize) -> Vec<Row> {
        let right = look.width_of(&self.right);
        let mut room = width.saturating_sub(if right > 0 { right + 1 } else { 0 });
        if look.width_of(&self.left) <= room {
            return vec![self.clone()];
        }
        let hanging = self.hanging.min(width / 2);
        let spell = |(text, tone): &Piece| (look.spell(text).into_owned(), *tone);
        let pieces: Vec<Piece> = self.left.iter().map(spell).collect();
        let text: String = pieces.iter().map(|(text, _)| text.as_str()).collect();
        let mut lines: Vec<Row> = Vec::new();
        let mut start = 0;
        while start < text.len() {
            let rest = &text[start..];
            let length = match lines.len() + 1 {
                MOST_LINES => rest.len(),
                1 => line_length(look, rest, room, hanging),
                _ => line_length(look, rest, room, 0),
            };
            let mut line = match lines.is_empty() {
                true => Row { left: Vec::new(), ..self.clone() },
                false => Row::new(" ".repeat(hanging), Tone::Plain),
            };
            line.left.extend(slice(&pieces, start..start + rest[..length].trim_end().len()));
            lines.push(line);
            start = text.len() - rest[length..].trim_start().len();
            room = width - hanging;
        }
        lines
    }

    /// The row with its names shortened, so that its value is within `width` columns.
    pub fn keeping_value(&self, look: Look, width: usize) -> Row {
        let mut row = self.clone();
        let excess = look.width_of(&self.left).saturating_sub(width);
        if let Some((text, _)) = self.telling.and_then(|at| row.left.get_mut(at))
            && excess > 0
        {
            let spelt = look.spell(text).into_owned();
            *text = shortened(look, &spelt, look.width(&spelt).saturating_sub(excess));
        }
        row
    }

    /// Marks each place in the left part that has this text, which is in lower case.
    pub fn with_found(mut self, wanted: &str) -> Row {
        let text: String = self.left.iter().map(|(text, _)| text.to_ascii_lowercase()).collect();
        let mut marked = Vec::new();
        let mut done = 0;
        for (start, found) in text.match_indices(wanted) {
            marked.extend(slice(&self.left, done..start));
            done = start + found.len();
            marked.extend(slice(&self.left, start..done).map(|(text, _)| (text, Tone::Found)));
        }
        marked.extend(slice(&self.left, done..text.len()));
        self.left = marked;
        self
    }
}

/// The parts of some pieces that lie within a range of their bytes.
fn slice(pieces: &[Piece], bytes: Range<usize>) -> impl Iterator<Item = Piece> {
    let mut next = 0;
    pieces.iter().filter_map(move |(text, tone)| {
        let start = next;
        next += text.len();
        let within = bytes.start.max(start) - start..bytes.end.min(next).checked_sub(start)?;
        Some((text.get(within).filter(|part| !part.is_empty())?.to_owned(), *tone))
    })
}

/// The bytes of `text` that go on a line of `width` columns. It is not broken before `earliest`.
fn line_length(look: Look, text: &str, width: usize, earliest: usize) -> usize {
    let most = look.start_within(text, width).len().max(text.ceil_char_boundary(1));
    if most == text.len() || text[most..].starts_with(' ') {
        return most;
    }
    let last_break = text[..most].rfind([' ', '(', ',', '[']).map(|at| at + 1);
    last_break.filter(|&at| look.width(&text[..at]) > earliest).unwrap_or(most)
}

/// `text` in about `width` columns, still with the value at its end: `reads …].from = &current`.
fn shortened(look: Look, text: &str, width: usize) -> String {
    let Some(sign) = [" → ", " -> ", " = "].into_iter().find_map(|sign| text.rfind(sign)) else {
        return text.to_owned();
    };
    let (head, value) = text.split_at(sign);
    let room = width.saturating_sub(look.width(value)).max(width / 3);
    let mut words: Vec<String> = head.split(' ').map(str::to_owned).collect();
    let mut by_length: Vec<usize> = (0..words.len()).collect();
    by_length.sort_by_key(|&at| std::cmp::Reverse(words[at].len()));
    for at in by_length {
        let excess = look.width(&words.join(" ")).saturating_sub(room);
        let kept = look.width(&words[at]).saturating_sub(excess).max(SHORTEST_NAME);
        words[at] = look.fit_end(&words[at], kept);
    }
    let head = words.join(" ");
    // Words give way too, unless more words follow the value.
    let is_last = value.split_whitespace().count() == 2;
    if is_last { look.fit(&head, look.width(&head).min(room)) + value } else { head + value }
}

#[cfg(test)]
mod tests {
    use super::*;

    const LOOK: Look = Look { ascii: false, colour: true };

    #[test]
    fn a_name_gives_way_to_its_value() {
        let short = |text: &str, width: usize| shortened(LOOK, text, width);
        assert_eq!(short("reads orders[1].from = &current", 26), "reads …[1].from = &current");
        assert_eq!(short("pool->workers[2].state 10 → 11", 20), "…rs[2].state 10 → 11");
        assert_eq!(short("waits to flush x = 1 and 1 more", 24), "waits to flush x = 1 and 1 more");
        assert_eq!(short("takes a_very_long_name", 10), "takes a_very_long_name");
    }

    #[test]
    fn wrapping_loses_no_character_and_keeps_to_the_width() {
        let text = "17 pthread_mutex_lock(&界->from->lock, e\u{301}e, a_name_with_no_break_in_it);";
        let row =
            Row { hanging: 3, ..Row::new(&text[..9], Tone::Faint).and(&text[9..], Tone::Plain) };
        for width in 30..90 {
            let lines = row.wrapped(LOOK, width);
            assert!(lines.iter().all(|line| LOOK.width_of(&line.left) <= width), "{lines:?}");
            let joined: String = lines.iter().map(Row::text).collect();
            assert_eq!(joined.replace(' ', ""), text.replace(' ', ""));
        }
    }
}
