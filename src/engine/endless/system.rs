//! What a system must say of itself to be asked about its endless runs.

use crate::base::budget::Limit;
use crate::engine::program::Shortfall;
use crate::system::program::{Address, Location};
use crate::system::stepper::Stepper;
use crate::system::table::{Move, ThreadId};

/// A configuration without thread ids, switch counts or an active thread. The first is 0.
pub type Node = u32;

/// Where a thread goes that ends or is killed.
pub const GONE: u32 = u32::MAX;

/// The threads of each group of a node.
pub type Members = Vec<Vec<ThreadId>>;

/// Threads of one node that can stand in for each other.
#[derive(Clone, Copy, Debug)]
pub struct Group {
    pub size: u32,
    /// The same for all threads whose hangs are reported as one.
    pub place: u32,
    /// Whether they could take a step, a spurious wake-up aside.
    pub can_move: bool,
    /// Whether they are somewhere that they must not stay for ever.
    pub may_starve: bool,
    /// Whether they are somewhere that they may stay for ever, whatever is around it.
    pub is_idle: bool,
    /// Whether they wait in a cycle of threads, or for a thread that does.
    pub is_behind_cycle: bool,
}

/// Some threads of a group, and the group that a step leaves them in.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Flow {
    pub from: u32,
    pub to: u32,
    pub count: u32,
}

/// What a step does to the threads. Many steps have the same shape.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Shape {
    /// Every thread is in one of these. The first is the one thread that takes the step.
    pub flows: Vec<Flow>,
    /// The group of each new thread, in the order of their ids.
    pub spawned: Vec<u32>,
    /// The stepper's steps that it stands for.
    pub length: u32,
    pub makes_progress: bool,
    pub is_spurious: bool,
    /// Whether the thread that takes it is inside one `eventually` block throughout.
    pub stays: bool,
    /// Whether its thread is still owed a flush after it, so that it does nothing for fairness.
    pub puts_off_flush: bool,
    /// The word at which it stays behind the newest store, and where in the program.
    pub stays_behind: Option<(Address, Location)>,
    /// The word that gets a newest store by it, if that could end another step's lag.
    pub stores_to: Option<Address>,
}

/// Takes down what a system says of one node.
pub trait Listener {
    fn group(&mut self, group: Group);

    /// A step, after all groups. The system can tell it again by `way`.
    fn step(&mut self, target: Node, way: u32, shape: &mut Shape);

    /// Some step fails or exits.
    fn may_end(&mut self);

    /// Some step leads to what is not known.
    fn is_open(&mut self, why: Shortfall);
}

/// One step of a run, with threads by name.
pub struct Turn<'a> {
    pub node: Node,
    pub target: Node,
    pub way: u32,
    pub shape: &'a Shape,
    pub mover: ThreadId,
    pub before: &'a Members,
    pub after: &'a Members,
}

/// The configurations of a system that has no bound on switches.
pub trait System {
    /// The configuration of node 0.
    fn start(&self) -> Stepper;

    fn first_members(&self) -> Members;

    /// Says what can happen at a node. New nodes are numbered in the order that they are met.
    fn expand(&mut self, node: Node, listener: &mut dyn Listener) -> Result<(), Limit>;

    /// Takes a turn on the stepper, whose active thread is the mover, and returns the moves.
    fn perform(&mut self, stepper: &mut Stepper, turn: &Turn<'_>) -> Result<Vec<Move>, Limit>;

    fn bytes(&self) -> usize;
}
