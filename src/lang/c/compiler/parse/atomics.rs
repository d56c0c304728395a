//! gcc's `__atomic_` and `__sync_` built-ins, which `stdatomic.h` is written in.

use super::{Checked, Expr, Parser, Problem, Token, VariableId};
use crate::lang::c::arith::Operator;
use crate::lang::c::compiler::tree::{Atomic, AtomicAction, ExprKind};
use crate::lang::c::ir::UpdateOp;
use crate::lang::c::types::TypeId;

/// `__ATOMIC_RELAXED` and its kin.
const RELAXED: i64 = 0;
pub const ACQUIRE: i64 = 2;
pub const RELEASE: i64 = 3;
pub const SEQ_CST: i64 = 5;

/// The operands that all atomic accesses have.
struct Access {
    address: Expr,
    /// Of the object, with no qualifiers.
    ty: TypeId,
    orders: Vec<Expr>,
}

impl Access {
    fn perform(self, action: AtomicAction, values: Vec<Expr>, name: Token) -> Expr {
        let ty = action.result(self.ty);
        let operands = [self.address].into_iter().chain(values).collect();
        let atomic = Atomic { action, operands, orders: self.orders };
        Expr::new(ExprKind::Atomic(Box::new(atomic)), ty, name.at)
    }
}

/// For `fetch_add` or `add_fetch`: the operation, and whether the new value is the result.
fn update_named(name: &str) -> Option<(UpdateOp, bool)> {
    let before = name.strip_prefix("fetch_and_").or(name.strip_prefix("fetch_"));
    let after = name.strip_suffix("_and_fetch").or(name.strip_suffix("_fetch"));
    let op = match before.or(after)? {
        "add" => UpdateOp::Add,
        "sub" => UpdateOp::Sub,
        "and" => UpdateOp::And,
        "or" => UpdateOp::Or,
        "xor" => UpdateOp::Xor,
        "nand" => UpdateOp::Nand,
        _ => return None,
    };
    Some((op, before.is_none()))
}

impl Parser<'_, '_> {
    /// Reads from after the `(`, if `name` is one of these built-ins.
    pub(super) fn atomic_builtin(&mut self, name: Token) -> Checked<Option<Expr>> {
        if let Some(rest) = name.text.strip_prefix("__atomic_") {
            return self.ordered_builtin(rest, name);
        }
        match name.text.strip_prefix("__sync_") {
            Some(rest) => self.sync_builtin(rest.trim_end_matches(['_', '1', '2', '4', '8']), name),
            None => Ok(None),
        }
    }

    /// Each as an `int`, and as a bare constant if it is one.
    fn orders(&mut self, orders: &[Expr], name: Token) -> Checked<Vec<Expr>> {
        let as_int = |order: &Expr| match self.integer_value(order) {
            Some(number) => Ok(constant_order(number as i64, name)),
            None => self.assigned(order.clone(), TypeId::INT),
        };
        orders.iter().map(as_int).collect()
    }

    fn access(&mut self, address: Expr, orders: &[Expr], name: Token) -> Checked<Access> {
        let types = &self.tree.types;
        let ty = types.pointee(address.ty).filter(|&ty| self.is_complete(ty));
        let Some(ty) = ty.filter(|&ty| types.size(ty).is_some_and(|size| size > 0)) else {
            let message = format!("`{}` cannot take `{}`", name.text, self.spell(address.ty));
            return Err(Problem::new(address.at, message));
        };
        Ok(Access { address, ty: self.unqualified(ty), orders: self.orders(orders, name)? })
    }

