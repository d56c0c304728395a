//! Sets of facts, and the views that are made of them.

use crate::system::program::weak::packing::{Packed, packed};

/// Something that a thread may be ordered after: a store, or some accesses of one thread.
pub type Fact = u32;

/// A set of numbers, nearly all of which are small.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Facts {
    low: u64,
    /// The words from 64 on. The last is not zero.
    high: Vec<u64>,
}

impl Facts {
    #[inline]
    pub fn is_empty(&self) -> bool {
        self.low == 0 && self.high.is_empty()
    }

    #[inline]
    pub fn has(&self, fact: Fact) -> bool {
        let word = match (fact as usize / 64).checked_sub(1) {
            None => self.low,
            Some(index) => self.high.get(index).copied().unwrap_or(0),
        };
        word >> (fact % 64) & 1 == 1
    }

    #[inline]
    pub fn insert(&mut self, fact: Fact) {
        let Some(index) = (fact as usize / 64).checked_sub(1) else {
            return self.low |= 1 << fact;
        };
        self.high.resize(self.high.len().max(index + 1), 0);
        self.high[index] |= 1 << (fact % 64);
    }

    #[inline]
    pub fn add(&mut self, other: &Facts) {
        self.low |= other.low;
        if !other.high.is_empty() {
            self.high.resize(self.high.len().max(other.high.len()), 0);
            self.high.iter_mut().zip(&other.high).for_each(|(mine, theirs)| *mine |= theirs);
        }
    }

    /// Keeps those that the other has too.
    pub fn intersect(&mut self, other: &Facts) {
        self.low &= other.low;
        self.high.truncate(other.high.len());
        self.high.iter_mut().zip(&other.high).for_each(|(mine, theirs)| *mine &= theirs);
        while self.high.last() == Some(&0) {
            self.high.pop();
        }
    }

    #[inline]
    pub fn meets(&self, other: &Facts) -> bool {
        self.low & other.low != 0 || self.high.iter().zip(&other.high).any(|(a, b)| a & b != 0)
    }

    pub fn is_within(&self, other: &Facts) -> bool {
        self.low & !other.low == 0
            && self.high.len() <= other.high.len()
            && self.high.iter().zip(&other.high).all(|(mine, theirs)| mine & !theirs == 0)
    }

    #[inline]
    pub fn each(&self, mut visit: impl FnMut(Fact)) {
        let mut each_of = |mut word: u64, first: Fact| {
            while word != 0 {
                visit(first + word.trailing_zeros());
                word &= word - 1;
            }
        };
        each_of(self.low, 0);
        for (&word, index) in self.high.iter().zip(1..) {
            each_of(word, 64 * index);
        }
    }

    /// Gives each a new number, and drops those that get none.
    #[inline]
    pub fn renumber(&mut self, number: impl Fn(Fact) -> Option<Fact>) {
        if !self.is_empty() {
            std::mem::take(self)
                .each(|fact| number(fact).into_iter().for_each(|it| self.insert(it)));
        }
    }
}

packed!(Facts { low, high });

/// What a thread is ordered after, or what a store passes on to those that acquire it.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct View {
    /// The accesses that happen before, and the stores that those wrote or read. With a store it
    /// has all earlier ones of its location.
    pub known: Facts,
    /// `None` for all of them empty.
    pub precedents: Option<Box<Precedents>>,
}

/// The part of a view that is about `seq_cst`, as sets of [targets](super::seq_cst).
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Precedents {
    /// What precedes the `seq_cst` fences that happen before.
    pub fenced: Facts,
    /// What precedes a `seq_cst` access that comes after an access to another location.
    pub distant: Facts,
    /// What would precede a `seq_cst` fence here.
    pub of_fence: Facts,
}

packed!(View { known, precedents });
packed!(Precedents { fenced, distant, of_fence });

impl View {
    #[inline]
    pub fn add(&mut self, other: &View) {
        self.known.add(&other.known);
        if let Some(theirs) = &other.precedents {
            let mine = self.precedents_mut();
            mine.fenced.add(&theirs.fenced);
            mine.distant.add(&theirs.distant);
            mine.of_fence.add(&theirs.of_fence);
        }
    }

    pub fn is_empty(&self) -> bool {
        self.known.is_empty() && self.precedents.is_none()
    }

    pub fn precedents_mut(&mut self) -> &mut Precedents {
        self.precedents.get_or_insert_default()
    }

    #[inline]
    pub fn each_target_set(&mut self, visit: &mut impl FnMut(&mut Facts)) {
        let Some(precedents) = &mut self.precedents else { return };
        visit(&mut precedents.fenced);
        visit(&mut precedents.distant);
        visit(&mut precedents.of_fence);
        if **precedents == Precedents::default() {
            self.precedents = None;
        }
    }
}
