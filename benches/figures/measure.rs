//! Time and peak memory of one process.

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
        serde_json::from_str::<serde_json::Value>(&self.output)
            .map(|report| report[key].clone())
            .unwrap_or_default()
    }

    pub fn megabytes(&self) -> f64 {
        self.bytes / 1e6
    }
}

/// A child's peak memory starts from its parent's, so a fresh copy of this program starts it: see
/// [`launch`].
pub fn run(folder: &Path, program: &str, arguments: &[&str]) -> Measured {
    let mut launcher = Command::new(std::env::current_exe().expect("this program"));
    let ran = launcher
        .args(["launch", program])
        .args(arguments)
        .current_dir(folder)
        .output()
        .expect("a launcher");
    let figures: Vec<f64> = String::from_utf8_lossy(&ran.stderr)
        .split_whitespace()
        .map(|figure| figure.parse().expect(program))
        .collect();
    Measured {
        status: figures[0] as i32,
        output: String::from_utf8_lossy(&ran.stdout).into_owned(),
        seconds: figures[1],
        bytes: figures[2],
    }
}

/// Runs a program, and writes its status, seconds and peak bytes to standard error.
#[allow(clippy::zombie_processes, reason = "wait4 reaps the child")]
pub fn launch(program: &str, arguments: &[&str]) {
    let began = Instant::now();
    let used = Command::new(program)
        .args(arguments)
        .stderr(Stdio::null())
        .spawn()
        .expect(program)
        .wait4()
        .expect("an ending");
    eprintln!(
        "{} {} {}",
        used.status.code().unwrap_or(-1),
        began.elapsed().as_secs_f64(),
        used.rusage.maxrss
    );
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
