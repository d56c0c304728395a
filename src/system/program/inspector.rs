//! How a language shows a configuration to people: their own names, values and lines.

use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

use serde_json::{Map, Value};

use super::{Access, Address, Assumption, Local, Location, Object, World};
use super::{Stamp, Thread};
use crate::base::limits;
use crate::system::table::ThreadId;

/// A file that locations point into.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct SourceFile {
    /// As the user would write it: the path that was given or included.
    pub name: String,
    pub text: String,
}

/// A value without its parts.
#[derive(Clone, Debug, PartialEq)]
pub enum Datum {
    Bool(bool),
    Integer(i128),
    Float(f64),
    /// A value as its language spells it: a pointer (`&savings`, `NULL`), or a string.
    Text(String),
    /// A number that has a spelling of its own: an enumerator, or a character.
    Named(i128, String),
    /// Who holds it is in [`World::holders`].
    Lock(Address),
    /// Its count.
    Semaphore(i128),
    /// A condition variable or a barrier. Who sleeps there is in [`World::sleepers`].
    Sleepers(Address),
    /// A thread's handle.
    Thread(Object),
    Array,
    Record,
}

/// A name with its value in one configuration.
#[derive(Clone)]
pub struct Variable {
    /// Within its parent: `savings`, `balance`, `[2]`, or `*` for what a pointer points to.
    pub name: String,
    pub datum: Datum,
    /// Its bytes, if it lies in shared memory.
    pub place: Option<Range<Address>>,
    /// The elements, the fields, or what it points to.
    pub parts: Option<Arc<dyn Parts>>,
}

/// The parts of a variable, made only when they are shown. It keeps what it needs of its world.
pub trait Parts: Send + Sync {
    fn count(&self) -> usize;

    fn get(&self, index: usize) -> Option<Variable>;
}

/// One call that is under way.
#[derive(Clone)]
pub struct Frame {
    pub function: String,
    /// Its next step, or for a caller the call.
    pub location: Location,
    /// The parameters and the locals that are in scope.
    pub variables: Vec<Variable>,
}

/// One variable, element or field that a step read or wrote.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Change {
    /// In full, such as `savings.balance` or `slot[2]`.
    pub name: String,
    pub place: Range<Address>,
    /// The value before the step.
    pub old: String,
    /// The value after it, if it was written.
    pub new: Option<String>,
}

/// What is known of a wait for the operating system.
#[derive(Default)]
pub struct SystemWait {
    /// What follows "waits", such as "for input on descriptor 3".
    pub awaited: String,
    /// Clauses, such as "descriptor 3 is an eventfd whose count is 0".
    pub facts: Vec<String>,
    pub last_transfer: Option<Stamp>,
    /// The other threads whose code can still lead to a call that would help.
    pub providers: Vec<ThreadId>,
    /// What such a call does, such as "writes or closes".
    pub relief: &'static str,
}

/// Where the names of an expression are looked up: in a frame if there is one, then the globals.
#[derive(Clone, Copy)]
pub struct Scope<'a> {
    pub world: &'a World,
    pub local: Option<&'a Local>,
    /// 0 is the innermost call.
    pub frame: usize,
}

/// An expression that was typed at the prompt. Evaluating one changes nothing.
pub trait Expression: Send + Sync {
    fn evaluate(&self, scope: Scope<'_>) -> Result<Variable, String>;

    /// The bytes that it would read in an object which is gone, if that is why it has no value.
    fn freed_bytes(&self, _scope: Scope<'_>) -> Option<Range<Address>> {
        None
    }
}

/// A condition on the globals, for a search.
pub trait Condition: Send + Sync {
    /// `word` reads shared memory. A condition that cannot be evaluated does not hold.
    fn holds(&self, word: &mut dyn FnMut(Address) -> u64) -> bool;
}

/// A program in its own terms. No step depends on it. Searches use it to read a question, to tell
/// outcomes apart and to word what they report.
pub trait Inspector: Send + Sync {
    /// The sources, the one that was opened first.
    fn files(&self) -> &[SourceFile];

    /// Whether the language has only programs of one file, so that a place needs no file name.
    fn is_always_one_file(&self) -> bool;

    /// A file by its name, or else by the end of its path. With no name, the first.
    fn file_named(&self, name: Option<&str>) -> Option<u16> {
        let Some(name) = name else { return Some(0) };
        let files = self.files();
        let by_end = || files.iter().position(|file| Path::new(&file.name).ends_with(name));
        files.iter().position(|file| file.name == name).or_else(by_end).map(|file| file as u16)
    }

    /// What every proof about this program takes for granted, whatever its runs meet.
    fn assumptions(&self) -> Vec<Assumption>;

    /// Whether some step can begin on this line or run through it.
    fn has_step_on(&self, file: u16, line: u32) -> bool;

    /// The first step of the function with this name.
    fn function_start(&self, name: &str) -> Option<Location>;

    /// The globals, locks among them, in the order of the source.
    fn globals(&self, world: &World) -> Vec<Variable>;

    /// The first `most` locals that another thread can reach or has written, as far as is seen.
    fn shared_locals(&self, world: &World, most: usize) -> Vec<Variable>;

    /// The first `most` live blocks of the heap.
    fn heap(&self, world: &World, most: usize) -> Vec<Variable>;

