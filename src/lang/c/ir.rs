//! A compiled and linked program: its instructions, its static memory and its debug information.
//!
//! **Frames.** A call's private state is [`Function::words`] words of 64 bits, all zero at first.
//! A [`Reg`] is an index among them. A scalar takes one word, in the form that [`Scalar`] gives.
//! Anything larger (a struct value, a private array, an `__int128`, a `long double`) takes
//! consecutive words, which hold its bytes in little-endian order.
//!
//! **Memory.** All else is an object in shared memory. A pointer is `object << 30 | offset`, and an
//! object's first byte is at offset 4096: see [`address_of`]. Numbers 1 to `statics.len()` are the
//! program's own; the interpreter gives out the rest. Only `Load`, `Store`, `Copy`, `Zero`,
//! `Update`, `CompareExchange`, `Create`, `Destroy`, `Return` and calls touch memory.

mod instruction;

use std::ops::Range;
use std::sync::{Arc, OnceLock};

pub use instruction::*;

use super::liveness::Liveness;
use super::types::{Name, TypeId, Types};

/// Bits of a pointer that hold the offset.
pub const OFFSET_BITS: u32 = 30;
/// The offset of an object's first byte, so that a pointer just before it still names it.
pub const FIRST_BYTE: u64 = 4096;

/// A pointer to the first byte of an object.
pub const fn address_of(object: u32) -> u64 {
    (object as u64) << OFFSET_BITS | FIRST_BYTE
}

/// An index into [`Executable::functions`].
pub type FunctionId = u32;
/// An index into [`Executable::globals`].
pub type GlobalId = u32;
/// An index into [`Executable::externals`].
pub type ExternalId = u32;
/// An index into [`Executable::assertions`].
pub type AssertionId = u32;
/// An index into [`Executable::files`].
pub type FileId = u32;

/// A place in a source. Lines and columns count from 1, and columns count characters.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Location {
    pub file: FileId,
    pub line: u32,
    pub column: u32,
}

#[derive(Clone, Debug)]
pub struct SourceFile {
    /// As the user or the `#include` named it.
    pub path: String,
    /// `None` for a system header, whose code a person does not want to stop in.
    pub text: Option<Arc<str>>,
}

#[derive(Debug)]
pub struct Executable {
    pub types: Types,
    /// The file that holds `main` need not be the first.
    pub files: Vec<SourceFile>,
    /// What the object numbered `index + 1` is.
    pub statics: Vec<Static>,
    pub globals: Vec<Global>,
    /// Every function of the user's own files, and those of system headers that they use.
    pub functions: Vec<Function>,
    /// The functions that are used and not defined: the library's, or ones that are not modelled.
    pub externals: Vec<External>,
    pub assertions: Vec<Assertion>,
    /// Where the first thread starts, with `argc`, `argv` and `envp`. It is `main`, unless there
    /// are constructors or destructors: then it calls those, `atexit`, `main` and `exit`.
    pub entry: FunctionId,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Static {
    Global(GlobalId),
    Function(FunctionId),
    External(ExternalId),
}

impl Executable {
    /// What the object of this number is, if it is one of the program's own.
    pub fn object(&self, number: u64) -> Option<Static> {
        self.statics.get(usize::try_from(number.checked_sub(1)?).ok()?).copied()
    }

    /// What `pointer` points to the very start of, if that is one of the program's own objects.
    pub fn pointed_at(&self, pointer: u64) -> Option<Static> {
        let offset = pointer & ((1 << OFFSET_BITS) - 1);
        self.object(pointer >> OFFSET_BITS).filter(|_| offset == FIRST_BYTE)
    }

