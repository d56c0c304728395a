//! Sets the interpreter against its table.

use super::{every_world, open, try_open};
use crate::base::budget::{Budget, Limit};
use crate::base::question::Question;
use crate::engine::program::Answer;
use crate::engine::table::Engine;
use crate::engine::tabulate;
use crate::lang::conc::table::{Table, Unlisted};
use crate::lang::{Dialect, Refused, random_program};
use crate::system::program::{Numbering, World};
use crate::system::table::{Bound, Builder, Machine, Move, RuleId};
use crate::testing::Dice;

fn budget() -> Budget {
    Budget::endless().for_work(20_000_000)
}

fn prove(from: &World, question: &Question) -> Answer {
    tabulate::prove(from, std::slice::from_ref(question), Engine::Auto, &budget())
}

fn table(text: &str) -> Table {
    Table::of(&open(text), &budget()).unwrap()
}

/// Takes random moves, and fewer switches than steps.
fn wander(world: &mut World, dice: &mut Dice, steps: usize) {
    for _ in 0..steps {
        let mut moves = world.moves();
        if world.would_preempt() && dice.below(4) > 0 {
            moves.retain(|action| !action.is_switch());
        }
        if let Some(action) = dice.one_of(&moves) {
            world.step(action).unwrap();
        }
    }
}

#[test]
fn a_proof_by_tables_agrees_with_every_run_of_the_interpreter() {
    let mut verdicts = [[0; 2]; 5];
    let mut undecided = 0;
    for seed in 0..240 {
        let dice = &mut Dice::new(seed);
        let text = random_program(dice, if seed % 4 == 0 { Dialect::Core } else { Dialect::Whole });
        let conc = try_open(&text, &[], seed % 8 == 1).unwrap();
        let bound = [Bound::Finite(0), Bound::Finite(1), Bound::Unbounded][dice.below(3)];
        let mut from = World::new(conc.clone(), bound);
        wander(&mut from, dice, seed as usize % 3 * 5);
        let Some(worlds) = every_world(&from, 1200) else { continue };
        let line = Question::Line(None, 1 + dice.below(text.lines().count()) as u32);
        let reach = Question::Reach(format!("g == {} && h > 0", dice.below(3)));
        let questions = [Question::Failure, Question::Deadlock, Question::Race, reach, line];
        for (question, counts) in questions.iter().zip(&mut verdicts) {
            let expected = worlds.iter().any(|world| world.evidence(question).is_some());
            let context = format!("{question}, seed {seed}\n{text}");
            match prove(&from, question) {
                Answer::Never(_) => assert!(!expected, "{context}"),
                Answer::Found(witness) => {
                    let mut end = from.clone();
                    end.run(&witness.moves).unwrap();
                    assert!(expected && end.evidence(question).is_some(), "{context}");
                }
                // A symbol is a lock in all states or in none, and a spurious wake-up is a rule.
                Answer::Unknown(short) if *question == Question::Deadlock => {
                    assert_eq!(short.limit, Limit::Engine, "{context}");
                    undecided += 1;
                    continue;
                }
                answer => panic!("{answer:?}: {context}"),
            }
            counts[usize::from(expected)] += 1;
        }
    }
    assert!(verdicts.iter().flatten().all(|&count| count >= 15), "{verdicts:?}");
    assert!(undecided <= 5, "{undecided}");
}

#[test]
fn a_run_of_the_table_is_a_run_of_the_interpreter_with_the_same_numbers_and_names() {
    let mut steps = 0;
    for seed in 0..80 {
        let dice = &mut Dice::new(seed);
        let text = random_program(dice, Dialect::Core);
        let table = table(&text);
        let rules = Builder { bound: Bound::Unbounded, ..Builder::clone(&table.model().unwrap()) };
        let mut machine = Machine::new(rules.finish().into());
        let model = machine.model().clone();
        let mut world = World::new(open(&text), Bound::Unbounded);
        for _ in 0..30 {
            let name = world.program().state_name(&world);
            assert_eq!(model.states.name(machine.state()), name, "{text}");
            let rules = machine.matching(machine.active());
            let is_held_up = name.contains("()=") && rules.is_empty();
            assert!(is_held_up || rules.len() == world.way_count(999), "{seed}\n{text}");
            for (way, rule) in (0..).zip(rules) {
                assert_eq!(table.number(&world, way), rule.0);
                let symbols = machine.stack(machine.active()).map(|it| model.symbols.name(it));
                let local = world.active().local.as_ref().unwrap();
                assert_eq!(world.program().symbols(local), symbols.collect::<Vec<_>>());
            }
            let Some(action) = dice.pick(&machine) else { break };
            machine.step(action).unwrap();
            let way = action.rule().map(|rule| RuleId(table.way(&world, rule.0).unwrap()));
            world.step(way.map_or(action, Move::Apply)).unwrap();
            steps += 1;
        }
    }
    assert!(steps > 500, "{steps}");
}

/// The verdict for a program with no end of configurations.
pub(super) fn can_happen(text: &str, bound: Bound, question: &Question) -> bool {
    match prove(&World::new(open(text), bound), question) {
        Answer::Found(_) => true,
        Answer::Never(_) => false,
        answer => panic!("{answer:?}"),
    }
}

