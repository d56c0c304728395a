//! C's arithmetic on words, as x86-64 does it. The compiler folds constants with the same code that
//! the interpreter runs.

mod wide;

pub use wide::{Operator, Wide, WideOp, long_double_to_f64};

/// A value that fits a word. An integer is held extended to 64 bits, by its sign if it has one, so
/// comparisons need no width. A `float` is its bits in the low half. A pointer is a `U64`, and a
/// `_Bool` a `U8`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Scalar {
    I8,
    U8,
    I16,
    U16,
    I32,
    U32,
    I64,
    U64,
    F32,
    F64,
}

impl Scalar {
    #[inline]
    pub fn bytes(self) -> u32 {
        match self {
            Scalar::I8 | Scalar::U8 => 1,
            Scalar::I16 | Scalar::U16 => 2,
            Scalar::I32 | Scalar::U32 | Scalar::F32 => 4,
            Scalar::I64 | Scalar::U64 | Scalar::F64 => 8,
        }
    }

    /// The word for the value in the low bytes of `raw`.
    #[inline]
    pub fn extend(self, raw: u64) -> u64 {
        match self {
            Scalar::I8 => raw as i8 as u64,
            Scalar::U8 => raw as u8 as u64,
            Scalar::I16 => raw as i16 as u64,
            Scalar::U16 => raw as u16 as u64,
            Scalar::I32 => raw as i32 as u64,
            Scalar::U32 | Scalar::F32 => raw as u32 as u64,
            Scalar::I64 | Scalar::U64 | Scalar::F64 => raw,
        }
    }
}

impl super::types::Bits {
    /// The field's value, given its bytes as a little-endian number.
    pub fn extract(self, bytes: u128) -> u64 {
        let unused = 64 - u32::from(self.width);
        let top = ((bytes >> self.shift) as u64) << unused;
        if self.signed { ((top as i64) >> unused) as u64 } else { top >> unused }
    }

    /// The field's bytes after `value` is stored in it.
    pub fn insert(self, bytes: u128, value: u64) -> u128 {
        let mask = ((1u128 << self.width) - 1) << self.shift;
        bytes & !mask | (u128::from(value) << self.shift) & mask
    }
}

/// A test of two integers or pointers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Comparison {
    Equal,
    NotEqual,
    Less,
    LessOrEqual,
    /// Unsigned.
    Below,
    BelowOrEqual,
}

impl Comparison {
    #[inline(always)]
    pub fn holds(self, a: u64, b: u64) -> bool {
        match self {
            Comparison::Equal => a == b,
            Comparison::NotEqual => a != b,
            Comparison::Less => (a as i64) < b as i64,
            Comparison::LessOrEqual => a as i64 <= b as i64,
            Comparison::Below => a < b,
            Comparison::BelowOrEqual => a <= b,
        }
    }
}

/// Negation and `~` are not here: they are binary operations with a constant.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum UnaryOp {
    /// Converts any integer to this integer type.
    Extend(Scalar),
    SignedToF32,
    SignedToF64,
    UnsignedToF32,
    UnsignedToF64,
    F32ToF64,
    F64ToF32,
    /// Out of range, these give what the processor does: the least value.
    F64ToI32,
    F64ToI64,
    F64ToU64,
    CountOnes,
    LeadingZeros,
    TrailingZeros,
    SwapBytes,
}

const TWO_TO_63: f64 = 9_223_372_036_854_775_808.0;

fn single(word: u64) -> f32 {
    f32::from_bits(word as u32)
}

fn double(word: u64) -> f64 {
    f64::from_bits(word)
}

fn truncate(value: f64) -> u64 {
    if (-TWO_TO_63..TWO_TO_63).contains(&value) { value as i64 as u64 } else { 1 << 63 }
}

