//! Tables whose answers turn on one point of the definitions. Random ones are in `search::oracle`.

use super::*;
use crate::question::Fairness::{Strong, Weak};
use crate::source::{Format, Source};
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
    assert_eq!(ask(SPINNER, Question::Hang).unwrap().threads, [crate::model::ThreadId(1)]);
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
