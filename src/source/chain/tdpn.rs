//! Transducer-defined Petri nets.

use std::io::{self, Write};

use super::commands::{Index, Table};
use super::transducer::{Edge, Letter, Transducer, Word};
use crate::text::scan::{Parsed, Scanner, Token, TokenKind};
use crate::text::{Diagnostic, Diagnostics, Span, counted, did_you_mean};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum TransitionType {
    Move,
    Fork,
    Join,
}

impl TransitionType {
    pub const ALL: [TransitionType; 3] =
        [TransitionType::Move, TransitionType::Fork, TransitionType::Join];

    pub fn name(self) -> &'static str {
        ["move", "fork", "join"][self as usize]
    }

    /// The paper's name for each word of a tuple: those that are read, then those that are guessed.
    pub fn slots(self) -> &'static [&'static str] {
        match self {
            TransitionType::Move => &["pop1", "push1"],
            TransitionType::Fork => &["pop1", "push1", "push2"],
            TransitionType::Join => &["pop1", "pop2", "push1"],
        }
    }

    pub fn inputs(self) -> usize {
        if self == TransitionType::Join { 2 } else { 1 }
    }
}

/// A transition of the explicit net.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Firing {
    pub kind: TransitionType,
    pub words: Vec<Word>,
}

#[derive(Clone, Debug, Default)]
pub struct Tdpn {
    pub alphabet: Table,
    pub init: Word,
    pub last: Word,
    pub transducers: [Transducer; 3],
}

const KEYWORDS: [&str; 6] = ["alphabet", "init", "final", "move", "fork", "join"];

struct Parser<'a> {
    text: &'a str,
    scanner: Scanner<'a>,
    tdpn: Tdpn,
    errors: Diagnostics,
}

impl Tdpn {
    pub fn parse(text: &str) -> Result<Self, Diagnostics> {
        let mut parser = Parser {
            text,
            scanner: Scanner::new(text),
            tdpn: Tdpn::default(),
            errors: Diagnostics::default(),
        };
        let mut given: [Option<Span>; 6] = Default::default();
        // The alphabet may come after its first use.
        for (_, mut line) in Scanner::lines(text)
            .filter(|(_, line)| line.at("alphabet") && line.peek_second().text != "->")
        {
            line.bump();
            while !line.is_done() {
                let letter = line.bump();
                if letter.kind != TokenKind::Sign {
                    parser.tdpn.alphabet.intern(letter.text);
                }
            }
        }
        while !parser.scanner.is_done() {
            let read = parser.item(&mut given);
            if parser.errors.take(read).is_none() {
                parser.scanner.skip_to(&KEYWORDS);
            }
        }
        let Parser { tdpn, mut errors, .. } = parser;
        for (keyword, _) in KEYWORDS.iter().zip(&given).take(3).filter(|(_, span)| span.is_none()) {
            errors.error(0..0, format!("the net has no `{keyword}` line"));
        }
        if let [_, Some(init), Some(last), ..] = given {
            let (one, other) = (tdpn.init.len(), tdpn.last.len());
            if one != other && one > 0 && other > 0 {
                let message = format!(
                    "`init` has {} and `final` has {other}, but all places have one length",
                    counted(one, "letter")
                );
                errors.error(if last.start > init.start { last } else { init }, message);
            }
        }
        errors.or(tdpn)
    }

    pub fn length(&self) -> usize {
        self.init.len()
    }

    pub fn transducer(&self, kind: TransitionType) -> &Transducer {
        &self.transducers[kind as usize]
    }

    pub fn letter(&self, letter: Letter) -> &str {
        self.alphabet.name(Index(letter as usize))
    }

    /// Letters side by side, or with dots between if some letter is longer than one character.
    pub fn spell(&self, letters: impl IntoIterator<Item = Option<Letter>>) -> String {
        let glue =
            if self.alphabet.iter().all(|letter| letter.chars().count() == 1) { "" } else { "." };
        letters
            .into_iter()
            .map(|letter| letter.map_or("?", |letter| self.letter(letter)))
            .collect::<Vec<_>>()
            .join(glue)
    }

    pub fn word(&self, word: &[Letter]) -> String {
        self.spell(word.iter().copied().map(Some))
    }

    pub fn print(&self, out: &mut dyn Write) -> io::Result<()> {
        let spaced = |word: &[Letter]| {
            word.iter().map(|&letter| self.letter(letter)).collect::<Vec<_>>().join(" ")
        };
        writeln!(out, "alphabet {}", self.alphabet.iter().collect::<Vec<_>>().join(" "))?;
        writeln!(out, "init {}\nfinal {}", spaced(&self.init), spaced(&self.last))?;
        for (kind, transducer) in TransitionType::ALL
            .into_iter()
            .zip(&self.transducers)
            .filter(|(_, t)| !t.edges.is_empty())
        {
            let name = |state: usize| transducer.states.name(Index(state));
            let accepting: String =
                transducer.accepting.iter().map(|&state| format!(" {}", name(state))).collect();
            writeln!(
                out,
                "\n{} {{\n  start {}\n  accept{accepting}",
                kind.name(),
                name(transducer.start)
            )?;
            for edge in &transducer.edges {
                writeln!(
                    out,
                    "  {} -> {} : {}",
                    name(edge.from),
                    name(edge.to),
                    spaced(&edge.letters[..kind.slots().len()])
                )?;
            }
            writeln!(out, "}}")?;
        }
        Ok(())
    }
}

