//! Coverability in the net of threads: exact if stacks stay shallow, and otherwise cut ever deeper.

use super::finding::{Finding, Goal, failure};
use super::thread_net::{Counts, Shape, ThreadNet};
use crate::base::budget::{Budget, Limit};
use crate::base::text::counted;
use crate::engine::net::{Cover, Firing, cover};
use crate::system::table::{Beneath, Bound, Machine};

/// The first attempt keeps whole stacks, as long as they and their net stay this small.
const WHOLE_DEPTH: usize = 32;
const WHOLE_BYTES_A_RULE: usize = 4096;

/// Decides whether a target can be reached. It may deepen for ever on a recursive model, and
/// without counts it fails with [`Limit::Engine`] if only the bound stands in the way.
pub fn run(start: &Machine, counts: Counts, budget: &Budget) -> Result<Finding, Limit> {
    let is_unbounded = start.model().bound == Bound::Unbounded;
    deepen(start, Goal::Target, counts, budget, |threads, depth| {
        match cover(&threads.net, &budget.less(threads.bytes()))? {
            Cover::Never(why) => {
                let how = format!("{}, in which {why}", describe(threads, depth));
                Ok(Some(Finding::never(how, counts == Counts::Dropped || is_unbounded)))
            }
            Cover::Run(firing) => {
                // Only a net that forgets something has runs that the threads lack.
                let is_exact = !threads.was_cut && (counts == Counts::Kept || is_unbounded);
                match play(start, threads, &firing) {
                    Ok(run) => Ok(Some(run)),
                    Err(limit) if is_exact => Err(limit),
                    Err(_) => Ok(None),
                }
            }
        }
    })
}

fn describe(threads: &ThreadNet<'_>, depth: usize) -> String {
    if !threads.was_cut {
        return "the threads form a Petri net".to_owned();
    }
    format!("with stacks cut to their top {}, the threads form a net", counted(depth, "symbol"))
}

fn play(start: &Machine, threads: &ThreadNet<'_>, firing: &Firing) -> Result<Finding, Limit> {
    let mut driver = threads.driver(start);
    for index in &firing.transitions {
        threads.actions[index].play(&mut driver).ok_or_else(|| failure(&driver))?;
    }
    Ok(Finding::run(driver.into_moves()))
}

/// Offers `attempt` ever more precise nets, each with the depth that it keeps, until it has an
/// answer or the net has whole stacks.
pub fn deepen(
    start: &Machine,
    goal: Goal,
    counts: Counts,
    budget: &Budget,
    attempt: impl Fn(&ThreadNet<'_>, usize) -> Result<Option<Finding>, Limit>,
) -> Result<Finding, Limit> {
    let whole = Shape { goal, counts, depth: WHOLE_DEPTH, beneath: None, only: None };
    let room = (start.model().rules.len() + 64) * WHOLE_BYTES_A_RULE;
    if let Ok(threads) = ThreadNet::new(start, whole, &budget.within(room)) {
        return attempt(&threads, WHOLE_DEPTH)?.ok_or(Limit::Engine);
    }
    let beneath = Beneath::new(start);
    let mut depth = 1;
    loop {
        let shape = Shape { depth, beneath: Some(&beneath), ..whole };
        let threads = ThreadNet::new(start, shape, budget)?;
        match attempt(&threads, depth)? {
            Some(finding) => return Ok(finding),
            None if !threads.was_cut => return Err(Limit::Engine),
            None => depth += depth.div_ceil(3),
        }
    }
}
