//! Turns a function's tree into instructions.
//!
//! This file lays out the frame, and has what the files below it share: registers, labels and the
//! code so far. Each variable has words of its own; the rest are for one statement's values.

mod atomics;
mod expression;
mod memory;
mod scopes;
mod statement;

use std::sync::OnceLock;

use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::link::Linker;
use super::operation::{self, Shape};
use super::problem::{Checked, Problem};
use super::tree::{Definition, Expr, ExprKind, Label, Node, SymbolId, Tree, VariableId};
use crate::base::limits;
use crate::lang::c::arith::UnaryOp;
use crate::lang::c::ir::{Function, Home, Instr, Local, Location, Operand, Pc, Reg};
use crate::lang::c::types::{TypeId, Types};
use scopes::Scopes;

/// The largest array or struct that lives in the frame, in bytes.
const PRIVATE_BYTES: u64 = 4096;
/// The words of a frame after which further arrays and structs go to memory.
const PRIVATE_WORDS: u32 = 4096;

pub struct Lowering<'l, 't> {
    tree: &'t Tree,
    types: &'t Types,
    linker: &'l mut Linker<'t>,
    code: Vec<Instr>,
    locations: Vec<Location>,
    /// Of the instructions that are being added.
    at: Location,
    homes: FxHashMap<VariableId, Home>,
    first_temporary: Reg,
    next_register: Reg,
    words: u32,
    variadic: Option<Reg>,
    objects: Vec<Reg>,
    locals: Vec<Local>,
    records_used: Vec<(Location, TypeId)>,
    /// Until the end, a jump's target is an index into this.
    labels: Vec<Pc>,
    /// The last instruction that a label is at.
    joined_at: usize,
    scopes: Scopes<'t>,
    addressed: &'t [Label],
    /// What `Old` and `Operand` stand for.
    modifying: (Operand, Operand),
    last_mark: Option<Location>,
    in_expression: bool,
}

impl<'l, 't> Lowering<'l, 't> {
    fn new(tree: &'t Tree, linker: &'l mut Linker<'t>, labels: Label, at: Location) -> Self {
        Lowering {
            tree,
            types: &tree.types,
            linker,
            code: Vec::new(),
            locations: Vec::new(),
            at,
            homes: FxHashMap::default(),
            first_temporary: 0,
            next_register: 0,
            words: 0,
            variadic: None,
            objects: Vec::new(),
            locals: Vec::new(),
            records_used: Vec::new(),
            labels: vec![Pc::MAX; labels as usize + 1],
            joined_at: 0,
            scopes: Scopes::default(),
            addressed: &[],
            modifying: (Operand::Const(0), Operand::Const(0)),
            last_mark: None,
            in_expression: false,
        }
    }

    fn shape(&self, ty: TypeId) -> Shape {
        Shape::of(self.types, ty)
    }

    fn emit(&mut self, instruction: Instr) {
        self.code.push(instruction);
        self.locations.push(self.at);
    }

    fn pc(&self) -> Pc {
        self.code.len() as Pc
    }

    /// New words. A frame past the limit is refused at the end, so its registers may be wrong.
    fn registers(&mut self, words: u32) -> Reg {
        let first = self.next_register;
        self.next_register = (first + words).min(limits::C_FRAME_WORDS + 1);
        self.words = self.words.max(self.next_register);
        first
    }

    fn new_label(&mut self) -> Label {
        self.labels.push(Pc::MAX);
        self.labels.len() as Label - 1
    }

    fn bind(&mut self, label: Label) {
        self.labels[label as usize] = self.pc();
        self.joined_at = self.code.len();
    }

