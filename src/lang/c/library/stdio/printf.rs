//! The formats of `printf`, as glibc reads them.

use super::decimal::Real;
use crate::base::limits;
use crate::lang::c::library::{Call, Variadic, messages};
use crate::lang::c::vm::machine::Executed;

/// What stands between a `%` and its conversion.
#[derive(Default)]
struct Specification {
    left: bool,
    plus: bool,
    space: bool,
    alternate: bool,
    zeros: bool,
    width: usize,
    precision: Option<usize>,
}

/// Reads the digits at the start of `rest`, if there are any.
pub fn number(rest: &mut &[u8]) -> Option<usize> {
    let count = rest.iter().take_while(|byte| byte.is_ascii_digit()).count();
    let digits = rest.split_off(..count)?.iter().map(|digit| usize::from(digit - b'0'));
    digits.reduce(|value, digit| value.saturating_mul(10).saturating_add(digit))
}

/// Reads a length like `ll`, and gives the bytes of an integer of it, and whether it was `L`.
pub fn length(rest: &mut &[u8]) -> (u32, bool) {
    let (count, bytes) = match rest {
        [b'h', b'h', ..] => (2, 1),
        [b'h', ..] => (1, 2),
        [b'l', b'l', ..] => (2, 8),
        [b'l' | b'L' | b'q' | b'j' | b'z' | b'Z' | b't', ..] => (1, 8),
        _ => (0, 4),
    };
    let is_extended = matches!(rest, [b'L' | b'q', ..] | [b'l', b'l', ..]);
    *rest = &rest[count..];
    (bytes, is_extended)
}

pub fn eat(rest: &mut &[u8], byte: u8) -> bool {
    let found = rest.first() == Some(&byte);
    *rest = &rest[usize::from(found)..];
    found
}

pub fn format(call: &mut Call, format: &[u8], mut arguments: Variadic) -> Executed<Vec<u8>> {
    let mut out = Vec::with_capacity(format.len() + 16);
    let mut rest = format;
    while let Some(&byte) = rest.split_off_first() {
        if byte != b'%' {
            out.push(byte);
            continue;
        }
        let start = rest;
        let specification = specification(call, &mut rest, &mut arguments)?;
        let asked = specification.width.max(specification.precision.unwrap_or(0));
        let is_text = rest.first() == Some(&b's');
        if out.len().max(if is_text { specification.width } else { asked }) > limits::C_FORMAT_BYTES
        {
            let limit = limits::C_FORMAT_BYTES >> 20;
            return Err(
                call.at_limit(format!("`{}` makes more than the limit of {limit} MiB", call.name))
            );
        }
        if !convert(call, &specification, &mut rest, &mut arguments, &mut out)? {
            let text = String::from_utf8_lossy(&start[..start.len() - rest.len()]);
            if text.ends_with(['$', 'C', 'S', 'b', 'B']) {
                return Err(call.not_modelled(&format!("the conversion `%{text}`")));
            }
            // glibc prints what it does not know.
            if !text.is_empty() {
                out.extend([b'%'].iter().chain(&start[..start.len() - rest.len()]));
            }
        }
    }
    Ok(out)
}

fn specification(
    call: &mut Call,
    rest: &mut &[u8],
    arguments: &mut Variadic,
) -> Executed<Specification> {
    let mut found = Specification::default();
    loop {
        match rest.first() {
            Some(b'-') => found.left = true,
            Some(b'+') => found.plus = true,
            Some(b' ') => found.space = true,
            Some(b'#') => found.alternate = true,
            Some(b'0') => found.zeros = true,
            // The "C" locale does not group digits.
            Some(b'\'') => {}
            _ => break,
        }
        *rest = &rest[1..];
    }
    if eat(rest, b'*') {
        let width = arguments.word(call)? as i32;
        found.left |= width < 0;
        found.width = width.unsigned_abs() as usize;
    }
    found.width = number(rest).unwrap_or(found.width);
    if eat(rest, b'.') {
        found.precision = match eat(rest, b'*') {
            true => usize::try_from(arguments.word(call)? as i32).ok(),
            false => number(rest).or(Some(0)),
        };
    }
    Ok(found)
}

