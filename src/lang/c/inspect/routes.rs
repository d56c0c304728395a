//! Names for blocks of the heap, by the pointers that lead to them: `queue->items[2]`.

use rustc_hash::FxHashMap;

use super::pointers::{MOST_FRAMES, MOST_THREADS, Part, Walk};
use super::reader::{Place, Reader};
use super::source::names_from;
use super::variables::{globals, locals};
use crate::lang::c::ir::FunctionId;
use crate::lang::c::types::TypeId;
use crate::lang::c::vm::image::{Purpose, offset_of};
use crate::lang::c::vm::stack;
use crate::system::program::{Location, Object, Thread, World};

/// A longer route says less than the block's own label.
const LONGEST_ROUTE: usize = 40;
/// Variables of a line that are tried as the start of a route.
const MOST_IN_LINE: usize = 4;

/// The thread whose access is being named, and where it makes it.
#[derive(Clone, Copy)]
pub struct Speaker<'a> {
    pub thread: &'a Thread,
    pub location: Location,
}

/// A pointer to the start of a block.
#[derive(Clone, Debug)]
pub struct Route {
    /// The expression whose value it is, unless that would mislead or be too long.
    pointer: Option<String>,
    pub pointee: TypeId,
}

/// What a value in memory is called, as a stem for its parts' names.
#[derive(Clone, Debug)]
pub enum Stem {
    Value(String),
    /// The single value that this expression points to.
    Through(String),
}

impl Stem {
    /// `path` is like `.lock` or `[2].balance`, or empty.
    pub fn with(&self, path: &str) -> String {
        match self {
            Stem::Value(name) => format!("{}{path}", bracketed(name, path)),
            Stem::Through(pointer) => match path.strip_prefix('.') {
                Some(member) => format!("{}->{member}", bracketed(pointer, path)),
                None if path.is_empty() => format!("*{pointer}"),
                None => format!("(*{pointer}){path}"),
            },
        }
    }
}

fn bracketed(expression: &str, path: &str) -> String {
    if expression.starts_with('*') && !path.is_empty() {
        return format!("({expression})");
    }
    expression.to_owned()
}

/// What a value is called, if anything: a stem, and a path like `.items[2]` from there.
#[derive(Default)]
struct Trail {
    stem: Option<Stem>,
    path: String,
}

impl Trail {
    fn at(stem: Option<Stem>) -> Trail {
        Trail { stem, path: String::new() }
    }

    fn extended(&self, part: Part<'_>) -> Trail {
        let path = match part {
            Part::Element(index) => format!("{}[{index}]", self.path),
            Part::Member(name) => format!("{}.{name}", self.path),
        };
        Trail { stem: self.stem.clone(), path }
    }

    fn expression(&self) -> Option<String> {
        let expression = self.stem.as_ref()?.with(&self.path);
        (expression.len() <= LONGEST_ROUTE).then_some(expression)
    }
}

/// The first route to each block: from a variable of the speaker's line if there is one, else from
/// the globals, and else from a local.
#[derive(Default)]
pub struct Routes {
    found: FxHashMap<Object, Route>,
    walk: Walk<Trail>,
    /// The survey ends when it has found this block.
    wanted: Option<Object>,
}

impl Routes {
    /// The locals of `speaker` come first, and any will do. Those of another thread give a name
    /// only if their function has one call under way, since it would not say whose they are.
    pub fn survey(
        reader: &Reader,
        world: &World,
        speaker: Option<Speaker<'_>>,
        wanted: Option<Object>,
    ) -> Routes {
        let image = reader.image;
        let mut routes = Routes { wanted, ..Routes::default() };
        for (name, place) in speaker.into_iter().flat_map(|it| variables_of_line(reader, it)) {
            routes.follow(reader, [(Some(name), place)].into_iter());
        }
        routes.follow(reader, globals(image).map(|(name, place)| (Some(name), place)));
        let frames_of = |thread: &Thread| {
            let local = thread.local.clone().unwrap_or_default();
            let mut frames = Vec::new();
            if !local.is_empty() {
                frames.extend(stack::user_frames(image, &local).take(MOST_FRAMES));
            }
            frames.into_iter().map(move |frame| (frame.function, locals(image, &local, frame)))
        };
        let own = speaker.into_iter().flat_map(|it| frames_of(it.thread)).flat_map(|frame| frame.1);
        routes.follow(reader, own.map(|(name, place)| (Some(name.to_owned()), place)));
        if routes.is_done() {
            return routes;
        }
        let mut threads: Vec<&Thread> = world.threads().collect();
        threads.sort_by_key(|thread| thread.id);
        threads.truncate(MOST_THREADS);
        let frames: Vec<_> = threads.into_iter().flat_map(|it| frames_of(it).rev()).collect();
        let mut calls: FxHashMap<FunctionId, usize> = FxHashMap::default();
        for (function, _) in &frames {
            *calls.entry(*function).or_default() += 1;
        }
        for is_unique in [true, false] {
            let chosen = frames.iter().filter(|frame| (calls[&frame.0] == 1) == is_unique);
            let roots = chosen.flat_map(|frame| frame.1.iter().cloned());
            routes.follow(reader, roots.map(|(name, it)| (is_unique.then(|| name.to_owned()), it)));
        }
        routes
    }

