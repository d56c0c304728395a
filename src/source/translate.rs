//! `dcps translate`: a file at a lower level, or in another tool's language.

use std::io::{self, Write};

use super::{Caps, Format, Input, Level, Refused, Source, chain, dcps, petri, promela};
use crate::text::Error;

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

pub fn translate(mut input: Input, output: Output) -> Result<Printer, Error> {
    if let Output::Model(level) = output {
        input.options.level = level;
    }
    let upper: Result<Option<Printer>, Refused> = match (output, input.format) {
        (Output::Model(_), _) => {
            let model = Source::new(input)?.model;
            return Ok(Box::new(move |out| dcps::print(&model, out)));
        }
        (Output::Promela(caps), _) => {
            let model = Source::new(input)?.model;
            return Ok(Box::new(move |out| promela::print(&model, caps, out)));
        }
        (_, Format::Counter | Format::Rnp | Format::Tdpn) => chain::translate(&input, output),
        (Output::Net, Format::Spec | Format::Pnml) => {
            petri::read(&input).map(|net| Some(net.into_printer()))
        }
        _ => Ok(None),
    };
    upper.map_err(|refused| refused.into_error(&input))?.ok_or_else(|| {
        Error::new(format!("a .{} file cannot be translated to that level", input.format.extension()))
            .help("reductions only go down: .cp, rnp, tdpn, then net or kill-dcps, dcps, inherit; every file has the last three, and promela")
    })
}
