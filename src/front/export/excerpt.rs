//! The steps of a run that an export holds.

use std::ops::RangeInclusive;

use crate::base::text::{Error, counted, listed, thousands};

const MOST_NAMED: usize = 4;

/// The steps after `before`, up to `last`.
#[derive(Clone, Copy, Debug)]
pub struct Excerpt {
    /// The step whose configuration the excerpt begins with.
    pub before: usize,
    pub last: usize,
    /// Whether the user has chosen it, and so wants all of it.
    pub is_chosen: bool,
}

/// The stretches of an excerpt that an export for people has no room for, in order.
#[derive(Debug, Default)]
pub struct LeftOut(pub Vec<RangeInclusive<usize>>);

impl LeftOut {
    /// What lies between these steps, which are in order.
    pub fn between(kept: impl Iterator<Item = usize> + Clone) -> Self {
        let gaps = kept.clone().zip(kept.skip(1)).map(|(before, after)| before + 1..=after - 1);
        LeftOut(gaps.filter(|gap| !gap.is_empty()).collect())
    }

    /// "leaves out 7,000 steps: 1,001 to 8,000", unless it is nothing.
    pub fn describe(&self) -> Option<String> {
        let count: usize = self.0.iter().map(|gap| gap.clone().count()).sum();
        let spell = |gap: &RangeInclusive<usize>| match [*gap.start(), *gap.end()].map(thousands) {
            [first, last] if first == last => first,
            [first, last] => format!("{first} to {last}"),
        };
        let gaps = listed(self.0.iter().map(spell), MOST_NAMED, "and");
        (count > 0).then(|| format!("leaves out {}: {gaps}", counted(count, "step")))
    }
}

impl Excerpt {
    /// Steps `from` to `to` of a run of `length` steps, both included.
    pub fn new(from: Option<usize>, to: Option<usize>, length: usize) -> Result<Self, Error> {
        for (flag, step) in [("--from", from), ("--to", to)] {
            if let Some(step) = step.filter(|&step| step > length) {
                let steps = counted(length, "step");
                return Err(Error::new(format!(
                    "{flag} {step} is past the end: the run has {steps}"
                )));
            }
        }
        let first = from.unwrap_or(0);
        let last = to.unwrap_or(length);
        if first > last {
            return Err(Error::new(format!("--from {first} comes after --to {last}")));
        }
        Ok(Excerpt { before: first.saturating_sub(1), last, is_chosen: from.or(to).is_some() })
    }

    /// `steps 10 to 20 of 43`, or `43 steps` for the whole of a run of `length` steps.
    pub fn describe(self, length: usize) -> String {
        if self.before == 0 && self.last == length {
            return counted(length, "step");
        }
        let [first, last, length] =
            [(self.before + 1).min(self.last), self.last, length].map(thousands);
        format!("steps {first} to {last} of {length}")
    }
}
