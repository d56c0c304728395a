use super::*;
use crate::lang::{Format, Input, Source};
use crate::system::table::{Bound, Builder, Effect, Model};
use crate::testing::{Dice, random_source};

fn printed(model: &Model) -> String {
    let mut out = Vec::new();
    print(model, &mut out).unwrap();
    String::from_utf8(out).unwrap()
}

fn rules(text: &str) -> Vec<String> {
    let model = Source::of(Format::Dcps, &format!("start g | a\n{text}")).model;
    model.rule_ids().map(|id| model.labelled_rule_text(id)).collect()
}

fn refusal(text: &str) -> crate::Error {
    Source::new(Input::new("m.dcps", Format::Dcps, text.to_owned())).err().unwrap()
}

#[test]
fn a_printed_model_parses_to_itself() {
    for seed in 0..300 {
        let model = random_source(&mut Dice::new(seed)).model;
        let again = Source::of(Format::Dcps, &printed(&model)).model;
        assert_eq!(printed(&again), printed(&model));
        assert!(model.rule_ids().all(|id| again.same_rule(&model, id) == Some(id)), "seed {seed}");
    }
}

#[test]
fn any_name_is_printed_so_that_it_reads_back() {
    let pieces = [
        "a", "(", ")", ",", " ", "\"", "\\", "n", "#", "/", "-", ">", "ε", "spawn", "kill",
        "start", "|", ":", "\n", "\x1b", "'", "?", "⊤", "→", "\u{a0}", "\u{202e}",
    ];
    for seed in 0..5000 {
        let mut dice = Dice::new(seed);
        let mut name = || {
            (0..dice.below(5))
                .collect::<Vec<_>>()
                .iter()
                .map(|_| dice.one_of(&pieces).unwrap())
                .collect::<String>()
        };
        let mut builder = Builder::new(Bound::Unbounded);
        let state = builder.states.intern(&name());
        let symbols = [(); 3].map(|()| builder.symbols.intern(&name()));
        builder.start = (state, symbols[0]);
        builder.targets = vec![state];
        let id = builder.rule(
            state,
            symbols[0],
            state,
            &symbols[1..1 + seed as usize % 3],
            if seed % 2 == 0 { Effect::Spawn(symbols[2]) } else { Effect::None },
        );
        let model = builder.finish();
        assert_eq!(
            Source::of(Format::Dcps, &printed(&model)).model.same_rule(&model, id),
            Some(id),
            "{}",
            printed(&model)
        );
    }
}

#[test]
fn every_notation_reads() {
    assert_eq!(rules("g|a->h|b c"), ["g | a -> h | b c"]);
    assert_eq!(rules("g | a ↪ h' | b, c ▷ d // comment"), ["g | a -> h' | b c spawn d"]);
    assert_eq!(rules("killable k\n(x, 1)\u{a0}|\tk → 7 | ⋫ k"), ["(x,1) | k -> 7 | ε kill k"]);
    assert_eq!(
        rules("target: start | bound -> lock | spawn"),
        ["target: start | bound -> lock | \"spawn\""]
    );
    assert_eq!(rules("g | \"a # b\" -> 状態 | \"ε\" # comment"), ["g | \"a # b\" -> 状態 | \"ε\""]);
}

#[test]
fn all_errors_come_at_once_with_advice() {
    let error = refusal(
        "start g | a\ntraget h\ng | a -> h | a b c\n\
         1: g | a -> h |\ng | a -> h | a spwan b\nbound many\n",
    );
    assert_eq!(error.located().iter().map(|found| found.0).collect::<Vec<_>>(), [2, 3, 4, 5, 6]);
    for advice in [
        "did you mean `target`?",
        "`g | a -> g | a2 c`, `g | a2 -> h | a b`",
        "did you mean `spawn`?",
        "m.dcps:3:14",
    ] {
        assert!(error.to_string().contains(advice), "{advice} in {error}");
    }
}

#[test]
fn killable_symbols_must_stand_alone() {
    for rule in [
        "g | a -> g | k",
        "g | k -> g | a",
        "g | k -> g | k k",
        "g | a -> g | kill k",
        "g | k -> g | m kill k",
        "inherit\ng | k -> g | kill k",
    ] {
        assert_eq!(
            refusal(&format!("start g | a\nkillable k m\n{rule}")).located().len(),
            1,
            "{rule}"
        );
    }
}

#[test]
fn rules_that_can_never_apply_are_warned_of() {
    let source =
        Source::of(Format::Dcps, "start g | a\ng | a -> h | b\nh | c -> g |\nx | b -> g |\n");
    assert_eq!(source.warnings(), ["warning: test:3: the rules on lines 3 and 4 can never apply"]);
}
