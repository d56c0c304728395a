//! Statements. Loops and `if`s become labels and branches here, so long chains do not nest.

use std::collections::BTreeMap;

use super::{Checked, Expr, Label, Parser, Problem, Token, TokenKind};
use crate::base::limits;
use crate::lang::c::compiler::tree::{ExprKind, Stmt};
use crate::lang::c::types::TypeId;

/// The cases of the `switch` that is being read.
pub struct Cases {
    ty: TypeId,
    /// From the lowest value to the highest and the label.
    ranges: BTreeMap<i64, (i64, Label)>,
    default: Option<Label>,
}

impl<'a> Parser<'a, '_> {
    /// A mark for the statement from `first` to the last token that was read.
    pub(super) fn mark(&self, first: Token, in_cycle: bool) -> Stmt {
        let end = self.previous().end();
        let end = if end.file == first.at.file { end.max(first.end()) } else { first.end() };
        Stmt::Mark { at: first.at, end, in_cycle }
    }

    fn new_label(&mut self) -> Label {
        self.body.labels += 1;
        self.body.labels
    }

    pub(super) fn named_label(&mut self, name: Token<'a>) -> Label {
        let local = self.scopes.iter().rev().find_map(|scope| scope.labels.get(name.text));
        let known = local.or(self.body.named_labels.get(name.text)).copied();
        let label = known.unwrap_or_else(|| self.new_label());
        if known.is_none() {
            self.body.named_labels.insert(name.text, label);
        }
        self.body.mentions.entry(label).or_insert((name, false));
        label
    }

    /// Reads `{ … }` in the current scope. After an error it goes on at the next statement.
    pub(super) fn block_items(&mut self, out: &mut Vec<Stmt>) -> Checked<()> {
        let open = self.expect("{")?;
        while !self.eat("}") {
            let is_end = self.peek().kind == TokenKind::End;
            if is_end || self.problems.len() > limits::ERRORS_SHOWN {
                let is_news = self.problems.is_empty();
                return Err(Problem::on(open, if is_news { "this `{` is not closed" } else { "" }));
            }
            let start = self.next;
            if let Err(problem) = self.statement(out) {
                self.report(problem);
                self.skip_statement(start);
            }
        }
        Ok(())
    }

    /// Goes to the end of the statement that starts at the token `start` and has an error.
    fn skip_statement(&mut self, start: usize) {
        let failed_at = self.next;
        let mut braces = 0;
        let mut brackets = 0;
        self.next = start;
        self.lengths.clear();
        while self.peek().kind != TokenKind::End && !(braces == 0 && self.sees("}")) {
            let token = self.advance();
            match token.text {
                "{" => braces += 1,
                "}" => braces -= 1,
                "(" => brackets += 1,
                ")" => brackets -= 1,
                name => drop(self.suspects.insert(name)),
            }
            let is_closed = brackets <= 0 || self.peek().at.line != token.at.line;
            let may_end = matches!(token.text, ";" | "}") && braces == 0 && is_closed;
            let goes_on = matches!(self.peek().text, "else" | ";" | "," | ")");
            if may_end && !goes_on && self.next >= failed_at {
                break;
            }
        }
    }

    /// The body of a loop or an `if`, which is a scope of its own.
    fn substatement(&mut self) -> Checked<Stmt> {
        let mut body = Vec::new();
        self.scoped(|parser| match parser.sees("{") {
            true => parser.block_items(&mut body),
            false => parser.statement(&mut body),
        })?;
        Ok(Stmt::Block(body))
    }

    fn statement(&mut self, out: &mut Vec<Stmt>) -> Checked<()> {
        let start = self.next;
        self.labels(out)?;
        if self.eat(";") || self.next > start && self.sees("}") {
            return Ok(());
        }
        let first = self.peek();
        match first.text {
            "{" => out.push(self.substatement()?),
            "if" => self.if_statement(out)?,
            "while" | "for" | "do" => {
                let mut body = Vec::new();
                self.scoped(|parser| parser.loop_statement(&mut body))?;
                out.push(Stmt::Block(body));
            }
            "switch" => self.switch_statement(out)?,
            "__label__" => self.local_labels()?,
            _ if self.sees_declaration()? => self.declaration(out)?,
            _ => {
                let statement = self.simple_statement()?;
                self.expect(";")?;
                out.extend([self.mark(first, first.text == "goto"), statement]);
            }
        }
        Ok(())
    }

    fn sees_declaration(&mut self) -> Checked<bool> {
        let start = self.next;
        while self.eat("__extension__") {}
        let found = self.sees_specifier() || self.sees_attribute() || self.sees("_Static_assert");
        let token = self.peek();
        let is_unknown = token.kind == TokenKind::Identifier && self.lookup(token.text).is_none();
        if !found && is_unknown && !self.suspects.contains(token.text) {
            self.refuse_unknown_type()?;
        }
        if !found {
            self.next = start;
        }
        Ok(found)
    }

    fn labels(&mut self, out: &mut Vec<Stmt>) -> Checked<()> {
        loop {
            let token = self.peek();
            let label = if self.sees("case") || self.sees("default") {
                self.case_label()?
            } else if token.kind == TokenKind::Identifier && self.ahead(1).text == ":" {
                self.advance();
                let label = self.named_label(token);
                if let Some((_, true)) = self.body.mentions.insert(label, (token, true)) {
                    return Err(Problem::on(
                        token,
                        format!("there are two labels `{}`", token.text),
                    ));
                }
                label
            } else {
                return Ok(());
            };
            self.expect(":")?;
            out.push(Stmt::Label(label));
        }
    }

    fn local_labels(&mut self) -> Checked<()> {
        self.advance();
        loop {
            let name = self.identifier()?;
            let label = self.new_label();
            self.scope().labels.insert(name.text, label);
            if !self.eat(",") {
                return self.expect(";").map(drop);
            }
        }
    }

    /// A jump, inline assembly or an expression, up to its `;`.
    fn simple_statement(&mut self) -> Checked<Stmt> {
        let first = self.peek();
        if self.eat("break") || self.eat("continue") {
            let (target, places) = match first.text {
                "break" => (self.body.on_break, "a loop or a `switch`"),
                _ => (self.body.on_continue, "a loop"),
            };
            let outside =
                || Problem::on(first, format!("this `{}` is not in {places}", first.text));
            return target.map(Stmt::Goto).ok_or_else(outside);
        }
        if self.eat("goto") {
            if self.eat("*") {
                let target = self.expression()?;
                return Ok(Stmt::ComputedGoto(self.assigned(target, TypeId::VOID_POINTER)?));
            }
            let name = self.identifier()?;
            return Ok(Stmt::Goto(self.named_label(name)));
        }
        if self.eat("return") {
            return self.return_statement();
        }
        if self.eat("asm") {
            return self.assembly(first).map(Stmt::Evaluate);
        }
        self.expression().map(Stmt::Evaluate)
    }

    fn return_statement(&mut self) -> Checked<Stmt> {
        if self.sees(";") {
            return Ok(Stmt::Return(None));
        }
        let value = self.expression()?;
        let result = self.body.result.unwrap_or(TypeId::VOID);
        Ok(Stmt::Return(Some(match self.tree.types.bare(result) {
            TypeId::VOID => self.convert(value, TypeId::VOID),
            _ => self.assigned(value, result)?,
        })))
    }

    fn parenthesised_condition(&mut self) -> Checked<Expr> {
        self.expect("(")?;
        let condition = self.expression()?;
        self.expect(")")?;
        self.condition(condition)
    }

    fn if_statement(&mut self, out: &mut Vec<Stmt>) -> Checked<()> {
        let end = self.new_label();
        loop {
            let keyword = self.advance();
            let condition = self.parenthesised_condition()?;
            out.push(self.mark(keyword, false));
            if let Some(failure) = self.assertion_failure()? {
                out.push(Stmt::Evaluate(self.assertion(condition, failure)));
                break;
            }
            let otherwise = self.new_label();
            out.push(Stmt::Branch { condition, when: false, target: otherwise });
            out.push(self.substatement()?);
            if !self.eat("else") {
                out.push(Stmt::Label(otherwise));
                break;
            }
            out.extend([Stmt::Goto(end), Stmt::Label(otherwise)]);
            if !self.sees("if") {
                out.push(self.substatement()?);
                break;
            }
        }
        out.push(Stmt::Label(end));
        Ok(())
    }

    /// Reads the rest of glibc's `if (x) ; else __assert_fail("x", …);`, if that is what this is.
    fn assertion_failure(&mut self) -> Checked<Option<Expr>> {
        let start = self.next;
        if self.eat(";") && self.eat("else") && self.sees("__assert_fail") {
            let failure = self.unary()?;
            if self.asserted_text(&failure).is_some() && self.eat(";") {
                return Ok(Some(failure));
            }
        }
        self.next = start;
        Ok(None)
    }

    fn loop_statement(&mut self, out: &mut Vec<Stmt>) -> Checked<()> {
        let keyword = self.advance();
        let top = self.new_label();
        let next = self.new_label();
        let end = self.new_label();
        let mut step = Vec::new();
        match keyword.text {
            "for" => step = self.for_header(top, end, out)?,
            "while" => {
                let condition = self.parenthesised_condition()?;
                let test = Stmt::Branch { condition, when: false, target: end };
                out.extend([Stmt::Label(top), self.mark(keyword, true), test]);
            }
            _ => out.push(Stmt::Label(top)),
        }
        let on_break = self.body.on_break.replace(end);
        let on_continue = self.body.on_continue.replace(next);
        let body = self.substatement();
        self.body.on_break = on_break;
        self.body.on_continue = on_continue;
        out.extend([body?, Stmt::Label(next)]);
        out.append(&mut step);
        if keyword.text == "do" {
            let test = self.expect("while")?;
            let condition = self.parenthesised_condition()?;
            self.expect(";")?;
            // `do { … } while (0)` is no loop.
            if !matches!(condition.kind, ExprKind::Constant(0)) {
                let branch = Stmt::Branch { condition, when: true, target: top };
                out.extend([self.mark(test, true), branch]);
            }
        } else {
            out.push(Stmt::Goto(top));
        }
        out.push(Stmt::Label(end));
        Ok(())
    }

    /// Reads `(…; …; …)`, and gives the statements of its last part.
    fn for_header(&mut self, top: Label, end: Label, out: &mut Vec<Stmt>) -> Checked<Vec<Stmt>> {
        let keyword = self.previous();
        self.expect("(")?;
        if self.sees_declaration()? {
            self.declaration(out)?;
        } else {
            out.append(&mut self.optional_expression(";")?);
        }
        out.push(Stmt::Label(top));
        if self.sees(";") {
            out.push(self.mark(keyword, true));
        } else {
            let first = self.peek();
            let condition = self.expression()?;
            let condition = self.condition(condition)?;
            out.extend([
                self.mark(first, true),
                Stmt::Branch { condition, when: false, target: end },
            ]);
        }
        self.expect(";")?;
        self.optional_expression(")")
    }

    fn optional_expression(&mut self, closer: &str) -> Checked<Vec<Stmt>> {
        let mut statements = Vec::new();
        let first = self.peek();
        if !self.sees(closer) {
            let value = self.expression()?;
            statements.extend([self.mark(first, false), Stmt::Evaluate(value)]);
        }
        self.expect(closer)?;
        Ok(statements)
    }

    fn switch_statement(&mut self, out: &mut Vec<Stmt>) -> Checked<()> {
        let keyword = self.advance();
        self.expect("(")?;
        let value = self.expression()?;
        self.expect(")")?;
        out.push(self.mark(keyword, false));
        if !self.is_integer(value.ty) {
            let message = format!("`switch` needs an integer, not `{}`", self.spell(value.ty));
            return Err(Problem::new(value.at, message));
        }
        let mut value = self.promote(value);
        if self.tree.types.size(value.ty) > Some(8) {
            value = self.unsupported("a `switch` on an `__int128`", TypeId::LONG, keyword.at);
        }
        let end = self.new_label();
        let cases = Cases { ty: value.ty, ranges: BTreeMap::new(), default: None };
        let outer = self.body.cases.replace(cases);
        let on_break = self.body.on_break.replace(end);
        let body = self.substatement();
        self.body.on_break = on_break;
        let Some(found) = std::mem::replace(&mut self.body.cases, outer) else { return Ok(()) };
        let cases = found.ranges.into_iter().map(|(low, (high, label))| (low, high, label));
        let default = found.default.unwrap_or(end);
        out.extend([
            Stmt::Switch { value, cases: cases.collect(), default },
            body?,
            Stmt::Label(end),
        ]);
        Ok(())
    }

    fn case_label(&mut self) -> Checked<Label> {
        let keyword = self.advance();
        let label = self.new_label();
        let Some(ty) = self.body.cases.as_ref().map(|cases| cases.ty) else {
            return Err(Problem::on(
                keyword,
                format!("this `{}` is not in a `switch`", keyword.text),
            ));
        };
        let mut range = None;
        if keyword.text == "case" {
            let low = self.case_value(ty)?;
            range = Some((low, if self.eat("...") { self.case_value(ty)? } else { low }));
        }
        let is_new = self.body.cases.as_mut().is_some_and(|cases| match range {
            Some((low, high)) => cases.add(low, high, label),
            None => cases.default.replace(label).is_none(),
        });
        if !is_new {
            return Err(Problem::on(keyword, "this `switch` already has this case"));
        }
        Ok(label)
    }

    fn case_value(&mut self, ty: TypeId) -> Checked<i128> {
        let at = self.peek().at;
        let value = Expr::integer(self.integer_constant()? as i64, TypeId::LONG, at);
        Ok(self.integer_value(&self.convert(value, ty)).unwrap_or(0))
    }
}

impl Cases {
    /// Whether the range is new. The table reads values as signed, so a range may split in two.
    fn add(&mut self, low: i128, high: i128, label: Label) -> bool {
        let split = i128::from(i64::MAX);
        for (low, high) in [(low, high.min(split)), (low.max(split + 1), high)] {
            if low > high {
                continue;
            }
            let before = self.ranges.range(..=high as i64).next_back();
            if before.is_some_and(|(_, &(end, _))| end >= low as i64) {
                return false;
            }
            self.ranges.insert(low as i64, (high as i64, label));
        }
        true
    }
}
