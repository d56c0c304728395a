//! Time and peak memory of one process.

use std::io::Read;
use std::path::Path;
use std::process::{Command, Stdio};
use std::time::Instant;

use wait4::Wait4;

pub struct Measured {
    pub status: i32,
    pub output: String,
    pub seconds: f64,
    pub bytes: f64,
}

impl Measured {
    pub fn json(&self, key: &str) -> serde_json::Value {
        serde_json::from_str::<serde_json::Value>(&self.output).map(|report| report[key].clone()).unwrap_or_default()
    }

    pub fn megabytes(&self) -> f64 {
        self.bytes / 1e6
    }
}

#[allow(clippy::zombie_processes, reason = "wait4 reaps the child")]
pub fn run(folder: &Path, program: &str, arguments: &[&str]) -> Measured {
    let began = Instant::now();
    let mut command = Command::new(program);
    let mut child = command
        .args(arguments)
        .current_dir(folder)
        .stdout(Stdio::piped())
        .stderr(Stdio::null())
        .spawn()
        .expect(program);
    let mut output = String::new();
    child.stdout.take().expect("a pipe").read_to_string(&mut output).expect("text");
    let used = child.wait4().expect("an ending");
    Measured {
        status: used.status.code().unwrap_or(-1),
        output,
        seconds: began.elapsed().as_secs_f64(),
        bytes: used.rusage.maxrss as f64,
    }
}

pub fn dcps(folder: &Path, line: &str) -> Measured {
    run(folder, crate::pty::DCPS, &line.split(' ').collect::<Vec<_>>())
}

pub fn write(folder: &Path, name: &str, text: &str) {
    std::fs::write(folder.join(name), text).expect("a scratch file");
}

pub fn geometric_mean(ratios: &[f64]) -> f64 {
    (ratios.iter().map(|ratio| ratio.ln()).sum::<f64>() / ratios.len() as f64).exp()
}
