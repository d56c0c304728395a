//! Splits C text into tokens. It reads both preprocessed text and, to find columns, sources.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TokenKind {
    Identifier,
    Keyword,
    Number,
    Character,
    String,
    Punctuator,
    /// A whole line that starts with `#`.
    Directive,
    /// A character that C has no use for, or a quote or comment that is not closed.
    Stray,
    End,
}

/// A token as it stands in the text that was scanned.
#[derive(Clone, Copy, Debug)]
pub struct Lexeme<'a> {
    pub kind: TokenKind,
    /// With the one spelling that the parser knows: `const` for `__const`, `{` for `<%`.
    pub text: &'a str,
    pub line: u32,
    pub column: u32,
    /// In characters, as it was spelled.
    pub width: u32,
}

pub struct Scanner<'a> {
    rest: &'a str,
    line: u32,
    column: u32,
    line_is_fresh: bool,
}

impl<'a> Scanner<'a> {
    pub fn new(text: &'a str) -> Self {
        Scanner { rest: text, line: 1, column: 1, line_is_fresh: true }
    }

    fn take(&mut self, length: usize) -> &'a str {
        let (taken, rest) = self.rest.split_at(length);
        for character in taken.chars() {
            self.column += 1;
            if character == '\n' {
                self.line += 1;
                self.column = 1;
            }
        }
        self.rest = rest;
        taken
    }

    fn skip_space(&mut self) {
        while let Some(first) = self.rest.chars().next() {
            let length = match first {
                '\\' if self.rest.starts_with("\\\n") => 2,
                '/' => match comment_or_literal(self.rest) {
                    Some(length) => length,
                    None => return,
                },
                _ if is_space(first) => first.len_utf8(),
                _ => return,
            };
            self.line_is_fresh |= first == '\n';
            self.take(length);
        }
    }

    fn measure(&self, first: char) -> (TokenKind, usize) {
        let rest = self.rest;
        let starts_number = |text: &str| text.starts_with(|c: char| c.is_ascii_digit());
        if first == '#' && self.line_is_fresh {
            return (TokenKind::Directive, line_length(rest));
        }
        if starts_number(rest.strip_prefix('.').unwrap_or(rest)) {
            return (TokenKind::Number, number_length(rest));
        }
        let word = rest.find(|c| !is_in_word(c)).unwrap_or(rest.len());
        let after = &rest[word..];
        if matches!(&rest[..word], "" | "L" | "u" | "U" | "u8") && after.starts_with(['"', '\'']) {
            return match comment_or_literal(after) {
                Some(length) if after.starts_with('"') => (TokenKind::String, word + length),
                Some(length) => (TokenKind::Character, word + length),
                None => (TokenKind::Stray, word + line_length(after)),
            };
        }
        if word > 0 || universal_name(rest).is_some() {
            return (TokenKind::Identifier, identifier_length(rest));
        }
        if rest.starts_with("/*") {
            return (TokenKind::Stray, rest.len());
        }
        match (1..=3).rev().find(|&length| rest.get(..length).is_some_and(is_punctuator)) {
            Some(length) => (TokenKind::Punctuator, length),
            None => (TokenKind::Stray, first.len_utf8()),
        }
    }
}

impl<'a> Iterator for Scanner<'a> {
    type Item = Lexeme<'a>;

    fn next(&mut self) -> Option<Lexeme<'a>> {
        self.skip_space();
        let (mut kind, length) = self.measure(self.rest.chars().next()?);
        let line = self.line;
        let column = self.column;
        let mut text = self.take(length);
        let width = if line == self.line { self.column - column } else { 1 };
        self.line_is_fresh = false;
        if kind == TokenKind::Punctuator {
            text = without_digraph(text);
        } else if let Some(keyword) = keyword(text).filter(|_| kind == TokenKind::Identifier) {
            kind = TokenKind::Keyword;
            text = keyword;
        }
        Some(Lexeme { kind, text, line, column, width })
    }
}

pub fn is_space(character: char) -> bool {
    character.is_whitespace() || matches!(character, '\u{200b}' | '\u{2060}' | '\u{feff}')
}

fn is_in_word(character: char) -> bool {
    character.is_alphanumeric() || matches!(character, '_' | '$')
}

/// The length of the `\u` or `\U` name that `text` starts with. `cc` writes `é` in that way.
fn universal_name(text: &str) -> Option<usize> {
    let length = match text.as_bytes() {
        [b'\\', b'u', ..] => 6,
        [b'\\', b'U', ..] => 10,
        _ => return None,
    };
    text.get(2..length)?.bytes().all(|byte| byte.is_ascii_hexdigit()).then_some(length)
}

