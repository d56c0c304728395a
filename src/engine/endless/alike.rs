//! Whether a run has come back to a configuration, apart from what no step can depend on: thread
//! ids, switch counts, dead locals, the names of allocated objects, and objects that are lost.

use std::collections::BTreeMap;

use imbl::OrdMap;

use crate::system::program::{
    Address, Local, Object, Rouse, Standing, Thread, ThreadEssence, World,
};
use crate::system::stepper::Stepper;
use crate::system::table::{Machine, SymbolId, Thread as TableThread, ThreadId};

/// Pairs of threads that are tried, beside the first choice for each thread.
const MOST_RETRIES: usize = 10_000;

/// With `kept`, that thread must also be where it was.
pub fn is_alike(first: &Stepper, last: &Stepper, kept: Option<ThreadId>) -> bool {
    match (first, last) {
        (Stepper::Table(first), Stepper::Table(last)) => contents(first) == contents(last),
        (Stepper::Program(first), Stepper::Program(last)) => {
            Comparison { sides: [Side::of(first), Side::of(last)] }.holds(kept)
        }
        _ => false,
    }
}

fn contents(machine: &Machine) -> impl Eq {
    let stack = |thread: &TableThread| machine.stack(thread).collect::<Vec<SymbolId>>();
    let mut inactive: Vec<Vec<SymbolId>> = machine.inactive().map(stack).collect();
    inactive.sort_unstable();
    (machine.state(), stack(machine.active()), inactive)
}

/// What counts of one unfinished thread.
struct Member {
    id: ThreadId,
    /// Its live locals, and then the address that it sleeps on.
    words: Local,
    rouse: Option<Rouse>,
    can_move: bool,
}

struct Side<'a> {
    world: &'a World,
    threads: Vec<Member>,
    /// The words of allocated objects, each object's by their offsets.
    heap: BTreeMap<Object, Vec<(u64, u64)>>,
    globals: Vec<(Address, u64)>,
}

impl<'a> Side<'a> {
    fn of(world: &'a World) -> Self {
        let essence = |thread: &Thread| {
            thread.local.as_ref()?;
            let ThreadEssence { local: mut words, sleep, .. } = world.essence_of(thread);
            words.push(sleep.map_or(0, |sleep| sleep.on));
            let rouse = sleep.map(|sleep| sleep.rouse);
            let can_move = world.standing(thread) == Standing::CanMove;
            Some(Member { id: thread.id, words, rouse, can_move })
        };
        let threads = world.threads().filter_map(essence).collect();
        let mut side = Side { world, threads, heap: BTreeMap::new(), globals: Vec::new() };
        for (address, value) in world.shared_essence().memory {
            let object = Object::of(address);
            match object.is_allocated() {
                true => {
                    side.heap.entry(object).or_default().push((address - object.header(), value))
                }
                false => side.globals.push((address, value)),
            }
        }
        side
    }

    /// The object or handle that a word points into, if the run has made that.
    fn name(&self, word: u64) -> Option<Object> {
        let object = Object::of(word);
        let was_made = || {
            self.heap.contains_key(&object)
                || self.world.thread_of(object).is_some()
                || self.world.ended_by(object).is_some()
        };
        (object.is_allocated() && was_made()).then_some(object)
    }

    fn words(&self, object: Object) -> &[(u64, u64)] {
        self.heap.get(&object).map_or(&[], Vec::as_slice)
    }

    /// Whether an object is neither live nor the handle of a thread that is there or can be joined.
    fn is_stale(&self, object: Object) -> bool {
        !self.heap.contains_key(&object)
            && self.world.threads().all(|it| it.local.is_none() || it.handle != Some(object))
            && self.world.joinable().all(|(handle, _)| handle != object)
    }
}

/// Which object of the last configuration each of the first is, and the other way round.
#[derive(Clone, Default)]
struct Renaming([OrdMap<Object, Object>; 2]);

struct Comparison<'a> {
    sides: [Side<'a>; 2],
}

