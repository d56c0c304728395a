use std::path::Path;

use super::*;
use crate::base::question::Question;
use crate::engine::program::{Answer, Request};
use crate::lang::{Input, Level};
use crate::session::rules::Rules;
use crate::system::table::Bound;
use crate::testing::{Dice, millis, naive, random_kill_model, random_model};

fn at(text: &str, bound: Bound) -> Machine {
    Source::of(Format::Dcps, text).with_bound(bound).unwrap().start()
}

fn asking(goal: Goal, engine: Engine) -> Query {
    Query { goal, shortest: false, engine }
}

fn concluded(source: Source, goals: &[Goal], engine: Engine, least_bound: bool) -> Conclusion {
    let questions = goals.iter().map(|goal| match goal {
        Goal::Target => Question::Failure,
        Goal::Deadlock => Question::Deadlock,
    });
    let inquiry = Inquiry {
        request: Request::of(questions.collect()),
        engine,
        least_bound,
        is_default: false,
        scrutiny: super::Scrutiny::None,
    };
    let allowance = Allowance { timeout: None, memory_mib: 0 };
    conclude(source.into(), &inquiry, allowance, &millis(60_000)).unwrap()
}

fn is_reachable(conclusion: &Conclusion) -> bool {
    match conclusion.answer {
        Answer::Found(_) => true,
        Answer::Never(_) => false,
        _ => panic!("{}", conclusion.reason),
    }
}

#[test]
fn a_deadlock_that_is_ruled_out_for_every_bound_is_found_at_none() {
    let mut proofs = 0;
    let mut made_by_the_bound = 0;
    for seed in 0..1500 {
        let text = random_kill_model(&mut Dice::new(seed));
        let deadlocks = |bound| naive(&at(&text, bound), Goal::Deadlock, 150).flatten().is_some();
        let with_no_bound = deadlocks(Bound::Unbounded);
        let at_some_bound = (0..3).any(|k| deadlocks(Bound::Finite(k)));
        for engine in [Engine::Search, Engine::Cut] {
            let start = at(&text, Bound::Unbounded);
            let found = table::check(&start, asking(Goal::Deadlock, engine), &millis(2));
            let Ok(Finding::Never { for_every_bound, .. }) = found else { continue };
            assert!(!with_no_bound, "seed {seed}, {engine:?}\n{text}");
            assert!(!(for_every_bound && at_some_bound), "seed {seed}, {engine:?}\n{text}");
            proofs += usize::from(for_every_bound);
            made_by_the_bound += usize::from(at_some_bound);
        }
    }
    assert!(proofs > 100 && made_by_the_bound > 5, "{proofs}, {made_by_the_bound}");
}

#[test]
fn the_least_bound_is_that_of_a_naive_search_and_is_always_settled() {
    let mut seen = [0; 2];
    for seed in 0..800 {
        let mut dice = Dice::new(seed);
        let (text, goals, engine) = match seed % 4 {
            0 => (random_kill_model(&mut dice), vec![Goal::Deadlock], Engine::Auto),
            1 => (random_model(&mut dice, "1"), vec![Goal::Deadlock], Engine::Auto),
            2 => (random_model(&mut dice, "1"), vec![Goal::Target], Engine::Summary),
            _ => {
                let text = random_kill_model(&mut dice) + "g4 | m -> g5 | m\ntarget g5\n";
                (text, vec![Goal::Target, Goal::Deadlock], Engine::Auto)
            }
        };
        let reaches = |bound| {
            let runs = goals.iter().map(|&goal| naive(&at(&text, bound), goal, 200));
            runs.collect::<Option<Vec<_>>>().map(|runs| runs.iter().any(Option::is_some))
        };
        let bounds = (0..4).map(Bound::Finite).chain([Bound::Unbounded]);
        let Some(verdicts) = bounds.map(reaches).collect::<Option<Vec<bool>>>() else { continue };
        let conclusion = concluded(Source::of(Format::Dcps, &text), &goals, engine, true);
        let least = is_reachable(&conclusion).then_some(conclusion.bound);
        let expected = verdicts.iter().position(|&reached| reached);
        assert_eq!(least, expected.map(|k| Bound::Finite(k as u32)), "seed {seed}\n{text}");
        seen[usize::from(least.is_some())] += 1;
    }
    assert!(seen.iter().all(|&count| count > 50), "{seen:?}");
}

