//! Why the run stands where it does, in sentences that name their steps.

mod facts;
mod legend;
mod sentences;
mod table;
#[cfg(test)]
mod table_tests;
mod why_not;
#[cfg(test)]
mod why_not_tests;

use super::{Debugger, TableRun};
use crate::base::text::Remark;
use crate::session::trace::TableHistory;
use crate::system::narrate;
use crate::system::table::Status;

/// All that there is to say of the threads beneath a layer, while nothing holds them up.
pub const GOES_ON: &str = "The threads can go on.";

impl Debugger {
    /// Where a replay stopped, and the user's note: what comes before any explanation.
    pub fn preamble(&self) -> Vec<Remark> {
        let here = self.history().position();
        let mut remarks: Vec<Remark> = Vec::new();
        if let Some(stop) = self.recording.divergence.as_ref().filter(|stop| stop.after == here) {
            remarks.push(format!("The replay stopped here: {stop}. Go on by hand.").into());
        }
        if let Some(note) = self.history().notes.get(&here) {
            remarks.push(format!("Note: {note}").into());
        }
        remarks
    }

    /// The status, and for a run that cannot simply go on, its causes.
    pub fn explain(&self) -> Vec<Remark> {
        let mut remarks = self.preamble();
        if let Some((table, history)) = self.table().zip(self.history().of_table()) {
            remarks.extend(explain_table(table, history));
        }
        if let Some(world) = self.world() {
            remarks.extend(narrate::why(world, self.fact()));
        }
        remarks
    }

    /// Why each thread can move or cannot. Equal threads share a sentence, and none is left out.
    pub fn explain_threads(&self) -> Vec<Remark> {
        match (self.history().of_table(), self.world()) {
            (Some(table), _) => table::every_thread(table),
            (_, Some(world)) => narrate::explain_threads(world, world.threads()),
            (None, None) => Vec::new(),
        }
    }
}

fn explain_table(run: TableRun<'_>, history: TableHistory<'_>) -> Vec<Remark> {
    let status = run.machine().status();
    let mut remarks = vec![headline(run, history, status)];
    if let Some(layer) = run.layer() {
        remarks.extend(layer.explain(run.machine(), &|| run.history().taken_back()));
    }
    if run.shown_layer().is_none() {
        remarks.extend(table::causes(history, status));
    } else if status == Status::Stuck {
        remarks.extend(table::spent_threads(history));
    }
    remarks
}

fn headline(run: TableRun<'_>, history: TableHistory<'_>, status: Status) -> Remark {
    if let Some(remark) =
        run.fact().and_then(|fact| narrate::of_endless(fact, run.machine().steps()))
    {
        return remark;
    }
    let hides_threads = run.shown_layer().is_some_and(|layer| !layer.is_program());
    match status {
        Status::Target if run.aims_at_failure() => {
            "The program has failed, which is the target.".to_owned().into()
        }
        Status::Running | Status::MustSwitch if hides_threads => GOES_ON.to_owned().into(),
        _ => table::headline(history),
    }
}
