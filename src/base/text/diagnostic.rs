//! Errors that say where, what, and what to do.
//!
//! They are laid out here because the annotate-snippets that builds with ratatui 0.29 panics on
//! some long lines.

use std::fmt;
use std::ops::Range;

use unicode_width::UnicodeWidthStr;

use super::{escape, thousands};
use crate::base::limits;

/// Bytes of a long line that are shown on each side of a fault.
const CONTEXT: usize = 100;

/// A range of bytes in a text.
pub type Span = Range<usize>;

/// Why a file, an option or a move was refused. It displays as a complete message for the user.
#[derive(Clone, Debug)]
pub struct Error {
    /// The cause on one line, or for errors in a source text the excerpts with their headings.
    cause: String,
    advice: Vec<String>,
    /// The line and message of each error in a source text.
    located: Vec<(usize, String)>,
    /// The name of that text.
    file: Box<str>,
}

impl Error {
    /// `cause` may hold users' text: it is escaped here.
    pub(crate) fn new(cause: impl AsRef<str>) -> Self {
        let cause = escape(cause.as_ref()).into_owned();
        Error { cause, advice: Vec::new(), located: Vec::new(), file: Box::default() }
    }

    /// Adds a line that says what to do.
    pub(crate) fn help(mut self, advice: impl AsRef<str>) -> Self {
        self.advice.push(escape(advice.as_ref()).into_owned());
        self
    }

    /// The line and message of each error, if they lie in a source text.
    pub(crate) fn located(&self) -> &[(usize, String)] {
        &self.located
    }

    /// Each cause on one line, for someone who is looking at the file with this name.
    pub(crate) fn causes_seen_from(&self, name: &str) -> Vec<String> {
        if self.located.is_empty() {
            return vec![self.summary()];
        }
        let place =
            if *self.file == *name { "line ".to_owned() } else { format!("{}:", self.file) };
        self.located.iter().map(|(line, message)| format!("{place}{line}: {message}")).collect()
    }

    /// The first cause, on one line.
    pub(crate) fn summary(&self) -> String {
        match self.located.first() {
            Some((line, message)) => format!("line {line}: {message}"),
            None => [std::slice::from_ref(&self.cause), &self.advice].concat().join("; "),
        }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let heading = if self.located.is_empty() { "error: " } else { "" };
        write!(f, "{heading}{}", self.cause)?;
        self.advice.iter().try_for_each(|advice| write!(f, "\nhelp: {advice}"))
    }
}

impl std::error::Error for Error {}

/// One error at a place in a text. [`Diagnostics::render`] adds the name and the excerpt.
#[derive(Clone, Debug)]
pub struct Diagnostic {
    span: Span,
    message: String,
    help: Option<String>,
}

impl Diagnostic {
    pub fn new(span: Span, message: impl Into<String>) -> Self {
        Diagnostic { span, message: message.into(), help: None }
    }

    /// Sets the advice, if there is any.
    pub fn help(mut self, help: impl Into<Option<String>>) -> Self {
        self.help = help.into();
        self
    }

    /// [`Self::help`], for a fixed text.
    pub fn advise(self, help: &str) -> Self {
        self.help(help.to_owned())
    }

    /// The message and its advice on one line.
    fn plain(&self) -> String {
        let help = self.help.as_ref().map(|help| format!("; {help}")).unwrap_or_default();
        escape(&format!("{}{help}", self.message)).into_owned()
    }

    fn render(&self, name: &str, text: &str, lines: &LineIndex) -> String {
        let line = lines.line_of(self.span.start);
        let whole = lines.span_of(line, text);
        let clip = |at: usize| text.floor_char_boundary(at.clamp(whole.start, whole.end));
        let start = clip(self.span.start);
        let end = clip(self.span.end.clamp(self.span.start, self.span.start + CONTEXT));
        let first = clip(start.saturating_sub(CONTEXT));
        let last = clip(end + CONTEXT);

        let shown = |span: Span| escape(&text[span].replace('\t', " ")).into_owned();
        let cut = |is_cut: bool| if is_cut { "…" } else { "" };
        let before = format!("{}{}", cut(first > whole.start), shown(first..start));
        let rest = format!("{}{}", shown(start..last), cut(last < whole.end));
        let indent = " ".repeat(before.width());
        let marks = "^".repeat(shown(start..end).width().max(1));
        let gutter = " ".repeat(line.to_string().len());
        let column = text[whole.start..start].chars().count() + 1;
        let mut rows = vec![
            format!("error: {}", escape(&self.message)),
            format!("{gutter}--> {}:{line}:{column}", escape(name)),
            format!("{gutter} |"),
            format!("{line} | {before}{rest}"),
            format!("{gutter} | {indent}{marks}"),
        ];
        let mut help = self.help.as_deref();
        if text[first..last].contains("\x1b[") {
            help = Some("this line holds a terminal's colour codes: remove them");
        }
        if let Some(help) = help {
            rows.extend([format!("{gutter} |"), format!("help: {}", escape(help))]);
        }
        rows.join("\n")
    }
}

