//! A program in its own terms, for the debugger.

use std::ops::Range;
use std::sync::Arc;

use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;

use super::code::Action;
use super::names::{FAILED, tuple};
use super::show::{Home, global_value};
use super::value::{Type, Value, address_of, cell_at};
use super::{Conc, query};
use crate::system::program::{
    Access, Address, Change, Condition, Expression, Frame, Inspector, Local,
};
use crate::system::program::{
    Assumption, Hazard, Location, Premise, Scope, SourceFile, Touch, Variable, World,
};
use crate::system::table::ThreadId;

impl Conc {
    /// The threads that have yet to take a returned value, each with the callee and the value.
    fn pending_in(&self, world: &World) -> Vec<(ThreadId, (usize, Value))> {
        let mut pending = Vec::new();
        for thread in world.threads() {
            let value = thread.local.as_ref().and_then(|local| self.program.pending(local));
            pending.extend(value.map(|value| (thread.id, value)));
        }
        pending.sort_unstable();
        pending
    }
}

impl Inspector for Conc {
    fn files(&self) -> &[SourceFile] {
        std::slice::from_ref(&self.file)
    }

    fn is_always_one_file(&self) -> bool {
        true
    }

    fn assumptions(&self) -> Vec<Assumption> {
        let mut instructions = self.program.instructions.iter();
        let wait = instructions.find(|it| matches!(it.action, Action::Sleep { .. }));
        let wait = wait.filter(|_| !self.program.wakes_spuriously);
        let premise = Premise::Without(Hazard::SpuriousWakeup);
        Vec::from_iter(wait.map(|wait| Assumption::at(premise, wait.location)))
    }

    fn has_step_on(&self, file: u16, line: u32) -> bool {
        file == 0 && self.program.instructions.iter().any(|it| it.is_on_line(line))
    }

    fn function_start(&self, name: &str) -> Option<Location> {
        let routine = self.program.routines.iter().find(|routine| routine.name == name)?;
        Some(self.program.instructions[routine.entry].location)
    }

    fn globals(&self, world: &World) -> Vec<Variable> {
        let home = Home::Globals(world.memory().clone());
        self.program.top.globals.iter().map(|global| home.whole(global)).collect()
    }

    fn shared_locals(&self, _world: &World, _most: usize) -> Vec<Variable> {
        Vec::new()
    }

    fn heap(&self, _world: &World, _most: usize) -> Vec<Variable> {
        Vec::new()
    }

    fn block_name(
        &self,
        _world: &World,
        _object: crate::system::program::Object,
    ) -> Option<String> {
        None
    }

    fn frames(&self, _world: &World, local: &Local, wanted: Range<usize>) -> Vec<Frame> {
        let program = &self.program;
        let calls = program.calls(local).take(wanted.end).skip(wanted.start);
        let frames = calls.map(|call| Frame {
            function: program.routine_at(call.at).name.clone(),
            location: program.instructions[call.at].location,
            variables: program.shown_locals(call),
        });
        frames.collect()
    }

    fn statement(&self, local: &Local) -> String {
        self.next_of(local).text.clone()
    }

    fn name_at(&self, _world: &World, address: Address) -> String {
        self.program.top.name_of(cell_at(address))
    }

    fn changes(&self, before: &World, after: &World, accesses: &[Access]) -> Vec<Change> {
        let top = &self.program.top;
        let mut touched: IndexMap<usize, bool, FxBuildHasher> = IndexMap::default();
        for access in accesses {
            let cell = cell_at(access.word);
            let is_write = access.new.is_some();
            let is_semaphore = top.owner(cell).is_some_and(|(it, _)| it.kind == Type::Semaphore);
            if access.touch != Touch::Hidden || is_semaphore && is_write {
                *touched.entry(cell).or_default() |= is_write;
            }
        }
        let mut changes = Vec::new();
        for (cell, is_written) in touched {
            let Some((global, element)) = top.owner(cell) else { continue };
            let old = global_value(before.memory(), cell);
            let new = global_value(after.memory(), cell);
            // An `atomic` block that fails is undone.
            let is_undone = after.ending().is_some() && old == new;
            changes.push(Change {
                name: global.name_of(element),
                place: address_of(cell)..address_of(cell + 1),
                old: global.kind.show(old),
                new: (is_written && !is_undone).then(|| global.kind.show(new)),
            });
        }
        changes
    }

    fn expression(&self, text: &str) -> Result<Arc<dyn Expression>, String> {
        query::expression(&self.program, text)
    }

    fn type_of(&self, text: &str, scope: Scope<'_>) -> Result<String, String> {
        query::type_of(&self.program, text, scope)
    }

    fn condition(&self, text: &str) -> Result<Arc<dyn Condition>, String> {
        query::condition(&self.program, text)
    }

    fn state_name(&self, world: &World) -> String {
        if world.failure().is_some() {
            return FAILED.to_owned();
        }
        let pending = self.pending_in(world).into_iter().map(|(_, pending)| pending);
        tuple(&self.program.state_parts(&self.program.cells_in(world.memory()), pending))
    }

    fn symbols(&self, local: &Local) -> Vec<String> {
        let calls = self.program.live_calls(local);
        calls.map(|call| tuple(&self.program.symbol_parts(&call))).collect()
    }
}
