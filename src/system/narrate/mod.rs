//! A program's steps, waits and faults in words. Each sentence is read off one configuration or
//! one step of the stepper, and never off the text of the program.

mod cause;
mod places;
mod steps;
#[cfg(test)]
mod tests;
mod waits;
mod weak;
mod why;

pub use cause::{Cause, cause};
pub use places::{file_and_line, place, short_name, source_line};
pub use steps::{Narration, about_to, narrate, next_flush};
pub use waits::{awaited, cycle, explain_threads};
pub use weak::{buffer, buffered_values, older_values};
pub use why::{Diagnosis, Fact, diagnose, headline, of_endless, why};
