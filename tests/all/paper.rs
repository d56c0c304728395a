//! The paper's constructions, explained: stories, legends, why not, LaTeX and drawings.

use serde_json::json;

use crate::pty::Pty;
use crate::support::{Folder, can_use};

/// Names that mean something to TeX or to Graphviz, or that have no glyph there.
const HOSTILE: &str = r#"start "\\input{x}%$&#_^~" | 世界
target "</a>\"q\"\\N\\l"
"é--`!`ð": "\\input{x}%$&#_^~" | 世界 -> "[ab]{" | "}$$" 世界 spawn "🙂 γ$"
"[ab]{" | "}$$" -> "</a>\"q\"\\N\\l" | ε
"#;

const MODELS: [&str; 7] = [
    "examples/kills.dcps",
    "examples/two-tokens.tdpn",
    "examples/countdown.cp",
    "tests/quirks/open.spec",
    "tests/quirks/inline.tts",
    "tests/quirks/two.pds",
    "tests/frozen/v1-rnp.ron",
];

fn with_models() -> Folder {
    let others = ["tests/quirks/two.init", "tests/quirks/two.spec", "examples/counter.c"];
    let folder = Folder::with(&[&MODELS[..], &others].concat());
    folder.write("hostile.dcps", HOSTILE);
    folder
}

fn run(folder: &Folder, file: &str, commands: &str) -> String {
    folder.write("script", commands.replace(';', "\n"));
    folder.shell(&format!("dcps run {file} --script script")).ok().out
}

#[test]
fn every_model_has_one_story_from_check_from_story_and_on_the_page() {
    let folder = with_models();
    for (file, told) in [
        ("kills.dcps", "T3  is switched in; T0 has finished"),
        ("kills.dcps --level dcps", "first: owed2 | collector"),
        ("two-tokens.tdpn", "join 01 + 10 → 11; now 1 on 11"),
        ("two-tokens.tdpn --level inherit", "join 01 + 10 → 11; now 1 on 11"),
        ("countdown.cp", "line 7: dec x; now x=1"),
        ("open.spec", "t3: a + 5 free → b + 5 free"),
        ("inline.tts", "confirm the target 1|1,0"),
        ("two.pds", "P1: 0 0 -> 1 1 0"),
    ] {
        let checked = folder.shell(&format!("dcps check {file} --witness run.ron")).out;
        let (_, story) = checked.split_once('\n').unwrap();
        assert!(story.contains(told), "{file}: {checked}");
        assert_eq!(run(&folder, "run.ron", "end;story"), story, "{file}");
        let page = folder.shell("dcps export run.ron --format html").ok().out;
        let rows = page.split("<script").next().unwrap();
        let told = told.trim_start_matches("T3  ").replace('>', "&gt;");
        assert!(rows.contains(&told), "{file}");
    }
}

#[test]
fn a_story_is_told_in_the_chosen_layer() {
    let folder = with_models();
    let story = |layer: &str| run(&folder, "countdown.cp", &format!("solve;layer {layer};story"));
    assert!(story("RNP").contains("@0 call inc") && story("RNP").contains("… steps"));
    assert!(story("net").contains("move [halt]@0 → [halted]"));
    assert!(story("rules").contains("all match, so it is covered"));
}

#[test]
fn the_legend_explains_a_name_part_by_part() {
    let folder = with_models();
    let legend = |file: &str, name: &str| run(&folder, file, &format!("legend {name}"));
    let verify = legend("two-tokens.tdpn", "(join,p,1,pop2,δ0)");
    for part in ["pop2    input 2", "δ0      its edge p -> q : 0 1 1", "section 3 and appendix A.1"]
    {
        assert!(verify.contains(part), "{verify}");
    }
    assert!(legend("two-tokens.tdpn", "pop2").contains("pop2    input 2"));
    assert!(legend("two-tokens.tdpn", "").contains("Without ⊤"));
    assert!(legend("kills.dcps --level inherit", "γdorm").contains("appendix C"));
    assert!(legend("kills.dcps --level dcps", "γspawn").contains("the killer's heir"));
    assert!(legend("open.spec", "(any,free)").contains("any number of tokens"));
    folder.script("two-tokens.tdpn", "legend γverfy").refused("γverify");
    assert_eq!(folder.script("kills.dcps", "legend").status, 1);
}

#[test]
fn in_the_middle_of_a_kill_the_net_is_as_it_was_before() {
    let folder = with_models();
    let printed = run(&folder, "two-tokens.tdpn --level dcps", "solve;goto 72;print");
    assert!(printed.contains("state (return,"), "{printed}");
    assert!(printed.contains("read 01 10, guessed 11") && printed.contains("1 on 01; 1 on 10"));
}

