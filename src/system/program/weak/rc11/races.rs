//! The accesses that some thread is not yet ordered after, and so could race with.

use std::ops::RangeInclusive;
use std::sync::Arc;

use super::facts::{Fact, Facts};
use crate::system::program::weak::Usage;
use crate::system::program::weak::packing::{Packed, packed};
use crate::system::program::{Address, Location, Stamp};

/// A page with more accesses is split.
const PAGE: usize = 256;

#[derive(Clone, Copy, Debug)]
pub struct Past {
    pub word: Address,
    pub mask: u8,
    pub usage: Usage,
    pub at: Location,
    /// A thread is ordered after the access if it knows this.
    pub fact: Fact,
    pub by: Option<Stamp>,
}

packed!(Usage { is_write, is_atomic });
packed!(Past { word, mask, usage, at, fact; by });

impl Past {
    pub fn key(&self) -> (Address, u8, Usage, Location) {
        (self.word, self.mask, self.usage, self.at)
    }

    fn conflicts_with(&self, other: &Past) -> bool {
        self.mask & other.mask != 0
            && (self.usage.is_write || other.usage.is_write)
            && !(self.usage.is_atomic && other.usage.is_atomic)
    }

    /// Whether all that conflicts with the other conflicts with this one too.
    fn covers(&self, other: &Past) -> bool {
        other.mask & !self.mask == 0
            && (self.usage.is_write || !other.usage.is_write)
            && (!self.usage.is_atomic || other.usage.is_atomic)
    }
}

/// In the order of their words, in pages that copies share. Those of one word are on one page.
#[derive(Clone, Debug, Default)]
pub struct Accesses {
    pages: Vec<Arc<Vec<Past>>>,
}

impl Accesses {
    /// They must be in the order of their words.
    pub fn of(all: Vec<Past>) -> Self {
        let mut accesses = Accesses::default();
        if all.len() <= PAGE {
            accesses.pages.extend((!all.is_empty()).then(|| Arc::new(all)));
            return accesses;
        }
        for same_word in all.chunk_by(|one, other| one.word == other.word) {
            match accesses.pages.last_mut().filter(|page| page.len() < PAGE / 2) {
                Some(page) => Arc::make_mut(page).extend(same_word),
                None => accesses.pages.push(Arc::new(same_word.to_vec())),
            }
        }
        accesses
    }

    pub fn into_vec(mut self) -> Vec<Past> {
        match self.pages.len() {
            1 => Arc::unwrap_or_clone(self.pages.swap_remove(0)),
            _ => self.iter().copied().collect(),
        }
    }

    pub fn iter(&self) -> impl Iterator<Item = &Past> {
        self.pages.iter().flat_map(|page| page.iter())
    }

    fn page_of(&self, word: Address) -> usize {
        self.pages.partition_point(|page| page[0].word <= word).saturating_sub(1)
    }

    /// Adds an access by a thread that knows these facts, and visits those that it races with.
    pub fn add(&mut self, new: Past, known: &Facts, mut races: impl FnMut(&Past)) {
        let index = self.page_of(new.word);
        let Some(page) = self.pages.get_mut(index) else {
            return self.pages.push(Arc::new(vec![new]));
        };
        let page = Arc::make_mut(page);
        let mut position = page.partition_point(|it| it.word < new.word);
        while let Some(old) = page.get(position).filter(|it| it.word == new.word) {
            if known.has(old.fact) && new.covers(old) {
                page.remove(position);
                continue;
            }
            if !known.has(old.fact) && new.conflicts_with(old) {
                races(old);
            }
            position += 1;
        }
        page.insert(position, new);
        if page.len() > PAGE {
            let halves = Accesses::of(std::mem::take(page)).pages;
            self.pages.splice(index..=index, halves);
        }
    }

    /// Takes out those of some words, and visits each.
    pub fn remove(&mut self, words: RangeInclusive<Address>, mut visit: impl FnMut(&Past)) {
        let first = self.page_of(*words.start());
        let last = self.page_of(*words.end());
        for page in self.pages.iter_mut().take(last + 1).skip(first) {
            if page.iter().any(|it| words.contains(&it.word)) {
                let removed = Arc::make_mut(page).extract_if(.., |it| words.contains(&it.word));
                removed.for_each(|it| visit(&it));
            }
        }
        self.pages.retain(|page| !page.is_empty());
    }
}

impl Packed for Accesses {
    fn pack(&self, bytes: &mut Vec<u8>) {
        self.pages.iter().map(|page| page.len()).sum::<usize>().pack(bytes);
        self.iter().for_each(|past| past.pack(bytes));
    }

    fn unpack(bytes: &mut &[u8]) -> Self {
        Accesses::of(Vec::unpack(bytes))
    }
}
