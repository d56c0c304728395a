//! The interpreter of compiled C: one step of one thread.
//!
//! [`pace`] says where a step ends, and [`stack`] how a thread's state is laid out. The library is
//! written against [`machine::Machine`], and [`step::Step`] calls it.

mod access;
mod calls;
pub mod compute;
pub mod foresight;
pub mod forget;
pub mod image;
mod lives;
pub mod machine;
pub mod memory;
pub mod names;
mod pace;
pub mod quick;
mod sprint;
pub mod stack;
pub mod step;
mod unwritten;
