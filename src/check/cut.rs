//! Coverability in the net of threads: exact if stacks stay shallow, and otherwise cut ever deeper.

use super::thread_net::{Counts, Shape, ThreadNet};
use super::{Finding, Goal};
use crate::budget::{Budget, Limit};
use crate::model::{Beneath, Bound, Machine};
use crate::net::{Cover, cover};
use crate::text::counted;

/// The first attempt keeps whole stacks, as long as they and their number stay this small.
const WHOLE_DEPTH: usize = 32;
const WHOLE_PLACES_A_RULE: usize = 4;

pub fn run(start: &Machine, counts: Counts, budget: &Budget) -> Result<Finding, Limit> {
    deepen(start, Goal::Target, counts, budget, |threads, depth| {
        let unbounded = counts == Counts::Dropped || start.model().bound == Bound::Unbounded;
        match cover(&threads.net, &budget.less(threads.bytes()))? {
            Cover::Never(why) => {
                let net = match threads.was_cut {
                    true => {
                        format!(
                            "with stacks cut to their top {}, the threads form a net",
                            counted(depth, "symbol")
                        )
                    }
                    false => "the threads form a Petri net".to_owned(),
                };
                Ok(Some(Finding::never(format!("{net}, in which {why}"), unbounded)))
            }
            Cover::Run(firing) => {
                let mut scheduler = threads.scheduler(start);
                let played = firing
                    .transitions
                    .iter()
                    .try_for_each(|index| threads.actions[index].play(&mut scheduler));
                // Only a net that forgets something has runs that the threads lack.
                let is_exact = !threads.was_cut
                    && (counts == Counts::Kept || start.model().bound == Bound::Unbounded);
                match played {
                    Some(()) => Ok(Some(Finding::run(scheduler.finish()))),
                    None if is_exact => Err(scheduler.failure()),
                    None => Ok(None),
                }
            }
        }
    })
}

/// Offers `attempt` ever more precise nets, until it has an answer or the net is exact.
pub fn deepen(
    start: &Machine,
    goal: Goal,
    counts: Counts,
    budget: &Budget,
    attempt: impl Fn(&ThreadNet<'_>, usize) -> Result<Option<Finding>, Limit>,
) -> Result<Finding, Limit> {
    let whole = Shape { goal, counts, depth: WHOLE_DEPTH, beneath: None, only: None };
    let room = (start.model().rules.len() + 64) * WHOLE_PLACES_A_RULE * 1024;
    if let Ok(threads) = ThreadNet::new(start, whole, &budget.within(room)) {
        return attempt(&threads, WHOLE_DEPTH)?.ok_or(Limit::Engine);
    }
    let beneath = Beneath::new(start);
    let mut depth = 1;
    loop {
        let threads =
            ThreadNet::new(start, Shape { depth, beneath: Some(&beneath), ..whole }, budget)?;
        match attempt(&threads, depth)? {
            Some(finding) => return Ok(finding),
            None if !threads.was_cut => return Err(Limit::Engine),
            None => depth += depth.div_ceil(3),
        }
    }
}