impl Comparison<'_> {
    fn holds(&self, kept: Option<ThreadId>) -> bool {
        let [first, last] = &self.sides;
        let mut renaming = Renaming::default();
        let Some(globals) = paired(&first.globals, &last.globals) else { return false };
        first.threads.len() == last.threads.len()
            && first.world.active().local.is_some() == last.world.active().local.is_some()
            && self.unify(globals, &mut renaming)
            && self.match_threads(kept, renaming)
    }

    /// Pairs each thread of the first side with one of the last, going back on dead ends.
    fn match_threads(&self, kept: Option<ThreadId>, mut renaming: Renaming) -> bool {
        let [first, last] = &self.sides;
        let is_active = |side: &Side<'_>, thread: &Member| thread.id == side.world.active().id;
        let may_pair = |one: &Member, other: &Member| {
            (one.rouse, one.can_move, one.words.len())
                == (other.rouse, other.can_move, other.words.len())
        };
        // The active threads and the kept one need only look right: any of their equals will do.
        let pairs =
            first.threads.iter().flat_map(|one| last.threads.iter().map(move |it| (one, it)));
        for (one, other) in pairs {
            let are_active = is_active(first, one) && is_active(last, other);
            let is_kept = Some(one.id) == kept && one.id == other.id;
            if (are_active || is_kept)
                && !(may_pair(one, other) && self.unify_threads(one, other, &mut renaming.clone()))
            {
                return false;
            }
        }
        let mut chosen: Vec<(usize, Renaming)> = Vec::new();
        let mut from = 0;
        let mut retries = 0;
        while let Some(one) = first.threads.get(chosen.len()) {
            let is_free = |index: &usize| chosen.iter().all(|(taken, _)| taken != index);
            let partner = (from..last.threads.len()).filter(is_free).find_map(|index| {
                let mut extended = renaming.clone();
                let other = &last.threads[index];
                let fits = may_pair(one, other) && self.unify_threads(one, other, &mut extended);
                fits.then_some((index, extended))
            });
            if let Some((index, extended)) = partner {
                chosen.push((index, std::mem::replace(&mut renaming, extended)));
                from = 0;
                continue;
            }
            retries += 1;
            let Some((index, earlier)) = chosen.pop().filter(|_| retries <= MOST_RETRIES) else {
                return false;
            };
            renaming = earlier;
            from = index + 1;
        }
        true
    }

    fn unify_threads(&self, one: &Member, other: &Member, renaming: &mut Renaming) -> bool {
        let words = one.words.iter().copied().zip(other.words.iter().copied());
        self.unify(words.collect(), renaming)
    }

    /// Extends a renaming so that the words of each pair mean the same, if that can be done.
    fn unify(&self, mut pairs: Vec<(u64, u64)>, renaming: &mut Renaming) -> bool {
        let [first, last] = &self.sides;
        while let Some((one, other)) = pairs.pop() {
            let (Some(old), Some(new)) = (first.name(one), last.name(other)) else {
                if one == other {
                    continue;
                }
                return false;
            };
            if one - old.header() != other - new.header() {
                return false;
            }
            let [forward, backward] = &mut renaming.0;
            if forward.get(&old) == Some(&new) || (first.is_stale(old) && last.is_stale(new)) {
                continue;
            }
            if forward.insert(old, new).is_some() || backward.insert(new, old).is_some() {
                return false;
            }
            let Some(inside) = paired(first.words(old), last.words(new)) else { return false };
            pairs.extend(inside);
        }
        true
    }
}

/// The values of two lists of words, if those are at the same places.
fn paired(first: &[(u64, u64)], last: &[(u64, u64)]) -> Option<Vec<(u64, u64)>> {
    let pairs = first.iter().zip(last);
    let is_same_layout = first.len() == last.len() && pairs.clone().all(|(a, b)| a.0 == b.0);
    is_same_layout.then(|| pairs.map(|(one, other)| (one.1, other.1)).collect())
}
