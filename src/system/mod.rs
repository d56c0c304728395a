//! What a system is, and what one step of it does. Knows no language and no search.

pub mod narrate;
pub mod program;
pub mod stepper;
pub mod table;
