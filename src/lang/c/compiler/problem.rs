//! Compile errors, and how they are shown.

use super::columns;
use super::lex::Token;
use crate::base::text::{Diagnostic, Diagnostics, Error, LineIndex, Span};
use crate::lang::c::ir::{Location, SourceFile};

#[derive(Clone, Debug)]
pub struct Problem {
    pub at: Location,
    width: u32,
    pub message: Box<str>,
    help: Option<Box<str>>,
}

pub type Checked<T> = Result<T, Problem>;

impl Problem {
    pub fn new(at: Location, message: impl Into<String>) -> Problem {
        Problem { at, width: 1, message: message.into().into(), help: None }
    }

    /// Underlines the whole of `token`.
    pub fn on(token: Token, message: impl Into<String>) -> Problem {
        Problem { width: token.width, ..Problem::new(token.at, message) }
    }

    pub fn help(self, help: impl Into<Option<String>>) -> Problem {
        Problem { help: help.into().map(Into::into), ..self }
    }

    pub fn advise(self, help: &str) -> Problem {
        self.help(help.to_owned())
    }

    /// For an expression that a person typed, which has no file to show.
    pub fn brief(&self) -> Error {
        match &self.help {
            Some(help) => Error::new(&self.message).help(help),
            None => Error::new(&self.message),
        }
    }
}

/// The bytes of `width` characters at a line and column of `text`, as far as they exist.
pub fn span_at(text: &str, lines: &LineIndex, line: u32, column: u32, width: u32) -> Span {
    let whole = lines.span_of(line as usize, text);
    let offset = |column: u32| {
        let found = text[whole.clone()].char_indices().nth(column.saturating_sub(1) as usize);
        found.map_or(whole.end, |(at, _)| whole.start + at)
    };
    offset(column)..offset(column.saturating_add(width))
}

/// Shows the problems that are in the same file as the first.
pub fn render(problems: &[Problem], files: &[SourceFile]) -> Error {
    let Some(first) = problems.first() else { return Error::new("the program does not compile") };
    let file = &files[first.at.file as usize];
    let lines = LineIndex::new(file.text.as_deref().unwrap_or(""));
    let Some(text) = file.text.as_ref().filter(|_| first.at.line as usize <= lines.count()) else {
        let Location { line, column, .. } = first.at;
        return Error::new(format!("{}:{line}:{column}: {}", file.path, first.message));
    };
    let mut diagnostics = Diagnostics::default();
    for problem in problems.iter().filter(|problem| problem.at.file == first.at.file) {
        let span = span_at(text, &lines, problem.at.line, problem.at.column, problem.width);
        let help = problem.help.as_deref().map(str::to_owned);
        diagnostics.push(Diagnostic::new(span, &*problem.message).help(help));
    }
    diagnostics.render(&file.path, text)
}

/// Makes a text to show for the system header that `problem` is in, if it is in one.
pub fn show_system_header(problem: &mut Problem, tokens: &mut [Token], files: &mut [SourceFile]) {
    let file = &mut files[problem.at.file as usize];
    let culprit = tokens.iter().position(|token| token.at == problem.at);
    let Some(culprit) = culprit.filter(|_| file.text.is_none()) else { return };
    file.text = columns::lay_out(tokens, &[problem.at.file]).pop().map(|(_, text)| text.into());
    problem.at = tokens[culprit].at;
    let advice = "this is the system's header: look at what comes before its `#include`";
    problem.help.get_or_insert(advice.into());
}

/// The first sign that a unit which does not compile is C++.
pub fn sign_of_cpp(tokens: &[Token]) -> Option<Problem> {
    let found = tokens.windows(3).find(|three| {
        let [a, b, c] = [three[0], three[1], three[2]];
        let is_scope = b.text == ":" && c.text == ":" && b.end() == c.at;
        let is_cpp = match (a.text, b.text, c.text) {
            ("using", "namespace", _) | ("namespace", _, "{") | ("class", _, "{" | ":") => true,
            ("template", "<", "class" | "typename") | ("extern", "\"C\"", _) => true,
            ("public" | "private", ":", _) | ("static_cast" | "reinterpret_cast", "<", _) => true,
            ("=", "new", _) => c.text.starts_with(char::is_alphabetic),
            ("std", ..) => is_scope,
            _ => false,
        };
        is_cpp && !a.system
    });
    found.map(|three| Problem::on(three[0], "this is C++, and dcps reads only C"))
}
