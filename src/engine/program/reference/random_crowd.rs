//! Random C programs with three or four short threads that mostly keep out of each other's way, so
//! that pooled handles, stubborn sets, barriers and reused names all have something to do.

use super::random_c::PRELUDE;
use super::script::Script;
use crate::testing::Dice;

/// What a worker does. `me` is 0 in all of them if they are alike.
const ORDERLY: [&str; 14] = [
    "pthread_mutex_lock(&m); x = (x + 1) % 3; pthread_mutex_unlock(&m);",
    "pthread_mutex_lock(&m); t = x; pthread_mutex_unlock(&m);",
    "pthread_mutex_lock(&n); y = t; pthread_mutex_unlock(&n);",
    "pthread_mutex_lock(&m); y = 1; pthread_cond_signal(&c); pthread_mutex_unlock(&m);",
    "pthread_mutex_lock(&m); if (!y) pthread_cond_wait(&c, &m); pthread_mutex_unlock(&m);",
    "pthread_barrier_wait(&gate);",
    "pthread_barrier_wait(&gate);",
    "cell[me] = 1;",
    "t = cell[(me + 1) % 3];",
    "sem_wait(&s); a[1] ^= 1; sem_post(&s);",
    "pthread_mutex_lock(&forks[me]); pthread_mutex_lock(&forks[(me + 1) % 3]); \
     pthread_mutex_unlock(&forks[me]); pthread_mutex_unlock(&forks[(me + 1) % 3]);",
    "t = flag++;",
    "if (t == 1) printf(\"%d\", me);",
    "if (t) return 0;",
];

const RECKLESS: [&str; 10] = [
    "if (t == 2) abort();",
    "if (t == 1 && flag == 0) exit(1);",
    "x = 1;",
    "t = y;",
    "if (t) sem_wait(&s);",
    "if (pthread_mutex_trylock(&m) == 0) pthread_mutex_unlock(&m); else y = 2;",
    "free(__sync_lock_test_and_set(&shared, malloc(sizeof(int))));",
    "{ int *seen = __atomic_load_n(&shared, 5); if (seen) t = *seen; }",
    "if (t == 0) return (void *) 1;",
    "while (!flag) { }",
];

/// What the first thread does between its spawns and its joins.
const MEDDLING: [&str; 8] = [
    "flag = 1;",
    "t = x;",
    "if (flag == 0) abort();",
    "if (cell[1]) x = 2;",
    "sem_post(&s);",
    "pthread_barrier_wait(&gate);",
    "pthread_mutex_lock(&m); y = 1; pthread_cond_broadcast(&c); pthread_mutex_unlock(&m);",
    "for (int i = 0; i < 2; i++) { free(shared); shared = malloc(sizeof(int)); }",
];

pub fn program(dice: &mut Dice) -> String {
    let mut script = Script::new(dice, PRELUDE);
    script.line("char cell[3]; pthread_mutex_t forks[3];");
    script.line("void *work(void *argument) {");
    script.line("int me = (long) argument, t = 0;");
    for _ in 0..1 + script.dice.below(3) {
        let choices: &[&str] = if script.one_in(4) { &RECKLESS } else { &ORDERLY };
        script.one_of(choices);
    }
    script.line("return 0;");
    script.line("}");
    script.line("int main(void) {");
    script.line("int t = 0; pthread_t own[3];");
    let gathering = script.pick(&["2", "3", "3", "4"]);
    script.line_with("sem_init(&s, 0, 1); pthread_barrier_init(&gate, 0, ?);", gathering);
    let are_alike = script.one_in(2);
    for index in 0..3 {
        let me = if are_alike { 0 } else { index };
        script.line(&format!("pthread_create(&own[{index}], 0, work, (void *) {me});"));
        if script.one_in(8) {
            script.one_of(&MEDDLING);
        }
    }
    let first = script.dice.below(3);
    for index in (first..first + 3).map(|it| it % 3) {
        if !script.one_in(8) {
            script.line(&format!("pthread_join(own[{index}], 0);"));
        }
        if script.one_in(4) {
            script.one_of(&MEDDLING);
        }
    }
    script.one_of(&["return t;", "return x;", "printf(\"%d %d\", x, y);"]);
    script.line("}");
    script.text
}
