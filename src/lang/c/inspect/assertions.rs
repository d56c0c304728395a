//! Why an assertion failed.

use std::cell::RefCell;
use std::sync::OnceLock;

use super::queries::{compile, run};
use super::reader::{Reader, Through};
use crate::base::text::listed;
use crate::lang::c::ir::{AssertionId, Instr, Query};
use crate::lang::c::vm::image::Image;
use crate::lang::c::vm::machine::Machine;
use crate::system::program::{Datum, Fault, Touch, WHOLE_WORD};

/// Values that are told of one assertion.
const MOST_VALUES: usize = 8;

/// For each assertion the variables in it, which are compiled when it first fails.
pub struct Assertions(Vec<OnceLock<Vec<(String, Query)>>>);

impl Assertions {
    pub fn new(image: &Image) -> Assertions {
        Assertions(image.program.assertions.iter().map(|_| OnceLock::new()).collect())
    }

    /// The thread stands where the assertion failed.
    pub fn explain(&self, machine: &mut Machine, id: AssertionId, part: Option<u32>) -> Fault {
        let image = machine.image;
        let assertion = &image.program.assertions[id as usize];
        let message = format!("assertion `{}` fails", assertion.text);
        let mut fault = Fault::new(image.location(assertion.location), message);
        if let Some(part) = part.and_then(|part| assertion.parts.get(part as usize)) {
            fault.details.push(format!("`{part}` was false."));
        }
        let frame = machine.top();
        let at = Some((frame.function, frame.pc(machine.local)));
        let variables = self.0[id as usize].get_or_init(|| {
            let compiled = terms(&assertion.text).into_iter().filter_map(|term| {
                let query = compile(image, at, term).ok()?;
                let is_variable = depends_on_state(&query, image.function(frame.function).words);
                is_variable.then(|| (term.to_owned(), query))
            });
            compiled.take(MOST_VALUES).collect()
        });
        let words = Through(RefCell::new(|at| machine.context.read(at, WHOLE_WORD, Touch::Hidden)));
        let mut values = Vec::new();
        for (term, query) in variables {
            let reader = Reader { image, types: &query.types, words: &words };
            let place = run(&reader, query, Some((machine.local, frame)));
            let value = match place.map(|place| reader.datum(&place)) {
                Ok(Datum::Bool(value)) => value.to_string(),
                Ok(Datum::Integer(value)) => value.to_string(),
                Ok(Datum::Float(value)) => format!("{value:?}"),
                Ok(Datum::Text(text) | Datum::Named(_, text)) => text,
                _ => continue,
            };
            values.push(format!("{term} = {value}"));
        }
        // "Now", since another thread may have written one after the assertion read it.
        if !values.is_empty() {
            fault.details.push(format!("Now {}.", listed(values, MOST_VALUES, "and")));
        }
        fault
    }
}

/// Whether an expression reads memory, or a frame of so many words.
fn depends_on_state(query: &Query, frame_words: u32) -> bool {
    let mut reads = query.in_memory;
    for instruction in &query.code {
        reads |= matches!(instruction, Instr::Load { .. });
        instruction.reads(|words| reads |= words.start < frame_words);
    }
    reads
}

/// The variables in an expression, each with its members and indices: `a[i].b`, `i`, `*p`.
fn terms(text: &str) -> Vec<&str> {
    let bytes = text.as_bytes();
    let mut terms = Vec::new();
    let mut at = 0;
    while at < bytes.len() {
        let start = at;
        if let quote @ (b'"' | b'\'') = bytes[at] {
            at += 1;
            while at < bytes.len() && bytes[at] != quote {
                at += if bytes[at] == b'\\' { 2 } else { 1 };
            }
        }
        at = end_of_name(bytes, at).max(at + 1);
        let before = text.get(..start).unwrap_or_default().trim_end();
        let is_name = bytes[start].is_ascii_alphabetic() || bytes[start] == b'_';
        if !is_name || before.ends_with('.') || before.ends_with("->") {
            continue;
        }
        let end = end_of_suffixes(bytes, at);
        let ends_operand = |it: char| it.is_alphanumeric() || matches!(it, '_' | ')' | ']');
        let first = match before.strip_suffix('*') {
            Some(rest) if !rest.trim_end().ends_with(ends_operand) => rest.len(),
            _ => start,
        };
        if bytes.get(end) != Some(&b'(') && !terms.contains(&&text[first..end]) {
            terms.push(&text[first..end]);
        }
    }
    terms
}

fn end_of_name(bytes: &[u8], start: usize) -> usize {
    let is_part = |byte: &&u8| byte.is_ascii_alphanumeric() || **byte == b'_' || **byte >= 0x80;
    start + bytes.get(start..).unwrap_or_default().iter().take_while(is_part).count()
}

fn end_of_suffixes(bytes: &[u8], mut at: usize) -> usize {
    let mut depth = 0;
    loop {
        at = match bytes[at..] {
            [b'[', ..] => {
                depth += 1;
                at + 1
            }
            [b']', ..] if depth > 0 => {
                depth -= 1;
                at + 1
            }
            [_, ..] if depth > 0 => at + 1,
            [b'.', ..] => end_of_name(bytes, at + 1),
            [b'-', b'>', ..] => end_of_name(bytes, at + 2),
            _ => return at,
        };
    }
}

#[cfg(test)]
mod tests {
    use super::terms;

    #[test]
    fn finds_variables_with_their_members_and_indices() {
        let found = terms("a[i].b == 2 * n && *p != q->next && f(x, \"y z\") > 0x1f && n");
        assert_eq!(found, ["a[i].b", "i", "n", "*p", "q->next", "x"]);
    }
}
