//! Recursive descent, carrying on after an error at the next statement.

use super::syntax::{
    Arm, Call, Expr, Form, Global, Operator, Procedure, Rhs, Spanned, Statement, Tree, Type, Value,
    Written,
};
use crate::limits;
use crate::model::Bound;
use crate::text::scan::{Parsed, Scanner, Token, TokenKind, too_deep};
use crate::text::{Diagnostic, Diagnostics, did_you_mean};

const ITEMS: [&str; 4] = ["bound", "global", "lock", "proc"];
const STATEMENTS: [&str; 11] = [
    "var", "return", "spawn", "if", "while", "assume", "assert", "acquire", "release", "atomic",
    "skip",
];

/// From the loosest to the tightest, as in C.
const PRECEDENCE: [&[(&str, Operator)]; 6] = [
    &[("||", Operator::Or)],
    &[("&&", Operator::And)],
    &[("==", Operator::Equal), ("!=", Operator::Unequal)],
    &[
        ("<", Operator::Less),
        ("<=", Operator::AtMost),
        (">", Operator::Greater),
        (">=", Operator::AtLeast),
    ],
    &[("+", Operator::Add), ("-", Operator::Subtract)],
    &[("*", Operator::Multiply), ("/", Operator::Divide), ("%", Operator::Remainder)],
];

struct Parser<'a> {
    scanner: Scanner<'a>,
    tree: Tree<'a>,
    errors: Diagnostics,
    depth: usize,
}

