//! Runs the system's preprocessor, within limits of time, memory and output.

use std::io::{self, Read};
use std::os::unix::process::CommandExt;
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::sync::mpsc;
use std::thread;
use std::time::Duration;

use rustix::process::{Pid, Signal, kill_process_group};

use super::NamedText;
use super::mirror::Mirror;
use crate::base::limits;
use crate::base::text::{Diagnostic, Diagnostics, Error, LineIndex};
use crate::lang::c::compiler;

/// Bytes of the preprocessor's complaints that are read.
const COMPLAINT_BYTES: u64 = 1 << 16;
/// The shell's statuses for a command that it cannot find or run.
const NOT_RUN: [i32; 2] = [126, 127];

pub fn run(mirror: &Mirror, unit: &NamedText, defines: &[String]) -> Result<String, Error> {
    let mut child = command(mirror, unit, defines).spawn().map_err(|_| missing())?;
    let complaints = child.stderr.take().map(|stream| {
        thread::spawn(move || {
            let mut stream = stream;
            let text = read_text(&mut stream, COMPLAINT_BYTES);
            let _ = io::copy(&mut stream, &mut io::sink());
            text
        })
    });
    let output = output_within_limits(&mut child, &unit.path);
    if output.is_err() {
        let _ = kill_process_group(Pid::from_child(&child), Signal::KILL);
    }
    let status = child.wait().map_err(|_| missing())?;
    let output = output?;
    if status.success() {
        return Ok(output);
    }
    if status.code().is_some_and(|code| NOT_RUN.contains(&code)) {
        return Err(missing());
    }
    let complaints = complaints.and_then(|reader| reader.join().ok()).unwrap_or_default();
    Err(explain(&complaints, mirror, &unit.path))
}

fn command(mirror: &Mirror, unit: &NamedText, defines: &[String]) -> Command {
    let memory_kib = limits::C_PREPROCESSOR_MIB << 10;
    let mut command = Command::new("/bin/sh");
    command.arg("-c").arg(format!("ulimit -v {memory_kib} 2>/dev/null; exec cc \"$@\"")).arg("cc");
    command.args(["-E", "-x", "c", "-std=gnu17", "-w", "-pthread", "-U_FORTIFY_SOURCE"]);
    // A tab is then one column, as it is in our own messages.
    command.args(["-fdiagnostics-color=never", "-ftabstop=1"]);
    command.args(mirror.search_options(&unit.path));
    for define in defines {
        command.arg(format!("-D{}", if define.is_empty() { "=" } else { define }));
    }
    command.arg(mirror.copy_of(Path::new(&unit.path)));
    command.env("LC_ALL", "C").env_remove("DEPENDENCIES_OUTPUT").env_remove("SUNPRO_DEPENDENCIES");
    command.stdin(Stdio::null()).stdout(Stdio::piped()).stderr(Stdio::piped());
    // `cc` starts the preprocessor proper, and both must end at the time limit.
    command.process_group(0);
    command
}

fn missing() -> Error {
    Error::new("cannot run the C preprocessor `cc`, which dcps needs to open a `.c` file")
        .help("install gcc, or open a `.i` file that `cc -E` made elsewhere")
}

fn read_text(stream: impl Read, limit: u64) -> String {
    let mut bytes = Vec::new();
    let _ = stream.take(limit).read_to_end(&mut bytes);
    String::from_utf8(bytes)
        .unwrap_or_else(|error| String::from_utf8_lossy(error.as_bytes()).into())
}

fn output_within_limits(child: &mut Child, path: &str) -> Result<String, Error> {
    let stream = child.stdout.take().ok_or_else(missing)?;
    let (sender, receiver) = mpsc::channel();
    thread::spawn(move || sender.send(read_text(stream, limits::C_SOURCE_BYTES as u64 + 1)));
    let seconds = limits::C_PREPROCESSOR_SECONDS;
    let Ok(output) = receiver.recv_timeout(Duration::from_secs(seconds)) else {
        return Err(Error::new(format!(
            "preprocessing {path} took longer than the limit of {seconds} seconds"
        )));
    };
    let name = format!("{path}, once preprocessed,");
    crate::base::text::files::check_size(&name, output.len(), limits::C_SOURCE_BYTES)?;
    Ok(output)
}

/// Turns the first `path:line:column: error: cause` into one of our own errors.
fn explain(complaints: &str, mirror: &Mirror, unit: &str) -> Error {
    let first = complaints.lines().find_map(|line| {
        line.split_once(": fatal error: ").or_else(|| line.split_once(": error: "))
    });
    let Some((place, cause)) = first else {
        let cause = complaints.lines().find(|line| !line.is_empty()).unwrap_or("it gave no reason");
        return Error::new(format!("the C preprocessor `cc` failed on {unit}: {cause}"));
    };
    let (path, line, column) = split_place(place);
    let path = mirror.original(path).unwrap_or(path);
    let (Some(text), Some(line)) = (mirror.text_of(path), line) else {
        return Error::new(format!(
            "{}: {cause}",
            place.replace("<command-line>", "in a -D option")
        ));
    };
    let lines = LineIndex::new(text);
    let span = compiler::span_at(text, &lines, line.min(lines.count() as u32), column, 1);
    let diagnostic = match cause.strip_suffix(": No such file or directory") {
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
