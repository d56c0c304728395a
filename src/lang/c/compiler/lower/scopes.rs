//! The lives of locals: what entering, leaving and jumping between blocks must do to them.

use rustc_hash::FxHashMap;

use super::Lowering;
use crate::base::limits;
use crate::lang::c::compiler::tree::{Expr, Label, VariableId};
use crate::lang::c::ir::{Home, Instr, Local, Location, Operand, Pc};

/// A point between declarations: an index into [`Scopes::entries`] plus one, or 0 at the start.
type Point = usize;

#[derive(Clone, Copy)]
enum Entry<'t> {
    Block,
    /// A local in memory, with its cleanup.
    Object(VariableId, Option<&'t Expr>),
}

/// A jump that may have work to do on the way. It goes to `via` for that.
struct Jump {
    from: Point,
    via: Label,
    target: Label,
    at: Location,
}

#[derive(Default)]
pub struct Scopes<'t> {
    /// Each with the point before it. They form a tree, whose paths are what is in scope.
    entries: Vec<(Entry<'t>, Point)>,
    here: Point,
    at_label: FxHashMap<Label, Point>,
    jumps: Vec<Jump>,
    /// The indices of the locals whose scopes have not ended.
    open_locals: Vec<usize>,
    local_of: FxHashMap<VariableId, u32>,
    has_cleanups: bool,
}

impl<'t> Scopes<'t> {
    fn push(&mut self, entry: Entry<'t>) {
        self.entries.push((entry, self.here));
        self.here = self.entries.len();
    }
}

impl<'t> Lowering<'_, 't> {
    /// Brings a local into scope for the debugger.
    pub(super) fn add_local(&mut self, local: Local) {
        self.scopes.open_locals.push(self.locals.len());
        self.locals.push(local);
    }

    pub(super) fn open(&mut self, id: VariableId, is_parameter: bool, cleanup: Option<&'t Expr>) {
        let variable = self.tree.variable(id);
        let home = self.homes[&id];
        self.scopes.local_of.insert(id, self.locals.len() as u32);
        self.add_local(Local {
            name: variable.name.clone(),
            ty: variable.ty,
            home,
            scope: if is_parameter { 0 } else { self.pc() }..Pc::MAX,
            location: variable.at,
        });
        if let Home::Object(_) = home {
            self.scopes.push(Entry::Object(id, cleanup));
            self.scopes.has_cleanups |= cleanup.is_some();
        }
    }

    /// Makes the object of a local in memory. One of variable length needs its `size`.
    pub(super) fn create(&mut self, id: VariableId, size: Option<Operand>) {
        let Home::Object(to) = self.homes[&id] else { return };
        if size.is_some() {
            self.emit(Instr::Destroy { object: to });
        }
        if let Some(size) = size.or(self.types.size(self.tree.variable(id).ty).map(Operand::Const))
        {
            self.emit(Instr::Create { to, size, local: self.scopes.local_of[&id] });
        }
    }

    /// Lowers `inside` as a block: its locals end after it.
    pub(super) fn block<T>(&mut self, inside: impl FnOnce(&mut Self) -> T) -> T {
        let outer = self.scopes.here;
        let outer_locals = self.scopes.open_locals.len();
        self.scopes.push(Entry::Block);
        let result = inside(self);
        self.travel(self.scopes.here, outer);
        self.scopes.here = outer;
        self.close_locals(outer_locals);
        result
    }

    pub(super) fn close_locals(&mut self, keep: usize) {
        let end = self.pc();
        for index in self.scopes.open_locals.drain(keep..) {
            self.locals[index].scope.end = end;
        }
    }

    pub(super) fn has_cleanups(&self) -> bool {
        self.scopes.has_cleanups
    }

    /// Calls the cleanups of all that is in scope. `Return` itself ends the objects.
    pub(super) fn clean_up_all(&mut self) {
        let mut point = self.scopes.here;
        while point > 0 && self.has_cleanups() && self.code.len() <= limits::C_INSTRUCTIONS {
            let (entry, before) = self.scopes.entries[point - 1];
            if let Entry::Object(_, Some(cleanup)) = entry {
                self.effect(cleanup);
            }
            point = before;
        }
    }

    /// Ends the objects of the blocks that are left, and makes those that are jumped over.
    fn travel(&mut self, mut from: Point, mut to: Point) {
        let at = self.at;
        let mut left = Vec::new();
        let mut entered = Vec::new();
        while from != to && self.code.len() <= limits::C_INSTRUCTIONS {
            if to > from {
                let (entry, before) = self.scopes.entries[to - 1];
                entered.push(entry);
                to = before;
                continue;
            }
            let (entry, before) = self.scopes.entries[from - 1];
            from = before;
            match entry {
                Entry::Object(variable, cleanup) => {
                    cleanup.into_iter().for_each(|cleanup| self.effect(cleanup));
                    self.at = at;
                    left.push(self.homes[&variable]);
                }
                // An object lives until its block ends, even after a jump back over it.
                Entry::Block => {
                    for home in left.drain(..) {
                        if let Home::Object(object) = home {
                            self.emit(Instr::Destroy { object });
                        }
                    }
                }
            }
        }
        for entry in entered.into_iter().rev() {
            if let Entry::Object(variable, _) = entry {
                self.create(variable, None);
            }
        }
    }

    pub(super) fn bind_source_label(&mut self, label: Label) {
        self.bind(label);
        self.scopes.at_label.insert(label, self.scopes.here);
    }

    /// The label to jump to from here, in order to get to the source's label `target`.
    pub(super) fn route_to(&mut self, target: Label) -> Label {
        if self.objects.is_empty() {
            return target;
        }
        let via = self.new_label();
        self.scopes.jumps.push(Jump { from: self.scopes.here, via, target, at: self.at });
        via
    }

    /// Adds the code that jumps need on their way, now that every label's place is known.
    pub(super) fn add_routes(&mut self) {
        // A cleanup here runs in the middle of other statements, whose values must stay.
        self.next_register = self.words;
        while let Some(jump) = self.scopes.jumps.pop() {
            let Some(&to) = self.scopes.at_label.get(&jump.target) else { continue };
            let start = self.pc();
            self.at = jump.at;
            self.travel(jump.from, to);
            self.labels[jump.via as usize] = if self.pc() == start {
                self.labels[jump.target as usize]
            } else {
                self.emit(Instr::Jump { target: jump.target });
                start
            };
        }
    }
}
