//! Every execution graph of a litmus program, put to the axioms of RC11 as its paper states them.
//!
//! The first value of a location is no event: a read of it is `rb`-before every write there.

use std::ops::{BitAnd, BitOr};

use super::program::{ATOMICS, Action, Behaviour, Litmus, PLAIN};
use crate::system::program::weak::Order;

const MOST_EVENTS: usize = 24;

/// For each event, the set of those that it is related to.
#[derive(Clone, Copy, Default, PartialEq)]
struct Relation([u32; MOST_EVENTS]);

impl BitOr for Relation {
    type Output = Relation;

    fn bitor(self, other: Relation) -> Relation {
        Relation(std::array::from_fn(|it| self.0[it] | other.0[it]))
    }
}

impl BitAnd for Relation {
    type Output = Relation;

    fn bitand(self, other: Relation) -> Relation {
        Relation(std::array::from_fn(|it| self.0[it] & other.0[it]))
    }
}

impl Relation {
    fn of(count: usize, holds: impl Fn(usize, usize) -> bool) -> Relation {
        let row = |from| (0..count).fold(0, |row, to| row | u32::from(holds(from, to)) << to);
        Relation(std::array::from_fn(|from| if from < count { row(from) } else { 0 }))
    }

    fn has(&self, from: usize, to: usize) -> bool {
        self.0[from] >> to & 1 == 1
    }

    fn then(self, other: Relation) -> Relation {
        Relation(self.0.map(|mut row| {
            let mut reached = 0;
            while row != 0 {
                reached |= other.0[row.trailing_zeros() as usize];
                row &= row - 1;
            }
            reached
        }))
    }

    fn or_same(self) -> Relation {
        Relation(std::array::from_fn(|it| self.0[it] | 1 << it))
    }

    fn closure(self) -> Relation {
        let wider = self | self.then(self);
        if wider == self { self } else { wider.closure() }
    }

