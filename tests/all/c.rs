//! C programs with threads: the cases, the library, and each failure, warning and limit.

mod model;

use std::collections::BTreeSet;

use serde_json::{Value, json};

use crate::support::{Folder, Ran, files_in, project, read};

const HEADERS: &str = "#include <assert.h>\n#include <pthread.h>\n#include <stdlib.h>\n";

/// Runs a command on a program whose own text starts at line 4.
fn on_program(command: &str, text: &str, options: &[&str]) -> Ran {
    let folder = Folder::new();
    folder.write("p.c", format!("{HEADERS}{text}\n"));
    folder.dcps(&[&[command, "p.c"], options].concat())
}

fn verdict(text: &str, question: &[&str]) -> Value {
    on_program("check", text, &[question, &["--json"]].concat()).json()["verdict"].clone()
}

/// Checks a `main` with this body, and wants these words in what is said.
#[track_caller]
fn says(declarations: &str, body: &str, words: &[&str]) -> Ran {
    let ran = on_program("check", &format!("{declarations}\nint main(void) {{\n{body}\n}}"), &[]);
    let said = format!("{}{}", ran.out, ran.err).split_whitespace().collect::<Vec<_>>().join(" ");
    for words in words {
        assert!(said.contains(words), "expected `{words}` of `{body}`:\n{}{}", ran.out, ran.err);
    }
    ran
}

fn as_set(outcomes: &Value) -> BTreeSet<String> {
    let spell = |outcome: &Value| format!("{} {}", outcome["output"], outcome["exit"]);
    outcomes.as_array().unwrap().iter().map(spell).collect()
}

#[test]
fn the_table_of_cases_has_its_results() {
    for row in read("tests/cases/c.tsv").lines().skip(1) {
        let [file, options, verdict, lines, preemptions] = row.split('\t').collect::<Vec<_>>()[..]
        else {
            panic!("{row}");
        };
        let file = project(&format!("tests/cases/{file}"));
        let mut arguments = vec!["check", &file, "--json"];
        arguments.extend(options.split(' '));
        arguments.extend((preemptions != "-").then_some("--fewest-preemptions"));
        let answer = Folder::new().dcps(&arguments).json();
        assert_eq!(answer["verdict"], verdict, "{row}: {answer}");
        if preemptions != "-" {
            assert_eq!(answer["preemptions"].to_string(), preemptions, "{row}: {answer}");
        }
        if lines != "-" {
            let found = match answer["lines"].as_array() {
                Some(pair) => format!("{}+{}", pair[0], pair[1]),
                None => answer["line"].to_string(),
            };
            assert!(lines.split(',').any(|allowed| allowed == found), "{row}: {answer}");
        }
    }
}

#[test]
fn the_cases_have_their_outcomes() {
    let cases: Value = serde_json::from_str(&read("tests/cases/c-outcomes.json")).unwrap();
    for (case, expected) in cases.as_object().unwrap() {
        let mut words = case.split(' ');
        let file = project(&format!("tests/cases/{}", words.next().unwrap()));
        let arguments: Vec<&str> = ["outcomes", &file, "--json"].into_iter().chain(words).collect();
        let answer = Folder::new().dcps(&arguments).ok().json();
        assert_eq!(as_set(&answer["outcomes"]), as_set(expected), "{case}");
    }
}

#[test]
fn each_faulty_case_does_what_its_first_line_says() {
    for path in files_in("tests/cases/c-faults") {
        let text = std::fs::read_to_string(&path).unwrap();
        let ran = Folder::new().dcps(&["check", path.to_str().unwrap(), "--failure", "--json"]);
        match text.split([' ', ':', '\n']).collect::<Vec<&str>>()[1..] {
            ["line", line, ..] => assert_eq!(ran.json()["line"].to_string(), line, "{ran:?}"),
            ["unknown", _, name, ..] => {
                assert_eq!(ran.json()["verdict"], "unknown", "{ran:?}");
                assert!(ran.out.contains(name), "{ran:?}");
            }
            ["refused", _, "at", "line", one, "or", other, ..] => {
                let names = |line: &str| ran.err.contains(&format!(":{}:", line.trim_matches('.')));
                assert!(ran.status == 2 && (names(one) || names(other)), "{ran:?}");
            }
            _ => panic!("{path:?} does not say what is expected"),
        }
    }
}

