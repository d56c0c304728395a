//! The specifiers that start a declaration: its storage, qualifiers and base type.

use super::attributes::Attributes;
use super::{Binding, Checked, Parser, Problem, Token, TokenKind};
use crate::base::text::did_you_mean;
use crate::lang::c::types::{Qualifiers, Type, TypeId};

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum Storage {
    #[default]
    Unstated,
    Typedef,
    Extern,
    Static,
}

#[derive(Clone)]
pub struct Specifiers {
    /// `int` if none is written.
    pub ty: TypeId,
    pub storage: Storage,
    pub thread_local: bool,
    pub inline: bool,
    /// `__auto_type`: `ty` has only the qualifiers.
    pub inferred: bool,
    pub attributes: Attributes,
}

const QUALIFIERS: [&str; 4] = ["const", "volatile", "restrict", "_Atomic"];
const STORAGE: [&str; 8] =
    ["typedef", "extern", "static", "auto", "register", "_Thread_local", "inline", "_Noreturn"];
const TYPE_WORDS: [&str; 12] = [
    "signed", "unsigned", "short", "long", "char", "int", "__int128", "float", "double", "void",
    "_Bool", "_Complex",
];

/// The floating types that gcc builds in, and that older headers define for themselves.
fn built_in_float(name: &str) -> Option<Type> {
    let opaque = |name, size| Type::Opaque { name, size, align: size };
    Some(match name {
        "_Float32" => Type::Float,
        "_Float64" | "_Float32x" => Type::Double,
        "_Float64x" | "__float80" => Type::LongDouble,
        "_Float128" | "__float128" => opaque("_Float128", 16),
        "_Float16" => opaque("_Float16", 2),
        _ => return None,
    })
}

impl Parser<'_, '_> {
    fn named_type(&mut self, token: Token) -> Option<TypeId> {
        match self.lookup(token.text) {
            Some(Binding::Typedef(ty)) => Some(ty),
            Some(_) => None,
            None => built_in_float(token.text).map(|ty| self.tree.types.intern(ty)),
        }
    }

    pub(super) fn starts_type(&mut self, token: Token) -> bool {
        let others = ["struct", "union", "enum", "typeof", "__auto_type", "_Alignas"];
        match token.kind {
            TokenKind::Identifier => self.named_type(token).is_some(),
            TokenKind::Keyword => {
                let mut words = TYPE_WORDS.iter().chain(&QUALIFIERS).chain(&others);
                words.any(|word| *word == token.text) || token.text == "__attribute__"
            }
            _ => false,
        }
    }

    pub(super) fn sees_specifier(&mut self) -> bool {
        self.starts_type(self.peek()) || STORAGE.contains(&self.peek().text)
    }

    /// Reads one qualifier into `qualifiers`, if one is next.
    pub(super) fn qualifier(&mut self, qualifiers: &mut Qualifiers) -> bool {
        match self.peek().text {
            "const" => qualifiers.constant = true,
            "volatile" => qualifiers.volatile = true,
            "_Atomic" if self.ahead(1).text != "(" => qualifiers.atomic = true,
            "restrict" => {}
            _ => return false,
        }
        self.advance();
        true
    }

    pub(super) fn specifiers(&mut self) -> Checked<Specifiers> {
        self.nested(Self::specifier_list)
    }

    fn specifier_list(&mut self) -> Checked<Specifiers> {
        let first = self.peek();
        let mut found = Specifiers {
            ty: TypeId::INT,
            storage: Storage::Unstated,
            thread_local: false,
            inline: false,
            inferred: false,
            attributes: Attributes::default(),
        };
        let mut qualifiers = Qualifiers::default();
        let mut words = Vec::new();
        let mut named = None;
        loop {
            let token = self.peek();
            if self.qualifier(&mut qualifiers) || self.storage_word(&mut found)? {
                continue;
            }
            if self.sees_attribute() {
                self.attributes(&mut found.attributes)?;
            } else if self.eat("_Alignas") {
                let alignment = self.alignas()?;
                found.attributes.align_to(alignment, token)?;
            } else if TYPE_WORDS.contains(&token.text) {
                words.push(self.advance().text);
            } else if token.kind == TokenKind::Identifier {
                let is_free = named.is_none() && words.iter().all(|word| *word == "_Complex");
                if !is_free || found.inferred {
                    break;
                }
                let Some(ty) = self.named_type(token) else {
                    self.refuse_unknown_type()?;
                    break;
                };
                self.advance();
                named = Some(ty);
            } else if let Some(ty) = self.composite_specifier()? {
                if named.replace(ty).is_some() {
                    return Err(two_types(token));
                }
            } else {
                break;
            }
        }
        let base = self.base_type(named, &mut words).ok_or_else(|| two_types(first))?;
        found.ty = self.tree.types.qualified(base, qualifiers);
        Ok(found)
    }

    fn storage_word(&mut self, found: &mut Specifiers) -> Checked<bool> {
        let token = self.peek();
        let mut storage = None;
        match token.text {
            "typedef" => storage = Some(Storage::Typedef),
            "extern" => storage = Some(Storage::Extern),
            "static" => storage = Some(Storage::Static),
            "_Thread_local" => found.thread_local = true,
            "inline" => found.inline = true,
            "__auto_type" => found.inferred = true,
            "auto" | "register" | "_Noreturn" | "__extension__" => {}
            _ => return Ok(false),
        }
        if storage.is_some() && found.storage != Storage::Unstated {
            return Err(Problem::on(token, "a declaration can have only one storage class"));
        }
        found.storage = storage.unwrap_or(found.storage);
        self.advance();
        Ok(true)
    }

