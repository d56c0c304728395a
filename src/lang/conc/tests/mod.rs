//! What the tests of `.conc` share.

mod constructs;
mod errors;
mod inspection;
mod reference;
mod tables;

use std::collections::{HashSet, VecDeque};
use std::sync::Arc;

use super::{Conc, load};
use crate::base::budget::Budget;
use crate::base::text::Error;
use crate::lang::{Format, Input};
use crate::system::program::{Effects, World};
use crate::system::table::{Bound, Move, RuleId, ThreadId};

fn try_open(text: &str, defines: &[(&str, &str)], spurious: bool) -> Result<Arc<Conc>, Error> {
    let mut input = Input::new("p.conc", Format::Conc, text.to_owned());
    input.options.defines = defines.iter().map(|(name, value)| format!("{name}={value}")).collect();
    input.options.semantics = crate::testing::waking(spurious);
    load(&input, &Budget::endless()).map_err(|refused| refused.into_error(&input))
}

pub(super) fn open(text: &str) -> Arc<Conc> {
    try_open(text, &[], false).unwrap_or_else(|error| panic!("{error}\n{text}"))
}

fn start(text: &str) -> World {
    World::new(open(text), Bound::Unbounded)
}

/// Takes the first way of the active thread's step.
fn step(world: &mut World) -> Effects {
    world.step(Move::Apply(RuleId(0))).unwrap().unwrap()
}

/// Steps a thread until it cannot go on.
fn run(world: &mut World, thread: u32) {
    if world.active().id != ThreadId(thread) {
        world.switch(ThreadId(thread)).unwrap();
    }
    while world.step(Move::Apply(RuleId(0))).is_ok() {}
}

/// Equal for configurations that differ only in dead locals and in counts that cannot matter.
fn key(world: &World) -> String {
    let program = world.program();
    let mut threads = Vec::new();
    for thread in world.threads() {
        let symbols = thread.local.as_ref().map(|local| program.symbols(local));
        let count = (world.bound() != Bound::Unbounded).then_some(thread.switches);
        threads.push((thread.id, symbols, thread.sleep, thread.parent, count));
    }
    let words: Vec<_> = world.memory().words().collect();
    format!("{} {words:?} {threads:?}", program.state_name(world))
}

/// Every configuration that can be reached, by the stepper alone. `None` if there are too many.
fn every_world(from: &World, most: usize) -> Option<Vec<World>> {
    let mut seen = HashSet::from([key(from)]);
    let mut queue = VecDeque::from([from.clone()]);
    let mut worlds = Vec::new();
    while let Some(world) = queue.pop_front() {
        for action in world.moves().into_iter().filter(|_| world.ending().is_none()) {
            let mut next = world.clone();
            next.step(action).unwrap();
            if seen.insert(key(&next)) {
                queue.push_back(next);
            }
        }
        worlds.push(world);
        if seen.len() > most {
            return None;
        }
    }
    Some(worlds)
}
