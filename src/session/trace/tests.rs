use super::*;
use crate::lang::{Format, Source};
use crate::system::table::Move;
use crate::testing::{Dice, picture, random_source, wander};

const BUSY: &str = "start g | a\nbound unbounded\ng | a -> g | a b spawn a\ng | a -> g | a a\ng | a -> g |\ng | b -> g | a\n";

fn saved(recording: &Recording) -> String {
    let mut bytes = Vec::new();
    recording.to_file().write(&mut bytes).unwrap();
    String::from_utf8(bytes).unwrap()
}

/// Grows a tree by going back and moving differently. Returns each run that was made.
fn grow(history: &mut History, dice: &mut Dice, steps: usize) -> Vec<Vec<Move>> {
    let mut grow_once = |_| {
        history.visit(dice.below(history.branches().len()), 0);
        history.go_to(dice.below(history.len() + 1));
        wander(&mut history.stepper().machine().unwrap().clone(), dice, steps)
            .into_iter()
            .for_each(|action| history.take(action).unwrap());
        history.moves(history.cursor())
    };
    (0..8).map(&mut grow_once).collect()
}

#[test]
fn any_jump_gives_what_stepping_from_the_start_gives() {
    for seed in 0..60 {
        let mut dice = Dice::new(seed);
        let (source, steps) = if seed < 3 {
            (Source::of(Format::Dcps, BUSY), 3000)
        } else {
            (random_source(&mut dice), 12)
        };
        let mut history = History::new(crate::system::stepper::Stepper::Table(source.start()));
        let runs = grow(&mut history, &mut dice, steps);
        for _ in 0..40 {
            let branch = dice.below(history.branches().len());
            history.visit(branch, dice.below(history.branches()[branch].end() + 1));
            let (here, mut expected) = (history.cursor(), source.start());
            expected.run(&history.moves(here)).unwrap();
            history.go_to(here + 1 + dice.below(5));
            history.go_to(here);
            assert_eq!(
                picture(history.stepper().machine().unwrap()),
                picture(&expected),
                "seed {seed}"
            );
            assert_eq!(history.context_at(here).0, expected.active().id);
        }
        // No run was lost: taking it again adds nothing.
        let sizes = |history: &History| {
            history.branches().iter().map(|branch| branch.end()).collect::<Vec<_>>()
        };
        let before = sizes(&history);
        for run in runs {
            history.go_to(0);
            run.into_iter().for_each(|action| history.take(action).unwrap());
        }
        assert_eq!(sizes(&history), before, "seed {seed}");
    }
}

#[test]
fn saving_and_loading_change_nothing() {
    for seed in 0..100 {
        let mut dice = Dice::new(seed);
        let mut recording = Recording::new(random_source(&mut dice));
        let history = &mut recording.history;
        grow(history, &mut dice, 8);
        history.marks.insert("a \"mark\"".into(), history.position());
        history.rename(history.current(), "line\nbreak");
        if history.branches().len() > 2 {
            history.drop_branch(1 + dice.below(2));
        }
        history.go_to(dice.below(history.len() + 1));
        history.notes.insert(history.position(), "\\ ) // \u{1b}".into());
        let text = saved(&recording);
        let loaded = Recording::replay(TraceFile::parse("t.ron", &text).unwrap(), None).unwrap();
        assert_eq!(saved(&loaded), text, "seed {seed}");
        assert_eq!(
            picture(loaded.history.stepper().machine().unwrap()),
            picture(recording.history.stepper().machine().unwrap())
        );
    }
}

#[test]
fn a_long_trace_reads_the_same_the_quick_way() {
    let text = include_str!("../../../sessions/countdown.ron");
    let plain = |text: &str| ron::from_str::<schema::Trace>(text).ok();
    assert_eq!(long::read(text, plain), Some(plain(text).unwrap()));
    for (old, new) in [
        ("Switch(80),", "Switch(80), Apply(1),"),
        ("Switch(80),", "Switch(80), // ]"),
        ("Switch(80),", "Swatch(80),"),
    ] {
        let changed = text.replacen(old, new, 1);
        assert_ne!(changed, text);
        let migrated = plain(&changed).map(|it| schema::Trace { version: schema::VERSION, ..it });
        assert_eq!(TraceFile::parse("t.ron", &changed).ok().map(|file| file.0), migrated);
    }
}

#[test]
fn a_trace_cut_at_any_byte_is_refused() {
    let text = include_str!("../../../sessions/out-of-switches.ron").trim_end();
    assert!(text.char_indices().all(|(end, _)| TraceFile::parse("t.ron", &text[..end]).is_err()));
}

#[test]
fn origins_are_the_steps_that_a_tagged_replay_gives() {
    for seed in 0..200 {
        let mut dice = Dice::new(seed);
        let source =
            if seed % 2 == 0 { Source::of(Format::Dcps, BUSY) } else { random_source(&mut dice) };
        let mut history = History::new(crate::system::stepper::Stepper::Table(source.start()));
        // For each thread, its birth and the step behind each symbol, bottom first.
        let mut tags: Vec<(usize, Vec<usize>)> = vec![(0, vec![0])];
        for (action, step) in wander(&mut source.start(), &mut dice, 40).into_iter().zip(1..) {
            if let Some(rule) = action.rule().map(|id| &source.model[id]) {
                let stack = &mut tags[history.stepper().machine().unwrap().active().id.index()].1;
                let old = stack.pop().unwrap();
                stack.extend(
                    rule.push.iter().rev().enumerate().map(|(at, &symbol)| {
                        if at == 0 && symbol == rule.top { old } else { step }
                    }),
                );
                tags.extend(rule.spawned().map(|_| (step, vec![step])));
            }
            history.take(action).unwrap();
        }
        for thread in history.stepper().machine().unwrap().threads() {
            let origins = (0..history.stepper().machine().unwrap().depth(thread))
                .rev()
                .map(|depth| history.origin(thread, depth))
                .collect();
            assert_eq!((history.birth(thread), origins), tags[thread.id.index()], "seed {seed}");
        }
    }
}
