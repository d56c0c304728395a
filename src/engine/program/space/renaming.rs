//! Notices a program that hides a name, or depends on which one it was given.
//!
//! A search gives a name out again once no word mentions it. That is sound only if names stay in
//! words where it can see them. So a transaction that handles such a name is taken a second time
//! with other names in their places, and must do just the same. A pointer that is packed, split
//! into bytes, shifted, hashed or combined by XOR fails this, and no name is used again after that.

use super::Space;
use super::leaf::{Fate, Leaf};
use super::names::{POINTER_BITS, Pool};
use super::recorder::Recorder;
use super::tree::Query;
use crate::system::program::weak::{Mend, Operation, Reply, Store};
use crate::system::program::{Address, Cells, Event, Group, Handle, Local, Object, Program, Sleep};
use crate::system::program::{Slot, Stop, Touch, bits_of, take_step};

/// What is added to a serial number. It changes most of its bits, and keeps the order of names.
const SHIFT: u64 = 0x2aab;

impl Space {
    /// Whether an object has a name that could be given out again.
    fn is_reusable(&self, object: Object) -> bool {
        let Some(owner) = object.small_owner() else { return false };
        let spawned = self.origin.world.next_thread().0;
        let first_serial = match self.origin.threads.binary_search_by_key(&owner, |it| it.id.0) {
            Ok(position) => self.origin.threads[position].next_serial,
            Err(_) if (spawned..spawned + self.owners.len() as u32).contains(&owner) => 0,
            Err(_) => return false,
        };
        Pool::new(owner, first_serial).bit(object) != 0
    }

    pub(super) fn holds_reusable(&self, word: u64) -> bool {
        self.is_reusable(Object::of(word & POINTER_BITS))
    }

    /// Whether a thread with this stack comes across a reusable name on this path of its tree.
    pub(super) fn meets_names(&self, local: &Local, path: &[(Query, u64)]) -> bool {
        let is_name = |&(query, answer): &(Query, u64)| match query {
            Query::Bits(..) => self.holds_reusable(answer),
            Query::Weak(_) => {
                let weak = self.weak();
                let reply = weak.reply(answer);
                reply.clone().renamed(|word| self.renamed(word)) != *reply
            }
            query => matches!(query, Query::Unused(..)),
        };
        local.iter().any(|&word| self.holds_reusable(word)) || path.iter().any(is_name)
    }

    /// A word as the program sees it in the second go.
    fn renamed(&self, word: u64) -> u64 {
        if self.holds_reusable(word) { word.wrapping_add(distance()) } else { word }
    }

    fn restored(&self, word: u64) -> u64 {
        let before = word.wrapping_sub(distance());
        if self.holds_reusable(before) { before } else { word }
    }
}

fn distance() -> u64 {
    Object::allocated(0, SHIFT).header() - Object::allocated(0, 0).header()
}

/// Whether two goes at a transaction came to the same, but for the words of a message.
pub fn is_same(one: &Leaf, other: &Leaf) -> bool {
    let has_same_fate = match (&one.outcome, &other.outcome) {
        (Fate::Fails(one), Fate::Fails(other)) | (Fate::Unknown(one), Fate::Unknown(other)) => {
            one.location == other.location
        }
        (Fate::Waits(one), Fate::Waits(other)) => one.location == other.location,
        (one, other) => one == other,
    };
    has_same_fate
        && (&one.reads, &one.writes) == (&other.reads, &other.writes)
        && (&one.spawned, &one.wakes) == (&other.spawned, &other.wakes)
        && one.footprint == other.footprint
        && one.weak.operations == other.weak.operations
}

/// Takes a step with other names in a stack, and gives it back its own.
pub fn with_other_names<T>(
    space: &Space,
    local: &mut Local,
    step: impl FnOnce(&mut Local) -> T,
) -> T {
    local.iter_mut().for_each(|word| *word = space.renamed(*word));
    let result = step(local);
    local.iter_mut().for_each(|word| *word = space.restored(*word));
    result
}

/// A recorder, as a program sees it that has other names.
pub struct Renamed<'a, 'b>(pub &'a mut Recorder<'b>);

