//! A compiled program with all that is fixed before it runs: its objects, and its frames' sizes.

use std::sync::OnceLock;

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashSet};

use super::holds_lock::purposes_with_locks;
use super::ignored_races::IgnoredRace;
use super::unwritten::Watch;
use crate::lang::c::consistency;
use crate::lang::c::copies::Copies;
use crate::lang::c::ir::{self, FunctionId, GlobalId, Instr, Pc, Static};
use crate::lang::c::library::{Owned, Rules};
use crate::lang::c::types::TypeId;
use crate::system::program::weak::Consistency;
use crate::system::program::{Address, Location, Object, Semantics, SourceFile, WORD};

/// Holds the library's own state. The program has no pointer to it.
pub const PROCESS: Object = Object(Object::SERIALS - 2);
/// Where each thread finds its own `errno`, which is kept with its frames.
pub const ERRNO: Address = ir::address_of(Object::SERIALS as u32 - 3);

/// How a program is started.
#[derive(Clone, Debug, Default)]
pub struct Launch {
    /// `argv`, from `argv[0]`.
    pub arguments: Vec<Vec<u8>>,
    /// All of standard input.
    pub input: Vec<u8>,
    /// Each `NAME=VALUE`.
    pub environment: Vec<Vec<u8>>,
    pub copies: Copies,
    pub ignored_races: Vec<IgnoredRace>,
    pub semantics: Semantics,
}

/// What an object that is made as the program runs is for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Purpose {
    /// From `malloc` or its kin, with the type of its elements if the call shows it.
    Heap {
        element: Option<TypeId>,
        is_zeroed: bool,
    },
    /// An index into the function's locals.
    Local(FunctionId, u32),
    ThreadLocal(GlobalId),
    /// The further arguments of a variadic call.
    Arguments,
    Alloca,
    NamedSemaphore,
    /// A `FILE` or a `DIR` that the program has opened.
    Stream,
    Directory,
    /// From `mmap`.
    Mapping,
}

/// What the first word of such an object says.
#[derive(Clone, Copy, Debug)]
pub struct Header {
    pub purpose: Purpose,
    pub size: u64,
}

