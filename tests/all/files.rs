//! Encodings, old traces, and never losing or overwriting anything.

use crate::support::{Folder, files_in, project, read};

/// A file of each format.
pub const SAMPLES: [&str; 10] = [
    "examples/fork-join.dcps",
    "examples/countdown.cp",
    "tests/cases/chain/drain-2.rnp",
    "examples/two-tokens.tdpn",
    "examples/readers.spec",
    "tests/quirks/nested.pnml",
    "tests/quirks/inline.tts",
    "tests/quirks/two.pds",
    "examples/bluetooth.conc",
    "sessions/stuck-on-lock.ron",
];

#[test]
fn every_format_reads_the_same_however_it_was_saved() {
    let forms: [fn(&str) -> Vec<u8>; 6] = [
        |text| format!("\u{feff}{}", text.replace('\n', "\r\n")).into(),
        |text| text.replace('\n', "\r").into(),
        |text| format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect(),
        |text| text.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        |text| text.replace(' ', "\u{a0}").into(),
        |text| text.replace(' ', "\t").into(),
    ];
    for sample in SAMPLES {
        let (folder, name) =
            (Folder::with(&[sample, "tests/quirks/two.init"]), sample.rsplit('/').next().unwrap());
        let expected = folder.dcps(&["translate", name, "--to", "kill-dcps"]).ok().out;
        for (at, form) in forms.iter().enumerate() {
            folder.write(name, form(&read(sample)));
            assert_eq!(
                folder.dcps(&["translate", name, "--to", "kill-dcps"]).ok().out,
                expected,
                "{sample}, form {at}"
            );
        }
    }
}

#[test]
fn a_declared_code_page_is_used() {
    let folder = Folder::new();
    folder.write(
        "net.xml",
        read("tests/quirks/pipe.xml")
            .replace("&#233;", "\x01")
            .bytes()
            .map(|byte| if byte == 1 { 0xe9 } else { byte })
            .collect::<Vec<u8>>(),
    );
    let ran = folder.dcps(&["check", "net.xml", "--target", "café>=1"]);
    assert_eq!((ran.status, &*ran.err), (1, ""));
}

#[test]
fn frozen_traces_of_every_version_and_kind_open_whole() {
    let reports = "print; goto goal; why; print";
    for path in files_in("tests/frozen") {
        let folder = Folder::new();
        let frozen = std::fs::read_to_string(&path).unwrap();
        let path = path.to_str().unwrap();
        let lines = folder.script(path, &format!("save copy.ron; {reports}")).ok().json_lines();
        assert_eq!(folder.script("copy.ron", reports).ok().json_lines(), lines, "{path}");
        assert_eq!(lines[0]["step"].as_u64().unwrap() + 2, lines[2]["step"], "{path}");
        assert_eq!(lines[1]["status"] == "target", !frozen.contains("loop_from"), "{path}");
        // Later versions write a program's steps by way and line, and all else as version 1 did.
        let without_ways = |text: String| -> Vec<String> {
            let is_way = |line: &&str| line.contains("\tApply(") || line.contains("\tTake(");
            let is_kept = |line: &&str| !(path.ends_with("v1-conc.ron") && is_way(line));
            text.lines().filter(is_kept).map(str::to_owned).collect()
        };
        let current =
            frozen.replace("version: 1,", "version: 3,").replace("version: 2,", "version: 3,");
        let copy = folder.read("copy.ron");
        let older_rules = "\t\trules_of_version_2: true,\n";
        assert_eq!(copy.contains(older_rules), path.ends_with("v2-c.ron"), "{path}");
        assert!(without_ways(copy.replace(older_rules, "")) == without_ways(current), "{path}");
    }
}

#[test]
fn a_frozen_c_trace_needs_no_file_and_no_compiler() {
    let trace = project("tests/frozen/v2-c.ron");
    let script = "goto goal\nwhy\nprint queue.length\nprint\n";
    let folder = Folder::new();
    folder.write("script", script);
    let line = format!("PATH= '{}' run '{trace}' --script script", crate::support::DCPS);
    let out = folder.shell(&line).ok().out;
    assert!(out.contains("main.c:25") && out.contains("queue.length = 1"), "{out}");
    let printed = folder.script(&trace, "goto goal; print").ok().json();
    assert_eq!(printed["output"], "2 jobs of 7\n");
}

#[test]
fn a_frozen_lasso_keeps_its_question_and_its_loop() {
    let trace = project("tests/frozen/v2-conc.ron");
    let folder = Folder::new();
    let replayed = folder.dcps(&["replay", &trace, "--json"]).ok().json();
    assert!(replayed["kind"] == "starvation" && replayed["loop_from"].is_u64(), "{replayed}");
    let said = folder.shell(&format!("echo ask | dcps run '{trace}' --script -")).ok().err;
    assert!(said.contains("starvation under weak fairness"), "{said}");
}

