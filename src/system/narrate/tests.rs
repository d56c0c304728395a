//! Sets the sentences about waiting against a record that is kept apart from the stepper's.

use std::collections::BTreeMap;

use super::steps::next_moves;
use super::{about_to, explain_threads, why};
use crate::lang::{Format, Input};
use crate::session::rules::Rules;
use crate::system::program::{Standing, World};
use crate::system::stepper::Stepper;
use crate::system::table::{Move, ThreadId};
use crate::testing::Dice;

#[derive(Clone, Copy)]
enum Operation {
    Acquire(usize),
    Release(usize),
    Never,
}

/// Who took each held lock, at which line and step.
type Holders = BTreeMap<usize, (ThreadId, usize, usize)>;

/// A program of three workers and three locks, and what each of its lines does.
fn random_program(dice: &mut Dice) -> (String, BTreeMap<usize, Vec<Operation>>) {
    let mut lines = vec!["bound unbounded; lock m0, m1, m2;".to_owned()];
    let mut operations = BTreeMap::new();
    for worker in 0..3 {
        lines.push(format!("proc worker{worker}() {{"));
        let mut held: Vec<usize> = Vec::new();
        for _ in 0..2 + dice.below(3) {
            let mut pick = |dice: &mut Dice| match (dice.below(12), held.last()) {
                (0, _) => Operation::Never,
                (1..=4, Some(_)) => Operation::Release(held.pop().unwrap()),
                (5, _) => Operation::Release(dice.below(3)),
                _ => {
                    held.push(dice.below(3));
                    Operation::Acquire(held[held.len() - 1])
                }
            };
            let step: Vec<Operation> =
                (0..[1, 1, 2, 3][dice.below(4)]).map(|_| pick(dice)).collect();
            let spell = |operation: &Operation| match operation {
                Operation::Acquire(lock) => format!("acquire m{lock};"),
                Operation::Release(lock) => format!("release m{lock};"),
                Operation::Never => "assume false;".to_owned(),
            };
            let text: String = step.iter().map(spell).collect();
            lines.push(if step.len() > 1 { format!("atomic {{ {text} }}") } else { text });
            operations.insert(lines.len(), step);
        }
        lines.push("}".to_owned());
    }
    lines.push("proc main() { spawn worker0(); spawn worker1(); spawn worker2(); }".to_owned());
    (lines.join("\n"), operations)
}

/// Carries out a line on the record, up to the operation that waits.
fn perform(
    operations: &[Operation],
    holders: &mut Holders,
    by: (ThreadId, usize, usize),
) -> Option<Operation> {
    for &operation in operations {
        match operation {
            Operation::Acquire(lock) if !holders.contains_key(&lock) => {
                _ = holders.insert(lock, by);
            }
            Operation::Release(lock) => drop(holders.remove(&lock)?),
            waits => return Some(waits),
        }
    }
    None
}

/// Checks every sentence of one configuration. Returns how many named a holder, and whether one
/// named a cycle.
fn check(
    world: &World,
    lines: &BTreeMap<usize, Vec<Operation>>,
    holders: &Holders,
) -> (usize, bool) {
    let mut waits_for: BTreeMap<ThreadId, ThreadId> = BTreeMap::new();
    for thread in world.threads() {
        let Some(line) = world.location(thread).map(|at| at.line as usize) else { continue };
        let sentence = explain_threads(world, [thread]).remove(0).text;
        let mut trial = holders.clone();
        let operations = lines.get(&line).map_or(&[][..], Vec::as_slice);
        let expected = match perform(operations, &mut trial, (thread.id, 0, 0)) {
            None => "can move".to_owned(),
            Some(Operation::Acquire(lock)) => match trial[&lock] {
                (_, 0, 0) => format!("for `m{lock}`, which this very step"),
                (holder, line, step) => {
                    waits_for.insert(thread.id, holder);
                    let who = if holder == thread.id {
                        "it took itself".to_owned()
                    } else {
                        format!("{holder} took")
                    };
                    let is_gone = world.thread(holder).is_none_or(|it| it.local.is_none());
                    let gone = if is_gone { ", and ended without releasing" } else { "" };
                    format!("for `m{lock}`, which {who} at line {line}, step {step}{gone}.")
                }
            },
            Some(_) => "assume false".to_owned(),
        };
        assert!(sentence.contains(&expected), "`{sentence}` should say `{expected}`");
    }
    let comes_back = |&first: &ThreadId| {
        let path = std::iter::successors(waits_for.get(&first), |id| waits_for.get(id));
        path.take(4).any(|&id| id == first)
    };
    let has_cycle = waits_for.keys().any(comes_back);
    let said = why(world, None).into_iter().find_map(|remark| {
        Some(
            remark.text.strip_prefix("Threads wait in a cycle: ")?.trim_end_matches('.').to_owned(),
        )
    });
    assert_eq!(said.is_some(), has_cycle);
    let members: Vec<ThreadId> = said
        .iter()
        .flat_map(|it| it.split(" → "))
        .map(|it| ThreadId(it[1..].parse().unwrap()))
        .collect();
    assert!(members.windows(2).all(|pair| waits_for[&pair[0]] == pair[1]));
    (waits_for.len(), has_cycle)
}

