//! Which facts of a rule table an explanation tells, and in what order.

use super::facts::{Facts, Peers};
use super::sentences;
use crate::base::text::Remark;
use crate::session::trace::TableHistory;
use crate::system::table::{Reason, Status, Thread};

/// Sentences about threads in the short explanation. The threads beyond them are counted.
const MOST_SENTENCES: usize = 3;

/// Where the run stands, in one sentence or two.
pub fn headline(history: TableHistory<'_>) -> Remark {
    sentences::of_run(history.machine().model(), &Facts::new(history).of_run()).into()
}

/// What holds up the active thread, or all threads if the run is stuck, in terms of the rules.
pub fn causes(history: TableHistory<'_>, status: Status) -> Vec<Remark> {
    let facts = Facts::new(history);
    let active = history.machine().active().id;
    let is_blocked = |reason| matches!(reason, Reason::Locked | Reason::NoVictim);
    match status {
        Status::Stuck => {
            let mut remarks = briefly(history, &facts.peers(|_, reason| is_blocked(reason)));
            remarks.push(sentences::of_state(history.machine().model(), &facts.of_state()));
            remarks
        }
        Status::MustSwitch => {
            let peers = facts.peers(|thread, reason| thread.id == active && is_blocked(reason));
            briefly(history, &peers)
        }
        Status::Target | Status::Running | Status::Finished => Vec::new(),
    }
}

/// The threads that only the bound holds up. A layer explains the others in its own terms.
pub fn spent_threads(history: TableHistory<'_>) -> Vec<Remark> {
    let facts = Facts::new(history);
    let is_spent =
        |thread: &Thread, reason| reason == Reason::OutOfSwitches && facts.could_move(thread);
    briefly(history, &facts.peers(is_spent))
}

/// A sentence for each set of equal threads. Every thread is in exactly one.
pub fn every_thread(history: TableHistory<'_>) -> Vec<Remark> {
    tell(history, &Facts::new(history).peers(|_, _| true))
}

fn briefly(history: TableHistory<'_>, peers: &[Peers]) -> Vec<Remark> {
    let (told, untold) = peers.split_at(peers.len().min(MOST_SENTENCES));
    let mut remarks = tell(history, told);
    if !untold.is_empty() {
        remarks.push(sentences::of_the_rest(untold.iter().map(|group| group.ids.len()).sum()));
    }
    remarks
}

fn tell(history: TableHistory<'_>, peers: &[Peers]) -> Vec<Remark> {
    let facts = Facts::new(history);
    let model = history.machine().model();
    let sentence = |group| sentences::of_threads(model, group, &facts.of_thread(&group.first));
    peers.iter().map(sentence).collect()
}
