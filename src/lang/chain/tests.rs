use crate::base::budget::Budget;
use crate::engine::table::{Engine, Finding, Query};
use crate::lang::{Format, Input, Level, Output, Source, translate};
use crate::system::table::{Bound, Machine, Move};
use crate::testing::{Dice, millis, wander};

fn translated(format: Format, text: &str, output: Output) -> String {
    let mut out = Vec::new();
    translate(Input::new("test", format, text.to_owned()), output, &Budget::endless()).unwrap()(
        &mut out,
    )
    .unwrap();
    String::from_utf8(out).unwrap()
}

fn verdict(format: Format, text: &str) -> bool {
    let source = Source::of(format, text);
    crate::session::decide::check(&source, &source.start(), Query::default(), &millis(60_000))
        .unwrap()
        .is_reachable()
}

pub fn random_tdpn(dice: &mut Dice) -> String {
    let length = 1 + dice.below(2);
    let letters = |dice: &mut Dice, count: usize| {
        (0..count).map(|_| format!(" {}", dice.below(2))).collect::<String>()
    };
    let mut text = format!(
        "alphabet 0 1\ninit{}\nfinal 1{}\n",
        " 0".repeat(length),
        letters(dice, length - 1)
    );
    for (kind, arity) in [("move", 2), ("fork", 3), ("join", 3)] {
        text += &format!("{kind} {{\nstart p\naccept p q\n");
        for _ in 0..dice.below(4) {
            let from = ["p", "p", "q"][dice.below(3)];
            let to = ["p", "q"][dice.below(2)];
            text += &format!("{from} -> {to} :{}\n", letters(dice, arity));
        }
        text += "}\n";
    }
    text
}

/// Labelled commands on two counters, each made by `special` or plain, and then `last`.
pub fn random_body(
    dice: &mut Dice,
    last: &str,
    special: impl Fn(&mut Dice, usize) -> String,
) -> String {
    let length = 1 + dice.below(5);
    let command = |at: usize| match dice.below(5) {
        0 | 1 => format!("l{at}: inc {};", ["x", "y"][dice.below(2)]),
        2 => format!("l{at}: dec {};", ["x", "y"][dice.below(2)]),
        _ => format!("l{at}: {};", special(dice, length + 1)),
    };
    format!("{} l{length}: {last}", (0..length).map(command).collect::<String>())
}

#[test]
fn a_counter_program_halts_exactly_if_its_rnp_does() {
    let mut halting = 0;
    for seed in 0..120 {
        let mut dice = Dice::new(seed);
        let test = |dice: &mut Dice, labels| {
            format!("if x = 0 then goto l{} else goto l{}", dice.below(labels), dice.below(labels))
        };
        let program = format!("bound exp2({})\n{}", seed % 2, random_body(&mut dice, "halt", test));
        let halts = verdict(Format::Counter, &program);
        assert_eq!(
            verdict(Format::Rnp, &translated(Format::Counter, &program, Output::Rnp)),
            halts,
            "{program}"
        );
        halting += usize::from(halts);
    }
    assert!((20..100).contains(&halting), "{halting}");
}

#[test]
fn an_rnp_halts_exactly_if_its_tdpn_is_coverable() {
    let mut halting = 0;
    for seed in 0..300 {
        let mut dice = Dice::new(seed);
        let jump = |dice: &mut Dice, labels| {
            format!("goto l{} or goto l{}", dice.below(labels), dice.below(labels))
        };
        let call = |dice: &mut Dice, labels| {
            if dice.below(2) == 0 { "call p".to_owned() } else { jump(dice, labels) }
        };
        let main = random_body(&mut dice, "halt", call);
        let below = random_body(&mut dice, "return", call);
        let at_max = random_body(&mut dice, "return", jump);
        let program = format!(
            "depth {}\nmain {{ call p; {main} }}\nproc p {{ {below} }} at max {{ {at_max} }}",
            1 + seed % 5
        );
        let halts = verdict(Format::Rnp, &program);
        assert_eq!(
            verdict(Format::Tdpn, &translated(Format::Rnp, &program, Output::Tdpn)),
            halts,
            "{program}"
        );
        assert_eq!(
            translated(Format::Rnp, &program, Output::Rnp),
            translated(Format::Rnp, &translated(Format::Rnp, &program, Output::Rnp), Output::Rnp)
        );
        halting += usize::from(halts);
    }
    assert!((30..270).contains(&halting), "{halting}");
}

#[test]
fn a_tdpn_has_the_verdict_of_its_net_and_of_its_threads() {
    let mut coverable = 0;
    for seed in 0..200 {
        let net = random_tdpn(&mut Dice::new(seed));
        let expected = verdict(Format::Tdpn, &net);
        assert_eq!(
            verdict(Format::Pnml, &translated(Format::Tdpn, &net, Output::Net)),
            expected,
            "{net}"
        );
        assert_eq!(
            verdict(Format::Dcps, &translated(Format::Tdpn, &net, Output::Model(Level::KillDcps))),
            expected,
            "{net}"
        );
        coverable += usize::from(expected);
    }
    assert!((30..170).contains(&coverable), "{coverable}");
}

