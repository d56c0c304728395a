//! The runs that are worth making, the most promising first.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use rustc_hash::FxHashMap;

use super::observer::{Cause, Sighting, Tally};
use super::plan::{Hold, Moment, Order, Plan, Stir, Style, Time, Trigger, mix};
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
/// Each doubling of the steps that a plan has to take beyond these costs 1.
const CHEAP_STEPS: Time = 4096;
const MOST_DRAWS: usize = 64;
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
    /// With its work, and before any was tried.
    cost: u32,
}

/// A stop of a calm run, around which to depart at random.
struct Landmark {
    /// What leads there, and the time by which that has made its own departures.
    plan: Plan,
    earliest: Time,
    moment: Moment,
    steps_left: Time,
}

/// The cost, then the later departure first, as that needs less of a run.
type Priority = (u32, Reverse<Time>, u64);

#[derive(Default)]
pub struct Agenda {
    pending: BTreeMap<Priority, Pending>,
    records: FxHashMap<u64, Record>,
    added: u64,
    landmarks: Vec<Landmark>,
}

impl Agenda {
    pub fn next(&mut self) -> Option<Plan> {
        loop {
            let ((cost, time, number), pending) = self.pending.pop_first()?;
            let record = self.records.get_mut(&pending.plan.reason)?;
            let present_cost = pending.cost + RETRY_COST * record.tried;
            if present_cost <= cost {
                record.tried += 1;
                record.waiting -= 1;
                return Some(pending.plan);
            }
            self.pending.insert((present_cost, time, number), pending);
        }
    }

    /// Departs at random around some stop: by a stir, or by a few holds as in PCT (Burckhardt and
    /// others, 2010). Each stop gets about the same work, and so a late one gets more runs.
    pub fn random_plan(&self, seed: u64) -> Option<Plan> {
        let mut draws = (0..).map(|index| mix(seed, index));
        let mut below = |count: u32| (draws.next().unwrap_or(0) % u64::from(count.max(1))) as u32;
        let mut drawn = None;
        for _ in 0..MOST_DRAWS {
            drawn = self.landmarks.get(below(self.landmarks.len() as u32) as usize);
            if below(drawn?.steps_left + 8 * CHEAP_STEPS) < 8 * CHEAP_STEPS {
                break;
            }
        }
        let Landmark { plan, moment, earliest, .. } = drawn?;
        let (mut plan, moment) = (plan.clone(), *moment);
        if below(2) == 0 {
            let reach: Time = 16 << below(11);
            let times = moment.time.saturating_sub(reach).max(*earliest)..moment.time + 4 * reach;
            plan.stir = Some(Stir { times, odds: 1 << below(4), seed });
            return Some(plan);
        }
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
        if run.plan.stir.is_some() || run.plan.script.is_some() {
            return;
        }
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
        if run.plan.is_base() && run.plan.style.favourite.is_none() {
            let cost = 1 + 2 * observer.stragglers.len().min(MOST_STRAGGLERS) as u32;
            for &thread in observer.stragglers.iter().take(MOST_STRAGGLERS) {
                let favourite = Some(thread);
                let style =
                    Style { order: Order::Oldest, favourite, switch_odds: 0, ..run.plan.style };
                self.add(run, Plan { reason: mix(thread.0.into(), 0), cost, ..Plan::of(style) }, 0);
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
                if let Some(mut plan) =
                    continuation(run, moment.time, mix(reason, way.into()), cost + way)
                {
                    plan.detours.push((moment, way));
                    self.add(run, plan, moment.time);
                }
            }
        }
        if tally.count > RARE || tally.spawns_or_ends {
            return;
        }
        // Another thread is stopped in the middle of its own work, and goes on at the rare stop.
        for (index, &earlier) in (2..).zip(tally.lead_up.iter().rev()) {
            let cost = cost + 2 + 3 * u32::from(tally.first.holds_locks) + index / 2;
            let triggers = [Trigger::At(earlier), Trigger::Kind(kind)];
            self.add_holds(run, mix(kind, index.into()), cost, &triggers);
        }
    }

