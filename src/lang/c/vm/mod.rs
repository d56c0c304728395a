//! The interpreter of compiled C: one step of one thread.
//!
//! [`pace`] says where a step ends, and [`stack`] how a thread's state is laid out. The library is
//! written against [`machine::Machine`], and [`step::Step`] calls it.

mod access;
pub mod bytecode;
pub mod calls;
mod circuit;
pub mod compute;
pub mod expected_status;
mod fast_path;
pub mod forget;
mod holds_lock;
mod ignored_races;
pub mod image;
mod lives;
pub mod lookahead;
pub mod machine;
pub mod mappings;
pub mod memory;
pub mod names;
mod orders;
pub mod outline;
mod pace;
mod plain;
mod shadow;
pub mod stack;
pub mod step;
pub mod stretch;
mod torn;
mod unwritten;
mod windows;