/// Reads a length and a conversion, and adds its text. Says whether it knows the conversion.
fn convert(
    call: &mut Call,
    specification: &Specification,
    rest: &mut &[u8],
    arguments: &mut Variadic,
    out: &mut Vec<u8>,
) -> Executed<bool> {
    let (bytes, is_extended) = length(rest);
    let Some(&conversion) = rest.split_off_first() else { return Ok(false) };
    match conversion {
        b'%' => out.push(b'%'),
        b'd' | b'i' | b'u' | b'o' | b'x' | b'X' => {
            specification.integer(conversion, arguments.word(call)?, bytes, out);
        }
        b'f' | b'F' | b'e' | b'E' | b'g' | b'G' | b'a' | b'A' => {
            let real = match is_extended {
                true => Real::from_extended(arguments.long_double(call)?),
                false => Real::from_double(arguments.double(call)?),
            };
            specification.floating(conversion, &real, out);
        }
        b'c' => specification.pad("", &[arguments.word(call)? as u8], false, out),
        b's' => {
            let address = arguments.word(call)?;
            let most = specification.precision.map_or(u64::MAX, |most| most as u64);
            let text = match address {
                0 if most < 6 => Vec::new(),
                0 => b"(null)".to_vec(),
                _ if bytes == 8 => wide_string(call, address, most)?,
                _ => call.string_within(address, most)?,
            };
            specification.pad("", &text, false, out);
        }
        b'p' => match arguments.word(call)? {
            0 => specification.pad("", b"(nil)", false, out),
            address => {
                let digits = format!("{address:x}");
                specification.pad("0x", digits.as_bytes(), specification.zeros, out);
            }
        },
        b'n' => {
            let address = arguments.word(call)?;
            call.store(address, bytes, out.len() as u64)?;
        }
        b'm' => specification.pad("", messages::error(call.errno()).as_bytes(), false, out),
        _ => return Ok(false),
    }
    Ok(true)
}

fn wide_string(call: &mut Call, address: u64, most: u64) -> Executed<Vec<u8>> {
    let mut text = Vec::new();
    while (text.len() as u64) < most {
        match call.load(address + 4 * text.len() as u64, 4)? {
            0 => break,
            ascii @ 1..128 => text.push(ascii as u8),
            _ => return Err(call.not_modelled("a wide character beyond ASCII")),
        }
    }
    Ok(text)
}

impl Specification {
    /// Adds `prefix` and `body`, filled to the width with spaces, or with zeros between the two.
    fn pad(&self, prefix: &str, body: &[u8], zeros: bool, out: &mut Vec<u8>) {
        let missing = self.width.saturating_sub(prefix.len() + body.len());
        let filling =
            |byte: u8, wanted: bool| std::iter::repeat_n(byte, if wanted { missing } else { 0 });
        out.extend(filling(b' ', !self.left && !zeros));
        out.extend(prefix.bytes());
        out.extend(filling(b'0', !self.left && zeros));
        out.extend(body);
        out.extend(filling(b' ', self.left));
    }

    fn sign(&self, is_negative: bool) -> &'static str {
        match (is_negative, self.plus, self.space) {
            (true, ..) => "-",
            (_, true, _) => "+",
            (_, _, true) => " ",
            _ => "",
        }
    }

    fn integer(&self, conversion: u8, word: u64, bytes: u32, out: &mut Vec<u8>) {
        let unused = 64 - 8 * bytes;
        let signed = (word << unused) as i64 >> unused;
        let unsigned = word << unused >> unused;
        let is_marked = self.alternate && unsigned != 0;
        let (prefix, mut digits) = match conversion {
            b'd' | b'i' => (self.sign(signed < 0), signed.unsigned_abs().to_string()),
            b'o' => ("", format!("{unsigned:o}")),
            b'x' => (if is_marked { "0x" } else { "" }, format!("{unsigned:x}")),
            b'X' => (if is_marked { "0X" } else { "" }, format!("{unsigned:X}")),
            _ => ("", unsigned.to_string()),
        };
        if let Some(precision) = self.precision {
            let significant = digits.trim_start_matches('0');
            digits = "0".repeat(precision.saturating_sub(significant.len())) + significant;
        }
        if conversion == b'o' && self.alternate && !digits.starts_with('0') {
            digits.insert(0, '0');
        }
        self.pad(prefix, digits.as_bytes(), self.zeros && self.precision.is_none(), out);
    }

    fn floating(&self, conversion: u8, real: &Real, out: &mut Vec<u8>) {
        let mut prefix = self.sign(real.is_negative).to_owned();
        let precision = self.precision.unwrap_or(6);
        let mut body = match (real.special, conversion.to_ascii_lowercase()) {
            (Some(name), _) => name.to_owned(),
            (None, b'f') => real.fixed(precision, self.alternate),
            (None, b'e') => real.scientific(precision, self.alternate),
            (None, b'g') => real.general(precision, self.alternate),
            (None, _) => {
                prefix.push_str("0x");
                real.hexadecimal(self.precision, self.alternate)
            }
        };
        if conversion.is_ascii_uppercase() {
            prefix.make_ascii_uppercase();
            body.make_ascii_uppercase();
        }
        self.pad(&prefix, body.as_bytes(), self.zeros && real.special.is_none(), out);
    }
}
