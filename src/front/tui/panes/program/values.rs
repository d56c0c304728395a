//! A value beside what it was before the last step.

use crate::system::program::{Address, Datum, Variable, World};

/// Of a larger array, only the elements that the step is known to have touched are compared.
const MOST_COMPARED: usize = 128;
/// The values that are looked at for one row, however they nest.
const MOST_VISITED: usize = 1024;
const LONGEST_POINTER: usize = 16;

#[derive(Clone)]
pub struct Item {
    /// See [`crate::front::tui::rows::Value`].
    pub key: String,
    pub expression: Option<String>,
    pub frame: Option<usize>,
    pub now: Variable,
    pub before: Option<Variable>,
    /// Whether it is a call, whose parts are its locals.
    pub is_call: bool,
    /// A word on what it is, if it is not a plain variable.
    pub note: &'static str,
}

impl Item {
    /// A global, a block of the heap or a displayed expression.
    pub fn named(key: String, now: Variable, before: Option<Variable>) -> Self {
        Item {
            key,
            expression: Some(now.name.clone()),
            frame: None,
            now,
            before,
            is_call: false,
            note: "",
        }
    }

    /// Its name in its row. What a pointer points to is named after the pointer.
    pub fn label(&self) -> String {
        let pointer =
            self.expression.as_deref().filter(|_| self.now.name == "*").and_then(pointer_of);
        match pointer.filter(|pointer| pointer.len() <= LONGEST_POINTER) {
            Some(pointer) => format!("*{pointer}"),
            None => self.now.name.clone(),
        }
    }

    /// Whether its parts lie within it, as those of a pointer do not.
    pub fn is_aggregate(&self) -> bool {
        matches!(self.now.datum, Datum::Array | Datum::Record)
    }

    pub fn part(&self, index: usize) -> Option<Item> {
        let now = self.now.parts.as_ref()?.get(index)?;
        let before = self.before.as_ref().and_then(|before| match self.is_call {
            true => before.each_part().filter(|local| local.name == now.name).last(),
            false => before.parts.as_ref()?.get(index),
        });
        let expression = match (self.expression.as_deref(), now.name.as_str()) {
            _ if self.is_call => Some(now.name.clone()),
            (Some(whole), "*") => Some(format!("(*{whole})")),
            (Some(whole), name) => Some(match pointer_of(whole) {
                Some(pointer) if !name.starts_with('[') => format!("{pointer}->{name}"),
                _ => format!("{whole}{}", selector(name)),
            }),
            (None, _) => None,
        };
        // A pointer that has moved leads to other values, which have not changed by that.
        let before = before.filter(|it| it.name == now.name && it.place == now.place);
        let key = format!("{}/{}", self.key, now.name);
        Some(Item { key, expression, frame: self.frame, now, before, is_call: false, note: "" })
    }

    pub fn holds_any(&self, addresses: &[Address]) -> bool {
        let place = self.now.place.as_ref();
        place.is_some_and(|place| addresses.iter().any(|address| place.contains(address)))
    }

    /// The part in which an address lies. Parts lie in the order of their addresses.
    fn index_of(&self, address: Address) -> Option<usize> {
        let parts = self.now.parts.as_ref()?;
        let mut low = 0;
        let mut high = parts.count();
        while low < high {
            let middle = low.midpoint(high);
            match parts.get(middle)?.place? {
                place if place.contains(&address) => return Some(middle),
                place if place.end <= address => low = middle + 1,
                _ => high = middle,
            }
        }
        None
    }
}

/// `a = 1, b = 2`, until that is about `width` bytes long.
pub fn in_a_line(variables: impl Iterator<Item = Variable>, world: &World, width: usize) -> String {
    let mut line = String::new();
    for variable in variables {
        if line.len() > width {
            break;
        }
        let gap = if line.is_empty() { "" } else { ", " };
        line += &format!("{gap}{} = {}", variable.name, variable.show(world, width));
    }
    line
}

/// A value as an initialiser would give it, such as `{free, 500}`, until that is about `width`
/// bytes long.
pub fn without_names(variable: &Variable, world: &World, width: usize) -> String {
    let (open, close) = match variable.datum {
        Datum::Array => ('[', ']'),
        Datum::Record => ('{', '}'),
        _ => return variable.show(world, width),
    };
    let mut text = String::new();
    for part in variable.each_part() {
        if !text.is_empty() {
            text += ", ";
        }
        if text.len() >= width {
            text.push('…');
            break;
        }
        text += &without_names(&part, world, width - text.len() - 1);
    }
    format!("{open}{text}{close}")
}

/// `p`, of `(*p)`.
fn pointer_of(expression: &str) -> Option<&str> {
    expression.strip_prefix("(*")?.strip_suffix(')')
}

/// `.balance` or `[2]`.
fn selector(name: &str) -> String {
    if name.starts_with('[') { name.to_owned() } else { format!(".{name}") }
}

/// Compares values across the last step.
#[derive(Clone, Copy)]
pub struct Comparer<'a> {
    pub world: &'a World,
    pub before: Option<&'a World>,
    /// What that step wrote or used.
    pub touched: &'a [Address],
}

impl Comparer<'_> {
    /// What a value without parts of its own was, if that is something else.
    pub fn old_value(&self, item: &Item) -> Option<String> {
        if item.is_aggregate() {
            return None;
        }
        let old = item.before.as_ref()?.show(self.before?, 0);
        (old != item.now.show(self.world, 0)).then_some(old)
    }

    /// The first `most` fields and elements that changed within an item. Each is named by the way
    /// to it, as in `[2].next`.
    pub fn changes_within(&self, item: &Item, most: usize) -> Vec<Item> {
        let mut changes = Vec::new();
        let mut work = vec![(String::new(), item.clone())];
        for _ in 0..MOST_VISITED {
            let Some((path, mut item)) = work.pop().filter(|_| changes.len() < most) else { break };
            if !path.is_empty() && self.old_value(&item).is_some() {
                item.now.name = path;
                changes.push(item);
                continue;
            }
            for part in self.suspect_parts(&item).into_iter().rev().filter_map(|it| item.part(it)) {
                let step =
                    if item.is_call { part.now.name.clone() } else { selector(&part.now.name) };
                work.push((format!("{path}{step}"), part));
            }
        }
        changes
    }

    /// The parts that may have changed.
    pub fn suspect_parts(&self, item: &Item) -> Vec<usize> {
        let count = item.now.part_count();
        let is_shared = item.now.place.is_some();
        if !item.is_aggregate()
            || item.before.is_none()
            || is_shared && !item.holds_any(self.touched)
        {
            return Vec::new();
        }
        if count <= MOST_COMPARED || !is_shared {
            return (0..count.min(MOST_COMPARED)).collect();
        }
        let mut parts: Vec<usize> =
            self.touched.iter().filter_map(|&it| item.index_of(it)).collect();
        parts.sort_unstable();
        parts.dedup();
        parts
    }

    pub fn has_changed(&self, item: &Item) -> bool {
        self.old_value(item).is_some() || !self.changes_within(item, 1).is_empty()
    }
}
