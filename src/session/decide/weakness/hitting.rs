//! The cheapest set of mends that has one of each of several lists.

use crate::base::budget::Budget;
use crate::system::program::weak::{Mend, Order, Strengthening};

/// The places that change, and then how strong the changes are.
type Cost = (usize, usize);

fn cost(mends: &[Mend]) -> Cost {
    let is_first_there = |index: &usize| mends[..*index].iter().all(|it| it.at != mends[*index].at);
    let strength = |it: &Mend| if it.change == Strengthening::Order(Order::SeqCst) { 3 } else { 1 };
    ((0..mends.len()).filter(is_first_there).count(), mends.iter().map(strength).sum())
}

/// In order. `None` if the budget runs out.
pub fn cheapest_hitting_set(demands: &[Vec<Mend>], budget: &Budget) -> Option<Vec<Mend>> {
    let mut best: Option<(Cost, Vec<Mend>)> = None;
    let mut pending = vec![Vec::new()];
    while let Some(chosen) = pending.pop() {
        budget.check(0).ok()?;
        if best.as_ref().is_some_and(|best| best.0 <= cost(&chosen)) {
            continue;
        }
        let unmet = demands.iter().filter(|demand| !demand.iter().any(|it| chosen.contains(it)));
        match unmet.min_by_key(|demand| demand.len()) {
            Some(demand) => {
                pending.extend(demand.iter().rev().map(|&it| [&chosen[..], &[it]].concat()))
            }
            None => best = Some((cost(&chosen), chosen)),
        }
    }
    let mut mends = best?.1;
    mends.sort_unstable();
    Some(mends)
}
