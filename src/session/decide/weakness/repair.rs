//! The fewest orders to strengthen, or else fences to add.
//!
//! Each run that still shows a fault is replayed with more and more mends, for as long as it
//! survives them. Any repair must have one of the mends that it did not survive. The cheapest set
//! that has one for every such run is put to a new search, which proves it or gives another run.

use std::collections::BTreeMap;

use super::hitting::cheapest_hitting_set;
use super::witness::{Faulty, Site};
use crate::base::budget::Budget;
use crate::base::question::Question;
use crate::engine::program::{Answer, Proof, Request};
use crate::engine::table::Engine;
use crate::session::decide::ask;
use crate::session::rules::Rules;
use crate::system::program::Location;
use crate::system::program::weak::{Consistency, Mend, Order, Strengthening};

/// One change to the program's text.
#[derive(Clone, Debug)]
pub struct Edit {
    pub at: Location,
    /// An order is the whole order, with what was there before.
    pub change: Strengthening,
    /// For a compare-and-exchange whose second order has to change too.
    pub on_failure: Option<Order>,
    pub noun: &'static str,
}

#[derive(Clone, Debug)]
pub struct Repair {
    pub edits: Vec<Edit>,
    pub proof: Proof,
}

#[derive(Clone, Debug)]
pub enum Outcome {
    Found(Box<Repair>),
    None,
    Unsettled,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Means {
    Orders,
    Fences,
}

pub fn find(rules: &Rules, questions: &[Question], budget: &Budget) -> Outcome {
    let is_tso = rules.interpreted().is_some_and(|it| it.program.memory() == Consistency::Tso);
    match by(Means::Orders, rules, questions, budget) {
        Outcome::None if is_tso => by(Means::Fences, rules, questions, budget),
        outcome => outcome,
    }
}

fn by(means: Means, rules: &Rules, questions: &[Question], budget: &Budget) -> Outcome {
    let request = Request { is_for_reading: false, ..Request::of(questions.to_vec()) };
    let mut mends: Vec<Mend> = Vec::new();
    let mut demands: Vec<Vec<Mend>> = Vec::new();
    let mut sites: BTreeMap<Location, Site> = BTreeMap::new();
    loop {
        let mended = rules.mended(&mends);
        let witness = match ask(&mended, &mended.start(), &request, Engine::Search, budget) {
            Answer::Found(witness) => witness,
            Answer::Never(proof) if !mends.is_empty() => {
                return Outcome::Found(Box::new(Repair { edits: edits(&mends, &sites), proof }));
            }
            _ => return Outcome::Unsettled,
        };
        let Some(faulty) = mended.interpreted().and_then(|it| Faulty::of(it.start(), &witness))
        else {
            return Outcome::Unsettled;
        };
        let mut survived = mends.clone();
        let mut demand = Vec::new();
        for (at, site) in faulty.sites(means) {
            sites.entry(at).or_insert(site);
        }
        for mend in faulty.candidates(means) {
            if budget.check(0).is_err() {
                return Outcome::Unsettled;
            }
            survived.push(mend);
            if !mends.contains(&mend) && !faulty.survives(&survived) {
                demand.extend(survived.pop());
            }
        }
        if demand.is_empty() {
            return Outcome::None;
        }
        demands.push(demand);
        let Some(cheapest) = cheapest_hitting_set(&demands, budget) else {
            return Outcome::Unsettled;
        };
        mends = cheapest;
    }
}

fn edits(mends: &[Mend], sites: &BTreeMap<Location, Site>) -> Vec<Edit> {
    let edit = |mends: &[Mend]| {
        let at = mends[0].at;
        let site = sites.get(&at)?;
        let raise = |order: Order, mend: &Mend| match mend.change {
            Strengthening::Order(least) => order.with(least),
            Strengthening::Fence => order,
        };
        let raised = |order: Order| mends.iter().fold(order, raise);
        let change = site.order.map_or(Strengthening::Fence, |it| Strengthening::Order(raised(it)));
        let on_failure =
            site.failure.map(|it| raised(it).of_load()).filter(|&it| Some(it) != site.failure);
        Some(Edit { at, change, on_failure, noun: site.noun })
    };
    mends.chunk_by(|one, other| one.at == other.at).filter_map(edit).collect()
}
