//! What the program has printed up to this step, and who printed it.

use crate::front::tui::canvas::Tone;
use crate::front::tui::panes::content::{Content, Context};
use crate::front::tui::rows::{Row, Rows, Subject};
use crate::system::program::{Stamp, Stream, World};

/// A line that has no end is broken after this many bytes.
const LONGEST_LINE: usize = 1024;
/// Only this much of the latest output is split into lines at each step.
const LATEST_PIECES: usize = 2000;

struct Line {
    bytes: Vec<u8>,
    stream: Stream,
    /// The step that printed the last of it.
    by: Stamp,
}

#[derive(Default)]
pub struct Output {
    lines: Vec<Line>,
    /// The pieces of output that come before those lines.
    skipped: usize,
}

impl Output {
    fn split(&mut self, world: &World, skipped: usize) {
        self.lines.clear();
        self.skipped = skipped;
        let mut is_open = false;
        for piece in world.output().focus().narrow(skipped..) {
            let parts = piece.bytes.split_inclusive(|&byte| byte == b'\n');
            for part in parts.flat_map(|part| part.chunks(LONGEST_LINE)) {
                let text = part.strip_suffix(b"\n").unwrap_or(part);
                let open = self.lines.last_mut().filter(|line| {
                    is_open && line.stream == piece.stream && line.bytes.len() < LONGEST_LINE
                });
                match open {
                    Some(line) => {
                        line.bytes.extend(text);
                        line.by = piece.by;
                    }
                    None => self.lines.push(Line {
                        bytes: text.to_vec(),
                        stream: piece.stream,
                        by: piece.by,
                    }),
                }
                is_open = text.len() == part.len();
            }
        }
    }
}

impl Content for Output {
    fn rows<'a>(&'a self, context: Context<'a>) -> Option<Rows<'a>> {
        let world = &context.program()?.1.world;
        let title = match (world.is_output_cut(), self.skipped) {
            (false, 0) => "Output",
            (false, _) => "Output · the latest; x shows all",
            (true, 0) => "Output · cut off at the limit",
            (true, _) => "Output · cut off at the limit; x shows all before that",
        };
        if self.lines.is_empty() {
            return Some(Rows::none(title, "nothing printed"));
        }
        Some(Rows::each(title, self.lines.len(), |index| {
            let Line { bytes, stream, by } = &self.lines[index];
            let tone = if by.step as usize == world.steps() { Tone::Changed } else { Tone::Plain };
            let stream = if *stream == Stream::Error { "stderr " } else { "" };
            Row::new(String::from_utf8_lossy(bytes), tone)
                .right(stream, Tone::Bad)
                .right(by.thread.to_string(), Tone::Thread(by.thread))
                .about(Subject::Step(by.step as usize))
        }))
    }

    fn follow(&mut self, context: Context<'_>, is_new: bool) -> Option<usize> {
        let world = &context.program().filter(|_| is_new)?.1.world;
        if world.output().is_empty() {
            *self = Output::default();
        } else {
            self.split(world, world.output().len().saturating_sub(LATEST_PIECES));
        }
        self.lines.len().checked_sub(1)
    }

    fn toggle(&mut self, context: Context<'_>, _: &Subject) {
        if let Some((_, scene)) = context.program().filter(|_| self.skipped > 0) {
            self.split(&scene.world, 0);
        }
    }
}
