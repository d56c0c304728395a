//! TDPN → its explicit net. Arcs are counted: a join of a place with itself takes two tokens.

use std::collections::BTreeSet;

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use super::tdpn::{Firing, Tdpn, TransitionType};
use super::transducer::{Letter, Track, Word};
use crate::budget::{Budget, Limit};
use crate::limits;
use crate::net::{Marking, Net, Place, Transition};
use crate::source::petri::{Label, Petri};
use crate::text::{Error, thousands};

/// Up to this many places, a written net also has those that no transition touches.
const ALL_PLACES: usize = 4096;

#[derive(Default)]
pub struct Explicit {
    pub net: Net,
    pub words: IndexSet<Word, FxBuildHasher>,
    pub firings: IndexSet<Firing, FxBuildHasher>,
}

impl Explicit {
    fn new(tdpn: &Tdpn, tokens: &[Word]) -> Self {
        let mut explicit = Explicit::default();
        explicit.net.initial = explicit.marking(tokens);
        explicit.net.targets = vec![explicit.marking(std::slice::from_ref(&tdpn.last))];
        explicit
    }

    fn marking(&mut self, words: &[Word]) -> Marking {
        let marking =
            Marking::of(words.iter().map(|word| self.words.insert_full(word.clone()).0 as Place));
        self.net.places = self.words.len();
        marking
    }

    fn add(&mut self, kind: TransitionType, words: &[Word]) {
        if self.firings.insert(Firing { kind, words: words.to_vec() }) {
            let (inputs, outputs) = words.split_at(kind.inputs());
            let transition = Transition { pre: self.marking(inputs), post: self.marking(outputs) };
            self.net.transitions.push(transition);
        }
    }

    /// The part of the net that `tokens` could ever mark, if tokens were never used up.
    pub fn from_tokens(tdpn: &Tdpn, tokens: &[Word], budget: &Budget) -> Result<Self, Limit> {
        let mut explicit = Explicit::new(tdpn, tokens);
        let mut marked: BTreeSet<Word> = BTreeSet::new();
        let mut work: Vec<Word> = tokens.to_vec();
        while let Some(word) = work.pop() {
            if !marked.insert(word.clone()) {
                continue;
            }
            let (new, old) = (Track::Is(&word), Track::Among(&marked));
            let queries: [(TransitionType, &[Track<'_>]); 4] = [
                (TransitionType::Move, &[new, Track::Free]),
                (TransitionType::Fork, &[new, Track::Free, Track::Free]),
                (TransitionType::Join, &[new, old, Track::Free]),
                (TransitionType::Join, &[old, new, Track::Free]),
            ];
            for (kind, tracks) in queries {
                tdpn.transducer(kind).tuples(tdpn.length(), tracks, |words| {
                    if let Some(words) = words {
                        explicit.add(kind, words);
                        work.extend_from_slice(&words[kind.inputs()..]);
                    }
                    budget.check(explicit.firings.len() * (32 * tdpn.length() + 400))
                })?;
            }
        }
        Ok(explicit)
    }
}

pub fn whole_net(tdpn: &Tdpn) -> Result<Petri, Error> {
    let length = tdpn.length();
    let estimate = tdpn
        .transducers
        .iter()
        .fold(0, |sum: u128, transducer| sum.saturating_add(transducer.count_runs(length)));
    let too_large = || {
        let (estimate, limit) = (thousands(estimate), thousands(limits::NET_NODES));
        Error::new(format!(
            "the explicit net has up to {estimate} transitions, past the limit of {limit}"
        ))
    };
    let letters = tdpn.alphabet.len();
    let places = letters.checked_pow(length as u32).filter(|&places| places <= ALL_PLACES);
    // Runs can outnumber tuples, but with few places the tuples are few anyway.
    if estimate > limits::NET_NODES as u128
        && places.is_none_or(|places| places.pow(3) > limits::NET_NODES)
    {
        return Err(too_large());
    }
    let mut explicit = Explicit::new(tdpn, std::slice::from_ref(&tdpn.init));
    for number in 0..places.unwrap_or(0) {
        let digit = |position: usize| (number / letters.pow(position as u32) % letters) as Letter;
        explicit.marking(&[(0..length).rev().map(digit).collect()]);
    }
    for kind in TransitionType::ALL {
        let visit = |words: Option<&[Word]>| {
            words.into_iter().for_each(|words| explicit.add(kind, words));
            Ok(())
        };
        tdpn.transducer(kind)
            .tuples(length, &[Track::Free; 3][..kind.slots().len()], visit)
            .map_err(|_| too_large())?;
    }
    Ok(Petri {
        places: explicit.words.iter().map(|word| Label::new(&tdpn.word(word), 0)).collect(),
        transitions: explicit
            .firings
            .iter()
            .map(|firing| Label::new(&firing.describe(|word| tdpn.word(word)), 0))
            .collect(),
        net: explicit.net,
    })
}
