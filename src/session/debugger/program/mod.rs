//! The commands that speak of a program in its own terms.

mod listing;
mod shortening;
mod values;

pub use shortening::shorten;
pub use values::evaluate;
