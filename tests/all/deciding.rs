//! Questions whose answer must not depend on the level, the engine or the way the bound is found.

use crate::support::{Folder, Ran, project, read};

fn check(file: &str, options: &str) -> Ran {
    let file = project(file);
    let mut arguments = vec!["check", &file, "--json", "--timeout", "60"];
    arguments.extend(options.split(' '));
    Folder::new().dcps(&arguments)
}

#[track_caller]
fn assert_says(ran: &Ran, verdict: &str, reason: &str) {
    assert_eq!(ran.json()["verdict"], verdict, "{ran:?}");
    assert!(ran.json()["reason"].as_str().unwrap().contains(reason), "{ran:?}");
}

#[test]
fn a_deadlock_is_looked_for_at_the_files_own_level() {
    let folder = Folder::with(&["tests/cases/faults/locked-at-once.dcps"]);
    let asked = "dcps check locked-at-once.dcps --deadlock --level inherit --json --witness w.ron";
    assert_says(&folder.shell(asked), "reachable", "the file's own level");
    assert_eq!(folder.dcps(&["replay", "w.ron", "--json"]).ok().json()["status"], "stuck");
    let script = "echo deadlock | dcps run locked-at-once.dcps --level inherit --script -";
    folder.shell(script).refused("only the reachability of states");
}

#[test]
fn a_kill_rule_can_make_a_deadlock_need_a_bound() {
    let file = "tests/cases/faults/every-k.dcps";
    for engine in ["auto", "search", "cut"] {
        let ran = check(file, &format!("--deadlock --bound unbounded --engine {engine}"));
        assert_says(&ran, "unreachable", "This holds with no bound.");
    }
    assert_says(&check(file, "--deadlock --bound 1"), "reachable", "at K = 1");
    assert_eq!(check(file, "--deadlock --min-bound").json()["min_bound"], 0);
}

#[test]
fn a_net_has_no_locks() {
    let ran = check("examples/readers.spec", "--deadlock");
    assert_says(&ran, "unreachable", "nets have no locks to wait for");
}

#[test]
fn the_search_for_the_least_bound_ends_where_none_is_enough() {
    let ran = check("tests/cases/faults/dead-kill.dcps", "--deadlock --min-bound");
    assert_says(&ran, "unreachable", "every K");
    for engine in ["auto", "cut", "summary"] {
        let ran = check("examples/mutex.dcps", &format!("--min-bound --engine {engine}"));
        assert_says(&ran, "unreachable", "every K");
    }
}

#[test]
fn a_witness_below_a_reduction_outlasts_an_edit_elsewhere() {
    let folder = Folder::with(&["examples/bluetooth.conc"]);
    folder.write("moved.conc", format!("\n\n{}", read("examples/bluetooth.conc")));
    let found = folder.shell("dcps check bluetooth.conc --level inherit --json --witness w.ron");
    let replayed = folder.dcps(&["replay", "w.ron", "--model", "moved.conc", "--json"]).ok().json();
    assert_eq!(replayed["steps"], found.json()["steps"]);
    assert_eq!(replayed["status"], "target");
}
