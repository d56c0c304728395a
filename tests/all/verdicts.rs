//! What a green verdict leaves out: warnings, assumptions and `--strict`.

use serde_json::Value;

use crate::support::{Folder, project, read};

fn check(folder: &Folder, file: &str, options: &str) -> Value {
    let mut arguments = vec!["check", file, "--json", "--timeout", "120"];
    arguments.extend(options.split(' ').filter(|option| !matches!(*option, "-" | "")));
    folder.dcps(&arguments).json()
}

fn each<'a>(report: &'a Value, list: &str, key: &str) -> Vec<&'a str> {
    let entries = report[list].as_array().into_iter().flatten();
    entries.map(|entry| entry[key].as_str().unwrap()).collect()
}

/// `9` for a line, and `5+6` for a race.
fn lines_of(report: &Value) -> String {
    match report["lines"].as_array() {
        Some(lines) => format!("{}+{}", lines[0], lines[1]),
        None => report["line"].to_string(),
    }
}

#[test]
fn every_row_of_the_table_holds_and_each_warning_leads_to_its_run() {
    let folder = Folder::new();
    let table = read("tests/cases/trust.tsv");
    let mut wrong = Vec::new();
    for row in table.lines().skip(1) {
        let [file, options, verdict, lines, warns, assumes] =
            row.split('\t').collect::<Vec<_>>()[..]
        else {
            panic!("{row}")
        };
        let file = project(&format!("tests/cases/{file}"));
        let report = check(&folder, &file, options);
        let flags = each(&report, "warnings", "flag");
        let holds = report["verdict"] == verdict
            && (lines == "-" || lines.split(',').any(|line| line == lines_of(&report)))
            && (warns == "-" || flags.contains(&warns) || warns == "none" && flags.is_empty())
            && (assumes == "-" || each(&report, "assumes", "name").contains(&assumes));
        if !holds {
            wrong.push(format!("{row}\n  {report}"));
        }
        for flag in flags {
            let shown = check(&folder, &file, &format!("{options} {flag}"));
            assert_eq!(shown["verdict"], "reachable", "{row} with {flag}");
        }
    }
    assert!(wrong.is_empty(), "{}", wrong.join("\n"));
    assert_eq!(table.lines().count(), 46);
}

#[test]
fn a_warning_changes_the_status_only_under_strict_whose_witness_replays() {
    let folder = Folder::with(&["tests/cases/trust/if-not-while.c"]);
    let warned = folder.dcps(&["check", "if-not-while.c"]).ok().out;
    assert!(warned.contains("if-not-while.c:14:5: warning: --hazard spurious-wakeup"), "{warned}");
    let strict = folder.dcps(&["check", "if-not-while.c", "--strict", "--witness", "w.ron"]);
    assert_eq!(strict.status, 1);
    assert!(strict.out.contains("wakes spuriously"), "{}", strict.out);
    assert_eq!(folder.dcps(&["replay", "w.ron", "--json"]).ok().json()["status"], "target");
}

#[test]
fn outcomes_and_endless_questions_carry_the_same_assumptions() {
    let folder = Folder::with(&["tests/cases/trust/lawful.c", "examples/lost-update.conc"]);
    let names = |line: &str| {
        let report = folder.shell(&format!("dcps {line} --json")).ok().json();
        each(&report, "assumes", "name").join(" ")
    };
    let expected = names("check lawful.c --failure --no-warnings");
    assert!(expected.contains("spurious-wakeup") && expected.contains("malloc-failure"));
    assert_eq!(names("outcomes lawful.c"), expected);
    assert_eq!(names("check lawful.c --hang --no-warnings"), expected);
    assert!(!names("check lawful.c --no-warnings").contains("torn-copy"));
    assert_eq!(folder.dcps(&["outcomes", "lost-update.conc", "--json"]).json()["bound"], 1);
}

#[test]
fn a_question_that_was_given_brings_no_others() {
    let folder = Folder::with(&["examples/philosophers.conc"]);
    let flags = |options| check(&folder, "philosophers.conc", options)["warnings"].clone();
    assert_eq!(flags("")[0]["flag"], "--deadlock");
    assert_eq!(flags("--failure"), serde_json::json!([]));
    assert_eq!(check(&folder, "philosophers.conc", "--strict")["kind"], "deadlock");
}

