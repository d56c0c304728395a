//! Keys to commands, state to panes. No semantics.
//!
//! [`app`] passes events to the parts, each of which keeps its own state: the [`session`] has the
//! debugger and the [`scene`] that is worked out from it, the [`desk`] has the [`panes`], and
//! [`activity`] has all that goes on between keys.

mod activity;
mod adviser;
mod app;
mod arguments;
mod background;
mod canvas;
mod desk;
mod editor;
mod events;
mod examples;
mod fitting;
mod footer;
mod header;
mod highlight;
mod keys;
mod layout;
mod list;
mod panes;
mod prompt;
mod recovery;
mod rows;
mod run;
mod scene;
mod session;
mod terminal;
mod textarea;
mod watcher;

pub use activity::Loader;
pub use run::{has_terminal, run};
