//! Lvalues: where they are, and how they are read, written and changed.

use super::{Lowering, PRIVATE_BYTES};
use crate::lang::c::compiler::link::Placement;
use crate::lang::c::compiler::operation::Shape;
use crate::lang::c::compiler::tree::{Expr, ExprKind, Modify, SymbolId, VariableId};
use crate::lang::c::ir::{self, Area, BinaryOp, Comparison, Format, Home, Instr};
use crate::lang::c::ir::{Location, Operand, Order, Reg};
use crate::lang::c::types::{Bits, TypeId};

#[derive(Clone, Copy)]
pub enum Place {
    /// A private scalar.
    Register(Reg),
    /// So many bytes into a private aggregate.
    Area(Area, Operand),
    /// At this address.
    Memory(Operand),
}

impl<'t> Lowering<'_, 't> {
    pub(super) fn home(&self, variable: VariableId) -> Place {
        match (self.homes[&variable], self.shape(self.tree.variable(variable).ty)) {
            (Home::Frame { first, .. }, Shape::Block(bytes)) => whole_area(first, bytes),
            (Home::Frame { first, .. }, _) => Place::Register(first),
            (Home::Object(register), _) => Place::Memory(Operand::Reg(register)),
            (Home::Global(_), _) => Place::Memory(Operand::Const(0)),
        }
    }

    /// Where `expr` is. A value that is no lvalue, like a struct that a call gave, is in the frame.
    pub(super) fn place(&mut self, expr: &'t Expr) -> Place {
        match &expr.kind {
            ExprKind::Variable(variable) => self.home(*variable),
            ExprKind::Symbol(symbol) => Place::Memory(self.symbol_address(*symbol, expr.at)),
            ExprKind::Deref(pointer) => {
                if self.types.record_of(expr.ty).is_some() {
                    self.records_used.push((expr.at, expr.ty));
                }
                Place::Memory(self.value(pointer))
            }
            ExprKind::Member { record, offset, .. } => {
                let whole = self.place(record);
                self.displaced(whole, *offset)
            }
            ExprKind::Index { array, index } => {
                let whole = self.place(array);
                let index = self.value(index);
                self.indexed(whole, index, self.types.size(expr.ty).unwrap_or(0) as i64)
            }
            ExprKind::Compound(variable, initializer) => {
                self.at = expr.at;
                self.open(*variable, false, None);
                self.create(*variable, None);
                self.initialise(*variable, initializer);
                self.home(*variable)
            }
            ExprKind::Unsupported(what) => {
                self.at = expr.at;
                self.emit(Instr::Unsupported { what: what.as_str().into() });
                Place::Memory(Operand::Const(0))
            }
            _ => {
                let shape = self.shape(expr.ty);
                let value = self.value(expr);
                whole_area(self.in_registers(value, shape.words()), shape.bytes())
            }
        }
    }

    fn symbol_address(&mut self, symbol: SymbolId, at: Location) -> Operand {
        self.at = at;
        match self.linker.place(symbol) {
            Placement::Object { number, .. } => Operand::Const(ir::address_of(number)),
            Placement::ThreadLocal(global) => {
                self.computed(1, |to| Instr::ThreadLocal { to, global })
            }
            Placement::Missing(what) => {
                self.emit(Instr::Unsupported { what: what.into() });
                Operand::Const(0)
            }
        }
    }

    pub(super) fn address(&mut self, expr: &'t Expr) -> Operand {
        match self.place(expr) {
            Place::Memory(address) => address,
            // What has its address taken lives in memory.
            Place::Register(_) | Place::Area(..) => Operand::Const(0),
        }
    }

    pub(super) fn displaced(&mut self, place: Place, bytes: u64) -> Place {
        self.indexed(place, Operand::Const(bytes), 1)
    }

    fn indexed(&mut self, place: Place, index: Operand, scale: i64) -> Place {
        match place {
            Place::Area(area, offset) => Place::Area(area, self.offset(offset, index, scale)),
            Place::Memory(address) => Place::Memory(self.offset(address, index, scale)),
            Place::Register(_) => place,
        }
    }

    pub(super) fn offset(&mut self, base: Operand, index: Operand, scale: i64) -> Operand {
        match (base, index) {
            (_, Operand::Const(0)) => base,
            // A far offset is left to the run, which can tell that it leaves its object.
            (Operand::Const(base), Operand::Const(index))
                if (index as i64)
                    .checked_mul(scale)
                    .is_some_and(|far| (0..1 << 28).contains(&far)) =>
            {
                Operand::Const(base.wrapping_add(index.wrapping_mul(scale as u64)))
            }
            _ => self.computed(1, |to| Instr::Offset { to, base, index, scale }),
        }
    }

    pub(super) fn format(&self, ty: TypeId, bits: Option<Bits>) -> Format {
        match (bits, self.shape(ty)) {
            (Some(bits), _) => Format::Bits(bits),
            (None, Shape::Scalar(scalar)) => Format::Scalar(scalar),
            (None, shape) => Format::Block(shape.bytes().min(1 << 27) as u32),
        }
    }

    /// `if_volatile` is the order that `--volatile-is-atomic` gives to this kind of access.
    fn order_of(&self, ty: TypeId, format: Format, if_volatile: Order) -> Option<Order> {
        let qualifiers = self.types.qualifiers(ty);
        if qualifiers.atomic {
            return Some(Order::SeqCst);
        }
        let is_taken_for_atomic = qualifiers.volatile && self.tree.semantics.volatile_is_atomic;
        (is_taken_for_atomic && matches!(format, Format::Scalar(_))).then_some(if_volatile)
    }

    pub(super) fn read(&mut self, place: Place, ty: TypeId, bits: Option<Bits>) -> Operand {
        let format = self.format(ty, bits);
        let atomic = self.order_of(ty, format, Order::Acquire);
        match place {
            _ if format.bytes() == 0 => Operand::Const(0),
            Place::Register(register) => Operand::Reg(register),
            Place::Area(area, Operand::Const(0)) if format == Format::Block(area.bytes) => {
                Operand::Reg(area.first)
            }
            Place::Area(area, offset) => {
                self.computed(format.words(), |to| Instr::Get { to, area, offset, format })
            }
            Place::Memory(address) => {
                self.computed(format.words(), |to| Instr::Load { to, address, format, atomic })
            }
        }
    }

    /// Gives where the value is afterwards.
    pub(super) fn write(
        &mut self,
        place: Place,
        ty: TypeId,
        bits: Option<Bits>,
        value: Operand,
    ) -> Operand {
        let format = self.format(ty, bits);
        self.put(place, format, self.order_of(ty, format, Order::Release), value)
    }

    pub(super) fn put(
        &mut self,
        place: Place,
        format: Format,
        atomic: Option<Order>,
        value: Operand,
    ) -> Operand {
        let value = self.in_format(value, format);
        match place {
            _ if format.bytes() == 0 => {}
            Place::Register(to) => return self.moved(to, value, format.words()),
            Place::Area(area, Operand::Const(0)) if format == Format::Block(area.bytes) => {
                return self.moved(area.first, value, format.words());
            }
            Place::Area(area, offset) => self.emit(Instr::Put { area, offset, value, format }),
            Place::Memory(address) => self.emit(Instr::Store { address, value, format, atomic }),
        }
        value
    }

    pub(super) fn in_format(&mut self, value: Operand, format: Format) -> Operand {
        match format {
            Format::Block(_) => Operand::Reg(self.in_registers(value, format.words())),
            _ => value,
        }
    }

    /// What a bit-field holds once `value` is stored in it.
    pub(super) fn truncated(&mut self, value: Operand, bits: Option<Bits>) -> Operand {
        let Some(bits) = bits else { return value };
        let b = Operand::Const((64 - bits.width).into());
        let a = self.computed(1, |to| Instr::Binary { op: BinaryOp::Shl64, to, a: value, b });
        let op = if bits.signed { BinaryOp::ShrI64 } else { BinaryOp::ShrU64 };
        self.computed(1, |to| Instr::Binary { op, to, a, b })
    }

    /// Stores `value` in the place that `target` finds. As in gcc, a call comes after the place.
    pub(super) fn assign_to(
        &mut self,
        target: impl FnOnce(&mut Self) -> Place,
        ty: TypeId,
        bits: Option<Bits>,
        value: &'t Expr,
        at: Location,
    ) -> Operand {
        let (place, value) = if let ExprKind::Call { .. } = value.kind {
            (target(self), self.value(value))
        } else {
            let value = self.value(value);
            (target(self), value)
        };
        self.at = at;
        self.write(place, ty, bits, value)
    }

    /// An assignment whose value is not used. A large struct does not pass through the frame.
    pub(super) fn assign(&mut self, target: &'t Expr, value: &'t Expr) {
        let bytes = self.shape(target.ty).bytes();
        if bytes <= PRIVATE_BYTES || !value.is_lvalue() {
            self.assign_to(
                |lowering| lowering.place(target),
                target.ty,
                target.bits(),
                value,
                target.at,
            );
            return;
        }
        let source = self.place(value);
        let place = self.place(target);
        self.at = target.at;
        if let (Place::Memory(to), Place::Memory(from)) = (place, source) {
            self.emit(Instr::Copy { to, from, bytes });
        } else {
            let value = self.read(source, value.ty, None);
            self.write(place, target.ty, None, value);
        }
    }

    pub(super) fn modify(&mut self, modify: &'t Modify, is_used: bool) -> Operand {
        let target = &modify.target;
        let operand = self.value(&modify.operand);
        let place = self.place(target);
        self.at = target.at;
        if let (Place::Memory(address), true) = (place, self.types.qualifiers(target.ty).atomic) {
            return self.modify_atomically(modify, address, operand, is_used);
        }
        let mut old = self.read(place, target.ty, target.bits());
        if is_used && modify.yields_old && !matches!(place, Place::Memory(_)) {
            old = self.copied(old, self.shape(target.ty).words());
        }
        let new = self.updated(modify, old, operand);
        self.at = target.at;
        let new = self.write(place, target.ty, target.bits(), new);
        if modify.yields_old || !is_used { old } else { self.truncated(new, target.bits()) }
    }

    fn updated(&mut self, modify: &'t Modify, old: Operand, operand: Operand) -> Operand {
        self.modifying = (old, operand);
        self.value(&modify.update)
    }

    fn modify_atomically(
        &mut self,
        modify: &'t Modify,
        address: Operand,
        value: Operand,
        is_used: bool,
    ) -> Operand {
        let target = &modify.target;
        let format = self.format(target.ty, None);
        let order = Order::SeqCst;
        if let Some(op) = modify.at_once {
            let old =
                self.computed(1, |to| Instr::Update { op, to, address, value, format, order });
            return if modify.yields_old || !is_used {
                old
            } else {
                self.updated(modify, old, value)
            };
        }
        // As gcc does: compare and exchange until nothing has come between.
        let first = self.read(Place::Memory(address), target.ty, None);
        let expected = self.in_registers(first, format.words());
        let attempt = self.new_label();
        let done = self.new_label();
        self.bind(attempt);
        let desired = self.updated(modify, Operand::Reg(expected), value);
        let old = self.registers(format.words());
        self.at = target.at;
        let operands = [address, Operand::Reg(expected), desired];
        let success = self.registers(1);
        self.compare_exchange([old, success], operands, format, [order; 2], false);
        self.emit(Instr::Branch {
            test: Comparison::NotEqual,
            a: Operand::Reg(success),
            b: Operand::Const(0),
            target: done,
        });
        self.emit(Instr::MoveWords { to: expected, from: old, words: format.words() });
        self.mark(target.at, Location { column: target.at.column + 1, ..target.at }, true);
        self.emit(Instr::Jump { target: attempt });
        self.bind(done);
        if modify.yields_old { Operand::Reg(expected) } else { desired }
    }

    /// Ends a query's code. Says whether it returns the address of `expr` and not its value.
    pub(super) fn return_place_or_value(&mut self, expr: &'t Expr) -> bool {
        let words = self.shape(expr.ty).words();
        let place = self.place(expr);
        let (value, in_memory) = match place {
            Place::Memory(address) if expr.bits().is_none() => (address, true),
            _ => (self.read(place, expr.ty, expr.bits()), false),
        };
        self.emit(Instr::Return { value, words: if in_memory { 1 } else { words } });
        in_memory
    }
}

fn whole_area(first: Reg, bytes: u64) -> Place {
    Place::Area(Area { first, bytes: bytes.min(1 << 27) as u32 }, Operand::Const(0))
}