    fn is_irreflexive(self) -> bool {
        (0..MOST_EVENTS).all(|it| !self.has(it, it))
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    /// With the statement that it reads from.
    Read(Option<usize>),
    Write(u64),
    Fence,
}

#[derive(Clone, Copy)]
struct Event {
    statement: usize,
    thread: usize,
    kind: Kind,
    location: Option<usize>,
    order: Order,
}

impl Event {
    fn is_write(&self) -> bool {
        matches!(self.kind, Kind::Write(_))
    }
}

pub fn behaviour(litmus: &Litmus) -> Behaviour {
    let statements = &litmus.0;
    let sources = |read: usize| {
        let may_write = |&it: &usize| {
            let other = &statements[it];
            let is_earlier = other.thread != statements[read].thread || it < read;
            let writes = other.written(0).or(other.written(1)).is_some();
            statements[read].reads()
                && other.location == statements[read].location
                && is_earlier
                && writes
        };
        [None].into_iter().chain((0..statements.len()).filter(may_write).map(Some)).collect()
    };
    let mut behaviour = Behaviour::default();
    for read_from in product((0..statements.len()).map(sources).collect()) {
        if let Some((events, values)) = run(litmus, &read_from) {
            judge(&events, &values, &mut behaviour);
        }
    }
    behaviour
}

fn product<T: Clone>(lists: Vec<Vec<T>>) -> Vec<Vec<T>> {
    lists.iter().fold(vec![Vec::new()], |rows, list| {
        let longer = |row: &Vec<T>, item: &T| [&row[..], std::slice::from_ref(item)].concat();
        rows.iter().flat_map(|row| list.iter().map(move |item| longer(row, item))).collect()
    })
}

fn permutations(items: &[usize]) -> Vec<Vec<usize>> {
    items.iter().fold(vec![Vec::new()], |rows, &item| {
        let with = |row: &Vec<usize>, at: usize| [&row[..at], &[item], &row[at..]].concat();
        rows.iter().flat_map(|row| (0..=row.len()).map(move |at| with(row, at))).collect()
    })
}

/// The events, and what each statement reads. `None` if a read is from no write, or if `sb ∪ rf`
/// has a cycle, which is the axiom NO-THIN-AIR.
fn run(litmus: &Litmus, read_from: &[Option<usize>]) -> Option<(Vec<Event>, Vec<u64>)> {
    let count = litmus.0.len();
    let (mut is_done, mut values, mut written) =
        (vec![false; count], vec![0; count], vec![None; count]);
    let mut events = Vec::new();
    while is_done.contains(&false) {
        let is_ready = |&it: &usize| {
            let is_next =
                it == 0 || litmus.0[it - 1].thread != litmus.0[it].thread || is_done[it - 1];
            !is_done[it] && is_next && read_from[it].is_none_or(|source| is_done[source])
        };
        let index = (0..count).find(is_ready)?;
        is_done[index] = true;
        let it = litmus.0[index];
        if it.guard.is_some_and(|(read, value)| values[read] != value) {
            read_from[index].is_none().then_some(())?;
            continue;
        }
        values[index] = read_from[index].map_or(Some(0), |source| written[source])?;
        written[index] = it.written(values[index]);
        let order = match it.action {
            Action::CompareExchange { failure, .. } if written[index].is_none() => failure,
            _ => it.order,
        };
        let kinds = match it.action {
            Action::Fence => [Some(Kind::Fence), None],
            Action::PlainRead => [Some(Kind::Read(None)), None],
            Action::PlainWrite => [Some(Kind::Write(1)), None],
            _ => [
                it.reads().then_some(Kind::Read(read_from[index])),
                written[index].map(Kind::Write),
            ],
        };
        let location = (it.action != Action::Fence).then_some(it.location);
        let event = |kind| Event { statement: index, thread: it.thread, kind, location, order };
        events.extend(kinds.into_iter().flatten().map(event));
    }
    Some((events, values))
}

/// Adds what the events give, under each modification order that is consistent.
fn judge(events: &[Event], values: &[u64], behaviour: &mut Behaviour) {
    let count = events.len();
    let pairs = |holds: &dyn Fn(&Event, &Event) -> bool| {
        Relation::of(count, |a, b| holds(&events[a], &events[b]))
    };
    let only =
        |holds: &dyn Fn(&Event) -> bool| Relation::of(count, |a, b| a == b && holds(&events[a]));
    let sb = Relation::of(count, |a, b| a < b && events[a].thread == events[b].thread);
    let rf = pairs(&|a, b| a.is_write() && b.kind == Kind::Read(Some(a.statement)));
    let rmw = sb & pairs(&|a, b| a.statement == b.statement);
    let same_location = pairs(&|a, b| a.location.is_some() && a.location == b.location);
    let sb_elsewhere = sb & Relation::of(count, |a, b| !same_location.has(a, b));
    let is_atomic = |it: &Event| it.location.is_some_and(|location| location != PLAIN);
    let fences = only(&|it| it.kind == Kind::Fence);
    let rs = only(&|it| it.is_write() && is_atomic(it)).then(rf.then(rmw).closure().or_same());
    let releases = only(&|it| it.order.releases()).then(fences.then(sb).or_same());
    let acquires = sb.then(fences).or_same().then(only(&|it| it.order.acquires()));
    let hb = (sb | releases.then(rs).then(rf).then(acquires)).closure();
    let seq_cst = only(&|it| it.order == Order::SeqCst);
    let sc_fences = seq_cst & fences;
    let conflicts = pairs(&|a, b| !is_atomic(a) && (a.is_write() || b.is_write())) & same_location;
    let is_race = |a, b| a != b && conflicts.has(a, b) && !hb.has(a, b) && !hb.has(b, a);
    let has_race = Relation::of(count, is_race) != Relation::default();

    let writes_to = |location: usize| {
        let is_there = |&it: &usize| events[it].is_write() && events[it].location == Some(location);
        permutations(&(0..count).filter(is_there).collect::<Vec<_>>())
    };
    for orders in product((0..ATOMICS).map(writes_to).collect()) {
        let mut mo = Relation::default();
        for order in &orders {
            for (rank, &write) in order.iter().enumerate() {
                order[rank + 1..].iter().for_each(|&later| mo.0[write] |= 1 << later);
            }
        }
        let first_reads = pairs(&|a, b| a.kind == Kind::Read(None) && is_atomic(a) && b.is_write());
        let rb = Relation::of(count, |a, b| rf.has(b, a)).then(mo) | (first_reads & same_location);
        let eco = (rf | mo | rb).closure();
        let is_coherent = hb.then(eco.or_same()).is_irreflexive();
        if !is_coherent || rmw & rb.then(mo) != Relation::default() {
            continue;
        }
        let scb = sb | sb_elsewhere.then(hb).then(sb_elsewhere) | (hb & same_location) | mo | rb;
        let from = seq_cst | sc_fences.then(hb.or_same());
        let to = seq_cst | hb.or_same().then(sc_fences);
        let between_fences = sc_fences.then(hb | hb.then(eco).then(hb)).then(sc_fences);
        if (from.then(scb).then(to) | between_fences).closure().is_irreflexive() {
            let last = |order: &Vec<usize>| match order.last().map(|&it| events[it].kind) {
                Some(Kind::Write(value)) => value,
                _ => 0,
            };
            behaviour
                .outcomes
                .insert(values.iter().copied().chain(orders.iter().map(last)).collect());
            behaviour.has_race |= has_race;
        }
    }
}
