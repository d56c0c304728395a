//! Typed indices.

use std::fmt;

macro_rules! id {
    ($name:ident) => {
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub struct $name(pub u32);

        impl $name {
            pub fn index(self) -> usize {
                self.0 as usize
            }
        }

        impl From<u32> for $name {
            fn from(index: u32) -> Self {
                $name(index)
            }
        }

        impl From<$name> for usize {
            fn from(id: $name) -> usize {
                id.index()
            }
        }
    };
}

id!(StateId);
id!(SymbolId);
id!(RuleId);
id!(ThreadId);

impl RuleId {
    /// The number that users see, counted from 1.
    pub fn number(self) -> u32 {
        self.0.wrapping_add(1)
    }

    /// Number 0 gives an id that no model has.
    pub fn from_number(number: u32) -> Self {
        RuleId(number.wrapping_sub(1))
    }
}

impl fmt::Display for ThreadId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "T{}", self.0)
    }
}
