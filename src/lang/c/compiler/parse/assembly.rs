//! Inline assembly for x86-64, in AT&T syntax.
//!
//! This file reads the statement and binds its operands. [`template`] reads its text, [`registers`]
//! holds what its instructions work on, and [`instructions`] turns each into expressions. Whatever
//! one of them does not know makes the whole statement stop a run, by name.

mod instructions;
mod registers;
mod template;

use super::{Checked, Expr, Parser, Token};
use crate::lang::c::compiler::literal;
use crate::lang::c::compiler::scan::TokenKind;
use crate::lang::c::library::Rules;
use crate::lang::c::types::TypeId;
use registers::Translation;

/// A translation, or words for what is not modelled, such as "`cpuid`".
type Modelled<T> = Result<T, String>;

struct Operand {
    name: Option<String>,
    constraint: String,
    value: Expr,
}

impl Parser<'_, '_> {
    /// `asm qualifiers ( template : outputs : inputs : clobbers : labels )`, from after `asm`.
    pub(super) fn assembly(&mut self, keyword: Token) -> Checked<Expr> {
        while self.eat("volatile") || self.eat("inline") || self.eat("goto") {}
        if !Rules::of(self.tree.semantics).runs_assembly {
            return self.assembly_of_second_edition(keyword);
        }
        self.expect("(")?;
        let text = self.assembly_string()?;
        let is_extended = self.sees(":");
        let outputs = self.assembly_operands()?;
        let inputs = self.assembly_operands()?;
        while !self.sees(")") && self.peek().kind != TokenKind::End {
            self.advance();
        }
        self.expect(")")?;
        let names: Vec<_> = outputs.iter().chain(&inputs).map(|it| it.name.clone()).collect();
        let translated = template::read(&text, is_extended.then_some(&names)).and_then(|code| {
            let mut translation = Translation::new(self, keyword, outputs, inputs)?;
            code.iter().try_for_each(|instruction| translation.instruction(instruction))?;
            translation.finish()
        });
        Ok(translated.unwrap_or_else(|what| {
            self.unsupported(&format!("inline assembly with {what}"), TypeId::VOID, keyword.at)
        }))
    }

    fn assembly_string(&mut self) -> Checked<String> {
        if self.peek().kind != TokenKind::String {
            return Err(self.expected("a string"));
        }
        let mut bytes = Vec::new();
        while self.peek().kind == TokenKind::String {
            let elements = literal::elements(self.advance().text, TypeId::CHAR);
            bytes.extend(elements.into_iter().map(|element| element as u8));
        }
        Ok(String::from_utf8_lossy(&bytes).into_owned())
    }

    /// `: [name] "constraint" ( expression ) , …`
    fn assembly_operands(&mut self) -> Checked<Vec<Operand>> {
        let mut operands = Vec::new();
        if !self.eat(":") || self.sees(":") || self.sees(")") {
            return Ok(operands);
        }
        loop {
            let mut name = None;
            if self.eat("[") {
                name = Some(self.identifier()?.text.to_owned());
                self.expect("]")?;
            }
            let constraint = self.assembly_string()?;
            self.expect("(")?;
            let value = self.expression()?;
            self.expect(")")?;
            operands.push(Operand { name, constraint, value });
            if !self.eat(",") {
                return Ok(operands);
            }
        }
    }

    /// Traces of version 2 know only the texts that change nothing.
    fn assembly_of_second_edition(&mut self, keyword: Token) -> Checked<Expr> {
        let start = self.next;
        self.skip_brackets("(", ")")?;
        let inside = &self.tokens[start + 1..self.next - 1];
        let strings = inside.iter().take_while(|token| token.kind == TokenKind::String);
        let template: String = strings.map(|token| token.text.trim_matches('"')).collect();
        let template = template.replace("\\n", " ").replace("\\t", " ");
        let mut words = template.split([' ', ';']);
        let idle = ["", "nop", "rep", "pause", "mfence", "lfence", "sfence"];
        let has_operands = inside.iter().any(|token| token.text == "(");
        if !has_operands && words.all(|word| idle.contains(&word)) {
            return Ok(Expr::integer(0, TypeId::INT, keyword.at));
        }
        Ok(self.unsupported("inline assembly", TypeId::VOID, keyword.at))
    }
}
