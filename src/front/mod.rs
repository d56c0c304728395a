//! Keys, arguments and library calls to commands, and runs for other programs. No semantics.

pub mod api;
pub mod cli;
pub mod export;
pub mod tui;
