use super::*;
use crate::lang::Format;
use crate::lang::Source;
use crate::session::trace::Recording;
use crate::testing::millis;

fn open(format: Format, text: &str) -> Debugger {
    Debugger::new(Recording::new(Source::of(format, text)))
}

fn session(text: &str) -> Debugger {
    Debugger::new(
        Recording::replay(crate::session::trace::TraceFile::parse("t.ron", text).unwrap(), None)
            .unwrap(),
    )
}

/// Runs commands separated by `;`, and returns what the last one says.
fn run(debugger: &mut Debugger, script: &str) -> String {
    let mut run_one = |line: &str| {
        debugger
            .complete(parse_line(line).unwrap().unwrap(), &millis(60_000))
            .unwrap()
            .lines(debugger)
            .join("\n")
    };
    script.split(';').map(&mut run_one).collect::<Vec<_>>().pop().unwrap()
}

fn stops(debugger: &mut Debugger, command: &str) -> Vec<usize> {
    let mut stops = vec![debugger.history().cursor()];
    while stops.len() < 2 || stops[stops.len() - 1] != stops[stops.len() - 2] {
        run(debugger, command);
        stops.push(debugger.history().cursor());
    }
    stops[1..stops.len() - 1].to_vec()
}

const STUCK: &str = include_str!("../../../sessions/stuck-on-lock.ron");

#[test]
fn breakpoints_stop_at_the_same_steps_in_both_directions() {
    let cases: [(&str, &[usize]); 6] = [
        ("state main", &[2, 22]),
        ("symbol ⊤", &[2, 3, 11, 15, 24]),
        ("rule 30", &[17]),
        ("thread T3", &[8, 23]),
        ("switch", &[8, 12, 16, 23]),
        ("stuck", &[]),
    ];
    for (breakpoint, hits) in cases {
        let debugger = &mut session(STUCK);
        run(debugger, &format!("goto start; break {breakpoint}"));
        assert_eq!(stops(debugger, "continue"), [hits, &[27]].concat(), "{breakpoint}");
        assert_eq!(
            stops(debugger, "reverse-continue"),
            hits.iter().copied().rev().chain([0]).collect::<Vec<_>>(),
            "{breakpoint}"
        );
    }
    let debugger = &mut session(STUCK);
    run(debugger, "switch T10; goto 0; break stuck; continue");
    assert_eq!(debugger.history().cursor(), 27);
}

#[test]
fn walking_back_crosses_snapshots() {
    let debugger = &mut open(Format::Dcps, "start g | a\ng | a -> h | a\nh | a -> g | a");
    run(debugger, "random 2100; break state h");
    assert_eq!(
        stops(debugger, "reverse-continue"),
        (0..1050).rev().map(|n| 2 * n + 1).chain([0]).collect::<Vec<_>>()
    );
}

#[test]
fn a_program_is_stepped_by_statements() {
    let debugger = &mut session(include_str!("../../../sessions/bluetooth.ron"));
    let mut after = |script: &str| {
        run(debugger, script);
        debugger.history().cursor()
    };
    assert_eq!(
        after("goto 12; step"),
        14,
        "a return and the taking of its value are one statement"
    );
    assert_eq!(after("reverse-step"), 12);
    assert_eq!(after("goto 1; next"), 14, "the call, with another thread's context inside it");
    assert_eq!(after("reverse-next"), 1);
    assert_eq!(after("goto 7; finish"), 8);
    assert_eq!(after("goto 7; reverse-finish"), 5);
    assert_eq!(after("goto 0; break change stopped; continue"), 10);
    assert_eq!(after("delete; break line 31; continue"), 15);
    assert_eq!(after("goto 0; follow T1; step"), 4);
}

#[test]
fn a_counter_program_is_stepped_and_scheduled_at_each_layer() {
    let debugger = &mut open(Format::Counter, include_str!("../../../examples/countdown.cp"));
    assert!(
        run(debugger, "take 1; take 1; take 1; take 1; print")
            .contains("line 6: if x = 0 then goto end else goto down; x=2")
    );
    assert!(run(debugger, "previous-move; print").contains("line 5: inc x; x=1"));
    assert!(run(debugger, "goto end; layer RNP; take 2; why").contains("can"));
    assert!(run(debugger, "lost").contains("The target was lost at step"));
    run(debugger, "previous-move; take 1; solve");
    assert!(debugger.stepper().machine().unwrap().at_target());
}