    /// The descriptors that the program has opened, each with words for what it leads to.
    fn descriptors(&self, _world: &World) -> Vec<Variable> {
        Vec::new()
    }

    /// For a thread that waits for [`super::Awaited::System`] with this code.
    fn system_wait(&self, _world: &World, _thread: &Thread, _code: u64) -> SystemWait {
        SystemWait::default()
    }

    /// What [`Self::heap`] calls an object, if that is a live block of the heap.
    fn block_name(&self, world: &World, object: Object) -> Option<String>;

    /// Some of a thread's calls, where 0 is the innermost.
    fn frames(&self, world: &World, local: &Local, wanted: Range<usize>) -> Vec<Frame>;

    /// The source of the thread's next statement, on one line and without its `;`.
    fn statement(&self, local: &Local) -> String;

    /// What the user calls the lock, semaphore, condition or variable at an address.
    fn name_at(&self, world: &World, address: Address) -> String;

    /// Whether a thread holds a lock as one of its readers.
    fn holds_for_reading(&self, _local: &Local, _lock: Address) -> bool {
        false
    }

    /// The variables behind the accesses of a step from `before` to `after`, hidden ones left out.
    fn changes(&self, before: &World, after: &World, accesses: &[Access]) -> Vec<Change>;

    /// Reads an expression, and refuses a name that the program has in no scope.
    fn expression(&self, text: &str) -> Result<Arc<dyn Expression>, String>;

    /// The type of an expression, or the one that a name stands for. Members have a line each.
    fn type_of(&self, text: &str, scope: Scope<'_>) -> Result<String, String>;

    /// Reads a condition that mentions only globals.
    fn condition(&self, text: &str) -> Result<Arc<dyn Condition>, String>;

    /// The global state as one name, for JSON and exports.
    fn state_name(&self, world: &World) -> String;

    /// A thread's stack as names, top first, for JSON and exports.
    fn symbols(&self, local: &Local) -> Vec<String>;
}

impl Variable {
    /// A value with no parts and no place.
    pub fn plain(name: impl Into<String>, datum: Datum) -> Self {
        Variable { name: name.into(), datum, place: None, parts: None }
    }

    pub fn part_count(&self) -> usize {
        self.parts.as_ref().map_or(0, |parts| parts.count())
    }

    pub fn each_part(&self) -> impl Iterator<Item = Variable> {
        (0..self.part_count()).filter_map(|index| self.parts.as_ref()?.get(index))
    }

    /// Whether it counts as true in a condition. `None` for what is no number or pointer.
    pub fn truth(&self) -> Option<bool> {
        match &self.datum {
            Datum::Bool(value) => Some(*value),
            Datum::Integer(value) | Datum::Semaphore(value) | Datum::Named(value, _) => {
                Some(*value != 0)
            }
            Datum::Float(value) => Some(*value != 0.0),
            Datum::Text(text) => Some(text != "NULL"),
            _ => None,
        }
    }

    /// Whether it is a lock, a semaphore or a condition, or an array of them: none of the data.
    pub fn is_synchronisation(&self) -> bool {
        match self.datum {
            Datum::Lock(_) | Datum::Semaphore(_) | Datum::Sleepers(_) => true,
            Datum::Array => self.each_part().next().is_some_and(|first| first.is_synchronisation()),
            _ => false,
        }
    }

    /// The value on one line. Parts are spelled out until it is about `width` bytes long.
    pub fn show(&self, world: &World, width: usize) -> String {
        let (open, close) = match &self.datum {
            Datum::Bool(value) => return value.to_string(),
            Datum::Integer(value) | Datum::Semaphore(value) => return value.to_string(),
            Datum::Float(value) => return format!("{value:?}"),
            Datum::Text(text) | Datum::Named(_, text) => return text.clone(),
            Datum::Lock(address) => return world.describe_lock(*address),
            Datum::Sleepers(address) => return world.describe_sleepers(*address),
            Datum::Thread(handle) => return world.describe_handle(*handle),
            Datum::Array => ('[', ']'),
            Datum::Record => ('{', '}'),
        };
        let mut text = String::from(open);
        for (index, part) in self.each_part().enumerate() {
            if index > 0 {
                text.push_str(", ");
            }
            if text.len() >= width {
                text.push('…');
                break;
            }
            if self.datum == Datum::Record {
                text.push_str(&format!("{} = ", part.name));
            }
            text.push_str(&part.show(world, width.saturating_sub(text.len())));
        }
        text.push(close);
        text
    }

    /// Numbers, truth values, arrays and records as JSON has them, and all else as text.
    pub fn json(&self, world: &World) -> Value {
        let parts = || self.each_part().take(limits::ELEMENTS);
        match &self.datum {
            Datum::Bool(value) => Value::from(*value),
            Datum::Integer(value) | Datum::Semaphore(value) | Datum::Named(value, _) => {
                serde_json::Number::from_i128(*value)
                    .map_or_else(|| Value::from(value.to_string()), Value::Number)
            }
            Datum::Float(value) if value.is_finite() => Value::from(*value),
            Datum::Array => parts().map(|part| part.json(world)).collect(),
            Datum::Record => {
                let fields = parts().map(|part| (part.name.clone(), part.json(world)));
                Value::Object(fields.collect::<Map<String, Value>>())
            }
            _ => Value::from(self.show(world, 0)),
        }
    }
}
