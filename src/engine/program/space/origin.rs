//! The configuration that a search begins at, in a form that is quick to read.

use std::sync::OnceLock;

use rustc_hash::FxHashMap;

use crate::system::program::{Fault, FlatMemory, LineCounts, Object, Sightings, Thread, World};

#[derive(Clone)]
pub struct Origin {
    /// The configuration that was asked about.
    pub world: World,
    /// The steps that its only thread takes from there to here, each in the only way it can.
    pub solo_steps: usize,
    /// The threads that have not ended, in order of id.
    pub threads: Vec<Thread>,
    /// Those of the solo steps.
    pub sightings: Sightings,
    pub solo_lines: LineCounts,
    /// Where a solo step tried only some values.
    pub samples: Option<Fault>,
    /// The status, if the step after the solo steps exits.
    pub solo_exit: Option<i32>,
    /// The standard output of the solo steps and of that exit, up to the limit on output.
    pub solo_output: Vec<u8>,
    /// The bytes that they print to either stream, kept or not.
    pub solo_printed: usize,
    /// The stepper's world after the solo steps, once a witness has needed it.
    pub after_solo: OnceLock<World>,
    pub memory: FlatMemory,
    /// The handles that can be joined, each with its thread's result if that has ended.
    pub(super) joinable: FxHashMap<Object, Option<u64>>,
}

impl Origin {
    /// A world whose run is over has no threads here.
    pub fn of(world: &World) -> Self {
        let mut memory = FlatMemory::default();
        for (word, value) in world.memory().words() {
            *memory.word_mut(word) = value;
        }
        let is_live = |thread: &&Thread| thread.local.is_some() && world.ending().is_none();
        let mut threads: Vec<Thread> = world.threads().filter(is_live).cloned().collect();
        threads.sort_by_key(|thread| thread.id);
        Origin {
            world: world.clone(),
            solo_steps: 0,
            threads,
            sightings: Sightings::default(),
            solo_lines: LineCounts::default(),
            samples: None,
            solo_exit: None,
            solo_output: Vec::new(),
            solo_printed: 0,
            after_solo: OnceLock::new(),
            memory,
            joinable: world.joinable().collect(),
        }
    }

    /// The position of the active thread, unless it has ended.
    pub fn active(&self) -> Option<usize> {
        self.threads.iter().position(|thread| thread.id == self.world.active().id)
    }

    pub fn bytes(&self) -> usize {
        self.memory.bytes()
    }
}
