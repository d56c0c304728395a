//! C's conversions: decay, promotion, the usual arithmetic ones, assignment and casts.

use super::{Checked, Expr, Parser, Problem, Token};
use crate::lang::c::arith::{Operator, Scalar};
use crate::lang::c::compiler::constant;
use crate::lang::c::compiler::operation::{self, Shape};
use crate::lang::c::compiler::tree::{ExprKind, Initializer, Item, ItemValue};
use crate::lang::c::ir::Location;
use crate::lang::c::types::{Bits, Qualifiers, Type, TypeId};

/// The bit-field whose value this is: it is promoted by its width, not by its type.
fn source_bits(expr: &Expr) -> Option<Bits> {
    match &expr.kind {
        ExprKind::Assign(target, _) => target.bits(),
        ExprKind::Modify(modify) => modify.target.bits(),
        ExprKind::Comma(_, last) => source_bits(last),
        _ => expr.bits(),
    }
}

impl Parser<'_, '_> {
    pub(super) fn is_integer(&self, ty: TypeId) -> bool {
        self.tree.types.integer(ty).is_some()
    }

    pub(super) fn is_pointer(&self, ty: TypeId) -> bool {
        self.tree.types.pointee(ty).is_some()
    }

    pub(super) fn is_opaque(&self, ty: TypeId) -> bool {
        matches!(self.tree.types.kind(ty), Type::Opaque { .. })
    }

    pub(super) fn is_arithmetic(&self, ty: TypeId) -> bool {
        let is_floating =
            matches!(self.tree.types.kind(ty), Type::Float | Type::Double | Type::LongDouble);
        is_floating || self.is_integer(ty) || self.is_opaque(ty)
    }

    pub(super) fn is_scalar(&self, ty: TypeId) -> bool {
        self.is_arithmetic(ty) || self.is_pointer(ty)
    }

    /// It keeps a typedef's name if it can.
    pub(super) fn unqualified(&self, mut ty: TypeId) -> TypeId {
        let types = &self.tree.types;
        while types.qualifiers(ty) != Qualifiers::default() {
            match *types.written(ty) {
                Type::Qualified(inner, _) | Type::Typedef { target: inner, .. } => ty = inner,
                _ => break,
            }
        }
        ty
    }

    pub(super) fn unsupported(&self, what: &str, ty: TypeId, at: Location) -> Expr {
        Expr::new(ExprKind::Unsupported(what.to_owned()), ty, at)
    }

    /// What stands for an operation on a value of the opaque type `operand`.
    pub(super) fn opaque_operation(&self, operand: TypeId, ty: TypeId, at: Location) -> Expr {
        let name = self.spell(self.tree.types.bare(operand));
        self.unsupported(&format!("`{name}` arithmetic"), ty, at)
    }

    /// The value of a constant expression of an integer type.
    pub(super) fn integer_value(&self, expr: &Expr) -> Option<i128> {
        let integer = self.tree.types.integer(expr.ty)?;
        let bits = constant::number(&self.tree.types, expr)?;
        Some(if integer.signed && integer.bytes <= 8 { (bits as i64).into() } else { bits as i128 })
    }

    pub(super) fn decayed_type(&mut self, ty: TypeId) -> TypeId {
        let types = &mut self.tree.types;
        match *types.kind(ty) {
            Type::Array(element, _) => {
                let element = types.qualified(element, types.qualifiers(ty));
                types.pointer_to(element)
            }
            Type::Function(_) => types.pointer_to(ty),
            _ => ty,
        }
    }

    /// An array or a function becomes a pointer.
    pub(super) fn decay(&mut self, expr: Expr) -> Expr {
        let ty = self.decayed_type(expr.ty);
        if ty == expr.ty {
            return expr;
        }
        let at = expr.at;
        Expr::new(ExprKind::Address(Box::new(self.as_object(expr))), ty, at)
    }

    /// An array in a struct that is only a value, like `f().name`, needs an object to point into.
    fn as_object(&mut self, expr: Expr) -> Expr {
        let kind = match expr.kind {
            _ if expr.is_lvalue() => return expr,
            ExprKind::Member { record, offset, bits } => {
                ExprKind::Member { record: Box::new(self.as_object(*record)), offset, bits }
            }
            _ => return self.object_holding(expr.ty, expr),
        };
        Expr::new(kind, expr.ty, expr.at)
    }

    /// The same, for an expression that must have a value.
    pub(super) fn value(&mut self, expr: Expr) -> Checked<Expr> {
        let expr = self.decay(expr);
        if self.tree.types.bare(expr.ty) == TypeId::VOID {
            return Err(Problem::new(expr.at, "this is `void`, so it has no value to use"));
        }
        if !self.is_complete(expr.ty) {
            let message = format!("this has the incomplete type `{}`", self.spell(expr.ty));
            return Err(Problem::new(expr.at, message));
        }
        Ok(expr)
    }

    /// Converts a scalar to another scalar type, or anything to `void`.
    pub(super) fn convert(&self, expr: Expr, ty: TypeId) -> Expr {
        let types = &self.tree.types;
        let at = expr.at;
        if types.bare(expr.ty) == types.bare(ty) {
            return expr;
        }
        if types.bare(ty) == TypeId::VOID {
            return Expr::new(ExprKind::Convert(Box::new(expr)), ty, at);
        }
        if let Some(opaque) = [expr.ty, ty].into_iter().find(|&ty| self.is_opaque(ty)) {
            return self.opaque_operation(opaque, ty, at);
        }
        let expr = if types.bare(ty) == TypeId::BOOL {
            self.compare_with_zero(Operator::NotEqual, expr)
        } else {
            expr
        };
        let kind = match expr.kind {
            ExprKind::Constant(bits) => {
                let from = Shape::of(types, expr.ty);
                ExprKind::Constant(operation::converted(bits, from, Shape::of(types, ty)))
            }
            _ => ExprKind::Convert(Box::new(expr)),
        };
        Expr::new(kind, ty, at)
    }

