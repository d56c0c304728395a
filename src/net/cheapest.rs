//! The cheapest covering run, by Dijkstra's search. It ends if there is a run, or if the net is bounded.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;

use super::{Cover, Enabling, Firing, Marking, Net};
use crate::budget::{Budget, Limit};

pub fn cheapest_run(
    net: &Net,
    cost_of: impl Fn(u32) -> u64,
    budget: &Budget,
) -> Result<Cover, Limit> {
    let enabling = Enabling::new(net);
    // Each marking with its least known cost, its parent and the transition from there.
    let mut seen: IndexMap<Marking, (u64, usize, u32), FxBuildHasher> = IndexMap::default();
    seen.insert(net.initial.clone(), (0, 0, 0));
    let mut queue = BinaryHeap::from([Reverse((0, 0))]);
    let mut bytes = 0;
    while let Some(Reverse((cost, mut id))) = queue.pop() {
        budget.check(bytes)?;
        budget.count(1);
        let Some((marking, _)) = seen.get_index(id).filter(|(_, best)| best.0 == cost) else {
            continue;
        };
        let marking = marking.clone();
        if let Some(target) = net.covered_by(&marking) {
            let mut transitions = Vec::new();
            while id != 0 {
                transitions.push(seen[id].2);
                id = seen[id].1;
            }
            transitions.reverse();
            return Ok(Cover::Run(Firing { transitions, target }));
        }
        for index in enabling.at(net, &marking) {
            let (next, cost) =
                (marking.after(&net.transitions[index as usize])?, cost + cost_of(index));
            if seen.get(&next).is_none_or(|best| cost < best.0) {
                bytes += next.bytes() + 80;
                queue.push(Reverse((cost, seen.insert_full(next, (cost, id, index)).0)));
            }
        }
    }
    Ok(Cover::Never("every reachable marking was visited"))
}
