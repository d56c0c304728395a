//! Lowers and links what a program uses, and gives it a place to start.

use std::sync::OnceLock;

use super::link::{Linker, Placement};
use super::lower;
use super::problem::{Checked, Problem};
use super::tree::{Content, SymbolId, Tree};
use crate::base::limits;
use crate::base::text::thousands;
use crate::lang::c::ir::{
    self, Argument, Call, Callee, Class, Executable, Function, Instr, Operand,
};
use crate::lang::c::ir::{SourceFile, Static};
use crate::lang::c::library::system::changes_environment;

/// `main` is the symbol of that function.
pub fn program(
    tree: Tree,
    files: &[SourceFile],
    main: SymbolId,
    has_environment: bool,
) -> Checked<Executable> {
    let mut linker = Linker::new(&tree, files);
    // The user's variables come first, in the order of their declarations.
    for wants_functions in [false, true] {
        for (index, symbol) in tree.symbols.iter().enumerate() {
            let is_wanted = match symbol.content {
                Content::Function(_) => wants_functions,
                Content::Data(_) | Content::Tentative => symbol.owner.is_some() == wants_functions,
                Content::Undefined | Content::Alias(_) => false,
            };
            if is_wanted && !symbol.system {
                linker.place(SymbolId(index as u32));
            }
        }
    }
    let Callee::Function(mut entry) = callee(&mut linker, main) else {
        unreachable!("it is defined")
    };
    let start = start_code(&tree, &mut linker, main);
    let mut functions = Vec::new();
    loop {
        linker.initialise_all()?;
        let Some(&placed) = linker.functions.get(functions.len()) else { break };
        let Content::Function(definition) = &tree.symbol(placed.0).content else { break };
        functions.push(lower::function(&tree, &mut linker, placed, definition)?);
        if linker.statics.len() > limits::C_STATICS {
            let limit = thousands(limits::C_STATICS);
            let message = format!(
                "the program uses more than the limit of {limit} functions, globals and literals"
            );
            return Err(Problem::new(tree.symbol(placed.0).at, message));
        }
    }
    let is_changed = linker.externals.iter().any(|it| changes_environment(&it.name));
    if let Some(&environ) = tree.linked.get("environ").filter(|_| has_environment || is_changed) {
        linker.place(environ);
        linker.initialise_all()?;
    }
    let Linker { mut statics, globals, externals, assertions, .. } = linker;
    if let Some(code) = start {
        let start = start_function(code, &functions[entry as usize], statics.len() as u32 + 1);
        entry = functions.len() as u32;
        statics.push(Static::Function(entry));
        functions.push(start);
    }
    let files = files.to_vec();
    Ok(Executable {
        types: tree.types,
        files,
        statics,
        globals,
        functions,
        externals,
        assertions,
        entry,
    })
}

fn callee(linker: &mut Linker, symbol: SymbolId) -> Callee {
    match linker.place(symbol) {
        Placement::Object { what: Static::Function(id), .. } => Callee::Function(id),
        Placement::Object { what: Static::External(id), .. } => Callee::External(id),
        _ => Callee::Pointer(Operand::Const(0)),
    }
}

/// What runs around `main`, if there are constructors or destructors. Its frame has the three
/// arguments of `main` and then the exit status.
fn start_code(tree: &Tree, linker: &mut Linker, main: SymbolId) -> Option<Vec<Instr>> {
    let in_order = |marked: &[(u64, SymbolId)]| {
        let mut marked = marked.to_vec();
        marked.sort_by_key(|&(priority, _)| priority);
        let is_defined = |id: &SymbolId| matches!(tree.symbol(*id).content, Content::Function(_));
        let unique: indexmap::IndexSet<SymbolId> = marked.iter().map(|pair| pair.1).collect();
        unique.into_iter().filter(is_defined).collect::<Vec<_>>()
    };
    let constructors = in_order(&tree.constructors);
    let destructors = in_order(&tree.destructors);
    if constructors.is_empty() && destructors.is_empty() {
        return None;
    }
    let call = |linker: &mut Linker, symbol, values: &[Operand]| {
        let arguments =
            values.iter().map(|&value| Argument { value, class: Class::Integer }).collect();
        let result = (symbol == main).then_some(3..4);
        Instr::Call(Box::new(Call {
            callee: callee(linker, symbol),
            arguments,
            result,
            pointee: None,
        }))
    };
    let arguments = [0, 1, 2].map(Operand::Reg);
    let mut code = Vec::new();
    for destructor in destructors {
        let Placement::Object { number, .. } = linker.place(destructor) else { continue };
        code.push(call(linker, tree.linked["atexit"], &[Operand::Const(ir::address_of(number))]));
    }
    for function in constructors.into_iter().chain([main]) {
        code.push(call(linker, function, &arguments));
    }
    code.push(call(linker, tree.linked["exit"], &[Operand::Reg(3)]));
    code.push(Instr::Return { value: Operand::Reg(3), words: 1 });
    Some(code)
}

fn start_function(code: Vec<Instr>, main: &Function, object: u32) -> Function {
    Function {
        name: "_start".into(),
        ty: main.ty,
        object,
        location: main.location,
        system: true,
        locations: vec![main.location; code.len()],
        code,
        words: 4,
        parameter_words: 3,
        variadic: None,
        objects: Vec::new(),
        locals: Vec::new(),
        records_used: Vec::new(),
        liveness: OnceLock::new(),
    }
}
