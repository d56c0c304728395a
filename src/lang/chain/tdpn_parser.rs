//! Reads a `.tdpn` file, and carries on after an error.

use super::tdpn::{Tdpn, TransitionType};
use super::transducer::{Edge, Letter, Transducer, Word};
use crate::base::text::scan::{Parsed, Scanner, Token, TokenKind};
use crate::base::text::{Diagnostic, Diagnostics, LineIndex, Span, counted, did_you_mean};

const KEYWORDS: [&str; 6] = ["alphabet", "init", "final", "move", "fork", "join"];
const REQUIRED: [&str; 3] = ["alphabet", "init", "final"];

struct Parser<'a> {
    text: &'a str,
    lines: LineIndex,
    scanner: Scanner<'a>,
    tdpn: Tdpn,
    /// The keywords that have been read.
    given: Vec<Token<'a>>,
    errors: Diagnostics,
}

/// Reports all of a file's errors at once.
pub fn parse(text: &str) -> Result<Tdpn, Diagnostics> {
    let mut parser = Parser {
        text,
        lines: LineIndex::new(text),
        scanner: Scanner::new(text),
        tdpn: Tdpn::default(),
        given: Vec::new(),
        errors: Diagnostics::default(),
    };
    parser.find_alphabet();
    while !parser.scanner.is_done() {
        let read = parser.item();
        if parser.errors.take(read).is_none() {
            parser.scanner.skip_to(&KEYWORDS);
        }
    }
    parser.check_whole();
    parser.errors.or(parser.tdpn)
}

impl<'a> Parser<'a> {
    /// The alphabet may come after its first use, so it is read ahead.
    fn find_alphabet(&mut self) {
        for (_, mut line) in Scanner::lines(self.text) {
            if !line.eat("alphabet") || line.at("->") {
                continue;
            }
            while !line.is_done() {
                let letter = line.bump();
                if letter.kind != TokenKind::Sign {
                    self.tdpn.alphabet.intern(letter.text);
                }
            }
        }
    }

    /// Where a keyword was last given.
    fn span_of(&self, keyword: &str) -> Option<Span> {
        self.given.iter().find(|token| token.text == keyword).map(|token| token.span())
    }

    fn check_whole(&mut self) {
        for keyword in REQUIRED {
            if self.span_of(keyword).is_none() {
                self.errors.error(0..0, format!("the net has no `{keyword}` line"));
            }
        }
        let (Some(init), Some(last)) = (self.span_of("init"), self.span_of("final")) else {
            return;
        };
        let init_length = self.tdpn.init.len();
        let last_length = self.tdpn.last.len();
        if init_length != last_length && init_length > 0 && last_length > 0 {
            let message = format!(
                "`init` has {} and `final` has {last_length}, but all places have one length",
                counted(init_length, "letter")
            );
            self.errors.error(if last.start > init.start { last } else { init }, message);
        }
    }

