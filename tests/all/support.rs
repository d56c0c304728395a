use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use serde_json::Value;

pub use crate::pty::DCPS;

/// A path in the project.
pub fn project(path: &str) -> String {
    format!("{}/{path}", env!("CARGO_MANIFEST_DIR"))
}

pub fn read(path: &str) -> String {
    std::fs::read_to_string(project(path)).unwrap()
}

pub fn files_in(folder: &str) -> Vec<PathBuf> {
    let mut paths: Vec<PathBuf> = Path::new(&project(folder))
        .read_dir()
        .unwrap()
        .map(|entry| entry.unwrap().path())
        .collect();
    paths.sort();
    assert!(!paths.is_empty());
    paths
}

#[derive(Debug)]
pub struct Ran {
    pub status: i32,
    pub out: String,
    pub err: String,
}

impl Ran {
    pub fn json_lines(&self) -> Vec<Value> {
        self.out.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
    }

    pub fn json(&self) -> Value {
        serde_json::from_str(&self.out).unwrap_or_else(|_| panic!("{self:?}"))
    }

    #[track_caller]
    pub fn ok(self) -> Self {
        assert_eq!(self.status, 0, "{self:?}");
        self
    }

    #[track_caller]
    pub fn refused(self, cause: &str) {
        assert!(self.status == 2 && self.err.contains(cause), "expected `{cause}`: {self:?}");
    }
}

/// A scratch folder in which commands run.
pub struct Folder(tempfile::TempDir);

impl Folder {
    pub fn new() -> Self {
        Folder(tempfile::tempdir().unwrap())
    }

    /// With copies of files of the project.
    pub fn with(files: &[&str]) -> Self {
        let folder = Self::new();
        files.iter().for_each(|file| folder.write(file.rsplit('/').next().unwrap(), read(file)));
        folder
    }

    pub fn path(&self) -> &Path {
        self.0.path()
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        std::fs::write(self.path().join(name), content).unwrap();
    }

    pub fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path().join(name)).unwrap()
    }

    fn run(&self, program: &str, arguments: &[&str], input: &str) -> Ran {
        let path = format!(
            "{}:{}",
            Path::new(DCPS).parent().unwrap().display(),
            std::env::var("PATH").unwrap()
        );
        let mut command = Command::new(program);
        command.args(arguments).current_dir(self.path()).env("PATH", path);
        let mut child = command
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped())
            .spawn()
            .unwrap();
        let _ = child.stdin.take().unwrap().write_all(input.as_bytes());
        let output = child.wait_with_output().unwrap();
        let text = |bytes: Vec<u8>| String::from_utf8(bytes).unwrap();
        Ran {
            status: output.status.code().unwrap_or(-1),
            out: text(output.stdout),
            err: text(output.stderr),
        }
    }

    pub fn dcps(&self, arguments: &[&str]) -> Ran {
        self.run(DCPS, arguments, "")
    }

    /// `dcps run --json`, with the commands separated by `;`.
    pub fn script(&self, file: &str, commands: &str) -> Ran {
        self.run(DCPS, &["run", file, "--script", "-", "--json"], &commands.replace(';', "\n"))
    }

    /// A line of shell, with `dcps` on the path.
    pub fn shell(&self, line: &str) -> Ran {
        self.run("sh", &["-c", line], "")
    }
}

/// Whether a test that needs an outside program can go on. That is optional on a user's machine,
/// where the test says that it skips, and required in CI.
pub fn can_use(program: &str, is_there: bool) -> bool {
    if !is_there {
        let is_required = std::env::var("CI").is_ok_and(|it| !matches!(&*it, "" | "0" | "false"));
        assert!(!is_required, "{program} is missing, and CI never skips a test");
        let thread = std::thread::current();
        let test = thread.name().unwrap_or("a test");
        // Unlike `eprintln!`, this is not captured.
        let _ =
            writeln!(std::io::stderr(), "SKIPPED: what {test} checks with {program}: not found");
    }
    is_there
}
