//! The paper's chain: counter program → RNP → TDPN → kill-DCPS.
//!
//! | | its own semantics | its reduction to the next |
//! |---|---|---|
//! | counter program | [`counter`] | [`lipton`] |
//! | RNP | [`rnp`] | [`addresses`] |
//! | TDPN | [`tdpn`], [`explicit`] | [`construction`] |
//!
//! Each reduction keeps what is needed to carry a run down ([`carrier`]) and to read one back
//! ([`progress`]). The layer is made of those two.

mod addresses;
mod carrier;
mod choices;
mod commands;
mod construction;
mod counter;
mod decide;
mod describe;
mod drawing;
mod episodes;
mod explain;
mod explicit;
mod guide;
#[cfg(test)]
mod guide_tests;
mod layer;
mod legend;
mod levels;
mod lipton;
mod listings;
mod progress;
mod rnp;
mod rnp_parser;
mod sentences;
mod tdpn;
mod tdpn_parser;
#[cfg(test)]
mod tests;
mod threads;
mod transducer;

use std::sync::Arc;

use super::translate::Printer;
use super::{Input, Lowered, Output, Refused};
use levels::{Chain, Levels};

/// Reads a `.cp`, `.rnp` or `.tdpn` file, and reduces it to threads.
pub fn lower(input: &Input) -> Result<Lowered, Refused> {
    let levels = Levels::read(input)?;
    let (builder, threads) = construction::construct(&levels.tdpn)?;
    let chain = Chain { levels, threads, listings: Default::default() };
    Ok(Lowered { builder, layer: Some(Arc::new(chain)) })
}

/// Reduces a file to an RNP, a TDPN or a net. `None` if the file is already below `output`.
pub fn translate(input: &Input, output: Output) -> Result<Option<Printer>, Refused> {
    let Levels { rnp, tdpn, .. } = Levels::read(input)?;
    Ok(match output {
        Output::Rnp => rnp.map(|(rnp, _)| -> Printer { Box::new(move |out| rnp.print(out)) }),
        Output::Tdpn => Some(Box::new(move |out| tdpn.print(out))),
        _ => Some(explicit::whole_net(&tdpn)?.into_printer()),
    })
}
