//! Petri nets and exact coverability. Knows nothing of threads.
//!
//! [`cover`] shrinks the net, then races two complete searches. The forward one is quick to find
//! runs. The backward one, pruned by invariants, is quick to rule them out.

mod backward;
mod cheapest;
mod definition;
mod forward;
mod fuse;
mod growth;
mod index;
mod invariants;
mod marking;
mod pairs;
mod reduce;
#[cfg(test)]
mod tests;

pub use cheapest::cheapest_run;
pub use definition::{Cover, Enabling, Firing, Net};
pub use growth::{Growth, growth};
pub use marking::{Marking, OMEGA, Place, Transition};
pub use pairs::Pairs;

use crate::base::budget::{Budget, Limit};
use crate::base::schedule::{Contender, Entry, race};
use fuse::Fused;
use reduce::Reduced;

/// Markings that the forward search visits before a second thread is worth starting.
const WARM_UP: usize = 64;

/// Decides whether a target can be covered. A run has been fired again before it is returned.
pub fn cover(net: &Net, budget: &Budget) -> Result<Cover, Limit> {
    budget.check(net.bytes())?;
    let budget = &budget.less(net.bytes());
    let answer = match Fused::new(net)? {
        Some(fused) => {
            let budget = &budget.less(fused.net.bytes());
            fused.restore(reduce_and_search(&fused.net, budget)?)
        }
        None => reduce_and_search(net, budget)?,
    };
    match answer {
        Cover::Run(firing) if !net.accepts(&firing) => Err(Limit::Internal),
        answer => Ok(answer),
    }
}

fn reduce_and_search(net: &Net, budget: &Budget) -> Result<Cover, Limit> {
    let reduced = Reduced::new(net, |_| true);
    let small = &reduced.net;
    if small.targets.is_empty() {
        return Ok(Cover::Never("some place of the target can never be marked"));
    }
    let mut answer = forward::search(small, WARM_UP, budget);
    if matches!(answer, Err(Limit::Engine | Limit::Size)) {
        let contenders: Vec<Contender<'_, Cover>> = vec![
            (Entry::with(50), Box::new(|share| forward::search(small, usize::MAX, share))),
            (Entry::with(50), Box::new(|share| backward::search(small, share))),
        ];
        answer = race(budget, contenders);
    }
    reduced.restore(net, answer?)
}