#[test]
fn a_deadlock_does_not_depend_on_the_level() {
    let mut deadlocks = 0;
    for seed in 0..150 {
        let text = random_model(&mut Dice::new(seed), "1");
        let start = at(&text, Bound::Finite(1));
        let Some(expected) = naive(&start, Goal::Deadlock, 200) else { continue };
        for level in [Level::Dcps, Level::Inherit] {
            let mut input = Input::new("test", Format::Dcps, text.clone());
            input.options.level = level;
            let found =
                concluded(Source::new(input).unwrap(), &[Goal::Deadlock], Engine::Auto, false);
            assert_eq!(is_reachable(&found), expected.is_some(), "seed {seed}, {level:?}");
        }
        deadlocks += usize::from(expected.is_some());
    }
    assert!(deadlocks > 20, "{deadlocks}");
}

#[test]
fn a_run_that_does_not_replay_is_an_internal_error() {
    let start = at("start g | a\ntarget h\ng | a -> g | b\ng | b -> h |", Bound::Finite(0));
    let apply = |number| {
        crate::system::table::Move::Apply(crate::system::table::RuleId::from_number(number))
    };
    let replayed = |moves| Finding::run(moves).replayed(&start, Goal::Target).err();
    assert_eq!(replayed(vec![apply(1), apply(2)]), None);
    assert_eq!(replayed(vec![apply(2)]), Some(Limit::Internal));
    assert_eq!(replayed(vec![apply(1)]), Some(Limit::Internal));
}

/// The input and the question of a row of a table of cases.
fn case(path: &Path, options: &str) -> (Input, Question) {
    let text = std::fs::read(path).unwrap();
    let name = path.to_str().unwrap();
    let text = crate::base::text::decode(name, text).unwrap().text;
    let mut input = Input::beside(path, Format::of_file(name), text).unwrap();
    let mut question = Question::Failure;
    let mut words = options.split(' ');
    while let Some(flag) = words.next() {
        let mut value = || words.next().unwrap().to_owned();
        match flag {
            "--bound" => input.options.bound = Some(value().parse().unwrap()),
            "--target" => input.options.targets.push(value()),
            "--init" => input.options.init = Some(value()),
            "--deadlock" => question = Question::Deadlock,
            _ => assert_eq!(flag, "-"),
        }
    }
    (input, question)
}

#[test]
fn an_engine_that_need_not_decide_a_case_does_not_get_it_wrong() {
    let tests = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests");
    let read = |name: &str| std::fs::read_to_string(tests.join(format!("{name}.tsv"))).unwrap();
    let excuses = read("cases/excused");
    let (mut tried, mut decided) = (0, 0);
    for table in ["cases/search", "cases/proof", "cases/programs", "cases/chain", "quirks/quirks"] {
        for row in read(table).lines().skip(1) {
            let [file, options, verdict, _] = row.split('\t').collect::<Vec<_>>()[..] else {
                panic!("{row}")
            };
            for (name, engine) in
                [("search", Engine::Search), ("cut", Engine::Cut), ("summary", Engine::Summary)]
            {
                if !excuses.contains(&format!("\n{name}\t{file}\t{options}\t")) {
                    continue;
                }
                let (input, question) = case(&tests.join(table).with_file_name(file), options);
                let rules = Rules::load(input).unwrap();
                let (request, budget) =
                    (Request::of(vec![question]), Budget::endless().for_work(5000));
                tried += 1;
                let found = match super::ask(&rules, &rules.start(), &request, engine, &budget) {
                    Answer::Unknown(short) if short.limit != Limit::Internal => continue,
                    Answer::Unknown(_) => "an internal error",
                    Answer::Never(_) => "unreachable",
                    _ => "reachable",
                };
                assert_eq!(found, verdict, "{name}: {row}");
                decided += 1;
            }
        }
    }
    println!("{decided} of {tried}");
    assert!(tried >= excuses.lines().count() - 1, "{decided} of {tried} were decided");
}
