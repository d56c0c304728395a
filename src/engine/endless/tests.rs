//! Systems whose answers turn on one point of the definitions. Random ones are in `engine::program::reference`.

use std::sync::Arc;

use super::*;
use crate::base::question::Fairness::{Strong, Weak};
use crate::engine::program::reference::{load_c, load_conc};
use crate::lang::{Format, Source};
use crate::system::program::Program;
use crate::testing::millis;

fn machine(rules: &str) -> Machine {
    Machine::new(Source::of(Format::Dcps, &format!("start g | main\nbound 0\n{rules}")).model)
}

fn ask(rules: &str, question: Question) -> Option<Witness> {
    let request = Request::of(vec![question.clone()]);
    match of_table(&machine(rules), &question, &request, &millis(20_000)) {
        Answer::Found(witness) => Some(*witness),
        Answer::Never(_) => None,
        other => panic!("{other:?}"),
    }
}

const SPINNER: &str =
    "g | main -> a | spin spawn stop\na | spin -> b | spin\nb | spin -> a | spin\n";

#[test]
fn a_thread_that_can_always_move_is_owed_its_step() {
    let rules = format!("{SPINNER}a | stop -> over | ε\nb | stop -> over | ε");
    assert!(ask(&rules, Question::Livelock(Weak)).is_none());
}

#[test]
fn one_that_can_move_now_and_then_is_owed_it_only_under_strong_fairness() {
    let rules = format!("{SPINNER}a | stop -> over | ε");
    assert!(ask(&rules, Question::Livelock(Weak)).is_some());
    assert!(ask(&rules, Question::Livelock(Strong)).is_none());
}

#[test]
fn each_of_two_equal_threads_moves_in_the_loop() {
    let rules = "g | main -> a | spin spawn spin\na | spin -> a | spin";
    let witness = ask(rules, Question::Livelock(Weak)).unwrap();
    let round = &witness.moves[witness.loop_from.unwrap()..];
    assert_eq!(round.iter().filter(|action| !action.is_switch()).count(), 2);
}

#[test]
fn threads_may_be_spawned_and_end_inside_the_loop() {
    let witness = ask("g | main -> g | ε spawn main", Question::Livelock(Strong)).unwrap();
    assert_eq!((witness.moves.len(), witness.loop_from), (2, Some(0)));
}

#[test]
fn a_thread_hangs_beside_a_busy_one_unless_a_target_can_end_the_run() {
    assert_eq!(ask(SPINNER, Question::Hang).unwrap().threads, [crate::system::table::ThreadId(1)]);
    assert!(ask(&format!("target t\n{SPINNER}b | spin -> t | spin"), Question::Hang).is_none());
}

#[test]
fn a_thread_that_will_be_killed_does_not_hang() {
    let rules = "killable main k\ng | main -> h | main spawn k\nh | main -> i | ε kill k";
    assert!(ask(rules, Question::Hang).is_none());
}

#[test]
fn an_infinite_graph_still_shows_its_hangs_and_cycles() {
    let rules = "g | main -> g | main main\ng | main -> stuck | main\ng | main -> g | main";
    assert!(ask(rules, Question::Livelock(Strong)).is_some());
    let request = Request { least: Some(Least::Steps), ..Request::of(Vec::new()) };
    let answer = of_table(&machine(rules), &Question::Hang, &request, &millis(20_000));
    let Answer::Found(witness) = answer else { panic!("{answer:?}") };
    assert_eq!((witness.moves.len(), witness.least), (1, Some(Least::Steps)));
}

#[test]
fn an_infinite_graph_proves_nothing() {
    let growing = machine("g | main -> g | main main");
    let answer =
        of_table(&growing, &Question::Hang, &Request::of(Vec::new()), &Budget::new(None, 1));
    assert!(matches!(answer, Answer::Unknown(Shortfall { limit: Limit::Memory, .. })));
}

#[test]
fn a_loop_that_is_open_or_unfair_is_refused() {
    let rules = format!("{SPINNER}a | stop -> over | ε");
    let start = Stepper::Table(machine(&rules));
    let Witness { moves, loop_from, .. } = ask(&rules, Question::Livelock(Weak)).unwrap();
    let refusal = |moves: &[_], fairness| {
        check_lasso(&start, moves, loop_from.unwrap(), &Question::Livelock(fairness)).unwrap_err()
    };
    assert!(refusal(&moves, Strong).contains("T1 could move"));
    assert!(refusal(&moves[..moves.len() - 1], Weak).contains("does not come back"));
}

fn ask_program(program: Option<Arc<dyn Program>>, question: Question) -> Option<Witness> {
    let world = World::new(program.unwrap(), Bound::Finite(0));
    match super::ask(&world, &question, &Request::of(Vec::new()), &millis(60_000)) {
        Answer::Never(_) => None,
        answer => Some(found(answer).expect("a verdict")),
    }
}

#[test]
fn a_spurious_wake_up_is_allowed_but_never_owed() {
    let text = "lock m; condition c; proc main() { acquire m; while true { wait c, m; } }";
    for is_spurious in [false, true] {
        assert!(ask_program(load_conc(text, is_spurious), Question::Hang).is_some());
        let livelock = ask_program(load_conc(text, is_spurious), Question::Livelock(Strong));
        assert_eq!(livelock.is_some(), is_spurious);
    }
}

#[test]
fn a_private_loop_goes_round_once() {
    let program = load_conc("proc main() { while true { } }", false);
    assert_eq!(ask_program(program, Question::Livelock(Weak)).unwrap().moves.len(), 1);
}

#[test]
fn a_loop_closes_although_objects_and_handles_get_new_names() {
    let text = "void *malloc(unsigned long); void free(void *); void **cell;
        void *renew(void *old) { cell = malloc(8); *cell = cell; free(old); return 0; }
        int main(void) {
            unsigned long t;
            for (;;) { pthread_create(&t, 0, renew, cell); pthread_join(t, 0); }
        }";
    assert!(ask_program(load_c(text, false), Question::Livelock(Strong)).is_some());
    assert!(ask_program(load_c(text, false), Question::Hang).is_none());
}

#[test]
fn what_is_not_modelled_is_neither_a_hang_nor_a_proof() {
    let text = "void *work(void *it) { fork(); return 0; }
        int main(void) { unsigned long t; pthread_create(&t, 0, work, 0); pthread_join(t, 0); }";
    let world = World::new(load_c(text, false).unwrap(), Bound::Unbounded);
    let answer = super::ask(&world, &Question::Hang, &Request::of(Vec::new()), &millis(60_000));
    assert!(matches!(answer, Answer::Unknown(Shortfall { limit: Limit::Model, .. })), "{answer:?}");
}
