//! How threads start and end. A `pthread_t` is the address of its handle's header.

use super::{Patience, keys};
use crate::lang::c::ir::{Instr, Pc, Static};
use crate::lang::c::library::errno::{EDEADLK, EINVAL};
use crate::lang::c::library::{Call, Entry, State};
use crate::lang::c::vm::machine::{Executed, Halt};
use crate::lang::c::vm::stack::{self, Field, Frame, Record};
use crate::system::program::{Address, Awaited, Handle, Joined, Object, Stop};

/// A cleanup handler's record has its frame's height in so many bits, and above them a `pc`.
const HEIGHT_BITS: u32 = 24;

pub fn find(name: &str) -> Option<Entry> {
    Some(match name {
        "pthread_create" => Entry::shared(create_with_attributes),
        "pthread_join" => Entry::shared(|call| join(call, Patience::Endless, 8)),
        "pthread_tryjoin_np" => Entry::shared(|call| join(call, Patience::None, 8)),
        "pthread_timedjoin_np" => {
            Entry::shared(|call| join(call, Patience::Until(call.word(2)), 8))
        }
        "pthread_detach" => Entry::shared(detach),
        "pthread_exit" => Entry::shared(|call| Err(unwind(call, call.word(0)))),
        "pthread_self" => Entry::shared(|call| Ok(call.context.own_handle().header())),
        "pthread_equal" => Entry::private(|call| Ok((call.word(0) == call.word(1)).into())),
        // What glibc's `pthread_cleanup_push` and `pthread_cleanup_pop` expand to.
        "__sigsetjmp" | "__sigsetjmp_cancel" => Entry::private(push_cleanup),
        "__pthread_register_cancel" => Entry::private(|_| Ok(0)),
        "__pthread_unregister_cancel" => Entry::private(|call| {
            let buffer = call.word(0);
            stack::remove_record(call.local, Record::Cleanup, buffer);
            Ok(0)
        }),
        "__pthread_unwind_next" => {
            Entry::shared(|call| Err(unwind(call, stack::record(call.local, Record::Ending, 0))))
        }
        // A run stops at `pthread_cancel`, so no thread is ever cancelled.
        "pthread_testcancel" | "pthread_setname_np" | "pthread_setconcurrency" => {
            Entry::private(|_| Ok(0))
        }
        // Every schedule is possible, whatever the priorities are.
        "pthread_setschedparam" | "pthread_setschedprio" => Entry::private(|_| Ok(0)),
        "pthread_setcancelstate" | "pthread_setcanceltype" => Entry::shared(set_cancel_mode),
        _ => return None,
    })
}

fn create_with_attributes(call: &mut Call) -> Executed {
    let [result, attributes, function, argument] = call.words();
    let is_detached = attributes != 0 && call.load(attributes, 1)? != 0;
    let handle = if is_detached { Handle::Detached } else { Handle::Joinable };
    create(call, result, handle, function, argument)
}

pub fn create(
    call: &mut Call,
    result: Address,
    handle: Handle,
    function: u64,
    argument: u64,
) -> Executed {
    let program = &call.image.program;
    let id = match program.pointed_at(function) {
        Some(Static::Function(id)) => id,
        Some(Static::External(id)) => {
            let name = &program.externals[id as usize].name;
            return Err(call.not_modelled(&format!("a thread that starts in `{name}`")));
        }
        _ => return Err(call.fail(format!("`{}` is given what is not a function", call.name))),
    };
    call.refuse_errno_address(argument)?;
    let mut child = stack::empty();
    stack::set_field(&mut child, Field::Clock, call.field(Field::Clock));
    stack::push(call.image, &mut child, id, &[argument]);
    let Some(handle) = call.context.spawn(child, handle) else { return Err(call.out_of_names()) };
    call.store(result, 8, handle.header())?;
    Ok(0)
}

/// The handle that is the first argument, if that can be one.
fn handle(call: &Call) -> Option<Object> {
    let object = Object::of(call.word(0));
    let is_handle = object.is_allocated() || object == Object::MAIN_THREAD;
    (is_handle && object.header() == call.word(0)).then_some(object)
}

