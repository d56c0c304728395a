//! Rules out deadlocks in infinite systems, by counting each kind of thread only up to "many".
//!
//! A deadlock needs every thread to be blocked, so one more thread can end it, and coverability
//! does not apply.

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use super::cut;
use super::finding::{Finding, Goal};
use super::thread_net::{Counts, Meaning, ThreadAction, ThreadNet};
use crate::base::budget::{Budget, Limit};
use crate::engine::net::{Enabling, Marking, OMEGA, Pairs, Place, Transition};
use crate::system::table::{Bound, Machine, Model, StateId, dead_rules};

const PROOF: &str = "some thread can always move or none is locked, \
                     even if stacks are cut and threads are counted roughly";

/// Proves that no deadlock can be reached, or fails with [`Limit::Engine`]. It never finds one.
pub fn rule_out(start: &Machine, budget: &Budget) -> Result<Finding, Limit> {
    let model = start.model();
    if !may_hold_lock(start) {
        return Ok(Finding::never("no lock symbol is ever on a stack", true));
    }
    // With kills, a bound makes deadlocks of its own, so a proof for no bound is a weaker one.
    let has_weaker_proof = model.has_kills() && model.bound == Bound::Unbounded;
    let scopes: &[bool] = if has_weaker_proof { &[true, false] } else { &[true] };
    cut::deepen(start, Goal::Deadlock, Counts::Dropped, budget, |threads, depth| {
        let budget = &budget.less(threads.bytes());
        let pairs = &Pairs::new(&threads.net, budget)?;
        let crowds: Marking = (0..threads.net.places as Place)
            .filter(|&place| pairs.allows(&Marking::of([place, place])))
            .map(|place| (place, OMEGA))
            .collect();
        let nothing = Marking::default();
        let precisions = [(&crowds, 2), (&nothing, 2), (&nothing, 3 + depth.min(5) as u32)];
        for &for_every_bound in scopes {
            for (ignored, many) in precisions {
                let census = Census { model, threads, pairs, ignored, many, for_every_bound };
                if !census.may_deadlock(budget)? {
                    return Ok(Some(Finding::never(PROOF, for_every_bound)));
                }
            }
        }
        Ok(None)
    })
}

/// Whether a lock symbol is on a stack, or some rule that may apply puts one there.
fn may_hold_lock(start: &Machine) -> bool {
    let model = start.model();
    let live = model.rules.iter().zip(dead_rules(start)).filter(|(_, dead)| !dead);
    let made = live.flat_map(|(rule, _)| rule.made());
    let present = start.threads().flat_map(|thread| start.stack(thread));
    made.chain(present).any(|symbol| model.is_lock(symbol))
}

/// One way of counting the threads roughly.
struct Census<'a> {
    model: &'a Model,
    threads: &'a ThreadNet<'a>,
    pairs: &'a Pairs,
    /// Places that are not counted at all. A thread may be there whenever that helps a deadlock,
    /// and absent whenever that does.
    ignored: &'a Marking,
    /// A count of this stands for that many or more. It is at least 2.
    many: u32,
    /// Whether the deadlocks that only a finite K has are looked for as well.
    for_every_bound: bool,
}

impl Census<'_> {
    fn may_deadlock(&self, budget: &Budget) -> Result<bool, Limit> {
        let net = &self.threads.net;
        let enabling = Enabling::new(net);
        let mut seen: IndexSet<Marking, FxBuildHasher> = IndexSet::default();
        seen.insert(self.capped(&net.initial));
        let mut next = 0;
        let mut bytes = 0;
        while let Some(least) = seen.get_index(next).cloned() {
            budget.check(bytes)?;
            next += 1;
            let most = self.with_ignored(&least);
            if self.may_be_locked(&most) && self.may_be_stuck(&least, &enabling.at(net, &least)) {
                return Ok(true);
            }
            for index in enabling.at(net, &most) {
                for successor in self.successors(&least, net.transition(index))? {
                    let size = successor.bytes() + 16;
                    if self.pairs.allows(&successor) && seen.insert(successor) {
                        bytes += size;
                    }
                }
            }
        }
        Ok(false)
    }

    fn capped(&self, marking: &Marking) -> Marking {
        let counted = marking.iter().filter(|&(place, _)| self.ignored.get(place) == 0);
        counted.map(|(place, count)| (place, count.min(self.many))).collect()
    }

    /// `marking` with every thread that may be beside it uncounted.
    fn with_ignored(&self, marking: &Marking) -> Marking {
        let beside = self.pairs.beside(marking);
        let uncounted = beside.into_iter().map(|place| (place, self.ignored.get(place)));
        marking.iter().chain(uncounted).collect()
    }

    /// Where a thread is taken from many, many may be left or one fewer.
    fn successors(&self, before: &Marking, transition: &Transition) -> Result<Vec<Marking>, Limit> {
        let mut outcomes = vec![before.after(transition)?];
        for place in transition.pre.tokens().filter(|&place| before.get(place) == self.many) {
            let refill = Marking::of([place]);
            let refilled: Vec<Marking> = outcomes.iter().map(|less| less.plus(&refill)).collect();
            outcomes.extend(refilled);
        }
        Ok(outcomes.iter().rev().map(|outcome| self.capped(outcome)).collect())
    }

    /// Whether the state is no target, and a thread has a lock on top that no rule takes off there.
    fn may_be_locked(&self, marking: &Marking) -> bool {
        let state = marking.places().find_map(|place| self.threads.idle_state(place));
        let Some(state) = state.filter(|&state| !self.model.is_target(state)) else { return false };
        marking.places().any(|place| self.is_locked(place, state))
    }

    fn is_locked(&self, place: Place, state: StateId) -> bool {
        let Some(Meaning::Waiting(local)) = self.threads.meaning(place) else { return false };
        self.model.is_lock(local.top()) && self.model.rules_at(state, local.top()).is_empty()
    }

    /// Whether the threads can be stuck although the net has these transitions enabled.
    ///
    /// They can in one way: each of them kills the active thread, whose count is exactly K. It is
    /// not out of switches, but the switch to its killer would put it out of reach.
    fn may_be_stuck(&self, marking: &Marking, enabled: &[u32]) -> bool {
        let victim_of = |index: &u32| match self.threads.actions[index] {
            ThreadAction::Rule { victim, .. } => victim,
            _ => None,
        };
        let Some(first) = enabled.first() else { return true };
        let Some(victim) = victim_of(first) else { return false };
        self.for_every_bound
            && marking.get(victim) == 1
            && enabled.iter().all(|index| victim_of(index) == Some(victim))
    }
}
