//! Thread summaries: complete for a finite K, with unbounded recursion and unbounded spawning.
//!
//! A thread that can grow its stack is replaced by its *plans*: for each sequence of contexts, the most threads that
//! it can spawn in each. A waiting thread is then a token on what remains of its plan, and the question is
//! coverability. Sequences are added on demand, only where the other threads can bring the next context about.

mod closure;
mod derive;
mod grammar;
mod life;
mod witness;

use std::time::{Duration, Instant};

use rustc_hash::FxHashMap;

use super::thread_net::{Counts, Local, Meaning, Shape, ThreadNet};
use super::{Finding, Goal};
use crate::budget::{Budget, Limit};
use crate::model::{Bound, Machine, Model, StateId};
use crate::net::{Cover, Marking, Pairs, Place, Transition, cover};
use life::{Life, ROOT};

/// A kind of thread: how it starts, and whether it is the one that is active at the start.
type ThreadStart = (Local, Option<StateId>);

#[derive(Default)]
struct Lives {
    index: FxHashMap<ThreadStart, usize>,
    lives: Vec<Life>,
}

/// A node in the plan tree of one life.
#[derive(Clone, Copy)]
struct PlanId {
    life: usize,
    node: u32,
}

/// The net of the plans known so far. Each of its runs is a real one.
struct PlanNet<'a> {
    threads: ThreadNet<'a>,
    /// The plan node that a token on each place has got to, and that each transition leads to.
    at_place: FxHashMap<Place, PlanId>,
    by_transition: FxHashMap<u32, (PlanId, Place, Option<Place>)>,
}

pub fn run(start: &Machine, budget: &Budget) -> Result<Finding, Limit> {
    let model: &Model = start.model();
    if model.bound == Bound::Unbounded {
        return Err(Limit::Engine);
    }
    let flat = flat_symbols(model);
    let shape = Shape {
        goal: Goal::Target,
        counts: Counts::Kept,
        depth: usize::MAX,
        beneath: None,
        only: Some(&flat),
    };
    let mut lives = Lives::default();
    loop {
        let began = Instant::now();
        let plans = PlanNet::new(ThreadNet::new(start, shape, budget)?, &mut lives, model, budget)?;
        let budget = &budget.less(plans.threads.bytes() + lives.bytes());
        let pairs = Pairs::new(&plans.threads.net, budget)?;
        let is_closed = !plans.demand_contexts(&pairs, &mut lives, model);
        let may_reach = pairs.allows(&plans.threads.net.targets[0]);
        drop(pairs);
        // Until no context is missing, only a run is an answer, so the search for one gets a short turn.
        let answer = match (may_reach, is_closed) {
            (false, _) => Ok(Cover::Never("the target can never be marked")),
            (true, true) => cover(&plans.threads.net, budget),
            (true, false) => cover(
                &plans.threads.net,
                &budget.at_most(began.elapsed() + Duration::from_millis(20)),
            ),
        };
        match answer {
            Ok(Cover::Run(firing)) => {
                return witness::moves(start, plans, &lives, &firing, budget).map(Finding::run);
            }
            Ok(Cover::Never(why)) if is_closed => {
                return Ok(Finding::never(
                    format!("summaries of each thread's contexts form a net, in which {why}"),
                    false,
                ));
            }
            Err(limit) if is_closed || limit == Limit::Internal => return Err(limit),
            _ => {}
        }
    }
}

/// Symbols whose threads never hold a second symbol. They need no summary; killable ones are among them.
fn flat_symbols(model: &Model) -> Vec<bool> {
    let mut flat = vec![true; model.symbols.len()];
    let mut replaced = vec![Vec::new(); model.symbols.len()];
    let mut work = Vec::new();
    for rule in &model.rules {
        match rule.push[..] {
            [_, _] => work.push(rule.top),
            [next] => replaced[next.index()].push(rule.top),
            _ => {}
        }
    }
    while let Some(symbol) = work.pop() {
        if std::mem::take(&mut flat[symbol.index()]) {
            work.append(&mut replaced[symbol.index()]);
        }
    }
    flat
}