/// Each asserts what POSIX or C11 promises, and exits with 0.
#[test]
fn programs_that_use_the_thread_library_pass_in_every_schedule() {
    for path in files_in("tests/c/threads") {
        let file = path.to_str().unwrap();
        let ran = Folder::new().dcps(&["check", file, "--json"]);
        assert_eq!(ran.json()["verdict"], "unreachable", "{file}: {ran:?}");
        assert!(ran.json()["never_reached"].as_array().is_none_or(Vec::is_empty), "{ran:?}");
        let ends = Folder::new().dcps(&["outcomes", file, "--json"]).ok().json();
        assert_eq!(ends["outcomes"], json!([{"output": "", "exit": 0}]), "{file}");
    }
}

#[test]
fn each_failure_is_named_at_its_line() {
    let idle = "pthread_t t; void *idle(void *a) { return a; }";
    let mutex = "struct { int n; pthread_mutex_t lock; } safe; pthread_cond_t c;";
    let cases = [
        ("", "abort();", "the program calls `abort`"),
        ("int *p;", "return *p;", "a read through a null pointer"),
        ("", "int *p = malloc(4); free(p); *p = 1;", "a write through a freed or dangling"),
        ("int *f(void) { int x, *p = &x; return p; }", "return *f();", "a read through a freed"),
        ("", "int *p; { int x = 1; p = &x; } return *p;", "a read through a freed"),
        ("", "int *p = malloc(4), *q = realloc(p, 8); return *p;", "a read through a freed"),
        ("", "int a[2], i = 2; a[i] = 1;", "a write outside `a`"),
        ("int a[2], b[2];", "long i = 1 << 28; return a[i];", "a read outside `a`"),
        ("", "char *p = malloc(2); return p[-1];", "a read outside a block of the heap"),
        ("", "char *p = \"text\"; *p = 0;", "a write to a literal, which is read-only"),
        ("", "void *p = malloc(1); free(p); free(p);", "`free` of memory that was already freed"),
        ("", "char *p = malloc(2); free(p + 1);", "`free` of a pointer at offset 1 from"),
        ("int x;", "free(&x);", "`free` of `x`, which is not on the heap"),
        ("int zero;", "return 1 % zero;", "a division by zero"),
        ("void (*f)(void);", "f();", "a call through a null pointer"),
        (mutex, "pthread_mutex_unlock(&safe.lock);", "`pthread_mutex_unlock` with `safe.lock`,"),
        (mutex, "pthread_cond_wait(&c, &safe.lock);", "`pthread_cond_wait` with `safe.lock`,"),
        (idle, "pthread_join(t, 0);", "`pthread_join` of a value that is no thread's handle"),
        (
            idle,
            "pthread_create(&t, 0, idle, 0); pthread_detach(t); pthread_join(t, 0);",
            "`pthread_join` of a thread that was joined or detached",
        ),
        ("void reach_error(void);", "reach_error();", "the program calls `reach_error`"),
    ];
    for (declarations, body, message) in cases {
        says(declarations, body, &["p.c:6:", &format!("failure: {message}")]);
    }
}

#[test]
fn a_failed_assertion_tells_its_false_part_and_its_values() {
    let declarations = "enum { IDLE, BUSY } state; struct { int n[2]; } s = {{4, 5}}, *p = &s;";
    let body = "int i = 1; assert(p && p->n[i] == 4 && state == BUSY);";
    let values = "Now p = &s, p->n[i] = 5, i = 1 and state = IDLE.";
    says(declarations, body, &["`p->n[i] == 4` was false.", values]);
}

#[test]
fn a_default_mutex_that_is_locked_twice_waits_for_ever() {
    let body = "pthread_mutex_lock(&m[1]);\npthread_mutex_lock(&m[1]);";
    says("pthread_mutex_t m[2];", body, &["deadlock", "`m[1]`, which it took itself"]);
}

#[test]
fn warns_of_overflow_and_of_what_was_never_written() {
    let unwritten = "never written";
    says("int big = 2147483647;", "assert(big + 1 > 0);", &["signed overflow"]);
    says("", "int x;\nassert(x);", &[unwritten]);
    says("", "int a[4], i = 3; a[0] = 1;\nassert(a[i]);", &[unwritten]);
    says("", "int *p = malloc(8); p[0] = 1;\nassert(p[1]);", &[unwritten]);
    let clean = "int x, a[2], *p = calloc(1, 4); struct { char c; long l; } s, t;\n\
        x = a[1] = s.c = 0; t = s; assert(x + a[1] + t.c + *p + 4294967295u + 1);";
    let ran = says("", clean, &["failure"]);
    assert!(!format!("{ran:?}").contains("warning"), "{ran:?}");
}

