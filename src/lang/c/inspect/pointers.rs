//! A bounded walk over the pointers that some values hold, breadth first.

use std::collections::VecDeque;

use super::reader::{Place, Reader};
use crate::lang::c::types::TypeId;
use crate::system::program::Address;

/// What a survey looks at: values from each kind of root, threads, and frames of each thread.
const MOST_VALUES: usize = 1000;
pub const MOST_THREADS: usize = 64;
pub const MOST_FRAMES: usize = 16;

/// The way from a value to one of its parts.
pub enum Part<'a> {
    Element(u64),
    Member(&'a str),
}

pub struct Pointer<Tag> {
    pub tag: Tag,
    pub address: Address,
    pub pointee: TypeId,
}

/// Each value carries a `Tag`: what the survey knows about how it got there.
#[derive(Default)]
pub struct Walk<Tag> {
    pending: VecDeque<(Tag, Place)>,
    values_left: usize,
}

impl<Tag> Walk<Tag> {
    /// Each kind of root may look at as many values as the first.
    pub fn add_roots(&mut self, reader: &Reader, roots: impl Iterator<Item = (Tag, Place)>) {
        self.values_left = MOST_VALUES;
        for (tag, place) in roots {
            self.enqueue(reader, tag, place);
        }
    }

    pub fn enqueue(&mut self, reader: &Reader, tag: Tag, place: Place) {
        if self.values_left > 0 && reader.has_pointers(place.ty) {
            self.values_left -= 1;
            self.pending.push_back((tag, place));
        }
    }

    /// Opens arrays and structs until it comes to a pointer. The caller decides whether to follow.
    pub fn next_pointer(
        &mut self,
        reader: &Reader,
        tag_of_part: impl Fn(&Tag, Part<'_>) -> Tag,
    ) -> Option<Pointer<Tag>> {
        while let Some((tag, place)) = self.pending.pop_front() {
            if let Some((_, count)) = reader.elements(&place) {
                for index in 0..count.min(self.values_left as u64 / 2) {
                    let Some(element) = reader.element(&place, index) else { break };
                    self.enqueue(reader, tag_of_part(&tag, Part::Element(index)), element);
                }
            } else if let Some(pointee) = reader.types.pointee(place.ty) {
                let address = reader.number(&place.store, 8) as Address;
                return Some(Pointer { tag, address, pointee });
            } else {
                for member in reader.members(&place) {
                    let member_tag = tag_of_part(&tag, Part::Member(&member.name));
                    self.enqueue(reader, member_tag, member.place);
                }
            }
        }
        None
    }
}