impl UnaryOp {
    #[inline]
    pub fn apply(self, a: u64) -> u64 {
        match self {
            UnaryOp::Extend(scalar) => scalar.extend(a),
            UnaryOp::SignedToF32 => (a as i64 as f32).to_bits().into(),
            UnaryOp::SignedToF64 => (a as i64 as f64).to_bits(),
            UnaryOp::UnsignedToF32 => (a as f32).to_bits().into(),
            UnaryOp::UnsignedToF64 => (a as f64).to_bits(),
            UnaryOp::F32ToF64 => f64::from(single(a)).to_bits(),
            UnaryOp::F64ToF32 => (double(a) as f32).to_bits().into(),
            UnaryOp::F64ToI32 => {
                i32::try_from(truncate(double(a)) as i64).unwrap_or(i32::MIN) as u64
            }
            UnaryOp::F64ToI64 => truncate(double(a)),
            UnaryOp::F64ToU64 if double(a) >= TWO_TO_63 => {
                truncate(double(a) - TWO_TO_63) ^ 1 << 63
            }
            UnaryOp::F64ToU64 => truncate(double(a)),
            UnaryOp::CountOnes => a.count_ones().into(),
            UnaryOp::LeadingZeros => a.leading_zeros().into(),
            UnaryOp::TrailingZeros => a.trailing_zeros().into(),
            UnaryOp::SwapBytes => a.swap_bytes(),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[rustfmt::skip]
pub enum BinaryOp {
    AddI32, AddU32, AddI64, AddU64, AddF32, AddF64,
    SubI32, SubU32, SubI64, SubU64, SubF32, SubF64,
    MulI32, MulU32, MulI64, MulU64, MulF32, MulF64,
    DivI32, DivI64, DivUnsigned, DivF32, DivF64,
    RemI32, RemSigned, RemUnsigned,
    ShlI32, ShlU32, Shl64,
    ShrI32, ShrU32, ShrI64, ShrU64,
    And, Or, Xor,
    Equal, NotEqual, Less, LessOrEqual, Below, BelowOrEqual,
    EqualF32, NotEqualF32, LessF32, LessOrEqualF32,
    EqualF64, NotEqualF64, LessF64, LessOrEqualF64,
}

pub const OVERFLOWING_DIVISION: &str = "a division of the least integer by -1, which overflows";

/// What can go wrong in arithmetic.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Trouble<T = u64> {
    /// A signed result did not fit. The run goes on with this wrapped value.
    Overflow(T),
    DivisionByZero,
}

#[inline(always)]
fn fit_32(exact: u64) -> Result<u64, Trouble> {
    let wrapped = exact as i32 as u64;
    if wrapped == exact { Ok(exact) } else { Err(Trouble::Overflow(wrapped)) }
}

#[inline(always)]
fn fit_64((wrapped, overflowed): (i64, bool)) -> Result<u64, Trouble> {
    if overflowed { Err(Trouble::Overflow(wrapped as u64)) } else { Ok(wrapped as u64) }
}

impl BinaryOp {
    /// A shift's count is taken modulo the width, as the processor does.
    #[inline(always)]
    pub fn apply(self, a: u64, b: u64) -> Result<u64, Trouble> {
        use BinaryOp::*;
        Ok(match self {
            AddI32 => return fit_32(a.wrapping_add(b)),
            SubI32 => return fit_32(a.wrapping_sub(b)),
            MulI32 => return fit_32(a.wrapping_mul(b)),
            AddI64 => return fit_64((a as i64).overflowing_add(b as i64)),
            SubI64 => return fit_64((a as i64).overflowing_sub(b as i64)),
            MulI64 => return fit_64((a as i64).overflowing_mul(b as i64)),
            DivI32 | DivI64 | DivUnsigned | RemI32 | RemSigned | RemUnsigned if b == 0 => {
                return Err(Trouble::DivisionByZero);
            }
            DivI32 => return fit_32((a as i64).wrapping_div(b as i64) as u64),
            DivI64 => return fit_64((a as i64).overflowing_div(b as i64)),
            DivUnsigned => a / b,
            RemI32 => {
                let overflowed = (a as i32, b as i32) == (i32::MIN, -1);
                return fit_64(((a as i64).wrapping_rem(b as i64), overflowed));
            }
            RemSigned => return fit_64((a as i64).overflowing_rem(b as i64)),
            RemUnsigned => a % b,
            AddU32 => a.wrapping_add(b) as u32 as u64,
            SubU32 => a.wrapping_sub(b) as u32 as u64,
            MulU32 => a.wrapping_mul(b) as u32 as u64,
            AddU64 => a.wrapping_add(b),
            SubU64 => a.wrapping_sub(b),
            MulU64 => a.wrapping_mul(b),
            ShlI32 => (a as i32).wrapping_shl(b as u32) as u64,
            ShlU32 => (a as u32).wrapping_shl(b as u32).into(),
            Shl64 => a.wrapping_shl(b as u32),
            ShrI32 => (a as i32).wrapping_shr(b as u32) as u64,
            ShrU32 => (a as u32).wrapping_shr(b as u32).into(),
            ShrI64 => (a as i64).wrapping_shr(b as u32) as u64,
            ShrU64 => a.wrapping_shr(b as u32),
            And => a & b,
            Or => a | b,
            Xor => a ^ b,
            Equal => Comparison::Equal.holds(a, b).into(),
            NotEqual => Comparison::NotEqual.holds(a, b).into(),
            Less => Comparison::Less.holds(a, b).into(),
            LessOrEqual => Comparison::LessOrEqual.holds(a, b).into(),
            Below => Comparison::Below.holds(a, b).into(),
            BelowOrEqual => Comparison::BelowOrEqual.holds(a, b).into(),
            AddF32 => (single(a) + single(b)).to_bits().into(),
            SubF32 => (single(a) - single(b)).to_bits().into(),
            MulF32 => (single(a) * single(b)).to_bits().into(),
            DivF32 => (single(a) / single(b)).to_bits().into(),
            AddF64 => (double(a) + double(b)).to_bits(),
            SubF64 => (double(a) - double(b)).to_bits(),
            MulF64 => (double(a) * double(b)).to_bits(),
            DivF64 => (double(a) / double(b)).to_bits(),
            EqualF32 => (single(a) == single(b)).into(),
            NotEqualF32 => (single(a) != single(b)).into(),
            LessF32 => (single(a) < single(b)).into(),
            LessOrEqualF32 => (single(a) <= single(b)).into(),
            EqualF64 => (double(a) == double(b)).into(),
            NotEqualF64 => (double(a) != double(b)).into(),
            LessF64 => (double(a) < double(b)).into(),
            LessOrEqualF64 => (double(a) <= double(b)).into(),
        })
    }
}
