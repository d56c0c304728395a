//! Who waits for what, who holds it, and since when.

use indexmap::IndexMap;
use rustc_hash::{FxHashMap, FxHashSet};

use super::places::{place, place_after, source_line};
use crate::base::text::{Remark, listed, thousands};
use crate::system::program::{
    Access, Address, Awaited, Location, Note, Rouse, Stamp, Standing, SystemWait, Thread, Wait,
    World,
};
use crate::system::table::{Reason, ThreadId};

/// Threads or values that one sentence names.
const MOST_NAMED: usize = 4;
/// A woken thread that takes this many steps without falling asleep has left its wait.
const MOST_STEPS_AWAKE: usize = 256;

/// What follows "waits": "for `m`", or "for T1 to end".
pub fn awaited(world: &World, thread: &Thread, wait: Wait) -> String {
    let name = |address: Address| world.program().name_at(world, address);
    match wait.awaited {
        Awaited::Lock(lock) => format!("for `{}`", name(lock)),
        Awaited::Semaphore(semaphore) => format!("for the semaphore `{}`", name(semaphore)),
        Awaited::Signal(condition) => format!("for a signal on `{}`", name(condition)),
        Awaited::Barrier(barrier) => format!("for the others to come to `{}`", name(barrier)),
        Awaited::Writer(lock) => format!("behind a writer that waits for `{}`", name(lock)),
        Awaited::Interrupt(signals) if signals.is_empty() => "for a signal to handle".to_owned(),
        Awaited::Interrupt(signals) => format!("for {}", listed(signals.iter(), MOST_NAMED, "or")),
        Awaited::Buffer => format!("for its stores to reach memory, by `flush {}`", thread.id),
        Awaited::System(code) => world.program().system_wait(world, thread, code).awaited,
        Awaited::Time => "for time to pass".to_owned(),
        Awaited::Thread(_) | Awaited::Children => {
            format!("for {} to end", listed(blockers(world, thread, wait), MOST_NAMED, "and"))
        }
        Awaited::Condition | Awaited::Assumption => {
            format!("in `{}`", waiting_statement(world, thread, wait))
        }
    }
}

fn waiting_statement(world: &World, thread: &Thread, wait: Wait) -> String {
    let is_own_line = world.location(thread).is_some_and(|own| own.line == wait.location.line);
    match &thread.local {
        Some(local) if is_own_line => world.program().statement(local),
        _ => source_line(world, wait.location).trim_end_matches(';').to_owned(),
    }
}

/// Whether a step such as an `atomic` block has changed a lock itself before it waits for it.
fn blocks_itself(world: &World, thread: &Thread, lock: Address) -> bool {
    let touched = world.touched_while_waiting(thread.id);
    touched.iter().any(|access| access.word == lock && access.new.is_some())
}

/// The threads that took the lock, or that have to end.
fn blockers(world: &World, thread: &Thread, wait: Wait) -> Vec<ThreadId> {
    let mut blockers: Vec<ThreadId> = match wait.awaited {
        Awaited::Lock(lock) if blocks_itself(world, thread, lock) => Vec::new(),
        Awaited::Lock(lock) => world.holders(lock).iter().map(|stamp| stamp.thread).collect(),
        Awaited::Thread(handle) => world.thread_of(handle).into_iter().collect(),
        Awaited::Children => world.children(thread.id).map(|child| child.id).collect(),
        _ => Vec::new(),
    };
    blockers.sort_unstable();
    blockers.dedup();
    blockers
}

/// " for reading", or nothing.
pub(super) fn manner_of_holding(world: &World, holder: ThreadId, lock: Address) -> &'static str {
    let local = world.thread(holder).and_then(|thread| thread.local.as_ref());
    let is_reader = local.is_some_and(|local| world.program().holds_for_reading(local, lock));
    if is_reader { " for reading" } else { "" }
}

/// Why a thread that sleeps on a condition still holds the mutex of its wait, if it does.
fn kept_through_wait(world: &World, holder: ThreadId, lock: Address) -> Option<String> {
    let wait = world.location(world.thread(holder).filter(|thread| thread.sleep.is_some())?)?;
    let first = world.steps_if_woken(holder).next()?;
    first.notes.contains(&Note::Acquires(lock)).then(|| {
        let times = match world.holders(lock).len() + 1 {
            2 => "twice".to_owned(),
            more => format!("{more} times"),
        };
        format!(
            ". {holder} held it {times}, and its wait at {} gave up only one",
            place(world, wait)
        )
    })
}

/// Whether a sleeper would get anywhere if it were woken now, and not just test its condition and
/// fall asleep at the same place.
fn is_helped_by_waking(world: &World, thread: &Thread) -> bool {
    let here = world.location(thread).map(|at| at.line);
    let mut written: FxHashMap<Address, u64> = FxHashMap::default();
    let mut has_moved = false;
    for effects in world.steps_if_woken(thread.id).take(MOST_STEPS_AWAKE) {
        let told = effects.accesses.iter().filter(|access| !access.touch.is_internal());
        written.extend(told.filter_map(|access| Some((access.word, access.new?))));
        if effects.sleep == thread.sleep && Some(effects.location.line) == here {
            return written.iter().any(|(&word, &value)| world.memory().word(word) != value);
        }
        if effects.signals.iter().any(|signal| !signal.woken.is_empty()) {
            return true;
        }
        has_moved = true;
    }
    has_moved
}

