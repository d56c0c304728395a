//! What every layer stands on: limits, budgets, text and questions.

pub mod budget;
pub mod limits;
pub mod question;
pub mod text;
