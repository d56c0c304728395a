//! Values that open in place. A list of a million elements costs only the rows that are drawn.

use std::collections::BTreeSet;
use std::ops::Range;
use std::rc::Rc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::values::{Comparer, Item, in_a_line, without_names};
use crate::base::text::thousands;
use crate::front::tui::canvas::Tone;
use crate::front::tui::panes::content::Context;
use crate::front::tui::rows::{Row, Rows, Subject, Value};
use crate::system::program::{Address, Datum};

/// A longer list is not gone through: its rows are plain unless they were opened or have changed.
const SHORT_LIST: usize = 64;
/// Where there is room, a value that does not fit its row opens by itself: this deep, and if it has
/// no more parts than this.
const DEEPEST_OPENED: usize = 2;
const MOST_OPENED: usize = 16;
/// Changes that get a row of their own under a closed value.
const MOST_CHANGES: usize = 3;

/// What the user has opened and closed, under the key of each parent.
#[derive(Default)]
pub struct Folds(FxHashMap<String, Vec<Value>>);

impl Folds {
    pub fn toggle(&mut self, value: &Value) {
        let siblings = self.0.entry(value.parent.clone()).or_default();
        siblings.retain(|sibling| sibling.key != value.key);
        siblings.push(Value { is_open: value.is_open.map(|is_open| !is_open), ..value.clone() });
    }

    fn under(&self, parent: &str) -> &[Value] {
        self.0.get(parent).map_or(&[], Vec::as_slice)
    }

    fn is_open(&self, parent: &str, key: &str) -> Option<bool> {
        self.under(parent).iter().find(|value| value.key == key)?.is_open
    }
}

/// The items of one level.
#[derive(Clone)]
pub struct Level<'a> {
    parent: String,
    depth: usize,
    count: usize,
    get: Rc<dyn Fn(usize) -> Option<Item> + 'a>,
    /// Those to look at even in a long list.
    notable: Vec<usize>,
}

impl<'a> Level<'a> {
    pub fn top(
        count: usize,
        notable: Vec<usize>,
        get: impl Fn(usize) -> Option<Item> + 'a,
    ) -> Self {
        Level { parent: String::new(), depth: 0, count, get: Rc::new(get), notable }
    }
}

enum Stretch<'a> {
    One(Row),
    /// Closed items, whose rows are made when they are drawn.
    Plain(Level<'a>, Range<usize>),
}

impl Stretch<'_> {
    fn len(&self) -> usize {
        match self {
            Stretch::One(_) => 1,
            Stretch::Plain(_, items) => items.len(),
        }
    }
}

/// The tree as a list.
#[derive(Default)]
struct Flat<'a> {
    stretches: Vec<Stretch<'a>>,
    len: usize,
    /// The keys of the closed values that do not fit their rows, and the rows that each would add.
    cramped: Vec<(String, usize)>,
    first_change: Option<usize>,
    current_call: Option<usize>,
}

impl<'a> Flat<'a> {
    fn push(&mut self, stretch: Stretch<'a>) {
        self.len += stretch.len();
        self.stretches.push(stretch);
    }
}

#[derive(Clone)]
pub struct Tree<'a> {
    pub context: Context<'a>,
    pub comparer: Comparer<'a>,
    pub folds: &'a Folds,
    /// What a fault is about.
    pub suspects: Vec<Address>,
    /// The call that is selected, if it is not the innermost.
    pub current_call: Option<usize>,
}