/// The thread's result takes `bytes` bytes.
pub fn join(call: &mut Call, patience: Patience, bytes: u32) -> Executed {
    let name = call.name;
    let Some(handle) = handle(call) else {
        return Err(call.fail(format!("`{name}` of a value that is no thread's handle")));
    };
    match call.context.join(handle) {
        Joined::Ended(result) => call.store_if_wanted(call.word(1), bytes, result).map(|()| 0),
        Joined::Invalid => {
            Err(call.stale(handle, format!("`{name}` of a thread that was joined or detached")))
        }
        Joined::Own if call.linked.asks_for_self => Ok(EDEADLK as u64),
        Joined::Own | Joined::Running => patience.run_out(call, Awaited::Thread(handle)),
    }
}

pub fn detach(call: &mut Call) -> Executed {
    let Some(handle) = handle(call) else {
        return Err(call.fail(format!("`{}` of a value that is no thread's handle", call.name)));
    };
    Ok(if call.context.detach(handle) { 0 } else { EINVAL as u64 })
}

fn set_cancel_mode(call: &mut Call) -> Executed {
    let which = u64::from(call.name == "pthread_setcanceltype");
    let old = stack::record(call.local, Record::CancelMode, which);
    match call.int(0) {
        0 => stack::remove_record(call.local, Record::CancelMode, which),
        1 => stack::set_record(call.local, Record::CancelMode, which, 1),
        _ => return Ok(EINVAL as u64),
    }
    call.store_if_wanted(call.word(1), 4, old)?;
    Ok(0)
}

fn push_cleanup(call: &mut Call) -> Executed {
    if !call.image.uses("__pthread_register_cancel") {
        return Err(call.not_modelled("`sigsetjmp`"));
    }
    let buffer = call.word(0);
    let frame = call.top();
    let place = u64::from(frame.pc(call.local)) << HEIGHT_BITS | frame.height(call.local);
    stack::set_record(call.local, Record::Cleanup, buffer, place);
    Ok(0)
}

fn height_of(place: u64) -> u64 {
    place & ((1 << HEIGHT_BITS) - 1)
}

pub fn has_cleanup_handler(local: &[u64], frame: Frame) -> bool {
    stack::records(local, Record::Cleanup).any(|(_, place)| height_of(place) == frame.height(local))
}

/// `pthread_exit`: goes to the latest cleanup handler, or ends the thread if there is none.
fn unwind(call: &mut Call, result: u64) -> Halt {
    let Some((buffer, place)) = stack::records(call.local, Record::Cleanup).next_back() else {
        return end_thread(call, result);
    };
    // The buffer is a local of the handler's frame, so it is alive only while that frame is.
    if call.header(Object::of(buffer)).is_none() {
        return call.fail("a `pthread_cleanup_push` was left without its `pthread_cleanup_pop`");
    }
    stack::remove_record(call.local, Record::Cleanup, buffer);
    stack::set_record(call.local, Record::Ending, 0, result);
    while call.top().height(call.local) > height_of(place) {
        call.end_innermost_objects();
        let frame = call.top();
        stack::pop(call.image, call.machine.local, frame);
    }
    let frame = call.top();
    let pc = (place >> HEIGHT_BITS) as Pc;
    let Some(Instr::Call(setjmp)) = call.image.function(frame.function).code.get(pc as usize)
    else {
        return call.not_modelled("`sigsetjmp`");
    };
    for register in setjmp.result.clone().unwrap_or_default() {
        call.local[frame.base + register as usize] = 1;
    }
    frame.set_phase(call.local, 0);
    frame.set_pc(call.local, pc + 1);
    Halt::Moved
}

/// Ends the thread's locals, runs the destructors of its keys, and ends it.
pub fn end_thread(call: &mut Call, result: u64) -> Halt {
    let is_main = call.field(Field::IsMain) != 0;
    if is_main && call.linked.has_exit_handlers && call.state(State::ExitHandlers) > 0 {
        return call.not_modelled("`atexit` together with `pthread_exit` in the first thread");
    }
    call.end_all_objects();
    if let Err(halt) = keys::run_destructors(call).and_then(|()| call.refuse_errno_address(result))
    {
        return halt;
    }
    call.end_recorded(Record::ThreadLocal);
    Stop::Ends(result).into()
}
