//! Reads and writes traces, and opens any file that a command is given.

use std::io::{self, Read, Write};
use std::path::Path;

use super::inputs::{read_flags, read_input, read_semantics};
use super::schema::{self, OLDEST_VERSION, Trace, VERSION};
use crate::base::limits;
use crate::base::question::Question;
use crate::base::text::scan::Scanner;
use crate::base::text::{
    Diagnostic, Diagnostics, Error, LineIndex, counted, decode, files, thousands,
};
use crate::lang::{Format, Input};

/// A trace that has been read and found consistent, but not yet replayed.
#[derive(Clone, Debug, PartialEq)]
pub struct TraceFile(pub(super) Trace);

pub enum Opened {
    Model(Box<Input>),
    Trace(Box<TraceFile>),
}

fn begins_like_trace(text: &str) -> bool {
    let mut scanner = Scanner::new(text);
    scanner.eat("Trace") && scanner.eat("(") && scanner.eat("version") && scanner.eat(":")
}

/// Works on the first bytes of a file in any Unicode encoding, as the words looked for are ASCII.
fn head_is_like_trace(head: &[u8]) -> bool {
    let is_kept = |byte: &&u8| byte.is_ascii() && **byte != 0;
    let plain = |&byte: &u8| if byte == b'\r' { '\n' } else { char::from(byte) };
    begins_like_trace(&head.iter().filter(is_kept).map(plain).collect::<String>())
}

/// Whether the file at `path` begins as a trace does.
pub fn is_trace(path: &Path) -> bool {
    let Ok(file) = files::open(path) else { return false };
    let mut head = Vec::new();
    file.take(files::HEAD_BYTES as u64).read_to_end(&mut head).is_ok() && head_is_like_trace(&head)
}

impl Opened {
    /// Reads a model or a trace. Any warning is added to `warnings`.
    pub fn read(path: &Path, warnings: &mut Vec<String>) -> Result<Self, Error> {
        Self::read_as(path, None, warnings)
    }

    /// Like [`Self::read`], as if the file's name ended in `extension`.
    pub fn read_as(
        path: &Path,
        extension: Option<&str>,
        warnings: &mut Vec<String>,
    ) -> Result<Self, Error> {
        let name = files::input_name(path);
        let own_extension = path.extension().and_then(|extension| extension.to_str());
        let is_ron = extension.or(own_extension).is_some_and(|it| it.eq_ignore_ascii_case("ron"));
        let bytes = files::read_with_limit_from(path, |head| {
            if is_ron || head_is_like_trace(head) {
                limits::TRACE_BYTES
            } else {
                limits::SOURCE_BYTES
            }
        })?;
        let decoded = decode(&name, bytes)?;
        warnings.extend(decoded.warning);
        if is_ron || begins_like_trace(&decoded.text) {
            let file = TraceFile::parse(&name, &decoded.text)?;
            if file.0.options.rules_of_version_2 {
                warnings.push(format!(
                    "note: the run in {name} follows the older rules of C that it was recorded \
                     with, which check no lock's lifetime and give each thread a clock; \
                     `dcps check` uses today's"
                ));
            }
            return Ok(Opened::Trace(Box::new(file)));
        }
        let format = extension.and_then(Format::from_extension).unwrap_or(Format::of_file(&name));
        Input::beside(path, format, decoded.text).map(Box::new).map(Opened::Model)
    }

    /// The model alone. Without the run, nothing binds it to older rules.
    pub fn into_input(self) -> Input {
        match self {
            Opened::Model(input) => *input,
            Opened::Trace(mut file) => {
                file.0.options.rules_of_version_2 = false;
                file.input()
            }
        }
    }
}

impl TraceFile {
    pub fn parse(name: &str, text: &str) -> Result<Self, Error> {
        let options = ron::Options::default()
            .with_default_extension(ron::extensions::Extensions::IMPLICIT_SOME);
        let long = super::long::read(text, |rest| options.from_str(rest).ok());
        let parsed: Result<Trace, _> =
            long.map_or_else(|| options.from_str(text), Ok).or_else(|error| {
                match text.contains('\u{a0}') {
                    // Mail and web pages turn indentation into no-break spaces.
                    true => options.from_str(&text.replace('\u{a0}', " ")),
                    false => Err(error),
                }
            });
        let mut scanner = Scanner::new(text);
        scanner.skip_to(&["version", "source"]);
        let span = scanner.peek().span();
        let version = (scanner.eat("version") && scanner.eat(":"))
            .then(|| scanner.number("a version").ok())
            .flatten();
        let fault = match (parsed.as_ref().map(|trace| trace.version).ok().or(version), parsed) {
            (Some(version), _) if !(OLDEST_VERSION..=VERSION).contains(&version) => {
                let age = if version > VERSION { "newer" } else { "unknown" };
                let known = format!("this dcps reads versions {OLDEST_VERSION} to {VERSION}");
                Diagnostic::new(
                    span,
                    format!("this trace has the {age} format version {version}; {known}"),
                )
                .advise("open it with a newer dcps")
            }
            (_, Ok(trace)) => {
                return Self::checked(trace)
                    .map_err(|cause| Error::new(format!("{name} is a damaged trace: {cause}")));
            }
            (_, Err(error)) => syntax_fault(text, version.is_some(), &error),
        };
        Err(Diagnostics::from(fault).render(name, text))
    }