fn crowd(permits: u32) -> String {
    format!(
        "semaphore s = {permits}; global inside: int = 0; invariant inside <= 3;
         proc visit() {{ if * {{ visit(); }} down s; inside += 1; inside -= 1; up s; }}
         proc main() {{ while * {{ spawn visit(); }} }}"
    )
}

#[test]
fn a_plain_int_that_stays_small_is_proved_for_any_number_of_threads_and_calls() {
    assert!(!can_happen(&crowd(3), Bound::Unbounded, &Question::Failure));
    assert!(can_happen(&crowd(4), Bound::Unbounded, &Question::Failure));
    assert!(can_happen(&crowd(4), Bound::Finite(0), &Question::Failure));
    assert!(!can_happen(&crowd(2), Bound::Finite(1), &Question::Reach("inside + s > 2".into())));
    assert!(!can_happen(&crowd(1), Bound::Unbounded, &Question::Race));
    assert!(can_happen(&crowd(2), Bound::Unbounded, &Question::Race));
    assert!(!can_happen(&crowd(1), Bound::Unbounded, &Question::Deadlock));
    assert!(can_happen(&crowd(0), Bound::Unbounded, &Question::Deadlock));
}

#[test]
fn any_number_of_sleepers_are_proved_safe_if_they_look_again() {
    let buffer = |test: &str| {
        format!(
            "global count: int[0, 1] = 0; lock m; condition c;
             proc put() {{ acquire m; while count == 1 {{ wait c, m; }}
                 count += 1; broadcast c; release m; }}
             proc get() {{ acquire m; {test} count == 0 {{ wait c, m; }}
                 count -= 1; broadcast c; release m; }}
             proc main() {{ while * {{ spawn put(); spawn get(); }} join; }}"
        )
    };
    assert!(!can_happen(&buffer("while"), Bound::Unbounded, &Question::Failure));
    assert!(can_happen(&buffer("if"), Bound::Unbounded, &Question::Failure));
}

#[test]
fn a_proof_names_an_assertion_that_no_run_arrives_at() {
    let conc = open(
        "global x: int = 0; proc f() { assert x == 0;\nif x == 1 { assert false; } }
         proc main() { while * { spawn f(); } }",
    );
    let answer = prove(&World::new(conc, Bound::Unbounded), &Question::Failure);
    let Answer::Never(proof) = answer else { panic!("{answer:?}") };
    assert_eq!(proof.never_reached.iter().map(|it| it.line).collect::<Vec<_>>(), [2]);
}

#[test]
fn a_grown_table_is_always_the_same() {
    let rules = || table(&crowd(2)).model().unwrap().rules.clone();
    assert_eq!(rules(), rules());
}

#[test]
fn a_wait_at_assume_beside_a_free_lock_is_no_deadlock() {
    let text = "lock m; proc main() { atomic { acquire m; assume false; } }";
    assert!(!can_happen(text, Bound::Finite(1), &Question::Deadlock));
}

#[test]
fn a_step_that_the_table_lacks_is_numbered_past_its_rules() {
    let conc = open(
        "global x: bool = false; proc f() -> bool { return true; } proc t() { x = *; }
         proc main() { spawn t(); x = f(); }",
    );
    let table = Table::of(&conc, &budget()).unwrap();
    let mut world = World::new(conc, Bound::Finite(1));
    assert!(table.way(&world, 1).unwrap_err().starts_with("rule 2 needs"));
    world.run(&[Move::Apply(RuleId(0)); 3]).unwrap();
    world.switch(crate::system::table::ThreadId(1)).unwrap();
    let count = table.model().unwrap().rules.len() as u32;
    assert_eq!(table.number(&world, 1), count + 1);
    assert_eq!(table.way(&world, count + 1), Ok(1));
    assert!(table.way(&world, count + 2).unwrap_err().contains("there is no rule"));
}

#[test]
fn only_what_can_occur_is_listed_and_dead_locals_are_forgotten() {
    let rules = |text: &str| table(text).model().unwrap().rules.len();
    let wide = "global n: int[0, 1000000] = 0; proc add() { n = n + 1; }";
    assert!(rules(&format!("{wide} proc main() {{ spawn add(); add(); }}")) < 20);
    let body = "var a: int[0, 9] = *; assume a > 0; var b: int[0, 9] = *; assume b > 0;";
    assert!(rules(&format!("proc main() {{ {body} }}")) < 50);
}

#[test]
fn a_program_that_is_too_large_opens_and_has_no_table() {
    let conc = open("global n: int[0, 1000000] = 0; proc main() { while true { n = n + 1; } }");
    let cancelled = budget();
    cancelled.cancel();
    assert!(matches!(Table::of(&conc, &cancelled), Err(Unlisted::Stopped(Limit::Cancelled))));
    let Err(cause) = Table::of(&conc, &budget()) else { panic!("it has a table") };
    let Refused::Text(errors) = cause.into() else { panic!("it names no line") };
    assert!(errors.render("p.conc", "global n").to_string().contains("`n` (250,001 values)"));
}
