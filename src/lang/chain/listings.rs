//! The text of each tier that was generated, and the line at which a run stands in it.

use std::sync::OnceLock;

use super::levels::{Chain, Tier};
use super::tdpn::Lines;
use super::threads::Stage;
use super::{rnp_parser, tdpn_parser};
use crate::lower::{Listing, Past};
use crate::system::table::Machine;

/// Each is printed when it is first asked for, and read back for its lines.
#[derive(Default)]
pub struct Listings {
    /// With the line of each command.
    rnp: OnceLock<Option<(Listing, Vec<usize>)>>,
    net: OnceLock<Option<(Listing, Lines)>>,
}

fn printed(print: impl FnOnce(&mut Vec<u8>) -> std::io::Result<()>) -> Option<String> {
    let mut text = Vec::new();
    print(&mut text).ok()?;
    String::from_utf8(text).ok()
}

impl Chain {
    fn rnp_listing(&self) -> Option<&(Listing, Vec<usize>)> {
        let make = || {
            let (rnp, _) = self.levels.rnp.as_ref()?;
            let text = printed(|out| rnp.print(out))?;
            let commands = rnp_parser::parse(&text).ok()?.code.commands;
            let lines = commands.iter().map(|command| command.line).collect();
            Some((Listing { name: "the RNP", text }, lines))
        };
        self.listings.rnp.get_or_init(make).as_ref()
    }

    fn net_listing(&self) -> Option<&(Listing, Lines)> {
        let make = || {
            let text = printed(|out| self.levels.tdpn.print(out))?;
            let lines = tdpn_parser::parse(&text).ok()?.lines;
            Some((Listing { name: "the net's transducers", text }, lines))
        };
        self.listings.net.get_or_init(make).as_ref()
    }

    pub fn generated_listing(&self, tier: usize) -> Option<&Listing> {
        match self.levels.tier(tier) {
            _ if tier == 0 => None,
            Tier::Net => self.net_listing().map(|(listing, _)| listing),
            Tier::Rnp | Tier::Counter => self.rnp_listing().map(|(listing, _)| listing),
        }
    }

    pub fn generated_position(
        &self,
        tier: usize,
        machine: &Machine,
        past: Past<'_>,
    ) -> Option<(usize, String)> {
        if self.levels.tier(tier) == Tier::Net {
            return Some(self.net_position(&self.net_listing()?.1, machine));
        }
        let at = self.rnp_position(&self.marking_before(machine, past))?.config.at;
        Some((*self.rnp_listing()?.1.get(at)?, "now".to_owned()))
    }

    /// The edge that is being verified, or else the part of the net that is at work.
    pub fn net_position(&self, lines: &Lines, machine: &Machine) -> (usize, String) {
        let transducer = |kind| &lines.transducers[kind as usize];
        let (line, word) = match self.threads.stage(machine) {
            Stage::Verify { kind, edge, .. } => {
                let line = transducer(kind).1.get(edge).copied().unwrap_or_default();
                return (line, format!("δ{edge}"));
            }
            Stage::Init(_) => (lines.init, "init"),
            Stage::Main => (lines.last, "goal"),
            Stage::Check(_) | Stage::Halt => (lines.last, "check"),
            Stage::Unlock { kind, .. } | Stage::Read { kind, .. } => (transducer(kind).0, "read"),
            Stage::StartGuess(kind) | Stage::Guess { kind, .. } | Stage::TopLock { kind, .. } => {
                (transducer(kind).0, "guess")
            }
        };
        (line, word.to_owned())
    }
}
