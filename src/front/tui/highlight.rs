//! Colours a source text, one line at a time.

use logos::{Lexer, Logos};

use super::canvas::{Piece, Tone};
use crate::base::text::{LineIndex, Span};

const C_KEYWORDS: &str = "_Alignas _Alignof _Atomic _Bool _Generic _Noreturn _Static_assert \
    _Thread_local __thread auto bool break case char const continue default do double else enum \
    extern float for goto if inline int long register restrict return short signed sizeof static \
    struct switch typedef union unsigned void volatile while";
const CONC_KEYWORDS: &str = "acquire assert assume atomic await bool bound break broadcast \
    condition const continue down else eventually exists fence for forall global idle if in int \
    invariant join lock proc progress release return semaphore signal skip spawn unbounded up var \
    wait while";
const MODEL_KEYWORDS: &str = "bound kill lock spawn start target";
const CONSTANTS: [&str; 3] = ["NULL", "false", "true"];

/// Of a longer line, only the beginning can be seen.
const MOST_BYTES: usize = 1024;
const TAB_WIDTH: usize = 4;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Language {
    C,
    Conc,
    /// Rules and nets, in which `#` begins a comment.
    Model,
}

#[derive(Logos, Clone, Copy, PartialEq, Eq)]
enum Token {
    #[regex(r"[A-Za-z_][A-Za-z0-9_]*")]
    Word,
    #[regex(r"[0-9][A-Za-z0-9_]*")]
    Number,
    #[token("\"", |lexer| skip_quoted(lexer, '"'))]
    #[token("'", |lexer| skip_quoted(lexer, '\''))]
    Quoted,
    #[token("//", |lexer| skip_past(lexer, "\n"))]
    LineComment,
    #[token("/*", |lexer| skip_past(lexer, "*/"))]
    BlockComment,
    #[regex(r"#[a-z]*")]
    Hash,
    #[regex(r"[ \t\n]+")]
    Space,
}

fn skip_past(lexer: &mut Lexer<'_, Token>, end: &str) {
    let rest = lexer.remainder();
    lexer.bump(rest.find(end).map_or(rest.len(), |at| at + end.len()));
}

/// A quote that is not closed on its line stands for itself.
fn skip_quoted(lexer: &mut Lexer<'_, Token>, quote: char) {
    let mut chars = lexer.remainder().char_indices();
    while let Some((at, c)) = chars.next() {
        if c == quote {
            return lexer.bump(at + 1);
        }
        if c == '\n' || at > MOST_BYTES {
            return;
        }
        if c == '\\' {
            chars.next();
        }
    }
}

/// What has to be known of a whole text in order to colour any line of it.
pub struct Highlighter {
    language: Language,
    lines: LineIndex,
    block_comments: Vec<Span>,
}

impl Highlighter {
    pub fn new(language: Language, text: &str) -> Self {
        let mut block_comments = Vec::new();
        if language != Language::Model {
            // Past the last `*/` there is nothing to find, and most of a long text is past it.
            let commented = &text[..text.rfind("*/").map_or(0, |at| at + 2)];
            let tokens = Token::lexer(commented).spanned();
            let comments = tokens.filter(|(token, _)| *token == Ok(Token::BlockComment));
            block_comments.extend(comments.map(|(_, span)| span));
        }
        Highlighter { language, lines: LineIndex::new(text), block_comments }
    }

    pub fn line_count(&self) -> usize {
        self.lines.count()
    }

    /// A line of the text that this was made for, counted from 1. With `is_tight`, its indentation
    /// is halved.
    pub fn line(&self, text: &str, line: usize, is_tight: bool) -> Vec<Piece> {
        let span = self.lines.span_of(line, text);
        let whole =
            &text[span.start..text.floor_char_boundary(span.end.min(span.start + MOST_BYTES))];
        let code = whole.trim_start_matches([' ', '\t']);
        let start = span.start + whole.len() - code.len();
        let columns = |c: char| if c == '\t' { TAB_WIDTH } else { 1 };
        let indent: usize = whole[..whole.len() - code.len()].chars().map(columns).sum();
        let indent = " ".repeat(if is_tight { indent.div_ceil(2) } else { indent });
        let (comment, code) = code.split_at(self.commented_bytes(start).min(code.len()));
        let mut pieces = vec![(indent + comment, Tone::Faint)];
        for (token, span) in Token::lexer(code).spanned() {
            if token == Ok(Token::Hash) && self.language == Language::Model {
                pieces.push((code[span.start..].to_owned(), Tone::Faint));
                break;
            }
            let word = &code[span];
            let tone = token.map_or(Tone::Plain, |token| self.tone(token, word));
            match pieces.last_mut() {
                Some((text, last)) if *last == tone => text.push_str(word),
                _ => pieces.push((word.to_owned(), tone)),
            }
        }
        pieces
    }

    /// The bytes from `start` on that belong to a comment which began earlier.
    fn commented_bytes(&self, start: usize) -> usize {
        let earlier = self.block_comments.partition_point(|comment| comment.start < start);
        self.block_comments[..earlier].last().map_or(0, |comment| comment.end.saturating_sub(start))
    }

    fn tone(&self, token: Token, word: &str) -> Tone {
        let keywords = match self.language {
            Language::C => C_KEYWORDS,
            Language::Conc => CONC_KEYWORDS,
            Language::Model => MODEL_KEYWORDS,
        };
        match token {
            Token::Word if keywords.split(' ').any(|keyword| keyword == word) => Tone::Keyword,
            _ if self.language == Language::Model => Tone::Plain,
            Token::Word if CONSTANTS.contains(&word) => Tone::Literal,
            Token::Number | Token::Quoted => Tone::Literal,
            Token::LineComment | Token::BlockComment => Tone::Faint,
            Token::Hash => Tone::Keyword,
            Token::Word | Token::Space => Tone::Plain,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn comments_span_lines_and_strings_hold_none() {
        let text = "char *s = \"/* é\"; /* one\n\tint two */ int é; // int\n";
        let highlighter = Highlighter::new(Language::C, text);
        let in_tone = |line: usize, wanted: Tone| -> String {
            let pieces = highlighter.line(text, line, false).into_iter();
            pieces.filter(|(_, tone)| *tone == wanted).map(|(text, _)| text).collect()
        };
        assert_eq!(in_tone(1, Tone::Literal), "\"/* é\"");
        assert_eq!(in_tone(1, Tone::Faint), "/* one");
        assert_eq!(in_tone(2, Tone::Faint), "    int two */// int");
        assert_eq!(in_tone(2, Tone::Keyword), "int");
    }
}