pub fn parse(text: &str) -> (Tree<'_>, Diagnostics) {
    let mut parser = Parser {
        scanner: Scanner::new(text),
        tree: Tree::default(),
        errors: Diagnostics::default(),
        depth: 0,
    };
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

impl<'a> Parser<'a> {
    fn identifier(&mut self, what: &str) -> Parsed<Token<'a>> {
        let next = self.scanner.peek();
        let is_keyword = STATEMENTS.contains(&next.text)
            || ["else", "true", "false", "proc", "global"].contains(&next.text);
        if is_keyword || next.text.starts_with(|c: char| c.is_ascii_digit()) {
            Err(self.scanner.expected(what))
        } else {
            self.scanner.name(what)
        }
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

    fn item(&mut self) -> Parsed<()> {
        if !ITEMS.contains(&self.scanner.peek().text) {
            return Err(self
                .scanner
                .expected_keyword("`bound`, `global`, `lock` or `proc`", &ITEMS));
        }
        let keyword = self.scanner.bump();
        match keyword.text {
            "proc" => return self.procedure(),
            "bound" => {
                let unbounded = self.scanner.eat("unbounded");
                let bound = if unbounded {
                    Bound::Unbounded
                } else {
                    Bound::Finite(self.scanner.number("a number or `unbounded`")?)
                };
                if self.tree.bound.replace(bound).is_some() {
                    self.errors.error(keyword.span(), "`bound` was already given");
                }
            }
            "lock" => loop {
                let name = self.identifier("the lock's name")?;
                self.tree.globals.push(Global { name, kind: Type::Lock, value: None });
                if !self.scanner.eat(",") {
                    break;
                }
            },
            _ => {
                let (name, kind) = self.declaration()?;
                self.scanner.expect("=")?;
                let value = Some(self.expression()?);
                self.tree.globals.push(Global { name, kind, value });
            }
        }
        self.semicolon()
    }

    fn declaration(&mut self) -> Parsed<(Token<'a>, Type)> {
        let name = self.identifier("a name")?;
        self.scanner.expect(":")?;
        Ok((name, self.kind()?))
    }

    fn kind(&mut self) -> Parsed<Type> {
        let start = self.scanner.peek().start;
        if self.scanner.eat("bool") {
            return Ok(Type::Bool);
        }
        if !self.scanner.eat("int") {
            return Err(self
                .scanner
                .expected_keyword("`bool` or `int[low, high]`", &["bool", "int"]));
        }
        let mut end = |before: &str| -> Parsed<Value> {
            self.scanner
                .expect(before)
                .map_err(|fault| fault.advise("an `int` has a range, as in `int[0, 3]`"))?;
            let sign = if self.scanner.eat("-") { -1 } else { 1 };
            Ok(sign * self.scanner.number("a number")? as Value)
        };
        let (low, high) = (end("[")?, end(",")?);
        self.scanner.expect("]")?;
        if low > high {
            Err(Diagnostic::new(self.scanner.since(start), "this range is empty"))
        } else {
            Ok(Type::Int(low, high))
        }
    }

    fn list<T>(&mut self, element: fn(&mut Self) -> Parsed<T>) -> Parsed<Vec<T>> {
        self.scanner.expect("(")?;
        let mut elements = Vec::new();
        while !self.scanner.at(")") && (elements.is_empty() || self.scanner.eat(",")) {
            elements.push(element(self)?);
        }
        self.scanner.expect(")").map(|()| elements)
    }

    fn procedure(&mut self) -> Parsed<()> {
        let name = self.identifier("the procedure's name")?;
        let parameters = self.list(Self::declaration)?;
        let returns = if self.scanner.eat("->") { Some(self.kind()?) } else { None };
        let body = self.block()?;
        let end = self.scanner.since(0).end;
        self.tree.procedures.push(Procedure { name, parameters, returns, body, end: end - 1..end });
        Ok(())
    }

    fn block(&mut self) -> Parsed<Vec<Statement<'a>>> {
        let open = self.scanner.peek().span();
        self.scanner.expect("{")?;
        let mut statements = Vec::new();
        while !self.scanner.eat("}") {
            if self.scanner.is_done() || self.scanner.at("proc") {
                return Err(Diagnostic::new(open, "this `{` is never closed"));
            }
            let (first, second) = (self.scanner.peek(), self.scanner.peek_second());
            let read = self.nested(Self::statement);
            let form = self.errors.take(read).unwrap_or_else(|| {
                self.tree.unread.extend((first.text == "var").then_some(second.text));
                self.skip_statement();
                if first.text == "return" {
                    Form::Assume(Spanned { expr: Expr::Truth(false), span: first.span() })
                } else {
                    Form::Skip
                }
            });
            statements.push(Statement { form, span: self.scanner.since(first.start) });
        }
        Ok(statements)
    }

    /// Skips past the next `;` or block, but not past the end of the enclosing one.
    fn skip_statement(&mut self) {
        let mut open = 0usize;
        while !(self.scanner.is_done()
            || self.scanner.at("proc")
            || open == 0 && self.scanner.at("}"))
        {
            match self.scanner.bump().text {
                "{" => open += 1,
                "}" if open > 1 || self.scanner.at("else") => open -= 1,
                ";" if open > 0 => {}
                "}" | ";" => return,
                _ => {}
            }
        }
    }

    fn arm(&mut self) -> Parsed<Arm<'a>> {
        let start = self.scanner.bump().start;
        let mut ahead = self.scanner.clone();
        let condition = if ahead.eat("*") || ahead.eat("(") && ahead.eat("*") && ahead.eat(")") {
            self.scanner = ahead;
            None
        } else {
            Some(self.expression()?)
        };
        Ok(Arm { condition, head: self.scanner.since(start), body: self.block()? })
    }

    fn call(&mut self) -> Parsed<Call<'a>> {
        Ok(Call { name: self.identifier("a procedure")?, arguments: self.list(Self::expression)? })
    }

    fn assignment(&mut self, name: Token<'a>, declares: Option<Type>) -> Parsed<Form<'a>> {
        self.scanner.expect("=").map_err(|fault| {
            fault.help(declares.map(|_| "a variable needs a first value; `*` is any".to_owned()))
        })?;
        let value = match (self.scanner.peek().kind, self.scanner.peek_second().text) {
            (TokenKind::Word, "(") => Rhs::Call(self.call()?),
            _ if self.scanner.eat("*") => Rhs::Any,
            _ => Rhs::Value(self.expression()?),
        };
        Ok(Form::Assign { name, declares, value })
    }

    fn statement(&mut self) -> Parsed<Form<'a>> {
        let (first, second) = (self.scanner.peek(), self.scanner.peek_second().text);
        let form = match first.text {
            "if" => {
                let mut arms = vec![self.arm()?];
                while self.scanner.eat("else") {
                    if !self.scanner.at("if") {
                        return Ok(Form::If(arms, self.block()?));
                    }
                    arms.push(self.arm()?);
                }
                return Ok(Form::If(arms, Vec::new()));
            }
            "while" => return self.arm().map(Form::While),
            keyword if STATEMENTS.contains(&keyword) => match self.scanner.bump().text {
                "atomic" => return self.block().map(Form::Atomic),
                "var" => {
                    self.declaration().and_then(|(name, kind)| self.assignment(name, Some(kind)))?
                }
                "return" if self.scanner.at(";") => Form::Return(None),
                "return" => Form::Return(Some(self.expression()?)),
                "spawn" => Form::Spawn(self.call()?),
                "assume" => Form::Assume(self.expression()?),
                "assert" => Form::Assert(self.expression()?),
                "acquire" => Form::Acquire(self.identifier("a lock")?),
                "release" => Form::Release(self.identifier("a lock")?),
                _ => Form::Skip,
            },
            _ if second == "(" => Form::Call(self.call()?),
            _ if second == "=" => {
                self.identifier("a variable").and_then(|name| self.assignment(name, None))?
            }
            _ => {
                let usual = || {
                    format!(
                        "a statement is an assignment, a call, or begins with {}",
                        STATEMENTS.join(", ")
                    )
                };
                return Err(self
                    .scanner
                    .expected("a statement")
                    .help(did_you_mean(first.text, STATEMENTS).unwrap_or_else(usual)));
            }
        };
        self.semicolon().map(|()| form)
    }

    fn expression(&mut self) -> Parsed<Written<'a>> {
        self.chain(0)
    }

    fn chain(&mut self, level: usize) -> Parsed<Written<'a>> {
        let Some(operators) = PRECEDENCE.get(level) else { return self.operand() };
        let (first, mut rest) = (self.chain(level + 1)?, Vec::new());
        while let Some(&(_, operator)) = operators.iter().find(|(sign, _)| self.scanner.eat(sign)) {
            rest.push((operator, self.chain(level + 1)?));
        }
        let span = self.scanner.since(first.span.start);
        Ok(if rest.is_empty() {
            first
        } else {
            Spanned { expr: Expr::Chain(Box::new(first), rest), span }
        })
    }

    fn operand(&mut self) -> Parsed<Written<'a>> {
        let first = self.scanner.peek();
        let expr = if first.kind == TokenKind::Number {
            Expr::Number(self.scanner.number("a number")? as Value)
        } else if self.scanner.eat("true") || self.scanner.eat("false") {
            Expr::Truth(first.text == "true")
        } else if self.scanner.eat("!") {
            Expr::Not(Box::new(self.nested(Self::operand)?))
        } else if self.scanner.eat("-") {
            Expr::Negate(Box::new(self.nested(Self::operand)?))
        } else if self.scanner.eat("(") {
            let inner = self.nested(Self::expression)?;
            self.scanner.expect(")").map(|()| inner.expr)?
        } else if first.text == "*" {
            return Err(Diagnostic::new(
                first.span(),
                "`*` stands alone: as a whole condition, or as all that is assigned",
            ));
        } else if first.kind == TokenKind::Word && self.scanner.peek_second().text == "(" {
            return Err(Diagnostic::new(first.span(), "a call cannot be part of an expression")
                .advise("assign its result to a variable first"));
        } else {
            Expr::Variable(self.identifier("a value")?.text)
        };
        Ok(Spanned { expr, span: self.scanner.since(first.start) })
    }
}
