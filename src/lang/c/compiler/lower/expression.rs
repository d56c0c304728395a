//! Expressions: for their value, for their effects alone, or as the condition of a jump.

use super::Lowering;
use crate::lang::c::arith::Operator;
use crate::lang::c::compiler::link::Placement;
use crate::lang::c::compiler::operation::{self, Operation, Shape};
use crate::lang::c::compiler::tree::{Expr, ExprKind, Label, Stmt};
use crate::lang::c::ir::{
    Argument, Assertion, Call, Callee, Class, Comparison, Instr, Operand, Reg,
};
use crate::lang::c::ir::{Scalar, Static};
use crate::lang::c::types::{Type, TypeId};

const NOTHING: Operand = Operand::Const(0);

impl<'t> Lowering<'_, 't> {
    /// Adds an instruction whose result goes to new registers.
    pub(super) fn computed(
        &mut self,
        words: u32,
        instruction: impl FnOnce(Reg) -> Instr,
    ) -> Operand {
        let to = self.registers(words);
        self.emit(instruction(to));
        Operand::Reg(to)
    }

    pub(super) fn in_registers(&mut self, value: Operand, words: u32) -> Reg {
        match value {
            Operand::Reg(first) => first,
            Operand::Const(_) => {
                let to = self.registers(words.max(1));
                self.emit(Instr::Move { to, from: value });
                to
            }
        }
    }

    fn emit_move(&mut self, to: Reg, value: Operand, words: u32) {
        match value {
            _ if words == 0 || value == Operand::Reg(to) => {}
            Operand::Reg(from) if words > 1 => self.emit(Instr::MoveWords { to, from, words }),
            from => self.emit(Instr::Move { to, from }),
        }
    }

    pub(super) fn copied(&mut self, value: Operand, words: u32) -> Operand {
        let to = self.registers(words);
        self.emit_move(to, value, words);
        Operand::Reg(to)
    }

    /// Moves a value to a variable. If the last instruction made it, that writes there instead.
    pub(super) fn moved(&mut self, target: Reg, value: Operand, words: u32) -> Operand {
        let is_straight = self.joined_at < self.code.len();
        if let Some(
            Instr::Unary { to, .. }
            | Instr::Binary { to, .. }
            | Instr::Offset { to, .. }
            | Instr::Get { to, .. }
            | Instr::Load { to, .. },
        ) = self.code.last_mut()
            && is_straight
            && words == 1
            && *to >= self.first_temporary
            && value == Operand::Reg(*to)
        {
            *to = target;
        } else {
            self.emit_move(target, value, words);
        }
        Operand::Reg(target)
    }

    /// The result may be the register of a variable, so it is good until that next changes.
    pub(super) fn value(&mut self, expr: &'t Expr) -> Operand {
        let shape = self.shape(expr.ty);
        match &expr.kind {
            ExprKind::Constant(bits) => self.constant(*bits, shape),
            ExprKind::Variable(_)
            | ExprKind::Symbol(_)
            | ExprKind::Deref(_)
            | ExprKind::Member { .. }
            | ExprKind::Index { .. }
            | ExprKind::Compound(..)
            | ExprKind::Unsupported(_) => {
                let place = self.place(expr);
                self.at = expr.at;
                self.read(place, expr.ty, expr.bits())
            }
            ExprKind::Address(place) => self.address(place),
            ExprKind::Convert(operand) => self.conversion(operand, expr),
            ExprKind::Binary(operator, a, b) | ExprKind::Reversed(operator, a, b) => {
                let (first, second) = self.operands(expr, a, b);
                self.apply(operation::binary(*operator, self.shape(a.ty)), first, second)
            }
            ExprKind::Unary(op, operand) => {
                let a = self.value(operand);
                self.apply(Operation::Unary(*op), a, NOTHING)
            }
            ExprKind::Offset { pointer, index, scale } => {
                let (base, index) = self.operands(expr, pointer, index);
                self.offset(base, index, *scale)
            }
            ExprKind::And(..) | ExprKind::Or(..) => {
                self.either(expr, 1, |_, truth| Operand::Const(truth.into()))
            }
            ExprKind::Conditional(operands) => {
                let [condition, yes, no] = &**operands;
                self.either(condition, shape.words(), |this, truth| {
                    this.value(if truth { yes } else { no })
                })
            }
            ExprKind::Comma(first, last) => {
                self.effect(first);
                self.value(last)
            }
            ExprKind::Assign(target, value) => {
                let bits = target.bits();
                let value =
                    self.assign_to(|this| this.place(target), target.ty, bits, value, target.at);
                self.truncated(value, bits)
            }
            ExprKind::Modify(modify) => self.modify(modify, true),
            ExprKind::Old => self.modifying.0,
            ExprKind::Operand => self.modifying.1,
            ExprKind::Call { callee, arguments } => {
                self.call(callee, arguments, Some(expr.ty), None)
            }
            ExprKind::Block(body, value) => self.statement_expression(body, value.as_deref(), true),
            ExprKind::Variadic => self.variadic.map_or(NOTHING, Operand::Reg),
            ExprKind::Atomic(atomic) => self.atomic(atomic, expr),
            ExprKind::Assert(assertion, conditions) => self.assertion(assertion, conditions),
            ExprKind::Trap(cause) => {
                self.at = expr.at;
                self.emit(Instr::Trap { cause: (*cause).into() });
                NOTHING
            }
        }
    }

    /// Evaluates `expr` and drops its value. As in gcc, only a volatile or atomic object is read.
    pub(super) fn effect(&mut self, expr: &'t Expr) {
        let first_free = self.next_register;
        let qualifiers = self.types.qualifiers(expr.ty);
        let is_array = matches!(self.types.kind(expr.ty), Type::Array(..));
        match &expr.kind {
            ExprKind::Constant(_) => {}
            ExprKind::Convert(operand) => self.effect(operand),
            ExprKind::Comma(first, last) => {
                self.effect(first);
                self.effect(last);
            }
            ExprKind::Conditional(operands) => {
                let [condition, yes, no] = &**operands;
                self.either(condition, 0, |this, truth| {
                    this.effect(if truth { yes } else { no });
                    NOTHING
                });
            }
            ExprKind::Assign(target, value) => self.assign(target, value),
            ExprKind::Modify(modify) => drop(self.modify(modify, false)),
            ExprKind::Call { callee, arguments } => drop(self.call(callee, arguments, None, None)),
            ExprKind::Block(body, value) => {
                self.statement_expression(body, value.as_deref(), false);
            }
            _ if expr.is_lvalue() && (is_array || !qualifiers.volatile && !qualifiers.atomic) => {
                self.place(expr);
            }
            _ => drop(self.value(expr)),
        }
        self.next_register = first_free;
    }

    /// Jumps to `target` if the truth of `condition` is `when`.
    pub(super) fn branch(&mut self, condition: &'t Expr, when: bool, target: Label) {
        let first_free = self.next_register;
        match &condition.kind {
            ExprKind::Constant(bits) if (*bits != 0) == when => self.emit(Instr::Jump { target }),
            ExprKind::Constant(_) => {}
            ExprKind::And(a, b) | ExprKind::Or(a, b) => {
                let decides = matches!(condition.kind, ExprKind::Or(..));
                let after = self.new_label();
                self.branch(a, decides, if decides == when { target } else { after });
                self.branch(b, when, target);
                self.bind(after);
            }
            ExprKind::Binary(operator, a, b) | ExprKind::Reversed(operator, a, b)
                if let Some(signed) = self.word_comparison(*operator, a.ty) =>
            {
                let (a, b) = self.operands(condition, a, b);
                let (less, at_most) = match signed {
                    true => (Comparison::Less, Comparison::LessOrEqual),
                    false => (Comparison::Below, Comparison::BelowOrEqual),
                };
                let (test, a, b) = match (operator, when) {
                    (Operator::Less, true) => (less, a, b),
                    (Operator::Less, false) => (at_most, b, a),
                    (Operator::LessOrEqual, true) => (at_most, a, b),
                    (Operator::LessOrEqual, false) => (less, b, a),
                    (Operator::Equal, true) | (Operator::NotEqual, false) => {
                        (Comparison::Equal, a, b)
                    }
                    _ => (Comparison::NotEqual, a, b),
                };
                self.emit(Instr::Branch { test, a, b, target });
            }
            _ => {
                let a = self.value(condition);
                let test = if when { Comparison::NotEqual } else { Comparison::Equal };
                self.emit(Instr::Branch { test, a, b: NOTHING, target });
            }
        }
        self.next_register = first_free;
    }

    /// If this compares integers or pointers of one word: whether they are signed.
    fn word_comparison(&self, operator: Operator, ty: TypeId) -> Option<bool> {
        let Shape::Scalar(scalar) = self.shape(ty) else { return None };
        (operator.compares() && !operation::is_floating(scalar))
            .then(|| operation::is_signed(scalar))
    }

    /// Evaluates `a` and then `b`, and gives them in the order that `whole` applies its operator.
    fn operands(&mut self, whole: &Expr, a: &'t Expr, b: &'t Expr) -> (Operand, Operand) {
        let a = self.value(a);
        let b = self.value(b);
        self.at = whole.at;
        if let ExprKind::Reversed(..) = whole.kind { (b, a) } else { (a, b) }
    }

    fn constant(&mut self, bits: u128, shape: Shape) -> Operand {
        if shape.words() <= 1 {
            return Operand::Const(bits as u64);
        }
        let to = self.registers(shape.words());
        self.emit(Instr::Move { to, from: Operand::Const(bits as u64) });
        self.emit(Instr::Move { to: to + 1, from: Operand::Const((bits >> 64) as u64) });
        Operand::Reg(to)
    }

    fn apply(&mut self, operation: Operation, a: Operand, b: Operand) -> Operand {
        match operation {
            Operation::Unary(op) => self.computed(1, |to| Instr::Unary { op, to, a }),
            Operation::Binary(op) => self.computed(1, |to| Instr::Binary { op, to, a, b }),
            Operation::LowWord => a,
            Operation::Wide(op) => {
                let words = op.words();
                let a = self.in_registers(a, words.a);
                let b = if words.b == 0 { a } else { self.in_registers(b, words.b) };
                self.computed(words.result, |to| Instr::Wide { op, to, a, b })
            }
        }
    }

    pub(super) fn converted(&mut self, value: Operand, from: Shape, to: Shape) -> Operand {
        let steps = operation::conversion(from, to);
        steps.into_iter().fold(value, |value, step| self.apply(step, value, NOTHING))
    }

    fn conversion(&mut self, operand: &'t Expr, whole: &Expr) -> Operand {
        if self.shape(whole.ty) == Shape::Void {
            self.effect(operand);
            return NOTHING;
        }
        let is_untyped =
            self.types.pointee(operand.ty).is_some_and(|ty| self.types.bare(ty) == TypeId::VOID);
        let value = match &operand.kind {
            ExprKind::Call { callee, arguments } if is_untyped => {
                self.call(callee, arguments, Some(operand.ty), self.types.pointee(whole.ty))
            }
            _ => self.value(operand),
        };
        self.converted(value, self.shape(operand.ty), self.shape(whole.ty))
    }

    /// The value of `arm` for the truth of `condition`.
    fn either(
        &mut self,
        condition: &'t Expr,
        words: u32,
        mut arm: impl FnMut(&mut Self, bool) -> Operand,
    ) -> Operand {
        let to = self.registers(words);
        let first_free = self.next_register;
        let otherwise = self.new_label();
        let end = self.new_label();
        self.branch(condition, false, otherwise);
        let yes = arm(self, true);
        self.emit_move(to, yes, words);
        self.emit(Instr::Jump { target: end });
        self.bind(otherwise);
        self.next_register = first_free;
        let no = arm(self, false);
        self.emit_move(to, no, words);
        self.bind(end);
        self.next_register = first_free;
        if words == 0 { NOTHING } else { Operand::Reg(to) }
    }

    fn statement_expression(
        &mut self,
        body: &'t [Stmt],
        value: Option<&'t Expr>,
        is_used: bool,
    ) -> Operand {
        let outer = std::mem::replace(&mut self.in_expression, true);
        let result = self.block(|this| {
            this.statements(body);
            let Some(value) = value else { return NOTHING };
            if !is_used {
                this.effect(value);
                return NOTHING;
            }
            let result = this.value(value);
            this.copied(result, this.shape(value.ty).words())
        });
        self.in_expression = outer;
        result
    }

    fn assertion(&mut self, assertion: &Assertion, conditions: &'t [Expr]) -> Operand {
        let id = self.linker.assertions.len() as u32;
        self.linker.assertions.push(assertion.clone());
        self.at = assertion.location;
        self.emit(Instr::Assertion { id });
        for (index, condition) in conditions.iter().enumerate() {
            let holds = self.new_label();
            self.branch(condition, true, holds);
            self.at = assertion.location;
            let part = (conditions.len() > 1).then_some(index as u32);
            self.emit(Instr::AssertionFailed { id, part });
            self.bind(holds);
        }
        NOTHING
    }

    /// `result` is the call's type, if its value is used. As in gcc, the last argument is first.
    fn call(
        &mut self,
        function: &'t Expr,
        given: &'t [Expr],
        result: Option<TypeId>,
        pointee: Option<TypeId>,
    ) -> Operand {
        let callee = self.callee(function);
        let mut arguments = Vec::with_capacity(given.len());
        for argument in given.iter().rev() {
            arguments
                .push(Argument { value: self.value(argument), class: self.class(argument.ty) });
        }
        arguments.reverse();
        let words = result.map_or(0, |ty| self.shape(ty).words());
        let first = self.registers(words);
        let range = (words > 0).then_some(first..first + words);
        self.at = function.at;
        self.emit(Instr::Call(Box::new(Call { callee, arguments, result: range, pointee })));
        let Some(ty) = result.filter(|_| words > 0) else { return NOTHING };
        match self.narrow_integer(ty) {
            Some(op) if !self.is_known_to_return(callee, ty) => {
                self.apply(Operation::Unary(op), Operand::Reg(first), NOTHING)
            }
            _ => Operand::Reg(first),
        }
    }

    fn callee(&mut self, function: &'t Expr) -> Callee {
        if let ExprKind::Address(named) = &function.kind
            && let ExprKind::Symbol(symbol) = named.kind
            && let Placement::Object { what, .. } = self.linker.place(symbol)
        {
            match what {
                Static::Function(id) => return Callee::Function(id),
                Static::External(id) => return Callee::External(id),
                Static::Global(_) => {}
            }
        }
        Callee::Pointer(self.value(function))
    }

    fn is_known_to_return(&self, callee: Callee, ty: TypeId) -> bool {
        let Callee::Function(id) = callee else { return false };
        let defined = self.tree.symbol(self.linker.functions[id as usize].0).ty;
        let Type::Function(own) = self.types.kind(defined) else { return false };
        self.shape(own.result) == self.shape(ty)
    }

    fn class(&self, ty: TypeId) -> Class {
        match (self.types.kind(ty), self.shape(ty)) {
            (Type::Pointer(_), _) => Class::Pointer,
            (Type::LongDouble, _) => Class::LongDouble,
            (_, Shape::Scalar(Scalar::F32)) => Class::Float,
            (_, Shape::Scalar(Scalar::F64)) => Class::Double,
            (_, Shape::Scalar(_)) => Class::Integer,
            (_, shape) => Class::Words(shape.words()),
        }
    }
}
