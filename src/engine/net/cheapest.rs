//! The cheapest covering run, by Dijkstra's search.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;

use super::definition::{Cover, Enabling, Firing, Net};
use super::marking::Marking;
use crate::base::budget::{Budget, Limit};

/// The cheapest known way to a marking.
struct Way {
    cost: u64,
    /// The marking before, by index, and the transition from there.
    from: Option<(usize, u32)>,
}

/// Ends if there is a run, or if the net is bounded. `cost_of` takes the index of a transition.
pub fn cheapest_run(
    net: &Net,
    cost_of: impl Fn(u32) -> u64,
    budget: &Budget,
) -> Result<Cover, Limit> {
    let enabling = Enabling::new(net);
    let mut seen: IndexMap<Marking, Way, FxBuildHasher> = IndexMap::default();
    seen.insert(net.initial.clone(), Way { cost: 0, from: None });
    let mut queue = BinaryHeap::from([Reverse((0, 0))]);
    let mut bytes = 0;
    while let Some(Reverse((cost, id))) = queue.pop() {
        budget.check(bytes)?;
        budget.count(1);
        let marking = match seen.get_index(id) {
            Some((marking, best)) if best.cost == cost => marking.clone(),
            _ => continue,
        };
        if let Some(target) = net.covered_by(&marking) {
            let way_back = std::iter::successors(seen[id].from, |&(before, _)| seen[before].from);
            let mut transitions: Vec<u32> = way_back.map(|(_, transition)| transition).collect();
            transitions.reverse();
            return Ok(Cover::Run(Firing { transitions, target }));
        }
        for index in enabling.at(net, &marking) {
            let next = marking.after(net.transition(index))?;
            let cost = cost + cost_of(index);
            if seen.get(&next).is_none_or(|best| cost < best.cost) {
                bytes += next.bytes() + 80;
                let (next_id, _) = seen.insert_full(next, Way { cost, from: Some((id, index)) });
                queue.push(Reverse((cost, next_id)));
            }
        }
    }
    Ok(Cover::Never("every reachable marking was visited"))
}
