//! Stale values and store buffers, in words.

use super::places::{place, place_after};
use super::why::{Diagnosis, raced_for};
use crate::base::text::{Remark, listed};
use crate::system::program::weak::{Insight, LateRace, OlderValue, Span, Store};
use crate::system::program::{Access, Change, Effects, Location, Stamp, Thread, Touch, World};

/// Stores of a buffer, older values of a variable, and threads that are named.
const MOST_NAMED: usize = 4;

/// How a step's access stands to the newest store.
#[derive(Clone, Debug)]
pub struct Recency {
    /// For the history, such as "stale". Empty if there is nothing to remark on.
    pub mark: &'static str,
    /// For a move that is on offer: where the value is from, or why it may be stale.
    pub reason: String,
}

fn stores_of(span: Span, value: u128) -> impl Iterator<Item = Store> {
    span.pieces().map(move |(word, mask)| Store { word, mask, value: span.part_in(word, value) })
}

/// The variables that a step touched, with the values that its own thread saw and wrote.
pub(super) fn changes(before: &World, after: &World, effects: &Effects) -> Vec<Change> {
    let program = before.program();
    if program.memory().is_sequential() || effects.is_flush() {
        return program.changes(before, after, &effects.accesses);
    }
    let thread = before.thread(effects.thread);
    let mut seen: Vec<Store> =
        thread.iter().flat_map(|it| before.buffer(it)).map(|it| it.0).collect();
    for insight in &effects.insights {
        if let Insight::Reads { atomic, value, .. } = *insight {
            seen.extend(stores_of(atomic.span, value));
        }
    }
    let written = |it: &Access| Some(Store { word: it.word, mask: it.mask, value: it.new? });
    let made = seen.iter().copied().chain(effects.accesses.iter().filter_map(written));
    program.changes(&before.showing(seen.clone()), &after.showing(made), &effects.accesses)
}

pub(super) fn recency(effects: &Effects) -> Option<Recency> {
    let step = |by: Option<Stamp>| by.map_or("it".to_owned(), |by| format!("step {}", by.step));
    effects.insights.iter().find_map(|insight| {
        let (mark, reason) = match *insight {
            Insight::Reads { is_stale: true, newer, .. } => {
                ("stale", format!("stale: nothing orders {} before this", step(newer)))
            }
            Insight::Reads { from: Some(by), .. } if by.thread != effects.thread => {
                ("", format!("stored by {} at step {}", by.thread, by.step))
            }
            Insight::Writes { is_overtaken: true, before, .. } => {
                ("overwritten", format!("{} overwrites it: nothing orders the two", step(before)))
            }
            Insight::Misses(_, Some(by)) => {
                ("stale", format!("stale: step {} is still in {}'s buffer", by.step, by.thread))
            }
            Insight::Forwards(..) => ("from its buffer", "from its own buffer".to_owned()),
            Insight::Buffers(_) => ("buffered", "into its buffer".to_owned()),
            _ => return None,
        };
        Some(Recency { mark, reason })
    })
}

/// The variable that some stores are to, with the value that they give it.
fn stored(world: &World, stores: Vec<Store>) -> Option<Change> {
    let read = |it: &Store| {
        let (touch, location) = (Touch::Plain, Location::default());
        Access { word: it.word, mask: it.mask, touch, location, old: it.value, new: None }
    };
    let reads: Vec<Access> = stores.iter().map(read).collect();
    let shown = world.showing(stores);
    world.program().changes(&shown, &shown, &reads).into_iter().next()
}

/// A thread's stores that have not reached memory, oldest first: "x = 1 and y = 2".
pub fn buffer(world: &World, thread: &Thread) -> Option<String> {
    let setting = |(store, _)| match stored(world, vec![store]) {
        Some(change) => format!("{} = {}", change.name, change.old),
        None => "a store to freed memory".to_owned(),
    };
    let settings = listed(world.buffer(thread).map(setting), MOST_NAMED, "and");
    (!settings.is_empty()).then_some(settings)
}

/// The stores in all buffers, each as its variable and "1 in T2".
pub fn buffered_values(world: &World, most: usize) -> Vec<(String, String)> {
    let stores =
        world.threads().flat_map(|thread| world.buffer(thread).map(|it| (thread.id, it.0)));
    let told =
        |(id, store)| stored(world, vec![store]).map(|it| (it.name, format!("{} in {id}", it.old)));
    stores.take(most).filter_map(told).collect()
}

/// Each variable that has older values, with those from the newest on: "0 for T1 and T2".
pub fn older_values(world: &World, most: usize) -> Vec<(String, String)> {
    let values = world.weak().older_values();
    let of_variable = |values: &[OlderValue]| {
        let mut name = String::new();
        let mut parts = Vec::new();
        for older in values.iter().take(MOST_NAMED) {
            let change = stored(world, stores_of(older.span, older.value).collect())?;
            let readers = older.readers.iter().filter_map(|&name| world.thread_of(name));
            parts.push(format!("{} for {}", change.old, listed(readers, MOST_NAMED, "and")));
            name = change.name;
        }
        parts.extend((values.len() > MOST_NAMED).then(|| "…".to_owned()));
        Some((name, parts.join("; ")))
    };
    values
        .chunk_by(|one, other| one.span == other.span)
        .filter_map(of_variable)
        .take(most)
        .collect()
}

pub(super) fn late_race(world: &World, LateRace { earlier, race }: LateRace) -> Diagnosis {
    let [(first, one), (second, other)] = race;
    let name = raced_for(world, race);
    let did = if one.new.is_some() { "wrote" } else { "read" };
    let does = if other.new.is_some() { "write" } else { "read" };
    let then = place_after(world, one.location, other.location);
    let message = format!(
        "{second} can {does} `{name}` here, and is not ordered after {first}, which {did} it at {then}"
    );
    let (now, step) = (place(world, other.location), earlier.step as usize);
    let text = format!(
        "Data race on `{name}`: {second} can {does} it at {now}, {first} {did} it at {then}, step \
         {step}, and happens-before does not order the two."
    );
    let remarks = vec![Remark { text, step: Some(step) }];
    Diagnosis { location: other.location, kind: "race", message, remarks }
}
