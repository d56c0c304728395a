//! Small random C programs with threads, as preprocessed text, so that no compiler has to run.

use std::sync::Arc;

use super::script::Script;
use crate::lang::c::{self, Launch, NamedText, Sources};
use crate::system::program::{Program, Semantics};
use crate::testing::Dice;

pub(super) const PRELUDE: &str = "\
typedef unsigned long pthread_t;
typedef union { char size[40]; long align; } pthread_mutex_t;
typedef union { char size[48]; long align; } pthread_cond_t;
typedef union { char size[56]; long align; } pthread_rwlock_t;
typedef union { char size[32]; long align; } pthread_barrier_t, sem_t;
void *malloc(unsigned long); void free(void *); void exit(int); void abort(void);
void *memcpy(void *, const void *, unsigned long); pthread_t pthread_self(void); int printf(const char *, ...);
int x, y, a[2]; char bytes[2]; _Atomic int flag; int *shared; struct __attribute__((packed)) { char kind; int *body; } packed; pthread_t handles[3]; \
char buffer[16]; unsigned long tagged, masked;
pthread_mutex_t m, n; pthread_cond_t c; pthread_rwlock_t rw; pthread_barrier_t gate; sem_t s;
";

const CONDITIONS: [&str; 9] =
    ["flag", "!flag", "x == 0", "x != 1", "x > 0", "x == y", "t != x", "a[0] == 0", "bytes[1]"];

const ASSIGNMENTS: [&str; 13] = [
    "x = (x + 1) % 3;",
    "x = 0;",
    "x = 1;",
    "x = t;",
    "y = x;",
    "t = x;",
    "a[t % 2] = 1;",
    "bytes[t % 2] = 1;",
    "flag = 1;",
    "flag = 0;",
    "flag ^= 1;",
    "t = __sync_bool_compare_and_swap(&y, 0, 1);",
    "t = __sync_lock_test_and_set(&y, 2);",
];

const RISKS: [&str; 6] = [
    "if (x != t) abort();",
    "if (flag || x != y) abort();",
    "a[x + t] = 1;",
    "t = 1 / (1 - y) & 1;",
    "if (shared) t = *shared;",
    "free(shared);",
];

/// Two lines each: one that keeps a pointer in some other form, and one that gets it back.
const DISGUISES: [[&str; 2]; 4] = [
    ["packed.body = own;", "own = packed.body;"],
    ["memcpy(buffer + 3, &own, 8);", "memcpy(&own, buffer + 3, 8);"],
    ["tagged = (unsigned long) own | 7UL << 48;", "own = (int *) (tagged << 16 >> 16);"],
    ["masked = ~(unsigned long) own;", "own = (int *) ~masked;"],
];

/// They are right only if no other thread has the lock or waits at the condition.
const LIVES: [&str; 4] = [
    "pthread_mutex_destroy(&n);",
    "pthread_mutex_destroy(&n); pthread_mutex_init(&n, 0);",
    "pthread_cond_destroy(&c); pthread_cond_init(&c, 0);",
    "sem_destroy(&s); sem_init(&s, 0, 1);",
];

/// What makes the stepper's configurations grow if it is done without end.
const ONCE: [&str; 9] = [
    "printf(\"%d\", x);",
    "printf(\"%d\", t);",
    "printf(\"-\");",
    "shared = malloc(sizeof(int));",
    "{ int *own = malloc(sizeof(int)); *own = x; t = *own; free(own); }",
    "{ int *old = __sync_lock_test_and_set(&shared, malloc(sizeof(int))); free(old); }",
    "if (shared) *shared = 1;",
    "t = pthread_self() == handles[0];",
    "sem_post(&s);",
];

pub fn load(text: &str, spurious: bool) -> Option<Arc<dyn Program>> {
    load_under(text, crate::testing::waking(spurious))
}

pub fn load_under(text: &str, semantics: Semantics) -> Option<Arc<dyn Program>> {
    let file = NamedText { path: "random.i".to_owned(), text: text.to_owned() };
    let launch = Launch { arguments: vec![b"random".to_vec()], semantics, ..Launch::default() };
    let sources = Sources { units: vec![file.clone()], files: vec![file] };
    let compiled = c::compile(&sources, &launch).ok()?;
    Some(c::load(compiled, launch))
}

/// What a whole program has or lacks, so that each question often has either verdict.
struct Writer<'a> {
    script: Script<'a>,
    is_endless: bool,
    may_fail: bool,
    /// Whether nearly every access is under the mutex `m`.
    is_careful: bool,
    holds_m: bool,
    is_in_loop: bool,
}

pub fn program(dice: &mut Dice) -> String {
    let mut script = Script::new(dice, PRELUDE);
    let mut writer = Writer {
        is_endless: script.one_in(3),
        may_fail: script.one_in(2),
        is_careful: script.one_in(3),
        holds_m: false,
        is_in_loop: false,
        script,
    };
    writer.thread("first");
    writer.thread("second");
    writer.main();
    writer.script.text
}

