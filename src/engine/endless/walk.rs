//! Follows edges with threads by name, first on paper and then on the stepper.

use super::graph::{Edge, Graph, REST};
use super::route::Cost;
use super::system::{GONE, Members, Node, System, Turn};
use crate::base::budget::Limit;
use crate::system::stepper::Stepper;
use crate::system::table::{Move, ThreadId};

/// An edge, and the threads that must be in certain of its flows.
///
/// Each is a flow's index and a position in that flow's group, never a thread's id, so that a loop
/// can be walked again by threads that have changed places. The mover is always among them.
#[derive(Clone)]
pub struct Stride {
    edge: Edge,
    pins: Vec<(usize, usize)>,
}

/// A run on paper.
#[derive(Clone)]
pub struct Walk<'a> {
    graph: &'a Graph,
    pub node: Node,
    pub members: Members,
    pub active: ThreadId,
    next_thread: ThreadId,
    pub strides: Vec<Stride>,
    pub cost: Cost,
}

impl<'a> Walk<'a> {
    pub fn new(graph: &'a Graph, system: &dyn System) -> Self {
        let start = system.start();
        Walk {
            graph,
            node: 0,
            members: system.first_members(),
            active: start.active(),
            next_thread: start.next_thread(),
            strides: Vec::new(),
            cost: Cost::default(),
        }
    }

    /// [`GONE`] for a thread that has ended.
    pub fn group_of(&self, thread: ThreadId) -> u32 {
        let index = self.members.iter().position(|group| group.contains(&thread));
        index.map_or(GONE, |index| index as u32)
    }

    pub fn can_move(&self, thread: ThreadId) -> bool {
        let group = self.graph.groups(self.node).get(self.group_of(thread) as usize);
        group.is_some_and(|group| group.can_move)
    }

    /// Takes an edge with some threads in given flows. Unless one of them is the mover, that is the
    /// active thread if it can be, or else a thread that `is_due`.
    pub fn take(
        &mut self,
        edge: Edge,
        pinned: &[(usize, ThreadId)],
        is_due: impl Fn(ThreadId) -> bool,
    ) -> Result<(), Limit> {
        let flows = &self.graph.shape(edge).flows;
        let group = |flow: usize| &self.members[flows[flow].from as usize];
        let mut pinned = pinned.to_vec();
        if pinned.iter().all(|&(flow, _)| flow != 0) {
            let free = group(0).iter().filter(|&&id| pinned.iter().all(|&(_, other)| other != id));
            let mover = free.min_by_key(|&&id| (id != self.active, !is_due(id), id));
            pinned.push((0, *mover.ok_or(Limit::Internal)?));
        }
        let mut pins = Vec::new();
        for (flow, thread) in pinned {
            let position = group(flow).iter().position(|&id| id == thread);
            pins.push((flow, position.ok_or(Limit::Internal)?));
        }
        self.repeat(&Stride { edge, pins })
    }

    /// Takes a stride that was taken at this node before.
    pub fn repeat(&mut self, stride: &Stride) -> Result<(), Limit> {
        let shape = self.graph.shape(stride.edge);
        let cast = self.cast(stride).ok_or(Limit::Internal)?;
        let mover = cast[0][0];
        if mover != self.active {
            self.cost.switch(self.can_move(self.active));
        }
        self.cost.steps = self.cost.steps.saturating_add(shape.length);
        let mut members: Members = Vec::new();
        let mut place = |group: u32, threads: &[ThreadId]| {
            if group != GONE {
                members.resize(members.len().max(group as usize + 1), Vec::new());
                members[group as usize].extend(threads);
            }
        };
        // The mover goes to the back of its new group, so that equal threads take turns.
        for (flow, threads) in shape.flows.iter().zip(&cast).rev() {
            place(flow.to, threads);
        }
        for &group in &shape.spawned {
            place(group, &[self.next_thread]);
            self.next_thread.0 += 1;
        }
        self.members = members;
        self.active = mover;
        self.node = stride.edge.target;
        self.strides.push(stride.clone());
        Ok(())
    }

    /// The threads of each flow.
    fn cast(&self, stride: &Stride) -> Option<Vec<Vec<ThreadId>>> {
        let flows = &self.graph.shape(stride.edge).flows;
        let mut cast: Vec<Vec<ThreadId>> = vec![Vec::new(); flows.len()];
        let mut left = self.members.clone();
        for &(flow, position) in &stride.pins {
            let group = flows[flow].from as usize;
            let thread = *self.members.get(group)?.get(position)?;
            left[group].retain(|&id| id != thread);
            cast[flow].push(thread);
        }
        let mut order: Vec<usize> = (0..flows.len()).collect();
        order.sort_by_key(|&flow| flows[flow].count == REST);
        for flow in order {
            let group = left.get_mut(flows[flow].from as usize)?;
            let missing = (flows[flow].count as usize).checked_sub(cast[flow].len())?;
            cast[flow].extend(group.drain(..missing.min(group.len())));
        }
        (!cast[0].is_empty()).then_some(cast)
    }
}

/// A run on the stepper, and the same run on paper.
#[derive(Clone)]
pub struct Performance<'a> {
    pub walk: Walk<'a>,
    pub stepper: Stepper,
    pub moves: Vec<Move>,
}

impl<'a> Performance<'a> {
    pub fn new(graph: &'a Graph, system: &dyn System) -> Self {
        Performance { walk: Walk::new(graph, system), stepper: system.start(), moves: Vec::new() }
    }

    /// The thread that would take a stride from here.
    pub fn mover(&self, stride: &Stride) -> Result<ThreadId, Limit> {
        Ok(self.walk.cast(stride).ok_or(Limit::Internal)?[0][0])
    }

    pub fn switch_to(&mut self, thread: ThreadId) -> Result<(), Limit> {
        if self.stepper.active() != thread {
            self.stepper.step(Move::Switch(thread)).map_err(|_| Limit::Internal)?;
            self.moves.push(Move::Switch(thread));
        }
        Ok(())
    }

    pub fn take(&mut self, strides: &[Stride], system: &mut dyn System) -> Result<(), Limit> {
        for stride in strides {
            let node = self.walk.node;
            let before = self.walk.members.clone();
            self.walk.repeat(stride)?;
            self.switch_to(self.walk.active)?;
            let turn = Turn {
                node,
                target: stride.edge.target,
                way: stride.edge.way,
                shape: self.walk.graph.shape(stride.edge),
                mover: self.walk.active,
                before: &before,
                after: &self.walk.members,
            };
            self.moves.extend(system.perform(&mut self.stepper, &turn)?);
        }
        Ok(())
    }
}
