//! Length-preserving transducers, and the tuples of words that one accepts.

use std::collections::BTreeSet;

use rustc_hash::FxHashSet;

use super::commands::{Index, Table};
use crate::budget::Limit;

pub type Letter = u32;
pub type Word = Vec<Letter>;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Edge {
    pub from: usize,
    pub to: usize,
    /// One letter of each word. A binary transducer leaves the third at 0.
    pub letters: [Letter; 3],
}

#[derive(Clone, Debug, Default)]
pub struct Transducer {
    pub states: Table,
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

impl Transducer {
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

    /// For each position from `first` on, the edges on an accepting run that begins with one of `opening`.
    fn live_edges(
        &self,
        opening: &[usize],
        first: usize,
        length: usize,
        tracks: &[Track<'_>],
    ) -> Vec<Vec<usize>> {
        let mut layers: Vec<Vec<usize>> = Vec::new();
        let mut edges = opening.to_vec();
        for position in first..length {
            edges.retain(|&edge| {
                tracks
                    .iter()
                    .zip(self.edges[edge].letters)
                    .all(|(track, letter)| track.admits(position, letter))
            });
            let states: BTreeSet<usize> = edges.iter().map(|&edge| self.edges[edge].to).collect();
            layers.push(std::mem::replace(
                &mut edges,
                states.into_iter().flat_map(|state| self.leaving(state)).copied().collect(),
            ));
        }
        let mut onward: Option<FxHashSet<usize>> = None;
        for layer in layers.iter_mut().rev() {
            let leads_on = |to: usize| {
                onward.as_ref().map_or(self.accepting.contains(&to), |states| states.contains(&to))
            };
            layer.retain(|&edge| leads_on(self.edges[edge].to));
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
        let mut state = None;
        let next = |layer: Vec<usize>| {
            let edge = layer
                .into_iter()
                .find(|&edge| state.is_none_or(|state| state == self.edges[edge].from))?;
            state = Some(self.edges[edge].to);
            Some(edge)
        };
        self.live_edges(opening, first, length, tracks).into_iter().map(next).collect()
    }

    /// Visits each accepted tuple that fits `tracks`, once. `visit` also gets `None` now and then, to be able to stop.
    pub fn tuples(
        &self,
        length: usize,
        tracks: &[Track<'_>],
        mut visit: impl FnMut(Option<&[Word]>) -> Result<(), Limit>,
    ) -> Result<(), Limit> {
        let layers = self.live_edges(self.leaving(self.start), 0, length, tracks);
        let mut words: Vec<Word> = vec![Word::new(); tracks.len()];
        // A position, the letters to put there, and the states that they lead to.
        let mut work: Vec<(usize, [Letter; 3], BTreeSet<usize>)> = Vec::new();
        let branch = |work: &mut Vec<_>, position: usize, states: &BTreeSet<usize>| {
            let mut edges: Vec<Edge> = layers[position]
                .iter()
                .map(|&edge| self.edges[edge])
                .filter(|e| states.contains(&e.from))
                .collect();
            edges.sort_by_key(|edge| std::cmp::Reverse(edge.letters));
            let groups = edges.chunk_by(|a, b| a.letters == b.letters);
            work.extend(groups.map(|group| {
                (position, group[0].letters, group.iter().map(|edge| edge.to).collect())
            }));
        };
        branch(&mut work, 0, &BTreeSet::from([self.start]));
        while let Some((position, letters, states)) = work.pop() {
            for (word, letter) in words.iter_mut().zip(letters) {
                word.truncate(position);
                word.push(letter);
            }
            if !tracks.iter().zip(&words).all(|(track, word)| track.can_begin(word)) {
                visit(None)?;
            } else if position + 1 == length {
                visit(Some(&words))?;
            } else {
                branch(&mut work, position + 1, &states);
            }
        }
        Ok(())
    }

    /// How many accepting runs have this length. No more tuples are accepted than that.
    pub fn count_runs(&self, length: usize) -> u128 {
        let mut runs = std::collections::BTreeMap::from([(self.start, 1u128)]);
        for _ in 0..length {
            for (state, count) in std::mem::take(&mut runs) {
                for &edge in self.leaving(state) {
                    let total = runs.entry(self.edges[edge].to).or_default();
                    *total = count.saturating_add(*total);
                }
            }
        }
        runs.into_iter()
            .filter(|(state, _)| self.accepting.contains(state))
            .fold(0, |sum, (_, count)| count.saturating_add(sum))
    }
}
