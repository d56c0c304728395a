//! Values, their types, and the variables that hold them.

use std::fmt;
use std::ops::{Range, RangeInclusive};

use crate::base::text::Span;
use crate::system::program::{Address, Object, WORD};

/// A `bool` is held as 0 or 1, and so is a lock.
pub type Value = i32;

/// The word that holds a value. Its high half is zero, so that it never looks like an address.
pub fn to_word(value: Value) -> u64 {
    value.cast_unsigned().into()
}

pub fn from_word(word: u64) -> Value {
    (word as u32).cast_signed()
}

/// The globals lie one after the other in this object, a word for each value.
const GLOBALS: Object = Object(1);

/// Where the `cell`th value of the globals lies.
pub fn address_of(cell: usize) -> Address {
    GLOBALS.header() + WORD * cell as u64
}

pub fn cell_at(address: Address) -> usize {
    (address.wrapping_sub(GLOBALS.header()) / WORD) as usize
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Type {
    Bool,
    Int(Value, Value),
    Lock,
    Semaphore,
    Condition,
}

impl Type {
    /// `int` without a range.
    pub const INT: Type = Type::Int(Value::MIN, Value::MAX);

    pub fn range(self) -> RangeInclusive<Value> {
        match self {
            Type::Int(low, high) => low..=high,
            Type::Semaphore => 0..=Value::MAX,
            Type::Bool | Type::Lock | Type::Condition => 0..=1,
        }
    }

    /// How many values it has.
    pub fn count(self) -> u64 {
        u64::from(self.range().end().abs_diff(*self.range().start())) + 1
    }

    pub fn admit(self, value: i128) -> Option<Value> {
        Value::try_from(value).ok().filter(|value| self.range().contains(value))
    }

    /// Whether it is data, and no lock, semaphore or condition.
    pub fn is_data(self) -> bool {
        matches!(self, Type::Bool | Type::Int(..))
    }

    pub fn show(self, value: Value) -> String {
        match self {
            Type::Bool => (value == 1).to_string(),
            Type::Lock => if value == 1 { "held" } else { "free" }.to_owned(),
            _ => value.to_string(),
        }
    }
}

impl fmt::Display for Type {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Type::Bool => f.write_str("bool"),
            Type::INT => f.write_str("int"),
            Type::Int(low, high) => write!(f, "int[{low}, {high}]"),
            Type::Lock => f.write_str("lock"),
            Type::Semaphore => f.write_str("semaphore"),
            Type::Condition => f.write_str("condition"),
        }
    }
}

/// What a variable is there for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    Declared,
    /// The counter of a `for`, which cannot be assigned.
    Counter,
    /// It has no name in the source: a call's result, the end of a `for`, or a sleeper's lock.
    Temporary,
}

#[derive(Clone, Debug)]
pub struct Variable {
    pub name: String,
    pub kind: Type,
    pub span: Span,
    /// Its first cell, among the globals or in its frame.
    pub offset: usize,
    /// The number of elements, if it is an array.
    pub length: Option<usize>,
    pub role: Role,
    /// For a local, the latest one that was in scope where it was declared.
    pub outer: Option<usize>,
}

impl Variable {
    pub fn cells(&self) -> Range<usize> {
        self.offset..self.offset + self.length.unwrap_or(1)
    }

    /// `x`, or `a[2]` for that element of an array.
    pub fn name_of(&self, element: usize) -> String {
        match self.length {
            Some(_) => format!("{}[{element}]", self.name),
            None => self.name.clone(),
        }
    }
}

/// The number of cells that variables take when they lie one after the other.
pub fn cells_of(variables: &[Variable]) -> usize {
    variables.last().map_or(0, |last| last.cells().end)
}
