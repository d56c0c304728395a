//! The memory that the library keeps between calls, and hands out pointers to. It is shared like any
//! global, and has a name that stories can use.

use super::{Call, messages};
use crate::lang::c::ir::{Executable, Global, Origin, Static, address_of};
use crate::lang::c::types::TypeId;
use crate::system::program::Address;

/// The room that each of the library's messages has.
pub const MESSAGE_BYTES: u64 = 64;
/// Those of `strerror` that are known, from 0.
pub const ERRORS: u64 = 134;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Owned {
    TokenPosition,
    Congruential,
    BrokenDownTime,
    TimeText,
    /// The names of the local time zone and of the universal one, in four bytes each.
    Zones,
    ErrorMessages,
    SignalMessages,
    UnknownMessage,
}

const SPLITTERS: &[&str] =
    &["gmtime", "localtime", "gmtime_r", "localtime_r", "ctime", "mktime", "timelocal", "timegm"];

/// Each with its name and the functions that use it.
const ALL: [(Owned, &str, &[&str]); 8] = [
    (Owned::TokenPosition, "strtok's position", &["strtok"]),
    (Owned::Congruential, "drand48's state", &["srand48", "drand48", "lrand48", "mrand48"]),
    (Owned::BrokenDownTime, "localtime's result", &["gmtime", "localtime", "ctime"]),
    (Owned::TimeText, "asctime's result", &["asctime", "ctime"]),
    (Owned::Zones, "the time zone's name", SPLITTERS),
    (Owned::ErrorMessages, "strerror's result", &["strerror"]),
    (Owned::SignalMessages, "strsignal's result", &["strsignal"]),
    (Owned::UnknownMessage, "the library's message", &["strerror", "strsignal"]),
];

impl Owned {
    /// Gives a program a global for each that it needs.
    pub fn add_to(program: &mut Executable) -> Vec<(Owned, Address)> {
        let mut added = Vec::new();
        for (owned, name, users) in ALL {
            if !program.externals.iter().any(|external| users.contains(&&*external.name)) {
                continue;
            }
            let initial = owned.constant_bytes();
            let ty = owned.ty(program, initial.len() as u64);
            program.statics.push(Static::Global(program.globals.len() as u32));
            let object = program.statics.len() as u32;
            program.globals.push(Global {
                name: name.into(),
                ty,
                object,
                size: program.types.size(ty).unwrap_or(0),
                read_only: !initial.is_empty(),
                initial,
                thread_local: false,
                origin: Origin::Library,
                location: Default::default(),
            });
            added.push((owned, address_of(object)));
        }
        added
    }

    fn constant_bytes(self) -> Vec<u8> {
        let padded = |message: String| {
            message
                .into_bytes()
                .into_iter()
                .chain(std::iter::repeat(0))
                .take(MESSAGE_BYTES as usize)
        };
        match self {
            Owned::Zones => b"UTC\0GMT\0".to_vec(),
            Owned::ErrorMessages => {
                (0..ERRORS as i32).map(messages::error).flat_map(padded).collect()
            }
            Owned::SignalMessages => (0..=64).map(messages::signal).flat_map(padded).collect(),
            _ => Vec::new(),
        }
    }

    fn ty(self, program: &mut Executable, constant_bytes: u64) -> TypeId {
        const BROKEN_DOWN_BYTES: u64 = 56;
        let types = &mut program.types;
        match self {
            Owned::TokenPosition => types.pointer_to(TypeId::CHAR),
            Owned::Congruential => TypeId::UNSIGNED_LONG,
            Owned::BrokenDownTime => {
                let is_it = |&ty: &TypeId| {
                    types.size(ty) == Some(BROKEN_DOWN_BYTES)
                        && types.record_of(ty).is_some_and(|it| it.tag.as_deref() == Some("tm"))
                };
                let declared = types.all().find(is_it);
                declared.unwrap_or_else(|| types.array_of(TypeId::INT, BROKEN_DOWN_BYTES / 4))
            }
            _ => types.array_of(TypeId::CHAR, constant_bytes.max(2 * MESSAGE_BYTES)),
        }
    }
}

impl Call<'_, '_> {
    /// The function that is being called has to be among its users.
    pub fn owned(&self, wanted: Owned) -> Address {
        self.image.owned.iter().find(|it| it.0 == wanted).map_or(0, |it| it.1)
    }
}