impl Lives {
    fn of(&mut self, meaning: Option<Meaning>) -> Option<usize> {
        let kind: ThreadStart = match meaning? {
            Meaning::Running(state, local) => (local, Some(state)),
            Meaning::Waiting(local) => (local, None),
            _ => return None,
        };
        Some(*self.index.entry(kind).or_insert_with_key(|(local, running_in)| {
            self.lives.push(Life::new(local.stack.to_vec(), local.switches, *running_in));
            self.lives.len() - 1
        }))
    }

    fn bytes(&self) -> usize {
        self.lives.iter().map(Life::bytes).sum()
    }
}

impl<'a> PlanNet<'a> {
    fn new(
        threads: ThreadNet<'a>,
        lives: &mut Lives,
        model: &Model,
        budget: &Budget,
    ) -> Result<Self, Limit> {
        let mut this = PlanNet {
            threads,
            at_place: FxHashMap::default(),
            by_transition: FxHashMap::default(),
        };
        let mut held = lives.bytes();
        while let Some(place) = this.threads.left_out.pop() {
            let Some(index) = lives.of(this.threads.meanings[place as usize].clone()) else {
                continue;
            };
            let life = &mut lives.lives[index];
            held = held.saturating_sub(life.bytes());
            life.update(model, &budget.less(held + this.threads.bytes()))?;
            held += life.bytes();
            this.add_plans(place, index, life);
            this.threads.explore(&budget.less(held))?;
        }
        Ok(this)
    }

    fn add_plans(&mut self, fresh: Place, index: usize, life: &Life) {
        let mut places: Vec<Option<Place>> = vec![Some(fresh)];
        self.at_place.insert(fresh, PlanId { life: index, node: ROOT });
        for (node, plan) in (0..).zip(&life.plans).skip(1) {
            let id = PlanId { life: index, node };
            let waits = plan.may_resume.then(|| self.threads.private_place());
            self.at_place.extend(waits.map(|place| (place, id)));
            places.push(waits);
            let Some(from) = places[plan.parent as usize] else { continue };
            let context = &life.contexts[plan.context as usize];
            let is_already_in = plan.parent == ROOT && life.running_in.is_some();
            let entry = (!is_already_in).then(|| self.threads.idle(context.entered));
            let mut post = vec![(self.threads.idle(plan.left), 1)];
            post.extend(waits.map(|place| (place, 1)));
            for (letter, count) in plan.spawns.iter() {
                post.extend(
                    self.threads
                        .child(life.spawned(letter), life.switches_in(plan.context))
                        .map(|p| (p, count)),
                );
            }
            let transitions = &mut self.threads.net.transitions;
            self.by_transition.insert(transitions.len() as u32, (id, from, waits));
            transitions.push(Transition {
                pre: Marking::of(entry.into_iter().chain([from])),
                post: post.into_iter().collect(),
            });
        }
    }

    /// Adds each context that a waiting thread may be offered. Returns whether one was new.
    fn demand_contexts(&self, pairs: &Pairs, lives: &mut Lives, model: &Model) -> bool {
        let mut grown = false;
        let idle_in = |place: Place| match self.threads.meanings[place as usize] {
            Some(Meaning::Idle(state)) => Some(state),
            _ => None,
        };
        let mut offer = |state: StateId, present: &Marking, only_fresh: bool| {
            for id in pairs.beside(present).iter().filter_map(|place| self.at_place.get(place)) {
                if !only_fresh || id.node == ROOT {
                    grown |= lives.lives[id.life].demand(id.node, state, model);
                }
            }
        };
        for place in 0..self.threads.net.places as Place {
            if let Some(state) = idle_in(place) {
                offer(state, &Marking::of([place]), true);
            }
        }
        // A thread comes back only after another has run: it was there while that one's context ended.
        for transition in
            self.threads.net.transitions.iter().filter(|transition| pairs.allows(&transition.pre))
        {
            if let Some(state) = transition.post.places().find_map(idle_in) {
                offer(state, &transition.pre, false);
            }
        }
        grown
    }
}
