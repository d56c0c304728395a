//! When engines run, and with how much of the cores and the memory. Knows no engine.
//!
//! A layer that has several engines for one question only lists them, each with its [`Entry`] from
//! the [`Tuning`]. They then run [`side_by_side`], or in a [`race`] if the first answer is all that
//! counts. Several questions are asked [`in_turns`].
//!
//! Head starts and turns are measured in work and not in seconds, and nothing waits for a clock.

pub(super) mod cores;
mod race;
pub(super) mod tuning;
mod turns;

pub use cores::{reweigh, without_core};
pub use race::{Contender, Entrant, race, side_by_side};
pub use tuning::{Entry, Tuning};
pub use turns::{TurnEnd, in_turns};
