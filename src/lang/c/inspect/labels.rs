//! The names that the screen shows and C has not got, in an expression: `node#2`, `main::result`.

use std::ops::Range;

use super::reader::{Place, Reader, Store};
use super::routes::{Routes, is_block};
use super::variables::globals;
use crate::lang::c::vm::image::Purpose;
use crate::system::program::{Object, World};

fn is_in_name(c: char) -> bool {
    c.is_alphanumeric() || c == '_'
}

/// Where the first label in an expression stands.
pub fn first_label(text: &str) -> Option<Range<usize>> {
    let mut signs = text.match_indices('#').chain(text.match_indices("::")).collect::<Vec<_>>();
    signs.sort_unstable();
    signs.into_iter().find_map(|(at, sign)| {
        let start = text[..at].trim_end_matches(is_in_name).len();
        let end = text.len() - text[at + sign.len()..].trim_start_matches(is_in_name).len();
        (start < at && at + sign.len() < end).then_some(start..end)
    })
}

/// An expression in plain C, with each label replaced by the object that it means in a world.
pub fn resolved(reader: &Reader, world: &World, text: &str) -> Result<String, String> {
    let mut plain = String::new();
    let mut rest = text;
    while let Some(range) = first_label(rest) {
        let label = &rest[range.clone()];
        let place = find(reader, world, label);
        let Some(Place { store: Store::Memory(address), ty, count }) = place else {
            return Err(format!("nothing is called `{label}` at this step"));
        };
        let length = count.map(|count| format!("[{count}]")).unwrap_or_default();
        let pointer = format!("((__typeof__({}) (*){length}){address}UL)", reader.types.spell(ty));
        plain += &rest[..range.start];
        rest = &rest[range.end..];
        // A block is often thought of as the pointer to it.
        let is_taken_for_pointer = rest.starts_with("->") && reader.types.record_of(ty).is_some();
        plain += &if is_taken_for_pointer { pointer } else { format!("(*{pointer})") };
    }
    Ok(plain + rest)
}

/// It may be gone.
fn find(reader: &Reader, world: &World, label: &str) -> Option<Place> {
    if let Some((_, place)) = globals(reader.image).find(|(name, _)| name == label) {
        return Some(place);
    }
    let mut live = world.memory().allocations().map(|(object, _)| object);
    if let Some(object) = live.find(|&object| reader.qualified_label(object) == label) {
        let routes = is_block(reader, object).then(|| Routes::survey(reader, world, None, None));
        return reader.whole(object, routes.and_then(|routes| routes.pointee(object)));
    }
    let born: u32 = label.split_once('#')?.1.parse().ok()?;
    world.memory().freed_and_made_at(born).find_map(|object| {
        let has_label = |reader: &Reader| reader.label(object) == label;
        reader
            .as_it_was(object, |reader| reader.whole(object, None).filter(|_| has_label(reader)))?
    })
}

impl Reader<'_> {
    /// What a live object is called among the globals, where a local needs its function's name.
    pub fn qualified_label(&self, object: Object) -> String {
        match self.header(object).map(|header| header.purpose) {
            Some(Purpose::Local(function, _)) => {
                format!("{}::{}", self.image.function(function).name, self.label(object))
            }
            _ => self.label(object),
        }
    }
}