    /// 0, 1 or 2, if `pointer` is the `FILE *` of a standard stream.
    pub fn stream(&self, pointer: u64) -> Option<u8> {
        let Static::Global(id) = self.pointed_at(pointer)? else { return None };
        match self.globals[id as usize].origin {
            Origin::Stream(descriptor) => Some(descriptor),
            _ => None,
        }
    }
}

/// An object that lasts for the whole run, or for the whole of a thread.
#[derive(Clone, Debug)]
pub struct Global {
    /// Empty for a literal.
    pub name: Name,
    pub ty: TypeId,
    pub object: u32,
    pub size: u64,
    /// Its first bytes. The rest are zero. Pointers in it are final: nothing is relocated.
    pub initial: Vec<u8>,
    /// It never changes, so a load of it is no shared access, and a store to it is a failure.
    pub read_only: bool,
    /// Each thread has its own copy, which [`Instr::ThreadLocal`] finds. No code uses `object`.
    pub thread_local: bool,
    pub origin: Origin,
    pub location: Location,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Origin {
    /// Declared at file scope.
    Variable,
    /// Declared `static` inside this function.
    StaticLocal(FunctionId),
    /// A string literal, or a compound literal at file scope.
    Literal,
    /// Belongs to the library, like `stdout` and the tables of `ctype.h`. It is not to be listed.
    Library,
    /// What `stdin`, `stdout` or `stderr` points to, with its descriptor. It has no bytes.
    Stream(u8),
}

#[derive(Clone, Debug)]
pub struct External {
    /// As the source spells it, without `__builtin_`. `__asm__("…")` renamings are ignored.
    pub name: Name,
    /// It is the system's, and not one whose source the user has left out.
    pub is_of_system: bool,
}

#[derive(Clone, Debug)]
pub struct Assertion {
    pub location: Location,
    /// The condition, as the source has it.
    pub text: String,
    /// The operands of the condition's outermost `&&`s. Empty if it has none.
    pub parts: Vec<String>,
}

#[derive(Debug)]
pub struct Function {
    pub name: Name,
    /// Its `Type::Function`.
    pub ty: TypeId,
    pub object: u32,
    /// Of its name.
    pub location: Location,
    /// It comes from a system header or from the library.
    pub system: bool,
    /// It never runs off its end, and every jump and register in it is in range.
    pub code: Vec<Instr>,
    /// One for each instruction.
    pub locations: Vec<Location>,
    /// The size of its frame.
    pub words: u32,
    /// A call lays its arguments' words end to end, and copies the first `parameter_words` of them
    /// to the start of the frame. Those that are missing are zero.
    pub parameter_words: u32,
    /// For a variadic function: a call makes an object of the remaining words, and puts its address
    /// here. The register is among `objects`. The first 8 bytes of a `va_list` point to the next
    /// word of that object; `va_start` and `va_arg` are plain loads and stores.
    pub variadic: Option<Reg>,
    /// The registers that hold the addresses of its locals in memory: each is zero while there is
    /// no such object. However a frame ends, these objects end with it. They are never dead.
    pub objects: Vec<Reg>,
    /// Parameters first, in order. An inner declaration comes after the outer one that it hides.
    pub locals: Vec<Local>,
    /// Where it follows a pointer to a struct or a union, with that type.
    pub records_used: Vec<(Location, TypeId)>,
    pub(super) liveness: OnceLock<Liveness>,
}

impl Function {
    /// The words whose values cannot matter to a run that is about to execute `pc`. The search
    /// zeroes them, so that they do not tell equal states apart.
    pub fn dead(&self, pc: Pc) -> &[Range<Reg>] {
        self.liveness().before(pc)
    }

    /// The same for a frame that waits for the `Call` at `pc` to return: its arguments have been
    /// passed and its result is not yet written.
    pub fn dead_during_call(&self, pc: Pc) -> &[Range<Reg>] {
        self.liveness().during(pc)
    }

    /// The locals that a person can name at `pc`. A debugger that zeroes dead words spares theirs.
    pub fn in_scope(&self, pc: Pc) -> impl DoubleEndedIterator<Item = &Local> {
        self.locals.iter().filter(move |local| local.scope.contains(&pc))
    }

    fn liveness(&self) -> &Liveness {
        self.liveness.get_or_init(|| Liveness::of(self))
    }
}

#[derive(Clone, Debug)]
pub struct Local {
    /// Empty for a compound literal or another unnamed object.
    pub name: Name,
    pub ty: TypeId,
    pub home: Home,
    /// The instructions at which it is in scope.
    pub scope: Range<Pc>,
    pub location: Location,
}

/// Where a local lives.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Home {
    /// In the frame: a scalar in one word in the form of [`Scalar`], or bytes in several.
    Frame { first: Reg, words: u32 },
    /// In the object whose address is in this register, which is one of [`Function::objects`].
    Object(Reg),
    /// A static local.
    Global(GlobalId),
}

/// A compiled `print` expression or condition. It calls nothing and stores nothing in memory.
///
/// Run `code` on a frame of `words` words that starts with a copy of the selected frame, if there
/// is one. It ends with a `Return` of the value, or of the value's address if `in_memory`.
#[derive(Debug)]
pub struct Query {
    pub code: Vec<Instr>,
    pub words: u32,
    /// The program's types, and those that the expression adds.
    pub types: Types,
    pub ty: TypeId,
    /// The expression names an object in memory (not a bit-field), like `a`, `*p` or `p->next`.
    pub in_memory: bool,
}