    /// A live object as a whole, and what to call it.
    pub fn whole(&self, reader: &Reader, object: Object) -> Option<(Stem, Place)> {
        let route = self.found.get(&object);
        let place = reader.whole(object, route.map(|route| route.pointee))?;
        let stem = route.and_then(|route| stem(route, &place));
        Some((stem.unwrap_or_else(|| Stem::Value(reader.label(object))), place))
    }

    pub fn pointee(&self, object: Object) -> Option<TypeId> {
        self.found.get(&object).map(|route| route.pointee)
    }

    fn is_done(&self) -> bool {
        self.wanted.is_some_and(|wanted| self.found.contains_key(&wanted))
    }

    fn follow(&mut self, reader: &Reader, roots: impl Iterator<Item = (Option<String>, Place)>) {
        let roots = roots.map(|(name, place)| (Trail::at(name.map(Stem::Value)), place));
        self.walk.add_roots(reader, roots);
        while !self.is_done()
            && let Some(next) = self.walk.next_pointer(reader, Trail::extended)
        {
            let pointee = reader.completed(next.pointee);
            let route = Route { pointer: next.tag.expression(), pointee };
            self.arrive(reader, next.address, route);
        }
    }

    fn arrive(&mut self, reader: &Reader, address: u64, route: Route) {
        let object = Object::of(address);
        let is_typed = reader.types.bare(route.pointee) != TypeId::VOID;
        if offset_of(address) != 0 || !is_typed || !is_block(reader, object) {
            return;
        }
        let Some(place) = reader.whole(object, Some(route.pointee)) else { return };
        let is_its_type = reader.types.bare(place.ty) == reader.types.bare(route.pointee);
        if is_its_type && !self.found.contains_key(&object) {
            self.walk.enqueue(reader, Trail::at(stem(&route, &place)), place);
            self.found.insert(object, route);
        }
    }
}

/// The variables that the speaker's line names and that hold pointers, from its access on.
fn variables_of_line(reader: &Reader, speaker: Speaker<'_>) -> Vec<(String, Place)> {
    let image = reader.image;
    let local = speaker.thread.local.as_deref().map_or(&[][..], Vec::as_slice);
    let frame = (!local.is_empty()).then(|| stack::user_frames(image, local).next()).flatten();
    let own = frame.map(|frame| locals(image, local, frame)).unwrap_or_default();
    let find = |name: &str| {
        let own = own.iter().rfind(|it| it.0 == name).map(|it| (name.to_owned(), it.1.clone()));
        own.or_else(|| globals(image).find(|it| it.0 == name))
    };
    let named = names_from(image, speaker.location).into_iter().filter_map(find);
    named.filter(|(_, place)| reader.has_pointers(place.ty)).take(MOST_IN_LINE).collect()
}

fn stem(route: &Route, block: &Place) -> Option<Stem> {
    let pointer = route.pointer.clone()?;
    Some(if block.count.is_some() { Stem::Value(pointer) } else { Stem::Through(pointer) })
}

/// Whether an object has no name of its own.
pub fn is_block(reader: &Reader, object: Object) -> bool {
    let purpose = reader.header(object).map(|header| header.purpose);
    matches!(
        purpose,
        Some(Purpose::Heap { .. } | Purpose::Alloca | Purpose::NamedSemaphore | Purpose::Mapping)
    )
}

/// A live object as a whole, and what to call it.
pub fn named(
    reader: &Reader,
    world: &World,
    speaker: Option<Speaker<'_>>,
    object: Object,
) -> Option<(Stem, Place)> {
    if is_block(reader, object) {
        let routes = Routes::survey(reader, world, speaker, Some(object));
        let used = speaker.and_then(|it| reader.record_used_at(object, it.location));
        let is_routed =
            routes.pointee(object).is_some_and(|it| reader.types.record_of(it).is_some());
        if used.is_none() || is_routed {
            return routes.whole(reader, object);
        }
        return Some((Stem::Value(reader.label(object)), reader.whole(object, used)?));
    }
    Some((Stem::Value(reader.label(object)), reader.whole(object, None)?))
}