    fn ordered_builtin(&mut self, rest: &str, name: Token) -> Checked<Option<Expr>> {
        // The forms with no `_n` pass their values by address.
        let by_address = !rest.ends_with("_n");
        Ok(Some(match rest {
            "load_n" => {
                let [address, order] = self.operands(name)?;
                self.access(address, &[order], name)?.perform(AtomicAction::Load, vec![], name)
            }
            "load" => {
                let [address, result, order] = self.operands(name)?;
                let access = self.access(address, &[order], name)?;
                self.store_through(result, access.perform(AtomicAction::Load, vec![], name), name)?
            }
            "store_n" | "store" | "exchange_n" => {
                let [address, value, order] = self.operands(name)?;
                let access = self.access(address, &[order], name)?;
                let value = self.passed(value, by_address, access.ty, name)?;
                let is_store = rest.starts_with("store");
                let action = if is_store {
                    AtomicAction::Store
                } else {
                    AtomicAction::Update(UpdateOp::Exchange)
                };
                access.perform(action, vec![value], name)
            }
            "exchange" => {
                let [address, value, result, order] = self.operands(name)?;
                let access = self.access(address, &[order], name)?;
                let value = self.passed(value, true, access.ty, name)?;
                let old =
                    access.perform(AtomicAction::Update(UpdateOp::Exchange), vec![value], name);
                self.store_through(result, old, name)?
            }
            "compare_exchange_n" | "compare_exchange" => self.compare_exchange(by_address, name)?,
            "test_and_set" | "clear" => {
                let [address, order] = self.operands(name)?;
                let address = self.assigned(address, TypeId::VOID_POINTER)?;
                let orders = self.orders(&[order], name)?;
                let access = Access { address, ty: TypeId::UNSIGNED_CHAR, orders };
                let flag = Expr::integer((rest != "clear").into(), access.ty, name.at);
                if rest == "clear" {
                    return Ok(Some(access.perform(AtomicAction::Store, vec![flag], name)));
                }
                let old =
                    access.perform(AtomicAction::Update(UpdateOp::Exchange), vec![flag], name);
                self.convert(old, TypeId::BOOL)
            }
            "thread_fence" => {
                let orders: [Expr; 1] = self.operands(name)?;
                fence(self.orders(&orders, name)?, name)
            }
            // It orders nothing between threads.
            "signal_fence" => {
                let [_] = self.operands(name)?;
                fence(vec![constant_order(RELAXED, name)], name)
            }
            "is_lock_free" | "always_lock_free" => {
                let [size, _] = self.operands(name)?;
                let is_free = matches!(self.integer_value(&size), Some(1 | 2 | 4 | 8));
                Expr::integer(is_free.into(), TypeId::BOOL, name.at)
            }
            _ => {
                let Some((op, yields_new)) = update_named(rest) else { return Ok(None) };
                let [address, value, order] = self.operands(name)?;
                let access = self.access(address, &[order], name)?;
                self.update(access, op, value, yields_new, name)?
            }
        }))
    }

    fn sync_builtin(&mut self, rest: &str, name: Token) -> Checked<Option<Expr>> {
        Ok(Some(match rest {
            "synchronize" => {
                self.arguments()?;
                fence(vec![constant_order(SEQ_CST, name)], name)
            }
            "lock_release" => {
                let [address] = self.operands(name)?;
                let access = self.access(address, &[constant_order(RELEASE, name)], name)?;
                let zero = self.assigned(Expr::integer(0, TypeId::INT, name.at), access.ty)?;
                access.perform(AtomicAction::Store, vec![zero], name)
            }
            "bool_compare_and_swap" | "val_compare_and_swap" => {
                let [address, expected, desired] = self.operands(name)?;
                let orders = [SEQ_CST; 2].map(|order| constant_order(order, name));
                let access = self.access(address, &orders, name)?;
                let values =
                    vec![self.assigned(expected, access.ty)?, self.assigned(desired, access.ty)?];
                let (success, old) = self.attempt(access, values, false, name);
                if rest.starts_with("bool") {
                    return Ok(Some(success));
                }
                self.sequence(vec![success], self.variable(old, name.at))
            }
            _ => {
                let exchange = (rest == "lock_test_and_set").then_some((UpdateOp::Exchange, false));
                let Some((op, yields_new)) = exchange.or(update_named(rest)) else {
                    return Ok(None);
                };
                let [address, value] = self.operands(name)?;
                let order = if exchange.is_some() { ACQUIRE } else { SEQ_CST };
                let access = self.access(address, &[constant_order(order, name)], name)?;
                self.update(access, op, value, yields_new, name)?
            }
        }))
    }

    /// The object of type `ty` at `pointer`, whatever that is declared to point to.
    fn object_at(&mut self, pointer: Expr, ty: TypeId, name: Token) -> Checked<Expr> {
        let types = &mut self.tree.types;
        if types.pointee(pointer.ty).is_some_and(|own| types.bare(own) == types.bare(ty)) {
            return self.dereference(pointer, name);
        }
        let wanted = types.pointer_to(ty);
        let pointer = self.assigned(pointer, wanted)?;
        self.dereference(pointer, name)
    }