    pub(super) fn compare_with_zero(&self, operator: Operator, expr: Expr) -> Expr {
        let zero = Expr::new(ExprKind::Constant(0), self.tree.types.bare(expr.ty), expr.at);
        let at = expr.at;
        self.operate(operator, expr, zero, at)
    }

    /// One word that is zero exactly if `expr` is false.
    pub(super) fn condition(&mut self, expr: Expr) -> Checked<Expr> {
        let expr = self.value(expr)?;
        if !self.is_scalar(expr.ty) {
            let message = format!("`{}` is neither true nor false", self.spell(expr.ty));
            return Err(Problem::new(expr.at, message));
        }
        Ok(match Shape::of(&self.tree.types, expr.ty) {
            Shape::Scalar(scalar) if !matches!(scalar, Scalar::F32 | Scalar::F64) => expr,
            _ => self.compare_with_zero(Operator::NotEqual, expr),
        })
    }

    pub(super) fn promoted_type(&self, expr: &Expr) -> TypeId {
        let types = &self.tree.types;
        let Some(integer) = types.integer(expr.ty) else { return types.bare(expr.ty) };
        let width = source_bits(expr).map_or(integer.bytes * 8, |bits| bits.width);
        match *types.kind(expr.ty) {
            _ if width < 32 || width == 32 && integer.signed => TypeId::INT,
            _ if width == 32 => TypeId::UNSIGNED,
            Type::Enum(id) => types.enumeration(id).underlying,
            _ => types.bare(expr.ty),
        }
    }

    pub(super) fn promote(&self, expr: Expr) -> Expr {
        let ty = self.promoted_type(&expr);
        self.convert(expr, ty)
    }

    /// The usual arithmetic conversions.
    pub(super) fn balance(&self, a: Expr, b: Expr) -> (Expr, Expr) {
        let types = &self.tree.types;
        let a = self.promote(a);
        let b = self.promote(b);
        // The table lists the arithmetic types by rank, each signed one before its unsigned one.
        let higher = types.bare(a.ty).max(types.bare(b.ty));
        let lower = types.bare(a.ty).min(types.bare(b.ty));
        let cannot_hold = higher == TypeId::LONG_LONG && lower == TypeId::UNSIGNED_LONG;
        let common = if cannot_hold { TypeId::UNSIGNED_LONG_LONG } else { higher };
        (self.convert(a, common), self.convert(b, common))
    }

    fn converts(&self, from: TypeId, to: TypeId) -> bool {
        let is_word = |ty| self.is_pointer(ty) || self.is_integer(ty);
        self.is_arithmetic(from) && self.is_arithmetic(to) || is_word(from) && is_word(to)
    }

    /// Converts as by assignment. gcc only warns of mixing pointers with each other or integers.
    pub(super) fn assigned(&mut self, expr: Expr, ty: TypeId) -> Checked<Expr> {
        let expr = self.value(expr)?;
        let types = &self.tree.types;
        if types.bare(expr.ty) != types.bare(ty) && !self.converts(expr.ty, ty) {
            let message =
                format!("`{}` cannot be converted to `{}`", self.spell(expr.ty), self.spell(ty));
            return Err(Problem::new(expr.at, message));
        }
        Ok(self.convert(expr, self.unqualified(ty)))
    }

    pub(super) fn cast(&mut self, operand: Expr, ty: TypeId, open: Token) -> Checked<Expr> {
        let ty = self.unqualified(ty);
        let operand = self.decay(operand);
        let mut value = if self.tree.types.bare(ty) == TypeId::VOID {
            self.convert(operand, ty)
        } else if self.is_union_of(ty, operand.ty) {
            self.object_holding(ty, operand)
        } else {
            self.assigned(operand, ty)?
        };
        // The result is no lvalue and no bit-field, even if nothing had to be converted.
        if value.is_lvalue() || source_bits(&value).is_some() {
            value = Expr::new(ExprKind::Convert(Box::new(value)), ty, open.at);
        }
        Ok(Expr { ty, ..value })
    }

    /// Whether `ty` is a union, with a member that a `member` can be stored in as it is.
    pub(super) fn is_union_of(&self, ty: TypeId, member: TypeId) -> bool {
        let types = &self.tree.types;
        let fits = |own| {
            types.bare(own) == types.bare(member) || self.is_pointer(own) && self.is_pointer(member)
        };
        let union = types.record_of(ty).filter(|record| record.is_union);
        union.is_some_and(|union| union.fields.iter().any(|field| fits(field.ty)))
    }

    /// An unnamed object of type `ty` that starts with `value`.
    pub(super) fn object_holding(&mut self, ty: TypeId, value: Expr) -> Expr {
        let at = value.at;
        let items = vec![Item { offset: 0, value: ItemValue::Expr(value, None) }];
        let initializer = Box::new(Initializer { items, extent: 0 });
        Expr::new(ExprKind::Compound(self.unnamed(ty, at), initializer), ty, at)
    }
}
