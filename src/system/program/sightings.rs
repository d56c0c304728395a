//! What the steps of a search have come across, which its proof has to tell.

use std::collections::{BTreeMap, BTreeSet};

use rustc_hash::FxHashSet;

use super::weak::Omission;
use super::{Hazard, Location, Note};

/// The hazards that some run met, each with the first place in the sources at which one did.
pub type HazardsMet = BTreeMap<Hazard, Location>;

/// Where the memory model first allowed more than was tried, for each reason.
pub type Omissions = BTreeMap<Omission, Location>;

/// What the runs did at all, which tells a proof about next to nothing.
#[derive(Clone, Debug, Default)]
pub struct Activity {
    pub spawns: bool,
    pub statuses: BTreeSet<i32>,
}

#[derive(Clone, Debug, Default)]
pub struct Sightings {
    /// The assertions that were evaluated.
    pub asserted: FxHashSet<Location>,
    pub hazards: HazardsMet,
    pub omissions: Omissions,
    pub activity: Activity,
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
            Note::Omits(omission, location) => {
                let first = self.omissions.entry(omission).or_insert(location);
                *first = location.min(*first);
            }
            Note::Spawns => self.activity.spawns = true,
            Note::Status(status) => drop(self.activity.statuses.insert(status)),
            _ => {}
        }
    }

    pub fn add(&mut self, other: &Sightings) {
        self.asserted.extend(&other.asserted);
        self.omissions.extend(&other.omissions);
        self.activity.spawns |= other.activity.spawns;
        self.activity.statuses.extend(&other.activity.statuses);
        for (&hazard, &location) in &other.hazards {
            self.take_down(&Note::Meets(hazard, location));
        }
    }
}
