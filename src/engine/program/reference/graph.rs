//! Every configuration of a small system, with nothing merged and nothing left out.
//!
//! Each thread keeps one seat from its spawning to its end, and then a later thread may have it.
//! So a run is fair to every thread exactly if it is fair to every seat.

use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;

use crate::system::program::{Effects, Ending, Rouse, Standing, Stream, World};
use crate::system::stepper::Stepper;
use crate::system::table::{Bound, Move, Reason, ThreadId};

/// A system with more threads or deeper stacks than this is taken to be infinite.
const MOST_SEATS: usize = 6;
const MOST_DEPTH: usize = 8;

#[derive(Clone)]
pub struct Seated {
    pub stepper: Stepper,
    pub seats: [Option<ThreadId>; MOST_SEATS],
}

pub struct Edge {
    pub to: usize,
    /// The seats of the thread that takes a step, and of its victim. None for a switch.
    pub movers: Vec<usize>,
    pub is_preemption: bool,
    pub is_spurious: bool,
    pub effects: Option<Effects>,
}

pub struct Node {
    pub at: Seated,
    pub can_move: [bool; MOST_SEATS],
    pub edges: Vec<Edge>,
}

pub struct Graph {
    nodes: IndexMap<Vec<u64>, Node, FxBuildHasher>,
}

impl Seated {
    fn new(stepper: Stepper) -> Option<Self> {
        let mut seated = Seated { stepper, seats: [None; MOST_SEATS] };
        seated.reseat()?;
        Some(seated)
    }

    pub fn seat_of(&self, id: ThreadId) -> Option<usize> {
        self.seats.iter().position(|&seat| seat == Some(id))
    }

    /// Seats new threads, and then frees the seats of those that are gone.
    fn reseat(&mut self) -> Option<()> {
        let depth = |id: ThreadId| self.stepper.counters(id).map_or(0, |it| it.depth);
        for id in self.stepper.thread_ids() {
            if depth(id) > MOST_DEPTH {
                return None;
            }
            if depth(id) > 0 && !self.seats.contains(&Some(id)) {
                *self.seats.iter_mut().find(|seat| seat.is_none())? = Some(id);
            }
        }
        self.seats = self.seats.map(|seat| seat.filter(|&id| depth(id) > 0));
        Some(())
    }

    /// Whether the run has failed or exited.
    pub fn is_over(&self) -> bool {
        match &self.stepper {
            Stepper::Table(machine) => machine.at_target(),
            Stepper::Program(world) => world.ending().is_some(),
        }
    }

    fn can_move(&self, id: ThreadId) -> bool {
        match &self.stepper {
            Stepper::Table(machine) => {
                machine.why().reason(machine.thread(id).unwrap()) == Reason::CanMove
            }
            Stepper::Program(world) => {
                world.standing(world.thread(id).unwrap()) == Standing::CanMove
            }
        }
    }

    fn after(&self, action: Move) -> Option<(Seated, Option<Effects>)> {
        let mut next = self.clone();
        let effects = match &mut next.stepper {
            Stepper::Table(machine) => machine.step(action).ok().map(|_| None)?,
            Stepper::Program(world) => world.step(action).ok()?,
        };
        next.reseat()?;
        Some((next, effects))
    }

    fn key(&self) -> Vec<u64> {
        let seat =
            |id: Option<ThreadId>| id.and_then(|id| self.seat_of(id)).map_or(9, |it| it as u64);
        let mut parts: Vec<Vec<u64>> = vec![vec![seat(Some(self.stepper.active()))]];
        for id in self.seats {
            let mut part = Vec::new();
            match (&self.stepper, id) {
                (_, None) => {}
                (Stepper::Table(machine), Some(id)) => {
                    part.extend(
                        machine.stack(machine.thread(id).unwrap()).map(|it| u64::from(it.0)),
                    );
                }
                (Stepper::Program(world), Some(id)) => {
                    let thread = world.thread(id).unwrap();
                    let is_counted = world.bound() != Bound::Unbounded;
                    part.push(if is_counted { thread.switches.into() } else { 0 });
                    part.push(thread.sleep.map_or(0, |sleep| sleep.on));
                    part.push(thread.handle.map_or(0, |handle| handle.0));
                    part.push(seat(thread.parent));
                    part.extend(thread.local.as_deref().unwrap());
                }
            }
            parts.push(part);
        }
        match &self.stepper {
            Stepper::Table(machine) => parts.push(vec![machine.state().0.into()]),
            Stepper::Program(world) => parts.extend(shared_parts(world)),
        }
        parts.into_iter().flat_map(|part| [vec![part.len() as u64], part]).flatten().collect()
    }
}

