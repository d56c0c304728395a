//! The text of an `asm` statement, as a list of instructions.

use super::Modelled;
use crate::base::limits;

pub const RAX: usize = 0;
pub const RBX: usize = 1;
pub const RCX: usize = 2;
pub const RDX: usize = 3;
pub const RSI: usize = 4;
pub const RDI: usize = 5;
pub const RSP: usize = 7;

/// Each register's names for 8, 4, 2 and 1 bytes. `r8` to `r15` follow them.
const REGISTERS: [[&str; 4]; 8] = [
    ["rax", "eax", "ax", "al"],
    ["rbx", "ebx", "bx", "bl"],
    ["rcx", "ecx", "cx", "cl"],
    ["rdx", "edx", "dx", "dl"],
    ["rsi", "esi", "si", "sil"],
    ["rdi", "edi", "di", "dil"],
    ["rbp", "ebp", "bp", "bpl"],
    ["rsp", "esp", "sp", "spl"],
];
pub const NAMED_REGISTERS: usize = 16;

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Argument {
    /// `%0` or `%[name]`, with the bytes that a modifier like that of `%b0` asks for.
    Operand {
        index: usize,
        bytes: Option<u32>,
    },
    Register {
        number: usize,
        bytes: u32,
    },
    Immediate(i64),
    /// `8(%1)`.
    Indirect {
        base: Box<Argument>,
        offset: i64,
    },
    /// `%fs:0`.
    ThreadPointer,
}

#[derive(Debug)]
pub struct Instruction {
    pub is_locked: bool,
    pub mnemonic: String,
    /// The destination is the last.
    pub arguments: Vec<Argument>,
}

/// The names of the operands. A statement without a colon has none, and spells `%%` as `%`.
type Names<'n> = Option<&'n Vec<Option<String>>>;

pub fn read(text: &str, names: Names) -> Modelled<Vec<Instruction>> {
    let text = if names.is_some() { in_first_dialect(text) } else { text.replace('%', "%%") };
    let lines = text.lines().map(|line| line.split('#').next().unwrap_or_default());
    let mut instructions = Vec::new();
    let mut is_locked = false;
    for statement in lines.flat_map(|line| line.split(';')) {
        let (mut mnemonic, mut rest) = first_word(statement);
        if mnemonic == "lock" {
            is_locked = true;
            (mnemonic, rest) = first_word(rest);
        }
        // `rep nop` is `pause`. Every other use of the prefix has a mnemonic that is not modelled.
        if mnemonic == "rep" {
            (mnemonic, rest) = first_word(rest);
        }
        if mnemonic.is_empty() {
            continue;
        }
        if mnemonic.contains(':') {
            return Err("a label".to_owned());
        }
        let read_one = |text: &str| {
            argument(text.trim(), names).ok_or_else(|| format!("`{mnemonic} {}`", shortened(rest)))
        };
        let arguments = rest.split(',').filter(|_| !rest.is_empty()).map(read_one);
        let arguments = arguments.collect::<Modelled<_>>()?;
        let is_locked = std::mem::take(&mut is_locked);
        instructions.push(Instruction { is_locked, mnemonic, arguments });
        if instructions.len() > limits::C_ASSEMBLY_INSTRUCTIONS {
            return Err(format!("more than {} instructions", limits::C_ASSEMBLY_INSTRUCTIONS));
        }
    }
    if is_locked { Err("a `lock` before nothing".to_owned()) } else { Ok(instructions) }
}

fn shortened(text: &str) -> String {
    text.chars().take(40).collect()
}

/// In lower case, with what follows it.
fn first_word(text: &str) -> (String, &str) {
    let text = text.trim();
    let (word, rest) = text.split_once(char::is_whitespace).unwrap_or((text, ""));
    (shortened(word).to_lowercase(), rest.trim())
}

/// Keeps the AT&T half of each `{att|intel}`.
fn in_first_dialect(text: &str) -> String {
    let mut is_skipping = false;
    let keeps = |&letter: &char| {
        is_skipping = letter == '|' || is_skipping && letter != '}';
        !is_skipping && !matches!(letter, '{' | '}')
    };
    text.chars().filter(keeps).collect()
}

fn argument(text: &str, names: Names) -> Option<Argument> {
    if let Some(number) = text.strip_prefix('$') {
        return integer(number).map(Argument::Immediate);
    }
    if let Some(offset) = text.strip_prefix("%%fs:") {
        return (integer(offset)? == 0).then_some(Argument::ThreadPointer);
    }
    if let Some((offset, base)) = text.strip_suffix(')').and_then(|text| text.split_once('(')) {
        let offset = if offset.trim().is_empty() { 0 } else { integer(offset.trim())? };
        return Some(Argument::Indirect { base: Box::new(direct(base.trim(), names)?), offset });
    }
    direct(text, names)
}

fn direct(text: &str, names: Names) -> Option<Argument> {
    if let Some(name) = text.strip_prefix("%%") {
        return register(&name.to_lowercase());
    }
    let text = text.strip_prefix('%')?;
    let bytes = [('b', 1), ('w', 2), ('k', 4), ('q', 8)];
    let bytes = bytes.into_iter().find(|it| text.starts_with(it.0)).map(|it| it.1);
    let text = &text[usize::from(bytes.is_some())..];
    let names = names?;
    let index = match text.strip_prefix('[').and_then(|name| name.strip_suffix(']')) {
        Some(name) => names.iter().position(|known| known.as_deref() == Some(name))?,
        None => text.parse().ok().filter(|&index| index < names.len())?,
    };
    Some(Argument::Operand { index, bytes })
}

fn register(name: &str) -> Option<Argument> {
    for (number, names) in REGISTERS.iter().enumerate() {
        if let Some(width) = names.iter().position(|known| *known == name) {
            return Some(Argument::Register { number, bytes: 8 >> width });
        }
    }
    let widths = [("d", 4), ("w", 2), ("b", 1), ("", 8)];
    widths.into_iter().find_map(|(suffix, bytes)| {
        let number = name.strip_prefix('r')?.strip_suffix(suffix)?.parse().ok()?;
        (8..NAMED_REGISTERS).contains(&number).then_some(Argument::Register { number, bytes })
    })
}

fn integer(text: &str) -> Option<i64> {
    let digits = text.strip_prefix('-').unwrap_or(text);
    let magnitude = match digits.strip_prefix("0x").or(digits.strip_prefix("0X")) {
        Some(digits) => u64::from_str_radix(digits, 16),
        None => u64::from_str_radix(digits, if digits.starts_with('0') { 8 } else { 10 }),
    };
    let magnitude = magnitude.ok()? as i64;
    Some(if digits == text { magnitude } else { magnitude.wrapping_neg() })
}