#[test]
fn the_layers_answer_as_the_threads_do_in_the_middle_of_any_schedule() {
    let mut seen = [0; 2];
    for seed in 0..900 {
        let mut dice = Dice::new(seed);
        let mut input = Input::new("test", Format::Tdpn, random_tdpn(&mut dice));
        input.options.level = [Level::KillDcps, Level::Dcps, Level::Inherit][seed as usize % 3];
        let source = Source::new(input).unwrap();
        let mut machine: Machine = source.start();
        let layer = source.layer.as_ref().unwrap();
        let Ok(Finding::Run { moves, .. }) =
            crate::session::decide::check(&source, &machine, Query::default(), &millis(60_000))
        else {
            continue;
        };
        machine.run(&moves[..dice.below(moves.len())]).unwrap();
        wander(&mut machine, &mut dice, seed as usize % 7);
        let machine = machine.detach();
        let above = layer
            .decide(&machine, Query::default(), &millis(60_000))
            .and_then(|found| found.replayed(&machine, Default::default()));
        assert!(
            above.is_ok() || source.input.options.level == Level::Inherit || machine.at_target(),
            "seed {seed}: {above:?}"
        );
        let query = Query { engine: Engine::Cut, ..Query::default() };
        let below = crate::session::decide::check(&source, &machine, query, &millis(60));
        if let (Ok(above), Ok(below)) = (above, below)
            && !machine.at_target()
        {
            assert_eq!(above.is_reachable(), below.is_reachable(), "seed {seed}");
            seen[usize::from(above.is_reachable())] += 1;
        }
    }
    assert!(seen.iter().all(|&count| count > 30), "{seen:?}");
}

#[test]
fn the_three_ways_not_to_halt_are_told_apart() {
    let reason = |text: &str| {
        let source = Source::of(Format::Counter, text);
        format!(
            "{:?}",
            crate::session::decide::check(
                &source,
                &source.start(),
                Query::default(),
                &millis(60_000)
            )
            .unwrap()
        )
    };
    assert!(reason("bound exp2(1) inc x; dec x; dec x; halt").contains("aborts"));
    assert!(reason("bound exp2(0) inc x; inc x; inc x; halt").contains("passes its bound"));
    assert!(reason("bound exp3(20) a: inc x; goto a; halt").contains("passes its bound"));
    assert!(reason("bound exp3(20) a: inc x; dec x; goto a; halt").contains("loops"));
    assert!(reason("bound exp3(20) inc x; halt").contains("more than 2^2^1048576 steps"));
}

#[test]
fn a_label_behind_a_faulty_command_is_not_called_missing() {
    let counter = "bound exp2(0) goto end; goto lost; oops\nend: halt";
    let recursive = "depth 1 main { goto end; goto lost; oops\nend: halt }";
    let refusals = [
        super::counter::CounterProgram::parse(counter).err().unwrap().render("test", counter),
        super::rnp_parser::parse(recursive).err().unwrap().render("test", recursive),
    ];
    for refusal in refusals.map(|error| error.to_string()) {
        assert!(refusal.contains("found `oops`"), "{refusal}");
        assert!(refusal.contains("there is no label `lost`"), "{refusal}");
        assert!(!refusal.contains("there is no label `end`"), "{refusal}");
    }
}

#[test]
fn the_translation_grows_with_the_bits_of_the_depth() {
    let rules = |n: u32| {
        Source::of(Format::Counter, &format!("bound exp3({n}) inc x; halt")).model.rules.len()
    };
    assert!(rules(40) < 2 * rules(20));
}

/// What the layer says of a small net after T0 has taken some steps, and perhaps a switch.
fn remarks(bound: u32, level: Level, steps: usize, switch: bool) -> String {
    let text = include_str!("../../../examples/two-tokens.tdpn");
    let mut input = Input::new("test", Format::Tdpn, text.to_owned());
    input.options.bound = Some(Bound::Finite(bound));
    input.options.level = level;
    let source = Source::new(input).unwrap();
    let mut machine = source.start();
    for _ in 0..steps {
        let rule = *machine.matching(machine.active()).last().unwrap();
        machine.step(Move::Apply(rule)).unwrap();
    }
    if switch {
        let other = machine.waiting().next().unwrap().id;
        machine.step(Move::Switch(other)).unwrap();
    }
    let remarks = source.layer.as_ref().unwrap().explain(&machine, &|| Box::new([].into_iter()));
    remarks.into_iter().map(|remark| remark.text).collect()
}

#[test]
fn a_dead_end_is_not_blamed_on_the_wrong_thing() {
    // At K = 0 the threads cannot carry the fork out, but it is enabled.
    assert_eq!(remarks(0, Level::KillDcps, 2, false), "");
    // Below a reduction the step of the switch is not known, and is not made up.
    assert!(remarks(1, Level::KillDcps, 5, true).starts_with("The switch at step 6 left a token"));
    assert!(remarks(1, Level::Dcps, 5, true).starts_with("A switch left a token"));
}
