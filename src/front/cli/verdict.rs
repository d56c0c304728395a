//! What `dcps check` concludes, as JSON and as the lines that stand above a story.

use serde_json::{Value, json};

use crate::base::question::Question;
use crate::engine::program::{Answer, Least, Witness};
use crate::session::decide::{Conclusion, Group, Inquiry, Warning, describe_place, diagnosis_of};
use crate::session::rules::Rules;
use crate::system::program::Location;
use crate::system::table::Bound;

/// Its name, and the exit status that goes with it.
pub fn name_and_status(answer: &Answer) -> (&'static str, u8) {
    match answer {
        Answer::Never(_) => ("unreachable", 0),
        Answer::Unknown(_) => ("unknown", 3),
        _ => ("reachable", 1),
    }
}

/// The verdict with its reason, and all that it leaves out.
pub fn lines(conclusion: &Conclusion) -> Vec<String> {
    let Conclusion { rules, answer, reason, caveats, warnings, notes, .. } = conclusion;
    let mut lines = vec![format!("{}: {reason}", name_and_status(answer).0)];
    for warning in warnings {
        let (message, location) = fault_of(warning);
        let place =
            location.map(|at| format!("{}:{}:{}: ", rules.file_of(at), at.line, at.column.max(1)));
        let (flags, noun) = (warning.trial.flags(), warning.witness.question.noun());
        lines
            .push(format!("{}warning: {flags} shows {noun}: {message}", place.unwrap_or_default()));
    }
    let clauses = caveats.iter().flat_map(|caveats| caveats.clauses(rules));
    lines.extend(clauses.map(|clause| format!("assumes: {clause}")));
    lines.extend(notes.iter().map(|note| format!("note: {note}")));
    lines
}

fn fault_of(Warning { rules, witness, .. }: &Warning) -> (String, Option<Location>) {
    match diagnosis_of(rules, witness) {
        Some(diagnosis) => (diagnosis.message, Some(diagnosis.location)),
        None => (witness.question.noun(), witness.locations.first().copied()),
    }
}

fn describe_warning(warning: &Warning) -> Value {
    let mut entry = json!({"flag": warning.trial.flags()});
    describe_witness(&mut entry, &warning.rules, &warning.witness);
    let (message, location) = fault_of(warning);
    describe_place(&mut entry, &warning.rules, location);
    entry["message"] = message.into();
    entry
}

/// Gives each finding the number of its group, and lists the groups.
fn describe_groups(report: &mut Value, rules: &Rules, groups: &[Group]) {
    let mut entries = Vec::new();
    for (number, Group { cause, members }) in groups.iter().enumerate() {
        members.iter().for_each(|&index| report["findings"][index]["group"] = number.into());
        let mut entry = json!({"findings": members});
        if let Some(cause) = cause {
            entry["cause"] = cause.description.as_str().into();
            describe_place(&mut entry, rules, cause.location);
        }
        entries.push(entry);
    }
    report["groups"] = entries.into();
}

/// Adds to the JSON all that depends on the answer.
pub fn describe(report: &mut Value, conclusion: &Conclusion, inquiry: &Inquiry, groups: &[Group]) {
    let Conclusion { rules, answer, notes, .. } = conclusion;
    let lines = |locations: &[Location]| locations.iter().map(|at| at.line).collect::<Value>();
    match answer {
        Answer::Found(witness) => describe_witness(report, rules, witness),
        Answer::FoundAll(witnesses, rest) => {
            let finding = |witness: &Witness| {
                let mut finding = json!({});
                describe_witness(&mut finding, rules, witness);
                finding
            };
            report["complete"] = rest.is_ok().into();
            report["findings"] = witnesses.iter().map(finding).collect();
            describe_groups(report, rules, groups);
        }
        Answer::Never(proof) if rules.table().is_none() => {
            report["never_reached"] = lines(&proof.never_reached);
            if !proof.never_reached.is_empty() {
                let files = proof.never_reached.iter().map(|&at| rules.file_of(at));
                report["never_reached_files"] = files.collect();
            }
        }
        Answer::Unknown(shortfall) => {
            report["limit"] = shortfall.limit.key().into();
            describe_place(report, rules, shortfall.cause.as_ref().map(|it| it.location));
            if let Some(covered) = &shortfall.covered {
                report["covered"] = covered.as_str().into();
            }
        }
        Answer::Never(_) | Answer::TooLong(_) => {}
    }
    if inquiry.request.all && !matches!(answer, Answer::FoundAll(..)) {
        report["complete"] = matches!(answer, Answer::Never(_)).into();
        report["findings"] = json!([]);
    }
    let is_reachable = !matches!(answer, Answer::Never(_) | Answer::Unknown(_));
    if let (true, Bound::Finite(k)) = (inquiry.least_bound && is_reachable, conclusion.bound) {
        report["min_bound"] = k.into();
    }
    if let Some(caveats) = &conclusion.caveats {
        caveats.describe(report, rules);
        report["warnings"] = conclusion.warnings.iter().map(describe_warning).collect();
    }
    if let Some(coverage) = &conclusion.coverage {
        report["coverage"] = coverage.json();
    }
    if let Some(flags) = &conclusion.flags {
        report["flag"] = flags.as_str().into();
    }
    if !notes.is_empty() {
        report["notes"] = notes.iter().map(String::as_str).collect();
    }
}

fn describe_witness(report: &mut Value, rules: &Rules, witness: &Witness) {
    report["kind"] = witness.question.kind().into();
    let mut locations = witness.locations.clone();
    if witness.question == Question::Race {
        locations.sort_by_key(|at| at.line);
        report["lines"] = locations.iter().map(|at| at.line).collect();
        report["files"] = locations.iter().map(|&at| rules.file_of(at)).collect();
        report["file"] = report["files"][0].clone();
    } else {
        describe_place(report, rules, locations.first().copied());
    }
    let program = rules.interpreted();
    report["steps"] = witness.moves.len().into();
    if program.is_some() {
        report["preemptions"] = witness.preemptions.into();
    }
    if let Some(loop_from) = witness.loop_from {
        report["loop_from"] = loop_from.into();
    }
    if !witness.threads.is_empty() {
        report["threads"] = witness.threads.iter().map(|thread| thread.0).collect();
    }
    if witness.least == Some(Least::Preemptions) {
        report["fewest_preemptions"] = true.into();
    }
}
