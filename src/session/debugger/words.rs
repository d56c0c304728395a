//! The words that commands and breakpoints are made of.

use std::str::FromStr;

use crate::lang::read_name;
use crate::system::table::ThreadId;

/// The first word, and all that follows it.
pub fn first_word(text: &str) -> (&str, &str) {
    text.split_once(char::is_whitespace).map_or((text, ""), |(word, rest)| (word, rest.trim()))
}

/// A name as a model spells it, or else the text itself.
pub fn name(text: &str) -> String {
    read_name(text).unwrap_or_else(|| text.to_owned())
}

pub fn number<T: FromStr>(text: &str) -> Result<T, String> {
    text.parse().map_err(|_| format!("expected a number, found `{text}`"))
}

/// `T1`, or just `1`.
pub fn thread(text: &str) -> Result<ThreadId, String> {
    let digits = text.strip_prefix(['T', 't']).unwrap_or(text);
    let id = digits.parse().map_err(|_| format!("expected a thread such as `T1`, found `{text}`"));
    id.map(ThreadId)
}
