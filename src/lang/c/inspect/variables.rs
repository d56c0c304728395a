//! Values as variables that open in place.

use std::sync::Arc;

use super::parts::{Member, starts_at};
use super::reader::{Place, Reader, Store};
use crate::lang::c::ir::{Home, Local, Origin, Query};
use crate::lang::c::types::{Type, TypeId};
use crate::lang::c::vm::image::{Image, offset_of};
use crate::lang::c::vm::stack::Frame;
use crate::system::program::{Address, Datum, Memory, Object, Parts, Variable};

/// One configuration's memory, kept for as long as a variable of it may be opened.
#[derive(Clone)]
pub struct Viewer {
    pub image: Arc<Image>,
    pub memory: Memory,
    /// The expression whose types are in use, if they are not just the program's.
    pub query: Option<Arc<Query>>,
}

enum Inside {
    Elements(Place, u64),
    Members(Vec<Member>),
    Target(Place),
}

struct Opened {
    viewer: Viewer,
    inside: Inside,
}

impl Viewer {
    pub fn reader(&self) -> Reader<'_> {
        let types = self.query.as_ref().map_or(&self.image.program.types, |query| &query.types);
        Reader { image: &self.image, types, words: &self.memory }
    }

    pub fn variable(&self, name: impl Into<String>, place: &Place) -> Variable {
        let reader = self.reader();
        let range = match place.store {
            Store::Memory(address) => Some(address..address.saturating_add(reader.size(place))),
            Store::Private(..) => None,
        };
        let open = |inside| Arc::new(Opened { viewer: self.clone(), inside }) as Arc<dyn Parts>;
        let parts = inside(&reader, place).map(open);
        Variable { name: name.into(), datum: reader.datum(place), place: range, parts }
    }

    /// Some members of a struct, as if it had no others.
    pub fn group(&self, members: &[Member]) -> Variable {
        let opened = Opened { viewer: self.clone(), inside: Inside::Members(members.to_vec()) };
        Variable { parts: Some(Arc::new(opened)), ..Variable::plain("", Datum::Record) }
    }

    pub fn member(&self, Member { name, place, bits }: &Member) -> Variable {
        let mut variable = self.variable(name.clone(), place);
        if let Some(bits) = *bits {
            let reader = self.reader();
            let bytes = (u64::from(bits.shift) + u64::from(bits.width)).div_ceil(8);
            let value = bits.extract(reader.number(&place.store, bytes));
            variable.datum = reader.scalar(place.ty, value.into());
            variable.place = variable.place.map(|range| range.start..range.start + bytes);
        }
        variable
    }
}

fn inside(reader: &Reader, place: &Place) -> Option<Inside> {
    if reader.special(place).is_some() {
        return None;
    }
    if let Some((_, count)) = reader.elements(place) {
        return Some(Inside::Elements(place.clone(), count));
    }
    match *reader.types.kind(place.ty) {
        Type::Record(_) => Some(Inside::Members(reader.members(place))),
        Type::Pointer(pointee) => {
            target(reader, reader.number(&place.store, 8) as Address, pointee).map(Inside::Target)
        }
        _ => None,
    }
}

/// What a pointer opens to. At the start of a block of several values, that is all of them.
fn target(reader: &Reader, address: Address, pointee: TypeId) -> Option<Place> {
    let is_first = offset_of(address) == 0;
    let whole = reader.whole(Object::of(address), Some(pointee).filter(|_| is_first))?;
    let types = reader.types;
    if is_first && whole.count.is_some() && types.bare(whole.ty) == types.bare(pointee) {
        return Some(whole);
    }
    if let Type::Void = types.kind(pointee) {
        let (_, part) = reader.pointed_part(whole, address, pointee);
        return starts_at(&part, address).then_some(part);
    }
    let fits = types.size(pointee)? <= reader.room(address)?;
    fits.then(|| Place::at(address, pointee))
}

impl Parts for Opened {
    fn count(&self) -> usize {
        match &self.inside {
            Inside::Elements(_, count) => *count as usize,
            Inside::Members(members) => members.len(),
            Inside::Target(_) => 1,
        }
    }

    fn get(&self, index: usize) -> Option<Variable> {
        let viewer = &self.viewer;
        match &self.inside {
            Inside::Elements(array, _) => {
                let element = viewer.reader().element(array, index as u64)?;
                Some(viewer.variable(format!("[{index}]"), &element))
            }
            Inside::Members(members) => Some(viewer.member(members.get(index)?)),
            Inside::Target(place) => (index == 0).then(|| viewer.variable("*", place)),
        }
    }
}

/// The variables of the user's that last for the whole run. A static local is `function::name`.
pub fn globals(image: &Image) -> impl Iterator<Item = (String, Place)> {
    let program = &image.program;
    program.globals.iter().filter_map(|global| {
        let file = program.files.get(global.location.file as usize)?;
        let name = match global.origin {
            _ if global.thread_local || global.name.is_empty() || file.text.is_none() => {
                return None;
            }
            Origin::Variable => global.name.to_string(),
            Origin::StaticLocal(id) => format!("{}::{}", image.function(id).name, global.name),
            _ => return None,
        };
        Some((name, Place::at(crate::lang::c::ir::address_of(global.object), global.ty)))
    })
}

/// The parameters and locals that can be named in a frame, but for the static ones.
pub fn locals<'a>(image: &'a Image, thread: &[u64], frame: Frame) -> Vec<(&'a str, Place)> {
    let registers = &thread[frame.registers()];
    let in_scope: Vec<&Local> = image.function(frame.function).in_scope(frame.pc(thread)).collect();
    let mut locals = Vec::new();
    for (index, local) in in_scope.iter().enumerate() {
        if local.name.is_empty() || in_scope[index + 1..].iter().any(|it| it.name == local.name) {
            continue;
        }
        let store = match local.home {
            Home::Frame { first, words } => {
                Store::Private(registers[first as usize..(first + words) as usize].into(), 0)
            }
            Home::Object(register) if registers[register as usize] != 0 => {
                Store::Memory(registers[register as usize])
            }
            Home::Object(_) | Home::Global(_) => continue,
        };
        locals.push((&*local.name, Place { store, ty: local.ty, count: None }));
    }
    locals
}
