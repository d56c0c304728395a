//! The types of the operators, and the trees that they make.

use super::records::path_to_member;
use super::{Checked, Expr, Parser, Problem, Token};
use crate::base::text::did_you_mean;
use crate::lang::c::arith::Operator;
use crate::lang::c::compiler::operation::{self, Shape};
use crate::lang::c::compiler::tree::{ExprKind, Modify};
use crate::lang::c::ir::{Location, UpdateOp};
use crate::lang::c::types::{Qualifiers, Type, TypeId};

/// The operator, and whether its operands are to be exchanged.
fn operator_named(text: &str) -> (Operator, bool) {
    let operator = match text {
        "+" => Operator::Add,
        "-" => Operator::Sub,
        "*" => Operator::Mul,
        "/" => Operator::Div,
        "%" => Operator::Rem,
        "<<" => Operator::Shl,
        ">>" => Operator::Shr,
        "&" => Operator::And,
        "|" => Operator::Or,
        "^" => Operator::Xor,
        "==" => Operator::Equal,
        "!=" => Operator::NotEqual,
        "<" | ">" => Operator::Less,
        _ => Operator::LessOrEqual,
    };
    (operator, matches!(text, ">" | ">="))
}

impl Parser<'_, '_> {
    /// Applies an operator to operands of one type. Constants fold, unless a run is to report them.
    pub(super) fn operate(&self, operator: Operator, a: Expr, b: Expr, at: Location) -> Expr {
        let ty = if operator.compares() { TypeId::INT } else { self.tree.types.bare(a.ty) };
        if self.is_opaque(a.ty) {
            return self.opaque_operation(a.ty, ty, at);
        }
        if let (ExprKind::Constant(x), ExprKind::Constant(y)) = (&a.kind, &b.kind)
            && let Ok(bits) =
                operation::binary(operator, Shape::of(&self.tree.types, a.ty)).apply(*x, *y)
        {
            return Expr::new(ExprKind::Constant(bits), ty, at);
        }
        Expr::new(ExprKind::Binary(operator, Box::new(a), Box::new(b)), ty, at)
    }

    pub(super) fn multiply(&self, a: Expr, b: Expr) -> Expr {
        let at = a.at;
        let b = self.convert(b, a.ty);
        self.operate(Operator::Mul, a, b, at)
    }

    /// Evaluates `before`, and then gives `last`.
    pub(super) fn sequence(&self, before: Vec<Expr>, last: Expr) -> Expr {
        before.into_iter().rev().fold(last, |last, first| {
            let ty = self.unqualified(last.ty);
            let at = last.at;
            Expr::new(ExprKind::Comma(Box::new(first), Box::new(last)), ty, at)
        })
    }

    /// An expression for the value that can be repeated, once `before` has been evaluated.
    pub(super) fn once(&mut self, value: Expr, before: &mut Vec<Expr>) -> Expr {
        let is_fixed = match &value.kind {
            ExprKind::Address(place) => {
                matches!(place.kind, ExprKind::Variable(_) | ExprKind::Symbol(_))
            }
            kind => matches!(kind, ExprKind::Constant(_)),
        };
        if is_fixed {
            return value;
        }
        let temporary = self.temporary(value.ty, value.at);
        let variable = self.variable(temporary, value.at);
        before.push(self.store(variable.clone(), value));
        variable
    }

    /// An assignment whose types are known to agree.
    pub(super) fn store(&self, target: Expr, value: Expr) -> Expr {
        let ty = self.unqualified(target.ty);
        let at = target.at;
        Expr::new(ExprKind::Assign(Box::new(target), Box::new(value)), ty, at)
    }

