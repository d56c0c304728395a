//! Replacing a file as its owner would expect, keeping unsaved runs, and watching the source.

use std::fs::{self, Metadata, Permissions};
use std::os::unix::fs::{MetadataExt, PermissionsExt, chown};
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::process::{Command, Stdio};

use rustix::process::Signal;

use crate::pty::{self, DCPS, Pty};
use crate::support::{Folder, read};

const TRANSLATE: [&str; 5] = ["translate", "first.dcps", "--to", "dcps", "-o"];
const NOBODY: u32 = 65_534;

fn is_root() -> bool {
    rustix::process::geteuid().is_root()
}

fn metadata(folder: &Folder, name: &str) -> Metadata {
    folder.path().join(name).symlink_metadata().unwrap()
}

fn set_mode(folder: &Folder, name: &str, mode: u32) {
    fs::set_permissions(folder.path().join(name), Permissions::from_mode(mode)).unwrap();
}

fn translate_to(folder: &Folder, name: &str) -> crate::support::Ran {
    folder.dcps(&[&TRANSLATE[..], &[name]].concat())
}

#[test]
fn links_owner_and_mode_survive() {
    let folder = Folder::with(&["examples/first.dcps"]);
    let result = translate_to(&folder, "-").ok().out;
    folder.shell("mkdir sub; ln -s ../made sub/dangling; ln -s loop loop").ok();
    folder.shell("echo old > one; ln one two; echo old > owned; chmod 640 owned").ok();
    if is_root() {
        chown(folder.path().join("owned"), Some(NOBODY), Some(NOBODY)).unwrap();
    }
    let before = metadata(&folder, "owned");
    for (name, holder) in [("sub/dangling", "made"), ("one", "two"), ("owned", "owned")] {
        translate_to(&folder, name).ok();
        assert_eq!(folder.read(holder), result, "{name}");
    }
    assert!(metadata(&folder, "sub/dangling").is_symlink());
    let after = metadata(&folder, "owned");
    assert_eq!((after.uid(), after.gid(), after.mode()), (before.uid(), before.gid(), 0o100_640));
    assert_ne!(after.ino(), before.ino(), "it was not replaced in one step");
    translate_to(&folder, "loop").refused("symbolic links");
    translate_to(&folder, "sub").refused("directory");
}

#[test]
fn a_failed_write_in_place_leaves_the_old_text() {
    let folder = Folder::with(&["examples/fork-join.dcps"]);
    folder.shell("touch one; ln one two").ok();
    for old in ["old\n".to_owned(), "old\n".repeat(100_000)] {
        folder.write("one", &old);
        let line = "ulimit -f 1; dcps translate fork-join.dcps --to dcps -o one";
        folder.shell(line).refused("File too large");
        assert!(folder.read("two") == old);
    }
}

#[test]
fn an_ordinary_user_writes_just_the_files_that_they_may() {
    let folder = Folder::with(&["examples/first.dcps"]);
    let result = translate_to(&folder, "-").ok().out;
    // Another user may not be able to reach the build folder.
    folder.shell(&format!("cp '{DCPS}' dcps; chmod 755 dcps; chmod 644 first.dcps")).ok();
    let succeeds = |name: &str| {
        let mut command = Command::new(folder.path().join("dcps"));
        command.args(TRANSLATE).arg(name).current_dir(folder.path()).stderr(Stdio::null());
        if is_root() {
            command.uid(NOBODY).gid(NOBODY);
        }
        command.status().unwrap().success()
    };
    folder
        .shell("mkdir closed; for f in forbidden shared closed/open; do echo old > $f; done")
        .ok();
    set_mode(&folder, ".", 0o777);
    set_mode(&folder, "forbidden", 0o464);
    set_mode(&folder, "shared", 0o666);
    set_mode(&folder, "closed/open", 0o666);
    set_mode(&folder, "closed", 0o555);
    let owner = metadata(&folder, "shared").uid();
    let outcomes = ["forbidden", "shared", "closed/open", "closed/new"].map(succeeds);
    set_mode(&folder, "closed", 0o755);
    assert_eq!(outcomes, [false, true, true, false]);
    assert_eq!(folder.read("forbidden"), "old\n");
    assert_eq!([folder.read("shared"), folder.read("closed/open")], [result.clone(), result]);
    assert_eq!(metadata(&folder, "shared").uid(), owner);
}

