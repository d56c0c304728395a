//! The commands that need no screen.

use std::collections::BTreeMap;

use serde_json::{Value, json};

use crate::support::{Folder, project, read};

const STUCK: &str = "sessions/stuck-on-lock.ron";

#[test]
fn hints_and_lost() {
    let folder = Folder::with(&[STUCK, "examples/mutex.dcps"]);
    let lines = folder.script("stuck-on-lock.ron", "lost; back; lost; hints").ok().json_lines();
    assert_eq!(lines[..2], [json!({"lost_at": 27}), json!({"lost_at": null})]);
    let hint = |action: &str, verdict: &str| json!({"move": action, "verdict": verdict});
    assert_eq!(
        lines[2],
        json!({"hints": [hint("apply 43", "reachable"), hint("switch T6", "unreachable"), hint("switch T10", "unreachable")]})
    );
    let lines = folder
        .script("mutex.dcps", "apply hire; apply hire; switch T1; apply take; hints; lost")
        .ok();
    assert!(!lines.out.contains("unknown") && lines.json_lines()[1] == json!({"lost_at": 0}));
    let hurried = folder
        .shell("printf 'lost\nhints' | dcps run mutex.dcps --script - --json --timeout 0")
        .ok()
        .json_lines();
    assert_eq!(
        hurried,
        [
            json!({"lost_at": null, "certain": false}),
            json!({"hints": [hint("apply 1", "unknown")]})
        ]
    );
}

#[test]
fn scripts_stop_with_the_right_status() {
    let folder = Folder::with(&["examples/kills.dcps"]);
    let refused = folder.script(
        "kills.dcps",
        "apply strike; apply strike; apply close; switch T3; print; apply first; print",
    );
    assert_eq!((refused.status, refused.json_lines().len()), (1, 1));
    assert!(refused.err.contains("<stdin>:6: rule 3 can kill T1 or T2"), "{refused:?}");
    let killed = folder
        .script(
            "kills.dcps",
            "apply 1; apply 1; apply 2; switch T3; apply first on T2 # comment; apply second; why",
        )
        .ok();
    assert_eq!(killed.json()["status"], "target");
    folder.script("kills.dcps", "print; aply 1").refused("did you mean `apply`?");
    folder.script("kills.dcps", "break state nowhere").refused("there is no state `nowhere`");
}

#[test]
fn random_is_seeded_and_minimize_keeps_the_ending() {
    let folder = Folder::with(&["examples/mutex.dcps", "examples/kills.dcps"]);
    let after =
        |seed: u32| folder.script("mutex.dcps", &format!("random 40 {seed}; print")).ok().out;
    assert!(after(1) == after(1) && after(1) != after(2));
    let detour =
        "apply 1; apply 1; apply 1; switch T1; switch T0; solve; minimize; print; branch 0; print";
    let lines = folder.script("kills.dcps", detour).ok().json_lines();
    assert_eq!(
        (&lines[0]["step"], &lines[0]["state"], &lines[1]["step"]),
        (&json!(6), &json!("paid"), &json!(9))
    );
}

#[test]
fn check_reports_bounds_limits_and_missing_targets() {
    let folder =
        Folder::with(&["examples/ping-pong.dcps", "examples/mutex.dcps", "examples/walk.conc"]);
    assert_eq!(
        folder.dcps(&["check", "ping-pong.dcps", "--min-bound", "--json"]).json()["min_bound"],
        2
    );
    assert!(folder.dcps(&["check", "mutex.dcps", "--min-bound"]).ok().out.contains("every K"));
    assert!(folder.dcps(&["check", "ping-pong.dcps"]).ok().out.contains("holds for K = 1"));
    folder.dcps(&["check", "walk.conc", "--deadlock"]).ok();
    for (flag, value, limit) in [("--timeout", "0.05", "time"), ("--memory", "2", "memory")] {
        let ran =
            folder.dcps(&["check", "mutex.dcps", "--engine", "search", flag, value, "--json"]);
        assert_eq!(
            (ran.status, &ran.json()["verdict"], &ran.json()["limit"]),
            (3, &json!("unknown"), &json!(limit))
        );
    }
    folder.write("aimless.dcps", "start g | a\n");
    folder.dcps(&["check", "aimless.dcps"]).refused("--target STATE");
    folder.dcps(&["check", "aimless.dcps", "--deadlock"]).ok();
}

