//! A value as C spells it.

use super::parts::starts_at;
use super::reader::{Place, Reader, Store};
use crate::lang::c::arith::long_double_to_f64;
use crate::lang::c::types::{Type, TypeId};
use crate::lang::c::vm::image::{ERRNO, Fixed, offset_of};
use crate::lang::c::vm::names::Special;
use crate::system::program::{Address, Datum, Object};

/// Characters of a string that are shown.
const MOST_CHARACTERS: u64 = 200;
/// An array of `char` that is this short, and all zero, is more likely flags than text.
const SHORT_ARRAY: u64 = 8;

impl Reader<'_> {
    pub fn datum(&self, place: &Place) -> Datum {
        if let Some(special) = self.special(place) {
            return self.special_datum(special, place);
        }
        if let Some((element, count)) = self.elements(place) {
            let text = self.is_char(element).then(|| self.string(&place.store, count));
            let is_telling = |text: &String| text != "\"\"" || count > SHORT_ARRAY;
            let is_whole = |_: &String| self.is_zero_after_text(&place.store, count);
            return text
                .flatten()
                .filter(is_telling)
                .filter(is_whole)
                .map_or(Datum::Array, Datum::Text);
        }
        match self.types.kind(place.ty) {
            Type::Record(_) => Datum::Record,
            _ => self.scalar(place.ty, self.number(&place.store, self.size(place))),
        }
    }

    /// The value of this type that has these bits.
    pub fn scalar(&self, ty: TypeId, bits: u128) -> Datum {
        if let Some(integer) = self.types.integer(ty) {
            let unused = 128 - 8 * u32::from(integer.bytes);
            return match i128::try_from(bits << unused >> unused) {
                _ if integer.signed => self.integer(ty, (bits << unused) as i128 >> unused),
                Ok(value) => self.integer(ty, value),
                Err(_) => Datum::Text(bits.to_string()),
            };
        }
        match *self.types.kind(ty) {
            // Through its shortest digits, so that 0.1f is not shown as 0.10000000149.
            Type::Float => {
                Datum::Float(f32::from_bits(bits as u32).to_string().parse().unwrap_or(f64::NAN))
            }
            Type::Double => Datum::Float(f64::from_bits(bits as u64)),
            Type::LongDouble => Datum::Float(long_double_to_f64(bits)),
            Type::Pointer(target) => Datum::Text(self.pointer(bits as u64, target)),
            _ => Datum::Text(format!("({})", self.types.spell(ty))),
        }
    }

    fn integer(&self, ty: TypeId, value: i128) -> Datum {
        if self.types.bare(ty) == TypeId::BOOL && value <= 1 {
            return Datum::Bool(value == 1);
        }
        if let Type::Enum(id) = self.types.kind(ty) {
            let mut constants = self.types.enumeration(*id).constants.iter();
            if let Some((name, _)) = constants.find(|constant| i128::from(constant.1) == value) {
                return Datum::Named(value, name.to_string());
            }
        }
        match u8::try_from(value) {
            Ok(byte @ (b' '..=b'~' | b'\n')) if self.is_char(ty) => {
                Datum::Named(value, format!("{value} {:?}", char::from(byte)))
            }
            _ => Datum::Integer(value),
        }
    }

    fn special_datum(&self, special: Special, place: &Place) -> Datum {
        let first = self.number(&place.store, 4) as i128;
        match (special, &place.store) {
            (Special::Lock, &Store::Memory(address)) => Datum::Lock(address),
            (Special::Sleepers, &Store::Memory(address)) => Datum::Sleepers(address),
            (Special::Lock | Special::Sleepers, _) => Datum::Text("unused".to_owned()),
            (Special::Semaphore, _) => Datum::Semaphore(first),
            (Special::Thread, store) => Datum::Thread(Object::of(self.number(store, 8) as u64)),
            (Special::Once, _) => {
                let stage = ["not yet run", "running", "done"].get(first as usize);
                stage.map_or(Datum::Integer(first), |&stage| Datum::Named(first, stage.to_owned()))
            }
            (Special::Attributes, _) => Datum::Text("(attributes)".to_owned()),
        }
    }

    pub fn is_char(&self, ty: TypeId) -> bool {
        self.types.bare(ty) == TypeId::CHAR
    }

    /// An array that starts with a zero and holds more is not shown as an empty string.
    fn is_zero_after_text(&self, store: &Store, count: u64) -> bool {
        self.byte(store) != 0
            || self.bytes(store, count.min(MOST_CHARACTERS)).iter().all(|&b| b == 0)
    }

    /// The string in these `room` bytes, in quotes, if they start with text.
    fn string(&self, store: &Store, room: u64) -> Option<String> {
        let shown = 0..room.min(MOST_CHARACTERS);
        let bytes: Vec<u8> = shown
            .map(|index| self.byte(&store.plus(index)))
            .take_while(|&byte| byte != 0)
            .collect();
        let is_cut = bytes.len() as u64 == MOST_CHARACTERS && room > MOST_CHARACTERS;
        let text = match std::str::from_utf8(&bytes) {
            Ok(text) => text,
            Err(error) if is_cut => std::str::from_utf8(&bytes[..error.valid_up_to()]).ok()?,
            Err(_) => return None,
        };
        let is_text = text.chars().all(|it| !it.is_control() || matches!(it, '\n' | '\t' | '\r'));
        is_text.then(|| format!("{text:?}{}", if is_cut { "…" } else { "" }))
    }

    /// A pointer to a `target`: `NULL`, a string, `&orders[1].amount`, or a number.
    pub fn pointer(&self, address: Address, target: TypeId) -> String {
        let object = Object::of(address);
        if address == 0 {
            return "NULL".to_owned();
        }
        if let Some(descriptor) = self.image.program.stream(address) {
            return ["stdin", "stdout", "stderr"][usize::from(descriptor) % 3].to_owned();
        }
        if self.is_char(target)
            && let Some(room @ 1..) = self.room(address)
            && let Some(text) = self.string(&Store::Memory(address), room)
        {
            return text;
        }
        let Some(whole) = self.pointed_object(address, target) else {
            return match self.image.fixed(object) {
                Some(Fixed::Code(name)) if offset_of(address) == 0 => name.to_owned(),
                _ if address == ERRNO => "&errno".to_owned(),
                _ if (address as i64).unsigned_abs() < 1 << 30 => format!("{}", address as i64),
                _ if object.is_allocated() && address as i64 > 0 => self.dangling(address, target),
                _ => format!("{address:#x}"),
            };
        };
        if let Some(Fixed::Global(global)) = self.image.fixed(object)
            && global.name.is_empty()
            && offset_of(address) == 0
            && let Datum::Text(text) = self.datum(&whole)
        {
            return text;
        }
        self.address_in(whole, address, target)
    }

    fn pointed_object(&self, address: Address, target: TypeId) -> Option<Place> {
        self.whole(Object::of(address), Some(target).filter(|_| offset_of(address) == 0))
    }

    /// A pointer into an object that is gone, by the name that it had.
    fn dangling(&self, address: Address, target: TypeId) -> String {
        let former = self.as_it_was(Object::of(address), |reader| {
            Some(reader.address_in(reader.pointed_object(address, target)?, address, target))
        });
        former.flatten().map_or("dangling".to_owned(), |former| format!("dangling {former}"))
    }

    /// `&orders[1].amount`.
    fn address_in(&self, whole: Place, address: Address, target: TypeId) -> String {
        let label = self.label(Object::of(address));
        let (path, part) = self.pointed_part(whole.clone(), address, target);
        if starts_at(&part, address) {
            return format!("&{label}{path}");
        }
        let offset = offset_of(address);
        let step = self.elements(&whole).and_then(|(element, _)| self.types.size(element));
        match step.map(|step| step as i64) {
            Some(step) if step > 0 && offset % step == 0 => format!("&{label}[{}]", offset / step),
            _ => format!("(char *)&{label} + {offset}"),
        }
    }

    /// The part of an object that a pointer means: one of its own type, or else the outermost.
    pub fn pointed_part(&self, whole: Place, address: Address, target: TypeId) -> (String, Place) {
        let is_target = |place: &Place| {
            place.count.is_none() && self.types.bare(place.ty) == self.types.bare(target)
        };
        let (path, part) = self.descend(whole.clone(), address, is_target);
        if is_target(&part) { (path, part) } else { self.descend(whole, address, |_| true) }
    }
}
