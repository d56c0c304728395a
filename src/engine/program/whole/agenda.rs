//! The runs that are worth making, the most promising first.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use rustc_hash::FxHashMap;

use super::observer::{Cause, Sighting, Tally};
use super::plan::{Hold, Moment, Order, Plan, Style, Time, Trigger, mix};
use super::run::Run;

/// Plans that wait for one reason, and in all.
const MOST_FOR_A_REASON: u32 = 3;
const MOST_PLANS: usize = 1 << 14;
/// A plan is built on another only while that has fewer departures than this.
const MOST_DEPARTURES: usize = 3;
/// A stop is rare if a run makes no more of its kind.
const RARE: u32 = 2;
/// A run with more preemptions needs to be cut down, so a plan that builds on one costs more.
pub const FEW_PREEMPTIONS: usize = 3;
/// What each run for the same reason adds to the cost of the next.
const RETRY_COST: u32 = 4;
const RESTLESS_COST: u32 = 6;
const DEPARTURE_COST: u32 = 2;
const MOST_STRAGGLERS: usize = 4;
/// The ways of a choice that are tried one by one.
const MOST_DETOURS: u32 = 3;

/// What is known of the plans that have one reason.
#[derive(Clone, Copy)]
struct Record {
    tried: u32,
    waiting: u32,
    cheapest: u32,
}

struct Pending {
    plan: Plan,
    reason: u64,
    /// Before any was tried.
    cost: u32,
}

/// The cost, then the later departure first, as that needs less of a run.
type Priority = (u32, Reverse<Time>, u64);

#[derive(Default)]
pub struct Agenda {
    pending: BTreeMap<Priority, Pending>,
    records: FxHashMap<u64, Record>,
    added: u64,
    /// Stops of calm runs, each with its style, around which to hold threads at random.
    landmarks: Vec<(Style, Moment)>,
}

impl Agenda {
    /// The next plan, unless it costs more than this.
    pub fn next(&mut self, most: u32) -> Option<Plan> {
        loop {
            let first = self.pending.first_entry().filter(|first| first.key().0 <= most)?;
            let ((cost, time, number), pending) = first.remove_entry();
            let record = self.records.get_mut(&pending.reason)?;
            let present_cost = pending.cost + RETRY_COST * record.tried;
            if present_cost <= cost {
                record.tried += 1;
                record.waiting -= 1;
                return Some(pending.plan);
            }
            self.pending.insert((present_cost, time, number), pending);
        }
    }

    /// A few holds at random, from shortly before some stop on (as in PCT: Burckhardt and others,
    /// 2010).
    pub fn random_plan(&self, seed: u64) -> Option<Plan> {
        let mut draws = (0..).map(|index| mix(seed, index));
        let mut below = |count: u32| (draws.next().unwrap_or(0) % u64::from(count.max(1))) as u32;
        let &(style, moment) = self.landmarks.get(below(self.landmarks.len() as u32) as usize)?;
        let mut plan = Plan::of(style);
        for index in 0..=below(3) {
            let reach = 2 << below(6);
            let trigger =
                if index == 0 { Trigger::At(moment) } else { Trigger::After(1 + below(reach)) };
            let stops = (below(2) == 0).then(|| 1 + below(2 * reach));
            plan.holds.push(Hold { trigger, stops });
        }
        Some(plan)
    }

    pub fn learn_from(&mut self, run: &Run) {
        let observer = &run.observer;
        for (&(cause, key), suspicion) in &observer.suspicions.0 {
            let cost = match cause {
                Cause::Unordered | Cause::LockCycle | Cause::SplitSection => 0,
                Cause::Unprotected | Cause::Signal => 2,
            };
            let reason = mix(key, cause as u64);
            let commonness = suspicion.count.ilog2() / 4;
            self.add_holds(run, reason, cost + commonness, &suspicion.last);
            if suspicion.count > 1 {
                self.add_holds(run, !reason, cost + commonness + 2, &suspicion.first);
            }
        }
        let mut counts: FxHashMap<u64, u32> = FxHashMap::default();
        for tally in observer.tallies.values() {
            *counts.entry(tally.place).or_default() += tally.count;
        }
        for (&kind, tally) in &observer.tallies {
            self.learn_from_stops(run, kind, tally, counts[&tally.place]);
        }
        if run.plan.departures() == 0 && run.plan.style.favourite.is_none() {
            let cost = 1 + 2 * observer.stragglers.len().min(MOST_STRAGGLERS) as u32;
            for &thread in observer.stragglers.iter().take(MOST_STRAGGLERS) {
                let favourite = Some(thread);
                let style =
                    Style { order: Order::Oldest, favourite, switch_odds: 0, ..run.plan.style };
                self.add(Plan::of(style), mix(thread.0.into(), 0), cost, true);
            }
        }
    }

