//! Programs, whose rules are computed when they are needed. Knows nothing of any one language.
//!
//! A language gives an [`Interpreter`], which takes one step of one thread against a [`Context`],
//! [`Frames`], which take a stack apart, an [`Inspector`], which shows values in the language's own
//! terms, and its [`Conventions`]. A back end gives [`Cells`], which [`threads`] makes a context of.
//! A [`World`] is the back end that the debugger steps.

mod assumption;
mod cells;
mod conventions;
mod effects;
mod essence;
mod evidence;
mod execution;
mod flat;
mod frames;
mod inspector;
mod interpreter;
mod journal;
mod memory;
mod object;
mod outline;
mod semantics;
mod sightings;
mod signals;
mod standing;
mod stepping;
mod threads;
pub mod time;
pub mod weak;
mod world;

pub use assumption::{Assumption, Premise};
pub use cells::{Cells, Event, Group, Isolation, Slot, handle, with_bytes};
pub use conventions::{Conventions, Numbering};
pub use effects::{Access, Effects, Signal};
pub use essence::{SharedEssence, ThreadEssence};
pub use execution::Choices;
pub use flat::{Block, FlatMemory};
pub use frames::{Frames, Remains, TableOdds, Words};
pub use inspector::{Change, Condition, Datum, Expression, Frame, Inspector, Parts, Scope};
pub use inspector::{SourceFile, SystemWait, Variable};
pub use interpreter::{Awaited, Context, Fault, Handle, Interpreter, Joined, Local, Location};
pub use interpreter::{Note, Rouse, Sleep, Start, Stop, Stream, Touch, Wait, Wake};
pub use journal::{Entry, InPlace, Journal, LineCounts, share_of};
pub use memory::{Address, Memory, Stamp, WHOLE_WORD, WORD, bits_of};
pub use object::Object;
pub use outline::{Loop, Outline};
pub use semantics::{Edition, Hazard, MemoryModel, Semantics};
pub use sightings::{Activity, HazardsMet, Omissions, Sightings};
pub use signals::{SignalNumber, SignalSet};
pub use standing::{Race, Standing};
pub use stepping::{Attempt, Refusal};
pub use threads::{Sleepers, step_on, take_step, wake_sleepers};
pub use world::{Ending, Output, Thread, World};

/// A loaded program of any language.
pub trait Program: Interpreter + Frames + Inspector + Conventions {}

impl<T: Interpreter + Frames + Inspector + Conventions> Program for T {}
