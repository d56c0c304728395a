//! The bottom row: the keys that matter, or else progress, a question or the prompt. A message
//! stands on the border above it if it fits there, and so hides nothing.

use ratatui::layout::{Margin, Rect};

use super::canvas::{Canvas, Piece, Tone, row_of};
use super::prompt::Prompt;
use super::recovery;
use crate::session::debugger::{Command, Debugger, Verb};

/// Rows that a long message may take.
const MOST_ROWS: usize = 4;
/// The last keys are shown however narrow the screen is.
const ALWAYS_SHOWN: usize = 3;

/// A key, and a word or two for what it does.
pub type KeyHint = (&'static str, &'static str);

/// Any key that is not an answer cancels it.
pub struct Question {
    pub text: String,
    /// Each with the names of its keys.
    pub answers: Vec<(&'static [&'static str], Answer)>,
}

pub enum Answer {
    Run(Command),
    SaveAndQuit,
    Quit { keeps_run: bool },
}

#[derive(Default)]
pub struct Footer {
    pub prompt: Option<Prompt>,
    pub question: Option<Question>,
    /// The commands that have been typed, oldest first.
    pub typed: Vec<String>,
    message: Option<Piece>,
    /// What is offered at the start.
    notice: Option<String>,
}

impl Footer {
    /// Adds to what the footer says.
    pub fn say(&mut self, text: impl Into<String>) {
        let text = text.into();
        match &mut self.message {
            _ if text.is_empty() => {}
            Some((said, _)) => *said += &format!("  {text}"),
            None => self.message = Some((text, Tone::Strong)),
        }
    }

    pub fn complain(&mut self, text: impl Into<String>) {
        self.message = Some((text.into(), Tone::Bad));
    }

    pub fn notify(&mut self, text: String) {
        self.notice = Some(text);
    }

    /// What has been said lasts until the next key.
    pub fn clear(&mut self) {
        self.message = None;
        self.notice = None;
    }

    /// Whether it leaves the border above it alone.
    pub fn is_silent(&self) -> bool {
        self.message.is_none() && self.notice.is_none()
    }

    /// Opens the prompt with the beginning of a command.
    pub fn prompt_with(&mut self, text: &str) {
        self.prompt = Some(Prompt::new(false, text));
    }

    /// `progress` tells of work under way. Returns where the prompt's cursor is.
    pub fn draw(
        &self,
        canvas: &mut Canvas<'_>,
        screen: Rect,
        debugger: Option<&Debugger>,
        progress: Option<String>,
        keys: Vec<KeyHint>,
    ) -> Option<(u16, u16)> {
        let last = row_of(screen, screen.height - 1);
        let above = row_of(screen, screen.height - 2);
        let progress = progress.map(|text| (text, Tone::Changed));
        let notice = self.notice.clone().map(|text| (text, Tone::Strong));
        let mut message = self.message.clone();
        let fits = |(text, _): &mut Piece| canvas.look.width(text) + 4 <= usize::from(last.width);
        let on_border = match notice {
            None if self.prompt.is_none() => message.take_if(fits),
            notice => notice,
        };
        if let Some((text, tone)) = on_border {
            canvas.write(above.inner(Margin::new(1, 0)), &[(format!(" {text} "), tone)]);
        }
        if let Some(question) = &self.question {
            write_up(canvas, last, &(question.text.clone(), Tone::Changed));
        } else if let Some(prompt) = &self.prompt {
            if !prompt.is_filter {
                let advice =
                    canvas.look.fit(&advice(prompt, debugger), usize::from(last.width) - 2);
                let advice = advice.trim_end().to_owned();
                let said = match message {
                    Some((text, tone)) => (format!("{text}. {advice}"), tone),
                    None => (advice, Tone::Faint),
                };
                write_up(canvas, above, &said);
            }
            let sign = if prompt.is_filter { "/" } else { ":" };
            canvas.write(last, &[(sign.to_owned(), Tone::Strong)]);
            return prompt.field.draw(Rect { x: 1, width: last.width - 1, ..last }, canvas.buffer);
        } else if let Some(message) = message.or(progress) {
            write_up(canvas, last, &message);
        } else {
            write_keys(canvas, last, keys);
        }
        None
    }
}

/// The name that `save` alone uses, while the trace has no file.
pub fn default_trace_name(debugger: &Debugger) -> Option<String> {
    let name = recovery::harmless(debugger.input().file_name());
    let stem = name.rsplit_once('.').map_or(&*name, |(stem, _)| stem);
    debugger.trace_file.is_none().then(|| format!("{stem}.ron"))
}

/// The name that `write` alone uses, while the source has no file.
pub fn default_source_name(debugger: &Debugger) -> Option<String> {
    let name = debugger.input().file_name();
    (debugger.model_file.is_none() && recovery::harmless(name) == name).then(|| name.to_owned())
}

/// What can be typed next.
fn advice(prompt: &Prompt, debugger: Option<&Debugger>) -> String {
    let (words, spec) = prompt.advice(debugger);
    let default = debugger.and_then(|debugger| match spec?.verb {
        Verb::Save => Some(("trace", default_trace_name(debugger)?)),
        Verb::Write => Some(("source", default_source_name(debugger)?)),
        _ => None,
    });
    match (spec, default) {
        (_, Some((what, name))) => {
            format!("Name the {what}'s file, or press Enter for {name}")
        }
        (Some(spec), _) if words.is_empty() => format!("{}: {}", spec.usage(), spec.help),
        _ => words.join("  "),
    }
}

/// Text that needs more than its row grows upwards, over the panes.
fn write_up(canvas: &mut Canvas<'_>, row: Rect, (text, tone): &Piece) {
    let lines = canvas.look.wrap(text, usize::from(row.width) - 2);
    for (line, up) in lines.into_iter().take(MOST_ROWS).rev().zip(0..) {
        let row = Rect { y: row.y - up, ..row };
        canvas.clear(row);
        canvas.write(row, &[(format!(" {line}"), *tone)]);
    }
}

fn write_keys(canvas: &mut Canvas<'_>, row: Rect, mut keys: Vec<KeyHint>) {
    let width = |keys: &[KeyHint]| -> usize {
        keys.iter().map(|(key, brief)| canvas.look.width(key) + canvas.look.width(brief) + 3).sum()
    };
    while keys.len() > ALWAYS_SHOWN + 1 && width(&keys) > usize::from(row.width) + 1 {
        keys.remove(keys.len() - ALWAYS_SHOWN - 1);
    }
    let mut pieces = Vec::new();
    for (key, brief) in keys {
        let gap = if pieces.is_empty() { " " } else { "  " };
        pieces.push((format!("{gap}{key}"), Tone::Strong));
        pieces.push((format!(" {brief}"), Tone::Plain));
    }
    canvas.write(row, &pieces);
}
