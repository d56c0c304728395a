//! A run that shows a fault, and whether it still can with stronger orders.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::repair::Means;
use crate::base::question::Question;
use crate::engine::program::Witness;
use crate::system::program::weak::{Insight, Intent, Mend, Order, Strengthening};
use crate::system::program::{Attempt, Awaited, Effects, Local, Location, Standing, Touch, World};
use crate::system::table::{Bound, Move};

/// Ways of one step that are looked through for the one that the run took.
const MOST_WAYS: usize = 256;

/// A place at which a mend can be made.
#[derive(Clone, Copy, Debug)]
pub struct Site {
    /// The order that it has. A place for a new fence has none.
    pub order: Option<Order>,
    /// That of a compare-and-exchange which fails.
    pub failure: Option<Order>,
    pub noun: &'static str,
    /// What could be added to its order, weakest first.
    additions: &'static [Order],
}

/// One move of the run, with what it did and what became of its thread.
struct Taken {
    action: Move,
    effects: Effects,
    local: Option<Arc<Local>>,
}

pub struct Faulty {
    start: World,
    question: Question,
    steps: Vec<Taken>,
}

impl Faulty {
    pub fn of(start: World, witness: &Witness) -> Option<Self> {
        let start = start.with_bound(Bound::Unbounded);
        let mut world = start.clone();
        let mut steps = Vec::new();
        for &action in &witness.moves {
            let effects = world.step(action).ok()?.unwrap_or_default();
            steps.push(Taken { action, effects, local: world.active().local.clone() });
        }
        Some(Faulty { start, question: witness.question.clone(), steps })
    }

    pub fn sites(&self, means: Means) -> BTreeMap<Location, Site> {
        let of_step = |Taken { effects, .. }: &Taken| match means {
            Means::Orders => order_site(effects),
            Means::Fences => fence_site(effects),
        };
        self.steps.iter().filter_map(of_step).collect()
    }

    /// Each mend that the run passes, the weak ones first.
    pub fn candidates(&self, means: Means) -> Vec<Mend> {
        let mut mends = Vec::new();
        for (at, site) in self.sites(means) {
            let Some(order) = site.order else {
                mends.push(Mend { at, change: Strengthening::Fence });
                continue;
            };
            let changes = |&&it: &&Order| {
                order.with(it) != order
                    || site.failure.is_some_and(|old| old.with(it).of_load() != old)
            };
            let additions = site.additions.iter().filter(changes);
            mends.extend(additions.map(|&it| Mend { at, change: Strengthening::Order(it) }));
        }
        mends.sort_by_key(|mend| mend.change == Strengthening::Order(Order::SeqCst));
        mends
    }

    /// Whether the same schedule can read the same values, and come to the same fault.
    pub fn survives(&self, mends: &[Mend]) -> bool {
        let mut world = self.start.mended(mends);
        for taken in &self.steps {
            if !matches!(taken.action, Move::Apply(_)) {
                // A fence may have brought a flush forward.
                let _ = world.step(taken.action);
                continue;
            }
            let id = world.active().id;
            while matches!(world.standing(world.active()), Standing::Waits(it) if it.awaited == Awaited::Buffer)
                && world.flush(id).is_ok()
            {}
            let mut ways = world.ways(id, MOST_WAYS);
            ways.retain(|it| it.after.active().local == taken.local);
            let is_same = |it: &Attempt| choices(&it.effects).eq(choices(&taken.effects));
            let Some(way) = ways.iter().position(is_same) else { return false };
            world = ways.swap_remove(way).after;
        }
        self.question.ignores_bound() || world.evidence(&self.question).is_some()
    }
}

/// For each atomic access, its value if it reads, and the step of the first store that it misses.
fn choices(effects: &Effects) -> impl Iterator<Item = (Option<u128>, Option<u32>)> {
    effects.insights.iter().filter_map(|insight| match *insight {
        Insight::Reads { value, newer, .. } => Some((Some(value), newer.map(|it| it.step))),
        Insight::Writes { before, .. } => Some((None, before.map(|it| it.step))),
        _ => None,
    })
}

fn order_site(effects: &Effects) -> Option<(Location, Site)> {
    use Order::{Acquire, Relaxed, Release, SeqCst};
    let atomic = effects.accesses.iter().find(|it| it.touch == Touch::Synchronised);
    let site =
        |order, failure, noun, additions| Site { order: Some(order), failure, noun, additions };
    effects.insights.iter().find_map(|insight| {
        let site = match *insight {
            Insight::Fence(order, at) => {
                return Some((at, site(order, None, "fence", &[Acquire, Release, SeqCst])));
            }
            Insight::Buffers(_) => site(Relaxed, None, "store", &[SeqCst]),
            Insight::Reads { atomic, .. } | Insight::Writes { atomic, .. } => match atomic.intent {
                Intent::Load | Intent::LoadOf(_) => {
                    site(atomic.order, None, "load", &[Acquire, SeqCst])
                }
                Intent::Store => site(atomic.order, None, "store", &[Release, SeqCst]),
                Intent::Update => site(atomic.order, None, "update", &[Acquire, Release, SeqCst]),
                Intent::CompareExchange { failure, .. } => {
                    let additions = &[Acquire, Release, SeqCst];
                    site(atomic.order, Some(failure), "compare-and-exchange", additions)
                }
            },
            _ => return None,
        };
        Some((atomic?.location, site))
    })
}

/// Only a load can pass a store that is in a buffer.
fn fence_site(effects: &Effects) -> Option<(Location, Site)> {
    let reads = effects.accesses.iter().any(|it| it.new.is_none() && !it.touch.is_internal());
    let site = Site { order: None, failure: None, noun: "line", additions: &[] };
    reads.then_some((Location { column: 0, ..effects.location }, site))
}
