//! Sets every question on seeded random systems against a plain search of the whole graph.
//!
//! `SEEDS=1000..2000 cargo test --lib reference` tries other seeds. A mismatch is reported with the
//! smallest program that still shows one.

mod agreement;
mod compare;
mod crowds;
mod graph;
mod litmus;
pub mod random_c;
pub mod random_conc;
mod random_crowd;
mod recursion;
mod script;
mod truth;

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;

use crate::lang::{Format, Input, Source};
use crate::system::program::{Program, World};
use crate::system::stepper::Stepper;
use crate::system::table::{Bound, Machine};
use crate::testing::{Dice, random_kill_model, random_model};
use compare::Tally;
pub use random_c::load as load_c;
pub use random_conc::load as load_conc;

fn seeds(usual: Range<u64>) -> Range<u64> {
    let Ok(text) = std::env::var("SEEDS") else { return usual };
    let (first, end) = text.split_once("..").expect("SEEDS is FIRST..END");
    first.parse().unwrap()..end.parse().unwrap()
}

/// The start of a program, under a K and with spurious wake-ups or not, as the seed says.
fn world(seed: u64, load: impl Fn(bool) -> Option<Arc<dyn Program>>) -> Option<Stepper> {
    let mut dice = Dice::new(seed);
    let bound =
        if dice.below(3) == 0 { Bound::Finite(dice.below(3) as u32) } else { Bound::Unbounded };
    Some(World::new(load(dice.below(4) == 0)?, bound).into())
}

/// Leaves out lines, or ranges of them, for as long as the text still `fails`.
fn shrink(text: &str, fails: impl Fn(&str) -> bool) -> String {
    let mut lines: Vec<&str> = text.lines().collect();
    loop {
        let before = lines.clone();
        for length in (1..=6).rev() {
            for first in 0..lines.len().saturating_sub(length - 1) {
                let mut fewer = lines.clone();
                fewer[first..first + length].fill("");
                if fewer != lines && fails(&fewer.join("\n")) {
                    lines = fewer;
                }
            }
        }
        if lines == before {
            let numbered = (1..).zip(lines).filter(|(_, line)| !line.is_empty());
            return numbered.map(|(number, line)| format!("{number:3} {line}\n")).collect();
        }
    }
}

/// Compares on every seed. Half of the systems must be small enough for that, a table must decide
/// so many questions, and most questions must have had both verdicts.
fn compare_all(
    usual: Range<u64>,
    least_by_table: usize,
    write: impl Fn(&mut Dice) -> String,
    load: impl Fn(&str, u64) -> Option<Stepper>,
) {
    let mut tally = Tally::default();
    let mut mismatches: BTreeMap<String, String> = BTreeMap::new();
    let seeds = seeds(usual);
    for seed in seeds.clone() {
        println!("seed {seed}");
        let text = write(&mut Dice::new(seed));
        let start = load(&text, seed).unwrap_or_else(|| panic!("seed {seed} is refused:\n{text}"));
        for mismatch in compare::mismatches(&start, seed, None, &mut tally) {
            mismatches.entry(mismatch.topic.clone()).or_insert_with(|| {
                println!("{}: {}", mismatch.topic, mismatch.detail);
                let again = |text: &str| {
                    let topic = Some(mismatch.topic.as_str());
                    compare::mismatches(&load(text, seed)?, seed, topic, &mut Tally::default())
                        .pop()
                };
                let detail = &mismatch.detail;
                format!("seed {seed}: {detail}\n{}", shrink(&text, |text| again(text).is_some()))
            });
        }
    }
    println!("{tally:?}");
    let reports = mismatches.iter().map(|(topic, report)| format!("{topic}, {report}\n"));
    assert!(mismatches.is_empty(), "{}", reports.collect::<String>());
    let decided = |row: &str| tally.get(row).map_or(0, |verdicts| verdicts.iter().sum::<usize>());
    assert!(2 * decided("hang") >= seeds.count(), "too few systems were compared: {tally:?}");
    assert!(decided(compare::BY_A_TABLE) >= least_by_table, "tables decided too few: {tally:?}");
    let varied = tally.values().filter(|verdicts| !verdicts.contains(&0)).count();
    assert!(3 * varied > 2 * tally.len(), "too few questions had both verdicts: {tally:?}");
}

#[test]
fn random_conc_programs() {
    compare_all(0..80, 20, random_conc::program, |text, seed| {
        world(seed, |spurious| random_conc::load(text, spurious))
    });
}

#[test]
fn random_c_programs() {
    compare_all(0..40, 0, random_c::program, |text, seed| {
        world(seed, |spurious| random_c::load(text, spurious))
    });
}

#[test]
fn random_tables() {
    let write = |dice: &mut Dice| match dice.below(4) {
        0 => random_kill_model(dice),
        _ => random_model(dice, "1"),
    };
    compare_all(0..200, 0, write, |text, _| {
        let source = Source::new(Input::new("random.dcps", Format::Dcps, text.to_owned())).ok()?;
        Some(Stepper::Table(Machine::new(source.model)))
    });
}
