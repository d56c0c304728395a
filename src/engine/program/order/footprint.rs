//! What matters of a transaction to the threads that must not get in its way.

use rustc_hash::FxHashSet;

use crate::engine::program::space::{Cell, Count, Crowd, Leaf, Mode, Place, Signature, Space};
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
    signature: Signature,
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
    /// A semaphore that it counts, and that other threads may count meanwhile, but not both down.
    pub counts: Option<(Cell, Count)>,
}

impl Footprint {
    /// Values are kept only of `guards`, the cells that can make a thread wait.
    pub fn of(space: &Space, leaf: &Leaf, guards: &FxHashSet<Cell>) -> Self {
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
        let handle = thread.name().and_then(|name| space.find_cell(Place::Handle(name)));
        Footprint {
            claims,
            signature: leaf.signature,
            facts,
            handle,
            crowds,
            ..Footprint::default()
        }
    }

    /// The same for a transaction that counts a semaphore, whose value is then no longer known.
    pub fn counting(&self, counts: (Cell, Count)) -> Self {
        let mut footprint = Footprint { counts: Some(counts), ..self.clone() };
        footprint.facts.retain(|fact| fact.0 != counts.0);
        footprint
    }

    pub fn counted_cell(&self) -> Option<Cell> {
        self.counts.map(|counts| counts.0)
    }

    /// One that conflicts with whatever changes a cell.
    pub fn reading(cell: Cell) -> Self {
        let claim = Claim { cell, mask: WHOLE_WORD, mode: Mode::Read, is_quiet: false };
        Footprint {
            claims: vec![claim],
            signature: Signature::reading(cell),
            ..Footprint::default()
        }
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
        if self.minds_spawns {
            return !leaf.spawned.is_empty();
        }
        if !self.signature.may_conflict(leaf.signature) {
            return false;
        }
        let gathers_too = self.gathers.filter(|_| leaf.sleep == self.gathers);
        // If this one can go first, it can go first whatever is added; and to add first harms none.
        let both_count = self.counts.zip(leaf.counts).filter(|(mine, theirs)| {
            mine.0 == theirs.0 && (mine.1 == Count::Up || theirs.1 == Count::Up)
        });
        let commutes = |cell: Cell| both_count.is_some_and(|(mine, _)| mine.0 == cell);
        leaf.footprint.iter().filter(|theirs| !commutes(theirs.cell)).any(|theirs| {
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
