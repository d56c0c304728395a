//! Rules, configurations and the one stepper. Knows nothing of files, search or screens.

mod definition;
mod driver;
mod flow;
mod ids;
mod machine;
mod moves;
mod names;
mod refusals;
mod stacks;
mod threads;
mod why;

pub use definition::{Bound, Builder, Effect, Model, Rule, TooManyRules};
pub use driver::Driver;
pub use flow::{Beneath, dead_rules};
pub use ids::{RuleId, StateId, SymbolId, ThreadId};
pub use machine::{Config, Machine, Written};
pub use moves::{Move, Refusal, Step};
pub use names::{Names, is_name_char, quoted};
pub use stacks::{StackId, Stacks};
pub use threads::{Group, Thread};
pub use why::{Reason, Status, Why};
