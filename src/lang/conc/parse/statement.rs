//! Statements and blocks.

use super::Parser;
use crate::base::text::scan::{Parsed, TokenKind};
use crate::base::text::{Diagnostic, did_you_mean};
use crate::lang::conc::syntax::{Arm, Call, Expr, ForLoop, Form, Operator, Rhs};
use crate::lang::conc::syntax::{Statement, Written};

const CORE: [&str; 11] = [
    "var", "return", "spawn", "if", "while", "assume", "assert", "acquire", "release", "atomic",
    "skip",
];

/// The words that begin a statement only where no name could stand, each with how it is used.
const BY_POSITION: [(&str, &str); 14] = [
    ("for", "for i in 0..N { … }"),
    ("break", "break;"),
    ("continue", "continue;"),
    ("await", "await ready;"),
    ("down", "down s;"),
    ("up", "up s;"),
    ("wait", "wait c, m;"),
    ("signal", "signal c;"),
    ("broadcast", "broadcast c;"),
    ("join", "join;"),
    ("progress", "progress;"),
    ("fence", "fence;"),
    ("eventually", "eventually { … }"),
    ("idle", "idle { … }"),
];

/// Advice on how the statement that begins with `word` is written.
fn usage(word: &str) -> Option<String> {
    let (_, example) = BY_POSITION.iter().find(|(known, _)| *known == word)?;
    Some(format!("it is written as in `{example}`"))
}

