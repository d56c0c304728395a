//! What a program refers to and does not define, worked out from its tree.

use indexmap::IndexSet;

use super::tree::{Content, Expr, ExprKind, Node, Symbol, SymbolId, Tree};
use crate::lang::c::ir::{Location, SourceFile};
use crate::lang::c::preprocess::is_library_function;
use crate::lang::c::types::Type;

/// Something that no source of the program gives a meaning.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Gap {
    pub kind: GapKind,
    /// A function's or a variable's name, or words for a construct.
    pub name: String,
    /// Of its first use.
    pub file: String,
    pub line: u32,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum GapKind {
    SystemFunction,
    MissingFunction,
    Variable,
    Construct,
}

/// The names that one source shares with others.
pub struct Linkage {
    pub defined: Vec<String>,
    pub needed: Vec<String>,
}

/// Whether an undefined function is one of the system's, though it may be declared by hand.
pub fn is_of_system(symbol: &Symbol, files: &[SourceFile]) -> bool {
    let file = files.get(symbol.at.file as usize);
    file.is_some_and(|file| file.text.is_none())
        || symbol.name.starts_with("__builtin_")
        || is_library_function(&symbol.name)
}

/// Those that code which `main` can lead to refers to, each once.
pub fn gaps(tree: &Tree, files: &[SourceFile], main: SymbolId) -> Vec<Gap> {
    let around_main = tree.constructors.iter().chain(&tree.destructors).map(|marked| marked.1);
    let mut gaps: Vec<Gap> = Vec::new();
    let mut seen = rustc_hash::FxHashSet::default();
    walk(tree, around_main.chain([main]).collect(), &mut |expr| {
        let (kind, name) = match &expr.kind {
            ExprKind::Unsupported(what) => (GapKind::Construct, what.as_str()),
            &ExprKind::Symbol(id) if matches!(tree.symbol(id).content, Content::Undefined) => {
                (kind_of(tree, tree.symbol(id), files), &*tree.symbol(id).name)
            }
            _ => return,
        };
        if seen.insert(name.to_owned()) {
            let Location { file, line, .. } = expr.at;
            let file = files.get(file as usize).map(|file| file.path.clone()).unwrap_or_default();
            gaps.push(Gap { kind, name: name.to_owned(), file, line });
        }
    });
    gaps.sort_by(|a, b| (a.kind, &a.name).cmp(&(b.kind, &b.name)));
    gaps
}

fn kind_of(tree: &Tree, symbol: &Symbol, files: &[SourceFile]) -> GapKind {
    match tree.types.kind(symbol.ty) {
        Type::Function(_) if is_of_system(symbol, files) => GapKind::SystemFunction,
        Type::Function(_) => GapKind::MissingFunction,
        _ => GapKind::Variable,
    }
}

/// For the tree of a single source.
pub fn linkage(tree: &Tree) -> Linkage {
    let is_own = |symbol: &Symbol| !symbol.system && !matches!(symbol.content, Content::Undefined);
    let own = tree.linked.iter().filter(|(_, id)| is_own(tree.symbol(**id)));
    let needed = tree.linked.iter().filter(|(_, id)| {
        let symbol = tree.symbol(**id);
        symbol.used && !is_own(symbol)
    });
    let mut needed: Vec<String> = needed.map(|(name, _)| name.to_string()).collect();
    needed.sort();
    Linkage { defined: own.map(|(name, _)| name.to_string()).collect(), needed }
}

/// Visits each expression in the definitions of `reached`, and of all that those name.
fn walk<'t>(tree: &'t Tree, mut reached: IndexSet<SymbolId>, visit: &mut dyn FnMut(&'t Expr)) {
    let mut next = 0;
    while let Some(&id) = reached.get_index(next) {
        next += 1;
        let mut meet = |node: Node<'t>| {
            let Node::Expr(expr) = node else { return };
            if let ExprKind::Symbol(named) = expr.kind {
                reached.insert(named);
            }
            visit(expr);
        };
        match &tree.symbol(id).content {
            Content::Function(definition) => definition.body.iter().for_each(|statement| {
                statement.children(&mut |node| {
                    if let Node::Expr(expr) = node {
                        expr.walk(&mut meet);
                    }
                });
            }),
            Content::Data(data) => data.expressions().for_each(|expr| expr.walk(&mut meet)),
            Content::Alias(target) => drop(reached.insert(*target)),
            Content::Undefined | Content::Tentative => {}
        }
    }
}
