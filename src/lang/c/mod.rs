//! C programs: a compiler to a small instruction set, and an interpreter for it.

pub mod arith;
mod compiler;
mod inspect;
mod inspector;
pub mod ir;
mod library;
mod liveness;
mod loaded;
mod preprocess;
pub mod types;
mod vm;

pub use compiler::{compile, compile_query};
pub use loaded::load;
pub use preprocess::{Inputs, NamedText, Sources, is_cpp, preprocess};
pub use vm::image::Launch;
