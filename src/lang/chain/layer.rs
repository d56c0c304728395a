//! The chain as a layer, and the size of each of its tiers.

use super::commands::Code;
use super::explicit::Explicit;
use super::levels::{Chain, Tier};
use super::tdpn::Tdpn;
use crate::base::budget::Budget;
use crate::base::text::{counted, thousands};
use crate::engine::table::Property;
use crate::lang::petri;
use crate::lower::{Guide, Layer, Measure, Statements};

impl Layer for Chain {
    fn statements(&self) -> Option<&dyn Statements> {
        None
    }

    fn guide(&self) -> Option<&dyn Guide> {
        Some(self)
    }
}

impl Measure for Chain {
    fn sizes(&self) -> Vec<(&'static str, String)> {
        let mut sizes = Vec::new();
        if let Some((program, _)) = &self.levels.counter {
            let size = format!("{}, bound {}", size_of_code(&program.code), program.ceiling);
            sizes.push((Tier::Counter.name(), size));
        }
        if let Some((rnp, _)) = &self.levels.rnp {
            let procedures = counted(rnp.procedures.len(), "procedure");
            let size = format!("{}, {procedures}, depth {}", size_of_code(&rnp.code), rnp.depth);
            sizes.push((Tier::Rnp.name(), size));
        }
        sizes.push(("TDPN", size_of_tdpn(&self.levels.tdpn)));
        sizes.push((Tier::Net.name(), size_of_net(&self.levels.tdpn)));
        sizes
    }

    fn bounded(&self, budget: &Budget) -> Option<Property> {
        if self.levels.counter.is_some() {
            let reason = "each counter and its complement keep a fixed sum, \
                          so the tokens are bounded, and a stack holds one address";
            return Some(Property::Yes(reason.to_owned()));
        }
        let tdpn = &self.levels.tdpn;
        let explicit =
            Explicit::from_tokens(tdpn, std::slice::from_ref(&tdpn.init), budget).ok()?;
        let name = |place: u32| self.place(&explicit.words[place as usize]);
        Some(petri::boundedness(&explicit.net, name, budget))
    }
}

fn size_of_code(code: &Code) -> String {
    let commands = counted(code.commands.len(), "command");
    format!("{commands}, {}", counted(code.counters.len(), "counter"))
}

fn size_of_tdpn(tdpn: &Tdpn) -> String {
    let edges = tdpn.transducers.iter().map(|transducer| transducer.edges.len()).sum();
    let letters = counted(tdpn.length(), "letter");
    format!("words of {letters}, {}", counted(edges, "transducer transition"))
}

fn size_of_net(tdpn: &Tdpn) -> String {
    let transitions = thousands(tdpn.most_transitions());
    format!("{}^{} places, at most {transitions} transitions", tdpn.alphabet.len(), tdpn.length())
}