    /// The names up to the end of the line, a `;` or a `}`.
    fn rest_of_line(&mut self) -> Parsed<Vec<Token<'a>>> {
        let mut names = Vec::new();
        loop {
            let gap = self.scanner.since(0).end..self.scanner.peek().start;
            let is_line_over = self.scanner.is_done() || self.text[gap].contains('\n');
            if is_line_over || self.scanner.at("}") || self.scanner.eat(";") {
                return Ok(names);
            }
            if !self.scanner.eat(",") {
                names.push(self.scanner.name("a name")?);
            }
        }
    }

    fn word(&mut self) -> Parsed<Word> {
        self.rest_of_line()?.into_iter().map(|token| self.letter(token)).collect()
    }

    fn letter(&self, token: Token<'_>) -> Parsed<Letter> {
        let alphabet = &self.tdpn.alphabet;
        if let Some(index) = alphabet.find(token.text) {
            return Ok(index.0 as Letter);
        }
        let is_word = token.text.chars().all(|c| alphabet.find(&c.to_string()).is_some());
        let help = if is_word {
            Some("put spaces between the letters".to_owned())
        } else {
            did_you_mean(token.text, alphabet.iter().take(1000))
        };
        let message = format!("`{}` is not in the alphabet", token.text);
        Err(Diagnostic::new(token.span(), message).help(help))
    }

    fn item(&mut self) -> Parsed<()> {
        if !KEYWORDS.iter().any(|keyword| self.scanner.at(keyword)) {
            let what = format!("one of {}", KEYWORDS.join(", "));
            return Err(self.scanner.expected_keyword(&what, &KEYWORDS));
        }
        let keyword = self.scanner.bump();
        if self.span_of(keyword.text).is_some() {
            self.errors.error(keyword.span(), format!("`{}` was already given", keyword.text));
            self.given.retain(|earlier| earlier.text != keyword.text);
        }
        self.given.push(keyword);
        let line = self.lines.line_of(keyword.start);
        if let Some(&kind) = TransitionType::ALL.iter().find(|kind| kind.name() == keyword.text) {
            self.tdpn.lines.transducers[kind as usize] = (line, Vec::new());
            return self.transducer(kind, keyword.span());
        }
        let word = self.word()?;
        if word.is_empty() {
            return Err(Diagnostic::new(keyword.span(), "at least one letter must follow"));
        }
        match keyword.text {
            "init" => (self.tdpn.init, self.tdpn.lines.init) = (word, line),
            "final" => (self.tdpn.last, self.tdpn.lines.last) = (word, line),
            _ => {}
        }
        Ok(())
    }

    fn transducer(&mut self, kind: TransitionType, keyword: Span) -> Parsed<()> {
        self.scanner.expect("{")?;
        let mut transducer = Transducer::default();
        let mut start = None;
        while !self.scanner.is_done() && !self.scanner.at("}") {
            let read = self.entry(kind, &mut transducer, &mut start);
            if self.errors.take(read).is_none() {
                while self.rest_of_line().is_err() {
                    self.scanner.bump();
                }
            }
        }
        self.scanner.expect("}")?;
        if start.is_none() && !transducer.edges.is_empty() {
            return Err(Diagnostic::new(keyword, "this transducer has no `start` line"));
        }
        transducer.start = start.unwrap_or_default();
        self.tdpn.transducers[kind as usize] = transducer;
        Ok(())
    }

    /// Reads one line of a transducer. Takes at least one token, even if it fails.
    fn entry(
        &mut self,
        kind: TransitionType,
        transducer: &mut Transducer,
        start: &mut Option<usize>,
    ) -> Parsed<()> {
        let first = self.scanner.name("`start`, `accept` or a transition").inspect_err(|_| {
            self.scanner.bump();
        })?;
        if self.scanner.eat("->") {
            return self.edge(kind, transducer, first);
        }
        let names = self.rest_of_line()?;
        let states: Vec<usize> = names.iter().map(|name| transducer.state(name.text)).collect();
        match (first.text, &states[..]) {
            ("accept", _) => transducer.accepting.extend(states),
            ("start", &[state]) if start.is_none() => *start = Some(state),
            ("start", _) => {
                let message = "a transducer has exactly one start state";
                return Err(Diagnostic::new(first.span(), message));
            }
            _ => {
                let message = "expected `start`, `accept`, or a transition such as `p -> q : 0 1`";
                let help = did_you_mean(first.text, ["start", "accept"]);
                return Err(Diagnostic::new(first.span(), message).help(help));
            }
        }
        Ok(())
    }

    /// Reads the rest of `from -> to : letters`.
    fn edge(
        &mut self,
        kind: TransitionType,
        transducer: &mut Transducer,
        from: Token<'_>,
    ) -> Parsed<()> {
        let to = self.scanner.name("a state")?;
        self.scanner.expect(":")?;
        let word = self.word()?;
        let arity = kind.slots().len();
        if word.len() != arity {
            let message = format!(
                "a {} transition has {arity} letters, one of each word, not {}",
                kind.name(),
                word.len()
            );
            return Err(Diagnostic::new(self.scanner.since(from.start), message));
        }
        self.tdpn.lines.transducers[kind as usize].1.push(self.lines.line_of(from.start));
        let from = transducer.state(from.text);
        let to = transducer.state(to.text);
        let mut letters = [0; 3];
        letters[..arity].copy_from_slice(&word);
        transducer.add(Edge { from, to, letters });
        Ok(())
    }
}
