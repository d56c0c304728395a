//! Whether a net has finitely many reachable markings.

use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;

use super::{Enabling, Marking, Net, Place};
use crate::budget::{Budget, Limit};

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
    let (mut id, mut bytes) = (0, 0);
    while let Some((marking, &parent)) = parents.get_index(id) {
        budget.check(bytes)?;
        let marking = marking.clone();
        let ancestors = || {
            std::iter::successors(parent, |&id| parents[id]).filter_map(|id| parents.get_index(id))
        };
        if let Some((back, (lower, _))) =
            ancestors().enumerate().find(|(_, (lower, _))| marking.covers(lower))
        {
            let place = marking
                .places()
                .find(|&place| marking.get(place) > lower.get(place))
                .unwrap_or_default();
            return Ok(Growth::Unbounded {
                lead: ancestors().count() - back - 1,
                cycle: back + 1,
                place,
            });
        }
        for index in enabling.at(net, &marking) {
            let next = marking.after(&net.transitions[index as usize])?;
            bytes += next.bytes() + 40;
            parents.entry(next).or_insert(Some(id));
        }
        id += 1;
    }
    Ok(Growth::Bounded(parents.len()))
}
