//! From preprocessed text to an [`ir::Executable`]. It reads no file and runs no program.
//!
//! `scan` and `lex` make tokens that know their place in the sources. `parse` checks them and
//! builds the `tree` of all the units. `assemble` has `lower` turn each function into instructions,
//! and `link` number and fill the objects.
//!
//! The parser is written by hand. The crates that parse C refuse what gcc takes (`__auto_type`,
//! `__thread`, implicit `int`) or do not know a typedef from a variable; and none limits its depth,
//! skips the unused inline functions of headers, or lets us word its errors.

mod assemble;
mod columns;
mod constant;
mod lex;
mod link;
mod literal;
mod lower;
mod operation;
mod parse;
mod problem;
mod query;
mod reach;
mod runtime;
mod scan;
mod tree;

use std::borrow::Cow;

pub use lex::{Marker, marker};
pub use literal::parse_float;
pub use problem::span_at;
pub use reach::{Gap, GapKind, Linkage};
pub use runtime::classes as character_classes;
pub use scan::{Scanner, comment_or_literal, is_space};

use super::ir::{self, FunctionId, Pc};
use super::{Launch, Sources};
use crate::base::text::Error;
use lex::Files;
use parse::{Mode, Parser, Scope};
use tree::{Content, SymbolId, Tree};

/// Enough for the deepest nesting and the longest chain of operators that the limits allow. Only
/// the part that is used takes memory.
const STACK_BYTES: usize = 256 << 20;

fn with_large_stack<T: Send>(work: impl FnOnce() -> Result<T, Error> + Send) -> Result<T, Error> {
    std::thread::scope(|scope| {
        let thread = std::thread::Builder::new().stack_size(STACK_BYTES).spawn_scoped(scope, work);
        let thread =
            thread.map_err(|error| Error::new(format!("cannot start the compiler: {error}")))?;
        thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    })
}

/// Compiles and links the units. The program's `files` start with those of `sources`, in order.
pub fn compile(sources: &Sources, launch: &Launch) -> Result<ir::Executable, Error> {
    with_large_stack(|| {
        let (tree, files) = parse_units(sources, launch)?;
        let main = main_of(&tree, sources)?;
        assemble::program(tree, &files.list, main, !launch.environment.is_empty())
            .map_err(|problem| problem::render(&[problem], &files.list))
    })
}

/// What the program could use and no source defines, the library's functions among them.
pub fn gaps(sources: &Sources) -> Result<Vec<Gap>, Error> {
    with_large_stack(|| {
        let (tree, files) = parse_units(sources, &Launch::default())?;
        Ok(reach::gaps(&tree, &files.list, main_of(&tree, sources)?))
    })
}

/// What the units define for others, and need from them.
pub fn linkage(sources: &Sources) -> Result<Linkage, Error> {
    with_large_stack(|| Ok(reach::linkage(&parse_units(sources, &Launch::default())?.0)))
}

/// Compiles an expression for `print` or a condition. It sees the globals, and the locals that are
/// in scope at `frame`.
pub fn compile_query(
    program: &ir::Executable,
    frame: Option<(FunctionId, Pc)>,
    text: &str,
) -> Result<ir::Query, Error> {
    with_large_stack(|| query::compile(program, frame, text).map_err(|problem| problem.brief()))
}

fn parse_units(sources: &Sources, launch: &Launch) -> Result<(Tree, Files), Error> {
    let mut files = Files::default();
    for file in &sources.files {
        files.add(&file.path, Some(&file.text));
    }
    let mut tree = Tree { semantics: launch.semantics, ..Tree::default() };
    let runtime = runtime::text(launch);
    let tokens = lex::tokens(runtime::PATH, &runtime, &mut files);
    let runtime = Parser::new(&tokens, Mode::Runtime, &mut tree, &files.list, &Scope::default())
        .unit()
        .map_err(|problems| problem::render(&problems, &files.list))?;
    for unit in &sources.units {
        let text = match unit.text.contains("\\U") || unit.text.contains("\\u") {
            true => Cow::Owned(scan::with_letters(&unit.text)),
            false => Cow::Borrowed(&unit.text),
        };
        let mut tokens = lex::tokens(&unit.path, &text, &mut files);
        let mode = if unit.path.ends_with(".i") { Mode::Preprocessed } else { Mode::Unit };
        if let Err(problems) = Parser::new(&tokens, mode, &mut tree, &files.list, &runtime).unit() {
            let mut problems = problem::sign_of_cpp(&tokens).map_or(problems, |sign| vec![sign]);
            problem::show_system_header(&mut problems[0], &mut tokens, &mut files.list);
            return Err(problem::render(&problems, &files.list));
        }
    }
    Ok((tree, files))
}

fn main_of(tree: &Tree, sources: &Sources) -> Result<SymbolId, Error> {
    let main = tree.linked.get("main").copied();
    main.filter(|&id| matches!(tree.symbol(id).content, Content::Function(_))).ok_or_else(|| {
        let paths: Vec<&str> = sources.units.iter().map(|unit| unit.path.as_str()).collect();
        Error::new(format!("there is no function `main` in {}", paths.join(", ")))
            .help("name all the `.c` files of the program")
    })
}
