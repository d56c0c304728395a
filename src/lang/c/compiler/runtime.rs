//! The unit that is compiled before every program.

use std::sync::LazyLock;

use crate::lang::c::Launch;
use crate::lang::c::ir::Origin;
use crate::lang::c::library::Rules;

pub const PATH: &str = "<library>";

static COMMON: LazyLock<String> = LazyLock::new(|| {
    include_str!("runtime.h")
        .replace("@CLASSES@", &table(|byte| classes(byte).into(), |_| 0))
        .replace("@LOWER@", &table(|byte| byte.to_ascii_lowercase().into(), unchanged))
        .replace("@UPPER@", &table(|byte| byte.to_ascii_uppercase().into(), unchanged))
});

/// The unit for a program that is started so.
pub fn text(launch: &Launch) -> String {
    if !Rules::of(launch.semantics).has_environment {
        return COMMON.clone();
    }
    let mut variables = String::new();
    let mut pointers = String::new();
    for (index, variable) in launch.environment.iter().enumerate() {
        variables += &format!("static char __variable_{index}[] = {{ {} }}; ", string(variable));
        pointers += &format!("__variable_{index}, ");
    }
    let command = launch.arguments.first().map_or(&[][..], Vec::as_slice);
    let short_command = command.rsplit(|&byte| byte == b'/').next().unwrap_or_default();
    let system = include_str!("system.h")
        .replace("@VARIABLES@", &variables)
        .replace("@POINTERS@", &pointers)
        .replace("@COMMAND@", &string(command))
        .replace("@SHORT_COMMAND@", &string(short_command));
    format!("{}{system}", *COMMON)
}

/// The initialiser of a string, in numbers, so that nothing in it can be taken for code.
fn string(bytes: &[u8]) -> String {
    bytes.iter().chain(&[0]).map(u8::to_string).collect::<Vec<String>>().join(",")
}

/// What the unit's object of this name is.
pub fn origin(name: &str) -> Origin {
    let descriptor = name.strip_prefix("__stream_").and_then(|digit| digit.parse().ok());
    descriptor.map_or(Origin::Library, Origin::Stream)
}

fn table(ascii: fn(u8) -> i32, other: fn(i32) -> i32) -> String {
    let entry = |code: i32| if (0..128).contains(&code) { ascii(code as u8) } else { other(code) };
    (-128..256).map(|code| entry(code).to_string()).collect::<Vec<_>>().join(",")
}

/// glibc gives a negative `char` back as an unsigned one, but keeps `EOF`.
fn unchanged(code: i32) -> i32 {
    if code == -1 { code } else { code & 0xff }
}

/// glibc's `_ISupper`, `_ISlower` and so on.
pub fn classes(byte: u8) -> u16 {
    let classes = [
        (0x100, byte.is_ascii_uppercase()),
        (0x200, byte.is_ascii_lowercase()),
        (0x400, byte.is_ascii_alphabetic()),
        (0x800, byte.is_ascii_digit()),
        (0x1000, byte.is_ascii_hexdigit()),
        (0x2000, matches!(byte, b' ' | b'\t'..=b'\r')),
        (0x4000, byte.is_ascii_graphic() || byte == b' '),
        (0x8000, byte.is_ascii_graphic()),
        (0x1, matches!(byte, b' ' | b'\t')),
        (0x2, byte.is_ascii_control()),
        (0x4, byte.is_ascii_punctuation()),
        (0x8, byte.is_ascii_alphanumeric()),
    ];
    classes.iter().filter(|class| class.1).map(|class| class.0).sum()
}
