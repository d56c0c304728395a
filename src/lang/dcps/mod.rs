//! The `.dcps` format.

mod lex;
mod parse;
mod print;
mod shapes;
#[cfg(test)]
mod tests;

pub use lex::{read_name, without_comment};
pub use parse::parse;
pub use print::print;