impl Writer<'_> {
    fn thread(&mut self, name: &str) {
        self.script.line(&format!("void *{name}(void *argument) {{"));
        self.script.line("int t = (long) argument;");
        if self.is_endless && !self.script.one_in(4) {
            self.endless("for (;;) {", 1);
        } else {
            self.block(1);
            self.statement(0);
        }
        self.script.one_of(&["return 0;", "return 0;", "return (void *) (long) t;"]);
        self.script.line("}");
    }

    fn main(&mut self) {
        self.script.line("int main(void) {");
        self.script.line("int t = 0; pthread_t own[3]; void *result = 0;");
        self.script.line("sem_init(&s, 0, 1); pthread_barrier_init(&gate, 0, 2);");
        let count = [1, 2, 2, 2, 3][self.script.dice.below(5)];
        let handles = self.script.pick(&["own", "own", "handles"]);
        for index in 0..count {
            let start = match index {
                0 | 2 => "first, 0",
                _ => self.script.pick(&["first, 0", "first, (void *) 1", "second, (void *) 1"]),
            };
            self.script.line(&format!("pthread_create(&{handles}[{index}], 0, {start});"));
        }
        if count == 1 || self.script.one_in(3) {
            self.block(1);
        }
        for index in 0..count {
            let line = match self.script.dice.below(12) {
                0 => "pthread_detach(?);",
                1 => continue,
                2 | 3 => "pthread_join(?, &result); t = (long) result;",
                _ => "pthread_join(?, 0);",
            };
            self.script.line_with(line, &format!("{handles}[{index}]"));
            if self.script.one_in(4) {
                self.statement(0);
            }
        }
        self.script.one_of(&["return 0;", "return t;", "printf(\"%d %d\", x, y);"]);
        self.script.line("}");
    }

    fn block(&mut self, depth: usize) {
        for _ in 0..1 + self.script.dice.below(2) {
            self.statement(depth);
        }
    }

    fn around(&mut self, before: &str, depth: usize, after: &str) {
        self.script.line(before);
        self.block(depth);
        self.script.line(after);
    }

    fn endless(&mut self, head: &str, depth: usize) {
        let was_in_loop = std::mem::replace(&mut self.is_in_loop, true);
        self.around(head, depth, "}");
        self.is_in_loop = was_in_loop;
    }

    fn locked(&mut self, inside: impl FnOnce(&mut Self)) {
        if self.holds_m {
            return inside(self);
        }
        self.script.line("pthread_mutex_lock(&m);");
        self.holds_m = true;
        inside(self);
        self.holds_m = false;
        self.script.line("pthread_mutex_unlock(&m);");
    }

    fn statement(&mut self, depth: usize) {
        if self.is_careful && !self.holds_m && !self.script.one_in(8) {
            return self.locked(|writer| writer.statement(depth));
        }
        if depth == 0 || self.script.one_in(2) {
            return self.simple();
        }
        let condition = self.script.pick(&CONDITIONS);
        let inner = depth - 1;
        match self.script.dice.below(11) {
            0 | 1 => self.locked(|writer| writer.block(inner)),
            2 => self.around("pthread_mutex_lock(&n);", inner, "pthread_mutex_unlock(&n);"),
            3 => {
                self.script.line("if (pthread_mutex_trylock(&n) == 0) {");
                self.block(inner);
                self.script.line("pthread_mutex_unlock(&n);");
                self.around("} else {", 0, "}");
            }
            4 => self.around("sem_wait(&s);", inner, "sem_post(&s);"),
            5 => self.around(&format!("if ({condition}) {{"), inner, "}"),
            6 if self.is_endless => self.endless(&format!("while ({condition}) {{"), inner),
            7 => self.around("for (int i = 0; i < 2; i++) {", 0, "}"),
            8 => {
                let locks = ["pthread_rwlock_rdlock(&rw);", "pthread_rwlock_wrlock(&rw);"];
                let lock = self.script.pick(&locks);
                self.around(lock, inner, "pthread_rwlock_unlock(&rw);");
            }
            _ => self.locked(|writer| {
                let head = writer.script.pick(&["while", "if"]);
                writer.script.line(&format!("{head} ({condition}) pthread_cond_wait(&c, &m);"));
            }),
        }
    }

    /// Hides a block, which may be freed meanwhile, and uses it after another was allocated.
    fn disguise(&mut self) {
        let [hide, fetch] = DISGUISES[self.script.dice.below(DISGUISES.len())];
        let end = if self.may_fail && self.script.one_in(2) { "free(own);" } else { "" };
        self.script.line(&format!("{{ int *own = malloc(sizeof(int)); {hide} {end} }}"));
        self.script.one_of(&["flag = 1;", "sem_post(&s);"]);
        self.script.line(&format!("{{ int *own; shared = malloc(4); {fetch} *own = 1; }}"));
    }

    fn simple(&mut self) {
        let condition = self.script.pick(&CONDITIONS);
        match self.script.dice.below(18) {
            0 | 1 | 10 if self.may_fail => self.script.one_of(&RISKS),
            2..=4 if !self.is_in_loop => self.script.one_of(&ONCE),
            5 | 6 => {
                self.script.one_of(&["pthread_cond_signal(&c);", "pthread_cond_broadcast(&c);"]);
            }
            7 if self.script.one_in(2) => self.script.line_with("if (?) exit(3);", condition),
            8 if self.is_endless => self.script.line_with("while (?) { }", condition),
            9 => self.script.one_of(&[
                "t = (t + 1) % 3;",
                "pthread_barrier_wait(&gate);",
                "t = sem_trywait(&s) == 0;",
                "t = __VERIFIER_nondet_bool();",
            ]),
            16 if !self.is_in_loop => self.disguise(),
            17 if self.may_fail => self.script.one_of(&LIVES),
            _ => self.script.one_of(&ASSIGNMENTS),
        }
    }
}