    fn learn_from_stops(&mut self, run: &Run, kind: u64, tally: &Tally, at_place: u32) {
        let commonness = tally.count.ilog2().min(3) + u32::from(at_place > 4 * tally.count);
        let cost = 4 + commonness + 3 * u32::from(tally.spawns_or_ends);
        let ends = [(tally.last, 0), (tally.first, 2)];
        for (index, &(sighting, extra)) in ends.iter().take(tally.count as usize).enumerate() {
            let Sighting { moment, holds_locks } = sighting;
            let reason = mix(kind, index as u64);
            let cost = cost + extra;
            self.add_holds(run, reason, cost + 3 * u32::from(holds_locks), &[Trigger::At(moment)]);
            for way in 1..tally.ways.min(1 + MOST_DETOURS) {
                if let Some((mut plan, before)) = continuation(run, moment.time) {
                    plan.detours.push((moment, way));
                    self.add(plan, mix(reason, way.into()), cost + before + way, is_base(run));
                }
            }
        }
        if tally.count > RARE || tally.spawns_or_ends {
            return;
        }
        // Another thread is stopped in the middle of its own work, and goes on at the rare stop.
        let unlocked = tally.lead_up.iter().rev().filter(|it| !it.holds_locks);
        for (index, earlier) in (2..).zip(unlocked) {
            let cost = cost + 2 + 3 * u32::from(tally.first.holds_locks) + index / 2;
            let triggers = [Trigger::At(earlier.moment), Trigger::Kind(kind)];
            self.add_holds(run, mix(kind, index.into()), cost, &triggers);
        }
    }

    fn add_holds(&mut self, run: &Run, reason: u64, cost: u32, triggers: &[Trigger]) {
        let Some(&Trigger::At(moment)) = triggers.first() else { return };
        let Some((mut plan, before)) = continuation(run, moment.time) else { return };
        if before == 0 && is_base(run) {
            let place = mix(reason, self.added) as usize % MOST_PLANS;
            match self.landmarks.len() {
                MOST_PLANS => self.landmarks[place] = (plan.style, moment),
                _ => self.landmarks.push((plan.style, moment)),
            }
        }
        plan.holds.extend(triggers.iter().map(|&trigger| Hold::from(trigger)));
        self.add(plan, reason, cost + before, is_base(run));
    }

    /// A run that was steered itself adds only what is new or cheaper.
    fn add(&mut self, plan: Plan, reason: u64, cost: u32, is_from_base: bool) {
        if self.records.len() >= 16 * MOST_PLANS && !self.records.contains_key(&reason) {
            return;
        }
        let fresh = Record { tried: 0, waiting: 0, cheapest: u32::MAX };
        let record = self.records.entry(reason).or_insert(fresh);
        if cost >= record.cheapest && (!is_from_base || record.waiting >= MOST_FOR_A_REASON) {
            return;
        }
        record.cheapest = record.cheapest.min(cost);
        record.waiting += 1;
        self.added += 1;
        let priority =
            (cost + RETRY_COST * record.tried, Reverse(plan.first_departure()), self.added);
        self.pending.insert(priority, Pending { plan, reason, cost });
        if self.pending.len() > MOST_PLANS
            && let Some((_, dropped)) = self.pending.pop_last()
        {
            self.records.entry(dropped.reason).and_modify(|record| record.waiting -= 1);
        }
    }
}

fn is_base(run: &Run) -> bool {
    run.plan.departures() == 0
}

/// A plan that does what a run did up to a time, and what it costs to build on that.
fn continuation(run: &Run, time: Time) -> Option<(Plan, u32)> {
    let mut plan = Plan::of(run.plan.style);
    plan.holds.extend(run.holds.fired.iter().filter(|it| it.1 <= time).map(|it| it.0));
    plan.detours.extend(run.plan.detours.iter().filter(|it| it.0.time < time));
    let departures = plan.departures();
    let is_known = departures == 0 && !is_base(run);
    let is_restless = run.preemptions.partition_point(|&it| it <= time) > FEW_PREEMPTIONS;
    let cost = DEPARTURE_COST * departures as u32 + RESTLESS_COST * u32::from(is_restless);
    (departures < MOST_DEPARTURES && !is_known).then_some((plan, cost))
}
