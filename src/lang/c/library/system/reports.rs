//! `err.h`, `error.h` and `syslog.h`. The system's log is not kept.

use super::blocking::Direction;
use super::descriptors::Descriptor;
use super::{Trouble, transfer};
use crate::lang::c::library::errno::EAGAIN;
use crate::lang::c::library::stdio::formatted;
use crate::lang::c::library::{Call, messages, process};
use crate::lang::c::vm::machine::Executed;

/// Writes to descriptor 2, whatever that is. An error is not reported.
pub fn print_error(call: &mut Call, line: &[u8]) -> Executed<()> {
    let descriptor = Descriptor(2);
    let Ok(description) = descriptor.description(call) else { return Ok(()) };
    match description.write(call, line) {
        Ok(count) => transfer::tell(call, description, descriptor, Direction::Out, count),
        Err(Trouble::Halt(halt)) => return Err(halt),
        Err(Trouble::Errno(EAGAIN)) => return Err(call.not_modelled("a message that has to wait")),
        Err(Trouble::Errno(_)) => {}
    }
    Ok(())
}

/// Prints the command, the format at `index` and the cause, and then exits if there is a status.
fn report(
    call: &mut Call,
    command: &[u8],
    index: usize,
    cause: Option<i32>,
    status: Option<u64>,
) -> Executed {
    // The call is made anew after each handler of `atexit`.
    if call.phase() == 0 {
        let mut parts = vec![command.to_vec()];
        if call.word(index) != 0 {
            parts.push(formatted(call, index)?);
        }
        parts.extend(cause.map(|code| messages::error(code).into_bytes()));
        print_error(call, &[parts.join(&b": "[..]), b"\n".to_vec()].concat())?;
    }
    status.map_or(Ok(0), |status| Err(process::exit(call, status)))
}

fn command(call: &Call) -> Vec<u8> {
    call.image.launch.arguments.first().cloned().unwrap_or_default()
}

/// `warn` and `err`, with their forms that begin in `v` or end in `x`.
pub fn warn(call: &mut Call) -> Executed {
    let command = command(call);
    let short = command.rsplit(|&byte| byte == b'/').next().unwrap_or_default();
    let status = call.name.contains("err").then(|| call.word(0));
    let cause = (!call.name.ends_with('x')).then(|| call.errno());
    report(call, short, usize::from(status.is_some()), cause, status)
}

pub fn error(call: &mut Call) -> Executed {
    let (status, cause) = (call.int(0), call.int(1));
    let status = (status != 0).then_some(status as u64);
    report(call, &command(call), 2, (cause != 0).then_some(cause), status)
}

/// Its arguments are still read, so they can race or fail.
pub fn log(call: &mut Call) -> Executed {
    formatted(call, 1).map(|_| 0)
}
