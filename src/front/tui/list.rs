//! The selection, scrolling and filter of one list. Only the rows that show are ever built.

use std::ops::Range;
use std::time::{Duration, Instant};

use super::rows::{Row, Rows};

/// A filter goes through a long list between keys, for this long at a time and in such batches.
const FILTER_TIME: Duration = Duration::from_millis(4);
const FILTER_BATCH: usize = 128;

#[derive(Default)]
pub struct List {
    /// Both count the rows that pass the filter.
    selected: usize,
    offset: usize,
    filter: String,
    matches: Vec<usize>,
    scanned: usize,
    /// As last drawn.
    height: usize,
}

impl List {
    pub fn filter(&self) -> &str {
        &self.filter
    }

    /// Taking a filter off keeps the selection on its row.
    pub fn set_filter(&mut self, filter: &str) {
        let selected = if filter.is_empty() { self.selected_index().unwrap_or(0) } else { 0 };
        let filter = filter.to_lowercase();
        *self = List { filter, selected, height: self.height, ..List::default() };
    }

    /// The rows have changed.
    pub fn rescan(&mut self) {
        self.matches.clear();
        self.scanned = 0;
    }

    /// The number of rows that pass the filter.
    pub fn len(&self, rows: &Rows<'_>) -> usize {
        if self.filter.is_empty() { rows.len } else { self.matches.len() }
    }

    /// The selection, among the rows that pass the filter.
    pub fn selected(&self) -> usize {
        self.selected
    }

    /// The selection, among all rows.
    pub fn selected_index(&self) -> Option<usize> {
        self.index(self.selected)
    }

    fn index(&self, shown: usize) -> Option<usize> {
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

    /// It may overshoot until the next [`Self::update`].
    pub fn move_by(&mut self, rows: isize) {
        self.selected = self.selected.saturating_add_signed(rows);
    }

    /// Scrolls so that the selection is in the middle of so many rows.
    pub fn centre(&mut self, height: usize) {
        self.offset = self.selected.saturating_sub(height / 2);
    }

    /// Keeps each row where it is on the screen, when the top of the list has moved down so far.
    pub fn follow_top(&mut self, rows: isize) {
        self.offset = self.offset.saturating_add_signed(rows);
    }

    /// The rows that PgDn moves by.
    pub fn page(&self) -> isize {
        self.height.max(1) as isize
    }

    /// Selects what was drawn on a row of the screen. Returns whether it was selected already.
    pub fn click(&mut self, row: usize) -> bool {
        if row >= self.height {
            return false;
        }
        let clicked = self.offset + row;
        std::mem::replace(&mut self.selected, clicked) == clicked
    }

    /// Filters on, and keeps the selection on a row. Returns whether there is more to filter.
    pub fn update(&mut self, rows: &Rows<'_>) -> bool {
        let began = Instant::now();
        let has_more = |list: &List| !list.filter.is_empty() && list.scanned < rows.len;
        while has_more(self) && began.elapsed() < FILTER_TIME {
            let batch = (rows.get)(self.scanned..rows.len.min(self.scanned + FILTER_BATCH));
            for row in batch.iter().take_while(|row| !row.is_pending) {
                if row.text().to_lowercase().contains(&self.filter) {
                    self.matches.push(self.scanned);
                }
                self.scanned += 1;
            }
        }
        self.selected = self.selected.min(self.len(rows).saturating_sub(1));
        has_more(self)
    }

    /// Scrolls so that the selection shows, with some rows around it.
    pub fn window(&mut self, rows: &Rows<'_>, height: usize) -> Range<usize> {
        let len = self.len(rows);
        let margin = height.saturating_sub(1) / 3;
        let highest = self.selected.saturating_sub(margin);
        let lowest = (self.selected + margin + 1).saturating_sub(height.max(1));
        self.height = height;
        self.offset = self.offset.min(highest).max(lowest).min(len.saturating_sub(height));
        self.offset..len.min(self.offset + height)
    }

    /// Builds some of the rows that pass the filter.
    pub fn rows(&self, rows: &Rows<'_>, shown: Range<usize>) -> Vec<Row> {
        let get = |start: usize, end: usize| (rows.get)(start.min(rows.len)..end.min(rows.len));
        if self.filter.is_empty() {
            return get(shown.start, shown.end);
        }
        shown.filter_map(|at| self.index(at)).flat_map(|index| get(index, index + 1)).collect()
    }

    pub fn selected_row(&self, rows: &Rows<'_>) -> Option<Row> {
        self.rows(rows, self.selected..self.selected + 1).pop()
    }
}
