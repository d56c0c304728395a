//! Interned names, and how one is spelled so that it reads back as itself.

use std::borrow::Cow;
use std::marker::PhantomData;

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use crate::base::limits;
use crate::base::text::escape;

/// Names by id. Ids count from 0, in the order in which the names were added.
#[derive(Clone, Debug)]
pub struct Names<Id> {
    names: IndexSet<Box<str>, FxBuildHasher>,
    id: PhantomData<Id>,
}

impl<Id> Default for Names<Id> {
    fn default() -> Self {
        Names { names: IndexSet::default(), id: PhantomData }
    }
}

impl<Id: From<u32> + Into<usize>> Names<Id> {
    /// The id of a name, which is added if it is new.
    pub fn intern(&mut self, name: &str) -> Id {
        self.find(name).unwrap_or_else(|| Id::from(self.names.insert_full(name.into()).0 as u32))
    }

    /// A new name: `wish`, primed until no other has it.
    pub fn fresh(&mut self, wish: impl Into<String>) -> Id {
        let mut name: String = wish.into();
        while self.names.contains(name.as_str()) {
            name.push('\'');
        }
        Id::from(self.names.insert_full(name.into()).0 as u32)
    }

    pub fn find(&self, name: &str) -> Option<Id> {
        self.names.get_index_of(name).map(|index| Id::from(index as u32))
    }

    /// The name as it is, for JSON and for comparing. People are shown [`Self::show`].
    pub fn name(&self, id: Id) -> &str {
        &self.names[id.into()]
    }

    /// The name as it is written in a model: quoted and escaped if it has to be.
    pub fn show(&self, id: Id) -> Cow<'_, str> {
        quoted(self.name(id))
    }

    pub fn len(&self) -> usize {
        self.names.len()
    }

    pub fn iter(&self) -> impl Iterator<Item = &str> {
        self.names.iter().map(|name| &**name)
    }

    pub fn ids(&self) -> impl Iterator<Item = Id> + use<Id> {
        (0..self.names.len() as u32).map(Id::from)
    }
}

/// Whether `c` may stand in a name without quotes, outside a tuple's brackets.
pub fn is_name_char(c: char) -> bool {
    !c.is_whitespace()
        && !matches!(
            c,
            '|' | ':' | ',' | ';' | '(' | ')' | '{' | '}' | '"' | '#' | '↪' | '→' | '▷' | '⋫'
        )
        && !matches!(c, '\u{feff}' | '\u{200b}' | '\u{fffd}' | '“' | '”')
}

/// A name as it is written in a model: bare if it reads back as itself, and otherwise in quotes.
pub fn quoted(name: &str) -> Cow<'_, str> {
    if can_stand_bare(name) {
        return Cow::Borrowed(name);
    }
    let inner = name.replace('\\', "\\\\").replace('"', "\\\"");
    Cow::Owned(format!("\"{}\"", escape(&inner)))
}

fn can_stand_bare(name: &str) -> bool {
    let mut depth = 0;
    for c in name.chars() {
        match c {
            '(' if depth + 1 < limits::NESTING => depth += 1,
            ')' if depth > 0 => depth -= 1,
            ',' if depth > 0 => {}
            _ if is_name_char(c) => {}
            _ => return false,
        }
    }
    depth == 0
        && !matches!(name, "" | "ε" | "ϵ" | "?" | "spawn" | "kill")
        && !name.contains("->")
        && !name.contains("//")
        && !name.contains(")(")
        && matches!(escape(name), Cow::Borrowed(_))
}
