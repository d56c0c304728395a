//! The algorithms of a concurrency course, with every question asked of each.

use serde_json::Value;

use crate::support::{Folder, project, read};

/// Each row has its verdict and one of its lines, and its witness replays.
#[test]
fn every_question_on_every_algorithm() {
    let folder = Folder::new();
    let table = read("tests/cases/textbook.tsv");
    for row in table.lines().skip(1) {
        let [file, options, verdict, lines, preemptions] = row.split('\t').collect::<Vec<_>>()[..]
        else {
            panic!("{row}")
        };
        let file = project(&format!("tests/cases/{file}"));
        let check = |extra: &[&str]| {
            let mut arguments = vec!["check", &file, "--json", "--timeout", "120"];
            arguments.extend(options.split(' ').chain(extra.iter().copied()));
            let ran = folder.dcps(&arguments);
            assert_eq!(ran.status, i32::from(verdict == "reachable"), "{row}: {ran:?}");
            let found = ran.json();
            assert_eq!(found["verdict"], verdict, "{row}");
            let line = found["line"].to_string();
            assert!(lines == "-" || lines.split(',').any(|it| it == line), "{row}: {found}");
            found
        };
        let found = check(&["--witness", "witness.ron"]);
        if verdict == "unreachable" {
            continue;
        }
        let kind = &options.split(' ').next().unwrap()[2..];
        assert_eq!(found["kind"], kind, "{row}");
        let is_lasso = ["livelock", "starvation"].contains(&kind);
        assert_eq!(found["loop_from"].is_u64(), is_lasso, "{row}: {found}");
        let replayed = folder.dcps(&["replay", "witness.ron", "--json"]).ok().json();
        assert_eq!(replayed["steps"], found["steps"], "{row}");
        if is_lasso {
            assert_closes(&folder, found["loop_from"].as_u64().unwrap(), row);
        }
        if preemptions != "-" {
            let fewest = check(&["--fewest-preemptions"]);
            assert_eq!(fewest["preemptions"].to_string(), preemptions, "{row}");
        }
    }
}

/// The debugger shows the same at both ends of the loop, apart from ids and switch counts.
fn assert_closes(folder: &Folder, loop_from: u64, row: &str) {
    let script = format!("goto {loop_from};print;goto end;print");
    let ends = folder.script("witness.ron", &script).ok().json_lines();
    let picture = |printed: &Value| {
        let inactive = printed["inactive"].as_array().unwrap().iter();
        let mut stacks: Vec<String> = inactive.map(|it| it["stack"].to_string()).collect();
        stacks.sort();
        [&printed["state"], &printed["globals"], &printed["active"]["stack"], &stacks.into()]
            .map(Value::to_string)
    };
    assert_eq!(picture(&ends[0]), picture(&ends[1]), "{row}");
}

#[test]
fn every_way_that_each_can_end() {
    let sorted = |values: Vec<&Value>| {
        let mut texts: Vec<String> = values.into_iter().map(Value::to_string).collect();
        texts.sort();
        texts
    };
    let folder = Folder::new();
    let all: Value = serde_json::from_str(&read("tests/cases/textbook-outcomes.json")).unwrap();
    for (file, expected) in all.as_object().unwrap() {
        let path = project(&format!("tests/cases/{file}"));
        let found = folder.dcps(&["outcomes", &path, "--json"]).ok().json();
        assert_eq!(found["complete"], true, "{file}");
        let outcomes = found["outcomes"].as_array().unwrap().iter();
        let globals = outcomes.map(|outcome| &outcome["globals"]).collect();
        assert_eq!(
            sorted(globals),
            sorted(expected.as_array().unwrap().iter().collect()),
            "{file}"
        );
    }
}

#[test]
fn equal_threads_do_not_make_starvation_hard() {
    let folder = Folder::new();
    for (file, threads, status) in [("ticket-lock", "N=8", 0), ("readers-writers", "N=30", 1)] {
        let file = project(&format!("tests/cases/textbook/{file}.conc"));
        let ran = folder.dcps(&["check", &file, "--starvation", "-D", threads, "--memory", "256"]);
        assert_eq!(ran.status, status, "{ran:?}");
    }
}

#[test]
fn any_number_of_threads_in_c() {
    let folder = Folder::with(&["tests/cases/c-large/any-number.c"]);
    folder.dcps(&["check", "any-number.c", "--timeout", "120"]).ok();
    let ran = folder.dcps(&["check", "any-number.c", "--failure", "-D", "SLOTS=4", "--json"]);
    assert_eq!((ran.status, &ran.json()["line"]), (1, &18.into()), "{ran:?}");
}