const NEEDS_SWITCHES: &str = "global turn: int[0, 9] = 0;
    proc other() { await turn == 1; turn = 2; await turn == 3; turn = 4; await turn == 5; turn = 6; }
    proc main() {
        spawn other(); turn = 1; await turn == 2; turn = 3; await turn == 4; turn = 5;
        await turn == 6; assert false;
    }";

#[test]
fn a_fault_above_the_default_bound_is_a_warning_and_one_above_a_chosen_bound_is_not() {
    let folder = Folder::new();
    folder.write("turns.conc", NEEDS_SWITCHES);
    assert_eq!(each(&check(&folder, "turns.conc", ""), "warnings", "flag"), ["--bound 3"]);
    assert_eq!(check(&folder, "turns.conc", "--strict")["verdict"], "reachable");
    let chosen = check(&folder, "turns.conc", "--bound 1 --strict");
    assert_eq!((&chosen["verdict"], &chosen["bound"]), (&"unreachable".into(), &1.into()));
}

#[test]
fn two_hazards_that_fail_only_together_are_both_named() {
    let folder = Folder::new();
    folder.write(
        "both.c",
        "#include <assert.h>\n#include <pthread.h>\n#include <stdatomic.h>
        static pthread_mutex_t m; static pthread_cond_t c; static int ready; static atomic_int a;
        static void *ring(void *p) {
            pthread_mutex_lock(&m); ready = 1; pthread_cond_signal(&c); pthread_mutex_unlock(&m);
            return p;
        }
        int main(void) {
            int zero = 0; int won = atomic_compare_exchange_weak(&a, &zero, 1);
            pthread_t t; pthread_create(&t, 0, ring, 0);
            pthread_mutex_lock(&m);
            if (!ready) pthread_cond_wait(&c, &m);
            assert(won || ready);
            pthread_mutex_unlock(&m); pthread_join(t, 0);
        }",
    );
    let report = check(&folder, "both.c", "");
    let flags = each(&report, "warnings", "flag");
    assert!(flags[0].contains("spurious-wakeup") && flags[0].contains("weak-cas"), "{report}");
}

#[test]
fn a_loop_that_the_run_can_leave_is_no_warning() {
    let folder = Folder::new();
    // Each may step back for ever, but from every configuration both can still finish.
    folder.write(
        "polite.c",
        "#include <pthread.h>\nstatic pthread_mutex_t a, b;
        static void both(pthread_mutex_t *x, pthread_mutex_t *y) {
            for (;;) {
                pthread_mutex_lock(x);
                if (!pthread_mutex_trylock(y)) break;
                pthread_mutex_unlock(x);
            }
            pthread_mutex_unlock(y); pthread_mutex_unlock(x);
        }
        static void *other(void *p) { both(&b, &a); return p; }
        int main(void) { pthread_t t; pthread_create(&t, 0, other, 0); both(&a, &b); pthread_join(t, 0); }",
    );
    assert_eq!(check(&folder, "polite.c", "--livelock")["verdict"], "reachable");
    assert_eq!(check(&folder, "polite.c", "--strict")["verdict"], "unreachable");
}

#[test]
fn a_sleeper_that_main_leaves_behind_is_no_hang_but_a_cycle_is() {
    let folder = Folder::with(&["tests/cases/trust/unjoined-cycle.c"]);
    assert_eq!(
        check(&folder, "unjoined-cycle.c", "--hang")["threads"],
        serde_json::json!([1, 2, 3])
    );
    folder.write(
        "left.c",
        "#include <pthread.h>\nstatic pthread_mutex_t m; static pthread_cond_t c;
        static void *serve(void *p) { pthread_mutex_lock(&m); for (;;) pthread_cond_wait(&c, &m); }
        int main(void) { pthread_t t; pthread_create(&t, 0, serve, 0); pthread_create(&t, 0, serve, 0); }",
    );
    assert_eq!(check(&folder, "left.c", "--hang")["verdict"], "unreachable");
}

#[test]
fn strict_says_unknown_where_a_question_is_not_settled() {
    let folder = Folder::new();
    folder.write(
        "fork.c",
        "#include <stdatomic.h>\n#include <unistd.h>\nstatic atomic_int a;
        int main(void) { int zero = 0; if (!atomic_compare_exchange_weak(&a, &zero, 1)) fork(); }",
    );
    assert_eq!(each(&check(&folder, "fork.c", ""), "assumes", "name")[0], "weak-cas");
    let strict = check(&folder, "fork.c", "--strict");
    assert_eq!(
        (&strict["verdict"], &strict["flag"]),
        (&"unknown".into(), &"--hazard weak-cas".into())
    );
}
