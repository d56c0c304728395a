//! A table of rules as a system. A target ends a run, as a program's failure does.

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use super::system::{Flow, GONE, Group, Listener, Members, Node, Shape, System, Turn};
use crate::base::budget::Limit;
use crate::system::stepper::Stepper;
use crate::system::table::{Machine, Move, RuleId, StackId, Stacks, StateId, SymbolId};

/// A global state, and each stack with the number of threads that have it, in order.
#[derive(Clone, PartialEq, Eq, Hash)]
struct Census {
    state: StateId,
    stacks: Vec<(StackId, u32)>,
}

impl Census {
    fn group_of(&self, stack: StackId) -> u32 {
        let found = self.stacks.binary_search_by_key(&stack, |&(stack, _)| stack);
        found.map_or(GONE, |index| index as u32)
    }

    fn add(&mut self, stack: StackId) {
        match self.stacks.binary_search_by_key(&stack, |&(stack, _)| stack) {
            _ if stack == StackId::EMPTY => {}
            Ok(index) => self.stacks[index].1 += 1,
            Err(index) => self.stacks.insert(index, (stack, 1)),
        }
    }
}

pub struct TableSystem {
    start: Machine,
    first_members: Members,
    stacks: Stacks,
    nodes: IndexSet<Census, FxBuildHasher>,
    bytes: usize,
}

impl TableSystem {
    /// The machine has no bound.
    pub fn new(start: Machine) -> Self {
        let mut stacks = Stacks::default();
        let mut census = Census { state: start.state(), stacks: Vec::new() };
        let mut threads = Vec::new();
        for thread in start.threads().filter(|thread| thread.top().is_some()) {
            let stack = stacks.build(&start.stack(thread).collect::<Vec<SymbolId>>());
            census.add(stack);
            threads.push((thread.id, stack));
        }
        let mut first_members: Members = vec![Vec::new(); census.stacks.len()];
        for (id, stack) in threads {
            first_members[census.group_of(stack) as usize].push(id);
        }
        TableSystem {
            start,
            first_members,
            stacks,
            nodes: [census].into_iter().collect(),
            bytes: 0,
        }
    }

    /// The rules that a group's threads can apply, each with the group of its victim.
    fn rules(&mut self, census: &Census, group: usize) -> Vec<(RuleId, Option<usize>)> {
        let model = self.start.model();
        let Some((top, _)) = self.stacks.pop(census.stacks[group].0) else { return Vec::new() };
        let mut rules = Vec::new();
        for &rule in model.rules_at(census.state, top) {
            let Some(symbol) = model[rule].victim() else {
                rules.push((rule, None));
                continue;
            };
            let victims = census.group_of(self.stacks.push(symbol, StackId::EMPTY)) as usize;
            let size = census.stacks.get(victims).map_or(0, |&(_, size)| size);
            if size > u32::from(victims == group) {
                rules.push((rule, Some(victims)));
            }
        }
        rules
    }

    fn apply(
        &mut self,
        before: &Census,
        mover: usize,
        (id, victim): (RuleId, Option<usize>),
    ) -> (Census, Shape) {
        let rule = &self.start.model()[id];
        let below = self.stacks.pop(before.stacks[mover].0).map_or(StackId::EMPTY, |it| it.1);
        let stack = rule.push.iter().rev().fold(below, |below, &it| self.stacks.push(it, below));
        let child = rule.spawned().map(|symbol| self.stacks.push(symbol, StackId::EMPTY));
        let mut bystanders = before.stacks.clone();
        std::iter::once(mover).chain(victim).for_each(|group| bystanders[group].1 -= 1);
        let stacks = bystanders.iter().copied().filter(|&(_, size)| size > 0).collect();
        let mut after = Census { state: rule.to, stacks };
        std::iter::once(stack).chain(child).for_each(|stack| after.add(stack));

        let mut flows = vec![Flow { from: mover as u32, to: after.group_of(stack), count: 1 }];
        flows.extend(victim.map(|group| Flow { from: group as u32, to: GONE, count: 1 }));
        for (from, &(stack, count)) in (0..).zip(&bystanders).filter(|(_, it)| it.1 > 0) {
            flows.push(Flow { from, to: after.group_of(stack), count });
        }
        let spawned = child.map(|stack| after.group_of(stack)).into_iter().collect();
        (after, Shape { flows, spawned, length: 1, ..Shape::default() })
    }
}

impl System for TableSystem {
    fn start(&self) -> Stepper {
        Stepper::Table(self.start.clone())
    }

    fn first_members(&self) -> Members {
        self.first_members.clone()
    }

    fn expand(&mut self, node: Node, listener: &mut dyn Listener) -> Result<(), Limit> {
        let census = self.nodes[node as usize].clone();
        if self.start.model().is_target(census.state) {
            listener.may_end();
            return Ok(());
        }
        let rules: Vec<_> = (0..census.stacks.len()).map(|it| self.rules(&census, it)).collect();
        for (&(_, size), rules) in census.stacks.iter().zip(&rules) {
            listener.group(Group {
                size,
                place: 0,
                can_move: !rules.is_empty(),
                may_starve: false,
                is_idle: false,
                is_behind_cycle: false,
            });
        }
        for (mover, rules) in rules.into_iter().enumerate() {
            for rule in rules {
                let (after, mut shape) = self.apply(&census, mover, rule);
                if self.start.model().is_target(after.state) {
                    listener.may_end();
                    continue;
                }
                let bytes = 2 * size_of::<Census>() + 8 * after.stacks.capacity() + 32;
                let (target, is_new) = self.nodes.insert_full(after);
                self.bytes += if is_new { bytes } else { 0 };
                listener.step(target as Node, rule.0.0, &mut shape);
            }
        }
        Ok(())
    }

    fn perform(&mut self, stepper: &mut Stepper, turn: &Turn<'_>) -> Result<Vec<Move>, Limit> {
        let rule = RuleId(turn.way);
        let mut action = Move::Apply(rule);
        if self.start.model()[rule].victim().is_some() {
            let group = &turn.before[turn.shape.flows[1].from as usize];
            let is_gone = |id| turn.after.iter().all(|members| !members.contains(id));
            let victim = group.iter().find(|&id| *id != turn.mover && is_gone(id));
            action = Move::Kill(rule, *victim.ok_or(Limit::Internal)?);
        }
        stepper.step(action).map_err(|_| Limit::Internal)?;
        Ok(vec![action])
    }

    fn bytes(&self) -> usize {
        self.bytes + self.stacks.bytes()
    }
}
