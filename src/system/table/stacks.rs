//! Stacks that share their tails. Equal stacks have equal ids, so comparing two costs nothing.

use std::hash::BuildHasher;

use hashbrown::HashTable;
use rustc_hash::FxBuildHasher;

use super::ids::SymbolId;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct StackId(pub u32);

impl StackId {
    pub const EMPTY: StackId = StackId(0);
}

#[derive(Clone, Copy, Debug)]
struct Cell {
    top: SymbolId,
    below: StackId,
    depth: u32,
}

/// Cells are only ever added, so an id stays valid at every step of a history.
#[derive(Clone, Debug)]
pub struct Stacks {
    cells: Vec<Cell>,
    table: HashTable<u32>,
}

impl Default for Stacks {
    fn default() -> Self {
        Stacks {
            cells: vec![Cell { top: SymbolId(0), below: StackId::EMPTY, depth: 0 }],
            table: HashTable::new(),
        }
    }
}

impl Stacks {
    /// The stack with `top` on `below`.
    pub fn push(&mut self, top: SymbolId, below: StackId) -> StackId {
        let key_of = |cells: &[Cell], id: u32| (cells[id as usize].top, cells[id as usize].below);
        let hash = FxBuildHasher.hash_one((top, below));
        if let Some(&id) = self.table.find(hash, |&id| key_of(&self.cells, id) == (top, below)) {
            return StackId(id);
        }
        let id = self.cells.len() as u32;
        self.cells.push(Cell { top, below, depth: self.depth(below) as u32 + 1 });
        self.table.insert_unique(hash, id, |&id| FxBuildHasher.hash_one(key_of(&self.cells, id)));
        StackId(id)
    }

    /// The top and the rest, unless the stack is empty.
    pub fn pop(&self, stack: StackId) -> Option<(SymbolId, StackId)> {
        let cell = self.cells[stack.0 as usize];
        (stack != StackId::EMPTY).then_some((cell.top, cell.below))
    }

    pub fn depth(&self, stack: StackId) -> usize {
        self.cells[stack.0 as usize].depth as usize
    }

    /// The symbols, top first.
    pub fn symbols(&self, stack: StackId) -> impl Iterator<Item = SymbolId> {
        std::iter::successors(self.pop(stack), |&(_, below)| self.pop(below)).map(|(top, _)| top)
    }

    /// The stack that holds `symbols`, top first.
    pub fn build(&mut self, symbols: &[SymbolId]) -> StackId {
        symbols.iter().rfold(StackId::EMPTY, |below, &top| self.push(top, below))
    }

    pub fn bytes(&self) -> usize {
        self.cells.len() * size_of::<Cell>() + self.table.allocation_size()
    }
}
