//! Compiles an expression that a person typed, against a program's debug information.

use rustc_hash::FxHashMap;

use super::lex::{self, Files};
use super::link::{Linker, Placement};
use super::lower;
use super::parse::{Binding, Mode, Parser, Scope};
use super::problem::{Checked, Problem};
use super::tree::{Expr, ExprKind, Node, Symbol, SymbolId, Tree, Variable, VariableId};
use crate::lang::c::ir::{Executable, FunctionId, GlobalId, Home, Origin, Pc, Query, Static};
use crate::lang::c::types::{Type, TypeId};

/// The names that an expression can use, and where their objects are.
struct Names<'p> {
    program: &'p Executable,
    tree: Tree,
    scope: Scope<'p>,
    placed: FxHashMap<SymbolId, Placement>,
    homes: FxHashMap<VariableId, Home>,
}

impl<'p> Names<'p> {
    /// Of two things with one name, the one that is added later hides the other.
    fn of(program: &'p Executable, frame: Option<(FunctionId, Pc)>) -> Self {
        let mut names = Names {
            program,
            tree: Tree { types: program.types.clone(), ..Tree::default() },
            scope: Scope::default(),
            placed: FxHashMap::default(),
            homes: FxHashMap::default(),
        };
        names.add_types();
        for (id, function) in program.functions.iter().enumerate() {
            let what = Static::Function(id as u32);
            names.add_symbol(
                &function.name,
                function.ty,
                Placement::Object { number: function.object, what },
            );
        }
        let function = frame.map(|(id, _)| &program.functions[id as usize]);
        let file = function.map(|function| function.location.file);
        let mut globals: Vec<_> = (0..).zip(&program.globals).collect();
        globals.retain(|(_, global)| {
            matches!(global.origin, Origin::Variable | Origin::StaticLocal(_))
        });
        globals.reverse();
        globals.sort_by_key(|(_, global)| {
            (global.origin == Origin::Variable, Some(global.location.file) == file)
        });
        for (id, _) in globals {
            names.add_global(id);
        }
        let Some((function, (_, pc))) = function.zip(frame) else { return names };
        for local in function.in_scope(pc) {
            if let Home::Global(id) = local.home {
                names.add_global(id);
                continue;
            }
            let variable = Variable {
                name: local.name.clone(),
                ty: local.ty,
                at: local.location,
                temporary: false,
            };
            let id = names.tree.add_variable(variable);
            names.homes.insert(id, local.home);
            names.scope.names.insert(&local.name, Binding::Variable(id));
        }
        names
    }

    fn add_types(&mut self) {
        let types = &self.program.types;
        let Scope { names, tags, .. } = &mut self.scope;
        names.insert("NULL", Binding::Constant(0, TypeId::VOID_POINTER));
        names.insert("true", Binding::Constant(1, TypeId::INT));
        names.insert("false", Binding::Constant(0, TypeId::INT));
        for ty in types.all() {
            match types.written(ty) {
                Type::Typedef { name, .. } => drop(names.insert(name, Binding::Typedef(ty))),
                Type::Record(id) => {
                    let record = types.record(*id);
                    let tag = record
                        .tag
                        .as_deref()
                        .filter(|tag| record.complete || !tags.contains_key(tag));
                    tags.extend(tag.map(|tag| (tag, ty)));
                }
                Type::Enum(id) => {
                    let enumeration = types.enumeration(*id);
                    tags.extend(enumeration.tag.as_deref().map(|tag| (tag, ty)));
                    for (name, value) in &enumeration.constants {
                        let ty = if i32::try_from(*value).is_ok() { TypeId::INT } else { ty };
                        names.insert(name, Binding::Constant(*value, ty));
                    }
                }
                _ => {}
            }
        }
    }

    fn add_global(&mut self, id: GlobalId) {
        let global = &self.program.globals[id as usize];
        let placement = match global.thread_local {
            true => Placement::ThreadLocal(id),
            false => Placement::Object { number: global.object, what: Static::Global(id) },
        };
        self.add_symbol(&global.name, global.ty, placement);
    }

    fn add_symbol(&mut self, name: &'p str, ty: TypeId, placement: Placement) {
        let id = self.tree.add_symbol(Symbol::new(name, ty, Default::default()));
        self.placed.insert(id, placement);
        self.scope.names.insert(name, Binding::Symbol(id, ty));
    }
}

pub fn compile(
    program: &Executable,
    frame: Option<(FunctionId, Pc)>,
    text: &str,
) -> Checked<Query> {
    let Names { mut tree, scope, placed, homes, .. } = Names::of(program, frame);
    let tokens = lex::tokens("", text, &mut Files::default());
    let expr = Parser::new(&tokens, Mode::Query, &mut tree, &[], &Scope::default()).query(scope)?;
    if tree.types.bare(expr.ty) == TypeId::VOID {
        return Err(Problem::new(expr.at, "this is `void`, so it has no value"));
    }
    check_reads_only(&expr, &tree, &placed, &homes)?;
    let mut linker = Linker::new(&tree, &[]);
    linker.placed = placed;
    let words = frame.map_or(0, |(id, _)| program.functions[id as usize].words);
    let lowered = lower::query(&tree, &mut linker, homes, words, &expr)?;
    let lower::LoweredQuery { code, words, in_memory } = lowered;
    Ok(Query { code, words, ty: expr.ty, in_memory, types: tree.types })
}

fn check_reads_only(
    expr: &Expr,
    tree: &Tree,
    placed: &FxHashMap<SymbolId, Placement>,
    homes: &FxHashMap<VariableId, Home>,
) -> Checked<()> {
    let is_private = |place: &Expr| match place.root().kind {
        ExprKind::Variable(id) => matches!(homes.get(&id), Some(Home::Frame { .. })),
        _ => false,
    };
    let is_temporary =
        |e: &Expr| matches!(e.kind, ExprKind::Variable(id) if tree.variable(id).temporary);
    let mut result = Ok(());
    expr.walk(&mut |node| {
        let Node::Expr(part) = node else { return };
        let message = match &part.kind {
            ExprKind::Assign(target, _) if is_temporary(target) => return,
            ExprKind::Assign(..) => "an expression here cannot assign: to compare, write `==`",
            ExprKind::Modify(_) => "an expression here cannot change a variable",
            ExprKind::Call { .. } | ExprKind::Atomic(_) | ExprKind::Trap(_) => {
                "an expression here cannot call a function"
            }
            ExprKind::Symbol(id) if !placed.contains_key(id) => {
                "an expression here cannot hold a string or a compound literal"
            }
            ExprKind::Compound(..) => "an expression here cannot make an object",
            ExprKind::Address(place) if is_private(place) => {
                "this local has no address, since the program never takes it"
            }
            _ => return,
        };
        if result.is_ok() {
            result = Err(Problem::new(part.at, message));
        }
    });
    result
}