impl<'a> Parser<'a> {
    pub(super) fn block(&mut self) -> Parsed<Vec<Statement<'a>>> {
        let open = self.scanner.peek().span();
        self.scanner.expect("{")?;
        let mut statements = Vec::new();
        while !self.scanner.eat("}") {
            if self.scanner.is_done() || self.scanner.at("proc") {
                return Err(Diagnostic::new(open, "this `{` is never closed"));
            }
            let first = self.scanner.peek();
            let second = self.scanner.peek_second();
            let read = self.nested(Self::statement);
            let form = self.errors.take(read).unwrap_or_else(|| {
                self.tree.unread.extend((first.text == "var").then_some(second.text));
                self.skip_statement(first.text == "for");
                // No run gets past it, so that a missing `return` is not reported as well.
                let never = Written { expr: Expr::Truth(false), span: first.span() };
                if first.text == "return" { Form::Assume(never) } else { Form::Skip }
            });
            statements.push(Statement { form, span: self.scanner.since(first.start) });
        }
        Ok(statements)
    }

    /// Skips past the next block, or the next `;` unless the statement `has_block`, but not past
    /// the end of the enclosing one.
    fn skip_statement(&mut self, has_block: bool) {
        let mut open = 0usize;
        while !self.scanner.is_done() && !self.scanner.at("proc") {
            if open == 0 && self.scanner.at("}") {
                return;
            }
            match self.scanner.bump().text {
                "{" => open += 1,
                "}" if open > 1 || self.scanner.at("else") => open -= 1,
                ";" if open > 0 || has_block => {}
                "}" | ";" => return,
                _ => {}
            }
        }
    }

    fn statement(&mut self) -> Parsed<Form<'a>> {
        let first = self.scanner.peek().text;
        let is_call = self.scanner.peek_second().text == "(";
        let form = if CORE.contains(&first) {
            self.core_statement()?
        } else if self.is_at_assignment() {
            self.assignment()?
        } else if usage(first).is_some() && !(is_call && self.procedures.contains(first)) {
            self.tree.is_extended = true;
            self.statement_by_position()?
        } else if is_call {
            Form::Call(self.call()?)
        } else {
            return Err(self.no_statement());
        };
        let ends_in_block = matches!(
            form,
            Form::If(..)
                | Form::While(_)
                | Form::For(_)
                | Form::Atomic(_)
                | Form::Eventually(_)
                | Form::Idle(_)
        );
        if !ends_in_block {
            self.semicolon()?;
        }
        Ok(form)
    }

    fn no_statement(&self) -> Diagnostic {
        let first = self.scanner.peek();
        let second = self.scanner.peek_second().text;
        let words = CORE.into_iter().chain(BY_POSITION.map(|(word, _)| word));
        let advice = if super::ITEMS.contains(&first.text) {
            format!("`{}` stands at the top level, outside every procedure", first.text)
        } else if ["int", "bool"].contains(&first.text) {
            format!("a variable is declared as in `var x: {} = …;`", first.text)
        } else if first.kind == TokenKind::Word && ["+", "-", "*", "/", "%"].contains(&second) {
            format!("write `{0} += 1;`, `{0} -= 1;` or `{0} = …;`", first.text)
        } else if let Some(near) = did_you_mean(first.text, words.clone()) {
            near
        } else {
            let words: Vec<&str> = words.collect();
            format!("a statement is an assignment, a call, or begins with {}", words.join(", "))
        };
        self.scanner.expected("a statement").help(advice)
    }

    fn is_at_assignment(&self) -> bool {
        let mut ahead = self.scanner.clone();
        ahead.bump();
        match ahead.bump().text {
            "=" | "[" => true,
            "+" | "-" => ahead.at("="),
            _ => false,
        }
    }

    fn assignment(&mut self) -> Parsed<Form<'a>> {
        let target = self.reference("a variable")?;
        let operator = match (self.scanner.peek().text, self.scanner.peek_second().text) {
            ("+", "=") => Operator::Add,
            ("-", "=") => Operator::Subtract,
            _ => {
                let advice = "an assignment has `=`, `+=` or `-=`";
                self.scanner.expect("=").map_err(|fault| fault.advise(advice))?;
                return Ok(Form::Assign(target, self.right_side()?));
            }
        };
        self.scanner.bump();
        self.scanner.bump();
        self.tree.is_extended = true;
        Ok(Form::Update(target, operator, self.expression()?))
    }

    fn right_side(&mut self) -> Parsed<Rhs<'a>> {
        let first = self.scanner.peek();
        if first.kind == TokenKind::Word && self.scanner.peek_second().text == "(" {
            self.call().map(Rhs::Call)
        } else if self.scanner.eat("*") {
            Ok(Rhs::Any(first.span()))
        } else {
            self.initial_value()
        }
    }

    fn call(&mut self) -> Parsed<Call<'a>> {
        let name = self.identifier("a procedure")?;
        Ok(Call { name, arguments: self.list(["(", ")"], Self::expression)? })
    }

    fn core_statement(&mut self) -> Parsed<Form<'a>> {
        if self.scanner.at("if") {
            return self.conditional();
        }
        if self.scanner.at("while") {
            return self.arm().map(Form::While);
        }
        Ok(match self.scanner.bump().text {
            "atomic" => Form::Atomic(self.block()?),
            "var" => {
                let declaration = self.variable()?;
                let advice = "a variable needs a first value; `*` is any";
                self.scanner.expect("=").map_err(|fault| fault.advise(advice))?;
                Form::Declare(Box::new(declaration), self.right_side()?)
            }
            "return" if self.scanner.at(";") => Form::Return(None),
            "return" => Form::Return(Some(self.expression()?)),
            "spawn" => Form::Spawn(self.call()?),
            "assume" => Form::Assume(self.expression()?),
            "assert" => Form::Assert(self.expression()?),
            "acquire" => Form::Acquire(self.reference("a lock")?),
            "release" => Form::Release(self.reference("a lock")?),
            _ => Form::Skip,
        })
    }

    fn statement_by_position(&mut self) -> Parsed<Form<'a>> {
        let keyword = self.scanner.bump();
        let advise = |fault: Diagnostic| fault.help(usage(keyword.text));
        if self.scanner.at("(") && keyword.text != "await" {
            let message = format!("there is no procedure `{}`", keyword.text);
            let message = format!("{message}, and the statement takes no brackets");
            return Err(advise(Diagnostic::new(keyword.span(), message)));
        }
        Ok(match keyword.text {
            "for" => Form::For(Box::new(self.for_loop(keyword.start)?)),
            "eventually" => Form::Eventually(self.block()?),
            "idle" => Form::Idle(self.block().map_err(advise)?),
            "await" => Form::Await(self.expression()?),
            "down" => Form::Down(self.reference("a semaphore")?),
            "up" => Form::Up(self.reference("a semaphore")?),
            "signal" => Form::Signal(self.reference("a condition")?),
            "broadcast" => Form::Broadcast(self.reference("a condition")?),
            "wait" => {
                let condition = self.reference("a condition")?;
                self.scanner.expect(",").map_err(|fault| {
                    fault.advise("`wait` takes a condition and the lock to release: `wait c, m;`")
                })?;
                Form::Wait(condition, self.reference("a lock")?)
            }
            "break" => Form::Break,
            "continue" => Form::Continue,
            "join" => Form::Join,
            "fence" => Form::Fence,
            _ => Form::Progress,
        })
    }

    fn for_loop(&mut self, start: usize) -> Parsed<ForLoop<'a>> {
        let counting = self.counting(&usage("for").unwrap_or_default())?;
        let head = self.scanner.since(start);
        Ok(ForLoop { counting, head, body: self.block()? })
    }

    fn conditional(&mut self) -> Parsed<Form<'a>> {
        let mut arms = vec![self.arm()?];
        while self.scanner.eat("else") {
            if !self.scanner.at("if") {
                return Ok(Form::If(arms, self.block()?));
            }
            arms.push(self.arm()?);
        }
        Ok(Form::If(arms, Vec::new()))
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
        let head = self.scanner.since(start);
        if self.scanner.at("=") {
            return Err(self.scanner.expected("`{`").advise("compare with `==`"));
        }
        Ok(Arm { condition, head, body: self.block()? })
    }
}
