//! Recursive descent, carrying on after an error at the next statement.
//!
//! Only the words of the core language are reserved. The others are recognised by position.

mod expression;
mod statement;

use rustc_hash::FxHashSet;

use super::syntax::{Declaration, Expr, Global, Procedure, Rhs, Tree, Written};
use super::syntax::{WrittenBound, WrittenType};
use crate::base::limits;
use crate::base::text::scan::{Parsed, Scanner, Token, TokenKind, too_deep};
use crate::base::text::{Diagnostic, Diagnostics};

const ITEMS: [&str; 8] =
    ["bound", "const", "global", "lock", "semaphore", "condition", "invariant", "proc"];

const RESERVED: [&str; 16] = [
    "var", "return", "spawn", "if", "while", "assume", "assert", "acquire", "release", "atomic",
    "skip", "else", "true", "false", "proc", "global",
];

struct Parser<'a> {
    scanner: Scanner<'a>,
    tree: Tree<'a>,
    errors: Diagnostics,
    depth: usize,
    /// Known in advance, because `await (x);` is a call only if there is such a procedure.
    procedures: FxHashSet<&'a str>,
}

/// As much of a program as can be read, with the errors in the rest.
pub fn parse(text: &str) -> (Tree<'_>, Diagnostics) {
    let mut parser = Parser::new(text);
    parser.procedures = procedure_names(text);
    while !parser.scanner.is_done() {
        let name = parser.scanner.peek_second().text;
        let read = parser.item();
        if parser.errors.take(read).is_none() {
            parser.tree.unread.push(name);
            parser.scanner.skip_to(&ITEMS);
        }
    }
    (parser.tree, parser.errors)
}

/// Reads a text that is one expression.
pub fn parse_expression(text: &str) -> Parsed<Written<'_>> {
    let mut parser = Parser::new(text);
    let written = parser.expression()?;
    if parser.scanner.at("=") {
        return Err(parser.scanner.expected("an operator").advise("compare with `==`"));
    }
    parser.scanner.eat(";");
    parser.scanner.expect_end()?;
    Ok(written)
}

fn procedure_names(text: &str) -> FxHashSet<&str> {
    let mut scanner = Scanner::new(text);
    let mut names = FxHashSet::default();
    while !scanner.is_done() {
        if scanner.bump().text == "proc" {
            names.insert(scanner.peek().text);
        }
    }
    names
}

/// Whether it is a number as the core language writes one in a range or a bound.
fn is_literal(written: &Written<'_>) -> bool {
    match &written.expr {
        Expr::Negate(inner) => matches!(inner.expr, Expr::Number(_)),
        other => matches!(other, Expr::Number(_)),
    }
}

impl<'a> Parser<'a> {
    fn new(text: &'a str) -> Self {
        Parser {
            scanner: Scanner::new(text),
            tree: Tree::default(),
            errors: Diagnostics::default(),
            depth: 0,
            procedures: FxHashSet::default(),
        }
    }

