//! Seeded random models, and the plainest possible search to set the engines against.

use std::collections::{HashSet, VecDeque};
use std::time::Duration;

use crate::base::budget::Budget;
use crate::engine::table::Goal;
use crate::lang::{Format, Source};
pub use crate::session::debugger::Dice;
use crate::system::program::{Hazard, Semantics};
use crate::system::table::{Machine, Move};

pub fn millis(time: u64) -> Budget {
    Budget::lasting(Duration::from_millis(time))
}

/// A small model. A third of them have kills, and a third inheritance.
pub fn random_model(dice: &mut Dice, bound: &str) -> String {
    let states = 3 + dice.below(4);
    let flavour = dice.below(3);
    let mut text = format!("start g0 | a\ntarget g{}\nbound {bound}\nlock b d\n", states - 1);
    text += ["", "inherit\n", "killable k m\n"][flavour];
    let plain = ["a", "b", "c", "d"];
    let killable = ["k", "m"];
    let symbols = if flavour == 2 { &["a", "b", "c", "d", "k", "m"][..] } else { &plain };
    for rule in 0..8 + dice.below(12) {
        let from = if rule == 0 { 0 } else { dice.below(states - 1) };
        let to = [from, from + 1, from + 1, dice.below(from + 1)][dice.below(4)];
        let top = if rule == 0 { "a" } else { dice.one_of(symbols).unwrap() };
        let mut right: Vec<&str> = Vec::new();
        if killable.contains(&top) && dice.below(2) == 0 {
            if dice.below(2) == 1 {
                right.push(top);
            }
            right.extend(["kill", dice.one_of(&killable).unwrap()]);
        } else {
            let (pool, most) =
                if killable.contains(&top) { (&killable[..], 1) } else { (&plain[..], 2) };
            for _ in 0..dice.below(most + 1) {
                right.push(dice.one_of(pool).unwrap());
            }
            if rule == 0 || dice.below(5) < 2 {
                right.extend(["spawn", dice.one_of(symbols).unwrap()]);
            }
        }
        text += &format!("g{from} | {top} -> g{to} | {}\n", right.join(" "));
    }
    text + &format!("g{0} | a -> g{0} | a\n", states - 1)
}

/// A tiny model in which most threads can kill and be killed, and some are locked.
pub fn random_kill_model(dice: &mut Dice) -> String {
    const SYMBOLS: [&str; 3] = ["k", "m", "n"];
    let mut text = "start g0 | k\nkillable k m n\nlock k n\ng0 | k -> g1 | k spawn m\n".to_owned();
    for _ in 0..3 + dice.below(6) {
        let from = 1 + dice.below(3);
        let to = from + dice.below(2);
        let [top, next, other] = [(); 3].map(|()| SYMBOLS[dice.below(3)]);
        let right = match dice.below(6) {
            0 => format!("kill {other}"),
            1 | 2 => format!("{top} kill {other}"),
            3 | 4 => format!("{next} spawn {other}"),
            _ => next.to_owned(),
        };
        text += &format!("g{from} | {top} -> g{to} | {right}\n");
    }
    text
}

pub fn random_source(dice: &mut Dice) -> Source {
    let bound = ["0", "1", "1", "2", "3", "unbounded"][dice.below(6)];
    Source::of(Format::Dcps, &random_model(dice, bound))
}

/// Up to `steps` legal moves, useless switches included.
pub fn wander(machine: &mut Machine, dice: &mut Dice, steps: usize) -> Vec<Move> {
    let mut take = || {
        let action =
            if dice.below(8) == 0 { dice.one_of(&machine.moves()) } else { dice.pick(machine) }?;
        machine.step(action).ok().map(|_| action)
    };
    (0..steps).map_while(|_| take()).collect()
}

/// Everything that a user can see of a configuration.
pub fn picture(machine: &Machine) -> String {
    let threads: Vec<_> = machine.threads().map(|thread| machine.written(thread)).collect();
    format!("{} {:?} {threads:?}", machine.steps(), machine.state())
}

/// The fewest steps to a goal, breadth first over the stepper. `Some(None)` is unreachable, and
/// `None` is more than `most` configurations.
pub fn naive(start: &Machine, goal: Goal, most: usize) -> Option<Option<usize>> {
    let mut machine = start.detach();
    let mut seen = HashSet::new();
    let mut queue = VecDeque::from([machine.config().clone()]);
    while let Some(config) = queue.pop_front() {
        machine.restore(&config);
        if goal.is_met(&machine) {
            return Some(Some(machine.steps()));
        }
        let is_counted = machine.model().bound != crate::system::table::Bound::Unbounded;
        for action in machine.moves() {
            machine.restore(&config);
            machine.step(action).unwrap();
            let mut threads: Vec<_> = machine
                .threads()
                .map(|t| (t.top(), t.below, t.switches * u32::from(is_counted)))
                .collect();
            threads[1..].sort_unstable();
            if seen.insert((machine.state(), threads)) {
                queue.push_back(machine.config().clone());
            }
        }
        if seen.len() > most {
            return None;
        }
    }
    Some(None)
}

/// The default semantics, with spurious wake-ups or without.
pub fn waking(is_spurious: bool) -> Semantics {
    let hazards = is_spurious.then_some(Hazard::SpuriousWakeup).into_iter().collect();
    Semantics { hazards, ..Semantics::default() }
}
