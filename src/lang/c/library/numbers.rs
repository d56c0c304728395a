//! Reads numbers from the start of a text, for `strtol`, `strtod` and `scanf`.

use rustc_apfloat::Float;
use rustc_apfloat::ieee::{Double, Single, X87DoubleExtended};

use crate::lang::c::compiler::parse_float;

/// A number, and how many bytes it took.
pub struct Reading<T> {
    pub value: T,
    pub length: usize,
    pub is_out_of_range: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Precision {
    Single,
    Double,
    Extended,
}

impl Precision {
    /// Those that hold the value. A `long double` has six more.
    pub fn bytes(self) -> usize {
        match self {
            Precision::Single => 4,
            Precision::Double => 8,
            Precision::Extended => 10,
        }
    }
}

fn sign_length(text: &[u8]) -> usize {
    usize::from(matches!(text.first(), Some(b'+' | b'-')))
}

fn digits(text: &[u8], radix: u32) -> usize {
    text.iter().take_while(|&&byte| char::from(byte).is_digit(radix)).count()
}

fn starts_with(text: &[u8], word: &str) -> bool {
    text.get(..word.len()).is_some_and(|start| start.eq_ignore_ascii_case(word.as_bytes()))
}

/// `radix` is 0, for C's prefixes, or from 2 to 36. Out of range, the value is the nearest one.
pub fn integer(text: &[u8], radix: u32, signed: bool) -> Option<Reading<u64>> {
    let mut start = sign_length(text);
    let rest = &text[start..];
    let has_prefix = starts_with(rest, "0x") && digits(&rest[2..], 16) > 0;
    let radix = match radix {
        0 | 16 if has_prefix => {
            start += 2;
            16
        }
        0 if rest.starts_with(b"0") => 8,
        0 => 10,
        given => given,
    };
    let end = start + digits(&text[start..], radix);
    let mut magnitude = 0i128;
    for digit in text[start..end].iter().filter_map(|&byte| char::from(byte).to_digit(radix)) {
        magnitude = (magnitude * i128::from(radix) + i128::from(digit)).min(1 << 64);
    }
    let exact = if text.starts_with(b"-") { -magnitude } else { magnitude };
    let nearest = match signed {
        true => exact.clamp(i64::MIN.into(), i64::MAX.into()),
        false if magnitude > u64::MAX.into() => u64::MAX.into(),
        false => exact,
    };
    let reading = Reading { value: nearest as u64, length: end, is_out_of_range: nearest != exact };
    (end > start).then_some(reading)
}

/// The bits of a floating number.
pub fn floating(text: &[u8], precision: Precision) -> Option<Reading<u128>> {
    match precision {
        Precision::Single => floating_as::<Single>(text),
        Precision::Double => floating_as::<Double>(text),
        Precision::Extended => floating_as::<X87DoubleExtended>(text),
    }
}

fn floating_as<F: Float>(text: &[u8]) -> Option<Reading<u128>> {
    let start = sign_length(text);
    let rest = &text[start..];
    let words = [("infinity", F::INFINITY), ("inf", F::INFINITY), ("nan", F::NAN)];
    let mut is_out_of_range = false;
    let (magnitude, length) = match words.into_iter().find(|(word, _)| starts_with(rest, word)) {
        Some(("nan", value)) => (value, 3 + payload_length(&rest[3..])),
        Some((word, value)) => (value, word.len()),
        None => {
            let is_hex = starts_with(rest, "0x") && mantissa_length(&rest[2..], 16).is_some();
            let (prefix, radix, letter) = if is_hex { (2, 16, "p") } else { (0, 10, "e") };
            let mantissa = prefix + mantissa_length(&rest[prefix..], radix)?;
            let exponent = exponent_length(&rest[mantissa..], letter);
            let mut literal = String::from_utf8_lossy(&rest[..mantissa + exponent]).to_lowercase();
            if exponent == 0 {
                literal.extend([letter, "0"]);
            }
            let value = F::from_bits(parse_float::<F>(&literal)?);
            let is_zero = rest[prefix..mantissa].iter().all(|byte| b"0.".contains(byte));
            is_out_of_range = !value.is_normal() && !is_zero;
            (value, mantissa + exponent)
        }
    };
    let value = if text.starts_with(b"-") { -magnitude } else { magnitude };
    Some(Reading { value: value.to_bits(), length: start + length, is_out_of_range })
}

/// Of the brackets that may follow `nan`.
fn payload_length(text: &[u8]) -> usize {
    let Some(rest) = text.strip_prefix(b"(") else { return 0 };
    let inside = rest.iter().take_while(|&&it| it.is_ascii_alphanumeric() || it == b'_').count();
    if rest.get(inside) == Some(&b')') { inside + 2 } else { 0 }
}

fn mantissa_length(text: &[u8], radix: u32) -> Option<usize> {
    let whole = digits(text, radix);
    let Some(after) = text[whole..].strip_prefix(b".") else { return (whole > 0).then_some(whole) };
    let fraction = digits(after, radix);
    (whole + fraction > 0).then_some(whole + 1 + fraction)
}

fn exponent_length(text: &[u8], letter: &str) -> usize {
    if !starts_with(text, letter) {
        return 0;
    }
    let start = 1 + sign_length(&text[1..]);
    match digits(&text[start..], 10) {
        0 => 0,
        count => start + count,
    }
}
