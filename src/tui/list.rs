//! The selection, scrolling and filter of one list. Only the rows that show are ever built.

use std::ops::Range;
use std::time::{Duration, Instant};

use super::panes::{Row, Rows};

/// A filter goes through a long list in slices of this length, between keys.
const FILTER_TIME: Duration = Duration::from_millis(6);

#[derive(Default)]
pub struct List {
    /// Both count the rows that pass the filter.
    pub selected: usize,
    pub offset: usize,
    pub filter: String,
    matches: Vec<usize>,
    scanned: usize,
    /// As last drawn.
    pub height: usize,
}

impl List {
    pub fn set_filter(&mut self, filter: &str) {
        let selected = if filter.is_empty() { self.index(self.selected).unwrap_or(0) } else { 0 };
        *self = List {
            filter: filter.to_lowercase(),
            selected,
            height: self.height,
            ..List::default()
        };
    }

    /// The rows have changed.
    pub fn rescan(&mut self) {
        self.matches.clear();
        self.scanned = 0;
    }

    pub fn len(&self, rows: &Rows<'_>) -> usize {
        if self.filter.is_empty() { rows.len } else { self.matches.len() }
    }

    /// The place in the whole list of a row that is shown.
    pub fn index(&self, shown: usize) -> Option<usize> {
        if self.filter.is_empty() { Some(shown) } else { self.matches.get(shown).copied() }
    }

    /// Selects the row at `index` of the whole list, or the first one shown after it.
    pub fn select(&mut self, index: usize) {
        self.selected = if self.filter.is_empty() {
            index
        } else {
            self.matches.partition_point(|&known| known < index)
        };
    }

    /// Filters on, and keeps the selection on a row. Returns whether there is more to filter.
    pub fn update(&mut self, rows: &Rows<'_>) -> bool {
        let began = Instant::now();
        while !self.filter.is_empty() && self.scanned < rows.len && began.elapsed() < FILTER_TIME {
            let range = self.scanned..rows.len.min(self.scanned + 256);
            let found = range
                .clone()
                .zip((rows.get)(range.clone()))
                .filter(|(_, row)| row.text().to_lowercase().contains(&self.filter));
            self.matches.extend(found.map(|(index, _)| index));
            self.scanned = range.end;
        }
        self.selected = self.selected.min(self.len(rows).saturating_sub(1));
        !self.filter.is_empty() && self.scanned < rows.len
    }

    /// Scrolls so that the selection shows, with some rows around it.
    pub fn window(&mut self, rows: &Rows<'_>, height: usize) -> Range<usize> {
        let (len, margin) = (self.len(rows), height.saturating_sub(1) / 3);
        self.height = height;
        self.offset = self
            .offset
            .min(self.selected.saturating_sub(margin))
            .max((self.selected + margin + 1).saturating_sub(height.max(1)));
        self.offset = self.offset.min(len.saturating_sub(height));
        self.offset..len.min(self.offset + height)
    }

    pub fn rows(&self, rows: &Rows<'_>, shown: Range<usize>) -> Vec<Row> {
        let whole =
            |range: Range<usize>| (rows.get)(range.start.min(rows.len)..range.end.min(rows.len));
        if self.filter.is_empty() {
            whole(shown)
        } else {
            shown
                .filter_map(|at| self.index(at))
                .flat_map(|index| whole(index..index + 1))
                .collect()
        }
    }
}
