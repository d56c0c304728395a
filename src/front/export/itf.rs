//! The Informal Trace Format of Quint and Apalache: every state in full.

use std::io::{self, Write};

use serde_json::{Value, json};

use super::Excerpt;
use super::globals::{changed_globals, distinct_names, innermost_locals};
use super::replay::Replay;
use super::summary::loop_from;
use crate::base::limits;
use crate::session::trace::Recording;
use crate::system::program::{Datum, Variable, World};
use crate::system::stepper::Stepper;
use crate::system::table::ThreadId;

/// The variables that are not the program's own. A rule model has all but the last.
const BUILT_IN: [&str; 5] = ["state", "active", "threads", "move", "locals"];

/// The reader for Python makes named tuples of records, so these cannot name a field.
const PYTHON_KEYWORDS: &str = "False None True and as assert async await break class continue \
    def del elif else except finally for from global if import in is lambda nonlocal not or pass \
    raise return try while with yield";

pub fn write(recording: &Recording, excerpt: Excerpt, out: &mut dyn Write) -> io::Result<()> {
    let mut replay = Replay::numbered(recording, excerpt);
    let mut variables = BUILT_IN[..4].to_vec();
    let mut names = Vec::new();
    // Each global as `,"name":value`, kept from state to state.
    let mut globals = Vec::new();
    if let Some(world) = replay.now().world() {
        let all = world.program().globals(world);
        names = distinct_names(all.iter().map(|it| it.name.as_str()), &BUILT_IN);
        globals.extend(all.iter().zip(&names).map(|(it, name)| field(name, it, world)));
        variables = BUILT_IN.to_vec();
    }
    variables.extend(names.iter().map(String::as_str));
    let source = recording.rules.input().file_name();
    let meta = json!({"format": "ITF", "source": source, "description": "Created by dcps"});
    write!(out, "{{\"#meta\":{meta},\"vars\":{},", json!(variables))?;
    if let Some(step) = loop_from(&recording.history, excerpt) {
        write!(out, "\"loop\":{},", step - excerpt.before)?;
    }
    writeln!(out, "\"states\":[")?;
    write_state(replay.now(), excerpt, "start", &globals, out)?;
    while let Some(action) = replay.next_move() {
        let taken = replay.take(action)?;
        if let Some(world) = replay.now().world() {
            for (index, variable) in changed_globals(world, taken.effects.as_ref()) {
                if let Some((global, name)) = globals.get_mut(index).zip(names.get(index)) {
                    *global = field(name, &variable, world);
                }
            }
        }
        writeln!(out, ",")?;
        write_state(replay.now(), excerpt, &action.to_string(), &globals, out)?;
    }
    writeln!(out, "\n]}}")
}

fn write_state(
    now: &Stepper,
    excerpt: Excerpt,
    action: &str,
    globals: &[String],
    out: &mut dyn Write,
) -> io::Result<()> {
    let entry = |id: ThreadId| {
        let switches = integer(now.counters(id).map_or(0, |counters| counters.switches));
        json!([integer(id.0), {"stack": now.stack_names(id, usize::MAX), "switches": switches}])
    };
    let mut state = json!({
        "#meta": {"index": now.steps() - excerpt.before},
        "state": now.state_name(),
        "active": integer(now.active().0),
        "threads": map(now.thread_ids().into_iter().map(entry)),
        "move": action,
    });
    if let Some(world) = now.world() {
        state["locals"] = map(world.threads().map(|thread| {
            json!([integer(thread.id.0), by_name(&innermost_locals(world, thread), world)])
        }));
    }
    let mut text = serde_json::to_vec(&state)?;
    // The globals go before the closing brace.
    text.pop();
    text.extend(globals.iter().flat_map(|global| global.bytes()));
    text.push(b'}');
    out.write_all(&text)
}

fn field(name: &str, variable: &Variable, world: &World) -> String {
    format!(",{}:{}", Value::from(name), value(variable, world))
}

fn integer(number: impl ToString) -> Value {
    tagged("#bigint", number.to_string().into())
}

fn map(pairs: impl Iterator<Item = Value>) -> Value {
    tagged("#map", pairs.collect())
}

fn tagged(tag: &str, value: Value) -> Value {
    Value::Object([(tag.to_owned(), value)].into_iter().collect())
}

fn by_name(variables: &[Variable], world: &World) -> Value {
    map(variables.iter().map(|it| Value::Array(vec![it.name.as_str().into(), value(it, world)])))
}

fn value(variable: &Variable, world: &World) -> Value {
    let parts = || variable.each_part().take(limits::ELEMENTS);
    match variable.datum {
        Datum::Bool(truth) => truth.into(),
        Datum::Integer(number) | Datum::Semaphore(number) | Datum::Named(number, _) => {
            integer(number)
        }
        Datum::Float(_) => tagged("#unserializable", variable.show(world, 0).into()),
        Datum::Array => parts().map(|part| value(&part, world)).collect(),
        Datum::Record => record(&parts().collect::<Vec<Variable>>(), world),
        _ => variable.show(world, 0).into(),
    }
}

/// A record, or a map where readers would refuse its fields or take it for a variant.
fn record(fields: &[Variable], world: &World) -> Value {
    let has = |name: &str| fields.iter().any(|field| field.name == name);
    let is_variant = fields.len() == 2 && has("tag") && has("value");
    if is_variant || !fields.iter().all(|field| can_name_a_field(&field.name)) {
        return by_name(fields, world);
    }
    Value::Object(fields.iter().map(|field| (field.name.clone(), value(field, world))).collect())
}

fn can_name_a_field(name: &str) -> bool {
    name.starts_with(|first: char| first.is_ascii_alphabetic())
        && name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_')
        && !PYTHON_KEYWORDS.split(' ').any(|keyword| keyword == name)
}