#[test]
fn every_session_replays_and_holds_its_example() {
    for path in files_in("sessions") {
        let (folder, path) = (Folder::new(), path.to_str().unwrap());
        folder.dcps(&["replay", path]).ok();
        folder.script(path, "write source").ok();
        assert!(
            files_in("examples")
                .iter()
                .any(|example| std::fs::read_to_string(example).unwrap() == folder.read("source")),
            "{path}"
        );
    }
}

#[test]
fn a_damaged_trace_is_refused_with_its_cause() {
    let (folder, text) = (Folder::new(), read("sessions/out-of-switches.ron"));
    let cases = [
        (text[..text.len() - 30].to_owned(), "cut short"),
        (
            text.replace("version: 1", "version: 4").replace("cursor", "caret"),
            "newer format version 4",
        ),
        (text.replace("Apply(3)", "Aply(3)"), "garbled"),
        (text.replace("branch: 0", "branch: 7"), "branch 7"),
        (text.replace("target done", "target gone"), "stored in the trace"),
        ("[1, 2]".to_owned(), "not a dcps trace"),
        (String::new(), "it is empty"),
        (format!("\x1b[1m{text}"), "colour codes"),
    ];
    for (text, cause) in cases {
        folder.write("t.ron", text);
        folder.dcps(&["replay", "t.ron"]).refused(cause);
    }
}

#[test]
fn nothing_else_is_overwritten() {
    let folder = Folder::with(&["examples/first.dcps", "sessions/witness.ron"]);
    folder.script("first.dcps", "save first.dcps").refused("is not a trace");
    folder.dcps(&["check", "first.dcps", "--witness", "first.dcps"]).refused("would replace");
    folder
        .dcps(&["translate", "first.dcps", "--to", "inherit", "-o", "./first.dcps"])
        .refused("would replace");
    folder.script("first.dcps", "save missing/run.ron").refused("No such file");
    assert_eq!(folder.read("first.dcps"), read("examples/first.dcps"));
    folder
        .shell("ulimit -f 1; echo save witness.ron | dcps run witness.ron --script -")
        .refused("File too large");
    assert_eq!(folder.read("witness.ron"), read("sessions/witness.ron"));
    assert_eq!(folder.path().read_dir().unwrap().count(), 2);
    assert!(folder.script("first.dcps", "save witness.ron").ok().err.contains("replacing"));
}

#[test]
fn a_trace_cannot_name_another_file() {
    let folder = Folder::with(&["tests/quirks/spawn.tts"]);
    folder.script("spawn.tts", "break switch; save t.ron").ok();
    folder.write("spawn.prop", "0|0");
    folder.write("t.ron", folder.read("t.ron").replace("\"switch\"", "\"save planted.ron\""));
    folder.dcps(&["check", "t.ron"]).refused("has no target");
    folder.script("t.ron", "continue; write").refused("no file of its own");
    assert!(!folder.path().join("planted.ron").exists());
}

#[test]
fn hostile_names_stay_text_in_every_output() {
    let folder = Folder::new();
    let name = "a\"\u{1b}[2J*/ #// <&> \nstart";
    let quoted = r#""a\"\u{1b}[2J*/ #// <&> \nstart""#;
    folder.write(
        "m.dcps",
        format!(
            "start g | {quoted}\ntarget {quoted}\n{quoted}: g | {quoted} -> {quoted} | {quoted}\n"
        ),
    );
    assert_eq!(
        folder.script("m.dcps", &format!("apply {quoted}; save t.ron; print")).ok().json()["state"],
        name
    );
    let commands = [
        "replay t.ron",
        "check m.dcps",
        "info m.dcps",
        "export t.ron --format script",
        "translate t.ron --to inherit",
        "translate t.ron --to promela",
    ];
    for command in commands {
        let ran = folder.shell(&format!("dcps {command}"));
        assert!(ran.status < 2 && !ran.out.contains('\u{1b}'), "{command}: {ran:?}");
        assert!(
            !command.ends_with("promela")
                || ran.out.matches("/*").count() == ran.out.matches("*/").count()
        );
    }
    assert_eq!(
        folder.dcps(&["export", "t.ron", "--format", "itf"]).ok().json()["states"][1]["state"],
        name
    );
    folder.write(
        "n.pnml",
        "<pnml><net><place id='p'><name><text>&lt;a&gt; &amp; \"]]&gt;</text></name></place></net></pnml>",
    );
    folder.dcps(&["translate", "n.pnml", "--to", "net", "-o", "again.pnml"]).ok();
    folder.dcps(&["check", "again.pnml", "--target", "<a> & \"]]> >=1"]).ok();
}
