//! Reads values out of a configuration, without touching it.

use std::sync::Arc;

use crate::lang::c::library::SEMAPHORE_NAME;
use crate::lang::c::types::{Length, Type, TypeId, Types};
use crate::lang::c::vm::compute::number_of;
use crate::lang::c::vm::image::{Fixed, Header, Image, Purpose, offset_of, start_of};
use crate::lang::c::vm::names;
use crate::system::program::{Address, Location, Memory, Object, WORD};

/// Shared memory, wherever it is kept.
pub trait Words {
    fn word(&self, word: Address) -> u64;

    /// The step that made an object, if that is known.
    fn birth(&self, object: Object) -> Option<u32>;

    /// The header of an object that is gone.
    fn remains(&self, _object: Object) -> Option<Memory> {
        None
    }
}

impl Words for Memory {
    fn word(&self, word: Address) -> u64 {
        Memory::word(self, word)
    }

    fn birth(&self, object: Object) -> Option<u32> {
        self.last_write(object.header()).map(|stamp| stamp.step)
    }

    fn remains(&self, object: Object) -> Option<Memory> {
        Memory::remains(self, object)
    }
}

/// Memory that is read through a function.
pub struct Through<F>(pub std::cell::RefCell<F>);

impl<F: FnMut(Address) -> u64> Words for Through<F> {
    fn word(&self, word: Address) -> u64 {
        (self.0.borrow_mut())(word)
    }

    fn birth(&self, _: Object) -> Option<u32> {
        None
    }
}

/// Where a value's bytes start.
#[derive(Clone, Debug)]
pub enum Store {
    Memory(Address),
    /// In some private words, so many bytes from their start.
    Private(Arc<[u64]>, u64),
}

impl Store {
    pub fn plus(&self, bytes: u64) -> Store {
        match self {
            Store::Memory(address) => Store::Memory(address.wrapping_add(bytes)),
            Store::Private(words, offset) => Store::Private(words.clone(), offset + bytes),
        }
    }
}

/// A value that lies somewhere.
#[derive(Clone, Debug)]
pub struct Place {
    pub store: Store,
    pub ty: TypeId,
    /// If so, it is an array of so many values of `ty`.
    pub count: Option<u64>,
}

impl Place {
    pub fn at(address: Address, ty: TypeId) -> Place {
        Place { store: Store::Memory(address), ty, count: None }
    }
}

#[derive(Clone, Copy)]
pub struct Reader<'a> {
    pub image: &'a Image,
    /// The program's, or those of an expression, which has all of the program's too.
    pub types: &'a Types,
    pub words: &'a dyn Words,
}

impl<'a> Reader<'a> {
    pub fn new(image: &'a Image, words: &'a dyn Words) -> Self {
        Reader { image, types: &image.program.types, words }
    }

    pub fn header(&self, object: Object) -> Option<Header> {
        self.image.decode(object.is_allocated().then(|| self.words.word(object.header()))?)
    }

    /// Reads the name and the type of an object that is gone. Its contents are lost.
    pub fn as_it_was<T>(&self, object: Object, read: impl FnOnce(&Reader) -> T) -> Option<T> {
        Some(read(&Reader { words: &self.words.remains(object)?, ..*self }))
    }

    /// `None` if the object is not alive.
    pub fn size_of_object(&self, object: Object) -> Option<u64> {
        let made = self.header(object).map(|header| header.size);
        made.or_else(|| self.image.fixed(object).map(Fixed::size))
    }

    /// The bytes from an address to the end of its object, if it is in a live one.
    pub fn room(&self, address: Address) -> Option<u64> {
        let offset = u64::try_from(offset_of(address)).ok()?;
        self.size_of_object(Object::of(address))?.checked_sub(offset)
    }

    pub fn byte(&self, store: &Store) -> u8 {
        let (word, place) = match *store {
            Store::Private(ref words, offset) => {
                (words.get((offset / WORD) as usize).copied().unwrap_or(0), offset)
            }
            Store::Memory(address) => match self.image.fixed(Object::of(address)) {
                // A thread that has no copy of its own yet would find the initial value.
                Some(Fixed::Global(global)) if global.read_only || global.thread_local => {
                    return global.initial.get(offset_of(address) as usize).copied().unwrap_or(0);
                }
                _ => (self.words.word(address - address % WORD), address),
            },
        };
        (word >> (8 * (place % WORD))) as u8
    }

