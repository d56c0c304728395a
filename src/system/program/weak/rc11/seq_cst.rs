//! The axiom SC: the paper's order `psc`, on the `seq_cst` accesses and fences, has no cycle.
//!
//! That order need not be the order of the run. A new event comes before an old one in just one
//! way: it misses a store, by reading an older one or by going before it. Then its *sources* (itself
//! if it is `seq_cst`, and the fences that happen before it) precede that store's *targets*:
//!
//! - the store if it is `seq_cst`, and the fences that it happens before;
//! - for a source that is a fence, also the fences that a read of the store happens before.
//!
//! So all that has to be kept of a set of events is which stores have a target in it or before it.
//! An access may miss a store unless its sources have a target of that store. If it does miss it,
//! every set with such a target gets those sources too.

use super::facts::{Fact, Facts};
use super::{Viewer, Views};
use crate::system::program::Address;
use crate::system::program::weak::packing::{Packed, packed};

/// The address of every event that is no atomic access.
pub const ELSEWHERE: Address = 0;

/// The targets of a store's own.
pub fn write_target(store: Fact) -> Fact {
    2 * store
}

/// Those of its readers.
pub fn read_target(store: Fact) -> Fact {
    2 * store + 1
}

/// The sources of a store, of all before it, and of their readers.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Sources {
    all: Facts,
    fences: Facts,
    /// What precedes a fence that comes after a read of this store.
    pub for_readers: Facts,
}

/// What precedes a `seq_cst` access, for the later ones to its location that it happens before.
#[derive(Clone, Debug)]
pub struct Link {
    pub fact: Fact,
    pub precedents: Facts,
}

packed!(Sources { all, fences, for_readers });
packed!(Link { fact, precedents });

/// The sources of one access.
#[derive(Default)]
pub struct Before {
    all: Facts,
    fences: Facts,
}

impl Viewer {
    pub(super) fn pass_fence(&mut self) {
        let view = self.now.precedents_mut();
        self.precedents.add(&view.of_fence);
        for set in [&mut view.fenced, &mut view.distant, &mut view.of_fence] {
            set.clone_from(&self.precedents);
        }
    }
}

impl Views {
    pub(super) fn has_seq_cst(&self) -> bool {
        self.features.seq_cst_accesses || self.features.seq_cst_fences
    }

    /// Happens-before orders two `seq_cst` accesses to different locations only if the first is
    /// followed, and the second preceded, by an event at a location other than its own.
    pub(super) fn turn_to(&mut self, me: usize, address: Address) {
        let viewer = &mut self.threads[me];
        if !self.features.seq_cst_accesses || address != ELSEWHERE && address == viewer.last_address
        {
            return;
        }
        viewer.last_address = address;
        if let Some(view) = &viewer.now.precedents {
            viewer.precedents.add(&view.distant);
        }
        if !viewer.precedents.is_empty() {
            viewer.now.precedents_mut().distant.clone_from(&viewer.precedents);
        }
    }

    /// Those of an access to a location, which acquires this one of its stores, if any.
    pub(super) fn sources(
        &self,
        me: usize,
        location: usize,
        acquired: Option<usize>,
        is_seq_cst: bool,
    ) -> Before {
        let viewer = &self.threads[me];
        let history = &self.histories[location];
        let views = || [&viewer.now].into_iter().chain(acquired.map(|it| &history.stores[it].view));
        let mut before = Before::default();
        for precedents in views().filter_map(|view| view.precedents.as_ref()) {
            before.fences.add(&precedents.fenced);
        }
        before.all.add(&before.fences);
        if is_seq_cst {
            before.all.add(&viewer.precedents);
            let is_known = |link: &&Link| views().any(|view| view.known.has(link.fact));
            history.links.iter().filter(is_known).for_each(|it| before.all.add(&it.precedents));
        }
        before
    }