    /// `text` is the operator, which `token` has with a `=` in a compound assignment.
    pub(super) fn binary(&mut self, text: &str, a: Expr, b: Expr, token: Token) -> Checked<Expr> {
        if matches!(text, "&&" | "||") {
            let a = Box::new(self.condition(a)?);
            let b = Box::new(self.condition(b)?);
            let kind = if text == "&&" { ExprKind::And(a, b) } else { ExprKind::Or(a, b) };
            return Ok(Expr::new(kind, TypeId::INT, token.at));
        }
        let a = self.value(a)?;
        let b = self.value(b)?;
        let (operator, reversed) = operator_named(text);
        let both = |test: &dyn Fn(TypeId) -> bool| test(a.ty) && test(b.ty);
        let integers = both(&|ty| self.is_integer(ty));
        let takes_floats = operator.compares() || matches!(text, "+" | "-" | "*" | "/");
        let has_opaque = self.is_opaque(a.ty) || self.is_opaque(b.ty);
        let numbers =
            integers || both(&|ty| self.is_arithmetic(ty)) && (takes_floats || has_opaque);
        let words = both(&|ty| self.is_integer(ty) || self.is_pointer(ty));
        let (a, b) = match operator {
            Operator::Shl | Operator::Shr if integers => {
                let a = self.promote(a);
                let count = self.convert(b, self.tree.types.bare(a.ty));
                (a, count)
            }
            _ if numbers => self.balance(a, b),
            _ if words && operator.compares() => {
                (self.convert(a, TypeId::UNSIGNED_LONG), self.convert(b, TypeId::UNSIGNED_LONG))
            }
            Operator::Add if words && self.is_integer(a.ty) => return self.offset(b, a, 1, token),
            Operator::Add if words && self.is_integer(b.ty) => return self.offset(a, b, 1, token),
            Operator::Sub if words && self.is_integer(b.ty) => return self.offset(a, b, -1, token),
            Operator::Sub if words && self.is_pointer(a.ty) => return self.distance(a, b, token),
            _ => {
                let operands = format!("`{}` and `{}`", self.spell(a.ty), self.spell(b.ty));
                return Err(Problem::on(token, format!("`{}` cannot take {operands}", token.text)));
            }
        };
        if !reversed || has_opaque {
            return Ok(self.operate(operator, a, b, token.at));
        }
        Ok(Expr::new(ExprKind::Reversed(operator, Box::new(a), Box::new(b)), TypeId::INT, token.at))
    }

    fn stride(&mut self, pointer: &Expr, token: Token) -> Checked<Expr> {
        self.size_of(self.tree.types.pointee(pointer.ty).unwrap_or(TypeId::CHAR), token)
    }

    fn offset(&mut self, pointer: Expr, index: Expr, sign: i64, token: Token) -> Checked<Expr> {
        let stride = self.stride(&pointer, token)?;
        let index = self.convert(index, TypeId::LONG);
        let (index, scale) = match stride.kind {
            ExprKind::Constant(size) => (index, (size as i64).wrapping_mul(sign)),
            _ => (self.multiply(index, stride), sign),
        };
        let ty = self.unqualified(pointer.ty);
        let at = pointer.at;
        let kind = ExprKind::Offset { pointer: Box::new(pointer), index: Box::new(index), scale };
        Ok(Expr::new(kind, ty, at))
    }

    fn distance(&mut self, a: Expr, b: Expr, token: Token) -> Checked<Expr> {
        let stride = self.stride(&a, token)?;
        let a = self.convert(a, TypeId::LONG);
        let b = self.convert(b, TypeId::LONG);
        let bytes = self.operate(Operator::Sub, a, b, token.at);
        Ok(self.operate(Operator::Div, bytes, self.convert(stride, TypeId::LONG), token.at))
    }

    pub(super) fn prefix(&mut self, token: Token, operand: Expr) -> Checked<Expr> {
        let at = token.at;
        match token.text {
            "__extension__" => return Ok(operand),
            "++" | "--" => return self.increment(operand, token, false),
            "&" => return self.address_of(operand, token),
            "*" => return Ok(Expr { at, ..self.dereference(operand, token)? }),
            "!" => {
                let condition = self.condition(operand)?;
                return Ok(self.compare_with_zero(Operator::Equal, condition));
            }
            "__real__" | "__imag__" => {
                return Ok(self.unsupported("`_Complex` arithmetic", TypeId::DOUBLE, at));
            }
            _ => {}
        }
        let operand = self.value(operand)?;
        let is_integer = self.is_integer(operand.ty);
        if !self.is_arithmetic(operand.ty)
            || token.text == "~" && !is_integer && !self.is_opaque(operand.ty)
        {
            let message = format!("`{}` cannot take `{}`", token.text, self.spell(operand.ty));
            return Err(Problem::on(token, message));
        }
        let operand = self.promote(operand);
        let ty = self.tree.types.bare(operand.ty);
        let minus_zero = Expr::new(ExprKind::Constant(1 << 63), TypeId::DOUBLE, at);
        Ok(match token.text {
            "+" => self.cast(operand, ty, token)?,
            "-" => self.operate(Operator::Sub, self.convert(minus_zero, ty), operand, at),
            _ => {
                let ones = self.convert(Expr::integer(-1, TypeId::INT, at), ty);
                self.operate(Operator::Xor, operand, ones, at)
            }
        })
    }

    pub(super) fn address_of(&mut self, place: Expr, token: Token) -> Checked<Expr> {
        if !place.is_lvalue() {
            return Err(Problem::on(token, "this is a value, not an object, so it has no address"));
        }
        if place.bits().is_some() {
            return Err(Problem::on(token, "a bit-field has no address"));
        }
        let ty = self.tree.types.pointer_to(place.ty);
        Ok(Expr::new(ExprKind::Address(Box::new(place)), ty, token.at))
    }

