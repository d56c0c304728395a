//! The panes. To add one: implement [`Content`] in a file of its own, give it a [`PaneId`], list it
//! in [`of_table`] or [`of_program`], and give it a place in [`plan`].

mod branches;
mod content;
mod help;
mod marks;
mod pane;
mod picker;
pub mod plan;
mod program;
mod source;
mod steps;
mod switches;
mod table;
mod why;

pub use branches::{Comparison, Tree};
pub use content::Context;
pub use help::{Help, Text};
pub use pane::{Drawn, Pane, PaneId};
pub use picker::Picker;
pub use source::file_of;
pub use why::{Explanation, named_step};

/// The panes of a rule table.
pub fn of_table() -> Vec<Pane> {
    vec![
        Pane::new(PaneId::State, table::State),
        Pane::new(PaneId::Stack, table::Stack),
        Pane::new(PaneId::Inactive, table::Inactive::default()),
        Pane::new(PaneId::Switches, switches::Switches),
        Pane::new(PaneId::Moves, table::Moves),
        Pane::new(PaneId::Why, why::Why),
        Pane::new(PaneId::History, table::History::default()),
        Pane::new(PaneId::Source, table::LayerSource::default()),
        Pane::new(PaneId::Layers, table::Layers),
    ]
}

/// The panes of a program.
pub fn of_program() -> Vec<Pane> {
    vec![
        Pane::new(PaneId::State, program::Globals::default()),
        Pane::new(PaneId::Stack, program::Stack::default()),
        Pane::new(PaneId::Inactive, program::Inactive::default()),
        Pane::new(PaneId::Switches, switches::Switches),
        Pane::new(PaneId::Moves, program::Moves),
        Pane::new(PaneId::Why, why::Why),
        Pane::new(PaneId::History, program::History::default()),
        Pane::new(PaneId::Source, source::Source::default()),
        Pane::new(PaneId::Output, program::Output::default()),
    ]
}
