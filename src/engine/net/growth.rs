//! Whether a net has finitely many reachable markings.

use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;

use super::definition::{Enabling, Net};
use super::marking::{Marking, Place};
use crate::base::budget::{Budget, Limit};

pub enum Growth {
    /// There are this many reachable markings.
    Bounded(usize),
    /// After `lead` transitions, `cycle` more can be repeated for ever, and add tokens to `place`.
    Unbounded { lead: usize, cycle: usize, place: Place },
}

/// Ends on every net: an endless branch holds a marking above one of its ancestors.
pub fn growth(net: &Net, budget: &Budget) -> Result<Growth, Limit> {
    let enabling = Enabling::new(net);
    let mut parents: IndexMap<Marking, Option<usize>, FxBuildHasher> = IndexMap::default();
    parents.insert(net.initial.clone(), None);
    let mut id = 0;
    let mut bytes = 0;
    while let Some((marking, &parent)) = parents.get_index(id) {
        budget.check(bytes)?;
        let marking = marking.clone();
        let ancestors = || {
            std::iter::successors(parent, |&id| parents[id]).filter_map(|id| parents.get_index(id))
        };
        for (back, (earlier, _)) in ancestors().enumerate() {
            if marking.covers(earlier)
                && let Some(place) = marking.places().find(|&at| marking.get(at) > earlier.get(at))
            {
                let cycle = back + 1;
                return Ok(Growth::Unbounded { lead: ancestors().count() - cycle, cycle, place });
            }
        }
        for index in enabling.at(net, &marking) {
            let next = marking.after(net.transition(index))?;
            bytes += next.bytes() + 40;
            parents.entry(next).or_insert(Some(id));
        }
        id += 1;
    }
    Ok(Growth::Bounded(parents.len()))
}
