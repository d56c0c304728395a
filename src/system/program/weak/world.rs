//! A memory model as the debugger's stepper has it: flushes, races, and what a thread sees.

use super::{Insight, Store, Weak};
use crate::system::program::{Access, Effects, Object, Race, Stamp, Thread, Touch, World};
use crate::system::table::ThreadId;

/// Ways of one step that are looked at for a race.
const MOST_WAYS: usize = 64;

/// A thread's next step, and an earlier access that happens-before does not order before it.
#[derive(Clone, Copy, Debug)]
pub struct LateRace {
    pub earlier: Stamp,
    /// The earlier access first.
    pub race: Race,
}

impl Thread {
    /// What a memory model and a search call it.
    pub fn name(&self) -> Object {
        self.handle.unwrap_or(Object::allocated(
            self.id.0,
            Object::FIRST_WIDE_SERIAL + Object::SERIALS - 1,
        ))
    }
}

impl Effects {
    /// The races of this step with earlier accesses.
    pub fn late_races(&self) -> impl Iterator<Item = LateRace> {
        self.insights.iter().filter_map(|insight| {
            let Insight::Races { earlier, word, mask, usage } = *insight else { return None };
            let touch = if usage.is_atomic { Touch::Synchronised } else { Touch::Plain };
            let new = usage.is_write.then_some(0);
            let first = Access { word, mask, touch, location: earlier.location, old: 0, new };
            let second = *self.accesses.iter().find(|it| first.races_with(it))?;
            Some(LateRace { earlier, race: [(earlier.thread, first), (self.thread, second)] })
        })
    }

    /// Whether it does what no step can under sequential consistency.
    pub fn is_stale(&self) -> bool {
        self.insights.iter().any(|insight| {
            matches!(
                insight,
                Insight::Reads { is_stale: true, .. }
                    | Insight::Writes { is_overtaken: true, .. }
                    | Insight::Misses(..)
            )
        })
    }
}

impl World {
    pub fn weak(&self) -> &Weak {
        &self.weak
    }

    /// A thread's stores that have not reached memory, oldest first.
    pub fn buffer(&self, thread: &Thread) -> impl Iterator<Item = (Store, Option<Stamp>)> {
        self.weak.buffer(thread.name())
    }

    /// The threads that have a store to flush, in order of id.
    pub fn flushable(&self) -> Vec<ThreadId> {
        if self.ending.is_some() || !matches!(*self.weak, Weak::Tso(_)) {
            return Vec::new();
        }
        let has_stores = |thread: &&Thread| self.buffer(thread).next().is_some();
        let mut ids: Vec<ThreadId> = self.threads().filter(has_stores).map(|it| it.id).collect();
        ids.sort_unstable();
        ids
    }

    /// The races of these threads' next steps with earlier accesses.
    pub fn late_races(&self, threads: &[ThreadId]) -> Vec<LateRace> {
        let can_step = |thread: &&Thread| self.bound.allows(thread.switches);
        let threads = threads.iter().filter(|_| matches!(*self.weak, Weak::Rc11(_)));
        let threads = threads.filter_map(|&id| self.thread(id)).filter(can_step);
        let ways = threads.flat_map(|thread| self.ways(thread.id, MOST_WAYS));
        ways.flat_map(|way| way.effects.late_races().collect::<Vec<_>>()).collect()
    }

    /// This world, with some stores in memory. It serves only to show their values.
    pub fn showing(&self, stores: impl IntoIterator<Item = Store>) -> World {
        let mut world = self.clone();
        let by = Stamp { step: self.steps, thread: self.active.id, location: Default::default() };
        for Store { word, mask, value } in stores {
            let by = self.memory.last_write(word).unwrap_or(by);
            world.memory.write(word, mask, value, by);
        }
        world
    }
}
