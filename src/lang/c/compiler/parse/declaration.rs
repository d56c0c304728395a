//! Declarations, at file scope and in blocks, and the linking of names across units.

use super::compatible::{compatible, composite};
use super::declarator::Declarator;
use super::specifiers::{Specifiers, Storage};
use super::{
    Binding, Checked, Expr, Mode, Parser, Problem, SymbolId, Token, TokenKind, VariableId,
};
use crate::lang::c::compiler::runtime;
use crate::lang::c::compiler::tree::{
    Content, Declaration, ExprKind, Initializer, Item, ItemValue,
};
use crate::lang::c::compiler::tree::{Stmt, Symbol, Variable};
use crate::lang::c::ir::Location;
use crate::lang::c::types::{Length, Type, TypeId};

impl<'a> Parser<'a, '_> {
    pub(super) fn external_declaration(&mut self) -> Checked<()> {
        while self.eat("__extension__") {}
        if self.eat(";") {
            return Ok(());
        }
        if self.eat("asm") {
            // It runs nothing. A function that it defines is then one that is not modelled.
            return self.skip_brackets("(", ")");
        }
        let is_name = self.peek().kind == TokenKind::Identifier || self.sees("*") || self.sees("(");
        if !is_name
            && !self.sees_specifier()
            && !self.sees_attribute()
            && !self.sees("_Static_assert")
        {
            return Err(self.expected("a declaration"));
        }
        self.declaration(&mut Vec::new())
    }

    pub(super) fn static_assertion(&mut self) -> Checked<bool> {
        let keyword = self.peek();
        if !self.eat("_Static_assert") {
            return Ok(false);
        }
        self.expect("(")?;
        let holds = self.integer_constant()? != 0;
        let mut message = "this static assertion fails".to_owned();
        if self.eat(",") {
            message.push(':');
            while self.peek().kind == TokenKind::String {
                message.extend([" ", self.advance().text]);
            }
        }
        self.expect(")")?;
        self.expect(";")?;
        if holds { Ok(true) } else { Err(Problem::on(keyword, message)) }
    }

    /// A declaration or a function definition. What it does at run time goes to `out`.
    pub(super) fn declaration(&mut self, out: &mut Vec<Stmt>) -> Checked<()> {
        if self.static_assertion()? {
            return Ok(());
        }
        let first = self.peek();
        let start = out.len();
        let specifiers = self.specifiers()?;
        let mut is_first = true;
        while !(is_first && self.sees(";")) {
            let declarator = self.declarator(&specifiers)?;
            let name = declarator.name.ok_or_else(|| self.expected("a name"))?;
            if is_first && self.sees_function_body(&declarator) {
                return self.function_definition(&specifiers, declarator, name);
            }
            out.extend(self.lengths.drain(..).map(Stmt::Evaluate));
            self.declare(&specifiers, declarator, name, out)?;
            is_first = false;
            if !self.eat(",") {
                break;
            }
        }
        self.expect(";")?;
        let acts = |statement: &Stmt| match statement {
            Stmt::Declare(declaration) => declaration.initializer.is_some(),
            other => matches!(other, Stmt::Evaluate(_)),
        };
        if out[start..].iter().any(acts) {
            out.insert(start, self.mark(first, false));
        }
        Ok(())
    }

    fn declare(
        &mut self,
        specifiers: &Specifiers,
        declarator: Declarator<'a>,
        name: Token<'a>,
        out: &mut Vec<Stmt>,
    ) -> Checked<()> {
        if specifiers.storage == Storage::Typedef {
            return self.declare_typedef(&declarator, name);
        }
        if specifiers.inferred {
            return self.declare_inferred(specifiers, declarator, name, out);
        }
        let is_function = matches!(self.tree.types.kind(declarator.ty), Type::Function(_));
        if is_function || self.scopes.len() == 1 || specifiers.storage == Storage::Extern {
            let id = self.declare_linked(specifiers, &declarator, name)?;
            let defines = specifiers.storage != Storage::Extern || self.sees("=");
            if defines && !is_function && declarator.attributes.alias.is_none() {
                self.define_object(id, &declarator, name)?;
            }
        } else if specifiers.storage == Storage::Static {
            let id = self.declare_static_local(specifiers, declarator.ty, name)?;
            self.define_object(id, &declarator, name)?;
            out.push(Stmt::Static(id));
        } else {
            let variable = self.named(name, declarator.ty);
            self.bind_new(name, Binding::Variable(variable))?;
            let mut initializer = None;
            if self.eat("=") {
                let (value, ty) = self.initializer(declarator.ty, false).inspect_err(|_| {
                    // Its type may have stayed incomplete, which is no news.
                    self.scope().names.remove(name.text);
                })?;
                self.tree.variables[variable.0 as usize].ty = ty;
                initializer = Some(value);
            }
            out.push(self.automatic(variable, initializer, declarator, name)?);
        }
        Ok(())
    }

    fn declare_typedef(&mut self, declarator: &Declarator, name: Token<'a>) -> Checked<()> {
        let target = declarator.ty;
        if let Some(&Binding::Typedef(earlier)) = self.scope().names.get(name.text) {
            return self.check_compatible(name, earlier, target);
        }
        let align = declarator.attributes.aligned;
        let ty = self.tree.types.intern(Type::Typedef { name: name.text.into(), target, align });
        self.bind_new(name, Binding::Typedef(ty))
    }

    /// `__auto_type name = value`.
    fn declare_inferred(
        &mut self,
        specifiers: &Specifiers,
        declarator: Declarator<'a>,
        name: Token<'a>,
        out: &mut Vec<Stmt>,
    ) -> Checked<()> {
        self.expect("=")?;
        let value = self.assignment()?;
        let value = self.value(value)?;
        let qualifiers = self.tree.types.qualifiers(specifiers.ty);
        let ty = self.tree.types.qualified(self.unqualified(value.ty), qualifiers);
        let items = vec![Item { offset: 0, value: ItemValue::Expr(value, None) }];
        let initializer = Initializer { items, extent: 0 };
        if self.scopes.len() > 1 && specifiers.storage == Storage::Unstated {
            let variable = self.named(name, ty);
            self.bind_new(name, Binding::Variable(variable))?;
            out.push(self.automatic(variable, Some(initializer), declarator, name)?);
            return Ok(());
        }
        let id = if self.scopes.len() > 1 {
            self.declare_static_local(specifiers, ty, name)?
        } else {
            self.declare_linked(specifiers, &Declarator { ty, ..declarator }, name)?
        };
        self.define(id, Content::Data(initializer), ty, name, false)
    }

    fn automatic(
        &mut self,
        variable: VariableId,
        initializer: Option<Initializer>,
        declarator: Declarator,
        name: Token,
    ) -> Checked<Stmt> {
        let ty = self.tree.variable(variable).ty;
        self.check_complete(ty, name)?;
        let size = if self.has_variable_length(ty) { Some(self.size_of(ty, name)?) } else { None };
        let mut cleanup = None;
        if let Some(function) = declarator.attributes.cleanup {
            let address = self.address_of(self.variable(variable, name.at), name)?;
            cleanup = Some(self.call(*function, vec![address], name)?);
        }
        Ok(Stmt::Declare(Box::new(Declaration { variable, size, initializer, cleanup })))
    }

    pub(super) fn check_complete(&self, ty: TypeId, name: Token) -> Checked<()> {
        if self.is_complete(ty) {
            return Ok(());
        }
        let message = format!("`{}` has the incomplete type `{}`", name.text, self.spell(ty));
        Err(Problem::on(name, message))
    }

    fn check_compatible(&self, name: Token, earlier: TypeId, later: TypeId) -> Checked<()> {
        if compatible(&self.tree.types, earlier, later) {
            return Ok(());
        }
        let spell = |ty: TypeId| match self.spell(ty) {
            // A typedef's own name says nothing about it.
            own if own == name.text => self.spell(self.tree.types.bare(ty)),
            spelling => spelling,
        };
        let (earlier, later) = (spell(earlier), spell(later));
        let name_is = format!("`{}` is `{later}` here", name.text);
        let message = if earlier == later {
            format!(
                "{name_is}, but its earlier declaration means another type of the same name, \
                 such as a struct that is first named inside a list of parameters"
            )
        } else {
            format!("{name_is}, but was declared as `{earlier}`")
        };
        Err(Problem::on(name, message))
    }

    fn declare_static_local(
        &mut self,
        specifiers: &Specifiers,
        ty: TypeId,
        name: Token<'a>,
    ) -> Checked<SymbolId> {
        let id = self.tree.add_symbol(Symbol {
            owner: self.body.symbol,
            thread_local: specifiers.thread_local,
            ..Symbol::new(name.text, ty, name.at)
        });
        self.bind_new(name, Binding::Symbol(id, ty))?;
        Ok(id)
    }

    /// Declares a name that has linkage: it may stand for the same thing as an earlier one.
    pub(super) fn declare_linked(
        &mut self,
        specifiers: &Specifiers,
        declarator: &Declarator<'a>,
        name: Token<'a>,
    ) -> Checked<SymbolId> {
        let mut ty = declarator.ty;
        let at_file_scope = self.scopes.len() == 1;
        let is_static = specifiers.storage == Storage::Static;
        if let Some(Binding::Variable(_)) = self.scope().names.get(name.text) {
            return Err(declared_twice(name));
        }
        let id = match self.scopes[0].names.get(name.text).copied() {
            Some(Binding::Symbol(id, _))
                if is_static && self.tree.linked.get(name.text) == Some(&id) =>
            {
                let message =
                    format!("`{}` is `static` here, but not where it was declared", name.text);
                return Err(Problem::on(name, message));
            }
            Some(Binding::Symbol(id, earlier)) => {
                self.check_compatible(name, earlier, ty)?;
                ty = composite(&self.tree.types, earlier, ty);
                id
            }
            Some(Binding::Implicit(id, _)) => id,
            Some(_) if at_file_scope => return Err(declared_twice(name)),
            _ if is_static => self.tree.add_symbol(Symbol::new(name.text, ty, name.at)),
            _ => self.linked_symbol(name.text, ty, name.at),
        };
        self.scope().names.insert(name.text, Binding::Symbol(id, ty));
        self.tree.symbol_mut(id).thread_local |= specifiers.thread_local;
        let attributes = &declarator.attributes;
        self.tree.constructors.extend(attributes.constructor.map(|priority| (priority, id)));
        self.tree.destructors.extend(attributes.destructor.map(|priority| (priority, id)));
        if let Some(target) = &attributes.alias {
            let target = match self.lookup(target) {
                Some(Binding::Symbol(target, _)) => target,
                _ => self.linked_symbol(target, ty, name.at),
            };
            self.tree.symbol_mut(target).used = true;
            self.define(id, Content::Alias(target), ty, name, attributes.weak)?;
        }
        Ok(id)
    }

    /// The one symbol that every unit means by an external name.
    pub(super) fn linked_symbol(&mut self, name: &str, ty: TypeId, at: Location) -> SymbolId {
        if let Some(&id) = self.tree.linked.get(name) {
            return id;
        }
        let id = self.tree.add_symbol(Symbol::new(name, ty, at));
        self.tree.linked.insert(self.tree.symbol(id).name.clone(), id);
        id
    }

    fn define_object(
        &mut self,
        id: SymbolId,
        declarator: &Declarator,
        name: Token<'a>,
    ) -> Checked<()> {
        let Some(Binding::Symbol(_, mut ty)) = self.lookup(name.text) else { return Ok(()) };
        if self.has_variable_length(ty) {
            return Err(Problem::on(name, "the length of a static array must be a constant"));
        }
        let mut content = Content::Tentative;
        if self.eat("=") {
            let (initializer, completed) = self.initializer(ty, true)?;
            ty = completed;
            content = Content::Data(initializer);
            self.scope().names.insert(name.text, Binding::Symbol(id, ty));
        } else if let Type::Array(element, Length::Unknown) = *self.tree.types.kind(ty) {
            ty = self.tree.types.array_of(element, 1);
        }
        self.define(id, content, ty, name, declarator.attributes.weak)
    }

    /// Gives a symbol its definition, unless it has a better one.
    pub(super) fn define(
        &mut self,
        id: SymbolId,
        content: Content,
        ty: TypeId,
        name: Token,
        weak: bool,
    ) -> Checked<()> {
        let weak = weak || self.mode == Mode::Runtime;
        let system = self.is_in_system_file(name);
        let earlier = self.tree.symbol(id);
        let is_data = matches!(content, Content::Data(_) | Content::Tentative);
        let replaces = match (&earlier.content, &content) {
            (Content::Undefined, _) => true,
            _ if weak => false,
            _ if earlier.weak => true,
            (Content::Tentative, Content::Tentative) => {
                self.tree.types.size(ty) >= self.tree.types.size(earlier.ty)
            }
            (Content::Tentative, _) if is_data => true,
            (Content::Data(_), Content::Tentative) => false,
            _ => {
                let path = self.files.get(earlier.at.file as usize).map_or("", |file| &file.path);
                let first = format!("the first definition is at {path}:{}", earlier.at.line);
                let problem = Problem::on(name, format!("`{}` is defined twice", name.text));
                return Err(problem.help(first));
            }
        };
        if replaces {
            let origin = (self.mode == Mode::Runtime).then(|| runtime::origin(name.text));
            let symbol = self.tree.symbol_mut(id);
            symbol.content = content;
            symbol.ty = ty;
            symbol.at = name.at;
            symbol.weak = weak;
            symbol.system = system;
            symbol.origin = origin.unwrap_or(crate::lang::c::ir::Origin::Variable);
        }
        Ok(())
    }

    /// Binds a name that must be new to the innermost scope.
    pub(super) fn bind_new(&mut self, name: Token<'a>, binding: Binding) -> Checked<()> {
        match self.scope().names.insert(name.text, binding) {
            None | Some(Binding::Implicit(..)) => Ok(()),
            Some(_) => Err(declared_twice(name)),
        }
    }

    /// A new automatic variable. One that a system header's macro declares is hidden from people.
    pub(super) fn named(&mut self, name: Token, ty: TypeId) -> VariableId {
        let text = if name.system && name.text.starts_with("__") { "" } else { name.text };
        self.tree.add_variable(Variable { name: text.into(), ty, at: name.at, temporary: false })
    }

    pub(super) fn unnamed(&mut self, ty: TypeId, at: Location) -> VariableId {
        self.tree.add_variable(Variable { name: "".into(), ty, at, temporary: false })
    }

    pub(super) fn temporary(&mut self, ty: TypeId, at: Location) -> VariableId {
        let ty = self.unqualified(ty);
        self.tree.add_variable(Variable { name: "".into(), ty, at, temporary: true })
    }

    pub(super) fn variable(&self, id: VariableId, at: Location) -> Expr {
        Expr::new(ExprKind::Variable(id), self.tree.variable(id).ty, at)
    }
}

fn declared_twice(name: Token) -> Problem {
    Problem::on(name, format!("`{}` is already declared in this scope", name.text))
}