    pub fn bytes(&self, store: &Store, count: u64) -> Vec<u8> {
        (0..count).map(|index| self.byte(&store.plus(index))).collect()
    }

    /// Of up to sixteen bytes, with no sign.
    pub fn number(&self, store: &Store, count: u64) -> u128 {
        number_of(&self.bytes(store, count.min(16)))
    }

    pub fn size(&self, place: &Place) -> u64 {
        match self.elements(place) {
            Some((element, count)) => count.saturating_mul(self.types.size(element).unwrap_or(0)),
            None => self.types.size(place.ty).unwrap_or(0),
        }
    }

    /// The type and number of an array's elements. One of no fixed length fills its object.
    pub fn elements(&self, place: &Place) -> Option<(TypeId, u64)> {
        if let Some(count) = place.count {
            return Some((place.ty, count));
        }
        let Type::Array(mut element, length) = *self.types.kind(place.ty) else { return None };
        if let (Length::Fixed(length @ 1..), Some(_)) = (length, self.types.size(element)) {
            return Some((element, length));
        }
        while let (None, Type::Array(inner, _)) =
            (self.types.size(element), self.types.kind(element))
        {
            element = *inner;
        }
        let room = match place.store {
            Store::Memory(address) => self.room(address).unwrap_or(0),
            Store::Private(..) => 0,
        };
        Some((element, room.checked_div(self.types.size(element)?).unwrap_or(0)))
    }

    /// A whole live object. `hint` is what a pointer to its start says that it holds.
    pub fn whole(&self, object: Object, hint: Option<TypeId>) -> Option<Place> {
        let header = self.header(object);
        let start = start_of(object);
        let element = match (header.map(|header| header.purpose), self.image.fixed(object)) {
            (Some(Purpose::Heap { element, .. }), _) => element.or(hint),
            (Some(Purpose::Local(function, index)), _) => {
                let local = self.image.function(function).locals.get(index as usize)?;
                return Some(Place::at(start, local.ty));
            }
            (Some(Purpose::ThreadLocal(id)), _) => {
                return Some(Place::at(start, self.image.program.globals[id as usize].ty));
            }
            (Some(Purpose::NamedSemaphore), _) => {
                let is_semaphore = |&ty: &TypeId| self.types.is_named(ty, "sem_t");
                return Some(Place::at(start, self.types.all().find(is_semaphore)?));
            }
            (Some(_), _) | (None, Some(Fixed::ArgumentList { .. })) => hint,
            (None, Some(Fixed::Global(global))) => return Some(Place::at(start, global.ty)),
            (None, Some(Fixed::Argument { .. })) => Some(TypeId::CHAR),
            (None, _) => return None,
        };
        let size = self.size_of_object(object)?;
        let fits = |&ty: &TypeId| {
            let is_value = !matches!(self.types.kind(ty), Type::Void | Type::Function(_));
            is_value && self.types.size(ty).is_some_and(|own| (1..=size).contains(&own))
        };
        let ty = element.map(|it| self.completed(it)).filter(fits).unwrap_or(TypeId::UNSIGNED_CHAR);
        let count = size / self.types.size(ty)?;
        let is_single = count == 1 || self.has_flexible_member(ty);
        Some(Place { store: Store::Memory(start), ty, count: (!is_single).then_some(count) })
    }

    /// For a struct that one file leaves incomplete, the one of that name that the others define.
    pub fn completed(&self, ty: TypeId) -> TypeId {
        let opaque = self.types.record_of(ty).filter(|it| !it.complete && it.tag.is_some());
        let Some(opaque) = opaque else { return ty };
        let defines = |&other: &TypeId| {
            self.types.record_of(other).is_some_and(|it| it.complete && it.tag == opaque.tag)
        };
        self.agreed(self.types.all().filter(defines)).unwrap_or(ty)
    }

