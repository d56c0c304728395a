//! The plans of each kind of thread: for each sequence of contexts, the most that it can spawn.

use rustc_hash::FxHashMap;

use super::closure::Closure;
use super::contexts::{Contexts, Control};
use super::grammar::{Grammar, Nonterminal};
use crate::base::budget::{Budget, Limit};
use crate::engine::net::Marking;
use crate::engine::table::thread_net::{Local, Meaning};
use crate::system::table::{Model, StateId};

/// The index of the empty plan, with which every other one begins.
pub const EMPTY_PLAN: u32 = 0;

/// The last context of a plan. Plans share their beginnings, so they form a tree.
pub struct Plan {
    /// The same plan without its last context.
    pub parent: u32,
    /// That context, and the state in which it ends.
    pub end: Control,
    /// The letters that it spawns.
    pub spawns: Marking,
    /// Whether the thread may be of any use afterwards.
    pub may_resume: bool,
    /// A nonterminal whose words include one that begins with this plan.
    pub witness: Nonterminal,
}

/// All that is known of one kind of thread.
pub struct Life {
    pub contexts: Contexts,
    pub grammar: Grammar,
    pub closure: Closure,
    pub plans: Vec<Plan>,
    /// Whether contexts were added since the rest was worked out.
    is_stale: bool,
}

impl Life {
    fn new(contexts: Contexts) -> Self {
        Life {
            contexts,
            grammar: Grammar::default(),
            closure: Closure::default(),
            plans: Vec::new(),
            is_stale: true,
        }
    }

    pub fn bytes(&self) -> usize {
        self.grammar.bytes() + self.closure.bytes + self.plans.len() * 2 * size_of::<Plan>()
    }

    /// Whether a plan's last context is the one that is under way at the start.
    pub fn is_under_way(&self, plan: &Plan) -> bool {
        plan.parent == EMPTY_PLAN && self.contexts.is_running
    }

    /// Considers coming back in `state` after a plan, if a rule could apply there. Returns whether
    /// that is new.
    pub fn demand(&mut self, plan: u32, state: StateId, model: &Model) -> bool {
        if plan == EMPTY_PLAN && self.contexts.is_running {
            return false;
        }
        let end = self.plans[plan as usize].end;
        let mut tops = self.grammar.tops_at(end).iter();
        let can_move = tops.any(|&top| !model.rules_at(state, top).is_empty());
        let is_new = can_move && self.contexts.add(end, state);
        self.is_stale |= is_new;
        is_new
    }

    /// Works out the plans again, if contexts were added.
    pub fn update(&mut self, model: &Model, budget: &Budget) -> Result<(), Limit> {
        if std::mem::take(&mut self.is_stale) {
            self.grammar = Grammar::new(&self.contexts, model, budget)?;
            let budget = budget.less(self.grammar.bytes());
            self.closure = Closure::new(&self.grammar, &budget)?;
            self.plans = self.plan_tree(model, &budget.less(self.closure.bytes))?;
        }
        Ok(())
    }

    /// Cuts each maximal vector of each sequence into its contexts, and merges equal beginnings.
    fn plan_tree(&self, model: &Model, budget: &Budget) -> Result<Vec<Plan>, Limit> {
        let mut plans = vec![Plan {
            parent: EMPTY_PLAN,
            end: Control::START,
            spawns: Marking::default(),
            may_resume: true,
            witness: 0,
        }];
        let mut children: FxHashMap<(u32, Control, Marking), u32> = FxHashMap::default();
        for &(last, witness) in &self.grammar.ends {
            let endings = self.contexts.endings(last);
            for vector in self.closure.vectors(witness) {
                budget.check(plans.len() * 3 * size_of::<Plan>())?;
                let mut parent = EMPTY_PLAN;
                for &end in &endings {
                    let spawns = self.spawns_in(end, vector);
                    let fresh = plans.len() as u32;
                    let child = *children.entry((parent, end, spawns.clone())).or_insert(fresh);
                    if child == fresh {
                        let may_resume = self.may_resume(end, model);
                        plans.push(Plan { parent, end, spawns, may_resume, witness });
                    }
                    parent = child;
                }
            }
        }
        Ok(plans)
    }

    /// The part of a vector that belongs to the one context that ends at `end`.
    fn spawns_in(&self, end: Control, vector: &Marking) -> Marking {
        let depth = self.contexts.depth(end.context);
        vector.iter().filter(|&(letter, _)| self.grammar.spawn(letter).depth == depth).collect()
    }

    fn may_resume(&self, end: Control, model: &Model) -> bool {
        let mut tops = self.grammar.tops_at(end).iter();
        model.bound.allows(self.contexts.switches_in(end.context) + 1)
            && tops.any(|&top| !model.rules_on(top).is_empty())
    }
}

/// How a thread starts, with the global state if it is the one that is active at the start.
type ThreadStart = (Local, Option<StateId>);

/// A life for each way in which a thread can start. They outlast the nets that are made of them.
#[derive(Default)]
pub struct Lives {
    index: FxHashMap<ThreadStart, usize>,
    pub lives: Vec<Life>,
}

impl Lives {
    /// The index of the life of a thread on a place with this meaning, if a thread can be there.
    pub fn of(&mut self, meaning: &Meaning) -> Option<usize> {
        let (local, running_in) = match meaning {
            Meaning::Running(state, local) => (local, Some(*state)),
            Meaning::Waiting(local) => (local, None),
            Meaning::Idle(_) | Meaning::Victim(_) | Meaning::Goal => return None,
        };
        let index = *self.index.entry((local.clone(), running_in)).or_insert(self.lives.len());
        if index == self.lives.len() {
            let contexts = Contexts::new(local.stack.to_vec(), local.switches, running_in);
            self.lives.push(Life::new(contexts));
        }
        Some(index)
    }

    pub fn bytes(&self) -> usize {
        self.lives.iter().map(Life::bytes).sum()
    }
}
