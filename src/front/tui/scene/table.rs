//! A configuration of a rule table.

use super::offer::{MOST_SINGLE, Offer};
use crate::base::text::Remark;
use crate::lower::View;
use crate::session::debugger::{Candidate, TableRun};
use crate::system::table::{Group, Machine, Move, Status};

pub struct TableScene {
    pub status: Status,
    pub groups: Vec<Group>,
    pub offers: Vec<Offer>,
    /// Where the run stands in the layers above.
    pub view: View,
    pub remarks: Vec<Remark>,
}

impl TableScene {
    pub fn new(run: TableRun<'_>) -> Self {
        let machine = run.machine();
        let groups = machine.groups();
        let view = run.layer().map(|layer| layer.view(machine, &|| run.history().taken_back()));
        TableScene {
            status: machine.status(),
            offers: offers(run, &groups),
            groups,
            view: view.unwrap_or_default(),
            remarks: run.explain(),
        }
    }
}

fn offers(run: TableRun<'_>, groups: &[Group]) -> Vec<Offer> {
    let machine = run.machine();
    let singles: Vec<Group>;
    let groups = if machine.inactive_count() <= MOST_SINGLE {
        singles = machine.inactive().map(|&first| Group { first, count: 1 }).collect();
        &singles
    } else {
        groups
    };
    let mut offers = match run.shown_layer() {
        Some(layer) => {
            let choices = layer.choices(run.tier, machine).into_iter();
            choices.map(|choice| Offer::of(Candidate::Above(run.tier, choice))).collect()
        }
        None => rules(machine, groups),
    };
    if run.shown_layer().is_none_or(|layer| layer.keeps_switches()) {
        let why = machine.why();
        for group in groups {
            offers.push(Offer::switch(group.first.id, group.count, why.reason(&group.first)));
        }
        offers.sort_by_key(Offer::rank);
    }
    offers
}

/// The rules of the active thread. A kill comes once for each group of victims.
fn rules(machine: &Machine, groups: &[Group]) -> Vec<Offer> {
    let model = machine.model();
    let mut offers = Vec::new();
    for &rule in machine.matching(machine.active()) {
        let Some(symbol) = model[rule].victim() else {
            offers.push(Offer::of(Candidate::Plain(Move::Apply(rule))));
            continue;
        };
        for Group { first, count } in groups {
            if first.is_only(symbol) && model.bound.allows(first.switches) {
                let kill = Offer::of(Candidate::Plain(Move::Kill(rule, first.id)));
                offers.push(Offer { alike: *count, ..kill });
            }
        }
    }
    offers
}
