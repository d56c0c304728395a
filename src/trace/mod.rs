//! The history of a run, its `.ron` file and its exports. Knows nothing of screens.

mod export;
mod file;
mod history;
mod long;
mod provenance;
mod replay;
mod schema;
#[cfg(test)]
mod tests;

pub use export::{Export, export};
pub use file::{Opened, TraceFile, is_trace};
pub use history::{History, Position};
pub use replay::Recording;
