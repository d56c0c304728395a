//! Programs that spawn without end. Random finite ones are in `engine::program::reference`.

use super::*;
use crate::engine::program::reference::{load_c, load_conc};
use crate::testing::millis;

const DECLARATIONS: &str = "\
typedef unsigned long pthread_t;
typedef union { char size[48]; long align; } pthread_mutex_t, pthread_cond_t, sem_t;
void abort(void); void *malloc(unsigned long); void free(void *);
pthread_t pthread_self(void), first;
pthread_mutex_t m; pthread_cond_t c; sem_t s; int inside;
";

const USUAL: [Question; 3] = [Question::Failure, Question::Deadlock, Question::Race];

/// What is found in a C program whose `main` does `each` for ever, or `None` for a proof.
fn found(visit: &str, each: &str) -> Result<Option<Question>, Limit> {
    let text = format!(
        "{DECLARATIONS}void *visit(void *argument) {{\n{visit}\nreturn 0; }}\n\
         int main(void) {{ sem_init(&s, 0, 2);\nfor (;;) {{ pthread_t t;\n{each} }} }}"
    );
    let world = World::new(load_c(&text, false).unwrap(), Bound::Unbounded);
    match prove(&world, &USUAL, &millis(60_000)) {
        Answer::Found(witness) => Ok(Some(witness.question)),
        Answer::Unknown(shortfall) => Err(shortfall.limit),
        _ => Ok(None),
    }
}

const CREATE: &str = "pthread_create(&t, 0, visit, 0);";

fn behind_a_semaphore(most: u32) -> String {
    format!(
        "sem_wait(&s);
         pthread_mutex_lock(&m); if (++inside > {most}) abort(); pthread_mutex_unlock(&m);
         pthread_mutex_lock(&m); inside--; pthread_mutex_unlock(&m);
         sem_post(&s);"
    )
}

#[test]
fn a_semaphore_holds_back_any_number_of_threads() {
    assert_eq!(found(&behind_a_semaphore(2), CREATE), Ok(None));
    assert_eq!(found(&behind_a_semaphore(1), CREATE), Ok(Some(Question::Failure)));
}

#[test]
fn handles_may_be_detached_but_not_joined() {
    let visit = behind_a_semaphore(2);
    assert_eq!(found(&visit, &format!("{CREATE} if (pthread_detach(t)) abort();")), Ok(None));
    assert_eq!(found(&visit, &format!("{CREATE} pthread_join(t, 0);")), Err(Limit::Engine));
}

#[test]
fn a_thread_may_detach_itself_but_not_tell_itself_from_others() {
    assert_eq!(found("pthread_detach(pthread_self());", CREATE), Ok(None));
    let each = "pthread_create(&first, 0, visit, 0);";
    assert_eq!(found("if (first == pthread_self()) abort();", each), Err(Limit::Engine));
}

#[test]
fn a_condition_that_is_tested_again_is_enough() {
    let visit = |test: &str| {
        format!(
            "pthread_mutex_lock(&m); {test} (inside == 2) pthread_cond_wait(&c, &m);
             if (++inside > 2) abort(); pthread_mutex_unlock(&m);
             pthread_mutex_lock(&m); inside--; pthread_cond_signal(&c); pthread_mutex_unlock(&m);"
        )
    };
    assert_eq!(found(&visit("while"), CREATE), Ok(None));
    assert_ne!(found(&visit("if"), CREATE), Ok(None));
}

#[test]
fn two_equal_threads_race_and_one_alone_does_not() {
    assert_eq!(found("inside = 1;", CREATE), Ok(Some(Question::Race)));
    assert_eq!(found("", &format!("{CREATE} inside = 1;")), Ok(None));
}

#[test]
fn a_name_is_not_given_out_again_while_a_thread_has_it() {
    let each =
        "sem_wait(&s); int *cell = malloc(4); pthread_create(&t, 0, visit, cell); free(cell);";
    let visit = "sem_wait(&s); if (*(int *) argument) abort();";
    assert_eq!(found(visit, each), Ok(Some(Question::Failure)));
}

#[test]
fn data_that_keeps_growing_is_given_up_on() {
    let visit = "pthread_mutex_lock(&m); inside++; pthread_mutex_unlock(&m);";
    assert_eq!(found(visit, CREATE), Err(Limit::Engine));
}

#[test]
fn a_deadlock_is_found_once_the_spawning_stops() {
    let text = "lock m; proc visit() { acquire m; } proc main() { while * { spawn visit(); } }";
    let world = World::new(load_conc(text, false).unwrap(), Bound::Unbounded);
    assert!(matches!(prove(&world, &[Question::Deadlock], &millis(60_000)), Answer::Found(_)));
}