    /// Gives each variable that `visit_all` meets a home. One whose address is taken escapes.
    fn lay_out(&mut self, visit_all: impl FnOnce(&mut dyn FnMut(Node<'t>))) {
        let mut escapes: IndexMap<VariableId, bool, FxBuildHasher> = IndexMap::default();
        let mut note = |node: Node| {
            let (variable, escaped) = match node {
                Node::Declared(variable) => (variable, false),
                Node::Expr(expr) => {
                    let (named, escaped) = match &expr.kind {
                        ExprKind::Address(place) => (place.root(), true),
                        _ => (expr, false),
                    };
                    let (ExprKind::Variable(variable) | ExprKind::Compound(variable, _)) =
                        named.kind
                    else {
                        return;
                    };
                    (variable, escaped)
                }
            };
            *escapes.entry(variable).or_default() |= escaped;
        };
        visit_all(&mut |node| match node {
            Node::Expr(expr) => expr.walk(&mut note),
            Node::Declared(_) => note(node),
        });
        for (variable, escaped) in escapes {
            let home = self.home_for(variable, escaped);
            self.homes.insert(variable, home);
        }
        self.first_temporary = self.next_register;
    }

    /// A parameter already has a home, which it keeps if it can.
    fn home_for(&mut self, id: VariableId, escaped: bool) -> Home {
        let variable = self.tree.variable(id);
        let known = self.homes.get(&id).copied();
        let fits = match self.types.size(variable.ty) {
            Some(size) if size <= 16 || known.is_some() => true,
            Some(size) => size <= PRIVATE_BYTES && self.next_register < PRIVATE_WORDS,
            None => false,
        };
        if variable.temporary || fits && !escaped {
            let words = self.shape(variable.ty).words();
            return known.unwrap_or_else(|| Home::Frame { first: self.registers(words), words });
        }
        if let Some(home @ Home::Object(_)) = known {
            return home;
        }
        Home::Object(self.object_register())
    }

    fn object_register(&mut self) -> Reg {
        let register = self.registers(1);
        self.objects.push(register);
        register
    }

    /// Lays out the frame, and moves the parameters to their homes. Gives their words.
    fn enter(&mut self, definition: &'t Definition, is_variadic: bool) -> u32 {
        let mut incoming = Vec::new();
        for &(variable, passed) in &definition.parameters {
            let words = self.shape(passed).words();
            let first = self.registers(words);
            self.homes.insert(variable, Home::Frame { first, words });
            incoming.push(first);
        }
        let parameter_words = self.next_register;
        self.variadic = is_variadic.then(|| self.object_register());
        self.lay_out(|visit| {
            definition.body.iter().for_each(|statement| statement.children(visit))
        });
        for (&(variable, passed), &first) in definition.parameters.iter().zip(&incoming) {
            let ty = self.tree.variable(variable).ty;
            // A caller with no prototype, or `pthread_create`, may have passed something wider.
            if let Some(narrow) = self.narrow_integer(passed) {
                self.emit(Instr::Unary { op: narrow, to: first, a: Operand::Reg(first) });
            }
            let value = self.converted(Operand::Reg(first), self.shape(passed), self.shape(ty));
            self.open(variable, true, None);
            self.create(variable, None);
            let place = self.home(variable);
            self.write(place, self.types.bare(ty), None, value);
        }
        parameter_words
    }

    /// What puts a word in the form of `ty`, if that is an integer of less than a word.
    fn narrow_integer(&self, ty: TypeId) -> Option<UnaryOp> {
        let Shape::Scalar(scalar) = self.shape(ty) else { return None };
        (scalar.bytes() < 8 && !operation::is_floating(scalar)).then_some(UnaryOp::Extend(scalar))
    }

    /// Turns labels into places in the code.
    fn finish(&mut self, at: Location) -> Checked<()> {
        if self.words > limits::C_FRAME_WORDS {
            let limit = limits::C_FRAME_WORDS >> 17;
            let message =
                format!("the values here need a frame larger than the limit of {limit} MiB");
            return Err(Problem::new(at, message));
        }
        if self.code.len() > limits::C_INSTRUCTIONS {
            let limit = crate::base::text::thousands(limits::C_INSTRUCTIONS);
            return Err(Problem::new(
                at,
                format!("this needs more than the limit of {limit} instructions"),
            ));
        }
        let mut all_bound = true;
        let mut resolve = |target: &mut Pc| {
            *target = self.labels.get(*target as usize).copied().unwrap_or(Pc::MAX);
            all_bound &= *target != Pc::MAX;
        };
        for instruction in &mut self.code {
            match instruction {
                Instr::Jump { target } | Instr::Branch { target, .. } => resolve(target),
                Instr::Switch { table, .. } => {
                    table.cases.iter_mut().for_each(|case| resolve(&mut case.2));
                    resolve(&mut table.default);
                }
                _ => {}
            }
        }
        if !all_bound {
            return Err(Problem::new(at, "this function jumps into a statement expression"));
        }
        Ok(())
    }
}

pub fn function<'t>(
    tree: &'t Tree,
    linker: &mut Linker<'t>,
    (id, object): (SymbolId, u32),
    definition: &'t Definition,
) -> Checked<Function> {
    let symbol = tree.symbol(id);
    let is_variadic = matches!(tree.types.kind(symbol.ty), crate::lang::c::types::Type::Function(s) if s.variadic);
    let mut lowering = Lowering::new(tree, linker, definition.labels, symbol.at);
    lowering.addressed = &definition.addressed;
    let parameter_words = lowering.enter(definition, is_variadic);
    lowering.body(definition, &*symbol.name == "main");
    lowering.finish(symbol.at)?;
    Ok(Function {
        name: symbol.name.clone(),
        ty: symbol.ty,
        object,
        location: symbol.at,
        system: symbol.system,
        code: lowering.code,
        locations: lowering.locations,
        words: lowering.words,
        parameter_words,
        variadic: lowering.variadic,
        objects: lowering.objects,
        locals: lowering.locals,
        records_used: lowering.records_used,
        liveness: OnceLock::new(),
    })
}

pub struct LoweredQuery {
    pub code: Vec<Instr>,
    pub words: u32,
    pub in_memory: bool,
}

/// Code for an expression that may use the variables in `homes`, of a frame of `words` words.
pub fn query<'t>(
    tree: &'t Tree,
    linker: &mut Linker<'t>,
    homes: FxHashMap<VariableId, Home>,
    words: u32,
    expr: &'t Expr,
) -> Checked<LoweredQuery> {
    let mut lowering = Lowering::new(tree, linker, 0, expr.at);
    lowering.registers(words);
    lowering.homes = homes.clone();
    lowering.lay_out(|visit| visit(Node::Expr(expr)));
    lowering.homes.extend(homes);
    let in_memory = lowering.return_place_or_value(expr);
    lowering.finish(expr.at)?;
    Ok(LoweredQuery { code: lowering.code, words: lowering.words, in_memory })
}
