//! Load, step and check concurrent programs and pushdown systems, and read and write their traces.
//!
//! This is the library behind the `dcps` debugger. A [`Model`] is loaded from any of its formats. A
//! [`Run`] is a history of [`Move`]s on one, with a cursor; it can look for a target and be saved
//! as a trace.
//!
//! ```
//! use dcps::{Model, Run, Status, Verdict};
//!
//! let text = b"start g | a\ntarget done\ng | a -> h | spawn b\nh | b -> done |";
//! let model = Model::parse("tiny.dcps", text)?;
//! let mut run = Run::new(&model);
//! if let Verdict::Reachable(Some(moves)) = run.check(None) {
//!     moves.into_iter().try_for_each(|next| run.step(next))?;
//! }
//! assert_eq!((run.position(), run.status()), (3, Status::Target));
//! # Ok::<(), dcps::Error>(())
//! ```

#![forbid(unsafe_code)]
#![warn(missing_docs)]

mod base;
mod engine;
mod front;
mod lang;
mod lower;
mod session;
mod system;
#[cfg(test)]
mod testing;

pub use base::budget::Limit;
pub use base::text::Error;
pub use front::api::{Assumption, Finding, Model, Move, Run, Verdict};
/// For the `dcps` binary only. It is no part of the library's interface.
#[doc(hidden)]
pub use front::cli::main;
pub use system::table::{Bound, Status};

/// For the fuzzer only: reads a `compile_commands.json`, and counts the sources that it has flags for.
#[doc(hidden)]
pub fn read_compile_commands(bytes: &[u8]) -> Option<usize> {
    let database = lang::c::Database::parse("compile_commands.json".into(), bytes.to_vec()).ok()?;
    Some(database.sources().iter().filter(|source| database.flags_of(source).is_ok()).count())
}