    fn checked(mut trace: Trace) -> Result<Self, String> {
        for run in trace.earlier.iter().chain([&trace]) {
            check_run(run)?;
        }
        if trace.earlier.iter().any(|run| !run.earlier.is_empty()) {
            return Err("an earlier run has earlier runs of its own".to_owned());
        }
        trace.earlier.iter_mut().for_each(migrate);
        migrate(&mut trace);
        Ok(TraceFile(trace))
    }

    pub fn input(&self) -> Input {
        read_input(&self.0.source, &self.0.options)
    }

    pub fn write(&self, out: &mut dyn Write) -> io::Result<()> {
        writeln!(out, "// A run of a concurrent pushdown system. Open it with `dcps FILE`.")?;
        write!(out, "Trace")?;
        let style = ron::ser::PrettyConfig::new().indentor("\t").new_line("\n");
        ron::Options::default()
            .to_io_writer_pretty(&mut *out, &self.0, style)
            .map_err(io::Error::other)?;
        writeln!(out)
    }
}

/// Makes a run of an older version say what its version implied.
fn migrate(run: &mut Trace) {
    let is_c = Format::from_extension(&run.source.format).is_some_and(Format::is_preprocessed);
    run.options.rules_of_version_2 |= is_c && run.version <= 2;
    run.version = VERSION;
}

fn syntax_fault(text: &str, has_version: bool, error: &ron::error::SpannedError) -> Diagnostic {
    let line = LineIndex::new(text).span_of(error.span.end.line, text);
    let column = text[line.clone()]
        .char_indices()
        .nth(error.span.end.col.saturating_sub(1))
        .map_or(line.len(), |found| found.0);
    let (at, end) = (line.start + column, text.trim_end().len());
    if has_version
        && !text.trim_end().ends_with("\n)")
        && text.lines().count() < error.span.end.line + 2
    {
        return Diagnostic::new(end..end, "this trace is cut short")
            .advise("the file ends in the middle; copy or save it again");
    }
    let what = if has_version { "this trace is garbled" } else { "this is not a dcps trace" };
    Diagnostic::new(at..at, format!("{what}: {}", error.code))
}

/// Checks what the types cannot: that the tree is a tree, and that everything points into it.
fn check_run(trace: &Trace) -> Result<(), String> {
    if Format::from_extension(&trace.source.format).is_none() {
        return Err(format!("its source has the unknown format `{}`", trace.source.format));
    }
    if trace.source.lines.iter().map(|line| line.len() + 1).sum::<usize>()
        > limits::SOURCE_BYTES + 1
    {
        return Err(format!("its source is past the limit of {} MiB", limits::SOURCE_BYTES >> 20));
    }
    if matches!(trace.options.bound, Some(schema::Bound::Finite(k)) if k > limits::NUMBER) {
        return Err(format!("its bound is past the limit of {}", thousands(limits::NUMBER)));
    }
    read_semantics(&trace.options)?;
    for flags in trace.options.own_flags.values().chain([&trace.options.flags]) {
        read_flags(flags)?;
    }
    let found = trace.findings.iter().map(|finding| &finding.question);
    for question in trace.questions.iter().chain(found) {
        question.parse::<Question>()?;
    }
    if trace.findings.iter().any(|finding| finding.loop_from >= Some(finding.step)) {
        return Err("one of its loops does not begin before it ends".to_owned());
    }
    if Format::from_extension(&trace.source.format).is_some_and(Format::is_preprocessed)
        && trace.source.preprocessed.is_empty()
    {
        return Err("it holds a C program without the preprocessed text".to_owned());
    }
    let mut ends: Vec<usize> = Vec::new();
    for (index, branch) in trace.branches.iter().enumerate() {
        let start = match branch.fork {
            None if index == 0 => 0,
            Some(fork) if ends.get(fork.branch).is_some_and(|&end| fork.step <= end) => fork.step,
            _ => {
                return Err(format!(
                    "branch {index} does not start at a step of an earlier branch"
                ));
            }
        };
        ends.push(start + branch.steps.len());
    }
    // The cursor may lie past the end: whoever trims a run by hand need not move it.
    let places = trace
        .marks
        .iter()
        .chain(&trace.notes)
        .map(|annotation| annotation.branch)
        .chain(trace.findings.iter().map(|finding| finding.branch))
        .chain([trace.cursor.branch]);
    match places.into_iter().find(|&branch| branch >= ends.len()) {
        Some(branch) => {
            Err(format!("it refers to branch {branch}, but has {}", counted(ends.len(), "branch")))
        }
        None => Ok(()),
    }
}
