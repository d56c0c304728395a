//! The panes of a rule table.

mod configuration;
mod folds;
mod history;
mod listing;
mod moves;
mod threads;

pub use configuration::{Layers, Stack, State};
pub use history::History;
pub use listing::LayerSource;
pub use moves::Moves;
pub use threads::Inactive;
