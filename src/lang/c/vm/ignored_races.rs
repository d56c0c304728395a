//! `--ignore-race`: the plain accesses that are taken to race with nothing.
//!
//! The access itself is marked, so that every search and the stepper leave out the same races.

use std::path::Path;
use std::str::FromStr;

use super::image::{Header, Image, Purpose, offset_of};
use super::machine::Machine;
use super::{names, stack};
use crate::base::text::Error;
use crate::lang::c::ir::{Executable, Location};
use crate::lang::c::types::{Type, TypeId, Types};
use crate::system::program::{Address, Object, Touch, WORD};

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum IgnoredRace {
    /// A function, or else a variable or a field, each name a part of the one before it.
    Named(Vec<String>),
    Line(String, u32),
}

impl FromStr for IgnoredRace {
    type Err = Error;

    /// Takes a name as a story prints it: of `pool->jobs[2].state` it keeps `jobs.state`.
    fn from_str(what: &str) -> Result<Self, Error> {
        if let Some((file, line)) = what.rsplit_once(':')
            && let Ok(line) = line.parse()
        {
            return Ok(IgnoredRace::Line(file.to_owned(), line));
        }
        let path =
            ["->", "::"].iter().fold(what, |path, it| path.rsplit(it).next().unwrap_or(path));
        let name = |part: &str| part.split('[').next().unwrap_or(part).trim().to_owned();
        let names: Vec<String> = path.split('.').map(name).collect();
        let is_identifier = |name: &String| {
            name.starts_with(|it: char| !it.is_ascii_digit())
                && name.chars().all(|it| it.is_alphanumeric() || it == '_' || it == '$')
        };
        if names.iter().all(is_identifier) {
            return Ok(IgnoredRace::Named(names));
        }
        Err(Error::new(format!("cannot read `--ignore-race {what}`"))
            .help("give a variable, a field, a function, or FILE:LINE"))
    }
}

impl IgnoredRace {
    /// Whether the program has such a name, or code on such a line.
    pub fn is_in(&self, program: &Executable) -> bool {
        match self {
            IgnoredRace::Line(name, line) => {
                let mut places = program.functions.iter().flat_map(|function| &function.locations);
                let file = |at: &Location| Path::new(&program.files[at.file as usize].path);
                places.any(|at| at.line == *line && file(at).ends_with(name))
            }
            IgnoredRace::Named(names) => {
                names.iter().all(|name| is_function(program, name) || is_data(program, name))
            }
        }
    }

    /// What follows "data races".
    pub fn describe(&self, image: &Image) -> String {
        match self {
            IgnoredRace::Line(file, line) => format!("at {file}:{line}"),
            IgnoredRace::Named(names) => {
                let name = names.join(".");
                match is_function(&image.program, &name) {
                    true if is_data(&image.program, &name) => format!("on or in `{name}`"),
                    true => format!("in `{name}`"),
                    false => format!("on `{name}`"),
                }
            }
        }
    }
}

fn is_function(program: &Executable, name: &str) -> bool {
    program.functions.iter().any(|function| &*function.name == name)
}

/// Whether it is the name of a variable, a field or a struct.
fn is_data(program: &Executable, name: &str) -> bool {
    let records = || program.types.all().filter_map(|ty| program.types.record_of(ty));
    let tags = records().filter_map(|record| record.tag.as_ref());
    let fields = records().flat_map(|record| &record.fields).filter_map(|it| it.name.as_ref());
    let locals = program.functions.iter().flat_map(|function| &function.locals).map(|it| &it.name);
    let globals = program.globals.iter().map(|global| &global.name);
    globals.chain(locals).chain(fields).chain(tags).any(|known| &**known == name)
}

impl<'a> Machine<'a> {
    /// How an access to the bytes of `mask` counts.
    #[inline]
    pub(super) fn unless_ignored(&mut self, word: Address, mask: u8, touch: Touch) -> Touch {
        let may_be = touch == Touch::Plain && !self.image.launch.ignored_races.is_empty();
        if may_be && self.is_ignored(word, mask) { Touch::Ignored } else { touch }
    }