/// The errors of one text, gathered so that the user sees them all at once.
#[derive(Debug, Default)]
pub struct Diagnostics {
    shown: Vec<Diagnostic>,
    more: usize,
}

impl From<Diagnostic> for Diagnostics {
    fn from(diagnostic: Diagnostic) -> Self {
        Diagnostics { shown: vec![diagnostic], more: 0 }
    }
}

impl Diagnostics {
    /// Past the limit, errors are only counted.
    pub fn push(&mut self, diagnostic: Diagnostic) {
        if self.is_full() { self.more += 1 } else { self.shown.push(diagnostic) }
    }

    pub fn error(&mut self, span: Span, message: impl Into<String>) {
        self.push(Diagnostic::new(span, message));
    }

    /// Reports a name that is not among `known`, and suggests a near one.
    pub fn unknown<'a>(
        &mut self,
        span: Span,
        what: &str,
        name: &str,
        known: impl IntoIterator<Item = &'a str>,
    ) {
        let help = if self.is_full() { None } else { did_you_mean(name, known) };
        self.push(Diagnostic::new(span, format!("there is no {what} `{name}`")).help(help));
    }

    /// The value of `result`; its error is recorded.
    pub fn take<T>(&mut self, result: Result<T, Diagnostic>) -> Option<T> {
        result.map_err(|diagnostic| self.push(diagnostic)).ok()
    }

    pub fn is_empty(&self) -> bool {
        self.shown.is_empty()
    }

    /// Whether further errors would not be shown.
    pub fn is_full(&self) -> bool {
        self.shown.len() >= limits::ERRORS_SHOWN
    }

    /// `value`, unless there were errors.
    pub fn or<T>(self, value: T) -> Result<T, Self> {
        if self.is_empty() { Ok(value) } else { Err(self) }
    }

    /// One message with all the errors in order, each with its excerpt from `text`.
    pub fn render(mut self, name: &str, text: &str) -> Error {
        if text.trim().is_empty() {
            self = Diagnostic::new(0..0, "there is nothing here to read: it is empty").into();
        }
        self.shown.sort_by_key(|diagnostic| diagnostic.span.start);
        let lines = LineIndex::new(text);
        let mut parts: Vec<String> =
            self.shown.iter().map(|shown| shown.render(name, text, &lines)).collect();
        if self.more > 0 {
            parts.push(format!("and {} more errors", thousands(self.more)));
        }
        let located = self
            .shown
            .iter()
            .map(|shown| (lines.line_of(shown.span.start), shown.plain()))
            .collect();
        Error { cause: parts.join("\n\n"), advice: Vec::new(), located, file: name.into() }
    }
}

/// Where each line of a text starts. Lines count from 1.
#[derive(Clone, Debug)]
pub struct LineIndex(Vec<usize>);

impl LineIndex {
    pub fn new(text: &str) -> Self {
        let later = text.match_indices('\n').map(|(at, _)| at + 1).filter(|&at| at < text.len());
        LineIndex(std::iter::once(0).chain(later).collect())
    }

    pub fn count(&self) -> usize {
        self.0.len()
    }

    /// The line that holds the byte at `offset`.
    pub fn line_of(&self, offset: usize) -> usize {
        self.0.partition_point(|&start| start <= offset)
    }

    /// The bytes of `line`, without its end; empty if there is no such line.
    pub fn span_of(&self, line: usize, text: &str) -> Span {
        let Some(&start) = self.0.get(line.wrapping_sub(1)) else { return 0..0 };
        let end = self.0.get(line).copied().unwrap_or(text.len());
        start..start + text[start..end].trim_end_matches('\n').len()
    }
}

/// The advice that names the nearest of `known`, if one is near enough to be a slip of the hand.
pub fn did_you_mean<'a>(name: &str, known: impl IntoIterator<Item = &'a str>) -> Option<String> {
    let name = name.to_lowercase();
    let allowed = (name.chars().count() / 3).clamp(1, 3);
    let (_, nearest) = known
        .into_iter()
        .filter(|other| name.len() < 100 && other.len().abs_diff(name.len()) <= 2 * allowed)
        .take(50_000)
        .map(|other| (strsim::osa_distance(&name, &other.to_lowercase()), other))
        .filter(|&(distance, _)| distance <= allowed)
        .min()?;
    Some(format!("did you mean `{nearest}`?"))
}