#[test]
fn why_not_starts_from_the_target_in_the_users_names() {
    let folder =
        Folder::with(&["examples/mutex.dcps", "examples/readers.spec", "examples/first.dcps"]);
    let check = |line: &str| folder.shell(&format!("dcps check {line}")).ok();
    let needed = json!({"state": "busy", "tops": ["enter"]});
    assert_eq!(check("mutex.dcps --json").json()["never"], json!([needed]));
    let explained = check("mutex.dcps --json --explain").json();
    let exclusion = json!({"state": null, "tops": ["enter", "enter"]});
    assert_eq!(explained["never"].as_array().unwrap()[..2], [needed, exclusion]);
    assert_eq!(explained["rests_on"], json!([]));
    let first = "`clash` needs `busy` with a thread at `enter`";
    assert!(check("mutex.dcps --explain").out.contains(first));
    assert!(check("mutex.dcps --explain --level inherit").out.contains(first));
    assert!(run(&folder, "mutex.dcps", "apply hire;why").contains(first));
    assert_eq!(folder.script("mutex.dcps", "why").json()["never"], explained["never"]);
    assert!(check("readers.spec --explain").out.contains("`permits` + `reading` + 3 × `writing`"));

    let bounded = check("first.dcps --bound 0 --explain --json").json();
    assert!(bounded["rests_on"].as_array().unwrap().contains(&json!("bound")), "{bounded}");
    folder.write(
        "deep.dcps",
        "start g | a\ntarget t\nbound unbounded\ng | a -> h | x b\n\
        h | x -> i | ε\ni | c -> t | ε\ng | a -> j | x c\n",
    );
    assert_eq!(check("deep.dcps --explain --json").json()["rests_on"], json!(["stacks"]));
    folder
        .write("dry.spec", "vars p q rules q >= 1 -> p' = p + 1; init p = 0, q = 0 target p >= 1");
    assert!(check("dry.spec").out.contains("no token ever gets to `p`"));
    assert!(folder.script("first.dcps", "why").json().get("never").is_none());
}

#[test]
fn pdflatex_takes_the_latex_of_any_run() {
    let folder = with_models();
    let has_latex = can_use("pdflatex", folder.shell("kpsewhich tikz.sty").status == 0);
    for (file, range, held) in [
        ("hostile.dcps", "", r"\codepoint{1F642}"),
        ("two-tokens.tdpn", "--from 25 --to 40", r"\move{join 01 {+} 10 $\rightarrow$ 11}"),
        ("kills.dcps --level inherit", "--to 0", r"\step{0}"),
        ("counter.c", "", "count"),
    ] {
        folder.shell(&format!("dcps check {file} --witness run.ron"));
        folder.shell(&format!("dcps export run.ron --format latex {range} > run.tex")).ok();
        let document = folder.read("run.tex");
        assert!(document.contains(held) && !document.contains(r"\input"), "{file}: {document}");
        if range.starts_with("--from") {
            let has = |step: usize| document.contains(&format!(r"\step{{{step}}}"));
            assert_eq!([23, 24, 40, 41].map(has), [false, true, true, false]);
        }
        if has_latex {
            let log =
                folder.shell("pdflatex -interaction=nonstopmode -halt-on-error run.tex").ok().out;
            assert!(
                !log.contains("Overfull") && !log.contains("Missing character"),
                "{file}: {log}"
            );
        }
    }
}

#[test]
fn graphviz_takes_the_structure_of_every_model() {
    let folder = with_models();
    let has_graphviz = can_use("Graphviz", folder.shell("dot -V").status == 0);
    for (file, drawn) in [
        ("hostile.dcps", "🙂"),
        ("kills.dcps", "strike: mint → mint spawn coin"),
        ("kills.dcps --level dcps", "γspawn"),
        ("two-tokens.tdpn", "δ0: 0 1 1"),
        ("countdown.cp", "test: x = 0?"),
        ("v1-rnp.ron", "at max"),
        ("open.spec", "any number of tokens"),
        ("inline.tts", "0 0"),
        ("two.pds", "P1: 0 0"),
    ] {
        folder.shell(&format!("dcps graph {file} --structure > graph.dot")).ok();
        assert!(folder.read("graph.dot").contains(drawn), "{file}");
        if has_graphviz {
            let ran = folder.shell("dot -Tsvg graph.dot").ok();
            assert!(ran.out.contains(drawn) && !ran.err.contains("Error"), "{file}: {ran:?}");
        }
    }
    folder.dcps(&["graph", "counter.c", "--structure"]).refused("is a program");
    let cut = folder.dcps(&["graph", "kills.dcps", "--structure", "--max-nodes", "2"]);
    assert!(cut.status == 3 && cut.out.contains("only 2 of 4 nodes"), "{cut:?}");
}

#[test]
fn one_join_can_be_followed_through_every_stage_at_80_by_24() {
    let folder = with_models();
    let mut pty = Pty::dcps(folder.path(), &["two-tokens.tdpn"]);
    pty.wait_for("put the first token").send("\r").wait_for("> fork").send("\r");
    pty.wait_for("> join").send("\r").wait_for("step 43/43");
    for (step, shown) in [
        (25, "no other token can"),
        (35, "bit 1 of output 1 = 1 *"),
        (36, "lock: hides the bits"),
        (39, "edge δ0: p -> q : 0 1 1"),
    ] {
        pty.send(&format!(":goto {step}\r")).wait_for(&format!("Step {step}:")).wait_for(shown);
    }
    let screen = pty.settle().screen();
    let bit = screen.lines().find(|line| line.contains("bit 2 of input 2 = 0")).unwrap();
    assert!(bit.contains("0/1"), "{screen}");
    pty.send("7").wait_for("▸ read: take tokens on 01 and 10").wait_for("▾ verify");
    pty.send("gjj\r").wait_for("▸ guess: put tokens on 01 and 10");
    pty.send("8").wait_for("δ0▶17").send("E").wait_for("symbol ⊤ · lock");
}

#[test]
fn the_chosen_layer_rules_history_and_source() {
    let folder = Folder::with(&["sessions/countdown.ron"]);
    let mut pty = Pty::dcps(folder.path(), &["countdown.ron"]);
    pty.wait_for("Layers")
        .send(":goto 4734\r7")
        .wait_for("▸ line 5: inc x")
        .wait_for("line 9: halt");
    pty.send("L").wait_for("History of the RNP").wait_for("▸ @0 dec x_bar");
    pty.send("8").wait_for("the RNP, generated").wait_for("now▶");
    pty.send("L").wait_for("the net's transducers").send(":goto 4730\r").wait_for("δ");
    pty.send("L").wait_for("the generated rules").wait_for("next▶");
}
