//! The selection, scrolling, filter and search of one list. Only the rows that show are ever built.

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
    /// Whether the filter is a search, which goes to its matches and hides no row.
    is_search: bool,
    /// Where the search began.
    searched_from: usize,
    /// Whether it has yet to go to its first match.
    is_seeking: bool,
    matches: Vec<usize>,
    scanned: usize,
    /// The row that was clicked. While that is selected, the list stays still under the pointer.
    clicked: Option<usize>,
    /// As last drawn.
    height: usize,
}

impl List {
    pub fn filter(&self) -> &str {
        &self.filter
    }

    /// Whether rows are hidden.
    pub fn is_filtered(&self) -> bool {
        !self.filter.is_empty() && !self.is_search
    }

    /// Taking a filter off keeps the selection on its row.
    pub fn set_filter(&mut self, filter: &str) {
        let selected = if filter.is_empty() { self.selected_index().unwrap_or(0) } else { 0 };
        let filter = filter.to_lowercase();
        *self = List { filter, selected, height: self.height, ..List::default() };
    }

    /// Goes to the first row with this text, from where the search began. No text ends the search.
    pub fn search(&mut self, text: &str) {
        if self.filter.is_empty() {
            self.searched_from = self.selected;
        }
        self.filter = text.to_lowercase();
        self.is_search = true;
        self.is_seeking = !text.is_empty();
        self.rescan();
    }

    /// Goes round the matches of a search. Returns whether there is a search.
    pub fn next_match(&mut self, forwards: bool) -> bool {
        let mut matches = self.matches.iter().copied();
        let next = match forwards {
            true => matches.clone().find(|&row| row > self.selected).or(matches.next()),
            false => matches.clone().rfind(|&row| row < self.selected).or(matches.next_back()),
        };
        let is_searching = self.is_search && !self.filter.is_empty();
        if is_searching {
            self.selected = next.unwrap_or(self.selected);
        }
        is_searching
    }

    /// Which of the matches is selected, from 0, and how many there are.
    pub fn match_count(&self) -> (Option<usize>, usize) {
        (self.matches.binary_search(&self.selected).ok(), self.matches.len())
    }

    /// The rows have changed.
    pub fn rescan(&mut self) {
        self.matches.clear();
        self.scanned = 0;
    }

    /// The number of rows that pass the filter.
    pub fn len(&self, rows: &Rows<'_>) -> usize {
        if self.is_filtered() { self.matches.len() } else { rows.len }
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
        if self.is_filtered() { self.matches.get(shown).copied() } else { Some(shown) }
    }

    /// Selects the row at `index` of the whole list, or the first one shown after it.
    pub fn select(&mut self, index: usize) {
        self.selected = match self.is_filtered() {
            true => self.matches.partition_point(|&known| known < index),
            false => index,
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

    /// Selects a row that is in view. Returns whether it was selected already.
    pub fn click(&mut self, row: usize) -> bool {
        self.clicked = Some(row);
        std::mem::replace(&mut self.selected, row) == row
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
        if self.is_seeking {
            let ahead = self.matches.iter().find(|&&row| row >= self.searched_from);
            self.is_seeking = ahead.is_none() && has_more(self);
            self.selected = *ahead.or(self.matches.first()).unwrap_or(&self.searched_from);
        }
        self.selected = self.selected.min(self.len(rows).saturating_sub(1));
        has_more(self)
    }

    /// Scrolls so that the selection shows, with some rows around it. `lines_of` tells how many
    /// lines of the screen a row takes. The last row may fit only in part.
    pub fn window(
        &mut self,
        rows: &Rows<'_>,
        height: usize,
        lines_of: impl Fn(&Row) -> usize,
    ) -> Range<usize> {
        let len = self.len(rows);
        self.clicked.take_if(|row| *row != self.selected);
        let lines = |at: usize| match rows.wraps {
            true => self.rows(rows, at..at + 1).first().map_or(1, &lines_of),
            false => 1,
        };
        // The first of the rows before `end` that fit in so many lines.
        let fitting_before = |end: usize, room: usize| {
            let mut used = 0;
            let fits = |at: &usize| {
                used += lines(*at);
                used <= room
            };
            (0..end).rev().take_while(fits).last().unwrap_or(end)
        };
        let around = height.saturating_sub(lines(self.selected));
        let margin = if self.clicked.is_some() { 0 } else { around / 3 };
        let highest = fitting_before(self.selected, margin);
        let lowest = fitting_before(self.selected, around - margin);
        let last = fitting_before(len, height).min(len.saturating_sub(1));
        let offset = self.offset.min(highest).max(lowest).min(last);
        let mut used = 0;
        let begins_in_view = |at: &usize| {
            let begins = used;
            used += lines(*at);
            begins < height
        };
        let count = (offset..len).take_while(begins_in_view).count();
        self.height = height;
        self.offset = offset;
        offset..offset + count
    }

    /// Builds some of the rows that pass the filter.
    pub fn rows(&self, rows: &Rows<'_>, shown: Range<usize>) -> Vec<Row> {
        let get = |start: usize, end: usize| (rows.get)(start.min(rows.len)..end.min(rows.len));
        if !self.is_filtered() {
            return get(shown.start, shown.end);
        }
        shown.filter_map(|at| self.index(at)).flat_map(|index| get(index, index + 1)).collect()
    }

    pub fn selected_row(&self, rows: &Rows<'_>) -> Option<Row> {
        self.rows(rows, self.selected..self.selected + 1).pop()
    }
}
