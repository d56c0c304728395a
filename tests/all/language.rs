//! `idle`, inferred types, `?:` and the quantifiers of `.conc`, under every question.

use serde_json::{Value, json};

use crate::support::{Folder, Ran, read};

const BARBER: &str = "examples/sleeping-barber.conc";

fn check(text: &str, flags: &str) -> Ran {
    let folder = Folder::new();
    folder.write("p.conc", format!("bound unbounded; {text}"));
    let mut arguments = vec!["check", "p.conc", "--timeout", "120"];
    arguments.extend(flags.split_whitespace());
    folder.dcps(&arguments)
}

/// The statuses of `--deadlock`, `--hang` and `--starvation`.
fn waiting_faults(text: &str) -> [i32; 3] {
    ["--deadlock", "--hang", "--starvation"].map(|flag| check(text, flag).status)
}

#[test]
fn the_barber_is_correct_and_deadlocks_without_idle() {
    let barber = read(BARBER).replace("bound unbounded;", "");
    for flag in ["--failure", "--deadlock", "--hang", "--starvation", "--livelock", "--race"] {
        check(&barber, flag).ok();
    }
    let busy = barber.replace("idle { down customers; }", "down customers;");
    assert_eq!(waiting_faults(&busy), [1, 1, 0]);
}

#[test]
fn a_run_in_which_all_are_idle_has_ended_normally() {
    let folder = Folder::with(&[BARBER]);
    let found = folder.dcps(&["outcomes", "sleeping-barber.conc", "--json"]).ok().json();
    let outcomes = found["outcomes"].as_array().unwrap().iter();
    let mut turned_away: Vec<_> =
        outcomes.map(|it| it["globals"]["turned_away"].as_i64()).collect();
    turned_away.sort();
    assert_eq!((&found["complete"], turned_away), (&json!(true), vec![Some(0), Some(1), Some(2)]));

    let said = folder.script("sleeping-barber.conc", "find end;why;doomed").ok().json_lines();
    assert_eq!(said[0]["status"], "finished");
    assert!(said[0]["threads"].as_array().unwrap().iter().all(|it| it["reason"] != "locked"));
    assert_eq!(said[1]["doomed_at"], Value::Null);
    let told = folder.shell("printf 'find end\\nwhy' | dcps run sleeping-barber.conc --script -");
    assert!(told.out.contains("T1 is idle, and waits at line 20 for the semaphore"), "{told:?}");
}

#[test]
fn idle_covers_its_calls_and_nothing_else() {
    let head = "global x = 0; lock m; condition c; proc spin() { while true { x = 1 - x; } }
        proc take() -> int { await x == 5; return x; } proc nap() { acquire m; wait c, m; }";
    let cases = [
        ("idle { var got = take(); }", [0, 0, 0]),
        ("idle { nap(); }", [0, 0, 0]),
        ("idle { assume false; }", [0, 0, 0]),
        ("atomic { x = 2; idle { await x == 5; } }", [0, 0, 0]),
        ("spawn spin(); idle { take(); }", [0, 0, 0]),
        ("spawn spin(); eventually { idle { take(); } }", [0, 0, 0]),
        ("spawn spin(); idle { x = 0; } take();", [0, 1, 1]),
        ("if * { idle { take(); } } else { take(); }", [1, 1, 0]),
        ("idle { spawn take(); }", [1, 1, 0]),
        ("acquire m; spawn nap(); idle { take(); }", [1, 1, 0]),
        ("eventually { while true { idle { await x == 0; } } }", [0, 0, 1]),
    ];
    for (body, expected) in cases {
        assert_eq!(waiting_faults(&format!("{head} proc main() {{ {body} }}")), expected, "{body}");
    }
}

#[test]
fn the_rules_of_a_program_know_what_is_idle() {
    for (body, status) in [("idle { f(); }", 0), ("if * { idle { f(); } } f();", 1)] {
        let text = format!("lock m; proc f() {{ acquire m; }} proc main() {{ acquire m; {body} }}");
        let folder = Folder::new();
        folder.write("p.conc", text);
        folder.dcps(&["translate", "p.conc", "--to", "dcps", "-o", "p.dcps"]).ok();
        assert_eq!(folder.dcps(&["check", "p.dcps", "--deadlock"]).status, status, "{body}");
        folder.dcps(&["translate", "p.conc", "--to", "promela"]).ok();
    }
    let crowd = "global open: bool = false; proc f() { idle { await open; } }
        proc main() { while * { spawn f(); } }";
    check(crowd, "--deadlock --bound 1").ok();
}

