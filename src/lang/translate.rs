//! `dcps translate`: a file at a lower level, or in another tool's language.

use std::io::{self, Write};
use std::sync::Arc;

use super::{Format, Input, Level, Refused, Source};
use super::{chain, dcps, load_program, petri};
use crate::base::budget::Budget;
use crate::base::text::Error;
use crate::engine::tabulate::rules_of_program;
use crate::lower::promela::{self, Caps};
use crate::lower::reduction;
use crate::system::table::Model;

#[derive(Clone, Copy, Debug)]
pub enum Output {
    Rnp,
    Tdpn,
    Net,
    Model(Level),
    Promela(Caps),
}

/// Writes a translation that has already been worked out, so that only writing can fail.
pub type Printer = Box<dyn FnOnce(&mut dyn Write) -> io::Result<()>>;

/// The file's rules at the level of its options.
fn model(mut input: Input, budget: &Budget) -> Result<Arc<Model>, Error> {
    if !input.format.is_c() {
        return Ok(Source::within(input, budget)?.model);
    }
    // Only here do levels apply to C, which is otherwise always interpreted.
    let level = std::mem::take(&mut input.options.level);
    input.check_options()?;
    let (program, _) = load_program(&mut input, budget)?;
    let bound = input.options.bound.unwrap_or(program.bound());
    let own = rules_of_program(&program, bound, budget).map_err(|cause| {
        Error::new(format!("{} cannot be written as rules: {cause}", input.name))
            .help("`dcps check`, `dcps outcomes` and the debugger take the program as it is")
    })?;
    let own = Arc::new(own.finish());
    let lowered = reduction::lower(own, None, level);
    Ok(lowered.map_err(|excess| Refused::from(excess).into_error(&input))?.0)
}

pub fn translate(mut input: Input, output: Output, budget: &Budget) -> Result<Printer, Error> {
    if let Output::Model(level) = output {
        input.options.level = level;
    }
    let upper: Result<Option<Printer>, Refused> = match (output, input.format) {
        (Output::Model(_), _) => {
            let model = model(input, budget)?;
            return Ok(Box::new(move |out| dcps::print(&model, out)));
        }
        (Output::Promela(caps), _) => {
            let model = model(input, budget)?;
            return Ok(Box::new(move |out| promela::print(&model, caps, out)));
        }
        (_, Format::Counter | Format::Rnp | Format::Tdpn) => chain::translate(&input, output),
        (Output::Net, Format::Spec | Format::Pnml) => {
            petri::read(&input).map(|net| Some(net.into_printer()))
        }
        _ => Ok(None),
    };
    upper.map_err(|refused| refused.into_error(&input))?.ok_or_else(|| {
        let extension = input.format.extension();
        Error::new(format!("a .{extension} file cannot be translated to that level")).help(
            "reductions only go down: .cp, rnp, tdpn, then net or kill-dcps, dcps, inherit; \
             every file has the last three, and promela",
        )
    })
}