    #[cold]
    fn is_ignored(&mut self, word: Address, mask: u8) -> bool {
        let image = self.image;
        let here = self.location();
        let file = image.files.get(usize::from(here.file)).map_or("", |file| &file.name);
        let function = &image.function(stack::shown_frame(image, self.local).function).name;
        let is_here = |race: &IgnoredRace| match race {
            IgnoredRace::Line(name, line) => *line == here.line && Path::new(file).ends_with(name),
            IgnoredRace::Named(names) => matches!(&names[..], [name] if **name == **function),
        };
        if image.launch.ignored_races.iter().any(is_here) {
            return true;
        }
        let header = self.header(Object::of(word));
        let mut bytes = (0..WORD).filter(|byte| mask >> byte & 1 != 0);
        bytes.all(|byte| {
            let path = self.path_to(word + byte, header);
            image.launch.ignored_races.iter().any(|race| {
                matches!(race, IgnoredRace::Named(names)
                    if path.windows(names.len()).any(|part| part == &names[..]))
            })
        })
    }

    /// The variable that holds a byte, or the tag of its block's struct, and then the fields.
    fn path_to(&self, byte: Address, header: Option<Header>) -> Vec<&'a str> {
        let image = self.image;
        let types = &image.program.types;
        let offset = offset_of(byte) as u64;
        if let Some((name, ty)) = names::variable(image, Object::of(byte), header) {
            return with_fields(types, vec![name], ty, offset);
        }
        let Some(ty) = header.and_then(|header| self.struct_of_block(header)) else {
            return Vec::new();
        };
        let record = types.record_of(ty);
        let last = record.and_then(|record| record.fields.last());
        let is_flexible = last.is_some_and(|field| types.size(field.ty).unwrap_or(0) == 0);
        let size = types.size(ty).filter(|_| !is_flexible);
        let offset = size.and_then(|size| offset.checked_rem(size)).unwrap_or(offset);
        with_fields(types, Vec::from_iter(record.and_then(|it| it.tag.as_deref())), ty, offset)
    }

    /// As its allocation shows it, or else as this line takes it.
    fn struct_of_block(&self, header: Header) -> Option<TypeId> {
        let Purpose::Heap { element, .. } = header.purpose else { return None };
        let image = self.image;
        let types = &image.program.types;
        let is_struct = |&ty: &TypeId| types.record_of(ty).is_some_and(|record| record.complete);
        let here = self.location();
        let uses = &image.function(self.top().function).records_used;
        let used_here = uses.iter().filter(|it| image.location(it.0) == here).map(|it| it.1);
        let mut whole = used_here.filter(|&ty| types.size(ty) == Some(header.size));
        element.filter(is_struct).or_else(|| whole.next())
    }
}

/// Adds the names of the fields that lead to the byte at `offset` in a value of this type.
fn with_fields<'a>(
    types: &'a Types,
    mut path: Vec<&'a str>,
    ty: TypeId,
    offset: u64,
) -> Vec<&'a str> {
    if let Type::Array(element, _) = *types.kind(ty) {
        let offset =
            types.size(element).and_then(|size| offset.checked_rem(size)).unwrap_or(offset);
        return with_fields(types, path, element, offset);
    }
    let fields = types.record_of(ty).into_iter().flat_map(|record| &record.fields);
    let mut holding = fields.filter(|field| {
        let size = types.size(field.ty).filter(|&size| size > 0).unwrap_or(u64::MAX);
        offset.checked_sub(field.offset).is_some_and(|within| within < size)
    });
    // Members that share the byte, as in a union, cannot be told apart.
    let (Some(field), None) = (holding.next(), holding.next()) else { return path };
    path.extend(field.name.as_deref());
    with_fields(types, path, field.ty, offset - field.offset)
}
