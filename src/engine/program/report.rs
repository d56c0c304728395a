//! What one search came to, and how the reports of several make one answer.

use super::answer::{Answer, Proof, Shortfall, Witness};
use super::goals::Finding;
use super::meter::GAVE_UP;
use crate::base::budget::Limit;
use crate::base::text::counted;

/// A finding that the stepper has replayed.
pub struct Confirmed {
    pub finding: Finding,
    pub witness: Witness,
}

pub struct Report {
    pub found: Vec<Confirmed>,
    /// Whether there can be nothing else. It means nothing if the search stopped at a finding.
    pub end: Result<Proof, Shortfall>,
    /// Every run with fewer preemptions than this has been covered.
    pub floor: usize,
}

impl From<Limit> for Report {
    fn from(limit: Limit) -> Self {
        Report { found: Vec::new(), end: Err(limit.into()), floor: 0 }
    }
}

impl Report {
    pub fn limit(&self) -> Option<Limit> {
        self.end.as_ref().err().map(|shortfall| shortfall.limit)
    }

    /// Whether no other search can add to it.
    pub fn is_final(&self, wants_all: bool) -> bool {
        let has_seen_all = matches!(self.limit(), None | Some(Limit::Model | Limit::Internal));
        has_seen_all || (!wants_all && !self.found.is_empty())
    }

    /// Adds the report of another search for the same things.
    pub fn merge(&mut self, other: Report) {
        for confirmed in other.found {
            if self.found.iter().all(|it| it.finding.mark != confirmed.finding.mark) {
                self.found.push(confirmed);
            }
        }
        self.floor = self.floor.max(other.floor);
        if weight(&other.end) > weight(&self.end) {
            self.end = other.end;
        }
    }

    /// The answer, which says what was covered if it has no proof.
    pub fn into_answer(mut self, all: bool) -> Answer {
        if let Err(shortfall) = &mut self.end
            && let Some(most) = self.floor.checked_sub(1)
        {
            shortfall.covered.get_or_insert(match most {
                0 => "every run without a preemption".to_owned(),
                _ => format!("every run with up to {}", counted(most, "preemption")),
            });
        }
        Answer::of(self.found.into_iter().map(|it| it.witness).collect(), self.end, all)
    }
}

/// Of two searches for the same things, the end with more weight is the one to tell.
fn weight(end: &Result<Proof, Shortfall>) -> u8 {
    match end.as_ref().map_err(|shortfall| shortfall.limit) {
        Err(GAVE_UP) => 0,
        Err(Limit::Memory) => 2,
        Err(Limit::Time) => 3,
        Err(Limit::Cancelled) => 4,
        Err(Limit::Model) => 5,
        Ok(_) => 6,
        Err(Limit::Internal) => 7,
        Err(_) => 1,
    }
}

impl Answer {
    pub(super) fn of(mut found: Vec<Witness>, end: Result<Proof, Shortfall>, all: bool) -> Self {
        match end {
            Err(shortfall) if shortfall.limit == Limit::Internal => Answer::Unknown(shortfall),
            Ok(proof) if found.is_empty() => Answer::Never(proof),
            Err(shortfall) if found.is_empty() => Answer::Unknown(shortfall),
            _ if all => Answer::FoundAll(found, end),
            _ => Answer::Found(Box::new(found.swap_remove(0))),
        }
    }

    fn shortfall(&self) -> Option<&Shortfall> {
        match self {
            Answer::Unknown(shortfall) | Answer::FoundAll(_, Err(shortfall)) => Some(shortfall),
            _ => None,
        }
    }

    pub(super) fn is_out_of_time(&self) -> bool {
        self.shortfall().is_some_and(|shortfall| shortfall.limit == Limit::Time)
    }

    /// Takes the answer of a later search for the same things. If that was cut short with fewer
    /// findings, the earlier ones are kept.
    pub(super) fn update(&mut self, later: Answer) {
        if let Answer::FoundAll(found, end) = self
            && let Some(shortfall) = later.shortfall()
            && later.witnesses().len() < found.len()
        {
            *end = Err(shortfall.clone());
        } else {
            *self = later;
        }
    }

    /// The answer to two sets of questions.
    pub(super) fn and(self, other: Answer, all: bool) -> Self {
        let (mut found, first) = self.into_parts();
        let (more, second) = other.into_parts();
        found.extend(more);
        let end = match (first, second) {
            (Ok(mut proof), Ok(other)) => {
                proof.add(other);
                Ok(proof)
            }
            (_, Err(shortfall)) if shortfall.limit == Limit::Internal => Err(shortfall),
            (Err(shortfall), _) | (_, Err(shortfall)) => Err(shortfall),
        };
        Answer::of(found, end, all)
    }

    fn into_parts(self) -> (Vec<Witness>, Result<Proof, Shortfall>) {
        match self {
            Answer::Found(witness) => {
                (vec![*witness], Ok(Proof { for_every_bound: true, ..Proof::default() }))
            }
            Answer::FoundAll(found, end) => (found, end),
            Answer::TooLong(_) => (Vec::new(), Err(Limit::Size.into())),
            Answer::Never(proof) => (Vec::new(), Ok(proof)),
            Answer::Unknown(shortfall) => (Vec::new(), Err(shortfall)),
        }
    }
}
