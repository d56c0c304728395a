//! Reads an `.rnp` file, and carries on after an error.

use std::ops::Range;

use super::commands::{Op, Parser};
use super::rnp::{Bodies, Rnp};
use crate::base::text::scan::Parsed;
use crate::base::text::{Diagnostic, Diagnostics};

const COMMANDS: &[&str] = &["inc", "dec", "goto", "call", "return", "halt"];
const ITEMS: &[&str] = &["depth", "main", "proc"];

/// Each part is `None` until it is given. One that was given with an error gets a stand-in, so that
/// it is not reported as missing too.
struct Reader<'a> {
    parser: Parser<'a>,
    depth: Option<u64>,
    main: Option<Range<usize>>,
    procedures: Vec<Option<Bodies>>,
}

/// Which kind of body is read.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Body {
    Main,
    BelowMax,
    AtMax,
}

/// Reports all of a file's errors at once.
pub fn parse(text: &str) -> Result<Rnp, Diagnostics> {
    let parser = Parser::new(text, COMMANDS);
    let mut reader = Reader { parser, depth: None, main: None, procedures: Vec::new() };
    while !reader.parser.scanner.is_done() {
        let read = reader.item();
        if reader.parser.errors.take(read).is_none() {
            reader.parser.scanner.skip_to(ITEMS);
        }
        reader.parser.scanner.eat(";");
    }
    reader.check_whole();
    let Parser { code, errors, .. } = reader.parser;
    errors.or(Rnp {
        depth: reader.depth.unwrap_or(0),
        code,
        main: reader.main.unwrap_or_default(),
        procedures: reader.procedures.into_iter().map(Option::unwrap_or_default).collect(),
    })
}

impl Reader<'_> {
    fn item(&mut self) -> Parsed<()> {
        let scanner = &mut self.parser.scanner;
        if !ITEMS.contains(&scanner.peek().text) {
            return Err(scanner.expected_keyword("`depth`, `main` or `proc`", ITEMS));
        }
        let keyword = scanner.bump();
        match keyword.text {
            "depth" if self.depth.is_none() => {
                self.depth = Some(1);
                self.depth = Some(scanner.number_up_to("the greatest depth", u64::MAX / 2)?);
            }
            "main" if self.main.is_none() => {
                self.main = Some(0..0);
                self.main = Some(self.block(Body::Main)?);
            }
            "proc" => self.procedure()?,
            _ => return Err(Diagnostic::new(keyword.span(), "this was already given")),
        }
        Ok(())
    }

    fn procedure(&mut self) -> Parsed<()> {
        let name = self.parser.scanner.name("the procedure's name")?;
        let index = self.parser.code.procedures.intern(name.text).0;
        self.procedures.resize(self.parser.code.procedures.len(), None);
        if self.procedures[index].replace(Bodies::default()).is_some() {
            let message = format!("the procedure `{}` is already defined", name.text);
            self.parser.errors.error(name.span(), message);
        }
        let below_max = self.block(Body::BelowMax)?;
        if !self.parser.scanner.eat("at") {
            let message = format!("`{}` has no body for the greatest depth", name.text);
            let advice = "add `at max { return }` after its first body";
            return Err(Diagnostic::new(name.span(), message).advise(advice));
        }
        self.parser.scanner.expect("max")?;
        self.procedures[index] = Some(Bodies { below_max, at_max: self.block(Body::AtMax)? });
        Ok(())
    }

    /// Reads commands in braces, and returns their range.
    fn block(&mut self, kind: Body) -> Parsed<Range<usize>> {
        let parser = &mut self.parser;
        let open = parser.scanner.peek().span();
        parser.scanner.expect("{")?;
        let body = parser.body();
        parser.scanner.expect("}")?;
        let Some(body) = body else { return Ok(0..0) };
        let commands = &parser.code.commands[body.clone()];
        for command in commands {
            if let Some(fault) = misplaced(command.op, kind) {
                parser.errors.error(command.span.clone(), fault);
            }
        }
        let falls_through =
            |op| !matches!(op, Op::Return | Op::Goto(_) | Op::Either(..) | Op::Halt);
        if kind == Body::Main {
            parser.check_halt(body.clone());
        } else if commands.last().is_none_or(|last| falls_through(last.op)) {
            let span = commands.last().map_or(open, |last| last.span.clone());
            parser.errors.error(span, "a body must end with `return` or a jump");
        }
        Ok(body)
    }

    fn check_whole(&mut self) {
        let Parser { code, errors, .. } = &mut self.parser;
        if self.depth.is_none() {
            errors.error(0..0, "the program has no `depth N`");
        }
        if self.main.is_none() {
            errors.error(0..0, "the program has no `main { … }`");
        }
        self.procedures.resize(code.procedures.len(), None);
        for command in &code.commands {
            let Op::Call(callee) = command.op else { continue };
            if self.procedures[callee].is_none() {
                let all = code.procedures.iter().zip(&self.procedures);
                let defined = all.filter(|(_, bodies)| bodies.is_some()).map(|(name, _)| name);
                errors.unknown(command.span.clone(), "procedure", code.procedure(callee), defined);
            } else if self.depth == Some(0) {
                errors.error(command.span.clone(), "with `depth 0` nothing can be called");
            }
        }
    }
}

/// Why a command cannot stand in a body, if it cannot.
fn misplaced(op: Op, body: Body) -> Option<&'static str> {
    match (op, body) {
        (Op::Call(_), Body::AtMax) => Some("the body at the greatest depth cannot call"),
        (Op::Return, Body::Main) => {
            Some("the main program has nowhere to return to: it ends with `halt`")
        }
        (Op::Halt, Body::BelowMax | Body::AtMax) => Some("only the main program can halt"),
        _ => None,
    }
}
