//! One `apply` or `switch` a line, for `dcps run`.

use std::io::{self, Write};

use super::Excerpt;
use super::replay::Replay;
use crate::base::text::escape;
use crate::session::trace::Recording;

pub fn write(recording: &Recording, excerpt: Excerpt, out: &mut dyn Write) -> io::Result<()> {
    let mut replay = Replay::numbered(recording, excerpt);
    while let Some(action) = replay.next_move() {
        let comment = match (action.rule(), recording.rules.table()) {
            (None, _) => None,
            (Some(rule), Some(source)) => Some(source.model.labelled_rule_text(rule)),
            (Some(_), None) => replay.statement(),
        };
        match comment {
            Some(comment) => writeln!(out, "{action}  # {}", escape(&comment))?,
            None => writeln!(out, "{action}")?,
        }
        replay.take(action)?;
    }
    Ok(())
}
