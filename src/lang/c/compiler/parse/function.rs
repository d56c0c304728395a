//! Function definitions.

use rustc_hash::FxHashMap;

use super::declarator::Declarator;
use super::specifiers::{Specifiers, Storage};
use super::statement::Cases;
use super::{Binding, Checked, Label, Mode, Parser, Problem, SymbolId, Token, VariableId};
use crate::lang::c::compiler::tree::{Content, Definition, Stmt};
use crate::lang::c::types::{Type, TypeId};

/// What is known of the function that is being read.
#[derive(Default)]
pub struct Body<'a> {
    /// `None` outside a function.
    pub symbol: Option<SymbolId>,
    pub result: Option<TypeId>,
    pub variadic: bool,
    pub labels: Label,
    pub named_labels: FxHashMap<&'a str, Label>,
    /// For each label with a name: its first mention, and whether it is defined yet.
    pub mentions: FxHashMap<Label, (Token<'a>, bool)>,
    pub addressed: Vec<Label>,
    pub on_break: Option<Label>,
    pub on_continue: Option<Label>,
    pub cases: Option<Cases>,
}

/// An inline function of a system header. Its body is read only if the unit uses it.
pub struct Deferred<'a> {
    symbol: SymbolId,
    declarator: Declarator<'a>,
    name: Token<'a>,
    body_at: usize,
}

