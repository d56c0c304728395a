//! Declarators: the pointers, arrays and parameter lists around a name.

use std::sync::Arc;

use super::attributes::Attributes;
use super::specifiers::Specifiers;
use super::{Binding, Checked, Expr, Mode, Parser, Problem, Token, TokenKind, VariableId};
use crate::base::limits;
use crate::lang::c::compiler::tree::ExprKind;
use crate::lang::c::types::{Length, Qualifiers, Signature, Type, TypeId};

/// The largest size of a type, in bytes.
pub const LARGEST_TYPE: u64 = i64::MAX as u64;

#[derive(Clone)]
pub struct Declarator<'a> {
    pub name: Option<Token<'a>>,
    pub ty: TypeId,
    /// Its own and those of its specifiers.
    pub attributes: Attributes,
    /// If it declares a function: the index of the token that opens its parameters.
    pub parameters_at: Option<usize>,
}

#[derive(Default)]
pub struct Parameters<'a> {
    pub declared: Vec<VariableId>,
    /// The names in an old-style list.
    pub names: Vec<Token<'a>>,
    variadic: bool,
    prototyped: bool,
}

/// One step from a type to a type that is derived from it.
enum Derivation<'a> {
    Pointer(Qualifiers),
    Array(Length),
    Function(Parameters<'a>, usize),
}

