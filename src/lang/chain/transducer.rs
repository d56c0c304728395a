//! Length-preserving transducers, and the tuples of words that one accepts.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};

use rustc_hash::FxHashSet;

use super::commands::{Index, NameTable};
use crate::base::budget::Limit;

pub type Letter = u32;
pub type Word = Vec<Letter>;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Edge {
    pub from: usize,
    pub to: usize,
    /// One letter of each word. A binary transducer leaves the third at 0.
    pub letters: [Letter; 3],
}

/// An automaton that reads two or three words side by side, one letter of each at a time.
#[derive(Clone, Debug, Default)]
pub struct Transducer {
    pub states: NameTable,
    pub start: usize,
    pub accepting: BTreeSet<usize>,
    pub edges: Vec<Edge>,
    leaving: Vec<Vec<usize>>,
}

/// What is known of one word of a tuple.
#[derive(Clone, Copy)]
pub enum Track<'a> {
    /// Its letters, where they are known.
    Like(&'a [Option<Letter>]),
    Is(&'a [Letter]),
    Among(&'a BTreeSet<Word>),
    Free,
}

impl Track<'_> {
    fn admits(self, position: usize, letter: Letter) -> bool {
        match self {
            Track::Like(pattern) => pattern[position].is_none_or(|known| known == letter),
            Track::Is(word) => word[position] == letter,
            Track::Among(_) | Track::Free => true,
        }
    }

    fn can_begin(self, prefix: &Word) -> bool {
        let Track::Among(words) = self else { return true };
        words.range::<Word, _>(prefix..).next().is_some_and(|word| word.starts_with(prefix))
    }
}

/// Letters for one position of a tuple, and the states that they lead to.
struct Branch {
    position: usize,
    letters: [Letter; 3],
    states: BTreeSet<usize>,
}

impl Transducer {
    /// The state with this name, which is added if it is new.
    pub fn state(&mut self, name: &str) -> usize {
        let Index(state) = self.states.intern(name);
        self.leaving.resize(self.states.len(), Vec::new());
        state
    }

    pub fn add(&mut self, edge: Edge) {
        self.leaving[edge.from].push(self.edges.len());
        self.edges.push(edge);
    }

    /// Indices of the edges that leave a state.
    pub fn leaving(&self, state: usize) -> &[usize] {
        self.leaving.get(state).map_or(&[], Vec::as_slice)
    }

    /// Indices of the edges that leave any of `states`.
    pub fn leaving_any(&self, states: &BTreeSet<usize>) -> Vec<usize> {
        states.iter().flat_map(|&state| self.leaving(state)).copied().collect()
    }

    /// For each position from `first` on, the edges that lie on an accepting run which fits
    /// `tracks` and begins with one of `opening`.
    fn live_edges(
        &self,
        opening: &[usize],
        first: usize,
        length: usize,
        tracks: &[Track<'_>],
    ) -> Vec<Vec<usize>> {
        // Forwards, the edges that can be got to.
        let mut layers: Vec<Vec<usize>> = Vec::new();
        let mut edges = opening.to_vec();
        for position in first..length {
            edges.retain(|&edge| {
                let mut letters = tracks.iter().zip(self.edges[edge].letters);
                letters.all(|(track, letter)| track.admits(position, letter))
            });
            let states = edges.iter().map(|&edge| self.edges[edge].to).collect();
            layers.push(edges);
            edges = self.leaving_any(&states);
        }
        // Backwards, those among them that lead on to acceptance.
        let mut onward: Option<FxHashSet<usize>> = None;
        for layer in layers.iter_mut().rev() {
            layer.retain(|&edge| match &onward {
                Some(states) => states.contains(&self.edges[edge].to),
                None => self.accepting.contains(&self.edges[edge].to),
            });
            onward = Some(layer.iter().map(|&edge| self.edges[edge].from).collect());
        }
        layers
    }

    /// The edges of an accepting run from position `first` on, which begins with one of `opening`.
    pub fn run(
        &self,
        opening: &[usize],
        first: usize,
        length: usize,
        tracks: &[Track<'_>],
    ) -> Option<Vec<usize>> {
        let mut run: Vec<usize> = Vec::new();
        for layer in self.live_edges(opening, first, length, tracks) {
            let state = run.last().map(|&edge| self.edges[edge].to);
            let follows = |&edge: &usize| state.is_none_or(|state| state == self.edges[edge].from);
            run.push(layer.into_iter().find(follows)?);
        }
        Some(run)
    }

    /// Visits each accepted tuple that fits `tracks`, once and in order. `visit` also gets `None`
    /// at each dead end, so that it can stop a long search that finds nothing.
    pub fn tuples(
        &self,
        length: usize,
        tracks: &[Track<'_>],
        mut visit: impl FnMut(Option<&[Word]>) -> Result<(), Limit>,
    ) -> Result<(), Limit> {
        let layers = self.live_edges(self.leaving(self.start), 0, length, tracks);
        let mut words: Vec<Word> = vec![Word::new(); tracks.len()];
        let mut work = self.branches(&layers, 0, &BTreeSet::from([self.start]));
        while let Some(Branch { position, letters, states }) = work.pop() {
            for (word, letter) in words.iter_mut().zip(letters) {
                word.truncate(position);
                word.push(letter);
            }
            if !tracks.iter().zip(&words).all(|(track, word)| track.can_begin(word)) {
                visit(None)?;
            } else if position + 1 == length {
                visit(Some(&words))?;
            } else {
                work.extend(self.branches(&layers, position + 1, &states));
            }
        }
        Ok(())
    }

    /// The ways to go on from `states` by live edges, one for each column of letters, in reverse.
    fn branches(
        &self,
        layers: &[Vec<usize>],
        position: usize,
        states: &BTreeSet<usize>,
    ) -> Vec<Branch> {
        let live = layers[position].iter().map(|&edge| self.edges[edge]);
        let mut edges: Vec<Edge> = live.filter(|edge| states.contains(&edge.from)).collect();
        edges.sort_by_key(|edge| Reverse(edge.letters));
        let branch = |same: &[Edge]| Branch {
            position,
            letters: same[0].letters,
            states: same.iter().map(|edge| edge.to).collect(),
        };
        edges.chunk_by(|one, other| one.letters == other.letters).map(branch).collect()
    }

    /// How many accepting runs have this length. No more tuples are accepted than that.
    pub fn count_runs(&self, length: usize) -> u128 {
        let mut runs = BTreeMap::from([(self.start, 1u128)]);
        for _ in 0..length {
            for (state, count) in std::mem::take(&mut runs) {
                for &edge in self.leaving(state) {
                    let total = runs.entry(self.edges[edge].to).or_default();
                    *total = count.saturating_add(*total);
                }
            }
        }
        let accepted = self.accepting.iter().filter_map(|state| runs.get(state));
        accepted.copied().fold(0, u128::saturating_add)
    }
}
