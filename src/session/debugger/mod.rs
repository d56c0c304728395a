//! The command language and what it acts on. Knows nothing of ratatui or clap.

mod advice;
mod branches;
mod breakpoints;
mod changing;
mod command;
mod doom;
mod execute;
mod explain;
mod manual;
mod oracle;
mod program;
mod random;
mod remainder;
mod report;
mod retrace;
mod saving;
mod state;
mod stops;
mod table;
mod table_run;
#[cfg(test)]
mod tests;
mod triggers;
mod walk;
mod words;

pub use breakpoints::{Breakpoint, KINDS as BREAKPOINT_KINDS};
pub use command::{Command, Motion, file_path, parse_line};
pub use doom::{DoomOracle, Prognosis};
pub use explain::GOES_ON;
pub use oracle::{Candidate, Lost, Oracle, Verdict};
pub use program::evaluate;
#[cfg(test)]
pub use random::Dice;
pub use remainder::{Continuation, Failure, Job, Remainder, Report};
pub use retrace::Retrace;
pub use saving::OnDisk;
pub use state::{Debugger, Selection};
pub use table::{COMMANDS, Control, Spec, Verb};
pub use table_run::TableRun;
pub use walk::Walk;
