//! A loaded program's answers to the debugger.

use std::ops::Range;
use std::sync::Arc;

use super::inspect::reader::{Place, Reader};
use super::inspect::routes::{self, Routes};
use super::inspect::variables::{self, Viewer};
use super::inspect::{changes, queries, sharing, source, typing};
use super::ir::{self, Instr};
use super::library;
use super::library::system::account;
use super::loaded::Loaded;
use super::vm::image::{Image, Purpose};
use super::vm::stack::{self, Record};
use crate::system::program::weak::Consistency;
use crate::system::program::{
    Access, Address, Change, Condition, Datum, Expression, Frame, Inspector, Local, Scope,
};
use crate::system::program::{Assumption, Location, Object, Premise, SourceFile, Variable, World};
use crate::system::program::{SystemWait, Thread};

/// The bytes that one variable may take in the name of a state.
const NAME_WIDTH: usize = 200;
/// The functions by which a program comes to depend on when a signal arrives, or on which files exist.
const SETS_HANDLER: [&str; 4] = ["signal", "sigaction", "sigset", "bsd_signal"];
const FINDS_FILE: [&str; 9] =
    ["open", "openat", "fopen", "freopen", "stat", "lstat", "access", "opendir", "unlink"];

fn viewer(image: &Arc<Image>, world: &World) -> Viewer {
    Viewer { image: image.clone(), memory: world.memory().clone(), query: None }
}

fn user_functions(image: &Image) -> impl Iterator<Item = &ir::Function> {
    image.program.functions.iter().filter(|function| !function.system)
}

/// The thread-local variables that a thread has used.
fn thread_locals(viewer: &Viewer, local: &Local) -> Vec<Variable> {
    let show = |(id, address): (u64, Address)| {
        let global = &viewer.image.program.globals[id as usize];
        viewer.variable(&*global.name, &Place::at(address, global.ty))
    };
    stack::records(local, Record::ThreadLocal).map(show).collect()
}

impl Inspector for Loaded {
    fn files(&self) -> &[SourceFile] {
        &self.image.files
    }

    fn is_always_one_file(&self) -> bool {
        false
    }

    fn assumptions(&self) -> Vec<Assumption> {
        let timed = self.image.launch.semantics.is_timed.then_some(Premise::Timed);
        let volatile = self.image.launch.semantics.volatile_is_atomic;
        let ignored = self.image.launch.ignored_races.iter();
        let ignored = ignored.map(|race| Premise::IgnoredRaces(race.describe(&self.image)));
        let memory = match self.image.consistency {
            Consistency::Sequential => Premise::SequentialConsistency,
            Consistency::Rc11(_) => Premise::NoLoadFromFuture,
            Consistency::Tso => Premise::StoreBuffers,
        };
        let uses_any = |names: &[&str]| names.iter().any(|name| self.image.uses(name));
        [memory]
            .into_iter()
            .chain(uses_any(&SETS_HANDLER).then_some(Premise::PromptSignals))
            .chain(uses_any(&FINDS_FILE).then_some(Premise::OnlyGivenFiles))
            .chain(timed)
            .chain(volatile.then_some(Premise::VolatileIsAtomic))
            .chain(ignored)
            .map(Assumption::from)
            .collect()
    }

    fn has_step_on(&self, file: u16, line: u32) -> bool {
        let is_there = |(instruction, &start): (&Instr, &ir::Location)| match *instruction {
            Instr::Statement { end } => self.image.spans(start, end, (file, line)),
            Instr::Return { .. } => self.image.spans(start, start, (file, line)),
            _ => false,
        };
        let mut functions = user_functions(&self.image);
        functions.any(|function| function.code.iter().zip(&function.locations).any(is_there))
    }

    fn function_start(&self, name: &str) -> Option<Location> {
        let function = user_functions(&self.image).find(|function| &*function.name == name)?;
        let first = function.code.iter().position(|it| matches!(it, Instr::Statement { .. }));
        Some(self.image.location(function.locations[first.unwrap_or(0)]))
    }

    fn globals(&self, world: &World) -> Vec<Variable> {
        let viewer = viewer(&self.image, world);
        variables::globals(&self.image).map(|(name, place)| viewer.variable(name, &place)).collect()
    }

    fn shared_locals(&self, world: &World, most: usize) -> Vec<Variable> {
        let viewer = viewer(&self.image, world);
        let reader = viewer.reader();
        let show = |object: Object| {
            let Purpose::Local(..) = reader.header(object)?.purpose else { return None };
            Some(viewer.variable(reader.qualified_label(object), &reader.whole(object, None)?))
        };
        sharing::shared_locals(&reader, world).into_iter().filter_map(show).take(most).collect()
    }

