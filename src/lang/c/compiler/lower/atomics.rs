//! The atomic built-ins. An order that only the run can tell becomes a branch to each that it may be.

use super::Lowering;
use super::memory::Place;
use crate::lang::c::compiler::tree::{Atomic, AtomicAction, Expr};
use crate::lang::c::ir::{CompareExchange, Comparison, Format, Home, Instr, Operand, Order, Reg};

/// The orders weaker than `seq_cst` that an action can have, by their numbers. As in gcc, any other
/// number means `seq_cst`.
type Weaker = &'static [(u64, Order)];

const OF_LOADS: Weaker = &[(0, Order::Relaxed), (1, Order::Acquire), (2, Order::Acquire)];
const OF_STORES: Weaker = &[(0, Order::Relaxed), (3, Order::Release)];
const OF_THE_REST: Weaker = &[
    (0, Order::Relaxed),
    (1, Order::Acquire),
    (2, Order::Acquire),
    (3, Order::Release),
    (4, Order::AcqRel),
];

impl<'t> Lowering<'_, 't> {
    pub(super) fn atomic(&mut self, atomic: &'t Atomic, expr: &Expr) -> Operand {
        let operands: [Operand; 3] = self.each_value(&atomic.operands);
        let [asked, on_failure] = self.each_value(&atomic.orders);
        let [address, value, _] = operands;
        let format = self.format(atomic.operands.get(1).unwrap_or(expr).ty, None);
        self.at = expr.at;
        let to = self.registers(format.words().max(1));
        match atomic.action {
            AtomicAction::Load => self.in_order(asked, OF_LOADS, &mut |this, order| {
                this.emit(Instr::Load { to, address, format, atomic: Some(order) });
            }),
            AtomicAction::Store => self.in_order(asked, OF_STORES, &mut |this, order| {
                this.put(Place::Memory(address), format, Some(order), value);
            }),
            AtomicAction::Update(op) => {
                let value = self.in_format(value, format);
                self.in_order(asked, OF_THE_REST, &mut |this, order| {
                    this.emit(Instr::Update { op, to, address, value, format, order });
                });
            }
            AtomicAction::CompareExchange { old, weak } => {
                let old = match self.homes[&old] {
                    Home::Frame { first, .. } => first,
                    _ => self.registers(format.words()),
                };
                self.in_order(asked, OF_THE_REST, &mut |this, order| {
                    this.in_order(on_failure, OF_LOADS, &mut |this, failure| {
                        this.compare_exchange([old, to], operands, format, [order, failure], weak);
                    });
                });
            }
            AtomicAction::Fence => self.in_order(asked, OF_THE_REST, &mut |this, order| {
                this.emit(Instr::Fence { order });
            }),
        }
        match atomic.action {
            AtomicAction::Store | AtomicAction::Fence => Operand::Const(0),
            _ => Operand::Reg(to),
        }
    }

    /// Those that are missing are zero.
    fn each_value<const N: usize>(&mut self, exprs: &'t [Expr]) -> [Operand; N] {
        std::array::from_fn(|index| exprs.get(index).map_or(Operand::Const(0), |it| self.value(it)))
    }

    fn in_order(&mut self, asked: Operand, weaker: Weaker, emit: &mut dyn FnMut(&mut Self, Order)) {
        if let Operand::Const(asked) = asked {
            // The high bits are hints for lock elision.
            let known = weaker.iter().find(|it| it.0 == asked & 0xffff);
            return emit(self, known.map_or(Order::SeqCst, |it| it.1));
        }
        let done = self.new_label();
        for &(number, order) in weaker {
            let target = self.new_label();
            let b = Operand::Const(number);
            self.emit(Instr::Branch { test: Comparison::NotEqual, a: asked, b, target });
            emit(self, order);
            self.emit(Instr::Jump { target: done });
            self.bind(target);
        }
        emit(self, Order::SeqCst);
        self.bind(done);
    }

    pub(super) fn compare_exchange(
        &mut self,
        [old, success]: [Reg; 2],
        [address, expected, desired]: [Operand; 3],
        format: Format,
        [order, failure]: [Order; 2],
        weak: bool,
    ) {
        let expected = self.in_format(expected, format);
        let desired = self.in_format(desired, format);
        self.emit(Instr::CompareExchange(Box::new(CompareExchange {
            old,
            success,
            address,
            expected,
            desired,
            format,
            order,
            failure,
            weak,
        })));
    }
}
