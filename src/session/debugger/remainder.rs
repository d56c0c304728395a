//! What a command comes to: a report, a refusal, or work that is left to its caller.

use std::path::PathBuf;

use super::{Debugger, Lost, Prognosis, Verdict, Walk};
use crate::base::budget::Budget;
use crate::base::text::Error;
use crate::base::text::Remark;
use crate::lower::WhyNot;
use crate::session::story::Doom;
use crate::system::table::Move;

#[derive(Clone, Debug, Default, PartialEq)]
pub enum Report {
    #[default]
    Nothing,
    Say(String),
    Lines(Vec<String>),
    Legend(Vec<String>),
    Print,
    /// An expression, its value as text, and as JSON.
    Value(String, String, serde_json::Value),
    /// With what keeps the target away, if that was looked for and found.
    Why(Option<WhyNot>),
    /// The moves are as their user counts them.
    Hints(Vec<(Move, Verdict)>),
    Lost(Lost),
    Doomed(Prognosis),
    /// With what weak memory has to do with its fault.
    Story(Option<Doom>, Vec<Remark>),
    Branches,
    Compare(usize, usize),
}

impl Report {
    pub fn say(text: impl Into<String>) -> Self {
        Report::Say(text.into())
    }
}

/// Why a command did nothing.
#[derive(Debug)]
pub enum Failure {
    /// It makes sense, but not in this configuration.
    Refused(String),
    Bad(Error),
    /// It would replace this file, for which the user has to say so.
    WouldReplace(PathBuf, String),
}

impl Failure {
    pub(super) fn bad(message: impl AsRef<str>) -> Self {
        Failure::Bad(Error::new(message))
    }

    pub(super) fn refused(message: impl Into<String>) -> Self {
        Failure::Refused(message.into())
    }
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        Failure::Bad(error)
    }
}

impl From<Failure> for Error {
    fn from(failure: Failure) -> Self {
        match failure {
            Failure::Refused(cause) => Error::new(cause),
            Failure::Bad(error) => error,
            Failure::WouldReplace(path, cause) => Error::new(format!("{} {cause}", path.display()))
                .help("add `!` to the command to replace it"),
        }
    }
}

/// What is left to do with a job's result, back on the debugger's own thread.
pub type Continuation = Box<dyn FnOnce(&mut Debugger) -> Result<Report, Failure> + Send>;

/// Work that may be slow, and that any thread can do. Its budget cancels it and counts its
/// progress.
pub struct Job {
    pub doing: &'static str,
    pub run: Box<dyn FnOnce(&Budget) -> Continuation + Send>,
}

impl Job {
    pub fn new<T: Send + 'static>(
        doing: &'static str,
        work: impl FnOnce(&Budget) -> T + Send + 'static,
        then: impl FnOnce(&mut Debugger, T) -> Result<Report, Failure> + Send + 'static,
    ) -> Self {
        let run = move |budget: &Budget| -> Continuation {
            let result = work(budget);
            Box::new(move |debugger| then(debugger, result))
        };
        Job { doing, run: Box::new(run) }
    }
}

/// What a command leaves to its caller, who may spread it over time or run it on another thread.
pub enum Remainder {
    Done(Report),
    Walk(Walk),
    /// Another search may take its place.
    Search(Job),
    /// It changes the rules or writes a file, so what comes next has to wait for it.
    Change(Job),
}
