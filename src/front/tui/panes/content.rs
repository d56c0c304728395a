//! What a pane has to provide, and all that it is drawn from.

use crate::base::text::Remark;
use crate::front::tui::canvas::{Look, Tone};
use crate::front::tui::rows::{Row, Rows, Subject};
use crate::front::tui::scene::{ProgramScene, Scene, TableScene};
use crate::front::tui::session::Session;
use crate::session::debugger::{Candidate, TableRun};

const HANGING_INDENT: usize = 2;

/// What one pane shows. Its selection, scrolling and filter are kept for it.
pub trait Content {
    /// `None` if it has lost its meaning, as a comparison does when a branch is dropped.
    fn rows<'a>(&'a self, context: Context<'a>) -> Option<Rows<'a>>;

    /// The row that the selection has to move to, if any. It is asked before every use.
    /// `is_new` tells that the debugger has changed since it was last asked.
    fn follow(&mut self, _context: Context<'_>, _is_new: bool) -> Option<usize> {
        None
    }

    /// Opens or closes one of its own rows.
    fn toggle(&mut self, _context: Context<'_>, _subject: &Subject) {}
}

#[derive(Clone, Copy)]
pub struct Context<'a> {
    pub look: Look,
    /// The columns of a row, and the rows that there is room for.
    pub width: usize,
    pub height: usize,
    /// `None` while the picker is open.
    pub session: Option<&'a Session>,
    /// The selection in the list of moves.
    pub selected_move: Option<&'a Candidate>,
}

impl<'a> Context<'a> {
    /// For the panes of rule tables.
    pub fn table(self) -> Option<(TableRun<'a>, &'a TableScene)> {
        let session = self.session?;
        let Scene::Table(scene) = session.scene()? else { return None };
        Some((session.debugger().table()?, scene))
    }

    /// For the panes of programs.
    pub fn program(self) -> Option<(&'a Session, &'a ProgramScene)> {
        let session = self.session?;
        let Scene::Program(scene) = session.scene()? else { return None };
        Some((session, scene))
    }

    /// Remarks broken into rows, each of which leads to its remark's step. All but the first row of
    /// a remark are indented.
    pub fn paragraphs(self, remarks: &[Remark]) -> Vec<Row> {
        let mut rows = Vec::new();
        for remark in remarks {
            let subject = remark.step.map_or(Subject::Nothing, Subject::Step);
            let lines = self.look.wrap_hanging(&remark.text, self.width, HANGING_INDENT);
            for (index, line) in lines.into_iter().enumerate() {
                let row = Row::new(line, Tone::Plain).about(subject.clone());
                rows.push(Row { is_continuation: index > 0, ..row });
            }
        }
        rows
    }
}
