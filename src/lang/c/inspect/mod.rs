//! Shows a configuration of a C program in its own names, types and lines.

mod assertions;
pub mod changes;
mod labels;
mod parts;
mod pointers;
pub mod queries;
pub mod reader;
pub mod routes;
pub mod sharing;
pub mod source;
mod spelling;
pub mod typing;
pub mod variables;

pub use assertions::Assertions;
