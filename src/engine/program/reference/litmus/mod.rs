//! Sets the outcomes and races of random litmus programs against separate memory models.

mod axioms;
mod buffers;
mod program;

use std::ops::Range;

use super::random_c::load_under;
use super::seeds;
use crate::base::budget::Budget;
use crate::base::question::Question;
use crate::engine::program::{Answer, End, Reductions, Request, Searcher};
use crate::system::program::{MemoryModel, Semantics, World};
use crate::system::table::Bound;
use crate::testing::Dice;
use program::{Behaviour, Litmus};

/// What dcps finds, and whether it says that it has left runs out.
fn found(text: &str, model: MemoryModel, reductions: Reductions) -> (Behaviour, bool) {
    let program = load_under(text, Semantics { memory: Some(model), ..Semantics::default() });
    let start = World::new(program.expect(text), Bound::Unbounded);
    let searcher = Searcher::new(start.program().clone());
    let outcomes = searcher.outcomes(&start, reductions, &Budget::endless());
    let proof = outcomes.proof.unwrap_or_else(|| panic!("{:?}\n{text}", outcomes.shortfall));
    let numbers = |end: &End| {
        String::from_utf8_lossy(&end.output).split(' ').map(|it| it.parse().unwrap()).collect()
    };
    let request =
        Request { reductions, is_for_reading: false, ..Request::of(vec![Question::Race]) };
    let has_race = match searcher.ask(&start, &request, &Budget::endless()) {
        Answer::Found(_) => true,
        Answer::Never(_) => false,
        other => panic!("{other:?}\n{text}"),
    };
    let behaviour = Behaviour { outcomes: outcomes.ends.iter().map(numbers).collect(), has_race };
    (behaviour, !proof.omissions.is_empty())
}

/// Each reduction in turn is the one that is off, and then all are.
fn fewer_reductions(seed: u64) -> Reductions {
    let is_on = |index: u64| ![index, 6].contains(&(seed % 7));
    Reductions {
        transactions: is_on(0),
        symmetry: is_on(1),
        partial_order: is_on(2),
        name_reuse: is_on(3),
        dead_values: is_on(4),
        hunters: is_on(5),
    }
}

fn compare(model: MemoryModel, usual: Range<u64>, allowed: fn(&Litmus) -> Behaviour) {
    let seeds = seeds(usual);
    let count = seeds.clone().count();
    let (mut whole, mut racy, mut weak) = (0, 0, 0);
    for seed in seeds {
        let litmus = Litmus::random(&mut Dice::new(seed));
        let (text, allowed) = (litmus.text(), allowed(&litmus));
        let (all, has_omitted) = found(&text, model, Reductions::ALL);
        let invented: Vec<_> = all.outcomes.difference(&allowed.outcomes).collect();
        assert!(invented.is_empty(), "seed {seed} invents {invented:?}\n{text}");
        assert!(allowed.has_race || !all.has_race, "seed {seed} invents a race\n{text}");
        let missing: Vec<_> = allowed.outcomes.difference(&all.outcomes).collect();
        assert!(has_omitted || all == allowed, "seed {seed} misses a race or {missing:?}\n{text}");
        assert_eq!(found(&text, model, fewer_reductions(seed)).0, all, "seed {seed}\n{text}");
        let sequential = found(&text, MemoryModel::SequentiallyConsistent, Reductions::ALL).0;
        whole += usize::from(all == allowed);
        racy += usize::from(all.has_race);
        weak += usize::from(all != sequential);
    }
    println!("of {count}: {whole} have every outcome, {racy} a race, {weak} more than under sc");
    assert!(whole * 100 >= count * 98 && racy * 40 >= count && weak * 100 >= count);
}

#[test]
fn rc11_has_the_outcomes_and_races_of_its_axioms() {
    compare(MemoryModel::Rc11, 0..250, axioms::behaviour);
}

#[test]
fn tso_has_the_outcomes_and_races_of_store_buffers() {
    compare(MemoryModel::Tso, 0..120, buffers::behaviour);
}