/// An object that is there from the start.
#[derive(Clone, Copy, Debug)]
pub enum Fixed<'a> {
    Global(&'a ir::Global),
    Code(&'a str),
    /// The array `argv`, whose last element also serves as the empty environment.
    ArgumentList {
        size: u64,
    },
    /// The string `argv[index]`.
    Argument {
        index: usize,
        size: u64,
    },
}

/// What the interpreter works out about a function.
#[derive(Debug)]
pub struct Shape {
    /// The words after its registers that say which of them were never written.
    pub shadow_words: usize,
    /// It runs as one step, as SV-COMP has it for a name that starts with `__VERIFIER_atomic_`.
    pub is_atomic: bool,
    watch: OnceLock<Watch>,
}

#[derive(Debug)]
pub struct Image {
    pub program: ir::Executable,
    pub launch: Launch,
    pub rules: &'static Rules,
    /// The memory that the library keeps between calls, of the functions that are used.
    pub owned: Vec<(Owned, Address)>,
    /// The user's own files.
    pub files: Vec<SourceFile>,
    /// One for each function.
    pub shapes: Vec<Shape>,
    pub consistency: Consistency,
    /// For each of the program's files, its index in `files`.
    file_indices: Vec<u16>,
    purposes: IndexSet<Purpose, FxBuildHasher>,
    with_locks: FxHashSet<Purpose>,
}

impl Image {
    pub fn new(mut program: ir::Executable, launch: Launch) -> Image {
        let rules = Rules::of(launch.semantics);
        let owned = Owned::add_to(&mut program);
        let mut files = Vec::new();
        let mut file_indices = Vec::new();
        for file in &program.files {
            let index = u16::try_from(files.len()).ok().filter(|_| file.text.is_some());
            file_indices.push(index.unwrap_or(0));
            if let Some(text) = &file.text {
                files.push(SourceFile { name: file.path.clone(), text: text.to_string() });
            }
        }
        let shapes = program.functions.iter().map(shape).collect();
        let purposes = purposes(&program);
        let consistency = consistency::of(&program, launch.semantics);
        let with_locks = purposes_with_locks(&program, purposes.iter().copied());
        Image {
            rules,
            owned,
            with_locks,
            program,
            launch,
            files,
            shapes,
            consistency,
            file_indices,
            purposes,
        }
    }

    #[inline(always)]
    pub fn function(&self, id: FunctionId) -> &ir::Function {
        &self.program.functions[id as usize]
    }

    /// For each instruction of a function, whether its frame's shadow has to see it. Empty if none.
    #[inline]
    pub fn watched(&self, id: FunctionId) -> &[bool] {
        let shape = &self.shapes[id as usize];
        if shape.shadow_words == 0 {
            return &[];
        }
        &shape.watch.get_or_init(|| Watch::of(self.function(id))).instructions
    }

    #[inline]
    pub fn location(&self, location: ir::Location) -> Location {
        Location {
            file: self.file_indices.get(location.file as usize).copied().unwrap_or(0),
            line: location.line,
            column: u16::try_from(location.column).unwrap_or(u16::MAX),
        }
    }

    /// Whether a stretch of the source takes in a line, which is given with its file.
    pub fn spans(&self, start: ir::Location, end: ir::Location, (file, line): (u16, u32)) -> bool {
        let last = if end.file == start.file { end.line.max(start.line) } else { start.line };
        (start.line..=last).contains(&line) && self.location(start).file == file
    }

    /// Whether the program uses a function of this name that it does not define.
    pub fn uses(&self, name: &str) -> bool {
        self.program.externals.iter().any(|external| &*external.name == name)
    }

    pub fn uses_any(&self, names: &[&str]) -> bool {
        names.iter().any(|name| self.uses(name))
    }

    /// Whether a frame can come to own objects that its code does not show.
    pub fn has_frame_blocks(&self) -> bool {
        self.uses_any(&["alloca", "longjmp", "_longjmp", "siglongjmp"])
    }

    pub fn may_hold_lock(&self, purpose: Purpose) -> bool {
        self.with_locks.contains(&purpose)
    }

    /// The header as a word, which is never zero. `size` is within the limit on objects.
    pub fn encode(&self, Header { purpose, size }: Header) -> u64 {
        let index = self.purposes.get_index_of(&purpose).unwrap_or(0) as u64;
        (index + 1) << Object::OFFSET_BITS | size
    }

    /// `None` for the header of an object that is not alive.
    #[inline]
    pub fn decode(&self, word: u64) -> Option<Header> {
        let index = (word >> Object::OFFSET_BITS).checked_sub(1)?;
        let purpose = *self.purposes.get_index(index as usize)?;
        Some(Header { purpose, size: word & ((1 << Object::OFFSET_BITS) - 1) })
    }

    #[inline]
    pub fn fixed(&self, object: Object) -> Option<Fixed<'_>> {
        let program = &self.program;
        match program.object(object.0) {
            Some(Static::Global(id)) => Some(Fixed::Global(&program.globals[id as usize])),
            Some(Static::Function(id)) => Some(Fixed::Code(&self.function(id).name)),
            Some(Static::External(id)) => Some(Fixed::Code(&program.externals[id as usize].name)),
            None => self.argument_object(object),
        }
    }

    fn argument_object(&self, object: Object) -> Option<Fixed<'_>> {
        let arguments = &self.launch.arguments;
        let index = object.0.checked_sub(Object::of(self.argv()).0)? as usize;
        let Some(index) = index.checked_sub(1) else {
            return Some(Fixed::ArgumentList { size: (arguments.len() as u64 + 1) * WORD });
        };
        Some(Fixed::Argument { index, size: arguments.get(index)?.len() as u64 + 1 })
    }

    pub fn argv(&self) -> Address {
        ir::address_of(self.program.statics.len() as u32 + 1)
    }

    /// Where a variable of the compiler's own unit lies, if the program has it.
    pub fn library_variable(&self, name: &str) -> Option<Address> {
        let mut globals = self.program.globals.iter();
        let global = globals.find(|it| &*it.name == name && it.origin == ir::Origin::Library)?;
        Some(ir::address_of(global.object))
    }

    /// The words of shared memory that are not zero at the start. Constants are not among them.
    pub fn initial_memory(&self) -> Vec<(Address, u64)> {
        let mut memory = Vec::new();
        let mut lay = |start: Address, bytes: &[u8]| {
            let words = (start..).step_by(WORD as usize).zip(bytes.chunks(8).map(word_of));
            memory.extend(words.filter(|&(_, value)| value != 0));
        };
        for global in &self.program.globals {
            if !global.read_only && !global.thread_local {
                lay(ir::address_of(global.object), &global.initial);
            }
        }
        for (index, argument) in (0..).zip(&self.launch.arguments) {
            let string = self.argv() + ((index + 1) << Object::OFFSET_BITS);
            lay(self.argv() + index * WORD, &string.to_le_bytes());
            lay(string, argument);
        }
        memory.sort_unstable();
        memory
    }
}

