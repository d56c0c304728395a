//! Programs, whose rules are computed when they are needed. Knows nothing of any one language.
//!
//! A language gives an [`Interpreter`], which takes one step of one thread against a [`Context`],
//! and an [`Inspector`], which shows values in the language's own terms. A [`World`] is a whole
//! configuration: the context that the debugger steps. A search brings a context of its own.

mod assumption;
mod effects;
mod execution;
mod inspector;
mod interpreter;
mod memory;
mod semantics;
mod standing;
mod stepping;
mod world;

pub use assumption::{Assumption, Premise};
pub use effects::{Access, Effects, Signal};
pub use execution::Choices;
pub use inspector::{Change, Condition, Datum, Expression, Frame, Inspector, Parts, Scope};
pub use inspector::{SourceFile, Variable};
pub use interpreter::{Awaited, Context, Fault, Handle, Interpreter, Joined, Local, Location};
pub use interpreter::{Note, Rouse, Sleep, Start, Stop, Stream, Touch, Wait, Wake};
pub use memory::{Address, Memory, Object, Stamp, WHOLE_WORD, WORD, bits_of};
pub use semantics::{Edition, Hazard, MemoryModel, Semantics};
pub use standing::{Race, Standing};
pub use stepping::{Attempt, Refusal};
pub use world::{Ending, Output, Thread, World};

/// A loaded program of any language.
pub trait Program: Interpreter + Inspector {}

impl<T: Interpreter + Inspector> Program for T {}
