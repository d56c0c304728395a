//! Why the run stands where it does, in sentences that name their steps.

mod facts;
mod sentences;
mod table;
#[cfg(test)]
mod table_tests;

use super::Debugger;
use crate::model::Status;
use crate::source::Remark;

impl Debugger {
    /// The status, and for a run that cannot simply go on, its causes.
    pub fn explain(&self) -> Vec<Remark> {
        let (machine, history) = (self.machine(), self.history());
        let status = machine.status();
        let mut remarks: Vec<Remark> = Vec::new();
        if let Some(divergence) =
            self.recording.divergence.as_ref().filter(|stop| stop.after == history.position())
        {
            remarks.push(format!("The replay stopped here: {divergence}. Go on by hand.").into());
        }
        remarks.extend(
            history.notes.get(&history.position()).map(|note| format!("Note: {note}").into()),
        );
        remarks.push(self.headline(status));
        if let Some(layer) = self.layer() {
            remarks.extend(layer.explain(machine, &|| history.taken_back()));
        }
        if self.shown_layer().is_none() {
            remarks.extend(table::causes(history, status));
        } else if status == Status::Stuck {
            remarks.extend(table::spent_threads(history));
        }
        remarks
    }

    /// Why each thread can move or cannot. Equal threads share a sentence, and none is left out.
    pub fn explain_threads(&self) -> Vec<Remark> {
        table::every_thread(self.history())
    }

    fn headline(&self, status: Status) -> Remark {
        let hides_threads = self.shown_layer().is_some_and(|layer| !layer.is_program());
        match status {
            Status::Target if self.aims_at_failure() => {
                "The program has failed, which is the target.".to_owned().into()
            }
            Status::Running | Status::MustSwitch if hides_threads => {
                "The threads can go on.".to_owned().into()
            }
            _ => table::headline(self.history()),
        }
    }
}
