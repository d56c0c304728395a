//! A checked program, between the parser and the lowering.
//!
//! Every conversion is explicit, and loops and `if`s are already labels and branches. An lvalue in
//! the place of a value stands for a read of it.

use rustc_hash::FxHashMap;

use crate::lang::c::arith::{Operator, UnaryOp};
use crate::lang::c::ir::{Assertion, Location, Origin, UpdateOp};
use crate::lang::c::types::{Bits, Name, TypeId, Types};
use crate::system::program::Semantics;

/// An index into [`Tree::symbols`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct SymbolId(pub u32);

/// An index into [`Tree::variables`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct VariableId(pub u32);

/// Labels are numbered from 1 in each function. The number is also the value of `&&label`.
pub type Label = u32;

/// All the units of a program.
#[derive(Default)]
pub struct Tree {
    pub semantics: Semantics,
    pub types: Types,
    pub symbols: Vec<Symbol>,
    pub variables: Vec<Variable>,
    /// The symbols with external linkage.
    pub linked: FxHashMap<Name, SymbolId>,
    /// With their priorities.
    pub constructors: Vec<(u64, SymbolId)>,
    pub destructors: Vec<(u64, SymbolId)>,
}

impl Tree {
    pub fn symbol(&self, id: SymbolId) -> &Symbol {
        &self.symbols[id.0 as usize]
    }

    pub fn symbol_mut(&mut self, id: SymbolId) -> &mut Symbol {
        &mut self.symbols[id.0 as usize]
    }

    pub fn add_symbol(&mut self, symbol: Symbol) -> SymbolId {
        self.symbols.push(symbol);
        SymbolId(self.symbols.len() as u32 - 1)
    }

    pub fn variable(&self, id: VariableId) -> &Variable {
        &self.variables[id.0 as usize]
    }

    pub fn add_variable(&mut self, variable: Variable) -> VariableId {
        self.variables.push(variable);
        VariableId(self.variables.len() as u32 - 1)
    }
}

/// A function, or an object with static or thread storage.
pub struct Symbol {
    pub name: Name,
    pub ty: TypeId,
    pub at: Location,
    pub content: Content,
    pub origin: Origin,
    /// The function that a static local is in.
    pub owner: Option<SymbolId>,
    pub thread_local: bool,
    /// Another unit's definition may replace this one.
    pub weak: bool,
    /// It is left out of the program unless something uses it.
    pub system: bool,
    pub used: bool,
}

impl Symbol {
    pub fn new(name: &str, ty: TypeId, at: Location) -> Symbol {
        Symbol {
            name: name.into(),
            ty,
            at,
            content: Content::Undefined,
            origin: Origin::Variable,
            owner: None,
            thread_local: false,
            weak: false,
            system: false,
            used: false,
        }
    }
}

pub enum Content {
    Undefined,
    /// `int x;`, which is zero unless another definition says more.
    Tentative,
    Data(Initializer),
    Function(Box<Definition>),
    Alias(SymbolId),
}

pub struct Definition {
    /// Each with the type that callers pass, which differs in an old-style definition.
    pub parameters: Vec<(VariableId, TypeId)>,
    pub body: Vec<Stmt>,
    pub labels: u32,
    /// The labels whose addresses are taken.
    pub addressed: Vec<Label>,
    /// Of the closing brace.
    pub end: Location,
}

/// A parameter, an automatic variable, or a value that the compiler keeps for itself.
pub struct Variable {
    pub name: Name,
    pub ty: TypeId,
    pub at: Location,
    /// It has no declaration, and its address is never taken.
    pub temporary: bool,
}

/// What to store in an object that is all zero, in order.
#[derive(Clone, Default)]
pub struct Initializer {
    pub items: Vec<Item>,
    /// The end of the last byte. A flexible array member takes it beyond the type's size.
    pub extent: u64,
}

#[derive(Clone)]
pub struct Item {
    pub offset: u64,
    pub value: ItemValue,
}

#[derive(Clone)]
pub enum ItemValue {
    Expr(Expr, Option<Bits>),
    Bytes(Vec<u8>),
    /// So many zero bytes, over what an earlier designator stored.
    Zero(u64),
}

#[derive(Clone)]
pub struct Expr {
    pub kind: ExprKind,
    pub ty: TypeId,
    pub at: Location,
    /// Of the tree below it. The parser limits it, so that code may recurse on expressions.
    pub depth: u32,
    pub parenthesised: bool,
}