fn shared_parts(world: &World) -> [Vec<u64>; 4] {
    let ending = match world.ending() {
        None => Vec::new(),
        Some(Ending::Exited(status)) => vec![0, *status as u64],
        Some(Ending::Failed(fault)) => vec![1, fault.location.line.into()],
        Some(Ending::Unknown(_)) => vec![2],
    };
    let results = world.joinable().map(|(it, result)| [it.0, result.map_or(0, |it| it + 1)]);
    [
        ending,
        world.memory().words().flat_map(|(address, value)| [address, value]).collect(),
        results.flatten().collect(),
        world.printed_to(Stream::Output).into_iter().map(u64::from).collect(),
    ]
}

impl Graph {
    /// `None` if there are more than `most` configurations, or if a run meets a limit.
    pub fn of(start: &Stepper, most: usize) -> Option<Self> {
        let mut graph = Graph { nodes: IndexMap::default() };
        graph.add(Seated::new(start.clone())?);
        let mut next = 0;
        while next < graph.len() {
            let at = graph[next].at.clone();
            let ending = at.stepper.world().and_then(World::ending);
            if graph.len() > most || matches!(ending, Some(Ending::Unknown(_))) {
                return None;
            }
            let moves = if at.is_over() { Vec::new() } else { at.stepper.moves() };
            for action in moves {
                let (after, effects) = at.after(action)?;
                let to = graph.add(after);
                let edge = graph.edge(next, &at, action, to, effects);
                graph.nodes[next].edges.push(edge);
            }
            next += 1;
        }
        Some(graph)
    }

    fn add(&mut self, at: Seated) -> usize {
        let entry = self.nodes.entry(at.key());
        let index = entry.index();
        entry.or_insert_with(|| {
            let can_move = at.seats.map(|seat| seat.is_some_and(|id| at.can_move(id)));
            Node { at, can_move, edges: Vec::new() }
        });
        index
    }

    fn edge(
        &self,
        from: usize,
        at: &Seated,
        action: Move,
        to: usize,
        effects: Option<Effects>,
    ) -> Edge {
        let active = at.seat_of(at.stepper.active());
        let movers = match action {
            Move::Switch(_) | Move::Flush(_) => Vec::new(),
            Move::Apply(_) => active.into_iter().collect(),
            Move::Kill(_, victim) => active.into_iter().chain(at.seat_of(victim)).collect(),
        };
        let is_preemption = action.is_switch() && active.is_some_and(|it| self[from].can_move[it]);
        let roused = effects.as_ref().and_then(|effects| effects.roused);
        let is_spurious = roused.is_some_and(|sleep| sleep.rouse == Rouse::Spuriously);
        Edge { to, movers, is_preemption, is_spurious, effects }
    }

    pub fn len(&self) -> usize {
        self.nodes.len()
    }

    /// Each move as an edge, with the configuration after it. `None` if one is refused.
    pub fn follow(&self, moves: &[Move]) -> Option<Vec<(Edge, Seated)>> {
        let mut path = Vec::new();
        let mut from = 0;
        let mut at = self[0].at.clone();
        for &action in moves {
            let (after, effects) = at.after(action).filter(|_| !at.is_over())?;
            let to = self.nodes.get_index_of(&after.key())?;
            path.push((self.edge(from, &at, action, to, effects), after.clone()));
            from = to;
            at = after;
        }
        Some(path)
    }
}

impl std::ops::Index<usize> for Graph {
    type Output = Node;

    fn index(&self, index: usize) -> &Node {
        &self.nodes[index]
    }
}
