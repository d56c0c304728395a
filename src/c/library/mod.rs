//! The model of the C library: a table of functions, with one file for each header.
//!
//! A header's file has a `find` that gives the [`Entry`] for a name. A function is written against
//! [`Call`], and never touches the real machine.

mod call;
mod errno;

pub use call::{Body, Call, Entry, Linked, Reach, State, Value, Variadic};

const HEADERS: &[fn(&str) -> Option<Entry>] = &[errno::find];

/// The model of the function with this name, if there is one.
pub fn find(name: &str) -> Option<Entry> {
    HEADERS.iter().find_map(|find| find(name))
}