    /// The struct that an access at a place takes a block for, if its allocation showed no type.
    pub fn record_used_at(&self, block: Object, place: Location) -> Option<TypeId> {
        let Header { purpose: Purpose::Heap { element: None, .. }, size } = self.header(block)?
        else {
            return None;
        };
        let uses = self.image.program.functions.iter().flat_map(|it| &it.records_used);
        let here = uses.filter(|it| self.image.location(it.0) == place).map(|it| it.1);
        // A struct of another size may lie anywhere in the block.
        let fills = |&ty: &TypeId| {
            let is_whole = |own: u64| size.is_multiple_of(own) || self.has_flexible_member(ty);
            self.types.size(ty).is_some_and(is_whole)
        };
        self.agreed(here).filter(fills)
    }

    /// The first of some structs, if all have the same members in the same places.
    fn agreed(&self, mut records: impl Iterator<Item = TypeId>) -> Option<TypeId> {
        let layout = |ty: TypeId| {
            let fields = self.types.record_of(ty).into_iter().flat_map(|it| &it.fields);
            fields.map(|field| (&field.name, field.offset))
        };
        let first = records.next()?;
        records.all(|other| layout(other).eq(layout(first))).then_some(first)
    }

    fn has_flexible_member(&self, ty: TypeId) -> bool {
        let last = self.types.record_of(ty).and_then(|record| record.fields.last());
        last.is_some_and(|field| self.types.size(field.ty).unwrap_or(0) == 0)
    }

    /// What a live object is called. A block is named by its struct and the step that made it.
    pub fn label(&self, object: Object) -> String {
        let header = self.header(object);
        if let Some(number) = self.image.program.stream(start_of(object)) {
            return ["stdin", "stdout", "stderr"][usize::from(number) % 3].to_owned();
        }
        if let Some((name, ty)) = names::variable(self.image, object, header) {
            // The rows of a variable-length array have no known length, so it is taken as flat.
            return match (self.types.kind(ty), self.elements(&Place::at(start_of(object), ty))) {
                (&Type::Array(row, _), Some((element, _))) if row != element => {
                    format!("(({} *){name})", self.types.spell(element))
                }
                _ => name.to_owned(),
            };
        }
        let stem = match (header, self.image.fixed(object)) {
            (Some(Header { purpose: Purpose::Heap { element: Some(element), .. }, .. }), _) => {
                let spelt = self.types.spell(element);
                let name = spelt.rsplit(' ').next().filter(|name| is_identifier(name));
                let name = name.filter(|_| self.types.record_of(element).is_some());
                name.unwrap_or("block").to_owned()
            }
            (Some(Header { purpose: Purpose::NamedSemaphore, size }), _) => {
                let name = Store::Memory(start_of(object) + SEMAPHORE_NAME);
                let name = self.bytes(&name, size.saturating_sub(SEMAPHORE_NAME + 1));
                return format!("/{}", name.escape_ascii());
            }
            (Some(Header { purpose: Purpose::Local(..), .. }), _) => "literal".to_owned(),
            (Some(Header { purpose: Purpose::Stream, .. }), _) => "FILE".to_owned(),
            (Some(Header { purpose: Purpose::Directory, .. }), _) => "DIR".to_owned(),
            (Some(Header { purpose: Purpose::Mapping, .. }), _) => "mapping".to_owned(),
            (Some(_), _) => "block".to_owned(),
            (None, Some(Fixed::Code(name))) => return name.to_owned(),
            (None, Some(Fixed::ArgumentList { .. })) => return "argv".to_owned(),
            (None, Some(Fixed::Argument { index, .. })) => return format!("argv[{index}]"),
            (None, Some(Fixed::Global(_))) => return format!("literal#{}", object.0),
            (None, None) => return "freed memory".to_owned(),
        };
        match self.words.birth(object) {
            Some(step) => format!("{stem}#{step}"),
            None => stem,
        }
    }
}

fn is_identifier(text: &str) -> bool {
    !text.is_empty() && text.chars().all(|it| it.is_alphanumeric() || it == '_')
}
