//! Runs the system's preprocessor, within limits of time, memory and output.

use std::ffi::OsString;
use std::io::{self, Read, Write};
use std::os::unix::process::CommandExt;
use std::process::{Child, Command, Stdio};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread;
use std::time::{Duration, Instant};

use rustix::process::{Pid, Signal, kill_process_group};

use super::mirror::Mirror;
use crate::base::limits;
use crate::base::text::{Diagnostic, Diagnostics, Error, LineIndex, files};
use crate::lang::c::compiler;

/// Bytes of the preprocessor's complaints that are read.
const COMPLAINT_BYTES: u64 = 1 << 16;
/// The shell's statuses for a command that it cannot find or run.
const NOT_RUN: [i32; 2] = [126, 127];
/// How soon it is noticed that dcps has to end.
const GLANCE: Duration = Duration::from_millis(20);

struct Ran {
    is_success: bool,
    output: String,
    complaints: String,
}

/// `$CC`, which may have options of its own, as it may for make.
fn name() -> String {
    std::env::var("CC").ok().filter(|name| !name.trim().is_empty()).unwrap_or_else(|| "cc".into())
}

pub fn preprocess(mirror: &Mirror, unit: &str, arguments: &[OsString]) -> Result<String, Error> {
    let ran = run(arguments, "", unit)?;
    if ran.is_success { Ok(ran.output) } else { Err(explain(&ran.complaints, mirror, unit)) }
}

/// The macros that are defined after `text`, and what `cc` says of itself.
pub fn probe(text: &str) -> Result<(String, String), Error> {
    let ran = run(&["-dM", "-v", "-"].map(OsString::from), text, "a test of the compiler")?;
    // Headers that do not suit the compiler are not the target's, which is all that is asked.
    Ok((if ran.is_success { ran.output } else { String::new() }, ran.complaints))
}

/// `input` is small enough to wait in a pipe.
fn run(arguments: &[OsString], input: &str, what: &str) -> Result<Ran, Error> {
    let mut child = command(arguments).spawn().map_err(|_| missing())?;
    if let Some(mut stream) = child.stdin.take() {
        let _ = stream.write_all(input.as_bytes());
    }
    let complaints = child.stderr.take().map(|stream| {
        thread::spawn(move || {
            let mut stream = stream;
            let text = read_text(&mut stream, COMPLAINT_BYTES);
            let _ = io::copy(&mut stream, &mut io::sink());
            text
        })
    });
    let output = output_within_limits(&mut child, what);
    if output.is_err() {
        let _ = kill_process_group(Pid::from_child(&child), Signal::KILL);
    }
    let status = child.wait().map_err(|_| missing())?;
    let output = output?;
    if status.code().is_some_and(|code| NOT_RUN.contains(&code)) {
        return Err(missing());
    }
    let complaints = complaints.and_then(|reader| reader.join().ok()).unwrap_or_default();
    Ok(Ran { is_success: status.success(), output, complaints })
}

fn command(arguments: &[OsString]) -> Command {
    let memory_kib = limits::C_PREPROCESSOR_MIB << 10;
    let name = name();
    let is_one_path = std::path::Path::new(&name).is_file();
    let program = if is_one_path { "\"$CC\"" } else { &name };
    let mut command = Command::new("/bin/sh");
    command.arg("-c").arg(format!("ulimit -v {memory_kib} 2>/dev/null; exec {program} \"$@\""));
    command.env("CC", &name).args(["cc", "-E", "-x", "c", "-w", "-pthread"]);
    // A tab is then one column, as it is in our own messages.
    command.args(["-fdiagnostics-color=never", "-ftabstop=1"]).args(arguments);
    command.env("LC_ALL", "C").env_remove("DEPENDENCIES_OUTPUT").env_remove("SUNPRO_DEPENDENCIES");
    command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
    // `cc` starts the preprocessor proper, and both must end at the time limit.
    command.process_group(0);
    command
}

fn missing() -> Error {
    let name = name();
    Error::new(format!(
        "cannot run the C preprocessor `{name}`, which dcps needs to open a `.c` file"
    ))
    .help("install gcc or clang, set CC to one, or open a `.i` file that was made elsewhere")
}

fn read_text(stream: impl Read, limit: u64) -> String {
    let mut bytes = Vec::new();
    let _ = stream.take(limit).read_to_end(&mut bytes);
    String::from_utf8(bytes)
        .unwrap_or_else(|error| String::from_utf8_lossy(error.as_bytes()).into())
}