#[test]
fn dead_ends_are_explained_in_the_terms_of_the_net() {
    let debugger = &mut open(Format::Tdpn, include_str!("../../../examples/two-tokens.tdpn"));
    run(debugger, "apply 1; apply 2; apply 6; apply 9; apply 10; mark reading");
    assert!(
        run(debugger, "switch T1; why").contains("The switch at step 6 left a token half read")
    );
    assert!(
        run(debugger, "goto reading; apply 11; apply 7; switch T3; apply 14; why")
            .contains("The guessed word is not a fork of the transducer")
    );
}

#[test]
fn a_deadlock_is_told_from_a_used_up_bound() {
    assert!(
        run(&mut session(STUCK), "why")
            .starts_with("Stuck: the bound K = 1 is used up. With K = 2 the run could go on.")
    );
    let why = run(&mut session(include_str!("../../../sessions/philosophers.ron")), "why");
    assert!(why.starts_with("Deadlock") && why.contains("T0 → T1 → T2 → T0"), "{why}");
    assert!(
        why.contains("T2 waits at line 16 for `fork1`, which T0 took at line 24, step 3."),
        "{why}"
    );
}

#[test]
fn a_change_that_cuts_the_run_keeps_the_old_one() {
    let debugger = &mut session(STUCK);
    assert!(
        run(debugger, "bound 0")
            .contains("step 23 (`switch T3`) cannot be taken: T3 is out of switches")
    );
    assert_eq!(debugger.history().len(), 22);
    run(debugger, "revert");
    assert_eq!(debugger.history().len(), 27);
    run(debugger, "bound 2; solve");
    assert!(debugger.stepper().machine().unwrap().at_target());
}

#[test]
fn an_edited_program_keeps_the_run_as_far_as_it_fits() {
    let debugger = &mut session(include_str!("../../../sessions/lost-update.ron"));
    let text = format!("\n\nglobal spare: bool = true;\n{}", debugger.input().text);
    let mut edit = |text: String| {
        let finish = (debugger.edit_job(0, text).run)(&millis(10_000));
        finish(debugger).unwrap().lines(debugger).concat()
    };
    assert_eq!(edit(text.clone()), "the whole run still fits");
    let cut = edit(text.replace("seen + 1", "balance + 1"));
    assert!(cut.starts_with("step 7") && cut.contains("balance = balance + 1"), "{cut}");
}

#[test]
fn the_manual_has_the_table_of_commands() {
    let mut table = String::new();
    for group in COMMANDS.chunk_by(|a, b| a.group == b.group) {
        table += &format!("\n### {}\n\n| keys | command | does |\n|---|---|---|\n", group[0].group);
        for spec in group {
            let keys = spec.keys.iter().map(|key| format!("`{key}`")).collect::<Vec<_>>().join(" ");
            table +=
                &format!("| {keys} | `{}` | {} |\n", spec.usage().replace('|', "\\|"), spec.help);
        }
    }
    let path = concat!(env!("CARGO_MANIFEST_DIR"), "/docs/commands.md");
    let page = std::fs::read_to_string(path).unwrap();
    let fresh = format!("{}{table}", &page[..page.find("\n### ").unwrap_or(page.len())]);
    if std::env::var_os("REDRAW").is_some() {
        std::fs::write(path, &fresh).unwrap();
    }
    assert!(
        std::fs::read_to_string(path).unwrap() == fresh,
        "run `REDRAW=1 cargo test` to bring the page up to date"
    );
    let keys: Vec<&str> = COMMANDS.iter().flat_map(|spec| spec.keys).copied().collect();
    assert_eq!(
        keys.iter().collect::<std::collections::HashSet<_>>().len(),
        keys.len(),
        "a key is bound twice"
    );
}
