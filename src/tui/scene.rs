//! What the panes need to know about one configuration, worked out once for each.

use rustc_hash::FxHashMap;

use crate::debugger::{Candidate, Debugger, Lost, Verdict};
use crate::model::{Group, Move, Reason, Status, Thread};
use crate::source::{Remark, View};

/// With more inactive threads than this, equal ones share a row among the moves.
const MOST_SINGLE: usize = 50;

#[derive(Clone)]
pub struct Offer {
    pub candidate: Candidate,
    /// How many equal threads it stands for.
    pub equals: usize,
    /// For a switch, what the thread can do.
    pub reason: Option<Reason>,
}

pub struct Scene {
    pub status: Status,
    pub groups: Vec<Group>,
    pub offers: Vec<Offer>,
    pub view: View,
    pub remarks: Vec<Remark>,
    /// By the index of an offer.
    pub hints: FxHashMap<usize, Verdict>,
    pub lost: Option<Lost>,
}

impl Scene {
    pub fn new(debugger: &Debugger) -> Self {
        let (machine, history) = (debugger.machine(), debugger.history());
        let groups = machine.groups();
        Scene {
            status: machine.status(),
            offers: offers(debugger, &groups),
            groups,
            view: debugger
                .layer()
                .map(|layer| layer.view(machine, &|| history.taken_back()))
                .unwrap_or_default(),
            remarks: debugger.explain(),
            hints: FxHashMap::default(),
            lost: None,
        }
    }

    /// The explanation, with what the search has added to it.
    pub fn all_remarks(&self) -> Vec<Remark> {
        let lost = self
            .lost
            .iter()
            .map(|lost| Remark { text: String::new(), step: lost.at.filter(|&step| step > 0) });
        self.remarks.iter().cloned().chain(lost).collect()
    }
}

/// Rules and kills, then the switches that lead to a move, then those that do not, then those that are not allowed.
fn offers(debugger: &Debugger, groups: &[Group]) -> Vec<Offer> {
    let (machine, why) = (debugger.machine(), debugger.machine().why());
    let singles: Vec<Group> = machine
        .inactive()
        .take(MOST_SINGLE + 1)
        .map(|&first: &Thread| Group { first, count: 1 })
        .collect();
    let groups = if singles.len() <= MOST_SINGLE { &singles } else { groups };
    let offer = |candidate: Candidate, equals: usize| Offer { candidate, equals, reason: None };
    let mut offers: Vec<Offer> = Vec::new();
    if let Some(layer) = debugger.shown_layer() {
        offers.extend(
            layer
                .choices(debugger.tier, machine)
                .into_iter()
                .map(|choice| offer(Candidate::Above(debugger.tier, choice), 1)),
        );
        if !layer.keeps_switches() {
            return offers;
        }
    } else {
        for &rule in machine.matching(machine.active()) {
            let Some(symbol) = machine.model()[rule].victim() else {
                offers.push(offer(Candidate::Plain(Move::Apply(rule)), 1));
                continue;
            };
            let victims = groups.iter().filter(|group| {
                group.first.is_only(symbol) && machine.model().bound.allows(group.first.switches)
            });
            offers.extend(victims.map(|group| {
                offer(Candidate::Plain(Move::Kill(rule, group.first.id)), group.count)
            }));
        }
    }
    let reasons: Vec<Reason> = groups.iter().map(|group| why.reason(&group.first)).collect();
    let rank = |reason: Reason| {
        usize::from(reason != Reason::CanMove) + usize::from(reason == Reason::OutOfSwitches)
    };
    for wanted in 0..3 {
        let ranked = groups.iter().zip(&reasons).filter(|(_, reason)| rank(**reason) == wanted);
        offers.extend(ranked.map(|(group, &reason)| Offer {
            reason: Some(reason),
            ..offer(Candidate::Plain(Move::Switch(group.first.id)), group.count)
        }));
    }
    offers
}
