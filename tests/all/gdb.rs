//! What a user of gdb types, and the names of blocks, through scripts.

use serde_json::json;

use crate::support::{Folder, project};

const LIST: &str = "#include <pthread.h>
#include <stdlib.h>
enum colour { RED, GREEN = 5 };
struct node { struct node *next; int value; short slot[2]; pthread_mutex_t lock; };
struct node *head;
int minus = -1, sum;
enum colour hue = GREEN;
void *wait_for_it(void *unused) { pthread_mutex_lock(&head->lock); return 0; }
int main(void) {
    static int calls = 4;
    head = calloc(1, sizeof *head);
    head->value = 255;
    pthread_mutex_init(&head->lock, 0);
    pthread_mutex_lock(&head->lock);
    for (int i = 0; i < 3; i++)
        sum += minus;
    pthread_t thread;
    pthread_create(&thread, 0, wait_for_it, 0);
    pthread_join(thread, 0);
}
";

/// A thread that main does not wait for uses a block that main frees.
const DETACHED: &str = "#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
struct job { int id; };
static void *work(void *argument) {
    struct job *job = argument;
    printf(\"job %d\\n\", job->id);
    return NULL;
}
int main(void) {
    pthread_t thread;
    struct job *job = malloc(sizeof *job);
    job->id = 7;
    pthread_create(&thread, NULL, work, job);
    free(job);
    puts(\"done\");
}
";

/// All that a script says, with its commands separated by `;`.
#[track_caller]
fn said(folder: &Folder, file: &str, commands: &str) -> String {
    folder.write("script", commands.replace(';', "\n"));
    folder.shell(&format!("dcps run '{file}' --script script 2>&1")).out
}

fn with_file(name: &str, text: &str) -> Folder {
    let folder = Folder::new();
    folder.write(name, text);
    folder
}

#[track_caller]
fn assert_says(folder: &Folder, file: &str, commands: &str, expected: &str) {
    let said = said(folder, file, commands);
    assert!(said.contains(expected), "{commands}:\n{said}");
}

#[test]
fn values_are_shown_in_any_base_and_types_with_their_members() {
    let folder = with_file("list.c", LIST);
    let commands = "until 15;p/x minus;p/u minus;p/t head->value;p /o 8;p/c 65;p/d (char)200;\
        p/x head->slot;p/x hue;ptype head;ptype enum colour;whatis head->slot;ptype head->lock";
    let expected = "minus = 0xffffffff\nminus = 4294967295\nhead->value = 11111111\n8 = 010\n\
        65 = 65 'A'\n(char)200 = -56\nhead->slot = [0x0, 0x0]\nhue = 0x5\n\
        type = struct node {\n    struct node *next;\n    int value;\n    short slot[2];\n    \
        pthread_mutex_t lock;\n} *\ntype = enum colour {RED = 0, GREEN = 5}\ntype = short[2]\n\
        type = pthread_mutex_t\n";
    assert_eq!(said(&folder, "list.c", commands), expected);
    assert_says(&folder, "list.c", "p/z 1", "no format `/z`");

    folder.write("a.conc", "global a[2]: int[0, 300] = 255; lock m; proc main() { skip; }");
    let expected = "a = [0xff, 0xff]\ntype = int[0, 300]\ntype = lock\ntype = bool\nm: free\n";
    assert_eq!(
        said(&folder, "a.conc", "p/x a;ptype a[0];ptype m;ptype a[0] > 1;info locks"),
        expected
    );
}

#[test]
fn whatever_the_screen_names_can_be_typed() {
    let folder = with_file("list.c", LIST);
    let commands = "until 15;p head;p node#1.value # a comment;p node#1->value + 1;p main::calls#c";
    let expected = "head = &node#1\nnode#1.value = 255\nnode#1->value + 1 = 256\nmain::calls = 4\n";
    assert_eq!(said(&folder, "list.c", commands), expected);
    assert_says(&folder, "list.c", "p node#1", "nothing is called `node#1` at this step");
    assert_says(
        &folder,
        "list.c",
        "until 12;watch node#1.value;run T0;p head->value",
        "head->value = 255",
    );
}

#[test]
fn breakpoints_can_be_temporary_disabled_or_on_reads() {
    let folder = with_file("list.c", LIST);
    let says = |commands: &str, expected: &str| assert_says(&folder, "list.c", commands, expected);
    says("tbreak 16;run T0;p i;info breakpoints", "i = 0\nthere is no breakpoint");
    says("tbreak 16;run T0;run T0", "T0 waits at list.c:19");
    says("run T0;tbreak 16;reverse-continue;p i;breakpoints", "i = 2\nthere is no breakpoint");
    says("b 16;b 18;disable 1;run T0;p sum;enable;rc;p i", "sum = -3\nbreakpoint: line 16\ni = 2");
    says("rwatch sum;run T0;run T0;p i;p sum", "i = 1\nsum = -1");
    says("awatch sum;run T0;run T0;p i;p sum", "sum = -1");
    says("until 16;rwatch i", "`i` is not in shared memory");
    says("until 16;until;p sum;frame", "sum = -3\n#0  main at list.c:18");
    says("disable 3", "there is no breakpoint 3");
    said(&folder, "list.c", "tbreak 16;b 18;disable 2;save kept.ron");
    assert_says(&folder, "kept.ron", "breakpoints", "1  temporary line 16\n  2  disabled line 18");
}

#[test]
fn locks_are_listed_with_who_holds_them_and_who_waits() {
    let folder = with_file("list.c", LIST);
    let said = said(&folder, "list.c", "find deadlock;info locks");
    let last = said.lines().last().unwrap();
    assert!(last.starts_with("head->lock: held by T0 since list.c:14, step "), "{said}");
    assert!(last.ends_with("; T1 waits"), "{said}");
    assert_says(&folder, "list.c", "help b", "break line N [if COND]");
    assert_says(&folder, "list.c", "help", "rwatch VAR");
}

#[test]
fn a_fault_is_not_rescued_by_an_exit_that_cuts_its_thread_short() {
    let folder = with_file("job.c", DETACHED);
    let story = folder.dcps(&["check", "job.c", "--failure"]).out;
    let claim = "no run that lets every thread go on ends normally: T0, at job.c:15, frees job#";
    assert!(story.contains(claim), "{story}");
    let lines = folder.script("job.c", "find failure\ndoomed\ndoomed\nrescue\nprint").json_lines();
    assert_eq!(lines[0], lines[1], "the doomed step is its own doomed step");
    assert_eq!(lines[0]["patient"], true);
    assert_eq!(lines[2]["output"], "job 7\ndone\n");

    // Here the thread fails whenever it runs.
    folder.write("job.c", DETACHED.replace("work, job)", "work, NULL)"));
    assert_eq!(folder.script("job.c", "find failure\ndoomed").json()["doomed_at"], 0);
}

#[test]
fn a_thread_that_never_rests_does_not_hide_another_s_doomed_step() {
    let text = "#include <assert.h>
        #include <pthread.h>
        int count; _Atomic int tick;
        void *tock(void *unused) { for (;;) tick = !tick; }
        void *add(void *unused) { count++; return 0; }
        int main(void) {
            pthread_t clock, other;
            pthread_create(&clock, 0, tock, 0);
            pthread_create(&other, 0, add, 0);
            add(0);
            pthread_join(other, 0);
            assert(count == 2);
        }";
    let story = with_file("tick.c", text).dcps(&["check", "tick.c", "--failure"]).out;
    let claim = story.lines().find(|line| line.starts_with("From step")).expect(&story);
    assert!(claim.contains("no run ends normally") && claim.contains("reads count = 0"), "{claim}");
}

#[test]
fn a_freed_block_has_an_origin_and_keeps_its_one_name() {
    let folder = Folder::new();
    let cache = project("sessions/cache.ron");
    let says = |commands: &str, expected: &str| assert_says(&folder, &cache, commands, expected);
    says("origin entry->value", "T0 freed entry#3 at cache.c:21, step 24; before, T0 wrote");
    says("origin entry#3.value;origin entry#3.value;p cached", "step 4\ncached = NULL");
    says("p entry", "entry = dangling &entry#3");
    says("story", "about to allocate a new entry");
    says("story", "about to read entry->value = 10");
}

#[test]
fn a_block_without_a_type_is_named_by_the_line_that_touches_it() {
    let library = "struct ring { long size, head; };\nvoid put(struct ring *q) { q->head++; }\n";
    let folder = with_file("ring.c", library);
    for allocation in ["r = malloc(16)", "posix_memalign((void **)&r, 64, 16)"] {
        for pointer in ["struct ring *", "void *"] {
            let main = format!(
                "#include <pthread.h>\n#include <stdlib.h>\nstruct ring; void put(struct ring *);
                static {pointer}r;
                static void *w(void *a) {{ put(r); return 0; }}
                int main(void) {{
                    pthread_t t; {allocation}; pthread_create(&t, 0, w, 0); w(0);
                    pthread_join(t, 0);
                }}"
            );
            folder.write("main.c", main);
            let story = folder.dcps(&["check", "main.c", "ring.c", "--race"]).out;
            assert!(story.contains("Data race on `q->head`"), "{story}");
        }
    }
}

#[test]
fn claims_carry_their_bound_and_what_they_assume() {
    let text = "condition c; lock m; global go: bool = false;
        proc waiter() { acquire m; if !go { wait c, m; } assert go; release m; }
        proc main() { spawn waiter(); acquire m; go = true; signal c; release m; }";
    let folder = with_file("wait.conc", text);
    for command in ["hints", "lost", "find failure"] {
        assert_says(&folder, "wait.conc", command, "(spurious-wakeup, at ");
    }
    let three_rounds = "global n: int[0, 9] = 0;
        proc other() { await n == 1; n = 2; await n == 3; n = 4; }
        proc main() { spawn other(); n = 1; await n == 2; n = 3; await n == 4; if * { assert false; } }";
    folder.write("rounds.conc", three_rounds);
    for command in ["hints", "lost", "find failure", "doomed", "rescue"] {
        assert_says(&folder, "rounds.conc", command, "This holds for K = 1.");
    }
}

#[test]
fn a_replay_says_what_the_run_shows_and_how_often_it_preempts() {
    let folder = Folder::with(&["examples/counter.c", "examples/bank.c", "examples/first.dcps"]);
    for asked in ["counter.c --failure", "counter.c --race", "bank.c --deadlock"] {
        let found = folder.shell(&format!("dcps check {asked} --witness w.ron --json")).json();
        let replayed = folder.dcps(&["replay", "w.ron", "--json"]).ok().json();
        let marks = |it: &serde_json::Value| [it["kind"].clone(), it["preemptions"].clone()];
        assert_eq!(marks(&replayed), marks(&found), "{asked}");
    }
    said(&folder, "first.dcps", "apply hire;switch T1;apply call;switch T0;save hand.ron");
    let replayed = folder.dcps(&["replay", "hand.ron", "--json"]).ok().json();
    assert_eq!([&replayed["kind"], &replayed["preemptions"]], [&json!(null), &json!(1)]);
}
