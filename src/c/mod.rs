//! C programs: a compiler to a small instruction set, and an interpreter for it.

pub mod arith;
pub mod ir;
mod library;
mod liveness;
pub mod types;
mod vm;
