//! Sets each reduction on against off, on seeded random programs: no answer may change.

use std::collections::BTreeSet;
use std::ops::Range;
use std::sync::Arc;

use super::compare::budget;
use super::{load_c, load_conc, random_c, random_conc, random_crowd, seeds};
use crate::base::budget::{Budget, Limit};
use crate::base::question::Question;
use crate::engine::program::{Answer, Least, Reductions, Request, Searcher};
use crate::system::program::{Program, Stream, World};
use crate::system::table::Bound;
use crate::testing::Dice;

const NONE: Reductions = Reductions {
    transactions: false,
    symmetry: false,
    partial_order: false,
    name_reuse: false,
    dead_values: false,
    hunters: false,
};

/// All reductions, each one alone, and all but each one.
const SETTINGS: [Reductions; 8] = [
    Reductions::ALL,
    Reductions { transactions: true, ..NONE },
    Reductions { symmetry: true, ..NONE },
    Reductions { partial_order: true, ..NONE },
    Reductions { name_reuse: true, dead_values: true, ..NONE },
    Reductions { transactions: false, ..Reductions::ALL },
    Reductions { symmetry: false, ..Reductions::ALL },
    Reductions { partial_order: false, ..Reductions::ALL },
];

/// A program whose plain search needs more memory is passed over.
const PLAIN_MEMORY_MIB: usize = 3;

/// What must not depend on the reductions.
#[derive(Debug, PartialEq)]
struct Verdicts {
    /// Every kind of finding with its lines.
    findings: BTreeSet<String>,
    never_reached: Vec<u32>,
    /// For each question that is asked alone, whether it is reachable.
    alone: Vec<bool>,
    fewest_preemptions: Option<usize>,
    outcomes: BTreeSet<String>,
}

fn questions(program: &dyn Program, dice: &mut Dice) -> Vec<Question> {
    let conditions = ["x == 2", "x != y", "x == 1 && y == 0", "x == 0 && y == 1", "a[1] == 1"];
    let condition = conditions[dice.below(conditions.len())];
    let from = 10 + dice.below(30) as u32;
    let line = (from..from + 30).find(|&line| program.has_step_on(0, line));
    let mut questions = vec![Question::Failure, Question::Deadlock, Question::Race, Question::End];
    questions.push(Question::Reach(condition.to_owned()));
    questions.extend(line.map(|line| Question::Line(None, line)));
    questions
}

fn verdicts(
    world: &World,
    questions: &[Question],
    reductions: Reductions,
    budget: &Budget,
) -> Result<Verdicts, Limit> {
    // Each has a searcher of its own, so that none profits from the lessons of another.
    let searcher = || Searcher::new(world.program().clone());
    let request = |questions: &[Question]| Request {
        reductions,
        is_for_reading: false,
        ..Request::of(questions.to_vec())
    };
    let ask = |request: Request| match searcher().ask(world, &request, budget) {
        Answer::Found(witness) => Ok((vec![*witness], Vec::new())),
        Answer::FoundAll(witnesses, Ok(proof)) => Ok((witnesses, proof.never_reached)),
        Answer::Never(proof) => Ok((Vec::new(), proof.never_reached)),
        Answer::FoundAll(_, Err(shortfall)) | Answer::Unknown(shortfall) => Err(shortfall.limit),
        Answer::TooLong(_) => Err(Limit::Size),
    };
    let (witnesses, never_reached) = ask(Request { all: true, ..request(&questions[..4]) })?;
    let mut findings = BTreeSet::new();
    for witness in &witnesses {
        let has_lines = matches!(witness.question, Question::Failure | Question::Race);
        let lines = witness.locations.iter().filter(|_| has_lines).map(|it| it.line);
        findings.insert(format!("{} {:?}", witness.question, lines.collect::<Vec<_>>()));
    }
    let mut alone = Vec::new();
    for question in questions.chunks(1) {
        alone.push(!ask(request(question))?.0.is_empty());
    }
    let (least, _) = ask(Request { least: Some(Least::Preemptions), ..request(&questions[..3]) })?;
    let listed = searcher().outcomes(world, reductions, budget);
    if let Some(shortfall) = listed.shortfall {
        return Err(shortfall.limit);
    }
    let mut outcomes = BTreeSet::new();
    for run in &listed.runs {
        let mut end = world.clone();
        end.run(run).unwrap();
        outcomes.insert(match end.ending() {
            Some(exit) => format!("{exit:?} {:?}", end.printed_to(Stream::Output)),
            None => end.globals_json().to_string(),
        });
    }
    Ok(Verdicts {
        findings,
        never_reached: never_reached.iter().map(|it| it.line).collect(),
        alone,
        fewest_preemptions: least.first().map(|witness| witness.preemptions),
        outcomes,
    })
}

fn compare(
    usual: Range<u64>,
    write: fn(&mut Dice) -> String,
    load: fn(&str, bool) -> Option<Arc<dyn Program>>,
) {
    let mut seen = BTreeSet::new();
    let mut compared = 0;
    let seeds = seeds(usual);
    for seed in seeds.clone() {
        let mut dice = Dice::new(seed);
        let text = write(&mut dice);
        let program = load(&text, dice.below(4) == 0).unwrap();
        let questions = questions(&*program, &mut dice);
        let is_bounded = dice.below(4) == 0;
        let bound = if is_bounded { Bound::Finite(dice.below(3) as u32) } else { Bound::Unbounded };
        let world = World::new(program, bound);
        let expected =
            match verdicts(&world, &questions, NONE, &Budget::new(None, PLAIN_MEMORY_MIB)) {
                Ok(expected) => expected,
                Err(Limit::Memory | Limit::Model) => continue,
                Err(limit) => panic!("seed {seed}: {limit}\n{text}"),
            };
        compared += 1;
        seen.extend(expected.alone.iter().copied().enumerate());
        for reductions in SETTINGS {
            let found = verdicts(&world, &questions, reductions, &budget(seed % 2 == 1));
            let case = || format!("seed {seed}, K {bound}, {reductions:?}, {questions:?}\n{text}");
            assert_eq!(found.as_ref(), Ok(&expected), "{}", case());
        }
    }
    assert!(2 * compared >= seeds.count(), "only {compared} programs were small enough");
    assert_eq!(seen.len(), 12, "some question never had one of its verdicts: {seen:?}");
}

#[test]
fn reductions_change_no_answer_about_conc() {
    compare(1000..1120, random_conc::program, load_conc);
}

#[test]
fn reductions_change_no_answer_about_c() {
    compare(1000..1060, random_c::program, load_c);
}

#[test]
fn reductions_change_no_answer_about_crowds() {
    compare(0..40, random_crowd::program, load_c);
}
