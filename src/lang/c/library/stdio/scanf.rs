//! The formats of `scanf`.

use super::EOF;
use super::printf::{eat, length, number};
use crate::lang::c::library::ctype::is_space;
use crate::lang::c::library::numbers::{self, Precision};
use crate::lang::c::library::string::write_string;
use crate::lang::c::library::{Call, Variadic};
use crate::lang::c::vm::machine::Executed;

pub struct Scanned {
    /// What `scanf` returns.
    pub result: u64,
    pub consumed: usize,
    /// It tried to read past the last byte.
    pub met_end: bool,
}

struct Scanner<'i> {
    input: &'i [u8],
    at: usize,
    met_end: bool,
    assigned: u64,
    arguments: Variadic,
}

/// What a conversion has read.
enum Item<'i> {
    /// A number, or the bytes of `%c`.
    Bytes(Vec<u8>),
    Text(&'i [u8]),
}

pub fn scan(
    call: &mut Call,
    input: &[u8],
    format: &[u8],
    arguments: Variadic,
) -> Executed<Scanned> {
    let mut scanner = Scanner { input, at: 0, met_end: false, assigned: 0, arguments };
    let mut rest = format;
    let mut ran_out = false;
    while let Some(&byte) = rest.split_off_first() {
        let matches = match byte {
            _ if is_space(byte) => {
                scanner.skip_space();
                true
            }
            b'%' if eat(&mut rest, b'%') => {
                scanner.skip_space();
                scanner.literal(b'%')
            }
            b'%' => scanner.conversion(call, &mut rest)?,
            _ => scanner.literal(byte),
        };
        if !matches {
            ran_out = scanner.at == input.len();
            break;
        }
    }
    let result = if ran_out && scanner.assigned == 0 { EOF } else { scanner.assigned };
    Ok(Scanned { result, consumed: scanner.at, met_end: scanner.met_end || ran_out })
}

impl<'i> Scanner<'i> {
    fn take_while(&mut self, most: usize, wanted: impl Fn(u8) -> bool) -> &'i [u8] {
        let rest = &self.input[self.at..];
        let count = rest.iter().take(most).take_while(|&&byte| wanted(byte)).count();
        self.advance(count, most);
        &rest[..count]
    }

    /// Takes `count` bytes of a field, and looks at the next unless the field is full.
    fn advance(&mut self, count: usize, most: usize) {
        self.at += count;
        self.met_end |= self.at == self.input.len() && count < most;
    }

    fn skip_space(&mut self) {
        self.take_while(usize::MAX, is_space);
    }

    fn literal(&mut self, wanted: u8) -> bool {
        !self.take_while(1, |byte| byte == wanted).is_empty()
    }

    /// Reads a conversion from after its `%`, and carries it out. Says whether the input matched.
    fn conversion(&mut self, call: &mut Call, rest: &mut &[u8]) -> Executed<bool> {
        let is_assigned = !eat(rest, b'*');
        let width = number(rest).filter(|&width| width > 0);
        let allocates = eat(rest, b'm');
        let (bytes, is_extended) = length(rest);
        let Some(&conversion) = rest.split_off_first() else { return Ok(false) };
        let most = width.unwrap_or(if conversion == b'c' { 1 } else { usize::MAX });
        if !matches!(conversion, b'c' | b'[' | b'n') {
            self.skip_space();
        }
        let item = match conversion {
            b'n' => Some(Item::Bytes(self.at.to_le_bytes()[..bytes as usize].to_vec())),
            b'd' => self.integer(most, 10, true, bytes),
            b'i' => self.integer(most, 0, true, bytes),
            b'u' => self.integer(most, 10, false, bytes),
            b'o' => self.integer(most, 8, false, bytes),
            b'x' | b'X' => self.integer(most, 16, false, bytes),
            b'p' => self.integer(most, 16, false, 8),
            b'f' | b'F' | b'e' | b'E' | b'g' | b'G' | b'a' | b'A' => match bytes {
                _ if is_extended => self.floating(most, Precision::Extended),
                8 => self.floating(most, Precision::Double),
                _ => self.floating(most, Precision::Single),
            },
            b'c' if bytes == 4 => self.text(most, |_| true).map(|text| Item::Bytes(text.to_vec())),
            b's' if bytes == 4 => self.text(most, |byte| !is_space(byte)).map(Item::Text),
            b'[' if bytes == 4 => self.text(most, scan_set(rest)).map(Item::Text),
            _ => {
                let what = format!("this use of `{}` in a format", conversion.escape_ascii());
                return Err(call.not_modelled(&what));
            }
        };
        let Some(item) = item else { return Ok(false) };
        if is_assigned {
            self.assign(call, item, allocates)?;
            self.assigned += u64::from(conversion != b'n');
        }
        Ok(true)
    }

    fn assign(&mut self, call: &mut Call, item: Item, allocates: bool) -> Executed<()> {
        let address = self.arguments.word(call)?;
        let bytes = match &item {
            Item::Bytes(bytes) => bytes.as_slice(),
            Item::Text(text) => text,
        };
        if allocates {
            let block = call.allocate_string(bytes)?;
            return call.store(address, 8, block);
        }
        match item {
            Item::Bytes(_) => call.write(address, bytes),
            Item::Text(_) => write_string(call, address, bytes),
        }
    }

    fn field(&self, most: usize) -> &'i [u8] {
        let rest = &self.input[self.at..];
        &rest[..most.min(rest.len())]
    }

    /// A sign with no number after it is gone, as in glibc.
    fn no_number(&mut self) -> Option<Item<'i>> {
        self.take_while(1, |byte| matches!(byte, b'+' | b'-'));
        None
    }

    fn integer(&mut self, most: usize, radix: u32, signed: bool, bytes: u32) -> Option<Item<'i>> {
        let Some(reading) = numbers::integer(self.field(most), radix, signed) else {
            return self.no_number();
        };
        self.advance(reading.length, most);
        Some(Item::Bytes(reading.value.to_le_bytes()[..bytes as usize].to_vec()))
    }

    fn floating(&mut self, most: usize, precision: Precision) -> Option<Item<'i>> {
        let Some(reading) = numbers::floating(self.field(most), precision) else {
            return self.no_number();
        };
        self.advance(reading.length, most);
        Some(Item::Bytes(reading.value.to_le_bytes()[..precision.bytes()].to_vec()))
    }

    fn text(&mut self, most: usize, wanted: impl Fn(u8) -> bool) -> Option<&'i [u8]> {
        Some(self.take_while(most, wanted)).filter(|text| !text.is_empty())
    }
}

/// Reads a set like `^a-z]`, from after its `[`.
fn scan_set(rest: &mut &[u8]) -> impl Fn(u8) -> bool + use<> {
    let is_negated = eat(rest, b'^');
    let mut set = [false; 256];
    let mut is_first = true;
    while let Some(&low) = rest.split_off_first().filter(|&&byte| is_first || byte != b']') {
        let mut high = low;
        if let [b'-', end, later @ ..] = *rest
            && *end != b']'
            && *end >= low
        {
            high = *end;
            *rest = later;
        }
        set[usize::from(low)..=usize::from(high)].fill(true);
        is_first = false;
    }
    move |byte| set[usize::from(byte)] != is_negated
}
