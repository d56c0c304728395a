//! The text of the statement at which a thread stands, and the names in a line.

use crate::lang::c::ir;
use crate::lang::c::vm::image::{Image, statement_around};
use crate::lang::c::vm::stack;
use crate::system::program::Location;

const MOST_WORDS: usize = 32;

pub fn statement(image: &Image, local: &[u64]) -> String {
    let Some(frame) = stack::user_frames(image, local).next() else { return String::new() };
    let function = image.function(frame.function);
    let pc = frame.pc(local);
    let here = function.locations[pc as usize];
    let enclosing = statement_around(function, pc);
    let whole_line =
        (ir::Location { column: 1, ..here }, ir::Location { column: u32::MAX, ..here });
    let (start, end) = enclosing.filter(|(start, end)| start < end).unwrap_or(whole_line);
    let mut text = between(image, start, end);
    // The test of `for (;;)` has no text of its own.
    if text.trim_end_matches([';', ' ']).ends_with('(') {
        text = between(image, whole_line.0, whole_line.1);
    }
    let words: Vec<&str> = text.split_whitespace().collect();
    words.join(" ").trim_end_matches([';', '{', ' ']).to_owned()
}

/// The words of a line: those from a column on, and then those before it.
pub fn names_from(image: &Image, at: Location) -> Vec<&str> {
    let file = image.files.get(usize::from(at.file));
    let line = file.and_then(|file| file.text.lines().nth(at.line.checked_sub(1)? as usize));
    let line = line.unwrap_or_default();
    let column = line.char_indices().nth(usize::from(at.column.saturating_sub(1)));
    let (before, after) = line.split_at(column.map_or(0, |(index, _)| index));
    let parts = [after, before].into_iter();
    let words = parts.flat_map(|part| part.split(|it: char| !it.is_alphanumeric() && it != '_'));
    words.filter(|word| !word.is_empty()).take(MOST_WORDS).collect()
}

fn between(image: &Image, start: ir::Location, end: ir::Location) -> String {
    let file = image.program.files.get(start.file as usize);
    let source = file.and_then(|file| file.text.as_deref()).unwrap_or_default();
    let last = if end.file == start.file { end.line } else { start.line };
    let lines = (1..=last).zip(source.lines()).skip(start.line.saturating_sub(1) as usize);
    let mut text = String::new();
    for (number, line) in lines {
        let from = if number == start.line { start.column } else { 1 };
        let to = if number == end.line { end.column } else { u32::MAX };
        text.extend((1..to).zip(line.chars()).filter(|it| it.0 >= from).map(|it| it.1));
        text.push(' ');
    }
    text
}
