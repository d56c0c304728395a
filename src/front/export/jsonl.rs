//! JSON Lines: one object for each step.

use std::io::{self, Write};

use serde::Serialize;
use serde_json::{Map, Value};

use super::Excerpt;
use super::globals::{changed_globals, distinct_names, innermost_locals};
use super::replay::Replay;
use crate::session::trace::Recording;
use crate::system::program::{Effects, World};

#[derive(Serialize)]
struct Line<'a> {
    step: usize,
    #[serde(rename = "move")]
    action: String,
    thread: u32,
    rule: Option<String>,
    state: String,
    active: Active,
    note: Option<&'a String>,
    #[serde(flatten)]
    program: Option<&'a Variables>,
}

#[derive(Serialize)]
struct Active {
    id: u32,
    top: Option<String>,
    depth: Option<usize>,
    switches: Option<u32>,
}

/// What a line has for a program alone.
#[derive(Serialize)]
struct Variables {
    globals: Map<String, Value>,
    /// With semaphores, conditions and barriers.
    locks: Map<String, Value>,
    /// Of the active thread's innermost call.
    locals: Map<String, Value>,
    #[serde(skip)]
    names: Vec<String>,
}

impl Variables {
    fn new(world: &World) -> Self {
        let all = world.program().globals(world);
        let names = distinct_names(all.iter().map(|it| it.name.as_str()), &[]);
        let mut globals = Map::new();
        let mut locks = Map::new();
        for (variable, name) in all.iter().zip(&names) {
            let group = if variable.is_synchronisation() { &mut locks } else { &mut globals };
            group.insert(name.clone(), variable.json(world));
        }
        Variables { globals, locks, locals: Map::new(), names }
    }

    fn update(&mut self, world: &World, effects: Option<&Effects>) {
        for (index, variable) in changed_globals(world, effects) {
            let Some(name) = self.names.get(index) else { continue };
            if let Some(value) = self.globals.get_mut(name).or(self.locks.get_mut(name)) {
                *value = variable.json(world);
            }
        }
        self.locals.clear();
        for variable in innermost_locals(world, world.active()) {
            let value = variable.json(world);
            self.locals.insert(variable.name, value);
        }
    }
}

pub fn write(recording: &Recording, excerpt: Excerpt, out: &mut dyn Write) -> io::Result<()> {
    let history = &recording.history;
    let mut replay = Replay::numbered(recording, excerpt);
    let mut variables = replay.now().world().map(Variables::new);
    let mut bytes = Vec::new();
    while let Some(action) = replay.next_move() {
        let rule = replay.rule_text(action);
        let taken = replay.take(action)?;
        let now = replay.now();
        if let Some((variables, world)) = variables.as_mut().zip(now.world()) {
            variables.update(world, taken.effects.as_ref());
        }
        let counters = now.counters(now.active());
        let line = Line {
            step: now.steps(),
            action: action.to_string(),
            thread: taken.thread.0,
            rule,
            state: now.state_name(),
            active: Active {
                id: now.active().0,
                top: now.stack_names(now.active(), 1).pop(),
                depth: counters.map(|active| active.depth),
                switches: counters.map(|active| active.switches),
            },
            note: history.notes.get(&history.position_of(now.steps())),
            program: variables.as_ref(),
        };
        bytes.clear();
        serde_json::to_writer(&mut bytes, &line)?;
        bytes.push(b'\n');
        out.write_all(&bytes)?;
    }
    Ok(())
}
