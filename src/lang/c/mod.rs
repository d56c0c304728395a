//! C programs: a compiler to a small instruction set, and an interpreter for it.

pub mod arith;
mod compiler;
mod consistency;
mod conventions;
pub mod copies;
mod frames;
mod inspect;
mod inspector;
pub mod ir;
mod library;
mod liveness;
mod loaded;
mod preprocess;
pub mod project;
pub mod types;
mod vm;

pub use compiler::{Gap, GapKind, compile, compile_query};
pub use loaded::load;
pub use preprocess::{Database, Flag, FlagKind, Inputs, NamedText, Sources, is_cpp, preprocess};
pub use vm::image::Launch;

/// All that a run of the program could stop at, since nothing gives it a meaning.
pub fn unmodelled(sources: &Sources) -> Result<Vec<Gap>, crate::base::text::Error> {
    let mut gaps = compiler::gaps(sources)?;
    let is_function = |gap: &Gap| gap.kind <= GapKind::MissingFunction;
    gaps.retain(|gap| !is_function(gap) || library::find(&gap.name).is_none());
    Ok(gaps)
}