impl Renamed<'_, '_> {
    pub fn take_step(mut self, program: &dyn Program, local: &mut Local) -> Stop {
        local.iter_mut().for_each(|word| *word = self.0.space.renamed(*word));
        let stop = take_step(program, local, &mut self);
        local.iter_mut().for_each(|word| *word = self.inward(*word));
        match stop {
            Stop::Sleeps(sleep) => Stop::Sleeps(Sleep { on: self.inward(sleep.on), ..sleep }),
            Stop::Ends(result) => Stop::Ends(self.inward(result)),
            stop => stop,
        }
    }

    fn inward(&self, word: u64) -> u64 {
        self.0.space.restored(word)
    }

    fn own(&self, object: Object) -> Object {
        Object::of(self.inward(object.header()))
    }

    fn other(&self, object: Object) -> Object {
        Object::of(self.0.space.renamed(object.header()))
    }

    fn own_slot(&self, slot: Slot) -> Slot {
        match slot {
            Slot::Word(word) => Slot::Word(self.inward(word)),
            Slot::Handle(name) => Slot::Handle(self.own(name)),
            Slot::Result(name) => Slot::Result(self.own(name)),
        }
    }
}

/// Whether some bytes of a word take in all of a pointer.
fn covers_pointer(mask: u8) -> bool {
    bits_of(mask) & POINTER_BITS == POINTER_BITS
}

/// Whether they take in a part of one.
pub fn cuts_pointer(mask: u8) -> bool {
    bits_of(mask) & POINTER_BITS != 0 && !covers_pointer(mask)
}

impl Cells for Renamed<'_, '_> {
    fn consult(&mut self, operation: Operation) -> Option<Reply> {
        let reply = self.0.consult(operation.renamed(|word| self.inward(word)))?;
        Some(reply.renamed(|word| self.0.space.renamed(word)))
    }

    fn mends(&self) -> &[Mend] {
        self.0.mends()
    }

    fn withhold(&mut self, store: Store, touch: Touch) {
        self.0.withhold(store.renamed(|word| self.inward(word)), touch);
    }

    fn load(&mut self, slot: Slot, mask: u8, touch: Touch) -> u64 {
        let value = self.0.load(self.own_slot(slot), mask, touch);
        if covers_pointer(mask) { self.0.space.renamed(value) } else { value }
    }

    fn store(&mut self, slot: Slot, mask: u8, value: u64, touch: Touch) {
        let value = if covers_pointer(mask) { self.inward(value) } else { value };
        self.0.store(self.own_slot(slot), mask, value, touch);
    }

    fn pick(&mut self, count: u32) -> u32 {
        self.0.pick(count)
    }

    fn fresh_name(&mut self) -> Option<Object> {
        self.0.fresh_name().map(|name| self.other(name))
    }

    fn clear(&mut self, object: Object) {
        self.0.clear(self.own(object));
    }

    fn add_thread(&mut self, mut local: Local, handle: Handle) -> Option<Object> {
        local.iter_mut().for_each(|word| *word = self.inward(*word));
        self.0.add_thread(local, handle).map(|name| self.other(name))
    }

    fn name(&mut self) -> Option<Object> {
        self.0.name().map(|name| self.other(name))
    }

    fn sleep(&self) -> Option<Sleep> {
        self.0.sleep().map(|sleep| Sleep { on: self.0.space.renamed(sleep.on), ..sleep })
    }

    fn is_empty(&mut self, group: Group) -> bool {
        self.0.is_empty(match group {
            Group::Sleepers(on) => Group::Sleepers(self.inward(on)),
            Group::Children => Group::Children,
        })
    }

    fn tell(&mut self, event: Event<'_>) {
        let inward = |address: Address| self.inward(address);
        let event = match event {
            Event::Allocates(name) => Event::Allocates(self.own(name)),
            Event::Joins(name) => Event::Joins(self.own(name)),
            Event::Detaches(name) => Event::Detaches(self.own(name)),
            Event::Wakes(on, wake) => Event::Wakes(inward(on), wake),
            event => event,
        };
        self.0.tell(event);
    }
}
