//! What a proof leaves out: the bounds that it does not cover, and what it assumes.
//!
//! Whatever shows a proof takes its caveats from here, so that all say the same.

use serde_json::{Value, json};

use crate::base::text::listed;
use crate::engine::program::Proof;
use crate::session::rules::Rules;
use crate::system::program::{Assumption, Hazard, Location, MemoryModel, Premise};
use crate::system::table::Bound;

const MOST_IN_BRIEF: usize = 3;

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Caveats {
    /// The K that it is known to hold for, unless it holds for every K.
    pub only_at: Option<Bound>,
    /// One for each premise, in their order.
    pub assumes: Vec<Assumption>,
}

impl Caveats {
    pub fn of(rules: &Rules, proof: &Proof) -> Self {
        let only_at = (!proof.for_every_bound).then(|| rules.own_bound());
        let mut caveats = Caveats { only_at, assumes: Vec::new() };
        caveats.assume(rules.interpreted().into_iter().flat_map(|it| it.program.assumptions()));
        let met = proof.hazards_met.iter();
        caveats.assume(met.map(|(&hazard, &at)| Assumption::at(Premise::Without(hazard), at)));
        let omitted = proof.omissions.iter();
        caveats.assume(omitted.map(|(&why, &at)| Assumption::at(Premise::Omitting(why), at)));
        if proof.is_race_free {
            caveats.assumes.retain(|it| !follows_from_race_freedom(&it.premise, rules));
        }
        caveats
    }

    /// The caveats of two proofs together.
    pub fn add(&mut self, other: Caveats) {
        self.only_at = self.only_at.or(other.only_at);
        self.assume(other.assumes);
    }

    pub fn assume(&mut self, more: impl IntoIterator<Item = Assumption>) {
        self.assumes.extend(more);
        self.assumes.sort_by(|one, other| one.premise.cmp(&other.premise));
        self.assumes.dedup_by(|later, earlier| later.premise == earlier.premise);
    }

    /// The K that it holds for, if a larger one could change it.
    pub fn finite_bound(&self) -> Option<u32> {
        if let Some(Bound::Finite(k)) = self.only_at { Some(k) } else { None }
    }

    /// "This holds for K = 1."
    pub fn extent(&self) -> String {
        match self.only_at {
            None => "This holds for every K.".to_owned(),
            Some(Bound::Finite(k)) => format!("This holds for K = {k}."),
            Some(Bound::Unbounded) => "This holds with no bound.".to_owned(),
        }
    }

    /// Each assumption as a clause, with its name and where it matters.
    pub fn clauses(&self, rules: &Rules) -> Vec<String> {
        let clause = |Assumption { premise, location }: &Assumption| {
            let place = location.map(|at| format!(", at {}", rules.place(at)));
            format!("{} ({}{})", premise.clause(), premise.name(), place.unwrap_or_default())
        };
        self.assumes.iter().map(clause).collect()
    }

    /// The extent and the assumptions, as whole sentences.
    pub fn sentences(&self, rules: &Rules) -> String {
        let clauses = self.clauses(rules).into_iter().map(|clause| format!("that {clause}"));
        match listed(clauses, self.assumes.len(), "and") {
            none if none.is_empty() => self.extent(),
            assumed => format!("{} It assumes {assumed}.", self.extent()),
        }
    }

    /// The assumptions in a few words, for where there is no room for [`Self::sentences`].
    pub fn in_brief(&self) -> Option<String> {
        let name = |assumption: &Assumption| match assumption.hazard() {
            Some(hazard) => format!("no {hazard}"),
            None => assumption.premise.name().replace('-', " "),
        };
        let mut names: Vec<String> = self.assumes.iter().map(name).collect();
        // A "no" must not seem to reach over what follows it.
        names.sort_by_key(|name| name.starts_with("no "));
        let names = listed(names, MOST_IN_BRIEF, "and");
        (!names.is_empty()).then_some(names)
    }

    /// The same as a sentence that follows a claim, with a space before it. It may be empty.
    pub fn assumed_in_brief(&self) -> String {
        self.in_brief().map(|names| format!(" That assumes {names}.")).unwrap_or_default()
    }

    /// Adds them to an object of JSON.
    pub fn describe(&self, report: &mut Value, rules: &Rules) {
        report["bound"] = self.finite_bound().map_or("unbounded".into(), Value::from);
        report["for_every_bound"] = self.only_at.is_none().into();
        let entry = |Assumption { premise, location }: &Assumption| {
            let mut entry = json!({"name": premise.name()});
            describe_place(&mut entry, rules, *location);
            entry["message"] = premise.clause().into();
            entry
        };
        report["assumes"] = self.assumes.iter().map(entry).collect();
    }
}

/// Without a race, no thread can see half of a copy, and a program whose atomics are all `seq_cst`
/// has only sequentially consistent runs. Under `--memory-model sc` they may be weaker.
fn follows_from_race_freedom(premise: &Premise, rules: &Rules) -> bool {
    let model = rules.input().options.semantics.memory;
    match premise {
        Premise::Without(Hazard::TornCopy) => true,
        Premise::SequentialConsistency => model != Some(MemoryModel::SequentiallyConsistent),
        _ => false,
    }
}

/// Adds `file` and `line` to an object of JSON.
pub fn describe_place(report: &mut Value, rules: &Rules, location: Option<Location>) {
    if let Some(at) = location {
        report["file"] = rules.file_of(at).into();
        report["line"] = at.line.into();
    }
}
