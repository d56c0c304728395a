//! The interpreter of compiled C: one step of one thread.

pub mod compute;
pub mod image;
pub mod machine;
pub mod memory;
pub mod names;
pub mod stack;
mod unwritten;
