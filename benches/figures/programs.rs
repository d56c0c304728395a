//! Programs on the screen: the time to the first screen, and from a key to the screen that answers
//! it.

use std::path::Path;
use std::time::{Duration, Instant};

use crate::measure::write;
use crate::pty::{DCPS, LEFT, Pty, RIGHT, command};
use crate::screen::{FRAME_MS, milliseconds, summary};

const OPENINGS: usize = 11;
const ROUNDS: usize = 100;
/// After each round, this long is left for the marks to start searching.
const PAUSE: Duration = Duration::from_millis(40);

const BILLION: &str = "\
bound unbounded;
global count: int = 0;
proc add() { while count < 1000000000 { count += 1; } }
proc main() { spawn add(); spawn add(); join; assert count == 1000000000; }
";

/// Two threads count under a lock for ever, with a large array in view.
const LONG_RUN: &str = "\
#include <pthread.h>
static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static int count, slots[100000];
static void *add(void *unused) {
    for (;;) {
        pthread_mutex_lock(&lock);
        count++;
        slots[count % 100000] = count;
        pthread_mutex_unlock(&lock);
    }
}
int main(void) {
    pthread_t other;
    pthread_create(&other, 0, add, 0);
    add(0);
}
";

/// The last loop leaves `main` a step to take at every key.
const MANY_THREADS: &str = "\
#include <pthread.h>
static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static int count;
static void *wait_in_line(void *number) {
    pthread_mutex_lock(&lock);
    return number;
}
int main(void) {
    pthread_t thread;
    pthread_mutex_lock(&lock);
    for (long i = 0; i < 5000; i++)
        pthread_create(&thread, 0, wait_in_line, (void *)i);
    for (;;)
        count++;
}
";

const PRIVATE_LOOP: &str = "\
#include <pthread.h>
static void *spin(void *unused) {
    for (unsigned long i = 0;; i++) {}
}
int main(void) {
    pthread_t other;
    pthread_create(&other, 0, spin, 0);
    spin(0);
}
";

/// A program of 200 lines, with the usual headers.
fn two_hundred_lines() -> String {
    let headers = ["assert", "pthread", "stdio", "stdlib", "string", "unistd"];
    let mut text: String = headers.iter().map(|name| format!("#include <{name}.h>\n")).collect();
    text += "static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;\nstatic int totals[21];\n";
    for n in 0..21 {
        text += &format!(
            "static void *work{n}(void *unused) {{\n    for (int i = 0; i < 3; i++) {{\n        \
             pthread_mutex_lock(&lock);\n        totals[{n}] += i * {n};\n        \
             pthread_mutex_unlock(&lock);\n    }}\n    return NULL;\n}}\n"
        );
    }
    text += "int main(void) {\n    pthread_t threads[21];\n";
    for n in 0..21 {
        text += &format!("    pthread_create(&threads[{n}], NULL, work{n}, NULL);\n");
    }
    text + "}\n"
}

fn open(folder: &Path, name: &str) -> Pty {
    let mut pty = Pty::start(command(folder, DCPS, &[name]), 120, 40);
    pty.wait_for("Global state");
    pty
}

fn first_screen(folder: &Path, what: &str, name: &str, target: u32) {
    let time = |_| {
        let began = Instant::now();
        let _open = open(folder, name);
        began.elapsed().as_secs_f64() * 1000.0
    };
    let (median, worst) = summary((0..OPENINGS).map(time).collect());
    println!("| {what}, to the first screen | {median:.1} | {worst:.1} | {target} |");
}

/// The last step of the run, from the header.
fn length(pty: &Pty) -> usize {
    let screen = pty.screen();
    let after = screen.split_once("step ").and_then(|(_, rest)| rest.split_once('/'));
    after.and_then(|(_, rest)| rest.split(' ').next()?.parse().ok()).expect("a header")
}

/// The processor time of the screen's own thread, which other work on the machine does not add to.
fn screen_milliseconds(pty: &Pty) -> f64 {
    let times = std::fs::read_to_string(format!("/proc/{}/schedstat", pty.pid())).expect("Linux");
    times.split(' ').next().and_then(|time| time.parse::<f64>().ok()).expect("nanoseconds") / 1e6
}

/// Goes back, forward, and one step further, again and again.
fn keys(what: &str, pty: &mut Pty) {
    let mut times = Vec::new();
    let mut processor_times = Vec::new();
    for end in (length(pty.settle())..).take(ROUNDS) {
        for (key, step, end) in [(LEFT, end - 1, end), (RIGHT, end, end), ("\r", end + 1, end + 1)]
        {
            let before = screen_milliseconds(pty);
            times.push(milliseconds(pty, key, &format!("step {step}/{end} ")));
            processor_times.push(screen_milliseconds(pty) - before);
        }
        std::thread::sleep(PAUSE);
    }
    for (what, times) in [(what, times), ("the same, in processor time", processor_times)] {
        let (median, worst) = summary(times);
        println!("| {what} | {median:.1} | {worst:.1} | {FRAME_MS:.1} |");
    }
}

pub fn run(folder: &Path) {
    let lines = two_hundred_lines();
    assert_eq!(lines.lines().count(), 200);
    write(folder, "lines.c", &lines);
    write(folder, "billion.conc", BILLION);
    write(folder, "long.c", LONG_RUN);
    write(folder, "many.c", MANY_THREADS);
    write(folder, "private.c", PRIVATE_LOOP);
    println!("| what, at 120×40 | ms, median | worst | target |");
    println!("|---|---|---|---|");
    first_screen(folder, "a C program of 200 lines", "lines.c", 200);
    first_screen(folder, "two .conc threads that add up to a billion", "billion.conc", 100);
    let mut long = open(folder, "long.c");
    for tenth in 1..=10 {
        long.send(":random 100000\r").wait_for(&format!("/{tenth}00000 "));
    }
    keys("a key in a C run of a million steps", &mut long);
    drop(long);
    let mut many = open(folder, "many.c");
    keys("a key with 5,000 C threads", many.send(":break 14\ru").wait_for("breakpoint: line 14"));
    drop(many);
    let mut private = open(folder, "private.c");
    keys("a key in an endless private loop", private.send(":random 2000\r").wait_for("took 2,000"));
}
