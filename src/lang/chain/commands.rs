//! The labelled commands that counter programs and recursive net programs share.

use rustc_hash::FxHashMap;

use crate::base::text::scan::{Parsed, Scanner, Token};
use crate::base::text::{Diagnostic, Diagnostics, LineIndex, Span};
use crate::system::table::Names;

/// Jumps hold indices of commands.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Op {
    Inc(usize),
    Dec(usize),
    Goto(usize),
    Halt,
    /// Counter programs only.
    IfZero {
        counter: usize,
        then: usize,
        otherwise: usize,
    },
    /// Recursive net programs only, like the two below.
    Either(usize, usize),
    Call(usize),
    Return,
}

#[derive(Clone, Debug)]
pub struct Command {
    pub op: Op,
    pub label: Option<String>,
    pub line: usize,
    pub span: Span,
}

/// Names by index.
pub type NameTable = Names<Index>;

#[derive(Clone, Copy, Debug)]
pub struct Index(pub usize);

impl From<u32> for Index {
    fn from(index: u32) -> Self {
        Index(index as usize)
    }
}

impl From<Index> for usize {
    fn from(index: Index) -> usize {
        index.0
    }
}

/// The commands of all bodies in one list, with the names that they use.
#[derive(Clone, Debug, Default)]
pub struct Code {
    pub commands: Vec<Command>,
    pub counters: NameTable,
    pub procedures: NameTable,
}

impl Op {
    /// The same command with other targets for its jumps.
    pub fn map_jumps(self, mut map: impl FnMut(usize) -> usize) -> Op {
        match self {
            Op::Goto(to) => Op::Goto(map(to)),
            Op::IfZero { counter, then, otherwise } => {
                Op::IfZero { counter, then: map(then), otherwise: map(otherwise) }
            }
            Op::Either(one, other) => Op::Either(map(one), map(other)),
            other => other,
        }
    }
}

impl Code {
    pub fn counter(&self, index: usize) -> &str {
        self.counters.name(Index(index))
    }

    pub fn procedure(&self, index: usize) -> &str {
        self.procedures.name(Index(index))
    }

    /// A command's label. One that is jumped to has one.
    pub fn label(&self, at: usize) -> &str {
        self.commands[at].label.as_deref().unwrap_or_default()
    }

    /// As in "line 5: inc x".
    pub fn spell_with_line(&self, at: usize) -> String {
        format!("line {}: {}", self.commands[at].line, self.spell(at))
    }

    /// A command without its label.
    pub fn spell(&self, at: usize) -> String {
        match self.commands[at].op {
            Op::Inc(counter) => format!("inc {}", self.counter(counter)),
            Op::Dec(counter) => format!("dec {}", self.counter(counter)),
            Op::Goto(to) => format!("goto {}", self.label(to)),
            Op::Halt => "halt".to_owned(),
            Op::IfZero { counter, then, otherwise } => {
                let counter = self.counter(counter);
                let then = self.label(then);
                let otherwise = self.label(otherwise);
                format!("if {counter} = 0 then goto {then} else goto {otherwise}")
            }
            Op::Either(one, other) => {
                format!("goto {} or goto {}", self.label(one), self.label(other))
            }
            Op::Call(procedure) => format!("call {}", self.procedure(procedure)),
            Op::Return => "return".to_owned(),
        }
    }
}

/// Reads bodies of commands, for the parser of either language.
pub struct Parser<'a> {
    pub scanner: Scanner<'a>,
    pub code: Code,
    pub errors: Diagnostics,
    lines: LineIndex,
    /// The words that begin a command in this language.
    keywords: &'static [&'static str],
    /// The labels that the current body jumps to. Until it ends, jumps hold indices into this.
    jumps: Vec<Token<'a>>,
}

