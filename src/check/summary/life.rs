//! One kind of thread: the sequences of contexts considered for it, and its plans over them.

use rustc_hash::FxHashMap;

use super::closure::Closure;
use super::grammar::{Grammar, Nonterminal};
use crate::budget::{Budget, Limit};
use crate::model::{Model, StateId, SymbolId};
use crate::net::Marking;

/// The context, and the plan node, of a thread that has not run yet.
pub const ROOT: u32 = 0;
/// The state in which such a thread left.
pub const NOWHERE: StateId = StateId(u32::MAX);

/// The last of a sequence of contexts.
pub struct Context {
    parent: u32,
    /// Where the context before ended, and where this one begins.
    left: StateId,
    pub entered: StateId,
    /// The length of the sequence.
    pub depth: u32,
}

/// The last context of a plan: where it ends and what it spawns. Plans share their beginnings.
pub struct Plan {
    pub parent: u32,
    pub context: u32,
    pub left: StateId,
    pub spawns: Marking,
    pub may_resume: bool,
    /// A nonterminal whose words include one that begins with this plan.
    pub witness: Nonterminal,
}

pub struct Life {
    pub stack: Vec<SymbolId>,
    switches: u32,
    /// For the thread that is active at the start, the state that it is in.
    pub running_in: Option<StateId>,
    pub contexts: Vec<Context>,
    /// For a context and the state that it ends in, the contexts that can follow.
    pub resumes: FxHashMap<(u32, StateId), Vec<u32>>,
    pub grammar: Grammar,
    pub closure: Closure,
    pub plans: Vec<Plan>,
    is_stale: bool,
}

impl Life {
    pub fn new(stack: Vec<SymbolId>, switches: u32, running_in: Option<StateId>) -> Self {
        let mut life = Life {
            stack,
            switches,
            running_in,
            contexts: vec![Context { parent: ROOT, left: NOWHERE, entered: NOWHERE, depth: 0 }],
            resumes: FxHashMap::default(),
            grammar: Grammar::default(),
            closure: Closure::default(),
            plans: Vec::new(),
            is_stale: true,
        };
        if let Some(state) = running_in {
            life.add_context(ROOT, NOWHERE, state);
        }
        life
    }

    pub fn bytes(&self) -> usize {
        self.grammar.bytes() + self.closure.bytes + self.plans.len() * 2 * size_of::<Plan>()
    }

    /// The thread's count during a context.
    pub fn switches_in(&self, context: u32) -> u32 {
        self.switches + self.contexts[context as usize].depth - 1
    }

    pub fn spawned(&self, letter: u32) -> SymbolId {
        self.grammar.letters[letter as usize].1
    }

    fn add_context(&mut self, parent: u32, left: StateId, entered: StateId) -> bool {
        let following = self.resumes.entry((parent, left)).or_default();
        if following.iter().any(|&context| self.contexts[context as usize].entered == entered) {
            return false;
        }
        following.push(self.contexts.len() as u32);
        self.contexts.push(Context {
            parent,
            left,
            entered,
            depth: self.contexts[parent as usize].depth + 1,
        });
        self.is_stale = true;
        true
    }

    /// Considers coming back in `state` after a plan, if a rule could apply there. Returns whether that is new.
    pub fn demand(&mut self, node: u32, state: StateId, model: &Model) -> bool {
        let Plan { context, left, .. } = self.plans[node as usize];
        let can_move = self
            .grammar
            .tops_at((context, left))
            .iter()
            .any(|&top| !model.rules_at(state, top).is_empty());
        can_move
            && !(node == ROOT && self.running_in.is_some())
            && self.add_context(context, left, state)
    }

    /// Works out the plans again, if contexts were added.
    pub fn update(&mut self, model: &Model, budget: &Budget) -> Result<(), Limit> {
        if !std::mem::take(&mut self.is_stale) {
            return Ok(());
        }
        self.grammar = Grammar::new(self, model, budget)?;
        self.closure = Closure::new(&self.grammar, &budget.less(self.grammar.bytes()))?;
        let root = Plan {
            parent: ROOT,
            context: ROOT,
            left: NOWHERE,
            spawns: Marking::default(),
            may_resume: true,
            witness: 0,
        };
        let mut plans = vec![root];
        let mut index: FxHashMap<(u32, u32, StateId, Marking), u32> = FxHashMap::default();
        for &(last, witness) in &self.grammar.ends {
            let before = |&(context, _): &(u32, StateId)| {
                let Context { parent, left, .. } = self.contexts[context as usize];
                (parent != ROOT).then_some((parent, left))
            };
            let sequence: Vec<(u32, StateId)> = std::iter::successors(Some(last), before).collect();
            for vector in self.closure.vectors(witness) {
                budget.check(
                    self.grammar.bytes() + self.closure.bytes + plans.len() * 3 * size_of::<Plan>(),
                )?;
                let mut parent = ROOT;
                for &(context, left) in sequence.iter().rev() {
                    let depth = self.contexts[context as usize].depth;
                    let spawns: Marking = vector
                        .iter()
                        .filter(|entry| self.grammar.letters[entry.0 as usize].0 == depth)
                        .collect();
                    let before = parent;
                    parent = *index.entry((before, context, left, spawns.clone())).or_insert_with(
                        || {
                            let may_resume = model.bound.allows(self.switches + depth)
                                && self
                                    .grammar
                                    .tops_at((context, left))
                                    .iter()
                                    .any(|&top| !model.rules_on(top).is_empty());
                            plans.push(Plan {
                                parent: before,
                                context,
                                left,
                                spawns,
                                may_resume,
                                witness,
                            });
                            plans.len() as u32 - 1
                        },
                    );
                }
            }
        }
        self.plans = plans;
        Ok(())
    }
}
