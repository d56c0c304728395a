//! The command language and what it acts on. Knows nothing of ratatui or clap.

mod advice;
mod breakpoints;
mod command;
mod execute;
mod explain;
mod oracle;
mod random;
mod report;
mod saving;
mod table;
#[cfg(test)]
mod tests;
mod walk;

use std::path::PathBuf;
use std::sync::Arc;

pub use advice::{Candidate, Continuation, Job, Lost};
pub use breakpoints::KINDS as BREAKPOINT_KINDS;
pub use command::{Command, parse_line};
pub use oracle::{Oracle, Verdict};
#[cfg(test)]
pub use random::Dice;
pub use report::Report;
pub use saving::{OnDisk, Save};
pub use table::{COMMANDS, Spec};
pub use walk::{Motion, Walk};

use crate::model::{Machine, Move, ThreadId};
use crate::source::{Layer, Source};
use crate::text::Error;
use crate::trace::{History, Recording};

pub struct Debugger {
    pub recording: Recording,
    /// The tier that moves and `{` `}` go by, and whether the list of moves shows it rather than the rules.
    pub tier: usize,
    pub shows_rules: bool,
    pub shows_hints: bool,
    pub followed: Option<ThreadId>,
    /// The model's file and the trace's. Only the user ever names them.
    pub model_file: Option<OnDisk>,
    pub trace_file: Option<OnDisk>,
    pub is_unsaved: bool,
    /// Whether the source has been edited here and not yet written.
    pub is_edited: bool,
    /// Whether to ask before replacing a trace other than `trace_file`.
    pub is_careful: bool,
    pub oracle: Arc<Oracle>,
    /// Rises whenever positions from before lose their meaning.
    pub generation: u64,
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

/// What a command leaves to its caller, who may spread it over time or run it on another thread.
pub enum Outcome {
    Done(Report),
    Walk(Walk),
    Search(Job),
}

impl Debugger {
    pub fn new(recording: Recording) -> Self {
        Debugger {
            oracle: Arc::new(Oracle::new(recording.source.clone())),
            recording,
            tier: 0,
            shows_rules: false,
            shows_hints: true,
            followed: None,
            model_file: None,
            trace_file: None,
            is_unsaved: false,
            is_edited: false,
            is_careful: false,
            generation: 0,
        }
    }

    pub fn source(&self) -> &Source {
        &self.recording.source
    }

    pub fn history(&self) -> &History {
        &self.recording.history
    }

    pub fn machine(&self) -> &Machine {
        self.history().machine()
    }

    pub fn layer(&self) -> Option<&dyn Layer> {
        self.source().layer.as_deref()
    }

    /// The layer whose moves are on offer, unless those are the rules.
    pub fn shown_layer(&self) -> Option<&dyn Layer> {
        self.layer().filter(|_| !self.shows_rules)
    }

    /// Whether the target is a program's failure.
    pub fn aims_at_failure(&self) -> bool {
        self.layer().is_some_and(|layer| layer.is_program())
            && self.source().input.options.targets.is_empty()
    }

    /// Takes moves at the cursor, up to the first that is refused.
    pub fn take(&mut self, moves: &[Move]) -> Result<(), Failure> {
        let history = &mut self.recording.history;
        let size = |history: &History| {
            (history.branches().len(), history.branches()[history.current()].end())
        };
        for &action in moves {
            let (before, branch) = (size(history), history.current());
            history
                .take(action)
                .map_err(|refusal| Failure::Refused(refusal.explain(history.machine())))?;
            self.is_unsaved |= size(history).0 > before.0
                || history.current() == branch && size(history) != before;
        }
        Ok(())
    }

    /// Puts another recording in place of this one.
    pub fn replace(&mut self, recording: Recording) {
        self.oracle = Arc::new(Oracle::new(recording.source.clone()));
        self.recording = recording;
        self.tier = self.tier.min(self.layer().map_or(0, |layer| layer.tiers().len() - 1));
        self.generation += 1;
    }

    /// Replays the runs on another source, and says how far they fit.
    pub fn change_source(&mut self, source: Source) -> String {
        self.replace(self.recording.rebase(source));
        self.is_unsaved |= self.history().len() > 0 || self.recording.has_earlier();
        match &self.recording.divergence {
            Some(divergence) => format!("{divergence}. `revert` brings the old run back"),
            None if self.history().len() == 0 => "the change is applied".to_owned(),
            None => "the whole run still fits".to_owned(),
        }
    }
}
