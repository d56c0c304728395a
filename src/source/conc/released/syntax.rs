//! A program as it is written.

use std::fmt;

use crate::model::Bound;
use crate::text::Span;
use crate::text::scan::Token;

/// A `bool` is held as 0 or 1.
pub type Value = i32;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Type {
    Bool,
    Int(Value, Value),
    Lock,
}

impl Type {
    pub fn range(self) -> std::ops::RangeInclusive<Value> {
        if let Type::Int(low, high) = self { low..=high } else { 0..=1 }
    }

    pub fn admit(self, value: i128) -> Option<Value> {
        Value::try_from(value).ok().filter(|value| self.range().contains(value))
    }

    pub fn show(self, value: Value) -> String {
        match self {
            Type::Bool => (value == 1).to_string(),
            Type::Int(..) => value.to_string(),
            Type::Lock => if value == 1 { "held" } else { "free" }.to_owned(),
        }
    }
}

impl fmt::Display for Type {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Type::Bool => f.write_str("bool"),
            Type::Int(low, high) => write!(f, "int[{low}, {high}]"),
            Type::Lock => f.write_str("lock"),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operator {
    Or,
    And,
    Equal,
    Unequal,
    Less,
    AtMost,
    Greater,
    AtLeast,
    Add,
    Subtract,
    Multiply,
    Divide,
    Remainder,
}

/// `V` is how a variable is referred to. Operators of one precedence form a list, so that only brackets nest.
#[derive(Clone, Debug)]
pub enum Expr<V> {
    Number(Value),
    Truth(bool),
    Variable(V),
    Not(Box<Spanned<V>>),
    Negate(Box<Spanned<V>>),
    Chain(Box<Spanned<V>>, Vec<(Operator, Spanned<V>)>),
}

#[derive(Clone, Debug)]
pub struct Spanned<V> {
    pub expr: Expr<V>,
    pub span: Span,
}

pub type Written<'a> = Spanned<&'a str>;

pub struct Call<'a> {
    pub name: Token<'a>,
    pub arguments: Vec<Written<'a>>,
}

pub enum Rhs<'a> {
    Any,
    Value(Written<'a>),
    Call(Call<'a>),
}

/// A test with its block. No condition is `*`.
pub struct Arm<'a> {
    pub condition: Option<Written<'a>>,
    pub head: Span,
    pub body: Vec<Statement<'a>>,
}

pub enum Form<'a> {
    /// With a type it declares the variable.
    Assign {
        name: Token<'a>,
        declares: Option<Type>,
        value: Rhs<'a>,
    },
    Call(Call<'a>),
    Spawn(Call<'a>),
    Return(Option<Written<'a>>),
    If(Vec<Arm<'a>>, Vec<Statement<'a>>),
    While(Arm<'a>),
    Assume(Written<'a>),
    Assert(Written<'a>),
    Acquire(Token<'a>),
    Release(Token<'a>),
    Atomic(Vec<Statement<'a>>),
    Skip,
}

pub struct Statement<'a> {
    pub form: Form<'a>,
    pub span: Span,
}

pub struct Global<'a> {
    pub name: Token<'a>,
    pub kind: Type,
    pub value: Option<Written<'a>>,
}

pub struct Procedure<'a> {
    pub name: Token<'a>,
    pub parameters: Vec<(Token<'a>, Type)>,
    pub returns: Option<Type>,
    pub body: Vec<Statement<'a>>,
    /// The closing brace.
    pub end: Span,
}

#[derive(Default)]
pub struct Tree<'a> {
    pub bound: Option<Bound>,
    pub globals: Vec<Global<'a>>,
    pub procedures: Vec<Procedure<'a>>,
    /// Names whose declarations could not be read, so that their uses are no further errors.
    pub unread: Vec<&'a str>,
}