    /// `*&x` and `*(array + i)` become `x` and an element, so that no address escapes.
    pub(super) fn dereference(&mut self, pointer: Expr, token: Token) -> Checked<Expr> {
        let pointer = self.value(pointer)?;
        let types = &self.tree.types;
        let Some(ty) = types.pointee(pointer.ty) else {
            return Err(Problem::on(
                token,
                format!("`{}` is not a pointer", self.spell(pointer.ty)),
            ));
        };
        let at = pointer.at;
        let size = types.size(ty);
        let is_its_array = |place: &Expr| match types.kind(place.ty) {
            Type::Array(element, _) => types.bare(*element) == types.bare(ty) && size.is_some(),
            _ => false,
        };
        let has_decayed =
            |e: &Expr| matches!(&e.kind, ExprKind::Address(place) if is_its_array(place));
        let kind = match pointer.kind {
            ExprKind::Address(place) if place.ty == ty => return Ok(*place),
            ExprKind::Address(array) if is_its_array(&array) => {
                ExprKind::Index { array, index: Box::new(Expr::integer(0, TypeId::LONG, at)) }
            }
            ExprKind::Offset { pointer, index, scale }
                if has_decayed(&pointer) && size == Some(scale as u64) =>
            {
                match pointer.kind {
                    ExprKind::Address(array) => ExprKind::Index { array, index },
                    _ => ExprKind::Deref(pointer),
                }
            }
            _ => ExprKind::Deref(Box::new(pointer)),
        };
        Ok(Expr::new(kind, ty, at))
    }

    pub(super) fn subscript(&mut self, base: Expr, index: Expr, token: Token) -> Checked<Expr> {
        let base = self.value(base)?;
        let index = self.value(index)?;
        if self.is_opaque(base.ty) {
            return Ok(self.opaque_operation(base.ty, TypeId::INT, token.at));
        }
        let (pointer, index) =
            if self.is_pointer(index.ty) { (index, base) } else { (base, index) };
        if !self.is_pointer(pointer.ty) {
            let message = format!("`{}` is neither an array nor a pointer", self.spell(pointer.ty));
            return Err(Problem::on(token, message));
        }
        if !self.is_integer(index.ty) {
            return Err(Problem::new(index.at, "an index must be an integer"));
        }
        let element = self.offset(pointer, index, 1, token)?;
        self.dereference(element, token)
    }

    /// `.` or `->`.
    pub(super) fn select(&mut self, operand: Expr, operator: Token, name: Token) -> Checked<Expr> {
        if operator.text == "->" && self.tree.types.record_of(operand.ty).is_some() {
            let message = format!("`{}` is not a pointer", self.spell(operand.ty));
            return Err(Problem::on(operator, message).advise("use `.`"));
        }
        let mut whole =
            if operator.text == "->" { self.dereference(operand, operator)? } else { operand };
        let path = path_to_member(&self.tree.types, whole.ty, name.text);
        for index in path.ok_or_else(|| self.no_member(whole.ty, name))? {
            let types = &mut self.tree.types;
            let Some(field) = types.record_of(whole.ty).map(|r| r.fields[index].clone()) else {
                break;
            };
            let inherited = Qualifiers { atomic: false, ..types.qualifiers(whole.ty) };
            let ty = types.qualified(field.ty, inherited);
            let at = whole.at;
            let kind = ExprKind::Member {
                record: Box::new(whole),
                offset: field.offset,
                bits: field.bits,
            };
            whole = Expr::new(kind, ty, at);
        }
        Ok(whole)
    }

    pub(super) fn no_member(&self, ty: TypeId, name: Token) -> Problem {
        let spelled = self.spell(ty);
        let problem = Problem::on(name, format!("`{spelled}` has no member `{}`", name.text));
        match self.tree.types.record_of(ty) {
            None if self.is_pointer(ty) => problem.advise("it is a pointer: use `->`"),
            None => problem,
            Some(record) if !record.complete => problem.advise("it is not defined here"),
            Some(record) => {
                let names = record.fields.iter().filter_map(|field| field.name.as_deref());
                problem.help(did_you_mean(name.text, names))
            }
        }
    }

    fn check_assignable(&self, target: &Expr, token: Token) -> Checked<()> {
        let types = &self.tree.types;
        let cause = match types.kind(target.ty) {
            _ if !target.is_lvalue() => "a value that is not an object",
            Type::Array(..) => "a whole array",
            Type::Function(_) => "a function",
            _ if types.qualifiers(target.ty).constant => "a `const` object",
            _ => return Ok(()),
        };
        Err(Problem::on(token, format!("`{}` cannot change {cause}", token.text)))
    }