#[test]
fn a_limit_or_what_is_not_modelled_gives_unknown_by_name() {
    let cases = [
        (
            "int f(int n) { return f(n + 1) + 1; }",
            "return f(0);",
            "deeper than the limit of 100,000",
        ),
        ("", "return !malloc(1ul << 40);", "over the limit of 512 MiB"),
        ("", "__builtin_memset(malloc(1 << 28), 1, 1 << 28);", "limit of 2,000,000 reads and"),
        ("int socket(int, int, int);", "socket(2, 1, 0);", "`socket` is not modelled"),
        ("void __VERIFIER_atomic_f(void) { for (;;); }", "__VERIFIER_atomic_f();", "1,000,000"),
        ("int __VERIFIER_nondet_int(void);", "assert(__VERIFIER_nondet_int() != 77);", "nondet"),
    ];
    for (declarations, body, message) in cases {
        assert_eq!(says(declarations, body, &[message]).status, 3);
    }
}

#[test]
fn a_thread_that_runs_away_hides_no_fault_in_another() {
    for work in ["for (unsigned long i = 0;; i++);", "run(a);", "malloc(1ul << 40);", "fork();"] {
        let text = format!(
            "int x; void *run(void *a) {{ x = 1; {work} return 0; }}
            int main(void) {{ pthread_t t; pthread_create(&t, 0, run, 0); assert(!x); }}"
        );
        assert_eq!(verdict(&text, &["--failure", "--timeout", "60"]), "reachable", "{work}");
    }
}

#[test]
fn an_atomic_section_is_one_step_and_races_with_no_other() {
    let program = |work: &str| {
        format!(
            "int x; void __VERIFIER_atomic_add(void) {{ x++; }}
            void *run(void *a) {{ {work} return 0; }}
            int main(void) {{
                pthread_t t; pthread_create(&t, 0, run, 0); run(0); pthread_join(t, 0);
                int b = __VERIFIER_nondet_bool(); __VERIFIER_assume(b); assert(b && x == 2);
            }}"
        )
    };
    let asked = ["--failure", "--race"];
    assert_eq!(verdict(&program("x++;"), &["--failure"]), "reachable");
    assert_eq!(verdict(&program("__VERIFIER_atomic_add();"), &asked), "unreachable");
    let section = "__ESBMC_atomic_begin(); x++; __CPROVER_atomic_end();";
    assert_eq!(verdict(&program(section), &asked), "unreachable");
}

#[test]
fn the_one_clock_moves_on_by_the_sleeps_of_every_thread() {
    let text = "#include <sys/time.h>\n#include <unistd.h>
        long now(void) {
            struct timeval t; gettimeofday(&t, 0); return t.tv_sec * 1000000 + t.tv_usec;
        }
        void *nap(void *a) { sleep(100); return 0; }
        int main(void) {
            long start = now();
            pthread_t t; pthread_create(&t, 0, nap, 0); pthread_join(t, 0);
            sleep(2); usleep(30); nanosleep(&(struct timespec){0, 4000}, 0);
            assert(now() - start >= 102000034 && now() - start < 103000000);
            for (;;) sleep(1);
        }";
    assert_eq!(verdict(text, &[]), "unreachable");
}

#[test]
fn a_line_is_reached_even_by_a_step_that_hurries_through_it() {
    let text = "int main(void) {
        int sum = 0;
        for (int i = 0; i < 50000; i++) sum += i & 1;
        if (sum == 25000)
            sum = 0;
        else
            sum = 1;
        return sum;
    }";
    assert_eq!(verdict(text, &["--line", "8"]), "reachable");
    assert_eq!(verdict(text, &["--line", "10"]), "unreachable");
}

