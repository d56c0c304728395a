//! What the constructions say of themselves, against what their threads do.

use super::tests::{random_body, random_tdpn};
use crate::base::budget::Budget;
use crate::engine::table::Query;
use crate::lang::{Format, Input, Level, Source};
use crate::lower::{Guide, Layer, Never};
use crate::session::decide;
use crate::session::story::Episodes;
use crate::session::trace::History;
use crate::system::stepper::Stepper;
use crate::system::table::Machine;
use crate::testing::Dice;

const LEVELS: [Level; 3] = [Level::KillDcps, Level::Dcps, Level::Inherit];

fn at_level(format: Format, text: &str, level: Level) -> Source {
    let mut input = Input::new("test", format, text.to_owned());
    input.options.level = level;
    Source::new(input).unwrap()
}

fn parts(source: &Source) -> (&dyn Layer, &dyn Guide) {
    let layer = source.layer.as_deref().unwrap();
    (layer, layer.guide().unwrap())
}

#[test]
fn every_rule_has_a_sentence_and_every_name_a_legend_with_its_section() {
    let texts = (0..6).map(|seed| (Format::Tdpn, random_tdpn(&mut Dice::new(seed))));
    for (format, text) in texts.chain([(Format::Rnp, "depth 1 main { inc x; halt }".to_owned())]) {
        for level in LEVELS {
            let source = at_level(format, &text, level);
            let ((layer, guide), model) = (parts(&source), &source.model);
            for rule in model.rule_ids() {
                let sentence = layer.narrate(rule).unwrap();
                assert!(sentence.len() > 20 && !sentence.contains(" | "), "{sentence}");
            }
            let states =
                model.states.ids().map(|it| (model.states.name(it), guide.state_legend(it)));
            let symbols =
                model.symbols.ids().map(|it| (model.symbols.name(it), guide.symbol_legend(it)));
            for (name, legend) in states.chain(symbols) {
                let legend = legend.unwrap();
                assert!(!legend.sections.is_empty() && !legend.meaning.is_empty(), "{name}");
                let mut rest = name.to_owned();
                let mut parts: Vec<&str> = legend.parts.iter().map(|part| &*part.0).collect();
                parts.sort_by_key(|part| std::cmp::Reverse(part.len()));
                parts.iter().for_each(|part| rest = rest.replace(part, ""));
                let is_explained = rest.chars().all(|c| "(),'".contains(c));
                assert!(is_explained || !name.starts_with('('), "{name} leaves {rest}");
            }
        }
    }
}

/// Takes some of a tier's moves. Each must be one episode, with the title that it was offered by.
fn follow_moves(source: &Source, tier: usize, most: usize, dice: &mut Dice) -> usize {
    let (layer, guide) = parts(source);
    let mut history = History::new(Stepper::Table(source.start()));
    for taken in 0..most {
        let machine: Machine = history.stepper().machine().unwrap().detach();
        let choices = layer.choices(tier, &machine);
        if choices.is_empty() || machine.at_target() {
            return taken;
        }
        let choice = &choices[dice.below(choices.len())];
        let first = history.cursor() + 1;
        for action in layer.carry_out(tier, &machine, choice).unwrap() {
            history.take(action).unwrap();
        }
        let episodes = Episodes { guide, history: &history };
        let split = episodes.split(tier, first..history.cursor() + 1);
        // With inheritance, the last context still has to be ended.
        let has_coda = source.model.inherit && history.stepper().machine().unwrap().at_target();
        assert_eq!(split.len(), 1 + usize::from(has_coda), "{}", source.input.text);
        let title = episodes.title(tier, split[0].clone()).text;
        assert!(title.ends_with(&layer.label(tier, &machine, choice)), "{title}");
        if let Some(listing) = guide.listing(tier).filter(|it| it.name == "the RNP" && taken > 0) {
            let (line, _) =
                guide.position(tier, &machine, &|| Box::new(std::iter::empty())).unwrap();
            let command = listing.text.lines().nth(line - 1).unwrap();
            assert!(command.contains(&layer.label(tier, &machine, choice)), "{command}: {title}");
        }
    }
    most
}

#[test]
fn the_episodes_of_a_run_are_the_moves_that_made_it() {
    let mut followed = 0;
    for seed in 0..12 {
        let mut dice = Dice::new(seed);
        let source = at_level(Format::Tdpn, &random_tdpn(&mut dice), LEVELS[seed as usize % 3]);
        followed += follow_moves(&source, 0, 4, &mut dice);
        let guess = |dice: &mut Dice, labels| match dice.below(2) {
            0 => "call p".to_owned(),
            _ => format!("goto l{} or goto l{}", dice.below(labels), dice.below(labels)),
        };
        let main = random_body(&mut dice, "halt", guess);
        let text =
            format!("depth 2 main {{ {main} }} proc p {{ call p; return }} at max {{ return }}");
        followed += follow_moves(&Source::of(Format::Rnp, &text), seed as usize % 2, 12, &mut dice);
    }
    let program = Source::of(Format::Counter, include_str!("../../../examples/countdown.cp"));
    let of_program = [0, 1, 2].map(|tier| follow_moves(&program, tier, 12, &mut Dice::new(1)));
    assert!(followed > 80 && of_program[0] == 12, "{followed}, {of_program:?}");
}

#[test]
fn no_marking_that_the_threads_get_to_is_called_never() {
    let mut facts = 0;
    for seed in 0..60 {
        let mut dice = Dice::new(seed);
        let source = Source::of(Format::Tdpn, &random_tdpn(&mut dice));
        let budget = Budget::endless().for_work(50_000);
        let mut machine = source.start();
        if decide::check(&source, &machine, Query::default(), &budget).unwrap().is_reachable() {
            continue;
        }
        let why_not = decide::why_not(&source, &machine, &budget).unwrap();
        facts += why_not.never.len();
        let (layer, _) = parts(&source);
        for _ in 0..8 {
            let choices = layer.choices(0, &machine);
            let Some(choice) = choices.get(dice.below(choices.len().max(1))) else { break };
            machine.run(&layer.carry_out(0, &machine, choice).unwrap()).unwrap();
            let name = |symbol| source.model.symbols.name(symbol);
            let stacks = machine.usable().map(|it| machine.stack(it).map(name).collect::<String>());
            let stacks: Vec<String> = stacks.collect();
            let has = |(place, count): &(String, u32)| {
                stacks.iter().filter(|it| **it == format!("⊤{place}")).count() >= *count as usize
            };
            let holds = |never: &Never| matches!(never, Never::Tokens(it) if it.iter().all(has));
            assert!(!why_not.never.iter().any(holds), "seed {seed}: {why_not:?}");
        }
    }
    assert!(facts > 30, "{facts}");
}
