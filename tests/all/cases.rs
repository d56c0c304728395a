//! The cases as data: a new test is a new file or a new row.

use std::collections::BTreeSet;

use serde_json::Value;

use crate::support::{Folder, files_in, project, read};

/// A row of one of the tables.
#[derive(Debug)]
struct Case {
    /// Relative to `folder`, which is that of its table.
    file: String,
    folder: String,
    /// Separated by spaces, or `-`.
    options: String,
    verdict: String,
    /// The fewest steps to the goal, if they are known.
    shortest: Option<u64>,
}

fn cases(table: &str) -> Vec<Case> {
    let case = |row: &str| {
        let [file, options, verdict, shortest] = row.split('\t').collect::<Vec<_>>()[..] else {
            panic!("{row}")
        };
        Case {
            file: file.to_owned(),
            folder: table.rsplit_once('/').unwrap().0.to_owned(),
            options: options.to_owned(),
            verdict: verdict.to_owned(),
            shortest: (shortest != "-").then(|| shortest.parse().unwrap()),
        }
    };
    read(table).lines().skip(1).map(case).collect()
}

/// Checks a case, and replays its witness. A wrong verdict fails; `unknown` returns false.
fn decides(case: &Case, extra: &[&str]) -> bool {
    let folder = Folder::new();
    let file = project(&format!("{}/{}", case.folder, case.file));
    let mut arguments = vec!["check", &file, "--json", "--witness", "w.ron"];
    arguments.extend(case.options.split(' ').filter(|&option| option != "-"));
    arguments.extend(extra);
    let ran = folder.dcps(&arguments);
    let verdict = ["unreachable", "reachable", "refused", "unknown"][ran.status as usize];
    if verdict == "unknown" {
        assert_ne!(ran.json()["limit"], "internal", "{arguments:?}: {ran:?}");
        return false;
    }
    assert_eq!(verdict, case.verdict, "{arguments:?}: {ran:?}");
    if verdict == "reachable" {
        let found = ran.json();
        let replayed = folder.dcps(&["replay", "w.ron", "--json"]).ok().json();
        let ending = if case.options.contains("--deadlock") { "stuck" } else { "target" };
        assert_eq!(found["verdict"], "reachable", "{case:?}");
        assert_eq!(found["steps"], replayed["steps"], "{case:?}");
        assert_eq!(replayed["status"], ending, "{case:?}");
        if extra.contains(&"--shortest") {
            assert_eq!(found["steps"].as_u64(), case.shortest, "{case:?}");
        }
    }
    true
}

/// The portfolio must decide every row of a table. Returns how many there are.
fn table(path: &str, extra: &[&str]) -> usize {
    let cases = cases(path);
    for case in &cases {
        let mut arguments = [extra, &["--timeout", "120"]].concat();
        arguments.extend(case.shortest.map(|_| "--shortest"));
        assert!(decides(case, &arguments), "{case:?}");
    }
    cases.len()
}

#[test]
fn search() {
    assert_eq!(table("tests/cases/search.tsv", &[]), 37);
}

#[test]
fn proof() {
    assert_eq!(table("tests/cases/proof.tsv", &[]), 43);
}

#[test]
fn programs() {
    assert_eq!(table("tests/cases/programs.tsv", &[]), 24);
}

#[test]
fn quirks_of_other_tools_formats() {
    assert_eq!(table("tests/quirks/quirks.tsv", &[]), 27);
}

#[test]
fn the_chain_and_its_errata_at_every_level() {
    for level in ["kill-dcps", "dcps", "inherit"] {
        assert_eq!(table("tests/cases/chain.tsv", &["--level", level]), 29);
    }
}

#[test]
fn recursive_c_programs() {
    assert_eq!(table("tests/cases/recursive.tsv", &[]), 8);
}

#[test]
fn the_rules_of_a_recursive_c_program_push_and_have_its_verdicts() {
    let folder = Folder::with(&["tests/cases/c-large/balanced.c"]);
    for (back, status) in [(2, 0), (1, 1)] {
        let line =
            format!("dcps translate balanced.c --bound 1 -D BACK={back} --to dcps -o b.dcps");
        folder.shell(&line).ok();
        assert_eq!(folder.dcps(&["check", "b.dcps"]).status, status);
    }
}

#[test]
fn an_unknown_says_what_stood_in_the_way_of_a_table() {
    let folder = Folder::new();
    let text = "_Bool nondet_bool(void);
        void f(int *up) { int own = 0; if (nondet_bool()) f(&own); *up = own; }
        int main(void) { int first; f(&first); }";
    folder.write("p.c", text);
    let ran = folder.dcps(&["check", "p.c", "--failure", "--bound", "1", "--engine", "summary"]);
    assert_eq!(ran.status, 3);
    assert!(ran.out.contains("p.c:2, many objects are in use at once"), "{ran:?}");
}

