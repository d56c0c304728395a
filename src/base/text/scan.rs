//! Words, numbers and signs, for the formats in which a line end is only a space.

use logos::Logos;

use super::{Diagnostic, Span, did_you_mean, thousands};
use crate::base::limits;

#[derive(Logos, Clone, Copy, Debug, PartialEq, Eq)]
#[logos(skip r"[\s\u{feff}\u{200b}]+")]
#[logos(skip(r"(#|//)[^\n]*", allow_greedy = true))]
pub enum TokenKind {
    #[regex(r"[0-9]+", priority = 5)]
    Number,
    #[regex(r"[0-9A-Za-z_[[^\x00-\xa0]&&[^\s\u{feff}\u{200b}\u{2010}-\u{201f}\u{2212}]]]+")]
    Word,
    #[regex(r"->|\+>|~>|<=|>=|==|!=|&&|\|\||[!-/:-@\[-^`{-~&&[^#]]")]
    Sign,
    Other,
    End,
}

#[derive(Clone, Copy, Debug)]
pub struct Token<'a> {
    pub kind: TokenKind,
    pub text: &'a str,
    pub start: usize,
}

impl Token<'_> {
    pub fn span(&self) -> Span {
        self.start..self.start + self.text.len()
    }
}

/// A cursor over the tokens of a text, with one token of lookahead.
#[derive(Clone)]
pub struct Scanner<'a> {
    lexer: logos::Lexer<'a, TokenKind>,
    base: usize,
    next: Token<'a>,
    end_of_last: usize,
}

pub type Parsed<T> = Result<T, Diagnostic>;

impl<'a> Scanner<'a> {
    pub fn new(text: &'a str) -> Self {
        Self::at_offset(text, 0)
    }

    /// Scans a part of a larger text, which starts at byte `base` of it.
    pub fn at_offset(text: &'a str, base: usize) -> Self {
        let next = Token { kind: TokenKind::End, text: "", start: base };
        let mut scanner = Scanner { lexer: TokenKind::lexer(text), base, next, end_of_last: base };
        scanner.bump();
        scanner
    }

    /// A scanner for each line that holds a token.
    pub fn lines(text: &'a str) -> impl Iterator<Item = (u32, Self)> {
        let mut base = 0;
        let scan = move |(line, number): (&'a str, u32)| {
            base += line.len();
            (number, Self::at_offset(line, base - line.len()))
        };
        text.split_inclusive('\n').zip(1..).map(scan).filter(|(_, scanner)| !scanner.is_done())
    }

    pub fn peek(&self) -> Token<'a> {
        self.next
    }

    /// The token after the next.
    pub fn peek_second(&self) -> Token<'a> {
        let mut ahead = self.clone();
        ahead.bump();
        ahead.next
    }

    /// Takes the next token. At the end, that is an empty one for ever.
    pub fn bump(&mut self) -> Token<'a> {
        let taken = self.next;
        self.end_of_last = taken.span().end;
        self.next = match self.lexer.next() {
            Some(kind) => {
                let source = self.lexer.source();
                let span = self.lexer.span();
                let span =
                    source.floor_char_boundary(span.start)..source.ceil_char_boundary(span.end);
                Token {
                    kind: kind.unwrap_or(TokenKind::Other),
                    start: self.base + span.start,
                    text: &source[span],
                }
            }
            None => Token { kind: TokenKind::End, text: "", start: self.end_of_last },
        };
        taken
    }

    pub fn is_done(&self) -> bool {
        self.next.kind == TokenKind::End
    }

    /// Whether the next token is `text`.
    pub fn at(&self, text: &str) -> bool {
        self.next.text == text
    }

    /// Takes the next token if it is `text`.
    pub fn eat(&mut self, text: &str) -> bool {
        let found = self.at(text);
        if found {
            self.bump();
        }
        found
    }

    /// From `start` to the end of the last token taken.
    pub fn since(&self, start: usize) -> Span {
        start..self.end_of_last.max(start)
    }

    /// The error that the next token is not `what`.
    pub fn expected(&self, what: &str) -> Diagnostic {
        let found = match self.next.kind {
            TokenKind::End => "nothing".to_owned(),
            _ => format!("`{}`", self.next.text.chars().take(40).collect::<String>()),
        };
        Diagnostic::new(self.next.span(), format!("expected {what}, found {found}"))
    }

    /// Like [`Self::expected`], and suggests the keyword that was probably meant.
    pub fn expected_keyword(&self, what: &str, keywords: &[&str]) -> Diagnostic {
        self.expected(what).help(did_you_mean(self.next.text, keywords.iter().copied()))
    }

    /// Takes the next token, which has to be `text`.
    pub fn expect(&mut self, text: &str) -> Parsed<()> {
        if self.eat(text) {
            return Ok(());
        }
        // A forgotten `;` belongs to the line before.
        if text == ";" && self.end_of_last > self.base {
            return Err(Diagnostic::new(self.end_of_last..self.end_of_last, "expected `;` here"));
        }
        Err(self.expected(&format!("`{text}`")))
    }

    pub fn expect_end(&self) -> Parsed<()> {
        if self.is_done() { Ok(()) } else { Err(self.expected("nothing more")) }
    }

    /// A word, which may be all digits.
    pub fn name(&mut self, what: &str) -> Parsed<Token<'a>> {
        if !matches!(self.next.kind, TokenKind::Word | TokenKind::Number) {
            return Err(self.expected(what));
        }
        check_name(self.next.text, self.next.span())?;
        Ok(self.bump())
    }

    /// A number up to the general limit. `what` describes it in an error.
    pub fn number(&mut self, what: &str) -> Parsed<u32> {
        self.number_up_to(what, limits::NUMBER.into()).map(|number| number as u32)
    }

    /// Like [`Self::number`], with a limit of its own.
    pub fn number_up_to(&mut self, what: &str, limit: u64) -> Parsed<u64> {
        if self.next.kind != TokenKind::Number {
            return Err(self.expected(what));
        }
        let token = self.bump();
        let too_large = || {
            Diagnostic::new(
                token.span(),
                format!("this number is past the limit of {}", thousands(limit)),
            )
        };
        token.text.parse().ok().filter(|&number| number <= limit).ok_or_else(too_large)
    }

    /// Skips to the next of `stops`, to carry on after an error.
    pub fn skip_to(&mut self, stops: &[&str]) {
        while !self.is_done() && !stops.contains(&self.next.text) {
            self.bump();
        }
    }
}

/// Refuses a name that is past the limit.
pub fn check_name(name: &str, span: Span) -> Parsed<()> {
    if name.len() > limits::NAME_CHARS && name.chars().count() > limits::NAME_CHARS {
        let limit = thousands(limits::NAME_CHARS);
        return Err(Diagnostic::new(
            span,
            format!("this name is past the limit of {limit} characters"),
        ));
    }
    Ok(())
}

/// The refusal of what is nested past the limit.
pub fn too_deep(span: Span) -> Diagnostic {
    Diagnostic::new(span, format!("this is nested past the limit of {} levels", limits::NESTING))
}
