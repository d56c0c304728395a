//! RC11, run forwards: Lahav, Vafeiadis, Kang, Hur and Dreyer, "Repairing sequential consistency in
//! C/C++11", PLDI 2017.
//!
//! Each atomic location keeps its stores in modification order. Each thread has a view, and each
//! store carries the view that acquiring it gives. The paper's axioms are met like this:
//!
//! - *Coherence.* An access never goes behind a store that its thread's view has.
//! - *Atomicity.* An update follows the store that it read, and nothing ever comes between.
//! - *SC.* See [`seq_cst`].
//! - *No thin air.* A load reads a store that has been made.
//!
//! It departs from the paper in that only updates continue a release sequence, as in C++20, and a
//! plain load reads the newest value. Every [`Omission`] is reported by the step that it concerns.

mod adapter;
mod atomics;
mod compact;
mod facts;
mod races;
mod seq_cst;

pub(super) use adapter::step;

use super::packing::{Packed, packed};
use super::{Features, Host, Insight, Omission, Operation, Order, Reply, Span, Usage};
use crate::system::program::{Address, Location, Object, Stamp, WORD};
use facts::{Fact, Facts, View};
use races::{Accesses, Past};
use seq_cst::{Link, Sources};

#[derive(Clone, Debug)]
pub struct Views {
    features: Features,
    /// In the order of their names.
    threads: Vec<Viewer>,
    /// In the order of their addresses. A location with none has one store that all have seen.
    histories: Vec<History>,
    /// In the order of their addresses.
    released: Vec<Released>,
    accesses: Accesses,
    next_fact: Fact,
    /// The facts that may be given out before they are numbered afresh.
    spare_facts: Fact,
}

/// A thread.
#[derive(Clone, Debug, Default)]
struct Viewer {
    name: Object,
    now: View,
    /// What its next acquiring fence will add.
    unacquired: View,
    /// Its view at its last releasing fence.
    at_fence: View,
    /// What precedes its next `seq_cst` access.
    precedents: Facts,
    /// Where its last access was, if that was atomic.
    last_address: Address,
    /// The thread that it does nothing but wait for.
    joins: Option<Object>,
    sleeps_on: Option<Address>,
    /// The fact of its latest accesses, if it has not passed that on yet.
    epoch: Option<Fact>,
}

/// The stores of one atomic location, oldest first.
#[derive(Clone, Debug)]
struct History {
    span: Span,
    stores: Vec<Message>,
    /// Whether a store could go between two of those that were dropped at the limit.
    has_lost_gap: bool,
    links: Vec<Link>,
}

/// One store.
#[derive(Clone, Debug, Default)]
struct Message {
    value: u128,
    /// `None` if every thread has seen it.
    fact: Option<Fact>,
    view: View,
    /// Whether it read the store before it.
    is_update: bool,
    /// Whether the gap before it stands for several, between equal stores.
    follows_repeats: bool,
    sources: Option<Box<Sources>>,
    by: Option<Stamp>,
}

/// What a lock, a semaphore or an ended thread passes on.
#[derive(Clone, Debug)]
struct Released {
    address: Address,
    view: View,
}

packed!(Views { features, threads, histories, released, accesses, next_fact, spare_facts });
packed!(Features { acquire_fences, seq_cst_fences, seq_cst_accesses; fences });
packed!(Viewer { name, now, unacquired, at_fence, precedents, last_address, joins, sleeps_on; epoch });
packed!(Span { address, bytes });
packed!(History { span, stores, has_lost_gap, links });
packed!(Message { value, fact, view, is_update, follows_repeats, sources; by });
packed!(Released { address, view });

/// A store that is not its location's newest.
#[derive(Clone, Debug)]
pub struct OlderValue {
    pub span: Span,
    pub value: u128,
    /// The names of the threads that are not ordered after a newer one.
    pub readers: Vec<Object>,
}

impl History {
    /// The newest store that a view has, unless that was dropped at the limit.
    fn floor(&self, known: &Facts) -> Option<usize> {
        self.stores.iter().rposition(|store| store.fact.is_none_or(|fact| known.has(fact)))
    }
}

impl Views {
    pub fn new(features: Features) -> Self {
        Views {
            features,
            threads: vec![Viewer { name: Object::MAIN_THREAD, ..Viewer::default() }],
            histories: Vec::new(),
            released: Vec::new(),
            accesses: Accesses::default(),
            next_fact: 0,
            spare_facts: compact::SPARE_FACTS,
        }
    }

