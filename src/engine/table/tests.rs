use super::*;
use crate::base::budget::Limit;
use crate::lang::{Format, Input, Level, Source};
use crate::system::table::{Machine, Move};
use crate::testing::{Dice, millis, naive, random_model, random_source, wander};

const ENGINES: [Engine; 4] = [Engine::Auto, Engine::Search, Engine::Cut, Engine::Summary];

/// The verdict, with any run replayed; `None` at a limit.
fn verdict(start: &Machine, goal: Goal, engine: Engine) -> Option<bool> {
    let time = if engine == Engine::Search || goal == Goal::Deadlock { 3 } else { 150 };
    match check(start, Query { goal, shortest: false, engine }, &millis(time)) {
        Ok(found) => Some(found.is_reachable()),
        Err(Limit::Internal) => panic!("{engine:?} found a run that the stepper refuses"),
        Err(_) => None,
    }
}

#[test]
fn shortest_runs_are_those_of_a_naive_search() {
    let mut compared = [0; 2];
    for seed in 0..1500 {
        let mut dice = Dice::new(seed);
        let source = random_source(&mut dice);
        let mut start = source.start();
        wander(&mut start, &mut dice, seed as usize % 4);
        for (goal, count) in [Goal::Target, Goal::Deadlock].into_iter().zip(&mut compared) {
            let Some(expected) = naive(&start, goal, 400) else { continue };
            let found = check(
                &start,
                Query { goal, shortest: true, engine: Engine::Search },
                &millis(60_000),
            )
            .unwrap();
            let steps =
                if let Finding::Run { moves, .. } = found { Some(moves.len()) } else { None };
            assert_eq!(steps, expected, "seed {seed}, {goal:?}\n{}", source.input.text);
            assert_ne!(
                verdict(&start, goal, Engine::Cut),
                Some(expected.is_none()),
                "seed {seed}, {goal:?}"
            );
            *count += usize::from(expected.is_some());
        }
    }
    assert!(compared.iter().all(|&count| count > 100), "{compared:?}");
}

#[test]
fn no_engine_contradicts_another() {
    let mut reachable = 0;
    let mut proofs_beyond_search = 0;
    for seed in 0..3000 {
        let mut dice = Dice::new(seed);
        let source = Source::of(Format::Dcps, &random_model(&mut dice, &(seed % 4).to_string()));
        let mut start = source.start();
        wander(&mut start, &mut dice, seed as usize % 3 * 3);
        let verdicts = ENGINES.map(|engine| verdict(&start, Goal::Target, engine));
        let known: Vec<bool> = verdicts
            .into_iter()
            .flatten()
            .chain(naive(&start, Goal::Target, 100).map(|steps| steps.is_some()))
            .collect();
        assert!(
            known.windows(2).all(|pair| pair[0] == pair[1]),
            "seed {seed}: {verdicts:?}\n{}",
            source.input.text
        );
        reachable += usize::from(known.contains(&true));
        proofs_beyond_search += usize::from(verdicts[1].is_none() && verdicts[3] == Some(false));
    }
    assert!(reachable > 500 && proofs_beyond_search > 30, "{reachable}, {proofs_beyond_search}");
}

#[test]
fn a_proof_for_every_bound_holds_at_larger_bounds() {
    let mut proofs = 0;
    for seed in 0..600 {
        let at = |bound: &str| {
            Source::of(Format::Dcps, &random_model(&mut Dice::new(seed), bound)).start()
        };
        for goal in [Goal::Target, Goal::Deadlock] {
            if let Ok(Finding::Never { for_every_bound: true, .. }) =
                check(&at("0"), Query { goal, ..Query::default() }, &millis(20))
            {
                proofs += 1;
                assert!(
                    ["2", "unbounded"]
                        .iter()
                        .all(|bound| naive(&at(bound), goal, 200).flatten().is_none()),
                    "seed {seed}, {goal:?}"
                );
            }
        }
    }
    assert!(proofs > 100);
}

#[test]
fn the_kill_and_inheritance_reductions_keep_the_verdict() {
    let mut compared = 0;
    for seed in 0..1000 {
        let source =
            Source::of(Format::Dcps, &random_model(&mut Dice::new(seed), &(seed % 4).to_string()));
        let Some(expected) = verdict(&source.start(), Goal::Target, Engine::Auto) else { continue };
        for level in [Level::Dcps, Level::Inherit] {
            let mut input: Input = source.input.clone();
            input.options.level = level;
            let lower = Source::new(input).unwrap();
            // Once among the lower threads alone, and once carried down from above.
            let below = check(&lower.start(), Query::default(), &millis(30))
                .ok()
                .map(|found| found.is_reachable());
            assert_ne!(below, Some(!expected), "seed {seed}, {level:?}\n{}", source.input.text);
            compared += usize::from(below.is_some());
            assert_eq!(
                crate::session::decide::check(
                    &lower,
                    &lower.start(),
                    Query::default(),
                    &millis(60_000)
                )
                .unwrap()
                .is_reachable(),
                expected,
                "seed {seed}"
            );
        }
    }
    assert!(compared > 1000, "{compared}");
}

#[test]
fn minimizing_drops_detours_and_keeps_the_ending() {
    let mut shortened = 0;
    for seed in 0..150 {
        let mut dice = Dice::new(seed);
        let start = random_source(&mut dice).start();
        let mut before = start.clone();
        let mut after = start.clone();
        let moves = wander(&mut before, &mut dice, 12);
        let (shorter, _) = minimize(&start, moves.clone(), &millis(100));
        after.run(&shorter).unwrap();
        let cost = |moves: &[Move]| {
            (moves.iter().filter(|action| action.is_switch()).count(), moves.len())
        };
        assert!(cost(&shorter) <= cost(&moves) && shorter.len() <= moves.len(), "seed {seed}");
        assert_eq!(
            (after.state(), after.at_target()),
            (before.state(), before.at_target()),
            "seed {seed}"
        );
        shortened += usize::from(shorter.len() < moves.len());
    }
    assert!(shortened > 20);
}

#[test]
fn the_two_properties() {
    let answers = |rules: &str| {
        let start = Source::of(Format::Dcps, &format!("start g | a\n{rules}")).start();
        [locally_terminating, bounded]
            .map(|property| matches!(property(&start, &millis(60_000)).unwrap(), Property::Yes(_)))
    };
    assert_eq!(answers("g | a -> h | b c\nh | b -> g |"), [true, true]);
    assert_eq!(answers("g | a -> g | a"), [false, true]);
    assert_eq!(answers("g | a -> g | a a"), [false, false]);
    assert_eq!(answers("g | a -> h | b a\nh | b -> g |"), [false, true]);
    assert_eq!(
        answers("g | a -> h | spawn b\nh | b -> k | c spawn a\nk | c -> g | spawn junk"),
        [true, false]
    );
    // The loop is there, but at K = 1 the thread cannot come back to it twice.
    assert_eq!(
        answers(
            "g | a -> h | a spawn b\nh | b -> i | b\ni | a -> j | a\nj | b -> k |\nk | a -> k | a a"
        ),
        [true, true]
    );
}
