//! Chrome's trace events, which Perfetto reads. Step n lasts from microsecond n − 1 to n.

use std::collections::BTreeSet;
use std::io::{self, Write};

use rustc_hash::FxHashMap;
use serde_json::{Number, Value, json};

use super::Excerpt;
use super::globals::{changed_globals, distinct_names};
use super::replay::Replay;
use crate::base::limits;
use crate::session::trace::Recording;
use crate::system::program::{Datum, Variable, World};
use crate::system::table::ThreadId;

struct Events<'a>(&'a mut dyn Write);

/// The time for which one thread is active.
struct Context {
    thread: ThreadId,
    began: usize,
    state: String,
}

/// A track for each number among a program's globals.
struct Counters {
    names: Vec<String>,
    /// The value that each track has.
    values: FxHashMap<String, Number>,
}

pub fn write(recording: &Recording, excerpt: Excerpt, out: &mut dyn Write) -> io::Result<()> {
    let name = json!({"name": recording.rules.input().file_name()});
    let process = json!({"ph": "M", "name": "process_name", "pid": 1, "tid": 1, "args": name});
    write!(out, "{{\"traceEvents\":[\n{process}")?;
    let mut events = Events(out);
    let mut replay = Replay::new(recording, excerpt);
    for thread in replay.now().thread_ids() {
        events.track(thread)?;
    }
    let mut counters = replay.now().world().map(|it| Counters::new(it, &mut events)).transpose()?;
    let mut context = Context {
        thread: replay.now().active(),
        began: excerpt.before,
        state: replay.now().state_name(),
    };
    let mut unstarted = BTreeSet::new();
    while let Some(action) = replay.next_move() {
        let time = replay.now().steps();
        let taken = replay.take(action)?;
        let now = replay.now();
        if taken.action.is_switch() {
            let next = Context { thread: now.active(), began: time, state: now.state_name() };
            events.slice(&context, time, &next.state)?;
            if unstarted.remove(&next.thread) {
                events.flow(next.thread, "f", next.thread, time)?;
            }
            context = next;
        }
        for child in taken.spawned.map(ThreadId) {
            unstarted.insert(child);
            events.track(child)?;
            events.flow(taken.thread, "s", child, time)?;
        }
        if let Some((counters, world)) = counters.as_mut().zip(now.world()) {
            for (index, variable) in changed_globals(world, taken.effects.as_ref()) {
                counters.update(index, &variable, now.steps(), &mut events)?;
            }
        }
    }
    let end = replay.now().steps();
    events.slice(&context, end, &replay.now().state_name())?;
    for child in unstarted {
        let never = json!({"ph": "i", "s": "t", "cat": "spawn", "name": "never ran", "ts": end});
        events.emit(child, never)?;
        events.flow(child, "f", child, end)?;
    }
    writeln!(out, "\n]}}")
}

impl Events<'_> {
    /// Thread ids are shifted by one, as 0 is special.
    fn emit(&mut self, thread: ThreadId, mut event: Value) -> io::Result<()> {
        event["pid"] = 1.into();
        event["tid"] = (thread.0 + 1).into();
        self.0.write_all(b",\n")?;
        self.0.write_all(&serde_json::to_vec(&event)?)
    }

    fn track(&mut self, thread: ThreadId) -> io::Result<()> {
        let name = json!({"name": thread.to_string()});
        self.emit(thread, json!({"ph": "M", "name": "thread_name", "args": name}))
    }

    /// One end of the arrow from a spawn to the child's first context.
    fn flow(&mut self, on: ThreadId, phase: &str, child: ThreadId, time: usize) -> io::Result<()> {
        let event = json!({
            "ph": phase,
            "cat": "spawn",
            "name": "spawn",
            "id": child.0,
            "ts": time,
            "bp": "e",
        });
        self.emit(on, event)
    }

    fn slice(&mut self, context: &Context, ended: usize, last_state: &str) -> io::Result<()> {
        let event = json!({
            "ph": "X",
            "cat": "context",
            "name": context.thread.to_string(),
            "ts": context.began,
            "dur": ended - context.began,
            "args": {"from": context.state, "to": last_state},
        });
        self.emit(context.thread, event)
    }

    fn counter(&mut self, name: &str, value: &Number, time: usize) -> io::Result<()> {
        let args = json!({"value": value});
        let event = json!({"ph": "C", "cat": "variable", "name": name, "ts": time, "args": args});
        self.emit(ThreadId(0), event)
    }
}

impl Counters {
    fn new(world: &World, events: &mut Events<'_>) -> io::Result<Self> {
        let globals = world.program().globals(world);
        let names = distinct_names(globals.iter().map(|it| it.name.as_str()), &[]);
        let mut counters = Counters { names, values: FxHashMap::default() };
        for (index, variable) in globals.iter().enumerate() {
            counters.update(index, variable, world.steps(), events)?;
        }
        Ok(counters)
    }

    /// Writes those numbers of a global that are not what their tracks say.
    fn update(
        &mut self,
        index: usize,
        global: &Variable,
        time: usize,
        events: &mut Events<'_>,
    ) -> io::Result<()> {
        let mut numbers = Vec::new();
        if let Some(name) = self.names.get(index) {
            gather(name.clone(), global, &mut numbers);
        }
        for (name, number) in numbers {
            if self.values.get(&name) != Some(&number) {
                events.counter(&name, &number, time)?;
                self.values.insert(name, number);
            }
        }
        Ok(())
    }
}

/// The numbers in a variable, each under its full name. True is 1.
fn gather(name: String, variable: &Variable, numbers: &mut Vec<(String, Number)>) {
    let number = match variable.datum {
        Datum::Bool(truth) => Some(u8::from(truth).into()),
        Datum::Integer(number) | Datum::Semaphore(number) | Datum::Named(number, _) => {
            Number::from_i128(number)
        }
        Datum::Float(number) => Number::from_f64(number),
        Datum::Array | Datum::Record => {
            let dot = if variable.datum == Datum::Record { "." } else { "" };
            for part in variable.each_part().take(limits::COUNTER_TRACKS) {
                if numbers.len() >= limits::COUNTER_TRACKS {
                    break;
                }
                gather(format!("{name}{dot}{}", part.name), &part, numbers);
            }
            None
        }
        _ => None,
    };
    numbers.extend(number.map(|number| (name, number)));
}
