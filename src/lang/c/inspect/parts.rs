//! The elements and members of a value.

use super::reader::{Place, Reader, Store};
use crate::lang::c::types::{Bits, TypeId};
use crate::lang::c::vm::names::{Special, part_at};
use crate::system::program::Address;

#[derive(Clone, Debug)]
pub struct Member {
    pub name: String,
    pub place: Place,
    pub bits: Option<Bits>,
}

impl Reader<'_> {
    pub fn special(&self, place: &Place) -> Option<Special> {
        Special::of(self.types, place.ty).filter(|_| place.count.is_none())
    }

    /// The members of a struct or union, with those of its anonymous members among them.
    pub fn members(&self, place: &Place) -> Vec<Member> {
        let mut members = Vec::new();
        let is_open = place.count.is_none() && self.special(place).is_none();
        let Some(record) = self.types.record_of(place.ty).filter(|_| is_open) else {
            return members;
        };
        for field in &record.fields {
            let place = Place { store: place.store.plus(field.offset), ty: field.ty, count: None };
            match &field.name {
                Some(name) => {
                    members.push(Member { name: name.to_string(), place, bits: field.bits })
                }
                None => members.extend(self.members(&place)),
            }
        }
        members
    }

    pub fn element(&self, array: &Place, index: u64) -> Option<Place> {
        let (ty, count) = self.elements(array)?;
        let offset = index.checked_mul(self.types.size(ty)?).filter(|_| index < count)?;
        Some(Place { store: array.store.plus(offset), ty, count: None })
    }

    /// The part of a value in memory that holds a byte, and what follows the value's name for it.
    /// Of a union it prefers a member of `size` bytes.
    pub fn part_holding(&self, whole: &Place, byte: Address, size: u64) -> Option<(String, Place)> {
        let Store::Memory(start) = whole.store else { return None };
        let offset = byte.checked_sub(start)?;
        if let Some((element, _)) = self.elements(whole) {
            let index = offset.checked_div(self.types.size(element)?)?;
            return Some((format!("[{index}]"), self.element(whole, index)?));
        }
        let part = part_at(self.types, whole.ty, offset, size)?;
        Some((part.suffix, Place::at(start + part.offset, part.ty)))
    }

    /// Goes down to an address, until `is_wanted` holds of the type of a part that starts there.
    pub fn descend(
        &self,
        mut place: Place,
        address: Address,
        is_wanted: impl Fn(&Place) -> bool,
    ) -> (String, Place) {
        let mut path = String::new();
        while !(starts_at(&place, address) && is_wanted(&place)) {
            let Some((suffix, part)) = self.part_holding(&place, address, 0) else { break };
            path.push_str(&suffix);
            place = part;
        }
        (path, place)
    }

    /// Whether a value of this type can hold a pointer.
    pub fn has_pointers(&self, ty: TypeId) -> bool {
        if let Some((element, _)) = self.elements(&Place::at(0, ty)) {
            return self.has_pointers(element);
        }
        let is_record = self.types.record_of(ty).is_some() && Special::of(self.types, ty).is_none();
        is_record || self.types.pointee(ty).is_some()
    }
}

pub fn starts_at(place: &Place, address: Address) -> bool {
    matches!(place.store, Store::Memory(start) if start == address)
}
