//! The panes of a program. They show its own names, values and lines, and never a rule.

mod history;
mod moves;
mod output;
mod threads;
mod tree;
mod values;
mod variables;

pub use history::History;
pub use moves::Moves;
pub use output::Output;
pub use threads::Inactive;
pub use variables::{Globals, Stack};
