//! Expressions that a user types: compiled like the program, and run on a copy of a frame.

use std::cell::RefCell;
use std::ops::Range;
use std::sync::{Arc, Mutex};

use rustc_hash::FxHashMap;

use super::labels;
use super::reader::{Place, Reader, Store, Through};
use super::variables::Viewer;
use crate::lang::c::compile_query;
use crate::lang::c::ir::{FunctionId, Instr, Operand, Pc, Query, address_of};
use crate::lang::c::types::Type;
use crate::lang::c::vm::compute::{self, Event, unpack, value};
use crate::lang::c::vm::image::Image;
use crate::lang::c::vm::stack::{self, Field, Frame, Record};
use crate::system::program::{Address, Condition, Datum, Expression, Object, Scope, Variable};

/// Statements that an expression may run, in GNU's `({ … })`.
const FUEL: u32 = 10_000;

/// A frame and the thread that it is in.
pub type Setting<'a> = Option<(&'a [u64], Frame)>;

pub fn compile(image: &Image, at: Option<(FunctionId, Pc)>, text: &str) -> Result<Query, String> {
    compile_query(&image.program, at, text).map_err(|error| error.summary())
}

/// Why an expression has no value.
pub struct Problem {
    cause: String,
    /// The bytes that it reads in an object which is gone, if that is the cause.
    freed: Option<Range<Address>>,
}

impl From<&str> for Problem {
    fn from(cause: &str) -> Self {
        Problem { cause: cause.to_owned(), freed: None }
    }
}

/// Where the value of an expression lies. The reader must have the expression's types.
pub fn run(reader: &Reader, query: &Query, setting: Setting) -> Result<Place, Problem> {
    let mut registers =
        setting.map_or(Vec::new(), |(local, frame)| local[frame.registers()].into());
    registers.resize(registers.len().max(query.words as usize), 0);
    let mut pc = 0;
    let mut fuel = FUEL;
    loop {
        let event = compute::run(&query.code, &mut registers, &mut pc, &mut fuel);
        match (event, &query.code[pc as usize]) {
            (Event::Overflow, _) => {}
            (Event::DivisionByZero, _) => return Err("it divides by zero".into()),
            (Event::Outside { .. }, _) => return Err("it reads outside an array".into()),
            (_, &Instr::Load { to, address, format, .. }) => {
                let store = readable(reader, value(&registers, address), format.bytes().into())?;
                let bytes = reader.bytes(&store, format.bytes().into());
                unpack(&bytes, format, &mut registers[to as usize..]);
            }
            (_, &Instr::ThreadLocal { to, global }) => {
                let (local, _) = setting.ok_or("a thread-local variable needs a thread")?;
                registers[to as usize] =
                    match stack::record(local, Record::ThreadLocal, global.into()) {
                        0 => address_of(reader.image.program.globals[global as usize].object),
                        address => address,
                    };
            }
            (_, &Instr::Return { value: result, words }) => {
                return result_of(reader, query, &registers, result, words);
            }
            _ => return Err("an expression here may only read and compute".into()),
        }
        pc += 1;
    }
}

fn result_of(
    reader: &Reader,
    query: &Query,
    registers: &[u64],
    result: Operand,
    words: u32,
) -> Result<Place, Problem> {
    let store = match result {
        _ if query.in_memory => {
            readable(reader, value(registers, result), query.types.size(query.ty).unwrap_or(0))?
        }
        Operand::Reg(first) => {
            Store::Private(registers[first as usize..(first + words) as usize].into(), 0)
        }
        Operand::Const(constant) => Store::Private([constant].into(), 0),
    };
    Ok(Place { store, ty: query.ty, count: None })
}

fn readable(reader: &Reader, address: Address, bytes: u64) -> Result<Store, Problem> {
    let object = Object::of(address);
    let problem = match reader.room(address) {
        Some(room) if room >= bytes => return Ok(Store::Memory(address)),
        _ if reader.size_of_object(object).is_some() => "outside an object",
        _ if address < 1 << 16 => "through a null pointer",
        _ if object.is_allocated() => "through a freed or dangling pointer",
        _ => "through a pointer to no object",
    };
    let freed = (object.is_allocated() && reader.header(object).is_none())
        .then(|| address..address + bytes.max(1));
    Err(Problem { cause: format!("it reads {problem}"), freed })
}

type Site = Option<(FunctionId, Pc)>;
type Compiled = Result<Arc<Query>, String>;

