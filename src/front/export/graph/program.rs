//! A program's configurations. An edge is a step, together with any switch to its thread.

use std::ops::ControlFlow;

use super::{Cut, Label, Mark, Node, Successor, System};
use crate::system::narrate;
use crate::system::program::weak::{Store, Weak};
use crate::system::program::{
    Address, Attempt, Ending, Fault, Local, Note, Object, SharedEssence, Thread, ThreadEssence,
    Variable, World,
};
use crate::system::table::{Bound, Status, ThreadId};

const MOST_CALLS: usize = 4;
const MOST_BLOCKS: usize = 8;
const VALUE_CHARS: usize = 60;
/// Globals share a line until it is this long.
const GLOBALS_CHARS: usize = 40;
/// What a write adds to a configuration: at most a copy of its path through the memory's tree, and
/// for many words each one's share of that tree.
const PATH_BYTES: usize = 8192;
const WRITE_BYTES: usize = 128;

#[derive(Default)]
pub struct ProgramGraph {
    pub has_sampled: bool,
}

#[derive(PartialEq, Eq, Hash)]
pub struct Key {
    fault: Option<Fault>,
    status: Option<i32>,
    shared: SharedEssence,
    /// Each with the position of its parent.
    threads: Vec<(ThreadKey, Option<usize>)>,
}

#[derive(PartialEq, Eq, PartialOrd, Ord, Hash)]
struct ThreadKey {
    /// Without what no later step reads.
    local: Local,
    /// What is shown of it, so that a node never shows a value that only some of its runs have.
    calls: String,
    sleeps_on: Option<Address>,
    handle: Option<Object>,
    locks: Vec<Address>,
    buffer: Vec<Store>,
    /// Its count and whether it is active, if K is finite.
    turn: Option<(u32, bool)>,
}

fn live_threads(world: &World) -> Vec<&Thread> {
    let mut threads: Vec<&Thread> = world.threads().filter(|it| it.local.is_some()).collect();
    threads.sort_by_key(|thread| thread.id);
    threads
}

impl System for ProgramGraph {
    type Config = World;
    type Key = Key;

    fn key(&mut self, world: &World) -> Key {
        let mut threads: Vec<(ThreadKey, &Thread)> =
            live_threads(world).into_iter().map(|it| (thread_key(world, it), it)).collect();
        threads.sort_by(|one, other| one.0.cmp(&other.0));
        let ids: Vec<ThreadId> = threads.iter().map(|(_, thread)| thread.id).collect();
        let parent = |thread: &Thread| ids.iter().position(|&id| Some(id) == thread.parent);
        let (fault, status) = match world.ending() {
            Some(Ending::Failed(fault) | Ending::Unknown(fault)) => {
                (Some(Fault::clone(fault)), None)
            }
            Some(Ending::Exited(status)) => (None, Some(*status)),
            None => (None, None),
        };
        let mut shared = world.shared_essence();
        // Store buffers go with their threads, whose order is of no account here.
        if !matches!(world.weak(), Weak::Rc11(_)) {
            shared.weak.clear();
        }
        Key {
            fault,
            status,
            shared,
            threads: threads.into_iter().map(|(key, thread)| (key, parent(thread))).collect(),
        }
    }

    fn size(key: &Key) -> usize {
        let of_thread = |(thread, _): &(ThreadKey, _)| 8 * thread.local.len() + thread.calls.len();
        16 * key.shared.memory.len()
            + key.shared.weak.len()
            + key.threads.iter().map(of_thread).sum::<usize>()
    }

    fn describe(&mut self, world: &World) -> Node {
        let mut lines: Vec<String> = Vec::new();
        let mut variables = world.program().globals(world);
        variables.extend(world.program().heap(world, MOST_BLOCKS));
        for text in variables.iter().map(|variable| assignment(variable, world)) {
            match lines.last_mut() {
                Some(line) if line.len() + text.len() < GLOBALS_CHARS => {
                    *line += &format!(", {text}")
                }
                _ => lines.push(text),
            }
        }
        let older = narrate::older_values(world, MOST_BLOCKS).into_iter();
        lines.extend(older.map(|(name, values)| format!("older {name} = {values}")));
        for thread in live_threads(world) {
            lines.push(thread_line(world, thread));
            lines.extend(narrate::buffer(world, thread).map(|it| format!("    buffer: {it}")));
            // A line of C takes several steps, which only this tells apart.
            let next = narrate::about_to(world, thread);
            lines.extend((!next.is_empty()).then(|| format!("    {next}")));
        }
        Node { lines, marks: marks(world), is_cut: false }
    }

