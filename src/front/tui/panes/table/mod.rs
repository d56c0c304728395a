//! The panes of a rule table.

mod configuration;
mod history;
mod moves;
mod threads;

pub use configuration::{Layers, Stack, State};
pub use history::History;
pub use moves::Moves;
pub use threads::Inactive;