fn identifier_length(text: &str) -> usize {
    let mut length = 0;
    loop {
        length += text[length..].find(|c| !is_in_word(c)).unwrap_or(text.len() - length);
        match universal_name(&text[length..]) {
            Some(name) => length += name,
            None => return length,
        }
    }
}

/// `text` with the letters that the `\U` names in its identifiers stand for.
pub fn with_letters(text: &str) -> String {
    let mut result = String::with_capacity(text.len());
    let mut rest = text;
    while let Some(first) = rest.chars().next() {
        let named = universal_name(rest).and_then(|length| {
            let letter = char::from_u32(u32::from_str_radix(&rest[2..length], 16).ok()?)?;
            (!letter.is_ascii()).then_some((letter, length))
        });
        let length = match named {
            Some((letter, length)) => {
                result.push(letter);
                length
            }
            None => {
                let length = comment_or_literal(rest).unwrap_or(first.len_utf8());
                result.push_str(&rest[..length]);
                length
            }
        };
        rest = &rest[length..];
    }
    result
}

/// Up to the end of the line, and of those that a backslash joins to it.
fn line_length(text: &str) -> usize {
    let mut ends = text.match_indices('\n').map(|(at, _)| at);
    ends.find(|&at| !text[..at].ends_with('\\')).unwrap_or(text.len())
}

fn number_length(text: &str) -> usize {
    let mut previous = b'0';
    let length = text.bytes().take_while(|&byte| {
        let is_sign = b"+-".contains(&byte) && b"eEpP".contains(&previous);
        previous = byte;
        is_sign || byte.is_ascii_alphanumeric() || b"._".contains(&byte)
    });
    length.count()
}

/// The length of the comment or quoted literal that `text` starts with, if it is closed.
pub fn comment_or_literal(text: &str) -> Option<usize> {
    let bytes = text.as_bytes();
    let quote = match bytes {
        [b'/', b'/', ..] => return Some(line_length(text)),
        [b'/', b'*', ..] => return Some(text[2..].find("*/")? + 4),
        [quote @ (b'"' | b'\''), ..] => *quote,
        _ => return None,
    };
    let mut at = 1;
    loop {
        match *bytes.get(at)? {
            b'\n' => return None,
            b'\\' => at += 2,
            byte if byte == quote => return Some(at + 1),
            _ => at += 1,
        }
    }
}

#[rustfmt::skip]
fn is_punctuator(text: &str) -> bool {
    matches!(
        text,
        "(" | ")" | "[" | "]" | "{" | "}" | "," | ";" | "." | "?" | ":" | "~" | "!" | "=" | "<"
        | ">" | "+" | "-" | "*" | "/" | "%" | "&" | "|" | "^" | "->" | "++" | "--" | "<<" | ">>"
        | "<=" | ">=" | "==" | "!=" | "&&" | "||" | "+=" | "-=" | "*=" | "/=" | "%=" | "&=" | "|="
        | "^=" | "<<=" | ">>=" | "..." | "<%" | "%>" | "<:" | ":>"
    )
}

fn without_digraph(text: &str) -> &str {
    match text {
        "<%" => "{",
        "%>" => "}",
        "<:" => "[",
        ":>" => "]",
        _ => text,
    }
}

/// The usual spelling of `word`, if it is a keyword.
#[rustfmt::skip]
fn keyword(word: &str) -> Option<&str> {
    Some(match word {
        "auto" | "break" | "case" | "char" | "const" | "continue" | "default" | "do" | "double"
        | "else" | "enum" | "extern" | "float" | "for" | "goto" | "if" | "inline" | "int" | "long"
        | "register" | "restrict" | "return" | "short" | "signed" | "sizeof" | "static" | "struct"
        | "switch" | "typedef" | "union" | "unsigned" | "void" | "volatile" | "while" | "asm"
        | "typeof" | "_Alignas" | "_Alignof" | "_Atomic" | "_Bool" | "_Complex" | "_Generic"
        | "_Noreturn" | "_Static_assert" | "_Thread_local" | "__attribute__" | "__auto_type"
        | "__extension__" | "__int128" | "__label__" | "__real__" | "__imag__" => word,
        "__const" | "__const__" => "const",
        "__inline" | "__inline__" => "inline",
        "__restrict" | "__restrict__" => "restrict",
        "__signed" | "__signed__" => "signed",
        "__volatile" | "__volatile__" => "volatile",
        "__asm" | "__asm__" => "asm",
        "__typeof" | "__typeof__" => "typeof",
        "__alignof" | "__alignof__" => "_Alignof",
        "__complex" | "__complex__" => "_Complex",
        "__thread" => "_Thread_local",
        "__attribute" => "__attribute__",
        "__real" => "__real__",
        "__imag" => "__imag__",
        _ => return None,
    })
}
