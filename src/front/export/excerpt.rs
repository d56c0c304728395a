//! The steps of a run that an export holds.

use crate::base::text::{Error, counted, thousands};

/// The steps after `before`, up to `last`.
#[derive(Clone, Copy, Debug)]
pub struct Excerpt {
    /// The step whose configuration the excerpt begins with.
    pub before: usize,
    pub last: usize,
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
        Ok(Excerpt { before: first.saturating_sub(1), last })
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
