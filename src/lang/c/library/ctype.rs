//! `ctype.h`, in the "C" locale. The tables that glibc's macros read come with the compiler.

use super::{Body, Call, Entry};
use crate::lang::c::compiler::character_classes;
use crate::lang::c::vm::machine::Executed;

pub fn find(name: &str) -> Option<Entry> {
    let body: Body = match name {
        "isupper" => |call| class(call, 0x100),
        "islower" => |call| class(call, 0x200),
        "isalpha" => |call| class(call, 0x400),
        "isdigit" => |call| class(call, 0x800),
        "isxdigit" => |call| class(call, 0x1000),
        "isspace" => |call| class(call, 0x2000),
        "isprint" => |call| class(call, 0x4000),
        "isgraph" => |call| class(call, 0x8000),
        "isblank" => |call| class(call, 0x1),
        "iscntrl" => |call| class(call, 0x2),
        "ispunct" => |call| class(call, 0x4),
        "isalnum" => |call| class(call, 0x8),
        "isascii" => |call| Ok((0..128).contains(&call.int(0)).into()),
        "toascii" => |call| Ok(call.word(0) & 0x7f),
        "tolower" => |call| recase(call, u8::to_ascii_lowercase),
        "toupper" => |call| recase(call, u8::to_ascii_uppercase),
        _ => return None,
    };
    Some(Entry::private(body))
}

pub fn is_space(byte: u8) -> bool {
    matches!(byte, b' ' | b'\t'..=b'\r')
}

/// Gives the class's bit, as glibc does, and not just 1.
fn class(call: &Call, bit: u16) -> Executed {
    Ok(u8::try_from(call.int(0)).map_or(0, |byte| character_classes(byte) & bit).into())
}

fn recase(call: &Call, change: fn(&u8) -> u8) -> Executed {
    Ok(match call.int(0) {
        code @ (-128..=-2 | 0..=255) => change(&(code as u8)).into(),
        other => other as u64,
    })
}