#[test]
fn a_line_is_one_of_the_file_that_was_named() {
    let folder = Folder::new();
    folder.write("main.c", "void work(void);\nint x;\nint main(void) { x = 1;\nwork(); }");
    folder.write("work.c", "extern int x;\nvoid work(void) {\nx = 2; }");
    let asked = ["check", "main.c", "work.c", "--line", "work.c:3", "--witness", "w.ron"];
    assert!(folder.dcps(&asked).out.contains("stands at work.c:3"));

    let found = "line: the next step of T0 is on this line";
    assert!(folder.dcps(&["replay", "w.ron"]).ok().out.contains(found));
    folder.write("other.ron", folder.read("w.ron").replace("work.c:3", "main.c:3"));
    assert!(!folder.dcps(&["replay", "other.ron"]).ok().out.contains(found));
}

#[test]
fn a_story_tells_a_prologue_and_a_long_value_plainly() {
    let text = "struct wide { long first, second, third, fourth, fifth; } a, b = {.fifth = 1};
        void spin(int n) { while (n > 0) n--; do n++; while (n < 1); for (;;) if (n) break; }
        int main(int argc, char **argv) {
            spin(1);
            a = b;
            assert(!a.fifth);
        }";
    let story = on_program("check", text, &[]).out;
    assert_eq!(story.matches("enters").count(), 1, "{story}");
    assert!(story.contains("enters main") && story.contains("writes to a"), "{story}");
}

#[test]
fn the_least_stack_size_is_accepted() {
    let text = "#include <limits.h>
        int main(void) {
            pthread_attr_t attributes;
            pthread_attr_init(&attributes);
            assert(pthread_attr_setstacksize(&attributes, PTHREAD_STACK_MIN) == 0);
            assert(pthread_attr_setstacksize(&attributes, PTHREAD_STACK_MIN - 1) != 0);
        }";
    assert_eq!(verdict(text, &["-D", "_GNU_SOURCE"]), "unreachable");
}

#[test]
fn a_statement_is_on_all_of_its_lines_and_a_closing_brace_on_its_own() {
    let text = "int g; void set(int a, int b) {
        g = a + b;
    }
    int main(void) {
        set(1,
            2);
        if (!g)
            set(3,
                4);
    }";
    for (line, expected) in [("6", "reachable"), ("9", "reachable"), ("12", "unreachable")] {
        assert_eq!(verdict(text, &["--line", line]), expected, "{line}");
    }
}

#[test]
fn a_condition_is_a_c_expression_on_the_globals() {
    let text = "enum { OFF, ON }; struct { int mode; double level; } state, *p;
        int main(void) { state.level = 0.5; p = &state; state.mode = ON; }";
    assert_eq!(verdict(text, &["--reach", "p->mode == ON && state.level"]), "reachable");
    assert_eq!(verdict(text, &["--reach", "state.mode && !p"]), "unreachable");
    on_program("check", text, &["--reach", "state"]).refused("a number or a pointer");
    on_program("check", text, &["--reach", "state.mode = 1"]).refused("cannot assign");
}

/// Traces count steps, so this must never change.
#[test]
fn steps_end_at_second_accesses_new_lines_rounds_calls_and_returns() {
    let folder = Folder::new();
    let text = "int g;
        void bump(void) {
            g++;
        }
        int main(void) {
            int a = 1; int b = 2;
            bump();
            for (int i = 0; i < 2; i++) a += i;
            return a + b + g + g;
        }";
    folder.write("p.c", text);
    let lines = [7, 3, 3, 4, 8, 8, 8, 9, 9, 9];
    let ran = folder.script("p.c", &"apply 1;print;".repeat(lines.len() + 1)).ok();
    let states = ran.json_lines();
    for (state, line) in states.iter().zip(lines) {
        let top = state["active"]["stack"][0].as_str().unwrap_or_else(|| panic!("{state}"));
        assert!(top.ends_with(&format!(":{line}")), "{line}: {}", ran.out);
    }
    assert_eq!(states[lines.len()]["active"]["stack"], json!([]));

    folder.write(
        "p.c",
        "int main(void) { for (int i = 0; i < 100000; i++) continue; return 1 / 0; }",
    );
    assert_eq!(folder.dcps(&["check", "p.c", "--json"]).json()["steps"], 200 + 300_000 / 10_000);
}

