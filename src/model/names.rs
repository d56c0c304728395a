//! Interned names, and how one is spelled so that it reads back as itself.

use std::borrow::Cow;
use std::marker::PhantomData;

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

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

pub fn quoted(name: &str) -> Cow<'_, str> {
    let mut depth = 0;
    let fits = |c: char| match c {
        '(' => {
            depth += 1;
            depth < crate::limits::NESTING
        }
        ')' if depth > 0 => {
            depth -= 1;
            true
        }
        ',' => depth > 0,
        _ => is_name_char(c),
    };
    let bare = name.chars().all(fits)
        && depth == 0
        && !matches!(name, "" | "ε" | "ϵ" | "?" | "spawn" | "kill")
        && !name.contains("->")
        && !name.contains("//")
        && !name.contains(")(")
        && matches!(crate::text::escape(name), Cow::Borrowed(_));
    if bare {
        return Cow::Borrowed(name);
    }
    Cow::Owned(format!(
        "\"{}\"",
        crate::text::escape(&name.replace('\\', "\\\\").replace('"', "\\\""))
    ))
}