    pub(super) fn assign(&mut self, target: Expr, value: Expr, token: Token) -> Checked<Expr> {
        self.check_assignable(&target, token)?;
        let value = self.assigned(value, target.ty)?;
        Ok(self.store(target, value))
    }

    pub(super) fn increment(&mut self, target: Expr, token: Token, postfix: bool) -> Checked<Expr> {
        let one = Expr::integer(1, TypeId::INT, token.at);
        let mut expr = self.modify(target, &token.text[1..], one, token)?;
        if let ExprKind::Modify(modify) = &mut expr.kind {
            modify.yields_old = postfix;
        }
        Ok(expr)
    }

    pub(super) fn modify(
        &mut self,
        target: Expr,
        text: &str,
        operand: Expr,
        token: Token,
    ) -> Checked<Expr> {
        self.check_assignable(&target, token)?;
        let operand = self.value(operand)?;
        let operand = self.promote(operand);
        let ty = self.unqualified(target.ty);
        let mut old = Expr::new(ExprKind::Old, ty, target.at);
        if target.bits().is_some() {
            old = self.convert(old, self.promoted_type(&target));
        }
        let placeholder = match operand.kind {
            ExprKind::Constant(_) => operand.clone(),
            _ => Expr::new(ExprKind::Operand, self.unqualified(operand.ty), operand.at),
        };
        let update = self.binary(text, old, placeholder, token)?;
        let update = self.assigned(update, ty)?;
        let is_word = |ty| self.tree.types.integer(ty).is_some_and(|integer| integer.bytes <= 8);
        let is_plain =
            is_word(ty) && is_word(operand.ty) && self.tree.types.bare(ty) != TypeId::BOOL;
        let at_once = match text {
            _ if !is_plain => None,
            "+" => Some(UpdateOp::Add),
            "-" => Some(UpdateOp::Sub),
            "&" => Some(UpdateOp::And),
            "|" => Some(UpdateOp::Or),
            "^" => Some(UpdateOp::Xor),
            _ => None,
        };
        let at = target.at;
        let modify = Modify { target, operand, update, yields_old: false, at_once };
        Ok(Expr::new(ExprKind::Modify(Box::new(modify)), ty, at))
    }

    /// `condition ? yes : no`.
    pub(super) fn choose(
        &mut self,
        condition: Expr,
        yes: Expr,
        no: Expr,
        token: Token,
    ) -> Checked<Expr> {
        let condition = self.condition(condition)?;
        if self.asserted_text(&no).is_some() && is_void_constant(&yes) {
            return Ok(self.assertion(condition, no));
        }
        let yes = self.decay(yes);
        let no = self.decay(no);
        let (yes, no) = if self.is_arithmetic(yes.ty) && self.is_arithmetic(no.ty) {
            self.balance(yes, no)
        } else {
            let Some(ty) = self.common_type(&yes, &no) else {
                let both = format!("`{}` and `{}`", self.spell(yes.ty), self.spell(no.ty));
                return Err(Problem::on(token, format!("`?:` cannot choose between {both}")));
            };
            (self.convert(yes, ty), self.convert(no, ty))
        };
        let ty = self.unqualified(yes.ty);
        Ok(Expr::new(ExprKind::Conditional(Box::new([condition, yes, no])), ty, token.at))
    }

    fn common_type(&mut self, a: &Expr, b: &Expr) -> Option<TypeId> {
        let is_null =
            |e: &Expr| e.ty == TypeId::VOID_POINTER && matches!(e.kind, ExprKind::Constant(0));
        let types = &mut self.tree.types;
        if types.bare(a.ty) == TypeId::VOID || types.bare(b.ty) == TypeId::VOID {
            return Some(TypeId::VOID);
        }
        match (types.pointee(a.ty), types.pointee(b.ty)) {
            (Some(_), _) if is_null(b) || types.integer(b.ty).is_some() => Some(a.ty),
            (_, Some(_)) if is_null(a) || types.integer(a.ty).is_some() => Some(b.ty),
            (Some(x), Some(y)) => {
                let agree = super::compatible::compatible_unqualified(types, x, y);
                let qualifiers = types.qualifiers(x).union(types.qualifiers(y));
                let target = types.qualified(if agree { x } else { TypeId::VOID }, qualifiers);
                Some(types.pointer_to(target))
            }
            _ => (types.bare(a.ty) == types.bare(b.ty)).then_some(a.ty),
        }
    }
}

fn is_void_constant(expr: &Expr) -> bool {
    matches!(&expr.kind, ExprKind::Convert(inner) if matches!(inner.kind, ExprKind::Constant(_)))
}
