//! A file of the chain, with each of its reductions.

use super::addresses::{Addresses, Spot};
use super::counter::CounterProgram;
use super::lipton::Lipton;
use super::listings::Listings;
use super::rnp::Rnp;
use super::tdpn::Tdpn;
use super::threads::Threads;
use super::transducer::Letter;
use super::{rnp_parser, tdpn_parser};
use crate::lang::{Format, Input, Refused};

/// A file and its reductions down to the TDPN. The levels above the file's own are absent.
pub struct Levels {
    pub counter: Option<(CounterProgram, Lipton)>,
    pub rnp: Option<(Rnp, Addresses)>,
    pub tdpn: Tdpn,
}

/// The levels, and the threads that simulate the lowest of them.
pub struct Chain {
    pub levels: Levels,
    pub threads: Threads,
    pub listings: Listings,
}

/// A level whose moves can be taken one by one.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Tier {
    Counter,
    Rnp,
    Net,
}

impl Tier {
    const ALL: [Tier; 3] = [Tier::Counter, Tier::Rnp, Tier::Net];
    const NAMES: [&str; 3] = ["counter program", "RNP", "net"];

    pub fn name(self) -> &'static str {
        Self::NAMES[self as usize]
    }
}

impl Levels {
    pub(super) fn read(input: &Input) -> Result<Self, Refused> {
        if input.format == Format::Tdpn {
            return Ok(Levels { counter: None, rnp: None, tdpn: tdpn_parser::parse(&input.text)? });
        }
        let (counter, rnp) = if input.format == Format::Rnp {
            (None, rnp_parser::parse(&input.text)?)
        } else {
            let program = CounterProgram::parse(&input.text)?;
            let (rnp, lipton) = Lipton::construct(&program);
            (Some((program, lipton)), rnp)
        };
        let addresses = Addresses::new(&rnp);
        Ok(Levels { counter, tdpn: addresses.tdpn(&rnp)?, rnp: Some((rnp, addresses)) })
    }

    /// The file's own tier.
    fn top(&self) -> Tier {
        match (&self.counter, &self.rnp) {
            (Some(_), _) => Tier::Counter,
            (None, Some(_)) => Tier::Rnp,
            (None, None) => Tier::Net,
        }
    }

    /// The names of the tiers that this file has, from the top.
    pub fn tier_names(&self) -> &'static [&'static str] {
        &Tier::NAMES[self.top() as usize..]
    }

    /// The tier at an index of [`Self::tier_names`].
    pub fn tier(&self, index: usize) -> Tier {
        Tier::ALL.get(self.top() as usize + index).copied().unwrap_or(Tier::Net)
    }
}

impl Chain {
    /// The name of a place: in the RNP's terms if there is an RNP, and otherwise its word.
    pub fn place(&self, word: &[Letter]) -> String {
        if let Some((rnp, addresses)) = &self.levels.rnp
            && let Some((spot, depth)) = addresses.decode(word)
        {
            let code = &rnp.code;
            return match spot {
                Spot::Command(at) => format!("[{}]@{depth}", code.spell(at)),
                Spot::Counter(counter) => format!("{}@{depth}", code.counter(counter)),
                Spot::Calls(at) => format!("[in {}]@{depth}", code.spell(at)),
                Spot::Returns(callee) => format!("[{} returns]@{depth}", code.procedure(callee)),
                Spot::Halt => "[halted]".to_owned(),
            };
        }
        self.levels.tdpn.word(word)
    }
}