#[test]
fn values_are_shown_as_c_spells_them() {
    let folder = Folder::with(&["tests/c/values.c"]);
    let cases = [
        ("savings", r#"{name = "savings", balance = 100, lock = free, next = NULL}"#),
        ("orders", "[{to = &savings, amount = 5}, {to = NULL, amount = 0}]"),
        ("amount", "&orders[1].amount"),
        ("end", "&orders[2]"),
        ("packed", "{low = 0, high = -3, number = 1069547520, real = 1.5}"),
        ("greeting", r#""hi\n""#),
        ("*greeting", "104 'h'"),
        ("start", "work"),
        ("colour", "GREEN"),
        ("ratio", "0.1"),
        ("own", "4"),
        ("errno", "11"),
        ("forks", "[0, 2]"),
        ("head->next->balance", "6"),
        ("spare->lock", "held by T0"),
        ("gone", "dangling &block#18"),
        ("thread", "T1"),
        ("local[1] * 2 + GREEN + (char)sizeof(account)", "77"),
        ("argv[0]", r#""./values""#),
    ];
    let prints: String = cases.iter().map(|(text, _)| format!("print {text}\n")).collect();
    folder.write("script", format!("run T0\n{prints}"));
    let ran = folder.dcps(&["run", "values.c", "--script", "script"]).ok();
    for (text, value) in cases {
        assert!(ran.out.contains(&format!("{text} = {value}\n")), "{text}: {}", ran.out);
    }
    assert!(folder.script("values.c", "run T0;print *gone").err.contains("a freed or dangling"));
    assert!(folder.script("values.c", "print nothing").err.contains("no `nothing`"));
    let ran = folder.dcps(&["check", "values.c"]);
    assert!(
        ran.out.contains("T1 waits at values.c:27 for `spare->lock`, which T0 took"),
        "{ran:?}"
    );
}

#[test]
fn a_race_is_named_by_its_member_or_element() {
    let cases = [
        ("struct { int a; char b[3]; } s;", "s.b[2] = 1;", "s.b[2]"),
        ("struct node { int n; struct node *next; } *list;", "list->next->n = 1;", "list->next->n"),
        ("int *cells;", "cells[1] = 1;", "cells[1]"),
        ("struct { int a : 4, b : 4, c : 4; } s;", "s.b = 1;", "s.{a, b, c}"),
    ];
    let set_ups = ["", "list = malloc(16); list->next = malloc(16);", "cells = calloc(2, 4);", ""];
    for ((globals, work, name), set_up) in cases.into_iter().zip(set_ups) {
        let declarations = format!("{globals} void *run(void *a) {{ {work} return 0; }}");
        let body = format!("{set_up} pthread_t t; pthread_create(&t, 0, run, 0); run(0);");
        says(&declarations, &body, &[&format!("Data race on `{name}`")]);
    }
}

/// A step that hurries runs other code than one that does not.
#[test]
fn a_long_private_computation_has_the_same_result_failures_and_warnings() {
    let functions = "long fib(int n) { return n < 2 ? n : fib(n - 1) + fib(n - 2); }\
        struct pair { short low; unsigned char high; double d; } mix(struct pair p, int i) {\
            p.low -= i * 77; p.high += i; p.d = p.d / 3 + i; return p; }\
        unsigned long work(void) { signed char a[50]; unsigned long h = 1; struct pair p = {0};\
            for (int i = 0; i < 40; i++) { p = mix(p, i); a[i] = p.low; switch (i % 3) {\
                case 0: h = h * 31 + a[i / 2]; break;\
                case 1: h ^= (unsigned)h * 7u % 1000 | fib(i & 7); break;\
                default: h += (p.d < i * 1.4) - (p.low / 5 <= -p.high) + (h >> 3); } }\
            return h; }";
    let hurry = "for (int i = 0; i < 300; i++);";
    let mixed = format!("{hurry} assert(work() == 16775168106586075017ul);");
    assert_eq!(says(functions, &mixed, &[]).status, 0);
    let cases = [
        ("int a[4], n = 0; for (int i = 0; i < 5; i++) a[i] = n;", "a write outside `a`"),
        ("int n = 3; for (;;) n = n - 1 + 0 / n;", "a division by zero"),
        ("int n = 1; while (n > 0) n = n * 3; assert(n != -808182895);", "signed overflow"),
        ("long a[4], n = 0; a[0] = 1; for (int i = 0; i < 2; i++) n += a[i]; abort();", "never"),
    ];
    for (body, message) in cases {
        assert_eq!(says("", &format!("{hurry}\n{body}"), &[message]).status, 1);
    }
}
