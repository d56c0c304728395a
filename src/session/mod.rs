//! A loaded file with its history, and the commands on it. Knows no screen and no flag.

pub mod debugger;
pub mod decide;
pub mod rules;
pub mod story;
pub mod trace;
