//! The procedures that answer questions about a system. Knows no language.

pub mod endless;
pub mod net;
pub mod program;
pub mod table;
pub mod tabulate;
