//! What a CI job needs: an expected status, known races, findings by cause, and SARIF.

use serde_json::{Value, json};

use crate::support::Folder;

const POOL: &str = "#include <pthread.h>
#include <stdlib.h>
struct pool { int jobs, idle; struct { short hits[2], misses; } stats; };
static struct pool *pool;
static int served;
static void bump(int *counter) { ++*counter; }
static void *work(void *p) {
    bump(&pool->idle);
#ifdef MORE
    bump(&pool->jobs);
#endif
    pool->stats.hits[1]++;
    served++;
    return p;
}
int main(void) {
    pool = calloc(1, sizeof *pool);
    pthread_t t;
    pthread_create(&t, 0, work, 0);
    work(0);
    pthread_join(t, 0);
}
";

const FREED: &str = "#include <pthread.h>
#include <stdlib.h>
static struct { int a, b; } *box;
static void *one(void *p) { return box->a ? p : 0; }
static void *two(void *p) { return box->b ? p : 0; }
int main(void) {
    box = calloc(1, sizeof *box);
    pthread_t t, u;
    pthread_create(&t, 0, one, 0);
    pthread_create(&u, 0, two, 0);
    free(box);
    pthread_join(t, 0), pthread_join(u, 0);
}
";

fn check(folder: &Folder, line: &str) -> Value {
    folder.shell(&format!("dcps check --json {line}")).json()
}

#[test]
fn another_status_than_the_expected_one_is_a_failure_that_replays() {
    let folder = Folder::with(&["tests/cases/told/usage-exit.c"]);
    assert_eq!(check(&folder, "usage-exit.c --expect-exit 1")["verdict"], "unreachable");
    assert_eq!(check(&folder, "usage-exit.c --expect-exit 0 --witness w.ron")["line"], 6);
    assert_eq!(folder.dcps(&["replay", "w.ron", "--json"]).ok().json()["status"], "target");
    folder.dcps(&["check", "usage-exit.c", "--expect-exit", "256"]).refused("256");
}

#[test]
fn an_ignored_race_hides_no_other() {
    let folder = Folder::new();
    folder.write("pool.c", POOL);
    let ignoring = |more: &str, names: &[&str]| {
        let flags: Vec<String> = names.iter().map(|it| format!("--ignore-race '{it}'")).collect();
        check(&folder, &format!("pool.c {more} {}", flags.join(" ")))
    };
    let all = ["pool->idle", "stats.hits", "served"];
    let report = ignoring("", &all);
    assert_eq!(report["verdict"], "unreachable");
    let is_named = |it: &&Value| it["name"] == "ignore-race";
    assert_eq!(report["assumes"].as_array().unwrap().iter().filter(is_named).count(), 3);
    assert_eq!(ignoring("", &["idle", "hits"])["lines"], json!([13, 13]));
    assert_eq!(ignoring("", &["idle", "misses", "served"])["lines"], json!([12, 12]));
    // The same line races on another field.
    assert_eq!(ignoring("-D MORE", &all)["lines"], json!([6, 6]));
    assert_eq!(ignoring("-D MORE", &["bump", "pool.c:12", "pool.c:13"])["verdict"], "unreachable");
    assert_eq!(ignoring("", &["work"])["lines"], json!([6, 6]));
}

#[test]
fn an_ignored_race_that_matches_nothing_is_reported() {
    let folder = Folder::new();
    folder.write("pool.c", POOL);
    let report = check(&folder, "pool.c --ignore-race work --ignore-race bump --ignore-race jobs");
    assert_eq!(
        report["notes"],
        json!(["`--ignore-race jobs` matches no race that the others do not."])
    );
    let misspelt = folder.dcps(&["check", "pool.c", "--ignore-race", "srved"]);
    assert!(misspelt.status == 1 && misspelt.err.contains("`--ignore-race srved` matches nothing"));
    folder.dcps(&["check", "pool.c", "--ignore-race", "a b"]).refused("--ignore-race a b");
}

#[test]
fn findings_with_one_cause_are_told_once() {
    let folder = Folder::new();
    folder.write("freed.c", FREED);
    let report = check(&folder, "freed.c --all");
    assert_eq!(report["findings"].as_array().unwrap().len(), 2);
    let group = &report["groups"][0];
    assert_eq!((&group["findings"], &group["line"]), (&json!([0, 1]), &json!(11)));
    let told = folder.dcps(&["check", "freed.c", "--all"]).out;
    assert_eq!((told.matches("Failure in").count(), told.matches(": failure:").count()), (1, 2));
}

fn sarif_of(folder: &Folder, line: &str) -> Value {
    folder.shell(&format!("dcps check {line} --sarif out.sarif"));
    let sarif: Value = serde_json::from_str(&folder.read("out.sarif")).unwrap();
    assert_eq!(sarif["version"], "2.1.0");
    sarif["runs"][0].clone()
}

#[test]
fn sarif_has_a_flow_for_each_thread_in_the_order_of_the_run() {
    let folder = Folder::new();
    folder.write("my bank.c", crate::support::read("examples/bank.c"));
    let result = &sarif_of(&folder, "'my bank.c'")["results"][0];
    assert_eq!((&result["ruleId"], &result["level"]), (&json!("deadlock"), &json!("error")));
    let place = &result["locations"][0]["physicalLocation"];
    assert_eq!(place["artifactLocation"]["uri"], "my%20bank.c");
    assert_eq!(place["region"]["startLine"], 18);
    let flows = result["codeFlows"][0]["threadFlows"].as_array().unwrap();
    assert_eq!(flows.iter().map(|flow| &flow["id"]).collect::<Vec<_>>(), ["T0", "T1", "T2"]);
    for flow in flows {
        let steps = flow["locations"].as_array().unwrap().iter();
        assert!(steps.map(|step| step["executionOrder"].as_u64().unwrap()).is_sorted());
    }
}

#[test]
fn sarif_carries_warnings_and_limits_and_spares_the_inputs() {
    let folder = Folder::with(&["tests/cases/trust/if-not-while.c", "examples/first.dcps"]);
    let warned = sarif_of(&folder, "if-not-while.c");
    assert_eq!(warned["results"][0]["level"], "warning");
    assert_eq!(warned["properties"]["verdict"], "unreachable");
    assert_eq!(sarif_of(&folder, "first.dcps")["results"][0]["level"], "error");
    folder.write("fork.c", "#include <unistd.h>\nint main(void) { fork(); }");
    assert_eq!(sarif_of(&folder, "fork.c")["invocations"][0]["executionSuccessful"], false);
    folder.dcps(&["check", "fork.c", "--sarif", "fork.c"]).refused("would replace fork.c");
}
