//! What the panes for tables still ask of the debugger itself.
use crate::debugger::{Candidate, Debugger, TableRun};
use crate::model::{Machine, Move, Thread};
use crate::source::Source;
impl Debugger {
    fn as_table(&self) -> TableRun<'_> {
        self.table().expect("a table")
    }
    pub(super) fn machine(&self) -> &Machine {
        self.as_table().machine()
    }
    pub(super) fn source(&self) -> &Source {
        self.as_table().source()
    }
    pub(super) fn spell_move(&self, action: Move) -> String {
        self.as_table().spell_move(action)
    }
    pub(super) fn spell_candidate(&self, it: &Candidate) -> String {
        self.as_table().spell_candidate(it)
    }
    pub(super) fn spell_stack(&self, thread: &Thread, most: usize) -> String {
        self.as_table().spell_stack(thread, most)
    }
    pub(super) fn change_source(&mut self, source: Source) -> String {
        let budget = crate::budget::Budget::endless();
        if let Ok(recording) = self.recording.carried().onto(source.into(), &budget) {
            self.replace(recording);
        }
        String::new()
    }
}
