//! Constants, types, variables and the heads of procedures.

use rustc_hash::FxHashMap;

use super::{Checker, Signature, Sort, Typer};
use crate::base::limits;
use crate::base::text::scan::Token;
use crate::base::text::{Diagnostic, Diagnostics, Span, counted, thousands};
use crate::lang::conc::code::{Invariant, Meaning};
use crate::lang::conc::formula::{Formula, Place, Slot};
use crate::lang::conc::syntax::{Declaration, Global, Rhs, Written, WrittenBound, WrittenType};
use crate::lang::conc::value::{Role, Type, Value, Variable, cells_of};
use crate::system::table::Bound;

impl<'a> Checker<'_, 'a> {
    pub(super) fn top_level(&mut self, overrides: &FxHashMap<&str, (Type, Value)>) {
        let tree = self.tree;
        for (name, value) in &tree.constants {
            self.constant(*name, value, overrides.get(name.text).copied());
        }
        for global in &tree.globals {
            self.global(global);
        }
        self.program.bound = tree.bound.as_ref().and_then(|bound| self.bound(bound));
        for (keyword, condition) in &tree.invariants {
            self.invariant(keyword, condition);
        }
        self.heads_of_procedures();
    }

    fn name_at_top_level(&mut self, name: Token<'a>, meaning: Meaning) {
        if self.program.top.names.insert(name.text.to_owned(), meaning).is_some() {
            self.errors.error(name.span(), format!("`{}` is already declared", name.text));
        }
    }

    fn constant(&mut self, name: Token<'a>, written: &Written<'a>, given: Option<(Type, Value)>) {
        let (formula, sort) = self.typer().formula(written);
        let kind = if sort == Sort::Truth { Type::Bool } else { Type::INT };
        let value = match given {
            Some((given, value)) if given == kind => Some(value),
            Some((given, _)) => {
                let message =
                    format!("`{}` has the type {kind}, but -D gives it a {given}", name.text);
                let example = if kind == Type::Bool { "true" } else { "5" };
                let advice = format!("write it as in `-D {}={example}`", name.text);
                self.errors.push(Diagnostic::new(name.span(), message).help(advice));
                None
            }
            None => self.typer().constant(&formula, "this value"),
        };
        match value.filter(|_| sort != Sort::Unknown) {
            Some(value) => self.name_at_top_level(name, Meaning::Constant(kind, value)),
            None => self.unread.push(name.text),
        }
    }

    /// `None` after an error, in it or in a constant that it uses.
    fn constant_number(&mut self, written: &Written<'a>, what: &str) -> Option<Value> {
        let (formula, sort) = self.typer().formula(written);
        if sort == Sort::Truth {
            self.typer().number(written, what);
        }
        let value = self.typer().constant(&formula, what);
        value.filter(|_| matches!(sort, Sort::Number(_)))
    }

    fn bound(&mut self, bound: &WrittenBound<'a>) -> Option<Bound> {
        let WrittenBound::Finite(written) = bound else { return Some(Bound::Unbounded) };
        let bound = self.constant_number(written, "the bound")?.to_string().parse();
        self.errors
            .take(bound.map_err(|cause: String| Diagnostic::new(written.span.clone(), cause)))
    }

    /// A range that is in error counts as `int`, which leads to no further errors.
    fn resolve(&mut self, kind: &WrittenType<'a>) -> Type {
        let (ends, span) = match kind {
            WrittenType::Bool => return Type::Bool,
            WrittenType::Int | WrittenType::Inferred => return Type::INT,
            WrittenType::Lock => return Type::Lock,
            WrittenType::Semaphore => return Type::Semaphore,
            WrittenType::Condition => return Type::Condition,
            WrittenType::Range(ends, span) => (ends, span),
        };
        let low = self.constant_number(&ends[0], "the end of a range");
        let high = self.constant_number(&ends[1], "the end of a range");
        let Some((low, high)) = low.zip(high) else { return Type::INT };
        if low > high {
            let advice = format!("it runs from {low} to {high}; the lower end comes first");
            self.errors.push(Diagnostic::new(span.clone(), "this range is empty").help(advice));
            return Type::INT;
        }
        Type::Int(low, high)
    }

    /// The length of an array that begins at cell `offset`.
    fn length(&mut self, size: &Written<'a>, offset: usize) -> Option<usize> {
        let value = self.constant_number(size, "the size of an array")?;
        let length = usize::try_from(value).unwrap_or(0);
        let (message, advice) = if length == 0 {
            (format!("an array cannot have {value} elements"), "give it at least one")
        } else if length > limits::ELEMENTS {
            let size = thousands(length);
            let limit = thousands(limits::ELEMENTS);
            (format!("{size} elements are past the limit of {limit}"), "make the array smaller")
        } else if offset + length > limits::CELLS {
            let limit = thousands(limits::CELLS);
            let message = format!("the arrays together are past the limit of {limit} elements");
            (message, "make them smaller")
        } else {
            return Some(length);
        };
        self.errors.push(Diagnostic::new(size.span.clone(), message).advise(advice));
        None
    }

    /// `int` or `bool`, as a first value is. `None` after an error.
    fn type_of(&mut self, value: &Rhs<'a>, name: &str) -> Option<Type> {
        let sort = match value {
            Rhs::Value(written) => self.sort_of(written),
            Rhs::List(list, _) => list.first().map_or(Sort::NUMBER, |first| self.sort_of(first)),
            // What is wrong with the call is reported with the call.
            Rhs::Call(call) => {
                let callee = self.procedures.get(call.name.text);
                callee.and_then(|&it| self.signatures[it].returns).map_or(Sort::NUMBER, Sort::from)
            }
            Rhs::Any(span) => {
                let message = format!("`*` does not say which values `{name}` can have");
                let advice = format!("give its type, as in `{name}: bool` or `{name}: int[0, 3]`");
                self.errors.push(Diagnostic::new(span.clone(), message).help(advice));
                Sort::Unknown
            }
        };
        match sort {
            Sort::Truth => Some(Type::Bool),
            Sort::Number(_) => Some(Type::INT),
            Sort::Unknown => None,
        }
    }

    /// Reports errors only if they leave the sort unknown, since otherwise it is checked again.
    fn sort_of(&mut self, written: &Written<'a>) -> Sort {
        let mut errors = Diagnostics::default();
        let (_, sort) = Typer { errors: &mut errors, ..self.typer() }.formula(written);
        if sort == Sort::Unknown {
            self.typer().formula(written);
        }
        sort
    }

    /// A variable that begins at cell `offset`. `None` if its type or its size is in error.
    fn variable(
        &mut self,
        declaration: &Declaration<'a>,
        value: Option<&Rhs<'a>>,
        offset: usize,
    ) -> Option<Variable> {
        let Declaration { name, size, kind } = declaration;
        let kind = match (kind, value) {
            (WrittenType::Inferred, Some(value)) => self.type_of(value, name.text),
            _ => Some(self.resolve(kind)),
        };
        let length = size.as_ref().map(|size| self.length(size, offset));
        let Some(kind) = kind.filter(|_| length != Some(None)) else {
            self.unread.push(name.text);
            return None;
        };
        Some(Variable {
            name: name.text.to_owned(),
            kind,
            span: name.span(),
            offset,
            length: length.flatten(),
            role: Role::Declared,
            outer: None,
        })
    }

    /// The formulas of a list of first values, which must have one for each element.
    pub(super) fn list(
        &mut self,
        of: &Variable,
        list: &[Written<'a>],
        span: &Span,
    ) -> Vec<Formula> {
        let name = &of.name;
        match of.length {
            Some(length) if length == list.len() => {}
            Some(length) => {
                let elements = counted(length, "element");
                let message = format!("`{name}` has {elements}, and this list has {}", list.len());
                let advice = "give one value for each, or a single value without brackets for all";
                self.errors.push(Diagnostic::new(span.clone(), message).advise(advice));
            }
            None => {
                let message = format!("`{name}` is not an array, so it takes no list");
                let advice = format!("an array is declared as `{name}[{}]`", list.len());
                self.errors.push(Diagnostic::new(span.clone(), message).help(advice));
            }
        }
        list.iter().map(|element| self.typer().typed(element, of.kind.into())).collect()
    }

    fn global(&mut self, global: &Global<'a>) {
        let offset = self.program.initial.len();
        let Some(variable) = self.variable(&global.declaration, global.value.as_ref(), offset)
        else {
            return;
        };
        let formulas = match &global.value {
            Some(Rhs::Value(value)) => vec![self.typer().typed(value, variable.kind.into())],
            Some(Rhs::List(list, span)) => self.list(&variable, list, span),
            _ => Vec::new(),
        };
        let mut values = Vec::new();
        for formula in &formulas {
            values.push(self.first_value(formula, variable.kind).unwrap_or_default());
        }
        values.resize(variable.cells().len(), values.first().copied().unwrap_or_default());
        self.program.initial.extend(values);
        let meaning = Meaning::Global(self.program.top.globals.len());
        self.name_at_top_level(global.declaration.name, meaning);
        self.program.top.globals.push(variable);
    }

    /// It may read the globals that are declared before it.
    fn first_value(&mut self, formula: &Formula, kind: Type) -> Option<Value> {
        let earlier = &self.program.initial;
        let value = formula.evaluate(&mut |place: &Place, element| earlier[place.offset + element]);
        let value = self.typer().defined(value, &formula.span)?;
        let admitted = kind.admit(value);
        // For a `bool`, the wrong type has been reported.
        if admitted.is_none() && kind != Type::Bool {
            let message = match kind {
                Type::Semaphore => format!("a semaphore cannot start at {value}"),
                _ => format!("this value is not in {kind}"),
            };
            let (low, high) = kind.range().into_inner();
            let advice = format!("it is {value}, and must be from {low} to {high}");
            self.errors.push(Diagnostic::new(formula.span.clone(), message).help(advice));
        }
        admitted
    }

    fn invariant(&mut self, keyword: &Span, condition: &Written<'a>) {
        let condition = self.typer().typed(condition, Sort::Truth);
        let mut mentions = Vec::new();
        for place in condition.places() {
            let element = place.index.as_ref().and_then(|index| index.constant());
            let element = element.and_then(|element| usize::try_from(element).ok());
            mentions.push(match element.filter(|&element| element < place.length) {
                Some(element) => place.offset + element..place.offset + element + 1,
                None => place.offset..place.offset + place.length,
            });
        }
        let location = self.location(keyword.start);
        self.program.invariants.push(Invariant { condition, location, mentions });
    }

    fn heads_of_procedures(&mut self) {
        let tree = self.tree;
        for (index, procedure) in tree.procedures.iter().enumerate() {
            let name = procedure.name;
            if self.procedures.insert(name.text, index).is_some() {
                let message = format!("the procedure `{}` is already defined", name.text);
                self.errors.error(name.span(), message);
            }
            let parameters = procedure.parameters.iter();
            let parameters = parameters.map(|parameter| self.resolve(&parameter.kind)).collect();
            let returns = procedure.returns.as_ref().map(|kind| self.resolve(kind));
            self.signatures.push(Signature { parameters, returns });
        }
        match self.procedures.get("main") {
            Some(&main) if tree.procedures[main].parameters.is_empty() => self.program.main = main,
            Some(&main) => {
                self.errors.error(tree.procedures[main].name.span(), "`main` takes no parameters");
            }
            None if tree.unread.contains(&"main") => {}
            None => self.errors.push(
                Diagnostic::new(0..0, "the program has no `main`")
                    .advise("add `proc main() { … }`"),
            ),
        }
    }

    /// Makes room for a local in the frame. It is not yet in scope.
    pub(super) fn add_local(
        &mut self,
        declaration: &Declaration<'a>,
        value: &Rhs<'a>,
    ) -> Option<usize> {
        let variable = self.variable(declaration, Some(value), cells_of(&self.locals))?;
        self.locals.push(variable);
        Some(self.locals.len() - 1)
    }

    /// Makes room for a local that is no array. It is not yet in scope.
    pub(super) fn add_scalar(&mut self, name: String, kind: Type, span: Span, role: Role) -> usize {
        let offset = cells_of(&self.locals);
        self.locals.push(Variable { name, kind, span, offset, length: None, role, outer: None });
        self.locals.len() - 1
    }

    pub(super) fn place_of(&self, local: usize) -> Place {
        Place::of(Slot::Local(local), &self.locals[local])
    }

    /// Brings a local into scope, until the end of its block.
    pub(super) fn reveal(&mut self, name: Token<'a>, local: usize) {
        let namesakes = self.visible.entry(name.text).or_default();
        if namesakes.last().is_some_and(|&other| other >= self.block_start) {
            self.errors.error(name.span(), format!("`{}` is already declared", name.text));
        }
        namesakes.push(local);
        self.locals[local].outer = self.scope.replace(local);
    }

    /// Checks something in a scope of its own.
    pub(super) fn scoped(&mut self, check: impl FnOnce(&mut Self)) {
        let outer_start = std::mem::replace(&mut self.block_start, self.locals.len());
        check(self);
        while let Some(local) = self.scope.filter(|&local| local >= self.block_start) {
            if let Some(namesakes) = self.visible.get_mut(self.locals[local].name.as_str()) {
                namesakes.pop();
            }
            self.scope = self.locals[local].outer;
        }
        self.block_start = outer_start;
    }
}
