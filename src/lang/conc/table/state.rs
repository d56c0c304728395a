//! The global states and the stack symbols of a table.
//!
//! A rule sees one state and one frame, so what threads know of one another goes into the state. A
//! sleeper takes the lowest free *bed*, and a thread that may `join` the lowest free *family*.

use rustc_hash::FxHashMap;

use crate::lang::conc::code::{Action, Compiled};
use crate::lang::conc::names::{FAILED, Symbol, tuple};
use crate::lang::conc::value::{Value, cell_at};
use crate::system::program::World;
use crate::system::table::ThreadId;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Bed {
    /// On the condition in this cell.
    Asleep(usize),
    Woken,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Family {
    /// The children that have not ended.
    pub children: u32,
    pub has_parent_ended: bool,
}

/// Numbered places, of which the lowest free one is taken first.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Places<T>(Vec<Option<T>>);

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct State {
    /// A state that has failed holds nothing else.
    pub has_failed: bool,
    pub cells: Vec<Value>,
    /// This procedure has just returned this value. Only its caller has a rule, which loses no run:
    /// taking the value commutes with every other thread's step.
    pub pending: Option<(usize, Value)>,
    pub beds: Places<Bed>,
    pub families: Places<Family>,
}

/// The places in the state that a frame's thread has to do with.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Ties {
    pub bed: Option<u32>,
    /// Where its children are counted.
    pub family: Option<u32>,
    /// Whether it gives up its family when it returns, as a thread's first frame does.
    pub heads_family: bool,
    /// In a thread's first frame, where it is itself counted.
    pub parent: Option<u32>,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Frame {
    pub symbol: Symbol,
    pub ties: Ties,
}

/// How closely a table follows the threads' waiting for one another.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fidelity {
    Exact,
    /// A sleeper may always go on, and so may a `join`. That only adds runs, and needs no places.
    Rough,
}

impl<T> Default for Places<T> {
    fn default() -> Self {
        Places(Vec::new())
    }
}

impl<T> Places<T> {
    pub fn take(&mut self, content: T) -> u32 {
        let free = self.0.iter().position(Option::is_none).unwrap_or(self.0.len());
        if free == self.0.len() {
            self.0.push(None);
        }
        self.0[free] = Some(content);
        free as u32
    }

    pub fn free(&mut self, place: u32) {
        if let Some(content) = self.0.get_mut(place as usize) {
            *content = None;
        }
        while matches!(self.0.last(), Some(None)) {
            self.0.pop();
        }
    }

    pub fn get(&self, place: u32) -> Option<&T> {
        self.0.get(place as usize)?.as_ref()
    }

    pub fn get_mut(&mut self, place: u32) -> Option<&mut T> {
        self.0.get_mut(place as usize)?.as_mut()
    }

    /// The places that are taken.
    pub fn iter(&self) -> impl Iterator<Item = (u32, &T)> {
        (0..).zip(&self.0).filter_map(|(place, content)| Some((place, content.as_ref()?)))
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&self.0[..])
    }
}

impl State {
    pub fn failed() -> Self {
        State { has_failed: true, ..State::default() }
    }

    pub fn name(&self, program: &Compiled) -> String {
        if self.has_failed {
            return FAILED.to_owned();
        }
        let mut parts = program.state_parts(&self.cells, self.pending);
        for (place, bed) in self.beds.iter() {
            let content = match *bed {
                Bed::Asleep(cell) => program.top.name_of(cell),
                Bed::Woken => "woken".to_owned(),
            };
            parts.push(format!("sleeper.{place}={content}"));
        }
        for (place, family) in self.families.iter() {
            let noun = if family.has_parent_ended { "orphans" } else { "children" };
            parts.push(format!("{noun}.{place}={}", family.children));
        }
        tuple(&parts)
    }
}

