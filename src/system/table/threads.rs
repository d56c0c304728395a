//! The live threads: a flat table sorted by id, so that a snapshot is one copy.

use rustc_hash::FxHashMap;

use super::ids::{SymbolId, ThreadId};
use super::stacks::StackId;

const NO_SYMBOL: SymbolId = SymbolId(u32::MAX);

/// One thread. Its stack can only be read through the machine that it belongs to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Thread {
    pub id: ThreadId,
    /// Kept apart from the rest, so that only a rule that deepens the stack makes a cell.
    top: SymbolId,
    pub below: StackId,
    /// Its count: how often it has been switched out.
    pub switches: u32,
    /// The step that last switched this thread out, or else the one that spawned it.
    pub since: u32,
}

impl Thread {
    pub(super) fn new(
        id: ThreadId,
        stack: Option<(SymbolId, StackId)>,
        switches: u32,
        since: u32,
    ) -> Self {
        let (top, below) = stack.unwrap_or((NO_SYMBOL, StackId::EMPTY));
        Thread { id, top, below, switches, since }
    }

    /// `None` once it has finished.
    pub fn top(&self) -> Option<SymbolId> {
        (self.top != NO_SYMBOL).then_some(self.top)
    }

    /// Whether the stack is exactly `symbol`.
    pub fn is_only(&self, symbol: SymbolId) -> bool {
        self.top == symbol && self.below == StackId::EMPTY
    }

    pub fn has_same_stack(&self, other: &Thread) -> bool {
        (self.top, self.below) == (other.top, other.below)
    }

    pub(super) fn set_stack(&mut self, stack: Option<(SymbolId, StackId)>) {
        *self = Thread::new(self.id, stack, self.switches, self.since);
    }
}

/// Inactive threads with the same stack and count.
#[derive(Clone, Copy, Debug)]
pub struct Group {
    /// The member with the lowest id.
    pub first: Thread,
    pub count: usize,
}

impl Group {
    /// Whether a thread is equal to the members.
    pub fn contains(&self, thread: &Thread) -> bool {
        self.first.has_same_stack(thread) && self.first.switches == thread.switches
    }
}

/// An inactive slot with an empty stack is a thread that is gone. Those are swept out now and then.
#[derive(Clone, Debug)]
pub struct Threads {
    slots: Vec<Thread>,
    /// The slot of the active thread.
    active: usize,
    /// How many slots wait for the sweep.
    gone: usize,
}

impl Threads {
    pub fn new(active: Thread, inactive: impl IntoIterator<Item = Thread>) -> Self {
        let mut slots: Vec<Thread> = inactive.into_iter().chain([active]).collect();
        slots.sort_by_key(|thread| thread.id);
        Threads { active: slots.partition_point(|thread| thread.id < active.id), slots, gone: 0 }
    }

    /// Keeps the allocation, whose pages are already there.
    pub fn copy_from(&mut self, other: &Threads) {
        self.slots.clone_from(&other.slots);
        self.active = other.active;
        self.gone = other.gone;
    }

    pub fn active(&self) -> &Thread {
        &self.slots[self.active]
    }

    pub fn active_mut(&mut self) -> &mut Thread {
        &mut self.slots[self.active]
    }

    pub fn inactive(&self) -> impl DoubleEndedIterator<Item = &Thread> + Clone {
        self.slots[..self.active]
            .iter()
            .chain(&self.slots[self.active + 1..])
            .filter(|thread| thread.top().is_some())
    }

    pub fn inactive_count(&self) -> usize {
        self.slots.len() - self.gone - 1
    }

    pub fn slot_count(&self) -> usize {
        self.slots.len()
    }

    /// The slot of a thread that is not gone.
    fn position(&self, id: ThreadId) -> Option<usize> {
        // Until a sweep, an id is its slot.
        if self.slots.get(id.index()).is_some_and(|slot| slot.id == id && slot.top().is_some()) {
            return Some(id.index());
        }
        // After that, ids rise by at least one a slot, which narrows the search.
        let first = self.slots.first()?.id.index();
        let last = self.slots.last()?.id.index();
        let low = (self.slots.len() - 1).saturating_sub(last.checked_sub(id.index())?);
        let high = id.index().checked_sub(first)?.min(self.slots.len() - 1);
        let found =
            low + self.slots.get(low..=high)?.binary_search_by_key(&id, |thread| thread.id).ok()?;
        (found == self.active || self.slots[found].top().is_some()).then_some(found)
    }

    pub fn get(&self, id: ThreadId) -> Option<&Thread> {
        self.position(id).map(|slot| &self.slots[slot])
    }

    /// Adds a thread, whose id must be above all others.
    pub fn spawn(&mut self, thread: Thread) {
        self.slots.push(thread);
    }

    /// The thread that was active is gone afterwards if it has finished.
    pub fn activate(&mut self, id: ThreadId) {
        if let Some(slot) = self.position(id) {
            let finished = self.active().top().is_none();
            self.active = slot;
            if finished {
                self.one_gone();
            }
        }
    }

    /// Removes an inactive thread.
    pub fn remove(&mut self, id: ThreadId) {
        if let Some(slot) = self.position(id) {
            self.slots[slot].set_stack(None);
            self.one_gone();
        }
    }

    fn one_gone(&mut self) {
        self.gone += 1;
        if self.gone > 8 + self.slots.len() / 2 {
            let active = self.active().id;
            self.slots.retain(|thread| thread.top().is_some() || thread.id == active);
            self.active = self.slots.partition_point(|thread| thread.id < active);
            self.gone = 0;
        }
    }

    /// The multiset, in order of each group's lowest id.
    pub fn groups(&self) -> Vec<Group> {
        let mut groups: Vec<Group> = Vec::new();
        let mut index: FxHashMap<(SymbolId, StackId, u32), u32> = FxHashMap::default();
        // A few recent groups, by count, spare most threads the hash table.
        let mut recent = [usize::MAX; 16];
        self.inactive().for_each(|thread| {
            let at = &mut recent[thread.switches as usize % 16];
            if groups.get(*at).is_none_or(|group| !group.contains(thread)) {
                let key = (thread.top, thread.below, thread.switches);
                *at = *index.entry(key).or_insert(groups.len() as u32) as usize;
            }
            match groups.get_mut(*at) {
                Some(group) => group.count += 1,
                None => groups.push(Group { first: *thread, count: 1 }),
            }
        });
        groups
    }
}
