//! A verdict as SARIF 2.1.0, for code scanning: a result for each finding and each warning.

use std::collections::{BTreeMap, BTreeSet};

use serde_json::{Value, json};

use crate::base::text::Error;
use crate::engine::program::{Answer, Witness};
use crate::session::debugger::Debugger;
use crate::session::decide::{Conclusion, diagnosis_of, grouped};
use crate::session::rules::Rules;
use crate::session::story::{Row, Story};
use crate::session::trace::Recording;
use crate::system::program::Location;
use crate::system::table::ThreadId;

const SCHEMA: &str =
    "https://docs.oasis-open.org/sarif/sarif/v2.1.0/errata01/os/schemas/sarif-schema-2.1.0.json";

/// `verdict` is what `--json` prints. It is kept whole, with all that a proof assumes.
pub fn sarif(conclusion: &Conclusion, verdict: &Value) -> Result<Value, Error> {
    let Conclusion { rules, answer, warnings, reason, .. } = conclusion;
    let mut results = Vec::new();
    for group in grouped(rules, answer.witnesses()) {
        for &index in &group.members {
            let mut result = result(rules, &answer.witnesses()[index], "error", "")?;
            if let Some(cause) = &group.cause {
                result["properties"] = json!({"cause": cause.description});
            }
            results.push(result);
        }
    }
    if let Answer::TooLong(_) = answer {
        results.push(bare_result(rules, "failure", "error", reason));
    }
    for warning in warnings {
        let opening = format!("With {}: ", warning.trial.flags());
        results.push(result(&warning.rules, &warning.witness, "warning", &opening)?);
    }
    let kinds: BTreeSet<&str> = results.iter().filter_map(|it| it["ruleId"].as_str()).collect();
    let driver = json!({
        "name": env!("CARGO_PKG_NAME"),
        "version": env!("CARGO_PKG_VERSION"),
        "rules": kinds.into_iter().map(rule).collect::<Value>(),
    });
    let invocation = json!({
        "executionSuccessful": !matches!(answer, Answer::Unknown(_)),
        "toolExecutionNotifications": notifications(conclusion),
    });
    let run = json!({
        "tool": {"driver": driver},
        "invocations": [invocation],
        "columnKind": "unicodeCodePoints",
        "results": results,
        "properties": verdict,
    });
    Ok(json!({"$schema": SCHEMA, "version": "2.1.0", "runs": [run]}))
}

fn rule(kind: &str) -> Value {
    json!({"id": kind, "shortDescription": message(&format!("A run that `--{kind}` finds."))})
}

/// Why there is no verdict, or what a proof leaves out.
fn notifications(conclusion: &Conclusion) -> Vec<Value> {
    let say = |level: &str, text: &str| json!({"level": level, "message": message(text)});
    let level = if matches!(conclusion.answer, Answer::Unknown(_)) { "error" } else { "note" };
    let clauses = conclusion.caveats.iter().flat_map(|it| it.clauses(&conclusion.rules));
    let assumed = clauses.map(|clause| say("note", &format!("It assumes that {clause}.")));
    let notes = conclusion.notes.iter().map(|note| say("warning", note));
    [say(level, &conclusion.reason)].into_iter().chain(assumed).chain(notes).collect()
}

/// A result that points at the whole file.
fn bare_result(rules: &Rules, kind: &str, level: &str, text: &str) -> Value {
    let file = json!({"physicalLocation": {"artifactLocation": {"uri": uri(&rules.input().name)}}});
    json!({"ruleId": kind, "level": level, "message": message(text), "locations": [file]})
}

fn result(rules: &Rules, witness: &Witness, level: &str, opening: &str) -> Result<Value, Error> {
    let kind = witness.question.kind();
    let Some(diagnosis) = diagnosis_of(rules, witness) else {
        let text = format!("{opening}A run of {} steps shows it.", witness.moves.len());
        return Ok(bare_result(rules, kind, level, &text));
    };
    let sentences: Vec<&str> = diagnosis.remarks.iter().map(|it| it.text.as_str()).collect();
    let mut result = bare_result(rules, kind, level, &format!("{opening}{}", sentences.join(" ")));
    result["locations"] = json!([location(rules, diagnosis.location)]);
    let others: BTreeSet<Location> = witness.locations.iter().copied().collect();
    let others = others.into_iter().filter(|&at| at != diagnosis.location);
    result["relatedLocations"] = others.map(|at| location(rules, at)).collect();
    let flows = thread_flows(rules, witness)?;
    if !flows.is_empty() {
        result["codeFlows"] = json!([{"threadFlows": flows}]);
    }
    Ok(result)
}

/// The rows of the story, and then where each thread that is concerned stands.
fn thread_flows(rules: &Rules, witness: &Witness) -> Result<Vec<Value>, Error> {
    let mut debugger = Debugger::new(Recording::new(rules.clone()));
    debugger.take_witness(witness)?;
    let history = debugger.history();
    let mut flows: BTreeMap<ThreadId, Vec<Value>> = BTreeMap::new();
    let mut add = |thread: ThreadId, step: usize, at: Location, text: String| {
        let mut location = location(rules, at);
        location["message"] = message(&text);
        flows
            .entry(thread)
            .or_default()
            .push(json!({"location": location, "executionOrder": step}));
    };
    for row in Story::of(history, history.cursor(), None).into_iter().flat_map(|it| it.rows) {
        if let Row::Step { step, narration } = row {
            let text = format!("{} {}", narration.thread, narration.as_history());
            add(narration.thread, step, narration.location, text);
        }
    }
    if let Some(world) = debugger.stepper().world().filter(|world| world.ending().is_none()) {
        let threads = witness.threads.iter().filter_map(|&id| world.thread(id));
        for (thread, step) in threads.zip(history.cursor() + 1..) {
            let Some(at) = world.location(thread) else { continue };
            let next = crate::system::narrate::about_to(world, thread);
            add(thread.id, step, at, format!("{}: {next}", thread.id));
        }
    }
    let flow = |(thread, locations): (ThreadId, Vec<Value>)| json!({"id": thread.to_string(), "locations": locations});
    Ok(flows.into_iter().map(flow).collect())
}

fn location(rules: &Rules, at: Location) -> Value {
    json!({"physicalLocation": {
        "artifactLocation": {"uri": uri(rules.file_of(at))},
        "region": {"startLine": at.line.max(1), "startColumn": at.column.max(1)},
    }})
}

/// In a message, braces would be placeholders and brackets would be links.
fn message(text: &str) -> Value {
    let text = text.replace('{', "{{").replace('}', "}}");
    json!({"text": text.replace("](", "\\](")})
}

fn uri(path: &str) -> String {
    let mut uri = String::from(if path.starts_with('/') { "file://" } else { "" });
    for byte in path.trim_start_matches("./").bytes() {
        match byte {
            b'/' | b'-' | b'.' | b'_' | b'~' => uri.push(char::from(byte)),
            _ if byte.is_ascii_alphanumeric() => uri.push(char::from(byte)),
            _ => uri.push_str(&format!("%{byte:02X}")),
        }
    }
    uri
}