#[test]
fn a_signal_during_a_write_leaves_the_old_file_and_nothing_else() {
    for signal in [Signal::INT, Signal::TERM, Signal::KILL] {
        let folder = Folder::with(&["examples/first.dcps"]);
        folder.write("out", "old");
        // Saving to a pipe that nobody reads holds the script up while `out` is being written.
        folder.write("script", "print\nsave run.ron\nsave pipe\n");
        folder.shell("mkfifo pipe").ok();
        let mut child = Command::new(DCPS)
            .args(["run", "first.dcps", "--script", "script", "-o", "out"])
            .current_dir(folder.path())
            .stderr(Stdio::piped())
            .spawn()
            .unwrap();
        std::io::Read::read_exact(child.stderr.as_mut().unwrap(), &mut [0; 5]).unwrap();
        pty::signal(child.id(), signal);
        if signal == Signal::INT {
            // A shell's background jobs ignore Ctrl-C, and the tests may be one.
            std::thread::sleep(std::time::Duration::from_millis(100));
            pty::signal(child.id(), Signal::TERM);
        }
        assert!(child.wait().unwrap().signal().is_some());
        assert_eq!(folder.read("out"), "old");
        assert_eq!(folder.shell("ls -A").out, "first.dcps\nout\npipe\nrun.ron\nscript\n");
    }
}

/// Ends the debugger with a run unsaved, and returns what it said.
fn end_unsaved(folder: &Folder) -> String {
    let mut command = pty::command(folder.path(), DCPS, &["first.dcps"]);
    command.env("TMPDIR", folder.path().join("tmp"));
    let mut pty = Pty::start(command, 200, 24);
    pty.wait_for("first.dcps").send(":apply 1\r").wait_for("unsaved");
    pty::signal(pty.pid(), Signal::TERM);
    pty.status();
    pty.screen()
}

#[test]
fn an_unsaved_run_is_private_and_promised_only_where_it_is_offered() {
    let folder = Folder::with(&["examples/first.dcps"]);
    let modes = |names: &str| folder.shell(&format!("ls -ld {names} | cut -c 1-10")).ok().out;
    assert!(end_unsaved(&folder).contains("offered at the next start"));
    assert_eq!(modes("state state/dcps state/dcps/*"), "drwx------\ndrwx------\n-rw-------\n");

    folder.shell("rm -r state; touch state; mkdir tmp").ok();
    let said = end_unsaved(&folder);
    assert!(said.contains("tmp/unsaved-") && !said.contains("next start"), "{said}");
    assert_eq!(modes("tmp/*"), "-rw-------\n");
    assert!(folder.shell("dcps replay tmp/*").ok().out.contains("1 step"));
}

#[test]
fn a_side_file_is_picked_up_even_after_the_working_folder_was_made_again() {
    let root = Folder::new();
    let make = |initial: &str| {
        fs::create_dir(root.path().join("work")).unwrap();
        root.write("work/two.init", initial);
        root.write("work/two.txt", read("tests/quirks/two.pds"));
    };
    let initial = read("tests/quirks/two.init");
    make(&initial);
    let mut command = pty::command(root.path(), DCPS, &["two.txt", "--as", "pds"]);
    command.cwd(root.path().join("work"));
    let mut pty = Pty::start(command, 160, 24);
    pty.wait_for("two.txt");
    root.write("work/two.init", format!("{initial}\n# edited\n"));
    pty.wait_for("reloaded two.init");
    fs::remove_dir_all(root.path().join("work")).unwrap();
    pty.settle();
    make(&format!("{initial}\n# made again\n"));
    pty.wait_for("reloaded two.txt");
}
