//! `__attribute__((…))`, `[[…]]` and `asm("name")` on declarations.

use super::{Checked, Expr, Parser, Problem, Token, TokenKind};
use crate::lang::c::compiler::literal;
use crate::lang::c::types::{Type, TypeId};

/// The priority of a constructor or destructor that states none.
const LAST: u64 = 65_535;
/// The most that gcc aligns anything to.
const LARGEST_ALIGNMENT: u64 = 1 << 28;

/// The attributes that change what a program does. All others are read and dropped.
#[derive(Clone, Default)]
pub struct Attributes {
    pub packed: bool,
    pub aligned: Option<u64>,
    pub weak: bool,
    pub gnu_inline: bool,
    pub cleanup: Option<Box<Expr>>,
    pub constructor: Option<u64>,
    pub destructor: Option<u64>,
    pub alias: Option<String>,
    /// The bytes that `mode` gives an integer.
    mode: Option<u8>,
    vector_size: Option<u64>,
}

impl<'a> Parser<'a, '_> {
    pub(super) fn sees_attribute(&self) -> bool {
        self.sees("__attribute__") || self.sees("[") && self.ahead(1).text == "["
    }

    /// Reads any number of attributes into `found`.
    pub(super) fn attributes(&mut self, found: &mut Attributes) -> Checked<()> {
        while self.sees_attribute() {
            let (open, close) = if self.eat("__attribute__") { ("(", ")") } else { ("[", "]") };
            self.expect(open)?;
            self.expect(open)?;
            while !self.eat(close) {
                if !self.eat(",") && !self.eat(":") {
                    self.attribute(found)?;
                }
            }
            self.expect(close)?;
        }
        Ok(())
    }

    pub(super) fn skip_attributes(&mut self) -> Checked<()> {
        self.attributes(&mut Attributes::default())
    }

    /// What may follow a declarator. An `asm` name is dropped: glibc's only choose versions.
    pub(super) fn trailing_attributes(&mut self, found: &mut Attributes) -> Checked<()> {
        self.attributes(found)?;
        if self.eat("asm") {
            self.skip_brackets("(", ")")?;
        }
        self.attributes(found)
    }

    fn attribute(&mut self, found: &mut Attributes) -> Checked<()> {
        if !matches!(self.peek().kind, TokenKind::Identifier | TokenKind::Keyword) {
            return Err(self.expected("an attribute"));
        }
        let name = self.advance();
        match name.text.trim_matches('_') {
            "packed" => found.packed = true,
            "weak" => found.weak = true,
            "gnu_inline" => found.gnu_inline = true,
            "aligned" => {
                let alignment = self.optional_number()?.unwrap_or(16);
                found.align_to(alignment, name)?;
            }
            "constructor" => found.constructor = Some(self.optional_number()?.unwrap_or(LAST)),
            "destructor" => found.destructor = Some(self.optional_number()?.unwrap_or(LAST)),
            "vector_size" => found.vector_size = self.optional_number()?,
            "cleanup" => {
                self.expect("(")?;
                if self.peek().kind != TokenKind::Identifier || self.ahead(1).text != ")" {
                    return Err(self.expected("the name of a function"));
                }
                found.cleanup = Some(Box::new(self.primary()?));
                self.expect(")")?;
            }
            "alias" => {
                let target = literal::bytes(self.one_argument()?.text);
                found.alias = Some(String::from_utf8_lossy(&target).into_owned());
            }
            "mode" => {
                found.mode = match self.one_argument()?.text.trim_matches('_') {
                    "QI" | "byte" => Some(1),
                    "HI" => Some(2),
                    "SI" => Some(4),
                    "DI" | "word" | "pointer" => Some(8),
                    "TI" => Some(16),
                    _ => None,
                };
            }
            "scalar_storage_order" | "ms_struct" | "ifunc" => {
                return Err(Problem::on(name, format!("dcps does not model `{}`", name.text)));
            }
            _ if self.sees("(") => self.skip_brackets("(", ")")?,
            _ => {}
        }
        Ok(())
    }

    fn one_argument(&mut self) -> Checked<Token<'a>> {
        self.expect("(")?;
        let argument = self.advance();
        self.expect(")")?;
        Ok(argument)
    }

    fn optional_number(&mut self) -> Checked<Option<u64>> {
        if !self.eat("(") || self.eat(")") {
            return Ok(None);
        }
        let number = self.integer_constant()?;
        self.expect(")")?;
        Ok(Some(number as u64))
    }

    /// `ty`, as `mode` and `vector_size` change it.
    pub(super) fn with_mode(&mut self, ty: TypeId, attributes: &Attributes) -> TypeId {
        let types = &mut self.tree.types;
        if let Some(size) = attributes.vector_size.filter(|size| (1..=1 << 16).contains(size)) {
            let align = size.next_power_of_two().min(16);
            return types.intern(Type::Opaque { name: "vector", size, align });
        }
        match (attributes.mode, types.integer(ty)) {
            (Some(bytes), Some(integer)) => integer_of_size(bytes, integer.signed),
            _ => ty,
        }
    }
}

impl Attributes {
    pub fn align_to(&mut self, alignment: u64, token: Token) -> Checked<()> {
        if alignment != 0 && (!alignment.is_power_of_two() || alignment > LARGEST_ALIGNMENT) {
            return Err(Problem::on(token, "an alignment must be a power of two, up to 2²⁸"));
        }
        self.aligned = self.aligned.max(Some(alignment).filter(|&alignment| alignment != 0));
        Ok(())
    }
}

pub fn integer_of_size(bytes: u8, signed: bool) -> TypeId {
    let (signed_type, unsigned_type) = match bytes {
        1 => (TypeId::SIGNED_CHAR, TypeId::UNSIGNED_CHAR),
        2 => (TypeId::SHORT, TypeId::UNSIGNED_SHORT),
        4 => (TypeId::INT, TypeId::UNSIGNED),
        8 => (TypeId::LONG, TypeId::UNSIGNED_LONG),
        _ => (TypeId::INT128, TypeId::UNSIGNED_INT128),
    };
    if signed { signed_type } else { unsigned_type }
}