#[test]
fn expressions_have_their_values_and_evaluate_no_more_than_they_need() {
    let truths = [
        "(true ? 1 : 1 / 0) == 1",
        "(false ? 1 : false ? 2 : 3) == 3",
        "(1 < 2 || false ? 4 : 5) == 4",
        "forall i in 0..3: a[i] == i + 1",
        "forall i in 5..5: a[i] == 0",
        "!(exists i in 2..0: true)",
        "exists i in 0..9: a[i] == 3",
        "!(forall i in 0..9: a[i] < 2)",
        "forall i in 0..3: exists j in i..3: a[j] == 3 && i <= j",
        "forall i in 0..2: forall i in 7..8: i == 7",
        "forall a in 0..(yes ? 1 : 2): a == 0",
        "exists - forall == 1",
    ];
    let head = "global a[3] = [1, 2, 3]; global yes = true; global forall = 1; global exists = 2;";
    let body: String = truths.iter().map(|truth| format!("assert {truth};\n")).collect();
    check(&format!("{head} proc main() {{ {body} }}"), "").ok();

    let folder = Folder::new();
    folder.write("p.conc", format!("{head} proc main() {{ }}"));
    let script: Vec<String> = truths.iter().map(|truth| format!("print {truth}")).collect();
    let printed = folder.script("p.conc", &script.join(";")).ok().json_lines();
    assert_eq!(printed.iter().filter(|it| it["value"] == true).count(), truths.len());

    let racing = |test: &str| {
        let text =
            format!("{head} proc f() {{ a[2] = 3; }} proc main() {{ spawn f(); assert {test}; }}");
        check(&text, "--race").status
    };
    assert_eq!(racing("exists i in 0..3: a[i] == 2"), 0);
    assert_eq!(racing("exists i in 0..3: a[i] == 3"), 1);
    assert_eq!(racing("yes ? true : a[2] == 3"), 0);
}

#[test]
fn a_failed_quantifier_names_the_counter_to_blame() {
    let text = "global a[40] = 0; invariant forall i in 0..40: a[i] >= 0 && a[i] < 2;
        proc main() { a[33] = 2; }";
    let told = check(text, "").out;
    assert!(told.contains("Here i = 33 and a[33] = 2."), "{told}");
    assert!(told.contains("The part that is false is `a[i] < 2`."), "{told}");
    let told = check("global a[2] = 0; proc main() { assert exists i in 0..2: a[i] > 0; }", "").out;
    assert!(told.contains("Here a[0] = 0 and a[1] = 0."), "{told}");
}

#[test]
fn a_quantifier_past_the_limit_is_unknown() {
    let ran = check("proc main() { assert forall i in 0..2000000000: i >= 0; }", "");
    assert!(ran.status == 3 && (ran.out + &ran.err).contains("limit of 1,000,000 rounds"));
}

#[test]
fn what_is_wrong_with_them_is_said_once() {
    let cases = [
        ("var x = *;", "does not say which values `x` can have"),
        ("var x = y; x = 1;", "`y`"),
        ("var x = true; x = 1;", "expected a bool"),
        ("var x = true ? 1 : false;", "expected a number"),
        ("var x = true ? 1;", "expected `:`"),
        ("assert forall i in 0..2 true;", "as in `forall i in 0..N: a[i] > 0`"),
        ("assert exists i in 0..2: i;", "expected a bool"),
        ("assert (exists i in 0..2: true) && i == 0;", "`i`"),
        ("idle await true;", "as in `idle { … }`"),
        ("atomic { await true; idle { await true; } }", "waits as a whole"),
    ];
    for (body, cause) in cases {
        let ran = check(&format!("proc main() {{ {body} }}"), "");
        assert_eq!(ran.err.matches(" --> p.conc:1:").count(), 1, "{body}: {}", ran.err);
        ran.refused(cause);
    }
}
