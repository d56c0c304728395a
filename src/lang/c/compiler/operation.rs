//! Which operations of the instruction set carry out C's operators and conversions. Constant
//! folding and lowering both choose here.

use smallvec::{SmallVec, smallvec};

use crate::lang::c::arith::{BinaryOp, Operator, Scalar, Trouble, UnaryOp, Wide, WideOp};
use crate::lang::c::types::{Type, TypeId, Types};

/// How a value of some type is held.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Shape {
    Void,
    Scalar(Scalar),
    Wide(Wide),
    /// So many bytes.
    Block(u64),
}

impl Shape {
    pub fn of(types: &Types, ty: TypeId) -> Shape {
        if let Some(integer) = types.integer(ty) {
            return match (integer.bytes, integer.signed) {
                (1, true) => Shape::Scalar(Scalar::I8),
                (1, false) => Shape::Scalar(Scalar::U8),
                (2, true) => Shape::Scalar(Scalar::I16),
                (2, false) => Shape::Scalar(Scalar::U16),
                (4, true) => Shape::Scalar(Scalar::I32),
                (4, false) => Shape::Scalar(Scalar::U32),
                (8, true) => Shape::Scalar(Scalar::I64),
                (8, false) => Shape::Scalar(Scalar::U64),
                (_, true) => Shape::Wide(Wide::I128),
                (_, false) => Shape::Wide(Wide::U128),
            };
        }
        match types.kind(ty) {
            Type::Void | Type::Function(_) => Shape::Void,
            Type::Float => Shape::Scalar(Scalar::F32),
            Type::Double => Shape::Scalar(Scalar::F64),
            Type::LongDouble => Shape::Wide(Wide::LongDouble),
            Type::Pointer(_) => Shape::Scalar(Scalar::U64),
            _ => Shape::Block(types.size(ty).unwrap_or(0)),
        }
    }

    pub fn bytes(self) -> u64 {
        match self {
            Shape::Void => 0,
            Shape::Scalar(scalar) => scalar.bytes().into(),
            Shape::Wide(_) => 16,
            Shape::Block(bytes) => bytes,
        }
    }

    /// It stops growing far beyond the largest frame, so that sums of it cannot overflow.
    pub fn words(self) -> u32 {
        self.bytes().div_ceil(8).min(1 << 24) as u32
    }
}

#[derive(Clone, Copy)]
pub enum Operation {
    Unary(UnaryOp),
    Binary(BinaryOp),
    Wide(WideOp),
    /// Keeps the first of two words.
    LowWord,
}

impl Operation {
    pub fn apply(self, a: u128, b: u128) -> Result<u128, Trouble<u128>> {
        match self {
            Operation::Unary(op) => Ok(op.apply(a as u64).into()),
            Operation::LowWord => Ok((a as u64).into()),
            Operation::Wide(op) => op.apply(a, b),
            Operation::Binary(op) => match op.apply(a as u64, b as u64) {
                Ok(value) => Ok(value.into()),
                Err(Trouble::Overflow(value)) => Err(Trouble::Overflow(value.into())),
                Err(Trouble::DivisionByZero) => Err(Trouble::DivisionByZero),
            },
        }
    }
}

pub fn is_signed(scalar: Scalar) -> bool {
    matches!(scalar, Scalar::I8 | Scalar::I16 | Scalar::I32 | Scalar::I64)
}

pub fn is_floating(scalar: Scalar) -> bool {
    matches!(scalar, Scalar::F32 | Scalar::F64)
}

/// The operation for operands of one promoted type.
pub fn binary(operator: Operator, shape: Shape) -> Operation {
    use BinaryOp::*;
    let column = match shape {
        Shape::Wide(wide) => return Operation::Wide(WideOp::Binary(operator, wide)),
        Shape::Scalar(Scalar::U32) => 1,
        Shape::Scalar(Scalar::I64) => 2,
        Shape::Scalar(Scalar::U64) => 3,
        Shape::Scalar(Scalar::F32) => 4,
        Shape::Scalar(Scalar::F64) => 5,
        _ => 0,
    };
    // C has no remainder, shift or bitwise operator for the last two columns.
    let row = match operator {
        Operator::Add => [AddI32, AddU32, AddI64, AddU64, AddF32, AddF64],
        Operator::Sub => [SubI32, SubU32, SubI64, SubU64, SubF32, SubF64],
        Operator::Mul => [MulI32, MulU32, MulI64, MulU64, MulF32, MulF64],
        Operator::Div => [DivI32, DivUnsigned, DivI64, DivUnsigned, DivF32, DivF64],
        Operator::Rem => [RemI32, RemUnsigned, RemSigned, RemUnsigned, RemSigned, RemSigned],
        Operator::Shl => [ShlI32, ShlU32, Shl64, Shl64, Shl64, Shl64],
        Operator::Shr => [ShrI32, ShrU32, ShrI64, ShrU64, ShrU64, ShrU64],
        Operator::And => [And; 6],
        Operator::Or => [Or; 6],
        Operator::Xor => [Xor; 6],
        Operator::Equal => [Equal, Equal, Equal, Equal, EqualF32, EqualF64],
        Operator::NotEqual => [NotEqual, NotEqual, NotEqual, NotEqual, NotEqualF32, NotEqualF64],
        Operator::Less => [Less, Below, Less, Below, LessF32, LessF64],
        Operator::LessOrEqual => {
            [LessOrEqual, BelowOrEqual, LessOrEqual, BelowOrEqual, LessOrEqualF32, LessOrEqualF64]
        }
    };
    Operation::Binary(row[column])
}

