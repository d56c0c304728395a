//! Names, constants, strings, `_Generic` and statement expressions.

use super::compatible::compatible;
use super::{Binding, Checked, Expr, Mode, Parser, Problem, Token, TokenKind};
use crate::base::text::did_you_mean;
use crate::lang::c::compiler::literal::{self, Number};
use crate::lang::c::compiler::tree::{
    Content, ExprKind, Initializer, Item, ItemValue, Stmt, Symbol,
};
use crate::lang::c::ir::{Location, Origin};
use crate::lang::c::types::{Qualifiers, TypeId};

impl<'a> Parser<'a, '_> {
    pub(super) fn primary(&mut self) -> Checked<Expr> {
        let token = self.peek();
        match token.kind {
            TokenKind::Identifier => self.name(),
            TokenKind::String => Ok(self.string()),
            TokenKind::Number => match literal::number(self.advance().text) {
                Ok(Number::Value(bits, ty)) => {
                    Ok(Expr::new(ExprKind::Constant(bits), ty, token.at))
                }
                Ok(Number::Unsupported(what)) => {
                    Ok(self.unsupported(what, TypeId::DOUBLE, token.at))
                }
                Err(cause) => Err(Problem::on(token, cause)),
            },
            TokenKind::Character => match literal::character(self.advance().text) {
                Some((value, ty)) => Ok(Expr::integer(value, ty, token.at)),
                None => Err(Problem::on(token, "this character constant is empty")),
            },
            _ if self.eat("_Generic") => self.generic_selection(token),
            _ if self.eat("(") => {
                let inner =
                    if self.sees("{") { self.statement_expression()? } else { self.expression()? };
                self.expect(")")?;
                Ok(Expr { parenthesised: true, ..inner })
            }
            _ => Err(self.expected("an expression")),
        }
    }

    fn name(&mut self) -> Checked<Expr> {
        let name = self.advance();
        let binding = self.lookup(name.text);
        let is_undeclared = matches!(binding, None | Some(Binding::Implicit(..)));
        if self.sees("(") && (is_undeclared || name.text.starts_with("__builtin_")) {
            if let Some(value) = self.builtin(name)? {
                return Ok(value);
            }
            if binding.is_none() && self.mode != Mode::Query {
                return Ok(self.declare_implicitly(name));
            }
        }
        match binding {
            Some(Binding::Constant(value, ty)) => Ok(Expr::integer(value, ty, name.at)),
            Some(Binding::Variable(id)) => Ok(self.variable(id, name.at)),
            Some(Binding::Symbol(id, ty) | Binding::Implicit(id, ty)) => {
                self.tree.symbol_mut(id).used = true;
                Ok(Expr::new(ExprKind::Symbol(id), ty, name.at))
            }
            Some(Binding::Typedef(_)) => {
                Err(Problem::on(name, format!("`{}` is a type, not a value", name.text)))
            }
            None if matches!(name.text, "__func__" | "__FUNCTION__" | "__PRETTY_FUNCTION__") => {
                let function = self.body.symbol.map_or("", |id| &self.tree.symbol(id).name);
                Ok(self.string_literal(
                    function.bytes().map(u32::from).collect(),
                    TypeId::CHAR,
                    name.at,
                ))
            }
            None => Err(self.undeclared(name)),
        }
    }

    fn undeclared(&self, name: Token) -> Problem {
        if self.suspects.contains(name.text) && self.problems.iter().any(|p| p.at < name.at) {
            return Problem::on(name, "");
        }
        if self.mode == Mode::Query {
            let near = did_you_mean(name.text, self.scopes[0].names.keys().copied());
            return Problem::on(name, format!("there is no `{}` here", name.text)).help(near);
        }
        let header = match name.text {
            "NULL" => Some("stddef.h"),
            "true" | "false" => Some("stdbool.h"),
            "stdin" | "stdout" | "stderr" | "EOF" => Some("stdio.h"),
            "errno" => Some("errno.h"),
            name if name.starts_with("PTHREAD_") => Some("pthread.h"),
            _ => None,
        };
        let known = self.scopes.iter().rev().flat_map(|scope| scope.names.keys().copied());
        let include = header.map(|header| format!("add `#include <{header}>`"));
        let help = include.or_else(|| did_you_mean(name.text, known));
        Problem::on(name, format!("`{}` is not declared", name.text)).help(help)
    }

    /// Adjacent string literals, as one.
    fn string(&mut self) -> Expr {
        let start = self.next;
        while self.peek().kind == TokenKind::String {
            self.advance();
        }
        let pieces = &self.tokens[start..self.next];
        let mut types = pieces.iter().map(|piece| literal::element_type(piece.text));
        let element = types.find(|&ty| ty != TypeId::CHAR).unwrap_or(TypeId::CHAR);
        let elements = pieces.iter().flat_map(|piece| literal::elements(piece.text, element));
        self.string_literal(elements.collect(), element, pieces[0].at)
    }

    fn string_literal(&mut self, mut elements: Vec<u32>, element: TypeId, at: Location) -> Expr {
        elements.push(0);
        let types = &mut self.tree.types;
        let unit = types.size(element).unwrap_or(1) as usize;
        let ty = types.array_of(element, elements.len() as u64);
        let bytes: Vec<u8> = elements
            .iter()
            .flat_map(|element| element.to_le_bytes().into_iter().take(unit))
            .collect();
        // Its type is not `const`, but the object is.
        let stored = types.qualified(ty, Qualifiers { constant: true, ..Qualifiers::default() });
        let id = *self.literals.entry((bytes, element)).or_insert_with_key(|(bytes, _)| {
            let items = vec![Item { offset: 0, value: ItemValue::Bytes(bytes.clone()) }];
            self.tree.add_symbol(Symbol {
                content: Content::Data(Initializer { items, extent: bytes.len() as u64 }),
                origin: Origin::Literal,
                system: true,
                ..Symbol::new("", stored, at)
            })
        });
        Expr::new(ExprKind::Symbol(id), ty, at)
    }

    fn generic_selection(&mut self, keyword: Token) -> Checked<Expr> {
        self.expect("(")?;
        let control = self.assignment()?.ty;
        let control = self.decayed_type(control);
        let control = self.unqualified(control);
        let mut chosen = None;
        let mut fallback = None;
        while self.eat(",") {
            let ty = if self.eat("default") { None } else { Some(self.type_name()?) };
            self.expect(":")?;
            let value = self.assignment()?;
            match ty {
                None => fallback = Some(value),
                Some(ty) if compatible(&self.tree.types, ty, control) => {
                    chosen = chosen.or(Some(value))
                }
                Some(_) => {}
            }
        }
        self.expect(")")?;
        let unmatched = || format!("this `_Generic` has no case for `{}`", self.spell(control));
        chosen.or(fallback).ok_or_else(|| Problem::on(keyword, unmatched()))
    }

    fn statement_expression(&mut self) -> Checked<Expr> {
        let open = self.peek();
        if self.body.symbol.is_none() {
            return Err(Problem::on(open, "a statement expression must be inside a function"));
        }
        let mut body = Vec::new();
        let outer = std::mem::take(&mut self.lengths);
        let earlier = self.problems.len();
        self.scoped(|parser| parser.block_items(&mut body))?;
        self.lengths = outer;
        if self.problems.len() > earlier {
            return Err(Problem::on(open, ""));
        }
        let value = match body.pop() {
            Some(Stmt::Evaluate(value)) => Some(Box::new(self.decay(value))),
            other => {
                body.extend(other);
                None
            }
        };
        let ty = value.as_ref().map_or(TypeId::VOID, |value| self.unqualified(value.ty));
        Ok(Expr::new(ExprKind::Block(body, value), ty, open.at))
    }
}
