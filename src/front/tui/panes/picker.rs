//! The list of examples, by topic.

use super::content::{Content, Context};
use crate::front::tui::canvas::Tone;
use crate::front::tui::examples::Entry;
use crate::front::tui::rows::{Row, Rows, Subject};

const WIDEST_NAME: usize = 22;

pub struct Picker {
    entries: Vec<Entry>,
    has_been_shown: bool,
}

impl Picker {
    pub fn new(entries: Vec<Entry>) -> Self {
        Picker { entries, has_been_shown: false }
    }
}

impl Content for Picker {
    fn rows<'a>(&'a self, context: Context<'a>) -> Option<Rows<'a>> {
        let look = context.look;
        let column = self.entries.iter().map(|entry| look.width(&entry.name)).max()?;
        let column = column.min(WIDEST_NAME) + 3;
        let mut rows = Vec::new();
        let mut topic = "";
        for (index, entry) in self.entries.iter().enumerate() {
            if std::mem::replace(&mut topic, entry.topic) != entry.topic {
                rows.push(Row::new(entry.topic, Tone::Changed));
            }
            let row =
                Row::new(look.fit(&format!("  {}", entry.name), column - 1) + " ", Tone::Strong)
                    .and(&entry.about, Tone::Plain);
            rows.push(
                row.right(entry.question.unwrap_or_default(), Tone::Plain)
                    .about(Subject::Entry(index)),
            );
        }
        let mut rows = Rows::of("Open an example, or with :open a file", rows);
        rows.heading = Some(Box::new(move |_| {
            Row::new(format!("{:column$}what to look for", ""), Tone::Faint)
                .right("ask for", Tone::Faint)
        }));
        Some(rows)
    }

    /// At first, the row under the first heading.
    fn follow(&mut self, _: Context<'_>, _: bool) -> Option<usize> {
        (!std::mem::replace(&mut self.has_been_shown, true)).then_some(1)
    }
}