impl<'a> Tree<'a> {
    pub fn rows(self, title: String, top: &Level<'a>) -> Rows<'a> {
        let flat = self.flatten(top);
        Rows::ranges(title, flat.len, move |wanted| {
            let mut rows = Vec::new();
            let mut start = 0;
            for stretch in &flat.stretches {
                for at in wanted.start.max(start)..wanted.end.min(start + stretch.len()) {
                    rows.push(match stretch {
                        Stretch::One(row) => row.clone(),
                        Stretch::Plain(level, items) => {
                            self.plain_row(level, items.start + at - start)
                        }
                    });
                }
                start += stretch.len();
            }
            rows
        })
    }

    /// The row that has to be in view: the selected call, or else the first change.
    pub fn notable_row(&self, top: &Level<'a>) -> Option<usize> {
        let flat = self.flatten(top);
        flat.current_call.or(flat.first_change)
    }

    /// Opens values, the outer ones first, for as long as that hides no row.
    fn flatten(&self, top: &Level<'a>) -> Flat<'a> {
        let mut opened = FxHashSet::default();
        let mut flat = Flat::default();
        self.add_level(&mut flat, top, &opened);
        for depth in 0..DEEPEST_OPENED {
            let mut spare = self.context.height.saturating_sub(flat.len);
            // The elements of an array look alike only if all of them are open, or none.
            if depth > 0 && flat.cramped.iter().map(|(_, rows)| rows).sum::<usize>() > spare {
                break;
            }
            let before = opened.len();
            for (key, rows) in &flat.cramped {
                if *rows <= spare {
                    spare -= rows;
                    opened.insert(key.clone());
                }
            }
            if opened.len() == before {
                break;
            }
            flat = Flat::default();
            self.add_level(&mut flat, top, &opened);
        }
        flat
    }

    fn add_level(&self, flat: &mut Flat<'a>, level: &Level<'a>, opened: &FxHashSet<String>) {
        let mut notable: BTreeSet<usize> = level.notable.iter().copied().collect();
        notable.extend(self.folds.under(&level.parent).iter().map(|value| value.index));
        if level.count <= SHORT_LIST {
            notable.extend(0..level.count);
        }
        let mut next = 0;
        for &index in notable.range(..level.count) {
            let Some(item) = (level.get)(index) else { continue };
            flat.push(Stretch::Plain(level.clone(), next..index));
            self.add_item(flat, level, index, item, opened);
            next = index + 1;
        }
        flat.push(Stretch::Plain(level.clone(), next..level.count));
    }

    fn add_item(
        &self,
        flat: &mut Flat<'a>,
        level: &Level<'a>,
        index: usize,
        item: Item,
        opened: &FxHashSet<String>,
    ) {
        let count = item.now.part_count();
        let chosen = self.folds.is_open(&level.parent, &item.key);
        let is_pointee = item.now.name == "*" && item.now.datum == Datum::Record;
        // In a stack that is too deep to show anyway, the locals matter more than further calls.
        let height = self.context.height;
        let is_current_call = item.is_call && item.frame == self.current_call.or(Some(0));
        let makes_room = is_current_call && level.count > height && count + 2 < height;
        let opens = is_pointee || makes_room || opened.contains(&item.key);
        let is_open = count > 0 && chosen.unwrap_or(opens);
        if self.comparer.old_value(&item).is_some() {
            flat.first_change.get_or_insert(flat.len);
        }
        if item.is_call && item.frame == self.current_call {
            flat.current_call = Some(flat.len);
        }
        let row = self.row(level, index, &item, is_open);
        let is_cramped = item.is_call || item.is_aggregate() && !self.fits(&row, &item);
        flat.push(Stretch::One(row));
        let parts = Level {
            parent: item.key.clone(),
            depth: level.depth + 1,
            count,
            notable: self.comparer.suspect_parts(&item),
            get: Rc::new({
                let item = item.clone();
                move |index| item.part(index)
            }),
        };
        if is_open {
            return self.add_level(flat, &parts, opened);
        }
        let changes = self.comparer.changes_within(&item, MOST_CHANGES);
        if chosen.is_none() && is_cramped && (1..=MOST_OPENED).contains(&count) {
            flat.cramped.push((item.key.clone(), count.saturating_sub(changes.len())));
        }
        for change in changes {
            flat.first_change.get_or_insert(flat.len);
            let mut row = self.row(&parts, 0, &change, false);
            if let Subject::Value(value) = &mut row.subject {
                value.is_open = None;
            }
            flat.push(Stretch::One(row));
        }
    }

    /// Whether a closed value can be read whole in its row, with the names of its fields.
    fn fits(&self, row: &Row, item: &Item) -> bool {
        let Context { look, width, .. } = self.context;
        let lead = look.width_of(&row.left[..row.left.len() - 1]);
        lead + look.width(&item.now.show(self.comparer.world, width)) <= width
    }

    fn plain_row(&self, level: &Level<'a>, index: usize) -> Row {
        (level.get)(index).map(|item| self.row(level, index, &item, false)).unwrap_or_default()
    }

    fn row(&self, level: &Level<'a>, index: usize, item: &Item, is_open: bool) -> Row {
        let count = item.now.part_count();
        let handle = match (count, is_open) {
            (0, _) => "  ",
            (_, true) => "▾ ",
            (_, false) => "▸ ",
        };
        // Deep in a linked list, the indentation would leave no room for the values.
        let indent = (2 * level.depth).min(self.context.width / 3);
        let name_tone = match item.is_call {
            true => Tone::Strong,
            false if item.holds_any(&self.suspects) => Tone::Bad,
            false => Tone::Plain,
        };
        let mut row =
            Row::new(format!("{:indent$}{handle}", ""), Tone::Faint).and(item.label(), name_tone);
        if item.is_call && item.frame == self.current_call {
            row = row.and(" ◂", Tone::Changed);
        }
        let value = Value {
            key: item.key.clone(),
            parent: level.parent.clone(),
            index,
            expression: item.expression.clone(),
            frame: item.frame,
            is_open: (count > 0).then_some(is_open),
        };
        row = self.with_value(row, item, is_open).about(Subject::Value(value));
        let has_room = self.context.look.width_of(&row.left) + item.note.len() < self.context.width;
        if has_room { row.right(item.note, Tone::Faint) } else { row }
    }

    fn with_value(&self, row: Row, item: &Item, is_open: bool) -> Row {
        let world = self.comparer.world;
        let width = self.context.width;
        let count = item.now.part_count();
        if item.is_aggregate() && is_open {
            let is_long = item.now.datum == Datum::Array && count > MOST_OPENED;
            return if is_long {
                row.and(format!(" [{}]", thousands(count)), Tone::Faint)
            } else {
                row
            };
        }
        if item.is_call {
            let locals = in_a_line(item.now.each_part(), world, width);
            return row.and(format!("  {locals}"), Tone::Plain);
        }
        let row = row.and(" = ", Tone::Faint);
        let look = self.context.look;
        let mut new = item.now.show(world, width);
        if item.is_aggregate() && look.width_of(&row.left) + look.width(&new) > width {
            new = without_names(&item.now, world, width);
        }
        let Some(old) = self.comparer.old_value(item) else { return row.and(new, Tone::Plain) };
        // The new value matters more than the old one.
        let room =
            width.saturating_sub(look.width_of(&row.left) + look.width(&format!(" → {new}")));
        let old = look.fit(&old, room.max(1).min(look.width(&old)));
        row.and(old, Tone::Plain).and(format!(" → {new}"), Tone::Changed)
    }
}
