//! C programs: a compiler to a small instruction set, and an interpreter for it.

pub mod arith;
mod compiler;
pub mod ir;
mod library;
mod liveness;
mod preprocess;
pub mod types;
mod vm;

pub use compiler::{compile, compile_query};
pub use preprocess::{Inputs, NamedText, Sources, is_cpp, preprocess};