    /// The targets of the stores after one: those of their own, and those of their readers.
    fn targets_after(&self, location: usize, store: usize) -> (Facts, Facts) {
        let mut targets = (Facts::default(), Facts::default());
        for fact in self.histories[location].stores[store + 1..].iter().filter_map(|it| it.fact) {
            targets.0.insert(write_target(fact));
            targets.1.insert(read_target(fact));
        }
        targets
    }

    /// Whether an access with these sources may miss all the stores after one.
    pub(super) fn may_stop_at(&self, location: usize, store: usize, before: &Before) -> bool {
        let (of_writes, of_reads) = self.targets_after(location, store);
        !before.all.meets(&of_writes) && !before.fences.meets(&of_reads)
    }

    /// Takes down that an access with these sources reads or writes one store, and no later one.
    pub(super) fn stop_at(&mut self, location: usize, store: usize, before: &Before) {
        if before.all.is_empty() {
            return;
        }
        for later in &mut self.histories[location].stores[store..] {
            let sources = later.sources.get_or_insert_default();
            sources.all.add(&before.all);
            sources.fences.add(&before.fences);
        }
        let (of_writes, of_reads) = self.targets_after(location, store);
        if !of_writes.is_empty() {
            self.each_target_set(|set| {
                if set.meets(&of_writes) {
                    set.add(&before.all);
                } else if set.meets(&of_reads) {
                    set.add(&before.fences);
                }
            });
        }
    }

    pub(super) fn order_read(
        &mut self,
        me: usize,
        at: (usize, usize),
        before: Before,
        is_sc: bool,
    ) {
        let (location, store) = at;
        self.stop_at(location, store, &before);
        if let Some(sources) = &self.histories[location].stores[store].sources
            && !sources.for_readers.is_empty()
        {
            self.threads[me].now.precedents_mut().of_fence.add(&sources.for_readers);
        }
        if is_sc {
            self.follow(me, location, before.all);
        }
    }

    /// The store is in its place, and has yet to get its view.
    pub(super) fn order_write(
        &mut self,
        me: usize,
        (location, store): (usize, usize),
        fact: Fact,
        mut before: Before,
        is_seq_cst: bool,
    ) {
        let stores = &mut self.histories[location].stores;
        let mut sources = stores[store - 1].sources.clone().unwrap_or_default();
        let mut earlier = sources.all.clone();
        earlier.insert(write_target(fact));
        sources.for_readers = Facts::default();
        if self.features.seq_cst_fences {
            sources.for_readers.add(&sources.fences);
            sources.for_readers.add(&before.fences);
            sources.for_readers.insert(read_target(fact));
            self.threads[me].now.precedents_mut().of_fence.add(&earlier);
        }
        stores[store].sources = Some(sources);
        if is_seq_cst {
            before.all.add(&earlier);
        }
        self.stop_at(location, store, &before);
        if is_seq_cst {
            self.follow(me, location, before.all);
        }
    }

    /// Takes down a `seq_cst` access, with all that precedes it.
    fn follow(&mut self, me: usize, location: usize, precedents: Facts) {
        if precedents.is_empty() {
            return;
        }
        if self.features.seq_cst_fences {
            self.threads[me].now.precedents_mut().of_fence.add(&precedents);
        }
        self.threads[me].precedents.clone_from(&precedents);
        let fact = self.epoch(me);
        let links = &mut self.histories[location].links;
        links.retain(|link| link.fact != fact);
        links.push(Link { fact, precedents });
    }

    pub(super) fn each_target_set(&mut self, mut visit: impl FnMut(&mut Facts)) {
        self.each_view(|view| view.each_target_set(&mut visit));
        self.threads.iter_mut().for_each(|viewer| visit(&mut viewer.precedents));
        for history in &mut self.histories {
            history.links.iter_mut().for_each(|link| visit(&mut link.precedents));
            for store in &mut history.stores {
                let Some(sources) = &mut store.sources else { continue };
                visit(&mut sources.all);
                visit(&mut sources.fences);
                visit(&mut sources.for_readers);
                if **sources == Sources::default() {
                    store.sources = None;
                }
            }
        }
    }
}
