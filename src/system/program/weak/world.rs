//! A memory model as the debugger's stepper has it: flushes, races, and what a thread sees.

use std::sync::Arc;

use super::{Consistency, Insight, Mend, Order, Store, Strengthening, Weak};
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
        Self::name_with(self.id, self.handle)
    }

    pub fn name_with(id: ThreadId, handle: Option<Object>) -> Object {
        handle.unwrap_or(Object::allocated(id.0, Object::FIRST_WIDE_SERIAL + Object::SERIALS - 1))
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

    /// Whether it is no step of its thread, but a store that leaves the thread's buffer.
    pub fn is_flush(&self) -> bool {
        matches!(self.insights.first(), Some(Insight::Flushes(..)))
    }
}

impl World {
    pub fn weak(&self) -> &Weak {
        &self.weak
    }

    /// This configuration, from which on every access under RC11 has only its first way.
    pub fn without_stale_reads(&self) -> World {
        World { weak: Arc::new(Weak::Sequential), ..self.clone() }
    }

    pub fn mends(&self) -> &[Mend] {
        self.mends.as_deref().unwrap_or_default()
    }

    /// The first configuration, which this must be, of the program with these mends.
    pub fn mended(&self, mends: &[Mend]) -> World {
        let mut consistency = self.program.memory();
        if let Consistency::Rc11(features) = &mut consistency {
            let adds =
                |order: Order| mends.iter().any(|it| it.change == Strengthening::Order(order));
            features.seq_cst_accesses |= adds(Order::SeqCst);
            features.seq_cst_fences |= features.fences && adds(Order::SeqCst);
            features.acquire_fences |= features.fences && !mends.is_empty();
        }
        World { weak: Arc::new(Weak::new(consistency)), mends: Some(mends.into()), ..self.clone() }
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

    /// One of those races, between two of these threads if there is one.
    pub fn late_race(&self, threads: &[ThreadId]) -> Option<LateRace> {
        self.late_races(threads).into_iter().min_by_key(|it| !threads.contains(&it.earlier.thread))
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