/// The operations, each of one operand, that convert a value.
pub fn conversion(from: Shape, to: Shape) -> SmallVec<[Operation; 4]> {
    use Scalar::{F32, F64, I32, I64, U64};
    let through = |middle: Shape| {
        let mut steps = conversion(from, middle);
        steps.extend(conversion(middle, to));
        steps
    };
    let unary = |op| smallvec![Operation::Unary(op)];
    let wide = |op| smallvec![Operation::Wide(op)];
    match (from, to) {
        _ if from == to => smallvec![],
        (Shape::Scalar(F32), Shape::Scalar(F64)) => unary(UnaryOp::F32ToF64),
        (Shape::Scalar(F32), Shape::Scalar(_) | Shape::Wide(_)) => through(Shape::Scalar(F64)),
        (Shape::Scalar(F64), Shape::Scalar(target)) => match target {
            F32 => unary(UnaryOp::F64ToF32),
            I32 => unary(UnaryOp::F64ToI32),
            I64 => unary(UnaryOp::F64ToI64),
            U64 => unary(UnaryOp::F64ToU64),
            Scalar::U32 => through(Shape::Scalar(I64)),
            _ => through(Shape::Scalar(I32)),
        },
        (Shape::Scalar(F64), Shape::Wide(Wide::LongDouble)) => wide(WideOp::FromF64),
        (Shape::Scalar(F64), Shape::Wide(_)) => through(Shape::Wide(Wide::LongDouble)),
        (Shape::Scalar(U64), Shape::Scalar(F32)) => unary(UnaryOp::UnsignedToF32),
        (Shape::Scalar(U64), Shape::Scalar(F64)) => unary(UnaryOp::UnsignedToF64),
        (Shape::Scalar(_), Shape::Scalar(F32)) => unary(UnaryOp::SignedToF32),
        (Shape::Scalar(_), Shape::Scalar(F64)) => unary(UnaryOp::SignedToF64),
        (Shape::Scalar(source), Shape::Scalar(target)) => {
            let widens =
                source.bytes() < target.bytes() && (is_signed(target) || !is_signed(source));
            if widens || target.bytes() == 8 { smallvec![] } else { unary(UnaryOp::Extend(target)) }
        }
        (Shape::Scalar(_), Shape::Wide(Wide::LongDouble)) => through(Shape::Wide(Wide::I128)),
        (Shape::Scalar(source), Shape::Wide(_)) if is_signed(source) => wide(WideOp::FromSigned),
        (Shape::Scalar(_), Shape::Wide(_)) => wide(WideOp::FromUnsigned),
        (Shape::Wide(source), Shape::Wide(target)) => wide(WideOp::Convert(source, target)),
        (Shape::Wide(source), Shape::Scalar(F32)) => wide(WideOp::ToF32(source)),
        (Shape::Wide(source), Shape::Scalar(F64)) => wide(WideOp::ToF64(source)),
        (Shape::Wide(Wide::LongDouble), Shape::Scalar(_)) => through(Shape::Wide(Wide::I128)),
        (Shape::Wide(_), Shape::Scalar(U64)) => smallvec![Operation::LowWord],
        (Shape::Wide(_), Shape::Scalar(_)) => through(Shape::Scalar(U64)),
        _ => smallvec![],
    }
}

/// Converts a constant. No conversion can fail.
pub fn converted(value: u128, from: Shape, to: Shape) -> u128 {
    conversion(from, to).into_iter().fold(value, |value, step| step.apply(value, 0).unwrap_or(0))
}