    pub fn apply(&mut self, thread: Object, operation: &Operation, host: &mut impl Host) -> Reply {
        let mut reply = Reply::default();
        let Some(me) = self.position(thread) else { return reply };
        if self.spare_facts == 0 {
            self.compact();
        }
        self.stop_waiting(me, operation, &mut reply);
        match *operation {
            Operation::Load { atomic, .. } | Operation::Store { atomic, .. } => {
                self.turn_to(me, atomic.span.address);
            }
            _ => self.turn_to(me, seq_cst::ELSEWHERE),
        }
        match *operation {
            Operation::Load { atomic, newest, is_newest, at } => {
                self.load(me, (atomic, newest, is_newest), at, host, &mut reply);
            }
            Operation::Store { atomic, value, newest, is_newest, at } => {
                let write = atomics::Write { atomic, value, newest, is_newest, at };
                self.store(me, write, host, &mut reply);
            }
            Operation::Access { word, mask, usage, at } => {
                if usage.is_write && !usage.is_atomic {
                    self.overwrite(Span::of_mask(word, mask));
                }
                self.access(me, (word, mask), usage, at, host, &mut reply);
            }
            Operation::Overwrite(span) => self.overwrite(span),
            Operation::Fence(order) => self.fence(me, order, host),
            Operation::Acquire(span) => self.acquire(me, span),
            Operation::Release(address) => self.release(me, address),
            Operation::Free(object) => self.free(me, object, host, &mut reply),
            Operation::Spawn(name) => self.spawn(me, name),
            Operation::WillJoin(name) => self.threads[me].joins = (name != thread).then_some(name),
            Operation::End if self.threads.len() == 1 => {
                *self = Views { threads: Vec::new(), ..Views::new(self.features) };
            }
            Operation::End => drop(self.threads.remove(me)),
            Operation::Sleep(on, count) => self.sleep(me, on, count),
            Operation::Wake(on) => {
                let view = self.pass_on(me);
                self.each_sleeper(on, |sleeper| sleeper.now.add(&view));
            }
            Operation::MakeRoom | Operation::Buffer(_) | Operation::Forward(..) => {}
            Operation::Drain | Operation::Flush => {}
        }
        reply
    }

    fn position(&self, thread: Object) -> Option<usize> {
        self.threads.binary_search_by_key(&thread, |it| it.name).ok()
    }

    /// What a thread that was taken to wait for a join does instead may see too much.
    fn stop_waiting(&mut self, me: usize, operation: &Operation, reply: &mut Reply) {
        let viewer = &mut self.threads[me];
        viewer.sleeps_on = None;
        let Some(other) = viewer.joins else { return };
        match *operation {
            Operation::Acquire(span) if span.address == other.header() => viewer.joins = None,
            // The library looks at its own state on its way to the join.
            Operation::Acquire(_) | Operation::Release(_) | Operation::WillJoin(_) => {}
            _ => {
                viewer.joins = None;
                reply.omission = Some(Omission::InterruptedJoin);
            }
        }
    }

    fn fresh_fact(&mut self) -> Fact {
        self.spare_facts = self.spare_facts.saturating_sub(1);
        self.next_fact += 1;
        self.next_fact - 1
    }

    /// The fact of what a thread does now, which no other view has.
    fn epoch(&mut self, me: usize) -> Fact {
        if let Some(fact) = self.threads[me].epoch {
            return fact;
        }
        let fact = self.fresh_fact();
        self.threads[me].epoch = Some(fact);
        self.threads[me].now.known.insert(fact);
        fact
    }

    /// A thread's view, for another to be ordered after.
    fn pass_on(&mut self, me: usize) -> View {
        self.threads[me].epoch = None;
        self.threads[me].now.clone()
    }

    fn access(
        &mut self,
        me: usize,
        (word, mask): (Address, u8),
        usage: Usage,
        at: Location,
        host: &mut impl Host,
        reply: &mut Reply,
    ) {
        if self.threads.len() == 1 && self.accesses.iter().next().is_none() {
            return;
        }
        let new = Past { word, mask, usage, at, fact: self.epoch(me), by: host.stamp() };
        self.accesses.add(new, &self.threads[me].now.known, |old| race(old, host, reply));
    }

    /// A plain write leaves its location one value: whoever reads it without a race is after it.
    fn overwrite(&mut self, span: Span) {
        self.histories.drain(self.overlapping(span));
    }