/// What is known of the thing waited for, and the step that made it so.
fn cause(world: &World, thread: &Thread, wait: Wait) -> (String, Option<Stamp>) {
    let at = |stamp: Stamp| {
        format!("{}, step {}", place_after(world, stamp.location, wait.location), stamp.step)
    };
    match wait.awaited {
        Awaited::Buffer => (String::new(), world.buffer(thread).next().and_then(|it| it.1)),
        Awaited::Lock(lock) if blocks_itself(world, thread, lock) => {
            (", which this very step would take twice".to_owned(), None)
        }
        Awaited::Lock(lock) => match (&blockers(world, thread, wait)[..], world.holders(lock)) {
            (&[holder], &[first, ..]) if holder == thread.id => {
                let manner = manner_of_holding(world, holder, lock);
                (format!(", which it took itself{manner} at {}", at(first)), Some(first))
            }
            (&[holder], &[first, ..]) => {
                let is_gone = world.thread(holder).is_none_or(|holder| holder.local.is_none());
                let gone = if is_gone { ", and ended without releasing" } else { "" };
                let manner = manner_of_holding(world, holder, lock);
                let kept = kept_through_wait(world, holder, lock).unwrap_or_default();
                (format!(", which {holder} took{manner} at {}{gone}{kept}", at(first)), Some(first))
            }
            (holders, &[first, ..]) => {
                let manner = manner_of_holding(world, first.thread, lock);
                (
                    format!(", which {} hold{manner}", listed(holders, MOST_NAMED, "and")),
                    Some(first),
                )
            }
            (_, []) => (String::new(), None),
        },
        Awaited::Signal(condition) => {
            let asleep_since = thread.last_step.map_or(0, |stamp| stamp.step);
            let (signal, outcome) = match world.latest_signal(condition) {
                Some((signal, None)) if signal.step < asleep_since => {
                    (signal, "when nobody waited yet".to_owned())
                }
                Some((signal, Some(woken))) if signal.step > asleep_since => {
                    (signal, format!("but that woke only {woken}"))
                }
                _ => return (String::new(), None),
            };
            if !is_helped_by_waking(world, thread) {
                return (why_it_would_wait_again(world, thread), None);
            }
            (format!(". {} signalled it at {}, {outcome}", signal.thread, at(signal)), Some(signal))
        }
        Awaited::Barrier(barrier) => match thread.sleep.map(|sleep| sleep.rouse) {
            Some(Rouse::WhenGathered(count)) => {
                (format!(", where {} of {count} have arrived", world.sleepers(barrier).len()), None)
            }
            _ => (String::new(), None),
        },
        Awaited::Condition | Awaited::Assumption => (values_read(world, thread), None),
        Awaited::System(code) => {
            let wait = world.program().system_wait(world, thread, code);
            (system_cause(&wait, at), wait.last_transfer)
        }
        Awaited::Time => {
            (", which with `--timed` it does only when nothing comes sooner".to_owned(), None)
        }
        Awaited::Writer(_) => (", as that lock prefers writers".to_owned(), None),
        Awaited::Interrupt(_) => {
            (", which only another thread, a timer or `--signal` can send".to_owned(), None)
        }
        Awaited::Semaphore(_) | Awaited::Thread(_) | Awaited::Children => (String::new(), None),
    }
}

/// What the descriptors are, who last used them, and who still could.
fn system_cause(wait: &SystemWait, at: impl Fn(Stamp) -> String) -> String {
    if wait.facts.is_empty() {
        return String::new();
    }
    let mut text = format!(": {}", wait.facts.join("; "));
    if let Some(stamp) = wait.last_transfer {
        text.push_str(&format!(". {} last changed that at {}", stamp.thread, at(stamp)));
    }
    let who = match listed(&wait.providers, MOST_NAMED, "and") {
        none if none.is_empty() => "No other thread".to_owned(),
        providers => format!("Only {providers}"),
    };
    format!("{text}. {who} can still come to a call that {}", wait.relief)
}

/// ", while x = 0": the shared variables that the step reads and does not write.
fn values_read(world: &World, thread: &Thread) -> String {
    let touched = world.touched_while_waiting(thread.id);
    let written: FxHashSet<Address> =
        touched.iter().filter(|access| access.new.is_some()).map(|access| access.word).collect();
    let reads: Vec<_> = touched.into_iter().filter(|it| !written.contains(&it.word)).collect();
    values_after(", while ", world, &reads)
}