    fn identifier(&mut self, what: &str) -> Parsed<Token<'a>> {
        let next = self.scanner.peek();
        if RESERVED.contains(&next.text) || next.text.starts_with(|c: char| c.is_ascii_digit()) {
            return Err(self.scanner.expected(what));
        }
        self.scanner.name(what)
    }

    fn nested<T>(&mut self, parse: impl FnOnce(&mut Self) -> Parsed<T>) -> Parsed<T> {
        if self.depth == limits::NESTING {
            return Err(too_deep(self.scanner.peek().span()));
        }
        self.depth += 1;
        let parsed = parse(self);
        self.depth -= 1;
        parsed
    }

    /// A forgotten `;` is reported, and reading goes on as if it were there.
    fn semicolon(&mut self) -> Parsed<()> {
        let next = self.scanner.peek();
        let read = self.scanner.expect(";");
        if next.kind == TokenKind::Sign && next.text != "}" {
            return read;
        }
        self.errors.take(read);
        Ok(())
    }

    /// Elements with commas between them, in brackets.
    fn list<T>(
        &mut self,
        [open, close]: [&str; 2],
        element: fn(&mut Self) -> Parsed<T>,
    ) -> Parsed<Vec<T>> {
        self.scanner.expect(open)?;
        let mut elements = Vec::new();
        while !self.scanner.at(close) && (elements.is_empty() || self.scanner.eat(",")) {
            elements.push(element(self)?);
        }
        self.scanner.expect(close)?;
        Ok(elements)
    }

    fn item(&mut self) -> Parsed<()> {
        if !ITEMS.contains(&self.scanner.peek().text) {
            let what = "`proc`, `global`, `const`, `lock`, `semaphore`, `condition`, \
                        `invariant` or `bound`";
            if self.scanner.at("var") {
                let advice = "outside a procedure, a variable is declared with `global`";
                return Err(self.scanner.expected(what).advise(advice));
            }
            return Err(self.scanner.expected_keyword(what, &ITEMS));
        }
        let keyword = self.scanner.bump();
        self.tree.is_extended |= !["bound", "global", "lock", "proc"].contains(&keyword.text);
        match keyword.text {
            "proc" => return self.procedure(),
            "bound" => self.bound(keyword)?,
            "global" => self.global()?,
            "invariant" => {
                let condition = self.expression()?;
                self.tree.invariants.push((keyword.span(), condition));
            }
            _ => loop {
                match keyword.text {
                    "const" => self.constant()?,
                    "lock" => self.primitive("the lock's name", WrittenType::Lock)?,
                    "condition" => {
                        self.primitive("the condition's name", WrittenType::Condition)?
                    }
                    _ => self.primitive("the semaphore's name", WrittenType::Semaphore)?,
                }
                if !self.scanner.eat(",") {
                    break;
                }
            },
        }
        self.semicolon()
    }

    fn bound(&mut self, keyword: Token<'a>) -> Parsed<()> {
        let bound = if self.scanner.eat("unbounded") {
            WrittenBound::Unbounded
        } else if self.scanner.at(";") {
            return Err(self.scanner.expected("a number or `unbounded`"));
        } else {
            let number = self.expression()?;
            self.tree.is_extended |= !is_literal(&number);
            WrittenBound::Finite(number)
        };
        if self.tree.bound.replace(bound).is_some() {
            self.errors.error(keyword.span(), "`bound` was already given");
        }
        Ok(())
    }

    fn constant(&mut self) -> Parsed<()> {
        let name = self.identifier("the constant's name")?;
        let advice = "a constant has a value and no type, as in `const N = 3;`";
        self.scanner.expect("=").map_err(|fault| fault.advise(advice))?;
        let value = self.expression()?;
        self.tree.constants.push((name, value));
        Ok(())
    }

    fn global(&mut self) -> Parsed<()> {
        let declaration = self.variable()?;
        self.scanner.expect("=").map_err(|fault| fault.advise("a global needs a first value"))?;
        let value = Some(self.initial_value()?);
        self.tree.globals.push(Global { declaration, value });
        Ok(())
    }

    /// A lock, a semaphore or a condition, or an array of them.
    fn primitive(&mut self, what: &str, kind: WrittenType<'a>) -> Parsed<()> {
        let name = self.identifier(what)?;
        let size = self.subscript()?;
        let mut value = None;
        if matches!(kind, WrittenType::Semaphore) {
            let advice = "a semaphore needs a first count, as in `semaphore s = 1;`";
            self.scanner.expect("=").map_err(|fault| fault.advise(advice))?;
            value = Some(self.initial_value()?);
        }
        self.tree.globals.push(Global { declaration: Declaration { name, size, kind }, value });
        Ok(())
    }

    /// An expression, or a list of them in square brackets.
    fn initial_value(&mut self) -> Parsed<Rhs<'a>> {
        let start = self.scanner.peek().start;
        if self.scanner.at("{") {
            let advice = "the elements of an array stand in square brackets, as in `[1, 2, 3]`";
            return Err(self.scanner.expected("a value").advise(advice));
        }
        if !self.scanner.at("[") {
            return self.expression().map(Rhs::Value);
        }
        let elements = self.list(["[", "]"], Self::expression)?;
        Ok(Rhs::List(elements, self.scanner.since(start)))
    }

    /// variable = name [ "[" expression "]" ] [ ":" type ]
    fn variable(&mut self) -> Parsed<Declaration<'a>> {
        let name = self.identifier("a name")?;
        let size = self.subscript()?;
        if self.scanner.at("=") {
            self.tree.is_extended = true;
            return Ok(Declaration { name, size, kind: WrittenType::Inferred });
        }
        Ok(Declaration { name, size, kind: self.annotation()? })
    }

    /// annotation = ":" type
    fn annotation(&mut self) -> Parsed<WrittenType<'a>> {
        let advice = "a name is followed by its type, as in `x: int` or `done: bool`";
        self.scanner.expect(":").map_err(|fault| fault.advise(advice))?;
        self.kind()
    }

    fn kind(&mut self) -> Parsed<WrittenType<'a>> {
        let start = self.scanner.peek().start;
        let array_advice = "the size of an array follows its name, as in `a[3]: int`";
        if self.scanner.eat("bool") {
            if self.scanner.at("[") {
                return Err(self.scanner.expected("nothing after `bool`").advise(array_advice));
            }
            return Ok(WrittenType::Bool);
        }
        if !self.scanner.eat("int") {
            let what = "`bool`, `int` or `int[low, high]`";
            return Err(self.scanner.expected_keyword(what, &["bool", "int"]));
        }
        if !self.scanner.eat("[") {
            self.tree.is_extended = true;
            return Ok(WrittenType::Int);
        }
        let low = self.expression()?;
        self.scanner.expect(",").map_err(|fault| {
            fault.help(format!("a range has two ends, as in `int[0, 3]`; {array_advice}"))
        })?;
        let high = self.expression()?;
        self.scanner.expect("]")?;
        self.tree.is_extended |= !is_literal(&low) || !is_literal(&high);
        Ok(WrittenType::Range(Box::new([low, high]), self.scanner.since(start)))
    }

    fn parameter(&mut self) -> Parsed<Declaration<'a>> {
        let name = self.identifier("a name")?;
        if let Some(size) = self.subscript()? {
            return Err(Diagnostic::new(size.span, "a parameter cannot be an array")
                .advise("make the array a global, and pass an index"));
        }
        Ok(Declaration { name, size: None, kind: self.annotation()? })
    }

    fn procedure(&mut self) -> Parsed<()> {
        let name = self.identifier("the procedure's name")?;
        let parameters = self.list(["(", ")"], Self::parameter)?;
        let returns = if self.scanner.eat("->") { Some(self.kind()?) } else { None };
        let body = self.block()?;
        let end = self.scanner.since(0).end;
        self.tree.procedures.push(Procedure { name, parameters, returns, body, end: end - 1..end });
        Ok(())
    }
}
