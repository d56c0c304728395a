//! Parses one unit and checks its types, in one pass: C cannot be parsed without knowing its names.
//!
//! This file has the cursor and the scopes. Each file below it has one part of the grammar.

mod assembly;
mod atomics;
mod attributes;
mod builtins;
mod call;
mod compatible;
mod conversion;
mod declaration;
mod declarator;
mod expression;
mod function;
mod initializer;
mod operators;
mod primary;
mod records;
mod specifiers;
mod statement;

use rustc_hash::{FxHashMap, FxHashSet};

use super::lex::Token;
use super::problem::{Checked, Problem};
use super::scan::TokenKind;
use super::tree::{Expr, Label, SymbolId, Tree, VariableId};
use crate::base::limits;
use crate::lang::c::ir::SourceFile;
use crate::lang::c::types::TypeId;
use function::{Body, Deferred};

/// What an ordinary identifier means.
#[derive(Clone, Copy)]
pub enum Binding {
    Typedef(TypeId),
    Constant(i64, TypeId),
    Variable(VariableId),
    /// With its type as this scope has declared it.
    Symbol(SymbolId, TypeId),
    /// A function that was called with no declaration, and the type that it was given.
    Implicit(SymbolId, TypeId),
}

#[derive(Default)]
pub struct Scope<'a> {
    pub names: FxHashMap<&'a str, Binding>,
    pub tags: FxHashMap<&'a str, TypeId>,
    labels: FxHashMap<&'a str, Label>,
}

/// What is being read.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Mode {
    Unit,
    /// A `.i` file, in which the system's headers may not be marked.
    Preprocessed,
    /// The compiler's own unit, whose definitions give way to the program's.
    Runtime,
    /// An expression that a person typed.
    Query,
}

pub struct Parser<'a, 't> {
    tokens: &'t [Token<'a>],
    next: usize,
    mode: Mode,
    tree: &'t mut Tree,
    files: &'t [SourceFile],
    /// The file scope of the compiler's own unit.
    runtime: &'t Scope<'a>,
    /// The file scope comes first.
    scopes: Vec<Scope<'a>>,
    body: Body<'a>,
    deferred: Vec<Deferred<'a>>,
    /// Assignments of the lengths of the variable-length arrays that were just parsed.
    lengths: Vec<Expr>,
    literals: FxHashMap<(Vec<u8>, TypeId), SymbolId>,
    /// Parts of initialisers that range designators have made.
    repeated: usize,
    /// Whether the unit has a function of its own called `assert`, once that has been looked up.
    has_own_assert: Option<bool>,
    nesting: usize,
    problems: Vec<Problem>,
    /// The names in statements that had errors. That they are undeclared is no news.
    suspects: FxHashSet<&'a str>,
}

