//! The cases as data: a new test is a new file or a new row.

use serde_json::Value;

use crate::support::{Folder, files_in, project, read};

/// Runs each row of a table, and replays its witness. With `engine`, `unknown` is allowed but a wrong verdict is not.
fn table(path: &str, extra: &[&str], engine: Option<&str>) -> usize {
    let (folder, base, mut decided) = (Folder::new(), path.rsplit_once('/').unwrap().0, 0);
    for row in read(path).lines().skip(1) {
        let [file, options, expected, shortest] = row.split('\t').collect::<Vec<_>>()[..] else {
            panic!("{row}")
        };
        let file = project(&format!("{base}/{file}"));
        let mut arguments = vec!["check", &file, "--json", "--witness", "w.ron"];
        arguments.extend(
            options.split(' ').filter(|&option| option != "-").chain(extra.iter().copied()),
        );
        arguments.extend(engine.map_or(vec!["--timeout", "120"], |engine| {
            vec!["--engine", engine, "--timeout", "0.2"]
        }));
        arguments.extend((shortest != "-" && engine.is_none()).then_some("--shortest"));
        let ran = folder.dcps(&arguments);
        let verdict = ["unreachable", "reachable", "refused", "unknown"][ran.status as usize];
        if engine.is_some() && verdict == "unknown" {
            continue;
        }
        assert_eq!(verdict, expected, "{arguments:?}: {ran:?}");
        decided += 1;
        if verdict == "reachable" {
            let (found, replayed) =
                (ran.json(), folder.dcps(&["replay", "w.ron", "--json"]).ok().json());
            assert_eq!(
                (&found["verdict"], &found["steps"]),
                (&"reachable".into(), &replayed["steps"]),
                "{row}"
            );
            assert_eq!(
                replayed["status"],
                if options.contains("--deadlock") { "stuck" } else { "target" },
                "{row}"
            );
            assert!(
                shortest == "-"
                    || engine.is_some()
                    || found["steps"] == shortest.parse::<u64>().unwrap(),
                "{row}: {found}"
            );
        }
    }
    decided
}

#[test]
fn search() {
    assert_eq!(table("tests/cases/search.tsv", &[], None), 37);
}

#[test]
fn proof() {
    assert_eq!(table("tests/cases/proof.tsv", &[], None), 43);
}

#[test]
fn programs() {
    assert_eq!(table("tests/cases/programs.tsv", &[], None), 24);
}

#[test]
fn quirks_of_other_tools_formats() {
    assert_eq!(table("tests/quirks/quirks.tsv", &[], None), 27);
}

#[test]
fn the_chain_and_its_errata_at_every_level() {
    for level in ["kill-dcps", "dcps", "inherit"] {
        assert_eq!(table("tests/cases/chain.tsv", &["--level", level], None), 29);
    }
}

#[test]
fn every_engine_meets_every_case() {
    for engine in ["search", "cut", "summary"] {
        let tables =
            ["cases/search", "cases/proof", "cases/programs", "cases/chain", "quirks/quirks"];
        let decided: usize =
            tables.iter().map(|name| table(&format!("tests/{name}.tsv"), &[], Some(engine))).sum();
        assert!(decided > 60, "{engine} decided {decided}");
    }
}

/// The order of threads and moves is free.
fn sorted(mut report: Value) -> Value {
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
