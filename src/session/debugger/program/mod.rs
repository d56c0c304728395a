//! The commands that speak of a program in its own terms.

mod listing;
mod locks;
mod radix;
mod shortening;
mod values;

pub use radix::Radix;
pub use shortening::shorten;
pub use values::evaluate;