    fn overlapping(&self, span: Span) -> std::ops::Range<usize> {
        let first = self.histories.partition_point(|it| it.span.end() <= span.address);
        first..self.histories.partition_point(|it| it.span.address < span.end()).max(first)
    }

    fn fence(&mut self, me: usize, order: Order, host: &mut impl Host) {
        if let Some(stamp) = host.stamp() {
            host.observe(Insight::Fence(order, stamp.location));
        }
        let viewer = &mut self.threads[me];
        if order.acquires() {
            viewer.now.add(&std::mem::take(&mut viewer.unacquired));
        }
        if order == Order::SeqCst {
            viewer.pass_fence();
        }
        if order.releases() {
            self.threads[me].at_fence = self.pass_on(me);
        }
    }

    fn acquire(&mut self, me: usize, span: Span) {
        let first = self.released.partition_point(|it| it.address < span.address);
        for released in self.released[first..].iter().take_while(|it| it.address < span.end()) {
            self.threads[me].now.add(&released.view);
        }
    }

    fn release(&mut self, me: usize, address: Address) {
        let view = self.pass_on(me);
        match self.released.binary_search_by_key(&address, |it| it.address) {
            Ok(index) => self.released[index].view.add(&view),
            Err(index) => self.released.insert(index, Released { address, view }),
        }
    }

    fn free(&mut self, me: usize, object: Object, host: &mut impl Host, reply: &mut Reply) {
        let bytes = object.header()..=object.last_byte();
        self.overwrite(Span {
            address: object.header(),
            bytes: (bytes.end() - bytes.start()) as u32,
        });
        self.released.retain(|it| !bytes.contains(&it.address));
        let common = self.common_facts();
        let known = &self.threads[me].now.known;
        self.accesses.remove(bytes, |old| {
            if !known.has(old.fact) && !common.has(old.fact) {
                race(old, host, reply);
            }
        });
    }

    fn spawn(&mut self, me: usize, name: Object) {
        let mut child = Viewer { name, now: self.pass_on(me), ..Viewer::default() };
        child.precedents.clone_from(&self.threads[me].precedents);
        let position = self.threads.partition_point(|it| it.name < name);
        self.threads.insert(position, child);
    }

    fn each_sleeper(&mut self, on: Address, visit: impl FnMut(&mut Viewer)) {
        self.threads.iter_mut().filter(|it| it.sleeps_on == Some(on)).for_each(visit);
    }

    /// All who meet at a barrier are ordered after each other's arrivals.
    fn sleep(&mut self, me: usize, on: Address, count: Option<u32>) {
        self.threads[me].sleeps_on = Some(on);
        let arrived = self.threads.iter().filter(|it| it.sleeps_on == Some(on)).count();
        if count.is_some_and(|count| arrived >= count as usize) {
            let mut all = View::default();
            self.each_sleeper(on, |sleeper| all.add(&sleeper.now));
            self.each_sleeper(on, |sleeper| {
                sleeper.now.clone_from(&all);
                sleeper.sleeps_on = None;
                sleeper.epoch = None;
            });
        }
    }

    /// Whether every thread is ordered after all that has happened.
    pub fn is_blank(&mut self) -> bool {
        self.compact();
        self.next_fact == 0 && self.threads.iter().all(|viewer| viewer.joins.is_none())
    }

    pub fn each_address(&self, visit: &mut impl FnMut(Address)) {
        for store in self.histories.iter().flat_map(|history| &history.stores) {
            visit(store.value as u64);
            visit((store.value >> (8 * WORD)) as u64);
        }
    }

    pub fn older_values(&self) -> Vec<OlderValue> {
        let mut values = Vec::new();
        for history in &self.histories {
            for (index, store) in history.stores.iter().enumerate().rev().skip(1) {
                let can_read = |it: &&Viewer| {
                    self.to_be_known(it).is_some_and(|it| history.floor(&it) <= Some(index))
                };
                let readers: Vec<_> =
                    self.threads.iter().filter(can_read).map(|it| it.name).collect();
                if !readers.is_empty() {
                    values.push(OlderValue { span: history.span, value: store.value, readers });
                }
            }
        }
        values
    }
}

fn race(old: &Past, host: &mut impl Host, reply: &mut Reply) {
    if let Err(index) = reply.races.binary_search(&old.at) {
        reply.races.insert(index, old.at);
    }
    if let Some(earlier) = old.by {
        host.observe(Insight::Races { earlier, word: old.word, mask: old.mask, usage: old.usage });
    }
}
