//! What dcps writes for other programs, read by those programs.

use serde_json::{Value, json};

use crate::browser::Browser;
use crate::support::{Folder, can_use};

/// A lost update, with text that would be markup, script or syntax if it were not escaped.
const HOSTILE_C: &str = r#"#include <assert.h>
#include <pthread.h>
#include <stdio.h>
#include "shared.h"
// </script><script>window.broken = 1</script><!-- <img src="gone.png">
void *add(void *unused) {
    int seen = count;
    count = seen + 1;
    return NULL;
}
int main(void) {
    pthread_t one, other;
    printf("</script><!--<b>; %%%% \"&amp;\" \\N \033[2J\n");
    for (const char *letter = "é"; *letter; letter++) putchar(*letter);
    pthread_create(&one, NULL, add, NULL);
    pthread_create(&other, NULL, add, NULL);
    pthread_join(one, NULL);
    pthread_join(other, NULL);
    assert(count == 2);
}
"#;

/// Two threads hand a lock on for ever.
const ENDLESS: &str = "bound unbounded;
lock m;
global turn: int[0, 1] = 0;
proc player(me: int[0, 1]) {
    while true { await turn == me; acquire m; turn = 1 - me; release m; }
}
proc main() { spawn player(0); spawn player(1); }
";

const HOSTILE_MODEL: &str = r#"start "</script><!--" | main
target "a;b#c\\N"
"</script><!--" | main -> "&lt;" | main spawn "\"; x"
"&lt;" | "\"; x" -> "a;b#c\\N" |
"#;

/// A folder with `hostile.ron`, `endless.ron` and `model.ron`.
fn witnesses() -> Folder {
    let folder = Folder::new();
    folder.write("hostile.c", HOSTILE_C);
    folder.write("shared.h", "int count; /* in the header */\n");
    folder.write("endless.conc", ENDLESS);
    folder.write("model.dcps", HOSTILE_MODEL);
    witness(&folder, "hostile.c --failure --witness hostile.ron");
    witness(&folder, "endless.conc --livelock --witness endless.ron");
    witness(&folder, "model.dcps --witness model.ron");
    folder
}

#[track_caller]
fn witness(folder: &Folder, arguments: &str) -> Value {
    let ran = folder.shell(&format!("dcps check {arguments} --json"));
    assert_eq!(ran.status, 1, "{ran:?}");
    ran.json()
}

fn export(folder: &Folder, trace: &str, format: &str) -> String {
    folder.dcps(&["export", trace, "--format", format]).ok().out
}

/// A folder with `long.ron`, whose run counts to 1,500 and fails.
fn long_run() -> Folder {
    let folder = Folder::new();
    let text = "global n: int[0, 1500] = 0;
        proc main() { while n < 1500 { n = n + 1; } assert n == 0; }";
    folder.write("long.conc", text);
    witness(&folder, "long.conc --witness long.ron");
    folder
}

fn open(browser: &mut Browser, folder: &Folder, trace: &str) {
    let page = format!("{trace}.html");
    folder.write(&page, export(folder, trace, "html"));
    browser.open(&folder.path().join(page));
}

#[track_caller]
fn assert_kept_to_itself(browser: &mut Browser) {
    assert_eq!(
        browser.evaluate("[typeof broken, document.images.length]"),
        json!(["undefined", 0])
    );
    assert_eq!(browser.reported("Runtime.exceptionThrown"), [&Value::Null; 0]);
    let requests = browser.reported("Network.requestWillBeSent");
    let urls = requests.iter().map(|request| request["request"]["url"].as_str().unwrap());
    assert_eq!(urls.filter(|url| !url.starts_with("data:")).count(), 1);
}

#[test]
fn a_browser_steps_through_the_page() {
    let browser = Browser::start();
    if !can_use("Chromium", browser.is_some()) {
        return;
    }
    let browser = &mut browser.unwrap();
    let folder = witnesses();
    a_failure_is_stepped_through(browser, &folder);
    a_loop_is_marked(browser, &folder);
    a_model_shows_its_stacks(browser, &folder);
    a_long_run_keeps_its_ends(browser);
}

