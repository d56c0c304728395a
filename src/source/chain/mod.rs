//! The paper's chain: counter program → RNP → TDPN → kill-DCPS.
//!
//! Each model has its own semantics. Each reduction keeps what is needed to carry a run down and to read one back.

mod addresses;
mod commands;
mod counter;
mod decide;
mod explicit;
mod layer;
mod lipton;
mod progress;
mod rnp;
mod tdpn;
#[cfg(test)]
mod tests;
mod threads;
mod transducer;

use std::sync::Arc;

use super::translate::Printer;
use super::{Format, Input, Lowered, Output, Refused};
use addresses::Addresses;
use counter::CounterProgram;
use lipton::Lipton;
use rnp::Rnp;
use tdpn::Tdpn;
use threads::Threads;

/// A file and its reductions down to the TDPN. The levels above the file's own are absent.
struct Levels {
    counter: Option<(CounterProgram, Lipton)>,
    rnp: Option<(Rnp, Addresses)>,
    tdpn: Tdpn,
}

struct Chain {
    levels: Levels,
    threads: Threads,
}

impl Levels {
    fn read(input: &Input) -> Result<Self, Refused> {
        let (counter, rnp) = match input.format {
            Format::Tdpn => {
                return Ok(Levels { counter: None, rnp: None, tdpn: Tdpn::parse(&input.text)? });
            }
            Format::Rnp => (None, Rnp::parse(&input.text)?),
            _ => {
                let program = CounterProgram::parse(&input.text)?;
                let (rnp, lipton) = Lipton::construct(&program);
                (Some((program, lipton)), rnp)
            }
        };
        let addresses = Addresses::new(&rnp);
        Ok(Levels { counter, tdpn: addresses.tdpn(&rnp)?, rnp: Some((rnp, addresses)) })
    }
}

pub fn lower(input: &Input) -> Result<Lowered, Refused> {
    let levels = Levels::read(input)?;
    let (builder, threads) = Threads::construct(&levels.tdpn)?;
    Ok(Lowered { builder, layer: Some(Arc::new(Chain { levels, threads })) })
}

/// `None` if the file is already below `output`.
pub fn translate(input: &Input, output: Output) -> Result<Option<Printer>, Refused> {
    let Levels { rnp, tdpn, .. } = Levels::read(input)?;
    Ok(match output {
        Output::Rnp => rnp.map(|(rnp, _)| -> Printer { Box::new(move |out| rnp.print(out)) }),
        Output::Tdpn => Some(Box::new(move |out| tdpn.print(out))),
        _ => Some(explicit::whole_net(&tdpn)?.into_printer()),
    })
}