    fn each_move(
        &mut self,
        world: &World,
        mut visit: impl FnMut(&mut Self, Successor<World>) -> ControlFlow<Cut>,
    ) -> ControlFlow<Cut> {
        for thread in live_threads(world) {
            let mut before = world.clone();
            if thread.id != world.active().id && before.switch(thread.id).is_err() {
                continue;
            }
            let mut flow = ControlFlow::Continue(());
            let _ = before.each_way(|Attempt { after, effects, .. }| {
                self.has_sampled |= effects.notes.iter().any(|it| matches!(it, Note::Samples(..)));
                let narration = narrate::narrate(&before, &after, &effects);
                let text = format!("{} {}", thread.id, narration.as_offer());
                let writes = effects.accesses.iter().filter(|it| it.new.is_some()).count();
                let bytes = PATH_BYTES + WRITE_BYTES * writes + 8 * after.weight();
                let label = Label { text, is_switch: false };
                flow = visit(self, Successor { label, config: after, bytes });
                flow.map_break(drop)
            });
            flow?;
        }
        for thread in world.flushable() {
            let mut after = world.clone();
            let Ok(effects) = after.flush(thread) else { continue };
            let text = format!("{thread} {}", narrate::narrate(world, &after, &effects).as_offer());
            let label = Label { text, is_switch: false };
            visit(self, Successor { label, config: after, bytes: PATH_BYTES + WRITE_BYTES })?;
        }
        ControlFlow::Continue(())
    }
}

fn thread_key(world: &World, thread: &Thread) -> ThreadKey {
    let ThreadEssence { local, sleep, handle } = world.essence_of(thread);
    let is_bounded = world.bound() != Bound::Unbounded;
    ThreadKey {
        local,
        calls: calls(world, thread),
        sleeps_on: sleep.map(|sleep| sleep.on),
        handle,
        locks: world.locks_held(thread.id).into_iter().map(|(lock, _)| lock).collect(),
        buffer: world.buffer(thread).map(|(store, _)| store).collect(),
        turn: is_bounded.then_some((thread.switches, thread.id == world.active().id)),
    }
}

fn assignment(variable: &Variable, world: &World) -> String {
    format!("{} = {}", variable.name, variable.show(world, VALUE_CHARS))
}

/// `add:13 (i = 0) ← main:21`.
fn calls(world: &World, thread: &Thread) -> String {
    let Some(local) = &thread.local else { return String::new() };
    let mut calls = Vec::new();
    for frame in world.program().frames(world, local, 0..MOST_CALLS) {
        let mut call = format!("{}:{}", frame.function, frame.location.line);
        let values: Vec<String> = frame.variables.iter().map(|it| assignment(it, world)).collect();
        if !values.is_empty() {
            call += &format!(" ({})", values.join(", "));
        }
        calls.push(call);
    }
    if world.depth(thread) > MOST_CALLS {
        calls.push(format!("{} more", world.depth(thread) - MOST_CALLS));
    }
    calls.join(" ← ")
}

fn thread_line(world: &World, thread: &Thread) -> String {
    let mut line = thread.id.to_string();
    if let Bound::Finite(k) = world.bound() {
        let pointer = if thread.id == world.active().id { '▸' } else { ' ' };
        line = format!("{pointer}{line} [{}/{k}]", thread.switches);
    }
    format!("{line} {}", calls(world, thread))
}

fn marks(world: &World) -> Vec<(Mark, String)> {
    let tell = |it: &Fault| format!("{}, {}", narrate::place(world, it.location), it.message);
    match world.ending() {
        Some(Ending::Failed(fault)) => return vec![(Mark::Failure, tell(fault))],
        Some(Ending::Unknown(fault)) => return vec![(Mark::NotModelled, tell(fault))],
        Some(Ending::Exited(status)) => return vec![(Mark::Finished, format!("status {status}"))],
        None => {}
    }
    match world.status() {
        Status::Finished => return vec![(Mark::Finished, String::new())],
        Status::Stuck if world.is_deadlock() => return vec![(Mark::Deadlock, String::new())],
        Status::Stuck => return vec![(Mark::Stuck, String::new())],
        _ => {}
    }
    let ids: Vec<ThreadId> = live_threads(world).iter().map(|thread| thread.id).collect();
    let Some([(one, first), (other, second)]) = world.race_among(&ids) else { return Vec::new() };
    let byte = first.word + u64::from((first.mask & second.mask).trailing_zeros());
    vec![(Mark::Race, format!("{one} and {other} on {}", world.program().name_at(world, byte)))]
}