#[derive(Clone)]
pub enum ExprKind {
    /// In the form of a register, or of two.
    Constant(u128),
    Variable(VariableId),
    Symbol(SymbolId),
    Deref(Box<Expr>),
    Member {
        record: Box<Expr>,
        offset: u64,
        bits: Option<Bits>,
    },
    /// An element of an array that has not decayed, so that the array can stay private.
    Index {
        array: Box<Expr>,
        index: Box<Expr>,
    },
    /// A compound literal inside a function.
    Compound(VariableId, Box<Initializer>),
    Address(Box<Expr>),
    /// To the type of this expression, which is not `_Bool` unless the operand is 0 or 1.
    Convert(Box<Expr>),
    /// On two operands of one type.
    Binary(Operator, Box<Expr>, Box<Expr>),
    /// `b < a` or `b <= a`, with `a` evaluated first.
    Reversed(Operator, Box<Expr>, Box<Expr>),
    Unary(UnaryOp, Box<Expr>),
    Offset {
        pointer: Box<Expr>,
        index: Box<Expr>,
        scale: i64,
    },
    /// The operands of these three are conditions: integers or pointers of one word.
    And(Box<Expr>, Box<Expr>),
    Or(Box<Expr>, Box<Expr>),
    Conditional(Box<[Expr; 3]>),
    Comma(Box<Expr>, Box<Expr>),
    Assign(Box<Expr>, Box<Expr>),
    Modify(Box<Modify>),
    /// In [`Modify::update`], the value of the target and of the operand.
    Old,
    Operand,
    Call {
        callee: Box<Expr>,
        arguments: Vec<Expr>,
    },
    /// A statement expression, with its value.
    Block(Vec<Stmt>, Option<Box<Expr>>),
    /// The address of the unnamed arguments.
    Variadic,
    Atomic(Box<Atomic>),
    /// The conditions are the assertion's parts, or the whole if it has none.
    Assert(Box<Assertion>, Vec<Expr>),
    Trap(&'static str),
    Unsupported(String),
}

/// `+=` and its kin, `++` and `--`.
#[derive(Clone)]
pub struct Modify {
    pub target: Expr,
    pub operand: Expr,
    pub update: Expr,
    pub yields_old: bool,
    /// What does the same to an atomic target in one instruction.
    pub at_once: Option<UpdateOp>,
}

#[derive(Clone)]
pub struct Atomic {
    pub action: AtomicAction,
    /// The address, then the values: the expected one before the desired one.
    pub operands: Vec<Expr>,
    /// One, or for a compare-and-exchange those of success and of failure.
    pub orders: Vec<Expr>,
}

#[derive(Clone, Copy)]
pub enum AtomicAction {
    Load,
    Store,
    /// Gives the old value.
    Update(UpdateOp),
    /// Gives whether it stored, and leaves the old value in a temporary.
    CompareExchange {
        old: VariableId,
        weak: bool,
    },
    Fence,
}

impl AtomicAction {
    /// The type of its result, on an object of type `ty`.
    pub fn result(self, ty: TypeId) -> TypeId {
        match self {
            AtomicAction::Load | AtomicAction::Update(_) => ty,
            AtomicAction::CompareExchange { .. } => TypeId::BOOL,
            AtomicAction::Store | AtomicAction::Fence => TypeId::VOID,
        }
    }
}

#[derive(Clone)]
pub enum Stmt {
    /// The start of a statement. It is dropped inside a macro, unless a cycle passes through it.
    Mark {
        at: Location,
        end: Location,
        in_cycle: bool,
    },
    Evaluate(Expr),
    Declare(Box<Declaration>),
    /// A static local comes into scope.
    Static(SymbolId),
    Block(Vec<Stmt>),
    Label(Label),
    Goto(Label),
    /// Jumps, within its block, if the condition's truth is `when`.
    Branch {
        condition: Expr,
        when: bool,
        target: Label,
    },
    Switch {
        value: Expr,
        cases: Vec<(i64, i64, Label)>,
        default: Label,
    },
    ComputedGoto(Expr),
    Return(Option<Expr>),
}

#[derive(Clone)]
pub struct Declaration {
    pub variable: VariableId,
    /// For an array of variable length.
    pub size: Option<Expr>,
    pub initializer: Option<Initializer>,
    /// The call that `__attribute__((cleanup))` asks for.
    pub cleanup: Option<Expr>,
}

/// What a walk over the tree meets.
#[derive(Clone, Copy)]
pub enum Node<'t> {
    Expr(&'t Expr),
    Declared(VariableId),
}

impl Initializer {
    pub fn expressions(&self) -> impl Iterator<Item = &Expr> {
        self.items.iter().filter_map(|item| match &item.value {
            ItemValue::Expr(value, _) => Some(value),
            _ => None,
        })
    }
}

impl Stmt {
    /// Visits its declarations and outermost expressions, and those of the statements in it.
    pub fn children<'t>(&'t self, visit: &mut dyn FnMut(Node<'t>)) {
        match self {
            Stmt::Evaluate(value)
            | Stmt::Branch { condition: value, .. }
            | Stmt::Switch { value, .. }
            | Stmt::ComputedGoto(value)
            | Stmt::Return(Some(value)) => visit(Node::Expr(value)),
            Stmt::Declare(declaration) => {
                visit(Node::Declared(declaration.variable));
                let values = declaration.initializer.iter().flat_map(Initializer::expressions);
                let others = declaration.size.iter().chain(&declaration.cleanup);
                values.chain(others).for_each(|value| visit(Node::Expr(value)));
            }
            Stmt::Block(body) => body.iter().for_each(|statement| statement.children(visit)),
            Stmt::Mark { .. }
            | Stmt::Static(_)
            | Stmt::Label(_)
            | Stmt::Goto(_)
            | Stmt::Return(None) => {}
        }
    }
}

impl ExprKind {
    /// Visits what lies directly below it.
    pub fn children<'t>(&'t self, visit: &mut dyn FnMut(Node<'t>)) {
        let mut each = |operands: &mut dyn Iterator<Item = &'t Expr>| {
            operands.for_each(|operand| visit(Node::Expr(operand)));
        };
        match self {
            ExprKind::Deref(a)
            | ExprKind::Member { record: a, .. }
            | ExprKind::Address(a)
            | ExprKind::Convert(a)
            | ExprKind::Unary(_, a) => visit(Node::Expr(a)),
            ExprKind::Index { array: a, index: b }
            | ExprKind::Binary(_, a, b)
            | ExprKind::Reversed(_, a, b)
            | ExprKind::Offset { pointer: a, index: b, .. }
            | ExprKind::And(a, b)
            | ExprKind::Or(a, b)
            | ExprKind::Comma(a, b)
            | ExprKind::Assign(a, b) => each(&mut [&**a, &**b].into_iter()),
            ExprKind::Compound(variable, initializer) => {
                each(&mut initializer.expressions());
                visit(Node::Declared(*variable));
            }
            ExprKind::Conditional(operands) => each(&mut operands.iter()),
            ExprKind::Modify(modify) => {
                each(&mut [&modify.target, &modify.operand, &modify.update].into_iter());
            }
            ExprKind::Call { callee, arguments } => each(&mut arguments.iter().chain([&**callee])),
            ExprKind::Block(body, value) => {
                each(&mut value.as_deref().into_iter());
                body.iter().for_each(|statement| statement.children(visit));
            }
            ExprKind::Atomic(atomic) => {
                each(&mut atomic.operands.iter().chain(&atomic.orders));
                if let AtomicAction::CompareExchange { old, .. } = atomic.action {
                    visit(Node::Declared(old));
                }
            }
            ExprKind::Assert(_, conditions) => each(&mut conditions.iter()),
            ExprKind::Constant(_)
            | ExprKind::Variable(_)
            | ExprKind::Symbol(_)
            | ExprKind::Old
            | ExprKind::Operand
            | ExprKind::Variadic
            | ExprKind::Trap(_)
            | ExprKind::Unsupported(_) => {}
        }
    }
}