fn start(text: &str) -> Stepper {
    Rules::load(Input::new("test.conc", Format::Conc, text.to_owned())).unwrap().start()
}

#[test]
fn every_holder_lock_and_cycle_that_is_named_is_the_true_one() {
    let mut named = 0;
    let mut cycles = 0;
    for seed in 0..600 {
        let dice = &mut Dice::new(seed);
        let (text, lines) = random_program(dice);
        let mut stepper = start(&text);
        let mut holders = Holders::new();
        while let Some(action) = dice.pick_for(&stepper) {
            let step = stepper.step(action).unwrap();
            let world = stepper.world().unwrap();
            if world.ending().is_some() {
                break;
            }
            let line = step.line() as usize;
            if let (Move::Apply(_), Some(operations)) = (action, lines.get(&line)) {
                assert!(
                    perform(operations, &mut holders, (world.active().id, line, world.steps()))
                        .is_none()
                );
            }
            let checked = std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| {
                check(world, &lines, &holders)
            }));
            let (holders_named, has_cycle) =
                checked.unwrap_or_else(|_| panic!("seed {seed}:\n{text}"));
            named += holders_named;
            cycles += usize::from(has_cycle);
        }
    }
    assert!(named > 1000 && cycles > 100, "{named} holders and {cycles} cycles were checked");
}

#[test]
fn a_move_says_what_it_will_do_and_a_lost_signal_is_named() {
    let text = "bound unbounded;\nglobal x: int = 1; lock m; condition c;
        proc late() { acquire m; wait c, m; }
        proc main() { spawn late(); x = x + 4; signal c; }";
    let mut stepper = start(text);
    let mut take = |moves: &[Move]| {
        stepper.run(moves).unwrap();
        stepper.world().unwrap().clone()
    };
    let step = Move::Apply(crate::system::table::RuleId(0));
    let world = take(&[step]);
    assert_eq!(next_moves(&world, ThreadId(0), 9)[0].as_offer(), "writes 5 to x");
    assert_eq!(next_moves(&world, ThreadId(0), 9)[0].as_history(), "x 1 → 5");
    assert_eq!(about_to(&world, world.thread(ThreadId(1)).unwrap()), "about to take m");
    let world = take(&[step, step, step, Move::Switch(ThreadId(1)), step, step]);
    assert!(matches!(world.standing(world.active()), Standing::Waits(_)));
    let sentence = &why(&world, None)[1].text;
    assert!(
        sentence.contains("T0 signalled it at line 4, step 3, when nobody waited"),
        "{sentence}"
    );
}

#[test]
fn a_signal_is_not_called_lost_once_a_later_one_was_heard() {
    let text = "bound unbounded; lock m; condition c;
        proc twice() { acquire m; wait c, m; wait c, m; }
        proc main() { spawn twice(); signal c; signal c; }";
    let step = Move::Apply(crate::system::table::RuleId(0));
    let to = |id| Move::Switch(ThreadId(id));
    let mut stepper = start(text);
    stepper.run(&[step, step, to(1), step, step, to(0), step, step, to(1), step, step]).unwrap();
    let sentence = &why(stepper.world().unwrap(), None)[1].text;
    assert_eq!(sentence, "T1 waits at line 2 for a signal on `c`.");
}

#[test]
fn a_sleeper_is_told_whom_the_signal_woke_in_its_place() {
    let text = "bound unbounded; lock m; condition c;
        proc sleeper() { acquire m; wait c, m; }
        proc main() { spawn sleeper(); spawn sleeper(); signal c; }";
    let way = |way| Move::Apply(crate::system::table::RuleId(way));
    let to = |id| Move::Switch(ThreadId(id));
    let mut stepper = start(text);
    let both_asleep = [way(0), way(0), to(1), way(0), way(0), to(2), way(0), way(0), to(0)];
    stepper.run(&[&both_asleep[..], &[way(1)]].concat()).unwrap();
    let world = stepper.world().unwrap();
    assert_eq!(
        explain_threads(world, world.thread(ThreadId(1)))[0].text,
        "T1 waits at line 2 for a signal on `c`. \
         T0 signalled it at line 3, step 10, but that woke only T2."
    );
}
