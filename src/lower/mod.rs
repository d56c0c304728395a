//! From one kind of system to a simpler one, and the way back up. Knows no language.

pub mod driver;
mod guide;
mod layer;
pub mod promela;
pub mod reduction;
mod why_not;

pub use guide::{Drawing, Guide, Legend, Listing, Node, RuleStream, Title};
pub use layer::{Choice, Choices, Decide, Describe, Layer, Measure, Past, Statements, Taken, View};
pub use why_not::{NetNames, Never, WhyNot};
