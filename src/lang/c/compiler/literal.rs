//! The values and types of numbers, character constants and strings.

use rustc_apfloat::ieee::{Double, Single, X87DoubleExtended};
use rustc_apfloat::{Float, Round};

use crate::lang::c::types::TypeId;

/// The longest floating constant: a `long double` written out in full has fewer digits.
const FLOAT_CHARS: usize = 20_000;

pub enum Number {
    /// Its bits, in the form of a register.
    Value(u128, TypeId),
    /// Valid, but of a kind that is not modelled.
    Unsupported(&'static str),
}

pub fn number(text: &str) -> Result<Number, String> {
    let lower = text.to_ascii_lowercase();
    let is_hex = lower.starts_with("0x");
    if lower.ends_with(['i', 'j']) || lower.ends_with("if") || lower.ends_with("il") {
        return Ok(Number::Unsupported("an imaginary number"));
    }
    let is_floating = lower.contains(['.', if is_hex { 'p' } else { 'e' }]);
    let value = if is_floating { floating(&lower, is_hex) } else { integer(&lower) };
    value.ok_or_else(|| format!("`{text}` is not a number"))
}

fn integer(text: &str) -> Option<Number> {
    let body = text.trim_end_matches(['u', 'l']);
    let (radix, digits) = match body.as_bytes() {
        [b'0', b'x', ..] => (16, &body[2..]),
        [b'0', b'b', ..] => (2, &body[2..]),
        [b'0', ..] => (8, body),
        _ => (10, body),
    };
    let (unsigned, longs) = match &text[body.len()..] {
        "" => (false, 0),
        "u" => (true, 0),
        "l" => (false, 1),
        "ul" | "lu" => (true, 1),
        "ll" => (false, 2),
        "ull" | "llu" => (true, 2),
        _ => return None,
    };
    // gcc only warns of a constant that is too large, and keeps its low bits.
    let mut value = 0u64;
    for digit in digits.chars() {
        value = value.wrapping_mul(radix.into()).wrapping_add(digit.to_digit(radix)?.into());
    }
    let ranks = [
        (TypeId::INT, TypeId::UNSIGNED, u64::from(u32::MAX)),
        (TypeId::LONG, TypeId::UNSIGNED_LONG, u64::MAX),
        (TypeId::LONG_LONG, TypeId::UNSIGNED_LONG_LONG, u64::MAX),
    ];
    let fitting = ranks[longs..].iter().find_map(|&(signed_type, unsigned_type, most)| {
        if !unsigned && value <= most / 2 {
            return Some(signed_type);
        }
        ((unsigned || radix != 10) && value <= most).then_some(unsigned_type)
    });
    (!digits.is_empty()).then_some(Number::Value(value.into(), fitting.unwrap_or(TypeId::INT128)))
}

fn floating(text: &str, is_hex: bool) -> Option<Number> {
    let suffixes = [
        ("f32x", TypeId::DOUBLE),
        ("f64x", TypeId::LONG_DOUBLE),
        ("f32", TypeId::FLOAT),
        ("f64", TypeId::DOUBLE),
        ("f", TypeId::FLOAT),
        ("l", TypeId::LONG_DOUBLE),
        ("d", TypeId::DOUBLE),
        ("", TypeId::DOUBLE),
    ];
    if text.ends_with("f128") || text.ends_with('q') {
        return Some(Number::Unsupported("a `_Float128`"));
    }
    let (body, ty) = suffixes.iter().find_map(|&(end, ty)| Some((text.strip_suffix(end)?, ty)))?;
    let bits = match ty {
        TypeId::FLOAT if !is_hex => body.parse::<f32>().ok()?.to_bits().into(),
        TypeId::DOUBLE if !is_hex => body.parse::<f64>().ok()?.to_bits().into(),
        TypeId::FLOAT => parse_float::<Single>(body)?,
        TypeId::DOUBLE => parse_float::<Double>(body)?,
        _ => parse_float::<X87DoubleExtended>(body)?,
    };
    Some(Number::Value(bits, ty))
}

/// The bits of a decimal or hexadecimal number, in lower case and with no sign or suffix.
pub fn parse_float<F: Float>(text: &str) -> Option<u128> {
    let (prefix, radix, letter) = if text.starts_with("0x") { (2, 16, 'p') } else { (0, 10, 'e') };
    let (mantissa, exponent) = match text.split_once(letter) {
        Some((mantissa, exponent)) => (mantissa, exponent),
        None if radix == 16 => return None,
        None => (text, "0"),
    };
    let digits = mantissa[prefix..].replacen('.', "", 1);
    let magnitude = exponent.strip_prefix(['+', '-']).unwrap_or(exponent);
    let all_digits =
        |text: &str, radix| !text.is_empty() && text.chars().all(|c| c.is_digit(radix));
    if !all_digits(&digits, radix) || !all_digits(magnitude, 10) || text.len() > FLOAT_CHARS {
        return None;
    }
    // No format reaches so far, and the parser's own arithmetic would overflow.
    let magnitude = magnitude.parse::<u32>().unwrap_or(u32::MAX).min(30_000);
    let sign = if exponent.starts_with('-') { "-" } else { "" };
    let text = format!("{mantissa}{letter}{sign}{magnitude}");
    Some(F::from_str_r(&text, Round::NearestTiesToEven).ok()?.value.to_bits())
}

/// The type of the elements that a literal's prefix asks for.
pub fn element_type(literal: &str) -> TypeId {
    match literal.split(['"', '\'']).next() {
        Some("L") => TypeId::INT,
        Some("u") => TypeId::UNSIGNED_SHORT,
        Some("U") => TypeId::UNSIGNED,
        _ => TypeId::CHAR,
    }
}

/// The bytes of a narrow literal, with no zero at the end.
pub fn bytes(literal: &str) -> Vec<u8> {
    elements(literal, TypeId::CHAR).into_iter().map(|element| element as u8).collect()
}

/// The elements of a string or character literal, in UTF-8, UTF-16 or UTF-32 as `ty` asks.
pub fn elements(literal: &str, ty: TypeId) -> Vec<u32> {
    let open = literal.find(['"', '\'']).unwrap_or(0);
    let body = literal.get(open + 1..literal.len().saturating_sub(1)).unwrap_or("");
    let mut elements = Vec::with_capacity(body.len());
    let mut rest = body.chars().peekable();
    while let Some(mut character) = rest.next() {
        if character == '\\' {
            let Some(&escape) = rest.peek() else { break };
            if !escape.is_digit(8) {
                rest.next();
            }
            let mut number = |radix: u32, most: usize| {
                let digits = std::iter::from_fn(|| rest.next_if(|c| c.is_digit(radix)));
                let digits = digits.take(most).filter_map(|digit| digit.to_digit(radix));
                digits.fold(0u32, |value, digit| value.wrapping_mul(radix).wrapping_add(digit))
            };
            character = match escape {
                '0'..='7' | 'x' => {
                    elements.push(if escape == 'x' {
                        number(16, usize::MAX)
                    } else {
                        number(8, 3)
                    });
                    continue;
                }
                'u' | 'U' => {
                    let code = number(16, if escape == 'u' { 4 } else { 8 });
                    char::from_u32(code).unwrap_or(char::REPLACEMENT_CHARACTER)
                }
                'a' => '\x07',
                'b' => '\x08',
                'e' | 'E' => '\x1b',
                'f' => '\x0c',
                'n' => '\n',
                'r' => '\r',
                't' => '\t',
                'v' => '\x0b',
                '\n' => continue,
                other => other,
            };
        }
        match ty {
            TypeId::CHAR => {
                elements.extend(character.encode_utf8(&mut [0; 4]).bytes().map(u32::from))
            }
            TypeId::UNSIGNED_SHORT => {
                elements.extend(character.encode_utf16(&mut [0; 2]).iter().map(|&e| u32::from(e)));
            }
            _ => elements.push(character.into()),
        }
    }
    elements
}

/// The value and type of a character constant, unless it is empty.
pub fn character(literal: &str) -> Option<(i64, TypeId)> {
    let ty = element_type(literal);
    let elements = elements(literal, ty);
    let last = *elements.last()?;
    Some(match ty {
        TypeId::CHAR if elements.len() == 1 => ((last as i8).into(), TypeId::INT),
        TypeId::CHAR => {
            let packed = elements.iter().fold(0u32, |value, byte| value << 8 | byte & 0xff);
            ((packed as i32).into(), TypeId::INT)
        }
        TypeId::INT => ((last as i32).into(), ty),
        TypeId::UNSIGNED_SHORT => ((last as u16).into(), ty),
        _ => (last.into(), ty),
    })
}