    /// A name that is followed by another, or by `*`, was meant as a type.
    pub(super) fn refuse_unknown_type(&self) -> Checked<()> {
        let name = self.peek();
        if self.ahead(1).kind != TokenKind::Identifier && self.ahead(1).text != "*" {
            return Ok(());
        }
        let header = match name.text {
            "bool" => Some("stdbool.h"),
            "size_t" => Some("stddef.h"),
            "FILE" => Some("stdio.h"),
            "sem_t" => Some("semaphore.h"),
            "thrd_t" | "mtx_t" | "cnd_t" => Some("threads.h"),
            name if name.starts_with("pthread_") => Some("pthread.h"),
            name if name.starts_with("atomic_") => Some("stdatomic.h"),
            name if name.contains("int") && name.ends_with("_t") => Some("stdint.h"),
            _ => None,
        };
        let names = self.scopes.iter().flat_map(|scope| &scope.names);
        let typedefs = names.filter(|(_, binding)| matches!(binding, Binding::Typedef(_)));
        let near = did_you_mean(name.text, typedefs.map(|(name, _)| *name).chain(TYPE_WORDS));
        let is_tag = self.scopes.iter().any(|scope| scope.tags.contains_key(name.text));
        let help = match is_tag {
            true => Some("put `struct`, `union` or `enum` before a tag".to_owned()),
            false => near.or(header.map(|header| format!("add `#include <{header}>`"))),
        };
        Err(Problem::on(name, format!("there is no type `{}`", name.text)).help(help))
    }

    fn alignas(&mut self) -> Checked<u64> {
        self.expect("(")?;
        let alignment = if self.starts_type(self.peek()) {
            let ty = self.type_name()?;
            self.tree.types.align(ty)
        } else {
            self.integer_constant()? as u64
        };
        self.expect(")")?;
        Ok(alignment)
    }

    /// A specifier of more than one token, if one is next.
    fn composite_specifier(&mut self) -> Checked<Option<TypeId>> {
        let keyword = self.peek().text;
        Ok(Some(match keyword {
            "struct" | "union" => self.record_specifier()?,
            "enum" => self.enum_specifier()?,
            "typeof" | "_Atomic" => {
                self.advance();
                self.expect("(")?;
                let is_type = keyword == "_Atomic" || self.starts_type(self.peek());
                let ty = if is_type { self.type_name()? } else { self.expression()?.ty };
                self.expect(")")?;
                let atomic = keyword == "_Atomic";
                self.tree.types.qualified(ty, Qualifiers { atomic, ..Qualifiers::default() })
            }
            _ => return Ok(None),
        }))
    }

    fn base_type(&mut self, named: Option<TypeId>, words: &mut Vec<&str>) -> Option<TypeId> {
        words.sort_by_key(|word| TYPE_WORDS.iter().position(|known| known == word));
        let is_complex = words.pop_if(|word| *word == "_Complex").is_some();
        let real = match named {
            Some(_) if !words.is_empty() => return None,
            Some(ty) => ty,
            None if is_complex && words.is_empty() => TypeId::DOUBLE,
            None => arithmetic_type(words)?,
        };
        if !is_complex {
            return Some(real);
        }
        let types = &mut self.tree.types;
        let size = types.size(real)?.checked_mul(2).filter(|&size| size <= 32)?;
        let align = types.align(real);
        Some(types.intern(Type::Opaque { name: "_Complex", size, align }))
    }
}

fn two_types(token: Token) -> Problem {
    Problem::on(token, "this declaration has more than one type")
        .advise("a `;` may be missing before it")
}

/// `words` are in the order of [`TYPE_WORDS`].
fn arithmetic_type(words: &[&str]) -> Option<TypeId> {
    let (sign, rest) = match words {
        ["void"] => return Some(TypeId::VOID),
        ["_Bool"] => return Some(TypeId::BOOL),
        ["char"] => return Some(TypeId::CHAR),
        ["float"] => return Some(TypeId::FLOAT),
        ["double"] => return Some(TypeId::DOUBLE),
        ["long", "double"] => return Some(TypeId::LONG_DOUBLE),
        [sign @ ("signed" | "unsigned"), rest @ ..] => (*sign, rest),
        rest => ("signed", rest),
    };
    let (signed, unsigned) = match rest {
        ["char"] => (TypeId::SIGNED_CHAR, TypeId::UNSIGNED_CHAR),
        ["short"] | ["short", "int"] => (TypeId::SHORT, TypeId::UNSIGNED_SHORT),
        [] | ["int"] => (TypeId::INT, TypeId::UNSIGNED),
        ["long"] | ["long", "int"] => (TypeId::LONG, TypeId::UNSIGNED_LONG),
        ["long", "long"] | ["long", "long", "int"] => {
            (TypeId::LONG_LONG, TypeId::UNSIGNED_LONG_LONG)
        }
        ["__int128"] => (TypeId::INT128, TypeId::UNSIGNED_INT128),
        _ => return None,
    };
    Some(if sign == "signed" { signed } else { unsigned })
}
