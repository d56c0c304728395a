//! The chain of stores and loads that leads from one access of a race to the other, and fails to
//! order them.

use rustc_hash::FxHashMap;

use crate::base::text::Remark;
use crate::session::trace::{History, Passage};
use crate::system::narrate;
use crate::system::program::weak::{Insight, LateRace, Order};
use crate::system::program::{Effects, Note, World};
use crate::system::table::ThreadId;

/// A chain is looked for among no more steps than this, and no more of its links are told.
const MOST_STEPS: usize = 20_000;
const MOST_LINKS: usize = 6;

/// The links that lead to a thread, or to a store.
type Chain = Vec<Remark>;

/// What a step does, for a sentence: "at a.c:16 T1 writes 1 to ready (relaxed, step 7)".
fn link(passage: &Passage, effects: &Effects, order: Order) -> String {
    let told = narrate::narrate(&passage.before, &passage.after, effects);
    let place = narrate::place(&passage.before, told.location);
    let step = passage.after.steps();
    format!("{} {} at {place} ({}, step {step})", told.thread, told.deeds_alone(), order.name())
}

pub fn remarks(history: &History, end: &World, race: &LateRace) -> Vec<Remark> {
    let [(first, _), (second, _)] = race.race;
    let from = race.earlier.step as usize - 1;
    if end.steps() - from > MOST_STEPS {
        return Vec::new();
    }
    let mut threads: FxHashMap<ThreadId, Chain> = FxHashMap::from_iter([(first, Chain::new())]);
    let mut locks: FxHashMap<u64, Chain> = FxHashMap::default();
    // For each store's step, the chain up to it and the store in words; and each location's newest.
    let mut stores: FxHashMap<usize, (Chain, String)> = FxHashMap::default();
    let mut newest: FxHashMap<u64, usize> = FxHashMap::default();
    for passage in history.passages(from).take(end.steps() - from) {
        let Some(effects) = &passage.effects else { continue };
        let step = passage.after.steps();
        let mut sources: Vec<Chain> = Vec::new();
        sources.extend(effects.joined.iter().filter_map(|it| threads.get(it)).cloned());
        for note in &effects.notes {
            if let Note::Acquires(lock) = note {
                sources.extend(locks.get(lock).cloned());
            }
        }
        for insight in &effects.insights {
            if let Insight::Reads { atomic, order, from, is_stale, .. } = *insight
                && let known = newest.get(&atomic.span.address).filter(|_| !is_stale).copied()
                && let Some(made) = from.map(|it| it.step as usize).or(known)
                && let Some((chain, store)) = stores.get(&made)
                && !threads.contains_key(&effects.thread)
            {
                let text = format!("  {store}, and {}.", link(&passage, effects, order));
                sources.push([&chain[..], &[Remark { text, step: Some(made) }]].concat());
            }
        }
        if let Some(chain) = sources.into_iter().next() {
            threads.entry(effects.thread).or_insert(chain);
        }
        let own = threads.get(&effects.thread).cloned();
        for insight in &effects.insights {
            if let Insight::Writes { atomic, is_overtaken, .. } = *insight {
                newest.extend((!is_overtaken).then_some((atomic.span.address, step)));
                let store = || link(&passage, effects, atomic.order);
                stores.extend(own.clone().map(|chain| (step, (chain, store()))));
            }
        }
        let Some(own) = own else { continue };
        threads.extend(effects.spawned.iter().map(|&child| (child, own.clone())));
        for note in &effects.notes {
            if let Note::Releases(lock) = note {
                locks.insert(*lock, own.clone());
            }
        }
    }
    match threads.remove(&second).filter(|chain| (1..=MOST_LINKS).contains(&chain.len())) {
        Some(chain) => told(chain),
        None => Vec::new(),
    }
}

fn told(chain: Chain) -> Vec<Remark> {
    let heading = "This leads from the one to the other:".to_owned();
    let rule = "A load orders what follows it after a store only if the store releases and the load \
                acquires, each by its own order or by a fence.";
    [vec![heading.into()], chain, vec![rule.to_owned().into()]].concat()
}
