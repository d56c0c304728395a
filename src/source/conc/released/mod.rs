//! `.conc` programs. Globals are the global state; a frame's position and live locals are a stack symbol.
//!
//! A statement is one rule. Only a returned value takes two, and between them no other thread has a rule.

mod check;
mod compile;
mod execute;
mod layer;
mod parse;
mod program;
mod syntax;
#[cfg(test)]
mod tests;

use crate::source::{Lowered, Refused};

pub fn lower(text: &str) -> Result<Lowered, Refused> {
    let (tree, errors) = parse::parse(text);
    let (builder, compiled) = compile::compile(check::check(text, &tree, errors)?)?;
    Ok(Lowered { builder, layer: Some(std::sync::Arc::new(compiled)) })
}
