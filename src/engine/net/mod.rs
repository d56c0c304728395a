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
mod obstacles;
mod pairs;
mod reduce;
#[cfg(test)]
mod tests;

pub use cheapest::cheapest_run;
pub use definition::{Cover, Enabling, Firing, Net};
pub use growth::{Growth, growth};
pub use invariants::Invariant;
pub use marking::{Marking, OMEGA, Place, Transition};
pub use obstacles::{Block, Coverable, Ground, Obstacle, Proviso, Way, obstacles};
pub use pairs::Pairs;

use std::collections::BTreeSet;

use crate::base::budget::{Budget, Limit};
use crate::base::schedule::{Contender, Entry, race};
use crate::base::text::listed;
use fuse::Fused;
use reduce::Reduced;

/// Markings that the forward search visits before a second thread is worth starting.
const WARM_UP: usize = 64;

/// The reason that is given if no search was needed.
const UNMARKED: &str = "no chain of transitions leads to the target";

impl Net {
    /// A reason that [`cover`] gave, with the places that it is about.
    pub fn naming(&self, reason: &str, name: impl Fn(Place) -> String) -> String {
        let distances = reduce::distances(self, |_| true);
        let unmarked = |target: &Marking| target.places().find(|&it| !distances.marks(it));
        let places: Option<BTreeSet<Place>> = self.targets.iter().map(unmarked).collect();
        let Some(places) = places.filter(|it| !it.is_empty()) else { return reason.to_owned() };
        let names = places.into_iter().map(|place| format!("`{}`", name(place)));
        format!("no token ever gets to {}", listed(names, 3, "or"))
    }
}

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
        return Ok(Cover::Never(UNMARKED));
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
