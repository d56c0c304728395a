//! Bytes to text, tokens and diagnostics. Knows no one format.

mod decode;
mod diagnostic;
pub mod files;
mod phrase;
mod remark;
pub mod scan;

pub use decode::decode;
pub use diagnostic::{Diagnostic, Diagnostics, Error, LineIndex, Span, did_you_mean};
pub use phrase::{counted, escape, listed, thousands};
pub use remark::Remark;
