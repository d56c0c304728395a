//! `info locks`.

use std::collections::{BTreeMap, VecDeque};

use crate::base::text::listed;
use crate::system::narrate;
use crate::system::program::{Address, Awaited, Datum, Standing, Variable, World};
use crate::system::table::ThreadId;

/// Values that are looked through for locks. One that is held or waited for is always listed.
const MOST_VALUES: usize = 4096;
const MOST_BLOCKS: usize = 100;
const MOST_NAMED: usize = 8;

/// A line for each lock, semaphore, condition and barrier: who holds it, and who waits for it.
pub fn describe(world: &World) -> Vec<String> {
    let mut all = declared(world);
    let mut waiters: BTreeMap<Address, Vec<ThreadId>> = BTreeMap::new();
    for thread in world.threads() {
        all.extend(world.locks_held(thread.id).into_iter().map(|it| (it.0, Datum::Lock(it.0))));
        let Standing::Waits(wait) = world.standing(thread) else { continue };
        let (address, datum) = match wait.awaited {
            Awaited::Lock(lock) => (lock, Datum::Lock(lock)),
            Awaited::Semaphore(semaphore) => (semaphore, Datum::Semaphore(0)),
            Awaited::Signal(on) | Awaited::Barrier(on) => (on, Datum::Sleepers(on)),
            _ => continue,
        };
        all.entry(address).or_insert(datum);
        waiters.entry(address).or_default().push(thread.id);
    }
    let line = |(address, datum): (Address, Datum)| {
        let name = world.program().name_at(world, address);
        let standing = match datum {
            Datum::Lock(_) => holders(world, address),
            Datum::Semaphore(count) => format!("count {count}"),
            _ => return format!("{name}: {}", Variable::plain("", datum).show(world, 0)),
        };
        let mut waiting = waiters.remove(&address).unwrap_or_default();
        waiting.sort_unstable();
        match waiting[..] {
            [] => format!("{name}: {standing}"),
            [only] => format!("{name}: {standing}; {only} waits"),
            _ => format!("{name}: {standing}; {} wait", listed(waiting, MOST_NAMED, "and")),
        }
    };
    all.into_iter().map(line).collect()
}

fn holders(world: &World, lock: Address) -> String {
    let holders = world.holders(lock).iter().map(|stamp| {
        let place = narrate::place(world, stamp.location);
        format!("{} since {place}, step {}", stamp.thread, stamp.step)
    });
    match listed(holders, MOST_NAMED, "and") {
        none if none.is_empty() => "free".to_owned(),
        holders => format!("held by {holders}"),
    }
}

/// Those among the globals, the shared locals and the first blocks of the heap.
fn declared(world: &World) -> BTreeMap<Address, Datum> {
    let program = world.program();
    let mut pending: VecDeque<Variable> = program.globals(world).into();
    pending.extend(program.shared_locals(world, MOST_BLOCKS));
    pending.extend(program.heap(world, MOST_BLOCKS));
    let mut found = BTreeMap::new();
    let mut room = MOST_VALUES;
    while let Some(value) = pending.pop_front() {
        let is_number = |part: Variable| matches!(part.datum, Datum::Integer(_) | Datum::Float(_));
        match (&value.datum, &value.place) {
            (Datum::Lock(_) | Datum::Semaphore(_) | Datum::Sleepers(_), Some(place)) => {
                found.insert(place.start, value.datum);
            }
            (Datum::Array, _) if value.each_part().next().is_some_and(is_number) => {}
            (Datum::Array | Datum::Record, _) => {
                pending.extend(value.each_part().take(room));
                room = room.saturating_sub(value.part_count());
            }
            _ => {}
        }
    }
    found
}
