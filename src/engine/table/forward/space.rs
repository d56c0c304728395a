//! The configurations that the search tells apart, and the edges between them.

use super::locals::{Action, Inactive, Local, Locals};
use crate::engine::table::finding::Goal;
use crate::system::table::{Bound, Driver, Machine, Model, RuleId, StateId, ThreadId};

/// A configuration without ids, and without the threads that can make no difference.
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
        self.state = other.state;
        self.active = other.active;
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
    /// The number of steps that it stands for.
    pub fn cost(self) -> u32 {
        u32::from(self.enters.is_some()) + u32::from(self.rule.is_some())
    }

    /// Takes those steps. The driver's roles are locals.
    pub fn play(self, driver: &mut Driver<Local>) -> Option<()> {
        if let Some(entering) = self.enters {
            driver.park(self.displaced);
            driver.enter(&entering)?;
        }
        if let Some(rule) = self.rule {
            driver.apply(rule, self.victim, self.child)?;
        }
        driver.park(self.parked);
        Some(())
    }
}

/// The graph of nodes, made as it is explored.
pub struct Space<'a> {
    model: &'a Model,
    locals: Locals<'a>,
    goal: Goal,
    /// With no bound, and steps not counted, it makes no difference which thread is active.
    always_park: bool,
    /// Room for the node after a switch and after a rule, so that an edge allocates nothing.
    switched: Node,
    next: Node,
}

impl<'a> Space<'a> {
    /// `shortest` says that the cost of each edge has to be exact.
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

    /// Whether another K could have given other edges than those seen so far.
    pub fn bound_was_felt(&self) -> bool {
        self.locals.bound_was_felt
    }

    /// A thread that is out of switches stays for good, and no deadlock has one.
    fn spoils(&self, inactive: Inactive) -> bool {
        inactive == Inactive::OutOfSwitches && self.goal == Goal::Deadlock
    }

    /// The node for `start`, and the thread behind each of its waiting locals.
    /// `None` if the goal is a deadlock and a thread is out of switches already.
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
        let active = self.locals.active(&stack, switches);
        Some((Node { state: start.state().0, active, waiting }, roles))
    }

    /// Visits each edge out of `node`. Returns whether `node` is a deadlock, if that is the goal.
    pub fn expand(&mut self, node: &Node, mut visit: impl FnMut(Edge, &Node)) -> bool {
        let mut can_move = false;
        let mut leaving = Inactive::Forgotten;
        if let Some(active) = node.active {
            can_move = self.apply_all(node, active, Edge::default(), &mut visit);
            leaving = self.locals.after_switch(active);
        }
        // After such a switch no deadlock can follow, but it still counts that a thread can move.
        let is_spoiled = self.spoils(leaving);
        let mut visit = |edge: Edge, next: &Node| {
            if !is_spoiled {
                visit(edge, next);
            }
        };
        // Raising a victim's count can take the last move away, so a switch is useful by itself.
        let bare_switches = self.goal == Goal::Deadlock && self.model.has_kills();
        let displaced = leaving.local();
        let mut switched = std::mem::take(&mut self.switched);
        for (at, &(entering, _)) in node.waiting.iter().enumerate() {
            if !bare_switches && self.locals.actions(node.state, entering).is_empty() {
                continue;
            }
            switched.copy_from(node);
            switched.remove_at(at);
            switched.add(displaced);
            switched.active = Some(entering);
            let edge = Edge { enters: Some(entering), displaced, ..Edge::default() };
            if bare_switches {
                visit(edge, &switched);
            }
            can_move |= self.apply_all(&switched, entering, edge, &mut visit);
        }
        self.switched = switched;
        self.goal == Goal::Deadlock && !can_move && self.has_locked_thread(node)
    }

    fn has_locked_thread(&self, node: &Node) -> bool {
        let state = StateId(node.state);
        let is_locked = |local: Local| {
            let top = self.locals.top(local);
            self.model.is_lock(top) && self.model.rules_at(state, top).is_empty()
        };
        let mut threads = node.waiting.iter().map(|&(local, _)| local).chain(node.active);
        !self.model.is_target(state) && threads.any(is_locked)
    }

    /// Visits the result of each rule that `active` can apply. Returns whether there is one.
    fn apply_all(
        &mut self,
        node: &Node,
        active: Local,
        edge: Edge,
        visit: &mut impl FnMut(Edge, &Node),
    ) -> bool {
        let mut can_move = false;
        for index in self.locals.actions(node.state, active) {
            let action = self.locals.action(index);
            let Some(symbol) = action.victim else {
                can_move = true;
                self.apply(node, action, None, edge, visit);
                continue;
            };
            for (at, &(victim, _)) in node.waiting.iter().enumerate() {
                if self.locals.top(victim) == symbol {
                    can_move = true;
                    let edge = Edge { victim: Some(victim), ..edge };
                    self.apply(node, action, Some(at), edge, visit);
                }
            }
        }
        can_move
    }

    /// `victim` is a position among the waiting. `edge` holds the switch before the rule, if any.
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
        next.state = action.to;
        next.active = action.next;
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
