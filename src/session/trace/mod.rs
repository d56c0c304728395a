//! The history of a run and its `.ron` file. Knows nothing of screens.

mod file;
mod history;
mod inputs;
mod long;
mod matching;
mod passages;
mod provenance;
mod replay;
mod schema;
#[cfg(test)]
mod tests;

pub use file::{Opened, TraceFile, is_trace};
pub use history::{History, Position};
pub use passages::Passage;
pub use provenance::TableHistory;
pub use replay::Recording;
