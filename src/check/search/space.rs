//! The configurations that the search tells apart, and the edges between them.

use super::locals::{Action, Inactive, Local, Locals};
use crate::check::Goal;
use crate::model::{Bound, Machine, Model, RuleId, StateId, ThreadId};

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Node {
    pub state: u32,
    /// `None` if the active thread has finished, or is already counted among the waiting.
    pub active: Option<Local>,
    /// Sorted, each with how many threads share it.
    pub waiting: Vec<(Local, u32)>,
}

impl Node {
    fn add(&mut self, local: Option<Local>) {
        let Some(local) = local else { return };
        match self.waiting.iter().position(|entry| entry.0 >= local) {
            Some(at) if self.waiting[at].0 == local => self.waiting[at].1 += 1,
            Some(at) => self.waiting.insert(at, (local, 1)),
            None => self.waiting.push((local, 1)),
        }
    }

    fn remove_at(&mut self, at: usize) {
        self.waiting[at].1 -= 1;
        if self.waiting[at].1 == 0 {
            self.waiting.remove(at);
        }
    }

    fn copy_from(&mut self, other: &Node) {
        (self.state, self.active) = (other.state, other.active);
        self.waiting.clone_from(&other.waiting);
    }
}

/// A switch, a rule, or a switch and then a rule.
#[derive(Clone, Copy, Default)]
pub struct Edge {
    pub enters: Option<Local>,
    /// What the thread that is switched out waits as.
    pub displaced: Option<Local>,
    pub rule: Option<RuleId>,
    pub victim: Option<Local>,
    pub child: Option<Local>,
    /// What the active thread waits as, if it is counted among the waiting right after the rule.
    pub parked: Option<Local>,
}

impl Edge {
    pub fn cost(self) -> u32 {
        u32::from(self.enters.is_some()) + u32::from(self.rule.is_some())
    }
}

pub struct Space<'a> {
    model: &'a Model,
    locals: Locals<'a>,
    goal: Goal,
    /// With no bound, and steps not counted, it makes no difference which thread is active.
    always_park: bool,
    switched: Node,
    next: Node,
}

impl<'a> Space<'a> {
    pub fn new(start: &'a Machine, goal: Goal, shortest: bool) -> Self {
        let model: &Model = start.model();
        let always_park = !shortest && model.bound == Bound::Unbounded;
        Space {
            model,
            locals: Locals::new(model, goal),
            goal,
            always_park,
            switched: Node::default(),
            next: Node::default(),
        }
    }

    pub fn bytes(&self) -> usize {
        self.locals.bytes()
    }

    pub fn bound_was_felt(&self) -> bool {
        self.locals.bound_was_felt
    }

    /// A thread that is out of switches stays for good, and no deadlock has one.
    fn spoils(&self, inactive: Inactive) -> bool {
        inactive == Inactive::OutOfSwitches && self.goal == Goal::Deadlock
    }

    /// The node for `start`, and the thread behind each of its waiting locals.
    pub fn root(&mut self, start: &Machine) -> Option<(Node, Vec<(Local, ThreadId)>)> {
        let mut roles = Vec::new();
        for (id, stack, switches) in start.inactive().rev().map(|thread| start.written(thread)) {
            let inactive = self.locals.inactive(&stack, switches);
            if self.spoils(inactive) {
                return None;
            }
            roles.extend(inactive.local().map(|local| (local, id)));
        }
        roles.sort_by_key(|role| role.0);
        let waiting =
            roles.chunk_by(|a, b| a.0 == b.0).map(|run| (run[0].0, run.len() as u32)).collect();
        let (_, stack, switches) = start.written(start.active());
        Some((
            Node { state: start.state().0, active: self.locals.active(&stack, switches), waiting },
            roles,
        ))
    }

    /// Visits each edge out of `node`. Returns whether `node` is a deadlock, if that is the goal.
    pub fn expand(&mut self, node: &Node, mut visit: impl FnMut(Edge, &Node)) -> bool {
        let mut moves = node
            .active
            .is_some_and(|active| self.apply_all(node, active, Edge::default(), &mut visit));
        let left =
            node.active.map_or(Inactive::Forgotten, |active| self.locals.after_switch(active));
        // Raising a victim's count can take the last move away, so there a switch is useful by itself.
        let bare_switches = self.goal == Goal::Deadlock && self.model.has_kills();
        let spoiled = self.spoils(left);
        let mut switched = std::mem::take(&mut self.switched);
        for (at, &(entering, _)) in node.waiting.iter().enumerate() {
            if !bare_switches && self.locals.actions(node.state, entering).is_empty() {
                continue;
            }
            switched.copy_from(node);
            switched.remove_at(at);
            switched.add(left.local());
            switched.active = Some(entering);
            let edge = Edge { enters: Some(entering), displaced: left.local(), ..Edge::default() };
            let mut visit = |edge: Edge, next: &Node| {
                if !spoiled {
                    visit(edge, next);
                }
            };
            if bare_switches {
                visit(edge, &switched);
            }
            moves |= self.apply_all(&switched, entering, edge, &mut visit);
        }
        self.switched = switched;
        self.goal == Goal::Deadlock && !moves && self.is_locked(node)
    }

    fn is_locked(&self, node: &Node) -> bool {
        let state = StateId(node.state);
        let mut tops = node
            .waiting
            .iter()
            .map(|entry| entry.0)
            .chain(node.active)
            .map(|local| self.locals.top(local));
        !self.model.is_target(state)
            && tops.any(|top| self.model.is_lock(top) && self.model.rules_at(state, top).is_empty())
    }

    /// Visits the result of each rule that `active` can apply. Returns whether there is one.
    fn apply_all(
        &mut self,
        node: &Node,
        active: Local,
        edge: Edge,
        visit: &mut impl FnMut(Edge, &Node),
    ) -> bool {
        let mut moves = false;
        for index in self.locals.actions(node.state, active) {
            let action = self.locals.action(index);
            let Some(symbol) = action.victim else {
                moves = true;
                self.apply(node, action, None, edge, visit);
                continue;
            };
            for (at, &(victim, _)) in node.waiting.iter().enumerate() {
                if self.locals.top(victim) == symbol {
                    moves = true;
                    self.apply(
                        node,
                        action,
                        Some(at),
                        Edge { victim: Some(victim), ..edge },
                        visit,
                    );
                }
            }
        }
        moves
    }

    fn apply(
        &mut self,
        node: &Node,
        action: Action,
        victim: Option<usize>,
        edge: Edge,
        visit: &mut impl FnMut(Edge, &Node),
    ) {
        if self.spoils(action.child) {
            return;
        }
        let mut edge = Edge { rule: Some(action.rule), child: action.child.local(), ..edge };
        let next = &mut self.next;
        next.copy_from(node);
        (next.state, next.active) = (action.to, action.next);
        if let Some(at) = victim {
            next.remove_at(at);
        }
        next.add(edge.child);
        // A thread that no rule fits has to leave before anything else can happen.
        if self.always_park || (self.goal == Goal::Target && !action.continues) {
            edge.parked =
                next.active.take().and_then(|active| self.locals.after_switch(active).local());
            next.add(edge.parked);
        }
        visit(edge, next);
    }
}
