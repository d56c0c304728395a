//! Each "never" is set against the stepper.

use std::collections::{HashSet, VecDeque};
use std::sync::Arc;

use crate::base::budget::Budget;
use crate::engine::table::Query;
use crate::lang::{Format, Input, Level, Source};
use crate::lower::{Never, WhyNot};
use crate::session::decide;
use crate::system::table::{Bound, Builder, Machine, StateId, SymbolId, Thread, ThreadId};
use crate::testing::{Dice, random_source, wander};

const CONFIGURATIONS: usize = 200;

fn work(units: u64) -> Budget {
    Budget::endless().with_jobs(1).for_work(units)
}

/// `None` unless the target is proved to be lost.
fn why_not(source: &Source, start: &Machine) -> Option<WhyNot> {
    let found = decide::check(source, start, Query::default(), &work(20_000)).ok()?;
    (!found.is_reachable()).then(|| decide::why_not(source, start, &work(30_000)))?
}

/// Read off the names alone. A net's marking is only whole between two transitions.
fn holds(never: &Never, machine: &Machine) -> bool {
    let model = machine.model();
    let state = model.states.name(machine.state());
    let with_top = |name: &str| {
        machine
            .usable()
            .filter_map(Thread::top)
            .filter(|&top| model.symbols.name(top) == name)
            .count()
    };
    match never {
        Never::Threads { state: wanted, tops } => {
            let times = |name: &String| tops.iter().filter(|top| *top == name).count();
            wanted.as_ref().is_none_or(|wanted| wanted == state)
                && tops.iter().all(|top| with_top(top) >= times(top))
        }
        Never::Tokens(tokens) => {
            state == "ready"
                && tokens.iter().all(|(place, count)| with_top(place) >= *count as usize)
        }
    }
}

/// The first configurations that the stepper gets to, breadth first, have none of the facts.
fn assert_never(why_not: &WhyNot, start: &Machine, context: &str) {
    let mut machine = start.detach();
    let is_counted = machine.model().bound != Bound::Unbounded;
    let mut seen = HashSet::new();
    let mut queue = VecDeque::from([machine.config().clone()]);
    while let Some(config) = queue.pop_front().filter(|_| seen.len() < CONFIGURATIONS) {
        machine.restore(&config);
        for action in machine.moves() {
            machine.restore(&config);
            machine.step(action).unwrap();
            let broken = why_not.never.iter().find(|never| holds(never, &machine));
            assert_eq!(broken, None, "{context}\n{}", why_not.sentences.join("\n"));
            let local = |it: &Thread| (it.top(), it.below, it.switches * u32::from(is_counted));
            let mut threads: Vec<_> = machine.threads().map(local).collect();
            threads[1..].sort_unstable();
            if seen.insert((machine.state(), threads)) {
                queue.push_back(machine.config().clone());
            }
        }
    }
    assert!(why_not.never.iter().all(|never| !holds(never, start)), "{context}");
}

/// Facts that are said to rest on nothing keep each other true in any configuration, reachable or
/// not, and at any K. Stacks have one symbol, since a pop may only uncover what a run can bury.
fn assert_closed(why_not: &WhyNot, source: &Source, dice: &mut Dice, context: &str) {
    let unbounded = Builder { bound: Bound::Unbounded, ..Builder::clone(&source.model) };
    let model = Arc::new(unbounded.finish());
    let is_safe = |machine: &Machine| {
        !machine.at_target() && why_not.never.iter().all(|never| !holds(never, machine))
    };
    for _ in 0..60 {
        let state = StateId(dice.below(model.states.len()) as u32);
        let others = 1 + dice.below(3) as u32;
        let mut thread =
            |id| (ThreadId(id), vec![SymbolId(dice.below(model.symbols.len()) as u32)], 0);
        let (active, inactive) = (thread(0), (1..others).map(thread).collect::<Vec<_>>());
        let before = Machine::assemble(model.clone(), state, active, inactive, ThreadId(others));
        for action in before.moves().into_iter().filter(|_| is_safe(&before)) {
            let mut after = before.clone();
            after.step(action).unwrap();
            assert!(is_safe(&after), "{context}\n{action}\n{}", why_not.sentences.join("\n"));
        }
    }
}

