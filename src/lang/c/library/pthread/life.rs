//! How threads start and end. A `pthread_t` is the address of its handle's header.

use super::attributes::Attributes;
use super::task::{self, Task, status};
use super::{Patience, cancel, keys};
use crate::lang::c::ir::Static;
use crate::lang::c::library::errno::{EDEADLK, EINVAL};
use crate::lang::c::library::kernel::Kernel;
use crate::lang::c::library::time::REALTIME;
use crate::lang::c::library::{Call, Entry, State, jump, signal};
use crate::lang::c::vm::machine::{Executed, Halt};
use crate::lang::c::vm::memory::Use;
use crate::lang::c::vm::stack::{self, Detail, Field, Record};
use crate::system::program::{Address, Awaited, Handle, Hazard, Joined, Object, Stop, Touch, WORD};

/// What the last word of a stack that the program has given holds while its thread runs.
const IN_USE: u64 = 0xdeca_f57a_c4ed_0001;

pub fn find(name: &str) -> Option<Entry> {
    Some(match name {
        "pthread_create" => Entry::shared(|call| {
            let [result, attributes, function, argument] = call.words();
            let attributes = Attributes::load(call, attributes)?;
            create(call, result, attributes, function, argument)
        }),
        "pthread_join" => Entry::shared(|call| join(call, Patience::Endless, 8)),
        "pthread_tryjoin_np" => Entry::shared(|call| join(call, Patience::None, 8)),
        "pthread_timedjoin_np" => {
            Entry::shared(|call| join(call, Patience::Until(REALTIME, call.word(2)), 8))
        }
        "pthread_clockjoin_np" => Entry::shared(|call| join(call, Patience::by_clock(call, 2), 8)),
        "pthread_detach" => Entry::shared(detach),
        "pthread_exit" => Entry::shared(|call| Err(unwind(call, call.word(0)))),
        "pthread_self" => Entry::shared(own_id),
        "pthread_equal" => Entry::private(|call| Ok((call.word(0) == call.word(1)).into())),
        "__pthread_unwind_next" => {
            Entry::shared(|call| Err(unwind(call, stack::record(call.local, Record::Ending, 0))))
        }
        // Its handlers would run only at a `fork`, where the run stops.
        "pthread_atfork" => Entry::private(|_| Ok(0)),
        _ => return None,
    })
}

pub fn create(
    call: &mut Call,
    result: Address,
    attributes: Attributes,
    function: u64,
    argument: u64,
) -> Executed {
    let id = match call.detail(Detail::NewThread) {
        Some(id) => id,
        None => {
            let id = start(call, attributes, function, argument)?;
            // What the first thread starts, only the others can look at too early.
            let can_be_seen = call.field(Field::IsMain) == 0 || call.allows(Hazard::LateHandle);
            if can_be_seen && call.meets(Hazard::LateHandle) {
                call.set_detail(Detail::NewThread, id);
                return Err(Stop::Continues.into());
            }
            id
        }
    };
    call.store(result, 8, id).map(|()| 0)
}

/// Gives the new thread's id.
fn start(call: &mut Call, attributes: Attributes, function: u64, argument: u64) -> Executed {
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
    for inherited in [Record::OwnClock, Record::SignalMask] {
        stack::keep_record(&mut child, inherited, 0, stack::record(call.local, inherited, 0));
    }
    let (bottom, size) = attributes.stack;
    if bottom != 0 {
        take_stack(call, bottom, size)?;
    }
    if bottom != 0 || call.linked.has_tasks {
        stack::keep_record(&mut child, Record::GivenStack, bottom, size);
    }
    stack::push(call.image, &mut child, id, &[argument]);
    let wanted = if attributes.is_detached { Handle::Detached } else { Handle::Joinable };
    let Some(handle) = call.context.spawn(child, wanted) else { return Err(call.out_of_names()) };
    if attributes.is_detached && (call.linked.has_tasks || call.linked.marks_detached) {
        Task::Status.set(call, handle, status::DETACHED);
    } else if call.linked.has_tasks {
        Task::Status.set(call, handle, status::JOINABLE);
    } else if call.linked.marks_detached {
        Task::Status.set(call, handle, status::GONE);
    }
    if call.linked.has_tasks {
        super::properties::inherit(call, handle, attributes);
    }
    Ok(if call.allows(Hazard::AddressReuse) { reused_id(call, handle) } else { handle.header() })
}

fn last_word(bottom: Address, size: u64) -> Address {
    (bottom.wrapping_add(size) / WORD).wrapping_sub(1) * WORD
}

fn take_stack(call: &mut Call, bottom: Address, size: u64) -> Executed<()> {
    call.check(bottom, 1, Use::Write)?;
    if call.load_as(last_word(bottom, size), 8, Touch::Control)? == IN_USE {
        return Err(call.fail("`pthread_create` with a stack that another thread still runs on"));
    }
    call.store_as(last_word(bottom, size), 8, IN_USE, Touch::Control)
}

