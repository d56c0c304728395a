//! The selected row, and what can be done with it.

use super::app::App;
use super::builtin::Content;
use super::panes::{Pane, Subject, named_step};
use crate::debugger::{Command, Debugger, Report};
use crate::text::Error;

impl App {
    pub fn move_selection(&mut self, pane: Pane, by: isize) {
        self.with_rows(pane, |list, rows| {
            list.selected = list.selected.saturating_add_signed(by);
            list.update(rows)
        });
        if pane == Pane::Moves {
            self.follow_line();
        }
    }

    pub fn selected_subject(&mut self) -> Subject {
        self.with_rows(self.focused(), |list, rows| {
            list.update(rows);
            list.rows(rows, list.selected..list.selected + 1)
                .pop()
                .map(|row| row.subject)
                .unwrap_or_default()
        })
    }

    pub fn expand(&mut self) {
        self.opened_group = match self.selected_subject() {
            Subject::Group(id) if self.opened_group != Some(id) => Some(id),
            _ => None,
        };
        self.list(Pane::Inactive).rescan();
    }

    pub fn jump(&mut self) {
        match self.selected_subject() {
            Subject::Thread(id) | Subject::Group(id) => self.execute(Command::Origin(id, None)),
            Subject::Symbol(..) | Subject::Step(_) => self.select(),
            _ => match self
                .debugger
                .as_ref()
                .zip(self.scene.as_ref())
                .and_then(|(debugger, scene)| named_step(debugger, &scene.all_remarks()))
            {
                Some((_, step)) => self.go_to(step),
                None => self.complain("Why names no earlier step"),
            },
        }
    }

    fn go_to(&mut self, step: usize) {
        self.overlay = None;
        self.execute(Command::Goto(step.to_string()));
    }

    pub fn select(&mut self) {
        match self.selected_subject() {
            Subject::Nothing => {}
            Subject::Move(candidate) => {
                (self.walk, self.next_play) = (None, None);
                let taken = self
                    .debugger
                    .as_mut()
                    .map_or(Ok(()), |debugger| debugger.take_candidate(&candidate));
                if taken.is_ok() {
                    self.list(Pane::Moves).set_filter("");
                    self.changed();
                }
                self.show(taken.map(|()| Report::Nothing));
            }
            Subject::Thread(id) => self.execute(Command::Switch(id)),
            Subject::Group(_) => self.expand(),
            Subject::Symbol(id, depth) => self.execute(Command::Origin(id, Some(depth))),
            Subject::Step(step) => self.go_to(step),
            Subject::Line(line) => {
                let set = self.debugger.as_ref().and_then(|debugger| {
                    debugger
                        .recording
                        .breakpoints
                        .iter()
                        .position(|text| *text == format!("line {line}"))
                });
                self.run_line(
                    &set.map_or(format!("break line {line}"), |at| format!("delete {}", at + 1)),
                );
                self.prepare();
                self.list(Pane::Source).select(line - 1);
            }
            Subject::Branch(id) => {
                self.overlay = None;
                self.execute(Command::Branch(id.to_string()));
            }
            Subject::StepOf(branch, step) => {
                self.execute(Command::Branch(branch.to_string()));
                self.go_to(step);
            }
            Subject::Entry(index) => {
                self.open_entry(index).unwrap_or_else(|error| self.complain(error.summary()))
            }
        }
    }

    fn open_entry(&mut self, index: usize) -> Result<(), Error> {
        let content = self.entries[index].content.clone();
        if let Content::Recovered(path) = content {
            return self.recover(Some(path), false);
        }
        self.open(Debugger::new(self.entries[index].open()?));
        if let Content::Template = content {
            self.open_editor();
        }
        Ok(())
    }
}