impl Fixed<'_> {
    pub fn size(self) -> u64 {
        match self {
            Fixed::Global(global) => global.size,
            Fixed::Code(_) => 0,
            Fixed::ArgumentList { size } | Fixed::Argument { size, .. } => size,
        }
    }
}

/// The address of an object's first byte.
#[inline]
pub fn start_of(object: Object) -> Address {
    object.header() + ir::FIRST_BYTE
}

/// How far an address is from its object's first byte.
#[inline]
pub fn offset_of(address: Address) -> i64 {
    address.wrapping_sub(start_of(Object::of(address))) as i64
}

/// Up to eight bytes as a little-endian number.
pub fn word_of(bytes: &[u8]) -> u64 {
    bytes.iter().rev().fold(0, |word, &byte| word << 8 | u64::from(byte))
}

/// Where the statement that an instruction belongs to starts and ends, if it belongs to one.
pub fn statement_around(function: &ir::Function, pc: Pc) -> Option<(ir::Location, ir::Location)> {
    let here = function.locations[pc as usize];
    (0..=pc as usize).rev().find_map(|earlier| {
        let Instr::Statement { end } = function.code[earlier] else { return None };
        let start = function.locations[earlier];
        (earlier == pc as usize || (start..end).contains(&here)).then_some((start, end))
    })
}

fn shape(function: &ir::Function) -> Shape {
    let leaves_unwritten = |it: &Instr| matches!(it, Instr::Clear { initialised: false, .. });
    let has_shadow = function.code.iter().any(leaves_unwritten);
    Shape {
        shadow_words: if has_shadow { Watch::shadow_words(function) } else { 0 },
        is_atomic: function.name.starts_with("__VERIFIER_atomic_"),
        watch: OnceLock::new(),
    }
}

fn purposes(program: &ir::Executable) -> IndexSet<Purpose, FxBuildHasher> {
    let heap = |element| [true, false].map(|is_zeroed| Purpose::Heap { element, is_zeroed });
    let mut purposes = IndexSet::from_iter(heap(None));
    purposes.extend([Purpose::Arguments, Purpose::Alloca, Purpose::NamedSemaphore]);
    purposes.extend(heap(Some(TypeId::CHAR)));
    purposes.extend([Purpose::Stream, Purpose::Directory, Purpose::Mapping]);
    for (id, function) in (0..).zip(&program.functions) {
        for instruction in &function.code {
            match instruction {
                Instr::Create { local, .. } => purposes.extend([Purpose::Local(id, *local)]),
                Instr::ThreadLocal { global, .. } => {
                    purposes.extend([Purpose::ThreadLocal(*global)]);
                }
                Instr::Call(call) => purposes.extend(heap(call.pointee)),
                _ => {}
            }
        }
    }
    purposes
}