impl Firing {
    /// `join 01 + 10 → 11`, with each word spelled by `name`.
    pub fn describe(&self, name: impl Fn(&[Letter]) -> String) -> String {
        let (inputs, outputs) = self.words.split_at(self.kind.inputs());
        let sum =
            |words: &[Word]| words.iter().map(|word| name(word)).collect::<Vec<_>>().join(" + ");
        format!("{} {} → {}", self.kind.name(), sum(inputs), sum(outputs))
    }
}

impl<'a> Parser<'a> {
    /// The names up to the end of the line, a `;` or a `}`.
    fn rest_of_line(&mut self) -> Parsed<Vec<Token<'a>>> {
        let mut names = Vec::new();
        loop {
            let gap = self.scanner.since(0).end..self.scanner.peek().start;
            if self.scanner.is_done()
                || self.text[gap].contains('\n')
                || self.scanner.at("}")
                || self.scanner.eat(";")
            {
                return Ok(names);
            }
            if !self.scanner.eat(",") {
                names.push(self.scanner.name("a name")?);
            }
        }
    }

    fn word(&mut self) -> Parsed<Word> {
        let tokens = self.rest_of_line()?;
        let alphabet = &self.tdpn.alphabet;
        let letter = |token: Token<'_>| {
            alphabet.find(token.text).map(|index| index.0 as Letter).ok_or_else(|| {
                let is_word = token.text.chars().all(|c| alphabet.find(&c.to_string()).is_some());
                let help = if is_word {
                    Some("put spaces between the letters".to_owned())
                } else {
                    did_you_mean(token.text, alphabet.iter().take(1000))
                };
                Diagnostic::new(token.span(), format!("`{}` is not in the alphabet", token.text))
                    .help(help)
            })
        };
        tokens.into_iter().map(letter).collect()
    }

    fn item(&mut self, given: &mut [Option<Span>; 6]) -> Parsed<()> {
        let Some(index) = KEYWORDS.iter().position(|keyword| self.scanner.at(keyword)) else {
            return Err(self
                .scanner
                .expected_keyword(&format!("one of {}", KEYWORDS.join(", ")), &KEYWORDS));
        };
        let keyword = self.scanner.bump();
        if given[index].replace(keyword.span()).is_some() {
            self.errors.error(keyword.span(), format!("`{}` was already given", keyword.text));
        }
        if let Some(kind) = index.checked_sub(3) {
            return self.transducer(TransitionType::ALL[kind], keyword.span());
        }
        let word = self.word()?;
        match index {
            _ if word.is_empty() => {
                return Err(Diagnostic::new(keyword.span(), "at least one letter must follow"));
            }
            1 => self.tdpn.init = word,
            2 => self.tdpn.last = word,
            _ => {}
        }
        Ok(())
    }

    fn transducer(&mut self, kind: TransitionType, keyword: Span) -> Parsed<()> {
        self.scanner.expect("{")?;
        let (mut transducer, mut has_start) = (Transducer::default(), false);
        while !self.scanner.is_done() && !self.scanner.at("}") {
            let read = self.entry(kind, &mut transducer, &mut has_start);
            if self.errors.take(read).is_none() {
                while self.rest_of_line().is_err() {
                    self.scanner.bump();
                }
            }
        }
        self.scanner.expect("}")?;
        if !has_start && !transducer.edges.is_empty() {
            return Err(Diagnostic::new(keyword, "this transducer has no `start` line"));
        }
        self.tdpn.transducers[kind as usize] = transducer;
        Ok(())
    }

    /// Takes at least one token.
    fn entry(
        &mut self,
        kind: TransitionType,
        transducer: &mut Transducer,
        has_start: &mut bool,
    ) -> Parsed<()> {
        let first = self.scanner.name("`start`, `accept` or a transition").inspect_err(|_| {
            self.scanner.bump();
        })?;
        if self.scanner.eat("->") {
            let to = self.scanner.name("a state")?;
            self.scanner.expect(":")?;
            let (word, arity) = (self.word()?, kind.slots().len());
            if word.len() != arity {
                let message = format!(
                    "a {} transition has {arity} letters, one of each word, not {}",
                    kind.name(),
                    word.len()
                );
                return Err(Diagnostic::new(self.scanner.since(first.start), message));
            }
            let (from, to) = (transducer.state(first.text), transducer.state(to.text));
            transducer.add(Edge {
                from,
                to,
                letters: [word[0], word[1], word.get(2).copied().unwrap_or(0)],
            });
            return Ok(());
        }
        let states: Vec<usize> =
            self.rest_of_line()?.iter().map(|name| transducer.state(name.text)).collect();
        match (first.text, &states[..]) {
            ("accept", _) => transducer.accepting.extend(states),
            ("start", &[state]) if !std::mem::replace(has_start, true) => transducer.start = state,
            ("start", _) => {
                return Err(Diagnostic::new(
                    first.span(),
                    "a transducer has exactly one start state",
                ));
            }
            _ => {
                let fault = Diagnostic::new(
                    first.span(),
                    "expected `start`, `accept`, or a transition such as `p -> q : 0 1`",
                );
                return Err(fault.help(did_you_mean(first.text, ["start", "accept"])));
            }
        }
        Ok(())
    }
}
