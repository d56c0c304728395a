//! `print/x` and its kin.

use std::str::FromStr;

use crate::system::program::{Datum, Variable, World};

/// Bytes of a number whose size is not known, unless it needs more.
const USUAL_BYTES: u64 = 4;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Radix {
    Hexadecimal,
    Octal,
    Binary,
    Signed,
    Unsigned,
    Character,
}

impl FromStr for Radix {
    type Err = String;

    fn from_str(letter: &str) -> Result<Self, String> {
        Ok(match letter {
            "x" => Radix::Hexadecimal,
            "o" => Radix::Octal,
            "t" => Radix::Binary,
            "d" => Radix::Signed,
            "u" => Radix::Unsigned,
            "c" => Radix::Character,
            _ => return Err(format!("there is no format `/{letter}`, only x, o, t, d, u and c")),
        })
    }
}

impl Radix {
    /// A value with each of its numbers in this radix, until that is about `width` bytes long.
    /// `size_of` gives the bytes of the part that a path such as `.next[2]` leads to.
    pub fn show(
        self,
        value: &Variable,
        world: &World,
        width: usize,
        size_of: &dyn Fn(&str) -> Option<u64>,
    ) -> String {
        let is_array = value.each_part().next().is_some_and(|first| first.name == "[0]");
        let (open, close) = match value.datum {
            Datum::Integer(number) | Datum::Named(number, _) | Datum::Semaphore(number) => {
                return self.spell(number, size_of(""));
            }
            Datum::Bool(truth) => return self.spell(truth.into(), Some(1)),
            Datum::Record => ('{', '}'),
            _ if is_array => ('[', ']'),
            _ => return value.show(world, width),
        };
        let mut parts = Vec::new();
        let mut length = 0;
        for part in value.each_part() {
            if length >= width {
                parts.push("…".to_owned());
                break;
            }
            let (label, step) = match value.datum {
                Datum::Record => (format!("{} = ", part.name), format!(".{}", part.name)),
                _ => (String::new(), part.name.clone()),
            };
            let size_of = |path: &str| size_of(&format!("{step}{path}"));
            let text = label + &self.show(&part, world, width - length, &size_of);
            length += text.len() + 2;
            parts.push(text);
        }
        format!("{open}{}{close}", parts.join(", "))
    }

    fn spell(self, number: i128, bytes: Option<u64>) -> String {
        let guess = if i32::try_from(number).is_ok() { USUAL_BYTES } else { 2 * USUAL_BYTES };
        let unused = 128 - 8 * bytes.unwrap_or(guess).clamp(1, 16);
        let bits = number.cast_unsigned() << unused >> unused;
        match self {
            Radix::Hexadecimal => format!("{bits:#x}"),
            Radix::Octal if bits == 0 => "0".to_owned(),
            Radix::Octal => format!("0{bits:o}"),
            Radix::Binary => format!("{bits:b}"),
            Radix::Signed => (number << unused >> unused).to_string(),
            Radix::Unsigned => bits.to_string(),
            Radix::Character => format!("{} '{}'", bits as i8, (bits as u8).escape_ascii()),
        }
    }
}