fn output_within_limits(child: &mut Child, what: &str) -> Result<String, Error> {
    let stream = child.stdout.take().ok_or_else(missing)?;
    let (sender, receiver) = mpsc::channel();
    thread::spawn(move || sender.send(read_text(stream, limits::C_SOURCE_BYTES as u64 + 1)));
    let (began, seconds) = (Instant::now(), limits::C_PREPROCESSOR_SECONDS);
    let output = loop {
        if files::is_ending() {
            return Err(Error::new(format!("preprocessing {what} was interrupted")));
        }
        match receiver.recv_timeout(GLANCE) {
            Ok(output) => break output,
            Err(RecvTimeoutError::Timeout) if began.elapsed().as_secs() < seconds => {}
            Err(_) => {
                return Err(Error::new(format!(
                    "preprocessing {what} took longer than the limit of {seconds} seconds"
                )));
            }
        }
    };
    files::check_size(
        &format!("{what}, once preprocessed,"),
        output.len(),
        limits::C_SOURCE_BYTES,
    )?;
    Ok(output)
}

/// Turns the first `path:line:column: error: cause` into one of our own errors.
fn explain(complaints: &str, mirror: &Mirror, unit: &str) -> Error {
    let first = complaints.lines().find_map(|line| {
        line.split_once(": fatal error: ").or_else(|| line.split_once(": error: "))
    });
    let Some((place, cause)) = first else {
        let cause = complaints.lines().find(|line| !line.is_empty()).unwrap_or("it gave no reason");
        return Error::new(format!("the C preprocessor `{}` failed on {unit}: {cause}", name()));
    };
    let (path, line, column) = split_place(place);
    let path = &mirror.original(path).unwrap_or_else(|| path.to_owned());
    let absent = absent_header(cause);
    let (Some(text), Some(line)) = (mirror.text_of(path), line) else {
        return Error::new(match (path.as_str(), absent) {
            ("<command-line>" | "<built-in>", Some(header)) => {
                format!("cannot find the header `{header}`, which a flag includes")
            }
            ("<command-line>" | "<command line>", _) => format!("in a -D option or a -U: {cause}"),
            _ => format!("{path}{}: {cause}", line.map_or(String::new(), |it| format!(":{it}"))),
        });
    };
    let lines = LineIndex::new(text);
    let span = compiler::span_at(text, &lines, line.min(lines.count() as u32), column, 1);
    let diagnostic = match absent {
        Some(header) if is_cpp_header(header) => Diagnostic::new(
            span,
            format!("this is C++, and dcps reads only C: `{header}` is C++'s"),
        ),
        Some(header) => Diagnostic::new(span, format!("cannot find the header `{header}`"))
            .advise("name the folder that holds it with `-I FOLDER`"),
        None => Diagnostic::new(span, cause),
    };
    Diagnostics::from(diagnostic).render(path, text)
}

/// The header that gcc or clang says it cannot find.
fn absent_header(cause: &str) -> Option<&str> {
    let of_clang = || Some(cause.strip_prefix('\'')?.split_once("' file not found")?.0);
    cause.strip_suffix(": No such file or directory").or_else(of_clang)
}

fn split_place(place: &str) -> (&str, Option<u32>, u32) {
    fn last_number(text: &str) -> Option<(&str, u32)> {
        let (rest, number) = text.rsplit_once(':')?;
        Some((rest, number.parse().ok()?))
    }
    let Some((rest, last)) = last_number(place) else { return (place, None, 1) };
    match last_number(rest) {
        Some((path, line)) => (path, Some(line), last),
        None => (rest, Some(last), 1),
    }
}

fn is_cpp_header(name: &str) -> bool {
    const HEADERS: &str = "algorithm array atomic barrier bits/stdc++.h bitset cassert cctype \
        cerrno chrono climits cmath condition_variable cstddef cstdint cstdio cstdlib cstring \
        ctime deque exception fstream functional future iomanip iostream iostream.h iterator \
        latch limits list map memory mutex new numeric optional ostream queue random semaphore \
        set shared_mutex sstream stack stdexcept string thread tuple type_traits unordered_map \
        unordered_set utility vector";
    HEADERS.split(' ').any(|header| header == name)
}
