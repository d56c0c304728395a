//! Weak memory through the binary: verdicts, repairs, the debugger, and what a proof leaves out.

use serde_json::{Value, json};

use crate::support::{Folder, project, read};

const HEADERS: &str = "#include <assert.h>\n#include <pthread.h>\n#include <stdatomic.h>\n\
                       #include <stdlib.h>\n#define R memory_order_relaxed\n";

fn check(folder: &Folder, file: &str, options: &str) -> Value {
    let mut arguments = vec!["check", file, "--json", "--no-warnings"];
    arguments.extend(options.split(' ').filter(|option| !["", "-"].contains(option)));
    folder.dcps(&arguments).json()
}

/// A program in which `main` starts a thread with one body, runs the other, and joins.
fn two_threads(globals: &str, other: &str, own: &str, options: &str) -> Value {
    let folder = Folder::new();
    let main = format!("pthread_t t; pthread_create(&t, 0, other, 0);\n{own}\npthread_join(t, 0);");
    let other = format!("void *other(void *a) {{\n{other}\nreturn a; }}");
    folder.write("a.c", format!("{HEADERS}{globals}\n{other}\nint main(void) {{ {main} }}\n"));
    check(&folder, "a.c", options)
}

fn assumes(report: &Value, name: &str) -> bool {
    report["assumes"].as_array().unwrap().iter().any(|it| it["name"] == name)
}

#[test]
fn every_case_has_its_verdict_and_its_witness_replays() {
    let table = read("tests/cases/weak.tsv");
    for row in table.lines().skip(1) {
        let [file, options, verdict] = row.split('\t').collect::<Vec<_>>()[..] else {
            panic!("{row}")
        };
        let folder = Folder::new();
        let file = project(&format!("tests/cases/{file}"));
        let found = check(&folder, &file, &format!("{options} --witness w.ron"));
        assert_eq!(found["verdict"], verdict, "{row}: {found}");
        if verdict == "reachable" {
            let replayed = folder.dcps(&["replay", "w.ron", "--json"]).ok().json();
            assert_eq!(replayed["steps"], found["steps"], "{row}");
            assert_eq!(found["sequentially_consistent"], false, "{row}");
        }
    }
    assert_eq!(table.lines().count(), 13);
}

#[test]
fn a_repair_is_the_least_and_mends_the_text() {
    let folder = Folder::with(&["examples/publish.c", "examples/peterson.conc"]);
    let edit = |line: u32, order: &str| json!({"file": "publish.c", "line": line, "order": order});
    assert_eq!(
        check(&folder, "publish.c", "")["repair"],
        json!([edit(11, "release"), edit(18, "acquire")])
    );
    let fence = |line: u32| json!({"file": "peterson.conc", "line": line, "fence": true});
    let found = check(&folder, "peterson.conc", "--memory-model tso");
    assert_eq!(found["repair"], json!([fence(20), fence(31)]));
    folder
        .write("fenced.conc", folder.read("peterson.conc").replace("assume !", "fence; assume !"));
    assert_eq!(check(&folder, "fenced.conc", "--memory-model tso")["verdict"], "unreachable");
}

#[test]
fn a_fault_that_needs_no_weak_memory_gets_no_repair() {
    let store = "atomic_store_explicit(&x, 1, R);";
    let found = two_threads("atomic_int x;", store, "assert(!atomic_load_explicit(&x, R));", "");
    assert_eq!((&found["sequentially_consistent"], &found["repair"]), (&json!(true), &Value::Null));
}

#[test]
fn an_access_must_be_ordered_before_the_free() {
    let globals = "int *_Atomic block; atomic_int done;";
    let other = "int *p; while (!(p = block)) {} *p = 1; atomic_store_explicit(&done, 1, ORDER);";
    let own = "int *p = calloc(1, 4); block = p;\n\
               while (!atomic_load_explicit(&done, memory_order_acquire)) {} free(p);";
    let verdict = |order: &str| {
        two_threads(globals, other, own, &format!("--failure -D ORDER={order}"))["verdict"].clone()
    };
    assert_eq!([verdict("R"), verdict("memory_order_release")], ["reachable", "unreachable"]);
}

