//! What the steps of a search have come across, which its proof has to tell.

use std::collections::BTreeMap;

use rustc_hash::FxHashSet;

use super::{Hazard, Location, Note};

/// The hazards that some run met, each with the first place in the sources at which one did.
pub type HazardsMet = BTreeMap<Hazard, Location>;

#[derive(Clone, Debug, Default)]
pub struct Sightings {
    /// The assertions that were evaluated.
    pub asserted: FxHashSet<Location>,
    pub hazards: HazardsMet,
}

impl Sightings {
    /// Passes over the notes that are of no concern to a proof.
    pub fn take_down(&mut self, note: &Note) {
        match *note {
            Note::Asserts(location) => drop(self.asserted.insert(location)),
            Note::Meets(hazard, location) => {
                let first = self.hazards.entry(hazard).or_insert(location);
                *first = location.min(*first);
            }
            _ => {}
        }
    }

    pub fn add(&mut self, other: &Sightings) {
        self.asserted.extend(&other.asserted);
        for (&hazard, &location) in &other.hazards {
            self.take_down(&Note::Meets(hazard, location));
        }
    }
}