impl<'a> Parser<'a, '_> {
    pub(super) fn type_name(&mut self) -> Checked<TypeId> {
        if !self.starts_type(self.peek()) {
            return Err(self.expected("a type"));
        }
        let specifiers = self.specifiers()?;
        let declarator = self.declarator(&specifiers)?;
        match declarator.name {
            Some(name) => Err(Problem::on(name, format!("expected `)` before `{}`", name.text))),
            None => Ok(declarator.ty),
        }
    }

    /// A declarator, with or without a name.
    pub(super) fn declarator(&mut self, specifiers: &Specifiers) -> Checked<Declarator<'a>> {
        let first = self.peek();
        let mut attributes = specifiers.attributes.clone();
        let mut steps = Vec::new();
        let name = self.derivations(&mut steps, &mut attributes)?;
        self.trailing_attributes(&mut attributes)?;
        let parameters_at = match steps.first() {
            Some(Derivation::Function(_, position)) => Some(*position),
            _ => None,
        };
        let mut ty = self.with_mode(specifiers.ty, &attributes);
        self.check_type_depth(ty, first)?;
        for step in steps.into_iter().rev() {
            ty = self.derive(ty, step, name.unwrap_or(first))?;
            self.check_type_depth(ty, first)?;
        }
        Ok(Declarator { name, ty, attributes, parameters_at })
    }

    pub(super) fn check_type_depth(&self, ty: TypeId, token: Token) -> Checked<()> {
        if self.tree.types.depth(ty) as usize > limits::NESTING {
            let message = format!("this type nests deeper than the limit of {}", limits::NESTING);
            return Err(Problem::on(token, message));
        }
        Ok(())
    }

    /// Gives the name, and adds the steps from the name outwards.
    fn derivations(
        &mut self,
        steps: &mut Vec<Derivation<'a>>,
        attributes: &mut Attributes,
    ) -> Checked<Option<Token<'a>>> {
        let mut pointers = Vec::new();
        self.attributes(attributes)?;
        while self.eat("*") {
            let mut qualifiers = Qualifiers::default();
            while self.qualifier(&mut qualifiers) || self.sees_attribute() {
                self.attributes(attributes)?;
            }
            pointers.push(Derivation::Pointer(qualifiers));
        }
        let mut name = None;
        if self.peek().kind == TokenKind::Identifier {
            name = Some(self.advance());
        } else if self.sees_inner_declarator()? {
            self.advance();
            name = self.nested(|parser| parser.derivations(steps, attributes))?;
            self.attributes(attributes)?;
            self.expect(")")?;
        }
        loop {
            let position = self.next;
            if self.sees("(") {
                // Lengths in a prototype are never evaluated.
                let outer = std::mem::take(&mut self.lengths);
                let parameters = self.scoped(Self::parameters);
                self.lengths = outer;
                steps.push(Derivation::Function(parameters?, position));
            } else if !self.sees_attribute() && self.eat("[") {
                steps.push(Derivation::Array(self.array_length()?));
            } else {
                break;
            }
        }
        steps.extend(pointers.into_iter().rev());
        Ok(name)
    }

    /// Whether a `(` is next that does not open parameters.
    fn sees_inner_declarator(&mut self) -> Checked<bool> {
        let start = self.next;
        if !self.eat("(") {
            return Ok(false);
        }
        while self.eat("__attribute__") {
            self.skip_brackets("(", ")")?;
        }
        let opens_parameters = self.sees(")") || self.sees("...") || self.sees_specifier();
        self.next = start;
        Ok(!opens_parameters)
    }

    fn array_length(&mut self) -> Checked<Length> {
        while self.eat("static") || self.qualifier(&mut Qualifiers::default()) {}
        if self.eat("]") {
            return Ok(Length::Unknown);
        }
        let token = self.peek();
        let length = if self.sees("*") && self.ahead(1).text == "]" {
            self.advance();
            self.unsupported("an array of length `*`", TypeId::INT, token.at)
        } else {
            self.assignment()?
        };
        self.expect("]")?;
        if !self.is_integer(length.ty) {
            return Err(Problem::on(token, "the length of an array must be an integer"));
        }
        if let Some(fixed) = self.integer_value(&length) {
            let negative = |_| Problem::on(token, "the length of this array is negative");
            return u64::try_from(fixed).map(Length::Fixed).map_err(negative);
        }
        if self.scopes.len() == 1 {
            let problem = Problem::on(token, "outside a function, a length must be a constant");
            return Err(
                problem.advise("a `const` variable is not one in C: use `#define` or `enum`")
            );
        }
        let length = self.convert(length, TypeId::UNSIGNED_LONG);
        let variable = self.temporary(TypeId::UNSIGNED_LONG, token.at);
        self.lengths.push(self.store(self.variable(variable, token.at), length));
        Ok(Length::Variable(variable.0))
    }

    /// Reads a parameter list, and declares its names in the current scope.
    pub(super) fn parameters(&mut self) -> Checked<Parameters<'a>> {
        let mut parameters = Parameters::default();
        self.expect("(")?;
        if self.eat(")") {
            return Ok(parameters);
        }
        if self.peek().kind == TokenKind::Identifier && !self.sees_specifier() {
            self.refuse_unknown_type()?;
            parameters.names.push(self.advance());
            while self.eat(",") {
                parameters.names.push(self.identifier()?);
            }
            self.expect(")")?;
            return Ok(parameters);
        }
        parameters.prototyped = true;
        loop {
            if self.eat("...") {
                parameters.variadic = true;
                break;
            }
            let first = self.peek();
            if !self.sees_specifier() && !self.sees_attribute() {
                self.refuse_unknown_type()?;
                return Err(self.expected("a parameter"));
            }
            let specifiers = self.specifiers()?;
            let declarator = self.declarator(&specifiers)?;
            if self.tree.types.bare(declarator.ty) == TypeId::VOID && declarator.name.is_none() {
                if parameters.declared.is_empty() && self.sees(")") {
                    break;
                }
                return Err(Problem::on(first, "`void` must be the only parameter"));
            }
            parameters.declared.push(self.parameter(&declarator, first)?);
            if !self.eat(",") {
                break;
            }
        }
        self.expect(")")?;
        Ok(parameters)
    }

    pub(super) fn parameter(
        &mut self,
        declarator: &Declarator<'a>,
        first: Token<'a>,
    ) -> Checked<VariableId> {
        let ty = self.decayed_type(declarator.ty);
        let Some(name) = declarator.name else { return Ok(self.unnamed(ty, first.at)) };
        let variable = self.named(name, ty);
        self.bind_new(name, Binding::Variable(variable))?;
        Ok(variable)
    }

    fn derive(&mut self, inner: TypeId, step: Derivation, token: Token) -> Checked<TypeId> {
        let refuse = |cause: String| Err(Problem::on(token, cause));
        match step {
            Derivation::Pointer(qualifiers) => {
                let pointer = self.tree.types.pointer_to(inner);
                Ok(self.tree.types.qualified(pointer, qualifiers))
            }
            Derivation::Array(length) => {
                if !self.is_complete(inner) {
                    let element = self.spell(inner);
                    return refuse(format!("an array cannot hold the incomplete type `{element}`"));
                }
                if let (Length::Fixed(length), Some(size)) = (length, self.tree.types.size(inner))
                    && size.max(1).saturating_mul(length) > LARGEST_TYPE
                {
                    return refuse("this array is too large".to_owned());
                }
                Ok(self.tree.types.intern(Type::Array(inner, length)))
            }
            Derivation::Function(parameters, _) => {
                if matches!(self.tree.types.kind(inner), Type::Array(..) | Type::Function(_)) {
                    return refuse(format!("a function cannot return `{}`", self.spell(inner)));
                }
                let declared = parameters.declared.iter();
                let signature = Signature {
                    result: self.unqualified(inner),
                    parameters: declared
                        .map(|&id| self.unqualified(self.tree.variable(id).ty))
                        .collect(),
                    variadic: parameters.variadic,
                    prototyped: parameters.prototyped,
                };
                Ok(self.tree.types.intern(Type::Function(Arc::new(signature))))
            }
        }
    }

    pub(super) fn has_variable_length(&self, ty: TypeId) -> bool {
        match *self.tree.types.kind(ty) {
            Type::Array(_, Length::Variable(_)) => true,
            Type::Array(element, Length::Fixed(_)) => self.has_variable_length(element),
            _ => false,
        }
    }

    /// Whether there can be an object of this type.
    pub(super) fn is_complete(&self, ty: TypeId) -> bool {
        match self.tree.types.kind(ty) {
            Type::Void | Type::Function(_) => false,
            _ => self.tree.types.size(ty).is_some() || self.has_variable_length(ty),
        }
    }

    /// An expression for the size of `ty`, which is a constant unless its length varies.
    pub(super) fn size_of(&mut self, ty: TypeId, token: Token) -> Checked<Expr> {
        let size_type = TypeId::UNSIGNED_LONG;
        if let Some(size) = self.tree.types.size(ty) {
            return Ok(Expr::integer(size as i64, size_type, token.at));
        }
        let (element, length) = match *self.tree.types.kind(ty) {
            Type::Array(element, Length::Fixed(length)) => {
                (element, Expr::integer(length as i64, size_type, token.at))
            }
            Type::Array(element, Length::Variable(id)) if self.mode != Mode::Query => {
                (element, Expr::new(ExprKind::Variable(VariableId(id)), size_type, token.at))
            }
            _ => {
                let message = format!("the size of `{}` is not known here", self.spell(ty));
                return Err(Problem::on(token, message));
            }
        };
        let size = self.size_of(element, token)?;
        Ok(self.multiply(length, size))
    }
}
