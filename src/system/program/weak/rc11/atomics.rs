//! Atomic loads and stores: which store is read, and where a new one goes.

use smallvec::SmallVec;

use super::facts::View;
use super::{History, Message, Views};
use crate::base::limits;
use crate::system::program::Location;
use crate::system::program::weak::{Answer, Atomic, Host, Insight, Intent, Lag, Omission, Order};
use crate::system::program::weak::{Reply, Span, Usage};

pub struct Write {
    pub atomic: Atomic,
    pub value: u128,
    /// What memory holds before it.
    pub newest: u128,
    pub is_newest: bool,
    pub at: Location,
}

/// Places among the stores of a location, newest first.
type Places = SmallVec<[usize; limits::STORES_KEPT]>;

fn pick(places: &Places, host: &mut impl Host) -> Option<usize> {
    match places.len() {
        0 | 1 => places.first().copied(),
        count => places.get(host.pick(count as u32) as usize).copied(),
    }
}

/// The order with which an access reads a value, and whether it goes on to write.
fn reading(atomic: Atomic, value: u128) -> (Order, bool) {
    match atomic.intent {
        Intent::CompareExchange { expected, failure } if expected != value => (failure, false),
        Intent::CompareExchange { .. } | Intent::Update => (atomic.order, true),
        Intent::Load | Intent::LoadOf(_) | Intent::Store => (atomic.order, false),
    }
}

impl History {
    /// Whether a new store can go right after this one.
    fn has_gap_after(&self, store: usize) -> bool {
        self.stores.get(store + 1).is_none_or(|next| !next.is_update)
    }
}

impl Views {
    /// The index of a location's history, which is begun if it has none.
    fn history(&mut self, span: Span, newest: u128, reply: &mut Reply) -> usize {
        let overlapping = self.overlapping(span);
        let index = overlapping.start;
        if overlapping.len() == 1 && self.histories[index].span == span {
            return index;
        }
        let common = self.common_facts();
        let mut first = Message { value: newest, ..Message::default() };
        for other in self.histories.drain(overlapping) {
            if other.floor(&common) < Some(other.stores.len() - 1) {
                reply.omission = Some(Omission::MixedSizes);
            }
            other.stores.last().into_iter().for_each(|last| first.view.add(&last.view));
        }
        let history = History { span, stores: vec![first], has_lost_gap: false, links: Vec::new() };
        self.histories.insert(index, history);
        index
    }

    /// The stores that a thread is not ordered after a newer one of, newest first.
    fn reachable(&self, me: usize, location: usize, atomic: Atomic, reply: &mut Reply) -> Places {
        let history = &self.histories[location];
        let floor = history.floor(&self.threads[me].now.known);
        let only_writes = matches!(atomic.intent, Intent::Store | Intent::Update);
        if floor.is_none() && (history.has_lost_gap || !only_writes) {
            reply.omission = Some(Omission::OlderStores);
        }
        (floor.unwrap_or(0)..history.stores.len()).rev().collect()
    }

    pub(super) fn load(
        &mut self,
        me: usize,
        (atomic, newest, is_newest): (Atomic, u128, bool),
        at: Location,
        host: &mut impl Host,
        reply: &mut Reply,
    ) {
        let location = self.history(atomic.span, newest, reply);
        let history = &self.histories[location];
        let last = history.stores.len() - 1;
        let sources = |store: usize, order: Order| {
            self.sources(me, location, order.acquires().then_some(store), order == Order::SeqCst)
        };
        let mut places = match is_newest {
            true => Places::from_slice(&[last]),
            false => self.reachable(me, location, atomic, reply),
        };
        let floor = places.last().copied();
        places.retain(|&mut store| {
            let value = history.stores[store].value;
            let (order, writes) = reading(atomic, value);
            !matches!(atomic.intent, Intent::LoadOf(wanted) if wanted != value)
                && (!writes || history.has_gap_after(store))
                && (store == last
                    || !self.has_seq_cst()
                    || self.may_stop_at(location, store, &sources(store, order)))
        });
        let Some(store) = pick(&places, host) else { return reply.answer = Answer::Refused };
        let Message { value, by: from, .. } = history.stores[store];
        let (order, writes) = reading(atomic, value);
        let newer = history.stores.get(store + 1).and_then(|it| it.by);
        let is_stale = store < last;
        host.observe(Insight::Reads { atomic, order, value, is_stale, from, newer });
        if is_stale {
            let lag = if Some(store) == floor { Lag::StaysBehind } else { Lag::CatchesUp };
            reply.answer = Answer::Stale(value, lag);
        }
        let before = self.has_seq_cst().then(|| sources(store, order));
        self.see(me, location, store);
        let view = &self.histories[location].stores[store].view;
        if order.acquires() {
            self.threads[me].now.add(view);
        } else if self.features.acquire_fences {
            self.threads[me].unacquired.add(view);
        }
        if let Some(before) = before {
            self.order_read(me, (location, store), before, order == Order::SeqCst);
        }
        if !writes {
            self.access_span(me, atomic.span, false, at, host, reply);
        }
    }

