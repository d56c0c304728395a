//! What the page's script is given: a moment for each step that can be shown.
//!
//! Most of a configuration is as it was a step before, so every item is stored once and named by
//! its index.

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;
use serde::Serialize;

use crate::system::program::Location;
use crate::system::table::ThreadId;

pub type ItemId = usize;

/// A line of a pane, with the lines below it: a variable, a call, a thread or a heading.
#[derive(Default, PartialEq, Eq, Hash, Serialize)]
pub struct Item {
    pub name: String,
    #[serde(skip_serializing_if = "String::is_empty")]
    pub value: String,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub parts: Vec<ItemId>,
    /// Parts that are left out.
    #[serde(skip_serializing_if = "is_zero")]
    pub more: usize,
    /// The file and the line at which it stands.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub at: Option<(u16, u32)>,
    /// For a call, its depth, which tells it from another call of the same function.
    #[serde(skip_serializing_if = "is_zero")]
    pub depth: usize,
}

fn is_zero(number: &usize) -> bool {
    *number == 0
}

#[derive(Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum StepKind {
    Start,
    /// A step that others can notice.
    Shared,
    Private,
    Switch,
    Preemption,
}

/// A step, and the configuration after it.
#[derive(Serialize)]
pub struct Moment {
    pub step: usize,
    pub kind: StepKind,
    /// The thread that took the step, or that was switched out by it.
    pub thread: u32,
    pub active: u32,
    /// Where the step began.
    pub at: Option<(u16, u32)>,
    pub text: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub note: Option<String>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub marks: Vec<String>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub warnings: Vec<String>,
    /// An item whose parts are the headings of the shared state.
    pub state: ItemId,
    /// An item whose parts are the threads.
    pub threads: ItemId,
}

#[derive(Default)]
pub struct Moments {
    pub items: IndexSet<Item, FxBuildHasher>,
    /// In order of step.
    pub list: Vec<Moment>,
    /// About how many bytes the items take on the page.
    pub bytes: usize,
}

impl Item {
    pub fn new(name: impl Into<String>, value: impl Into<String>) -> Self {
        Item { name: name.into(), value: value.into(), ..Item::default() }
    }
}

impl Moments {
    pub fn add(&mut self, item: Item) -> ItemId {
        let size = 30 + item.name.len() + item.value.len() + 6 * item.parts.len();
        let (id, is_new) = self.items.insert_full(item);
        if is_new {
            self.bytes += size;
        }
        id
    }

    /// An item with the first few of `count` parts.
    pub fn group(&mut self, name: &str, parts: Vec<ItemId>, count: usize) -> ItemId {
        let more = count.saturating_sub(parts.len());
        self.add(Item { parts, more, ..Item::new(name, "") })
    }
}

pub fn file_and_line(location: Location) -> (u16, u32) {
    (location.file, location.line)
}

/// At most `most` of the threads, in order of id: the active one, those that have a column, and
/// then the oldest.
pub fn shown_threads(
    active: ThreadId,
    columns: impl Iterator<Item = ThreadId>,
    all: impl Iterator<Item = ThreadId>,
    most: usize,
) -> Vec<ThreadId> {
    let mut shown = vec![active];
    for id in columns.chain(all) {
        if shown.len() < most && !shown.contains(&id) {
            shown.push(id);
        } else if shown.len() >= most {
            break;
        }
    }
    shown.sort_unstable();
    shown
}