impl Expr {
    pub fn new(kind: ExprKind, ty: TypeId, at: Location) -> Expr {
        let mut depth = 0;
        kind.children(&mut |child| {
            if let Node::Expr(child) = child {
                depth = depth.max(child.depth + 1);
            }
        });
        Expr { kind, ty, at, depth, parenthesised: false }
    }

    /// An integer or a pointer of one word. `value` must fit `ty`.
    pub fn integer(value: i64, ty: TypeId, at: Location) -> Expr {
        Expr::new(ExprKind::Constant((value as u64).into()), ty, at)
    }

    /// Visits it and everything below it.
    pub fn walk<'t>(&'t self, visit: &mut dyn FnMut(Node<'t>)) {
        visit(Node::Expr(self));
        self.kind.children(&mut |child| match child {
            Node::Expr(child) => child.walk(visit),
            Node::Declared(_) => visit(child),
        });
    }

    /// The whole object or value of which this is a member or an element, or else itself.
    pub fn root(&self) -> &Expr {
        match &self.kind {
            ExprKind::Member { record: whole, .. } | ExprKind::Index { array: whole, .. } => {
                whole.root()
            }
            _ => self,
        }
    }

    pub fn is_lvalue(&self) -> bool {
        use ExprKind::{Compound, Deref, Symbol, Unsupported, Variable};
        matches!(
            self.root().kind,
            Variable(_) | Symbol(_) | Deref(_) | Compound(..) | Unsupported(_)
        )
    }

    pub fn bits(&self) -> Option<Bits> {
        match self.kind {
            ExprKind::Member { bits, .. } => bits,
            _ => None,
        }
    }
}
