//! The debugger's commands on programs, through scripts.

use serde_json::{Value, json};

use crate::support::{Folder, Ran, project};

const COUNTER: &str = "bound unbounded;
global count: int = 0;
global seen[2]: int = 0;
proc add(me: int) {
    var old: int = count;
    seen[me] = old;
    count = old + 1;
}
proc main() {
    spawn add(0);
    spawn add(1);
    join;
    assert count == 2;
}
";

const CALLS: &str = "#include <pthread.h>
#include <stdio.h>
struct point { int x, y; } origin = {1, 2};
int total;
int twice(int n) {
    int doubled = 2 * n;
    return doubled;
}
void *work(void *unused) {
    for (int i = 1; i <= 3; i++) {
        total += twice(i);
    }
    origin.y = total;
    return NULL;
}
int main(void) {
    pthread_t thread;
    pthread_create(&thread, NULL, work, NULL);
    origin.x = 7;
    pthread_join(thread, NULL);
    printf(\"%d\\n\", total);
}
";

fn folder() -> Folder {
    let folder = Folder::new();
    folder.write("counter.conc", COUNTER);
    folder.write("calls.c", CALLS);
    folder
}

/// The text that a script prints, on both streams.
fn said(folder: &Folder, file: &str, commands: &str) -> String {
    folder.write("script", commands.replace(';', "\n"));
    folder.shell(&format!("dcps run '{file}' --script script 2>&1")).ok().out
}

fn values(ran: Ran) -> Vec<Value> {
    ran.ok().json_lines().into_iter().map(|line| line["value"].clone()).collect()
}

fn fault(name: &str) -> String {
    project(&format!("tests/cases/faults/{name}"))
}

#[test]
fn a_program_too_large_for_a_table_steps_both_ways_and_fails() {
    for kind in ["int", "int[0, 1000000000]"] {
        let folder = Folder::new();
        let text = format!(
            "global n: {kind} = 0;\nglobal done: int[0, 2] = 0;
            proc add() {{ while n < 1000000000 {{ var old: {kind} = n; n = old + 1; assert n > old; }} }}
            proc main() {{ spawn add(); spawn add(); }}"
        );
        folder.write("big.conc", text);
        let script = "step;step;switch T1;step;step;step;print n;back;print n;forward;print n";
        assert_eq!(values(folder.script("big.conc", script)), [1, 0, 1]);
        let report = folder.dcps(&["check", "big.conc", "--json"]).json();
        assert_eq!((&report["kind"], &report["line"]), (&json!("failure"), &json!(3)));
    }
}

#[test]
fn apply_counts_the_ways_of_a_step() {
    let folder = Folder::new();
    folder.write("pick.conc", "const N = 2;\nglobal x: int[0, N] = 0;\nproc main() { x = *; }");
    let lines = folder.script("pick.conc", "print;apply 3;print").ok().json_lines();
    assert_eq!(lines[0]["moves"], json!(["apply 1", "apply 2", "apply 3"]));
    assert_eq!(lines[1]["globals"], json!({"x": 2}));
    let refused = folder.script("pick.conc", "apply 4");
    assert!(refused.status == 1 && refused.err.contains("only 3 ways"), "{refused:?}");
}

#[test]
fn doomed_goes_to_the_step_and_rescue_keeps_what_came_before() {
    let script = "doomed;run T0;switch T1;step;switch T2;step;run T2;run T1;run T0;why;doomed;print;\
                  rescue;print;doomed";
    let lines = folder().script("counter.conc", script).ok().json_lines();
    assert_eq!(lines[0], json!({"doomed_at": null}));
    assert_eq!(lines[1]["status"], "target");
    assert_eq!(lines[2], json!({"doomed_at": 6}));
    assert_eq!(lines[3]["step"], 6);
    assert_eq!(lines[4]["globals"]["count"], 2);
    assert_eq!(lines[5], json!({"doomed_at": null}));
}

#[test]
fn a_program_that_never_ends_is_doomed_from_the_start() {
    let ran = Folder::new().script(&fault("never-told.conc"), "doomed;rescue");
    assert_eq!(ran.json(), json!({"doomed_at": 0}));
    assert!(ran.status == 1 && ran.err.contains("even from the start, no run ends normally"));
}

#[test]
fn ask_changes_what_hints_and_lost_speak_of() {
    let script = "run T0;ask reach seen[0] == 1;lost;switch T1;hints;step;lost;ask failure;lost";
    let lines = folder().script("counter.conc", script).ok().json_lines();
    assert_eq!(lines[0], json!({"lost_at": null}));
    let verdicts = lines[1]["hints"].as_array().unwrap().iter().map(|hint| &hint["verdict"]);
    assert_eq!(verdicts.collect::<Vec<_>>(), ["unreachable", "reachable", "reachable"]);
    assert_eq!(lines[2], json!({"lost_at": 4}));
    assert_eq!(lines[3], json!({"lost_at": null}));
}

#[test]
fn find_takes_every_question_from_the_cursor() {
    let folder = folder();
    assert_eq!(values(folder.script("counter.conc", "find reach count == 2;print count")), [2]);
    assert!(
        said(&folder, "counter.conc", "find line 13;bt T0").contains("main at counter.conc:13")
    );
    assert!(said(&folder, "counter.conc", "find race;why").contains("Data race on `count`"));
    let none = folder.script("counter.conc", "run T0;run T1;find failure");
    assert!(none.status == 1 && none.err.contains("no run from here shows a failure"), "{none:?}");
    folder.script("counter.conc", "find reach cuont == 2").refused("count");
    folder.script("counter.conc", "find raec").refused("did you mean `race`");
    folder.script(&project("examples/first.dcps"), "find race").refused("cannot be asked `race`");
}

#[test]
fn a_lasso_and_its_question_survive_saving() {
    let folder = Folder::new();
    let text = "global go: bool = false;\nproc spin() { while !go { skip; } }
        proc main() { spawn spin(); spawn spin(); }";
    folder.write("spin.conc", text);
    let found = said(&folder, "spin.conc", "ask livelock;solve;save run.ron");
    assert!(found.contains("reached a livelock"), "{found}");
    let reopened = said(&folder, "run.ron", "ask;why");
    assert!(reopened.contains("asking for a livelock") && reopened.contains("repeat for ever"));
    assert!(folder.dcps(&["replay", "run.ron", "--json"]).ok().json()["loop_from"].is_u64());
    // The same steps are no loop once they count.
    folder.write("other.conc", text.replace("skip", "progress"));
    let other = folder.dcps(&["replay", "run.ron", "--model", "other.conc", "--json"]).json();
    assert!(other["loop_from"].is_null());
}

#[test]
fn breakpoints_take_conditions() {
    let folder = folder();
    let run = "run T0;run T1;run T2;start;";
    let at = |commands: &str| values(folder.script("counter.conc", &format!("{run}{commands}")));
    assert_eq!(at("break line 7 if me == 1;continue;print old"), [1]);
    assert_eq!(at("break when count == 2;continue;back;print count"), [1]);
    assert_eq!(at("watch seen[1];continue;print seen"), [json!([0, 1])]);
    assert_eq!(at("b 6;continue;continue;print me;reverse-continue;print me"), [1, 0]);
    folder.script("counter.conc", "break line 7 if nobody").refused("nobody");
    folder.script("counter.conc", "b 1").refused("nothing can ever stop at line 1");
}

#[test]
fn breakpoints_hit_at_step_0_and_inside_atomic() {
    let folder = Folder::new();
    let file = fault("breakpoints.conc");
    let back = said(&folder, &file, "run T0;break line 3;reverse-continue");
    assert!(back.ends_with("breakpoint: line 3\n"), "{back}");
    let lines = folder.script(&file, "run T0;start;break line 6;continue;print").ok().json_lines();
    assert_eq!(lines[0]["step"], 1);
}

#[test]
fn origin_goes_to_the_last_write() {
    let folder = folder();
    let step = |commands: &str| {
        let script = format!("run T0;run T1;run T2;{commands};print");
        folder.script("counter.conc", &script).ok().json()["step"].clone()
    };
    assert_eq!(step("origin seen[0]"), 5);
    assert_eq!(step("origin count"), 11);
    assert_eq!(step("back 2;origin old"), 9);
    assert_eq!(step("start;origin count"), 0);
    // Two fields share a word, and the other one is written later.
    let text = said(&folder, "calls.c", "run T0;run T1;origin origin.x");
    assert!(text.contains("T0 wrote `origin.x` at calls.c:19"), "{text}");
}

#[test]
fn the_habits_of_gdb_work_on_c() {
    let folder = folder();
    let script =
        "run T0;b twice if n == 2;run T1;p n;up;p i;p total;down;p n * 10;thread 0;p origin";
    let expected = [json!(2), json!(2), json!(2), json!(20), json!({"x": 7, "y": 2})];
    assert_eq!(values(folder.script("calls.c", script)), expected);
    let text = said(&folder, "calls.c", "run T0;b 6;run T1;bt;info threads;info locals;list");
    for part in [
        "#0  twice at calls.c:6",
        "#1  work at calls.c:11",
        "T0  main:20  waits for T1 to end",
        "* T1  twice:6",
        "n = 1",
        ">    6      int doubled = 2 * n;",
    ] {
        assert!(text.contains(part), "{part} in {text}");
    }
    let over = said(&folder, "calls.c", "run T0;b 11;run T1;delete;next;bt;p total");
    assert!(over.contains("#0  work at calls.c:10") && over.contains("total = 2"), "{over}");
}

#[test]
fn displays_are_kept_in_the_trace() {
    let folder = folder();
    folder.script("counter.conc", "display count + 1;run T0;run T1;save run.ron").ok();
    assert_eq!(said(&folder, "run.ron", "display"), "1: count + 1 = 2\n");
    assert_eq!(said(&folder, "run.ron", "undisplay 1;display"), "nothing is displayed\n");
}

#[test]
fn a_replay_that_drifts_stops_and_says_so() {
    let folder = folder();
    folder.script("counter.conc", "run T0;run T1;save run.ron").ok();
    folder.write("run.ron", folder.read("run.ron").replace("Take(1, 6)", "Take(1, 7)"));
    let ran = folder.dcps(&["replay", "run.ron", "--json"]);
    assert_eq!((ran.status, &ran.json()["diverged_at"]), (1, &json!(5)));
    assert!(ran.err.contains("drifted"));
}

#[test]
fn a_schedule_survives_an_edit_as_far_as_it_fits() {
    let folder = folder();
    folder.script("calls.c", "run T0;run T1;run T0;save run.ron").ok();
    folder.write("moved.c", format!("\n\n{}", CALLS.replace("{1, 2}", "{5, 6}")));
    let whole = folder.dcps(&["replay", "run.ron", "--model", "moved.c", "--json"]).ok().json();
    assert_eq!(whole["status"], "finished");
    folder.write("mended.c", CALLS.replace("origin.x = 7", "origin.x = 8"));
    folder.dcps(&["replay", "run.ron", "--model", "mended.c"]).ok();
    folder.write("changed.c", CALLS.replace("origin.y =", "origin.y = -total;\n    origin.y ="));
    let cut = folder.dcps(&["replay", "run.ron", "--model", "changed.c"]);
    assert!(cut.status == 1 && cut.err.contains("origin.y = -total"), "{cut:?}");
}

#[test]
fn why_names_the_true_holder() {
    let folder = Folder::new();
    let out = folder.dcps(&["check", &fault("retaken.conc"), "--deadlock"]).out;
    assert!(out.contains("which T1 took at line 2") && out.contains("ended without releasing"));
    assert!(!out.contains("cycle"), "{out}");
}

#[test]
fn a_wait_at_assume_is_no_deadlock_but_is_mentioned() {
    for file in ["free-lock.conc", "never-told.conc"] {
        let out = Folder::new().dcps(&["check", &fault(file), "--deadlock"]).ok().out;
        assert!(out.contains("can wait for ever") && out.contains("--hang"), "{out}");
    }
    let file = fault("free-lock.conc");
    Folder::new().dcps(&["check", &file, "--deadlock", "--level", "inherit"]).ok();
}

#[test]
fn another_thread_can_move_just_after_a_return() {
    let folder = Folder::new();
    let script = "rules;step;step;step;step;hints;switch T1;step;why";
    let lines = folder.script(&fault("after-return.conc"), script).ok().json_lines();
    assert_eq!(lines[0]["hints"][1], json!({"move": "switch T1", "verdict": "reachable"}));
    assert_eq!(lines[1]["status"], "target");
}

#[test]
fn a_failing_initial_value_is_refused() {
    Folder::new().dcps(&["check", &fault("initial-division.conc")]).refused("division.conc:1:");
}

#[test]
fn a_long_story_keeps_its_ending_and_equal_threads_share_a_sentence() {
    let folder = Folder::new();
    let story = folder.dcps(&["check", &fault("long-story.conc")]).out;
    assert!(story.contains("n 80 → 41") && story.contains("… steps "), "{story}");
    assert!(story.lines().count() < 60);
    let why = said(&folder, &fault("many-waiters.conc"), "deadlock;why");
    assert!(why.contains("70 threads (T1, T2, T3, T4 and 66 more) wait at line 3"), "{why}");
}

#[test]
fn a_story_has_values_preemptions_and_the_doomed_step() {
    let story = folder().dcps(&["check", "counter.conc"]).out;
    for part in [
        "\ncounter.conc:13:5: failure: ",
        "count 0 → 1",
        "(preempted, about to write",
        "no run ends normally",
        "In a run that passes",
    ] {
        assert!(story.contains(part), "{part} in {story}");
    }
}

#[test]
fn a_proof_says_when_only_the_default_bound_hides_a_fault() {
    let folder = Folder::new();
    let text = "global turn: int[0, 9] = 0;
        proc other() { assume turn == 1; turn = 2; assume turn == 3; turn = 4; }
        proc main() {
            spawn other();
            turn = 1; assume turn == 2; turn = 3; assume turn == 4;
            assert false;
        }";
    folder.write("turns.conc", text);
    let out = folder.dcps(&["check", "turns.conc"]).ok().out;
    assert!(out.contains("for K = 1") && out.contains("warning: --bound 2"), "{out}");
    assert!(!folder.dcps(&["check", "turns.conc", "--bound", "1"]).ok().out.contains("default"));
    let least = folder.dcps(&["check", "turns.conc", "--min-bound", "--json"]).json();
    assert_eq!(least["min_bound"], 2);
}

#[test]
fn options_that_mean_nothing_for_a_format_are_refused() {
    let folder = folder();
    let model = project("examples/first.dcps");
    folder.dcps(&["check", &model, "-D", "N=1"]).refused("-D applies only to");
    folder.dcps(&["check", &model, "--starvation"]).refused("cannot be asked `starvation`");
    folder.dcps(&["check", &model, "--all"]).refused("--all");
    folder.dcps(&["outcomes", &model]).refused("no outcomes");
    folder.dcps(&["check", "counter.conc", "--", "1"]).refused("applies only to C");
    folder.dcps(&["check", "counter.conc", "--reach", "count =="]).refused("count ==");
    folder.dcps(&["check", "counter.conc", "--line", "99"]).refused("line 99");
    folder.dcps(&["check", "calls.c", "--target", "x"]).refused("--reach");
    folder.write("vector.cpp", "int main() {}");
    folder.dcps(&["check", "vector.cpp"]).refused("C++");
}

#[test]
fn outcomes_come_with_runs_and_all_with_a_branch_for_each_finding() {
    let folder = folder();
    let report = folder.dcps(&["outcomes", "counter.conc", "--witnesses", "runs", "--json"]).ok();
    assert_eq!(report.json()["outcomes"].as_array().unwrap().len(), 2);
    let replayed = folder.dcps(&["replay", "runs/outcome-2.ron", "--json"]).ok().json();
    assert_eq!(replayed["status"], "finished");
    let all = folder.dcps(&["check", "counter.conc", "--all", "--witness", "all.ron", "--json"]);
    let findings = all.json()["findings"].as_array().unwrap().len();
    assert_eq!((all.status, &all.json()["complete"]), (1, &json!(true)));
    let tree = said(&folder, "all.ron", "branches");
    assert!(findings > 1 && tree.contains("failure at line 13") && tree.contains("race at"));
}

#[test]
fn a_loop_without_a_test_is_named_whole() {
    let folder = Folder::new();
    folder.write("loop.c", "int x;\nint main(void) {\n  for (;;) {\n    x = 1;\n  }\n}\n");
    let moves = said(&folder, "loop.c", "moves;step;moves;step;moves;step;moves");
    assert!(moves.contains("`for (;;)`") && !moves.contains("`for (`"), "{moves}");
}
