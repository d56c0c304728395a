//! Splits one line into names and signs. Tuples nest, so this is not a job for a regular lexer.

use std::borrow::Cow;

use crate::base::limits;
use crate::base::text::scan::{Parsed, check_name, too_deep};
use crate::base::text::{Diagnostic, Span};
use crate::system::table::is_name_char;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Lexeme {
    /// A name or a keyword.
    Bare,
    /// A name in quotes, which is never a keyword.
    Quoted,
    Bar,
    Arrow,
    Colon,
    /// The paper's signs for `spawn` and `kill`.
    Spawn,
    Kill,
    Epsilon,
}

#[derive(Clone, Debug)]
pub struct Token<'a> {
    pub kind: Lexeme,
    pub text: Cow<'a, str>,
    pub span: Span,
}

impl Token<'_> {
    pub fn is_name(&self) -> bool {
        matches!(self.kind, Lexeme::Bare | Lexeme::Quoted)
    }

    /// Whether it is this word, without quotes.
    pub fn is_word(&self, word: &str) -> bool {
        self.kind == Lexeme::Bare && self.text == word
    }
}

fn is_space(c: char) -> bool {
    c.is_whitespace() || matches!(c, '\u{feff}' | '\u{200b}')
}

/// The tokens of `line`, which starts at byte `base` of its file.
pub fn tokens(line: &str, base: usize) -> Parsed<Vec<Token<'_>>> {
    let mut tokens = Vec::with_capacity(10);
    let mut rest = line;
    loop {
        rest = rest.trim_start_matches(|c| is_space(c) || c == ',');
        let start = base + line.len() - rest.len();
        let Some(first) = rest.chars().next() else { return Ok(tokens) };
        let sign = |kind: Lexeme, length: usize| Token {
            kind,
            text: Cow::Borrowed(&rest[..length]),
            span: start..start + length,
        };
        let token = match first {
            '#' => return Ok(tokens),
            '/' if rest.starts_with("//") => return Ok(tokens),
            '|' => sign(Lexeme::Bar, 1),
            ':' => sign(Lexeme::Colon, 1),
            '↪' | '→' => sign(Lexeme::Arrow, first.len_utf8()),
            '▷' => sign(Lexeme::Spawn, first.len_utf8()),
            '⋫' => sign(Lexeme::Kill, first.len_utf8()),
            '-' if rest.starts_with("->") => sign(Lexeme::Arrow, 2),
            '"' => quoted(rest, start)?,
            _ if first == '(' || is_name_char(first) => bare(rest, start)?,
            _ => return Err(stray(first, start)),
        };
        check_name(&token.text, token.span.clone())?;
        rest = &rest[token.span.len()..];
        tokens.push(token);
    }
}

/// The error for a character that begins no token.
fn stray(c: char, start: usize) -> Diagnostic {
    let advice = match c {
        ';' => "put each rule on a line of its own, with nothing after it",
        '“' | '”' => "use straight quotes: \"",
        '\u{fffd}' => "a character was lost when this file was converted; type it again",
        _ => "to use it in a name, put the name in double quotes",
    };
    Diagnostic::new(start..start + c.len_utf8(), format!("`{c}` cannot stand here")).advise(advice)
}

/// The name at the beginning of `text`, which is at byte `start`. A tuple loses its spaces.
fn bare(text: &str, start: usize) -> Parsed<Token<'_>> {
    let mut depth = 0;
    let mut length = 0;
    for (at, c) in text.char_indices() {
        match c {
            '(' if depth == 0 && text[..at].ends_with(')') => break,
            '(' if depth == limits::NESTING => return Err(too_deep(start + at..start + at + 1)),
            '(' => depth += 1,
            ')' if depth > 0 => depth -= 1,
            _ if depth > 0 && (c == ',' || is_space(c)) => {}
            '-' if text[at..].starts_with("->") => break,
            '/' if text[at..].starts_with("//") => break,
            _ if !is_name_char(c) => break,
            _ => {}
        }
        length = at + c.len_utf8();
    }
    let name = &text[..length];
    let span = start..start + length;
    if depth > 0 {
        return Err(Diagnostic::new(span, "this tuple has no closing `)`"));
    }
    if name == "?" {
        let advice = "if it was `ε`, the file was saved in a code page that lacks it: \
                      leave it out, or save as UTF-8";
        return Err(Diagnostic::new(span, "a lone `?` is not a name").advise(advice));
    }
    let kind = if matches!(name, "ε" | "ϵ") { Lexeme::Epsilon } else { Lexeme::Bare };
    let text =
        if name.contains(is_space) { name.replace(is_space, "").into() } else { name.into() };
    Ok(Token { kind, text, span })
}

/// The same for a name in quotes.
fn quoted(text: &str, start: usize) -> Parsed<Token<'_>> {
    let mut name = String::new();
    let mut rest = &text[1..];
    while let Some(at) = rest.find(['"', '\\']) {
        name.push_str(&rest[..at]);
        let after = &rest[at + 1..];
        if rest[at..].starts_with('"') {
            let span = start..start + text.len() - after.len();
            return Ok(Token { kind: Lexeme::Quoted, text: name.into(), span });
        }
        // A backslash that begins no escape is itself.
        let (c, length) = unescape(after).unwrap_or(('\\', 0));
        name.push(c);
        rest = &after[length..];
    }
    Err(Diagnostic::new(start..start + text.trim_end().len(), "this name has no closing quote"))
}

/// The character that follows a backslash, and the length of its escape.
fn unescape(text: &str) -> Option<(char, usize)> {
    Some(match text.chars().next()? {
        c @ ('"' | '\\') => (c, 1),
        'n' => ('\n', 1),
        'r' => ('\r', 1),
        't' => ('\t', 1),
        _ => {
            let digits = text.strip_prefix("u{")?;
            let length = digits.bytes().take(7).position(|byte| byte == b'}')?;
            (char::from_u32(u32::from_str_radix(&digits[..length], 16).ok()?)?, length + 3)
        }
    })
}

/// The name that `text` spells, if it spells exactly one.
pub fn read_name(text: &str) -> Option<String> {
    match &tokens(text, 0).ok()?[..] {
        [only] if only.is_name() => Some(only.text.to_string()),
        _ => None,
    }
}

/// A line without its comment and its padding.
pub fn without_comment(line: &str) -> String {
    let end =
        tokens(line, 0).ok().and_then(|tokens| Some(tokens.last()?.span.end)).unwrap_or(line.len());
    let words: Vec<&str> = line[..end].split(is_space).filter(|word| !word.is_empty()).collect();
    if line.contains('"') { line[..end].trim().to_owned() } else { words.join(" ") }
}
