//! What a call does when it cannot go on at once.

use crate::lang::c::library::errno::{EBUSY, EINVAL, ETIMEDOUT};
use crate::lang::c::library::{Call, time};
use crate::lang::c::vm::machine::Executed;
use crate::system::program::{Address, Awaited};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Patience {
    None,
    /// The address of a `struct timespec`.
    Until(Address),
    Endless,
}

impl Patience {
    /// The call's result. To wait for a while is to take the step later, so a timed call gives up.
    pub fn run_out(self, call: &mut Call, awaited: Awaited) -> Executed {
        match self {
            Patience::None => Ok(EBUSY as u64),
            Patience::Endless => Err(call.wait_for(awaited)),
            Patience::Until(deadline) if time::is_valid_deadline(call, deadline)? => {
                time::sleep_until(call, deadline)?;
                Ok(ETIMEDOUT as u64)
            }
            Patience::Until(_) => Ok(EINVAL as u64),
        }
    }
}
