//! What a release saved and said, it is saved and said for ever.
//!
//! `tests/cases/released/COMMIT.json` has a case for each trace, with what that commit printed.

use dcps::{Model, Run};
use serde_json::Value;

use crate::support::{Folder, project, read};

const REPORTS: &str = "print;why;start;print;continue;print;goto middle;print;why";
const AT_END: &str = "end;print";

const RELEASES: [(&str, usize); 2] = [("4cae109", 14), ("9bd22fd", 7)];

/// How much of a case must stay as it was. Each includes the one before it.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Pins {
    /// The program's meaning has since been corrected, so only its saved run is kept.
    Trace,
    Steps,
    Rules,
}

struct Case {
    pins: Pins,
    trace: String,
    source: String,
    options: Vec<String>,
    seen: Value,
}

impl Case {
    /// Runs a command on the source, with the case's options.
    fn on_source(&self, folder: &Folder, command: &str, rest: &[&str]) -> crate::support::Ran {
        let mut arguments = vec![command, &self.source];
        arguments.extend(self.options.iter().map(String::as_str));
        arguments.extend(rest);
        folder.dcps(&arguments).ok()
    }

    /// The saved run as commands, one for each move.
    fn moves(&self) -> Vec<String> {
        let mut moves: Vec<String> = Vec::new();
        for word in self.seen["moves"].as_str().unwrap().split(' ') {
            match moves.last_mut() {
                Some(last) if word != "apply" && word != "switch" => *last += &format!(" {word}"),
                _ => moves.push(word.to_owned()),
            }
        }
        moves
    }
}

fn cases_of(release: &str, count: usize) -> Vec<Case> {
    let listed: Vec<Value> =
        serde_json::from_str(&read(&format!("tests/cases/released/{release}.json"))).unwrap();
    assert_eq!(listed.len(), count);
    let case = |listed: &Value| Case {
        pins: match listed["pins"].as_str() {
            None => Pins::Rules,
            Some("steps") => Pins::Steps,
            Some("trace") => Pins::Trace,
            Some(other) => panic!("a case pins `{other}`"),
        },
        trace: project(&format!("tests/cases/released/{}", listed["trace"].as_str().unwrap())),
        source: project(&format!("tests/cases/{}", listed["source"].as_str().unwrap())),
        options: serde_json::from_value(listed["options"].clone()).unwrap(),
        seen: listed["seen"].clone(),
    };
    listed.iter().map(case).collect()
}

/// The cases that pin at least this much.
fn cases(least: Pins) -> impl Iterator<Item = Case> {
    let all = RELEASES.into_iter().flat_map(|(release, count)| cases_of(release, count));
    all.filter(move |case| case.pins >= least)
}

/// Whether `now` says all that `then` did. Objects may gain keys, and only a stack has an order.
fn keeps(then: &Value, now: &Value) -> bool {
    match (then, now) {
        (Value::Object(then), Value::Object(now)) => then.iter().all(|(key, old)| {
            now.get(key)
                .is_some_and(|new| if key == "stack" { old == new } else { keeps(old, new) })
        }),
        (Value::Array(then), Value::Array(now)) => {
            then.len() == now.len() && then.iter().all(|old| now.iter().any(|new| keeps(old, new)))
        }
        _ => then == now,
    }
}

#[track_caller]
fn assert_keeps(case: &Case, then: &Value, now: &Value) {
    assert!(keeps(then, now), "{}\nreleased: {then}\nnow:      {now}", case.trace);
}

/// The lines of `text` that say something, without their comments.
fn code_lines(text: &str) -> impl Iterator<Item = &str> {
    let lines = text.lines().map(|line| line.split('#').next().unwrap().trim());
    lines.filter(|line| !line.is_empty())
}

#[test]
fn traces_open_and_report_as_they_did() {
    let folder = Folder::new();
    for case in cases(Pins::Trace) {
        let replayed = folder.dcps(&["replay", &case.trace, "--json"]).ok().json();
        assert_keeps(&case, &case.seen["replay"], &replayed);
        let (script, count) = if case.pins == Pins::Trace { (AT_END, 1) } else { (REPORTS, 6) };
        let reports = folder.script(&case.trace, script).ok().json_lines();
        assert_eq!(reports.len(), count, "{}", case.trace);
        for (line, report) in reports.iter().enumerate() {
            assert_keeps(&case, &case.seen["reports"][line.to_string()], report);
        }
    }
}

#[test]
fn scripts_keep_their_rule_numbers() {
    let folder = Folder::new();
    for case in cases(Pins::Steps) {
        let exported = folder.dcps(&["export", &case.trace, "--format", "script"]).ok().out;
        assert_eq!(code_lines(&exported).collect::<Vec<_>>(), case.moves(), "{}", case.trace);
        folder.write("moves", case.moves().join("\n") + "\nprint\n");
        let rerun = case.on_source(&folder, "run", &["--script", "moves", "--json"]).json();
        assert_keeps(&case, &case.seen["rerun"], &rerun);
    }
}

#[test]
fn translate_prints_the_same_rules_in_the_same_order() {
    let folder = Folder::new();
    for case in cases(Pins::Rules) {
        let printed = folder.dcps(&["translate", &case.source, "--to", "kill-dcps"]).ok().out;
        let rules: Vec<&str> = code_lines(&printed).filter(|line| line.contains("->")).collect();
        folder.write("rules", rules.join("\n"));
        let digest = folder.shell("sha256sum rules || shasum -a 256 rules").ok().out;
        assert_eq!(digest[..16], case.seen["rules"], "{}", case.source);
    }
}

#[test]
fn the_library_keeps_its_rule_numbers_and_state_names() {
    for case in cases(Pins::Steps) {
        let mut opened = Run::open(&case.trace).unwrap();
        opened.go_to(usize::MAX);
        assert_eq!(opened.length(), case.seen["replay"]["steps"], "{}", case.trace);
        assert_eq!(opened.state(), case.seen["replay"]["state"], "{}", case.trace);

        // A trace brings its options along, and a source has none.
        let file = if case.options.is_empty() { &case.source } else { &case.trace };
        let mut run = Run::new(&Model::open(file).unwrap());
        for command in case.moves() {
            let offered = run.moves().into_iter().find(|next| next.to_string() == command);
            run.step(offered.unwrap_or_else(|| panic!("{file}: no `{command}`"))).unwrap();
        }
        assert_eq!(run.state(), case.seen["rerun"]["state"], "{file}");
        let moves: Vec<String> = run.moves().iter().map(ToString::to_string).collect();
        assert_keeps(&case, &case.seen["rerun"]["moves"], &moves.into());
    }
}