    fn add_holds(&mut self, run: &Run, reason: u64, cost: u32, triggers: &[Trigger]) {
        let Some(&Trigger::At(moment)) = triggers.first() else { return };
        let Some(mut plan) = continuation(run, moment.time, reason, cost) else { return };
        let is_new = plan.departures() == 1 && !self.records.contains_key(&reason);
        if (run.plan.is_base() || is_new) && plan.cost < cost + RESTLESS_COST {
            let earliest = if is_new { plan.first_departure() + 1 } else { 0 };
            let steps_left = run.now.saturating_sub(moment.time.min(plan.first_departure()));
            let landmark = Landmark { plan: plan.clone(), earliest, moment, steps_left };
            match self.landmarks.len() {
                MOST_PLANS => {
                    self.landmarks[mix(reason, self.added) as usize % MOST_PLANS] = landmark
                }
                _ => self.landmarks.push(landmark),
            }
        }
        plan.holds.extend(triggers.iter().map(|&trigger| Hold::from(trigger)));
        if let Some(&(_, held_at)) = run.holds.fired.last().filter(|it| it.1 <= moment.time) {
            // What is common may be new while that thread is held.
            let is_meanwhile =
                run.holds.first_release_after(held_at).is_none_or(|it| moment.time < it);
            if is_meanwhile && plan.departures() == 2 {
                let cost = plan.cost.max(run.plan.cost) + DEPARTURE_COST;
                let pair = Plan { reason: mix(reason, run.plan.reason), cost, ..plan.clone() };
                self.add(run, pair, moment.time);
            }
        }
        self.add(run, plan, moment.time);
    }

    /// Adds a plan that departs from a run at this time. A run that was steered itself adds only
    /// what is new or cheaper.
    fn add(&mut self, run: &Run, plan: Plan, time: Time) {
        if self.records.len() >= 16 * MOST_PLANS && !self.records.contains_key(&plan.reason) {
            return;
        }
        let steps = run.now.saturating_sub(time.min(plan.first_departure()));
        let cost = plan.cost + (steps / CHEAP_STEPS).checked_ilog2().unwrap_or(0);
        let fresh = Record { tried: 0, waiting: 0, cheapest: u32::MAX };
        let record = self.records.entry(plan.reason).or_insert(fresh);
        if cost >= record.cheapest && (!run.plan.is_base() || record.waiting >= MOST_FOR_A_REASON) {
            return;
        }
        record.cheapest = record.cheapest.min(cost);
        record.waiting += 1;
        self.added += 1;
        let priority =
            (cost + RETRY_COST * record.tried, Reverse(plan.first_departure()), self.added);
        self.pending.insert(priority, Pending { plan, cost });
        if self.pending.len() > MOST_PLANS
            && let Some((_, dropped)) = self.pending.pop_last()
        {
            self.records.entry(dropped.plan.reason).and_modify(|record| record.waiting -= 1);
        }
    }
}

/// A plan that does what a run did up to a time, with what it costs to build on that added.
fn continuation(run: &Run, time: Time, reason: u64, cost: u32) -> Option<Plan> {
    let mut plan = Plan::of(run.plan.style);
    plan.holds.extend(run.holds.fired.iter().filter(|it| it.1 <= time).map(|it| it.0));
    plan.detours.extend(run.plan.detours.iter().filter(|it| it.0.time < time));
    let departures = plan.departures();
    let is_known = departures == 0 && !run.plan.is_base();
    let is_restless = run.preemptions.partition_point(|&it| it <= time) > FEW_PREEMPTIONS;
    let cost = cost + DEPARTURE_COST * departures as u32 + RESTLESS_COST * u32::from(is_restless);
    (departures < MOST_DEPARTURES && !is_known).then_some(Plan { reason, cost, ..plan })
}