/// An expression, which is compiled for each place at which it is asked for.
pub struct Typed {
    image: Arc<Image>,
    text: String,
    /// By that place, and by the text with its labels resolved.
    compiled: Mutex<FxHashMap<(Site, String), Compiled>>,
}

impl Typed {
    /// Refuses an expression that makes sense in no scope of the program.
    pub fn new(image: &Arc<Image>, text: &str) -> Result<Typed, String> {
        let mut verdict = compile(image, None, text).map(drop);
        let names: Vec<&str> = text.split(|it: char| !it.is_alphanumeric() && it != '_').collect();
        for (id, function) in (0..).zip(&image.program.functions).filter(|it| !it.1.system) {
            for local in function.locals.iter().filter(|local| names.contains(&&*local.name)) {
                if verdict.is_err() && !local.name.is_empty() {
                    verdict = compile(image, Some((id, local.scope.start)), text).map(drop);
                }
            }
        }
        // The type behind a label is known only in a configuration.
        if labels::first_label(text).is_none() {
            verdict?;
        }
        Ok(Typed { image: image.clone(), text: text.to_owned(), compiled: Mutex::default() })
    }

    pub fn query(&self, scope: Scope<'_>) -> Compiled {
        let reader = Reader::new(&self.image, scope.world.memory());
        let text = labels::resolved(&reader, scope.world, &self.text)?;
        let at = self.setting(scope).map(|(local, frame)| (frame.function, frame.pc(local)));
        let mut compiled = self.compiled.lock().unwrap_or_else(|poison| poison.into_inner());
        let query = compiled.entry((at, text));
        query.or_insert_with_key(|(_, text)| compile(&self.image, at, text).map(Arc::new)).clone()
    }

    fn setting<'a>(&self, scope: Scope<'a>) -> Setting<'a> {
        let local = scope.local?;
        Some((&local[..], stack::user_frames(&self.image, local).nth(scope.frame)?))
    }

    /// With the viewer that knows its types.
    fn run(&self, scope: Scope<'_>) -> Result<(Viewer, Result<Place, Problem>), String> {
        let query = self.query(scope)?;
        let memory = scope.world.memory().clone();
        let viewer = Viewer { image: self.image.clone(), memory, query: Some(query.clone()) };
        let place = run(&viewer.reader(), &query, self.setting(scope));
        Ok((viewer, place))
    }
}

impl Expression for Typed {
    fn evaluate(&self, scope: Scope<'_>) -> Result<Variable, String> {
        let (viewer, place) = self.run(scope)?;
        let place = place.map_err(|it| format!("`{}` has no value: {}", self.text, it.cause))?;
        Ok(viewer.variable(self.text.clone(), &place))
    }

    fn freed_bytes(&self, scope: Scope<'_>) -> Option<Range<Address>> {
        self.run(scope).ok()?.1.err()?.freed
    }
}

/// A condition on the globals.
pub struct Global {
    image: Arc<Image>,
    query: Query,
}

impl Global {
    pub fn new(image: &Arc<Image>, text: &str) -> Result<Global, String> {
        // Its own errors first, so that they point into what was typed.
        let bare = compile(image, None, text)?;
        if let Type::Record(_) | Type::Void = bare.types.kind(bare.ty) {
            let ty = bare.types.spell(bare.ty);
            return Err(format!("`{text}` is a `{ty}`, and a condition is a number or a pointer"));
        }
        if bare.code.iter().any(|instruction| matches!(instruction, Instr::ThreadLocal { .. })) {
            return Err(format!("`{text}` names a thread-local variable, which is no global"));
        }
        Ok(Global { image: image.clone(), query: compile(image, None, &format!("!!({text}\n)"))? })
    }
}

impl Condition for Global {
    fn holds(&self, word: &mut dyn FnMut(Address) -> u64) -> bool {
        let words = Through(RefCell::new(word));
        let reader = Reader { image: &self.image, types: &self.query.types, words: &words };
        run(&reader, &self.query, None).is_ok_and(|place| reader.byte(&place.store) != 0)
    }
}

/// `errno`, which is a macro in C and so no name of the program's.
pub struct Errno;

impl Expression for Errno {
    fn evaluate(&self, scope: Scope<'_>) -> Result<Variable, String> {
        let local = scope.local.ok_or("`errno` needs a thread")?;
        let code = stack::field(local, Field::Errno) as i32;
        Ok(Variable::plain("errno", Datum::Integer(code.into())))
    }
}
