//! Reachability in a rule table, from any configuration. Knows nothing of files or screens.
//!
//! [`check`] is the one front. Each engine returns a [`Finding`] that it has proved, or the limit
//! that stopped it. `docs/proofs.md` says how they work.

mod boundedness;
mod cut;
mod deadlock;
mod finding;
mod fingerprint;
mod forward;
mod minimize;
mod obstacles;
mod portfolio;
mod property;
mod summary;
mod termination;
#[cfg(test)]
mod tests;
mod thread_net;
mod tree;

pub use boundedness::bounded;
pub use finding::{Engine, Finding, Goal, Query};
pub use fingerprint::fingerprint;
pub use minimize::minimize;
pub use obstacles::{Pattern, Tops};
pub use portfolio::check;
pub use property::Property;
pub use termination::locally_terminating;