fn leave_stack(call: &mut Call) -> Executed<()> {
    let given = stack::records(call.local, Record::GivenStack).find(|it| it.0 != 0);
    let Some((bottom, size)) = given else { return Ok(()) };
    let object = Object::of(bottom);
    if object.is_allocated() && call.header(object).is_none() {
        return Err(call.stale(object, "a thread runs on a stack that has been freed"));
    }
    call.store_as(last_word(bottom, size), 8, 0, Touch::Control)
}

fn reused_id(call: &mut Call, handle: Object) -> u64 {
    let old = call.kernel(Kernel::JoinedThread);
    if old == 0 || !call.suffers(Hazard::AddressReuse, "the id of a thread that was joined") {
        return handle.header();
    }
    call.set_kernel(Kernel::JoinedThread, 0);
    Task::Successor.set(call, Object::of(old), handle.header());
    Task::Id.set(call, handle, old);
    old
}

fn own_id(call: &mut Call) -> Executed {
    let own = call.context.own_handle();
    let older = if call.allows(Hazard::AddressReuse) { Task::Id.get(call, own) } else { 0 };
    Ok(if older == 0 { own.header() } else { older })
}

/// The thread's result takes `bytes` bytes.
pub fn join(call: &mut Call, patience: Patience, bytes: u32) -> Executed {
    let name = call.name;
    let handle = task::handle(call)?;
    match call.context.join(handle) {
        Joined::Ended(result) => {
            forget_joined(call, handle);
            call.store_if_wanted(call.word(1), bytes, result).map(|()| 0)
        }
        Joined::Invalid => {
            Err(call.stale(handle, format!("`{name}` of a thread that was joined or detached")))
        }
        Joined::Own if call.linked.asks_for_self || call.image.rules.refuses_own_join => {
            Ok(EDEADLK as u64)
        }
        Joined::Own | Joined::Running => {
            if patience != Patience::None {
                cancel::point(call)?;
            }
            patience.run_out(call, Awaited::Thread(handle))
        }
    }
}

fn forget_joined(call: &mut Call, handle: Object) {
    if call.linked.has_tasks {
        Task::Status.set(call, handle, status::GONE);
    }
    if call.linked.compares_threads && call.meets(Hazard::AddressReuse) {
        let id = call.word(0);
        Task::Successor.set(call, Object::of(id), 0);
        Task::Id.set(call, handle, 0);
        call.set_kernel(Kernel::JoinedThread, id);
    }
}

pub fn detach(call: &mut Call) -> Executed {
    let handle = task::handle(call)?;
    let is_marked = call.linked.has_tasks || call.linked.marks_detached;
    let old = if is_marked { Task::Status.get(call, handle) } else { status::DETACHED };
    if call.context.detach(handle) {
        if is_marked {
            let new = if old == status::ENDED { status::GONE } else { status::DETACHED };
            Task::Status.set(call, handle, new);
        }
        return Ok(0);
    }
    if old != status::DETACHED && call.linked.marks_detached && call.image.rules.finds_misuse {
        let message = format!("`{}` of a thread that was joined or is gone", call.name);
        return Err(call.stale(handle, message));
    }
    Ok(EINVAL as u64)
}

/// `pthread_exit`: goes to the latest cleanup handler, or ends the thread if there is none.
pub fn unwind(call: &mut Call, result: u64) -> Halt {
    disable_cancellation(call);
    match jump::to_cleanup_handler(call) {
        Ok(true) => {
            stack::set_record(call.local, Record::Ending, 0, result);
            Halt::Moved
        }
        Ok(false) => end_thread(call, result),
        Err(halt) => halt,
    }
}

fn disable_cancellation(call: &mut Call) {
    if call.linked.has_cancellation {
        stack::set_record(call.local, Record::CancelMode, cancel::IS_DISABLED, 1);
    }
}

/// Ends the thread's locals, runs the destructors of its keys, and ends it.
pub fn end_thread(call: &mut Call, result: u64) -> Halt {
    match wind_up(call).and_then(|()| call.refuse_errno_address(result)) {
        Ok(()) => Stop::Ends(result).into(),
        Err(halt) => halt,
    }
}

fn wind_up(call: &mut Call) -> Executed<()> {
    let is_main = call.field(Field::IsMain) != 0;
    if is_main && call.linked.has_exit_handlers && call.state(State::ExitHandlers) > 0 {
        return Err(call.not_modelled("`atexit` together with `pthread_exit` in the first thread"));
    }
    disable_cancellation(call);
    jump::abandon_every_call(call)?;
    call.end_all_objects();
    keys::run_destructors(call)?;
    call.end_recorded(Record::ThreadLocal);
    leave_stack(call)?;
    signal::drop_own_queue(call);
    if call.linked.has_tasks {
        task::end(call);
    }
    Ok(())
}
