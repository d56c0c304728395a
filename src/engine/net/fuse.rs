//! Fuses chains of transitions into single ones, in a net that has a control token.
//!
//! While that token lies on a place, only the place's own transitions can fire. So nothing else
//! happens at a place with one way in, and the way in can be joined to each way out.

use super::definition::{Cover, Net};
use super::marking::{Marking, Place, Transition};
use crate::base::budget::Limit;

const LONGEST_CHAIN: usize = 16;

/// A net that covers a target exactly if the original does.
pub struct Fused {
    pub net: Net,
    /// For each of its transitions, those of the original that it stands for.
    chains: Vec<Vec<u32>>,
}

/// Some transitions in a row, and the one that does the same.
struct Chain {
    links: Vec<u32>,
    whole: Transition,
}

impl Chain {
    fn of_one(net: &Net, index: u32) -> Self {
        Chain { links: vec![index], whole: net.transition(index).clone() }
    }

    fn followed_by(&self, net: &Net, index: u32) -> Result<Self, Limit> {
        let next = net.transition(index);
        let pre = next.pre.before(&self.whole)?;
        let post = pre.after(&self.whole)?.after(next)?;
        Ok(Chain { links: [&self.links[..], &[index]].concat(), whole: Transition { pre, post } })
    }
}

/// Which places are said to hold the control token.
struct ControlPlaces(Vec<bool>);

impl ControlPlaces {
    /// `None` unless the start, each target and both sides of each transition have one such token.
    fn checked(net: &Net) -> Option<Self> {
        let mut places = ControlPlaces(vec![false; net.places]);
        for &place in &net.control {
            places.0[place as usize] = true;
        }
        let arcs = net.transitions.iter().flat_map(|step| [&step.pre, &step.post]);
        let mut markings = net.targets.iter().chain([&net.initial]).chain(arcs);
        markings.all(|marking| places.token_in(marking).is_some()).then_some(places)
    }

    /// Where the control token lies, if there is exactly one.
    fn token_in(&self, marking: &Marking) -> Option<Place> {
        let mut tokens = marking.iter().filter(|&(place, _)| self.0[place as usize]);
        match (tokens.next(), tokens.next()) {
            (Some((place, 1)), None) => Some(place),
            _ => None,
        }
    }
}

impl Fused {
    /// `None` unless [`Net::control`] is what it claims to be, and there is something to fuse.
    pub fn new(net: &Net) -> Result<Option<Self>, Limit> {
        let Some(control) = ControlPlaces::checked(net) else { return Ok(None) };
        let ways_in = net.by_place(|transition| control.token_in(&transition.post));
        let ways_out = net.by_place(|transition| control.token_in(&transition.pre));
        // The places at which chains begin and end.
        let mut stays: Vec<bool> = ways_in.iter().map(|ways| ways.len() != 1).collect();
        for marking in net.targets.iter().chain([&net.initial]) {
            if let Some(place) = control.token_in(marking) {
                stays[place as usize] = true;
            }
        }
        if !stays.contains(&false) {
            return Ok(None);
        }
        let mut fused = Fused {
            net: Net { transitions: Vec::new(), control: Vec::new(), ..net.clone() },
            chains: Vec::new(),
        };
        let mut work = Vec::new();
        for place in (0..net.places).rev().filter(|&place| stays[place]) {
            work.extend(ways_out[place].iter().rev().map(|&index| Chain::of_one(net, index)));
        }
        while let Some(chain) = work.pop() {
            let end = control.token_in(&chain.whole.post).unwrap_or_default() as usize;
            if !stays[end] && chain.links.len() < LONGEST_CHAIN {
                for &index in ways_out[end].iter().rev() {
                    work.push(chain.followed_by(net, index)?);
                }
                continue;
            }
            if !stays[end] {
                work.extend(ways_out[end].iter().map(|&index| Chain::of_one(net, index)));
            }
            fused.net.transitions.push(chain.whole);
            fused.chains.push(chain.links);
        }
        Ok(Some(fused))
    }

    /// The answer for the original net, given the one for the fused net.
    pub fn restore(&self, mut answer: Cover) -> Cover {
        if let Cover::Run(firing) = &mut answer {
            let chains = firing.transitions.iter().map(|&index| &self.chains[index as usize]);
            firing.transitions = chains.flatten().copied().collect();
        }
        answer
    }
}
