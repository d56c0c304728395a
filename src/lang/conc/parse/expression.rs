//! Expressions, by precedence.

use super::Parser;
use crate::base::limits;
use crate::base::text::Diagnostic;
use crate::base::text::scan::{Parsed, TokenKind};
use crate::lang::conc::syntax::{Counting, Expr, Operator, Quantifier, Reference, Written};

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
    /// expression = chain [ "?" expression ":" expression ]
    pub(super) fn expression(&mut self) -> Parsed<Written<'a>> {
        let condition = self.chain(0)?;
        if !self.scanner.eat("?") {
            return Ok(condition);
        }
        self.tree.is_extended = true;
        let then = self.nested(Self::expression)?;
        let advice = "it is written as in `x > 0 ? x : -x`";
        self.scanner.expect(":").map_err(|fault| fault.advise(advice))?;
        let otherwise = self.nested(Self::expression)?;
        let span = self.scanner.since(condition.span.start);
        Ok(Written { expr: Expr::Conditional(Box::new([condition, then, otherwise])), span })
    }

    /// counting = name "in" expression ".." expression
    pub(super) fn counting(&mut self, usage: &str) -> Parsed<Counting<'a>> {
        let advise = |fault: Diagnostic| fault.help(usage.to_owned());
        let counter = self.identifier("the counter's name").map_err(advise)?;
        self.scanner.expect("in").map_err(advise)?;
        let from = self.expression()?;
        if !(self.scanner.eat(".") && self.scanner.eat(".")) {
            return Err(advise(self.scanner.expected("`..`")));
        }
        if self.scanner.at("=") {
            let advice = "the end is left out, so write `a..b + 1` to take it in";
            return Err(self.scanner.expected("a value").advise(advice));
        }
        Ok(Counting { counter, from, to: self.expression()? })
    }

    /// The quantifier that comes next. No variable could be followed by a name.
    fn quantifier(&self) -> Option<Quantifier> {
        let quantifier = match self.scanner.peek().text {
            "forall" => Quantifier::Forall,
            "exists" => Quantifier::Exists,
            _ => return None,
        };
        (self.scanner.peek_second().kind == TokenKind::Word).then_some(quantifier)
    }

    /// quantified = ( "forall" | "exists" ) counting ":" expression
    fn quantified(&mut self, quantifier: Quantifier) -> Parsed<Expr<'a>> {
        self.tree.is_extended = true;
        let keyword = self.scanner.bump().text;
        let usage = format!("it is written as in `{keyword} i in 0..N: a[i] > 0`");
        let counting = self.counting(&usage)?;
        self.scanner.expect(":").map_err(|fault| fault.help(usage))?;
        Ok(Expr::Quantified(quantifier, Box::new(counting), Box::new(self.expression()?)))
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
        } else if let Some(quantifier) = self.quantifier() {
            self.nested(|this| this.quantified(quantifier))?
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
