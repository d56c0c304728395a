//! What every layer stands on: limits, budgets, schedules, text and questions.

pub mod budget;
pub mod coverage;
pub mod limits;
pub mod question;
pub mod schedule;
pub mod text;