#[test]
fn no_run_of_a_rule_model_brings_about_what_is_called_never() {
    let (mut facts, mut in_any_state, mut of_several, mut closed, mut on_more) = (0, 0, 0, 0, 0);
    for seed in 0..300 {
        let mut dice = Dice::new(seed);
        let source = random_source(&mut dice);
        let mut start = source.start();
        wander(&mut start, &mut dice, seed as usize % 3 * 3);
        let Some(why_not) = why_not(&source, &start.detach()) else { continue };
        let context = format!("seed {seed}\n{}", source.input.text);
        assert_never(&why_not, &start, &context);
        if why_not.rests_on.is_empty() {
            assert_closed(&why_not, &source, &mut dice, &context);
        }
        for never in &why_not.never {
            let Never::Threads { state, tops } = never else { panic!("{never:?}") };
            facts += 1;
            in_any_state += usize::from(state.is_none());
            of_several += usize::from(tops.len() > 1);
        }
        closed += usize::from(why_not.rests_on.is_empty());
        on_more +=
            usize::from(why_not.rests_on.iter().any(|it| matches!(it.key(), "bound" | "stacks")));
    }
    let counts = [facts, in_any_state, of_several, closed, on_more];
    assert!(counts.iter().zip([300, 30, 10, 60, 5]).all(|(&it, least)| it >= least), "{counts:?}");
}

#[test]
fn beneath_a_reduction_the_facts_are_those_of_the_file() {
    let mut compared = 0;
    for seed in 0..40 {
        let source = random_source(&mut Dice::new(seed));
        let mut input: Input = source.input.clone();
        input.options.level = Level::Inherit;
        let lower = Source::new(input).unwrap();
        if let Some(why_not) = why_not(&lower, &lower.start()) {
            assert_never(&why_not, &source.start(), &format!("seed {seed}"));
            compared += why_not.never.len();
        }
    }
    assert!(compared > 30, "{compared}");
}

fn random_net(dice: &mut Dice) -> String {
    let mut text = "vars a b c d\nrules\n".to_owned();
    for _ in 0..2 + dice.below(4) {
        let mut places = ["a", "b", "c", "d"];
        places.rotate_left(dice.below(4));
        places[1..].rotate_left(dice.below(3));
        let ([p, q, r, _], weight) = (places, 1 + dice.below(2));
        text += &match dice.below(3) {
            0 => format!("{p} >= {weight} -> {p}' = {p} - {weight}, {q}' = {q} + 1;\n"),
            1 => format!("{p} >= 1, {q} >= 1 -> {p}' = {p} - 1, {r}' = {r} + {weight};\n"),
            _ => format!("{p} >= 1, {q} >= 1 -> {p}' = {p} - 1, {q}' = {q} - 1, {r}' = {r} + 1;\n"),
        };
    }
    let [a, b, c, d] = [1 + dice.below(3), dice.below(2), dice.below(3), 1 + dice.below(3)];
    text + &format!("init a = {a}, b = {b}, c = 0, d = 0\ntarget c >= {c}, d >= {d}\n")
}

fn random_threads(dice: &mut Dice) -> String {
    let mut text = format!("3 4\n2|{},3\n", dice.below(4));
    for _ in 0..4 + dice.below(6) {
        let [from, to] = [dice.below(3), dice.below(3)];
        let arrow = if dice.below(5) == 0 { "+>" } else { "->" };
        text += &format!("{from} {} {arrow} {to} {}\n", dice.below(3), dice.below(4));
    }
    text
}

#[test]
fn nor_does_a_run_of_a_net_or_of_a_thread_system() {
    type Maker = fn(&mut Dice) -> String;
    let makers: [(Format, Maker); 2] = [(Format::Spec, random_net), (Format::Tts, random_threads)];
    for (format, make) in makers {
        let mut facts = 0;
        for seed in 0..80 {
            let mut dice = Dice::new(seed);
            let source = Source::of(format, &make(&mut dice));
            let mut start = source.start();
            wander(&mut start, &mut dice, seed as usize % 2 * 7);
            let Some(why_not) = why_not(&source, &start.detach()) else { continue };
            assert_never(&why_not, &start, &format!("seed {seed}\n{}", source.input.text));
            facts += why_not.never.len();
        }
        assert!(facts > 80, "{format:?}: {facts}");
    }
}
