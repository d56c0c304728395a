//! The current run, for other programs. Each export streams, a step at a time.

use std::collections::BTreeSet;
use std::io::{self, Write};

use serde_json::{Value, json};

use crate::model::{Move, ThreadId};
use crate::narrate;
use crate::rules::{Numbers, Rules};
use crate::stepper::Stepper;
use crate::text::escape;
use crate::trace::Recording;

#[derive(Clone, Copy, Debug)]
pub enum Export {
    Script,
    Jsonl,
    Perfetto,
    Itf,
}

/// A step that was just taken.
struct Taken<'a> {
    /// For a program, the configuration before it.
    before: Option<&'a Stepper>,
    now: &'a Stepper,
    thread: ThreadId,
    /// As its user counts moves.
    action: Move,
    /// The threads that it spawned.
    spawned: std::ops::Range<u32>,
}

fn walk(
    recording: &Recording,
    numbers: &Numbers,
    mut visit: impl FnMut(Taken<'_>) -> io::Result<()>,
) -> io::Result<()> {
    let mut stepper = recording.rules.start();
    for action in (1..).map_while(|number| recording.history.action(number)) {
        let before = stepper.world().is_some().then(|| stepper.clone());
        let thread = stepper.active();
        let first_child = stepper.next_thread().0;
        let counted = numbers.outward(&stepper, action);
        stepper.step(action).map_err(io::Error::other)?;
        let spawned = first_child..stepper.next_thread().0;
        visit(Taken { before: before.as_ref(), now: &stepper, thread, action: counted, spawned })?;
    }
    Ok(())
}

/// What a step's rule says, or for a program without a table its place and statement.
fn rule_text(rules: &Rules, numbers: &Numbers, taken: &Taken<'_>) -> Option<String> {
    let rule = taken.action.rule()?;
    match rules.table() {
        Some(source) => Some(source.model.rule_text(rule)),
        None => numbers.rule_text(taken.action).or_else(|| statement(taken)),
    }
}

fn statement(taken: &Taken<'_>) -> Option<String> {
    let world = taken.before?.world()?;
    let statement = world.program().statement(world.active().local.as_ref()?);
    Some(format!("{}: {statement}", narrate::place(world, world.location(world.active())?)))
}

pub fn export(recording: &Recording, format: Export, out: &mut dyn Write) -> io::Result<()> {
    let rules = &recording.rules;
    let history = &recording.history;
    let numbers = &rules.numbers();
    match format {
        Export::Script => walk(recording, numbers, |taken| {
            let comment = taken.action.rule().and_then(|rule| match rules.table() {
                Some(source) => Some(source.model.labelled_rule_text(rule)),
                None => statement(&taken),
            });
            match comment {
                Some(comment) => writeln!(out, "{}  # {}", taken.action, escape(&comment)),
                None => writeln!(out, "{}", taken.action),
            }
        }),
        Export::Jsonl => walk(recording, numbers, |taken| {
            let now = taken.now;
            let active = now.counters(now.active());
            let line = json!({
                "step": now.steps(),
                "move": taken.action.to_string(),
                "thread": taken.thread.0,
                "rule": rule_text(rules, numbers, &taken),
                "state": now.state_name(),
                "active": {
                    "id": now.active().0,
                    "top": now.stack_names(now.active(), 1).first(),
                    "depth": active.map(|active| active.depth),
                    "switches": active.map(|active| active.switches),
                },
                "note": history.notes.get(&history.position_of(now.steps())),
            });
            writeln!(out, "{line}")
        }),
        Export::Perfetto => perfetto(recording, numbers, out),
        Export::Itf => itf(recording, numbers, out),
    }
}

/// Chrome's trace events. Step n lasts from microsecond n − 1 to n. Thread ids are shifted by one,
/// as 0 is special.
fn perfetto(recording: &Recording, numbers: &Numbers, out: &mut dyn Write) -> io::Result<()> {
    let name = json!({"name": recording.rules.input().file_name()});
    let process = json!({"ph": "M", "name": "process_name", "pid": 1, "tid": 1, "args": name});
    write!(out, "{{\"traceEvents\":[\n{process}")?;
    let mut emit = |thread: ThreadId, mut event: Value| {
        event["pid"] = 1.into();
        event["tid"] = (thread.0 + 1).into();
        write!(out, ",\n{event}")
    };
    let track = |thread: ThreadId| json!({"ph": "M", "name": "thread_name", "args": {"name": thread.to_string()}});
    let flow = |phase: &str, child: ThreadId, time: usize| json!({"ph": phase, "cat": "spawn", "name": "spawn", "id": child.0, "ts": time, "bp": "e"});
    let slice = |thread: ThreadId, (began, entered): (usize, String), ended: usize, left: &str| {
        json!({
            "ph": "X",
            "cat": "context",
            "name": thread.to_string(),
            "ts": began,
            "dur": ended - began,
            "args": {"from": entered, "to": left},
        })
    };
    emit(ThreadId(0), track(ThreadId(0)))?;
    let end = recording.history.len();
    let mut active = ThreadId(0);
    let mut state = recording.rules.start().state_name();
    let mut context = (0, state.clone());
    let mut unstarted = BTreeSet::new();
    walk(recording, numbers, |Taken { now, thread, action, spawned, .. }| {
        let time = now.steps() - 1;
        active = now.active();
        if action.is_switch() || now.steps() == end {
            state = now.state_name();
        }
        if action.is_switch() {
            let over = std::mem::replace(&mut context, (time, state.clone()));
            emit(thread, slice(thread, over, time, &state))?;
            if unstarted.remove(&active) {
                emit(active, flow("f", active, time))?;
            }
        }
        for child in spawned.map(ThreadId) {
            unstarted.insert(child);
            emit(child, track(child))?;
            emit(thread, flow("s", child, time))?;
        }
        Ok(())
    })?;
    emit(active, slice(active, context, end, &state))?;
    for child in unstarted {
        emit(child, json!({"ph": "i", "s": "t", "cat": "spawn", "name": "never ran", "ts": end}))?;
        emit(child, flow("f", child, end))?;
    }
    writeln!(out, "\n]}}")
}

/// The Informal Trace Format: every state in full, with integers as `#bigint`.
fn itf(recording: &Recording, numbers: &Numbers, out: &mut dyn Write) -> io::Result<()> {
    let source = recording.rules.input().file_name();
    let meta = json!({"format": "ITF", "source": source, "description": "Created by dcps"});
    let variables = json!(["state", "active", "threads", "move"]);
    write!(out, "{{\"#meta\":{meta},\"vars\":{variables},\"states\":[")?;
    let mut write_state = |now: &Stepper, action: String| {
        let integer = |number: u32| json!({"#bigint": number.to_string()});
        let entry = |id: ThreadId| {
            let switches = integer(now.counters(id).map_or(0, |counters| counters.switches));
            json!([integer(id.0), {"stack": now.stack_names(id, usize::MAX), "switches": switches}])
        };
        let state = json!({
            "#meta": {"index": now.steps()},
            "state": now.state_name(),
            "active": integer(now.active().0),
            "threads": {"#map": now.thread_ids().into_iter().map(entry).collect::<Value>()},
            "move": action,
        });
        write!(out, "{}\n{state}", if now.steps() > 0 { "," } else { "" })
    };
    write_state(&recording.rules.start(), "start".to_owned())?;
    walk(recording, numbers, |taken| write_state(taken.now, taken.action.to_string()))?;
    writeln!(out, "\n]}}")
}
