//! What a call does when it cannot go on at once.

use crate::lang::c::library::Call;
use crate::lang::c::library::errno::{EBUSY, EINVAL, ETIMEDOUT};
use crate::lang::c::library::time::{self, MONOTONIC, REALTIME};
use crate::lang::c::vm::machine::Executed;
use crate::system::program::{Address, Awaited};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Patience {
    None,
    /// The id of a clock, and the address of a `struct timespec`.
    Until(i32, Address),
    Endless,
}

impl Patience {
    /// Of a call whose argument at `index` is a clock, and whose next is a deadline.
    pub fn by_clock(call: &Call, index: usize) -> Patience {
        Patience::Until(call.int(index), call.word(index + 1))
    }

    pub fn is_valid(self, call: &mut Call) -> Executed<bool> {
        match self {
            Patience::Until(REALTIME | MONOTONIC, deadline) => {
                time::is_valid_deadline(call, deadline)
            }
            Patience::Until(_, deadline) if !call.image.rules.checks_deadlines => {
                time::is_valid_deadline(call, deadline)
            }
            Patience::Until(..) => Ok(false),
            Patience::None | Patience::Endless => Ok(true),
        }
    }

    /// The call's result. To wait for a while is to take the step later, so a timed call gives up.
    pub fn run_out(self, call: &mut Call, awaited: Awaited) -> Executed {
        match self {
            Patience::None => Ok(EBUSY as u64),
            Patience::Endless => Err(call.wait_for(awaited)),
            _ if !self.is_valid(call)? => Ok(EINVAL as u64),
            Patience::Until(clock, deadline) => {
                call.time_out_at(clock, deadline).map(|()| ETIMEDOUT as u64)
            }
        }
    }
}
