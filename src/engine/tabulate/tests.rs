//! Programs that spawn without end. Random finite ones are in `engine::program::reference`.

use super::prove;
use crate::base::budget::{Budget, Limit};
use crate::base::question::Question;
use crate::engine::program::Answer;
use crate::engine::program::reference::{load_c, load_conc};
use crate::engine::table::Engine;
use crate::system::program::World;
use crate::system::table::Bound;

const DECLARATIONS: &str = "\
typedef unsigned long pthread_t;
typedef union { char size[48]; long align; } pthread_mutex_t, pthread_cond_t, sem_t;
void abort(void); void *malloc(unsigned long); void free(void *);
pthread_t pthread_self(void), first;
pthread_mutex_t m; pthread_cond_t c; sem_t s; int inside;
";

const USUAL: [Question; 3] = [Question::Failure, Question::Deadlock, Question::Race];

fn budget() -> Budget {
    Budget::endless().for_work(400_000)
}

/// What is found in a C program whose `main` does `each` for ever, or `None` for a proof.
fn found(visit: &str, each: &str) -> Result<Option<Question>, String> {
    let text = format!(
        "{DECLARATIONS}void *visit(void *argument) {{\n{visit}\nreturn 0; }}\n\
         int main(void) {{ sem_init(&s, 0, 2);\nfor (;;) {{ pthread_t t;\n{each} }} }}"
    );
    verdict(&World::new(load_c(&text, false).unwrap(), Bound::Unbounded), &USUAL)
}

fn verdict(world: &World, questions: &[Question]) -> Result<Option<Question>, String> {
    match prove(world, questions, Engine::Auto, &budget()) {
        Answer::Found(witness) => Ok(Some(witness.question)),
        Answer::Unknown(short) => {
            assert_ne!(short.limit, Limit::Internal);
            Err(short.obstacle.map(|fault| fault.message).unwrap_or_default())
        }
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
fn handles_may_be_detached_or_joined() {
    let visit = behind_a_semaphore(2);
    assert_eq!(found(&visit, &format!("{CREATE} if (pthread_detach(t)) abort();")), Ok(None));
    assert_eq!(found(&visit, &format!("{CREATE} pthread_join(t, 0);")), Ok(None));
}

#[test]
fn a_thread_may_detach_itself_but_not_tell_itself_from_others() {
    assert_eq!(found("pthread_detach(pthread_self());", CREATE), Ok(None));
    let each = "pthread_create(&first, 0, visit, 0);";
    assert_ne!(found("if (first == pthread_self()) abort();", each), Ok(None));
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
    let obstacle = found(visit, CREATE).unwrap_err();
    assert!(obstacle.starts_with("`inside` has had"), "{obstacle}");
}

#[test]
fn a_deadlock_is_found_once_the_spawning_stops() {
    let text = "lock m; proc visit() { acquire m; } proc main() { while * { spawn visit(); } }";
    let world = World::new(load_conc(text, false).unwrap(), Bound::Unbounded);
    assert!(matches!(
        prove(&world, &[Question::Deadlock], Engine::Auto, &budget()),
        Answer::Found(_)
    ));
}

#[test]
fn an_idle_sleeper_is_not_owed_a_spurious_wake_up() {
    let text = "lock m; condition c; proc nap() { idle { acquire m; wait c, m; } }
        proc main() { spawn nap(); join; }";
    let world = World::new(load_conc(text, true).unwrap(), Bound::Unbounded);
    assert_eq!(verdict(&world, &[Question::Deadlock]), Ok(Some(Question::Deadlock)));
}

/// What is found at K = 1 in a C program whose `main` calls `f`, and which may use `ANY`.
fn found_in(functions: &str) -> Result<Option<Question>, String> {
    let text = format!("{DECLARATIONS}_Bool nondet_bool(void); {functions} int main() {{ f(0); }}");
    let program = load_c(&text.replace("ANY", "nondet_bool()"), false).unwrap();
    verdict(&World::new(program, Bound::Finite(1)), &[Question::Failure])
}

#[test]
fn each_call_may_have_locals_in_memory_that_it_keeps_to_itself() {
    let text = |expected: u32| {
        format!(
            "void set(int *p) {{ *p = 7; }}
             void f(int *unused) {{ int own; set(&own); if (ANY) f(0); if (own != {expected}) abort(); }}"
        )
    };
    assert_eq!(found_in(&text(7)), Ok(None));
    assert_eq!(found_in(&text(0)), Ok(Some(Question::Failure)));
}

#[test]
fn recursion_through_the_address_of_a_local_is_named_as_the_obstacle() {
    let text = "void f(int *up) { int own = 0; if (ANY) f(&own); if (up) *up = own; }";
    assert!(found_in(text).unwrap_err().contains("objects"));
}

#[test]
fn a_result_from_the_depths_is_carried_all_the_way_up() {
    let text = |bad: u32| {
        format!(
            "int even(void) {{ return ANY ? (even() + 2) % 20 : 0; }}
             void f(int *unused) {{ if (even() == {bad}) abort(); }}"
        )
    };
    assert_eq!(found_in(&text(17)), Ok(None));
    assert_eq!(found_in(&text(18)), Ok(Some(Question::Failure)));
}

#[test]
fn a_witness_is_carried_through_private_work_that_the_stepper_takes_in_one_step() {
    let text = "int sum(int n) { return n ? sum(n - 1) + 1 : 0; }
        void f(int *unused) { while (ANY) f(0); inside = sum(300); if (ANY && inside == 300) abort(); }";
    assert_eq!(found_in(text), Ok(Some(Question::Failure)));
}

/// Each of these uses a block after it is freed, and would seem not to if its name were used again.
#[test]
fn an_address_that_is_hidden_from_the_table_is_never_given_out_again() {
    for (hide, show) in [("(long) p ^ -1", "kept ^ -1"), ("(long) p / 2", "kept * 2")] {
        let text = format!(
            "long kept; void f(int *p) {{ if (ANY) f(0);
                p = malloc(4); kept = {hide}; free(p); p = malloc(4); *(int *) ({show}) = 1; free(p); }}"
        );
        assert!(found_in(&text).unwrap_err().contains("an address is taken apart"), "{hide}");
    }
}
