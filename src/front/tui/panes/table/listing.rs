//! The source of the chosen layer: the file, or the text that was generated for that layer.

use crate::base::text::LineIndex;
use crate::front::tui::canvas::Tone;
use crate::front::tui::panes::content::{Content, Context};
use crate::front::tui::panes::source::Source;
use crate::front::tui::rows::{Row, Rows, Subject};
use crate::lower::Listing;
use crate::session::debugger::{Candidate, TableRun};
use crate::system::table::RuleId;

#[derive(Default)]
pub struct LayerSource {
    file: Source,
    /// Of a generated text, with the generation of the debugger and the tier that it is for.
    lines: Option<((u64, usize), LineIndex)>,
    /// The row at which the run stands, with a word for the margin.
    position: Option<(usize, String)>,
}

/// What stands in place of the file.
enum Generated<'a> {
    Text(&'a Listing),
    Rules,
}

fn generated(run: TableRun<'_>) -> Option<Generated<'_>> {
    let guide = run.debugger().layer()?.guide()?;
    if run.shows_rules {
        Some(Generated::Rules)
    } else {
        guide.listing(run.tier).map(Generated::Text)
    }
}

impl LayerSource {
    fn row(&self, index: usize, digits: usize, text: &str) -> Row {
        let gutter = self.position.as_ref().map_or(0, |(_, word)| word.chars().count());
        let row = match &self.position {
            Some((row, word)) if *row == index => Row::new(word, Tone::Strong)
                .and(format!("▶{:>digits$} ", index + 1), Tone::Changed)
                .and(text, Tone::Strong),
            _ => Row::new(format!("{:gutter$} {:>digits$} ", "", index + 1), Tone::Faint)
                .and(text, Tone::Plain),
        };
        Row { hanging: gutter + digits + 4, ..row }
    }
}

impl Content for LayerSource {
    fn rows<'a>(&'a self, context: Context<'a>) -> Option<Rows<'a>> {
        let (run, _) = context.table()?;
        let model = run.machine().model();
        let rows = match generated(run) {
            None => return self.file.rows(context),
            Some(Generated::Rules) => {
                let digits = model.rules.len().to_string().len();
                Rows::each("Source · the generated rules", model.rules.len(), move |index| {
                    self.row(index, digits, &model.labelled_rule_text(RuleId(index as u32)))
                })
            }
            Some(Generated::Text(Listing { name, text })) => {
                let (_, lines) = self.lines.as_ref()?;
                let digits = lines.count().to_string().len();
                Rows::each(format!("Source · {name}, generated"), lines.count(), move |index| {
                    self.row(index, digits, &text[lines.span_of(index + 1, text)])
                })
            }
        };
        Some(Rows { wraps: true, ..rows })
    }

    fn follow(&mut self, context: Context<'_>, is_new: bool) -> Option<usize> {
        let (run, _) = context.table()?;
        let history = run.debugger().history();
        let position = match generated(run) {
            None => {
                if self.position.take().is_some() {
                    // The selection has been elsewhere, so the file's line has to be found again.
                    self.file = Source::default();
                    return self.file.follow(context, true);
                }
                return self.file.follow(context, is_new);
            }
            Some(Generated::Rules) => match context.selected_move {
                Some(Candidate::Plain(action)) if !action.is_switch() => {
                    action.rule().map(|rule| (rule.index(), "next".to_owned()))
                }
                _ => history.taken_back().next().map(|it| (it.rule.index(), "last".to_owned())),
            },
            Some(Generated::Text(_)) if !is_new => return None,
            Some(Generated::Text(listing)) => {
                let key = (run.generation, run.tier);
                self.lines.take_if(|(own, _)| *own != key);
                self.lines.get_or_insert_with(|| (key, LineIndex::new(&listing.text)));
                let guide = run.layer()?.guide()?;
                let position = guide.position(run.tier, run.machine(), &|| history.taken_back());
                position.map(|(line, word)| (line.saturating_sub(1), word))
            }
        };
        // With no position, a row past the end keeps the mark off every line.
        let position = position.or(Some((usize::MAX, String::new())));
        let has_moved = std::mem::replace(&mut self.position, position) != self.position;
        self.position.as_ref().map(|(row, _)| *row).filter(|&row| has_moved && row != usize::MAX)
    }

    fn toggle(&mut self, context: Context<'_>, subject: &Subject) {
        self.file.toggle(context, subject);
    }
}
