//! A fault told as a story: a column for each thread, each write with its old and new value, each
//! preemption with what the thread was about to do, and then the ending.

mod doom;
mod rows;
mod text;

pub use doom::Doom;
pub use rows::{Row, Story};
