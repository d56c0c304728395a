//! The locals that serve as shared state: a global, the heap or another thread points to them, or
//! they hold what another thread wrote.

use std::collections::BTreeSet;

use rustc_hash::FxHashSet;

use super::pointers::{MOST_FRAMES, MOST_THREADS, Walk};
use super::reader::{Place, Reader, Store};
use super::routes::is_block;
use super::variables::{globals, locals};
use crate::lang::c::types::TypeId;
use crate::lang::c::vm::image::Purpose;
use crate::lang::c::vm::stack;
use crate::system::program::{Object, WORD, World};
use crate::system::table::ThreadId;

/// The words of one local whose writers are looked at.
const MOST_WORDS: usize = 64;

struct Survey<'a> {
    reader: &'a Reader<'a>,
    /// Each value is tagged with the thread whose own it is, if it is not shared.
    walk: Walk<Option<ThreadId>>,
    seen: FxHashSet<Object>,
    shared: BTreeSet<Object>,
}

/// In the order of their threads, and then of their making.
pub fn shared_locals(reader: &Reader, world: &World) -> BTreeSet<Object> {
    let mut survey = Survey {
        reader,
        walk: Walk::default(),
        seen: FxHashSet::default(),
        shared: BTreeSet::new(),
    };
    survey.follow(globals(reader.image).map(|(_, place)| (None, place)));
    let mut roots = Vec::new();
    for thread in world.threads().take(MOST_THREADS) {
        let Some(local) = thread.local.as_deref() else { continue };
        for frame in stack::user_frames(reader.image, local).take(MOST_FRAMES) {
            let places = locals(reader.image, local, frame).into_iter();
            roots.extend(places.map(|(_, place)| (Some(thread.id), place)));
        }
    }
    let written =
        roots.iter().filter_map(|(owner, it)| written_by_another(world, reader, *owner, it));
    survey.shared.extend(written);
    survey.follow(roots.into_iter());
    survey.shared
}

/// A result stays in view after the thread that was given its address has ended.
fn written_by_another(
    world: &World,
    reader: &Reader,
    owner: Option<ThreadId>,
    local: &Place,
) -> Option<Object> {
    let Store::Memory(start) = local.store else { return None };
    let words = (start..start + reader.size(local)).step_by(WORD as usize).take(MOST_WORDS);
    let mut writes = words.filter_map(|word| world.memory().last_write(word));
    writes.any(|write| Some(write.thread) != owner).then(|| Object::of(start))
}

impl Survey<'_> {
    fn follow(&mut self, roots: impl Iterator<Item = (Option<ThreadId>, Place)>) {
        self.walk.add_roots(self.reader, roots);
        while let Some(next) = self.walk.next_pointer(self.reader, |&owner, _| owner) {
            self.arrive(next.tag, Object::of(next.address), next.pointee);
        }
    }

    fn arrive(&mut self, owner: Option<ThreadId>, object: Object, pointee: TypeId) {
        let purpose = self.reader.header(object).map(|header| header.purpose);
        let is_own = owner.is_some_and(|thread| object.is_allocated_by(thread.0));
        if matches!(purpose, Some(Purpose::Local(..))) && !is_own {
            self.shared.insert(object);
        } else if !is_block(self.reader, object) {
            return;
        }
        let whole = self.reader.whole(object, Some(pointee));
        // A `void *` does not tell what a block holds, and a later pointer may.
        if let Some(whole) = whole.filter(|it| self.reader.has_pointers(it.ty))
            && self.seen.insert(object)
        {
            self.walk.enqueue(self.reader, None, whole);
        }
    }
}
