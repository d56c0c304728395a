//! A fault told as a story: a column for each thread, each write with its old and new value, each
//! preemption with what the thread was about to do, and then the ending. A model's run is told in
//! its own moves.

mod chain;
mod doom;
mod episodes;
mod model;
mod rows;
mod text;

pub use doom::Doom;
pub use episodes::Episodes;
pub use model::ModelRun;
pub use rows::{Row, Story};