#[test]
fn locks_and_barriers_order_relaxed_accesses() {
    let globals = "atomic_int x; int y; pthread_mutex_t m = PTHREAD_MUTEX_INITIALIZER;";
    let other =
        "pthread_mutex_lock(&m); atomic_store_explicit(&x, 1, R); y = 1; pthread_mutex_unlock(&m);";
    let own = "pthread_mutex_lock(&m); assert(atomic_load_explicit(&x, R) == y); pthread_mutex_unlock(&m);";
    for model in ["c11", "tso"] {
        let found = two_threads(globals, other, own, &format!("--memory-model {model}"));
        assert_eq!(found["verdict"], "unreachable", "{model}: {found}");
    }
    let globals = "atomic_int x, ready; pthread_barrier_t b;";
    let other = "while (!ready) {} atomic_store_explicit(&x, 1, R); pthread_barrier_wait(&b);";
    let own = "pthread_barrier_init(&b, 0, 2); ready = 1; pthread_barrier_wait(&b);\n\
               assert(atomic_load_explicit(&x, R));";
    assert_eq!(two_threads(globals, other, own, "")["verdict"], "unreachable");
}

#[test]
fn every_store_is_seen_in_the_end() {
    let (other, own) = (
        "atomic_store_explicit(&x, 1, R); while (!y) {}",
        "while (!atomic_load_explicit(&x, R)) {} y = 1;",
    );
    for model in ["c11", "tso"] {
        let options = format!("--livelock --memory-model {model}");
        assert_eq!(two_threads("atomic_int x, y;", other, own, &options)["verdict"], "unreachable");
        let never = two_threads("atomic_int x, y;", other, "while (x != 2) {}", &options);
        assert_eq!(never["kind"], "livelock", "{model}: {never}");
    }
}

#[test]
fn a_limit_on_stores_is_named_when_it_matters() {
    let own = "assert(atomic_load_explicit(&x, R) <= N);";
    let other = "for (int i = 1; i <= N; i++) atomic_store_explicit(&x, i, R);";
    for (model, name) in [("c11", "stores-kept"), ("tso", "buffer-size")] {
        for (count, is_named) in [(10, false), (20, true)] {
            let options = format!("-D N={count} --memory-model {model}");
            let found = two_threads("atomic_int x;", other, own, &options);
            assert_eq!(assumes(&found, name), is_named, "{options}: {found}");
        }
    }
}

#[test]
fn a_flush_is_a_step_and_no_switch() {
    let folder = Folder::new();
    folder.write("a.conc", "bound 0;\nglobal x: int = 0;\nproc main() { x = 1; fence; }\n");
    folder.write("script", "step\nprint\nflush T0\nprint\nflush T0\n");
    let ran = folder.dcps(&["run", "a.conc", "--memory-model", "tso", "--script", "script"]);
    for shown in
        ["x = 0", "buffer: x = 1", "flush T0  # line 3: T0 flushes x = 1", "step 2: running"]
    {
        assert!(ran.out.contains(shown), "{shown}: {ran:?}");
    }
    assert!(
        !ran.out.contains("1 switch") && ran.err.contains("T0 has no store in its buffer"),
        "{ran:?}"
    );
    folder.dcps(&["check", "a.conc", "--memory-model", "c11"]).refused("only to C programs");
}

#[test]
fn every_export_and_the_graph_take_both_models() {
    let folder = Folder::with(&["sessions/publish.ron", "sessions/peterson-x86.ron"]);
    for (trace, word) in [("publish.ron", "stale"), ("peterson-x86.ron", "buffer")] {
        for format in ["jsonl", "script", "itf", "perfetto", "mermaid", "html"] {
            let out = folder.dcps(&["export", trace, "--format", format]).ok().out;
            assert!(
                out.contains(word) || !["mermaid", "html"].contains(&format),
                "{trace} {format}"
            );
        }
        assert!(folder.dcps(&["graph", trace, "--max-nodes", "300"]).out.contains(word), "{trace}");
    }
}
