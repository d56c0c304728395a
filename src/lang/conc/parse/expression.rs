//! Expressions, by precedence.

use super::Parser;
use crate::base::limits;
use crate::base::text::Diagnostic;
use crate::base::text::scan::{Parsed, TokenKind};
use crate::lang::conc::syntax::{Expr, Operator, Reference, Written};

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

/// The least `int` is written as the negative of this.
const LARGEST_LITERAL: u64 = 1 << 31;

impl<'a> Parser<'a> {
    pub(super) fn expression(&mut self) -> Parsed<Written<'a>> {
        self.chain(0)
    }

    /// An index or a size in square brackets, if one comes next.
    pub(super) fn subscript(&mut self) -> Parsed<Option<Written<'a>>> {
        if !self.scanner.eat("[") {
            return Ok(None);
        }
        self.tree.is_extended = true;
        let inner = self.nested(Self::expression)?;
        self.scanner.expect("]")?;
        if self.scanner.at("[") {
            return Err(Diagnostic::new(self.scanner.peek().span(), "an array has one dimension")
                .advise("lay the rows end to end, as in `a[row * WIDTH + column]`"));
        }
        Ok(Some(inner))
    }

    pub(super) fn reference(&mut self, what: &str) -> Parsed<Reference<'a>> {
        let name = self.identifier(what)?;
        Ok(Reference { name, index: self.subscript()?.map(Box::new) })
    }

    fn chain(&mut self, level: usize) -> Parsed<Written<'a>> {
        let Some(operators) = PRECEDENCE.get(level) else { return self.operand() };
        let first = self.chain(level + 1)?;
        let mut rest = Vec::new();
        while let Some(&(_, operator)) = operators.iter().find(|(sign, _)| self.scanner.eat(sign)) {
            rest.push((operator, self.chain(level + 1)?));
        }
        if rest.is_empty() {
            return Ok(first);
        }
        let span = self.scanner.since(first.span.start);
        Ok(Written { expr: Expr::Chain(Box::new(first), rest), span })
    }

    fn operand(&mut self) -> Parsed<Written<'a>> {
        let first = self.scanner.peek();
        let expr = if first.kind == TokenKind::Number {
            let number = self.scanner.number_up_to("a number", LARGEST_LITERAL)? as u32;
            self.tree.is_extended |= number > limits::NUMBER;
            Expr::Number(number)
        } else if self.scanner.eat("true") || self.scanner.eat("false") {
            Expr::Truth(first.text == "true")
        } else if self.scanner.eat("!") {
            Expr::Not(Box::new(self.nested(Self::operand)?))
        } else if self.scanner.eat("-") {
            Expr::Negate(Box::new(self.nested(Self::operand)?))
        } else if self.scanner.eat("(") {
            let inner = self.nested(Self::expression)?;
            self.scanner.expect(")")?;
            inner.expr
        } else if first.text == "*" {
            let message = "`*` stands alone: as a whole condition, or as all that is assigned";
            return Err(Diagnostic::new(first.span(), message));
        } else if first.kind == TokenKind::Word && self.scanner.peek_second().text == "(" {
            return Err(Diagnostic::new(first.span(), "a call cannot be part of an expression")
                .advise("assign its result to a variable first"));
        } else {
            Expr::Variable(self.reference("a value")?)
        };
        Ok(Written { expr, span: self.scanner.since(first.start) })
    }
}