    fn passed(&mut self, value: Expr, by_address: bool, ty: TypeId, name: Token) -> Checked<Expr> {
        if by_address { self.object_at(value, ty, name) } else { self.assigned(value, ty) }
    }

    fn store_through(&mut self, pointer: Expr, value: Expr, name: Token) -> Checked<Expr> {
        let target = self.object_at(pointer, value.ty, name)?;
        Ok(self.convert(self.store(target, value), TypeId::VOID))
    }

    fn attempt(
        &mut self,
        access: Access,
        values: Vec<Expr>,
        weak: bool,
        name: Token,
    ) -> (Expr, VariableId) {
        let old = self.temporary(access.ty, name.at);
        (access.perform(AtomicAction::CompareExchange { old, weak }, values, name), old)
    }

    /// C11's kind, which stores the value that it found in `*expected` if it fails.
    fn compare_exchange(&mut self, by_address: bool, name: Token) -> Checked<Expr> {
        let [address, expected, desired, weak, on_success, on_failure] = self.operands(name)?;
        let access = self.access(address, &[on_success, on_failure], name)?;
        let mut before = Vec::new();
        let expected = self.once(expected, &mut before);
        let expected = self.object_at(expected, access.ty, name)?;
        let values = vec![expected.clone(), self.passed(desired, by_address, access.ty, name)?];
        let weak = self.integer_value(&weak) != Some(0);
        let (success, old) = self.attempt(access, values, weak, name);
        let truth = |value: bool| Expr::integer(value.into(), TypeId::BOOL, name.at);
        let failure =
            self.sequence(vec![self.store(expected, self.variable(old, name.at))], truth(false));
        let outcome = ExprKind::Conditional(Box::new([success, truth(true), failure]));
        Ok(self.sequence(before, Expr::new(outcome, TypeId::BOOL, name.at)))
    }

    /// As in gcc, what is added to a pointer is a number of bytes.
    fn update(
        &mut self,
        access: Access,
        op: UpdateOp,
        value: Expr,
        yields_new: bool,
        name: Token,
    ) -> Checked<Expr> {
        let ty = access.ty;
        if !self.is_integer(ty) && !self.is_pointer(ty) {
            return Err(Problem::on(
                name,
                format!("`{}` cannot take `{}`", name.text, self.spell(ty)),
            ));
        }
        if self.tree.types.size(ty) > Some(8) && op != UpdateOp::Exchange {
            return Ok(self.unsupported(&format!("`{}` on an `__int128`", name.text), ty, name.at));
        }
        let value = self.assigned(value, ty)?;
        if !yields_new {
            return Ok(access.perform(AtomicAction::Update(op), vec![value], name));
        }
        let mut before = Vec::new();
        let value = self.once(value, &mut before);
        let old = access.perform(AtomicAction::Update(op), vec![value.clone()], name);
        let operator = operator_of(op);
        let word = TypeId::UNSIGNED_LONG;
        let mut new =
            self.operate(operator, self.convert(old, word), self.convert(value, word), name.at);
        if op == UpdateOp::Nand {
            new = self.operate(Operator::Xor, new, Expr::integer(-1, word, name.at), name.at);
        }
        Ok(self.sequence(before, self.convert(new, ty)))
    }
}

pub fn constant_order(number: i64, name: Token) -> Expr {
    Expr::integer(number, TypeId::INT, name.at)
}

pub fn fence(orders: Vec<Expr>, name: Token) -> Expr {
    let atomic = Atomic { action: AtomicAction::Fence, operands: Vec::new(), orders };
    Expr::new(ExprKind::Atomic(Box::new(atomic)), TypeId::VOID, name.at)
}

/// What gives the new value, for all but an exchange. `Nand` inverts it afterwards.
pub fn operator_of(op: UpdateOp) -> Operator {
    match op {
        UpdateOp::Add => Operator::Add,
        UpdateOp::Sub => Operator::Sub,
        UpdateOp::Or => Operator::Or,
        UpdateOp::Xor => Operator::Xor,
        UpdateOp::And | UpdateOp::Nand | UpdateOp::Exchange => Operator::And,
    }
}
