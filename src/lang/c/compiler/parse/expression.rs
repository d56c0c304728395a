//! The grammar of expressions, down to the postfix operators.

use super::{Checked, Expr, Parser, Problem, Token};
use crate::base::limits;
use crate::lang::c::compiler::tree::{Content, ExprKind, Symbol};
use crate::lang::c::ir::Origin;
use crate::lang::c::types::TypeId;

/// How tightly a binary operator binds.
fn precedence(operator: &str) -> Option<u8> {
    Some(match operator {
        "||" => 1,
        "&&" => 2,
        "|" => 3,
        "^" => 4,
        "&" => 5,
        "==" | "!=" => 6,
        "<" | ">" | "<=" | ">=" => 7,
        "<<" | ">>" => 8,
        "+" | "-" => 9,
        "*" | "/" | "%" => 10,
        _ => return None,
    })
}

/// A chain like `a + b + c` is read by a loop, but makes a deep tree.
pub fn within_depth(expr: Expr) -> Checked<Expr> {
    if expr.depth as usize > limits::C_OPERATORS {
        let limit = crate::base::text::thousands(limits::C_OPERATORS);
        let message = format!("this expression chains more than the limit of {limit} operators");
        return Err(Problem::new(expr.at, message));
    }
    Ok(expr)
}

impl Parser<'_, '_> {
    pub(super) fn expression(&mut self) -> Checked<Expr> {
        let mut expr = self.assignment()?;
        while self.eat(",") {
            let next = self.assignment()?;
            let next = self.decay(next);
            expr = within_depth(self.sequence(vec![expr], next))?;
        }
        Ok(expr)
    }

    pub(super) fn assignment(&mut self) -> Checked<Expr> {
        let target = self.conditional()?;
        let token = self.peek();
        let Some(operator) = token.text.strip_suffix('=') else { return Ok(target) };
        if !operator.is_empty() && precedence(operator).is_none() {
            return Ok(target);
        }
        self.advance();
        let value = self.nested(Self::assignment)?;
        match operator {
            "" => self.assign(target, value, token),
            _ => self.modify(target, operator, value, token),
        }
    }

    pub(super) fn integer_constant(&mut self) -> Checked<i128> {
        let first = self.peek();
        let expr = self.nested(Self::conditional)?;
        self.integer_value(&expr)
            .ok_or_else(|| Problem::on(first, "this is not a constant integer"))
    }

    fn conditional(&mut self) -> Checked<Expr> {
        let mut condition = self.binary_above(0)?;
        let token = self.peek();
        if !self.eat("?") {
            return Ok(condition);
        }
        let mut before = Vec::new();
        let yes = if self.sees(":") {
            let value = self.value(condition)?;
            condition = self.once(value, &mut before);
            condition.clone()
        } else {
            self.nested(Self::expression)?
        };
        self.expect(":")?;
        let no = self.nested(Self::conditional)?;
        let chosen = self.choose(condition, yes, no, token)?;
        Ok(self.sequence(before, chosen))
    }

    fn binary_above(&mut self, floor: u8) -> Checked<Expr> {
        let mut left = self.unary()?;
        while let Some(level) = precedence(self.peek().text).filter(|&level| level > floor) {
            let token = self.advance();
            let right = self.binary_above(level)?;
            left = within_depth(self.binary(token.text, left, right, token)?)?;
        }
        Ok(left)
    }

    /// A unary expression or a cast.
    pub(super) fn unary(&mut self) -> Checked<Expr> {
        self.nested(Self::prefixed)
    }

    fn prefixed(&mut self) -> Checked<Expr> {
        let token = self.peek();
        match token.text {
            "(" if self.starts_type(self.ahead(1)) => self.cast_or_literal(),
            "sizeof" | "_Alignof" => self.measure(),
            "&&" if self.body.symbol.is_some() => {
                self.advance();
                let name = self.identifier()?;
                let label = self.named_label(name);
                self.body.addressed.push(label);
                Ok(Expr::integer(label.into(), TypeId::VOID_POINTER, token.at))
            }
            "++" | "--" | "&" | "*" | "+" | "-" | "~" | "!" | "__extension__" | "__real__"
            | "__imag__" => {
                self.advance();
                let operand = self.unary()?;
                self.prefix(token, operand)
            }
            _ => {
                let primary = self.primary()?;
                self.postfixes(primary)
            }
        }
    }