    pub(super) fn store(
        &mut self,
        me: usize,
        write: Write,
        host: &mut impl Host,
        reply: &mut Reply,
    ) {
        let Write { atomic, value, newest, at, .. } = write;
        let Atomic { span, order, intent } = atomic;
        let is_update = intent != Intent::Store;
        let location = self.history(span, newest, reply);
        let is_seq_cst = order == Order::SeqCst;
        let before = self.has_seq_cst().then(|| self.sources(me, location, None, is_seq_cst));
        let history = &self.histories[location];
        let last = history.stores.len() - 1;
        let previous = if is_update {
            history.floor(&self.threads[me].now.known).unwrap_or(last)
        } else if write.is_newest {
            last
        } else {
            let mut places = self.reachable(me, location, atomic, reply);
            places.retain(|&mut store| {
                history.has_gap_after(store)
                    && before.as_ref().is_none_or(|it| self.may_stop_at(location, store, it))
            });
            pick(&places, host).unwrap_or(last)
        };
        let next = history.stores.get(previous + 1);
        let (is_overtaken, later) = (next.is_some(), next.and_then(|it| it.by));
        host.observe(Insight::Writes { atomic, is_overtaken, before: later });
        if let Some(next) = next {
            reply.answer = Answer::Overtaken;
            if next.follows_repeats {
                reply.omission = Some(Omission::RepeatedStores);
            }
        }
        let store = previous + 1;
        let message = Message { value, is_update, by: host.stamp(), ..Message::default() };
        let fact = self.insert(location, store, message);
        self.see(me, location, store);
        if let Some(before) = before {
            self.order_write(me, (location, store), fact, before, is_seq_cst);
        }
        self.access_span(me, span, true, at, host, reply);
        let mut view: View = match order.releases() {
            true => self.pass_on(me),
            false => self.threads[me].at_fence.clone(),
        };
        let stores = &mut self.histories[location].stores;
        if is_update {
            view.add(&stores[previous].view);
        }
        stores[store].view = view;
        self.merge_equal_stores(span);
        self.keep_to_limit(span);
    }

    /// Whoever has seen the store after the new one is past that too.
    fn insert(&mut self, location: usize, store: usize, message: Message) -> super::Fact {
        let fact = self.fresh_fact();
        let stores = &mut self.histories[location].stores;
        stores.insert(store, Message { fact: Some(fact), ..message });
        if let Some(next) = stores.get(store + 1).and_then(|it| it.fact) {
            self.each_view(|view| {
                if view.known.has(next) {
                    view.known.insert(fact);
                }
            });
        }
        fact
    }

    fn see(&mut self, me: usize, location: usize, store: usize) {
        let facts = self.histories[location].stores[..=store].iter().filter_map(|it| it.fact);
        facts.for_each(|fact| self.threads[me].now.known.insert(fact));
    }

    fn access_span(
        &mut self,
        me: usize,
        span: Span,
        is_write: bool,
        at: Location,
        host: &mut impl Host,
        reply: &mut Reply,
    ) {
        for piece in span.pieces() {
            self.access(me, piece, Usage { is_write, is_atomic: true }, at, host, reply);
        }
    }

    fn keep_to_limit(&mut self, span: Span) {
        let Some(location) = self.overlapping(span).next() else { return };
        if self.histories[location].stores.len() > limits::STORES_KEPT {
            let common = self.common_facts();
            let history = &mut self.histories[location];
            history.has_lost_gap |= history.has_gap_after(0) && history.floor(&common) < Some(1);
            history.stores.remove(0);
        }
    }
}
