//! The functions of SV-COMP, also as ESBMC and CBMC spell them.

use super::{Call, Entry};
use crate::lang::c::vm::machine::Executed;
use crate::lang::c::vm::stack::Field;
use crate::system::program::{Awaited, Note};

const PREFIXES: [&str; 3] = ["__VERIFIER_", "__ESBMC_", "__CPROVER_"];

fn stem(name: &str) -> Option<&str> {
    PREFIXES.iter().find_map(|prefix| name.strip_prefix(prefix))
}

/// What follows `nondet_`. ESBMC and CBMC need no prefix there.
fn nondet_type(name: &str) -> Option<&str> {
    stem(name).unwrap_or(name).strip_prefix("nondet_")
}

pub fn begins_atomic_section(name: &str) -> bool {
    stem(name) == Some("atomic_begin")
}

pub fn ends_atomic_section(name: &str) -> bool {
    stem(name) == Some("atomic_end")
}

pub fn find(name: &str) -> Option<Entry> {
    if nondet_type(name).and_then(Kind::of).is_some() {
        return Some(Entry::shared(nondet));
    }
    Some(Entry::shared(match (name, stem(name)) {
        ("reach_error", _) | (_, Some("error")) => {
            |call| Err(call.fail(format!("the program calls `{}`", call.name)))
        }
        (_, Some("assume")) => assume,
        (_, Some("assert")) => assert,
        (_, Some("atomic_begin")) => |call| nest(call, 1),
        (_, Some("atomic_end")) => |call| nest(call, -1),
        (_, Some("yield")) => |_| Ok(0),
        _ => return None,
    }))
}

fn assume(call: &mut Call) -> Executed {
    if call.word(0) == 0 { Err(call.wait_for(Awaited::Assumption)) } else { Ok(0) }
}

fn assert(call: &mut Call) -> Executed {
    if call.word(0) == 0 {
        return Err(call.fail(format!("the condition of `{}` is false", call.name)));
    }
    Ok(0)
}

fn nest(call: &mut Call, change: i64) -> Executed {
    let depth = call.field(Field::AtomicDepth).saturating_add_signed(change);
    call.set_field(Field::AtomicDepth, depth);
    Ok(0)
}

#[derive(Clone, Copy)]
enum Kind {
    Bool,
    /// Of so many bits.
    Signed(u32),
    Unsigned(u32),
    Float,
    Double,
}

impl Kind {
    fn of(name: &str) -> Option<Kind> {
        Some(match name {
            "bool" | "_Bool" => Kind::Bool,
            "char" | "schar" => Kind::Signed(8),
            "short" => Kind::Signed(16),
            "int" => Kind::Signed(32),
            "long" | "longlong" | "loff_t" => Kind::Signed(64),
            "uchar" | "u8" | "unsigned_char" => Kind::Unsigned(8),
            "ushort" | "u16" => Kind::Unsigned(16),
            "uint" | "unsigned" | "u32" | "unsigned_int" => Kind::Unsigned(32),
            "ulong" | "ulonglong" | "size_t" | "u64" => Kind::Unsigned(64),
            "float" => Kind::Float,
            "double" => Kind::Double,
            _ => return None,
        })
    }

    /// The values that are tried. Their order is part of the trace format.
    fn samples(self) -> Vec<i128> {
        match self {
            Kind::Bool => vec![0, 1],
            Kind::Signed(bits) => vec![0, 1, 2, 3, -1, (1 << (bits - 1)) - 1, -1 << (bits - 1)],
            Kind::Unsigned(bits) => vec![0, 1, 2, 3, (1 << bits) - 1],
            Kind::Float | Kind::Double => vec![0, 1, -1, 1_000_000_000],
        }
    }
}

fn nondet(call: &mut Call) -> Executed {
    let kind = nondet_type(call.name).and_then(Kind::of).unwrap_or(Kind::Bool);
    let samples = kind.samples();
    if !matches!(kind, Kind::Bool) {
        let location = call.location();
        call.context.note(Note::Samples(location, "a `nondet` value that is wider than `bool`"));
    }
    let chosen = samples[call.context.choose(samples.len() as u32) as usize];
    call.context.note(Note::Chose(chosen.to_string()));
    Ok(match kind {
        Kind::Float => (chosen as f32).to_bits().into(),
        Kind::Double => (chosen as f64).to_bits(),
        _ => chosen as u64,
    })
}
