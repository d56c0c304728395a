//! Fuses chains of transitions into single ones, in a net that has a control token.
//!
//! While that token lies on a place, only the place's own transitions can fire. So a place with one way in is
//! never a point at which anything else happens, and the way in can be joined to each way out.

use super::{Cover, Marking, Net, Place, Transition};
use crate::budget::Limit;

const LONGEST_CHAIN: usize = 16;

pub struct Fused {
    pub net: Net,
    chains: Vec<Vec<u32>>,
}

impl Fused {
    /// `None` unless [`Net::control`] is what it claims to be, and there is something to fuse.
    pub fn new(net: &Net) -> Result<Option<Self>, Limit> {
        let mut is_control = vec![false; net.places];
        net.control.iter().for_each(|&place| is_control[place as usize] = true);
        let control = |marking: &Marking| -> Option<Place> {
            let mut tokens = marking.iter().filter(|entry| is_control[entry.0 as usize]);
            tokens
                .next()
                .filter(|entry| entry.1 == 1 && tokens.next().is_none())
                .map(|entry| entry.0)
        };
        let ends = net.targets.iter().chain([&net.initial]);
        let arcs =
            net.transitions.iter().flat_map(|transition| [&transition.pre, &transition.post]);
        if !ends.clone().chain(arcs).all(|marking| control(marking).is_some()) {
            return Ok(None);
        }
        let producers = net.by_place(|transition| control(&transition.post));
        let consumers = net.by_place(|transition| control(&transition.pre));
        let mut stays: Vec<bool> = producers.iter().map(|producers| producers.len() != 1).collect();
        ends.filter_map(control).for_each(|place| stays[place as usize] = true);
        if stays.iter().all(|&stays| stays) {
            return Ok(None);
        }
        let mut fused = Fused {
            net: Net { transitions: Vec::new(), control: Vec::new(), ..net.clone() },
            chains: Vec::new(),
        };
        let single = |&index: &u32| (vec![index], net.transitions[index as usize].clone());
        let firsts = (0..net.places)
            .rev()
            .filter(|&place| stays[place])
            .flat_map(|place| consumers[place].iter().rev());
        let mut work: Vec<(Vec<u32>, Transition)> = firsts.map(single).collect();
        while let Some((chain, whole)) = work.pop() {
            let end = control(&whole.post).unwrap_or_default() as usize;
            if stays[end] || chain.len() == LONGEST_CHAIN {
                work.extend(consumers[end].iter().filter(|_| !stays[end]).map(single));
                fused.net.transitions.push(whole);
                fused.chains.push(chain);
                continue;
            }
            for &index in consumers[end].iter().rev() {
                let next = &net.transitions[index as usize];
                let pre = next.pre.before(&whole)?;
                let post = pre.after(&whole)?.after(next)?;
                work.push(([&chain[..], &[index]].concat(), Transition { pre, post }));
            }
        }
        Ok(Some(fused))
    }

    pub fn restore(&self, mut answer: Cover) -> Cover {
        if let Cover::Run(firing) = &mut answer {
            firing.transitions = firing
                .transitions
                .iter()
                .flat_map(|&index| &self.chains[index as usize])
                .copied()
                .collect();
        }
        answer
    }
}
