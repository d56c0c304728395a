//! Statements and declarations.

use super::memory::Place;
use super::{Lowering, PRIVATE_BYTES};
use crate::lang::c::compiler::link::Placement;
use crate::lang::c::compiler::operation::Shape;
use crate::lang::c::compiler::tree::{
    Declaration, Definition, Expr, Initializer, ItemValue, Label,
};
use crate::lang::c::compiler::tree::{Stmt, SymbolId, VariableId};
use crate::lang::c::ir::SwitchTable;
use crate::lang::c::ir::{Area, Format, Home, Instr, Local, Location, Operand, Pc, Scalar, Static};
use crate::lang::c::types::Type;

impl<'t> Lowering<'_, 't> {
    pub(super) fn body(&mut self, definition: &'t Definition, is_main: bool) {
        self.statements(&definition.body);
        let end = definition.end;
        // Other threads can tell the end of `main`, or of an object, so that is a place to stop.
        if is_main || !self.objects.is_empty() || self.last_mark.is_none() {
            self.mark(end, Location { column: end.column + 1, ..end }, false);
        }
        self.at = end;
        self.clean_up_all();
        self.at = end;
        self.emit(Instr::Return { value: Operand::Const(0), words: 1 });
        self.add_routes();
        self.close_locals(0);
    }

    pub(super) fn statements(&mut self, statements: &'t [Stmt]) {
        for statement in statements {
            let first_free = self.next_register;
            self.statement(statement);
            self.next_register = first_free;
        }
    }

    pub(super) fn mark(&mut self, at: Location, end: Location, in_cycle: bool) {
        let is_in_macro = self.last_mark.is_some_and(|last| {
            last == at || self.in_expression && (last.file, last.line) == (at.file, at.line)
        });
        self.at = at;
        if in_cycle || !is_in_macro {
            self.last_mark = Some(at);
            self.emit(Instr::Statement { end });
        }
    }

    fn statement(&mut self, statement: &'t Stmt) {
        let at = self.at;
        match statement {
            Stmt::Mark { at, end, in_cycle } => self.mark(*at, *end, *in_cycle),
            Stmt::Evaluate(expr) => self.effect(expr),
            Stmt::Declare(declaration) => self.declaration(declaration),
            Stmt::Static(symbol) => self.static_local(*symbol),
            Stmt::Block(body) => self.block(|lowering| lowering.statements(body)),
            Stmt::Label(label) => self.bind_source_label(*label),
            Stmt::Goto(label) => {
                let target = self.route_to(*label);
                self.emit(Instr::Jump { target });
            }
            Stmt::Branch { condition, when, target } => self.branch(condition, *when, *target),
            Stmt::Switch { value, cases, default } => {
                let value = self.value(value);
                let default = self.route_to(*default);
                self.switch(value, cases.iter().copied(), default);
            }
            Stmt::ComputedGoto(address) => self.computed_goto(address),
            Stmt::Return(value) => {
                let words = value.as_ref().map_or(0, |value| self.shape(value.ty).words());
                let mut value = value.as_ref().map_or(Operand::Const(0), |value| self.value(value));
                if self.has_cleanups() {
                    value = self.copied(value, words);
                    self.clean_up_all();
                }
                self.at = at;
                self.emit(Instr::Return { value, words });
            }
        }
    }

    fn switch(
        &mut self,
        value: Operand,
        cases: impl Iterator<Item = (i64, i64, Label)>,
        default: Label,
    ) {
        let cases = cases.map(|(low, high, label)| (low, high, self.route_to(label))).collect();
        self.emit(Instr::Switch { value, table: Box::new(SwitchTable { cases, default }) });
    }

    fn computed_goto(&mut self, address: &'t Expr) {
        let value = self.value(address);
        let mut labels = self.addressed.to_vec();
        labels.sort_unstable();
        labels.dedup();
        let nowhere = self.new_label();
        self.switch(
            value,
            labels.into_iter().map(|label| (label.into(), label.into(), label)),
            nowhere,
        );
        self.bind(nowhere);
        self.emit(Instr::Trap { cause: "this `goto` goes to an address that is no label".into() });
    }

    fn static_local(&mut self, id: SymbolId) {
        let global = match self.linker.place(id) {
            Placement::Object { what: Static::Global(global), .. }
            | Placement::ThreadLocal(global) => global,
            _ => return,
        };
        let symbol = self.tree.symbol(id);
        self.add_local(Local {
            name: symbol.name.clone(),
            ty: symbol.ty,
            home: Home::Global(global),
            scope: self.pc()..Pc::MAX,
            location: symbol.at,
        });
    }

    fn declaration(&mut self, declaration: &'t Declaration) {
        let Declaration { variable, size, initializer, cleanup } = declaration;
        let size = size.as_ref().map(|size| self.value(size));
        self.at = self.tree.variable(*variable).at;
        self.open(*variable, false, cleanup.as_ref());
        self.create(*variable, size);
        match (initializer, self.homes[variable]) {
            (Some(initializer), _) => self.initialise(*variable, initializer),
            (None, Home::Frame { first, words }) => {
                self.emit(Instr::Clear { first, words, initialised: false });
            }
            (None, _) => {}
        }
    }

    pub(super) fn initialise(&mut self, id: VariableId, initializer: &'t Initializer) {
        let variable = self.tree.variable(id);
        // Initialisation is not an atomic access.
        let ty = self.types.bare(variable.ty);
        let shape = self.shape(ty);
        let place = self.home(id);
        let is_aggregate = matches!(self.types.kind(ty), Type::Array(..) | Type::Record(_));
        let whole = initializer.expressions().last().filter(|value| {
            !is_aggregate || initializer.items.len() == 1 && self.types.bare(value.ty) == ty
        });
        if let Some(value) = whole {
            self.assign_to(|_| place, ty, None, value, variable.at);
            return;
        }
        match place {
            Place::Memory(address) if shape.bytes() > PRIVATE_BYTES => {
                self.emit(Instr::Zero { address, bytes: shape.bytes() });
                self.fill(place, initializer);
            }
            Place::Area(area, _) => {
                self.emit(Instr::Clear {
                    first: area.first,
                    words: shape.words(),
                    initialised: true,
                });
                self.fill(place, initializer);
            }
            // It is put together in the frame, so that it takes one access.
            _ => {
                let first = self.registers(shape.words());
                self.emit(Instr::Clear { first, words: shape.words(), initialised: true });
                let area = Area { first, bytes: shape.bytes() as u32 };
                self.fill(Place::Area(area, Operand::Const(0)), initializer);
                self.at = variable.at;
                self.write(place, ty, None, Operand::Reg(first));
            }
        }
    }

    fn fill(&mut self, whole: Place, initializer: &'t Initializer) {
        for item in &initializer.items {
            let first_free = self.next_register;
            match &item.value {
                ItemValue::Expr(value, bits) => {
                    let part = |lowering: &mut Self| lowering.displaced(whole, item.offset);
                    self.assign_to(part, self.types.bare(value.ty), *bits, value, value.at);
                }
                ItemValue::Bytes(bytes) => self.fill_bytes(whole, item.offset, bytes),
                ItemValue::Zero(size) => match self.displaced(whole, item.offset) {
                    Place::Memory(address) => self.emit(Instr::Zero { address, bytes: *size }),
                    part => {
                        let words = Shape::Block(*size).words();
                        let first = self.registers(words);
                        self.emit(Instr::Clear { first, words, initialised: true });
                        self.put(part, Format::Block(*size as u32), None, Operand::Reg(first));
                    }
                },
            }
            self.next_register = first_free;
        }
    }

    fn fill_bytes(&mut self, whole: Place, mut offset: u64, mut bytes: &[u8]) {
        while !bytes.is_empty() {
            let scalar = if bytes.len() >= 8 { Scalar::U64 } else { Scalar::U8 };
            let (piece, rest) = bytes.split_at(scalar.bytes() as usize);
            let word = piece.iter().rev().fold(0, |word, &byte| word << 8 | u64::from(byte));
            let first_free = self.next_register;
            let part = self.displaced(whole, offset);
            self.put(part, Format::Scalar(scalar), None, Operand::Const(word));
            self.next_register = first_free;
            offset += piece.len() as u64;
            bytes = rest;
        }
    }
}
