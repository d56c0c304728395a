//! What matters of a transaction to the threads that must not get in its way.

use rustc_hash::FxHashSet;

use crate::engine::program::space::{Cell, Crowd, Leaf, Mode, Place, Space};
use crate::system::program::{Sleep, WHOLE_WORD, bits_of};

/// Bytes of a cell that are used in one way.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Claim {
    pub cell: Cell,
    pub mask: u8,
    pub mode: Mode,
    pub is_quiet: bool,
}

/// What a transaction touches, and what stays true for as long as it is not taken and no other
/// thread conflicts with it. Many transactions share one.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Footprint {
    /// In the order of the cells.
    pub claims: Vec<Claim>,
    /// Cells in order, each with bits whose values are known.
    facts: Vec<(Cell, u64, u64)>,
    /// The handle of its thread, which has not ended.
    pub handle: Option<Cell>,
    /// The crowds that its thread is of, which are not empty.
    pub crowds: Vec<Crowd>,
    /// The barrier that it arrives at, if nobody can pass that without it.
    pub gathers: Option<Sleep>,
    /// Whether every spawn counts as a conflict.
    pub minds_spawns: bool,
}

impl Footprint {
    /// Values are kept only of `guards`, the cells that can make a thread wait.
    pub fn of(space: &mut Space, leaf: &Leaf, guards: &FxHashSet<Cell>) -> Self {
        let mut claims: Vec<Claim> = Vec::new();
        for it in &leaf.footprint {
            claims.push(Claim {
                cell: it.cell,
                mask: it.mask,
                mode: it.mode,
                is_quiet: it.is_quiet,
            });
        }
        claims.dedup();
        let mut facts: Vec<_> =
            leaf.reads.iter().filter(|it| guards.contains(&it.0)).copied().collect();
        facts.sort_unstable();
        let thread = space.thread(leaf.thread);
        let crowds = thread.crowds().collect();
        let handle = thread.name().map(|name| space.cell(Place::Handle(name)));
        Footprint { claims, facts, handle, crowds, gathers: None, minds_spawns: false }
    }

    /// One that conflicts with whatever changes a cell.
    pub fn reading(cell: Cell) -> Self {
        let claim = Claim { cell, mask: WHOLE_WORD, mode: Mode::Read, is_quiet: false };
        Footprint { claims: vec![claim], ..Footprint::default() }
    }

    /// One that conflicts with whatever spawns.
    pub fn against_spawns() -> Self {
        Footprint { minds_spawns: true, ..Footprint::default() }
    }

    pub fn claims_on(&self, cell: Cell) -> impl Iterator<Item = &Claim> {
        let first = self.claims.partition_point(|it| it.cell < cell);
        self.claims[first..].iter().take_while(move |it| it.cell == cell)
    }

    pub fn changes(&self, cell: Cell, bits: u64) -> bool {
        self.claims_on(cell).any(|it| it.mode != Mode::Read && bits_of(it.mask) & bits != 0)
    }

    /// The value of some bits of a cell, if all are known.
    pub fn value(&self, cell: Cell, bits: u64) -> Option<u64> {
        let first = self.facts.partition_point(|it| it.0 < cell);
        let facts = self.facts[first..].iter().take_while(|it| it.0 == cell);
        let (known, value) = facts.fold((0, 0), |all, it| (all.0 | it.1, all.1 | it.2));
        (bits & !known == 0).then_some(value & bits)
    }

    /// Whether another thread's transaction conflicts with it. One that waits changes nothing, so
    /// only a conflict that belies a quiet step counts.
    pub fn conflicts_with(&self, space: &Space, leaf: &Leaf) -> bool {
        if self.minds_spawns && !leaf.spawned.is_empty() {
            return true;
        }
        let gathers_too = self.gathers.filter(|_| leaf.sleep == self.gathers);
        leaf.footprint.iter().any(|theirs| {
            let is_in_the_way = |mine: &Claim| {
                mine.mask & theirs.mask != 0
                    && mine.mode.conflicts_with(theirs.mode)
                    && (!leaf.waits() || mine.is_quiet || theirs.is_quiet)
            };
            self.claims_on(theirs.cell).any(is_in_the_way)
                && gathers_too.is_none_or(|it| space.place(theirs.cell) != Place::sleepers(it.on))
        })
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&self.claims[..]) + size_of_val(&self.facts[..]) + 64
    }
}
