//! Stand-ins for parts that are about to be joined.
#![allow(clippy::all)]
use crate::budget::{Budget, Limit};
use crate::program::World;
use crate::question::Question;
use crate::search::Answer;
pub fn prove(_: &World, _: &[Question], _: &Budget) -> Answer {
    Answer::Unknown(Limit::Engine.into())
}