impl<'a> Parser<'a> {
    pub fn new(text: &'a str, keywords: &'static [&'static str]) -> Self {
        Parser {
            scanner: Scanner::new(text),
            code: Code::default(),
            errors: Diagnostics::default(),
            lines: LineIndex::new(text),
            keywords,
            jumps: Vec::new(),
        }
    }

    /// Reads commands up to a `}` or the end. Returns their range, if all could be read.
    pub fn body(&mut self) -> Option<std::ops::Range<usize>> {
        let first = self.code.commands.len();
        let mut is_whole = true;
        let mut labels: FxHashMap<&str, usize> = FxHashMap::default();
        while !self.scanner.is_done() && !self.scanner.at("}") {
            let read = if self.scanner.eat(";") { Ok(()) } else { self.command(&mut labels) };
            if self.errors.take(read).is_none() {
                is_whole = false;
                self.skip_command(&mut labels);
            }
        }
        let jumps = std::mem::take(&mut self.jumps);
        for jump in jumps.iter().filter(|jump| !labels.contains_key(jump.text)) {
            self.errors.unknown(jump.span(), "label", jump.text, labels.keys().copied());
        }
        for command in &mut self.code.commands[first..] {
            command.op =
                command.op.map_jumps(|jump| labels.get(jumps[jump].text).copied().unwrap_or(first));
        }
        is_whole.then_some(first..self.code.commands.len())
    }

    /// Goes on to a `;` or a `}`. Labels on the way still count, so that none is called missing.
    fn skip_command(&mut self, labels: &mut FxHashMap<&'a str, usize>) {
        while !self.scanner.is_done() && !self.scanner.at(";") && !self.scanner.at("}") {
            let skipped = self.scanner.bump();
            if self.scanner.at(":") {
                labels.entry(skipped.text).or_insert(self.code.commands.len());
            }
        }
    }

    fn label(&mut self, labels: &mut FxHashMap<&'a str, usize>) -> Parsed<Option<String>> {
        if self.scanner.peek_second().text != ":" {
            return Ok(None);
        }
        let label = self.scanner.name("a label")?;
        self.scanner.bump();
        if labels.insert(label.text, self.code.commands.len()).is_some() {
            let message = format!("the label `{}` is already taken", label.text);
            return Err(Diagnostic::new(label.span(), message));
        }
        Ok(Some(label.text.to_owned()))
    }

    fn command(&mut self, labels: &mut FxHashMap<&'a str, usize>) -> Parsed<()> {
        let label = self.label(labels)?;
        let start = self.scanner.peek().start;
        let op = self.op()?;
        self.code.commands.push(Command {
            op,
            label,
            line: self.lines.line_of(start),
            span: self.scanner.since(start),
        });
        Ok(())
    }

    fn counter(&mut self) -> Parsed<usize> {
        Ok(self.code.counters.intern(self.scanner.name("a counter")?.text).0)
    }

    /// Reads the words `before`, and then a label.
    fn jump(&mut self, before: &[&str]) -> Parsed<usize> {
        before.iter().try_for_each(|word| self.scanner.expect(word))?;
        self.jumps.push(self.scanner.name("a label")?);
        Ok(self.jumps.len() - 1)
    }

    fn op(&mut self) -> Parsed<Op> {
        if !self.keywords.contains(&self.scanner.peek().text) {
            let what = format!("a command ({})", self.keywords.join(", "));
            return Err(self.scanner.expected_keyword(&what, self.keywords));
        }
        Ok(match self.scanner.bump().text {
            "inc" => Op::Inc(self.counter()?),
            "dec" => Op::Dec(self.counter()?),
            "halt" => Op::Halt,
            "return" => Op::Return,
            "call" => {
                Op::Call(self.code.procedures.intern(self.scanner.name("a procedure")?.text).0)
            }
            "if" => Op::IfZero {
                counter: self.counter()?,
                then: self.jump(&["=", "0", "then", "goto"])?,
                otherwise: self.jump(&["else", "goto"])?,
            },
            _ => self.goto()?,
        })
    }

    /// Reads the rest of `goto a` or of `goto a or goto b`.
    fn goto(&mut self) -> Parsed<Op> {
        let first = self.jump(&[])?;
        // `or` can also be the label of the next command.
        if !self.scanner.at("or") || self.scanner.peek_second().text == ":" {
            return Ok(Op::Goto(first));
        }
        let is_rnp = self.keywords.contains(&"call");
        if !is_rnp {
            let message = "a counter program is deterministic: it has no `or`";
            return Err(Diagnostic::new(self.scanner.peek().span(), message));
        }
        Ok(Op::Either(first, self.jump(&["or", "goto"])?))
    }

    /// The paper asks for exactly one `halt`, at the very end of the main program.
    pub fn check_halt(&mut self, main: std::ops::Range<usize>) {
        let body = &self.code.commands[main];
        for early in body.iter().rev().skip(1).filter(|command| command.op == Op::Halt) {
            let fault =
                Diagnostic::new(early.span.clone(), "`halt` stands only once, at the very end");
            self.errors.push(fault.advise("put a label on the last `halt`, and `goto` it"));
        }
        if body.last().is_none_or(|last| last.op != Op::Halt) {
            let span = body.last().map_or(self.scanner.peek().span(), |last| last.span.clone());
            self.errors.error(span, "the program must end with `halt`");
        }
    }
}
