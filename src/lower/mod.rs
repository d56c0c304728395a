//! From one kind of system to a simpler one, and the way back up. Knows no language.

pub mod driver;
mod layer;
pub mod promela;
pub mod reduction;

pub use layer::{Choice, Choices, Decide, Describe, Layer, Measure, Past, Statements, Taken, View};