/// Either would take gigabytes, which the limit on the data segment turns into an abort.
#[test]
fn listing_the_rules_of_a_wide_program_keeps_to_the_memory_limit() {
    let folder = Folder::with(&["tests/cases/trust/wide2.conc", "tests/cases/trust/wide3.conc"]);
    let run = |command: &str| folder.shell(&format!("ulimit -d 65536; dcps {command}"));
    for file in ["wide2.conc", "wide3.conc"] {
        run(&format!("translate {file} --to dcps --memory 8")).refused("memory limit");
        run(&format!("check {file} --level dcps --memory 8")).refused("memory limit");
        assert!(run(&format!("info {file} --memory 8")).ok().out.contains("memory limit"));
        run(&format!("translate {file} --to dcps --timeout 0.000001")).refused("time limit");
    }
}

/// An engine must decide every case on its own, unless `excused.tsv` says why it need not. A unit
/// test of `session::decide` gives those a fixed amount of work.
#[test]
fn every_engine_meets_every_case() {
    let tables = ["cases/search", "cases/proof", "cases/programs", "cases/chain", "quirks/quirks"];
    let cases: Vec<Case> =
        tables.iter().flat_map(|name| cases(&format!("tests/{name}.tsv"))).collect();
    let excuses = read("tests/cases/excused.tsv");
    let mut excused: BTreeSet<&str> =
        excuses.lines().skip(1).map(|row| row.rsplit_once('\t').unwrap().0).collect();
    for engine in ["search", "cut", "summary"] {
        for case in &cases {
            if !excused.remove(&*format!("{engine}\t{}\t{}", case.file, case.options)) {
                let is_decided = decides(case, &["--engine", engine, "--timeout", "120"]);
                assert!(is_decided, "{engine} must decide {case:?}");
            }
        }
    }
    assert!(excused.is_empty(), "excuses for no case: {excused:?}");
}

/// The order of threads and moves is free, and the cases do not say why a target is lost.
fn sorted(mut report: Value) -> Value {
    report.as_object_mut().unwrap().retain(|key, _| !["never", "rests_on"].contains(&key.as_str()));
    for key in ["inactive", "moves", "threads"] {
        report
            .get_mut(key)
            .and_then(Value::as_array_mut)
            .into_iter()
            .for_each(|list| list.sort_by_key(Value::to_string));
    }
    report
}

#[test]
fn stepper() {
    for script in files_in("tests/cases/stepper")
        .into_iter()
        .filter(|path| path.extension().unwrap() == "script")
    {
        let text = std::fs::read_to_string(&script).unwrap();
        let model = project(&format!("tests/cases/stepper/{}", text.split(' ').nth(3).unwrap()));
        let printed = Folder::new()
            .dcps(&["run", &model, "--script", script.to_str().unwrap(), "--json"])
            .ok()
            .json_lines();
        let expected = std::fs::read_to_string(script.with_extension("jsonl")).unwrap();
        let expected: Vec<Value> =
            expected.lines().map(|line| sorted(serde_json::from_str(line).unwrap())).collect();
        assert_eq!(printed.into_iter().map(sorted).collect::<Vec<_>>(), expected, "{script:?}");
    }
}

#[test]
fn refusals_name_their_line() {
    for path in files_in("tests/cases/bad")
        .into_iter()
        .chain([project("tests/cases/errata/deep-kill.dcps").into()])
    {
        let text = std::fs::read_to_string(&path).unwrap();
        let line = text.split_once("line ").unwrap().1.split_once(':').unwrap().0;
        let path = path.to_str().unwrap();
        Folder::new().dcps(&["check", path]).refused(&format!("{path}:{line}:"));
    }
}

#[test]
fn the_construction_gives_the_reference_models() {
    let folder = Folder::new();
    let printed =
        |file: &str| folder.dcps(&["translate", &project(file), "--to", "kill-dcps"]).ok().out;
    assert_eq!(printed("examples/two-tokens.tdpn"), printed("tests/cases/stepper/fork-join.dcps"));
    assert_eq!(printed("examples/two-tokens.tdpn"), printed("examples/fork-join.dcps"));
    for (number, steps) in [(18, 47), (22, 62), (33, 41), (34, 47)] {
        let net = project(&format!("tests/cases/chain/tokens-{number}.tdpn"));
        assert_eq!(folder.dcps(&["check", &net, "--shortest", "--json"]).json()["steps"], steps);
    }
}