fn why_it_would_wait_again(world: &World, thread: &Thread) -> String {
    let mut reads = Vec::new();
    for effects in world.steps_if_woken(thread.id).take(MOST_STEPS_AWAKE) {
        reads.extend(effects.accesses.into_iter().filter(|access| access.new.is_none()));
    }
    values_after(". Woken, it would only wait again, as ", world, &reads)
}

/// The values that were read, after some words. Nothing if there are none.
fn values_after(words: &str, world: &World, reads: &[Access]) -> String {
    let changes = world.program().changes(world, world, reads);
    let values = changes.iter().map(|change| format!("{} = {}", change.name, change.old));
    match listed(values, MOST_NAMED + 2, "and") {
        none if none.is_empty() => none,
        values => format!("{words}{values}"),
    }
}

/// What can be said of a thread, for one thread and for several.
#[derive(Clone, PartialEq, Eq, Hash)]
struct Predicate {
    singular: &'static str,
    plural: &'static str,
    rest: String,
    step: Option<usize>,
}

fn predicate(world: &World, thread: &Thread) -> Option<Predicate> {
    let say = |singular, plural, rest: String, step: Option<usize>| {
        Some(Predicate { singular, plural, rest, step })
    };
    let Some(location) = world.location(thread) else {
        return say("has", "have", "ended".to_owned(), None);
    };
    let here = place(world, location);
    match (world.reason(thread), world.standing(thread)) {
        (Reason::OutOfSwitches, standing) if !world.is_idle(thread) => {
            let hope = match standing {
                Standing::CanMove => format!(". With K = {} it could move", thread.switches),
                _ => String::new(),
            };
            let rest = format!("out of switches at {here}, since step {}{hope}", thread.since);
            say("is", "are", rest, Some(thread.since as usize))
        }
        (_, Standing::Waits(wait)) => {
            let (cause, stamp) = cause(world, thread, wait);
            let what = awaited(world, thread, wait);
            let rest = format!("at {} {what}{cause}", place(world, wait.location));
            let step = stamp.map(|stamp| stamp.step as usize);
            match world.is_idle(thread) {
                true => say("is idle, and waits", "are idle, and wait", rest, step),
                false => say("waits", "wait", rest, step),
            }
        }
        (_, Standing::CanMove) => say("can", "can", format!("move, at {here}"), None),
        (_, Standing::RunIsOver) => say("stands", "stand", format!("at {here}"), None),
        (_, Standing::Ended) => None,
    }
}

/// A sentence for each of these threads. Those of which the same is true share one, with a count.
pub fn explain_threads<'a>(
    world: &World,
    threads: impl IntoIterator<Item = &'a Thread>,
) -> Vec<Remark> {
    let mut threads: Vec<&Thread> = threads.into_iter().collect();
    threads.sort_by_key(|thread| thread.id);
    let mut groups: IndexMap<Predicate, Vec<ThreadId>> = IndexMap::new();
    for thread in threads {
        if let Some(predicate) = predicate(world, thread) {
            groups.entry(predicate).or_default().push(thread.id);
        }
    }
    let sentence = |(predicate, ids): (Predicate, Vec<ThreadId>)| {
        let names = listed(&ids, MOST_NAMED, "and");
        let subject = match ids.len() {
            1 => format!("{names} {}", predicate.singular),
            2..=MOST_NAMED => format!("{names} {}", predicate.plural),
            count => format!("{} threads ({names}) {}", thousands(count), predicate.plural),
        };
        Remark { text: format!("{subject} {}.", predicate.rest), step: predicate.step }
    };
    groups.into_iter().map(sentence).collect()
}

/// Threads each of which waits for the next, and the last for the first. With where that waits.
pub fn cycle(world: &World, threads: &[&Thread]) -> Option<(Vec<ThreadId>, Location)> {
    let mut waits: FxHashMap<ThreadId, (Vec<ThreadId>, Location)> = FxHashMap::default();
    for thread in threads {
        if let Standing::Waits(wait) = world.standing(thread) {
            waits.insert(thread.id, (blockers(world, thread, wait), wait.location));
        }
    }
    let mut explored: FxHashSet<ThreadId> = FxHashSet::default();
    let mut starts: Vec<ThreadId> = waits.keys().copied().collect();
    starts.sort_unstable();
    for start in starts {
        // Depth first: each thread on the path, with how many of its blockers have been tried.
        let mut path: IndexMap<ThreadId, usize> = IndexMap::from([(start, 0)]);
        while let Some((&thread, tried)) = path.last_mut() {
            let next = waits.get(&thread).and_then(|(blockers, _)| blockers.get(*tried));
            *tried += 1;
            match next {
                None => {
                    explored.insert(thread);
                    path.pop();
                }
                Some(next) if explored.contains(next) => {}
                Some(next) => match path.get_index_of(next) {
                    Some(first) => {
                        let members = path.keys().skip(first).copied().collect();
                        return Some((members, waits.get(next)?.1));
                    }
                    None => drop(path.insert(*next, 0)),
                },
            }
        }
    }
    None
}
