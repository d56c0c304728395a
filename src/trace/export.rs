//! The current run, for other programs. Each export streams, a step at a time.

use std::collections::BTreeSet;
use std::io::{self, Write};

use serde_json::{Value, json};

use super::Recording;
use crate::model::{Machine, Move, Thread, ThreadId};
use crate::text::escape;

#[derive(Clone, Copy, Debug)]
pub enum Export {
    Script,
    Jsonl,
    Perfetto,
    Itf,
}

/// Calls `visit` after each step, with the thread that took it.
fn walk(
    recording: &Recording,
    mut visit: impl FnMut(&Machine, ThreadId, Move) -> io::Result<()>,
) -> io::Result<()> {
    let mut machine = recording.source.start();
    for action in (1..).map_while(|number| recording.history.action(number)) {
        let thread = machine.active().id;
        machine.step(action).map_err(|refusal| io::Error::other(refusal.explain(&machine)))?;
        visit(&machine, thread, action)?;
    }
    Ok(())
}

pub fn export(recording: &Recording, format: Export, out: &mut dyn Write) -> io::Result<()> {
    let (model, history) = (&recording.source.model, &recording.history);
    match format {
        Export::Script => walk(recording, |_, _, action| match action.rule() {
            Some(rule) => writeln!(out, "{action}  # {}", escape(&model.labelled_rule_text(rule))),
            None => writeln!(out, "{action}"),
        }),
        Export::Jsonl => walk(recording, |machine, thread, action| {
            let active = machine.active();
            let line = json!({
                "step": machine.steps(),
                "move": action.to_string(),
                "thread": thread.0,
                "rule": action.rule().map(|rule| model.rule_text(rule)),
                "state": model.states.name(machine.state()),
                "active": {
                    "id": active.id.0,
                    "top": active.top().map(|top| model.symbols.name(top)),
                    "depth": machine.depth(active),
                    "switches": active.switches,
                },
                "note": history.notes.get(&history.position_of(machine.steps())),
            });
            writeln!(out, "{line}")
        }),
        Export::Perfetto => perfetto(recording, out),
        Export::Itf => itf(recording, out),
    }
}

/// Chrome's trace events. Step n lasts from microsecond n − 1 to n. Thread ids are shifted by one, as 0 is special.
fn perfetto(recording: &Recording, out: &mut dyn Write) -> io::Result<()> {
    let model = &recording.source.model;
    let process = json!({"ph": "M", "name": "process_name", "pid": 1, "tid": 1, "args": {"name": recording.source.input.file_name()}});
    write!(out, "{{\"traceEvents\":[\n{process}")?;
    let mut emit = |thread: ThreadId, mut event: Value| {
        (event["pid"], event["tid"]) = (1.into(), (thread.0 + 1).into());
        write!(out, ",\n{event}")
    };
    let track = |thread: ThreadId| json!({"ph": "M", "name": "thread_name", "args": {"name": thread.to_string()}});
    let flow = |phase: &str, child: ThreadId, time: usize| json!({"ph": phase, "cat": "spawn", "name": "spawn", "id": child.0, "ts": time, "bp": "e"});
    let slice = |thread: ThreadId, (began, entered): (usize, &str), ended: usize, left: &str| json!({"ph": "X", "cat": "context", "name": thread.to_string(), "ts": began, "dur": ended - began, "args": {"from": entered, "to": left}});
    emit(ThreadId(0), track(ThreadId(0)))?;
    let (mut active, mut state) = (ThreadId(0), model.states.name(model.start.0));
    let (mut context, mut unstarted) = ((0, state), BTreeSet::new());
    walk(recording, |machine, thread, action| {
        let time = machine.steps() - 1;
        (active, state) = (machine.active().id, model.states.name(machine.state()));
        if action.is_switch() {
            emit(
                thread,
                slice(thread, std::mem::replace(&mut context, (time, state)), time, state),
            )?;
            if unstarted.remove(&active) {
                emit(active, flow("f", active, time))?;
            }
        } else if action.rule().is_some_and(|rule| model[rule].spawned().is_some()) {
            let child = ThreadId(machine.next_thread().0 - 1);
            unstarted.insert(child);
            emit(child, track(child))?;
            emit(thread, flow("s", child, time))?;
        }
        Ok(())
    })?;
    let end = recording.history.len();
    emit(active, slice(active, context, end, state))?;
    for child in unstarted {
        emit(child, json!({"ph": "i", "s": "t", "cat": "spawn", "name": "never ran", "ts": end}))?;
        emit(child, flow("f", child, end))?;
    }
    writeln!(out, "\n]}}")
}

/// The Informal Trace Format: every state in full, with integers as `#bigint`.
fn itf(recording: &Recording, out: &mut dyn Write) -> io::Result<()> {
    let model = &recording.source.model;
    let meta = json!({"format": "ITF", "source": recording.source.input.file_name(), "description": "Created by dcps"});
    write!(
        out,
        "{{\"#meta\":{meta},\"vars\":[\"state\",\"active\",\"threads\",\"move\"],\"states\":["
    )?;
    let mut write_state = |machine: &Machine, action: String| {
        let integer = |number: u32| json!({"#bigint": number.to_string()});
        let entry = |thread: &Thread| {
            let stack: Vec<&str> =
                machine.stack(thread).map(|symbol| model.symbols.name(symbol)).collect();
            json!([integer(thread.id.0), {"stack": stack, "switches": integer(thread.switches)}])
        };
        let state = json!({
            "#meta": {"index": machine.steps()},
            "state": model.states.name(machine.state()),
            "active": integer(machine.active().id.0),
            "threads": {"#map": machine.threads().map(entry).collect::<Vec<_>>()},
            "move": action,
        });
        write!(out, "{}\n{state}", if machine.steps() > 0 { "," } else { "" })
    };
    write_state(&recording.source.start(), "start".to_owned())?;
    walk(recording, |machine, _, action| write_state(machine, action.to_string()))?;
    writeln!(out, "\n]}}")
}