fn a_failure_is_stepped_through(browser: &mut Browser, folder: &Folder) {
    open(browser, folder, "hostile.ron");
    assert_eq!(browser.text("h1"), "hostile.c:19:5: failure: assertion `count == 2` fails");
    assert_eq!(browser.texts("th"), ["step", "T0 main", "T1 add", "T2 add"]);
    assert!(browser.text("#source").contains(HOSTILE_C.lines().nth(4).unwrap()));
    assert_eq!(browser.text("#output"), "");

    // At every step the page has the value that the debugger has.
    let mut writes = Vec::new();
    for line in export(folder, "hostile.ron", "jsonl").lines() {
        let line: Value = serde_json::from_str(line).unwrap();
        browser.press("ArrowRight");
        assert_eq!(browser.text("#step"), line["step"].to_string());
        assert_eq!(browser.text("#state .value"), line["globals"]["count"].to_string());
        if !browser.texts("#state mark").is_empty() {
            writes.push([browser.text("#state .item"), browser.text(".taken code")]);
            assert!(browser.text(".thread.active").contains("seen = 0"));
        }
    }
    assert_eq!(writes, [["count = 0 → 1", "count = seen + 1;"]]);
    assert_eq!(browser.text("#output"), r#"</script><!--<b>; %% "&amp;" \N \u{1b}[2J é"#);
    assert_eq!(browser.text("[data-line='19'] .here"), "T0");
    assert!(browser.text("#ending").contains("count = 1"));

    let end: u64 = browser.text("#step").parse().unwrap();
    browser.press("ArrowLeft");
    browser.click("#back");
    assert_eq!(browser.text("#step"), (end - 2).to_string());
    browser.click("tr.doom");
    assert!(browser.text("#caption").contains("reads count = 0 · ✗"));
    browser.press("Home");
    assert_eq!([browser.text("#step"), browser.text("#state .item")], ["0", "count = 0"]);
    browser.click("#tabs button:last-child");
    assert!(browser.text("#source").contains("/* in the header */"));

    let mut ground = |scheme: &str| {
        let features = json!([{"name": "prefers-color-scheme", "value": scheme}]);
        browser.call("Emulation.setEmulatedMedia", json!({"features": features}));
        browser.evaluate("getComputedStyle(document.body).backgroundColor")
    };
    assert_ne!(ground("dark"), ground("light"));
    assert_kept_to_itself(browser);
}

fn a_loop_is_marked(browser: &mut Browser, folder: &Folder) {
    open(browser, folder, "endless.ron");
    assert!(browser.text("tr.loop").contains("repeats for ever"));
    browser.click("tr.loop + tr");
    browser.press("ArrowUp");
    assert!(browser.texts("tr.current.looped").is_empty());
    browser.press("End");
    assert_eq!(browser.texts("tr.current.looped").len(), 1);
    assert_kept_to_itself(browser);
}

fn a_model_shows_its_stacks(browser: &mut Browser, folder: &Folder) {
    open(browser, folder, "model.ron");
    assert_eq!(browser.text("#state .value"), "</script><!--");
    browser.press("ArrowRight");
    assert_eq!(browser.text("#state mark"), "\"&lt;\"");
    assert_eq!(browser.text(".taken code"), HOSTILE_MODEL.lines().nth(2).unwrap());
    let threads = ["T0 active stack = main switches = 0", r#"T1 stack = "\"; x" switches = 0"#];
    assert_eq!(browser.texts(".thread"), threads);
    assert_kept_to_itself(browser);
}

fn a_long_run_keeps_its_ends(browser: &mut Browser) {
    let folder = long_run();
    open(browser, &folder, "long.ron");
    browser.press("End");
    assert_eq!([browser.text("#step"), browser.text("#state .value")], ["3,002", "1500"]);
    assert!(browser.texts("#rows tr").len() < 100);
    browser.click("tr.fold");
    let gap = &browser.texts("tr.left-out")[0];
    assert!(gap.starts_with("… steps 1,001 to ") && gap.ends_with("are left out …"), "{gap}");
    assert_kept_to_itself(browser);
}

#[test]
fn the_chart_has_messages_notes_and_the_loop() {
    let folder = witnesses();
    let chart = export(&folder, "hostile.ron", "mermaid");
    assert!(chart.starts_with("sequenceDiagram\n    participant T0 as T0 main\n"));
    for part in ["T0->>T2: ", "T1-->>T0: ", "count 0 → 1", "preempted", "#60;/script#62;"] {
        assert!(chart.contains(part), "{part}: {chart}");
    }
    assert!(chart.lines().last().unwrap().contains("failure: assertion"));

    let endless = export(&folder, "endless.ron", "mermaid");
    let repeated = endless.split_once("    loop for ever\n").unwrap().1;
    assert!(repeated.split_once("\n    end\n").unwrap().0.contains(": hands over m"));

    let model = export(&folder, "model.ron", "mermaid");
    assert!(model.contains("T0->>T1: rule 1") && model.contains("T0-->>T1: switch"));
    for line in [chart, model].iter().flat_map(|chart| chart.lines()) {
        let text = line.split_once(": ").map_or("", |it| it.1).replace("<br/>", " ");
        assert!(!text.contains(['<', '>', '&', '%', '"']), "{line}");
        assert_eq!(text.matches(';').count(), text.matches('#').count(), "{line}");
    }

    let long = export(&long_run(), "long.ron", "mermaid");
    assert!(long.len() < 50_000 && long.contains("are left out") && long.contains("n 1499 → 1500"));
}

const NAMES_C: &str = "
int state, step = 3, move, state_;
struct { int in; long wide; } odd = {1, 1L << 60};
struct { int tag, value; } pair;
struct { char letter; double ratio; int slot[2]; } plain = {'a', 0.5};
int main(void) {
    int mine = 7;
    state = 1;
    plain.slot[1] = mine;
    move = -2;
    return 0;
}
";

#[test]
fn variables_are_given_by_name() {
    let folder = Folder::new();
    folder.write("names.c", NAMES_C);
    witness(&folder, "names.c --reach 'move == -2' --witness names.ron");
    let lines = folder.dcps(&["export", "names.ron", "--format", "jsonl"]).ok().json_lines();
    let last = lines.last().unwrap();
    assert_eq!([&last["step"], &last["move"]], [&json!(lines.len()), &json!("apply 1")]);
    assert_eq!(last["globals"], folder.script("names.ron", "print").ok().json()["globals"]);
    assert_eq!([&last["globals"]["move"], &last["locals"]["mine"]], [-2, 7]);
    assert_eq!(lines[0]["globals"]["move"], 0);

    let events: Value = serde_json::from_str(&export(&folder, "names.ron", "perfetto")).unwrap();
    let track = |name: &str| -> Vec<Value> {
        let all = events["traceEvents"].as_array().unwrap().iter();
        let own = all.filter(|event| event["ph"] == "C" && event["name"] == name);
        own.map(|event| event["args"]["value"].clone()).collect()
    };
    assert_eq!(track("plain.slot[1]"), [0, 7]);
    assert_eq!(track("plain.ratio"), [0.5]);
    assert_eq!(track("move"), [0, -2]);
}

#[test]
fn itf_py_reads_the_itf() {
    let folder = witnesses();
    folder.write("names.c", NAMES_C);
    witness(&folder, "names.c --reach 'move == -2' --witness names.ron");
    for trace in ["names", "endless", "model"] {
        folder.write(&format!("{trace}.json"), export(&folder, &format!("{trace}.ron"), "itf"));
    }
    let lasso: Value = serde_json::from_str(&folder.read("endless.json")).unwrap();
    let replayed = folder.dcps(&["replay", "endless.ron", "--json"]).ok().json();
    assert!(lasso["loop"].is_u64() && lasso["loop"] == replayed["loop_from"]);
    if !can_use("itf-py", folder.shell("python3 -c 'import itf_py'").status == 0) {
        return;
    }
    let reader = r#"
import json, itf_py
names, endless, model = (
    itf_py.trace_from_json(json.load(open(f"{name}.json")))
    for name in ["names", "endless", "model"]
)
assert all(list(state.values) == it.vars for it in [names, endless, model] for state in it.states)
it = names.states[-1].values
print(it["move"], it["move_"], it["state__"], it["state_"], it["step"], it["locals"][0]["mine"])
print(it["odd"]["wide"], it["pair"]["tag"], it["plain"].slot, it["plain"].letter, names.loop)
print(endless.states[endless.loop].values["turn"] == endless.states[-1].values["turn"])
print(model.states[0].values["state"])
"#;
    folder.write("reader.py", reader);
    let expected =
        "apply 1 -2 1 0 3 7\n1152921504606846976 0 [0, 7] 97 None\nTrue\n</script><!--\n";
    assert_eq!(folder.shell("python3 reader.py").ok().out, expected);
}

/// The lines of a graph that declare nodes.
fn nodes(graph: &str) -> Vec<&str> {
    let is_node = |line: &&str| {
        let name = line.trim().split_once(" [").map_or("", |it| it.0);
        name.strip_prefix('n').is_some_and(|number| number.parse::<u32>().is_ok())
    };
    graph.lines().filter(is_node).collect()
}

fn marked(graph: &str, class: &str) -> usize {
    nodes(graph).iter().filter(|node| node.contains(&format!("class=\"{class}\""))).count()
}

#[test]
fn the_graph_merges_equal_configurations_and_marks_bad_ones() {
    let folder = Folder::with(&["examples/counter.c", "examples/first.dcps"]);
    let graph = |line: &str| folder.shell(&format!("dcps graph {line}")).ok().out;

    // A child is at its write, at its end or gone. That makes 1 configuration before the spawns and
    // 3 between them. After them, main is there or gone, with 6 multisets of two children.
    let twins = "bound unbounded; global x: int[0, 2] = 0;
        proc add() { x = x + 1; }
        proc main() { spawn add(); spawn add(); }";
    folder.write("twins.conc", twins);
    let merged = graph("twins.conc");
    assert_eq!(nodes(&merged).len(), 1 + 3 + 2 * 6, "{merged}");
    assert_eq!(["race", "finished"].map(|class| marked(&merged, class)), [2, 1]);

    // The run is endless and the ids grow, but the configurations repeat.
    folder.write("relay.dcps", "start g | a\nbound unbounded\ng | a -> g | spawn a\n");
    assert_eq!(nodes(&graph("relay.dcps")).len(), 2);

    folder.write("locked.dcps", "start g | a\nlock b\ntarget t\ng | a -> g | b\ng | a -> t |\n");
    let locked = graph("locked.dcps");
    assert_eq!(["deadlock", "target"].map(|class| marked(&locked, class)), [1, 1]);
    assert_eq!(marked(&graph("first.dcps --bound 0"), "target"), 0);

    let counter = graph("counter.c");
    assert!(marked(&counter, "failure") == 1 && marked(&counter, "race") > 0);
    assert!(counter.contains("T1 writes 1 to count") && !counter.contains("INCOMPLETE"));
    folder.write("forks.c", "int fork(void); int main(void) { return fork(); }");
    assert_eq!(marked(&graph("forks.c"), "not-modelled"), 1);
}

#[test]
fn a_cut_graph_says_so() {
    let folder = Folder::with(&["examples/first.dcps"]);
    let whole = nodes(&folder.dcps(&["graph", "first.dcps"]).ok().out).len();
    folder.shell(&format!("dcps graph first.dcps --max-nodes {whole}")).ok();
    let cut = folder.shell(&format!("dcps graph first.dcps --max-nodes {}", whole - 1));
    assert!(cut.status == 3 && cut.err.contains("--max-nodes"), "{cut:?}");
    assert!(cut.out.contains("INCOMPLETE") && cut.out.contains("CUT: "));
    assert_eq!(nodes(&cut.out).len(), whole - 1);
    folder.dcps(&["graph", "first.dcps", "-o", "first.dcps"]).refused("would replace");
}

#[test]
fn graphviz_reads_the_graph_of_every_kind_of_file() {
    let folder = Folder::with(&[
        "examples/lost-update.conc",
        "examples/countdown.cp",
        "examples/two-tokens.tdpn",
        "examples/readers.spec",
        "tests/frozen/v1-rnp.ron",
        "tests/frozen/v1-pnml.ron",
        "tests/frozen/v1-tts.ron",
        "tests/frozen/v1-pds.ron",
    ]);
    folder.write("hostile.c", HOSTILE_C);
    folder.write("shared.h", "int count;\n");
    folder.write("model.dcps", HOSTILE_MODEL);
    let has_graphviz = can_use("Graphviz", folder.shell("dot -V").status == 0);
    for file in folder.shell("ls | grep -v shared.h").ok().out.lines() {
        let ran = folder.dcps(&["graph", file, "--max-nodes", "20", "-o", &format!("{file}.dot")]);
        assert!(matches!(ran.status, 0 | 3), "{file}: {ran:?}");
        let count = nodes(&folder.read(&format!("{file}.dot"))).len();
        assert!(count > 2, "{file}");
        if has_graphviz {
            let drawn = folder.shell(&format!("dot -Tjson {file}.dot")).ok().json();
            assert_eq!(drawn["objects"].as_array().unwrap().len(), count, "{file}");
        }
    }
    if has_graphviz {
        let drawn = folder.shell("dot -Tjson model.dcps.dot").ok().out;
        for text in [r#""&lt;""#, r#""a;b#c\\N""#] {
            assert!(drawn.contains(&format!("\"text\": {}", json!(text))), "{text}: {drawn}");
        }
    }
}

#[test]
fn the_rules_of_a_c_program_have_its_verdicts() {
    let folder = Folder::with(&["examples/counter.c", "examples/bank.c", "examples/wakeup.c"]);
    let verdict = |arguments: &str| folder.shell(&format!("dcps check {arguments}")).status;
    for (program, verdicts) in [
        ("counter.c", [1, 0]),
        ("counter.c --bound 0", [0, 0]),
        ("bank.c", [0, 1]),
        ("wakeup.c", [0, 1]),
    ] {
        folder.shell(&format!("dcps translate {program} --to kill-dcps -o rules.dcps")).ok();
        let own = ["--failure", "--deadlock"].map(|flag| verdict(&format!("{program} {flag}")));
        assert_eq!(own, verdicts, "{program}");
        assert_eq!([verdict("rules.dcps"), verdict("rules.dcps --deadlock")], own, "{program}");
    }
    for level in ["dcps", "inherit"] {
        folder.shell(&format!("dcps translate counter.c --to {level} -o rules.dcps")).ok();
        assert_eq!(verdict("rules.dcps"), 1, "{level}");
    }
    let promela = folder.dcps(&["translate", "counter.c", "--to", "promela"]).ok().out;
    assert!(promela.contains("proctype thread"));
}

#[test]
fn a_c_program_without_exact_rules_is_refused() {
    let folder = Folder::new();
    let translate = |text: &str| {
        folder.write("p.c", text);
        folder.dcps(&["translate", "p.c", "--to", "dcps"])
    };
    translate("int fork(void); int main(void) { fork(); }").refused("`fork` is not modelled");
    translate("int __VERIFIER_nondet_int(void); int main(void) { __VERIFIER_nondet_int(); }")
        .refused("only some of the possible values");
    translate("int f(int n) { long wide[9000]; return f(n + 1); } int main(void) { f(0); }")
        .refused("limit");
}