impl<'a> Parser<'a, '_> {
    pub(super) fn sees_function_body(&mut self, declarator: &Declarator) -> bool {
        let Some(open) = declarator.parameters_at else { return false };
        let is_old_style = self.signature(declarator.ty).is_some_and(|s| !s.prototyped);
        let has_names = is_old_style && self.tokens[open + 1].text != ")";
        self.sees("{") || has_names && self.sees_specifier()
    }

    pub(super) fn function_definition(
        &mut self,
        specifiers: &Specifiers,
        declarator: Declarator<'a>,
        name: Token<'a>,
    ) -> Checked<()> {
        if self.scopes.len() > 1 {
            let problem = Problem::on(name, "dcps does not model a function inside a function");
            return Err(problem.advise("move it out, or look for a missing `}` before it"));
        }
        let symbol = self.declare_linked(specifiers, &declarator, name)?;
        let is_foreign = self.is_in_system_file(name) || self.mode == Mode::Preprocessed;
        if specifiers.inline && is_foreign && self.sees("{") {
            if specifiers.storage == Storage::Static {
                self.deferred.push(Deferred { symbol, declarator, name, body_at: self.next });
                return self.skip_brackets("{", "}");
            }
            // These of glibc's only repeat what the library has.
            if specifiers.storage == Storage::Extern && declarator.attributes.gnu_inline {
                return self.skip_brackets("{", "}");
            }
        }
        let definition = self.function_body(symbol, &declarator)?;
        // Each unit that includes an inline definition has it.
        let is_shared = specifiers.inline && specifiers.storage != Storage::Static;
        let weak = is_shared || declarator.attributes.weak;
        self.define(symbol, Content::Function(Box::new(definition)), declarator.ty, name, weak)
    }

    /// Reads the deferred functions that are used. One of the system's that cannot be read stays
    /// undefined, so that only a run which calls it stops.
    pub(super) fn define_deferred(&mut self) -> Checked<()> {
        while let Some(index) = self.deferred.iter().position(|f| self.tree.symbol(f.symbol).used) {
            let Deferred { symbol, declarator, name, body_at } = self.deferred.swap_remove(index);
            let earlier = self.problems.len();
            self.next = body_at;
            let definition = self.function_body(symbol, &declarator);
            let has_failed = definition.is_err() || self.problems.len() > earlier;
            if has_failed && self.is_in_system_file(name) {
                self.problems.truncate(earlier);
                continue;
            }
            let content = Content::Function(Box::new(definition?));
            self.define(symbol, content, declarator.ty, name, false)?;
        }
        Ok(())
    }

    fn function_body(
        &mut self,
        symbol: SymbolId,
        declarator: &Declarator<'a>,
    ) -> Checked<Definition> {
        let signature = self.signature(declarator.ty);
        self.body = Body {
            symbol: Some(symbol),
            result: signature.as_ref().map(|signature| signature.result),
            variadic: signature.is_some_and(|signature| signature.variadic),
            ..Body::default()
        };
        let definition = self.scoped(|parser| {
            let parameters = parser.own_parameters(declarator)?;
            let mut body: Vec<Stmt> = parser.lengths.drain(..).map(Stmt::Evaluate).collect();
            parser.block_items(&mut body)?;
            parser.check_labels()?;
            let addressed = std::mem::take(&mut parser.body.addressed);
            let labels = parser.body.labels;
            Ok(Definition { parameters, body, labels, addressed, end: parser.previous().at })
        });
        self.body = Body::default();
        definition
    }

    /// Reads the parameter list again, this time into the scope of the body.
    fn own_parameters(
        &mut self,
        declarator: &Declarator<'a>,
    ) -> Checked<Vec<(VariableId, TypeId)>> {
        let resume = self.next;
        self.next = declarator.parameters_at.unwrap_or(resume);
        let open = self.peek();
        let list = self.parameters()?;
        self.next = resume;
        let mut parameters = Vec::new();
        for variable in list.declared {
            parameters.push((variable, self.tree.variable(variable).ty));
        }
        if !list.names.is_empty() {
            parameters = self.old_style_parameters(&list.names, declarator)?;
        }
        for &(variable, ty) in &parameters {
            if !self.is_complete(ty) {
                let message = format!("a parameter has the incomplete type `{}`", self.spell(ty));
                return Err(Problem::new(self.tree.variable(variable).at, message));
            }
        }
        let result = self.body.result.filter(|&ty| self.tree.types.size(ty).is_none());
        if let Some(ty) = result {
            let message = format!("this function returns the incomplete type `{}`", self.spell(ty));
            return Err(Problem::on(open, message));
        }
        Ok(parameters)
    }

    /// `f(a, b) float a; { … }`. Callers pass promoted types, unless they have seen a prototype.
    fn old_style_parameters(
        &mut self,
        names: &[Token<'a>],
        function: &Declarator,
    ) -> Checked<Vec<(VariableId, TypeId)>> {
        let prototype = match function.name.and_then(|name| self.lookup(name.text)) {
            Some(Binding::Symbol(_, ty)) => self.signature(ty),
            _ => None,
        };
        while self.sees_specifier() {
            let specifiers = self.specifiers()?;
            loop {
                let first = self.peek();
                let declarator = self.declarator(&specifiers)?;
                let name = declarator.name.ok_or_else(|| self.expected("a name"))?;
                if names.iter().all(|listed| listed.text != name.text) {
                    return Err(Problem::on(name, format!("`{}` is not a parameter", name.text)));
                }
                self.parameter(&declarator, first)?;
                if !self.eat(",") {
                    break;
                }
            }
            self.expect(";")?;
        }
        let mut parameters: Vec<(VariableId, TypeId)> = Vec::new();
        for (index, &name) in names.iter().enumerate() {
            let variable = match self.scope().names.get(name.text) {
                Some(&Binding::Variable(variable)) => variable,
                _ => self.named(name, TypeId::INT),
            };
            self.scope().names.insert(name.text, Binding::Variable(variable));
            let own = self.tree.variable(variable).ty;
            let stated = prototype.as_ref().and_then(|prototype| prototype.parameters.get(index));
            let passed = match self.tree.types.kind(own) {
                Type::Float
                    if stated.is_none_or(|&ty| self.tree.types.bare(ty) != TypeId::FLOAT) =>
                {
                    TypeId::DOUBLE
                }
                _ => own,
            };
            parameters.push((variable, passed));
        }
        Ok(parameters)
    }

    fn check_labels(&self) -> Checked<()> {
        let undefined = self.body.mentions.iter().filter(|(_, (_, defined))| !defined);
        match undefined.min_by_key(|(label, _)| **label) {
            Some((_, (name, _))) if self.problems.is_empty() => {
                Err(Problem::on(*name, format!("there is no label `{}`", name.text)))
            }
            _ => Ok(()),
        }
    }
}
