//! A program as it is written.

use crate::base::text::Span;
use crate::base::text::scan::Token;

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

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Quantifier {
    Forall,
    Exists,
}

/// `i in a..b`.
pub struct Counting<'a> {
    pub counter: Token<'a>,
    pub from: Written<'a>,
    pub to: Written<'a>,
}

/// A name, or an element of the array of that name.
pub struct Reference<'a> {
    pub name: Token<'a>,
    pub index: Option<Box<Written<'a>>>,
}

/// Operators of one precedence form a list, so that only brackets nest.
pub enum Expr<'a> {
    Number(u32),
    Truth(bool),
    Variable(Reference<'a>),
    Not(Box<Written<'a>>),
    Negate(Box<Written<'a>>),
    Chain(Box<Written<'a>>, Vec<(Operator, Written<'a>)>),
    /// `c ? a : b`.
    Conditional(Box<[Written<'a>; 3]>),
    Quantified(Quantifier, Box<Counting<'a>>, Box<Written<'a>>),
}

pub struct Written<'a> {
    pub expr: Expr<'a>,
    pub span: Span,
}

pub enum WrittenType<'a> {
    Bool,
    Int,
    Range(Box<[Written<'a>; 2]>, Span),
    Lock,
    Semaphore,
    Condition,
    /// None is written: it is `int` or `bool`, as the first value is.
    Inferred,
}

/// A name with its type, and its size if it is an array.
pub struct Declaration<'a> {
    pub name: Token<'a>,
    pub size: Option<Written<'a>>,
    pub kind: WrittenType<'a>,
}

pub struct Call<'a> {
    pub name: Token<'a>,
    pub arguments: Vec<Written<'a>>,
}

/// What stands after `=`.
pub enum Rhs<'a> {
    Any(Span),
    Value(Written<'a>),
    List(Vec<Written<'a>>, Span),
    Call(Call<'a>),
}

/// A test with its block. No condition is `*`.
pub struct Arm<'a> {
    pub condition: Option<Written<'a>>,
    pub head: Span,
    pub body: Vec<Statement<'a>>,
}

pub struct ForLoop<'a> {
    pub counting: Counting<'a>,
    pub head: Span,
    pub body: Vec<Statement<'a>>,
}

pub enum Form<'a> {
    Declare(Box<Declaration<'a>>, Rhs<'a>),
    Assign(Reference<'a>, Rhs<'a>),
    /// `+=` or `-=`.
    Update(Reference<'a>, Operator, Written<'a>),
    Call(Call<'a>),
    Spawn(Call<'a>),
    Return(Option<Written<'a>>),
    If(Vec<Arm<'a>>, Vec<Statement<'a>>),
    While(Arm<'a>),
    For(Box<ForLoop<'a>>),
    Break,
    Continue,
    Assume(Written<'a>),
    Await(Written<'a>),
    Assert(Written<'a>),
    Acquire(Reference<'a>),
    Release(Reference<'a>),
    Down(Reference<'a>),
    Up(Reference<'a>),
    /// The condition, then the lock.
    Wait(Reference<'a>, Reference<'a>),
    Signal(Reference<'a>),
    Broadcast(Reference<'a>),
    Join,
    Progress,
    Fence,
    Atomic(Vec<Statement<'a>>),
    Eventually(Vec<Statement<'a>>),
    Idle(Vec<Statement<'a>>),
    Skip,
}

pub struct Statement<'a> {
    pub form: Form<'a>,
    pub span: Span,
}

pub struct Global<'a> {
    pub declaration: Declaration<'a>,
    /// Locks and conditions have none.
    pub value: Option<Rhs<'a>>,
}

pub struct Procedure<'a> {
    pub name: Token<'a>,
    pub parameters: Vec<Declaration<'a>>,
    pub returns: Option<WrittenType<'a>>,
    pub body: Vec<Statement<'a>>,
    /// The closing brace.
    pub end: Span,
}

pub enum WrittenBound<'a> {
    Finite(Written<'a>),
    Unbounded,
}

#[derive(Default)]
pub struct Tree<'a> {
    pub bound: Option<WrittenBound<'a>>,
    pub constants: Vec<(Token<'a>, Written<'a>)>,
    pub globals: Vec<Global<'a>>,
    /// Each with where its keyword stands.
    pub invariants: Vec<(Span, Written<'a>)>,
    pub procedures: Vec<Procedure<'a>>,
    /// Names whose declarations could not be read, so that their uses are no further errors.
    pub unread: Vec<&'a str>,
    /// Whether it uses anything beyond the core language, whose rule numbers are fixed for ever.
    pub is_extended: bool,
}
