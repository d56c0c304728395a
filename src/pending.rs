//! Stand-ins for parts that are about to be joined.
#![allow(clippy::all)]
use crate::budget::{Budget, Limit};
use crate::model::Model;
use crate::program::World;
use crate::question::Question;
use crate::search::Answer;
pub struct ConcTable(std::sync::Arc<Model>);
impl ConcTable {
    pub fn number(&self, _: &World, way: u32) -> u32 {
        way
    }
    pub fn way(&self, _: &World, rule: u32) -> Result<u32, String> {
        Ok(rule)
    }
    pub fn model(&self) -> std::sync::Arc<Model> {
        self.0.clone()
    }
}
pub fn released_table() -> Result<Option<std::sync::Arc<ConcTable>>, Limit> {
    Ok(None)
}
pub fn prove(_: &World, _: &[Question], _: &Budget) -> Answer {
    Answer::Unknown(Limit::Engine.into())
}