impl Frame {
    pub fn name(&self, program: &Compiled) -> String {
        let Ties { bed, family, heads_family, parent } = self.ties;
        let mut parts = program.symbol_parts(&self.symbol);
        let role = if heads_family { "heads" } else { "for" };
        parts.extend(bed.map(|place| format!("sleeper.{place}")));
        parts.extend(family.map(|place| format!("{role}.{place}")));
        parts.extend(parent.map(|place| format!("child.{place}")));
        tuple(&parts)
    }
}

/// For each procedure, whether a thread that starts in it needs its children counted.
pub fn find_joiners(program: &Compiled, fidelity: Fidelity) -> Vec<bool> {
    let mut callers = vec![Vec::new(); program.routines.len()];
    let mut work = Vec::new();
    for instruction in &program.instructions {
        match instruction.action {
            Action::Call(callee, _) => callers[callee].push(instruction.procedure),
            Action::Join if fidelity == Fidelity::Exact => work.push(instruction.procedure),
            _ => {}
        }
    }
    let mut joins = vec![false; program.routines.len()];
    while let Some(procedure) = work.pop() {
        if !std::mem::replace(&mut joins[procedure], true) {
            work.extend(&callers[procedure]);
        }
    }
    joins
}

/// A configuration of a program in the terms of a table.
pub struct Snapshot {
    pub state: State,
    /// The active thread first. Each has its frames, top first, and its count of switches.
    pub threads: Vec<(ThreadId, Vec<Frame>, u32)>,
}

/// What becomes of a returned value that the active thread has not taken. Every other thread is
/// seen as having taken its own.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Pending {
    Kept,
    Taken,
}

impl super::Table {
    /// Places are given out in the order of the threads' ids.
    pub(super) fn snapshot(&self, world: &World, pending: Pending) -> Snapshot {
        let program = &self.program;
        let mut state = State { cells: program.cells_in(world.memory()), ..State::default() };
        let mut by_id: Vec<_> = world.threads().collect();
        by_id.sort_unstable_by_key(|thread| thread.id);
        let mut families = FxHashMap::default();
        let mut threads = Vec::new();
        for thread in by_id {
            let mut stack = thread.local.as_deref().cloned().unwrap_or_default();
            match program.pending(&stack) {
                Some(value) if pending == Pending::Kept && thread.id == world.active().id => {
                    state.pending = Some(value);
                }
                Some(_) => program.take_result(&mut stack),
                None => {}
            }
            let symbols = program.symbols(&stack).into_iter();
            let mut frames: Vec<Frame> =
                symbols.map(|symbol| Frame { symbol, ties: Ties::default() }).collect();
            if let Some(first) = frames.last_mut() {
                let parent = thread.parent.and_then(|parent| families.get(&parent)).copied();
                let procedure = program.instructions[first.symbol.at].procedure;
                first.ties = self.ties_of_new_thread(&mut state, procedure, parent);
                let family = first.ties.family;
                families.extend(family.map(|place| (thread.id, place)));
                frames.iter_mut().for_each(|frame| frame.ties.family = family);
                let action = &program.instructions[frames[0].symbol.at].action;
                if matches!(action, Action::Reacquire(_)) && self.fidelity == Fidelity::Exact {
                    let asleep = thread.sleep.map(|sleep| Bed::Asleep(cell_at(sleep.on)));
                    frames[0].ties.bed = Some(state.beds.take(asleep.unwrap_or(Bed::Woken)));
                }
            }
            threads.push((thread.id, frames, thread.switches));
        }
        threads.sort_by_key(|thread| thread.0 != world.active().id);
        if world.failure().is_some() {
            state = State::failed();
        }
        Snapshot { state, threads }
    }

    /// Counts a thread among its parent's children, and gives it a family if it needs one.
    pub(super) fn ties_of_new_thread(
        &self,
        state: &mut State,
        procedure: usize,
        parent: Option<u32>,
    ) -> Ties {
        if let Some(family) = parent.and_then(|place| state.families.get_mut(place)) {
            family.children += 1;
        }
        let heads_family = self.joiners[procedure];
        let family = heads_family.then(|| state.families.take(Family::default()));
        Ties { bed: None, family, heads_family, parent }
    }
}
