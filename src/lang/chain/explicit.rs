//! TDPN → its explicit net. Arcs are counted: a join of a place with itself takes two tokens.

use std::collections::BTreeSet;

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use super::tdpn::{Firing, Tdpn, TransitionType};
use super::transducer::{Letter, Track, Word};
use crate::base::budget::{Budget, Limit};
use crate::base::limits;
use crate::base::text::{Error, thousands};
use crate::engine::net::{Marking, Net, Place, Transition};
use crate::lang::petri::{Label, Petri};

/// Up to this many places, a written net also has those that no transition touches.
const ALL_PLACES: usize = 4096;

/// A net, with the word of each place and the tuple of each transition.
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

    /// The place of a word, which is added if it is new.
    fn place(&mut self, word: Word) -> Place {
        let (place, _) = self.words.insert_full(word);
        self.net.places = self.words.len();
        place as Place
    }

    fn marking(&mut self, words: &[Word]) -> Marking {
        Marking::of(words.iter().map(|word| self.place(word.clone())))
    }

    fn add(&mut self, kind: TransitionType, words: &[Word]) {
        let firing = Firing { kind, words: words.to_vec() };
        if !self.firings.contains(&firing) {
            let pre = self.marking(firing.inputs());
            let post = self.marking(firing.outputs());
            self.net.transitions.push(Transition { pre, post });
            self.firings.insert(firing);
        }
    }

    /// Adds every transition of the net.
    fn add_all(&mut self, tdpn: &Tdpn) -> Result<(), Limit> {
        for kind in TransitionType::ALL {
            let tracks = vec![Track::Free; kind.slots().len()];
            tdpn.transducer(kind).tuples(tdpn.length(), &tracks, |words| {
                words.into_iter().for_each(|words| self.add(kind, words));
                Ok(())
            })?;
        }
        Ok(())
    }

    /// The net with all its transitions, and `tokens` as its marking.
    pub fn whole(tdpn: &Tdpn, tokens: &[Word]) -> Result<Self, Limit> {
        let mut explicit = Explicit::new(tdpn, tokens);
        explicit.add_all(tdpn).map(|()| explicit)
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
            let new = Track::Is(&word);
            let old = Track::Among(&marked);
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

/// Every transition of the net, to be written out. Refuses at once if there are too many.
pub fn whole_net(tdpn: &Tdpn) -> Result<Petri, Error> {
    let length = tdpn.length();
    let letters = tdpn.alphabet.len();
    let estimate = tdpn.most_transitions();
    let too_large = || {
        Error::new(format!(
            "the explicit net has up to {} transitions, past the limit of {}",
            thousands(estimate),
            thousands(limits::NET_NODES)
        ))
    };
    let all_places = letters.checked_pow(length as u32).filter(|&places| places <= ALL_PLACES);
    // Runs can outnumber tuples, but with few places the tuples are few anyway.
    let has_few_tuples = all_places.is_some_and(|places| places.pow(3) <= limits::NET_NODES);
    if estimate > limits::NET_NODES as u128 && !has_few_tuples {
        return Err(too_large());
    }
    let mut explicit = Explicit::new(tdpn, std::slice::from_ref(&tdpn.init));
    for number in 0..all_places.unwrap_or(0) {
        let digit = |position: usize| (number / letters.pow(position as u32) % letters) as Letter;
        explicit.place((0..length).rev().map(digit).collect());
    }
    explicit.add_all(tdpn).map_err(|_| too_large())?;
    let place_label = |word: &Word| Label::new(&tdpn.word(word), 0);
    let transition_label =
        |firing: &Firing| Label::new(&firing.describe(|word| tdpn.word(word)), 0);
    Ok(Petri {
        places: explicit.words.iter().map(place_label).collect(),
        transitions: explicit.firings.iter().map(transition_label).collect(),
        net: explicit.net,
    })
}