    /// Reads `(type)`, and gives the assignments of the array lengths in it too.
    fn bracketed_type(&mut self) -> Checked<(TypeId, Vec<Expr>)> {
        let outer = self.lengths.len();
        self.expect("(")?;
        let ty = self.type_name()?;
        self.expect(")")?;
        Ok((ty, self.lengths.split_off(outer.min(self.lengths.len()))))
    }

    fn cast_or_literal(&mut self) -> Checked<Expr> {
        let open = self.peek();
        let (ty, lengths) = self.bracketed_type()?;
        let value = if self.sees("{") {
            self.compound_literal(ty, open)?
        } else {
            let operand = self.unary()?;
            self.cast(operand, ty, open)?
        };
        within_depth(self.sequence(lengths, value))
    }

    fn compound_literal(&mut self, ty: TypeId, open: Token) -> Checked<Expr> {
        let is_static = self.body.symbol.is_none();
        let (initializer, ty) = self.initializer(ty, is_static)?;
        let kind = if is_static {
            ExprKind::Symbol(self.tree.add_symbol(Symbol {
                content: Content::Data(initializer),
                origin: Origin::Literal,
                system: true,
                ..Symbol::new("", ty, open.at)
            }))
        } else {
            ExprKind::Compound(self.unnamed(ty, open.at), Box::new(initializer))
        };
        self.postfixes(Expr::new(kind, ty, open.at))
    }

    /// `sizeof` or `_Alignof`.
    fn measure(&mut self) -> Checked<Expr> {
        let keyword = self.advance();
        let open = self.peek();
        let mut evaluated = Vec::new();
        let ty = if self.sees("(") && self.starts_type(self.ahead(1)) {
            let (ty, lengths) = self.bracketed_type()?;
            evaluated = lengths;
            if self.sees("{") { self.compound_literal(ty, open)?.ty } else { ty }
        } else {
            let operand = self.unary()?;
            if operand.bits().is_some() {
                return Err(Problem::on(keyword, "a bit-field has no size in bytes"));
            }
            let ty = operand.ty;
            evaluated.push(operand);
            ty
        };
        if keyword.text == "_Alignof" {
            let align = self.tree.types.align(ty);
            return Ok(Expr::integer(align as i64, TypeId::UNSIGNED_LONG, keyword.at));
        }
        let size = self.size_of(ty, keyword)?;
        if !self.has_variable_length(ty) {
            return Ok(size);
        }
        within_depth(self.sequence(evaluated, size))
    }

    fn postfixes(&mut self, mut expr: Expr) -> Checked<Expr> {
        loop {
            expr = within_depth(expr)?;
            let token = self.peek();
            if !matches!(token.text, "[" | "(" | "." | "->" | "++" | "--") {
                return Ok(expr);
            }
            self.advance();
            expr = match token.text {
                "[" => {
                    let index = self.expression()?;
                    self.expect("]")?;
                    self.subscript(expr, index, token)?
                }
                "(" => {
                    let arguments = self.arguments()?;
                    self.call(expr, arguments, token)?
                }
                "." | "->" => {
                    let name = self.identifier()?;
                    self.select(expr, token, name)?
                }
                _ => self.increment(expr, token, true)?,
            };
        }
    }

    /// Reads from after the `(` to after the `)`.
    pub(super) fn arguments(&mut self) -> Checked<Vec<Expr>> {
        let mut arguments = Vec::new();
        if !self.sees(")") {
            arguments.push(self.assignment()?);
            while self.eat(",") {
                arguments.push(self.assignment()?);
            }
        }
        self.expect(")")?;
        Ok(arguments)
    }
}
