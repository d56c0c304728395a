//! Weak memory: what a load may read, written once above [`super::Cells`].

mod ordering;

pub use ordering::{Atomic, Consistency, Features, Intent, Order, Ordering, Span};