impl<'a, 't> Parser<'a, 't> {
    pub fn new(
        tokens: &'t [Token<'a>],
        mode: Mode,
        tree: &'t mut Tree,
        files: &'t [SourceFile],
        runtime: &'t Scope<'a>,
    ) -> Self {
        Parser {
            tokens,
            next: 0,
            mode,
            tree,
            files,
            runtime,
            scopes: vec![Scope::default()],
            body: Body::default(),
            deferred: Vec::new(),
            lengths: Vec::new(),
            literals: FxHashMap::default(),
            repeated: 0,
            has_own_assert: None,
            nesting: 0,
            problems: Vec::new(),
            suspects: FxHashSet::default(),
        }
    }

    /// Adds the unit to the tree, and gives its file scope.
    pub fn unit(mut self) -> Result<Scope<'a>, Vec<Problem>> {
        if let Err(problem) = self.declarations() {
            self.report(problem);
        }
        if self.problems.is_empty() { Ok(self.scopes.swap_remove(0)) } else { Err(self.problems) }
    }

    fn declarations(&mut self) -> Checked<()> {
        while self.peek().kind != TokenKind::End {
            self.external_declaration()?;
        }
        self.define_deferred()
    }

    /// Reads all the tokens as one expression, in `scope`.
    pub fn query(mut self, scope: Scope<'a>) -> Checked<Expr> {
        self.scopes = vec![scope];
        let expr = self.expression()?;
        if self.peek().kind != TokenKind::End {
            return Err(self.expected("an operator"));
        }
        Ok(if self.signature(expr.ty).is_some() { self.decay(expr) } else { expr })
    }

    /// An empty message marks an error that only follows from an earlier one.
    fn report(&mut self, problem: Problem) {
        let is_repeat = self.problems.last().is_some_and(|last| last.at == problem.at);
        if !problem.message.is_empty() && !is_repeat {
            self.problems.push(problem);
        }
    }

    fn peek(&self) -> Token<'a> {
        self.ahead(0)
    }

    fn ahead(&self, distance: usize) -> Token<'a> {
        self.tokens[(self.next + distance).min(self.tokens.len() - 1)]
    }

    fn previous(&self) -> Token<'a> {
        self.tokens[self.next.saturating_sub(1)]
    }

    fn advance(&mut self) -> Token<'a> {
        let token = self.peek();
        self.next = (self.next + 1).min(self.tokens.len() - 1);
        token
    }

    fn sees(&self, text: &str) -> bool {
        self.tokens[self.next].text == text
    }

    fn eat(&mut self, text: &str) -> bool {
        let found = self.sees(text);
        self.next += usize::from(found);
        found
    }

    fn expect(&mut self, text: &str) -> Checked<Token<'a>> {
        if self.sees(text) {
            return Ok(self.advance());
        }
        let mut problem = self.expected(&format!("`{text}`"));
        // What is missing belongs at the end of the line before, not at the start of this one.
        let previous = self.previous();
        let is_stray = matches!(self.peek().kind, TokenKind::Stray | TokenKind::Directive);
        let is_later = (previous.at.file, previous.at.line) != (problem.at.file, problem.at.line);
        if is_later && !is_stray && !self.is_in_system_file(previous) {
            problem = Problem::new(previous.end(), problem.message);
        }
        Err(problem)
    }

    fn expected(&self, what: &str) -> Problem {
        let token = self.peek();
        let shown: String = token.text.chars().take(40).collect();
        let message = match token.kind {
            TokenKind::End if self.mode == Mode::Query => format!("expected {what} at the end"),
            TokenKind::End => format!("expected {what}, but the file ends here"),
            TokenKind::Directive => "this line has not been preprocessed".to_owned(),
            TokenKind::Stray if shown.starts_with("/*") => "this comment is not closed".to_owned(),
            TokenKind::Stray if shown.contains(['"', '\'']) => {
                "this quote is not closed".to_owned()
            }
            TokenKind::Stray => format!("`{shown}` has no meaning in C"),
            _ => format!("expected {what} before `{shown}`"),
        };
        let is_curly = token.kind == TokenKind::Stray && shown.contains(['“', '”', '‘', '’']);
        Problem::on(token, message).help(is_curly.then(|| "use plain quotes".to_owned()))
    }

    fn identifier(&mut self) -> Checked<Token<'a>> {
        match self.peek().kind {
            TokenKind::Identifier => Ok(self.advance()),
            _ => Err(self.expected("a name")),
        }
    }

    /// Skips a bracket, and all up to the one that closes it.
    fn skip_brackets(&mut self, open: &str, close: &str) -> Checked<()> {
        self.expect(open)?;
        let mut depth = 1usize;
        while depth > 0 {
            if self.peek().kind == TokenKind::End {
                return Err(self.expected(&format!("`{close}`")));
            }
            let text = self.advance().text;
            depth = depth + usize::from(text == open) - usize::from(text == close);
        }
        Ok(())
    }

    /// Every cycle of calls in the parser passes through here.
    fn nested<T>(&mut self, parse: impl FnOnce(&mut Self) -> Checked<T>) -> Checked<T> {
        if self.nesting >= limits::C_NESTING {
            let message = format!("this nests deeper than the limit of {}", limits::C_NESTING);
            return Err(Problem::on(self.peek(), message));
        }
        self.nesting += 1;
        let result = parse(self);
        self.nesting -= 1;
        result
    }

    fn scoped<T>(&mut self, parse: impl FnOnce(&mut Self) -> Checked<T>) -> Checked<T> {
        self.scopes.push(Scope::default());
        let result = self.nested(parse);
        self.scopes.pop();
        result
    }

    fn scope(&mut self) -> &mut Scope<'a> {
        let innermost = self.scopes.len() - 1;
        &mut self.scopes[innermost]
    }

    fn lookup(&self, name: &str) -> Option<Binding> {
        let declared = self.scopes.iter().rev().find_map(|scope| scope.names.get(name));
        let built_in = || match self.runtime.names.get(name) {
            binding @ Some(Binding::Typedef(_)) if name.starts_with("__") => binding,
            _ => None,
        };
        declared.or_else(built_in).copied()
    }

    fn is_in_system_file(&self, token: Token) -> bool {
        self.files.get(token.at.file as usize).is_some_and(|file| file.text.is_none())
    }

    fn spell(&self, ty: TypeId) -> String {
        self.tree.types.spell(ty)
    }
}