    fn heap(&self, world: &World, most: usize) -> Vec<Variable> {
        let viewer = viewer(&self.image, world);
        let reader = viewer.reader();
        let objects = world.memory().allocations().map(|(object, _)| object);
        let blocks: Vec<Object> =
            objects.filter(|&object| routes::is_block(&reader, object)).take(most).collect();
        if blocks.is_empty() {
            return Vec::new();
        }
        let routes = Routes::survey(&reader, world, None, None);
        let show = |block: Object| {
            Some(viewer.variable(reader.label(block), &reader.whole(block, routes.pointee(block))?))
        };
        blocks.into_iter().filter_map(show).collect()
    }

    fn descriptors(&self, world: &World) -> Vec<Variable> {
        account::descriptors(world.memory(), &self.linked.system)
    }

    fn system_wait(&self, world: &World, thread: &Thread, code: u64) -> SystemWait {
        account::wait(&self.image, &self.linked.system, world, thread, code)
    }

    fn block_name(&self, world: &World, object: Object) -> Option<String> {
        let reader = Reader::new(&self.image, world.memory());
        routes::is_block(&reader, object).then(|| reader.label(object))
    }

    fn frames(&self, world: &World, local: &Local, wanted: Range<usize>) -> Vec<Frame> {
        let image = &*self.image;
        let viewer = viewer(&self.image, world);
        let frames = stack::user_frames(image, local).enumerate().take(wanted.end);
        let show = |(index, frame): (usize, stack::Frame)| {
            let locals = variables::locals(image, local, frame).into_iter();
            let mut variables: Vec<Variable> =
                locals.map(|(name, place)| viewer.variable(name, &place)).collect();
            if index + 1 == stack::depth(local) {
                variables.extend(thread_locals(&viewer, local));
            }
            if let Some(signal) = library::handled_above(image, local, frame) {
                variables.insert(0, Variable::plain("<handles>", Datum::Text(signal.to_string())));
            }
            if index == 0 && self.linked.is_interruptible {
                variables.extend(library::interrupts_of(world, local));
            }
            let function = image.function(frame.function).name.to_string();
            Frame { function, location: stack::frame_location(image, local, frame), variables }
        };
        frames.skip(wanted.start).map(show).collect()
    }

    fn statement(&self, local: &Local) -> String {
        source::statement(&self.image, local)
    }

    fn name_at(&self, world: &World, address: Address) -> String {
        let reader = Reader::new(&self.image, world.memory());
        match routes::named(&reader, world, None, Object::of(address)) {
            Some((stem, whole)) => stem.with(&reader.descend(whole, address, |_| false).0),
            None => reader.label(Object::of(address)),
        }
    }

    fn holds_for_reading(&self, local: &Local, lock: Address) -> bool {
        stack::record(local, Record::ReadLock, lock) > 0
    }

    fn changes(&self, before: &World, after: &World, accesses: &[Access]) -> Vec<Change> {
        let earlier = viewer(&self.image, before);
        let later = viewer(&self.image, after);
        changes::changes((before, &earlier), (after, &later), accesses)
    }

    fn expression(&self, text: &str) -> Result<Arc<dyn Expression>, String> {
        if text.trim() == "errno" {
            return Ok(Arc::new(queries::Errno));
        }
        Ok(Arc::new(queries::Typed::new(&self.image, text)?))
    }

    fn type_of(&self, text: &str, scope: Scope<'_>) -> Result<String, String> {
        let compile = |text: &str| queries::Typed::new(&self.image, text)?.query(scope);
        let as_type_name = |error| compile(&format!("*(__typeof__({text}) *)0")).map_err(|_| error);
        let query = compile(text).or_else(as_type_name)?;
        Ok(typing::describe(&query.types, query.ty))
    }

    fn condition(&self, text: &str) -> Result<Arc<dyn Condition>, String> {
        Ok(Arc::new(queries::Global::new(&self.image, text)?))
    }

    fn state_name(&self, world: &World) -> String {
        // Released names of states say only `dangling`, and not of what.
        let viewer =
            Viewer { memory: world.memory().without_remains(), ..viewer(&self.image, world) };
        let globals = variables::globals(&self.image).map(|(name, it)| viewer.variable(name, &it));
        let globals: Vec<Variable> = globals.collect();
        let spell = |it: &Variable| format!("{}={}", it.name, it.show(world, NAME_WIDTH));
        format!("({})", globals.iter().map(spell).collect::<Vec<String>>().join(","))
    }

    fn symbols(&self, local: &Local) -> Vec<String> {
        let image = &*self.image;
        let spell = |frame: stack::Frame| {
            let line = stack::frame_location(image, local, frame).line;
            format!("{}:{line}", image.function(frame.function).name)
        };
        stack::user_frames(image, local).map(spell).collect()
    }
}
