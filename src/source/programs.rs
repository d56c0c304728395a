//! From an input to a program that an interpreter runs.

use std::sync::Arc;

use super::conc::{self, Conc};
use super::{Input, Refused};
use crate::program::Program;
use crate::text::Error;

pub fn load_conc(input: &Input) -> Result<Arc<Conc>, Error> {
    let defines = input.options.definitions();
    conc::load(&input.name, &input.text, &defines, input.options.spurious)
        .map_err(|refused: Refused| refused.into_error(input))
}

/// Also returns the input with all that the preprocessor read and wrote, and any warnings.
pub fn load_c(input: Input) -> Result<(Input, Arc<dyn Program>, Vec<String>), Error> {
    Err(has_no_table(&input))
}

pub(super) fn has_no_table(input: &Input) -> Error {
    Error::new(format!("{} is a C program, whose rules are not listed in advance", input.name))
        .help("`dcps check`, `dcps outcomes` and the debugger take it as it is")
}
