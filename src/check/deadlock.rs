//! Rules out deadlocks in infinite systems, by counting the threads on each place only up to "many".
//!
//! A deadlock needs every thread to be blocked, so more threads can hurt and coverability does not apply.

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use super::thread_net::{Counts, Meaning, ThreadNet};
use super::{Finding, Goal, cut};
use crate::budget::{Budget, Limit};
use crate::model::{Machine, Model, StateId, dead_rules};
use crate::net::{Enabling, Marking, OMEGA, Pairs, Place};

pub fn rule_out(start: &Machine, budget: &Budget) -> Result<Finding, Limit> {
    let model = start.model();
    let live = model.rules.iter().zip(dead_rules(start)).filter(|(_, dead)| !dead);
    let made = live.flat_map(|(rule, _)| rule.push.iter().copied().chain(rule.spawned()));
    if !made
        .chain(start.threads().flat_map(|thread| start.stack(thread)))
        .any(|symbol| model.is_lock(symbol))
    {
        return Ok(Finding::never("no lock symbol is ever on a stack", true));
    }
    // Without counts a kill may have a victim that the real configuration lacks.
    if model.has_kills() {
        return Err(Limit::Engine);
    }
    cut::deepen(start, Goal::Deadlock, Counts::Dropped, budget, |threads, depth| {
        let budget = &budget.less(threads.bytes());
        let pairs = Pairs::new(&threads.net, budget)?;
        let is_crowded = |place: Place| pairs.allows(&Marking::of([place, place]));
        let crowds: Marking = (0..threads.net.places as Place)
            .filter(|&place| is_crowded(place))
            .map(|place| (place, OMEGA))
            .collect();
        for (ignored, many) in
            [(crowds, 2), (Marking::default(), 2), (Marking::default(), 3 + depth.min(5) as u32)]
        {
            if !may_deadlock(model, threads, &pairs, &ignored, many, budget)? {
                let how = "some thread can always move or none is locked, even if stacks are cut and threads are counted roughly";
                return Ok(Some(Finding::never(how, true)));
            }
        }
        Ok(None)
    })
}

/// A count of `many` stands for that many or more. The places of `ignored` are not counted at all: a thread may be
/// there whenever that helps a deadlock, and absent whenever that does.
fn may_deadlock(
    model: &Model,
    threads: &ThreadNet<'_>,
    pairs: &Pairs,
    ignored: &Marking,
    many: u32,
    budget: &Budget,
) -> Result<bool, Limit> {
    let net = &threads.net;
    let enabling = Enabling::new(net);
    let capped = |marking: &Marking| -> Marking {
        marking
            .iter()
            .filter(|entry| ignored.get(entry.0) == 0)
            .map(|(place, count)| (place, count.min(many)))
            .collect()
    };
    let meaning = |place: Place| threads.meanings[place as usize].as_ref();
    let state_of = |place: Place| {
        if let Some(&Meaning::Idle(state)) = meaning(place) { Some(state) } else { None }
    };
    let is_locked = |place: Place, state: StateId| matches!(meaning(place), Some(Meaning::Waiting(local)) if model.is_lock(local.stack[0]) && model.rules_at(state, local.stack[0]).is_empty());
    let mut seen: IndexSet<Marking, FxBuildHasher> = [capped(&net.initial)].into_iter().collect();
    let (mut next, mut bytes) = (0, 0);
    while let Some(marking) = seen.get_index(next).cloned() {
        budget.check(bytes)?;
        next += 1;
        let beside = pairs.beside(&marking).into_iter().map(|place| (place, ignored.get(place)));
        let most: Marking = marking.iter().chain(beside).collect();
        let state = marking.places().find_map(state_of).filter(|&state| !model.is_target(state));
        if state.is_some_and(|state| most.places().any(|place| is_locked(place, state)))
            && enabling.at(net, &marking).is_empty()
        {
            return Ok(true);
        }
        for transition in
            enabling.at(net, &most).into_iter().map(|index| &net.transitions[index as usize])
        {
            let after = marking.after(transition)?;
            // Only the entering thread's place can hold many, and many may still be left there.
            let refill =
                Marking::of(transition.pre.places().filter(|&place| marking.get(place) == many));
            for successor in [capped(&after.plus(&refill)), capped(&after)]
                .into_iter()
                .filter(|marking| pairs.allows(marking))
            {
                let size = successor.bytes() + 16;
                bytes += if seen.insert(successor) { size } else { 0 };
            }
        }
    }
    Ok(false)
}
