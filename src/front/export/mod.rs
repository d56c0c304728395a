//! A run, or a whole small system, for other programs and for people without dcps.
//!
//! The formats for programs stream, a step at a time. The page and the chart are for people, so of
//! a long run they keep the two ends and the turning points, and say what they leave out.

mod excerpt;
mod globals;
mod graph;
mod html;
mod itf;
mod jsonl;
mod latex;
mod mermaid;
mod perfetto;
mod replay;
mod sarif;
mod script;
mod summary;

use std::io::{self, Write};

use crate::session::debugger::Debugger;
pub use excerpt::{Excerpt, LeftOut};
pub use graph::{Graph, Structure};
pub use sarif::sarif;

#[derive(Clone, Copy, Debug)]
pub enum Export {
    Script,
    Jsonl,
    Perfetto,
    Itf,
    Html,
    Mermaid,
    Latex,
}

/// Writes steps of the current branch. The cursor may move.
pub fn export(
    debugger: &mut Debugger,
    format: Export,
    excerpt: Excerpt,
    out: &mut dyn Write,
) -> io::Result<LeftOut> {
    let recording = &debugger.recording;
    match format {
        Export::Script => script::write(recording, excerpt, out)?,
        Export::Jsonl => jsonl::write(recording, excerpt, out)?,
        Export::Perfetto => perfetto::write(recording, excerpt, out)?,
        Export::Itf => itf::write(recording, excerpt, out)?,
        Export::Html => return html::write(debugger, excerpt, out),
        Export::Mermaid => return mermaid::write(debugger, excerpt, out),
        Export::Latex => return latex::write(debugger, excerpt, out),
    }
    Ok(LeftOut::default())
}