#[test]
fn replay_matches_rules_by_what_they_say() {
    let folder = Folder::with(&[STUCK]);
    let model = read("examples/fork-join.dcps");
    let (head, rules) = model.split_at(model.find("# Build").unwrap());
    folder.write(
        "reversed.dcps",
        head.to_owned() + &rules.lines().rev().collect::<Vec<_>>().join("\n"),
    );
    folder.write(
        "less.dcps",
        model.replace("(guess,fork) | 0 -> (fork,2,push1) | ε spawn γguess", ""),
    );
    assert_eq!(
        folder
            .dcps(&["replay", "stuck-on-lock.ron", "--model", "reversed.dcps", "--json"])
            .ok()
            .json()["steps"],
        27
    );
    let ran = folder.dcps(&["replay", "stuck-on-lock.ron", "--model", "less.dcps", "--json"]);
    assert_eq!(
        (ran.status, &ran.json()["steps"], &ran.json()["diverged_at"]),
        (1, &json!(6), &json!(7))
    );
    folder.write("wrong.ron", read(STUCK).replacen("Switch(6)", "Switch(60)", 1));
    assert_eq!(folder.dcps(&["replay", "wrong.ron", "--json"]).json()["diverged_at"], 12);
    assert_eq!(folder.script("wrong.ron", "switch T6; print").ok().json()["step"], 12);
}

#[test]
fn exports() {
    let folder = Folder::with(&["sessions/witness.ron", "examples/fork-join.dcps"]);
    let export = |format: &str| folder.dcps(&["export", "witness.ron", "--format", format]).ok();
    assert_eq!(
        folder.script("fork-join.dcps", &(export("script").out + "why")).ok().json()["status"],
        "target"
    );
    assert_eq!(export("jsonl").json_lines()[46]["state"], "halt");

    let itf = export("itf").json();
    let states = itf["states"].as_array().unwrap();
    assert!(
        states.len() == 48
            && states.iter().all(|state| itf["vars"]
                .as_array()
                .unwrap()
                .iter()
                .all(|name| state.get(name.as_str().unwrap()).is_some()))
    );
    assert_eq!(
        states[2]["threads"],
        json!({"#map": [[{"#bigint": "0"}, {"stack": ["⊤", "0", "0"], "switches": {"#bigint": "0"}}]]})
    );

    let mut phases: BTreeMap<String, Vec<Value>> = BTreeMap::new();
    for event in export("perfetto").json()["traceEvents"].as_array().unwrap() {
        phases.entry(event["ph"].as_str().unwrap().to_owned()).or_default().push(event.clone());
    }
    assert_eq!(["X", "s", "f", "M"].map(|phase| phases[phase].len()), [9, 17, 17, 19]);
    assert_eq!(phases["X"].iter().map(|slice| slice["dur"].as_u64().unwrap()).sum::<u64>(), 47);

    let piped = folder.shell(&format!(
        "(dcps export {} --format itf; echo $? >&2) | head -c 1",
        project("sessions/countdown.ron")
    ));
    assert_eq!(piped.err, "0\n");
}

#[test]
fn info_completions_and_the_manual_page() {
    let folder = Folder::with(&["examples/countdown.cp", "examples/mutex.dcps"]);
    for (file, levels, answer) in [("countdown.cp", 7, "yes"), ("mutex.dcps", 3, "no")] {
        let info = folder.dcps(&["info", file, "--json", "--timeout", "60"]).ok().json();
        assert_eq!(info["levels"].as_array().unwrap().len(), levels);
        assert_eq!(
            [&info["locally_terminating"]["answer"], &info["bounded"]["answer"]],
            [answer; 2]
        );
    }
    assert!(folder.dcps(&["completions", "bash"]).ok().out.contains("--min-bound"));
    assert!(folder.dcps(&["man"]).ok().out.contains("DCPS TRANSLATE"));
}

#[test]
fn spin_agrees_and_reports_its_caps() {
    let folder = Folder::with(&[
        "examples/kills.dcps",
        "examples/ping-pong.dcps",
        "examples/inherit.dcps",
        "examples/fork-join.dcps",
    ]);
    let cases = [
        ("ping-pong.dcps", "errors: 0"),
        ("ping-pong.dcps --bound 2", "target_reached"),
        ("ping-pong.dcps --bound unbounded", "target_reached"),
        ("inherit.dcps", "errors: 0"),
        ("inherit.dcps --bound 3", "target_reached"),
        ("ping-pong.dcps --bound 300 --max-depth 64", "target_reached"),
        ("kills.dcps --max-threads 2", "thread_cap_passed"),
        ("fork-join.dcps --max-depth 2", "depth_cap_passed"),
        ("fork-join.dcps --max-threads 10 --max-depth 3", "target_reached"),
    ];
    let has_spin = crate::support::can_use("Spin", folder.shell("spin -V").status == 0);
    for (arguments, expected) in cases {
        folder.shell(&format!("dcps translate {arguments} --to promela -o m.pml")).ok();
        assert!(folder.read("m.pml").contains("proctype thread"));
        if has_spin {
            let header = folder.read("m.pml").lines().next().unwrap().to_owned();
            let recipe = header.strip_prefix("/* Verify with: ").unwrap().replace("FILE", "m.pml");
            // Optimising would only make the test slow.
            let ran = folder.shell(&format!("{} -w18", recipe.replace("-O2 ", "")));
            assert!(ran.out.contains(expected), "{arguments}: {ran:?}");
        }
    }
}
