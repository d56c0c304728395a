//! Standard input, pipes and descriptors, and outputs that would land on an input.

use crate::files::SAMPLES;
use crate::pty::{self, DCPS, Pty};
use crate::support::{Folder, read};

#[test]
fn every_format_comes_from_standard_input_or_a_pipe() {
    for sample in SAMPLES {
        let folder = Folder::with(&[sample]);
        let name = sample.rsplit('/').next().unwrap();
        let format = name.rsplit('.').next().unwrap();
        let init = if format == "pds" { "--init '0|0,0'" } else { "" };
        let print = |line: String| folder.shell(&format!("{line} {init} --to kill-dcps")).ok().out;
        let expected = print(format!("dcps translate {name}"));
        for line in [
            format!("cat {name} | dcps translate - --as {format}"),
            format!("cat {name} | dcps translate /dev/stdin --as {format}"),
            format!("mkfifo pipe; cat {name} > pipe & dcps translate pipe --as {format}"),
            format!("cp {name} misnamed.tts; dcps translate misnamed.tts --as {format}"),
        ] {
            assert_eq!(print(line.clone()), expected, "{line}");
        }
    }
}

#[test]
fn every_command_reads_standard_input() {
    let folder = Folder::with(&["examples/lost-update.conc", "tests/quirks/two.pds"]);
    folder.write("script", "solve\nsave run.ron\n");
    let model = |line: &str| folder.shell(&format!("cat lost-update.conc | dcps {line} --as conc"));
    assert_eq!(model("check - --json").json()["verdict"], "reachable");
    assert!(model("info -").ok().out.contains("bounded"));
    model("run - --script script").ok();
    model("replay run.ron --model -").ok();
    model("run - --script -").refused("cannot both come from standard input");
    model("replay - --model /dev/stdin").refused("cannot both come from standard input");
    assert!(folder.shell("cat run.ron | dcps replay -").ok().out.contains("target"));
    assert!(folder.shell("dcps export - --format script < run.ron").ok().out.contains("apply"));
    folder.shell("dcps check - < lost-update.conc").refused("--as FORMAT");
    folder.shell("dcps check - < lost-update.conc").refused("<stdin>:");
    folder.shell("dcps check - --as pds < two.pds").refused("--init");
    folder.shell("dcps check - --as nothing < two.pds").refused("pnml");
}

#[test]
fn the_debugger_takes_a_piped_model_and_keys_from_the_terminal() {
    let folder = Folder::with(&["examples/lost-update.conc"]);
    let line = format!("cat lost-update.conc | '{DCPS}' - --as conc");
    let mut pty = Pty::start(pty::command(folder.path(), "sh", &["-c", &line]), 80, 24);
    pty.wait_for("<stdin>").send(":write\r").wait_for("no file of its own");
    pty.send(":save -\r").wait_for("is this screen");
    pty.send(":write copy.conc\r").wait_for("wrote copy.conc").send("q");
    assert_eq!(pty.status(), 0);
    assert_eq!(folder.read("copy.conc"), read("examples/lost-update.conc"));
}

#[test]
fn descriptors_are_written_in_place() {
    let folder = Folder::with(&["examples/first.dcps"]);
    let result = folder.dcps(&["translate", "first.dcps", "--to", "dcps"]).ok().out;
    folder.shell("ln -s /dev/stdout link").ok();
    for name in ["-", "/dev/stdout", "/dev/stderr", "/dev/fd/3", "link"] {
        for redirect in [">", ">>"] {
            folder.write("log", "");
            let command = format!("dcps translate first.dcps --to dcps -o {name}");
            let group = format!("{{ echo before; {command}; echo after; }}");
            folder.shell(&format!("{group} {redirect} log 2>&1 3>&1")).ok();
            assert_eq!(folder.read("log"), format!("before\n{result}after\n"), "{name}");
        }
    }
    for line in [
        "dcps check first.dcps --witness /dev/stdout -o /dev/null",
        "dcps check first.dcps --witness - -o /dev/null",
        "printf 'solve\\nsave /dev/stdout' | dcps run first.dcps --script - -o /dev/null",
    ] {
        folder.write("log", "// before\n");
        folder.shell(&format!("{line} >> log"));
        assert!(folder.read("log").starts_with("// before\n"), "{line}");
        folder.dcps(&["replay", "log"]).ok();
    }
    folder.shell("dcps info first.dcps -o /dev/fd/99").refused("Bad file descriptor");
}

#[test]
fn a_script_goes_on_when_its_output_cannot() {
    let folder = Folder::with(&["examples/first.dcps"]);
    let prints = "print\n".repeat(20_000);
    folder.write("script", format!("{prints}solve\nsave run.ron\nswitch T99\n"));
    let ran = folder.shell("{ dcps run first.dcps --script script; echo $? > status; } | head -1");
    assert!(ran.err.contains("saved"), "{ran:?}");
    assert_eq!(folder.read("status"), "1\n");
    assert!(folder.dcps(&["replay", "run.ron"]).ok().out.contains("target"));
    folder
        .shell("dcps run first.dcps --script - <<END > /dev/full\nprint\nsave b.ron\nEND")
        .refused("cannot write the output");
    folder.dcps(&["replay", "b.ron"]).ok();
}

#[test]
fn the_output_spares_every_file_that_the_command_uses() {
    let sides = ["tests/quirks/two.init", "tests/quirks/two.spec"];
    let folder = Folder::with(&["tests/quirks/two.pds", sides[0], sides[1]]);
    folder.shell("ln two.init hard; ln -s new.ron dangling; mkdir sub").ok();
    folder.script("two.pds", "save run.ron").ok();
    for line in [
        "dcps check two.pds -o two.spec",
        "dcps info two.pds -o two.init",
        "dcps translate two.pds --to dcps -o hard",
        "dcps replay run.ron --model two.pds -o two.init",
        "dcps run two.pds --script /dev/null -o two.init",
        "dcps info - --as pds --init '0|0,0' -o two.pds < two.pds",
        "dcps check two.pds --witness new.ron -o sub/../new.ron",
        "dcps check two.pds --witness new.ron -o dangling",
        "echo save new.ron | dcps run two.pds --script - -o ./new.ron",
        "echo write new.ron | dcps run two.pds --script - -o new.ron",
    ] {
        folder.shell(line).refused("would replace");
    }
    assert_eq!([folder.read("two.init"), folder.read("two.spec")], sides.map(read));
    assert!(!folder.path().join("new.ron").exists());
}

#[test]
fn the_manual_page_cites_no_other_page_and_has_every_command() {
    let page = Folder::new().dcps(&["man"]).ok().out;
    assert!(!page.contains("(1)"), "{page}");
    assert!(page.contains(".SH \"DCPS CHECK\"\nDecide whether"), "{page}");
}
