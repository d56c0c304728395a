//! Evaluates constant expressions.

use super::operation::{self, Shape};
use super::tree::{Expr, ExprKind, SymbolId};
use crate::lang::c::arith::Trouble;
use crate::lang::c::types::Types;

/// What the initialisers of static objects may use, beyond numbers.
pub trait Statics {
    fn address(&mut self, symbol: SymbolId) -> Option<u64>;
    /// The value at `address`, if that is in a constant object.
    fn read(&mut self, address: u64, shape: Shape) -> Option<u128>;
}

struct NoStatics;

impl Statics for NoStatics {
    fn address(&mut self, _: SymbolId) -> Option<u64> {
        None
    }

    fn read(&mut self, _: u64, _: Shape) -> Option<u128> {
        None
    }
}

/// The value of an expression that depends on no object.
pub fn number(types: &Types, expr: &Expr) -> Option<u128> {
    evaluate(types, &mut NoStatics, expr)
}

/// The value, in the form of a register.
pub fn evaluate(types: &Types, statics: &mut dyn Statics, expr: &Expr) -> Option<u128> {
    let shape = |expr: &Expr| Shape::of(types, expr.ty);
    let mut value = |operand: &Expr| evaluate(types, statics, operand);
    let arithmetic =
        |operator, operand: &Expr, a, b| match operation::binary(operator, shape(operand))
            .apply(a, b)
        {
            Ok(result) | Err(Trouble::Overflow(result)) => Some(result),
            Err(Trouble::DivisionByZero) => None,
        };
    Some(match &expr.kind {
        ExprKind::Constant(bits) => *bits,
        ExprKind::Convert(a) => operation::converted(value(a)?, shape(a), shape(expr)),
        ExprKind::Unary(op, a) => op.apply(value(a)? as u64).into(),
        ExprKind::Binary(operator, a, b) => arithmetic(*operator, a, value(a)?, value(b)?)?,
        ExprKind::Reversed(operator, a, b) => arithmetic(*operator, a, value(b)?, value(a)?)?,
        ExprKind::And(a, b) => (value(a)? != 0 && value(b)? != 0).into(),
        ExprKind::Or(a, b) => (value(a)? != 0 || value(b)? != 0).into(),
        ExprKind::Conditional(operands) => {
            let [condition, yes, no] = &**operands;
            if value(condition)? != 0 { value(yes)? } else { value(no)? }
        }
        ExprKind::Offset { pointer, index, scale } => {
            let distance = (value(index)? as u64).wrapping_mul(*scale as u64);
            (value(pointer)? as u64).wrapping_add(distance).into()
        }
        ExprKind::Address(place) => address(types, statics, place)?.into(),
        _ if expr.is_lvalue() && expr.bits().is_none() => {
            let address = address(types, statics, expr)?;
            statics.read(address, shape(expr))?
        }
        _ => return None,
    })
}

pub fn address(types: &Types, statics: &mut dyn Statics, place: &Expr) -> Option<u64> {
    match &place.kind {
        ExprKind::Symbol(symbol) => statics.address(*symbol),
        ExprKind::Deref(pointer) => Some(evaluate(types, statics, pointer)? as u64),
        ExprKind::Member { record, offset, .. } => {
            Some(address(types, statics, record)?.wrapping_add(*offset))
        }
        ExprKind::Index { array, index } => {
            let index = evaluate(types, statics, index)? as u64;
            let distance = index.wrapping_mul(types.size(place.ty)?);
            Some(address(types, statics, array)?.wrapping_add(distance))
        }
        _ => None,
    }
}
