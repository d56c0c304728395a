//! The variables behind a step's accesses.

use std::ops::Range;

use super::reader::{Place, Store};
use super::routes::{Speaker, Stem, named};
use super::variables::Viewer;
use crate::lang::c::vm::image::Purpose;
use crate::lang::c::vm::names::Special;
use crate::system::program::{Access, Address, Change, Datum, Location, Object};
use crate::system::program::{Variable, World};

/// Changes that are told of one step, and the bytes that a value may take.
const MOST_CHANGES: usize = 64;
const VALUE_WIDTH: usize = 40;
/// A range that covers more parts of a value than this is told as a change of the whole.
const MOST_PARTS: usize = 4;

/// Adjacent bytes that were all read, or all written.
struct Span {
    bytes: Range<Address>,
    is_write: bool,
    is_hidden: bool,
    location: Location,
}

fn spans(accesses: &[Access]) -> Vec<Span> {
    let mut spans: Vec<Span> = Vec::new();
    for access in accesses.iter().filter(|access| access.mask != 0) {
        let (is_write, location) = (access.new.is_some(), access.location);
        let is_hidden = access.touch.is_internal();
        if is_hidden && (!is_write || access.word == Object::of(access.word).header()) {
            continue;
        }
        let start = access.word + u64::from(access.mask.trailing_zeros());
        let end = access.word + u64::from(8 - access.mask.leading_zeros());
        let goes_on = |span: &&mut Span| {
            (span.is_write, span.is_hidden, span.bytes.end) == (is_write, is_hidden, start)
        };
        match spans.iter_mut().rev().take(2).find(goes_on) {
            Some(span) => span.bytes.end = end,
            None => spans.push(Span { bytes: start..end, is_write, is_hidden, location }),
        }
    }
    spans
}

/// A configuration, and a view of its memory.
pub type Side<'a> = (&'a World, &'a Viewer);

struct Teller<'a> {
    before: Side<'a>,
    after: Side<'a>,
    changes: Vec<Change>,
}

pub fn changes(before: Side, after: Side, accesses: &[Access]) -> Vec<Change> {
    let mut teller = Teller { before, after, changes: Vec::new() };
    for span in spans(accesses).iter().take(MOST_CHANGES) {
        let object = Object::of(span.bytes.start);
        let is_old = before.1.reader().size_of_object(object).is_some();
        let (world, viewer) = if is_old { before } else { after };
        let reader = viewer.reader();
        if reader.header(object).is_some_and(|header| header.purpose == Purpose::Arguments) {
            continue;
        }
        // The library keeps notes of its own past the end of an object.
        if span.is_hidden && reader.room(span.bytes.start).is_none_or(|room| room == 0) {
            continue;
        }
        let thread = world.thread(after.0.active().id);
        let speaker = thread.map(|thread| Speaker { thread, location: span.location });
        if let Some((stem, whole)) = named(&reader, world, speaker, object) {
            teller.tell(viewer, span, &stem, String::new(), whole);
        }
    }
    teller.changes
}

impl Teller<'_> {
    /// Tells of the parts of a value that a span touches.
    fn tell(&mut self, viewer: &Viewer, span: &Span, stem: &Stem, path: String, place: Place) {
        let reader = viewer.reader();
        let Store::Memory(start) = place.store else { return };
        let end = start + reader.size(&place);
        let mut parts = Vec::new();
        let mut next = span.bytes.start.max(start);
        // A flexible member lies past the end of its struct.
        let last = if next >= end { span.bytes.end } else { span.bytes.end.min(end) };
        while next < last && parts.len() <= MOST_PARTS {
            let part = reader.part_holding(&place, next, span.bytes.end - span.bytes.start);
            let after = part.as_ref().map_or(0, |(_, part)| end_of(viewer, part));
            next = after.max(next + 1);
            parts.extend(part);
        }
        let is_text = reader.elements(&place).is_some_and(|(element, _)| reader.is_char(element));
        let is_covered = span.bytes.start <= start && end <= span.bytes.end;
        if parts.len() > MOST_PARTS || (parts.len() > 1 && (is_text || is_covered)) {
            parts.clear();
        } else if self.tell_bit_fields(span, stem, &path, &place) && parts.is_empty() {
            return;
        }
        // Of the library's own words, only a semaphore's count means anything to a user.
        let is_told = !span.is_hidden || reader.special(&place) == Some(Special::Semaphore);
        if parts.is_empty() && is_told {
            let name = stem.with(&path);
            self.push(span, name, |viewer| viewer.variable("", &place));
        }
        for (suffix, part) in parts {
            self.tell(viewer, span, stem, format!("{path}{suffix}"), part);
        }
    }

    /// Returns whether the span touches any. Of those in its bytes it tells the ones that changed.
    fn tell_bit_fields(&mut self, span: &Span, stem: &Stem, path: &str, place: &Place) -> bool {
        let (before, after) = (self.before.1, self.after.1);
        let mut fields = before.reader().members(place);
        fields.retain(|member| {
            let overlaps =
                |it: Range<Address>| it.start < span.bytes.end && span.bytes.start < it.end;
            member.bits.is_some() && before.member(member).place.is_some_and(overlaps)
        });
        let has_changed = |member: &_| before.member(member).datum != after.member(member).datum;
        if span.is_write && fields.iter().any(has_changed) {
            fields.retain(has_changed);
        }
        // An access is to whole bytes, and does not say which of the fields in them it meant.
        let names: Vec<&str> = fields.iter().map(|member| member.name.as_str()).collect();
        match &fields[..] {
            _ if span.is_hidden => {}
            [] => {}
            [only] => {
                let name = stem.with(&format!("{path}.{}", only.name));
                self.push(span, name, |viewer| viewer.member(only));
            }
            several => {
                let name = stem.with(&format!("{path}.{{{}}}", names.join(", ")));
                self.push(span, name, |viewer| viewer.group(several));
            }
        }
        !fields.is_empty()
    }

    fn push(&mut self, span: &Span, name: String, view: impl Fn(&Viewer) -> Variable) {
        let is_told = |it: &Change| it.name == name && it.new.is_some() == span.is_write;
        if self.changes.len() >= MOST_CHANGES || self.changes.iter().any(is_told) {
            return;
        }
        let old = view(self.before.1);
        let new = span.is_write.then(|| view(self.after.1).show(self.after.0, VALUE_WIDTH));
        let place = match old.datum {
            Datum::Array | Datum::Record => span.bytes.clone(),
            _ => old.place.clone().unwrap_or_default(),
        };
        self.changes.push(Change { name, place, old: old.show(self.before.0, VALUE_WIDTH), new });
    }
}

fn end_of(viewer: &Viewer, place: &Place) -> Address {
    match place.store {
        Store::Memory(start) => start + viewer.reader().size(place),
        Store::Private(..) => 0,
    }
}
