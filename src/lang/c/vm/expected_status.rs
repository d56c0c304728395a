//! `--expect-exit`: a run that ends with another status fails.

use super::machine::Machine;
use super::stack::Field;
use crate::system::program::{Fault, Stop};

/// How a step ends, once its exit status has been set against the expected one.
#[inline]
pub fn judge(machine: &mut Machine, stop: Stop) -> Stop {
    let Some(expected) = machine.image.launch.semantics.expected_status else { return stop };
    let fault = |message: String| Fault::new(machine.location(), message);
    match stop {
        Stop::Exits(status) if status != i32::from(expected) => {
            Stop::Fails(fault(format!("the program exits with status {status}, not {expected}")))
        }
        // The status is then 0, unless one of the other threads calls `exit`.
        Stop::Ends(_) if expected != 0 && machine.field(Field::IsMain) != 0 => {
            Stop::Unknown(fault(format!(
                "`--expect-exit {expected}` is not modelled once `main` ends by `pthread_exit`"
            )))
        }
        _ => stop,
    }
}
