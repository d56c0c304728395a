//! The net in which a summarized thread is a token on the part of its plan that it has done.

use rustc_hash::FxHashMap;

use super::grammar::Letter;
use super::life::{EMPTY_PLAN, Life, Lives, Plan};
use crate::base::budget::{Budget, Limit};
use crate::engine::net::{Marking, Pairs, Place, Transition};
use crate::engine::table::thread_net::ThreadNet;
use crate::system::table::{Model, StateId};

/// A plan of one life.
#[derive(Clone, Copy)]
pub struct PlanId {
    pub life: usize,
    pub plan: u32,
}

impl PlanId {
    pub fn look_up(self, lives: &Lives) -> (&Life, &Plan) {
        let life = &lives.lives[self.life];
        (life, &life.plans[self.plan as usize])
    }
}

/// A transition that stands for one whole context of a summarized thread.
#[derive(Clone, Copy)]
pub struct Turn {
    /// The plan that it completes.
    pub plan: PlanId,
    /// The thread's place before it, and afterwards if it is of any further use.
    pub from: Place,
    pub to: Option<Place>,
}

/// The net of the plans known so far. Each of its runs is a real one.
pub struct PlanNet<'a> {
    pub threads: ThreadNet<'a>,
    /// By the index of the transition. The others are those of plain threads.
    pub turns: FxHashMap<u32, Turn>,
    /// The plan that a token on each place has done.
    done: FxHashMap<Place, PlanId>,
}

impl<'a> PlanNet<'a> {
    /// Adds the plans of each thread that `threads` leaves out, and of those that they spawn.
    pub fn new(
        threads: ThreadNet<'a>,
        lives: &mut Lives,
        model: &Model,
        budget: &Budget,
    ) -> Result<Self, Limit> {
        let mut net = PlanNet { threads, turns: FxHashMap::default(), done: FxHashMap::default() };
        let mut held = lives.bytes();
        while let Some(place) = net.threads.left_out.pop() {
            let Some(index) = net.threads.meaning(place).and_then(|meaning| lives.of(meaning))
            else {
                continue;
            };
            let life = &mut lives.lives[index];
            held = held.saturating_sub(life.bytes());
            life.update(model, &budget.less(held + net.threads.bytes()))?;
            held += life.bytes();
            net.add_plans(place, index, life);
            net.threads.explore(&budget.less(held))?;
        }
        Ok(net)
    }

    /// The place of a thread that is spawned in the last context of a plan.
    pub fn child(&mut self, life: &Life, plan: &Plan, letter: Letter) -> Option<Place> {
        let symbol = life.grammar.spawn(letter).symbol;
        self.threads.child(symbol, life.contexts.switches_in(plan.end.context))
    }

    /// `fresh` is the place of the threads with this life that have not run yet.
    fn add_plans(&mut self, fresh: Place, index: usize, life: &Life) {
        // For each plan, where a thread waits that has done it.
        let mut places: Vec<Option<Place>> = vec![Some(fresh)];
        self.done.insert(fresh, PlanId { life: index, plan: EMPTY_PLAN });
        for (number, plan) in (0..).zip(&life.plans).skip(1) {
            let id = PlanId { life: index, plan: number };
            let to = plan.may_resume.then(|| self.threads.private_place());
            self.done.extend(to.map(|place| (place, id)));
            places.push(to);
            if let Some(from) = places[plan.parent as usize] {
                self.add_turn(Turn { plan: id, from, to }, life, plan);
            }
        }
    }

    fn add_turn(&mut self, turn: Turn, life: &Life, plan: &Plan) {
        let mut pre = vec![turn.from];
        if !life.is_under_way(plan) {
            pre.push(self.threads.idle(life.contexts.entered(plan.end.context)));
        }
        let mut post = vec![(self.threads.idle(plan.end.state), 1)];
        post.extend(turn.to.map(|place| (place, 1)));
        for (letter, count) in plan.spawns.iter() {
            post.extend(self.child(life, plan, letter).map(|place| (place, count)));
        }
        let transitions = &mut self.threads.net.transitions;
        self.turns.insert(transitions.len() as u32, turn);
        transitions.push(Transition { pre: Marking::of(pre), post: post.into_iter().collect() });
    }

    /// Adds each context that a waiting thread may be offered. Returns whether one was new.
    pub fn demand_contexts(&self, pairs: &Pairs, lives: &mut Lives, model: &Model) -> bool {
        let mut has_grown = false;
        let mut offer = |id: PlanId, state: StateId| {
            has_grown |= lives.lives[id.life].demand(id.plan, state, model);
        };
        // A thread that has not run can begin in any state that it can be present in.
        for place in 0..self.threads.net.places as Place {
            let Some(state) = self.threads.idle_state(place) else { continue };
            for id in self.waiting_beside(&Marking::of([place]), pairs) {
                if id.plan == EMPTY_PLAN {
                    offer(id, state);
                }
            }
        }
        // One comes back only after another has run: it was there while that one's context ended.
        for transition in &self.threads.net.transitions {
            let ends_in = transition.post.places().find_map(|place| self.threads.idle_state(place));
            if let Some(state) = ends_in
                && pairs.allows(&transition.pre)
            {
                for id in self.waiting_beside(&transition.pre, pairs) {
                    offer(id, state);
                }
            }
        }
        has_grown
    }

    /// What the summarized threads have done that may be present together with `marking`.
    fn waiting_beside(&self, marking: &Marking, pairs: &Pairs) -> Vec<PlanId> {
        pairs.beside(marking).iter().filter_map(|place| self.done.get(place)).copied().collect()
    }
}
