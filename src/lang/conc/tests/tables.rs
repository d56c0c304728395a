//! Sets the interpreter against its table.

use super::{every_world, open, prove, try_open};
use crate::base::budget::{Budget, Limit};
use crate::base::question::Question;
use crate::engine::table::Finding;
use crate::lang::Refused;
use crate::lang::conc::NoTable;
use crate::lang::{Dialect, random_program};
use crate::system::program::World;
use crate::system::table::{Bound, Move, RuleId};
use crate::testing::{Dice, millis};

fn budget() -> Budget {
    millis(60_000)
}

fn shows(world: &World, question: &Question) -> bool {
    let program = world.program();
    match question {
        Question::Deadlock => world.is_deadlock(),
        Question::Race => {
            world.race_among(&world.threads().map(|it| it.id).collect::<Vec<_>>()).is_some()
        }
        Question::Reach(text) => {
            program.condition(text).unwrap().holds(&mut |word| world.memory().word(word))
        }
        Question::Line(_, line) => {
            let mut stacks = world.threads().filter_map(|thread| thread.local.as_ref());
            stacks.any(|stack| program.is_on_line(stack, 0, *line))
        }
        _ => world.failure().is_some(),
    }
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
            let found = match prove(&conc, &from, question) {
                Err(Limit::Engine) if *question == Question::Deadlock => continue,
                found => found.unwrap_or_else(|limit| panic!("{limit}: {question} {seed}\n{text}")),
            };
            let found = found.finding;
            let expected = worlds.iter().any(|world| shows(world, question));
            assert_eq!(found.is_reachable(), expected, "{question}, seed {seed}\n{text}");
            counts[usize::from(expected)] += 1;
            if let Finding::Run { moves, .. } = found {
                let mut end = from.clone();
                end.run(&moves).unwrap();
                assert!(shows(&end, question), "{question}, seed {seed}\n{text}");
            }
        }
    }
    assert!(verdicts.iter().flatten().all(|&count| count >= 15), "{verdicts:?}");
}

#[test]
fn a_run_of_the_table_is_a_run_of_the_interpreter_with_the_same_ways() {
    let mut steps = 0;
    for seed in 0..150 {
        let dice = &mut Dice::new(seed);
        let dialect = if seed % 3 == 0 { Dialect::Core } else { Dialect::Whole };
        let text = random_program(dice, dialect);
        let conc = open(&text);
        let start = World::new(conc.clone(), Bound::Unbounded);
        if dialect == Dialect::Whole && every_world(&start, 1200).is_none() {
            continue;
        }
        let table = conc.table(&budget()).unwrap();
        let mut machine = table.machine(&start).unwrap();
        let mut moves = Vec::new();
        for _ in 0..30 {
            let mut world = start.clone();
            world.run(&table.carry_up(&start, &moves).unwrap()).unwrap();
            let model = machine.model().clone();
            let name = world.program().state_name(&world);
            // Only the table names the places of sleepers and children, which come last.
            let state = model.states.name(machine.state());
            assert!(state.starts_with(name.trim_end_matches(')')), "{state} {name}\n{text}");
            let rules = machine.matching(machine.active());
            let is_held_up = name.contains("f()") && rules.is_empty();
            // A failing step wakes nobody in the table, so it has fewer ways there.
            let fails = rules.iter().any(|&rule| model.is_target(model[rule].to));
            assert!(is_held_up || fails || rules.len() == world.way_count(999), "{seed}\n{text}");
            for (way, rule) in (0..).zip(rules).filter(|_| dialect == Dialect::Core) {
                assert_eq!(
                    (table.number(&world, way), table.way(&world, rule.0)),
                    (rule.0, Ok(way))
                );
                let symbols = machine.stack(machine.active()).map(|it| model.symbols.name(it));
                let local = world.active().local.as_ref().unwrap();
                assert_eq!(world.program().symbols(local), symbols.collect::<Vec<_>>());
            }
            let Some(action) = dice.pick(&machine) else { break };
            machine.step(action).unwrap();
            moves.push(action);
            steps += 1;
        }
    }
    assert!(steps > 1000, "{steps}");
}

/// The verdict for a program with no end of configurations.
fn can_happen(text: &str, bound: Bound, question: &Question) -> bool {
    let conc = open(text);
    prove(&conc, &World::new(conc.clone(), bound), question).unwrap().finding.is_reachable()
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
    let proved = prove(&conc, &World::new(conc.clone(), Bound::Unbounded), &Question::Failure);
    assert_eq!(proved.unwrap().never_reached.iter().map(|it| it.line).collect::<Vec<_>>(), [2]);
}

#[test]
fn a_grown_table_is_always_the_same() {
    let rules = || open(&crowd(2)).table(&budget()).unwrap().model().rules.clone();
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
    let table = conc.table(&budget()).unwrap();
    let mut world = World::new(conc, Bound::Finite(1));
    assert!(table.way(&world, 1).unwrap_err().starts_with("rule 2 needs"));
    world.run(&[Move::Apply(RuleId(0)); 3]).unwrap();
    world.switch(crate::system::table::ThreadId(1)).unwrap();
    let count = table.model().rules.len() as u32;
    assert_eq!(table.number(&world, 1), count + 1);
    assert_eq!(table.way(&world, count + 1), Ok(1));
    assert!(table.way(&world, count + 2).unwrap_err().contains("there is no rule"));
}

#[test]
fn only_what_can_occur_is_listed_and_dead_locals_are_forgotten() {
    let rules = |text: &str| open(text).table(&budget()).unwrap().model().rules.len();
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
    assert!(matches!(conc.table(&cancelled), Err(NoTable::Stopped(Limit::Cancelled))));
    let Err(cause) = conc.table(&budget()) else { panic!("it has a table") };
    let Refused::Text(errors) = cause.into() else { panic!("it names no line") };
    assert!(errors.render("p.conc", "global n").to_string().contains("`n` (250,001 values)"));
}
