//! Arithmetic on values of two words: `__int128`, and `long double` with the x87's 64-bit
//! significand.

use rustc_apfloat::ieee::{Double, Single, X87DoubleExtended as Extended};
use rustc_apfloat::{Float, FloatConvert};

use super::Trouble;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Wide {
    I128,
    U128,
    LongDouble,
}

/// A binary operator of C. `>` and `>=` are these with their operands exchanged.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operator {
    Add,
    Sub,
    Mul,
    Div,
    Rem,
    Shl,
    Shr,
    And,
    Or,
    Xor,
    Equal,
    NotEqual,
    Less,
    LessOrEqual,
}

impl Operator {
    pub fn compares(self) -> bool {
        matches!(
            self,
            Operator::Equal | Operator::NotEqual | Operator::Less | Operator::LessOrEqual
        )
    }
}

/// An integer reaches `long double` through `__int128`, and that reaches `double` through its own
/// conversions, so that nothing is rounded twice.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum WideOp {
    Binary(Operator, Wide),
    Convert(Wide, Wide),
    FromSigned,
    FromUnsigned,
    /// To `long double`.
    FromF64,
    ToF32(Wide),
    ToF64(Wide),
}

/// How many words each operand and the result take. An unused operand takes none.
pub struct WideWords {
    pub a: u32,
    pub b: u32,
    pub result: u32,
}

pub fn long_double_from_f64(value: f64) -> u128 {
    let extended: Extended = Double::from_bits(value.to_bits().into()).convert(&mut false).value;
    extended.to_bits()
}

pub fn long_double_to_f64(bits: u128) -> f64 {
    let double: Double = extended(bits).convert(&mut false).value;
    f64::from_bits(double.to_bits() as u64)
}

/// Bytes that are no valid number, with a clear integer bit, read as a NaN as they do on the x87.
fn extended(bits: u128) -> Extended {
    let exponent = (bits >> 64) & 0x7fff;
    if exponent != 0 && bits & 1 << 63 == 0 {
        return Extended::NAN;
    }
    Extended::from_bits(bits & ((1 << 80) - 1))
}

impl WideOp {
    pub fn words(self) -> WideWords {
        let (a, b, result) = match self {
            WideOp::Binary(operator, _) => (2, 2, if operator.compares() { 1 } else { 2 }),
            WideOp::Convert(..) => (2, 0, 2),
            WideOp::FromSigned | WideOp::FromUnsigned | WideOp::FromF64 => (1, 0, 2),
            WideOp::ToF32(_) | WideOp::ToF64(_) => (2, 0, 1),
        };
        WideWords { a, b, result }
    }

    /// A value's first word is its low half.
    pub fn apply(self, a: u128, b: u128) -> Result<u128, Trouble<u128>> {
        Ok(match self {
            WideOp::Binary(operator, Wide::LongDouble) => floating(operator, a, b),
            WideOp::Binary(operator, Wide::I128) => return signed(operator, a as i128, b as i128),
            WideOp::Binary(operator, Wide::U128) => return unsigned(operator, a, b),
            WideOp::Convert(Wide::I128, Wide::LongDouble) => {
                Extended::from_i128(a as i128).value.to_bits()
            }
            WideOp::Convert(Wide::U128, Wide::LongDouble) => Extended::from_u128(a).value.to_bits(),
            WideOp::Convert(Wide::LongDouble, Wide::I128) => extended(a).to_i128(128).value as u128,
            WideOp::Convert(Wide::LongDouble, Wide::U128) => extended(a).to_u128(128).value,
            WideOp::Convert(..) => a,
            WideOp::FromSigned => a as i64 as u128,
            WideOp::FromUnsigned => a as u64 as u128,
            WideOp::FromF64 => long_double_from_f64(f64::from_bits(a as u64)),
            WideOp::ToF32(Wide::I128) => (a as i128 as f32).to_bits().into(),
            WideOp::ToF32(Wide::U128) => (a as f32).to_bits().into(),
            WideOp::ToF32(Wide::LongDouble) => {
                let single: Single = extended(a).convert(&mut false).value;
                single.to_bits()
            }
            WideOp::ToF64(Wide::I128) => (a as i128 as f64).to_bits().into(),
            WideOp::ToF64(Wide::U128) => (a as f64).to_bits().into(),
            WideOp::ToF64(Wide::LongDouble) => long_double_to_f64(a).to_bits().into(),
        })
    }
}

fn floating(operator: Operator, a: u128, b: u128) -> u128 {
    let x = extended(a);
    let y = extended(b);
    match operator {
        Operator::Add => (x + y).value.to_bits(),
        Operator::Sub => (x - y).value.to_bits(),
        Operator::Mul => (x * y).value.to_bits(),
        Operator::Div => (x / y).value.to_bits(),
        Operator::Equal => (x == y).into(),
        Operator::NotEqual => (x != y).into(),
        Operator::Less => (x < y).into(),
        Operator::LessOrEqual => (x <= y).into(),
        // C has no other operator on floating types.
        _ => Extended::NAN.to_bits(),
    }
}

fn signed(operator: Operator, a: i128, b: i128) -> Result<u128, Trouble<u128>> {
    let (value, overflowed) = match operator {
        Operator::Div | Operator::Rem if b == 0 => return Err(Trouble::DivisionByZero),
        Operator::Add => a.overflowing_add(b),
        Operator::Sub => a.overflowing_sub(b),
        Operator::Mul => a.overflowing_mul(b),
        Operator::Div => a.overflowing_div(b),
        Operator::Rem => (a.wrapping_rem(b), false),
        Operator::Shr => (a.wrapping_shr(b as u32), false),
        Operator::Less => ((a < b).into(), false),
        Operator::LessOrEqual => ((a <= b).into(), false),
        _ => return unsigned(operator, a as u128, b as u128),
    };
    if overflowed { Err(Trouble::Overflow(value as u128)) } else { Ok(value as u128) }
}

fn unsigned(operator: Operator, a: u128, b: u128) -> Result<u128, Trouble<u128>> {
    Ok(match operator {
        Operator::Add => a.wrapping_add(b),
        Operator::Sub => a.wrapping_sub(b),
        Operator::Mul => a.wrapping_mul(b),
        Operator::Div => a.checked_div(b).ok_or(Trouble::DivisionByZero)?,
        Operator::Rem => a.checked_rem(b).ok_or(Trouble::DivisionByZero)?,
        Operator::Shl => a.wrapping_shl(b as u32),
        Operator::Shr => a.wrapping_shr(b as u32),
        Operator::And => a & b,
        Operator::Or => a | b,
        Operator::Xor => a ^ b,
        Operator::Equal => (a == b).into(),
        Operator::NotEqual => (a != b).into(),
        Operator::Less => (a < b).into(),
        Operator::LessOrEqual => (a <= b).into(),
    })
}
